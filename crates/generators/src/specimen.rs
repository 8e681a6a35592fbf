//! A generated program, in the form that it was made in.

use alias_oracle_model::{Diagnostic, Program, listing};
use alias_oracle_readers::syntax::{self, Language, Unit};

/// A program to check, print or shrink.
#[derive(Clone, Debug, PartialEq)]
pub enum Specimen {
    /// A tree of the small language, and the language to print it in.
    Source(Unit, Language),
    /// A program of the model, which can say more than the small language can.
    Model(Program),
}

impl Specimen {
    /// The source file or the listing. No generated specimen gives an error.
    pub fn text(&self) -> Result<String, Diagnostic> {
        match self {
            Self::Source(unit, language) => syntax::print(unit, *language),
            Self::Model(program) => Ok(listing(program)),
        }
    }

    /// The extension, without the dot, under which [`text`](Self::text) reads back.
    pub const fn extension(&self) -> &'static str {
        match self {
            Self::Source(_, language) => language.extension(),
            Self::Model(_) => "tac",
        }
    }

    /// The program. No generated specimen gives an error. To get one with lines, read the text.
    pub fn program(&self) -> Result<Program, Diagnostic> {
        match self {
            Self::Source(unit, language) => syntax::lower(unit, *language),
            Self::Model(program) => Ok(program.clone()),
        }
    }
}
