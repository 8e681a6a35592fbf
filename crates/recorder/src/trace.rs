//! What the runs did, in the module's own terms, so that any tool's answers can be held against it.
//!
//! Nothing here comes from the lowering. `observe --save` stores it, so its JSON is a format.

use std::collections::{BTreeMap, BTreeSet};

use alias_oracle_llvm::ir::CallSite;
use alias_oracle_llvm::{AccessKind, Footprint, Instrumenter};
use serde::{Deserialize, Serialize};

use crate::plan::Plan;
use crate::record::{Event, Record};

/// The call edges and the pairs of accesses of all runs.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Trace {
    /// The major version of the LLVM that wrote the module.
    pub llvm: u32,
    /// The symbols of the functions that ran.
    pub entered: BTreeSet<String>,
    /// The indirect calls that reached a function of the module.
    pub calls: Vec<TracedCall>,
    /// The functions that have accesses.
    pub functions: Vec<TracedFunction>,
}

/// One call instruction. Without a debug location, its line is 0.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct TracedCall {
    /// The symbol of the function that it is in.
    pub function: String,
    /// The path of its debug location.
    pub file: String,
    /// From 1.
    pub line: u32,
    /// From 1.
    pub column: u32,
    /// Each has a function's symbol, and then any other symbols of the same address.
    pub targets: Vec<Vec<String>>,
}

/// The accesses of one function.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct TracedFunction {
    /// The linker's name.
    pub symbol: String,
    /// The path of the file that defines it.
    pub file: String,
    /// The line and the column of each, and whether it writes.
    pub accesses: Vec<(u32, u32, bool)>,
    /// Two positions in `accesses` that ran together, and whether their bytes ever overlapped.
    pub pairs: Vec<(usize, usize, bool)>,
}

/// What a [`Trace`] needs of the module, which is gone by the time that the program has run.
pub(crate) struct Outline {
    llvm: u32,
    /// For each of the plan's calls, unless that names its callee.
    calls: Vec<Option<TracedCall>>,
    /// The symbols of each of the plan's targets. One that is only declared has none.
    targets: Vec<Vec<String>>,
    /// With the number of each one's first access.
    functions: Vec<(usize, TracedFunction)>,
}

impl Outline {
    pub fn new(module: &Instrumenter, llvm: u32, plan: &Plan, footprints: &[Footprint]) -> Self {
        let indirect = BTreeSet::from_iter(module.indirect_calls());
        let call = |&at: &CallSite| {
            indirect.contains(&at).then(|| {
                let (function, (line, column)) =
                    (module.symbol_of(at.0), module.line_and_column(at));
                let file = module.file_of(at).to_string_lossy().into_owned();
                TracedCall { function, file, line, column, targets: Vec::new() }
            })
        };
        let mut aliases = BTreeMap::<_, Vec<_>>::new();
        for (symbol, alias) in module.aliases() {
            aliases.entry(symbol).or_default().push(alias);
        }
        let target = |&(function, is_defined): &(usize, bool)| {
            let symbol = module.symbol_of(function);
            let others = aliases.remove(&symbol).unwrap_or_default();
            [symbol].into_iter().chain(others).filter(|_| is_defined).collect()
        };
        let mut numbered = 0;
        let function = |own: &[Footprint]| {
            let access = |it: &Footprint| (it.line, it.column, it.address.kind != AccessKind::Load);
            let index = own[0].address.at.0;
            let function = TracedFunction {
                symbol: module.symbol_of(index),
                file: module.file_of_function(index).to_string_lossy().into_owned(),
                accesses: own.iter().map(access).collect(),
                pairs: Vec::new(),
            };
            numbered += own.len();
            (numbered - own.len(), function)
        };
        let by_function = footprints.chunk_by(|a, b| a.address.at.0 == b.address.at.0);
        Self {
            llvm,
            calls: plan.calls.iter().map(call).collect(),
            targets: plan.targets.iter().map(target).collect(),
            functions: by_function.map(function).collect(),
        }
    }

    /// None if a number in the record names nothing.
    pub fn trace(&self, record: &Record) -> Option<Trace> {
        let (mut calls, mut targets) = (self.calls.clone(), self.targets.clone());
        let (mut functions, mut entered) = (self.functions.clone(), BTreeSet::new());
        for &event in &record.events {
            match event {
                Event::SameAddress { target, other } => {
                    targets.get_mut(target)?.extend_from_slice(self.targets.get(other)?);
                }
                Event::Call { call, target: Some(target) } => {
                    let symbols = targets.get(target)?;
                    if let Some(call) =
                        calls.get_mut(call)?.as_mut().filter(|_| !symbols.is_empty())
                    {
                        call.targets.push(symbols.clone());
                    }
                }
                Event::Entered { target } => {
                    entered.extend(self.targets.get(target)?.first().cloned())
                }
                Event::Pair { later, earlier, overlaps } => {
                    let own =
                        functions.partition_point(|(first, _)| *first <= later).checked_sub(1)?;
                    let (first, function) = &mut functions[own];
                    let (earlier, later) = (earlier.checked_sub(*first)?, later - *first);
                    function.accesses.get(earlier.max(later))?;
                    // The events are sorted, so an overlap comes just after the same pair apart.
                    function.pairs.pop_if(|last| (last.0, last.1) == (earlier, later));
                    function.pairs.push((earlier, later, overlaps));
                }
                Event::Call { .. } | Event::Access { .. } | Event::Unmeasured { .. } => {}
            }
        }
        let calls = calls.into_iter().flatten().filter(|call| !call.targets.is_empty()).collect();
        let functions = functions.into_iter().map(|(_, function)| function).collect();
        Some(Trace { llvm: self.llvm, entered, calls, functions })
    }
}
