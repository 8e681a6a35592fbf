//! The code of a program whose runs are strict, as those of the small language are.

use alias_oracle_model::{
    Callee, FunctionId, NodeId, Place, Program, Span, Statement, Step, Table, Value, VariableId,
    VariableKind,
};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Action, Block, Entered, Function, Move, Operand, Path, Prover, WORD};

impl Prover {
    /// Each statement must do just what the source does, which is untrue of a model of compiled code.
    pub fn of_model(program: &Program) -> Self {
        let mut prover = Self::default();
        prover.code.functions.resize_with(program.functions.len(), Function::default);
        prover.functions.extend(program.functions.ids().map(|id| (id, id.0 as usize)));
        let mut builder = Builder { prover, function: FunctionId(0), span: None };
        builder.declare_variables(program);
        builder.add_statements(program);
        let mut prover = builder.prover;

        let addressed = program.nodes.values().filter_map(|node| match node.statement {
            Statement::Assign(_, Value::Function(function)) => Some(function),
            _ => None,
        });
        let methods = program.dispatch_tables.values().flatten().map(|entry| entry.1);
        for function in addressed.chain(methods).chain(program.entries.iter().copied()) {
            prover.code.functions[function.0 as usize].entered = Entered::AnyTime;
        }
        prover
    }
}

struct Builder {
    prover: Prover,
    function: FunctionId,
    span: Option<Span>,
}

impl Builder {
    fn body(&mut self) -> &mut Function {
        &mut self.prover.code.functions[self.function.0 as usize]
    }

    fn emit(&mut self, action: Action) -> Operand {
        let (span, actions) = (self.span, &mut self.body().actions);
        actions.push((action, span));
        Operand::Result(actions.len() - 1)
    }

    /// Starts each function's first block with its locals and parameters.
    fn declare_variables(&mut self, program: &Program) {
        let addressed =
            FxHashSet::from_iter(program.nodes.values().filter_map(|node| match node.statement {
                Statement::Assign(_, Value::Address(variable, _)) => Some(variable),
                _ => None,
            }));
        for (id, variable) in program.variables.iter() {
            let address = variable.function.map_or(Operand::Global(id.0 as usize, 0), |function| {
                let is_private = variable.kind == VariableKind::Pointer && !addressed.contains(&id);
                self.function = function;
                self.emit(Action::Allocate { is_private })
            });
            self.prover.addresses.insert(id, address);
        }
        for (id, function) in program.functions.iter() {
            self.function = id;
            for (position, &parameter) in function.parameters.iter().enumerate() {
                let given = self.emit(Action::Parameter(position));
                self.store(Place::Variable(parameter), given);
            }
            let body = self.body();
            body.blocks.push(Block { actions: 0..body.actions.len(), successors: Vec::new() });
        }
    }

    /// Gives a block to each row of nodes with no way in or out between them.
    fn add_statements(&mut self, program: &Program) {
        let mut ways_in = Table::<NodeId, usize>::from(vec![0; program.nodes.len()]);
        for node in program.nodes.values() {
            // The target of a branch starts a block, as one with two ways in does.
            let weight = if node.successors.len() == 1 { 1 } else { 2 };
            node.successors.iter().for_each(|&next| ways_in[next] += weight);
        }
        let goes_on = |&node: &NodeId| match program.nodes[node].successors[..] {
            [only] if ways_in[only] == 1 => Some(only),
            _ => None,
        };
        let (mut blocks, mut ends) = (FxHashMap::default(), Vec::new());
        for head in program.nodes.ids().filter(|&node| ways_in[node] != 1) {
            self.function = program.nodes[head].function;
            let (function, start) = (&program.functions[self.function], self.body().actions.len());
            let mut last = head;
            for node in std::iter::successors(Some(head), goes_on) {
                (self.span, last) = (program.nodes[node].span, node);
                self.statement(node, &program.nodes[node].statement);
            }
            if last == function.exit {
                let result = function.result.map(|result| self.read(result));
                self.emit(Action::Return(result.unwrap_or_default()));
            }
            let body = self.body();
            let block = body.blocks.len();
            body.blocks.push(Block { actions: start..body.actions.len(), successors: Vec::new() });
            body.blocks[0].successors.extend((head == function.entry).then_some(block));
            blocks.insert(head, block);
            ends.push((block, &program.nodes[last]));
        }
        for (block, last) in ends {
            self.function = last.function;
            self.body().blocks[block].successors =
                last.successors.iter().map(|n| blocks[n]).collect();
        }
    }

    fn statement(&mut self, node: NodeId, statement: &Statement) {
        match *statement {
            Statement::Skip | Statement::Test(..) => _ = self.emit(Action::Compute),
            Statement::Probe(pointer) => {
                let point = (self.function.0 as usize, self.body().actions.len());
                let path = Path { start: self.prover.addresses[&pointer], moves: vec![Move::Load] };
                self.prover.probes.insert(node, (point, path));
                self.emit(Action::Compute);
            }
            Statement::Assign(place, value) => {
                let value = self.value(value);
                self.store(place, value);
            }
            Statement::Call(ref call) => {
                let action = match call.callee {
                    Callee::Direct(target) => {
                        let given = call.arguments.iter().map(|one| one.map(|x| self.read(x)));
                        Action::Call(
                            target.0 as usize,
                            given.map(Option::unwrap_or_default).collect(),
                        )
                    }
                    Callee::Pointer { .. } | Callee::Virtual { .. } => Action::Clobber,
                };
                let result = self.emit(action);
                call.result.into_iter().for_each(|to| self.store(Place::Variable(to), result));
            }
        }
    }

    fn value(&mut self, value: Value) -> Operand {
        match value {
            Value::Read(place) => {
                let address = self.address(place);
                self.emit(Action::Load(address))
            }
            Value::Address(variable, word) => self.address(Place::Member(variable, word)),
            Value::Shift(pointer, Step::Field(words)) => {
                self.address(Place::Indirect(pointer, words))
            }
            Value::Function(function) => Operand::Function(function.0 as usize),
            Value::New(_) => self.emit(Action::Allocate { is_private: false }),
            Value::Shift(..) | Value::Filter(..) | Value::Null => self.emit(Action::Compute),
        }
    }

    fn address(&mut self, place: Place) -> Operand {
        let (start, words) = match place {
            Place::Variable(variable) => return self.prover.addresses[&variable],
            Place::Member(object, word) => (self.prover.addresses[&object], i64::from(word)),
            Place::Indirect(pointer, words) => (self.read(pointer), i64::from(words)),
        };
        self.emit(Action::Add(start, words * WORD as i64))
    }

    fn read(&mut self, variable: VariableId) -> Operand {
        self.value(Value::Read(Place::Variable(variable)))
    }

    fn store(&mut self, place: Place, value: Operand) {
        let address = self.address(place);
        self.emit(Action::Store { address, bytes: WORD, value });
    }
}
