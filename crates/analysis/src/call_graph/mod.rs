//! The whole call graph, in which each function has its own identity.

mod build;
mod module;
mod search;

use std::fmt;

use alias_oracle_model::Span;
use serde::Serialize;

use crate::report::by_name;
use crate::{Analysis, Error, Heading, Input, View};
pub(crate) use build::build;
pub(crate) use module::ModuleCalls;
pub use search::NamedCall;
pub(crate) use search::reached;

/// Every function of a program, library functions included, and every call between them.
///
/// ```
/// use alias_oracle::{Analysis, Loader, Options};
///
/// let input = Loader::new().load(&["examples/programs/speculation.cpp"])?;
/// let graph = Analysis::new(&input.program, &Options::new())?.call_graph(&input)?;
/// let path = graph.path(&graph.find("main")?, &graph.find("Y::vfun")?);
/// assert_eq!(path.unwrap()[0].line, 16);
/// assert!(graph.dead().any(|function| function.name == "Z::vfun"));
/// # Ok::<(), alias_oracle::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct CallGraph {
    /// The analysis that resolved the indirect calls.
    #[serde(flatten)]
    pub heading: Heading,
    /// The ids of the functions at which a run starts.
    pub entries: Vec<usize>,
    /// The functions, each at the index of its id.
    pub functions: Vec<CallGraphFunction>,
    /// The calls, sorted by caller and then by place.
    pub edges: Vec<CallEdge>,
}

/// A vertex of a [`CallGraph`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct CallGraphFunction {
    /// What edges call it.
    pub id: usize,
    /// A name that no other has. One in angle brackets stands for code around the program.
    pub name: String,
    /// The linker's name, if it has one.
    pub symbol: Option<String>,
    /// The file that defines it, or nothing.
    pub file: String,
    /// The line of its definition, or 0.
    pub line: u32,
    /// Whether the program has its body.
    pub defined: bool,
    /// Whether edges lead to it from an entry.
    pub reachable: bool,
    /// What other results call it.
    #[serde(skip)]
    pub(crate) label: String,
    #[serde(skip)]
    pub(crate) is_synthetic: bool,
}

/// A call with one of its targets.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[non_exhaustive]
pub struct CallEdge {
    /// The id of the function that calls.
    pub caller: usize,
    #[serde(skip)]
    pub(crate) span: Option<Span>,
    /// The id of the function that is called.
    pub callee: usize,
    /// How it is called.
    #[serde(serialize_with = "by_name")]
    pub kind: CallKind,
    /// For a callback, the id of the library function that makes it, if that is known.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub via: Option<usize>,
    /// The file of the call, or nothing.
    pub file: String,
    /// Its line, or 0.
    pub line: u32,
    /// Its column, or 0.
    pub column: u32,
}

/// How a [`CallEdge`] finds its callee.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum CallKind {
    /// By name.
    Direct,
    /// By the class of a receiver.
    Virtual,
    /// Through a function pointer.
    Pointer,
    /// A library calls it, now or later, because the caller called that library. The edge starts at
    /// the caller and not at the library, which would join the callbacks of all its callers.
    Callback,
}

impl fmt::Display for CallKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Direct => "direct",
            Self::Virtual => "virtual",
            Self::Pointer => "pointer",
            Self::Callback => "callback",
        })
    }
}

impl Analysis<'_> {
    /// The whole call graph. `input` is the one whose program was analysed.
    pub fn call_graph(&self, input: &Input) -> Result<CallGraph, Error> {
        self.require_input(input)?;
        Ok(build(self, input.details.calls.as_ref()))
    }

    pub(crate) fn require_input(&self, input: &Input) -> Result<(), Error> {
        if std::ptr::eq(&input.program, self.original_program()) {
            return Ok(());
        }
        Err(Error::request("the analysis is not of that input"))
    }
}

impl CallGraph {
    /// Keeps the functions that the view's patterns take, with their callers and callees. They are
    /// numbered afresh, and stay as reachable as they are in the whole graph.
    pub fn narrow(mut self, view: &View) -> Self {
        let mut is_kept = Vec::from_iter(self.functions.iter().map(|one| one.matches(view)));
        self.edges.retain(|edge| is_kept[edge.caller] || is_kept[edge.callee]);
        for edge in &self.edges {
            [edge.caller, edge.callee].iter().chain(&edge.via).for_each(|&id| is_kept[id] = true);
        }
        self.retain(&is_kept);
        self
    }

    /// Removes the other functions and their edges.
    fn retain(&mut self, is_kept: &[bool]) {
        self.functions.retain(|function| is_kept[function.id]);
        let mut new_ids = vec![None; is_kept.len()];
        for (id, function) in self.functions.iter_mut().enumerate() {
            new_ids[std::mem::replace(&mut function.id, id)] = Some(id);
        }
        self.entries = self.entries.iter().filter_map(|&entry| new_ids[entry]).collect();
        self.edges.retain_mut(|edge| {
            let ends = new_ids[edge.caller].zip(new_ids[edge.callee]);
            edge.via = edge.via.and_then(|via| new_ids[via]);
            ends.map(|ends| (edge.caller, edge.callee) = ends).is_some()
        });
    }
}

impl CallGraphFunction {
    pub(crate) fn matches(&self, view: &View) -> bool {
        view.matches(&self.file, &self.label) || view.matches(&self.file, &self.name)
    }
}
