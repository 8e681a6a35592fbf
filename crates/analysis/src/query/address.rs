//! Address arithmetic in bytes, on a model whose memory is words.

use alias_oracle_lowering::source::{Shape, SourceMap, Type};
use alias_oracle_model::{Place, Step, Value, VariableId};
use alias_oracle_must::Move;

use super::branch::Fork;

pub(super) const WORD: i64 = 8;
/// Damaged debug information may describe a type in terms of itself.
pub(super) const DEEPEST: usize = 32;

/// So many bytes after where a variable points.
#[derive(Clone, Copy)]
pub(super) struct Address {
    pub pointer: VariableId,
    pub bytes: i64,
    /// Whether the variable leads to the start of its word.
    pub is_aligned: bool,
}

impl Address {
    /// Where a pointer to this type leads.
    pub fn of(source: &SourceMap, pointer: VariableId, pointee: Type) -> Self {
        Self { pointer, bytes: 0, is_aligned: starts_word(source, pointee, 0) }
    }

    pub fn plus(self, bytes: i64) -> Self {
        Self { bytes: self.bytes.saturating_add(bytes), ..self }
    }

    /// A variable that leads to the address's word.
    pub fn word(self, fork: &mut Fork) -> VariableId {
        let first = self.bytes.div_euclid(WORD);
        let may_cross = !self.is_aligned && self.bytes % WORD != 0;
        let shift = |words: i64| match i32::try_from(words) {
            Ok(0) => Value::Read(Place::Variable(self.pointer)),
            Ok(words) => Value::Shift(self.pointer, Step::Field(words)),
            Err(_) => Value::Shift(self.pointer, Step::Anywhere),
        };
        match (first, may_cross) {
            (0, false) => self.pointer,
            _ => fork.hold(&Vec::from_iter((first..=first + i64::from(may_cross)).map(shift))),
        }
    }

    /// The pointer that is stored there. In a packed struct it lies in two words.
    pub fn load(self, fork: &mut Fork) -> VariableId {
        let pointer = Self { is_aligned: false, ..self }.word(fork);
        let exact = fork.exact.after(self.pointer, &[Move::Add(self.bytes), Move::Load]);
        fork.hold_exactly(&[Value::Read(Place::Indirect(pointer, 0))], exact)
    }

    pub fn anywhere(self, fork: &mut Fork) -> Self {
        Self {
            pointer: fork.hold(&[Value::Shift(self.pointer, Step::Anywhere)]),
            bytes: 0,
            is_aligned: true,
        }
    }

    /// Any element of the array that the address is in (C17 6.5.6), or else `beyond` bytes on.
    pub fn any_element(self, fork: &mut Fork, element: i64, beyond: Option<i64>) -> Self {
        let is_whole = element % WORD == 0;
        let stride = u32::try_from(element / WORD).ok().filter(|_| is_whole).unwrap_or(1).max(1);
        let mut values = vec![Value::Shift(self.word(fork), Step::Index(stride))];
        values
            .extend(beyond.map(|bytes| Value::Read(Place::Variable(self.plus(bytes).word(fork)))));
        let is_aligned = self.is_aligned && is_whole && self.bytes % WORD == 0;
        Self { pointer: fork.hold(&values), bytes: 0, is_aligned }
    }
}

/// Whether the ABI puts every object of the type at the start of a word.
fn starts_word(source: &SourceMap, ty: Type, depth: usize) -> bool {
    let is_whole = source.bytes(ty).is_some_and(|bytes| bytes % WORD as u64 == 0);
    match source.shape(ty) {
        _ if depth > DEEPEST => false,
        Shape::Pointer(_) | Shape::Reference(_) => true,
        Shape::Array { element, .. } => starts_word(source, element, depth + 1),
        Shape::Record => {
            is_whole && source.members(ty).any(|member| starts_word(source, member.ty, depth + 1))
        }
        // A complex float is as wide as a word, but it has no members to reach.
        _ => is_whole,
    }
}
