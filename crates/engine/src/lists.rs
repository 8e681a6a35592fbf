//! Many short lists in one vector. A list costs eight bytes and no allocation of its own.

use std::mem::swap;
use std::ops::Range;

/// A handle to a list in a [`Lists`]. It has room up to the next power of two.
#[derive(Clone, Copy, Default)]
pub(crate) struct List {
    start: u32,
    len: u32,
}

impl List {
    pub fn len(self) -> usize {
        self.len as usize
    }

    /// Where its items are. They stay there while other lists grow.
    pub fn places(self) -> Range<usize> {
        self.start as usize..(self.start + self.len) as usize
    }
}

/// A list that outgrows its room moves to the end, and leaves less behind than it takes there.
pub(crate) struct Lists<T>(Vec<T>);

impl<T: Copy> Lists<T> {
    pub fn with_capacity(items: usize) -> Self {
        Self(Vec::with_capacity(items))
    }

    pub fn at(&self, place: usize) -> T {
        self.0[place]
    }

    pub fn items(&self, list: List) -> &[T] {
        &self.0[list.places()]
    }

    pub fn add(&mut self, items: impl Iterator<Item = T>) -> List {
        let start = self.0.len();
        self.0.extend(items);
        let len = self.0.len() - start;
        if len > 2 {
            self.0.resize(start + len.next_power_of_two(), self.0[start]);
        }
        List { start: start as u32, len: len as u32 }
    }

    #[inline]
    pub fn push(&mut self, list: &mut List, item: T) {
        let end = self.0.len();
        if list.len == 0 {
            list.start = end as u32;
            self.0.push(item);
        } else if list.len.is_power_of_two() {
            self.0.extend_from_within(list.places());
            self.0.resize(end + 2 * list.len(), item);
            list.start = end as u32;
        } else {
            self.0[list.places().end] = item;
        }
        list.len += 1;
    }

    /// Joins two lists, in either order. The shorter moves, so that no item does so more than log n times.
    pub fn append(&mut self, list: &mut List, mut other: List) {
        if other.len > list.len {
            swap(list, &mut other);
        }
        other.places().for_each(|place| self.push(list, self.0[place]));
    }

    pub fn retain(&mut self, list: &mut List, mut keeps: impl FnMut(T) -> bool) {
        let (items, mut kept) = (&mut self.0[list.places()], 0);
        for place in 0..items.len() {
            items[kept] = items[place];
            kept += usize::from(keeps(items[kept]));
        }
        list.len = kept as u32;
    }
}

#[cfg(test)]
mod tests {
    use std::mem::take;

    use super::*;
    use crate::digraph::tests::holds;
    use crate::solution::sorted;

    #[test]
    fn each_list_keeps_its_own_items() {
        fn property(operations: Vec<(u8, u8, u8)>) -> bool {
            let (mut lists, mut handles) = (Lists::with_capacity(0), [List::default(); 3]);
            let mut model = [const { Vec::new() }; 3];
            operations.into_iter().all(|(operation, which, item)| {
                let (one, other) = (usize::from(which % 3), usize::from(item % 3));
                match operation % 8 {
                    0 => {
                        handles[one] = lists.add(0..item % 9);
                        model[one] = Vec::from_iter(0..item % 9);
                    }
                    1 => {
                        lists.retain(&mut handles[one], |kept| kept % 3 != item % 3);
                        model[one].retain(|kept| kept % 3 != item % 3);
                    }
                    2 => {
                        let (moved, items) = (take(&mut handles[other]), take(&mut model[other]));
                        lists.append(&mut handles[one], moved);
                        model[one].extend(items);
                    }
                    _ => {
                        lists.push(&mut handles[one], item);
                        model[one].push(item);
                    }
                }
                let sorted = |items: &[u8]| sorted(items.iter().copied());
                handles
                    .iter()
                    .zip(&model)
                    .all(|(&list, all)| sorted(lists.items(list)) == sorted(all))
            })
        }
        holds(property as fn(_) -> _);
    }

    #[test]
    fn a_long_list_that_joins_short_ones_stays_where_it_is() {
        let (mut lists, mut long) = (Lists::with_capacity(0), List::default());
        for item in 0..1000 {
            let mut short = lists.add([item].into_iter());
            lists.append(&mut short, long);
            long = short;
        }
        assert_eq!(long.len(), 1000);
        assert!(lists.0.len() < 5000, "{}", lists.0.len());
    }
}
