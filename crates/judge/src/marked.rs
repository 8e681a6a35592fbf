//! A program whose marker calls are probes, and what its runs show at them.

use std::collections::BTreeMap;

use alias_oracle_analysis::Loader;
use alias_oracle_model::{MarkerCall, Node, NodeId, Parts, Program, Source, Statement, VariableId};
use alias_oracle_must::Prover;
use alias_oracle_readers::{read_marked, read_marked_as_compiled};
use alias_oracle_reference::interpreter::Exploration;
use serde::{Deserialize, Serialize};

use crate::case::runs_of;
use crate::native::{Compiled, Place};
use crate::{Alias, AliasClaim, Answers};
use alias_oracle_analysis::{Analysis, Error, Options, Position};
use alias_oracle_analysis::{may_alias, objects};

/// A program in which each marker call is two probes, and does nothing else.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Marked {
    /// The program.
    pub program: Program,
    /// Its marker calls.
    pub markers: Vec<MarkerCall>,
    /// For each, whether its pointers are proved to be equal. It is empty if that was not tried.
    are_equal: Vec<bool>,
}

/// What the lowering makes of a compiled file.
pub(crate) struct Lowered {
    pub marked: Marked,
    /// Where each of its markers is.
    pub places: Vec<Place>,
    /// What had to be approximated.
    pub notes: Vec<String>,
}

/// What runs show of the two pointers of a marker. Each witness is the results of `nondet()`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Witnesses {
    /// A run in which they are equal and not null. It refutes `no`.
    pub equal: Option<Vec<bool>>,
    /// A run in which they differ. It refutes `must`.
    pub different: Option<Vec<bool>>,
}

/// What runs show at the markers of one file, by line and column.
pub(crate) type MarkerRuns = BTreeMap<(u32, u32), Witnesses>;

impl Witnesses {
    /// Keeps the shorter of two runs that show the same.
    pub(crate) fn add(&mut self, are_equal: bool, run: &[bool]) {
        let known = if are_equal { &mut self.equal } else { &mut self.different };
        if known.as_ref().is_none_or(|known| run.len() < known.len()) {
            *known = Some(run.to_vec());
        }
    }

    /// Each run, with whether the pointers are equal in it.
    pub(crate) fn runs(&self) -> impl Iterator<Item = (bool, &[bool])> {
        let both = [(true, &self.equal), (false, &self.different)].into_iter();
        both.filter_map(|(are_equal, run)| Some((are_equal, run.as_deref()?)))
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.runs().next().is_none()
    }
}

impl Marked {
    pub(crate) fn new(program: Program, markers: Vec<MarkerCall>) -> Self {
        Self { program, markers, are_equal: Vec::new() }
    }

    /// For a program of the small language.
    pub(crate) fn with_strong_updates(self) -> Self {
        let are_equal = Prover::of_model(&self.program).are_equal_at_markers(&self.markers);
        Self { program: self.program.with_certain_stores(), are_equal, ..self }
    }

    pub(crate) fn read(source: &Source) -> Result<Self, Error> {
        let (program, markers) = read_marked(std::slice::from_ref(source), &[])?;
        Ok(Self::new(program, markers))
    }

    /// For a user's file, whose answers must hold for the program that a compiler builds.
    pub(crate) fn read_as_compiled(source: &Source) -> Result<Self, Error> {
        let (program, markers) = read_marked_as_compiled(std::slice::from_ref(source), &[])?;
        Ok(Self::new(program, markers))
    }

    /// For Java that was lowered with its markers.
    pub(crate) fn of_java(input: &alias_oracle_analysis::Input) -> Self {
        Self::new(input.program.clone(), input.markers().to_vec())
    }

    pub(crate) fn lower(compiled: &Compiled, loader: &Loader) -> Result<Lowered, Error> {
        let lowered = loader.load_markers(&compiled.module())?;
        let (program, mut markers) = (lowered.program, lowered.origins.markers);
        let identify = |marker: &mut MarkerCall| {
            let Some(site) = compiled.recording.site_named(&marker.name) else {
                // A run records no marker whose arguments are not both pointers.
                let Position { line, column, .. } = Position::of(&program, marker.probes[0]);
                return Place::in_main_file(line, column);
            };
            marker.name = site.marker.clone().unwrap_or_default();
            site.place.clone()
        };
        let places = markers.iter_mut().map(identify).collect();
        let are_equal = lowered.prover.map(|prover| prover.are_equal_at_markers(&markers));
        let marked = Self { program, markers, are_equal: are_equal.unwrap_or_default() };
        Ok(Lowered { marked, places, notes: lowered.notes })
    }

    /// Our answer for each marker, by the test that [`Query`](alias_oracle_analysis::Query) uses.
    /// At a `PARTIALALIAS` it is `no` only if the pointers are in different objects.
    pub fn answers(&self, options: &Options) -> Result<Answers, Error> {
        let analysis = Analysis::new(&self.program, options)?;
        let claim = |(number, marker): (usize, &MarkerCall)| {
            let [left, right] = marker.probes;
            let is_partial = marker.name.ends_with("PARTIALALIAS");
            let test = if is_partial { objects::may_overlap } else { may_alias };
            let answer = match test(&analysis, left, right) {
                false => Alias::No,
                true if self.are_equal.get(number) == Some(&true) => Alias::Must,
                true => Alias::May,
            };
            AliasClaim::new(self.position(marker).line, answer)
        };
        Ok(self.markers.iter().enumerate().map(claim).collect())
    }

    pub(crate) fn position(&self, marker: &MarkerCall) -> Position {
        Position::of(&self.program, marker.probes[0])
    }

    /// Runs it in the interpreter, whose sightings do not tell two objects of one site apart. So
    /// the program compares the pointers itself, and probes them on each side of the test: a probe
    /// is seen only if its pointer is not null.
    pub(crate) fn interpret(&self) -> (MarkerRuns, Exploration) {
        let mut parts = self.program.clone().into_parts();
        let tests = Vec::from_iter(self.markers.iter().map(|it| add_test(&mut parts, it.probes)));
        let runs = runs_of(&Program::new(parts).expect("a test keeps a program well formed"));
        let mut seen = MarkerRuns::new();
        for (marker, probes) in self.markers.iter().zip(tests) {
            let Position { line, column, .. } = self.position(marker);
            let witnesses = seen.entry((line, column)).or_default();
            for (probe, are_equal) in probes.into_iter().zip([true, false, false]) {
                runs.at(probe).for_each(|(_, run)| witnesses.add(are_equal, &run.nondet()));
            }
        }
        (seen, runs)
    }
}

/// Gives the probe on the equal side, and then the two on the other.
fn add_test(parts: &mut Parts, probes: [NodeId; 2]) -> [NodeId; 3] {
    let [left, right] = probes.map(|probe| -> VariableId {
        let Statement::Probe(pointer) = parts.nodes[probe].statement else {
            unreachable!("a marker is two probes")
        };
        pointer
    });
    let last = parts.nodes[probes[1]].clone();
    let equal = parts.nodes.push(last.clone());
    let second = parts.nodes.push(last.clone());
    let successors = [second].into_iter().collect();
    let first = parts.nodes.push(Node { statement: Statement::Probe(left), successors, ..last });
    let test = &mut parts.nodes[probes[1]];
    test.statement = Statement::Test(left, Some(right));
    test.successors = [equal, first].into_iter().collect();
    [equal, first, second]
}
