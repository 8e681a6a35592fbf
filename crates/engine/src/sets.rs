//! Hash-consed sets of integers.
//!
//! A set is a radix tree whose leaves are blocks of bits, and equal subtrees exist once. So equality
//! is one comparison, a set that grows shares all but a path with its former self, and the result
//! of an operation on a subtree can be remembered for every set that contains it. Each node has the
//! least [`Extent`] that holds its members.

mod builder;
mod cache;
mod leaf;
mod search;
mod store;

use std::array::from_fn;

use smallvec::SmallVec;

pub(crate) use builder::SetBuilder;
use cache::Cache;
pub(crate) use leaf::{BLOCK_WIDTH, Leaf, Word};
use store::{Extent, FANOUT, Parts, Store, same};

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

#[derive(Clone, Copy, PartialEq, Eq)]
enum Operation {
    Union,
    Intersection,
    Difference,
}

/// Marks the cache's questions about images, as an [`Operation`] does the others.
const IMAGE: u32 = 3;

/// The store of all sets. Members are below 2^31.
pub(crate) struct Sets {
    store: Store,
    cache: Cache,
    /// Room for the work of [`image`](Self::image).
    builder: SetBuilder,
}

impl Sets {
    pub fn new() -> Self {
        Self { store: Store::new(), cache: Cache::new(), builder: SetBuilder::default() }
    }

    /// How many nodes there are. It measures the work that has been done on sets.
    pub fn made(&self) -> usize {
        self.store.len()
    }

    pub fn collect(&mut self, members: &mut [u32]) -> Set {
        members.sort_unstable();
        self.builder.extend(members.iter().copied());
        self.build()
    }

    #[inline]
    pub fn union(&mut self, a: Set, b: Set) -> Set {
        self.combine(Operation::Union, a, b)
    }

    #[inline]
    pub fn intersection(&mut self, a: Set, b: Set) -> Set {
        self.combine(Operation::Intersection, a, b)
    }

    #[inline]
    pub fn difference(&mut self, a: Set, b: Set) -> Set {
        self.combine(Operation::Difference, a, b)
    }

    /// Difference propagation: the union of two sets that both include `common`, which is what the
    /// source of an edge last sent. Where a subtree of one set is still that of `common`, the union
    /// is the other set's subtree, so only subtrees in which both sets have grown are visited.
    #[inline]
    pub fn union_with_common(&mut self, common: Set, a: Set, b: Set) -> Set {
        if a == common || a == b {
            b
        } else if b == common {
            a
        } else {
            self.union_by_subtree(common, a, b)
        }
    }

    fn union_by_subtree(&mut self, common: Set, a: Set, b: Set) -> Set {
        let extent = self.store.extent(a);
        if common.is_empty() || extent.level() == 0 || extent != self.store.extent(b) {
            return self.union(a, b);
        }
        self.combine_parts(Operation::Union, extent, [a.min(b), a.max(b)], |sets, ours, theirs| {
            let both = sets.parts_in(extent, common);
            from_fn(|slot| sets.union_with_common(both[slot], ours[slot], theirs[slot]))
        })
    }

    /// Adds `more` to `set`, and gives the members that were new.
    pub fn grow(&mut self, set: &mut Set, more: Set) -> Set {
        let fresh = self.difference(more, *set);
        *set = self.union(*set, fresh);
        fresh
    }

    /// All that `expand` produces for the leaves of a set. One `key` must always come with the same
    /// `expand`.
    pub fn image(
        &mut self,
        set: Set,
        key: u32,
        expand: &mut impl FnMut(&Leaf, &mut SetBuilder),
    ) -> Set {
        let known = self.known_image(set, key);
        known.unwrap_or_else(|| self.new_image(set, key, expand))
    }

    #[inline]
    fn known_image(&self, set: Set, key: u32) -> Option<Set> {
        match set.only_member() {
            _ if set.is_empty() => Some(set),
            Some(_) => None,
            None => self.cache.get([IMAGE, key, set.0]),
        }
    }

    fn new_image(
        &mut self,
        set: Set,
        key: u32,
        expand: &mut impl FnMut(&Leaf, &mut SetBuilder),
    ) -> Set {
        let extent = self.store.extent(set);
        let image = if extent.level() == 0 {
            expand(&self.leaf(set), &mut self.builder);
            self.build()
        } else {
            let parts = self.store.parts(set);
            // Asked together, the answers come from memory together.
            let known = parts.map(|part| self.known_image(part, key));
            let image = |slot: usize| {
                known[slot].unwrap_or_else(|| self.new_image(parts[slot], key, expand))
            };
            let images = from_fn(image);
            self.union_near(extent, images)
        };
        if set.only_member().is_none() {
            self.cache.insert([IMAGE, key, set.0], image, self.store.len());
        }
        image
    }

