//! The choices behind a run.

use alias_oracle_model::{FunctionId, Program};

use super::machine::Question;
use super::{Machine, Run};

/// One of several ways on, counted from 0. Where there is only one way, no choice is made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Choice {
    /// Which successor of a node. `nondet()` is true for the first.
    Successor(u64),
    /// Which of a class's several targets in a dispatch table.
    Target(u64),
    /// Which of the offsets that an index, or a step to anywhere, may lead to.
    Offset(u64),
}

/// All that decides a run: where it starts, what it chooses, and when it is stopped.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Witness {
    entry: FunctionId,
    choices: Vec<Choice>,
    steps: usize,
}

impl Witness {
    /// The run from `entry` that makes these choices and comes to at most `steps` nodes.
    pub fn new(entry: FunctionId, choices: Vec<Choice>, steps: usize) -> Self {
        Self { entry, choices, steps }
    }

    /// The run in which `nondet()` gives these results.
    pub fn from_nondet(entry: FunctionId, results: &[bool], steps: usize) -> Self {
        let choices = results.iter().map(|&result| Choice::Successor((!result).into()));
        Self::new(entry, choices.collect(), steps)
    }

    /// The function that the run starts in.
    pub fn entry(&self) -> FunctionId {
        self.entry
    }

    /// The most nodes that it comes to.
    pub fn steps(&self) -> usize {
        self.steps
    }

    /// The results of `nondet()`, in order. A program in the small language makes no other choice.
    pub fn nondet(&self) -> Vec<bool> {
        let result = |choice: &Choice| match choice {
            Choice::Successor(index) => Some(*index == 0),
            Choice::Target(_) | Choice::Offset(_) => None,
        };
        self.choices.iter().filter_map(result).collect()
    }

    /// Makes the run again. It ends where it needs a choice that is missing or does not fit.
    pub fn replay(&self, program: &Program) -> Run {
        let mut machine = Machine::new(program);
        let mut choices = self.choices.iter();
        let mut choose = |question: &Question<'_>| {
            let choice = *choices.next()?;
            let (Choice::Successor(index) | Choice::Target(index) | Choice::Offset(index)) = choice;
            (index < question.count() && question.choice(index) == choice).then_some(index)
        };
        let end = machine.run(self.entry, self.steps, &mut choose, |_| true);
        machine.record(end)
    }
}
