//! Appends statements to the function being built, keeping constant offsets out of them.

use alias_oracle_model::{
    Call, Callee, Class, ClassId, Dispatch, Filter, FilterId, Function, FunctionId, Layout, Node,
    NodeId, Parts, Place, Span, Statement, Step, Successors, TableId, Value, Variable, VariableId,
    VariableKind,
};

use super::term::Term;
use crate::ir::WORD;

/// The layout that is right for memory of any size and any use.
pub(super) const ONE_CELL: Layout = Layout { words: 1, repeats: true, arrays: Vec::new() };

pub(super) struct Builder {
    pub parts: Parts,
    pub function: FunctionId,
    /// The nodes that the next statement follows.
    pub ends: Successors,
    pub span: Option<Span>,
    /// Whether every statement must lead to its function's exit. With the loop in `<start>` that
    /// puts all code on one cycle, where memory has no order.
    is_unordered: bool,
    /// Without fields every object is one cell, and no pointer takes a step.
    pub has_fields: bool,
}

/// A function whose building is set aside.
pub(super) struct Bookmark(FunctionId, Successors);

impl Builder {
    /// Room for the nodes and variables of so many `instructions` is taken at once, to save moving them.
    pub fn new(is_unordered: bool, has_fields: bool, instructions: usize) -> Self {
        let nodes = Vec::with_capacity(2 * instructions).into();
        let variables = Vec::with_capacity(instructions).into();
        Self {
            parts: Parts { nodes, variables, ..Parts::default() },
            function: FunctionId(0),
            ends: Successors::new(),
            span: None,
            is_unordered,
            has_fields,
        }
    }

    /// Adds a synthetic function with no body yet.
    pub fn declare(&mut self, name: &str, parameters: usize) -> FunctionId {
        let building = std::mem::replace(&mut self.function, self.parts.functions.next_id());
        let span = self.span.take();
        let [entry, exit] = [(); 2].map(|()| self.detached(Statement::Skip));
        let parameters = (0..parameters).map(|_| self.register()).collect();
        let result = Some(self.register());
        (self.function, self.span) = (building, span);
        let (name, symbol, span) = (name.to_owned(), None, None);
        let function =
            Function { name, symbol, parameters, result, entry, exit, span, synthetic: true };
        self.parts.functions.push(function)
    }

    pub fn begin(&mut self, function: FunctionId) {
        let entry = self.parts.functions[function].entry;
        self.resume(Bookmark(function, Successors::from_slice(&[entry])));
        self.leave_if_unordered();
    }

    pub fn suspend(&mut self) -> Bookmark {
        Bookmark(self.function, std::mem::take(&mut self.ends))
    }

    pub fn resume(&mut self, Bookmark(function, ends): Bookmark) {
        (self.function, self.ends, self.span) = (function, ends, None);
    }

    pub fn current(&self) -> &Function {
        &self.parts.functions[self.function]
    }

    pub fn parameters(&self) -> Vec<Term> {
        self.current().parameters.iter().copied().map(Term::of).collect()
    }

    pub fn finish(&mut self, result: Term) {
        if let Some(register) = self.current().result.filter(|_| result != Term::Nothing) {
            self.assign(register, result);
        }
        self.may_leave();
        self.ends.clear();
    }

    /// Adds an edge from here to the function's exit.
    pub fn may_leave(&mut self) {
        self.may_go_to(self.current().exit);
    }

    /// Adds one where a path might otherwise never get there.
    pub fn leave_if_unordered(&mut self) {
        if self.is_unordered {
            self.may_leave();
        }
    }

    pub fn may_go_to(&mut self, target: NodeId) {
        for &end in &self.ends {
            let successors = &mut self.parts.nodes[end].successors;
            if successors.last() != Some(&target) {
                successors.push(target);
            }
        }
    }

    pub fn detached(&mut self, statement: Statement) -> NodeId {
        let (function, span) = (self.function, self.span);
        self.parts.nodes.push(Node { statement, successors: Successors::new(), function, span })
    }

    pub fn emit(&mut self, statement: Statement) -> NodeId {
        let node = self.detached(statement);
        self.may_go_to(node);
        self.ends = Successors::from_slice(&[node]);
        node
    }

    /// A place from which alternatives start.
    pub fn fork(&mut self) -> Successors {
        if self.ends.len() != 1 {
            self.emit(Statement::Skip);
        }
        self.ends.clone()
    }

    /// Goes back to the head of a loop, and on from there.
    pub fn repeat_from(&mut self, head: NodeId) {
        self.may_go_to(head);
        self.ends = Successors::from_slice(&[head]);
    }

    /// Statements that run once or more.
    pub fn repeatedly(&mut self, body: impl FnOnce(&mut Self)) {
        let head = self.emit(Statement::Skip);
        body(self);
        self.may_go_to(head);
    }

