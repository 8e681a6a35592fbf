//! Tells the user's code from that of system headers and from what a front end made up.

use std::cell::OnceCell;
use std::collections::VecDeque;

use alias_oracle_model::{FileId, FunctionId, NodeId, Program, Span, Statement, Table};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::report::is_compiled;
use crate::{Analysis, Position, View};

/// The code of an analysis's program, copies included.
pub(crate) struct Code<'a, 'p> {
    pub analysis: &'a Analysis<'p>,
    pub program: &'a Program,
    pub view: &'a View,
    pub is_compiled: bool,
    is_system: Table<FileId, bool>,
    callers: OnceCell<FxHashMap<FunctionId, Vec<NodeId>>>,
}

impl<'a, 'p> Code<'a, 'p> {
    pub fn new(analysis: &'a Analysis<'p>, view: &'a View) -> Self {
        let program = analysis.program();
        let is_system = program.files.values().map(|file| view.is_system(file)).collect();
        let is_compiled = is_compiled(program);
        Self { analysis, program, view, is_compiled, is_system, callers: OnceCell::new() }
    }

    pub fn is_system(&self, span: Span) -> bool {
        self.is_system[span.file]
    }

    /// Whether the function has no source: it is a model, or the compiler made it.
    pub fn is_made_up(&self, function: FunctionId) -> bool {
        let function = &self.program.functions[function];
        self.is_compiled && (function.synthetic || function.span.is_none())
    }

    /// A node's own place, or else that of its function.
    pub fn span(&self, node: NodeId) -> Option<Span> {
        let node = &self.program.nodes[node];
        node.span.or(self.program.functions[node.function].span)
    }

    pub fn position(&self, node: NodeId) -> Position {
        let mut position = Position::of(self.program, node);
        if let Some(span) = self.span(node).filter(|_| self.is_compiled) {
            (position.line, position.column) = (span.line, span.column);
            position.file.clone_from(&self.program.files[span.file]);
        }
        position
    }

    pub fn is_users(&self, node: NodeId) -> bool {
        let is_synthetic = self.program.functions[self.program.nodes[node].function].synthetic;
        !self.is_compiled || (!is_synthetic && self.span(node).is_some_and(|s| !self.is_system(s)))
    }

    /// Whether the view has the node's code, whatever its patterns.
    pub fn is_visible(&self, node: NodeId) -> bool {
        self.is_users(node)
            || (self.view.shows_system() && !self.is_made_up(self.program.nodes[node].function))
    }

    pub fn is_function_visible(&self, function: FunctionId) -> bool {
        let span = self.program.functions[function].span;
        !self.is_made_up(function)
            && (self.view.shows_system() || !span.is_some_and(|s| self.is_system(s)))
    }

    /// Whether the view has the function, and its patterns take it.
    pub fn is_function_chosen(&self, function: FunctionId) -> bool {
        let details = &self.program.functions[function];
        let file = details.span.map_or("", |span| &self.program.files[span.file]);
        self.is_function_visible(function) && self.view.matches(file, &details.name)
    }

    pub fn callers(&self, function: FunctionId) -> &[NodeId] {
        let index = || {
            let mut callers: FxHashMap<_, Vec<_>> = FxHashMap::default();
            let nodes = self.program.nodes.iter();
            for (id, _) in nodes.filter(|(_, node)| matches!(node.statement, Statement::Call(_))) {
                for target in self.analysis.targets(id) {
                    callers.entry(target).or_default().push(id);
                }
            }
            callers
        };
        self.callers.get_or_init(index).get(&function).map_or(&[], Vec::as_slice)
    }

    /// The user's calls that lead to these functions through other code alone, nearest first.
    pub fn calls_into(&self, functions: &[FunctionId]) -> Vec<UsersCall> {
        /// More than this say nothing about any one of them.
        const ENOUGH: usize = 64;
        let mut seen = FxHashSet::from_iter(functions.iter().copied());
        let mut queue = VecDeque::from_iter(functions.iter().map(|&function| (function, 0)));
        let mut found = Vec::new();
        while let Some((callee, depth)) = queue.pop_front().filter(|_| found.len() < ENOUGH) {
            for &node in self.callers(callee) {
                let caller = self.program.nodes[node].function;
                if self.is_users(node) {
                    found.extend(self.program.nodes[node].span.map(|_| UsersCall {
                        node,
                        callee,
                        depth,
                    }));
                } else if !self.program.functions[caller].synthetic && seen.insert(caller) {
                    queue.push_back((caller, depth + 1));
                }
            }
        }
        found
    }
}

#[derive(Clone, Copy)]
pub(crate) struct UsersCall {
    pub node: NodeId,
    pub callee: FunctionId,
    /// How many more calls lead on from the callee.
    pub depth: u32,
}
