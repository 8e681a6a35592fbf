//! From LLVM's types, in bytes, to layouts in words.
//!
//! A layout with no arrays is right for any memory, and one that also repeats is right for memory
//! of any size. An array is a promise that steps from its elements stay in it, so it goes only where
//! the object's declared type has one (C17 6.5, "effective type").

use alias_oracle_model::{Array, ClassId, Layout};
use rustc_hash::FxHashMap;

use super::builder::Builder;
use crate::ir::{Module, TypeIndex, TypeKind, WORD};

/// Memory of unknown type keeps its words apart up to this size.
pub(super) const LARGEST_UNTYPED: u64 = 256 * WORD;
/// Past that its offsets wrap, at a prime so that few members share a cell.
const WRAPPED_WORDS: u32 = 127;
/// A buffer of bytes that may be a union's storage keeps its words apart up to this size.
const LARGEST_FLAT_BUFFER: u64 = 128 * WORD;
const LARGEST_FLAT_UNION: u64 = 1024 * WORD;

pub(super) struct Classes {
    shared: FxHashMap<(String, Layout), ClassId>,
    /// Objects get a word for pointers just past their end, which the model would otherwise lose.
    has_end_word: bool,
}

impl Classes {
    pub fn new(has_end_word: bool) -> Self {
        Self { shared: FxHashMap::default(), has_end_word }
    }

    /// The class of a variable. Only structs share one, since by type all other variables of one
    /// size would be aliases.
    pub fn of_variable(
        &mut self,
        code: &mut Builder,
        module: &Module,
        ty: TypeIndex,
        is_single: bool,
        otherwise: &str,
    ) -> ClassId {
        let layout = declared(module, ty, is_single);
        match struct_name(module, innermost(module, ty)) {
            Some(name) => self.named(code, name, layout),
            None => self.unique(code, otherwise, layout),
        }
    }

    pub fn named(&mut self, code: &mut Builder, name: &str, layout: Layout) -> ClassId {
        let layout = self.with_end(layout);
        let new = |(name, layout): &(String, Layout)| code.class(name, layout.clone(), false);
        *self.shared.entry((name.to_owned(), layout)).or_insert_with_key(new)
    }

    pub fn unique(&self, code: &mut Builder, name: &str, layout: Layout) -> ClassId {
        code.class(name, self.with_end(layout), false)
    }

    fn with_end(&self, mut layout: Layout) -> Layout {
        layout.words += u32::from(self.has_end_word && !layout.repeats && layout.words > 0);
        layout
    }
}

/// The name in the source, without clang's prefix and the linker's suffixes.
pub(super) fn struct_name(module: &Module, ty: TypeIndex) -> Option<&str> {
    let TypeKind::Struct { name, .. } = &module.types[ty].kind else { return None };
    let mut name = name.split_once('.').map_or(&name[..], |(_, name)| name);
    while let Some((rest, suffix)) = name.rsplit_once('.')
        && (suffix == "base" || suffix.parse::<u32>().is_ok())
    {
        name = rest;
    }
    Some(name).filter(|name| !name.is_empty())
}

/// An array of elements of this many bytes.
pub(super) fn untyped_array(bytes: u64) -> Layout {
    let words = match bytes {
        _ if !bytes.is_multiple_of(WORD) => 1,
        0 => 1,
        1..=LARGEST_UNTYPED => (bytes / WORD) as u32,
        _ => WRAPPED_WORDS,
    };
    Layout { repeats: true, ..Layout::flat(words) }
}

/// One object of this many bytes.
pub(super) fn untyped_object(bytes: u64) -> Layout {
    match bytes {
        1..=LARGEST_UNTYPED => Layout::flat(bytes.div_ceil(WORD) as u32),
        _ => untyped_array(bytes.next_multiple_of(WORD)),
    }
}

/// The layout of an object with this declared type, or of several.
pub(super) fn declared(module: &Module, ty: TypeIndex, is_single: bool) -> Layout {
    let element = innermost(module, ty);
    let (repeats, bytes) = (element != ty || !is_single, module.types[element].bytes);
    match &module.types[element].kind {
        _ if bytes == 0 || bytes / WORD >= 1 << 30 => untyped_array(0),
        _ if repeats && !bytes.is_multiple_of(WORD) => untyped_array(0),
        // Clang makes up a type for an initialiser: it splits arrays, and shows any member of a union.
        TypeKind::Struct { name, fields } if name.is_empty() => match split_array(module, fields) {
            Some(each) if !repeats => untyped_array(each),
            _ if repeats => untyped_array(bytes),
            _ => untyped_object(bytes),
        },
        // It can hold neither a pointer nor, as a byte can, a piece of one on its way.
        TypeKind::Integer | TypeKind::Other if (2..WORD).contains(&bytes) => Layout::flat(0),
        _ => {
            let mut folder = Folder { module, arrays: Vec::new(), run: None, flat_until: 0 };
            folder.visit(element, 0);
            folder.end_run(bytes);
            Layout { words: bytes.div_ceil(WORD) as u32, repeats, arrays: folder.arrays }
        }
    }
}

fn innermost(module: &Module, ty: TypeIndex) -> TypeIndex {
    match module.types[ty].kind {
        TypeKind::Array { element, .. } => innermost(module, element),
        _ => ty,
    }
}

/// The size of an element, if these look like the pieces of one array.
fn split_array(module: &Module, fields: &[(u64, TypeIndex)]) -> Option<u64> {
    let &(_, last) = fields.last()?;
    let each = module.types[innermost(module, last)].bytes;
    let is_piece = |&(_, ty): &(u64, TypeIndex)| {
        let bytes = module.types[ty].bytes;
        bytes == each
            || (innermost(module, ty) != ty || module.types[ty].is_struct())
                && bytes.is_multiple_of(each)
    };
    (innermost(module, last) != last
        && (each >= WORD || !module.types[fields[0].1].has_words)
        && fields.iter().all(is_piece))
    .then_some(each)
}

