//! Random pointer programs and a shrinker for alias-oracle.
//!
//! A [`Family`] turns a stream of [`Choices`] into a [`Specimen`].

mod adapters;
mod choices;
mod enumerate;
mod family;
mod model;
mod procedures;
mod shrink;
mod source;
mod specimen;

pub use choices::Choices;
pub use enumerate::enumerate;
pub use family::Family;
pub use shrink::shrink;
pub use specimen::Specimen;
