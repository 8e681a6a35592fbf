//! Classes, variables, empty functions and dispatch tables.

use alias_oracle_model::{
    Array, Class, ClassId, Function, FunctionId, Layout, Node, Statement, Successors, Variable,
    VariableId, VariableKind,
};

use super::{Body, Generator};

impl Generator<'_, '_> {
    pub(super) fn declare(&mut self) {
        for index in 0..self.amount(2..=3, 10) {
            let layout = if index == 0 { Layout::flat(2) } else { self.layout() };
            let outside = self.choices.chance(1, 10);
            self.parts.classes.push(Class { name: format!("C{index}"), layout, outside });
        }
        if self.mix.headers {
            for index in 0..self.amount(2..=2, 5) {
                let layout = Layout::flat(u32::from(self.choices.chance(1, 4)));
                let outside = self.choices.chance(1, 10);
                let class = Class { name: format!("V{index}"), layout, outside };
                let class = self.parts.classes.push(class);
                self.variable("vtable", VariableKind::Object(class), None);
            }
        }
        for _ in 0..self.amount(0..=2, 24) {
            self.variable("g", VariableKind::Pointer, None);
        }
        for _ in 0..self.amount(0..=1, 12) {
            self.object(None);
        }
        for _ in 0..self.amount(2..=4, 16) {
            self.declare_function();
        }
        for _ in 0..self.amount(1..=2, 4) {
            self.dispatch_table();
        }
        if self.mix.function_pointers {
            for _ in 0..self.amount(1..=2, 3) {
                let functions = self.parts.functions.ids().skip(usize::from(!self.mix.recursion));
                let list = functions.filter(|_| !self.choices.chance(1, 5)).collect();
                self.parts.candidates.push(list);
            }
        }
    }

    fn layout(&mut self) -> Layout {
        if !self.mix.arrays {
            return Layout::flat(*self.choices.pick(&[1, 2, 2, 3, 3, 0]));
        }
        let mut arrays = Vec::new();
        let words = self.members(0, 2, &mut arrays);
        Layout { words, repeats: self.choices.chance(1, 3), arrays }
    }

    /// Lays out words and arrays from `start`, and gives their size.
    fn members(&mut self, start: u32, depth: usize, arrays: &mut Vec<Array>) -> u32 {
        let mut end = start;
        for _ in 0..self.choices.between(1..=depth + 1) {
            if depth > 0 && self.choices.chance(2, 5) {
                let position = arrays.len();
                let stride = self.members(end, depth - 1, arrays);
                let array = Array { start: end, stride, count: self.choices.between(2..=3) as u32 };
                arrays.insert(position, array);
                end = array.end();
            } else {
                end += 1;
            }
        }
        end - start
    }

    fn variable(&mut self, stem: &str, kind: VariableKind, of: Option<FunctionId>) -> VariableId {
        let name = format!("{stem}{}", self.parts.variables.len());
        self.parts.variables.push(Variable { name, kind, function: of, span: None })
    }

    fn object(&mut self, function: Option<FunctionId>) {
        let class = self.any(self.parts.classes.len());
        self.variable("a", VariableKind::Object(class), function);
    }

    fn register(&mut self, stem: &str, function: FunctionId) -> VariableId {
        let register = self.variable(stem, VariableKind::Pointer, Some(function));
        self.registers.push(register);
        register
    }

    fn declare_function(&mut self) {
        let id = self.parts.functions.next_id();
        let is_main = id == FunctionId(0);
        let arity = if is_main { 0 } else { *self.choices.pick(&[1, 2, 2, 3, 0]) };
        let parameters: Vec<_> = (0..arity).map(|_| self.register("p", id)).collect();
        let local = self.register("r", id);
        let result = (!is_main && self.choices.chance(2, 3))
            .then(|| *self.choices.pick(&[local, local, *parameters.last().unwrap_or(&local)]));
        for _ in 0..if is_main { self.amount(2..=4, 12) } else { self.amount(0..=1, 4) } {
            self.variable("x", VariableKind::Pointer, Some(id));
        }
        if self.choices.chance(1, 3) {
            self.object(Some(id));
        }
        let [entry, exit] = [(); 2].map(|()| {
            let (statement, successors) = (Statement::Skip, Successors::new());
            self.parts.nodes.push(Node { statement, successors, function: id, span: None })
        });
        self.parts.functions.push(Function {
            name: if is_main { "main".to_owned() } else { format!("f{}", id.0) },
            symbol: None,
            parameters,
            result,
            entry,
            exit,
            span: None,
            synthetic: !is_main && self.choices.chance(1, 12),
        });
        self.bodies.push(Body::Unwritten);
    }

    fn dispatch_table(&mut self) {
        let mut table: Vec<(ClassId, FunctionId)> = Vec::new();
        for class in self.parts.classes.ids() {
            for _ in 0..*self.choices.weighted(&[(12, 1), (2, 2), (1, 0)]) {
                table.push((class, self.any_callee()));
            }
        }
        table.sort_unstable();
        table.dedup();
        self.parts.dispatch_tables.push(table);
    }

    /// Any function, though seldom the first entry.
    pub(super) fn any_callee(&mut self) -> FunctionId {
        let first = usize::from(!(self.mix.recursion && self.choices.chance(1, 6)));
        FunctionId(self.choices.between(first..=self.parts.functions.len() - 1) as u32)
    }
}