    pub fn variable(&mut self, name: &str, kind: VariableKind, is_local: bool) -> VariableId {
        let function = is_local.then_some(self.function);
        self.parts.variables.push(Variable { name: name.to_owned(), kind, function, span: None })
    }

    pub fn temporary(&mut self, kind: VariableKind) -> VariableId {
        let name = ["%", itoa::Buffer::new().format(self.parts.variables.len())].concat();
        let function = Some(self.function);
        self.parts.variables.push(Variable { name, kind, function, span: None })
    }

    pub fn register(&mut self) -> VariableId {
        self.temporary(VariableKind::Pointer)
    }

    pub fn class(&mut self, name: &str, layout: Layout, outside: bool) -> ClassId {
        let layout = if self.has_fields { layout } else { ONE_CELL };
        self.parts.classes.push(Class { name: name.to_owned(), layout, outside })
    }

    /// A global that collects all that is stored at any offset from it.
    pub fn cell(&mut self, name: &str, outside: bool) -> VariableId {
        let class = self.class(name, ONE_CELL, outside);
        self.variable(name, VariableKind::Object(class), false)
    }

    pub fn class_of(&self, variable: VariableId) -> Option<ClassId> {
        match self.parts.variables[variable].kind {
            VariableKind::Object(class) => Some(class),
            VariableKind::Pointer => None,
        }
    }

    pub fn layout_of(&self, variable: VariableId) -> &Layout {
        static ONE_WORD: Layout = Layout::flat(1);
        self.class_of(variable).map_or(&ONE_WORD, |class| &self.parts.classes[class].layout)
    }

    pub fn compute(&mut self, value: Value) -> Term {
        let register = self.register();
        self.emit(Statement::Assign(Place::Variable(register), value));
        Term::of(register)
    }

    pub fn read(&mut self, variable: VariableId) -> Term {
        self.compute(Value::Read(Place::Variable(variable)))
    }

    /// Replaces what a pointer variable holds.
    pub fn assign(&mut self, variable: VariableId, term: Term) {
        let value = self.value(term);
        self.emit(Statement::Assign(Place::Variable(variable), value));
    }

    /// Adds to what a register may hold.
    pub fn include(&mut self, register: VariableId, term: Term) {
        if term != Term::Nothing {
            let fork = self.fork();
            self.assign(register, term);
            self.ends.extend(fork);
        }
    }

    pub fn in_register(&mut self, term: Term) -> Option<VariableId> {
        match self.value(term) {
            Value::Null => None,
            Value::Read(Place::Variable(register)) => Some(register),
            value => {
                let computed = self.compute(value);
                self.in_register(computed)
            }
        }
    }

    /// Likewise, with a register that is always null for nothing.
    pub fn in_some_register(&mut self, term: Term) -> VariableId {
        self.in_register(term).unwrap_or_else(|| self.register())
    }

    pub fn shift(&mut self, term: Term, step: Step) -> Term {
        match term {
            Term::Nothing | Term::Function(_) => term,
            _ if !self.has_fields => term,
            _ => {
                let base = self.in_some_register(term);
                self.compute(Value::Shift(base, step))
            }
        }
    }

    pub fn anywhere(&mut self, term: Term) -> Term {
        match term {
            Term::Object(object, _) if self.layout_of(object).words <= 1 => Term::Object(object, 0),
            Term::Object(object, _) => self.shift(Term::Object(object, 0), Step::Anywhere),
            Term::Register { base, .. } => self.shift(Term::of(base), Step::Anywhere),
            Term::Nothing | Term::Function(_) => term,
        }
    }

    /// A number that is computed from these: it may be, or help to rebuild, a pointer to any part of
    /// their objects.
    pub fn computed_from(&mut self, terms: &[Term]) -> Term {
        let mixed = self.either(terms);
        self.anywhere(mixed)
    }

    pub fn load(&mut self, address: Term) -> Term {
        self.place(address).map_or(Term::Nothing, |place| self.compute(Value::Read(place)))
    }

    /// Adds to what a word may hold. Nothing is killed, so storing nothing does nothing.
    pub fn store(&mut self, address: Term, term: Term) {
        if term != Term::Nothing {
            self.write(address, term);
        }
    }

    /// The statement of a store, even of nothing, unless the address has no word.
    pub fn write(&mut self, address: Term, term: Term) -> Option<NodeId> {
        let place = match self.place(address)? {
            Place::Variable(_) => Place::Indirect(self.in_some_register(address), 0),
            place => place,
        };
        let value = self.value(term);
        Some(self.emit(Statement::Assign(place, value)))
    }

    /// Any one of the terms.
    pub fn either(&mut self, terms: &[Term]) -> Term {
        let mut terms = Vec::from_iter(terms.iter().copied().filter(|&term| term != Term::Nothing));
        terms.dedup();
        if terms.len() <= 1 {
            return terms.pop().unwrap_or_default();
        }
        let (chosen, fork) = (self.register(), self.fork());
        let mut ends = Successors::new();
        for term in terms {
            self.ends = fork.clone();
            self.assign(chosen, term);
            ends.append(&mut self.ends);
        }
        self.ends = ends;
        Term::of(chosen)
    }

