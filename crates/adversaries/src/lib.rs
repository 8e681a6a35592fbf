//! Random self-checking programs of byte-level C and of C++ classes.
//!
//! A program is a batch of independent *tests*, and a test is a list of *steps*. The generator keeps
//! a model of the running test: every byte of memory for C, and the hierarchy and the live objects
//! for C++. It leaves out a step that the model does not allow. So any list of steps gives a program
//! that stays inside its live allocations and exits with 0, and shrinking cannot break that.
//!
//! ```
//! use alias_oracle_adversaries::{Choices, Family, Options, generate, shrink};
//!
//! let recipe = generate(&Options::new(Family::ByteC), &mut Choices::from_seed(1));
//! assert!(recipe.program().text.contains("int main("));
//!
//! let small = shrink(&recipe, |smaller| smaller.program().text.contains("__builtin_trap"));
//! assert!(small.program().text.lines().count() < 15);
//! ```
//!
//! `docs/adversaries.md` says what the programs do and what they take for granted.

mod bytes;
mod classes;
mod draw;
mod feature;
mod program;
mod recipe;
mod shrink;
mod writer;

pub use alias_oracle_generators::Choices;
pub use feature::{Feature, UnknownFeature};
pub use program::Program;
pub use recipe::{Family, Options, Recipe, generate};
pub use shrink::shrink;
