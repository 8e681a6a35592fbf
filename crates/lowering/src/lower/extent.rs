//! What is known of a number of bytes.

use super::locals::Locals;
use crate::ir::{Arithmetic, Module, Op, Operand};

/// Only [`Extent::Bytes`] is a promise. Its users are right for any size of element.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Extent {
    Bytes(u64),
    /// Some number of elements of this many bytes.
    Elements(u64),
    Unknown,
}

impl Extent {
    pub fn of(module: &Module, locals: &Locals, size: Operand) -> Self {
        /// Enough for the overflow checks and the cookie of `new[]`.
        const DEEPEST: u32 = 8;
        match locals.resolve(size) {
            Operand::Integer(bytes @ 0..) => Self::Bytes(bytes as u64),
            _ => factor(module, locals, size, DEEPEST).map_or(Self::Unknown, Self::Elements),
        }
    }

    pub fn times(self, other: Self) -> Self {
        match (self, other) {
            (Self::Bytes(one), Self::Bytes(other)) => {
                one.checked_mul(other).map_or(Self::Unknown, Self::Bytes)
            }
            _ => other.repeated().or(self.repeated()),
        }
    }

    /// Any number of times this.
    pub fn repeated(self) -> Self {
        match self {
            Self::Bytes(bytes @ 2..) | Self::Elements(bytes) => Self::Elements(bytes),
            _ => Self::Unknown,
        }
    }

    fn or(self, other: Self) -> Self {
        if self == Self::Unknown { other } else { self }
    }
}

/// The constant in a size of the form `n * constant`.
fn factor(module: &Module, locals: &Locals, size: Operand, depth: u32) -> Option<u64> {
    let constant = |operands: &[Operand]| {
        let constants = operands.iter().filter_map(|&one| match locals.resolve(one) {
            Operand::Integer(bytes @ 1..) => Some(bytes as u64),
            _ => None,
        });
        constants.max()
    };
    let inner = |operands: &[Operand]| {
        operands.iter().find_map(|&one| factor(module, locals, one, depth.checked_sub(1)?))
    };
    match locals.op(size)? {
        Op::Arithmetic(Arithmetic::Multiply, operands) => {
            constant(operands).or_else(|| inner(operands))
        }
        Op::Select(_, operands) => inner(operands),
        &(Op::Cast(whole) | Op::Extract(whole, 0)) => inner(&[whole]),
        Op::Call(call) => match module.functions[call.direct_callee()?].intrinsic()? {
            name if name.starts_with("umul.") => constant(&call.arguments),
            _ => inner(&call.arguments),
        },
        _ => None,
    }
}
