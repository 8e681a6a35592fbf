//! A whole program as control flow graphs of three-address statements.
//!
//! Memory is made of words, each of which holds one pointer or null. A pointer variable is one
//! word, and an object is as many as its [`Layout`] says. A pointer leads to a word or a function.
//!
//! A local's words die when its function returns, and each call makes new ones. A run may copy or
//! probe a pointer to dead words. Any other use of it (a dereference, arithmetic, a test, a call or
//! a dispatch) is undefined, and ends the run.

mod declarations;
mod ids;
mod layout;
mod statement;
mod validate;

use std::ops::Deref;

pub use declarations::{Class, Function, Site, Span, Variable, VariableKind};
pub use ids::{
    CandidatesId, ClassId, FileId, FunctionId, NodeId, SiteId, Table, TableId, VariableId,
};
pub use layout::{Array, Layout, Step};
pub use statement::{Call, Callee, Dispatch, Node, Place, Statement, Successors, Value};
pub use validate::InvalidProgram;

/// The tables of a program, not yet checked. Front ends fill them in and call [`Program::new`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Parts {
    /// The paths of the source files.
    pub files: Table<FileId, String>,
    /// The types of objects.
    pub classes: Table<ClassId, Class>,
    /// The name of the field at each offset, where it has one. In the small language an offset
    /// means the same field in every class, and offset 0 is no field.
    pub field_names: Vec<String>,
    /// Global and local variables, temporaries included.
    pub variables: Table<VariableId, Variable>,
    /// Allocation sites.
    pub sites: Table<SiteId, Site>,
    /// Functions and methods.
    pub functions: Table<FunctionId, Function>,
    /// The statements of all functions.
    pub nodes: Table<NodeId, Node>,
    /// For each virtual method, the target in each class, sorted and without repeats. A class
    /// with several targets may take any of them.
    pub dispatch_tables: Table<TableId, Vec<(ClassId, FunctionId)>>,
    /// For each type of function pointer, the functions it may call, sorted and without repeats.
    pub candidates: Table<CandidatesId, Vec<FunctionId>>,
    /// A run starts at any one of these, with every pointer null.
    pub entries: Vec<FunctionId>,
}

/// A well-formed program. It reads like its [`Parts`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Program(Parts);

impl Program {
    /// Checks the rules that the documentation of each part states.
    pub fn new(parts: Parts) -> Result<Self, InvalidProgram> {
        validate::validate(&parts)?;
        Ok(Self(parts))
    }

    /// Gives the tables back, to make a changed program from them.
    pub fn into_parts(self) -> Parts {
        self.0
    }
}

impl Deref for Program {
    type Target = Parts;

    #[inline]
    fn deref(&self) -> &Parts {
        &self.0
    }
}
