//! Values that may be wider than one pointer.

use alias_oracle_model::Layout;

use super::builder::Builder;
use super::copies::LONGEST_EXACT_COPY;
use super::term::Term;
use crate::ir::{Module, TypeIndex, WORD};

/// The pointers in the result of an instruction.
#[derive(Clone)]
pub(super) enum Held {
    /// Any of its words may be this.
    One(Term),
    /// Each at its byte offset.
    Parts(Vec<(u64, Term)>),
}

impl Held {
    pub const NOTHING: Self = Self::One(Term::Nothing);

    pub fn any(&self, code: &mut Builder) -> Term {
        match self {
            Self::One(term) => *term,
            Self::Parts(parts) => code.either(&Vec::from_iter(parts.iter().map(|part| part.1))),
        }
    }

    pub fn load(code: &mut Builder, module: &Module, address: Term, ty: TypeIndex) -> Self {
        match module.types[ty].bytes {
            ..=WORD => Self::One(code.load(address)),
            bytes if bytes <= LONGEST_EXACT_COPY => {
                let load = |at| (at, code.load(address.member(at as i64)));
                Self::Parts(module.word_offsets(ty).into_iter().map(load).collect())
            }
            _ => {
                let anywhere = code.anywhere(address);
                Self::One(code.load(anywhere))
            }
        }
    }

    pub fn store(&self, code: &mut Builder, module: &Module, address: Term, ty: TypeIndex) {
        match module.types[ty].bytes {
            _ if matches!(self, Self::One(Term::Nothing)) => {}
            bytes if bytes <= WORD || bytes > LONGEST_EXACT_COPY => {
                let place = if bytes <= WORD { address } else { code.anywhere(address) };
                let any = self.any(code);
                code.store(place, any);
            }
            _ => self
                .parts(module, ty)
                .into_iter()
                .for_each(|(at, term)| code.store(address.member(at as i64), term)),
        }
    }

    pub fn extract(&self, start: u64, bytes: u64) -> Self {
        let Self::Parts(parts) = self else { return self.clone() };
        let inside = parts.iter().filter(|part| (start..start + bytes).contains(&part.0));
        Self::Parts(inside.map(|&(at, term)| (at - start, term)).collect())
    }

    /// With `part`, of the type `inner`, put at an offset.
    pub fn insert(
        &self,
        module: &Module,
        ty: TypeIndex,
        start: u64,
        part: &Self,
        inner: Option<TypeIndex>,
    ) -> Self {
        let added = match (part, inner) {
            (Self::One(term), None) => vec![(0, *term)],
            _ => part.parts(module, inner.unwrap_or(ty)),
        };
        let added = added.into_iter().map(|(at, term)| (start + at, term));
        Self::Parts(self.parts(module, ty).into_iter().chain(added).collect())
    }

    fn parts(&self, module: &Module, ty: TypeIndex) -> Vec<(u64, Term)> {
        match self {
            Self::One(Term::Nothing) => Vec::new(),
            Self::One(term) => module.word_offsets(ty).into_iter().map(|at| (at, *term)).collect(),
            Self::Parts(parts) => parts.clone(),
        }
    }

    /// A function of the model returns one pointer, so it returns a struct of several in a box.
    pub fn pack(&self, code: &mut Builder, module: &Module, ty: TypeIndex) -> Term {
        if !is_boxed(module, ty) {
            return self.any(code);
        }
        let layout = Layout::flat(module.types[ty].bytes.div_ceil(WORD) as u32);
        let class = code.class("<returned struct>", layout, false);
        let site = code.parts.sites.push(alias_oracle_model::Site { class, span: code.span });
        let boxed = code.compute(alias_oracle_model::Value::New(site)).aligned(WORD);
        self.store(code, module, boxed, ty);
        boxed
    }

    pub fn unpack(code: &mut Builder, module: &Module, returned: Term, ty: TypeIndex) -> Self {
        if is_boxed(module, ty) {
            Self::load(code, module, returned.aligned(WORD), ty)
        } else {
            Self::One(returned)
        }
    }
}

fn is_boxed(module: &Module, ty: TypeIndex) -> bool {
    let bytes = module.types[ty].bytes;
    bytes > WORD && bytes <= LONGEST_EXACT_COPY && module.word_offsets(ty).len() > 1
}
