//! Hash-consed sets of integers.
//!
//! A set is a Patricia tree whose leaves are one word of bits or a block of eight, and equal subtrees exist once. So equality
//! is one comparison, a set that grows shares all but a path with its former self, and the result
//! of an operation on a subtree can be remembered for every set that contains it.

mod gathering;
mod search;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

pub(crate) use gathering::Gathering;

/// A handle to a set in a [`Sets`]. Most sets have one member, which the handle holds itself.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Set(u32);

impl Set {
    pub const EMPTY: Self = Self(0);
    const SINGLE: u32 = 1 << 31;

    pub const fn of(member: u32) -> Self {
        Self(Self::SINGLE | member)
    }

    pub fn only_member(self) -> Option<u32> {
        self.0.checked_sub(Self::SINGLE)
    }

    pub fn is_empty(self) -> bool {
        self == Self::EMPTY
    }
}

const WORD_WIDTH: u32 = u64::BITS;
pub(crate) const BLOCK_WIDTH: u32 = 8 * WORD_WIDTH;

/// The bits of an aligned range of [`BLOCK_WIDTH`] numbers. Large sets are dense, so this saves
/// most of their trees, and it fills one line of the processor's cache.
type Block = [u64; 8];

/// The members in the aligned range `start..start + width`. It is the least such range that is one
/// word, one block, or a power of two of blocks.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Tree {
    start: u32,
    width: u32,
    /// A word's bits, the index of a block, or the handles of a branch's two halves.
    content: u64,
}

impl Tree {
    fn is_leaf(self) -> bool {
        self.width <= BLOCK_WIDTH
    }

    fn halves(self) -> [Set; 2] {
        [Set(self.content as u32), Set((self.content >> 32) as u32)]
    }

    /// Which half of this range holds `member`, if either does.
    fn half_of(self, member: u32) -> Option<usize> {
        let distance = member.wrapping_sub(self.start);
        (distance < self.width).then(|| usize::from(distance >= self.width / 2))
    }
}

/// The members of a set in one aligned range of [`WORD_WIDTH`] numbers.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Word {
    start: u32,
    bits: u64,
}

impl Word {
    pub fn only_member(self) -> Option<u32> {
        self.bits.is_power_of_two().then(|| self.start + self.bits.trailing_zeros())
    }