    /// The parts of a set that spans more than one leaf, in ascending order.
    pub fn parts(&self, set: Set) -> Option<impl DoubleEndedIterator<Item = Set> + use<>> {
        let parts = (self.store.extent(set).level() > 0).then(|| self.store.parts(set))?;
        Some(parts.into_iter().filter(|part| !part.is_empty()))
    }

    /// The bits of a set that has no [`parts`](Self::parts).
    #[inline]
    pub fn leaf(&self, set: Set) -> Leaf {
        let Some(member) = set.only_member() else {
            return Leaf { start: self.store.extent(set).start(), block: *self.store.block(set) };
        };
        let mut leaf = Leaf::around(member);
        leaf.insert(member);
        leaf
    }

    pub fn len(&self, set: Set) -> u32 {
        self.store.size(set)
    }

    /// The members in ascending order.
    pub fn members(&self, set: Set) -> impl Iterator<Item = u32> {
        let mut pending = SmallVec::<[Set; FANOUT]>::new();
        pending.extend((set.only_member().is_none() && !set.is_empty()).then_some(set));
        let leaves = std::iter::from_fn(move || {
            loop {
                let next = pending.pop()?;
                match self.parts(next) {
                    Some(parts) => pending.extend(parts.rev()),
                    None => return Some(self.leaf(next)),
                }
            }
        });
        set.only_member().into_iter().chain(leaves.flat_map(Leaf::members))
    }

    /// The members, in a form that leaves the store free to change.
    pub fn list(&self, set: Set) -> Members {
        let mut list = Members::with_capacity(self.len(set) as usize);
        self.append_to(&mut list, set);
        list
    }

    fn append_to(&self, list: &mut Members, set: Set) {
        if let Some(member) = set.only_member() {
            list.push(member);
        } else if let Some(parts) = self.parts(set) {
            parts.for_each(|part| self.append_to(list, part));
        } else if !set.is_empty() {
            self.leaf(set).members().for_each(|member| list.push(member));
        }
    }

    pub fn contains(&self, mut set: Set, member: u32) -> bool {
        while set.only_member().is_none() && !set.is_empty() {
            let extent = self.store.extent(set);
            if !extent.holds(member) {
                return false;
            } else if extent.level() == 0 {
                return leaf::has_bit(self.store.block(set), member);
            }
            set = self.store.part(set, extent.slot_of(member));
        }
        set == Set::of(member)
    }

    fn of_leaf(&mut self, leaf: &Leaf) -> Set {
        let mut words = leaf.words();
        match (words.next().map(Word::only_member), words.next()) {
            (None, _) => Set::EMPTY,
            (Some(Some(member)), None) => Set::of(member),
            _ => self.store.leaf(leaf.start, &leaf.block),
        }
    }

    fn of_parts(&mut self, extent: Extent, parts: &Parts) -> Set {
        if parts.iter().filter(|part| !part.is_empty()).count() > 1 {
            return self.store.branch(extent, parts);
        }
        parts.iter().copied().fold(Set::EMPTY, Set::max)
    }

    /// The parts that a set has as a branch of an extent that holds it.
    fn parts_in(&self, extent: Extent, set: Set) -> Parts {
        let own = self.store.extent(set);
        if own == extent {
            return self.store.parts(set);
        }
        let mut parts = Parts::default();
        parts[extent.slot_of(own.start())] = set;
        parts
    }

    /// The union of sets that are likely to be the parts of a branch as they stand.
    fn union_near(&mut self, extent: Extent, mut parts: Parts) -> Set {
        let mut strays = Set::EMPTY;
        for (slot, part) in parts.iter_mut().enumerate().filter(|(_, part)| !part.is_empty()) {
            let own = self.store.extent(*part);
            let is_inside = own.level() < extent.level() && extent.holds(own.start());
            if !is_inside || extent.slot_of(own.start()) != slot {
                strays = self.union(strays, std::mem::take(part));
            }
        }
        let branch = self.of_parts(extent, &parts);
        self.union(branch, strays)
    }

    #[inline(always)]
    fn combine(&mut self, operation: Operation, a: Set, b: Set) -> Set {
        let is_plain = a == b || a.is_empty() || b.is_empty();
        match operation {
            Operation::Union if is_plain => a.max(b),
            Operation::Intersection if is_plain => a.min(b),
            Operation::Difference if a == b => Set::EMPTY,
            Operation::Difference if is_plain => a,
            Operation::Difference => self.combine_distinct(operation, a, b),
            _ => self.combine_distinct(operation, a.min(b), a.max(b)),
        }
    }

