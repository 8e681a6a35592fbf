//! Expressions become the model's places and values.

use std::mem::replace;

use super::Home;
use super::body::Body;
use crate::java::code::{self, Expression, Kind};
use crate::java::world::{FieldId, MethodId, Role, Ty};
use alias_oracle_model::{Callee, Dispatch, MarkerCall, Place, Statement, Value, VariableId};

fn read(variable: VariableId) -> Value {
    Value::Read(Place::Variable(variable))
}

impl Body<'_, '_> {
    /// Evaluates an expression for its effects.
    pub fn discard(&mut self, expression: &Expression) {
        match &*expression.kind {
            Kind::Assign(place, value) => _ = self.assign(place, value, false),
            Kind::Call { .. } => _ = self.call(expression, false),
            _ => _ = self.value(expression),
        }
    }

    /// Evaluates all but the last step of an expression, which the caller must emit before
    /// anything else. What is not a reference is null.
    pub fn value(&mut self, expression: &Expression) -> Value {
        let Expression { ty, at, .. } = *expression;
        match &*expression.kind {
            Kind::Number(_) | Kind::Null => {}
            Kind::Text(parts) => {
                parts.iter().for_each(|part| self.discard(part));
                if ty.is_reference() {
                    return Value::Address(self.program.strings(), 0);
                }
            }
            Kind::Read(code::Place::Static(field) | code::Place::Field(_, field))
                if self.program.world.fields[*field].constant.is_some() =>
            {
                if let Kind::Read(code::Place::Field(object, _)) = &*expression.kind {
                    self.discard(object);
                }
                if ty.is_reference() {
                    return Value::Address(self.program.strings(), 0);
                }
            }
            Kind::Read(place) => {
                let found = self.place(place);
                self.touch(place);
                return found.map_or(Value::Null, Value::Read);
            }
            Kind::Assign(place, value) => return self.assign(place, value, true),
            Kind::Update { place, operand, .. } => {
                self.place(place);
                self.touch(place);
                self.discard(operand);
            }
            Kind::Arithmetic(_, left, right) | Kind::Same(left, right) => {
                self.discard(left);
                self.discard(right);
            }
            Kind::Choose(condition, then, otherwise) => {
                return self.choice(condition, [then, otherwise], ty);
            }
            Kind::Then(first, second) => {
                self.discard(first);
                return self.value(second);
            }
            Kind::Cast(operand) => return self.value(operand),
            Kind::InstanceOf(operand, _) | Kind::Length(operand) => self.discard(operand),
            Kind::New(constructor, arguments) => {
                let class = self.program.world.methods[*constructor].owner;
                self.initialise(class);
                let object = self.allocate(class, at);
                if arguments.is_empty() && self.is_idle(*constructor) {
                    return object;
                }
                let object = self.copy(object);
                let arguments =
                    [Some(object)].into_iter().chain(self.arguments(arguments)).collect();
                self.call_directly(*constructor, arguments, None);
                return read(object);
            }
            Kind::NewArray(lengths) => {
                lengths.iter().for_each(|length| self.discard(length));
                return read(self.new_array(expression, ty, lengths.len()));
            }
            Kind::Elements(elements) => {
                let array = self.new_array(expression, ty, 1);
                for element in elements {
                    if let Some(value) = self.argument(element) {
                        let place = self.element(array);
                        self.emit(Statement::Assign(place, read(value)));
                    }
                }
                return read(array);
            }
            Kind::Call { .. } => return self.call(expression, true).map_or(Value::Null, read),
        }
        Value::Null
    }

    /// A register that holds the value now, and will while the rest of the statement is evaluated.
    /// None stands for null.
    pub fn argument(&mut self, expression: &Expression) -> Option<VariableId> {
        let value = self.value(expression);
        (value != Value::Null).then(|| self.hold(value))
    }

    fn hold(&mut self, value: Value) -> VariableId {
        let Value::Read(Place::Variable(variable)) = value else { return self.copy(value) };
        let mut locals = self.registers.iter().zip(self.locals);
        let may_change = self.program.parts.variables[variable].function.is_none()
            || locals.any(|(it, local)| local.changes_within_expressions && *it == Some(variable));
        if may_change { self.copy(value) } else { variable }
    }

    fn reference(&mut self, expression: &Expression) -> VariableId {
        let value = self.value(expression);
        self.hold(value)
    }

    fn arguments(&mut self, arguments: &[Expression]) -> Vec<Option<VariableId>> {
        let held = arguments.iter().map(|it| (it.ty.is_reference(), self.argument(it)));
        held.filter_map(|(is_reference, register)| is_reference.then_some(register)).collect()
    }

