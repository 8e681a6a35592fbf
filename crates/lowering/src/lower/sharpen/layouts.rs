//! From LLVM's types, in bytes, to layouts in words.
//!
//! A program may reach any byte of an object from any other, so no layout folds a member that is an
//! array. One that repeats is right for memory of any size and type, since offsets only wrap in it.

use alias_oracle_model::{ClassId, Layout};
use rustc_hash::FxHashMap;

use crate::ir::{Module, TypeIndex, TypeKind, WORD};
use crate::lower::builder::Builder;

/// Memory of unknown type keeps its words apart up to this size.
pub(in crate::lower) const LARGEST_UNTYPED: u64 = 256 * WORD;
/// Past that its offsets wrap, at a prime so that few members share a cell.
const WRAPPED_WORDS: u32 = 127;

pub(in crate::lower) struct Classes {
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
pub(in crate::lower) fn struct_name(module: &Module, ty: TypeIndex) -> Option<&str> {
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
pub(in crate::lower) fn untyped_array(bytes: u64) -> Layout {
    let words = match bytes {
        _ if !bytes.is_multiple_of(WORD) => 1,
        0 => 1,
        1..=LARGEST_UNTYPED => (bytes / WORD) as u32,
        _ => WRAPPED_WORDS,
    };
    Layout { repeats: true, ..Layout::flat(words) }
}

/// One object of this many bytes.
pub(in crate::lower) fn untyped_object(bytes: u64) -> Layout {
    match bytes {
        1..=LARGEST_UNTYPED => Layout::flat(bytes.div_ceil(WORD) as u32),
        _ => untyped_array(bytes.next_multiple_of(WORD)),
    }
}

/// The layout of an object with this declared type, or of several.
pub(in crate::lower) fn declared(module: &Module, ty: TypeIndex, is_single: bool) -> Layout {
    let element = innermost(module, ty);
    let (repeats, bytes) = (element != ty || !is_single, module.types[element].bytes);
    match &module.types[element].kind {
        // Clang makes up a type for an initialiser, in which it splits an array.
        TypeKind::Struct { name, fields }
            if name.is_empty()
                && !repeats
                && let Some(each) = split_array(module, fields) =>
        {
            untyped_array(each)
        }
        _ if repeats => untyped_array(bytes),
        _ => untyped_object(bytes),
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