    pub fn members(self) -> impl Iterator<Item = u32> {
        let mut rest = self.bits;
        (0..rest.count_ones()).map(move |_| {
            let member = self.start + rest.trailing_zeros();
            rest &= rest - 1;
            member
        })
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Operation {
    Union,
    Intersection,
    Difference,
}

impl Operation {
    fn apply(self, left: u64, right: u64) -> u64 {
        match self {
            Self::Union => left | right,
            Self::Intersection => left & right,
            Self::Difference => left & !right,
        }
    }
}

/// What the cache is asked: an operation and two sets, or a caller's key and one set.
type Question = [u32; 3];
const IMAGE: u32 = 3;

/// The store of all sets. Members are below 2^31.
pub(crate) struct Sets {
    trees: Vec<Tree>,
    /// For each tree, the first branch that has it as its newer half. A set that grows makes a path
    /// of such branches, and they need no place in a table too large for the processor's caches.
    first_parents: Vec<Set>,
    /// For each tree, how many members it has.
    sizes: Vec<u32>,
    /// All the other branches, and the words.
    handles: FxHashMap<Tree, Set>,
    /// Each block with its start.
    blocks: IndexMap<(u32, Block), Set, FxBuildHasher>,
    /// Room for the work of [`image`](Self::image).
    leaf_members: Vec<u32>,
    gathering: Gathering,
    /// Recent results. A new one overwrites whatever shares its slot, so memory stays bounded.
    cache: Vec<(Question, Set)>,
}

impl Sets {
    pub fn new() -> Self {
        let empty = Tree { start: 0, width: WORD_WIDTH, content: 0 };
        // No question is all zeros, since the empty set is answered without asking.
        let cache = vec![([0; 3], Set::EMPTY); 16];
        Self {
            trees: vec![empty],
            first_parents: vec![Set::EMPTY],
            sizes: vec![0],
            handles: FxHashMap::default(),
            blocks: IndexMap::default(),
            leaf_members: Vec::new(),
            gathering: Gathering::default(),
            cache,
        }
    }

    /// How many trees there are. It measures the work that has been done on sets.
    pub fn made(&self) -> usize {
        self.trees.len()
    }

    pub fn collect(&mut self, members: &mut [u32]) -> Set {
        members.sort_unstable();
        self.collect_sorted(members)
    }

    pub fn union(&mut self, a: Set, b: Set) -> Set {
        self.combine(Operation::Union, a.min(b), a.max(b))
    }

    pub fn intersection(&mut self, a: Set, b: Set) -> Set {
        self.combine(Operation::Intersection, a.min(b), a.max(b))
    }

    pub fn difference(&mut self, a: Set, b: Set) -> Set {
        self.combine(Operation::Difference, a, b)
    }

    /// Adds `more` to `set`, and gives the members that were new.
    pub fn grow(&mut self, set: &mut Set, more: Set) -> Set {
        let fresh = self.difference(more, *set);
        *set = self.union(*set, fresh);
        fresh
    }

    /// All that `expand` gathers for the members, which it gets a leaf at a time and in order. One
    /// `key` must always come with the same `expand`.
    pub fn image(
        &mut self,
        set: Set,
        key: u32,
        expand: &mut impl FnMut(&[u32], &mut Gathering),
    ) -> Set {
        let mut compute = |sets: &mut Self| match sets.halves(set) {
            Some([low, high]) => {
                let (low, high) = (sets.image(low, key, expand), sets.image(high, key, expand));
                sets.union(low, high)
            }
            None => {
                let mut members = std::mem::take(&mut sets.leaf_members);
                members.clear();
                sets.words(set).for_each(|word| members.extend(word.members()));
                expand(&members, &mut sets.gathering);
                sets.leaf_members = members;
                sets.gathered()
            }
        };
        if set.is_empty() || set.only_member().is_some() {
            return compute(self);
        }
        self.cached([IMAGE, key, set.0], compute)
    }

    /// The two parts of a set that spans more than one leaf.
    pub fn halves(&self, set: Set) -> Option<[Set; 2]> {
        let tree = self.tree(set);
        (!tree.is_leaf()).then(|| tree.halves())
    }

    pub fn len(&self, set: Set) -> u32 {
        set.only_member().map_or_else(|| self.sizes[set.0 as usize], |_| 1)
    }

    /// The members in ascending order.
    pub fn members(&self, set: Set) -> impl Iterator<Item = u32> {
        let mut pending = SmallVec::<[Set; 8]>::from_slice(&[set]);
        let leaves = std::iter::from_fn(move || {
            loop {
                let next = pending.pop()?;
                match self.halves(next) {
                    Some([low, high]) => pending.extend([high, low]),
                    None => return Some(next),
                }
            }
        });
        leaves.flat_map(|leaf| self.words(leaf)).flat_map(Word::members)
    }

    /// The words of a leaf that have members, in ascending order.
    pub fn words(&self, leaf: Set) -> impl Iterator<Item = Word> {
        let Tree { start, width, content } = self.tree(leaf);
        let block = (width == BLOCK_WIDTH).then(|| self.stored_block(content));
        let word = move |index: u32| Word {
            start: start + index * WORD_WIDTH,
            bits: block.map_or(content, |block| block[index as usize]),
        };
        (0..width / WORD_WIDTH).map(word).filter(|word| word.bits != 0)
    }

    /// The members, in a form that leaves the store free to change.
    pub fn list(&self, set: Set) -> Members {
        self.members(set).collect()
    }

    fn tree(&self, set: Set) -> Tree {
        match set.only_member() {
            Some(member) => {
                let bit = member % WORD_WIDTH;
                Tree { start: member - bit, width: WORD_WIDTH, content: 1 << bit }
            }
            None => self.trees[set.0 as usize],
        }
    }

    fn stored_block(&self, index: u64) -> &Block {
        let ((_, block), _) =
            self.blocks.get_index(index as usize).expect("blocks are never freed");
        block
    }

    /// The bits of the block that holds a leaf.
    fn block_of(&self, leaf: Tree) -> Block {
        if leaf.width == BLOCK_WIDTH {
            return *self.stored_block(leaf.content);
        }
        let mut block = Block::default();
        block[(leaf.start % BLOCK_WIDTH / WORD_WIDTH) as usize] = leaf.content;
        block
    }

    /// The handle of a word or a branch.
    fn intern(&mut self, tree: Tree) -> Set {
        let new = Set(self.trees.len() as u32);
        let halves = tree.halves().into_iter().filter(|_| !tree.is_leaf());
        let newer_half = halves.filter(|half| half.only_member().is_none()).max();
        let handle = match newer_half.map(|half| &mut self.first_parents[half.0 as usize]) {
            Some(parent @ &mut Set::EMPTY) => {
                *parent = new;
                new
            }
            Some(&mut parent) if self.trees[parent.0 as usize] == tree => parent,
            _ => *self.handles.entry(tree).or_insert(new),
        };
        if handle == new {
            let in_halves = || tree.halves().map(|half| self.len(half)).iter().sum();
            self.add(tree, if tree.is_leaf() { tree.content.count_ones() } else { in_halves() });
        }
        handle
    }

    fn add(&mut self, tree: Tree, size: u32) {
        self.trees.push(tree);
        self.sizes.push(size);
        self.first_parents.push(Set::EMPTY);
    }

    fn word(&mut self, start: u32, bits: u64) -> Set {
        match bits.count_ones() {
            0 => Set::EMPTY,
            1 => Set::of(start + bits.trailing_zeros()),
            _ => self.intern(Tree { start, width: WORD_WIDTH, content: bits }),
        }
    }

    /// The set with these bits in the block at `start`.
    fn leaf(&mut self, start: u32, block: Block) -> Set {
        let mut used = (0..).zip(block).filter(|&(_, bits)| bits != 0);
        match (used.next(), used.next()) {
            (None, _) => Set::EMPTY,
            (Some((index, bits)), None) => self.word(start + index * WORD_WIDTH, bits),
            _ => {
                let (new, index) = (Set(self.trees.len() as u32), self.blocks.len() as u64);
                let handle = *self.blocks.entry((start, block)).or_insert(new);
                if handle == new {
                    let size = block.iter().map(|bits| bits.count_ones()).sum();
                    self.add(Tree { start, width: BLOCK_WIDTH, content: index }, size);
                }
                handle
            }
        }
    }

    /// Joins sets whose ranges are apart and share no block, the lower first.
    fn branch(&mut self, [low, high]: [Set; 2]) -> Set {
        if low.is_empty() || high.is_empty() {
            return low.max(high);
        }
        let first = self.tree(low).start;
        let width = 2 << (first ^ self.tree(high).start).ilog2();
        let content = u64::from(low.0) | u64::from(high.0) << 32;
        self.intern(Tree { start: first & !(width - 1), width, content })
    }

    fn collect_sorted(&mut self, members: &[u32]) -> Set {
        let (Some(&first), Some(&last)) = (members.first(), members.last()) else {
            return Set::EMPTY;
        };
        if first ^ last < BLOCK_WIDTH {
            let mut block = Block::default();
            members.iter().for_each(|&member| set_bit(&mut block, member));
            return self.leaf(first - first % BLOCK_WIDTH, block);
        }
        let divider = 1 << (first ^ last).ilog2();
        let (low, high) = members.split_at(members.partition_point(|m| m & divider == 0));
        let halves = [self.collect_sorted(low), self.collect_sorted(high)];
        self.branch(halves)
    }

    fn combine(&mut self, operation: Operation, a: Set, b: Set) -> Set {
        if a == b || a.is_empty() || b.is_empty() {
            return match operation {
                Operation::Union => a.max(b),
                Operation::Intersection => a.min(b),
                Operation::Difference if a == b => Set::EMPTY,
                Operation::Difference => a,
            };
        }
        let (left, right) = (self.tree(a), self.tree(b));
        let wider = if left.width >= right.width { left } else { right };
        if wider.is_leaf() && left.start ^ right.start < BLOCK_WIDTH {
            return self.combine_leaves(operation, [(a, left), (b, right)]);
        }
        let (Some(left_half), Some(right_half)) =
            (wider.half_of(left.start), wider.half_of(right.start))
        else {
            return match operation {
                Operation::Union if left.start < right.start => self.branch([a, b]),
                Operation::Union => self.branch([b, a]),
                Operation::Intersection => Set::EMPTY,
                Operation::Difference => a,
            };
        };
        self.cached([operation as u32, a.0, b.0], |sets| {
            let split = |set, tree: Tree, half| match half {
                _ if tree.width == wider.width => tree.halves(),
                0 => [set, Set::EMPTY],
                _ => [Set::EMPTY, set],
            };
            let (ours, theirs) = (split(a, left, left_half), split(b, right, right_half));
            match [0, 1].map(|half| sets.combine(operation, ours[half], theirs[half])) {
                halves if halves == ours => a,
                halves if halves == theirs => b,
                halves => sets.branch(halves),
            }
        })
    }

    /// Both lie in one block.
    fn combine_leaves(
        &mut self,
        operation: Operation,
        [(a, left), (b, right)]: [(Set, Tree); 2],
    ) -> Set {
        if (left.start, left.width, right.width) == (right.start, WORD_WIDTH, WORD_WIDTH) {
            return match operation.apply(left.content, right.content) {
                bits if bits == left.content => a,
                bits if bits == right.content => b,
                bits => self.word(left.start, bits),
            };
        }
        let (ours, theirs) = (self.block_of(left), self.block_of(right));
        match std::array::from_fn(|index| operation.apply(ours[index], theirs[index])) {
            block if block == ours => a,
            block if block == theirs => b,
            block => self.leaf(left.start - left.start % BLOCK_WIDTH, block),
        }
    }

    fn cached(&mut self, question: Question, compute: impl FnOnce(&mut Self) -> Set) -> Set {
        const MOST_SLOTS: usize = 1 << 21;
        let (asked, answer) = self.cache[self.slot(question)];
        if asked == question {
            return answer;
        }
        let answer = compute(self);
        if self.cache.len() < MOST_SLOTS.min(2 * self.trees.len()) {
            // An entry's new slot is its old one, or the same place in the new half.
            self.cache.extend_from_within(..);
        }
        let slot = self.slot(question);
        self.cache[slot] = (question, answer);
        answer
    }

    fn slot(&self, question: Question) -> usize {
        use std::hash::BuildHasher;
        let [operation, a, b] = question;
        FxBuildHasher.hash_one((operation, a, b)) as usize & (self.cache.len() - 1)
    }
}

fn set_bit(block: &mut Block, member: u32) {
    block[(member % BLOCK_WIDTH / WORD_WIDTH) as usize] |= 1 << (member % WORD_WIDTH);
}

/// A list of members that is usually short.
pub(crate) type Members = SmallVec<[u32; 16]>;

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::digraph::tests::holds;

    /// Spreads bytes over near and far leaves, so that every shape of tree occurs.
    fn spread(raw: &[u8]) -> BTreeSet<u32> {
        raw.iter().map(|&byte| u32::from(byte % 32) << (byte / 32 * 2)).collect()
    }

    fn build<'a>(sets: &mut Sets, members: impl IntoIterator<Item = &'a u32>) -> Set {
        sets.collect(&mut members.into_iter().copied().collect::<Vec<_>>())
    }

    #[test]
    fn operations_give_the_one_handle_of_the_right_set() {
        fn property(a: Vec<u8>, b: Vec<u8>) -> bool {
            let (a, b) = (spread(&a), spread(&b));
            let sets = &mut Sets::new();
            let (x, y) = (build(sets, &a), build(sets, &b));
            let tripled: Vec<u32> = a.iter().map(|member| member * 3).collect();
            let one_by_one = a.iter().fold(Set::EMPTY, |set, &m| sets.union(set, Set::of(m)));
            sets.members(x).eq(a.iter().copied())
                && one_by_one == x
                && sets.len(x) as usize == a.len()
                && x.only_member() == a.first().copied().filter(|_| a.len() == 1)
                && sets.union(x, y) == build(sets, a.union(&b))
                && sets.intersection(x, y) == build(sets, a.intersection(&b))
                && sets.difference(x, y) == build(sets, a.difference(&b))
                && sets.difference(y, x) == build(sets, b.difference(&a))
                && sets.image(x, 0, &mut |all, out| all.iter().for_each(|m| out.insert(m * 3)))
                    == build(sets, &tripled)
        }
        holds(property as fn(_, _) -> _);
    }
}
