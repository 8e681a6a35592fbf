//! Evaluates an expression by the model's own names, for a program with no debug information.

use alias_oracle_model::{NodeId, Place, Step, Value, Variable, VariableId, VariableKind};
use alias_oracle_must::Move;

use super::address::WORD;
use super::branch::Fork;
use super::exact::{Exact, ExactValues};
use super::expression::{Expression, Operator};
use super::{Evaluator, Reach};
use crate::Error;

/// What part of an expression denotes.
#[derive(Clone, Copy)]
enum Operand {
    Place(Place),
    Object(VariableId),
    Value(Value),
}

pub(super) struct Untyped<'a, 'p> {
    pub fork: &'a mut Fork<'p>,
}

impl Evaluator for Untyped<'_, '_> {
    fn probe(&mut self, expression: &Expression) -> Result<NodeId, Error> {
        let Expression { name, declared_on, operators } = expression;
        let (mut operand, operators) = match (self.named(name, *declared_on), &operators[..]) {
            (Ok(operand), all) => (operand, all),
            (Err(error), [Operator::Field(field), rest @ ..]) => {
                (self.static_field(name, field).ok_or(error)?, rest)
            }
            (Err(error), all) => (self.function(name).ok_or(error)?, all),
        };
        for &operator in operators {
            operand = self.apply(operator, operand)?;
        }
        let pointer = self.hold(operand)?;
        // With no types, we do not know how far a cast moves a pointer.
        let has_cast = operators.iter().any(|operator| matches!(operator, Operator::Cast(..)));
        Ok(self.fork.probe(pointer, self.held_by(pointer, &[]).filter(|_| !has_cast)))
    }

    fn pointers(&self, reach: Reach) -> Vec<String> {
        let parts = &self.fork.parts;
        let line = |variable: &Variable| variable.span.map_or(0, |span| span.line);
        let is_listed = |variable: &&Variable| match variable.function {
            _ if variable.span.is_none() || variable.name.ends_with('\'') => false,
            Some(function) => {
                function == self.fork.function
                    && (reach == Reach::Function || line(variable) <= self.fork.line())
            }
            None => reach == Reach::Everything,
        };
        let variables = Vec::from_iter(parts.variables.values().filter(is_listed));
        let fields = || parts.field_names.iter().filter(|field| !field.is_empty());
        let mut pointers = Vec::new();
        for variable in &variables {
            let is_shared =
                variables.iter().filter(|other| other.name == variable.name).count() > 1;
            let may_be_field =
                fields().any(|field| *field == variable.name) && variable.function.is_some();
            let name = if is_shared || (may_be_field && self.has_this()) || reach == Reach::Function
            {
                format!("{}@{}", variable.name, line(variable))
            } else {
                variable.name.clone()
            };
            if variable.kind != VariableKind::Pointer {
                pointers.extend(fields().map(|field| format!("{name}.{field}")));
                continue;
            }
            pointers.push(name.clone());
            if reach == Reach::Everything {
                let field = |field| format!("{name}->{field}");
                pointers.extend(fields().map(field).chain([format!("*{name}")]));
            }
        }
        pointers
    }
}

impl Untyped<'_, '_> {
    fn named(&mut self, name: &str, declared_on: Option<u32>) -> Result<Operand, Error> {
        let found = self.variables(name, declared_on);
        let is_field = self.fork.parts.field_names.iter().any(|field| field == name);
        let this = self.variables("this", None).first().copied().filter(|_| is_field);
        let line =
            |&id: &VariableId| self.fork.parts.variables[id].span.map_or(0, |span| span.line);
        match (&found[..], this) {
            ([], Some(this)) if declared_on.is_none() => {
                self.apply(Operator::Field(name), Operand::Place(Place::Variable(this)))
            }
            ([], _) => {
                let function = &self.fork.parts.functions[self.fork.function].name;
                Err(Error::request(format!("there is no variable `{name}` here in {function}")))
            }
            ([global], Some(_))
                if declared_on.is_none()
                    && self.fork.parts.variables[*global].function.is_none() =>
            {
                Err(Error::request(format!(
                    "`{name}` may be a field or a global; write `this->{name}` or `::{name}`"
                )))
            }
            // The local's block may have closed.
            ([local], Some(_)) if declared_on.is_none() && !self.is_parameter(*local) => {
                Err(Error::request(format!(
                    "`{name}` may be a field or a local; write `this->{name}` or `{name}@{}`",
                    line(local)
                )))
            }
            (&[variable], _) => Ok(match self.fork.parts.variables[variable].kind {
                VariableKind::Pointer => Operand::Place(Place::Variable(variable)),
                VariableKind::Object(_) => Operand::Object(variable),
            }),
            // The model keeps no scopes, and a guess could answer for the wrong variable.
            ([.., first, second], _) => Err(Error::request(format!(
                "several variables are called `{name}`; choose one by the line that declares it, \
                 as in `{name}@{}` or `{name}@{}`",
                line(first),
                line(second)
            ))),
        }
    }

    fn has_this(&self) -> bool {
        !self.variables("this", None).is_empty()
    }

    /// A parameter is a register, so one whose address is taken has a variable of its name too.
    fn is_parameter(&self, variable: VariableId) -> bool {
        let parts = &self.fork.parts;
        let (own, parameters) =
            (&parts.variables[variable], &parts.functions[self.fork.function].parameters);
        parameters.iter().any(|&one| one == variable || parts.variables[one].span == own.span)
    }

