//! Hash-consed sets of integers.
//!
//! A set is a Patricia tree with 64 members to a leaf, and equal subtrees exist once. So equality
//! is one comparison, a set that grows shares all but a path with its former self, and the result
//! of an operation on a subtree can be remembered for every set that contains it.

mod search;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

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

const LEAF_WIDTH: u32 = u64::BITS;

/// The members in the aligned range `start..start + width`, which no smaller such range holds.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Tree {
    start: u32,
    width: u32,
    /// A leaf's bits, or the handles of a branch's two halves.
    content: u64,
}

impl Tree {
    fn is_leaf(self) -> bool {
        self.width == LEAF_WIDTH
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

#[derive(Clone, Copy, PartialEq, Eq)]
enum Operation {
    Union,
    Intersection,
    Difference,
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
    /// All the other trees.
    handles: FxHashMap<Tree, Set>,
    /// Recent results. A new one overwrites whatever shares its slot, so memory stays bounded.
    cache: Vec<(Question, Set)>,
}

impl Sets {
    pub fn new() -> Self {
        let empty = Tree { start: 0, width: LEAF_WIDTH, content: 0 };
        // No question is all zeros, since the empty set is answered without asking.
        let cache = vec![([0; 3], Set::EMPTY); 16];
        Self {
            trees: vec![empty],
            first_parents: vec![Set::EMPTY],
            sizes: vec![0],
            handles: FxHashMap::default(),
            cache,
        }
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

    /// All that `expand` gives for the members. One `key` must always come with the same `expand`.
    pub fn image(&mut self, set: Set, key: u32, expand: &mut impl FnMut(u32, &mut Members)) -> Set {
        let mut compute = |sets: &mut Self| match sets.halves(set) {
            Some([low, high]) => {
                let (low, high) = (sets.image(low, key, expand), sets.image(high, key, expand));
                sets.union(low, high)
            }
            None => {
                let mut results = Members::new();
                sets.members(set).for_each(|member| expand(member, &mut results));
                sets.collect(&mut results)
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
        let (mut start, mut bits) = (0, 0_u64);
        std::iter::from_fn(move || {
            while bits == 0 {
                let tree = self.tree(pending.pop()?);
                if tree.is_leaf() {
                    (start, bits) = (tree.start, tree.content);
                } else {
                    pending.extend(tree.halves().into_iter().rev());
                }
            }
            let member = start + bits.trailing_zeros();
            bits &= bits - 1;
            Some(member)
        })
    }

    /// The members, in a form that leaves the store free to change.
    pub fn list(&self, set: Set) -> Members {
        self.members(set).collect()
    }

    fn tree(&self, set: Set) -> Tree {
        match set.only_member() {
            Some(member) => {
                let bit = member % LEAF_WIDTH;
                Tree { start: member - bit, width: LEAF_WIDTH, content: 1 << bit }
            }
            None => self.trees[set.0 as usize],
        }
    }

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
            self.sizes.push(if tree.is_leaf() { tree.content.count_ones() } else { in_halves() });
            self.trees.push(tree);
            self.first_parents.push(Set::EMPTY);
        }
        handle
    }

    fn leaf(&mut self, start: u32, bits: u64) -> Set {
        match bits.count_ones() {
            0 => Set::EMPTY,
            1 => Set::of(start + bits.trailing_zeros()),
            _ => self.intern(Tree { start, width: LEAF_WIDTH, content: bits }),
        }
    }

    /// Joins sets whose ranges are apart, the lower first.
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
        if first ^ last < LEAF_WIDTH {
            let bits = members.iter().fold(0, |bits, member| bits | 1 << (member % LEAF_WIDTH));
            return self.leaf(first - first % LEAF_WIDTH, bits);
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
        if wider.is_leaf() {
            let bits = match operation {
                Operation::Union => left.content | right.content,
                Operation::Intersection => left.content & right.content,
                Operation::Difference => left.content & !right.content,
            };
            return match bits {
                _ if bits == left.content => a,
                _ if bits == right.content => b,
                _ => self.leaf(left.start, bits),
            };
        }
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

    fn cached(&mut self, question: Question, compute: impl FnOnce(&mut Self) -> Set) -> Set {
        const MOST_SLOTS: usize = 1 << 23;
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
        rustc_hash::FxBuildHasher.hash_one((operation, a, b)) as usize & (self.cache.len() - 1)
    }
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
                && sets.image(x, 0, &mut |m, out| out.push(m * 3)) == build(sets, &tripled)
        }
        holds(property as fn(_, _) -> _);
    }
}
