//! Models of the functions and variables that a module only declares.

mod effect;

use std::path::PathBuf;

pub(crate) use effect::{Effect, Expression, Kind, Model, Position, Signature, Size, Time};

use crate::Error;

/// Our models and the user's.
pub(crate) struct Library {}

impl Library {
    /// The models in `files` come before ours.
    pub fn load(_files: &[PathBuf]) -> Result<Self, Error> {
        Ok(Self {})
    }

    /// The model of a function, if there is one for this symbol with this signature.
    pub fn function(&self, _symbol: &str, _signature: &Signature) -> Option<Model> {
        None
    }

    /// What is done to a variable before the program starts. Its address is the first argument.
    pub fn variable(&self, _symbol: &str) -> Option<Model> {
        None
    }

    /// The model of something that has no symbol.
    pub fn special(&self, _what: Special) -> Model {
        Model::default()
    }
}

/// What the lowering needs a model of, besides symbols.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Special {
    /// Runs first, and returns what each pointer parameter of `main` or of an initialiser holds.
    Start,
    /// Any virtual method of a library's class. `this` is the first argument, and the rest are
    /// [`Expression::Rest`]; the place for a result, if there is one, is among those.
    LibraryMethod,
    /// Returns the pointer that a landing pad gives: anywhere in an object that was thrown.
    LandingPad,
    /// What unknown code may do besides through pointers, such as throwing and catching. The first
    /// argument is all that it has, and it gains what this returns.
    Unknown,
}
