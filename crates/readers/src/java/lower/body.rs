//! One function while it is lowered: its graph and its statements.

use std::mem::{replace, take};

use smallvec::smallvec;

use super::{Lowering, Task};
use crate::java::code::{self, Expression, Kind, StatementKind};
use crate::java::world::{Local, MethodId, OBJECT, Role, Ty};
use crate::syntax::Position;
use alias_oracle_model::{
    Call, Callee, ClassId, FunctionId, Node, NodeId, Place, Site, Statement, Step, Value, Variable,
    VariableId, VariableKind,
};

/// Edges that wait for their target: each is a node and an index into its successors.
pub(super) type Edges = Vec<(NodeId, usize)>;

#[derive(Default)]
struct Loop {
    breaks: Edges,
    continues: Edges,
}

pub(super) struct Body<'l, 'w> {
    pub program: &'l mut Lowering<'w>,
    function: FunctionId,
    /// The class whose code it is, and whose initialisation has therefore begun.
    pub class: ClassId,
    /// The register of each local that holds a reference.
    pub registers: Vec<Option<VariableId>>,
    pub locals: &'w [Local],
    result: Option<VariableId>,
    temporaries: usize,
    /// The place of the nodes that are emitted now.
    pub at: Position,
    /// The edges to the next node.
    pub frontier: Edges,
    returns: Edges,
    loops: Vec<Loop>,
}

impl<'l, 'w> Body<'l, 'w> {
    fn new(program: &'l mut Lowering<'w>, function: FunctionId, class: ClassId) -> Self {
        let (registers, locals, result, temporaries, at, frontier, returns, loops) =
            Default::default();
        let mut body = Self {
            program,
            function,
            class,
            registers,
            locals,
            result,
            temporaries,
            at,
            frontier,
            returns,
            loops,
        };
        body.program.parts.functions[function].entry = body.emit(Statement::Skip);
        body
    }

    fn finish(mut self) {
        self.frontier.append(&mut self.returns);
        self.at = Position::default();
        let exit = self.emit_branch(Statement::Skip, 0);
        let function = &mut self.program.parts.functions[self.function];
        (function.exit, function.result) = (exit, self.result);
    }

    pub fn method(program: &'l mut Lowering<'w>, function: FunctionId, id: MethodId) {
        let method = &program.world.methods[id];
        let mut body = Self::new(program, function, method.owner);
        body.locals = &method.locals;
        for Local { name, ty, at, .. } in &method.locals {
            let register = ty.is_reference().then(|| body.add_register(name.clone(), *at));
            body.registers.push(register);
        }
        let parameters = body.registers[..method.arity].iter().flatten().copied().collect();
        body.program.parts.functions[function].parameters = parameters;
        if method.result.is_reference() {
            body.result = Some(body.add_register("%result".to_owned(), Position::default()));
        }
        body.block(&method.body);
        body.finish();
    }

    /// `if (begun == null) { begun = something; those above; its own code; }`
    pub fn initialisation(program: &'l mut Lowering<'w>, function: FunctionId, class: ClassId) {
        let world = program.world;
        let name = format!("%{}", world.classes[class].name);
        let begun = program.add_global(name, VariableKind::Pointer, None);
        let mut body = Self::new(program, function, OBJECT);
        (body.frontier, body.returns) = body.two_way(Statement::Test(begun, None));
        let something = Value::Address(body.program.strings(), 0);
        body.emit(Statement::Assign(Place::Variable(begun), something));
        for earlier in world.initialised_before(class) {
            body.initialise_regardless(earlier);
        }
        if let Some(code) = world.classes[class].static_initialiser {
            let callee = Callee::Direct(body.program.function(code));
            body.emit_call(callee, Vec::new(), None);
        }
        body.finish();
    }

