//! Looks up the members of records, and lists the pointers in them.

use alias_oracle_lowering::source::{Member, Shape, SourceMap, Type};

use super::address::DEEPEST;
use crate::View;
use crate::names::{holder_of, is_library_class, is_reserved};

/// A part of a record. One in a virtual base has no fixed place.
#[derive(Clone, Copy)]
pub(super) struct Part {
    pub bytes: Option<u64>,
    pub ty: Type,
}

/// The members that a name means: `f`, or `Base::f`. With several, it is ambiguous.
pub(super) fn named(source: &SourceMap, record: Type, name: &str) -> Vec<Part> {
    let Some((class, name)) = name.rsplit_once("::") else {
        return search(source, record, &|member| member.name == name, 0);
    };
    let is_it = |ty| format!("::{}", source.type_name(ty)).ends_with(&format!("::{class}"));
    let bases = match is_it(record) {
        true => vec![Part { bytes: Some(0), ty: record }],
        false => search(source, record, &|member| member.is_base && is_it(member.ty), 0),
    };
    bases.iter().flat_map(|base| within(base.bytes, named(source, base.ty, name))).collect()
}

/// Where one class lies in another that derives from it.
pub(super) fn base(source: &SourceMap, derived: Type, base: Type) -> Option<Part> {
    search(source, derived, &|member| member.is_base && source.is_same(member.ty, base), 0).pop()
}

/// Whether one of two classes may derive from the other by way of a class that is not described.
pub(super) fn may_be_related(source: &SourceMap, one: Type, other: Type) -> bool {
    let is_opaque = |ty| source.shape(ty) == Shape::Opaque;
    let has_opaque_part = |ty| {
        is_opaque(ty)
            || !search(source, ty, &|part| part.is_base && is_opaque(part.ty), 0).is_empty()
    };
    let are_classes =
        [one, other].iter().all(|&ty| is_opaque(ty) || source.shape(ty) == Shape::Record);
    are_classes && !source.is_same(one, other) && (has_opaque_part(one) || has_opaque_part(other))
}

fn search(
    source: &SourceMap,
    record: Type,
    is_it: &dyn Fn(&Member) -> bool,
    depth: usize,
) -> Vec<Part> {
    let members = || source.members(record).filter(|_| depth < DEEPEST);
    if let Some(Member { bytes, ty, .. }) = members().find(is_it) {
        return vec![Part { bytes, ty }];
    }
    let inside = |is_base: bool| {
        let unnamed =
            members().filter(|member| member.name.is_empty() && member.is_base == is_base);
        Vec::from_iter(
            unnamed.flat_map(|one| within(one.bytes, search(source, one.ty, is_it, depth + 1))),
        )
    };
    // The members of an anonymous union are the record's own, and hide those of its bases.
    let mut found =
        Some(inside(false)).filter(|own| !own.is_empty()).unwrap_or_else(|| inside(true));
    found.dedup_by(|a, b| a.bytes.is_none() && b.bytes.is_none());
    found
}

fn within(start: Option<u64>, parts: Vec<Part>) -> impl Iterator<Item = Part> {
    parts.into_iter().map(move |part| Part {
        bytes: start.zip(part.bytes).map(|(a, b)| a.saturating_add(b)),
        ..part
    })
}

/// Lists the expressions for the pointers that a variable holds.
pub(super) struct Lister<'a> {
    pub source: &'a SourceMap,
    pub view: &'a View,
    pub found: Vec<String>,
}

impl Lister<'_> {
    /// It goes through at most `loads` pointers.
    pub fn visit(&mut self, text: String, ty: Type, loads: u32, depth: usize) {
        let held = || holder_of(self.source, ty).map(|(_, pointer)| self.source.shape(pointer));
        match held().unwrap_or_else(|| self.source.shape(ty)) {
            _ if depth > DEEPEST => {}
            Shape::Pointer(pointee) => {
                self.found.push(text.clone());
                let is_vector = self.source.type_name(ty).starts_with("std::vector<");
                match self.source.shape(pointee) {
                    _ if is_vector => {
                        self.visit(format!("{}[]", operand(&text)), pointee, loads, depth + 1)
                    }
                    _ if loads == 0 => {}
                    Shape::Record if holder_of(self.source, pointee).is_none() => {
                        self.members(&format!("{}->", operand(&text)), pointee, loads - 1, depth);
                    }
                    _ => self.visit(format!("*{text}"), pointee, loads - 1, depth + 1),
                }
            }
            Shape::Reference(referent) => {
                self.found.push(format!("&{text}"));
                // A reference that is a member may lead round in a circle.
                match (depth, loads) {
                    (0, _) => self.visit(text, referent, loads, 1),
                    (_, 0) => {}
                    _ => self.visit(text, referent, loads - 1, depth + 1),
                }
            }
            Shape::Array { element, .. } => {
                self.visit(format!("{}[]", operand(&text)), element, loads, depth + 1)
            }
            Shape::Record => self.members(&format!("{}.", operand(&text)), ty, loads, depth),
            _ => {}
        }
    }

    pub fn members(&mut self, prefix: &str, record: Type, loads: u32, depth: usize) {
        let source = self.source;
        if depth > DEEPEST || is_library_class(source, self.view, record) {
            return;
        }
        for member in source.members(record) {
            match member.name {
                "" => self.members(prefix, member.ty, loads, depth + 1),
                name if is_reserved(name) && !self.view.shows_system() => {}
                name => self.visit(format!("{prefix}{name}"), member.ty, loads, depth + 1),
            }
        }
    }
}

fn operand(text: &str) -> String {
    if text.starts_with('*') { format!("({text})") } else { text.to_owned() }
}
