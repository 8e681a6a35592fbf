//! Calls of methods and constructors, and the choice among overloads.

use super::body::{Body, assignment};
use super::places::Meaning;
use crate::java::code::{Expression, Kind, Place, Statement};
use crate::java::outside;
use crate::java::tree::{self, ExpressionKind as Tree};
use crate::java::world::{CONSTRUCTOR, LIBRARY, MethodId, OBJECT, STRING, Ty};
use crate::syntax::{Position, Token};
use alias_oracle_model::ClassId;
use alias_oracle_model::diagnostic::{Diagnostic, Result};

type Arguments<'a> = &'a [tree::Expression<'a>];

/// What a method is looked for in.
enum Receiver {
    /// With whether the call dispatches, which one through `super` does not.
    Object(Expression, bool),
    /// The class that holds the call, or one around it.
    Enclosing(ClassId),
    None,
}

impl<'a> Body<'_, 'a> {
    pub fn call(
        &mut self,
        before: Option<&'a tree::Expression<'a>>,
        name: &'a str,
        arguments: Arguments<'a>,
        at: Position,
    ) -> Result<Expression> {
        let (receiver, candidates) = match before.map(|it| self.meaning(it)).transpose()? {
            None => self.in_scope(name, at)?,
            Some(Meaning::Other(path, at)) => return self.library_call(&path, name, arguments, at),
            Some(Meaning::Class(class)) => (Receiver::None, self.members(class, name, at)?),
            Some(Meaning::Value(object)) => {
                let candidates = self.members(self.class_of(&object, name, at)?, name, at)?;
                let dispatches = !before.is_some_and(|it| matches!(*it.kind, Tree::Super));
                (Receiver::Object(object, dispatches), candidates)
            }
        };
        let arguments = self.values(arguments)?;
        let method = self.choose(&candidates, &arguments, name, at)?;
        self.invoke(receiver, method, arguments, at)
    }

    fn invoke(
        &self,
        receiver: Receiver,
        mut method: MethodId,
        mut arguments: Vec<Expression>,
        at: Position,
    ) -> Result<Expression> {
        let world = &self.checker.world;
        let found = &world.methods[method];
        let error = |problem| Diagnostic::ill_typed(at, format!("`{}` {problem}", found.name));
        if found.modifiers.is_static {
            let call = Kind::Call { method, is_virtual: false, arguments }.of(found.result, at);
            return Ok(match receiver {
                Receiver::Object(object, _) => Kind::Then(object, call).of(found.result, at),
                _ => call,
            });
        }
        let (object, dispatches) = match receiver {
            Receiver::Object(object, dispatches) => (object, dispatches),
            Receiver::Enclosing(class) => (self.instance(class, at)?, true),
            Receiver::None => return Err(error("needs an object")),
        };
        if let (Ty::Class(base), false, true) = (object.ty, dispatches, found.is_virtual()) {
            method = world.dispatch(base, method).ok_or_else(|| error("has no body to call"))?;
        }
        arguments.insert(0, object);
        let is_virtual = dispatches && found.is_virtual();
        Ok(Kind::Call { method, is_virtual, arguments }.of(found.result, at))
    }

    fn values(&mut self, arguments: Arguments<'a>) -> Result<Vec<Expression>> {
        arguments.iter().map(|argument| self.value(argument)).collect()
    }

    /// The methods of a name that a class declares or inherits, nearest first.
    fn members(&self, class: ClassId, name: &str, at: Position) -> Result<Vec<MethodId>> {
        let world = &self.checker.world;
        let members = Vec::from_iter(world.methods_named(class, name).filter(|&method| {
            let method = &world.methods[method];
            let stays = method.modifiers.is_static && world.classes[method.owner].is_interface;
            self.checker.is_member(class, method.owner, method.modifiers.access)
                && (!stays || method.owner == class)
        }));
        if members.is_empty() { Err(self.no_member(class, name, at)) } else { Ok(members) }
    }

    /// The innermost class with a method of the name hides the others, and all hide imports.
    fn in_scope(&self, name: &str, at: Position) -> Result<(Receiver, Vec<MethodId>)> {
        let world = &self.checker.world;
        let members = |class| self.members(class, name, at).ok();
        if let Some((class, found)) =
            world.enclosing(self.class).find_map(|class| Some((class, members(class)?)))
        {
            return Ok((Receiver::Enclosing(class), found));
        }
        let imported =
            self.checker.static_imports(self.class, name).into_iter().filter_map(members);
        let found =
            Vec::from_iter(imported.flatten().filter(|&it| world.methods[it].modifiers.is_static));
        match self.no_member(self.class, name, at) {
            _ if !found.is_empty() => Ok((Receiver::None, found)),
            error if error.cause() == alias_oracle_model::Cause::OutsideSubset => Err(error),
            _ => Err(self.checker.unknown(self.class, name, "name", at)),
        }
    }

    /// The most specific of the methods that take the arguments (language specification, 15.12.2).
    fn choose(
        &self,
        candidates: &[MethodId],
        arguments: &[Expression],
        name: &str,
        at: Position,
    ) -> Result<MethodId> {
        let world = &self.checker.world;
        let takes = |method: MethodId, types: &[Ty]| {
            let parameters = &world.methods[method].parameters;
            parameters.len() == types.len()
                && types.iter().zip(parameters).all(|(&ty, &of)| world.is_subtype(ty, of))
        };
        let types = Vec::from_iter(arguments.iter().map(|argument| argument.ty));
        let is_accessible = |&method: &MethodId| {
            let method = &world.methods[method];
            self.checker.may_access(self.class, method.owner, method.modifiers.access)
        };
        let accessible = Vec::from_iter(candidates.iter().copied().filter(is_accessible));
        let fitting = Vec::from_iter(accessible.iter().copied().filter(|&it| takes(it, &types)));
        let is_best = |&method: &MethodId| {
            let own = &world.methods[method];
            fitting.iter().map(|&other| (other, &world.methods[other])).all(|(id, other)| {
                let is_alike = other.parameters == own.parameters;
                takes(id, &own.parameters)
                    && (!is_alike || world.is_subtype(own.result, other.result))
            })
        };
        if let Some(best) = fitting.iter().copied().find(is_best) {
            return Ok(best);
        }
        let would_box = |&method: &MethodId| {
            let parameters = &world.methods[method].parameters;
            let fits = |(&ty, &of)| world.is_subtype(ty, of) || of == Ty::Class(OBJECT);
            parameters.len() == types.len() && types.iter().zip(parameters).all(fits)
        };
        let types = Vec::from_iter(types.iter().map(|&ty| world.name_of(ty))).join(", ");
        let message = match () {
            () if accessible.is_empty() => format!("`{name}` is not accessible here"),
            () if !fitting.is_empty() => format!("`{name}({types})` is ambiguous"),
            () if accessible.iter().any(would_box) => return Err(outside(at, "boxing")),
            () => format!("there is no `{name}` that takes ({types})"),
        };
        Err(Diagnostic::ill_typed(at, message))
    }

    /// Printing does nothing to references, but for the `toString` that it calls.
    fn library_call(
        &mut self,
        path: &str,
        name: &str,
        arguments: Arguments<'a>,
        at: Position,
    ) -> Result<Expression> {
        let is_stream =
            matches!(path.trim_start_matches("java.lang."), "System.out" | "System.err");
        if !is_stream || !matches!((name, arguments.len()), ("println", 0 | 1) | ("print", 1)) {
            return Err(self.checker.unknown(self.class, &format!("{path}.{name}"), "name", at));
        }
        let parts = self.values(arguments)?.into_iter().map(|part| self.stringified(part));
        Ok(Kind::Text(parts.collect()).of(Ty::Void, at))
    }

    /// The effects of turning a value into a string.
    pub fn stringified(&self, value: Expression) -> Expression {
        if !matches!(value.ty, Ty::Class(class) if class != STRING) {
            return value;
        }
        let (at, method) = (value.at, self.checker.world.classes[LIBRARY].methods["stringify"][0]);
        Kind::Call { method, is_virtual: false, arguments: vec![value] }.of(Ty::Void, at)
    }

    pub fn creation(
        &mut self,
        path: &[Token<'a>],
        arguments: Arguments<'a>,
        at: Position,
    ) -> Result<Expression> {
        let class = self.checker.class_at(self.class, path)?;
        if self.checker.world.classes[class].modifiers.is_abstract {
            let message = format!("{} is abstract", self.checker.spell(Ty::Class(class)));
            return Err(Diagnostic::ill_typed(at, message));
        }
        let (constructor, arguments) = self.construction(class, arguments, at)?;
        Ok(Kind::New(constructor, arguments).of(Ty::Class(class), at))
    }

    /// A constructor of a class, and what it is passed after `this`.
    fn construction(
        &mut self,
        class: ClassId,
        arguments: Arguments<'a>,
        at: Position,
    ) -> Result<(MethodId, Vec<Expression>)> {
        let mut arguments = self.values(arguments)?;
        let world = &self.checker.world;
        let made = &world.classes[class];
        let constructor = self.choose(&made.methods[CONSTRUCTOR], &arguments, &made.name, at)?;
        if let (Some(outer), Some(_)) = (made.outer, made.outer_field) {
            let mut around = world.enclosing(self.class).skip(self.is_early.into());
            let holder = around.find(|&it| world.is_subclass(it, outer)).unwrap_or(outer);
            arguments.insert(0, self.instance(holder, at)?);
        }
        Ok((constructor, arguments))
    }

    /// What a constructor does before its own statements.
    pub fn prologue(
        &mut self,
        is_super: bool,
        arguments: Arguments<'a>,
        at: Position,
    ) -> Result<Vec<Statement>> {
        let class = &self.checker.world.classes[self.class];
        let (outer_field, initialiser) = (class.outer_field, class.instance_initialiser);
        let Some(next) = (if is_super { class.base } else { Some(self.class) }) else {
            return Ok(Vec::new());
        };
        self.is_early = true;
        let (constructor, mut arguments) = self.construction(next, arguments, at)?;
        self.is_early = false;
        let this = || self.local(0, at);
        let call = |method, arguments| {
            Kind::Call { method, is_virtual: false, arguments }.of(Ty::Void, at).into_statement(at)
        };
        arguments.insert(0, this());
        let mut code = vec![call(constructor, arguments)];
        if is_super {
            let link = |field| assignment(Place::Field(this(), field), self.local(1, at), at);
            code.splice(..0, outer_field.map(link));
            code.extend(initialiser.map(|method| call(method, vec![this()])));
        }
        Ok(code)
    }
}