    /// Calls one of the entries, as the JVM calls `main`.
    pub fn start(program: &'l mut Lowering<'w>, function: FunctionId, entries: &[MethodId]) {
        let world = program.world;
        let mut body = Self::new(program, function, OBJECT);
        let choice = body.emit_branch(Statement::Skip, entries.len());
        for (index, &entry) in entries.iter().enumerate() {
            body.frontier.push((choice, index));
            let method = &world.methods[entry];
            body.initialise_regardless(method.owner);
            let mut arguments = Vec::new();
            if let ([Ty::Class(class)], true) = (&method.parameters[..], world.is_main(entry)) {
                let array = body.allocate(*class, Position::default());
                let array = body.copy(array);
                let (element, text) = (body.element(array), body.program.strings());
                body.emit(Statement::Assign(element, Value::Address(text, 0)));
                arguments.push(Some(array));
            }
            let callee = Callee::Direct(body.program.function(entry));
            body.emit_call(callee, arguments, None);
            body.returns.append(&mut body.frontier);
        }
        body.finish();
    }

    /// A use of a class initialises it (language specification, 12.4.1). Once a class has begun, so
    /// have its superclasses, but its interfaces may not have.
    pub fn initialise(&mut self, class: ClassId) {
        let world = self.program.world;
        let implies = |begun| !world.classes[class].is_interface && world.is_subclass(begun, class);
        let is_own = class == self.class && self.is_static();
        if !(is_own || implies(self.class) || self.program.first_class.is_some_and(implies)) {
            self.initialise_regardless(class);
        }
    }

    fn is_static(&self) -> bool {
        self.locals.first().is_none_or(|local| local.name != "this")
    }

    fn initialise_regardless(&mut self, class: ClassId) {
        if self.program.needs_initialising(class) {
            let callee = Callee::Direct(self.program.function_for(Task::Initialise(class)));
            self.emit_call(callee, Vec::new(), None);
        }
    }

    /// Adds a node after the frontier, and leaves its edges to the caller.
    fn emit_branch(&mut self, statement: Statement, successors: usize) -> NodeId {
        let span = self.program.world.span(self.class, self.at);
        let nodes = &mut self.program.parts.nodes;
        let successors = smallvec![nodes.next_id(); successors];
        let node = nodes.push(Node { statement, successors, function: self.function, span });
        let edges = take(&mut self.frontier);
        self.connect(edges, node);
        node
    }

    pub fn emit(&mut self, statement: Statement) -> NodeId {
        let node = self.emit_branch(statement, 1);
        self.frontier.push((node, 0));
        node
    }

    pub fn emit_call(
        &mut self,
        callee: Callee,
        arguments: Vec<Option<VariableId>>,
        result: Option<VariableId>,
    ) {
        self.emit(Statement::Call(Box::new(Call { callee, arguments, result })));
    }

    pub fn two_way(&mut self, statement: Statement) -> (Edges, Edges) {
        let node = self.emit_branch(statement, 2);
        (vec![(node, 0)], vec![(node, 1)])
    }

    pub fn connect(&mut self, edges: Edges, target: NodeId) {
        for (source, index) in edges {
            self.program.parts.nodes[source].successors[index] = target;
        }
    }

    fn add_register(&mut self, name: String, at: Position) -> VariableId {
        let (function, span) = (Some(self.function), self.program.world.span(self.class, at));
        let variable = Variable { name, kind: VariableKind::Pointer, function, span };
        self.program.parts.variables.push(variable)
    }

    pub fn temporary(&mut self) -> VariableId {
        self.temporaries += 1;
        self.add_register(format!("%{}", self.temporaries), Position::default())
    }

    pub fn copy(&mut self, value: Value) -> VariableId {
        let temporary = self.temporary();
        self.emit(Statement::Assign(Place::Variable(temporary), value));
        temporary
    }

    pub fn allocate(&mut self, class: ClassId, at: Position) -> Value {
        let span = self.program.world.span(self.class, at);
        Value::New(self.program.parts.sites.push(Site { class, span }))
    }

