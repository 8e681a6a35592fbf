//! Random programs of full C and C++, in which a pointer goes through a chain of idioms.
//!
//! A chain makes an object, sends a pointer to it through a nested sequence of idioms beside
//! decoys, and ends in accesses and a call. Each idiom gives back the pointer that it was
//! given and is free of undefined behaviour, so any nesting of them is too. A program exits with 0,
//! and traps if a wrong pointer comes out.
//!
//! ```
//! use alias_oracle_chains::{Choices, Language, Options, generate, shrink};
//!
//! let recipe = generate(&Options::new(Language::C), &mut Choices::from_seed(1));
//! assert!(recipe.program().main().text.contains("int main("));
//!
//! let small = shrink(&recipe, |smaller| smaller.chains() > 0);
//! assert!(small.program().lines() < 10);
//! ```
//!
//! The idioms are data, in `catalogue/`. `docs/chains.md` gives their format.

mod catalogue;
mod feature;
mod generate;
mod program;
mod recipe;
mod shrink;
mod template;
mod write;

pub use alias_oracle_generators::Choices;
pub use feature::{Feature, UnknownFeature};
pub use generate::{Options, generate, tour};
pub use program::{File, Program, Role};
pub use recipe::{Language, Marker, Recipe, RecipeError};
pub use shrink::shrink;
