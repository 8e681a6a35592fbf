//! Reading and making facts and demands by name.

use std::collections::BTreeSet;

use alias_oracle_model::{Callee, ClassId, FunctionId, NodeId, Statement, VariableId};

use super::calls::pointer_of;
use super::set::Set;
use super::{AliasAnalysis, Demand, Demands, Facts, Location};
use crate::framework::{Analysis, Solution, possible_targets};

/// What an analysis says at a call or a probe. Every set is empty if the node is not reached.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Answer {
    /// Where the receiver, the function pointer or the probed pointer may point.
    pub pointees: BTreeSet<Location>,
    /// The classes that a virtual call may dispatch on.
    pub classes: BTreeSet<ClassId>,
    /// The functions that a call may go to.
    pub targets: BTreeSet<FunctionId>,
}

impl AliasAnalysis<'_> {
    /// The answer at a node.
    pub fn answer(&self, solution: &Solution<Self>, node: NodeId) -> Answer {
        let point = solution.at(node);
        if point.reached { self.answer_from(&point.ain, node) } else { Answer::default() }
    }

    /// The answer at a reached node with the facts `ain`.
    pub fn answer_from(&self, ain: &Facts, node: NodeId) -> Answer {
        let (pointer, call) = match &self.program.nodes[node].statement {
            Statement::Probe(x) => (Some(*x), None),
            Statement::Call(call) => (pointer_of(call.callee), Some(call)),
            _ => (None, None),
        };
        let value = self.value_of(pointer, ain);
        let pointees = value.iter().map(|location| self.numbering.name(location)).collect();
        let mut answer = Answer { pointees, ..Answer::default() };
        let Some(call) = call else { return answer };
        let is_target =
            |&target: &FunctionId| pointer.is_none() || self.may_call(call, target, ain);
        answer.targets = possible_targets(self.program, call).filter(is_target).collect();
        if let Callee::Virtual { table, dispatch, .. } = call.callee {
            let table = &self.program.dispatch_tables[table];
            let classes = value.iter().flat_map(|receiver| self.classes(receiver, dispatch, ain));
            answer.classes = classes.filter(|&c| table.iter().any(|entry| entry.0 == c)).collect();
        }
        answer
    }

    /// Each fact, as a cell and a location that it may point to.
    pub fn pairs(&self, facts: &Facts) -> impl Iterator<Item = (Location, Location)> {
        facts.entries().flat_map(move |(cell, set)| {
            let cell = self.numbering.name_of_cell(cell);
            set.iter().map(move |location| (cell, self.numbering.name(location)))
        })
    }

    /// Each demand.
    pub fn members(&self, demands: &Demands) -> impl Iterator<Item = Demand> {
        let cells = demands.cells().map(|cell| Demand::Cell(self.numbering.name_of_cell(cell)));
        let owners = demands.addresses.iter().map(|owner| self.numbering.owner(owner));
        cells.chain(owners.map(Demand::Address))
    }

    /// Whether the facts say that a cell may point to exactly this location.
    pub fn has_fact(&self, facts: &Facts, cell: Location, location: Location) -> bool {
        let numbers = self.numbering.number_of_cell(cell).zip(self.numbering.number(location));
        numbers.is_some_and(|(cell, location)| facts.of(cell).contains(location))
    }

    /// Whether something is demanded.
    pub fn has_demand(&self, demands: &Demands, demand: Demand) -> bool {
        match demand {
            Demand::Cell(cell) => {
                self.numbering.number_of_cell(cell).is_some_and(|c| demands.has(c))
            }
            Demand::Address(owner) => {
                self.numbering.number_of_owner(owner).is_some_and(|v| demands.addresses.contains(v))
            }
        }
    }

    /// Whether the analysis seeks what a variable holds: any, or with used pointers, those.
    pub fn seeks(&self, variable: VariableId) -> bool {
        self.constants.is_used(variable)
    }

    /// Whether an assignment to a variable kills it.
    pub fn may_kill(&self, variable: VariableId) -> bool {
        !self.constants.is_never_killed(variable)
    }

    /// The facts with these pairs, leaving out any with a name that this abstraction lacks.
    pub fn facts(&self, pairs: impl IntoIterator<Item = (Location, Location)>) -> Facts {
        let mut facts = Facts::default();
        for (cell, location) in pairs {
            let numbers = self.numbering.number_of_cell(cell).zip(self.numbering.number(location));
            numbers.into_iter().for_each(|(cell, location)| facts.add(cell, &Set::of(location)));
        }
        facts
    }

    /// The demands with these members, leaving out any name that this abstraction lacks.
    pub fn demands(&self, members: impl IntoIterator<Item = Demand>) -> Demands {
        let mut demands = Demands::default();
        for demand in members {
            match demand {
                Demand::Cell(cell) => {
                    self.numbering.number_of_cell(cell).into_iter().for_each(|c| demands.add(c));
                }
                Demand::Address(owner) => {
                    let owner = self.numbering.number_of_owner(owner);
                    owner.into_iter().for_each(|owner| demands.addresses.insert(owner));
                }
            }
        }
        demands
    }
}