    /// Any element of an array.
    pub fn element(&mut self, array: VariableId) -> Place {
        Place::Indirect(self.copy(Value::Shift(array, Step::Index(1))), 0)
    }

    fn block(&mut self, block: &[code::Statement]) {
        block.iter().for_each(|statement| self.statement(statement));
    }

    fn statement(&mut self, statement: &code::Statement) {
        self.at = statement.at;
        match &statement.kind {
            StatementKind::Evaluate(expression) => {
                let next = self.program.parts.nodes.next_id();
                self.discard(expression);
                // A query may ask about any line that has code.
                if self.program.parts.nodes.next_id() == next {
                    self.emit(Statement::Skip);
                }
            }
            StatementKind::If(condition, then, otherwise) => {
                let (holds, fails) = self.condition(condition);
                self.frontier = holds;
                self.block(then);
                let after_then = replace(&mut self.frontier, fails);
                self.block(otherwise);
                self.frontier.extend(after_then);
            }
            StatementKind::Loop { condition, tests_first, body, step } => {
                self.repeat(condition, *tests_first, body, step);
            }
            StatementKind::Break | StatementKind::Continue => {
                let innermost = self.loops.last_mut().expect("a checked jump is in a loop");
                match statement.kind {
                    StatementKind::Break => innermost.breaks.append(&mut self.frontier),
                    _ => innermost.continues.append(&mut self.frontier),
                }
            }
            StatementKind::Return(value) => {
                let value = value.as_ref().map(|value| self.value(value));
                self.emit(match self.result.zip(value) {
                    Some((result, value)) => Statement::Assign(Place::Variable(result), value),
                    None => Statement::Skip,
                });
                self.returns.append(&mut self.frontier);
            }
        }
    }

    fn repeat(
        &mut self,
        condition: &Expression,
        tests_first: bool,
        body: &[code::Statement],
        step: &[code::Statement],
    ) {
        let (at, head) = (self.at, self.emit(Statement::Skip));
        let mut exits = Edges::new();
        if tests_first {
            (self.frontier, exits) = self.condition(condition);
        }
        self.loops.push(Loop::default());
        self.block(body);
        let Loop { breaks, continues } = self.loops.pop().unwrap_or_default();
        self.frontier.extend(continues);
        self.block(step);
        if !tests_first {
            self.at = at;
            (self.frontier, exits) = self.condition(condition);
        }
        let back = replace(&mut self.frontier, exits);
        self.connect(back, head);
        self.frontier.extend(breaks);
    }

    /// The edges on which it holds, and those on which it fails. It leaves the frontier empty.
    pub fn condition(&mut self, condition: &Expression) -> (Edges, Edges) {
        match &*condition.kind {
            Kind::Number(0) => (Edges::new(), take(&mut self.frontier)),
            Kind::Number(_) => (take(&mut self.frontier), Edges::new()),
            Kind::Choose(first, then, otherwise) => {
                let (holds, fails) = self.condition(first);
                self.frontier = holds;
                let (mut holds, mut fails_later) = self.condition(then);
                self.frontier = fails;
                let other = self.condition(otherwise);
                holds.extend(other.0);
                fails_later.extend(other.1);
                (holds, fails_later)
            }
            Kind::Same(left, right) => {
                let test = match (self.argument(left), self.argument(right)) {
                    (Some(left), right) => Statement::Test(left, right),
                    (None, Some(right)) => Statement::Test(right, None),
                    (None, None) => return (take(&mut self.frontier), Edges::new()),
                };
                self.two_way(test)
            }
            _ => {
                self.discard(condition);
                self.two_way(Statement::Skip)
            }
        }
    }

    /// Whether a call of the method needs no node.
    pub fn is_idle(&self, method: MethodId) -> bool {
        let found = &self.program.world.methods[method];
        found.role == Role::Nondet || self.program.does_nothing(method)
    }
}
