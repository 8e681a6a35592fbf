//! Concrete pointers and the words that they lead to.

use alias_oracle_model::{ClassId, FunctionId, Layout, Program, SiteId, VariableId, VariableKind};
use rustc_hash::FxHashMap;

/// Where in the program a piece of memory comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Origin {
    /// A pointer variable or a named object.
    Variable(VariableId),
    /// An allocation.
    Site(SiteId),
    /// A function, which has no words.
    Function(FunctionId),
}

/// A pointer other than null. Two are equal if they lead to the same word of the same instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Pointer {
    /// What it points into.
    pub origin: Origin,
    /// How many words in.
    pub offset: u64,
    pub(super) instance: usize,
}

impl Origin {
    /// Its class, if it is an object.
    pub fn class(self, program: &Program) -> Option<ClassId> {
        match self {
            Self::Site(site) => Some(program.sites[site].class),
            Self::Variable(variable) => match program.variables[variable].kind {
                VariableKind::Pointer => None,
                VariableKind::Object(class) => Some(class),
            },
            Self::Function(_) => None,
        }
    }

    pub(super) fn layout(self, program: &Program) -> &Layout {
        static POINTER: Layout = Layout::flat(1);
        static FUNCTION: Layout = Layout::flat(0);
        match (self.class(program), self) {
            (Some(class), _) => &program.classes[class].layout,
            (None, Self::Function(_)) => &FUNCTION,
            (None, _) => &POINTER,
        }
    }
}

impl Pointer {
    /// Which one of its kind: the number of a local's frame, or of an allocation; otherwise 0.
    pub fn instance(self) -> usize {
        self.instance
    }

    /// The pointer to another offset of the same instance.
    pub fn at(self, offset: u64) -> Self {
        Self { offset, ..self }
    }
}

/// The words that are not null, so that a large object costs only what is written to it.
#[derive(Default)]
pub(super) struct Memory(FxHashMap<Pointer, Pointer>);

impl Memory {
    pub fn load(&self, address: Pointer) -> Option<Pointer> {
        self.0.get(&address).copied()
    }

    pub fn store(&mut self, address: Pointer, value: Option<Pointer>) {
        match value {
            Some(value) => self.0.insert(address, value),
            None => self.0.remove(&address),
        };
    }

    pub fn words(&self) -> impl Iterator<Item = (Pointer, Pointer)> {
        self.0.iter().map(|(&address, &value)| (address, value))
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }
}
