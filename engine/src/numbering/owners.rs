//! The numbers that an owner has been given.

use std::ops::Range;

use super::Locations;
use crate::{Owner, geometry};

impl Locations<'_> {
    /// The ranges that hold all numbers of locations in the owner, and no others.
    pub fn numbers_of(&self, owner: Owner) -> Vec<Range<u32>> {
        let Some(address) = self.known_address(owner) else { return Vec::new() };
        let layout = owner.layout(self.program);
        let cells = geometry::cell_count(layout);
        let first =
            address + 1..address + 1 + u32::from(layout.words > 1) + cells.clamp(1, self.run);
        // Whichever is fewer: the runs that the owner could have, or those that any owner has.
        let starts: Vec<u32> = match (cells / self.run) as usize <= self.later_runs.len() {
            true => (self.run..cells).step_by(self.run as usize).collect(),
            false => self.later_runs.keys().filter(|key| key.0 == owner).map(|key| key.1).collect(),
        };
        let later = starts.into_iter().filter_map(|rank| {
            let start = *self.later_runs.get(&(owner, rank))?;
            Some(start..start + (cells - rank).min(self.run))
        });
        [first].into_iter().chain(later).collect()
    }
}
