//! Maps all the small owners in a leaf at once.
//!
//! The cells of such an owner are an unbroken row of numbers, and its address parts them from the
//! row before. So a step to a field is a shift of bits, which must not cross a gap.

use alias_oracle_model::Step;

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
    /// For each binary digit from the lowest, the plain cells that have it in their offset.
    digits: [Leaf; BLOCK_WIDTH.ilog2() as usize],
}

impl Block {
    /// The plain cells with at least this offset.
    fn plain_cells_from(&self, offset: u32) -> Leaf {
        if offset >= BLOCK_WIDTH {
            return Leaf::around(self.cells.range().start);
        }
        // The highest digit in which two numbers differ has the last word.
        self.digits.iter().zip(0..).fold(self.plain_cells, |so_far, (digit, place)| {
            if offset >> place & 1 == 1 { so_far.and(digit) } else { so_far.or(digit) }
        })
    }
}

#[derive(Default)]
pub(super) struct Rows(Vec<Block>);

impl Rows {
    /// Adds an owner that is not wide, and has one run.
    pub fn add(&mut self, numbered @ Numbered { layout, .. }: Numbered) {
        while self.0.len() as u32 <= numbered.address / BLOCK_WIDTH {
            let none = Leaf::around(self.0.len() as u32 * BLOCK_WIDTH);
            let digits = [none; _];
            self.0.push(Block {
                anywhere: none,
                cells: none,
                plain_cells: none,
                lone_cells: none,
                digits,
            });
        }
        let block = self.0.last_mut().expect("it was just added");
        if layout.words > 1 {
            block.anywhere.insert(numbered.anywhere());
        }
        for cell in numbered.first_cell..numbered.first_cell + numbered.cells {
            block.cells.insert(cell);
            if layout.arrays.is_empty() && !layout.repeats {
                block.plain_cells.insert(cell);
                let offset = cell - numbered.first_cell;
                let digits = block.digits.iter_mut().zip(0..);
                digits
                    .filter(|(_, place)| offset >> place & 1 == 1)
                    .for_each(|(digit, _)| digit.insert(cell));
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
        // A step stays in its owner if the higher of its two ends is far enough from the start.
        let higher = block.plain_cells_from(distance.unsigned_abs());
        results.insert_leaf(&match distance {
            0.. => rest.moved(distance).and(&higher),
            ..0 => rest.and(&higher).moved(distance),
        });
        rest.without(&block.plain_cells)
    }
}
