//! Which object of the model each object of the run is.
//!
//! The recorder names an object by its origin, which is the instruction or declaration that made it,
//! and its address. A byte may be in several, which it calls layers: an object that was built in a
//! pool and the pool's storage, or the result of `realloc` and the block that it first was.

use alias_oracle_llvm::ir::WORD;
use alias_oracle_recorder::observed::ObjectKind;
use alias_oracle_recorder::path::{Location, Object};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::guide::Guide;
use crate::{Memory, Pointer, Pointers, Words};

/// The instance of each object whose birth was recorded.
#[derive(Default)]
pub struct Births {
    /// The key says whether it is a block that has been resized since. The same call of `realloc`
    /// may be both the first origin of a block and its latest.
    instances: FxHashMap<(Object, bool), u32>,
    /// Processes share this memory in the replay, and have different objects at one address.
    pub has_forked: bool,
}

/// A byte of the run, in one of the objects that hold it.
#[derive(Clone, Copy)]
pub struct Spot {
    /// 0 is library memory, which has no offsets.
    pub origin: usize,
    /// None if it may be any of its origin.
    pub instance: Option<u32>,
    pub offset: u64,
    /// No other object of the run has its object in the model, so a store there may overwrite.
    pub is_alone: bool,
}

pub type Spots = SmallVec<[Spot; 2]>;

impl Births {
    pub fn add(&mut self, guide: &Guide, memory: &mut Memory, object: Object, instance: u32) {
        let former = self.instances.insert((object, false), instance);
        let is_block = guide.origins[object.origin].kind == ObjectKind::Heap;
        former
            .filter(|_| is_block && !self.has_forked)
            .into_iter()
            .for_each(|one| memory.bury(one));
    }

    pub fn resize(
        &mut self,
        memory: &mut Memory,
        from: Object,
        to: Object,
        passing: Option<Object>,
    ) {
        match self.instances.remove(&(from, passing.is_some())) {
            Some(instance) => self.instances.insert((to, true), instance),
            None => self.instances.remove(&(to, true)),
        };
        let passed = passing.and_then(|passing| self.instances.remove(&(passing, false)));
        passed.filter(|_| !self.has_forked).into_iter().for_each(|instance| memory.bury(instance));
    }

    pub fn spots(&self, guide: &Guide, location: &Location) -> Spots {
        let spot = |(layer, object): (usize, &Option<Object>)| {
            let Some(object) = *object else {
                return (layer == 0).then_some(Spot {
                    origin: 0,
                    instance: None,
                    offset: 0,
                    is_alone: false,
                });
            };
            let origin = &guide.origins[object.origin];
            let instance = match origin.kind {
                ObjectKind::Global | ObjectKind::Literal => Some(0),
                _ if self.has_forked => None,
                kind => {
                    let is_resized = layer > 0 && kind == ObjectKind::Heap && !origin.is_placed;
                    self.instances.get(&(object, is_resized)).copied()
                }
            };
            let is_alone = origin.is_alone && instance.is_some() && !self.has_forked;
            Some(Spot {
                origin: object.origin,
                instance,
                offset: object.offset_of(location.address),
                is_alone,
            })
        };
        location.objects.iter().enumerate().filter_map(spot).collect()
    }
}

impl Spot {
    pub fn is_in(&self, guide: &Guide, pointer: &Pointer) -> bool {
        self.instance.is_none_or(|instance| instance == pointer.instance)
            && guide.stands_for(pointer.owner, self.origin)
    }

    /// The members of a set that point into its object.
    pub fn among<'s>(
        &'s self,
        guide: &'s Guide,
        all: &'s Pointers,
    ) -> impl Iterator<Item = &'s Pointer> {
        let some = self.instance.map_or(&all[..], |instance| all.of_instance(instance));
        some.iter().filter(move |pointer| self.is_in(guide, pointer))
    }

    /// Whether a pointer into its object may lead to its word.
    pub fn is_at(&self, guide: &Guide, pointer: &Pointer) -> bool {
        self.origin == 0
            || pointer.words.has(pointer.owner.layout(guide.program), self.offset / WORD)
    }

    /// The pointer to just its word.
    pub fn narrow(&self, guide: &Guide, pointer: Pointer) -> Pointer {
        let words = u64::from(pointer.owner.layout(guide.program).words.max(1));
        let exact = Words::at((self.offset / WORD % words) as u32);
        if self.origin == 0 { pointer } else { Pointer { words: exact, ..pointer } }
    }
}