/// Finds the arrays of a type, in order.
struct Folder<'m> {
    module: &'m Module,
    arrays: Vec<Array>,
    /// The start of bytes that make one cell: an array whose elements straddle words, and the
    /// members after it up to one that starts a word.
    run: Option<u64>,
    /// The end of the last part that may have an array and is not folded.
    flat_until: u64,
}

impl Folder<'_> {
    fn visit(&mut self, ty: TypeIndex, at: u64) {
        let module = self.module;
        let bytes = module.types[ty].bytes;
        if at.is_multiple_of(WORD) && bytes > 0 {
            self.end_run(at);
        }
        match module.types[ty].kind {
            _ if self.run.is_some() || bytes == 0 => {}
            TypeKind::Struct { ref fields, .. } if may_be_union(module, fields) => {
                self.union(fields, at, bytes)
            }
            TypeKind::Struct { ref fields, .. } => self.members(fields, at, bytes),
            TypeKind::Array { element, count } if self.array(element, count, at) => {
                self.visit(element, at);
                self.end_run(at + module.types[element].bytes);
            }
            _ => {}
        }
    }

    /// A pointer into an array in a struct's first word may be a pointer to the struct, from which
    /// code copies it word by word. So that array is not folded, if a pointer may lie behind it.
    fn members(&mut self, fields: &[(u64, TypeIndex)], at: u64, bytes: u64) {
        let module = self.module;
        let may_hold_pointer = |&(_, ty): &(u64, TypeIndex)| {
            let ty = &module.types[ty];
            ty.has_words || (ty.bytes >= WORD && ty.alignment == 1)
        };
        let is_early = |&(offset, _): &(u64, TypeIndex)| offset < WORD;
        let (early, later) = fields.split_at(fields.partition_point(is_early));
        let mut folded = fields;
        if later.iter().any(may_hold_pointer) {
            let has_array = early.iter().any(|&(_, ty)| module.starts_with_array(ty));
            if has_array && bytes > LARGEST_FLAT_UNION {
                return self.start_run(at, bytes);
            }
            self.flat_until = self.flat_until.max(at + 1);
            if let Some(&(offset, last)) = early.last().filter(|_| has_array) {
                self.flat_until = at + offset + module.types[last].bytes;
                folded = later;
            }
        }
        folded.iter().for_each(|&(offset, field)| self.visit(field, at + offset));
    }

    /// Says whether the elements are whole words.
    fn array(&mut self, element: TypeIndex, count: u64, at: u64) -> bool {
        let each = self.module.types[element].bytes;
        let is_whole = at.is_multiple_of(WORD) && each.is_multiple_of(WORD);
        if !is_whole {
            self.start_run(at, each * count);
        } else if count > 1 {
            let (start, stride) = ((at / WORD) as u32, (each / WORD) as u32);
            self.arrays.push(Array { start, stride, count: count as u32 });
        }
        is_whole
    }

    /// LLVM shows only one member, and the others may straddle its arrays. None leaves the union.
    fn union(&mut self, fields: &[(u64, TypeIndex)], at: u64, bytes: u64) {
        let module = self.module;
        let shown = fields[0].1;
        let is_buffer = module.types[innermost(module, shown)].is_byte();
        match module.types[shown].kind {
            // A class that only wraps another, as a derived one may.
            TypeKind::Struct { fields: ref inner, .. } if fields.len() == 1 && inner.len() == 1 => {
                self.union(inner, at, bytes);
            }
            TypeKind::Array { element, count }
                if fields.len() == 1
                    && !is_buffer
                    && module.types[element].bytes <= LARGEST_FLAT_UNION =>
            {
                self.array(element, count, at);
            }
            _ if bytes <= if is_buffer { LARGEST_FLAT_BUFFER } else { LARGEST_FLAT_UNION } => {
                self.flat_until = at + bytes;
            }
            _ => self.start_run(at, bytes),
        }
    }

    /// If it shared a word with a flat part, a step back from that word would stay in the run.
    fn start_run(&mut self, at: u64, bytes: u64) {
        if at / WORD * WORD < self.flat_until {
            self.flat_until = at + bytes;
        } else {
            self.run = Some(at);
        }
    }

    fn end_run(&mut self, end: u64) {
        let Some(start) = self.run.take().map(|start| start / WORD) else { return };
        let count = (end.div_ceil(WORD) - start) as u32;
        self.arrays.extend((count > 1).then_some(Array { start: start as u32, stride: 1, count }));
    }
}

/// Clang lays out a union as one of its members, and bytes to fill it. The name is no guide, since
/// the linker merges types of one shape.
fn may_be_union(module: &Module, fields: &[(u64, TypeIndex)]) -> bool {
    match fields {
        [_] => true,
        [_, (_, filling)] => module.types[innermost(module, *filling)].is_byte(),
        _ => false,
    }
}

/// Whether an array starts at an offset, after something else. A step from there stays in the array.
pub(super) fn starts_later_array(layout: &Layout, bytes: i64) -> bool {
    if bytes <= 0 || layout.words == 0 {
        return false;
    }
    let mut word = ((bytes / WORD as i64) % i64::from(layout.words)) as u32;
    layout.arrays.iter().any(|array| {
        let is_start = word == array.start;
        if (array.start..array.end()).contains(&word) {
            word = array.start + (word - array.start) % array.stride;
        }
        is_start
    })
}

#[cfg(test)]
mod tests;
