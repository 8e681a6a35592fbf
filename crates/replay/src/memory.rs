//! What the model has stored in each concrete object.
//!
//! The run says which word a store of the program wrote, and that word then loses what it held. It
//! does not say where a library wrote, so such a store may have reached each word that its model allows.

use std::collections::hash_map::Entry;
use std::ops::Range;

use alias_oracle_model::{Layout, Program};
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::{Owner, Pointer, Pointers, Words};

/// The memory of one process, and of those that it forks.
#[derive(Default)]
pub struct Memory {
    objects: FxHashMap<(u32, Owner), Contents>,
    /// Those that have contents, for each instance but that of the globals.
    owners: FxHashMap<u32, SmallVec<[Owner; 4]>>,
    dead: FixedBitSet,
    /// It counts the stores, so that a later one can hide an earlier.
    clock: u64,
    /// It rises whenever a load may give something else than before.
    pub(crate) changes: u64,
    /// A library may write at any time, so no store hides what it wrote.
    pub(crate) has_late_writers: bool,
}

#[derive(Default)]
struct Contents {
    /// By the word's real distance from the start. The time is when it was last overwritten.
    recorded: FxHashMap<u64, (Pointers, u64)>,
    /// The time is that of the last store.
    unrecorded: Vec<(Words, Pointers, u64)>,
}

/// The sets that one load may give.
pub(crate) type Found<'m> = SmallVec<[&'m Pointers; 4]>;

/// A set with more members is rid of pointers to dead objects as it grows.
pub(crate) const LARGE: usize = 32;

impl Memory {
    /// All that the words of a pointer may hold.
    pub(crate) fn load<'m>(&'m self, program: &Program, from: Pointer, found: &mut Found<'m>) {
        let Some(contents) = self.objects.get(&(from.instance, from.owner)) else { return };
        let layout = from.owner.layout(program);
        let unrecorded = contents.unrecorded.iter().filter(|one| one.0.meets(from.words));
        found.extend(unrecorded.map(|one| &one.1));
        if !layout.repeats && from.words.iter().len() < contents.recorded.len() {
            let words = from.words.iter().filter_map(|word| contents.recorded.get(&word.into()));
            found.extend(words.map(|one| &one.0));
        } else {
            let words = contents.recorded.iter().filter(|one| from.words.has(layout, *one.0));
            found.extend(words.map(|(_, one)| &one.0));
        }
    }

    /// What one real word of the pointer's object may hold.
    pub(crate) fn load_word<'m>(
        &'m self,
        layout: &Layout,
        object: Pointer,
        word: u64,
        found: &mut Found<'m>,
    ) {
        let Some(contents) = self.objects.get(&(object.instance, object.owner)) else { return };
        let recorded = contents.recorded.get(&word);
        found.extend(recorded.map(|one| &one.0).filter(|held| !held.is_empty() || held.is_cut()));
        let since = recorded.filter(|_| !self.has_late_writers).map_or(0, |one| one.1);
        let later = contents.unrecorded.iter().filter(|one| one.2 > since);
        found.extend(later.filter(|one| one.0.has(layout, word)).map(|one| &one.1));
    }

    /// Adds to the words of each pointer, and says whether any got something new.
    pub(crate) fn store(&mut self, to: &[Pointer], stored: &Pointers) -> bool {
        // Words that shared a set go on sharing one. The old set is kept so that its address is too.
        let (mut sums, mut has_grown) = (FxHashMap::default(), false);
        let stored = &self.living(stored);
        self.clock += 1;
        for pointer in to.iter().filter(|_| !stored.is_empty() || stored.is_cut()) {
            let (clock, dead) = (self.clock, std::mem::take(&mut self.dead));
            let all = &mut self.contents(*pointer).unrecorded;
            let stands_in = |(words, held, _): &(Words, Pointers, u64)| {
                held.len() > LARGE && words.has_all(pointer.words) && held.has_all(stored)
            };
            let own = all.iter().position(|one| one.0 == pointer.words);
            let at = own.or_else(|| all.iter().position(stands_in)).unwrap_or_else(|| {
                all.push((pointer.words, Pointers::default(), 0));
                all.len() - 1
            });
            let (_, held, time) = &mut all[at];
            let (_, sum, is_new) = sums.entry(held.identity()).or_insert_with(|| {
                let mut sum = held.clone();
                let is_new = add_living(&mut sum, stored, &dead);
                (held.clone(), sum, is_new)
            });
            (*held, *time) = (sum.clone(), clock);
            has_grown |= *is_new;
            // Otherwise each word that unknown code can write would keep its own old set.
            if all.len() > 1 && sum.len() > LARGE {
                let is_inside =
                    |words: Words| words != pointer.words && pointer.words.has_all(words);
                all.retain(|one| !(is_inside(one.0) && sum.has_all(&living(&one.1, &dead))));
            }
            self.dead = dead;
        }
        self.changes += u64::from(has_grown);
        has_grown
    }

    pub(crate) fn store_word(&mut self, object: Pointer, word: u64, stored: &Pointers) {
        self.changes += 1;
        let (stored, dead) = (&self.living(stored), std::mem::take(&mut self.dead));
        add_living(&mut self.contents(object).recorded.entry(word).or_default().0, stored, &dead);
        self.dead = dead;
    }

    /// The run has overwritten these real words.
    pub(crate) fn clear_words(&mut self, object: Pointer, words: Range<u64>) {
        let Some(contents) = self.objects.get_mut(&(object.instance, object.owner)) else { return };
        self.changes += 1;
        for word in words {
            if contents.unrecorded.is_empty() {
                contents.recorded.remove(&word);
            } else {
                contents.recorded.insert(word, (Pointers::default(), self.clock));
            }
        }
    }

    pub(crate) fn clear(&mut self, object: Pointer) {
        self.objects
            .entry((object.instance, object.owner))
            .and_modify(|all| *all = Contents::default());
    }

    /// Forgets the objects of a frame that has ended, or of an allocation whose place is taken.
    pub(crate) fn bury(&mut self, instance: u32) {
        for owner in self.owners.remove(&instance).unwrap_or_default() {
            self.objects.remove(&(instance, owner));
        }
        self.dead.grow_and_insert(instance as usize);
    }

    fn contents(&mut self, object: Pointer) -> &mut Contents {
        match self.objects.entry((object.instance, object.owner)) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                if object.instance != 0 {
                    self.owners.entry(object.instance).or_default().push(object.owner);
                }
                new.insert(Contents::default())
            }
        }
    }

    /// No run that stays inside its live allocations uses the others.
    pub(crate) fn living(&self, pointers: &Pointers) -> Pointers {
        living(pointers, &self.dead)
    }
}

fn living(pointers: &Pointers, dead: &FixedBitSet) -> Pointers {
    let is_live = |one: &Pointer| !dead.contains(one.instance as usize);
    if pointers.iter().all(is_live) {
        pointers.clone()
    } else {
        pointers.filter_map(|one| is_live(one).then_some(*one))
    }
}

/// Says whether any was new.
fn add_living(held: &mut Pointers, stored: &Pointers, dead: &FixedBitSet) -> bool {
    let has_grown = held.add(stored);
    if has_grown && held.len() > LARGE && held.identity() != stored.identity() {
        *held = living(held, dead);
    }
    has_grown
}
