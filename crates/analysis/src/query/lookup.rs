//! Finds what a name means at a line of compiled code, and which pointers can be named there.

use alias_oracle_lowering::source::{Move, Shape, Start, Storage, Type, Variable};
use alias_oracle_model::{
    self as model, Callee, Parts, Place, Statement, Value, VariableId, VariableKind,
};

use super::Reach;
use super::address::{Address, WORD};
use super::exact::ExactValues;
use super::members::{self, Lister};
use super::typed::{Form, Operand, Typed};
use crate::Error;
use crate::names::is_reserved;

impl<'a> Typed<'a, '_> {
    pub fn named(&mut self, name: &str, declared_on: Option<u32>) -> Result<Operand, Error> {
        let source = self.source;
        let is_it = |v: &&Variable| v.name == name && declared_on.is_none_or(|line| line == v.line);
        // A line says which variable is meant, even where that is out of scope.
        let by_line = source.locals(self.function).iter().filter(|_| declared_on.is_some());
        let visible = source.visible_among(self.function, &self.scope, |other| other == name);
        let local = visible.into_iter().chain(by_line).find(is_it);
        let objects = self.objects();
        match local {
            Some(_) if name == "this" && objects.len() > 1 => {
                return self.object(objects.len() - 1);
            }
            Some(variable) => return self.variable(variable),
            None => {}
        }
        let has_member = |&record: &Type| !members::named(source, record, name).is_empty();
        if let Some(depth) = objects.iter().position(has_member).filter(|_| declared_on.is_none()) {
            let object = self.object(depth)?;
            return self.field(object, name);
        }
        let mut globals = source.globals_named(&self.scope, name);
        globals.retain(|global| declared_on.is_none_or(|line| line == global.line));
        match globals[..] {
            [only] => self.variable(only),
            [] => self.constant(name).ok_or_else(|| {
                let later =
                    source.locals(self.function).iter().find(|variable| variable.name == name);
                let hint = later.map_or_else(String::new, |Variable { line, .. }| {
                    format!(
                        "; the one of line {line} is out of scope, but `{name}@{line}` names it"
                    )
                });
                Error::request(format!(
                    "there is no variable `{name}` here in {}{hint}",
                    self.function.name
                ))
            }),
            [first, second, ..] => Err(Error::request(format!(
                "several globals are called `{name}`; give its namespace, or the line that \
                 declares it, as in `{name}@{}` or `{name}@{}`",
                first.line, second.line
            ))),
        }
    }

    /// Null, or a function.
    fn constant(&mut self, name: &str) -> Option<Operand> {
        let (values, ty) = if ["0", "NULL", "nullptr"].contains(&name) {
            (Vec::new(), Type::VOID.pointer())
        } else {
            let functions = self.fork.parts.functions.iter();
            let mut named =
                functions.filter(|(_, f)| !f.synthetic && f.name == name.trim_start_matches("::"));
            let (first, function) = named.next()?;
            // Copies of a function share its symbol, and overloads do not.
            named.all(|(_, other)| other.symbol == function.symbol).then_some(())?;
            (vec![Value::Function(first)], Type::FUNCTION)
        };
        let pointer = self.fork.hold(&values);
        Some(Operand { form: Form::Value(Address { pointer, bytes: 0, is_aligned: true }), ty })
    }

    fn this(&self) -> Option<&'a Variable> {
        self.source.visible(self.function, &self.scope).into_iter().find(|v| v.name == "this")
    }

    /// The class of `this`. In a lambda that is its closure, and the class that it captured follows.
    fn objects(&self) -> Vec<Type> {
        let pointee = |ty| match self.source.shape(ty) {
            Shape::Pointer(pointee) => pointee,
            _ => ty,
        };
        let own = self.this().map(|this| pointee(this.ty));
        let captured = own.and_then(|own| self.captured_this(own)).map(|(_, ty)| pointee(ty));
        own.into_iter().chain(captured).collect()
    }

    fn captured_this(&self, closure: Type) -> Option<(&'a str, Type)> {
        let mut members = self.source.members(closure);
        members
            .find(|member| matches!(member.name, "this" | "__this"))
            .map(|one| (one.name, one.ty))
    }

    /// The pointer to one of [`Self::objects`].
    fn object(&mut self, depth: usize) -> Result<Operand, Error> {
        let own = self.variable(self.this().expect("there are objects only with `this`"))?;
        match self.captured_this(self.objects()[0]).filter(|_| depth > 0) {
            Some((name, _)) => self.field(own, name),
            None => Ok(own),
        }
    }

    fn variable(&mut self, variable: &Variable) -> Result<Operand, Error> {
        let (parts, function, name) = (&*self.fork.parts, self.fork.function, &variable.name);
        // The lowering keeps the value of a register only if it gives it a place. A narrow number
        // has no value to keep.
        let is_narrow = self.source.bytes(variable.ty).is_some_and(|bytes| bytes < WORD as u64);
        let is_kept = |own: &model::Variable, storage: &Storage| {
            own.span.is_some()
                || own.kind != VariableKind::Pointer
                || (is_narrow && storage.moves.is_empty())
        };
        let is_here = |storage: &&Storage| match storage.start {
            Start::Variable(id) => {
                let own = &parts.variables[id];
                own.function.is_none_or(|own| own == function) && is_kept(own, storage)
            }
            Start::Behind(index) => self.parameter(index).is_some_and(|id| is_read(parts, id)),
        };
        let storage = Vec::from_iter(variable.storage.iter().filter(is_here));
        let plain = storage.iter().map(|one| match one.start {
            Start::Variable(id) if one.moves.is_empty() => {
                (parts.variables[id].kind == VariableKind::Pointer).then_some(id)
            }
            _ => None,
        });
        let form = match plain.collect::<Option<Vec<_>>>() {
            _ if storage.is_empty() => {
                return Err(Error::request(format!(
                    "the analysis keeps nothing of `{name}`, since no call or store depends on it"
                )));
            }
            Some(variables) => Form::Variables(variables, name.clone()),
            None => {
                let mut places = Vec::new();
                for one in storage {
                    let pointer = match one.start {
                        Start::Variable(id) => {
                            let start = Value::Address(self.fork.addressable_as(id, name), 0);
                            self.fork.hold_exactly(&[start], ExactValues::of_only(&[id], &[]))
                        }
                        Start::Behind(index) => {
                            let parameter = self.parameter(index).expect("it is here");
                            self.fork.hold(&[Value::Read(Place::Variable(parameter))])
                        }
                    };
                    let is_own = matches!(one.start, Start::Variable(_));
                    let mut address = Address::of(self.source, pointer, variable.ty);
                    address.is_aligned |= is_own;
                    for &step in &one.moves {
                        address = match step {
                            Move::Add(bytes) => address.plus(bytes as i64),
                            Move::Load => Address {
                                pointer: address.load(self.fork),
                                bytes: 0,
                                is_aligned: false,
                            },
                        };
                    }
                    places.push(address);
                }
                Form::Memory(self.either(&places))
            }
        };
        self.referent(Operand { form, ty: variable.ty })
    }

    fn parameter(&self, index: usize) -> Option<VariableId> {
        self.function.parameters.get(index).copied()
    }

    fn either(&mut self, places: &[Address]) -> Address {
        if let [only] = places {
            return *only;
        }
        let words = Vec::from_iter(
            places.iter().map(|one| Value::Read(Place::Variable(one.word(self.fork)))),
        );
        let is_aligned = places.iter().all(|one| one.is_aligned && one.bytes == 0);
        Address { pointer: self.fork.hold(&words), bytes: 0, is_aligned }
    }

    pub fn list(&self, reach: Reach) -> Vec<String> {
        let (source, view) = (self.source, self.view);
        let mut variables = match reach {
            Reach::Function => source.locals(self.function).iter().collect(),
            _ => source.visible(self.function, &self.scope),
        };
        variables.retain(|v| !v.name.is_empty() && !is_reserved(&v.name) && v.name != "vtt");
        variables.sort_by_key(|variable| variable.line);
        let loads = u32::from(reach == Reach::Everything);
        let mut lister = Lister { source, view, found: Vec::new() };
        for variable in &variables {
            let Variable { name, line, ty, .. } = variable;
            let is_shared = || variables.iter().filter(|other| other.name == *name).count() > 1;
            match (name.as_str(), source.shape(*ty)) {
                ("this", Shape::Pointer(_)) => {
                    lister.found.push(name.clone());
                    self.objects()
                        .into_iter()
                        .for_each(|class| lister.members("", class, loads, 0));
                }
                _ if reach == Reach::Function || is_shared() => {
                    lister.visit(format!("{name}@{line}"), *ty, loads, 0)
                }
                _ => lister.visit(name.clone(), *ty, loads, 0),
            }
        }
        for (name, global) in source.globals().filter(|_| reach == Reach::Everything) {
            if !view.hides(source.file_of(global))
                && !is_reserved(&global.name)
                && !name.contains(['$', '<'])
            {
                let is_hidden = variables.iter().any(|local| local.name == name);
                lister.visit(
                    if is_hidden { format!("::{name}") } else { name },
                    global.ty,
                    loads,
                    0,
                );
            }
        }
        lister.found
    }
}

/// The lowering passes no argument for a parameter that nothing reads.
fn is_read(parts: &Parts, parameter: VariableId) -> bool {
    let function = parts.variables[parameter].function;
    let mut nodes = parts.nodes.values().filter(|node| Some(node.function) == function);
    nodes.any(|node| match &node.statement {
        &Statement::Assign(Place::Indirect(base, _), _) if base == parameter => true,
        &Statement::Assign(
            _,
            Value::Read(Place::Variable(read) | Place::Indirect(read, _))
            | Value::Shift(read, _)
            | Value::Filter(read, _),
        ) => read == parameter,
        Statement::Call(call) => {
            call.arguments.contains(&Some(parameter))
                || matches!(call.callee, Callee::Virtual { receiver, .. } if receiver == parameter)
        }
        _ => false,
    })
}
