//! Adds `MAYALIAS` and `NOALIAS` calls, each only where it is known to be true.

use alias_oracle_generators::Choices;
use alias_oracle_model::{Abstraction, Method, Variant};
use alias_oracle_readers::syntax::{
    self, Condition, Expression, Function, MAIN, MARKERS, Statement, StatementKind, Type, Unit,
    Variable,
};

use crate::case::{Form, runs_of};
use crate::{Case, Evidence, Marker};
use alias_oracle_analysis::{Error, Options, Query};

/// Each `NOALIAS` rests on this analysis.
const PROVER: Variant = Variant::new(Method::Ex, Abstraction::Site);
/// How many pairs of pointers are tried in a program.
const TRIES: usize = 40;
/// The most markers of each kind in a program.
const MOST: usize = 3;

/// Two pointers of one type, just before a statement at the top level of `main`.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Pair {
    before: usize,
    pointers: [String; 2],
}

pub(crate) fn add(case: &Case, choices: &mut Choices) -> Result<Case, Error> {
    let mut pairs = pairs_in(tree_of(case));
    let drawn = (0..TRIES.min(pairs.len())).map(|_| pairs.swap_remove(choices.below(pairs.len())));
    let pairs: Vec<Pair> = drawn.collect();

    let equal = witnesses(case, &pairs)?.into_iter().zip(&pairs);
    let may = equal.filter_map(|(run, pair)| Some((pair, Evidence::MayAlias { witness: run? })));
    let apart = pairs.iter().filter(|pair| are_apart(case, pair));
    let no = apart.map(|pair| (pair, Evidence::NoAlias { proved_by: PROVER.to_string() }));
    let mut chosen: Vec<_> = may.take(MOST).chain(no.take(MOST)).collect();
    chosen.sort_by_key(|(pair, _)| *pair);

    let calls = chosen.iter().map(|(pair, evidence)| {
        let marker = MARKERS[usize::from(matches!(evidence, Evidence::NoAlias { .. }))];
        let arguments = pair.pointers.iter().map(Expression::name).collect();
        (pair.before, Expression::name(marker).call(arguments).into())
    });
    let text = syntax::print(&with_statements(tree_of(case), calls.collect()), case.language())?;
    let mut marked = Case::new(case.file_name(), text.as_bytes())?;
    // Each marker has moved down by one statement for each marker before it.
    let body = &main_of(tree_of(&marked)).body;
    let markers = chosen.into_iter().enumerate().map(|(moved, (pair, evidence))| Marker {
        line: body[pair.before + moved].at.line,
        pointers: pair.pointers.clone(),
        evidence,
    });
    marked.truth.markers = markers.collect();
    marked.truth = marked.truth.into_first_format();
    Ok(marked)
}

fn tree_of(case: &Case) -> &Unit {
    let Form::Small(tree, _) = &case.form else { unreachable!("only small programs get markers") };
    tree
}

fn main_of(tree: &Unit) -> &Function {
    tree.functions.iter().find(|function| function.name == MAIN).expect("a program has a main")
}

fn pairs_in(tree: &Unit) -> Vec<Pair> {
    let mut visible: Vec<&Variable> = tree.globals.iter().collect();
    let mut pairs = Vec::new();
    for (before, statement) in main_of(tree).body.iter().enumerate() {
        if let StatementKind::Declare(local) = &statement.kind {
            visible.retain(|variable| variable.name != local.name);
            visible.push(local);
            continue;
        }
        for (index, left) in visible.iter().enumerate() {
            let is_data = !matches!(left.ty.pointee(), None | Some(Type::Function(_)));
            for right in visible[index + 1..].iter().filter(|it| is_data && it.ty == left.ty) {
                pairs.push(Pair { before, pointers: [left.name.clone(), right.name.clone()] });
            }
        }
    }
    pairs
}

/// Puts each statement into `main`, before the one that had the given index.
fn with_statements(tree: &Unit, mut statements: Vec<(usize, Statement)>) -> Unit {
    let mut tree = tree.clone();
    statements.sort_by_key(|(before, _)| *before);
    for main in tree.functions.iter_mut().filter(|function| function.name == MAIN) {
        for (before, statement) in statements.drain(..).rev() {
            main.body.insert(before, statement);
        }
    }
    tree
}

/// For each pair, a run in which its pointers are equal and not null. The program itself compares
/// them, and calls a function of the pair's own, so two objects of one site are told apart.
fn witnesses(case: &Case, pairs: &[Pair]) -> Result<Vec<Option<Vec<bool>>>, Error> {
    let signal = |index: usize| format!("alias_oracle_equal_{index}");
    let tests = pairs.iter().enumerate().map(|(index, pair)| {
        let [left, right] = pair.pointers.each_ref().map(|name| Box::new(Expression::name(name)));
        let is_set = Condition::NonNull(left.clone());
        let condition = Condition::And(is_set.into(), Condition::Equal(left, right).into());
        let then = vec![Expression::name(signal(index)).call(Vec::new()).into()];
        (pair.before, StatementKind::If { condition, then, otherwise: Vec::new() }.into())
    });
    let mut tree = with_statements(tree_of(case), tests.collect());
    let signals = (0..pairs.len()).map(signal);
    tree.functions.extend(signals.clone().map(|name| Function { name, ..Function::default() }));
    let program = syntax::lower(&tree, case.language())?;
    let runs = runs_of(&program);
    let witness = |signal: String| {
        let is_signal = |target| program.functions[target].name.ends_with(&signal);
        let mut sightings = runs.sightings.iter();
        sightings.find(|(seen, _)| seen.target.is_some_and(is_signal)).map(|(_, run)| run.nondet())
    };
    Ok(signals.map(witness).collect())
}

/// Whether both pointers have pointees, and none in common. Two nulls would test nothing.
fn are_apart(case: &Case, Pair { before, pointers: [left, right] }: &Pair) -> bool {
    let statement = &main_of(tree_of(case)).body[*before];
    // A query at the line of a loop or a label need not be about the way in from above.
    let is_plain = matches!(statement.kind, StatementKind::Evaluate(_) | StatementKind::Return(_));
    let reply = Query::may_alias(case.program(), statement.at.line, left, right)
        .and_then(|query| query.answer(&Options::new().variant(PROVER)));
    is_plain
        && reply.is_ok_and(|reply| {
            reply.may_alias == Some(false)
                && reply.expressions.iter().all(|pointer| !pointer.pointees.is_empty())
        })
}