    /// Evaluates the operands of a place, and gives it if it holds a reference.
    fn place(&mut self, place: &code::Place) -> Option<Place> {
        let home = |body: &Self, field: &FieldId| body.program.homes.get(field).copied();
        match place {
            code::Place::Local(local) => self.registers[*local].map(Place::Variable),
            code::Place::Static(field) => match home(self, field)? {
                Home::Global(global) => Some(Place::Variable(global)),
                Home::Offset(_) => unreachable!("a static field is a global"),
            },
            code::Place::Field(object, field) => {
                let Some(Home::Offset(offset)) = home(self, field) else {
                    self.discard(object);
                    return None;
                };
                Some(Place::Indirect(self.reference(object), offset as i32))
            }
            code::Place::Element(array, index) => {
                let element = self.program.world.element_of(array.ty);
                let array = self.reference(array);
                self.discard(index);
                element.is_some_and(Ty::is_reference).then(|| self.element(array))
            }
        }
    }

    /// What reading or writing a place sets off.
    fn touch(&mut self, place: &code::Place) {
        if let code::Place::Static(field) = place {
            self.initialise(self.program.world.fields[*field].owner);
        }
    }

    fn assign(&mut self, target: &code::Place, source: &Expression, is_used: bool) -> Value {
        // With a null array the right side is evaluated before the store fails.
        let (array, place) = match target {
            code::Place::Element(array, index) if source.ty.is_reference() => {
                let array = self.reference(array);
                self.discard(index);
                (Some(array), None)
            }
            _ => (None, self.place(target)),
        };
        let mut value = self.value(source);
        let comes_later = array.is_some()
            || matches!(target, code::Place::Static(field)
                if self.program.needs_initialising(self.program.world.fields[*field].owner));
        if value != Value::Null && (is_used || comes_later) {
            value = read(if is_used { self.copy(value) } else { self.hold(value) });
        }
        self.touch(target);
        if let Some(place) = place.or_else(|| array.map(|array| self.element(array))) {
            self.emit(Statement::Assign(place, value));
        }
        value
    }

    fn choice(&mut self, condition: &Expression, sides: [&Expression; 2], ty: Ty) -> Value {
        let result = ty.is_reference().then(|| self.temporary());
        let (holds, fails) = self.condition(condition);
        let mut after = Vec::new();
        for (edges, side) in [holds, fails].into_iter().zip(sides) {
            self.frontier = edges;
            let value = self.value(side);
            if let Some(result) = result {
                self.emit(Statement::Assign(Place::Variable(result), value));
            }
            after.append(&mut self.frontier);
        }
        self.frontier = after;
        result.map_or(Value::Null, read)
    }

    /// An array, which holds new arrays if `depth` is over 1.
    fn new_array(&mut self, source: &Expression, ty: Ty, depth: usize) -> VariableId {
        let Ty::Class(class) = ty else { unreachable!("an array has a class") };
        let array = self.allocate(class, source.at);
        let array = self.copy(array);
        if let Some(element) = self.program.world.element_of(ty).filter(|_| depth > 1) {
            let head = self.emit(Statement::Skip);
            let (more, done) = self.two_way(Statement::Skip);
            self.frontier = more;
            let inner = self.new_array(source, element, depth - 1);
            let place = self.element(array);
            self.emit(Statement::Assign(place, read(inner)));
            let back = replace(&mut self.frontier, done);
            self.connect(back, head);
        }
        array
    }

    fn call(&mut self, call: &Expression, is_used: bool) -> Option<VariableId> {
        let Kind::Call { method, is_virtual, arguments } = &*call.kind else {
            unreachable!("it is a call")
        };
        let found = &self.program.world.methods[*method];
        let receiver = is_virtual.then(|| (self.reference(&arguments[0]), arguments[0].ty));
        let arguments = self.arguments(&arguments[usize::from(*is_virtual)..]);
        if found.modifiers.is_static {
            self.initialise(found.owner);
        }
        let result = (is_used && call.ty.is_reference()).then(|| self.temporary());
        let statement_at = replace(&mut self.at, call.at);
        match receiver {
            Some((receiver, Ty::Class(class))) => {
                let table = self.program.table(class, *method);
                let callee = Callee::Virtual { receiver, table, dispatch: Dispatch::Class };
                self.emit_call(callee, arguments, result);
            }
            _ if found.role == Role::Marker => self.marker(&found.name, &arguments),
            _ => self.call_directly(*method, arguments, result),
        }
        self.at = statement_at;
        result
    }

    fn call_directly(
        &mut self,
        method: MethodId,
        arguments: Vec<Option<VariableId>>,
        result: Option<VariableId>,
    ) {
        if !self.is_idle(method) {
            let callee = Callee::Direct(self.program.function(method));
            self.emit_call(callee, arguments, result);
        }
    }

    fn marker(&mut self, name: &str, arguments: &[Option<VariableId>]) {
        if self.program.markers.is_none() {
            return;
        }
        let pointers = [0, 1].map(|at| arguments[at].unwrap_or_else(|| self.copy(Value::Null)));
        let probes = pointers.map(|pointer| self.emit(Statement::Probe(pointer)));
        let call = MarkerCall { name: name.to_owned(), probes };
        self.program.markers.as_mut().expect("markers are listed").push(call);
    }
}
