//! LLVM's types, with their sizes.

use super::Module;

pub const WORD: u64 = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TypeIndex(u32);

impl From<u32> for TypeIndex {
    fn from(index: u32) -> Self {
        Self(index)
    }
}

impl From<TypeIndex> for u32 {
    fn from(ty: TypeIndex) -> Self {
        ty.0
    }
}

pub struct Type {
    pub bytes: u64,
    pub alignment: u64,
    pub kind: TypeKind,
    /// Whether a value of it is, or has inside it, a pointer or an integer as wide as one.
    pub has_words: bool,
}

pub enum TypeKind {
    Pointer,
    Integer,
    /// Floating point, void and the like.
    Other,
    Struct {
        /// Empty for one that clang made up, as for an initialiser.
        name: String,
        fields: Vec<(u64, TypeIndex)>,
    },
    /// An array or a vector.
    Array {
        element: TypeIndex,
        count: u64,
    },
}

impl Type {
    pub fn is_pointer(&self) -> bool {
        matches!(self.kind, TypeKind::Pointer)
    }

    pub fn is_struct(&self) -> bool {
        matches!(self.kind, TypeKind::Struct { .. })
    }

    pub fn is_byte(&self) -> bool {
        matches!(self.kind, TypeKind::Integer) && self.bytes == 1
    }
}

impl Module {
    /// The offsets at which a value of a type may have a whole pointer.
    pub fn word_offsets(&self, ty: TypeIndex) -> Vec<u64> {
        let ty = &self.types[ty];
        let moved = |by: u64, part| self.word_offsets(part).into_iter().map(move |at| by + at);
        match ty.kind {
            _ if !ty.has_words => Vec::new(),
            TypeKind::Struct { ref fields, .. } => {
                fields.iter().flat_map(|&(offset, field)| moved(offset, field)).collect()
            }
            TypeKind::Array { element, count } if self.types[element].has_words => {
                (0..count).flat_map(|i| moved(i * self.types[element].bytes, element)).collect()
            }
            _ => (0..ty.bytes / WORD).map(|word| word * WORD).collect(),
        }
    }

    /// Whether it is what clang makes of a pointer to a member function.
    pub fn is_pair(&self, ty: TypeIndex) -> bool {
        let is_word = |field: &(u64, TypeIndex)| {
            matches!(self.types[field.1], Type { bytes: WORD, kind: TypeKind::Integer, .. })
        };
        matches!(&self.types[ty].kind, TypeKind::Struct { name, fields } if name.is_empty() && fields.len() == 2 && fields.iter().all(is_word))
    }

    /// Whether a type is an array, or its first member is, at any depth.
    pub fn starts_with_array(&self, ty: TypeIndex) -> bool {
        match &self.types[ty].kind {
            TypeKind::Array { .. } => true,
            TypeKind::Struct { fields, .. } => {
                fields.iter().any(|&(offset, field)| offset == 0 && self.starts_with_array(field))
            }
            _ => false,
        }
    }
}
