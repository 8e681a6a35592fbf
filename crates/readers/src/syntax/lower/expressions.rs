//! Expressions become the model's places and values, with temporaries only where they nest.

use super::body::{Body, read};
use super::globals::GlobalKind;
use super::members::{MemberKind, MethodFacts};
use super::order::Order;
use super::survey::Effects;
use super::types::{Shape, Ty};
use crate::syntax::{Expression, ExpressionKind, Language, MAIN, MARKERS, Position};
use alias_oracle_model::diagnostic::{Cause, Diagnostic, Result};
use alias_oracle_model::{
    ClassId, FunctionId, Place, Site, Statement, Step, Value, VariableId, VariableKind,
};

/// What an expression denotes. Its last step is not yet emitted, so `x->f = y` is one node.
#[derive(Clone, Copy)]
pub(super) enum Operand {
    /// A pointer that can be assigned.
    Place(Place, Ty),
    /// A pointer that cannot.
    Value(Value, Ty),
    Object(Object, Ty),
    /// A function, by name.
    Function(FunctionId, Ty),
    /// The function that a variable points to.
    Pointee(VariableId, Ty),
    Method(BoundMethod),
    /// With its name.
    Marker(&'static str),
    Void,
}

#[derive(Clone, Copy)]
pub(super) enum Object {
    Named(VariableId),
    /// The object that a variable points to.
    At(VariableId),
}

#[derive(Clone, Copy)]
pub(super) struct BoundMethod {
    pub object: Object,
    /// The static class of the object.
    pub class: ClassId,
    pub method: MethodFacts,
    pub ty: Ty,
    pub is_qualified: bool,
}

impl Object {
    pub fn address(self) -> Value {
        match self {
            Self::Named(object) => Value::Address(object, 0),
            Self::At(pointer) => read(pointer),
        }
    }
}

impl<'a> Body<'_, 'a> {
    /// Evaluates an expression for its effects.
    pub(super) fn discard(&mut self, expression: &'a Expression) -> Result {
        match &expression.kind {
            ExpressionKind::Assign(left, right) => self.assign(left, right, false).map(drop),
            ExpressionKind::Call(callee, arguments) => {
                self.call(callee, arguments, false).map(drop)
            }
            _ => match self.operand(expression)? {
                Operand::Method(_) => Err(uncalled_method(expression.at)),
                _ => Ok(()),
            },
        }
    }

    pub(super) fn operand(&mut self, expression: &'a Expression) -> Result<Operand> {
        let at = expression.at;
        match &expression.kind {
            ExpressionKind::Null => Ok(Operand::Value(Value::Null, Ty::NULL)),
            ExpressionKind::This => self.this_pointer(at),
            ExpressionKind::Name(name) => self.name(name, at),
            ExpressionKind::Global(name) => self.global(name, at),
            ExpressionKind::New(class) => self.allocate(expression, class),
            ExpressionKind::Dereference(pointer) => self.dereference(pointer),
            ExpressionKind::Address(operand) => self.address(operand),
            ExpressionKind::Member { object, qualifier, name } => {
                let object = self.operand(object)?;
                self.member(object, qualifier.as_deref(), name, at)
            }
            ExpressionKind::Call(callee, arguments) => self.call(callee, arguments, true),
            ExpressionKind::Assign(left, right) => self.assign(left, right, true),
        }
    }

    /// The pointer that an expression gives.
    pub(super) fn value(&mut self, expression: &'a Expression) -> Result<(Value, Ty)> {
        let operand = self.operand(expression)?;
        self.as_value(operand, expression.at)
    }

    pub(super) fn as_value(&mut self, operand: Operand, at: Position) -> Result<(Value, Ty)> {
        let (value, function_type) = match operand {
            Operand::Place(place, ty) => return Ok((Value::Read(place), ty)),
            Operand::Value(value, ty) => return Ok((value, ty)),
            Operand::Function(function, ty) => {
                let candidates = self.program.candidates_of(ty);
                self.program.parts.candidates[candidates].push(function);
                (Value::Function(function), ty)
            }
            Operand::Pointee(pointer, ty) => (read(pointer), ty),
            Operand::Object(..) => {
                return Err(Diagnostic::ill_typed(at, "this is an object, not a pointer"));
            }
            Operand::Marker(_) => return Err(Diagnostic::outside(at, "the address of a marker")),
            Operand::Method(_) => return Err(uncalled_method(at)),
            Operand::Void => return Err(Diagnostic::ill_typed(at, "this call gives no value")),
        };
        Ok((value, self.program.types.pointer(function_type)))
    }

    pub(super) fn converted(&mut self, expression: &'a Expression, to: Ty) -> Result<Value> {
        let (value, from) = self.value(expression)?;
        self.check_conversion(from, to, expression.at).map(|()| value)
    }

