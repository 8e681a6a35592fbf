//! What a name in an expression means: a variable, a field, a class or a package.

use super::body::Body;
use crate::java::code::{Expression, Kind, Place};
use crate::java::outside;
use crate::java::tree::{self, ExpressionKind as Tree};
use crate::java::world::{FieldId, OBJECT, STRING, Ty};
use crate::syntax::Position;
use alias_oracle_model::ClassId;
use alias_oracle_model::diagnostic::{Cause, Diagnostic, Result};

pub(super) enum Meaning {
    Value(Expression),
    Class(ClassId),
    /// A package, or nothing that the program declares.
    Other(String, Position),
}

/// The methods of `Object` that are not read.
const UNREAD: [&str; 6] = ["clone", "finalize", "getClass", "notify", "notifyAll", "wait"];

impl<'a> Body<'_, 'a> {
    pub fn meaning(&mut self, tree: &'a tree::Expression<'a>) -> Result<Meaning> {
        let at = tree.at;
        let (left, name) = match &*tree.kind {
            Tree::Name(name) => return self.simple_name(name, at),
            Tree::Select(left, name) => (self.meaning(left)?, *name),
            Tree::Super => {
                let base = self.checker.world.classes[self.class].base.unwrap_or(OBJECT);
                let this = self.instance(self.class, at)?;
                return Ok(Meaning::Value(Expression { ty: Ty::Class(base), ..this }));
            }
            _ => return self.value(tree).map(Meaning::Value),
        };
        match left {
            Meaning::Other(prefix, at) => {
                let path = format!("{prefix}.{name}");
                let class = self.checker.qualified.get(&path);
                Ok(class.map_or(Meaning::Other(path, at), |&class| Meaning::Class(class)))
            }
            Meaning::Class(class) => match self.field_in(class, name) {
                Some(field) => self.field(None, field, at).map(Meaning::Value),
                None => (self.checker.member_class(class, name).map(Meaning::Class))
                    .ok_or_else(|| self.no_member(class, name, at)),
            },
            Meaning::Value(array)
                if name == "length" && self.checker.world.element_of(array.ty).is_some() =>
            {
                Ok(Meaning::Value(Kind::Length(array).of(Ty::Int, at)))
            }
            Meaning::Value(object) => {
                let class = self.class_of(&object, name, at)?;
                let field = self.field_in(class, name);
                let field = field.ok_or_else(|| self.no_member(class, name, at))?;
                self.field(Some(object), field, at).map(Meaning::Value)
            }
        }
    }

    pub fn named_value(&mut self, tree: &'a tree::Expression<'a>) -> Result<Expression> {
        match self.meaning(tree)? {
            Meaning::Value(value) => Ok(value),
            Meaning::Class(_) => Err(Diagnostic::ill_typed(tree.at, "a class is not a value")),
            Meaning::Other(name, at) => Err(self.checker.unknown(self.class, &name, "name", at)),
        }
    }

    fn simple_name(&mut self, name: &'a str, at: Position) -> Result<Meaning> {
        if let Some(&local) = self.in_scope.get(name) {
            return Ok(Meaning::Value(self.local(local, at)));
        }
        let world = &self.checker.world;
        let is_static = |field: &FieldId| world.fields[*field].modifiers.is_static;
        let own = world.enclosing(self.class).find_map(|it| Some((it, self.field_in(it, name)?)));
        let imported = || {
            let classes = self.checker.static_imports(self.class, name).into_iter();
            classes.filter_map(|class| self.field_in(class, name)).find(is_static)
        };
        let value = match own {
            Some((class, field)) if !is_static(&field) => {
                self.field(Some(self.instance(class, at)?), field, at)
            }
            _ => match own.map(|(_, field)| field).or_else(imported) {
                Some(field) => self.field(None, field, at),
                None => {
                    let class = self.checker.class_named(self.class, name);
                    return Ok(class.map_or(Meaning::Other(name.to_owned(), at), Meaning::Class));
                }
            },
        };
        value.map(Meaning::Value)
    }

    fn field_in(&self, class: ClassId, name: &str) -> Option<FieldId> {
        let world = &self.checker.world;
        let owners = world.classes[class].ancestors.iter();
        let mut fields = owners.filter_map(|&owner| world.classes[owner].fields.get(name).copied());
        fields.find(|&field| {
            let field = &world.fields[field];
            self.checker.is_member(class, field.owner, field.modifiers.access)
        })
    }

    fn field(&self, object: Option<Expression>, id: FieldId, at: Position) -> Result<Expression> {
        let field = &self.checker.world.fields[id];
        let error = |problem| Err(Diagnostic::ill_typed(at, format!("`{}` {problem}", field.name)));
        if !self.checker.may_access(self.class, field.owner, field.modifiers.access) {
            return error("is not accessible here");
        }
        let read = |place| Kind::Read(place).of(field.ty, at);
        Ok(match (object, field.modifiers.is_static) {
            (None, true) => read(Place::Static(id)),
            (Some(object), true) => Kind::Then(object, read(Place::Static(id))).of(field.ty, at),
            (Some(object), false) => read(Place::Field(object, id)),
            (None, false) => return error("needs an object"),
        })
    }

    /// `this`, or the enclosing instance of a class that this one is declared in.
    pub fn instance(&self, of: ClassId, at: Position) -> Result<Expression> {
        let none = || Diagnostic::ill_typed(at, "there is no `this` here");
        if self.is_static || self.is_early && of == self.class {
            return Err(none());
        }
        let world = &self.checker.world;
        let mut object = self.local(0, at);
        for class in world.enclosing(self.class).take_while(|&class| class != of) {
            let field = world.classes[class].outer_field.ok_or_else(none)?;
            object = match self.is_early && class == self.class {
                true => self.local(1, at),
                false => Kind::Read(Place::Field(object, field)).of(world.fields[field].ty, at),
            };
        }
        if object.ty == Ty::Class(of) { Ok(object) } else { Err(none()) }
    }

    pub fn class_of(&self, object: &Expression, member: &str, at: Position) -> Result<ClassId> {
        let Ty::Class(class) = object.ty else {
            let message = format!("what comes before `{member}` is not an object of a class");
            return Err(Diagnostic::ill_typed(at, message));
        };
        Ok(class)
    }

    pub fn element_type(&self, array: &Expression) -> Result<Ty> {
        self.checker.world.element_of(array.ty).ok_or_else(|| {
            let message = format!("{} is not an array", self.checker.spell(array.ty));
            Diagnostic::ill_typed(array.at, message)
        })
    }

    pub fn no_member(&self, class: ClassId, name: &str, at: Position) -> Diagnostic {
        if class == STRING || UNREAD.contains(&name) {
            let owner = if class == STRING { "String" } else { "Object" };
            return outside(at, format!("`{owner}.{name}`"));
        }
        let message = format!("{} has no member `{name}`", self.checker.spell(Ty::Class(class)));
        Diagnostic::new(Cause::UnknownName, at, message)
    }

    /// Builds an assignment to what `target` names, whose type `build` is given.
    pub fn assign_to(
        &mut self,
        target: Expression,
        is_statement: bool,
        build: impl FnOnce(&mut Self, Place, Ty) -> Result<Kind>,
    ) -> Result<Expression> {
        let Expression { kind, ty, at } = target;
        let (first, kind) = match *kind {
            Kind::Then(object, field) => (Some(object), *field.kind),
            kind => (None, kind),
        };
        let place = match kind {
            Kind::Read(Place::Local(0)) if !self.is_static => None,
            Kind::Read(Place::Static(field) | Place::Field(_, field))
                if self.checker.world.fields[field].constant.is_some() =>
            {
                None
            }
            Kind::Read(place) => Some(place),
            _ => None,
        };
        let place = place.ok_or_else(|| Diagnostic::ill_typed(at, "cannot assign to this"))?;
        if let Place::Local(local) = place {
            self.locals[local].changes_within_expressions |= !is_statement;
        }
        let assignment = build(self, place, ty)?.of(ty, at);
        Ok(match first {
            Some(first) => Kind::Then(first, assignment).of(ty, at),
            None => assignment,
        })
    }
}
