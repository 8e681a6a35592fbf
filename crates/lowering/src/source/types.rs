//! The types of the source.

use super::SourceMap;
use super::metadata::{Entity, Id, Kind, NONE, Node};

/// Damaged debug information may describe a type in terms of itself.
pub(super) const DEEPEST: usize = 100;

const POINTER_BYTES: u64 = 8;

/// A type, perhaps one that no declaration spells: a row of a matrix, or the type of `&x`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Type {
    node: Id,
    /// How many dimensions of the array are gone.
    subscripts: u8,
    stars: u8,
}

/// What a type is, under its typedefs and qualifiers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Void,
    Number,
    Function,
    Pointer(Type),
    Reference(Type),
    Array {
        element: Type,
        length: Option<u64>,
    },
    Record,
    /// A record whose members no part of the program describes.
    Opaque,
}

/// A data member, or with no name a base or an anonymous struct or union.
#[derive(Clone, Copy, Debug)]
pub struct Member<'a> {
    pub name: &'a str,
    pub ty: Type,
    /// A virtual base has no fixed place.
    pub bytes: Option<u64>,
    pub is_base: bool,
}

impl Type {
    pub const VOID: Self = Self::of(NONE);
    /// That of any function.
    pub const FUNCTION: Self = Self::of(NONE - 1);

    pub(super) const fn of(node: Id) -> Self {
        Self { node, subscripts: 0, stars: 0 }
    }

    pub fn pointer(self) -> Self {
        Self { stars: self.stars.saturating_add(1), ..self }
    }
}

impl SourceMap {
    /// The node under a type's aliases, or the definition of a record that is only declared.
    pub(super) fn resolve(&self, mut node: Id) -> Id {
        for _ in 0..DEEPEST {
            node = match self.entity(node) {
                Some(Entity { kind: Kind::Alias, ty, .. }) => *ty,
                Some(Entity { kind: Kind::Declaration, .. }) => {
                    return self.record_named(&self.qualified(node)).map_or(node, |ty| ty.node);
                }
                _ => return node,
            };
        }
        NONE
    }

    fn described(&self, ty: Type) -> Option<&Entity> {
        self.entity(self.resolve(ty.node)).filter(|_| ty.stars == 0)
    }

    pub fn shape(&self, ty: Type) -> Shape {
        if ty.stars > 0 {
            return Shape::Pointer(Type { stars: ty.stars - 1, ..ty });
        }
        let Some(entity) = self.described(ty) else {
            let is_function = ty == Type::FUNCTION
                || matches!(self.node(self.resolve(ty.node)), Node::FunctionType);
            return if is_function { Shape::Function } else { Shape::Void };
        };
        match entity.kind {
            Kind::Pointer => Shape::Pointer(Type::of(entity.ty)),
            Kind::Reference => Shape::Reference(Type::of(entity.ty)),
            Kind::Record => Shape::Record,
            Kind::Declaration => Shape::Opaque,
            Kind::Array => {
                let lengths = self.list(entity.elements);
                let length = match lengths.get(usize::from(ty.subscripts)).map(|&id| self.node(id))
                {
                    Some(&Node::Length(length)) => length,
                    _ => None,
                };
                let row = Type { subscripts: ty.subscripts.saturating_add(1), ..ty };
                let is_last = usize::from(row.subscripts) >= lengths.len();
                Shape::Array { element: if is_last { Type::of(entity.ty) } else { row }, length }
            }
            _ => Shape::Number,
        }
    }

    /// The size, if it is known and constant.
    pub fn bytes(&self, mut ty: Type) -> Option<u64> {
        let mut count = 1_u64;
        for _ in 0..DEEPEST {
            match self.shape(ty) {
                Shape::Pointer(_) | Shape::Reference(_) => return count.checked_mul(POINTER_BYTES),
                Shape::Array { element, length } => {
                    (ty, count) = (element, count.checked_mul(length?)?)
                }
                _ => {
                    return count
                        .checked_mul(self.described(ty)?.bits / 8)
                        .filter(|&bytes| bytes > 0);
                }
            }
        }
        None
    }

    pub fn members(&self, record: Type) -> impl Iterator<Item = Member<'_>> {
        let record = self.described(record).filter(|entity| entity.kind == Kind::Record);
        let elements = record.map_or(&[][..], |record| self.list(record.elements));
        let entities = elements.iter().filter_map(|&element| self.entity(element));
        let is_part =
            |one: &&Entity| matches!(one.kind, Kind::Member | Kind::Base | Kind::VirtualBase);
        entities.filter(is_part).map(|one| Member {
            name: &one.name,
            ty: Type::of(one.ty),
            bytes: (one.kind != Kind::VirtualBase).then_some(one.offset_bits / 8),
            is_base: one.kind != Kind::Member,
        })
    }

    /// The name of a record or a number's type, with its namespaces. It may be empty.
    pub fn type_name(&self, ty: Type) -> String {
        let is_named = self.described(ty).is_some_and(|entity| !entity.name.is_empty());
        match (is_named, self.entity(ty.node).filter(|_| ty.stars == 0)) {
            (true, _) => self.qualified(self.resolve(ty.node)),
            (_, Some(Entity { kind: Kind::Alias, name, .. })) => name.to_string(),
            _ => String::new(),
        }
    }

    /// The path of the file that defines a type.
    pub fn type_file(&self, ty: Type) -> &str {
        let file = self.described(ty).and_then(|entity| self.entity(entity.file));
        file.map_or("", |file| &file.name)
    }

    /// The first argument of a class template, if that is a type.
    pub fn first_argument(&self, record: Type) -> Option<Type> {
        match self.node(*self.list(self.described(record)?.other).first()?) {
            &Node::Link(argument) => Some(Type::of(argument)),
            _ => None,
        }
    }

    /// Whether two types are one, but for qualifiers. Each unit has its own copy of a record.
    pub fn is_same(&self, a: Type, b: Type) -> bool {
        let [mut a, mut b] = [a, b];
        for _ in 0..DEEPEST {
            match (self.shape(a), self.shape(b)) {
                (Shape::Pointer(x), Shape::Pointer(y)) => (a, b) = (x, y),
                (Shape::Record | Shape::Opaque, Shape::Record | Shape::Opaque)
                | (Shape::Number, Shape::Number) => {
                    let is_one_node = self.resolve(a.node) == self.resolve(b.node);
                    let name = self.type_name(a);
                    return is_one_node || (!name.is_empty() && name == self.type_name(b));
                }
                (x, y) => return x == y,
            }
        }
        false
    }

    /// The record of this qualified name, unless several differ.
    pub fn record_named(&self, name: &str) -> Option<Type> {
        self.records.get(name).copied().flatten().map(Type::of)
    }

    /// A record, a typedef or a number's type, for a cast. Without namespaces it must be unique.
    pub fn type_named(&self, name: &str) -> Option<Type> {
        self.record_named(name).or_else(|| {
            let kinds = [Kind::Record, Kind::Alias, Kind::Number];
            let is_it = |&node: &Id| {
                self.entity(node).is_some_and(|one| kinds.contains(&one.kind) && *one.name == *name)
            };
            let mut found = (0..self.nodes.len() as Id).filter(is_it).map(Type::of);
            let first = found.next()?;
            let agrees = |other| {
                self.is_same(first, other) || self.place(first.node) == self.place(other.node)
            };
            found.all(agrees).then_some(first)
        })
    }
}
