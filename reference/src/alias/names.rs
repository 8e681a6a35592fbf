//! The names that facts and demands are made of.

use super::offsets;
use alias_oracle_model::{
    Abstraction, ClassId, FunctionId, Program, SiteId, VariableId, VariableKind,
};

/// Something that a pointer may point into.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Owner {
    /// A pointer variable or, by site, a named object.
    Variable(VariableId),
    /// By site, the objects allocated at one place.
    Site(SiteId),
    /// By type, all objects of one class.
    Class(ClassId),
    /// A function.
    Function(FunctionId),
}

/// A place in an owner. One with an offset that holds a pointer is a *cell*.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Location {
    /// The owner.
    pub owner: Owner,
    /// The folded offset in words, or none for anywhere in the owner.
    pub offset: Option<u32>,
}

/// Something that an analysis needs to know about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Demand {
    /// What a cell points to.
    Cell(Location),
    /// What points into an owner: `&v`.
    Address(Owner),
}

impl Owner {
    /// Its class, if it is an object.
    pub fn class(self, program: &Program) -> Option<ClassId> {
        match self {
            Self::Variable(variable) => match program.variables[variable].kind {
                VariableKind::Object(class) => Some(class),
                VariableKind::Pointer => None,
            },
            Self::Site(site) => Some(program.sites[site].class),
            Self::Class(class) => Some(class),
            Self::Function(_) => None,
        }
    }

    /// Its name for people: `x`, `X`, `Y::vfun`, or `X@9` for the site on line 9.
    pub fn name(self, program: &Program) -> String {
        match self {
            Self::Variable(variable) => program.variables[variable].name.clone(),
            Self::Site(site) => {
                let class = &program.classes[program.sites[site].class].name;
                match program.sites[site].span {
                    Some(span) => format!("{class}@{}", span.line),
                    None => format!("{class}#{}", site.0),
                }
            }
            Self::Class(class) => program.classes[class].name.clone(),
            Self::Function(function) => program.functions[function].name.clone(),
        }
    }
}

impl Location {
    /// The start of an owner. That of a pointer variable is its one cell.
    pub const fn start(owner: Owner) -> Self {
        Self { owner, offset: Some(0) }
    }

    /// The location that stands for a word of a variable or of an object from a site, or for a
    /// function. The offset is a real one: it may be in any element of an array, or any copy.
    pub fn standing_for(
        program: &Program,
        abstraction: Abstraction,
        origin: Owner,
        offset: u64,
    ) -> Self {
        let Some(class) = origin.class(program) else { return Self::start(origin) };
        let layout = &program.classes[class].layout;
        let offset = offsets::fold(layout, (offset % u64::from(layout.words.max(1))) as u32);
        let owner = if abstraction == Abstraction::Type { Owner::Class(class) } else { origin };
        Self { owner, offset: Some(offset) }
    }

    /// Its name for people: the owner's, then `.f`, `.3` or `.*` unless it is the start.
    pub fn name(self, program: &Program) -> String {
        let owner = self.owner.name(program);
        match self.offset {
            None => format!("{owner}.*"),
            Some(0) => owner,
            Some(offset) => match program.field_names.get(offset as usize) {
                Some(field) if !field.is_empty() => format!("{owner}.{field}"),
                _ => format!("{owner}.{offset}"),
            },
        }
    }
}

impl Demand {
    /// Its name for people: `x`, `X.f` or `&x`.
    pub fn name(self, program: &Program) -> String {
        match self {
            Self::Cell(cell) => cell.name(program),
            Self::Address(owner) => format!("&{}", owner.name(program)),
        }
    }
}
