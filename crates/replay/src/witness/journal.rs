//! What the replay did, in order, and where each pointer came from.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};

use alias_oracle_model::{Callee, Dispatch, FunctionId, NodeId, Place, Span, Statement, Value};
use rustc_hash::FxHashMap;

use crate::guide::Guide;
use crate::memory::Found;
use crate::{Memory, Pointer, Pointers};

/// The derivation of a pointer, if a journal is kept. It is no part of the pointer's identity,
/// so a set that gets a pointer twice keeps either derivation. Both are of events that have happened.
#[derive(Clone, Copy, Debug, Eq)]
pub struct Why(pub(super) u32);

impl Why {
    pub(crate) const UNKNOWN: Self = Self(0);
}

impl PartialEq for Why {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Ord for Why {
    fn cmp(&self, _: &Self) -> Ordering {
        Ordering::Equal
    }
}

impl PartialOrd for Why {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for Why {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

/// An indirect call by its place in the source, and the index of its target if the run records that.
pub(super) type Edge = (Option<Span>, Option<usize>);

/// Where in a run a statement is.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Setting {
    /// The event of the call that made its frame. The entry has none.
    pub within: Option<usize>,
    /// The frame of the native run, and the step, that its [stretch](crate::stretch) belongs to.
    pub frame: u32,
    pub step: u32,
}

pub(super) struct Event {
    pub node: NodeId,
    pub setting: Setting,
    pub kind: Kind,
}

pub(super) enum Kind {
    /// With the words that it may read or write, and the real ones of those that the run shows.
    Assignment { located: Pointers, real: Vec<(Pointer, u64)> },
    /// The first derivation is that of a function pointer or a receiver that leads to the target.
    Call { target: FunctionId, first: u32 },
    /// The program is started anew.
    Start,
    /// The frame has come to the node.
    Arrival,
    /// The frame ends.
    Return,
}

/// An event gave a pointer. That still has the [`Why`] of the pointer that it was made from.
pub(super) struct Derivation {
    pub event: usize,
    pub value: Pointer,
    /// For a receiver, the vtable pointer that let it through.
    pub vptr: Option<Pointer>,
}

#[derive(Default)]
pub struct Journal {
    pub(super) events: Vec<Event>,
    /// Numbered from 1.
    derivations: Vec<Derivation>,
    /// The event at which the run first took each edge.
    pub(super) edges: BTreeMap<Edge, usize>,
    /// The event that made each frame of the run.
    pub frames: FxHashMap<u32, usize>,
    /// For the present stretch of each frame.
    first_times: FxHashMap<u32, FirstTimes>,
}

/// The statements of a stretch may run again and again. Only the first time that one gives a pointer,
/// or enters a function, counts.
#[derive(Default)]
struct FirstTimes {
    /// A store counts anew when it may write more words, so the key has their number.
    given: FxHashMap<(Setting, NodeId, Pointer, usize), Why>,
    entered: FxHashMap<(Setting, NodeId, FunctionId), usize>,
}

impl Journal {
    pub(super) fn derivation(&self, number: u32) -> Option<&Derivation> {
        self.derivations.get(number.checked_sub(1)? as usize)
    }

    fn derive(&mut self, value: Pointer, vptr: Option<Pointer>) -> Pointer {
        self.derivations.push(Derivation { event: self.events.len(), value, vptr });
        Pointer { why: Why(self.derivations.len() as u32), ..value }
    }

    pub fn setting(&self, frame: u32, step: u32) -> Setting {
        Setting { within: self.frames.get(&frame).copied(), frame, step }
    }

    pub fn start(&mut self, entry: NodeId) {
        self.events.push(Event { node: entry, setting: Setting::default(), kind: Kind::Start });
    }

    pub fn arrive(&mut self, frame: u32, node: NodeId) {
        self.first_times.remove(&frame);
        self.events.push(Event { node, setting: self.setting(frame, 0), kind: Kind::Arrival });
    }

    pub fn leave(&mut self, frame: u32, exit: NodeId) {
        // When a call throws, the replay takes the frame both past that call and to its exit. A single
        // run must go straight to the exit.
        self.events
            .pop_if(|last| matches!(last.kind, Kind::Arrival) && last.setting.frame == frame);
        self.events.push(Event { node: exit, setting: self.setting(frame, 0), kind: Kind::Return });
        self.first_times.remove(&frame);
    }

