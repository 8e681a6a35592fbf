//! Evaluates an expression as C and C++ would, by the types of the debug information.

use alias_oracle_lowering::source::{Scope, Shape, SourceMap, Type};
use alias_oracle_model::{Function, NodeId, Place, Value, VariableId};
use alias_oracle_must::Move;

use super::address::{Address, WORD};
use super::branch::Fork;
use super::exact::ExactValues;
use super::expression::{Expression, Operator};
use super::members::{self, Part};
use super::{Evaluator, Reach};
use crate::names::holder_of;
use crate::{Error, View};

/// What part of an expression denotes, and its type.
#[derive(Clone)]
pub(super) struct Operand {
    pub form: Form,
    pub ty: Type,
}

#[derive(Clone)]
pub(super) enum Form {
    /// It is any one of these pointer variables of the model, and has this name.
    Variables(Vec<VariableId>, String),
    /// It lies at this address.
    Memory(Address),
    /// It is this address, and lies nowhere.
    Value(Address),
}

pub(super) struct Typed<'a, 'p> {
    pub fork: &'a mut Fork<'p>,
    pub source: &'a SourceMap,
    pub view: &'a View,
    pub function: &'a Function,
    pub scope: Scope,
}

impl Evaluator for Typed<'_, '_> {
    fn probe(&mut self, expression: &Expression) -> Result<NodeId, Error> {
        let mut operand = self.named(expression.name, expression.declared_on)?;
        for &operator in &expression.operators {
            operand = self.apply(operator, operand)?;
        }
        let address = self.pointer(operand)?.0;
        let exact = self.fork.exact.after(address.pointer, &[Move::Add(address.bytes)]);
        let pointer = address.word(self.fork);
        let pointer =
            self.source.hosts.map_or(pointer, |table| self.fork.with_hosts(pointer, table));
        Ok(self.fork.probe(pointer, exact))
    }

    fn pointers(&self, reach: Reach) -> Vec<String> {
        self.list(reach)
    }
}

impl Typed<'_, '_> {
    pub fn apply(&mut self, operator: Operator, operand: Operand) -> Result<Operand, Error> {
        let source = self.source;
        let value =
            |address, pointee: Type| Operand { form: Form::Value(address), ty: pointee.pointer() };
        match operator {
            Operator::Dereference => {
                let (address, ty) = self.pointer(operand)?;
                Ok(Operand { form: Form::Memory(address), ty })
            }
            Operator::Address => Ok(value(self.address(&operand)?, operand.ty)),
            Operator::Held => self.pointer(operand).map(|(address, ty)| value(address, ty)),
            Operator::Field(name) => self.field(operand, name),
            Operator::Add(amount) => {
                self.add(operand, amount).map(|(address, ty)| value(address, ty))
            }
            Operator::Subscript(index) => {
                // `std::array` is a struct around an array.
                let only = Vec::from_iter(source.members(operand.ty));
                let operand = match only[..] {
                    [array] if source.type_name(operand.ty).starts_with("std::array<") => {
                        self.field(operand, array.name)?
                    }
                    _ => operand,
                };
                let (address, ty) = self.add(operand, index)?;
                Ok(Operand { form: Form::Memory(address), ty })
            }
            Operator::Cast(name, stars) => {
                let to = (1..stars).fold(self.type_named(name)?, |ty, _| ty.pointer());
                let (address, from) = self.pointer(operand)?;
                let (up, down) = (members::base(source, from, to), members::base(source, to, from));
                let moved = match up.map(|part| (part, 1)).or(down.map(|part| (part, -1))) {
                    Some((Part { bytes: Some(bytes), .. }, sign)) => {
                        address.plus(sign * bytes as i64)
                    }
                    Some(_) => address.anywhere(self.fork),
                    None if members::may_be_related(source, from, to) => {
                        address.anywhere(self.fork)
                    }
                    None => address,
                };
                Ok(value(moved, to))
            }
        }
    }

    fn type_named(&self, name: &str) -> Result<Type, Error> {
        const IDLE: [&str; 5] = ["const", "volatile", "struct", "class", "union"];
        let name =
            Vec::from_iter(name.split_whitespace().filter(|word| !IDLE.contains(word))).join(" ");
        const BUILT_IN: [&str; 9] =
            ["void", "char", "short", "int", "long", "float", "double", "signed", "unsigned"];
        // A number's type that the program never uses has no description, and no members either.
        let unused = name.split(' ').all(|word| BUILT_IN.contains(&word)).then_some(Type::VOID);
        let found = if name == "void" { None } else { self.source.type_named(&name) };
        found
            .or(unused)
            .ok_or_else(|| Error::request(format!("the program has no one type named `{name}`")))
    }

    /// Where a variable, a member or an element lies.
    pub fn address(&mut self, operand: &Operand) -> Result<Address, Error> {
        match &operand.form {
            Form::Memory(address) => Ok(*address),
            Form::Variables(variables, name) => {
                let own = variables
                    .iter()
                    .map(|&id| Value::Address(self.fork.addressable_as(id, name), 0));
                let own = Vec::from_iter(own);
                let pointer = self.fork.hold_exactly(&own, ExactValues::of_only(variables, &[]));
                Ok(Address { pointer, bytes: 0, is_aligned: true })
            }
            Form::Value(address) if self.source.shape(operand.ty) == Shape::Function => {
                Ok(*address)
            }
            Form::Value(_) => Err(Error::request("an address has no address")),
        }
    }

