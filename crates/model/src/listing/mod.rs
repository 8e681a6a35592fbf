//! A text form of the model itself, for programs that no source language can express.

mod code;
mod line;
mod print;
mod read;

pub use print::{listing, statement_text};
pub use read::read_listing;

/// The first line, before the version.
const HEADING: &str = "alias-oracle listing";

/// Every later release must still read this version.
const VERSION: u32 = 1;

/// Whether a name made of such characters, with no digit first, needs no quotes.
fn is_bare(character: char) -> bool {
    character.is_ascii_alphanumeric() || "_%$:".contains(character)
}