    /// Gives the same values, as coming from this assignment. It has `real` words if it stands for an
    /// access of the run.
    pub fn assign(
        &mut self,
        (guide, memory): (&Guide, &Memory),
        (setting, node): (Setting, NodeId),
        (located, real): (Pointers, Option<Vec<(Pointer, u64)>>),
        values: &Pointers,
    ) -> Pointers {
        let statement = &guide.program.nodes[node].statement;
        let is_load = matches!(statement, Statement::Assign(_, Value::Read(Place::Indirect(..))));
        let known = self.derivations.len();
        let mut first_times = self.first_times.remove(&setting.frame).unwrap_or_default();
        let derived = Pointers::from_iter(values.iter().map(|&value| {
            let key = (setting, node, value, if is_load { 0 } else { located.len() });
            if let Some(&why) = first_times.given.get(&key) {
                return Pointer { why, ..value };
            }
            let derived = self.derive(value, vptr_of(guide, memory, node, value, None));
            first_times.given.extend(real.is_none().then_some((key, derived.why)));
            derived
        }));
        self.first_times.insert(setting.frame, first_times);
        if self.derivations.len() > known {
            let kind = Kind::Assignment { located, real: real.unwrap_or_default() };
            self.events.push(Event { node, setting, kind });
        }
        derived.cut_if(values.is_cut())
    }

    /// Notes a call, and gives its event. `through` is its function pointer, or else its receivers
    /// are the first argument. The arguments then come from this call.
    pub fn call(
        &mut self,
        (guide, memory): (&Guide, &Memory),
        (setting, node): (Setting, NodeId),
        (target, through): (FunctionId, Option<Pointer>),
        arguments: &mut [Pointers],
    ) -> usize {
        let (event, is_recorded) = (self.events.len(), guide.recorded[target].is_some());
        if !is_recorded {
            let entered = &mut self.first_times.entry(setting.frame).or_default().entered;
            let first_time = *entered.entry((setting, node, target)).or_insert(event);
            if first_time != event {
                return first_time;
            }
        }
        let first = self.derivations.len() as u32 + 1;
        through.into_iter().for_each(|pointer| _ = self.derive(pointer, None));
        for (position, given) in arguments.iter_mut().enumerate() {
            let vptr =
                |value| vptr_of(guide, memory, node, value, Some(target)).filter(|_| position == 0);
            let derived = given.iter().map(|&value| self.derive(value, vptr(value)));
            *given = Pointers::from_iter(derived).cut_if(given.is_cut());
        }
        self.events.push(Event { node, setting, kind: Kind::Call { target, first } });
        if guide.indirect_calls.contains(&node) {
            self.edges.entry(edge(guide, node, target)).or_insert(event);
        }
        event
    }
}

pub(super) fn edge(guide: &Guide, call: NodeId, target: FunctionId) -> Edge {
    (guide.program.nodes[call].span, guide.recorded[target])
}

pub(super) fn callee(guide: &Guide, node: NodeId) -> Option<Callee> {
    match &guide.program.nodes[node].statement {
        Statement::Call(call) => Some(call.callee),
        _ => None,
    }
}

/// A vtable pointer by which an object passes a filter, or leads a virtual call to a target.
fn vptr_of(
    guide: &Guide,
    memory: &Memory,
    node: NodeId,
    object: Pointer,
    target: Option<FunctionId>,
) -> Option<Pointer> {
    let program = guide.program;
    let accepts: &dyn Fn(_) -> bool = match (&program.nodes[node].statement, callee(guide, node)) {
        (&Statement::Assign(_, Value::Filter(_, filter)), _)
            if program.filters[filter].dispatch == Dispatch::Header =>
        {
            &move |class| program.filters[filter].classes.contains(&class)
        }
        (_, Some(Callee::Virtual { table, dispatch: Dispatch::Header, .. })) => &move |class| {
            target.is_some_and(|to| program.dispatch_tables[table].contains(&(class, to)))
        },
        _ => return None,
    };
    let mut found = Found::new();
    memory.load(program, object, &mut found);
    found
        .iter()
        .flat_map(|set| set.iter().copied())
        .find(|vptr| vptr.owner.class(program).is_some_and(accepts))
}
