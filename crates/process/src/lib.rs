//! Child processes: waiting for them within limits, users' shell commands, and Ctrl-C.

mod child;
pub mod interrupt;
mod scratch;
mod user_command;

pub use child::{Waited, Watched};
pub use scratch::Scratch;
pub use user_command::{Ending, Run, STDOUT_LIMIT, UserCommand};
