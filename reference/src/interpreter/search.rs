//! Tries one run after another.
//!
//! A run repeats the choices of an earlier one, takes another way at some point, and from there
//! chooses at random with a fixed seed. So no two runs are alike, a few of them already get far
//! into a program, and enough of them are all there are.

use std::cell::Cell;
use std::collections::VecDeque;

use alias_oracle_model::{FunctionId, NodeId, Program};

use super::machine::Question;
use super::{End, Machine, Run};

/// How much the interpreter may do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fuel {
    /// The most runs to try.
    pub runs: usize,
    /// The most nodes in one run.
    pub steps: usize,
}

impl Fuel {
    /// Fuel with these values of the two fields.
    pub const fn new(runs: usize, steps: usize) -> Self {
        Self { runs, steps }
    }
}

impl Default for Fuel {
    fn default() -> Self {
        Self::new(1000, 2000)
    }
}

/// The runs that [`explore`](super::explore) tries, each to its end.
pub fn runs(program: &Program, fuel: Fuel) -> Vec<Run> {
    let mut runs = Vec::new();
    search(program, fuel, None, |_| {}, |machine, end| runs.push(machine.record(end)));
    runs
}

/// Runs along a path from an entry for as long as the tests and calls allow, and shows `inspect`
/// the state before each node. The path does not settle offsets, so it may have several runs.
/// Says whether those were all of them.
pub fn follow(
    program: &Program,
    path: &[NodeId],
    runs: usize,
    inspect: impl FnMut(&Machine<'_>),
) -> bool {
    search(program, Fuel::new(runs, usize::MAX), Some(path), inspect, |_, _| {})
}

/// Tries runs, along `path` if there is one, and says whether they were all there are.
pub(super) fn search(
    program: &Program,
    fuel: Fuel,
    path: Option<&[NodeId]>,
    mut before_node: impl FnMut(&Machine<'_>),
    mut after_run: impl FnMut(&Machine<'_>, End),
) -> bool {
    let starts_path =
        |&f: &FunctionId| path.is_none_or(|path| path.first() == Some(&program.functions[f].entry));
    let entries: Vec<FunctionId> = program.entries.iter().copied().filter(starts_path).collect();
    let mut exhaustive = entries.len() <= fuel.runs;
    let mut pending: VecDeque<(FunctionId, Vec<u64>)> =
        entries.iter().take(fuel.runs).map(|&entry| (entry, Vec::new())).collect();
    let mut runs_left = fuel.runs - pending.len();
    let mut random = fastrand::Rng::with_seed(0);
    let mut machine = Machine::new(program);
    let next_on_path = Cell::new(None);
    while let Some((entry, mut answers)) = pending.pop_front() {
        let mut asked = 0;
        let mut choose = |question: &Question<'_>| {
            match question {
                Question::Offset(offsets) => exhaustive &= !offsets.partial,
                _ if path.is_some() => return way_to(program, question, next_on_path.get()?),
                _ => {}
            }
            if asked == answers.len() {
                let answer = random.u64(..question.count());
                exhaustive &= question.count() - 1 <= runs_left as u64;
                for other in (0..question.count()).filter(|&i| i != answer).take(runs_left) {
                    pending.push_back((entry, [&answers[..], &[other]].concat()));
                    runs_left -= 1;
                }
                answers.push(answer);
            }
            asked += 1;
            Some(answers[asked - 1])
        };
        let end = machine.run(entry, fuel.steps, &mut choose, |machine| {
            if let Some(path) = path {
                if path.get(machine.position()) != Some(&machine.node()) {
                    return false;
                }
                next_on_path.set(path.get(machine.position() + 1).copied());
            }
            before_node(machine);
            true
        });
        exhaustive &= end != End::OutOfSteps;
        after_run(&machine, end);
    }
    exhaustive
}

/// The answer that leads to a node.
fn way_to(program: &Program, question: &Question<'_>, next: NodeId) -> Option<u64> {
    let index = match question {
        Question::Successor(successors) => successors.iter().position(|&node| node == next),
        Question::Target(entries) => {
            entries.iter().position(|e| program.functions[e.1].entry == next)
        }
        Question::Offset(_) => None,
    };
    index.map(|index| index as u64)
}
