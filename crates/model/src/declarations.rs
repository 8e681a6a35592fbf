//! The things that statements name.

use crate::{ClassId, FileId, FunctionId, Layout, NodeId, VariableId};

/// A place in the source. Lines and columns count from 1; 0 means that it is not known.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    /// The file.
    pub file: FileId,
    /// The line.
    pub line: u32,
    /// The column.
    pub column: u32,
}

/// A type of objects. Analysis by type treats all objects of one class as one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Class {
    /// The name in answers. Several classes may share one, as the vtables of one C++ class do.
    pub name: String,
    /// The shape of each object.
    pub layout: Layout,
    /// It stands for classes outside the program, so a call that dispatches on it is open.
    pub outside: bool,
}

/// A named piece of memory.
///
/// A *register* is a local pointer whose address no statement takes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Variable {
    /// The name in the source, or a made-up one. Names may repeat.
    pub name: String,
    /// What it holds.
    pub kind: VariableKind,
    /// The function that gets a fresh copy on each call, or none for a global.
    pub function: Option<FunctionId>,
    /// The declaration, or none for a temporary.
    pub span: Option<Span>,
}

/// What a [`Variable`] holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum VariableKind {
    /// One pointer.
    Pointer,
    /// A whole object: the paper's named object.
    Object(ClassId),
}

/// A place that allocates objects on the heap.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Site {
    /// The class of its objects.
    pub class: ClassId,
    /// Where it is.
    pub span: Option<Span>,
}

/// A function or a method. Code outside the program is a function too: a model of what it may do.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Function {
    /// The name in answers, such as `Y::vfun`.
    pub name: String,
    /// The linker's name, where there is one.
    pub symbol: Option<String>,
    /// Distinct registers of this function. A method's first is `this`.
    pub parameters: Vec<VariableId>,
    /// The register whose value at [`exit`](Self::exit) the caller receives.
    pub result: Option<VariableId>,
    /// A [`Skip`](crate::Statement::Skip) that is no node's successor.
    pub entry: NodeId,
    /// Another [`Skip`](crate::Statement::Skip), with no successors. Only it returns.
    pub exit: NodeId,
    /// The definition.
    pub span: Option<Span>,
    /// A front end made it up, so answers do not list it or the calls in it.
    pub synthetic: bool,
}
