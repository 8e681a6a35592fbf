//! Pointers that may not have needed a statement yet.

use alias_oracle_model::{FunctionId, VariableId};

use crate::ir::WORD;

/// The model counts in words and LLVM in bytes. A pointer leads to the word that holds its byte.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Term {
    /// Null, or a number that no pointer went into.
    #[default]
    Nothing,
    /// So many bytes on from a register, which is itself up to `slack` bytes into its word.
    Register {
        base: VariableId,
        bytes: i64,
        slack: u8,
    },
    /// Exactly this byte of a variable.
    Object(VariableId, i64),
    Function(FunctionId),
}

impl Term {
    pub fn of(base: VariableId) -> Self {
        Self::Register { base, bytes: 0, slack: WORD as u8 - 1 }
    }

    /// A member of the struct or array that this points to.
    pub fn member(self, distance: i64) -> Self {
        match self {
            Self::Register { base, bytes, slack } => {
                Self::Register { base, bytes: bytes.saturating_add(distance), slack }
            }
            Self::Object(object, bytes) => Self::Object(object, bytes.saturating_add(distance)),
            Self::Nothing | Self::Function(_) => self,
        }
    }

    /// The same pointer, known to be aligned: making a misaligned one is undefined (C17 6.3.2.3).
    pub fn aligned(self, alignment: u64) -> Self {
        let alignment = alignment.clamp(1, WORD);
        match self {
            Self::Register { base, bytes, slack } if bytes % alignment as i64 == 0 => {
                Self::Register { base, bytes, slack: slack.min((WORD - alignment) as u8) }
            }
            _ => self,
        }
    }

    /// Whether so many bytes from here are known to lie in one word.
    pub fn fits_word(self, size: u64, alignment: u64) -> bool {
        let end =
            |bytes: i64, slack: u8| bytes.rem_euclid(WORD as i64) as u64 + u64::from(slack) + size;
        match self {
            Self::Object(_, bytes) => end(bytes, 0) <= WORD,
            Self::Register { bytes, slack, .. } => size <= alignment || end(bytes, slack) <= WORD,
            Self::Nothing | Self::Function(_) => true,
        }
    }

    /// Whether it is known to point to the start of a word.
    pub fn starts_word(self) -> bool {
        match self {
            Self::Register { slack: 1.., .. } => false,
            Self::Register { bytes, .. } | Self::Object(_, bytes) => bytes % WORD as i64 == 0,
            Self::Nothing | Self::Function(_) => true,
        }
    }
}
