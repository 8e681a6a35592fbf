//! The two classic analyses that follow no pointers.

use std::fmt;

use alias_oracle_engine::Owner;
use alias_oracle_model::{Callee, ClassId, FunctionId, NodeId, Program, Statement, Table, Value};
use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;

use crate::report::{Resolved, by_name, list_calls};
use crate::{Call, Counts, PlaceCounts};

/// An analysis to hold the variants against. Each builds its call graph from the entries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BaselineKind {
    /// Class hierarchy analysis: a receiver may have any class that its static type allows.
    Cha,
    /// Rapid type analysis: any such class that a function which may run makes an object of.
    Rta,
}

/// One baseline's part of a [`Comparison`](crate::Comparison).
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Baseline {
    /// Which it is.
    #[serde(serialize_with = "by_name")]
    pub name: BaselineKind,
    /// The virtual calls, as in a [`Report`](crate::Report).
    pub calls: Vec<Call>,
    /// The calls through function pointers.
    pub pointer_calls: Vec<Call>,
    /// How precise the answers are.
    pub counts: Counts,
    /// The same by place in the source.
    pub by_place: PlaceCounts,
}

impl fmt::Display for BaselineKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Cha => "cha",
            Self::Rta => "rta",
        })
    }
}

impl Baseline {
    /// Runs a baseline.
    pub fn new(program: &Program, kind: BaselineKind) -> Self {
        let search = Search::run(program, kind);
        let [calls, pointer_calls] = list_calls(program, |call| search.resolve(call));
        let (counts, by_place) = (Counts::of(&calls), PlaceCounts::of(&calls));
        Self { name: kind, calls, pointer_calls, counts, by_place }
    }
}

/// What must exist for a call to reach a target: an object of a class, or a function's address.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Witness {
    Object(ClassId),
    Address(FunctionId),
}

struct Search<'p> {
    program: &'p Program,
    kind: BaselineKind,
    may_run: FxHashSet<FunctionId>,
    made: FxHashSet<Witness>,
}

impl<'p> Search<'p> {
    fn run(program: &'p Program, kind: BaselineKind) -> Self {
        let mut bodies: Table<FunctionId, Vec<_>> =
            vec![Vec::new(); program.functions.len()].into();
        program.nodes.values().for_each(|node| bodies[node.function].push(&node.statement));
        let (may_run, made) = Default::default();
        let mut search = Self { program, kind, may_run, made };
        let mut waiting: FxHashMap<Witness, FxHashSet<FunctionId>> = FxHashMap::default();
        let mut work = program.entries.clone();
        while let Some(function) = work.pop() {
            if !search.may_run.insert(function) {
                continue;
            }
            for statement in &bodies[function] {
                match statement {
                    Statement::Assign(_, value) => {
                        if let Some(witness) = search.made_by(*value) {
                            search.made.insert(witness);
                            work.extend(waiting.remove(&witness).into_iter().flatten());
                        }
                    }
                    Statement::Call(call) => {
                        for (witness, target) in search.possible(call.callee) {
                            match witness.filter(|witness| !search.exists(witness)) {
                                Some(absent) => {
                                    _ = waiting.entry(absent).or_default().insert(target)
                                }
                                None => work.push(target),
                            }
                        }
                    }
                    Statement::Skip | Statement::Test(..) | Statement::Probe(_) => {}
                }
            }
        }
        search
    }

    /// Compiled code dispatches on the class of a vtable, whose address a constructor takes.
    fn made_by(&self, value: Value) -> Option<Witness> {
        match value {
            Value::New(site) => Some(Witness::Object(self.program.sites[site].class)),
            Value::Address(of, _) => Owner::Variable(of).class(self.program).map(Witness::Object),
            Value::Function(function) => Some(Witness::Address(function)),
            Value::Read(_) | Value::Shift(..) | Value::Null => None,
        }
    }

    fn exists(&self, witness: &Witness) -> bool {
        self.kind == BaselineKind::Cha || self.made.contains(witness)
    }

    fn possible(&self, callee: Callee) -> Vec<(Option<Witness>, FunctionId)> {
        match callee {
            Callee::Direct(target) => vec![(None, target)],
            Callee::Pointer { candidates, .. } => (self.program.candidates[candidates].iter())
                .map(|&target| (Some(Witness::Address(target)), target))
                .collect(),
            Callee::Virtual { table, .. } => (self.program.dispatch_tables[table].iter())
                .map(|&(class, target)| (Some(Witness::Object(class)), target))
                .collect(),
        }
    }

    fn resolve(&self, call: NodeId) -> Option<Resolved> {
        let node = &self.program.nodes[call];
        let Statement::Call(call) = &node.statement else { return None };
        self.may_run.contains(&node.function).then(|| {
            let mut resolved = Resolved::default();
            for (witness, target) in self.possible(call.callee) {
                if witness.is_none_or(|witness| self.exists(&witness)) {
                    resolved.targets.insert(target);
                    if let Some(Witness::Object(class)) = witness {
                        resolved.classes.insert(class);
                    }
                }
            }
            resolved
        })
    }
}
