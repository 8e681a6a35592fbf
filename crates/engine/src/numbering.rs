//! Numbers for locations, chosen so that operations on sets of them work on whole words of bits.

mod bit_parallel;
mod mappings;

use std::ops::Range;

use alias_oracle_model::{Abstraction, ClassId, Layout, Parts, Program, Table, VariableId};
use rustc_hash::FxHashMap;

use crate::digraph::NONE;
use crate::flow::FlowGraph;
use crate::geometry::Folded;
use crate::prepass::{Prepass, Storage};
use crate::sets::{BLOCK_WIDTH, Members, Set};
use crate::{Location, Offset, Owner, geometry};
pub(crate) use mappings::Mapping;

/// The most cells of one object that are ever listed.
const MOST_LISTED: u32 = 1 << 16;

/// An owner and its numbers: that of its address, then that of anywhere in it if it has several
/// words, and then the first *chunk* of its cells. Any further chunks are numbered on first use.
#[derive(Clone, Copy)]
struct Numbered<'p> {
    owner: Owner,
    layout: &'p Layout,
    cells: u32,
    address: u32,
    first_cell: u32,
    /// The number after the first chunk.
    end: u32,
}

impl Numbered<'_> {
    fn anywhere(self) -> u32 {
        self.address + 1
    }

    /// A number past one of its own, with no other owner's between.
    fn skip_from(self, number: u32) -> u32 {
        self.end.max(number + 1)
    }
}

/// What a number stands for.
#[derive(Clone, Copy)]
struct Meaning {
    /// An index into the owners.
    owner: u32,
    /// None for an address, or a number that is left unused.
    offset: Option<Offset>,
}

/// Numbers locations and addresses. An address is numbered like a cell because memory treats it
/// as one, which lets its demands travel by the same means.
///
/// An owner's numbers lie together in one block. So a [`Mapping`] takes a subtree of a set to the same
/// range, and the images of two halves join with no merging.
pub(crate) struct Locations<'p> {
    program: &'p Program,
    abstraction: Abstraction,
    meanings: Vec<Meaning>,
    owners: Vec<Numbered<'p>>,
    field_masks: bit_parallel::FieldMasks,
    /// For each variable, site, class and function, its index into the owners.
    indices: Vec<u32>,
    /// The first number of each later chunk, by its owner's address and its first rank.
    later_chunks: FxHashMap<(u32, u32), u32>,
    /// How many of an owner's cells are numbered at once.
    chunk: u32,
    /// The numbers left unused before each owner, so that a test's small sets have many leaves.
    spacing: u32,
    /// Whether each class is *wide*: it has too many cells to treat an access to all as one to
    /// each.
    is_wide: Table<ClassId, bool>,
    pub has_wide: bool,
    /// For each wide object, the cell that holds what is written to any single one of its cells.
    summaries: FxHashMap<Owner, u32>,
    mappings: FxHashMap<Mapping, u32>,
    /// The cells that statements kill. They are numbered first, so they split off a set at once.
    pub killed: Set,
}

impl<'p> Locations<'p> {
    pub fn new(
        program: &'p Program,
        abstraction: Abstraction,
        prepass: &Prepass,
        graph: &mut FlowGraph,
    ) -> Self {
        let Parts { variables, sites, classes, functions, .. } = &**program;
        let narrow = if graph.schedule.takes(true) { MOST_LISTED } else { 1 };
        let is_wide = classes.values().map(|class| geometry::cell_count(&class.layout) > narrow);
        let is_wide: Table<_, _> = is_wide.collect();
        let mut locations = Self {
            program,
            abstraction,
            meanings: Vec::new(),
            owners: Vec::new(),
            field_masks: bit_parallel::FieldMasks::default(),
            indices: vec![NONE; variables.len() + sites.len() + classes.len() + functions.len()],
            later_chunks: FxHashMap::default(),
            chunk: graph.schedule.size(BLOCK_WIDTH - 2),
            spacing: if graph.schedule.takes(true) { 0 } else { graph.schedule.size(1).pow(6) * 2 },
            has_wide: is_wide.values().any(|&is_wide| is_wide),
            is_wide,
            summaries: FxHashMap::default(),
            mappings: FxHashMap::default(),
            killed: Set::EMPTY,
        };
        let killed = variables.ids().filter(|&id| prepass.storage(id) == Storage::Killed);
        let mut killed: Members =
            killed.map(|id| locations.number(Owner::Variable(id).at(0))).collect();
        locations.killed = graph.sets.collect(&mut killed);
        locations
    }

    pub fn number(&mut self, Location { owner, offset }: Location) -> u32 {
        let numbered = self.numbered(owner);
        match offset {
            Offset::At(word) => self.number_in(numbered, Folded::new(numbered.layout, word).rank),
            Offset::Anywhere => numbered.anywhere(),
        }
    }

    pub fn address(&mut self, owner: Owner) -> u32 {
        self.numbered(owner).address
    }

    pub fn known_address(&self, owner: Owner) -> Option<u32> {
        Some(self.known(owner)?.address)
    }

    pub fn location(&self, number: u32) -> Location {
        let (Numbered { owner, .. }, offset) = self.place(number);
        Location { owner, offset }
    }

