//! The pointers in a value of any type, and their way to and from memory.

use std::ops::Range;

use alias_oracle_model::{Layout, Site, Value};

use super::builder::Builder;
use super::copies::LONGEST_EXACT_COPY;
use super::term::Term;
use crate::ir::{Module, TypeIndex, WORD};

/// The pointers that went into the result of an instruction.
#[derive(Clone)]
pub(super) enum Held {
    /// Any of its bytes may be from this.
    One(Term),
    /// Each with the bytes of the value that may be from it.
    Parts(Vec<(Range<u64>, Term)>),
}

/// The memory that a load or a store touches.
#[derive(Clone, Copy)]
pub(super) struct Access {
    pub address: Term,
    pub bytes: u64,
    pub alignment: u64,
}

impl Access {
    /// It in pieces of at most a word, each with the words of memory that it may overlap.
    fn pieces(self, code: &mut Builder) -> Vec<(Range<u64>, Vec<Term>)> {
        if !code.has_fields || self.bytes > LONGEST_EXACT_COPY {
            return vec![(0..self.bytes, vec![code.anywhere(self.address)])];
        }
        let piece = |start: u64| {
            let (first, size) = (self.address.member(start as i64), WORD.min(self.bytes - start));
            let last =
                (!first.fits_word(size, self.alignment)).then(|| first.member(size as i64 - 1));
            (start..start + size, [first].into_iter().chain(last).collect())
        };
        (0..self.bytes).step_by(WORD as usize).map(piece).collect()
    }

    pub fn load(self, code: &mut Builder) -> Held {
        let pieces = self.pieces(code).into_iter().map(|(bytes, words)| {
            let loaded = Vec::from_iter(words.into_iter().map(|word| code.load(word)));
            (bytes, code.either(&loaded))
        });
        match Vec::from_iter(pieces) {
            parts if parts.len() == 1 => Held::One(parts[0].1),
            parts => Held::Parts(parts),
        }
    }

    pub fn store(self, code: &mut Builder, held: &Held) {
        if matches!(held, Held::One(Term::Nothing)) {
            return;
        }
        for (bytes, words) in self.pieces(code) {
            let stored = held.extract(bytes).any(code);
            words.into_iter().for_each(|word| code.store(word, stored));
        }
    }
}

impl Held {
    pub const NOTHING: Self = Self::One(Term::Nothing);

    pub fn any(&self, code: &mut Builder) -> Term {
        match self {
            Self::One(term) => *term,
            Self::Parts(parts) => code.either(&Vec::from_iter(parts.iter().map(|part| part.1))),
        }
    }

    pub fn extract(&self, wanted: Range<u64>) -> Self {
        let Self::Parts(parts) = self else { return self.clone() };
        let overlap = |(bytes, term): &(Range<u64>, Term)| {
            let (start, end) = (bytes.start.max(wanted.start), bytes.end.min(wanted.end));
            (start < end).then(|| (start - wanted.start..end - wanted.start, *term))
        };
        Self::Parts(parts.iter().filter_map(overlap).collect())
    }

    /// With `part` added at some of its bytes.
    pub fn insert(&self, place: Range<u64>, part: &Self) -> Self {
        let added = part.parts(place.end - place.start).into_iter();
        let added =
            added.map(|(bytes, term)| (place.start + bytes.start..place.start + bytes.end, term));
        Self::Parts(self.parts(u64::MAX).into_iter().chain(added).collect())
    }

    fn parts(&self, bytes: u64) -> Vec<(Range<u64>, Term)> {
        match self {
            Self::One(term) => vec![(0..bytes, *term)],
            Self::Parts(parts) => parts.clone(),
        }
    }

    /// A function of the model returns one pointer, so it returns a struct of several words in a box.
    pub fn pack(&self, code: &mut Builder, module: &Module, ty: TypeIndex) -> Term {
        let Some(bytes) = boxed_bytes(code, module, ty) else { return self.any(code) };
        let layout = Layout::flat(bytes.div_ceil(WORD) as u32);
        let class = code.class("<returned struct>", layout, false);
        let site = code.parts.sites.push(Site { class, span: code.span });
        let address = code.compute(Value::New(site)).aligned(WORD);
        Access { address, bytes, alignment: WORD }.store(code, self);
        address
    }

    pub fn unpack(code: &mut Builder, module: &Module, returned: Term, ty: TypeIndex) -> Self {
        match boxed_bytes(code, module, ty) {
            Some(bytes) => {
                Access { address: returned.aligned(WORD), bytes, alignment: WORD }.load(code)
            }
            None => Self::One(returned),
        }
    }
}

fn boxed_bytes(code: &Builder, module: &Module, ty: TypeIndex) -> Option<u64> {
    let ty = &module.types[ty];
    let is_boxed =
        code.has_fields && ty.has_words && (WORD + 1..=LONGEST_EXACT_COPY).contains(&ty.bytes);
    is_boxed.then_some(ty.bytes)
}
