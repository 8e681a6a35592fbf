//! Bit-parallel field steps: computes `&p->f` for all the small objects in a leaf of a set at once.
//!
//! The cells of such an object have consecutive numbers, and the number of its address separates
//! them from the previous object's. So a step to a field is a shift of the leaf's bits, and a mask
//! drops the bits that would leave their object.

use alias_oracle_model::Step;

use super::{Mapping, Numbered};
use crate::sets::{BLOCK_WIDTH, Leaf, SetBuilder};

/// Masks for the numbers of one block, covering the owners that lie wholly in it.
#[derive(Clone, Copy)]
struct Block {
    anywhere: Leaf,
    cells: Leaf,
    /// The cells of those that have no array in them, and are no array of unknown length.
    plain_cells: Leaf,
    /// The cells of those that are arrays of one-word elements. Every step leads back there.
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
        // A bit-sliced comparison: the highest digit in which two numbers differ decides.
        self.digits.iter().zip(0..).fold(self.plain_cells, |so_far, (digit, place)| {
            if offset >> place & 1 == 1 { so_far.and(digit) } else { so_far.or(digit) }
        })
    }
}

#[derive(Default)]
pub(super) struct FieldMasks(Vec<Block>);

impl FieldMasks {
    /// Adds an owner that is not wide, and has one chunk.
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
    pub fn expand(&self, mapping: Mapping, leaf: &Leaf, results: &mut SetBuilder) -> Leaf {
        let block = self.0.get((leaf.range().start / BLOCK_WIDTH) as usize);
        let (Some(block), Mapping::Step(_) | Mapping::Cells(_)) = (block, mapping) else {
            return *leaf;
        };
        let anywhere = leaf.and(&block.anywhere);
        let from_anywhere = match mapping {
            Mapping::Cells(_) => block.cells.runs_after(&anywhere),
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
