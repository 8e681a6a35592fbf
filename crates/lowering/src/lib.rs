//! Lowers LLVM IR to the program model.
//!
//! The lowering uses only the statements that the reference and the interpreter know, even for code
//! outside the module. `docs/lowering.md` says what it assumes.

mod lower;
mod models;
mod sharpenings;
pub mod source;

use std::path::PathBuf;

use alias_oracle_llvm::{Error, FLAGS, ir, is_system_header, names};
use alias_oracle_model::{NodeId, Program, SiteId, VariableId};

pub use lower::{Order, Origins, Watch, Waypoint, Waypoints, lower};
#[doc(hidden)]
pub use models::read_any_models;
pub use sharpenings::{Sharpening, Sharpenings};

/// A module in the program model.
pub struct Lowered {
    /// The program.
    pub program: Program,
    /// What had to be approximated, a sentence each.
    pub notes: Vec<String>,
    /// Which instructions its parts come from.
    pub origins: Origins,
    /// For queries and markers with strong updates, what proves two pointers equal.
    pub prover: Option<alias_oracle_must::Prover>,
}

/// Solves a program for the lowering, which checks some of its conditions on the solution.
///
/// It is given nodes that read a pointer, and gives each distinct points-to set of those pointers
/// with the positions of the nodes that have it, in the order of their first nodes.
pub type Solver<'a> = &'a dyn Fn(&Program, &[NodeId], &mut dyn FnMut(&[usize], &[Pointee]));

/// A member of a points-to set, with one abstract object for each allocation site.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Pointee {
    /// What it points into.
    pub object: Object,
    /// The word that it points to, or none for anywhere in the object.
    pub word: Option<u32>,
}

/// An abstract object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Object {
    /// A variable.
    Variable(VariableId),
    /// All that a site allocates.
    Site(SiteId),
    /// A function.
    Function(alias_oracle_model::FunctionId),
}

/// How a module is lowered.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    /// The rules that sharpen the plain lowering.
    pub sharpenings: Sharpenings,
    /// The functions at which a run may start. With none it starts at `main`; with no `main` either,
    /// the module is a library, and outside code may use all that it exports.
    pub entries: Vec<String>,
    /// Files with the user's own models of functions, which come before ours.
    pub models: Vec<PathBuf>,
    /// Assume that no code is loaded at run time.
    pub closed_world: bool,
    /// List the stores at which an analysis may update strongly.
    pub marks_certain_stores: bool,
    /// Assume that outside code makes no object of the program's own classes, nor of one derived
    /// from them. Those are the classes with a constructor or destructor outside system headers.
    pub closed_hierarchy: bool,
    /// Keep every variable, and let probes lead from an object in a pool to its storage, since
    /// pointers to the two may be equal. The answers at calls are the same.
    pub for_queries: bool,
    /// Leave out the variables and lines that no call depends on. The answers at calls are the
    /// same, and come sooner. It has no effect with `for_queries`, or where the source is read too.
    pub only_calls: bool,
}
