//! The loads and stores of the model that stand for one access of the run.
//!
//! They have an effect only where they meet the bytes that the run touched. That is how the replay
//! goes on from the run's pointer.

use std::collections::BTreeSet;
use std::ops::Range;

use alias_oracle_llvm::AccessKind;
use alias_oracle_llvm::ir::WORD;
use alias_oracle_recorder::path::{Access, Location};
use smallvec::SmallVec;

use crate::births::{Births, Spot, Spots};
use crate::guide::Guide;
use crate::memory::Found;
use crate::value::Value;
use crate::{Deed, Memory, Pointer, Pointers};

/// The words of a longer access are not told apart.
const LONGEST: u64 = 1 << 24;

pub struct Touch<'a> {
    guide: &'a Guide<'a>,
    kind: AccessKind,
    is_copy: bool,
    read: Spots,
    written: Spots,
    /// Those of its bytes that the statements now run for.
    bytes: Range<u64>,
    value: Option<Value>,
    /// The model's objects that it overwrites.
    overwritten: SmallVec<[(Pointer, Spot); 2]>,
    /// They wait until all is read, since the two ends of a copy may overlap.
    stores: SmallVec<[(Pointer, u64, Pointers); 2]>,
    /// Parts of a copy that one statement would mix. The statements run again for each.
    pieces: BTreeSet<(u64, u64)>,
    length: u64,
    may_overwrite: bool,
}

impl<'a> Touch<'a> {
    /// An atomic access may be recorded out of turn, so it must not overwrite.
    pub fn new(guide: &'a Guide<'a>, births: &Births, access: &Access, is_atomic: bool) -> Self {
        let spots = |location: &Location| {
            let mut spots = births.spots(guide, location);
            spots.iter_mut().for_each(|spot| spot.is_alone &= access.bytes <= LONGEST);
            spots
        };
        let own = if access.bytes > 0 { spots(&access.location) } else { Spots::new() };
        let (read, written) = match (access.kind, &access.source) {
            (_, Some(source)) if access.bytes > 0 => (spots(source), own),
            (AccessKind::Load, _) => (own, Spots::new()),
            (AccessKind::Store, _) => (Spots::new(), own),
            (AccessKind::Update, _) => (own.clone(), own),
        };
        Self {
            guide,
            kind: access.kind,
            is_copy: access.source.is_some(),
            read,
            written,
            bytes: 0..access.bytes,
            value: access.value.as_ref().map(|value| Value::new(guide, births, value)),
            overwritten: SmallVec::new(),
            stores: SmallVec::new(),
            pieces: BTreeSet::new(),
            length: access.bytes,
            may_overwrite: !is_atomic,
        }
    }

    /// Whether the model's pointers for an operand have the run's address.
    pub fn check(&mut self, operand: usize, pointers: &Pointers) -> Result<(), Deed> {
        let guide = self.guide;
        let kind = if self.is_copy && operand == 1 { AccessKind::Load } else { self.kind };
        let spots = if kind == AccessKind::Load { &self.read } else { &self.written };
        let Some(first) = spots.first() else { return Ok(()) };
        let mut is_allowed =
            pointers.of_instance(0).iter().any(|one| guide.lies_anywhere(one.owner));
        for spot in spots {
            for pointer in spot.among(guide, pointers).filter(|one| spot.is_at(guide, one)) {
                is_allowed = true;
                let overwrites = kind == AccessKind::Store && spot.is_alone;
                self.overwritten.extend(overwrites.then_some((*pointer, *spot)));
            }
        }
        let deed = Deed::Touched { kind, origin: first.origin, word: first.offset / WORD };
        if is_allowed { Ok(()) } else { Err(deed) }
    }

