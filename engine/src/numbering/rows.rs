//! Maps all the small owners in a leaf at once.
//!
//! The cells of such an owner are an unbroken row of numbers, and its address parts them from the
//! row before. So a step to a field is a shift of bits, which must not cross a gap.

use alias_oracle_program::Step;

use super::{Mapping, Numbered};
use crate::sets::{BLOCK_WIDTH, Gathering, Leaf};

/// What the numbers of one block are, for the owners that lie in it whole.
#[derive(Clone, Copy)]
struct Block {
    anywhere: Leaf,
    cells: Leaf,
    /// The cells of those with no arrays, which do not repeat either.
    plain_cells: Leaf,
    /// The cells of those that repeat one word. Every step leads back there.
    lone_cells: Leaf,
}

#[derive(Default)]
pub(super) struct Rows(Vec<Block>);

impl Rows {
    /// Adds an owner that is not wide, and has one run.
    pub fn add(&mut self, numbered @ Numbered { layout, .. }: Numbered) {
        while self.0.len() as u32 <= numbered.address / BLOCK_WIDTH {
            let none = Leaf::around(self.0.len() as u32 * BLOCK_WIDTH);
            self.0.push(Block { anywhere: none, cells: none, plain_cells: none, lone_cells: none });
        }
        let block = self.0.last_mut().expect("it was just added");
        if layout.words > 1 {
            block.anywhere.insert(numbered.anywhere());
        }
        for cell in numbered.first_cell..numbered.first_cell + numbered.cells {
            block.cells.insert(cell);
            if layout.arrays.is_empty() && !layout.repeats {
                block.plain_cells.insert(cell);
            } else if layout.words == 1 {
                block.lone_cells.insert(cell);
            }
        }
    }

    /// Maps what it can, and gives the other members.
    pub fn expand(&self, mapping: Mapping, leaf: &Leaf, results: &mut Gathering) -> Leaf {
        let block = self.0.get((leaf.range().start / BLOCK_WIDTH) as usize);
        let (Some(block), Mapping::Step(_) | Mapping::Cells(_)) = (block, mapping) else {
            return *leaf;
        };
        let anywhere = leaf.and(&block.anywhere);
        let from_anywhere = match mapping {
            Mapping::Cells(_) => block.cells.rows_after(&anywhere),
            _ => anywhere,
        };
        results.insert_leaf(&from_anywhere);
        results.insert_leaf(&leaf.and(&block.lone_cells));
        let rest = leaf.without(&anywhere).without(&from_anywhere).without(&block.lone_cells);
        let (Mapping::Step(Step::Field(distance)) | Mapping::Cells(distance)) = mapping else {
            return rest;
        };
        results.insert_leaf(&rest.moved(distance).and(&block.plain_cells.reached_over(distance)));
        rest.without(&block.plain_cells)
    }
}
