//! Says which units are in a program, and which definition each of their symbols means.
//!
//! Where the build has a link command, its own linker is asked. Each object is replaced by a `stub`
//! that has the object's symbols and one pointer for each. `replay` runs the build's commands on
//! the stubs, in a scratch folder. The pointers in the resulting `image` then show what the linker
//! chose, whichever linker it is and whatever its flags and scripts say. Only the search among
//! shared libraries is left to do, in `loader`. `resolve` matches all this with clang's modules.
//!
//! Where there is no link command, `cover` takes every definition that a link could choose.
//! Either way, `naming` gives each definition a name of its own, so that LLVM can link by name.

mod arguments;
mod cover;
mod image;
mod loader;
mod naming;
mod replay;
mod resolve;
mod stub;

use std::collections::BTreeSet;
use std::path::PathBuf;

use alias_oracle_llvm::Part;

pub(crate) use cover::cover;
pub(crate) use resolve::ask;

/// The modules of one program, and what is outside them.
#[derive(Default)]
pub(crate) struct Program {
    pub parts: Vec<Part>,
    /// The units that the parts were compiled from.
    pub units: Vec<usize>,
    /// The linker's arguments for libraries outside the project.
    pub libraries: Vec<String>,
    /// The parts' symbols that outside code refers to, if a link has said.
    pub imported: Option<Vec<String>>,
    /// Code of the link that uses those symbols, and that no call in the parts leads to.
    pub unseen_users: BTreeSet<String>,
    /// The files of the program that are not C or C++, or that no command makes.
    pub left_out: BTreeSet<PathBuf>,
    pub notes: Vec<String>,
}
