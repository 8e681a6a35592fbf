//! Holds a tool's call graph against the edges that a real run took.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Component, Path};

use alias_oracle_analysis::observe::{Trace, TracedCall};
use alias_oracle_llvm::names::{behind_thunk, demangle};
use serde::{Deserialize, Serialize};

use crate::analyzer::{parse, unreadable};
use crate::verdict::{Graded, Grades, Subject};
use crate::{Discrepancy, Fault, Verdict};

/// How sharp a tool is at the indirect calls that a real run made. Calls count by place.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct EdgeTally {
    /// How many calls there are.
    pub calls: usize,
    /// How many edges the run took from them.
    pub taken: usize,
    /// How many of those the tool lacks.
    pub missed: usize,
    /// How many edges the tool gives those calls for which it has a list.
    pub claimed: usize,
    /// At how many calls it rules nothing out.
    pub unbounded: usize,
}

/// An edge that the run took.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct Edge {
    pub file: String,
    pub column: u32,
    /// Both are symbols.
    pub caller: String,
    pub target: String,
}

/// By file, line and column, the calls there. Each instance of a template has one.
pub(super) struct EdgeTruth<'t>(BTreeMap<(&'t str, u32, u32), Vec<&'t TracedCall>>);

#[derive(Deserialize)]
struct EdgeClaim {
    #[serde(default)]
    file: String,
    line: u32,
    #[serde(default)]
    column: u32,
    targets: Option<BTreeSet<String>>,
    symbols: Option<BTreeSet<String>>,
    #[serde(default)]
    any: bool,
}

impl EdgeClaim {
    /// Tools print a path from different folders, so one need only end with the other.
    fn is_at(&self, file: &str, column: u32) -> bool {
        fn names(path: &str) -> impl Iterator<Item = Component<'_>> {
            let parts = Path::new(path).components().rev().filter(|&it| it != Component::CurDir);
            parts.take_while(|it| matches!(it, Component::Normal(_)))
        }
        [0, column].contains(&self.column)
            && names(&self.file).zip(names(file)).all(|(a, b)| a == b)
    }

    /// Symbols tell overloads apart, so they count where there are both.
    fn names(&self) -> impl Iterator<Item = &String> {
        self.symbols.as_ref().or(self.targets.as_ref()).into_iter().flatten()
    }

    fn has(&self, symbol: &str) -> bool {
        match (&self.symbols, &self.targets) {
            _ if self.any => true,
            // A call graph may go straight to the function that a thunk jumps to.
            (Some(symbols), _) => {
                symbols.contains(symbol)
                    || behind_thunk(symbol).is_some_and(|it| symbols.contains(&it))
            }
            (None, names) => {
                names.iter().any(|it| it.contains(symbol) || it.contains(&demangle(symbol)))
            }
        }
    }
}

fn claims(json: &[u8]) -> Result<Vec<EdgeClaim>, Fault> {
    #[derive(Deserialize)]
    #[serde(expecting = "an object with a list of `calls`")]
    struct Document {
        calls: Vec<EdgeClaim>,
        #[serde(default)]
        pointer_calls: Vec<EdgeClaim>,
    }
    let Document { mut calls, pointer_calls } = parse(json)?;
    calls.extend(pointer_calls);
    match calls.iter().find(|it| !it.any && it.symbols.is_none() && it.targets.is_none()) {
        Some(EdgeClaim { line, .. }) => {
            Err(unreadable(format!("has neither `symbols` nor `targets` for line {line}")))
        }
        None => Ok(calls),
    }
}

impl<'t> EdgeTruth<'t> {
    /// A tool has no way to name a call that has no debug location.
    pub fn new(trace: &'t Trace) -> Self {
        let mut places = BTreeMap::<_, Vec<_>>::new();
        for call in trace.calls.iter().filter(|call| call.line > 0) {
            places.entry((&*call.file, call.line, call.column)).or_default().push(call);
        }
        Self(places)
    }

    /// Its name in a baseline.
    pub fn question(file: &str, line: u32, column: u32) -> String {
        format!("the call at {file}:{line}:{column}")
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether an answer has an edge that the run took.
    pub fn is_claimed(&self, json: &[u8], line: u32, edge: &Edge) -> Result<bool, Fault> {
        let targets = self.0[&(&*edge.file, line, edge.column)].iter().flat_map(|it| &it.targets);
        let symbols =
            Vec::from_iter(targets.filter(|it| it.first() == Some(&edge.target)).flatten());
        Ok(claims(json)?.iter().any(|claim| {
            claim.line == line
                && claim.is_at(&edge.file, edge.column)
                && symbols.iter().any(|it| claim.has(it))
        }))
    }

    /// A call that the tool leaves out has an empty answer.
    pub fn grade(&self, json: &[u8]) -> Result<Grades, Fault> {
        let (claims, mut by_line) = (claims(json)?, BTreeMap::<_, Vec<_>>::new());
        claims.iter().for_each(|claim| by_line.entry(claim.line).or_default().push(claim));
        // A tool that writes paths or columns in another way has not shown that it misses anything.
        let on_line = |line| by_line.get(&line).into_iter().flatten();
        let mut places =
            self.0.keys().flat_map(|place| on_line(place.1).map(move |it| (place, it)));
        if let Some(((file, line, column), claim)) = places.clone().next()
            && !places.any(|(&(file, _, column), claim)| claim.is_at(file, column))
        {
            return Err(unreadable(format!(
                "names no call that ran; it has {}:{line}:{}, and the module {file}:{line}:{column}",
                claim.file, claim.column
            )));
        }
        let (mut grades, mut tally) = (Grades::default(), EdgeTally::default());
        for (&(file, line, column), calls) in &self.0 {
            let own = on_line(line).filter(|it| it.is_at(file, column));
            let taken = calls.iter().flat_map(|call| {
                call.targets.iter().filter_map(move |it| Some((it.first()?, (it, &call.function))))
            });
            let taken = BTreeMap::from_iter(taken);
            (tally.calls, tally.taken) = (tally.calls + 1, tally.taken + taken.len());
            if own.clone().any(|claim| claim.any) {
                tally.unbounded += 1;
                continue;
            }
            let got = BTreeSet::from_iter(own.clone().flat_map(|claim| claim.names()));
            let is_had = |symbol: &String| own.clone().any(|claim| claim.has(symbol));
            let missed =
                Vec::from_iter(taken.iter().filter(|(_, (all, _))| !all.iter().any(is_had)));
            (tally.claimed, tally.missed) =
                (tally.claimed + got.len(), tally.missed + missed.len());
            for &(&target, &(_, caller)) in &missed {
                let (caller, target) = (caller.clone(), target.clone());
                let mut discrepancy = Discrepancy::new(line, [&target], &got);
                discrepancy.subject =
                    Subject::Edge(Edge { file: file.to_owned(), column, caller, target });
                grades.found.push((Verdict::Unsound, discrepancy));
            }
            let graded = Graded::new(Some(got), missed.into_iter().map(|(target, _)| target));
            grades.add([Self::question(file, line, column)], graded, None);
        }
        grades.edges = Some(tally);
        Ok(grades)
    }
}
