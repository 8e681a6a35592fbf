//! Edits a program so that a side branch evaluates an expression and probes its value.
//!
//! The branch leads nowhere, so it adds demands and changes no run of the rest of the program.

use alias_oracle_model::{
    Call, Callee, Dispatch, FunctionId, Node, NodeId, Parts, Place, Program, Span, Statement,
    Successors, TableId, Value, Variable, VariableId, VariableKind,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::exact::{Exact, ExactValues};

/// Those of `nodes`, all of one function, at which a run of their line starts.
pub(super) fn first_nodes(program: &Program, nodes: &[NodeId]) -> Vec<NodeId> {
    let function = &program.functions[program.nodes[nodes[0]].function];
    let wanted = FxHashSet::from_iter(nodes.iter().copied());
    if wanted.contains(&function.entry) {
        return vec![past_prologue(program, function.entry)];
    }
    let (mut seen, mut pending, mut found) =
        (FxHashSet::default(), vec![function.entry], Vec::new());
    while let Some(node) = pending.pop() {
        match wanted.contains(&node) {
            true => found.push(node),
            false => {
                pending.extend(program.nodes[node].successors.iter().filter(|&&n| seen.insert(n)))
            }
        }
    }
    if function.symbol.is_some() {
        found.extend(later_copies(program, &wanted, &found));
    }
    found.sort_unstable();
    found.dedup();
    if found.is_empty() { vec![nodes[0]] } else { found }
}

/// Where control comes from another line to the place of a `first` node once more. The compiler has
/// then inlined the line twice, or it is the head of a loop.
fn later_copies(program: &Program, line: &FxHashSet<NodeId>, first: &[NodeId]) -> Vec<NodeId> {
    let places = FxHashSet::from_iter(first.iter().map(|&node| program.nodes[node].span));
    let mut pending = Vec::from_iter(first.iter().map(|&node| (node, false)));
    let (mut seen, mut found) = (FxHashSet::default(), Vec::new());
    while let Some(state @ (node, has_left)) = pending.pop() {
        if seen.insert(state) {
            let (span, is_on_line) = (program.nodes[node].span, line.contains(&node));
            found.extend((is_on_line && has_left && places.contains(&span)).then_some(node));
            // The lowering puts a skip on line 0 before each inlined copy.
            let is_skip = program.nodes[node].statement == Statement::Skip;
            let is_elsewhere = span.is_some_and(|span| span.line > 0 || is_skip);
            let has_left = !is_on_line && (has_left || is_elsewhere);
            pending.extend(program.nodes[node].successors.iter().map(|&next| (next, has_left)));
        }
    }
    found
}

/// Compiled code first moves its parameters to their variables, on no line.
fn past_prologue(program: &Program, entry: NodeId) -> NodeId {
    if program.functions[program.nodes[entry].function].symbol.is_none() {
        return entry;
    }
    let next = |&node: &NodeId| match program.nodes[node].successors[..] {
        [only] if node == entry || program.nodes[node].span.is_none() => Some(only),
        _ => None,
    };
    std::iter::successors(Some(entry), next).take(program.nodes.len()).last().unwrap_or(entry)
}

/// A program that is gaining branches.
pub(super) struct Editor {
    pub parts: Parts,
    pub exact: ExactValues,
    /// The variables whose address the program itself takes.
    addressed: FxHashSet<VariableId>,
    forked: FxHashSet<NodeId>,
    stand_ins: FxHashMap<VariableId, VariableId>,
}

impl Editor {
    pub fn new(program: &Program) -> Self {
        let addressed = program.nodes.values().filter_map(|node| match node.statement {
            Statement::Assign(_, Value::Address(of, _)) => Some(of),
            _ => None,
        });
        let (exact, forked, stand_ins) = Default::default();
        Self {
            addressed: addressed.collect(),
            parts: program.clone().into_parts(),
            exact,
            forked,
            stand_ins,
        }
    }

    /// Starts a branch. The first at a node moves its statement on, and leaves a skip in its place.
    pub fn fork_before(&mut self, node: NodeId, span: Option<Span>) -> Fork<'_> {
        let (parts, addressed) = (&mut self.parts, &self.addressed);
        let function = parts.nodes[node].function;
        if self.forked.insert(node) {
            let moved = parts.nodes.push(parts.nodes[node].clone());
            let fork = &mut parts.nodes[node];
            (fork.statement, fork.successors) = (Statement::Skip, Successors::from_elem(moved, 1));
            if let Ok(position) = parts.certain_stores.binary_search(&node) {
                parts.certain_stores.remove(position);
                parts.certain_stores.push(moved);
            }
            if parts.functions[function].exit == node {
                parts.functions[function].exit = moved;
            }
        }
        let (exact, stand_ins) = (&mut self.exact, &mut self.stand_ins);
        Fork { parts, exact, addressed, function, span, tips: vec![node], stand_ins }
    }
}

