//! Makes a program smaller while something stays true of it.
//!
//! The edits need not keep a program well formed. Each result is type checked before the predicate
//! sees it, and is kept only if it is smaller, so shrinking always ends.

mod model;
mod renumber;
mod tree;
mod walk;

use alias_oracle_model::{Parts, Program};
use alias_oracle_readers::syntax::Unit;

use crate::Specimen;

/// The smallest program that a series of edits leads to while `holds` stays true. The predicate is
/// given only well-typed programs. It is assumed to hold of `specimen` itself.
pub fn shrink(specimen: &Specimen, mut holds: impl FnMut(&Specimen) -> bool) -> Specimen {
    let mut best = specimen.clone();
    let Some(mut best_size) = size(&best) else { return best };
    let mut keep = |candidate: Specimen| {
        let smaller = size(&candidate).filter(|&size| size < best_size && holds(&candidate));
        smaller.map(|size| (best, best_size) = (candidate, size)).is_some()
    };
    match specimen {
        Specimen::Source(unit, language) => {
            let unit = Unit { order: Default::default(), ..unit.clone() };
            let edit = |unit: &mut Unit, at: &mut Countdown| tree::edit(unit, *language, at);
            descend(unit, edit, |unit| keep(Specimen::Source(unit.clone(), *language)));
        }
        Specimen::Model(program) => descend(program.clone().into_parts(), model::edit, |parts| {
            Program::new(Parts::clone(parts)).is_ok_and(|program| keep(Specimen::Model(program)))
        }),
    }
    best
}

/// What shrinking lessens, or none if the specimen is not well formed.
fn size(specimen: &Specimen) -> Option<(usize, usize)> {
    specimen.program().ok()?;
    Some((specimen.statements(), specimen.text().ok()?.len()))
}

/// Tries each edit in turn, until a whole pass finds none to keep.
fn descend<T: Clone>(
    mut current: T,
    edit: impl Fn(&mut T, &mut Countdown) -> Edited,
    mut keep: impl FnMut(&T) -> bool,
) {
    let (mut index, mut has_shrunk) = (0, false);
    loop {
        let mut candidate = current.clone();
        if edit(&mut candidate, &mut Countdown(index)).is_continue() {
            if !std::mem::take(&mut has_shrunk) {
                return;
            }
            index = 0;
        } else if keep(&candidate) {
            (current, has_shrunk) = (candidate, true);
        } else {
            index += 1;
        }
    }
}

/// `Break` once an edit has been made.
type Edited = std::ops::ControlFlow<()>;

const UNCHANGED: Edited = Edited::Continue(());

/// Picks one edit out of all that a walk offers, by its number.
struct Countdown(usize);

impl Countdown {
    fn offer(&mut self, edit: impl FnOnce()) -> Edited {
        if let Some(rest) = self.0.checked_sub(1) {
            self.0 = rest;
            return UNCHANGED;
        }
        edit();
        Edited::Break(())
    }

    /// Offers to remove each item.
    fn remove_one<T>(&mut self, items: &mut Vec<T>) -> Edited {
        (0..items.len()).rev().try_for_each(|index| self.offer(|| drop(items.remove(index))))
    }
}

/// Ranges that cover `0..count` in halves, then in quarters, and so on down to single items.
fn chunks(count: usize) -> impl Iterator<Item = std::ops::Range<usize>> {
    let widths = std::iter::successors(Some(count), |&w| (w > 1).then(|| w.div_ceil(2)));
    widths.filter(|&width| width > 0).flat_map(move |width| {
        (0..count).step_by(width).rev().map(move |start| start..count.min(start + width))
    })
}

impl Specimen {
    /// How many statements it has. In a tree, labels, braces and declarations that give no value
    /// other than null do not count. In the model, entries and exits do not.
    pub fn statements(&self) -> usize {
        match self {
            Self::Source(unit, _) => tree::statements(unit),
            Self::Model(program) => program.nodes.len() - 2 * program.functions.len(),
        }
    }
}