    fn check_conversion(&mut self, from: Ty, to: Ty, at: Position) -> Result {
        if self.program.converts(self.file, from, to, at) {
            self.program.note_conversion(self.file, from, to, at);
            return Ok(());
        }
        let [from, to] = [from, to].map(|ty| self.program.spell(ty));
        Err(Diagnostic::ill_typed(at, format!("cannot convert {from} to {to}")))
    }

    fn this_pointer(&mut self, at: Position) -> Result<Operand> {
        let (class, this) =
            self.this.ok_or_else(|| Diagnostic::ill_typed(at, "there is no `this` here"))?;
        Ok(Operand::Value(read(this), self.program.types.class_pointer(class)))
    }

    fn name(&mut self, name: &'a str, at: Position) -> Result<Operand> {
        if let Some(local) = self.scopes.find(name) {
            return Ok(self.variable_operand(local.variable, local.ty));
        }
        if let Some((class, this)) = self.this
            && self.program.classes.members_named(class, name).next().is_some()
        {
            let ty = self.program.types.intern(Shape::Class(class));
            return self.member(Operand::Object(Object::At(this), ty), None, name, at);
        }
        self.global(name, at)
    }

    fn variable_operand(&self, variable: VariableId, ty: Ty) -> Operand {
        match self.variable(variable).kind {
            VariableKind::Pointer => Operand::Place(Place::Variable(variable), ty),
            VariableKind::Object(_) => Operand::Object(Object::Named(variable), ty),
        }
    }

    fn global(&mut self, name: &str, at: Position) -> Result<Operand> {
        let order = &self.file.unit.order;
        let unknown = || order.unknown(at, "name", name);
        if !order.is_declared(name, at) {
            return Err(unknown());
        }
        let Some(global) = self.program.globals.get(name) else {
            return MARKERS
                .into_iter()
                .find(|&it| it == name)
                .map(Operand::Marker)
                .ok_or_else(unknown);
        };
        match global.kind {
            GlobalKind::Variable(variable) => Ok(self.variable_operand(variable, global.ty)),
            GlobalKind::Function(_) if name == MAIN => Err(Diagnostic::outside(at, "using `main`")),
            GlobalKind::Function(function) => Ok(Operand::Function(function, global.ty)),
            GlobalKind::Undefined => {
                Err(Diagnostic::outside(at, format!("using `{name}`, which no file defines,")))
            }
        }
    }

    fn allocate(&mut self, new: &'a Expression, class: &'a str) -> Result<Operand> {
        let at = new.at;
        let ty = self.program.resolve_class(self.file, class, at)?;
        let class = self.program.concrete_class(self.file, ty, at)?;
        let add = || self.program.parts.sites.push(Site { class, span: self.file.span(at) });
        let site = *self.sites.entry(new).or_insert_with(add);
        Ok(Operand::Value(Value::New(site), self.program.types.pointer(ty)))
    }

    fn dereference(&mut self, pointer: &'a Expression) -> Result<Operand> {
        let (value, ty) = self.value(pointer)?;
        let Some(pointee) = self.program.types.pointee(ty).filter(|&ty| ty != Ty::VOID) else {
            let message = format!("cannot dereference {}", self.program.spell(ty));
            return Err(Diagnostic::ill_typed(pointer.at, message));
        };
        let pointer = self.hold(value);
        Ok(match self.program.types.shape(pointee) {
            Shape::Pointer(_) => Operand::Place(Place::Indirect(pointer, 0), pointee),
            Shape::Function(..) => Operand::Pointee(pointer, pointee),
            _ => Operand::Object(Object::At(pointer), pointee),
        })
    }

    fn address(&mut self, expression: &'a Expression) -> Result<Operand> {
        let (value, ty) = match self.operand(expression)? {
            Operand::Place(Place::Variable(variable), ty) => (Value::Address(variable, 0), ty),
            Operand::Place(Place::Member(object, offset), ty) => {
                self.program.addresses.addressed_fields.insert(offset);
                (Value::Address(object, offset), ty)
            }
            Operand::Place(Place::Indirect(pointer, 0), ty) => (read(pointer), ty),
            Operand::Place(Place::Indirect(pointer, offset), ty) => {
                self.program.addresses.addressed_fields.insert(offset as u32);
                (Value::Shift(pointer, Step::Field(offset)), ty)
            }
            Operand::Object(object, ty) => (object.address(), ty),
            Operand::Value(..) => return Err(not_a_place(expression, "take the address of")),
            function => {
                let (value, ty) = self.as_value(function, expression.at)?;
                return Ok(Operand::Value(value, ty));
            }
        };
        Ok(Operand::Value(value, self.program.types.pointer(ty)))
    }