    /// Java's `Class.field`. The global has its class in its name only if another has the field.
    fn static_field(&mut self, class: &str, field: &str) -> Option<Operand> {
        // A class of which no object is made leaves no trace in the model.
        let is_class =
            class.starts_with(char::is_uppercase) && self.variables(class, None).is_empty();
        let qualified = self.named(&format!("::{class}${field}"), None);
        qualified.or_else(|_| self.named(&format!("::{field}"), None)).ok().filter(|_| is_class)
    }

    fn function(&self, name: &str) -> Option<Operand> {
        let mut named = self.fork.parts.functions.iter().filter(|(_, one)| one.name == name);
        let (only, None) = (named.next()?.0, named.next()) else { return None };
        Some(Operand::Value(Value::Function(only)))
    }

    /// The variables of this name that could be in scope.
    fn variables(&self, name: &str, declared_on: Option<u32>) -> Vec<VariableId> {
        let here = self.fork.line();
        let global = name.strip_prefix("::");
        let matches = |variable: &Variable| {
            let line = variable.span.map_or(0, |span| span.line);
            let is_visible = variable.function.is_none_or(|function| {
                let is_declared = line <= here || declared_on.is_some();
                function == self.fork.function && is_declared && global.is_none()
            });
            is_visible
                && variable.name == global.unwrap_or(name)
                && declared_on.is_none_or(|declared_on| declared_on == line)
        };
        self.fork.parts.variables.iter().filter(|(_, v)| matches(v)).map(|(id, _)| id).collect()
    }

    fn apply(&mut self, operator: Operator, operand: Operand) -> Result<Operand, Error> {
        Ok(match (operator, operand) {
            (Operator::Field(name), Operand::Object(object)) => {
                let offset = self.offset(name)?;
                let Variable { name: object_name, kind, .. } = &self.fork.parts.variables[object];
                if let VariableKind::Object(class) = *kind
                    && offset as u32 >= self.fork.parts.classes[class].layout.words
                {
                    return Err(Error::request(format!("`{object_name}` has no field `{name}`")));
                }
                Operand::Place(Place::Member(object, offset as u32))
            }
            (Operator::Field(name), pointer) => {
                Operand::Place(Place::Indirect(self.hold(pointer)?, self.offset(name)?))
            }
            (Operator::Subscript(_), array) => {
                let element = Value::Shift(self.hold(array)?, Step::Index(1));
                Operand::Place(Place::Indirect(self.fork.hold(&[element]), 0))
            }
            (Operator::Add(_) | Operator::Held, _) => {
                return Err(Error::request(
                    "that needs the types of a program that clang compiled",
                ));
            }
            (Operator::Address, Operand::Value(Value::Function(_))) => operand,
            (Operator::Cast(..), operand) => operand,
            (Operator::Dereference, pointer) => {
                Operand::Place(Place::Indirect(self.hold(pointer)?, 0))
            }
            (Operator::Address, Operand::Object(object)) => {
                Operand::Value(Value::Address(object, 0))
            }
            (Operator::Address, Operand::Place(place)) => Operand::Value(match place {
                Place::Variable(variable) => Value::Address(self.fork.addressable(variable), 0),
                Place::Member(object, offset) => Value::Address(object, offset),
                Place::Indirect(base, distance) => Value::Shift(base, Step::Field(distance)),
            }),
            (Operator::Address, Operand::Value(_)) => {
                return Err(Error::request("an address has no address"));
            }
        })
    }

    fn offset(&self, name: &str) -> Result<i32, Error> {
        let fields = &self.fork.parts.field_names;
        if let Some(hiding) = fields.iter().find(|field| field.ends_with(&format!("::{name}"))) {
            return Err(Error::request(format!(
                "`{hiding}` hides another field `{name}`; write `{hiding}`, or `::{name}` for that one"
            )));
        }
        let named = fields.iter().position(|field| field == name.trim_start_matches("::"));
        named.map(|offset| offset as i32).or(name.parse().ok()).ok_or_else(|| {
            let hint =
                if fields.is_empty() { "; give its offset in words, as in `p->2`" } else { "" };
            Error::request(format!("the program has no field named `{name}`{hint}"))
        })
    }

    fn exact(&self, value: Value) -> Option<Exact> {
        let by = |words: i64| Move::Add(words * WORD);
        match value {
            Value::Address(object, word) => ExactValues::of_only(&[object], &[by(word.into())]),
            Value::Read(Place::Member(object, word)) => {
                ExactValues::of_only(&[object], &[by(word.into()), Move::Load])
            }
            Value::Read(Place::Indirect(base, words)) => {
                self.held_by(base, &[by(words.into()), Move::Load])
            }
            Value::Shift(base, Step::Field(words)) => self.held_by(base, &[by(words.into())]),
            _ => None,
        }
    }

    /// The value of a branch's variable or of the program's, after some moves. A path that starts at
    /// a branch's variable proves nothing, since the prover does not know its address.
    fn held_by(&self, variable: VariableId, moves: &[Move]) -> Option<Exact> {
        let of_program = || ExactValues::of_only(&[variable], &[&[Move::Load], moves].concat());
        self.fork.exact.after(variable, moves).or_else(of_program)
    }

    /// A variable that holds the operand's value.
    fn hold(&mut self, operand: Operand) -> Result<VariableId, Error> {
        Ok(match operand {
            Operand::Place(Place::Variable(variable)) => variable,
            Operand::Place(place) => return self.hold(Operand::Value(Value::Read(place))),
            Operand::Value(value) => self.fork.hold_exactly(&[value], self.exact(value)),
            Operand::Object(object) => {
                let name = &self.fork.parts.variables[object].name;
                return Err(Error::request(format!(
                    "`{name}` is an object, not a pointer; ask about `&{name}` or one of its fields"
                )));
            }
        })
    }
}
