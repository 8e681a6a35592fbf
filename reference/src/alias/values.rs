//! The three lattices: facts, demands and the object store.
//!
//! Registers are kept apart from memory, so that a call can split the two at no cost.

use alias_oracle_model::VariableId;
use imbl::ordmap::DiffItem;

use super::numbering::{Cell, LocationId, OwnerId};
use super::set::{Map, Set};
use crate::framework::Lattice;

pub(super) type Locations = Set<LocationId>;

/// `A`: pairs of a cell and a location that it may point to.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Facts {
    registers: Relation<VariableId>,
    memory: Relation<LocationId>,
}

/// `D`: cells, and addresses of owners.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Demands {
    registers: Set<VariableId>,
    memory: Set<LocationId>,
    pub(super) addresses: Set<OwnerId>,
}

/// The named objects that a statement that matters has touched (section 3.3 of the paper).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ObjectStore(pub(super) Set<VariableId>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Relation<K: Ord> {
    pairs: usize,
    /// No set in it is empty.
    map: Map<K, Locations>,
}

impl<K: Ord> Default for Relation<K> {
    fn default() -> Self {
        Self { pairs: 0, map: Map::new() }
    }
}

impl<K: Ord + Copy> Relation<K> {
    fn add(&mut self, key: K, locations: &Locations) {
        let mut set = self.map.get(&key).cloned().unwrap_or_default();
        if !locations.is_subset(&set) {
            self.pairs -= set.len();
            set.union_with(locations);
            self.pairs += set.len();
            self.map.insert(key, set);
        }
    }

    fn remove(&mut self, key: K) {
        // Removing an absent key would still copy the nodes on the way to it.
        if let Some(set) = self.map.get(&key) {
            self.pairs -= set.len();
            self.map.remove(&key);
        }
    }

    /// The entries that are not the same in `other`. Subtrees that the two share are skipped.
    fn entries_apart_from<'a>(
        &'a self,
        other: &'a Self,
    ) -> impl Iterator<Item = (&'a K, &'a Locations)> {
        let may_differ = self.pairs > 0 && !self.map.ptr_eq(&other.map);
        let differences = may_differ.then(|| other.map.diff(&self.map)).into_iter().flatten();
        differences.filter_map(|difference| match difference {
            DiffItem::Add(key, set) | DiffItem::Update { new: (key, set), .. } => Some((key, set)),
            DiffItem::Remove(..) => None,
        })
    }

    fn join(&mut self, other: &Self) {
        if self.pairs == 0 {
            return self.clone_from(other);
        }
        // Adding to the larger of the two shares it whole if it holds the smaller.
        let (larger, smaller) =
            if self.pairs > other.pairs { (&*self, other) } else { (other, &*self) };
        let mut union = larger.clone();
        smaller.entries_apart_from(larger).for_each(|(&key, set)| union.add(key, set));
        *self = union;
    }

    fn is_subset(&self, other: &Self) -> bool {
        let is_covered = |(key, set): (_, &Locations)| {
            other.map.get(key).is_some_and(|theirs| set.is_subset(theirs))
        };
        self.entries_apart_from(other).all(is_covered)
    }
}

impl Facts {
    /// The paper's Restrict: the facts of the demanded cells.
    pub fn restrict(&self, demands: &Demands) -> Self {
        let mut restricted = Self::default();
        demands.cells().for_each(|cell| restricted.add(cell, &self.of(cell)));
        restricted
    }

    /// Whether both have the same facts for the demanded cells.
    pub fn agrees_on(&self, demands: &Demands, other: &Self) -> bool {
        demands.cells().all(|cell| self.of(cell) == other.of(cell))
    }

    /// `A(cell)`.
    pub(super) fn of(&self, cell: Cell) -> Locations {
        let set = match cell {
            Cell::Register(register) => self.registers.map.get(&register),
            Cell::Memory(location) => self.memory.map.get(&location),
        };
        set.cloned().unwrap_or_default()
    }

