//! What pointers point to, and what can be demanded.

use alias_oracle_model::{
    Abstraction, ClassId, FunctionId, Layout, Program, SiteId, Step, VariableId, VariableKind,
};

use crate::geometry;

/// A piece of abstract memory, or a function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Owner {
    /// A pointer variable or, by site, a named object.
    Variable(VariableId),
    /// By site, the objects of an allocation site.
    Site(SiteId),
    /// By type, the objects of a class.
    Class(ClassId),
    /// A function.
    Function(FunctionId),
}

/// A position inside an [`Owner`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Offset {
    /// At this word, folded into the first element of any array.
    At(u32),
    /// At any word.
    Anywhere,
}

/// What a pointer points to. One with an exact offset also names the cell there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Location {
    /// What it is in.
    pub owner: Owner,
    /// Where in that.
    pub offset: Offset,
}

/// Something that a later statement needs to know.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Demand {
    /// What this cell points to.
    Cell(Location),
    /// What points into this owner: the paper's `&v`.
    Address(Owner),
}

impl Owner {
    /// The owner that stands for a variable.
    pub fn of_variable(program: &Program, abstraction: Abstraction, variable: VariableId) -> Self {
        match (abstraction, program.variables[variable].kind) {
            (Abstraction::Type, VariableKind::Object(class)) => Self::Class(class),
            _ => Self::Variable(variable),
        }
    }

    /// The owner that stands for the objects of a site.
    pub fn of_site(program: &Program, abstraction: Abstraction, site: SiteId) -> Self {
        match abstraction {
            Abstraction::Site => Self::Site(site),
            Abstraction::Type => Self::Class(program.sites[site].class),
        }
    }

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

    /// The location at one of its words.
    pub fn at(self, offset: u32) -> Location {
        Location { owner: self, offset: Offset::At(offset) }
    }

    pub(crate) fn layout(self, program: &Program) -> &Layout {
        static POINTER: Layout = Layout::flat(1);
        static FUNCTION: Layout = Layout::flat(0);
        match (self, self.class(program)) {
            (_, Some(class)) => &program.classes[class].layout,
            (Self::Function(_), None) => &FUNCTION,
            (_, None) => &POINTER,
        }
    }
}

impl Location {
    /// Where pointer arithmetic leads from here, unless that is outside the owner.
    pub fn step(self, program: &Program, step: Step) -> Option<Self> {
        let offset = geometry::step(self.owner.layout(program), self.offset, step)?;
        Some(Self { offset, ..self })
    }
}
