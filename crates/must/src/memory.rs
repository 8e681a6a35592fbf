//! The pointers that memory surely holds.

use std::ops::Bound::{Excluded, Unbounded};

use imbl::OrdMap;
use imbl::ordmap::DiffItem;

use crate::WORD;

/// A value with a name: so many bytes after a base. Two that are equal here are equal in every run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Value {
    pub base: Base,
    pub bytes: i64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Base {
    Private(Birth),
    Object(Birth),
    Global(usize),
    /// This and the next two may lead to the same memory as any other base but a private one.
    Opaque(Birth),
    Foreign(usize),
    Function(usize),
}

/// The latest run of an action, in one chain of calls. No fact about an earlier run is left by
/// then, since a fact must hold on every path, also on that which comes to the action first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Birth {
    pub frame: usize,
    pub action: usize,
}

impl Value {
    pub fn at(base: Base) -> Self {
        Self { base, bytes: 0 }
    }

    pub fn plus(self, bytes: i64) -> Self {
        Self { bytes: self.bytes.wrapping_add(bytes), ..self }
    }
}

/// For some addresses, the pointer that is there.
type Facts = OrdMap<Value, Value>;

/// The facts, by what may overwrite them.
#[derive(Clone, Default)]
pub struct Memory {
    /// Those of the running function's private variables.
    pub private: Facts,
    /// Those in objects that are apart from one another.
    apart: Facts,
    others: Facts,
}

impl Memory {
    fn facts(&mut self, base: Base) -> &mut Facts {
        match base {
            Base::Private(_) => &mut self.private,
            Base::Object(_) | Base::Global(_) => &mut self.apart,
            Base::Opaque(_) | Base::Foreign(_) | Base::Function(_) => &mut self.others,
        }
    }

    /// What an address holds. If that is not known, it is called `name` from here on.
    pub fn load(&mut self, address: Value, name: Value) -> Value {
        *self.facts(address.base).entry(address).or_insert(name)
    }

    pub fn store(&mut self, address: Value, bytes: u64, value: Option<Value>) {
        let within = |bytes| Value { bytes, ..address };
        match address.base {
            Base::Private(_) => {}
            Base::Object(_) | Base::Global(_) => self.others.clear(),
            Base::Opaque(_) | Base::Foreign(_) | Base::Function(_) => {
                self.apart.clear();
                let below = self.others.range(..within(i64::MIN));
                let above = self.others.range((Excluded(within(i64::MAX)), Unbounded));
                for other in Vec::from_iter(below.chain(above).map(|fact| *fact.0)) {
                    self.others.remove(&other);
                }
            }
        }
        let first = within(address.bytes.saturating_sub_unsigned(WORD - 1));
        let end = within(address.bytes.saturating_add_unsigned(bytes));
        let facts = self.facts(address.base);
        for overlapping in Vec::from_iter(facts.range(first..end).map(|fact| *fact.0)) {
            facts.remove(&overlapping);
        }
        facts.extend(value.map(|value| (address, value)));
    }

    /// Forgets all but the private variables.
    pub fn clobber(&mut self) {
        self.apart.clear();
        self.others.clear();
    }

    /// Keeps the facts that the other has too, and says whether any is gone.
    pub fn meet(&mut self, other: &Self) -> bool {
        meet(&mut self.private, &other.private)
            | meet(&mut self.apart, &other.apart)
            | meet(&mut self.others, &other.others)
    }
}

fn meet(facts: &mut Facts, other: &Facts) -> bool {
    let lost = Vec::from_iter(facts.diff(other).filter_map(|difference| match difference {
        DiffItem::Add(..) => None,
        DiffItem::Update { old: (&address, _), .. } | DiffItem::Remove(&address, _) => {
            Some(address)
        }
    }));
    lost.iter().for_each(|address| _ = facts.remove(address));
    !lost.is_empty()
}
