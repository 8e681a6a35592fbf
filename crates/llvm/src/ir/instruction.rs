//! Instructions, as far as they move pointers.

use alias_oracle_model::Span;

use super::{Operand, TypeIndex};

/// A large program has over half a million, which are read many times, so its parts are kept small.
pub struct Instruction {
    pub op: Op,
    pub ty: TypeIndex,
    pub span: Option<Span>,
    /// It is from an `always_inline` function, and the one before it is not from the same call of that.
    pub starts_inlined_copy: bool,
    /// It is atomic or volatile, or a fence.
    pub synchronises: bool,
    /// What a load, a store or an exchange promises of its address, up to a word.
    pub alignment: u8,
}

pub enum Op {
    Parameter {
        /// The function gets its own copy of what the argument points to.
        by_value: Option<TypeIndex>,
        alignment: u64,
        /// It points to at least this many bytes, as `this` does.
        extent: u64,
        name: Box<str>,
    },
    Alloca {
        ty: TypeIndex,
        is_single: bool,
        name: Box<str>,
    },
    Load(Operand),
    Store {
        value: Operand,
        ty: TypeIndex,
        address: Operand,
    },
    /// An atomic read and write.
    Exchange {
        value: Operand,
        ty: TypeIndex,
        address: Operand,
        /// It stores the result of arithmetic on the old value and this one.
        computes: bool,
    },
    Gep {
        base: Operand,
        source: TypeIndex,
        steps: Box<[GepStep]>,
        target: TypeIndex,
    },
    PointerToInteger(Operand),
    /// Any other cast, or `freeze`.
    Cast(Operand),
    Arithmetic(Arithmetic, [Operand; 2]),
    /// The part of an aggregate at a byte offset.
    Extract(Operand, u64),
    Insert {
        whole: Operand,
        part: Operand,
        bytes: u64,
    },
    /// A condition, and the two values between which it chooses.
    Select(Operand, [Operand; 2]),
    /// An operation on vectors, whose result is made of these.
    Mix(Vec<Operand>),
    /// Arithmetic on floating point, a conversion to or from it, or a comparison of it.
    Floating(Vec<Operand>),
    Phi(Vec<(usize, Operand)>),
    VaArg(Operand),
    Call(Box<Call>),
    /// Asserts the static class of a vtable pointer, or the type of a slot.
    TypeTest(Operand, usize),
    LandingPad,
    Return(Operand),
    Resume,
    Compare(Comparison, [Operand; 2]),
    /// To the block's first successor if this holds, and else to the second.
    Branch(Operand),
    /// To the successor after the first whose case this equals, and else to the first.
    Switch(Operand, Box<[Operand]>),
    /// It moves no pointer: a jump, or a fence.
    Inert,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    ShiftLeft,
    ShiftRight,
    And,
    Or,
    Xor,
}

#[derive(Clone, Copy)]
pub enum Comparison {
    Equal,
    Unequal,
    Above,
    NotBelow,
    Below,
    NotAbove,
}

impl Arithmetic {
    /// The result, if it is the same with and without a sign.
    pub fn apply(self, left: i64, right: i64) -> Option<i64> {
        match self {
            Self::Add => left.checked_add(right),
            Self::Subtract => left.checked_sub(right),
            Self::Multiply => left.checked_mul(right),
            Self::And => Some(left & right),
            Self::Or => Some(left | right),
            Self::Xor => Some(left ^ right),
            _ if left < 0 || right < 0 => None,
            Self::Divide => left.checked_div(right),
            Self::Remainder => left.checked_rem(right),
            Self::ShiftLeft => left.checked_mul(1 << Some(right).filter(|&bits| bits < 32)?),
            Self::ShiftRight => Some(left >> Some(right).filter(|&bits| bits < 32)?),
        }
    }
}

impl Comparison {
    /// Likewise.
    pub fn apply(self, left: i64, right: i64) -> Option<bool> {
        (left >= 0 && right >= 0).then_some(match self {
            Self::Equal => left == right,
            Self::Unequal => left != right,
            Self::Above => left > right,
            Self::NotBelow => left >= right,
            Self::Below => left < right,
            Self::NotAbove => left <= right,
        })
    }
}

#[derive(Clone, Copy)]
pub enum GepStep {
    /// To a member of a struct, or to a constant element that its array has.
    Member { bytes: i64 },
    /// To another element of an array whose type the instruction names.
    Subscript { element: TypeIndex, index: Operand },
    /// Arithmetic on a pointer to elements: the first index of the instruction.
    Offset { element: TypeIndex, index: Operand },
}

impl GepStep {
    /// The operand that counts its elements, unless it leads to a member.
    pub fn index(self) -> Option<Operand> {
        match self {
            Self::Member { .. } => None,
            Self::Subscript { index, .. } | Self::Offset { index, .. } => Some(index),
        }
    }
}

