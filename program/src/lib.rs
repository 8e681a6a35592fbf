//! The program model of alias-oracle, with its readers and printers.
//!
//! The model is all that the engine, the reference and the interpreter share. It holds what a
//! program says and nothing derived from it, so that no fault can hide in a common pre-pass.

mod diagnostic;
pub mod java;
mod limits;
mod listing;
mod model;
mod read;
mod source;
pub mod syntax;
mod variant;

pub use diagnostic::{Cause, Diagnostic};
pub use limits::MAX_SOURCE_BYTES;
pub use listing::listing;
pub use model::*;
pub use read::{MarkerCall, read, read_all, read_marked};
pub use source::Source;
pub use variant::{Abstraction, Method, Refinements, UnknownName, Variant};
