//! The engine's and the reference's folded offsets, each against real ones, on every small layout.
//!
//! The two are written from one table, so their agreement shows little. Here a layout is built word
//! by word, which says with no arithmetic which words are one cell, and the interpreter takes the steps.

use std::collections::BTreeSet;

use alias_oracle_engine::{Offset, solve};
use alias_oracle_model::{Array, NodeId, Program, Step};
use alias_oracle_reference::alias::{AliasAnalysis, Owner};
use alias_oracle_reference::framework::fixed_point;
use alias_oracle_reference::interpreter::{Fuel, explore};
use pretty_assertions::assert_eq;

use crate::config;
use crate::interpreter::listing;

/// Eight words are the fewest in which arrays nest three deep.
const MOST_WORDS: usize = 8;

#[derive(Clone, Debug, Default)]
struct Shape {
    /// For each real word, the first word that is the same member of the same arrays.
    cells: Vec<u32>,
    arrays: Vec<Array>,
}

/// Every shape of exactly this many words: a shorter one, and then a word or an array.
fn shapes(words: usize) -> Vec<Shape> {
    if words == 0 {
        return vec![Shape::default()];
    }
    let mut all = shapes(words - 1);
    all.iter_mut().for_each(|shape| shape.cells.push(words as u32 - 1));
    let sizes =
        (1..=words).flat_map(|stride| (2..=words / stride).map(move |count| (stride, count)));
    for (stride, count) in sizes {
        for (mut shape, element) in product(&shapes(words - stride * count), &shapes(stride)) {
            let start = shape.cells.len() as u32;
            shape.arrays.push(Array { start, stride: stride as u32, count: count as u32 });
            shape
                .arrays
                .extend(element.arrays.iter().map(|a| Array { start: start + a.start, ..*a }));
            shape.cells.extend(element.cells.repeat(count).iter().map(|cell| start + cell));
            all.push(shape);
        }
    }
    all
}

fn product<A: Clone, B: Clone>(left: &[A], right: &[B]) -> Vec<(A, B)> {
    left.iter().flat_map(|a| right.iter().map(|b| (a.clone(), b.clone()))).collect()
}

fn program(shape: &Shape, repeats: bool, statements: &[String]) -> Program {
    let mut layout =
        format!("words {}{}", shape.cells.len(), if repeats { " repeats" } else { "" });
    for Array { start, stride, count } in &shape.arrays {
        layout += &format!(" array (start {start}, stride {stride}, count {count})");
    }
    listing(&layout, &Vec::from_iter(statements.iter().map(String::as_str)))
}

/// A program that goes to a word, and then takes any one step and probes. Gives the probes too.
fn stepping(shape: &Shape, repeats: bool, from: usize, steps: &[Step]) -> (Program, Vec<NodeId>) {
    let arms = Vec::from_iter((0..steps.len() as u32).map(|index| 3 + 2 * index));
    let list = Vec::from_iter(arms.iter().map(u32::to_string)).join(", ");
    let mut statements = vec![format!("#0 = &#0->#{from} goto ({list})")];
    for step in steps {
        statements.push(match step {
            Step::Field(distance) => format!("#0 = &#0->#{distance}"),
            Step::Index(stride) => format!("#0 = index #0 stride {stride}"),
            Step::Anywhere => "#0 = anywhere #0".to_owned(),
        });
        statements.push("probe #0 goto ()".to_owned());
    }
    (program(shape, repeats, &statements), arms.iter().map(|arm| NodeId(arm + 1)).collect())
}

fn offset(offset: Offset) -> Option<u32> {
    if let Offset::At(word) = offset { Some(word) } else { None }
}

fn check_steps(shape: &Shape, repeats: bool) {
    let words = shape.cells.len();
    let fields = (-(words as i32)..=words as i32).map(Step::Field);
    let indices = (1..=words as u32).map(Step::Index);
    let steps = Vec::from_iter(fields.chain(indices).chain([Step::Anywhere]));
    for from in 0..words << u32::from(repeats) {
        let (program, probes) = stepping(shape, repeats, from, &steps);
        let runs = explore(&program, Fuel::new(10_000, 10));
        assert!(runs.exhaustive || repeats);
        let engine = solve(&program, config("ex-asb").variant.into());
        let analysis = AliasAnalysis::new(&program, config("ex-asb"));
        let naive = fixed_point(&analysis);
        let start = shape.cells[from % words];
        for (&step, probe) in steps.iter().zip(probes) {
            let real = runs.at(probe).map(|(seen, _)| seen.pointee.unwrap().1 as usize);
            let real = BTreeSet::from_iter(real.map(|word| Some(shape.cells[word % words])));
            let answers: [BTreeSet<Option<u32>>; 2] = [
                engine.pointees(probe).iter().map(|to| offset(to.offset)).collect(),
                analysis.answer(&naive, probe).pointees.iter().map(|to| to.offset).collect(),
            ];
            let around = || shape.arrays.iter().filter(|a| (a.start..a.end()).contains(&start));
            let may_be_anywhere = match step {
                Step::Field(d) => around().any(|array| (start as i32 + d) < array.start as i32),
                Step::Index(s) => {
                    s as usize != words && around().all(|array| s % array.stride != 0)
                }
                Step::Anywhere => true,
            };
            // A word that is its own cell stands for the others, so no answer need go beyond it.
            let must_be_exact = from == start as usize + usize::from(repeats) * words;
            for answer in answers {
                let is_right = match answer.contains(&None) {
                    true => may_be_anywhere,
                    false if must_be_exact => answer == real,
                    false => answer.is_superset(&real),
                };
                assert!(
                    is_right,
                    "{shape:?}, {repeats}: {step:?} from {from}: {answer:?}, {real:?}"
                );
            }
        }
    }
}

fn check_cells(shape: &Shape, repeats: bool) {
    let program = program(shape, repeats, &["#0 = anywhere #0", "*#0 = #0"].map(String::from));
    let (store, expected) = (NodeId(3), BTreeSet::from_iter(shape.cells.iter().copied().map(Some)));
    let written = solve(&program, config("ex-asb").variant.into()).effect(store).unwrap().writes;
    assert_eq!(BTreeSet::from_iter(written.iter().map(|cell| offset(cell.offset))), expected);
    let analysis = AliasAnalysis::new(&program, config("ex-asb"));
    let naive = fixed_point(&analysis);
    let cells = analysis.pairs(&naive.at(store).aout).map(|(cell, _)| cell);
    let cells = cells.filter(|cell| matches!(cell.owner, Owner::Site(_)));
    assert_eq!(BTreeSet::from_iter(cells.map(|cell| cell.offset)), expected);
}

#[test]
fn each_step_from_each_word_of_each_small_layout_leads_where_runs_do() {
    assert_eq!([1, 2, 3, 4].map(|words| shapes(words).len()), [1, 2, 4, 10]);
    for words in 1..=MOST_WORDS {
        for (shape, repeats) in product(&shapes(words), &[false, true]) {
            check_cells(&shape, repeats);
            // Repetition only wraps round, and doubles the words to start from.
            if !repeats || words <= 6 {
                check_steps(&shape, repeats);
            }
        }
    }
}
