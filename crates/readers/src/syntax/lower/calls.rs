//! Calls: how each finds its target, and the order in which its operands are evaluated.

use super::body::{Body, read};
use super::expressions::{BoundMethod, Object, Operand};
use super::order::Order;
use super::survey::Effects;
use super::types::{Shape, Ty};
use crate::syntax::{Expression, Language, Position};
use alias_oracle_model::diagnostic::{Diagnostic, Result};
use alias_oracle_model::{Call, Callee, Dispatch, MarkerCall, Statement, Value, VariableId};

/// The part of a call before its arguments.
struct Target {
    /// None for a marker, which does nothing.
    callee: Option<Callee>,
    /// The receiver of a method that is called directly.
    this: Option<VariableId>,
    ty: Ty,
}

/// A call whose operands have been evaluated.
pub(super) struct ReadyCall {
    operand: Operand,
    target: Target,
    arguments: Vec<Option<VariableId>>,
    result_type: Ty,
    at: Position,
}

impl<'a> Body<'_, 'a> {
    pub(super) fn call(
        &mut self,
        callee: &'a Expression,
        arguments: &'a [Expression],
        is_used: bool,
    ) -> Result<Operand> {
        let ready = self.prepare_call(callee, arguments)?;
        Ok(self.make_call(ready, is_used))
    }

    pub(super) fn prepare_call(
        &mut self,
        callee: &'a Expression,
        arguments: &'a [Expression],
    ) -> Result<ReadyCall> {
        let at = callee.at;
        let operand = self.operand(callee)?;
        let effects = arguments.iter().map(Effects::of).max().unwrap_or_default();
        let target = self.target(operand, effects, at)?;
        let (parameters, result_type) =
            self.program.types.signature(target.ty).expect("a target is a function");
        if parameters.len() != arguments.len() {
            return Err(wrong_count(parameters.len(), arguments.len(), at));
        }
        let arguments = self.arguments(arguments, parameters.to_vec())?;
        Ok(ReadyCall { operand, target, arguments, result_type, at })
    }

    pub(super) fn make_call(&mut self, ready: ReadyCall, is_used: bool) -> Operand {
        let ReadyCall { operand, target, mut arguments, result_type, at } = ready;
        let Some(callee) = target.callee else {
            if let Operand::Marker(name) = operand {
                self.marker(name, &arguments);
            }
            return Operand::Void;
        };
        arguments.splice(..0, target.this.map(Some));
        let result = (is_used && result_type != Ty::VOID).then(|| self.temporary());
        let statement_at = std::mem::replace(&mut self.at, at);
        self.emit(Statement::Call(Box::new(Call { callee, arguments, result })));
        self.at = statement_at;
        result.map_or(Operand::Void, |result| Operand::Value(read(result), result_type))
    }

    /// Even without its probes a marker has a node, so that a query may ask about its line.
    fn marker(&mut self, name: &str, arguments: &[Option<VariableId>]) {
        if self.program.markers.is_none() {
            self.emit(Statement::Skip);
            return;
        }
        let pointers = [0, 1].map(|at| arguments[at].unwrap_or_else(|| self.hold(Value::Null)));
        let probes = pointers.map(|pointer| self.emit(Statement::Probe(pointer)));
        let call = MarkerCall { name: name.to_owned(), probes };
        self.program.markers.as_mut().expect("markers are listed").push(call);
    }

    /// The receiver, or the function pointer, is evaluated before the arguments.
    fn target(&mut self, operand: Operand, later: Effects, at: Position) -> Result<Target> {
        let (callee, ty) = match operand {
            Operand::Method(method) => return self.method_target(method, later, at),
            Operand::Function(function, ty) => (Some(Callee::Direct(function)), ty),
            Operand::Marker(_) => {
                let any = self.program.types.pointer(Ty::VOID);
                (None, self.program.types.intern(Shape::Function(vec![any; 2], Ty::VOID)))
            }
            _ => {
                let (value, pointer_type) = self.as_value(operand, at)?;
                let types = &self.program.types;
                let Some(ty) =
                    types.pointee(pointer_type).filter(|&ty| types.signature(ty).is_some())
                else {
                    let message = format!("cannot call {}", self.program.spell(pointer_type));
                    return Err(Diagnostic::ill_typed(at, message));
                };
                let pointer = self.hold_through(value, later);
                (Some(Callee::Pointer { pointer, candidates: self.program.candidates_of(ty) }), ty)
            }
        };
        Ok(Target { callee, this: None, ty })
    }

    fn method_target(
        &mut self,
        bound: BoundMethod,
        later: Effects,
        at: Position,
    ) -> Result<Target> {
        let BoundMethod { object, class, method, ty, is_qualified } = bound;
        let receiver = self.hold_through(object.address(), later);
        // The class of a named object is known, so compilers call its methods directly.
        if let (Some(slot), Object::At(_), false) = (method.slot, object, is_qualified) {
            let table = self.program.dispatch_table(class, slot, method, at)?;
            let callee = Callee::Virtual { receiver, table, dispatch: Dispatch::Class };
            return Ok(Target { callee: Some(callee), this: None, ty });
        }
        let undefined = || Diagnostic::outside(at, "calling a method that has no body");
        let callee = Callee::Direct(method.function.ok_or_else(undefined)?);
        Ok(Target { callee: Some(callee), this: Some(receiver), ty })
    }

    /// Java goes from the left. C++ leaves the order open.
    fn arguments(
        &mut self,
        arguments: &'a [Expression],
        parameters: Vec<Ty>,
    ) -> Result<Vec<Option<VariableId>>> {
        let mut order: Vec<_> = (0..arguments.len()).map(|index| (index, Effects::None)).collect();
        if self.program.language == Language::Cpp && self.order != Order::ArgumentsFromLeft {
            order.reverse();
        }
        if self.may_interfere(arguments) {
            self.also_lower_in(Order::ArgumentsFromLeft);
        }
        let mut rest = Effects::None;
        for (index, later) in order.iter_mut().rev() {
            *later = rest;
            rest = rest.max(Effects::of(&arguments[*index]));
        }
        let mut values = vec![None; arguments.len()];
        for &(index, later) in &order {
            let value = self.converted(&arguments[index], parameters[index])?;
            values[index] = (value != Value::Null).then(|| self.hold_through(value, later));
        }
        for (index, later) in order {
            if let (Some(held), Effects::Anything) = (values[index], later) {
                self.may_read_late(&arguments[index], held);
            }
        }
        Ok(values)
    }
}

fn wrong_count(parameters: usize, arguments: usize, at: Position) -> Diagnostic {
    let noun = if parameters == 1 { "argument" } else { "arguments" };
    Diagnostic::ill_typed(at, format!("this takes {parameters} {noun}, not {arguments}"))
}