    fn combine_distinct(&mut self, operation: Operation, a: Set, b: Set) -> Set {
        // The operands of a union or an intersection are sorted, so a single member comes second.
        if let Some(member) = b.only_member() {
            match (operation, self.contains(a, member)) {
                (Operation::Union, true) | (Operation::Difference, false) => return a,
                (Operation::Intersection, true) => return b,
                (Operation::Intersection, false) => return Set::EMPTY,
                (Operation::Union, false) | (Operation::Difference, true) => {}
            }
        } else if let (Operation::Difference, Some(member)) = (operation, a.only_member()) {
            return if self.contains(b, member) { Set::EMPTY } else { a };
        }
        let (left, right) = (self.store.extent(a), self.store.extent(b));
        if left == right && left.level() == 0 {
            return self.combine_leaves(operation, a, b);
        }
        let wider = if left.level() >= right.level() { left } else { right };
        let extent = match operation {
            _ if wider.holds(left.start()) && wider.holds(right.start()) => wider,
            Operation::Union => Extent::spanning(left.start(), right.start()),
            Operation::Intersection => return Set::EMPTY,
            Operation::Difference => return a,
        };
        self.combine_parts(operation, extent, [a, b], |sets, ours, theirs| {
            from_fn(|slot| sets.combine(operation, ours[slot], theirs[slot]))
        })
    }

    /// The result of an operation on two sets in a branch's extent: remembered, or made of its parts.
    #[inline]
    fn combine_parts(
        &mut self,
        operation: Operation,
        extent: Extent,
        [a, b]: [Set; 2],
        combine: impl FnOnce(&mut Self, &Parts, &Parts) -> Parts,
    ) -> Set {
        let question = [operation as u32, a.0, b.0];
        self.cache.get(question).unwrap_or_else(|| {
            let (ours, theirs) = (self.parts_in(extent, a), self.parts_in(extent, b));
            let answer = match combine(self, &ours, &theirs) {
                parts if parts == ours => a,
                parts if parts == theirs => b,
                parts => self.of_parts(extent, &parts),
            };
            self.cache.insert(question, answer, self.store.len());
            answer
        })
    }

    /// Both lie in one block.
    fn combine_leaves(&mut self, operation: Operation, a: Set, b: Set) -> Set {
        let (ours, theirs) = (self.leaf(a), self.leaf(b));
        let combined = match operation {
            Operation::Union => ours.or(&theirs),
            Operation::Intersection => ours.and(&theirs),
            Operation::Difference => ours.without(&theirs),
        };
        match combined {
            _ if same(&combined.block, &ours.block) => a,
            _ if same(&combined.block, &theirs.block) => b,
            _ => self.of_leaf(&combined),
        }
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
        raw.iter()
            .map(|&byte| {
                u32::from(byte % 32) << [0, 1, 4, 6, 9, 13, 19, 24][usize::from(byte / 32)]
            })
            .collect()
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
                && sets.list(x).iter().eq(&a)
                && a.union(&b).all(|&member| sets.contains(x, member) == a.contains(&member))
                && one_by_one == x
                && sets.len(x) as usize == a.len()
                && x.only_member() == a.first().copied().filter(|_| a.len() == 1)
                && sets.union(x, y) == build(sets, a.union(&b))
                && sets.intersection(x, y) == build(sets, a.intersection(&b))
                && sets.difference(x, y) == build(sets, a.difference(&b))
                && sets.difference(y, x) == build(sets, b.difference(&a))
                && sets.image(x, 0, &mut |leaf, out| out.extend(leaf.members().map(|m| m * 3)))
                    == build(sets, &tripled)
        }
        holds(property as fn(_, _) -> _);
    }

    #[test]
    fn a_union_over_a_common_part_is_the_union() {
        fn property(common: Vec<u8>, a: Vec<u8>, b: Vec<u8>) -> bool {
            let (common, sets) = (spread(&common), &mut Sets::new());
            // Few new members, so that many parts stay as they were.
            let [a, b] = [a, b].map(|added| &common | &spread(&added[..added.len() / 8]));
            let [both, x, y] = [&common, &a, &b].map(|members| build(sets, members));
            sets.union_with_common(both, x, y) == build(sets, a.union(&b))
        }
        holds(property as fn(_, _, _) -> _);
    }
}
