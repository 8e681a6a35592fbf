//! The nodes of all sets, each of which exists once.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::Set;
use super::leaf::{BLOCK_WIDTH, Block};

/// How many parts a branch has. Their handles take as much room as a leaf's bits.
pub(super) const FANOUT: usize = 32;

pub(super) type Parts = [Set; FANOUT];

/// An aligned range of numbers: a block at level 0, and [`FANOUT`] times as many at each further one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Extent(u32);

impl Extent {
    /// A start is a multiple of [`BLOCK_WIDTH`], which leaves its low bits for the level.
    pub fn around(member: u32, level: u32) -> Self {
        let shift = Self(level).shift();
        Self((u64::from(member) >> shift << shift) as u32 | level)
    }

    /// The least that holds both numbers.
    pub fn spanning(a: u32, b: u32) -> Self {
        let differing = u32::BITS - ((a ^ b) / BLOCK_WIDTH).leading_zeros();
        Self::around(a, differing.div_ceil(FANOUT.ilog2()))
    }

    pub fn start(self) -> u32 {
        self.0 - self.level()
    }

    pub fn level(self) -> u32 {
        self.0 % BLOCK_WIDTH
    }

    pub fn holds(self, member: u32) -> bool {
        u64::from(member ^ self.0) >> self.shift() == 0
    }

    /// Which part of a branch has room for a member that it holds.
    pub fn slot_of(self, member: u32) -> usize {
        (member >> (self.shift() - FANOUT.ilog2())) as usize % FANOUT
    }

    fn shift(self) -> u32 {
        BLOCK_WIDTH.ilog2() + self.level() * FANOUT.ilog2()
    }
}

/// A leaf's bits, or a branch's parts.
#[derive(Clone, Copy)]
#[repr(align(128))]
struct Content(Block);

#[derive(Clone, Copy)]
struct NodeInfo {
    extent: Extent,
    size: u32,
}

/// Contents are kept in pages of this many, so that none is moved when there are more.
const PAGE: usize = 1 << 9;

pub(super) struct Store {
    infos: Vec<NodeInfo>,
    pages: Vec<Vec<Content>>,
    /// An open-addressing table of nodes with their hashes. Nearly all of the time goes to cache
    /// misses, and a lookup here has one where a general table has two.
    table: Vec<(u32, Set)>,
}

impl Store {
    /// The first node is that of the empty set.
    pub fn new() -> Self {
        Self {
            infos: vec![NodeInfo { extent: Extent(0), size: 0 }],
            pages: vec![vec![Content(Block::default())]],
            table: vec![(0, Set::EMPTY); 16],
        }
    }

    pub fn len(&self) -> usize {
        self.infos.len()
    }

    pub fn extent(&self, set: Set) -> Extent {
        match set.only_member() {
            Some(member) => Extent::around(member, 0),
            None => self.infos[set.0 as usize].extent,
        }
    }

    pub fn size(&self, set: Set) -> u32 {
        set.only_member().map_or_else(|| self.infos[set.0 as usize].size, |_| 1)
    }

    /// The bits of a leaf with several members.
    pub fn block(&self, set: Set) -> &Block {
        &self.pages[set.0 as usize / PAGE][set.0 as usize % PAGE].0
    }

    pub fn parts(&self, branch: Set) -> Parts {
        let pairs = self.block(branch);
        std::array::from_fn(|slot| Set((pairs[slot / 2] >> (slot % 2 * 32)) as u32))
    }

    pub fn part(&self, branch: Set, slot: usize) -> Set {
        Set((self.block(branch)[slot / 2] >> (slot % 2 * 32)) as u32)
    }

    /// The handle of a leaf with several members.
    pub fn leaf(&mut self, start: u32, block: &Block) -> Set {
        self.intern(Extent(start), block, |_| block.iter().map(|bits| bits.count_ones()).sum())
    }

    /// The handle of a branch with several parts that have members.
    pub fn branch(&mut self, extent: Extent, parts: &Parts) -> Set {
        let pair =
            |index: usize| u64::from(parts[2 * index].0) | u64::from(parts[2 * index + 1].0) << 32;
        let size = |store: &Self| parts.iter().map(|&part| store.size(part)).sum();
        self.intern(extent, &std::array::from_fn(pair), size)
    }

    fn intern(&mut self, extent: Extent, content: &Block, size: impl FnOnce(&Self) -> u32) -> Set {
        let hash = FxBuildHasher.hash_one((extent.0, content)) as u32;
        let is_same = |(known_hash, known)| {
            known_hash == hash && self.extent(known) == extent && same(self.block(known), content)
        };
        let place = self.find(hash, is_same);
        if !self.table[place].1.is_empty() {
            return self.table[place].1;
        }
        let new = Set(self.len() as u32);
        self.table[place] = (hash, new);
        if self.len().is_multiple_of(PAGE) {
            self.pages.push(Vec::with_capacity(PAGE));
        }
        self.pages.last_mut().expect("there is a first page").push(Content(*content));
        self.infos.push(NodeInfo { extent, size: size(self) });
        if 3 * self.len() > 2 * self.table.len() {
            self.enlarge_table();
        }
        new
    }

    /// The first place for this hash that is free, or has what is sought.
    fn find(&self, hash: u32, is_sought: impl Fn((u32, Set)) -> bool) -> usize {
        let mut place = hash as usize & (self.table.len() - 1);
        while !self.table[place].1.is_empty() && !is_sought(self.table[place]) {
            place = (place + 1) & (self.table.len() - 1);
        }
        place
    }

    fn enlarge_table(&mut self) {
        let larger = vec![(0, Set::EMPTY); 2 * self.table.len()];
        for entry in std::mem::replace(&mut self.table, larger) {
            if !entry.1.is_empty() {
                let place = self.find(entry.0, |_| false);
                self.table[place] = entry;
            }
        }
    }
}

/// `==`, without its call of `memcmp`.
pub(super) fn same(a: &Block, b: &Block) -> bool {
    a.iter().zip(b).fold(0, |differing, (a, b)| differing | a ^ b) == 0
}