    pub fn call(
        &mut self,
        callee: Callee,
        arguments: &[Term],
        result: Option<VariableId>,
    ) -> NodeId {
        let arguments = arguments.iter().map(|&argument| self.in_register(argument)).collect();
        if !matches!(callee, Callee::Direct(_)) {
            self.leave_if_unordered();
        }
        self.emit(Statement::Call(Box::new(Call { callee, arguments, result })))
    }

    /// Calls a function by name, and gives what it returns.
    pub fn call_for_result(&mut self, function: FunctionId, arguments: &[Term]) -> Term {
        let result = self.register();
        self.call(Callee::Direct(function), arguments, Some(result));
        Term::of(result)
    }

    /// A filter that lets nothing through yet. Its classes are known only when all else has been lowered.
    pub fn new_filter(&mut self, dispatch: Dispatch) -> FilterId {
        self.parts.filters.push(Filter { dispatch, ..Filter::default() })
    }

    pub fn let_through(&mut self, filter: FilterId, classes: impl IntoIterator<Item = ClassId>) {
        self.parts.filters[filter].classes.extend(classes);
    }

    /// Puts the classes of each filter in the order that the model asks for.
    pub fn sort_filters(&mut self) {
        for filter in self.parts.filters.values_mut() {
            filter.classes.sort_unstable();
            filter.classes.dedup();
        }
    }

    pub fn filter(&mut self, pointer: Term, filter: FilterId) -> Term {
        let register = self.in_register(pointer);
        register.map_or(Term::Nothing, |register| self.compute(Value::Filter(register, filter)))
    }

    /// Looks up something for each class that a pointer may have, by a virtual call. It may find no
    /// target, and has no place, so it is not listed among the program's calls.
    pub fn look_up_by_class(&mut self, pointer: Term) -> (NodeId, Term) {
        let (span, receiver, result) =
            (self.span.take(), self.in_some_register(pointer), self.register());
        let bypass = self.fork();
        let callee = Callee::Virtual { receiver, table: TableId(0), dispatch: Dispatch::Class };
        let node = self.call(callee, &[], Some(result));
        self.ends.extend(bypass);
        self.span = span;
        (node, Term::of(result))
    }

    /// A function of one parameter for the table of [`Self::look_up_by_class`].
    pub fn define(&mut self, name: &str, result: impl FnOnce(&mut Self) -> Term) -> FunctionId {
        let function = self.declare(name, 1);
        self.begin(function);
        let result = result(self);
        self.finish(result);
        function
    }

    /// A virtual call's table is known only when all else has been lowered.
    pub fn set_table(&mut self, call: NodeId, id: TableId) {
        if let Statement::Call(call) = &mut self.parts.nodes[call].statement
            && let Callee::Virtual { table, .. } = &mut call.callee
        {
            *table = id;
        }
    }

    /// The right side that gives a term. It may need statements before it.
    pub fn value(&mut self, term: Term) -> Value {
        let settled = match term {
            Term::Nothing => return Value::Null,
            Term::Function(function) => return Value::Function(function),
            Term::Object(object, bytes) => {
                let (layout, word) = (self.layout_of(object), bytes.div_euclid(WORD as i64));
                let word = if layout.repeats { word.rem_euclid(layout.words.into()) } else { word };
                if (0..layout.words.max(1).into()).contains(&word) {
                    return Value::Address(object, word as u32);
                }
                self.anywhere(term)
            }
            Term::Register { base, .. } if !self.has_fields => {
                return Value::Read(Place::Variable(base));
            }
            Term::Register { base, bytes, slack } => {
                let into_word = bytes.rem_euclid(WORD as i64);
                match i32::try_from(bytes.div_euclid(WORD as i64)) {
                    Ok(_) if into_word + i64::from(slack) >= WORD as i64 => {
                        let first = Term::of(base).member(bytes - into_word);
                        self.either(&[first, first.member(WORD as i64)])
                    }
                    Ok(0) => return Value::Read(Place::Variable(base)),
                    Ok(words) => return Value::Shift(base, Step::Field(words)),
                    Err(_) => self.anywhere(term),
                }
            }
        };
        self.value(settled)
    }

    fn place(&mut self, address: Term) -> Option<Place> {
        match self.value(address) {
            Value::Read(Place::Variable(base)) => Some(Place::Indirect(base, 0)),
            Value::Shift(base, Step::Field(words)) => Some(Place::Indirect(base, words)),
            Value::Address(variable, _) if self.class_of(variable).is_none() => {
                Some(Place::Variable(variable))
            }
            Value::Address(object, word) if word < self.layout_of(object).words => {
                Some(Place::Member(object, word))
            }
            _ => None,
        }
    }
}