/// One branch, which starts just before a node.
pub(super) struct Fork<'p> {
    pub parts: &'p mut Parts,
    pub exact: &'p mut ExactValues,
    pub function: FunctionId,
    pub span: Option<Span>,
    addressed: &'p FxHashSet<VariableId>,
    /// The last nodes of the branch that is being built.
    tips: Vec<NodeId>,
    stand_ins: &'p mut FxHashMap<VariableId, VariableId>,
}

impl Fork<'_> {
    pub fn line(&self) -> u32 {
        self.span.map_or(0, |span| span.line)
    }

    /// Ends the branch.
    pub fn probe(&mut self, pointer: VariableId, exact: Option<Exact>) -> NodeId {
        let probe = self.emit(vec![Statement::Probe(pointer)])[0];
        self.exact.probed.extend(exact.map(|exact| (probe, exact)));
        probe
    }

    /// Taking the address of a register would change the program, so a copy stands in for it.
    pub fn addressable(&mut self, variable: VariableId) -> VariableId {
        let name = self.parts.variables[variable].name.clone();
        self.addressable_as(variable, &name)
    }

    pub fn addressable_as(&mut self, variable: VariableId, name: &str) -> VariableId {
        let original = self.parts.variables[variable].clone();
        let is_register = original.function.is_some() && original.kind == VariableKind::Pointer;
        if !is_register || self.addressed.contains(&variable) {
            return variable;
        }
        let variables = &mut self.parts.variables;
        let copy = *self
            .stand_ins
            .entry(variable)
            .or_insert_with(|| variables.push(Variable { name: format!("{name}'"), ..original }));
        self.emit(vec![Statement::Assign(
            Place::Variable(copy),
            Value::Read(Place::Variable(variable)),
        )]);
        copy
    }

    /// A new variable that holds any one of the values, or with none null.
    pub fn hold(&mut self, values: &[Value]) -> VariableId {
        let temporary = self.parts.variables.push(Variable {
            name: "%query".to_owned(),
            kind: VariableKind::Pointer,
            function: Some(self.function),
            span: None,
        });
        let values = if values.is_empty() { &[Value::Null] } else { values };
        self.emit(
            values
                .iter()
                .map(|&value| Statement::Assign(Place::Variable(temporary), value))
                .collect(),
        );
        temporary
    }

    /// Likewise, where it stands for exactly this value of the source.
    pub fn hold_exactly(&mut self, values: &[Value], exact: Option<Exact>) -> VariableId {
        let holder = self.hold(values);
        self.exact.note(holder, exact);
        holder
    }

    /// A new variable that also leads to the objects in which a pointer's objects lie, which a table
    /// of the lowering gives.
    pub fn with_hosts(&mut self, pointer: VariableId, table: TableId) -> VariableId {
        let both = self.hold(&[Value::Read(Place::Variable(pointer))]);
        let callee = Callee::Virtual { receiver: pointer, table, dispatch: Dispatch::Class };
        let call = Call { callee, arguments: Default::default(), result: Some(both) };
        // With no place it is not listed among the program's calls.
        let span = self.span.take();
        self.emit(vec![Statement::Skip, Statement::Call(Box::new(call))]);
        self.span = span;
        both
    }

    /// Adds statements side by side.
    fn emit(&mut self, statements: Vec<Statement>) -> &[NodeId] {
        let (function, span) = (self.function, self.span);
        let node = |statement| Node { statement, successors: Successors::new(), function, span };
        let nodes =
            Vec::from_iter(statements.into_iter().map(|one| self.parts.nodes.push(node(one))));
        for tip in std::mem::replace(&mut self.tips, nodes) {
            self.parts.nodes[tip].successors.extend(self.tips.iter().copied());
        }
        &self.tips
    }
}