    pub fn owner_of(&self, variable: VariableId) -> Owner {
        Owner::of_variable(self.program, self.abstraction, variable)
    }

    /// The location of a word of a variable.
    pub fn word_of(&self, variable: VariableId, offset: u32) -> Location {
        let owner = self.owner_of(variable);
        owner.at(Folded::new(owner.layout(self.program), offset).word)
    }

    /// The ranges that hold all numbers of locations in the owner, and no others.
    pub fn numbers_of(&self, owner: Owner) -> Vec<Range<u32>> {
        let Some(Numbered { cells, address, end, .. }) = self.known(owner) else {
            return Vec::new();
        };
        // Whichever is fewer: the chunks that the owner could have, or those that any owner has.
        let starts: Vec<u32> = match (cells / self.chunk) as usize <= self.later_chunks.len() {
            true => (self.chunk..cells).step_by(self.chunk as usize).collect(),
            false => {
                self.later_chunks.keys().filter(|key| key.0 == address).map(|key| key.1).collect()
            }
        };
        let later = starts.into_iter().filter_map(|rank| {
            let start = *self.later_chunks.get(&(address, rank))?;
            Some(start..start + (cells - rank).min(self.chunk))
        });
        std::iter::once(address + 1..end).chain(later).collect()
    }

    #[inline]
    fn place(&self, number: u32) -> (Numbered<'p>, Offset) {
        let Meaning { owner, offset } = self.meanings[number as usize];
        (self.owners[owner as usize], offset.expect("no pointer holds a demand for an address"))
    }

    fn known(&self, owner: Owner) -> Option<Numbered<'p>> {
        self.owners.get(self.indices[self.index(owner)] as usize).copied()
    }

    fn numbered(&mut self, owner: Owner) -> Numbered<'p> {
        self.known(owner).unwrap_or_else(|| {
            let layout = owner.layout(self.program);
            let cells = geometry::cell_count(layout);
            // A pointer can lead to the start of an owner that has no words.
            let in_first_chunk = cells.clamp(1, self.chunk);
            let earliest = self.next_number() + self.spacing;
            let fits = earliest % BLOCK_WIDTH + 2 + in_first_chunk <= BLOCK_WIDTH;
            let address = if fits { earliest } else { earliest.next_multiple_of(BLOCK_WIDTH) };
            let first_cell = address + 1 + u32::from(layout.words > 1);
            let end = first_cell + in_first_chunk;
            let numbered = Numbered { owner, layout, cells, address, first_cell, end };

            let (slot, owner) = (self.index(owner), self.owners.len() as u32);
            self.indices[slot] = owner;
            self.owners.push(numbered);
            if cells <= self.chunk && !self.is_wide(numbered.owner) {
                self.field_masks.add(numbered);
            }
            self.meanings.resize(address as usize + 1, Meaning { owner, offset: None });
            self.meanings
                .resize(first_cell as usize, Meaning { owner, offset: Some(Offset::Anywhere) });
            self.number_chunk(numbered, 0);
            self.meanings.resize(end as usize, Meaning { owner, offset: Some(Offset::At(0)) });
            numbered
        })
    }

    #[inline]
    fn number_in(&mut self, numbered: Numbered, rank: u32) -> u32 {
        if rank < self.chunk {
            return numbered.first_cell + rank;
        }
        self.number_in_later_chunk(numbered, rank)
    }

    fn number_in_later_chunk(&mut self, numbered: Numbered, rank: u32) -> u32 {
        let (first, next) = (rank - rank % self.chunk, self.next_number());
        let start = *self.later_chunks.entry((numbered.address, first)).or_insert(next);
        if start == next {
            self.number_chunk(numbered, first);
        }
        start + rank - first
    }

    /// How many of an owner's cells, from one on, are sure to have adjacent numbers.
    #[inline]
    fn left_in_chunk(&self, rank: u32) -> u32 {
        self.chunk - if rank < self.chunk { rank } else { rank % self.chunk }
    }

    fn summary(&mut self, numbered: Numbered) -> u32 {
        *self.summaries.entry(numbered.owner).or_insert_with(|| {
            self.meanings.push(self.meanings[numbered.anywhere() as usize]);
            self.meanings.len() as u32 - 1
        })
    }

    fn number_chunk(&mut self, Numbered { layout, address, .. }: Numbered, first_rank: u32) {
        let owner = self.meanings[address as usize].owner;
        let offsets = geometry::offsets_from(layout, geometry::ranked(layout, first_rank));
        let meaning = |word| Meaning { owner, offset: Some(Offset::At(word)) };
        self.meanings.extend(offsets.take(self.chunk as usize).map(meaning));
    }

    fn is_wide(&self, owner: Owner) -> bool {
        self.has_wide && owner.class(self.program).is_some_and(|class| self.is_wide[class])
    }

    fn next_number(&self) -> u32 {
        self.meanings.len() as u32
    }

    fn index(&self, owner: Owner) -> usize {
        let Parts { variables, sites, classes, .. } = &**self.program;
        match owner {
            Owner::Variable(id) => id.0 as usize,
            Owner::Site(id) => variables.len() + id.0 as usize,
            Owner::Class(id) => variables.len() + sites.len() + id.0 as usize,
            Owner::Function(id) => variables.len() + sites.len() + classes.len() + id.0 as usize,
        }
    }
}
