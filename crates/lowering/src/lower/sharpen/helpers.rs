//! The small functions of the C++ library's headers that pass pointers on.
//!
//! Unoptimised code calls `pair`'s constructor or `_Any_data::_M_access` where optimised code has a
//! move or two. One body for all callers would join all maps, or all `std::function`s. So each
//! caller gets a copy, as each gets its own statements from a model.

use super::lookup::{Lookup, lookup};
use crate::Sharpening;
use crate::ir::{Function, Module, Op, Operand, TypeKind};
use crate::lower::locals::{Locals, Slot};
use crate::lower::survey::Survey;
use crate::lower::treatment::Treatment;
use crate::names::is_standard;

/// The most instructions in a helper and in those that it calls, and the deepest such calls.
const LARGEST: usize = 120;
const DEEPEST: usize = 5;

/// What a function comes to, with the copies that it needs.
#[derive(Clone, Copy)]
struct Summary {
    instructions: usize,
    passes_pointers: bool,
}

pub(in crate::lower) struct Helpers(Vec<Option<Summary>>);

impl Helpers {
    pub fn new(module: &Module, locals: &[Locals], survey: &Survey) -> Self {
        let is_candidate = |function: &Function| {
            survey.has(Sharpening::Helpers)
                && !function.is_declaration()
                && !function.is_variadic
                && is_standard(&function.symbol)
                && takes_pointers(module, function)
        };
        let mut helpers = Self(vec![None; module.functions.len()]);
        let candidates = Vec::from_iter(
            (0..locals.len()).filter(|&index| is_candidate(&module.functions[index])),
        );
        for _ in 0..DEEPEST {
            for &index in &candidates {
                helpers.0[index] =
                    helpers.0[index].or_else(|| helpers.summarise(module, survey, &locals[index]));
            }
        }
        helpers
    }

    pub fn has(&self, function: usize) -> bool {
        self.0[function].is_some_and(|summary| summary.passes_pointers)
    }

    /// None if it is large, allocates, or calls anything but models, pointers and other such functions.
    fn summarise(&self, module: &Module, survey: &Survey, locals: &Locals) -> Option<Summary> {
        let result = &module.types[locals.function.result];
        let passes_pointers = result.has_words && !matches!(result.kind, TypeKind::Integer);
        let mut total = Summary { instructions: 0, passes_pointers };
        for (at, instruction) in locals.function.instructions.iter().enumerate() {
            total.instructions += 1;
            match &instruction.op {
                &Op::Store { ty, address, .. } => {
                    total.passes_pointers |=
                        module.types[ty].is_pointer() && locals.slot(address) == Slot::Memory;
                }
                // A shared body would give each function the arguments that are meant for the others.
                Op::Call(call) if call.direct_callee().is_none() => {
                    let is_plain = call.callee != Operand::Assembly
                        && matches!(lookup(locals, at, call), Lookup::Pointer);
                    is_plain.then_some(())?;
                    total.passes_pointers = true;
                }
                Op::Call(call) => {
                    let callee = call.direct_callee()?;
                    let function = &module.functions[callee];
                    match &survey.treatments[callee] {
                        Treatment::Body
                            if takes_pointers(module, function)
                                && function.symbol != "__clang_call_terminate" =>
                        {
                            let inner = Some(self.0[callee]?).filter(|inner| inner.passes_pointers);
                            total.instructions += inner.map_or(0, |inner| inner.instructions);
                            total.passes_pointers |=
                                inner.is_some() && module.types[function.result].bytes == 0;
                        }
                        Treatment::Intrinsic => {
                            total.passes_pointers |= takes_pointers(module, function)
                        }
                        treatment => treatment.allocates().is_none().then_some(())?,
                    }
                }
                _ => {}
            }
        }
        Some(total).filter(|total| total.instructions <= LARGEST)
    }
}

fn takes_pointers(module: &Module, function: &Function) -> bool {
    function.parameters.iter().any(|&ty| module.types[ty].is_pointer())
}
