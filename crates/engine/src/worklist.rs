//! A set of small numbers that gives up its members in ascending order from any starting place.

const WORD: usize = u64::BITS as usize;

/// A tree of bits. Each bit of a level says whether a word of the level below has any set.
#[derive(Default)]
pub(crate) struct Worklist {
    /// Six levels hold any `u32`.
    levels: [Vec<u64>; 6],
}

impl Worklist {
    pub fn insert(&mut self, member: u32) {
        let mut position = member as usize;
        for level in &mut self.levels {
            if level.len() <= position / WORD {
                level.resize(position / WORD + 1, 0);
            }
            let word = &mut level[position / WORD];
            if std::mem::replace(word, *word | 1 << (position % WORD)) != 0 {
                return;
            }
            position /= WORD;
        }
    }

    pub fn is_empty(&self) -> bool {
        self.first_from(0, 0).is_none()
    }

    /// Removes and gives the least member that is at least `start`.
    pub fn pop_from(&mut self, start: u32) -> Option<u32> {
        let member = self.first_from(0, start as usize)?;
        let mut position = member;
        for level in &mut self.levels {
            level[position / WORD] &= !(1 << (position % WORD));
            if level[position / WORD] != 0 {
                break;
            }
            position /= WORD;
        }
        Some(member as u32)
    }

    fn first_from(&self, level: usize, start: usize) -> Option<usize> {
        let words = self.levels.get(level)?;
        let rest = words.get(start / WORD)? >> (start % WORD);
        if rest != 0 {
            return Some(start + rest.trailing_zeros() as usize);
        }
        let next = self.first_from(level + 1, start / WORD + 1)?;
        Some(next * WORD + words[next].trailing_zeros() as usize)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::digraph::tests::holds;

    #[test]
    fn it_behaves_as_an_ordered_set() {
        fn property(operations: Vec<(bool, u8)>) -> bool {
            let (mut list, mut model) = (Worklist::default(), BTreeSet::new());
            operations.into_iter().all(|(inserts, byte)| {
                let number = u32::from(byte % 32) << (byte / 32 * 2);
                if inserts {
                    list.insert(number);
                    model.insert(number);
                    return true;
                }
                let least = model.range(number..).next().copied();
                list.pop_from(number) == least.inspect(|least| _ = model.remove(least))
            })
        }
        holds(property as fn(_) -> _);
    }
}
