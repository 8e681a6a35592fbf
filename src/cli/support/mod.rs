//! What the commands share.

pub mod input;
pub mod options;
pub mod outcome;
pub mod output;
pub mod progress;