    fn member(
        &mut self,
        object: Operand,
        qualifier: Option<&'a str>,
        name: &'a str,
        at: Position,
    ) -> Result<Operand> {
        let Operand::Object(object, ty) = object else {
            let message = format!("what comes before `{name}` is not an object of a class");
            return Err(Diagnostic::ill_typed(at, message));
        };
        let class = self.program.complete_class(self.file, ty, at)?;
        let named_type = qualifier
            .map_or(Ok(ty), |qualifier| self.program.resolve_class(self.file, qualifier, at))?;
        let named = self.program.complete_class(self.file, named_type, at)?;
        if !self.program.classes.derives(class, named) {
            let [base, derived] = [named_type, ty].map(|ty| self.program.spell(ty));
            return Err(Diagnostic::ill_typed(at, format!("{base} is not a base of {derived}")));
        }
        let Some(member) = self.program.classes.members_named(named, name).next() else {
            let message = format!("{} has no member `{name}`", self.program.spell(named_type));
            return Err(Diagnostic::new(Cause::UnknownName, at, message));
        };
        if !self.program.may_access(self.this.map(|(class, _)| class), class, member) {
            return Err(Diagnostic::ill_typed(at, format!("`{name}` is not accessible here")));
        }
        let ty = member.ty;
        Ok(match (member.kind, object) {
            (MemberKind::Field(offset), Object::Named(object)) => {
                Operand::Place(Place::Member(object, offset), ty)
            }
            (MemberKind::Field(offset), Object::At(pointer)) => {
                Operand::Place(Place::Indirect(pointer, offset as i32), ty)
            }
            (MemberKind::Method(method), _) => {
                let is_qualified = qualifier.is_some();
                Operand::Method(BoundMethod { object, class, method, ty, is_qualified })
            }
        })
    }

    fn place(&mut self, expression: &'a Expression) -> Result<(Place, Ty)> {
        match self.operand(expression)? {
            Operand::Place(place, ty) => Ok((place, ty)),
            Operand::Object(..) => {
                Err(Diagnostic::outside(expression.at, "assigning a whole object"))
            }
            _ => Err(not_a_place(expression, "assign to")),
        }
    }

    /// A place that stays the same word after code with these effects.
    fn place_through(&mut self, expression: &'a Expression, later: Effects) -> Result<(Place, Ty)> {
        let (mut place, ty) = self.place(expression)?;
        if let Place::Indirect(pointer, _) = &mut place {
            *pointer = self.hold_through(read(*pointer), later);
        }
        Ok((place, ty))
    }

    /// C++17 evaluates the right side first, and Java the left.
    fn assign(
        &mut self,
        left: &'a Expression,
        right: &'a Expression,
        is_used: bool,
    ) -> Result<Operand> {
        let is_call_to_plain_place =
            matches!(right.kind, ExpressionKind::Call(..)) && Effects::of(left) == Effects::None;
        let ((place, to), (mut value, from)) = if let ExpressionKind::Call(callee, arguments) =
            &right.kind
            && is_call_to_plain_place
            && self.order == Order::PlaceBeforeCall
        {
            let ready = self.prepare_call(callee, arguments)?;
            let place = self.place_through(left, Effects::Memory)?;
            let result = self.make_call(ready, true);
            (place, self.as_value(result, right.at)?)
        } else if self.program.language == Language::Cpp {
            let operand = self.operand(right)?;
            if let Operand::Object(..) = operand {
                // Between two objects it is valid C++, and the left side says so.
                self.place(left)?;
            }
            let (mut value, from) = self.as_value(operand, right.at)?;
            let later = Effects::of(left);
            if later != Effects::None && matches!(value, Value::Read(_) | Value::Shift(..)) {
                value = read(self.hold_through(value, later));
            }
            let nodes_before = self.program.parts.nodes.len();
            let (place, to) = self.place(left)?;
            let reads_memory = self.program.parts.nodes.len() > nodes_before
                || matches!(place, Place::Indirect(base, _) if !self.survives(base, Effects::Memory));
            if is_call_to_plain_place && reads_memory {
                self.also_lower_in(Order::PlaceBeforeCall);
            }
            ((place, to), (value, from))
        } else {
            (self.place_through(left, Effects::of(right))?, self.value(right)?)
        };
        self.check_conversion(from, to, right.at)?;
        if is_used {
            value = read(self.hold(value));
            self.emit(Statement::Assign(place, value));
        } else {
            self.store(place, value);
        }
        Ok(Operand::Value(value, to))
    }
}

fn uncalled_method(at: Position) -> Diagnostic {
    Diagnostic::ill_typed(at, "a method can only be called")
}

fn not_a_place(expression: &Expression, action: &str) -> Diagnostic {
    match expression.kind {
        ExpressionKind::Assign(..) => {
            Diagnostic::outside(expression.at, "an assignment used as a place")
        }
        _ => Diagnostic::ill_typed(expression.at, format!("cannot {action} this")),
    }
}