    /// The word that an operand holds.
    pub fn load(&mut self, operand: &Operand, pointee: Type) -> Result<Address, Error> {
        let pointer = match &operand.form {
            Form::Value(address) => return Ok(*address),
            Form::Memory(address) => address.load(self.fork),
            Form::Variables(variables, _) => {
                let reads = variables.iter().map(|&id| Value::Read(Place::Variable(id)));
                let exact = ExactValues::of_only(variables, &[Move::Load]);
                self.fork.hold_exactly(&Vec::from_iter(reads), exact)
            }
        };
        Ok(Address::of(self.source, pointer, pointee))
    }

    /// The operand as a pointer, and the type that it points to.
    fn pointer(&mut self, operand: Operand) -> Result<(Address, Type), Error> {
        let source = self.source;
        match source.shape(operand.ty) {
            Shape::Pointer(pointee) => Ok((self.load(&operand, pointee)?, pointee)),
            Shape::Array { element, .. } => Ok((self.address(&operand)?, element)),
            Shape::Function => Ok((self.address(&operand)?, operand.ty)),
            // A program may keep a pointer in an integer that is wide enough.
            Shape::Number if source.bytes(operand.ty) == Some(WORD as u64) => {
                let held = self.load(&operand, Type::VOID)?;
                // It may be a bit-field, and so hold only part of its word.
                let pointer = self.fork.hold(&[Value::Read(Place::Variable(held.pointer))]);
                Ok((Address { pointer, ..held }, Type::VOID))
            }
            _ if let Some((bytes, ty)) = holder_of(source, operand.ty) => {
                let form = Form::Memory(self.address(&operand)?.plus(bytes as i64));
                self.pointer(Operand { form, ty })
            }
            _ => Err(Error::request(format!(
                "{} is not a pointer; ask about its address with `&`, or about a pointer in it",
                self.describe(operand.ty)
            ))),
        }
    }

    fn describe(&self, ty: Type) -> String {
        match (self.source.type_name(ty), self.source.shape(ty)) {
            (_, Shape::Void) => "`void`".to_owned(),
            (_, Shape::Pointer(_)) => "a pointer".to_owned(),
            (name, _) if name.is_empty() => "an unnamed type".to_owned(),
            (name, _) => format!("`{name}`"),
        }
    }

    fn add(&mut self, operand: Operand, amount: Option<i64>) -> Result<(Address, Type), Error> {
        let length = match self.source.shape(operand.ty) {
            Shape::Array { length, .. } => Some(length.unwrap_or(0)),
            _ => None,
        };
        let (address, element) = self.pointer(operand)?;
        let size = self.source.bytes(element).and_then(|bytes| i64::try_from(bytes).ok());
        let is_record = self.source.shape(element) == Shape::Record;
        let moved = match (amount, size) {
            (Some(0), _) => address,
            (Some(n), Some(size))
                if length.is_some_and(|length| (0..length as i64).contains(&n)) =>
            {
                address.plus(n.saturating_mul(size))
            }
            // A `char *` may cross the whole object (C17 6.3.2.3).
            (_, None) => address.anywhere(self.fork),
            (_, Some(1)) if length.is_none() => address.anywhere(self.fork),
            (_, Some(size)) => {
                // Programs step from a header to what follows it, though the language forbids it.
                let beyond = amount.filter(|&n| is_record || n > 1).map(|n| n.saturating_mul(size));
                address.any_element(self.fork, size, beyond)
            }
        };
        Ok((moved, element))
    }

    /// `e.name`, or `e->name`.
    pub fn field(&mut self, operand: Operand, name: &str) -> Result<Operand, Error> {
        let source = self.source;
        let is_record = matches!(source.shape(operand.ty), Shape::Record | Shape::Opaque);
        let is_holder = holder_of(source, operand.ty).is_some()
            && members::named(source, operand.ty, name).is_empty();
        let (address, record) = match is_record && !is_holder {
            true => (self.address(&operand)?, operand.ty),
            false => self.pointer(operand)?,
        };
        if let Ok(word) = name.parse::<i32>() {
            let form = Form::Memory(address.plus(i64::from(word) * WORD));
            return Ok(Operand { form, ty: Type::VOID.pointer() });
        }
        let class = self.describe(record);
        let Part { bytes, ty } = match members::named(source, record, name)[..] {
            [only] => only,
            [] if source.shape(record) == Shape::Opaque => {
                return Err(Error::request(format!(
                    "the debug information lacks the members of {class}; if a header defines it, \
                     add --clang-flag=-fstandalone-debug"
                )));
            }
            [] => return Err(Error::request(format!("{class} has no field named `{name}`"))),
            _ => {
                let why = format!("several bases of {class} have a `{name}`; write `Base::{name}`");
                return Err(Error::request(why));
            }
        };
        let address =
            bytes.map_or_else(|| address.anywhere(self.fork), |bytes| address.plus(bytes as i64));
        self.referent(Operand { form: Form::Memory(address), ty })
    }

    /// A reference stands for what it refers to.
    pub fn referent(&mut self, operand: Operand) -> Result<Operand, Error> {
        let Shape::Reference(ty) = self.source.shape(operand.ty) else { return Ok(operand) };
        Ok(Operand { form: Form::Memory(self.load(&operand, ty)?), ty })
    }
}
