//! Puts a program together, one statement after another.

use alias_oracle_model::{
    Class, ClassId, Function, FunctionId, Layout, Node, NodeId, Parts, Place, Program, Site,
    Statement, Successors, Value, Variable, VariableId, VariableKind,
};

/// How many classes there are. Each has two words.
pub(super) const CLASSES: usize = 3;

pub(super) struct Builder {
    pub parts: Parts,
    /// The function being written.
    pub function: FunctionId,
    /// The nodes that lead to the next one written.
    pub open: Vec<NodeId>,
}

impl Builder {
    pub fn new() -> Self {
        let class = |n| Class { name: format!("C{n}"), layout: Layout::flat(2), outside: false };
        let (classes, entries) = ((0..CLASSES).map(class).collect(), vec![super::MAIN]);
        let parts = Parts { classes, entries, ..Parts::default() };
        Self { parts, function: super::MAIN, open: Vec::new() }
    }

    /// A function of two parameters, which returns the second as it then is.
    pub fn declare_function(&mut self) -> FunctionId {
        self.function = self.parts.functions.next_id();
        let parameters = vec![self.local("this"), self.local("r")];
        let [entry, exit] = [(); 2].map(|()| self.node(Statement::Skip));
        self.parts.functions.push(Function {
            name: match self.function {
                super::MAIN => "main".to_owned(),
                FunctionId(number) => format!("f{number}"),
            },
            symbol: None,
            result: Some(parameters[1]),
            parameters,
            entry,
            exit,
            span: None,
            synthetic: false,
        })
    }

    /// The register that the present function is given, and returns.
    pub fn register(&self) -> VariableId {
        self.parts.functions[self.function].parameters[1]
    }

    pub fn global(&mut self, stem: &str) -> VariableId {
        self.variable(stem, None)
    }

    pub fn local(&mut self, stem: &str) -> VariableId {
        self.variable(stem, Some(self.function))
    }

    /// An allocation at a new site.
    pub fn allocation(&mut self, class: ClassId) -> Value {
        Value::New(self.parts.sites.push(Site { class, span: None }))
    }

    pub fn begin(&mut self, function: FunctionId) {
        (self.function, self.open) = (function, vec![self.parts.functions[function].entry]);
    }

    pub fn emit(&mut self, statement: Statement) -> NodeId {
        let node = self.node(statement);
        self.go_to(node);
        self.open.push(node);
        node
    }

    pub fn assign(&mut self, place: Place, value: Value) {
        self.emit(Statement::Assign(place, value));
    }

    pub fn set(&mut self, variable: VariableId, value: Value) {
        self.assign(Place::Variable(variable), value);
    }

    pub fn go_to(&mut self, to: NodeId) {
        self.open.drain(..).for_each(|from| self.parts.nodes[from].successors.push(to));
    }

    pub fn leave(&mut self) {
        self.go_to(self.parts.functions[self.function].exit);
    }

    pub fn finish(self) -> Program {
        Program::new(self.parts).expect("the generator keeps the rules of the model")
    }

    fn variable(&mut self, stem: &str, function: Option<FunctionId>) -> VariableId {
        let (name, kind) = (format!("{stem}{}", self.parts.variables.len()), VariableKind::Pointer);
        self.parts.variables.push(Variable { name, kind, function, span: None })
    }

    fn node(&mut self, statement: Statement) -> NodeId {
        let (successors, function) = (Successors::new(), self.function);
        self.parts.nodes.push(Node { statement, successors, function, span: None })
    }
}