    /// The real words of the present bytes that a pointer may lead to.
    fn words(&self, spot: &Spot, pointer: Pointer) -> impl Iterator<Item = u64> + use<'a> {
        let layout = pointer.owner.layout(self.guide.program);
        let all =
            (spot.offset + self.bytes.start) / WORD..(spot.offset + self.bytes.end).div_ceil(WORD);
        all.filter(move |&word| pointer.words.has(layout, word))
    }

    /// Each real word that it reads or writes through some pointers, with its pointer.
    pub fn real_words(&self, pointers: &Pointers, is_written: bool) -> Vec<(Pointer, u64)> {
        let mut found = Vec::new();
        for spot in if is_written { &self.written } else { &self.read }
            .iter()
            .filter(|spot| spot.origin != 0)
        {
            for &pointer in spot.among(self.guide, pointers) {
                found.extend(self.words(spot, pointer).map(|word| (pointer, word)));
            }
        }
        found
    }

    pub fn load(&mut self, memory: &Memory, from: &Pointers) -> Pointers {
        let (guide, mut found) = (self.guide, Found::new());
        for &pointer in from.of_instance(0).iter().filter(|one| guide.lies_anywhere(one.owner)) {
            memory.load(guide.program, pointer, &mut found);
        }
        for spot in &self.read {
            for &pointer in spot.among(guide, from) {
                if !spot.is_alone {
                    memory.load(guide.program, pointer, &mut found);
                    continue;
                }
                let would_mix = self.is_copy
                    && self.bytes == (0..self.length)
                    && self.length > WORD
                    && self.words(spot, pointer).nth(1).is_some();
                for word in self.words(spot, pointer) {
                    let known = found.len();
                    memory.load_word(
                        pointer.owner.layout(guide.program),
                        pointer,
                        word,
                        &mut found,
                    );
                    if would_mix && found.len() > known {
                        found.truncate(known);
                        let [start, end] =
                            [word, word + 1].map(|word| (word * WORD).saturating_sub(spot.offset));
                        self.pieces.insert((start, end.min(self.length)));
                    }
                }
            }
        }
        self.focus(memory, &mut found)
    }

    pub fn store(&mut self, memory: &mut Memory, to: &Pointers, value: &Pointers) {
        let (guide, value) = (self.guide, self.focus(memory, &mut [value]));
        let mut shared = SmallVec::<[_; 2]>::new();
        shared
            .extend(to.of_instance(0).iter().copied().filter(|one| guide.lies_anywhere(one.owner)));
        for spot in &self.written {
            for &pointer in spot.among(guide, to) {
                if !spot.is_alone {
                    shared.push(pointer);
                    continue;
                }
                if self.bytes.start == 0 {
                    self.overwritten.push((pointer, *spot));
                }
                if !value.is_empty() || value.is_cut() {
                    let words = self.words(spot, pointer);
                    self.stores.extend(words.map(|word| (pointer, word, value.clone())));
                }
            }
        }
        memory.store(&shared, &value);
    }

    /// Of the pointers that the model allows, those that the run can have had.
    fn focus(&self, memory: &Memory, sets: &mut [&Pointers]) -> Pointers {
        let count = sets.iter().map(|set| set.len()).sum::<usize>();
        let too_large = count > self.guide.most_in_a_number && !self.is_copy;
        let value = self
            .value
            .as_ref()
            .filter(|_| too_large || (count > 1 && self.guide.narrows_readily()));
        let fitting = value.and_then(|value| value.narrow(self.guide, sets, too_large));
        match fitting {
            Some(fitting) if value.is_some_and(Value::is_surely_an_address) => {
                // What went into an index may go on into the number that is loaded from there.
                let has_dropped = sets.iter().any(|set| {
                    set.is_cut()
                        || set.iter().any(|one| {
                            fitting
                                .of_instance(one.instance)
                                .iter()
                                .all(|kept| kept.owner != one.owner)
                        })
                });
                fitting.cut_if(has_dropped)
            }
            _ if too_large => {
                let mut kept =
                    memory.living(&Pointers::union(sets)).newest(self.guide.most_in_a_number);
                kept.add(&fitting.unwrap_or_default());
                kept
            }
            _ => Pointers::union(sets),
        }
    }

    /// Moves on to the next part of a copy for which the statements must run.
    pub fn next_piece(&mut self) -> bool {
        self.pieces.pop_first().map(|(start, end)| self.bytes = start..end).is_some()
    }

    pub fn finish(self, memory: &mut Memory) {
        for (object, spot) in self.overwritten.iter().filter(|_| self.may_overwrite) {
            memory.clear_words(
                *object,
                spot.offset.div_ceil(WORD)..(spot.offset + self.length) / WORD,
            );
        }
        self.stores
            .iter()
            .for_each(|(object, word, value)| memory.store_word(*object, *word, value));
    }
}