    /// The union of `A(cell)` over some cells.
    pub(super) fn of_all(&self, cells: &[Cell]) -> Locations {
        let mut union = Locations::default();
        cells.iter().for_each(|&cell| union.union_with(&self.of(cell)));
        union
    }

    /// Whether a cell of memory in this range has facts.
    pub(super) fn has_any_in(&self, cells: std::ops::Range<LocationId>) -> bool {
        self.memory.map.get_next(&cells.start).is_some_and(|(cell, _)| cells.contains(cell))
    }

    pub(super) fn add(&mut self, cell: Cell, locations: &Locations) {
        match cell {
            Cell::Register(register) => self.registers.add(register, locations),
            Cell::Memory(location) => self.memory.add(location, locations),
        }
    }

    pub(super) fn kill(&mut self, cell: Cell) {
        match cell {
            Cell::Register(register) => self.registers.remove(register),
            Cell::Memory(location) => self.memory.remove(location),
        }
    }

    pub(super) fn registers(&self) -> Self {
        Self { registers: self.registers.clone(), ..Self::default() }
    }

    pub(super) fn memory(&self) -> Self {
        Self { memory: self.memory.clone(), ..Self::default() }
    }

    pub(super) fn entries(&self) -> impl Iterator<Item = (Cell, &Locations)> {
        let registers = self.registers.map.iter().map(|(&key, set)| (Cell::Register(key), set));
        registers.chain(self.memory.map.iter().map(|(&key, set)| (Cell::Memory(key), set)))
    }
}

impl Demands {
    pub(super) fn has(&self, cell: Cell) -> bool {
        match cell {
            Cell::Register(register) => self.registers.contains(register),
            Cell::Memory(location) => self.memory.contains(location),
        }
    }

    pub(super) fn add(&mut self, cell: Cell) {
        match cell {
            Cell::Register(register) => self.registers.insert(register),
            Cell::Memory(location) => self.memory.insert(location),
        }
    }

    pub(super) fn kill(&mut self, cell: Cell) {
        match cell {
            Cell::Register(register) => self.registers.remove(register),
            Cell::Memory(location) => self.memory.remove(location),
        }
    }

    pub(super) fn registers(&self) -> Self {
        Self { registers: self.registers.clone(), ..Self::default() }
    }

    pub(super) fn memory_and_addresses(&self) -> Self {
        Self { registers: Set::default(), ..self.clone() }
    }

    pub(super) fn cells(&self) -> impl Iterator<Item = Cell> {
        self.registers.iter().map(Cell::Register).chain(self.memory.iter().map(Cell::Memory))
    }
}

impl ObjectStore {
    /// The objects, in order.
    pub fn objects(&self) -> impl Iterator<Item = VariableId> {
        self.0.iter()
    }
}

impl FromIterator<VariableId> for ObjectStore {
    fn from_iter<I: IntoIterator<Item = VariableId>>(objects: I) -> Self {
        Self(objects.into_iter().collect())
    }
}

impl Lattice for Facts {
    fn join(&mut self, other: &Self) {
        self.registers.join(&other.registers);
        self.memory.join(&other.memory);
    }

    fn size(&self) -> usize {
        self.registers.pairs + self.memory.pairs
    }

    fn is_within(&self, other: &Self) -> bool {
        self.registers.is_subset(&other.registers) && self.memory.is_subset(&other.memory)
    }
}

impl Lattice for Demands {
    fn join(&mut self, other: &Self) {
        self.registers.union_with(&other.registers);
        self.memory.union_with(&other.memory);
        self.addresses.union_with(&other.addresses);
    }

    fn size(&self) -> usize {
        self.registers.len() + self.memory.len() + self.addresses.len()
    }
}

impl Lattice for ObjectStore {
    fn join(&mut self, other: &Self) {
        self.0.union_with(&other.0);
    }

    fn size(&self) -> usize {
        self.0.len()
    }
}
