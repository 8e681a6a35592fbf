//! The sharpening `privacy`: a store by name kills a pointer variable that is *private*.
//!
//! A thread, a handler, unknown code, an end pointer or a placement `new` takes the kills from the
//! variables that it may reach. It cannot reach one whose address is only dereferenced, compared for
//! equality, and passed in direct calls to functions that do likewise. In a program with threads,
//! handlers or unknown code, a global must also be named only by code that `main` alone runs.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::{Call, CallSite, Module, Op, Operand};
use crate::lower::Facts;
use crate::lower::locals::{Locals, Slot};
use crate::lower::survey::Order;
use crate::lower::treatment::Treatment;
use crate::lower::unseen::UnseenUses;

/// What gives the address of a variable.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::lower) enum Address {
    Global(usize),
    /// An alloca, or a parameter.
    Local(CallSite),
}

pub(in crate::lower) struct Privacy {
    /// Those that are not private.
    shared: FxHashSet<Address>,
}

struct Search<'a> {
    facts: &'a Facts<'a>,
    escaped: Vec<Address>,
    /// For each parameter, the addresses that are passed to it.
    arguments: FxHashMap<Address, Vec<Address>>,
}

impl Privacy {
    pub fn new(facts: &Facts) -> Self {
        let (module, survey) = (facts.module, facts.survey);
        let unseen = UnseenUses::new(facts);
        let may_be_interrupted = survey.order != Order::Sequential;
        // A handler may jump from any instruction to a place where `main`'s code reads a global.
        let is_open =
            |&global: &usize| unseen.globals[global] || (may_be_interrupted && survey.powers.jumps);
        let escaped = (0..module.globals.len()).filter(is_open).map(Address::Global).collect();
        let mut search = Search { facts, escaped, arguments: FxHashMap::default() };
        facts
            .locals
            .iter()
            .enumerate()
            .for_each(|(function, locals)| search.scan(function, locals));
        if may_be_interrupted {
            search.escaped.extend(named_beside_main(module, unseen.functions));
        }
        let mut shared = FxHashSet::default();
        while let Some(address) = search.escaped.pop() {
            shared.insert(address);
            search.escaped.extend(search.arguments.remove(&address).unwrap_or_default());
        }
        Self { shared }
    }

    pub fn has(&self, address: Address) -> bool {
        !self.shared.contains(&address)
    }
}

impl Search<'_> {
    fn scan(&mut self, function: usize, locals: &Locals) {
        let address = |operand| match locals.resolve(operand) {
            Operand::Global(global, _) => Some(Address::Global(global)),
            local @ Operand::Local(at) => {
                matches!(locals.function.op(local), Some(Op::Alloca { .. } | Op::Parameter { .. }))
                    .then_some(Address::Local((function, at)))
            }
            _ => None,
        };
        for instruction in &locals.function.instructions {
            match &instruction.op {
                // Every load of such a slot resolves to the value.
                Op::Store { address, .. } if matches!(locals.slot(*address), Slot::Constant(_)) => {
                }
                Op::Call(call) if self.is_marker(call) => {}
                Op::Call(call) if let Some(callee) = self.plain_callee(call) => {
                    for (position, &argument) in call.arguments.iter().enumerate() {
                        let parameter = Address::Local((callee, position));
                        match (address(argument), locals.resolve(argument)) {
                            (Some(moved), Operand::Global(_, bytes)) if bytes != 0 => {
                                self.escaped.push(moved)
                            }
                            (Some(given), _) => {
                                self.arguments.entry(parameter).or_default().push(given)
                            }
                            (None, _) => {}
                        }
                    }
                }
                other => other.for_each_value(|value| self.escaped.extend(address(value))),
            }
        }
    }

    fn is_marker(&self, call: &Call) -> bool {
        call.direct_callee().is_some_and(|f| matches!(self.facts.treatment(f), Treatment::Marker))
    }

    /// The target, if each argument is just one of its parameters. A method may ask for the class of
    /// its object, which a pointer variable lacks.
    fn plain_callee(&self, call: &Call) -> Option<usize> {
        call.direct_callee().filter(|&index| {
            let callee = &self.facts.module.functions[index];
            let has_own_body = !callee.is_declaration()
                && !callee.is_naked
                && !self.facts.survey.may_be_overridden(self.facts.module, index);
            let takes_object = callee.is_method || self.facts.constructors.is_constructor(index);
            has_own_body
                && callee.signature == call.signature
                && !callee.is_variadic
                && !takes_object
        })
    }
}

/// The globals in the functions that `may_start` a thread or a handler, and in all that those call.
fn named_beside_main(module: &Module, mut may_start: Vec<bool>) -> Vec<Address> {
    let mut waiting = Vec::from_iter((0..may_start.len()).filter(|&function| may_start[function]));
    let mut named = Vec::new();
    while let Some(function) = waiting.pop() {
        for instruction in &module.functions[function].instructions {
            let mut note = |operand| {
                if let Operand::Global(global, _) = operand {
                    named.push(Address::Global(global));
                }
            };
            instruction.op.for_each_value(&mut note);
            match &instruction.op {
                Op::Load(address) | Op::Store { address, .. } => note(*address),
                Op::Call(call) => waiting.extend(
                    call.direct_callee().filter(|&f| !std::mem::replace(&mut may_start[f], true)),
                ),
                _ => {}
            }
        }
    }
    named
}
