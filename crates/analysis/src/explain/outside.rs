//! Finds where outside code comes into an open call.

use std::collections::VecDeque;

use alias_oracle_engine::Owner;
use alias_oracle_lowering::source::SourceMap;
use alias_oracle_model::{FunctionId, NodeId};
use serde::Serialize;

use super::definitions::{Definition, Point, Solved, cell_of};
use super::dispatch::{Choice, Derivation, IndirectCall};
use super::search::{Goal, Link, Wanted};
use crate::Position;
use crate::names::{Namer, brief};

/// The most chains that are searched for one call's crossings.
const MAX_CHAINS: usize = 8;

/// A place where a pointer passes between the program and code outside it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Crossing {
    /// Which way.
    pub kind: CrossingKind,
    /// The call, or the function that is called back.
    #[serde(flatten)]
    pub position: Position,
    /// The outside function, if the debug information names it.
    pub outside: Option<String>,
}

/// Which way a pointer passes at a [`Crossing`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum CrossingKind {
    /// The program hands it to outside code, which may keep it, call it, or write through it.
    HandedOver,
    /// The program gets it from outside code.
    Received,
    /// Outside code passes it to a function of the program.
    CalledBack,
}

impl Solved<'_> {
    /// The crossings on a derivation, and on those of what outside code does in it.
    pub fn crossings(
        &self,
        Derivation { object, vptr }: Derivation,
        namer: &Namer,
    ) -> Vec<Crossing> {
        let mut crossings = Vec::new();
        // The vtable pointer of a foreign object only says again that it is foreign.
        let is_foreign = object.last().is_some_and(|link| namer.is_made_up(link.pointee.owner));
        let mut queue =
            VecDeque::from_iter([object].into_iter().chain((!is_foreign).then_some(vptr)));
        for _ in 0..MAX_CHAINS {
            let Some(chain) = queue.pop_front() else { break };
            let mut was_outside = false;
            for link in &chain {
                let node = link.definition.node();
                let is_outside = self.is_outside(link, namer);
                let mut note = |kind, at| {
                    let crossing = crossing(namer, kind, at);
                    crossings.extend((!crossings.contains(&crossing)).then_some(crossing));
                };
                let is_origin = chain.first() == Some(link) && namer.is_made_up(link.pointee.owner);
                if let Some(callee) = self.called_back(link, namer) {
                    note(CrossingKind::CalledBack, self.program.functions[callee].entry);
                    let call = IndirectCall::at(self.program, node);
                    queue.extend(call.and_then(|call| self.way_to(call, callee)));
                    was_outside = false;
                    continue;
                }
                if is_outside
                    && self.register(link.cell.into()).is_none()
                    && !namer.is_made_up(link.cell.owner)
                {
                    // Outside code writes into the program's memory, which someone has handed over.
                    queue.extend(self.pointer_of_store(link, link.cell));
                    was_outside = false;
                    continue;
                }
                let is_kept_outside = namer.is_made_up(link.cell.owner);
                match (is_outside, is_kept_outside) {
                    (false, true) if !namer.is_made_up(link.pointee.owner) => {
                        note(CrossingKind::HandedOver, node)
                    }
                    (false, false) if was_outside || is_origin => {
                        note(CrossingKind::Received, node)
                    }
                    _ => {}
                }
                was_outside = is_outside || is_kept_outside;
            }
        }
        crossings
    }

    /// Whether a link is a statement of a model, or a call that the program does not make itself.
    fn is_outside(&self, link: &Link, namer: &Namer) -> bool {
        let node = &self.program.nodes[link.definition.node()];
        let is_call = !matches!(link.definition, Definition::Assignment(_));
        let function = &self.program.functions[node.function];
        let is_indirect = IndirectCall::at(self.program, link.definition.node()).is_some();
        namer.code.is_compiled
            && (function.synthetic || (is_call && is_indirect && node.span.is_none()))
    }

    /// The program's function to which outside code passes the link's pointer.
    fn called_back(&self, link: &Link, namer: &Namer) -> Option<FunctionId> {
        let (Definition::Argument { .. } | Definition::Receiver { .. }, Owner::Variable(parameter)) =
            (link.definition, link.cell.owner)
        else {
            return None;
        };
        let callee = self.program.variables[parameter].function?;
        (self.is_outside(link, namer) && !self.program.functions[callee].synthetic)
            .then_some(callee)
    }

    /// How a call gets the function, or an object that has it as a method.
    fn way_to(&self, call: IndirectCall, callee: FunctionId) -> Option<Vec<Link>> {
        if call.dispatch.is_none() {
            return Some(self.derivation(call, Choice::Function(callee)).object);
        }
        let receivers = self.solution.iterate(self.solution.receiver_set(call.node, callee));
        let goals = receivers.map(|to| Goal::new(cell_of(call.pointer), Wanted::Exactly(to)));
        self.shortest(Point::Before(call.node), goals)
    }
}

/// A crossing in a system header is shown at the user's call that leads there.
fn crossing(namer: &Namer, kind: CrossingKind, node: NodeId) -> Crossing {
    let program = namer.code.program;
    let (function, span) = (program.nodes[node].function, program.nodes[node].span);
    let called = |source: &SourceMap| source.outside_callee(&program.functions[function], span?);
    let outside = namer.source.filter(|_| kind != CrossingKind::CalledBack).and_then(called);
    let above = (!namer.code.is_visible(node)).then(|| namer.code.calls_into(&[function]));
    let shown = above.and_then(|calls| calls.first().map(|call| call.node)).unwrap_or(node);
    Crossing {
        kind,
        position: namer.code.position(shown),
        outside: outside.map(|name| brief(&name)),
    }
}
