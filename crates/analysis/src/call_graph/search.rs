//! Questions of the call graph.

use std::collections::{BTreeSet, VecDeque};

use serde::Serialize;

use super::{CallEdge, CallGraph, CallGraphFunction, CallKind};
use crate::Error;
use crate::names::{base_name, is_meant, spellings, squeezed, template_name};
use crate::report::by_name;

/// A [`CallEdge`] with the names of its functions.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct NamedCall {
    /// The function that calls.
    pub caller: String,
    /// The function that is called.
    pub callee: String,
    /// How it is called.
    #[serde(serialize_with = "by_name")]
    pub kind: CallKind,
    /// For a callback, the library function that makes it, if that is known.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub via: Option<String>,
    /// The file of the call, or nothing.
    pub file: String,
    /// Its line, or 0.
    pub line: u32,
    /// Its column, or 0.
    pub column: u32,
    /// Whether the caller is reachable.
    pub reachable: bool,
}

impl CallGraph {
    /// The ids of the functions that a name means: one by its name or its symbol, or all that have
    /// this name but for their parameters, template arguments and places. Namespaces and classes may be left out if
    /// that leaves one name.
    pub fn find(&self, name: &str) -> Result<Vec<usize>, Error> {
        let (all, written) = (self.functions.iter(), squeezed(name));
        let is_named = |one: &&CallGraphFunction| {
            spellings(&one.name).contains(&written) || squeezed(&one.label) == written
        };
        let mut found = Vec::from_iter(all.clone().filter(is_named));
        if found.is_empty() {
            found.extend(all.clone().find(|one| one.symbol.as_deref() == Some(name)));
        }
        if found.is_empty() {
            found.extend(all.filter(|one| {
                let template = template_name(&one.label);
                is_meant(name, &one.name) || template.is_some_and(|it| is_meant(name, it))
            }));
            let names =
                found.iter().map(|one| template_name(&one.label).unwrap_or(base_name(&one.label)));
            let names = BTreeSet::from_iter(names);
            if let [first, second, ..] = Vec::from_iter(names)[..] {
                return Err(Error::request(format!("`{name}` may be `{first}` or `{second}`")));
            }
        }
        if found.is_empty() {
            let message = format!("the call graph has no function `{name}`");
            return Err(Error::request(message));
        }
        Ok(found.iter().map(|one| one.id).collect())
    }

    /// The calls that may reach one of these functions.
    pub fn callers(&self, functions: &[usize]) -> Vec<NamedCall> {
        let is_wanted = self.marked(functions);
        let edges = self.edges.iter().filter(|edge| is_wanted[edge.callee]);
        let mut calls = Vec::from_iter(edges.map(|edge| self.named(edge)));
        calls.sort_by(|a, b| (&a.file, a.line, a.column).cmp(&(&b.file, b.line, b.column)));
        calls
    }

    /// A shortest path of one call or more from one of `from` to one of `to`, if there is one.
    pub fn path(&self, from: &[usize], to: &[usize]) -> Option<Vec<NamedCall>> {
        Some(self.edges_between(from, to)?.into_iter().map(|edge| self.named(edge)).collect())
    }

    /// A shortest path from an entry to one of these functions. It is empty for an entry.
    pub fn path_from_start(&self, to: &[usize]) -> Option<Vec<NamedCall>> {
        if to.iter().any(|id| self.entries.contains(id)) {
            return Some(Vec::new());
        }
        self.path(&self.entries, to)
    }

    /// The functions that the program defines and that no run reaches.
    pub fn dead(&self) -> impl Iterator<Item = &CallGraphFunction> {
        self.functions.iter().filter(|function| function.defined && !function.reachable)
    }

    pub(crate) fn edges_between(&self, from: &[usize], to: &[usize]) -> Option<Vec<&CallEdge>> {
        let (is_goal, mut is_seen) = (self.marked(to), self.marked(from));
        let mut entered_by: Vec<Option<&CallEdge>> = vec![None; self.functions.len()];
        let mut queue = VecDeque::from_iter(from.iter().copied());
        while let Some(caller) = queue.pop_front() {
            for edge in self.calls_of(caller) {
                if is_goal[edge.callee] {
                    let back = std::iter::successors(Some(edge), |edge| entered_by[edge.caller]);
                    return Some(Vec::from_iter(back).into_iter().rev().collect());
                }
                if !std::mem::replace(&mut is_seen[edge.callee], true) {
                    entered_by[edge.callee] = Some(edge);
                    queue.push_back(edge.callee);
                }
            }
        }
        None
    }

    pub(crate) fn calls_of(&self, caller: usize) -> impl Iterator<Item = &CallEdge> {
        let first = self.edges.partition_point(|edge| edge.caller < caller);
        self.edges[first..].iter().take_while(move |edge| edge.caller == caller)
    }

    pub(crate) fn named(&self, edge: &CallEdge) -> NamedCall {
        let name = |id: usize| self.functions[id].name.clone();
        NamedCall {
            caller: name(edge.caller),
            callee: name(edge.callee),
            kind: edge.kind,
            via: edge.via.map(name),
            file: edge.file.clone(),
            line: edge.line,
            column: edge.column,
            reachable: self.functions[edge.caller].reachable,
        }
    }

    fn marked(&self, ids: &[usize]) -> Vec<bool> {
        let mut is_marked = vec![false; self.functions.len()];
        ids.iter().for_each(|&id| is_marked[id] = true);
        is_marked
    }
}

/// Which of so many vertices the edges lead to from `starts`, those included.
pub(crate) fn reached(
    vertices: usize,
    mut starts: Vec<usize>,
    edges: impl Iterator<Item = (usize, usize)>,
) -> Vec<bool> {
    let (mut successors, mut is_reached) = (vec![Vec::new(); vertices], vec![false; vertices]);
    edges.for_each(|(from, to)| successors[from].push(to));
    while let Some(vertex) = starts.pop() {
        if !std::mem::replace(&mut is_reached[vertex], true) {
            starts.extend(&successors[vertex]);
        }
    }
    is_reached
}
