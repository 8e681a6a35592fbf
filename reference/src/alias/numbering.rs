//! Numbers for owners and locations, so that sets of them are sets of bits.

use std::ops::Range;

use alias_oracle_model::{
    Abstraction, ClassId, FunctionId, Layout, Program, SiteId, Table, VariableId, VariableKind,
};

use super::constants::Constants;
use super::names::{Location, Owner};
use super::set::Numbered;

/// An owner other than a register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct OwnerId(u32);

/// A location. An owner's are consecutive: one for each offset, then one for `*`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct LocationId(u64);

/// A place that holds a pointer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cell {
    Register(VariableId),
    Memory(LocationId),
}

static ONE_WORD: Layout = Layout::flat(1);
static NO_WORDS: Layout = Layout::flat(0);

struct Entry<'p> {
    owner: Owner,
    layout: &'p Layout,
    locations: Range<LocationId>,
    address_occurs: bool,
}

/// The owners of a program under one abstraction.
pub(super) struct Numbering<'p> {
    owners: Vec<Entry<'p>>,
    classes: Table<ClassId, OwnerId>,
    sites: Table<SiteId, OwnerId>,
    variables: Table<VariableId, Option<OwnerId>>,
    functions: Table<FunctionId, OwnerId>,
}

impl<'p> Numbering<'p> {
    pub fn new(program: &'p Program, abstraction: Abstraction, constants: &Constants) -> Self {
        let mut owners: Vec<Entry<'p>> = Vec::new();
        let mut add = |owner, layout: &'p Layout| {
            let start = owners.last().map_or(LocationId(0), |last| last.locations.end);
            let count = if layout.words > 1 { u64::from(layout.words) + 1 } else { 1 };
            let locations = start..LocationId(start.0 + count);
            owners.push(Entry { owner, layout, locations, address_occurs: false });
            OwnerId(owners.len() as u32 - 1)
        };
        let layout = |class: ClassId| &program.classes[class].layout;
        let by_type = program.classes.ids().filter(|_| abstraction == Abstraction::Type);
        let classes: Table<_, _> = by_type.map(|id| add(Owner::Class(id), layout(id))).collect();
        let sites = program.sites.iter().map(|(id, site)| match abstraction {
            Abstraction::Site => add(Owner::Site(id), layout(site.class)),
            Abstraction::Type => classes[site.class],
        });
        let sites = sites.collect();
        let variables = program.variables.iter().map(|(id, variable)| match variable.kind {
            VariableKind::Pointer if variable.function.is_some() && !constants.is_taken(id) => None,
            VariableKind::Pointer => Some(add(Owner::Variable(id), &ONE_WORD)),
            VariableKind::Object(class) => Some(match abstraction {
                Abstraction::Site => add(Owner::Variable(id), layout(class)),
                Abstraction::Type => classes[class],
            }),
        });
        let variables: Table<_, _> = variables.collect();
        let functions = program.functions.ids().map(|f| add(Owner::Function(f), &NO_WORDS));
        let functions = functions.collect();
        for (variable, owner) in variables.iter() {
            if let Some(owner) = owner {
                owners[owner.0 as usize].address_occurs |= constants.is_taken(variable);
            }
        }
        Self { owners, classes, sites, variables, functions }
    }

    fn entry(&self, owner: OwnerId) -> &Entry<'p> {
        &self.owners[owner.0 as usize]
    }

    /// `own(v)`: the owner that stands for a variable, or none for a register.
    pub fn own(&self, variable: VariableId) -> Option<OwnerId> {
        self.variables[variable]
    }

    /// The owner that stands for something in the program, unless that is a register, or a class
    /// under the abstraction by site.
    pub fn find(&self, owner: Owner) -> Option<OwnerId> {
        match owner {
            Owner::Variable(variable) => self.own(variable),
            Owner::Site(site) => Some(self.sites[site]),
            Owner::Class(class) => self.classes.get(class).copied(),
            Owner::Function(function) => Some(self.functions[function]),
        }
    }

    pub fn owner(&self, owner: OwnerId) -> Owner {
        self.entry(owner).owner
    }

    pub fn layout(&self, owner: OwnerId) -> &'p Layout {
        self.entry(owner).layout
    }

    /// Whether a statement takes an address inside a variable that the owner stands for.
    pub fn address_occurs(&self, owner: OwnerId) -> bool {
        self.entry(owner).address_occurs
    }

    pub fn locations(&self, owner: OwnerId) -> Range<LocationId> {
        self.entry(owner).locations.clone()
    }

    /// The location at an offset. In an owner of at most one word, `*` is offset 0.
    pub fn location(&self, owner: OwnerId, offset: Option<u32>) -> LocationId {
        let Range { start, end } = self.locations(owner);
        LocationId(offset.map_or(end.0 - 1, |offset| start.0 + u64::from(offset)))
    }

    /// The owner and the offset of a location.
    pub fn split(&self, location: LocationId) -> (OwnerId, Option<u32>) {
        let index = self.owners.partition_point(|entry| entry.locations.end <= location);
        let entry = &self.owners[index];
        let offset = (location.0 - entry.locations.start.0) as u32;
        (OwnerId(index as u32), Some(offset).filter(|&k| k == 0 || k < entry.layout.words))
    }

    /// The cell of a pointer variable.
    pub fn cell(&self, x: VariableId) -> Cell {
        self.own(x).map_or(Cell::Register(x), |owner| Cell::Memory(self.location(owner, Some(0))))
    }

    pub fn name(&self, location: LocationId) -> Location {
        let (owner, offset) = self.split(location);
        Location { owner: self.owner(owner), offset }
    }

    pub fn name_of_cell(&self, cell: Cell) -> Location {
        match cell {
            Cell::Register(register) => Location::start(Owner::Variable(register)),
            Cell::Memory(location) => self.name(location),
        }
    }

    /// The number of an owner that exists under this abstraction.
    pub fn number_of_owner(&self, owner: Owner) -> Option<OwnerId> {
        self.find(owner).filter(|&id| self.owner(id) == owner)
    }

    /// The number of a location that exists under this abstraction.
    pub fn number(&self, location: Location) -> Option<LocationId> {
        let owner = self.number_of_owner(location.owner)?;
        let words = self.layout(owner).words;
        let exists = location.offset.map_or(words > 1, |k| k == 0 || k < words);
        exists.then(|| self.location(owner, location.offset))
    }

    pub fn number_of_cell(&self, cell: Location) -> Option<Cell> {
        match cell {
            Location { owner: Owner::Variable(x), offset: Some(0) } if self.own(x).is_none() => {
                Some(Cell::Register(x))
            }
            _ => self.number(cell).map(Cell::Memory),
        }
    }
}

impl Numbered for LocationId {
    fn number(self) -> u64 {
        self.0
    }

    fn from_number(number: u64) -> Self {
        Self(number)
    }
}

impl Numbered for OwnerId {
    fn number(self) -> u64 {
        self.0.into()
    }

    fn from_number(number: u64) -> Self {
        Self(number as u32)
    }
}

impl Numbered for VariableId {
    fn number(self) -> u64 {
        self.0.into()
    }

    fn from_number(number: u64) -> Self {
        Self(number as u32)
    }
}
