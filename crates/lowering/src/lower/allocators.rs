//! The program's own allocators.
//!
//! One wrapper of `malloc` would make all objects one, so each call of it gets a copy of its own.
//! A copy does just what the original does, so a wrong guess here costs only time or precision.

use rustc_hash::FxHashMap;

use super::extent::Extent;
use super::hierarchy::Hierarchy;
use super::locals::{Locals, Slot};
use super::lookup::known_targets;
use super::survey::Survey;
use crate::ir::{Call, Module, Op, Operand, TypeIndex, TypeKind, WORD};
use crate::models::Size;

/// The most wrappers around one allocation, and the most instructions in one.
pub(super) const DEEPEST: u32 = 5;
const LARGEST: usize = 300;

pub(super) struct Allocators {
    wrappers: FxHashMap<usize, Wrapper>,
    /// The replaceable functions that the module defines, which libraries then call.
    pub replacements: Vec<Replacement>,
}

pub(super) struct Wrapper {
    /// The calls whose memory it returns.
    pub sources: Vec<usize>,
    /// It keeps something of its own in front of that memory.
    pub has_header: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Replacement {
    pub function: usize,
    /// Only the C++ library calls it.
    pub is_operator: bool,
}

impl Allocators {
    pub fn new(module: &Module, locals: &[Locals], survey: &Survey, hierarchy: &Hierarchy) -> Self {
        let mut allocators =
            Self { wrappers: FxHashMap::default(), replacements: replacements(module) };
        let is_size = |&ty: &TypeIndex| {
            matches!(module.types[ty].kind, TypeKind::Integer) && module.types[ty].bytes >= WORD / 2
        };
        let mut candidates = Vec::from_iter((0..locals.len()).filter(|&index| {
            let function = &module.functions[index];
            module.types[function.result].is_pointer()
                && function.parameters.iter().any(is_size)
                && !function.is_declaration()
                && !function.is_variadic
                && function.instructions.len() <= LARGEST
        }));
        for _ in 0..DEEPEST {
            let wraps = |&index: &usize| {
                Some((index, allocators.wraps(module, &locals[index], survey, hierarchy)?))
            };
            let found = Vec::from_iter(candidates.iter().filter_map(wraps));
            if found.is_empty() {
                break;
            }
            allocators.wrappers.extend(found);
            candidates.retain(|index| !allocators.wrappers.contains_key(index));
        }
        allocators
    }

    pub fn wrapper(&self, function: usize) -> Option<&Wrapper> {
        self.wrappers.get(&function)
    }

    /// The wrappers that a call may reach.
    pub fn reached(
        &self,
        hierarchy: &Hierarchy,
        locals: &Locals,
        at: usize,
        call: &Call,
    ) -> Vec<usize> {
        let mut targets = known_targets(hierarchy, locals, at, call);
        targets.retain(|target| self.wrappers.contains_key(target));
        targets
    }

    fn wraps(
        &self,
        module: &Module,
        locals: &Locals,
        survey: &Survey,
        hierarchy: &Hierarchy,
    ) -> Option<Wrapper> {
        let function = locals.function;
        let mut wrapper = Wrapper { sources: Vec::new(), has_header: false };
        for (at, call) in function.calls() {
            // A size that is known here is not known to the callers, so then the site is better here.
            let is_open = |position: usize| {
                call.arguments
                    .get(position)
                    .is_some_and(|&size| Extent::of(module, locals, size) == Extent::Unknown)
            };
            let inner = self.reached(hierarchy, locals, at, call);
            let allocates =
                match call.direct_callee().and_then(|callee| survey.treatments[callee].allocates())
                {
                    Some(Size::Argument(size)) => is_open(size),
                    Some(Size::Product(count, size)) => is_open(count) && is_open(size),
                    _ => inner.first().is_some_and(|&inner| {
                        requested(module, locals, call, inner) == Extent::Unknown
                    }),
                };
            if !allocates {
                continue;
            }
            let is_returned = |marked: &[bool]| {
                function
                    .instructions
                    .iter()
                    .any(|one| matches!(one.op, Op::Return(Operand::Local(value)) if marked[value]))
            };
            let is_library_call = |call: &Call| {
                call.direct_callee().is_some_and(|f| module.functions[f].is_declaration())
            };
            let same = locals.spread(
                |index| index == at,
                |op| matches!(op, Op::Call(call) if is_library_call(call)),
            );
            let inside = locals.spread(|index| same[index], |op| matches!(op, Op::Gep { .. }));
            // A pool keeps its blocks, and more sites would only be more names for one set.
            let is_inside = |operand| matches!(operand, Operand::Local(index) if inside[index]);
            let is_kept = function.instructions.iter().any(|one| {
                matches!(one.op, Op::Store { value, address, .. }
                    if is_inside(value) && !is_inside(address) && locals.slot(address) == Slot::Memory)
            });
            if is_returned(&inside) && !is_kept {
                wrapper.sources.push(at);
                wrapper.has_header |= !is_returned(&same)
                    || inner.iter().any(|inner| self.wrappers[inner].has_header);
            }
        }
        Some(wrapper).filter(|wrapper| !wrapper.sources.is_empty())
    }
}

/// A guess at the size that a call asks of a wrapper, from its arguments of the type of `size_t`.
pub(super) fn requested(module: &Module, locals: &Locals, call: &Call, wrapper: usize) -> Extent {
    let integers = |bytes: u64| {
        let typed = call.arguments.iter().zip(&module.functions[wrapper].parameters);
        let typed = typed.filter(move |&(_, &ty)| {
            matches!(module.types[ty].kind, TypeKind::Integer) && module.types[ty].bytes == bytes
        });
        typed.map(|(&size, _)| Extent::of(module, locals, size))
    };
    integers(WORD)
        .reduce(Extent::times)
        .or_else(|| integers(WORD / 2).next())
        .unwrap_or(Extent::Unknown)
}

/// The functions of [new.delete], and those that glibc's manual lets a program replace.
pub(super) fn replacements(module: &Module) -> Vec<Replacement> {
    const IN_C: [&str; 6] = ["malloc", "calloc", "realloc", "aligned_alloc", "memalign", "free"];
    let is_operator = |symbol: &str| {
        let rest = ["_Znwm", "_Znam", "_ZdlPv", "_ZdaPv"]
            .iter()
            .find_map(|name| symbol.strip_prefix(name));
        let optional = |rest: Option<&'_ str>, part| {
            rest.map(|rest| rest.strip_prefix(part).unwrap_or(rest).to_owned())
        };
        let rest = optional(rest, if symbol.starts_with("_Zd") { "m" } else { "" });
        let rest = optional(rest.as_deref(), "St11align_val_t");
        optional(rest.as_deref(), "RKSt9nothrow_t").is_some_and(|rest| rest.is_empty())
    };
    let defined =
        module.functions.iter().enumerate().filter(|(_, function)| !function.is_declaration());
    defined
        .map(|(function, defined)| {
            (Replacement { function, is_operator: is_operator(&defined.symbol) }, &*defined.symbol)
        })
        .filter(|(replacement, symbol)| replacement.is_operator || IN_C.contains(symbol))
        .map(|found| found.0)
        .collect()
}
