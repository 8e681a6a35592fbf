//! Goes back through the journal, and finds what the indirect calls need of each event.

use std::collections::{BTreeMap, BTreeSet};

use alias_oracle_model::{Callee, Place, Statement, Step, Value};

use super::journal::{Journal, Kind, callee};
use crate::Pointer;
use crate::guide::Guide;

/// A derivation, and the real offset that its pointer must have, unless any will do.
pub(super) type Wanted = (u32, Option<u64>);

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

/// A word: the derivation of the base pointer that leads to its object, and its real offset if that matters.
type Address = (u32, Option<u64>);

struct Planner<'a> {
    guide: &'a Guide<'a>,
    journal: &'a Journal,
    /// For each event, the pointers that later ones need of it, each with the word for a store.
    demands: BTreeMap<usize, BTreeSet<(Wanted, Option<Address>)>>,
}

pub(super) fn plan(guide: &Guide, journal: &Journal) -> Plan {
    let demands = journal.edges.values().map(|&event| (event, BTreeSet::new())).collect();
    let (mut planner, mut plan) = (Planner { guide, journal, demands }, Plan::new());
    while let Some((index, mut demands)) = planner.demands.pop_last() {
        let event = &journal.events[index];
        event
            .place
            .within
            .into_iter()
            .for_each(|call| _ = planner.demands.entry(call).or_default());
        if let Kind::Call { first, .. } = event.kind {
            let has_vptr =
                |number| journal.derivation(number).is_some_and(|one| one.vptr.is_some());
            let has_receiver = demands.iter().any(|demand| has_vptr(demand.0.0));
            let is_indirect = !matches!(callee(guide, event.node), Some(Callee::Direct(_)));
            demands.extend((is_indirect && !has_receiver).then_some(((first, None), None)));
        }
        // A pointer with an offset serves those that take any.
        let all = demands.clone();
        demands.retain(|&((number, offset), at)| {
            offset.is_some()
                || !all
                    .iter()
                    .any(|other| (other.0.0, other.1) == (number, at) && other.0.1.is_some())
        });
        plan.insert(
            index,
            demands.into_iter().map(|(gives, at)| planner.task(gives, at)).collect(),
        );
    }
    plan
}

impl Planner<'_> {
    fn demand(&mut self, wanted: Wanted, at: Option<Address>) -> Option<Wanted> {
        let event = self.journal.derivation(wanted.0)?.event;
        self.demands.entry(event).or_default().insert((wanted, at));
        Some(wanted)
    }

    fn task(&mut self, gives @ (number, offset): Wanted, stores_at: Option<Address>) -> Task {
        let derivation = self.journal.derivation(number).expect("only derivations are demanded");
        let (event, value) = (&self.journal.events[derivation.event], derivation.value);
        let statement = &self.guide.program.nodes[event.node].statement;
        let (mut source, mut base, mut loads) = (Some((value.why.0, offset)), None, None);
        if let Some(vptr) = derivation.vptr {
            let real = Vec::from_iter(offset.map(|word| (value, word)));
            let address;
            (address, loads) = self.load(&[value], &real, (vptr.why.0, None)).unzip();
            source = address;
        }
        if let (&Statement::Assign(place, right), Kind::Assignment { located, real }) =
            (statement, &event.kind)
        {
            base = stores_at.and_then(|address| base_of(place, address));
            match right {
                Value::Read(place) if !self.guide.machine.is_in_memory(place) => {}
                Value::Read(place) => {
                    let address;
                    (address, loads) = self.load(located, real, (value.why.0, offset)).unzip();
                    source = address.and_then(|address| base_of(place, address));
                }
                Value::Shift(_, Step::Field(words)) => {
                    source = Some((
                        value.why.0,
                        offset.and_then(|word| word.checked_add_signed((-words).into())),
                    ));
                }
                Value::Shift(..) => source = Some((value.why.0, None)),
                Value::Filter(..)
                | Value::Address(..)
                | Value::Function(_)
                | Value::New(_)
                | Value::Null => {}
            }
        }
        let operands =
            source.into_iter().chain(base).filter_map(|wanted| self.demand(wanted, None));
        Task { gives, operands: operands.collect(), loads }
    }

    /// Finds a word that a load may read and that the store of its value may write, and asks the store
    /// to write there.
    fn load(
        &mut self,
        located: &[Pointer],
        real: &[(Pointer, u64)],
        stored: Wanted,
    ) -> Option<(Address, Wanted)> {
        let store = &self.journal.events[self.journal.derivation(stored.0)?.event];
        let Kind::Assignment { located: written, real: really_written } = &store.kind else {
            return None;
        };
        let (reads, writes) = (words(located, real), words(written, really_written));
        let (read, write, word) = reads.iter().find_map(|&read| {
            writes.iter().find_map(|&write| Some((read.0, write.0, self.common_word(read, write)?)))
        })?;
        Some(((read.why.0, word), self.demand(stored, Some((write.why.0, word)))?))
    }

    /// If both may name one word, its offset. In a layout that repeats, only the run can show that.
    fn common_word(
        &self,
        one: (Pointer, Option<u64>),
        other: (Pointer, Option<u64>),
    ) -> Option<Option<u64>> {
        if (one.0.owner, one.0.instance) != (other.0.owner, other.0.instance) {
            return None;
        }
        let layout = one.0.owner.layout(self.guide.program);
        let names = |word: &u64| {
            [one, other]
                .iter()
                .all(|side| side.1.map_or(side.0.words.has(layout, *word), |real| real == *word))
        };
        match one.1.or(other.1) {
            Some(real) => names(&real).then_some(Some(real)),
            None => one
                .0
                .words
                .iter()
                .map(u64::from)
                .find(names)
                .map(|word| (!layout.repeats).then_some(word)),
        }
    }
}

/// The real words if the run shows them, and else all.
fn words(located: &[Pointer], real: &[(Pointer, u64)]) -> Vec<(Pointer, Option<u64>)> {
    let real = real.iter().map(|&(pointer, word)| (pointer, Some(word)));
    let others = located.iter().filter(|one| !real.clone().any(|known| known.0 == **one));
    real.clone().chain(others.map(|&pointer| (pointer, None))).collect()
}

/// What the base of a place must hold, for the place to name a word.
fn base_of(place: Place, (base, word): Address) -> Option<Wanted> {
    let Place::Indirect(_, distance) = place else { return None };
    Some((base, word.and_then(|word| word.checked_add_signed((-distance).into()))))
}
