//! One function while it is lowered: its graph, its variables and its temporaries.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::smallvec;

use super::order::{Order, OtherOrders};
use super::scopes::{Point, Scopes};
use super::survey::{Effects, Survey};
use super::types::Ty;
use super::{File, FunctionDefinition, Lowering};
use crate::syntax::{self, Language, Position};
use alias_oracle_model::diagnostic::{Cause, Diagnostic, Result};
use alias_oracle_model::{
    ClassId, FunctionId, Node, NodeId, Place, SiteId, Statement, Value, Variable, VariableId,
    VariableKind,
};

/// Edges that wait for their target: each is a node and an index into its successors.
pub(super) type Edges = Vec<(NodeId, usize)>;

#[derive(Default)]
pub(super) struct Loop {
    pub breaks: Edges,
    pub continues: Edges,
}

pub(super) struct Goto<'a> {
    pub label: &'a str,
    pub edges: Edges,
    pub from: Point,
    pub at: Position,
}

pub(super) struct Body<'l, 'a> {
    pub program: &'l mut Lowering<'a>,
    pub file: File<'a>,
    function: FunctionId,
    /// In a method, its class and its `this`.
    pub this: Option<(ClassId, VariableId)>,
    /// Unless the function is void.
    pub result: Option<(VariableId, Ty)>,
    pub scopes: Scopes<'a>,
    survey: Survey<'a>,
    /// The locals that are not registers.
    in_memory: FxHashSet<VariableId>,
    temporaries: usize,
    /// The place of the nodes that are emitted now.
    pub at: Position,
    /// The edges to the next node.
    pub frontier: Edges,
    returns: Edges,
    pub loops: Vec<Loop>,
    pub labels: FxHashMap<&'a str, (NodeId, Point)>,
    pub gotos: Vec<Goto<'a>>,
    pub order: Order,
    pub other_orders: OtherOrders,
    /// The site of each `new` in the current full expression, which all its orders share.
    pub sites: FxHashMap<*const syntax::Expression, SiteId>,
}

impl<'l, 'a> Body<'l, 'a> {
    pub fn new(
        program: &'l mut Lowering<'a>,
        file: File<'a>,
        function: FunctionId,
        survey: Survey<'a>,
    ) -> Self {
        let order =
            if let super::Meaning::InOrder(order) = program.meaning { order } else { Order::Own };
        let mut body = Self {
            program,
            file,
            function,
            this: None,
            result: None,
            scopes: Scopes::default(),
            survey,
            in_memory: FxHashSet::default(),
            temporaries: 0,
            at: Position::default(),
            frontier: Edges::new(),
            returns: Edges::new(),
            loops: Vec::new(),
            labels: FxHashMap::default(),
            gotos: Vec::new(),
            order,
            other_orders: OtherOrders::new(),
            sites: FxHashMap::default(),
        };
        body.program.parts.functions[function].entry = body.emit(Statement::Skip);
        body
    }

    pub fn lower_function(
        program: &'l mut Lowering<'a>,
        definition: &FunctionDefinition<'a>,
    ) -> Result {
        let &FunctionDefinition { id, file, syntax, class } = definition;
        let mut survey = Survey::default();
        survey.block(&syntax.body, 0)?;
        let mut body = Self::new(program, file, id, survey);
        let mut parameters = Vec::new();
        if let Some(class) = class {
            let this = body.add_local("this".to_owned(), VariableKind::Pointer, syntax.at);
            body.this = Some((class, this));
            parameters.push(this);
        }
        for parameter in &syntax.parameters {
            parameters.push(body.parameter(parameter)?);
        }
        if syntax.result != syntax::Type::Void {
            let ty = body.program.resolve(file, &syntax.result, syntax.at)?;
            body.result = Some((body.add_register("%result".to_owned()), ty));
        }
        body.program.parts.functions[id].parameters = parameters;
        // The parameters and the outermost block are one scope.
        syntax.body.iter().try_for_each(|statement| body.statement(statement))?;
        body.finish()
    }

    /// The register that receives the argument.
    fn parameter(&mut self, parameter: &'a syntax::Variable) -> Result<VariableId> {
        if parameter.initialiser.is_some() {
            return Err(Diagnostic::outside(parameter.at, "a default argument"));
        }
        if parameter.name.is_empty() {
            return Ok(self.temporary());
        }
        let (variable, _) = self.declare(parameter)?;
        if self.is_register(variable) {
            return Ok(variable);
        }
        let argument = self.temporary();
        self.at = parameter.at;
        self.emit(Statement::Assign(Place::Variable(variable), read(argument)));
        Ok(argument)
    }

