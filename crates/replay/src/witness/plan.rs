//! Goes back through the journal, and finds what the indirect calls need of each event.

use std::collections::{BTreeMap, BTreeSet};

use alias_oracle_model::{Callee, Place, Statement, Step, Value};

use super::journal::{Journal, Kind, callee};
use crate::Pointer;
use crate::guide::Guide;

/// The pointer that one derivation gives.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Wanted {
    pub derivation: u32,
    /// How many words into its object it must be, unless any will do.
    pub offset: Option<u64>,
}

impl Wanted {
    fn of(pointer: Pointer, offset: Option<u64>) -> Self {
        Self { derivation: pointer.why.0, offset }
    }

    pub fn at_any_offset(self) -> Self {
        Self { offset: None, ..self }
    }

    pub fn is_served_by(self, given: Self) -> bool {
        self == given || self == given.at_any_offset()
    }

    /// The pointer from which a step of so many words leads to this one.
    fn before_step(self, words: i32) -> Self {
        Self { offset: self.offset.and_then(|to| to.checked_add_signed((-words).into())), ..self }
    }
}

/// One run of a statement, or one argument of a call.
pub(super) struct Task {
    pub gives: Wanted,
    /// What its registers must hold.
    pub operands: Vec<Wanted>,
    /// The store whose value it must load, which may be a vtable pointer.
    pub loads: Option<Wanted>,
}

/// The tasks of each event that is needed.
pub(super) type Plan = BTreeMap<usize, Vec<Task>>;

/// What a later event needs of an earlier one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Demand {
    value: Wanted,
    /// The word that a store must write, with the derivation of the store's base pointer.
    address: Option<Wanted>,
}

/// A word that an access may touch: any of the pointer's, unless the native run shows which.
#[derive(Clone, Copy)]
struct Touched {
    pointer: Pointer,
    real: Option<u64>,
}

struct Planner<'a> {
    guide: &'a Guide<'a>,
    journal: &'a Journal,
    demands: BTreeMap<usize, BTreeSet<Demand>>,
}

pub(super) fn plan(guide: &Guide, journal: &Journal) -> Plan {
    let demands = journal.edges.values().map(|&event| (event, BTreeSet::new())).collect();
    let (mut planner, mut plan) = (Planner { guide, journal, demands }, Plan::new());
    while let Some((index, mut demands)) = planner.demands.pop_last() {
        let event = &journal.events[index];
        if let Some(call) = event.setting.within {
            planner.demands.entry(call).or_default();
        }
        // An indirect call needs its function pointer, or one receiver.
        let is_receiver = |demand: &Demand| {
            journal.derivation(demand.value.derivation).is_some_and(|one| one.vptr.is_some())
        };
        if let Kind::Call { first, .. } = event.kind
            && !matches!(callee(guide, event.node), Some(Callee::Direct(_)))
            && !demands.iter().any(is_receiver)
        {
            demands.insert(Demand {
                value: Wanted { derivation: first, offset: None },
                address: None,
            });
        }
        for exact in Vec::from_iter(demands.iter().copied().filter(|it| it.value.offset.is_some()))
        {
            demands.remove(&Demand { value: exact.value.at_any_offset(), ..exact });
        }
        plan.insert(index, demands.into_iter().map(|demand| planner.task(demand)).collect());
    }
    plan
}

impl Planner<'_> {
    /// Gives the value back, unless no event gave it, as none gives the address of a variable.
    fn demand(&mut self, value: Wanted, address: Option<Wanted>) -> Option<Wanted> {
        let event = self.journal.derivation(value.derivation)?.event;
        self.demands.entry(event).or_default().insert(Demand { value, address });
        Some(value)
    }

    fn task(&mut self, Demand { value: gives, address }: Demand) -> Task {
        let derivation = self.journal.derivation(gives.derivation).expect("it was demanded");
        let event = &self.journal.events[derivation.event];
        let made_from = Wanted::of(derivation.value, gives.offset);
        let (mut source, mut base, mut loads) = (Some(made_from), None, None);
        if let Some(vptr) = derivation.vptr {
            let receiver = Touched { pointer: derivation.value, real: gives.offset };
            (source, loads) = self.load(&[receiver], Wanted::of(vptr, None)).unzip();
        }
        if let Statement::Assign(left, right) = self.guide.program.nodes[event.node].statement {
            base = address.and_then(|address| base_of(left, address));
            match right {
                Value::Read(place) if self.guide.machine.is_in_memory(place) => {
                    let read;
                    (read, loads) = self.load(&touched(&event.kind), made_from).unzip();
                    source = read.and_then(|read| base_of(place, read));
                }
                Value::Shift(_, Step::Field(words)) => source = Some(made_from.before_step(words)),
                Value::Shift(..) => source = Some(made_from.at_any_offset()),
                _ => {}
            }
        }
        let operands = source.into_iter().chain(base).filter_map(|one| self.demand(one, None));
        Task { gives, operands: operands.collect(), loads }
    }

    /// Finds a word that a load may read and that the store of its value may write, and asks the store
    /// to write there. It gives the load's word, and the stored value.
    fn load(&mut self, reads: &[Touched], stored: Wanted) -> Option<(Wanted, Wanted)> {
        let store = self.journal.derivation(stored.derivation)?.event;
        let writes = touched(&self.journal.events[store].kind);
        let mut pairs =
            reads.iter().flat_map(|&read| writes.iter().map(move |&write| [read, write]));
        let [read, written] = pairs.find_map(|pair| self.common_word(pair))?;
        Some((read, self.demand(stored, Some(written))?))
    }

    /// One word that both may touch, as each one's pointer leads to it.
    fn common_word(&self, both @ [one, other]: [Touched; 2]) -> Option<[Wanted; 2]> {
        let object = |side: Touched| (side.pointer.owner, side.pointer.instance);
        (object(one) == object(other)).then_some(())?;
        let layout = one.pointer.owner.layout(self.guide.program);
        let is_shared = |&word: &u64| {
            both.iter()
                .all(|side| side.real.map_or(side.pointer.words.has(layout, word), |it| it == word))
        };
        let offset = match one.real.or(other.real) {
            Some(real) => Some(Some(real).filter(is_shared)?),
            // In a layout that repeats, only the native run could say which copy of the word it is.
            None => Some(one.pointer.words.iter().map(u64::from).find(is_shared)?)
                .filter(|_| !layout.repeats),
        };
        Some(both.map(|side| Wanted::of(side.pointer, offset)))
    }
}

fn touched(event: &Kind) -> Vec<Touched> {
    let Kind::Assignment { located, real } = event else { return Vec::new() };
    let shown = real.iter().map(|&(pointer, word)| Touched { pointer, real: Some(word) });
    let others = located.iter().filter(|&one| real.iter().all(|(known, _)| known != one));
    shown.chain(others.map(|&pointer| Touched { pointer, real: None })).collect()
}

/// What the base of a place must hold, for the place to name a word.
fn base_of(place: Place, word: Wanted) -> Option<Wanted> {
    let Place::Indirect(_, distance) = place else { return None };
    Some(word.before_step(distance))
}
