//! The exact block that a wrapper of an allocator takes for a request.
//!
//! An `operator new` often asks for a few bytes more, and hands out what follows them. Where the
//! code shows just how many, its objects keep all their words apart.

use super::allocators::DEEPEST;
use super::evaluate;
use crate::ir::{Arithmetic, Call, Op, Operand};
use crate::lower::Facts;
use crate::lower::locals::{Locals, Slot};
use crate::models::Size;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::lower) struct Block {
    /// The position of the argument that says how many bytes are wanted.
    pub size: usize,
    /// The block has so many more.
    pub extra: u64,
    /// The result points so many bytes into it.
    pub start: u64,
    /// It comes from the C library, so `realloc` may enlarge it.
    pub may_grow: bool,
}

impl Block {
    /// The one that all of a wrapper's paths take, if there is one.
    pub fn of(facts: &Facts, wrapper: usize) -> Option<Self> {
        Self::within(facts, wrapper, DEEPEST)
    }

    fn within(facts: &Facts, wrapper: usize, depth: u32) -> Option<Self> {
        let &[source] = &facts.allocators.wrapper(wrapper)?.sources[..] else { return None };
        let function = &facts.module.functions[wrapper];
        let Op::Call(call) = &function.instructions[source].op else { return None };
        let inner = Self::supplied(facts, &facts.locals[wrapper], source, call, depth)?;

        let sums = Sums { facts, function: wrapper };
        let asked = *call.arguments.get(inner.size)?;
        let (size, extra) = (0..function.parameters.len())
            .find_map(|size| Some((size, sums.after(Operand::Local(size), asked, DEEPEST_SUM)?)))?;
        let results = function.instructions.iter().filter_map(|one| match one.op {
            Op::Return(result) => Some(result),
            _ => None,
        });
        let start = sums.after_in_all(Operand::Local(source), results, DEEPEST_SUM)?;
        let [extra, start] = [extra, start].map(|bytes| u32::try_from(bytes).ok().map(u64::from));
        Some(Self { size, extra: inner.extra + extra?, start: inner.start + start?, ..inner })
    }

    /// What a call inside a wrapper gets, whichever allocator it reaches.
    fn supplied(
        facts: &Facts,
        locals: &Locals,
        at: usize,
        call: &Call,
        depth: u32,
    ) -> Option<Self> {
        if let Some(callee) = call.direct_callee()
            && let Some(Size::Argument(size)) = facts.treatment(callee).allocates()
        {
            let may_grow = !is_exact(&facts.module.functions[callee].symbol);
            return Some(Self { size, extra: 0, start: 0, may_grow });
        }
        let inner = facts.allocators.reached(facts.hierarchy, locals, at, call);
        let depth = depth.checked_sub(1)?;
        the_same(inner.into_iter().map(|wrapper| Self::within(facts, wrapper, depth)))
    }
}

/// Whether a library function's block has just the size asked for, and never grows: `operator new`
/// ([new.delete.single]), and the storage of an exception (Itanium ABI, exceptions, 2.4.2).
pub(in crate::lower) fn is_exact(symbol: &str) -> bool {
    symbol.starts_with("_Znw") || symbol == "__cxa_allocate_exception"
}

fn the_same<T: PartialEq>(mut all: impl Iterator<Item = Option<T>>) -> Option<T> {
    let first = all.next()?;
    first.filter(|first| all.all(|other| other.as_ref() == Some(first)))
}

const DEEPEST_SUM: u32 = 6;

/// Sees a value of a function as another plus a constant.
struct Sums<'a> {
    facts: &'a Facts<'a>,
    function: usize,
}

impl Sums<'_> {
    fn after(&self, base: Operand, value: Operand, depth: u32) -> Option<i64> {
        let (Facts { module, locals: all, .. }, function) = (self.facts, self.function);
        let (locals, depth) = (&all[function], depth.checked_sub(1)?);
        if locals.resolve(value) == base {
            return Some(0);
        }
        match *locals.op(value)? {
            Op::Arithmetic(Arithmetic::Add, [left, right]) => {
                [[left, right], [right, left]].into_iter().find_map(|[sum, constant]| {
                    let constant = evaluate::number(module, all, function, constant)?;
                    self.after(base, sum, depth)?.checked_add(constant)
                })
            }
            Op::Gep { base: from, ref steps, .. } => {
                let bytes = module.total_distance(&evaluate::path(module, all, function, steps))?;
                self.after(base, from, depth)?.checked_add(bytes)
            }
            Op::Load(slot) if locals.slot(slot) == Slot::Variable => {
                let stored = locals.function.instructions.iter().filter_map(|one| match one.op {
                    Op::Store { value, address, .. } if address == slot => Some(value),
                    _ => None,
                });
                self.after_in_all(base, stored, depth)
            }
            _ => None,
        }
    }

    /// The one distance of all the values, but for those that are null.
    fn after_in_all(
        &self,
        base: Operand,
        values: impl Iterator<Item = Operand>,
        depth: u32,
    ) -> Option<i64> {
        let values = values.filter(|&value| value != Operand::Inert);
        the_same(values.map(|value| self.after(base, value, depth)))
    }
}