    pub fn finish(mut self) -> Result {
        for Goto { label, edges, from, at } in std::mem::take(&mut self.gotos) {
            let Some(&(target, to)) = self.labels.get(label) else {
                return Err(Diagnostic::new(
                    Cause::UnknownName,
                    at,
                    format!("unknown label `{label}`"),
                ));
            };
            if let Some(crossed) = self.scopes.crossed(from, to) {
                let Variable { name, kind, .. } = self.variable(crossed);
                let jump = format!("a `goto` into the scope of `{name}`");
                // C++ allows it for an object with no virtual method and no initialiser.
                return Err(match kind {
                    VariableKind::Object(_) => Diagnostic::outside(at, jump),
                    VariableKind::Pointer => {
                        Diagnostic::ill_typed(at, jump + " skips its initialiser")
                    }
                });
            }
            self.connect(edges, target);
        }
        self.frontier.append(&mut self.returns);
        self.at = Position::default();
        let exit = self.emit_branch(Statement::Skip, 0);
        let function = &mut self.program.parts.functions[self.function];
        (function.exit, function.result) = (exit, self.result.map(|(result, _)| result));
        Ok(())
    }

    /// Adds a node after the frontier, and leaves its edges to the caller.
    pub fn emit_branch(&mut self, statement: Statement, successors: usize) -> NodeId {
        let nodes = &mut self.program.parts.nodes;
        let successors = smallvec![nodes.next_id(); successors];
        let span = self.file.span(self.at);
        let node = nodes.push(Node { statement, successors, function: self.function, span });
        for (source, index) in self.frontier.drain(..) {
            nodes[source].successors[index] = node;
        }
        node
    }

    pub fn emit(&mut self, statement: Statement) -> NodeId {
        let node = self.emit_branch(statement, 1);
        self.frontier.push((node, 0));
        node
    }

    pub fn connect(&mut self, edges: Edges, target: NodeId) {
        for (source, index) in edges {
            self.program.parts.nodes[source].successors[index] = target;
        }
    }

    /// Sends the frontier to the exit.
    pub fn leave(&mut self) {
        self.returns.append(&mut self.frontier);
    }

    pub fn variable(&self, id: VariableId) -> &Variable {
        &self.program.variables[id.0 as usize]
    }

    fn add_local(&mut self, name: String, kind: VariableKind, at: Position) -> VariableId {
        let (function, span) = (Some(self.function), self.file.span(at));
        self.program.add_variable(Variable { name, kind, function, span })
    }

    /// No source name starts with the `%` that these names do.
    fn add_register(&mut self, name: String) -> VariableId {
        self.add_local(name, VariableKind::Pointer, Position::default())
    }

    pub fn temporary(&mut self) -> VariableId {
        self.temporaries += 1;
        self.add_register(format!("%{}", self.temporaries))
    }

    /// Brings a local or a parameter into scope.
    pub fn declare(&mut self, local: &'a syntax::Variable) -> Result<(VariableId, Ty)> {
        let (ty, kind) = self.program.resolve_variable(self.file, local)?;
        let variable = self.add_local(local.name.clone(), kind, local.at);
        if self.survey.address_taken.contains(&*local.name) {
            self.in_memory.insert(variable);
        }
        let may_hide = self.program.language == Language::Cpp;
        if !self.scopes.declare(&local.name, variable, ty, may_hide) {
            return Err(Diagnostic::declared_twice(local.at, &local.name));
        }
        Ok((variable, ty))
    }

    fn is_register(&self, variable: VariableId) -> bool {
        self.variable(variable).function.is_some() && !self.in_memory.contains(&variable)
    }

    /// A variable that holds the value now.
    pub fn hold(&mut self, value: Value) -> VariableId {
        if let Value::Read(Place::Variable(variable)) = value { variable } else { self.copy(value) }
    }

    /// A variable that holds the value now, and still will after code with these effects.
    pub fn hold_through(&mut self, value: Value, later: Effects) -> VariableId {
        match value {
            Value::Read(Place::Variable(variable)) if self.survives(variable, later) => variable,
            _ => self.copy(value),
        }
    }

    pub fn survives(&self, variable: VariableId, later: Effects) -> bool {
        match later {
            Effects::None => true,
            Effects::Memory => self.is_register(variable),
            Effects::Anything => self.variable(variable).name.starts_with('%'),
        }
    }

    fn copy(&mut self, value: Value) -> VariableId {
        let temporary = self.temporary();
        self.emit(Statement::Assign(Place::Variable(temporary), value));
        temporary
    }

    /// Emits `place = value`. A register takes the result of a call with no temporary between.
    pub fn store(&mut self, place: Place, value: Value) {
        let newest = VariableId(self.program.variables.len().saturating_sub(1) as u32);
        if let (Place::Variable(target), &[(last, _)]) = (place, &self.frontier[..])
            && value == read(newest)
            && self.is_register(target)
            && self.variable(newest).name.starts_with('%')
            && let Statement::Call(call) = &mut self.program.parts.nodes[last].statement
            && call.result == Some(newest)
        {
            call.result = Some(target);
            self.program.variables.pop();
            self.temporaries -= 1;
        } else {
            self.emit(Statement::Assign(place, value));
        }
    }
}

pub(super) fn read(variable: VariableId) -> Value {
    Value::Read(Place::Variable(variable))
}
