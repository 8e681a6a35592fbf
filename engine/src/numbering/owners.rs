//! The numbers that an owner has been given.

use std::ops::Range;

use super::Locations;
use crate::Owner;

impl Locations<'_> {
    /// The ranges that hold all numbers of locations in the owner, and no others.
    pub fn numbers_of(&self, owner: Owner) -> Vec<Range<u32>> {
        let Some(address) = self.known_address(owner) else { return Vec::new() };
        let words = owner.layout(self.program).words;
        let first = address + 1..address + 1 + u32::from(words > 1) + words.clamp(1, self.run);
        // Whichever is fewer: the runs that the owner could have, or those that any owner has.
        let starts: Vec<u32> = match (words / self.run) as usize <= self.later_runs.len() {
            true => (self.run..words).step_by(self.run as usize).collect(),
            false => self.later_runs.keys().filter(|key| key.0 == owner).map(|key| key.1).collect(),
        };
        let later = starts.into_iter().filter_map(|word| {
            let start = *self.later_runs.get(&(owner, word))?;
            Some(start..start + (words - word).min(self.run))
        });
        [first].into_iter().chain(later).collect()
    }
}