pub struct Call {
    pub callee: Operand,
    /// Those of assembly end with the definitions that its text names.
    pub arguments: Box<[Operand]>,
    /// The function type that it calls through.
    pub signature: TypeIndex,
    pub returns_in_place: bool,
    pub never_throws: bool,
    /// The variadic arguments that are copied from the memory that they point to.
    pub by_value: Box<[usize]>,
    /// The positions of the arguments that go in floating-point registers.
    pub floating: Box<[usize]>,
    /// For a variadic call, the number of declared parameters.
    pub fixed: Option<usize>,
    /// For `llvm.memcpy` and its like, the least alignment of its two pointers.
    pub alignment: u64,
    /// The name of the type that a new-expression allocates.
    pub allocates: Option<Box<str>>,
}

impl Call {
    pub fn direct_callee(&self) -> Option<usize> {
        if let Operand::Function(callee) = self.callee { Some(callee) } else { None }
    }

    pub fn this(&self) -> Option<Operand> {
        self.arguments.get(usize::from(self.returns_in_place)).copied()
    }
}

impl Op {
    /// Visits every operand, so that it may be replaced.
    pub fn for_each_operand_mut(&mut self, mut visit: impl FnMut(&mut Operand)) {
        match self {
            Self::Parameter { .. } | Self::Alloca { .. } => {}
            Self::LandingPad | Self::Resume | Self::Inert => {}
            Self::Load(one)
            | Self::PointerToInteger(one)
            | Self::Cast(one)
            | Self::Extract(one, _)
            | Self::VaArg(one)
            | Self::TypeTest(one, _)
            | Self::Return(one)
            | Self::Branch(one) => visit(one),
            Self::Store { value: one, address: other, .. }
            | Self::Exchange { value: one, address: other, .. }
            | Self::Insert { whole: one, part: other, .. }
            | Self::Arithmetic(_, [one, other])
            | Self::Compare(_, [one, other]) => [one, other].into_iter().for_each(visit),
            Self::Gep { base, steps, .. } => {
                visit(base);
                for step in steps {
                    if let GepStep::Subscript { index, .. } | GepStep::Offset { index, .. } = step {
                        visit(index);
                    }
                }
            }
            Self::Select(condition, choices) => {
                choices.iter_mut().chain([condition]).for_each(visit)
            }
            Self::Mix(all) | Self::Floating(all) => all.iter_mut().for_each(visit),
            Self::Phi(inputs) => inputs.iter_mut().for_each(|input| visit(&mut input.1)),
            Self::Switch(one, cases) => cases.iter_mut().chain([one]).for_each(visit),
            Self::Call(call) => call.arguments.iter_mut().chain([&mut call.callee]).for_each(visit),
        }
    }

    /// Visits each operand that is used as a value: all but a direct callee, the address of a
    /// plain load or store, and what is only branched on or tested for equality.
    pub fn for_each_value(&self, mut visit: impl FnMut(Operand)) {
        match self {
            Self::Parameter { .. } | Self::Alloca { .. } | Self::Load(_) => {}
            Self::LandingPad
            | Self::Resume
            | Self::Compare(Comparison::Equal | Comparison::Unequal, _)
            | Self::Branch(_)
            | Self::Switch(..)
            | Self::Inert => {}
            Self::Store { value: one, .. }
            | Self::PointerToInteger(one)
            | Self::Cast(one)
            | Self::Extract(one, _)
            | Self::VaArg(one)
            | Self::TypeTest(one, _)
            | Self::Return(one) => visit(*one),
            Self::Exchange { value: one, address: other, .. }
            | Self::Insert { whole: one, part: other, .. }
            | Self::Compare(_, [one, other])
            | Self::Arithmetic(_, [one, other]) => [*one, *other].into_iter().for_each(visit),
            Self::Gep { base, steps, .. } => {
                visit(*base);
                steps.iter().filter_map(|step| step.index()).for_each(visit);
            }
            Self::Select(condition, [one, other]) => {
                [*condition, *one, *other].into_iter().for_each(visit)
            }
            Self::Mix(all) | Self::Floating(all) => all.iter().copied().for_each(visit),
            Self::Phi(inputs) => inputs.iter().for_each(|input| visit(input.1)),
            Self::Call(call) => {
                if call.direct_callee().is_none() {
                    visit(call.callee);
                }
                call.arguments.iter().copied().for_each(visit);
            }
        }
    }
}

impl super::Module {
    /// The distance in bytes of a step, if it is constant.
    pub fn distance(&self, step: GepStep) -> Option<i64> {
        match step {
            GepStep::Member { bytes } => Some(bytes),
            GepStep::Subscript { element, index } | GepStep::Offset { element, index } => {
                let Operand::Integer(count) = index else { return None };
                Some((self.types[element].bytes as i64).wrapping_mul(count))
            }
        }
    }

    pub fn total_distance(&self, steps: &[GepStep]) -> Option<i64> {
        steps.iter().try_fold(0_i64, |sum, &step| Some(sum.wrapping_add(self.distance(step)?)))
    }
}
