//! Names the words of an object by the members of its type.

use alias_oracle_lowering::source::{Member, Shape, SourceMap, Type};

use crate::View;

const WORD: u64 = 8;
/// Damaged debug information may describe a type in terms of itself.
const DEEPEST: usize = 64;

/// Whether only the compiler and its library may use a name (C17 7.1.3).
pub(crate) fn is_reserved(name: &str) -> bool {
    matches!(name.as_bytes(), [b'_', b'_' | b'A'..=b'Z', ..]) || name.starts_with("_vptr")
}

/// Whether the members of a class are the standard library's business.
pub(crate) fn is_library_class(source: &SourceMap, view: &View, record: Type) -> bool {
    let name = source.type_name(record);
    (name.starts_with("std::") || name.starts_with("__gnu_cxx::"))
        && view.hides(source.type_file(record))
}

/// For a smart pointer or a vector of the standard library: the place and the type of the pointer
/// that leads to what it holds. That is its first pointer to the template's first argument.
pub(crate) fn holder_of(source: &SourceMap, record: Type) -> Option<(u64, Type)> {
    const HOLDERS: [&str; 6] =
        ["unique_ptr", "shared_ptr", "weak_ptr", "vector", "span", "auto_ptr"];
    let name = source.type_name(record);
    let (template, _) = name.strip_prefix("std::")?.split_once('<')?;
    let held = source.first_argument(record).filter(|_| HOLDERS.contains(&template))?;
    let held = if let Shape::Array { element, .. } = source.shape(held) { element } else { held };
    let mut pending = vec![(0, record, 0)];
    while let Some((at, ty, depth)) = pending.pop() {
        if source.is_same(ty, held.pointer()) {
            return Some((at, ty));
        }
        // The user's deleter or allocator may have such a pointer too.
        let is_entered = depth < DEEPEST && source.type_name(ty).starts_with("std::");
        let members = source.members(ty).filter(|_| is_entered);
        let inner = Vec::from_iter(members.filter_map(|m| Some((at + m.bytes?, m.ty, depth + 1))));
        pending.extend(inner.into_iter().rev());
    }
    None
}

/// The members that lead to a word, such as `.items[].next`. It enters no class of a system header.
///
/// A pointer is taken to lead to the outermost thing that starts at its word, and a cell is the
/// innermost.
pub(super) fn path(
    source: &SourceMap,
    view: &View,
    mut ty: Type,
    word: u32,
    is_cell: bool,
) -> String {
    let mut bytes = u64::from(word) * WORD;
    // The site of `new T[n]` or of `malloc` holds many.
    bytes %= source.bytes(ty).unwrap_or(u64::MAX);
    let mut path = String::new();
    for _ in 0..DEEPEST {
        let is_closed = || is_library_class(source, view, ty);
        match source.shape(ty) {
            _ if bytes == 0 && !is_cell => break,
            Shape::Array { element, .. } => {
                path += "[]";
                (ty, bytes) = (element, bytes % source.bytes(element).unwrap_or(1));
            }
            Shape::Record if !is_closed() => match &members_at(source, ty, bytes)[..] {
                [] if bytes == 0 => break,
                [] => return format!("{path}+{bytes}"),
                [only] if only.name.starts_with("_vptr") => return path + ".(vtable)",
                [only] => {
                    path.extend(Some(format!(".{}", only.name)).filter(|_| !only.name.is_empty()));
                    (ty, bytes) = (only.ty, bytes.saturating_sub(only.bytes.unwrap_or(0)));
                }
                several => {
                    let name = |one: &Member| match one.name {
                        "" => source.type_name(one.ty),
                        name => name.to_owned(),
                    };
                    return format!(
                        "{path}.{{{}}}",
                        Vec::from_iter(several.iter().map(name)).join("|")
                    );
                }
            },
            _ => break,
        }
    }
    path
}

/// The members that have a part of the word at `bytes`: several in a union, or if they are narrow.
fn members_at(source: &SourceMap, record: Type, bytes: u64) -> Vec<Member<'_>> {
    let overlaps = |member: &Member| {
        let is_empty = member.is_base && source.bytes(member.ty) == Some(1);
        let end = |start: u64| start.saturating_add(source.bytes(member.ty).unwrap_or(u64::MAX));
        !is_empty && member.bytes.is_some_and(|start| start < bytes + WORD && bytes < end(start))
    };
    let mut members = Vec::from_iter(source.members(record).filter(overlaps));
    // The size of a base counts its virtual bases and its padding, where other members may lie.
    if members.iter().any(|member| !member.is_base) {
        members.retain(|member| !member.is_base);
    } else {
        members = Vec::from_iter(members.into_iter().max_by_key(|base| base.bytes));
    }
    members
}
