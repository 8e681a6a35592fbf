//! What the commands share.

pub mod child;
pub mod input;
pub mod interrupt;
pub mod options;
pub mod outcome;
pub mod output;
pub mod progress;
pub mod user_command;
