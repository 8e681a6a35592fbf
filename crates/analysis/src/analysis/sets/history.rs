//! Sets of locations that remember how they were first made.

use std::rc::Rc;

use alias_oracle_engine::{Location, Owner};
use rustc_hash::FxHashMap;

use super::meetings::{Cause, Junction};
use super::owners;

/// A set in a [`History`]. What a set was made from has a lower number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Set(usize);

impl Set {
    pub const EMPTY: Self = Self(0);
}

/// Where two sets are joined.
#[derive(Clone, Copy)]
pub(super) enum Joint {
    /// At a place that is to blame for it, in this cell.
    At(Junction, Option<Location>),
    /// By an access through this large set, which takes the blame.
    Through(Set),
}

#[derive(Clone, Copy)]
enum Origin {
    /// It is as large as it is because the other is.
    From(Set),
    Union {
        larger: Set,
        smaller: Set,
        junction: Junction,
        holder: Option<Location>,
    },
}

struct Entry {
    members: Rc<[Location]>,
    objects: usize,
    origin: Origin,
    blame: f64,
}

pub(super) struct History {
    entries: Vec<Entry>,
    by_members: FxHashMap<Rc<[Location]>, Set>,
    unions: FxHashMap<(Set, Set), Set>,
    large_over: usize,
}

impl History {
    pub fn new(large_over: usize) -> Self {
        let (by_members, unions) = Default::default();
        let mut history = Self { entries: Vec::new(), by_members, unions, large_over };
        history.derive(Vec::new(), Set::EMPTY);
        history
    }

    pub fn members(&self, set: Set) -> Rc<[Location]> {
        Rc::clone(&self.entries[set.0].members)
    }

    /// A large set grows no more: the question is what made it large.
    pub fn is_large(&self, set: Set) -> bool {
        self.entries[set.0].objects > self.large_over
    }

    /// The set of these members, which owes its size to `source`.
    pub fn derive(&mut self, mut members: Vec<Location>, source: Set) -> Set {
        members.sort_unstable();
        members.dedup();
        self.intern(&members, Origin::From(source))
    }

    pub fn union(&mut self, held: Set, arriving: Set, joint: Joint) -> Set {
        if held == arriving || arriving == Set::EMPTY || self.is_large(held) {
            return held;
        }
        if held == Set::EMPTY || self.is_large(arriving) {
            return arriving;
        }
        if let Some(&known) = self.unions.get(&(held, arriving)) {
            return known;
        }
        let [old, new] = [held, arriving].map(|set| &self.entries[set.0]);
        let (larger, smaller) =
            if old.objects > new.objects { (held, arriving) } else { (arriving, held) };
        let mut members = [&*old.members, &*new.members].concat();
        // The stable sort merges the two runs in linear time.
        members.sort();
        members.dedup();
        let origin = match joint {
            Joint::At(junction, holder) => Origin::Union { larger, smaller, junction, holder },
            Joint::Through(base) => Origin::From(base),
        };
        let union = self.intern(&members, origin);
        self.unions.insert((held, arriving), union);
        union
    }

    pub fn blame(&mut self, set: Set, share: f64) {
        self.entries[set.0].blame += share;
    }

    /// Hands the blame of each set down to the unions that made it.
    ///
    /// A union answers for the objects that it adds to its larger side, and that side for the rest.
    /// Where the sides overlap, the added objects had met the others before, on the smaller side.
    pub fn into_causes(mut self) -> Vec<Cause> {
        let mut causes = Vec::new();
        while let Some(Entry { objects, origin, blame, .. }) = self.entries.pop() {
            if blame == 0.0 || objects < 2 {
                continue;
            }
            match origin {
                Origin::From(source) => self.blame(source, blame),
                Origin::Union { larger, smaller, junction, holder } => {
                    let [many, few] = [larger, smaller].map(|set| self.entries[set.0].objects);
                    let added = objects - many;
                    let for_added = blame * added as f64 / (objects - 1) as f64;
                    let share = for_added * added as f64 / few as f64;
                    self.blame(larger, blame - for_added);
                    self.blame(smaller, for_added - share);
                    let examples = self.strangers(larger, smaller);
                    causes.extend(examples.map(|examples| Cause {
                        junction,
                        holder,
                        examples,
                        share,
                    }));
                }
            }
        }
        causes
    }

    /// An object of the first set, and one that only the second has.
    fn strangers(&self, first: Set, second: Set) -> Option<[Owner; 2]> {
        let [first, second] = [first, second].map(|set| &self.entries[set.0].members);
        let is_new = |owner: &Owner| first.binary_search_by_key(owner, |at| at.owner).is_err();
        Some([first[0].owner, owners(second).find(is_new)?])
    }

    fn intern(&mut self, members: &[Location], origin: Origin) -> Set {
        if let Some(&known) = self.by_members.get(members) {
            return known;
        }
        let (set, members) = (Set(self.entries.len()), Rc::<[Location]>::from(members));
        self.by_members.insert(Rc::clone(&members), set);
        let objects = owners(&members).count();
        self.entries.push(Entry { members, objects, origin, blame: 0.0 });
        set
    }
}
