//! Runs programs on concrete memory. It shares nothing with the analyses.
//!
//! Each call gets a frame, each `new` an object, and arrays are not folded. Wherever the model
//! leaves something open, a run makes a [`Choice`]. [`explore`] tries choices under [`Fuel`] and
//! keeps a [`Witness`] for each thing that it sees.
//!
//! The words of a frame die when it returns. A run may copy or probe a pointer to them, and ends
//! at any other use of one. These are the strict runs of the small language. Compiled code needs
//! the [`permissive`] ones.

mod arithmetic;
mod machine;
mod memory;
pub mod permissive;
mod search;
mod witness;

use std::collections::BTreeMap;

use alias_oracle_model::{ClassId, FunctionId, NodeId, Program};

pub use machine::Machine;
pub use memory::{Origin, Pointer};
pub use search::{Fuel, follow, runs};
pub use witness::{Choice, Witness};

/// What a run did at a call, or saw in a pointer other than null at a probe.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Sighting {
    /// The call or the probe.
    pub node: NodeId,
    /// The class that a virtual call dispatched on.
    pub class: Option<ClassId>,
    /// The function that a call entered.
    pub target: Option<FunctionId>,
    /// Where the receiver, the function pointer or the probed pointer pointed, and at what offset.
    pub pointee: Option<(Origin, u64)>,
}

/// Why a run ended. What it did before still counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum End {
    /// The entry function returned.
    Returned,
    /// It passed a node with no successors.
    Halted,
    /// It dereferenced null, did arithmetic on it, or called through it.
    Null,
    /// It did more than copy or probe a pointer into a frame that is gone.
    Dangling,
    /// It left an object, or broke another rule of pointer arithmetic.
    Undefined,
    /// A call had no target for the pointer that it was given.
    NoTarget,
    /// It had taken as many steps as it might.
    OutOfSteps,
    /// It needed a choice that the witness or the path did not allow.
    OutOfChoices,
}

/// One run, from an entry to its end.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Run {
    /// What makes the same run again.
    pub witness: Witness,
    /// The nodes that it came to, in order. It may have ended at the last.
    pub nodes: Vec<NodeId>,
    /// Its choices, each with the position in `nodes` at which it was made.
    pub choices: Vec<(usize, Choice)>,
    /// Its calls and probes, in order.
    pub sightings: Vec<Sighting>,
    /// Why it ended.
    pub end: End,
}

/// What the runs of a program do.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Exploration {
    /// Each thing seen, with the shortest run tried that sees it, ending just there.
    pub sightings: BTreeMap<Sighting, Witness>,
    /// The number of runs that ended in each way.
    pub ends: BTreeMap<End, usize>,
    /// Every run was tried to its end, so nothing else can be seen.
    pub exhaustive: bool,
}

impl Exploration {
    /// The number of runs.
    pub fn runs(&self) -> usize {
        self.ends.values().sum()
    }

    /// Whether a run ended on null.
    pub fn ended_on_null(&self) -> bool {
        self.ends.contains_key(&End::Null)
    }

    /// What was seen at one node.
    pub fn at(&self, node: NodeId) -> impl Iterator<Item = (&Sighting, &Witness)> {
        let first = Sighting { node, class: None, target: None, pointee: None };
        self.sightings.range(first..).take_while(move |(sighting, _)| sighting.node == node)
    }
}

/// Tries as many runs as the fuel allows. The same program and fuel give the same result.
pub fn explore(program: &Program, fuel: Fuel) -> Exploration {
    let (mut sightings, mut ends) = (BTreeMap::<Sighting, Witness>::new(), BTreeMap::new());
    let exhaustive = search::search(
        program,
        fuel,
        None,
        |_| {},
        |machine, end| {
            *ends.entry(end).or_default() += 1;
            for seen in machine.sightings() {
                if sightings.get(&seen.sighting).is_none_or(|known| seen.steps < known.steps()) {
                    sightings.insert(seen.sighting, machine.witness_of(seen));
                }
            }
        },
    );
    Exploration { sightings, ends, exhaustive }
}
