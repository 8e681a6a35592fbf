//! Runs within paths, and paths within the fixed point.

use alias_oracle_model::{Method, NodeId, Statement, VariableId, VariableKind};
use alias_oracle_reference::alias::{AliasAnalysis, Demand, Demands, Facts, Location, Owner};
use alias_oracle_reference::framework::{Analysis, MeetOverPaths, Path, meet_over_paths_with};
use alias_oracle_reference::interpreter::{Machine, Origin, Pointer, follow};

use super::soundness::{covers, refutation};
use super::{Findings, Mismatch, Verdict, require_within};
use crate::checker::{Checker, Subject};
use crate::report::Tally;
use crate::{Bound, Property, describe, translate};

/// The most runs along one path. They differ only in the offsets that arithmetic leads to.
const RUNS_ALONG_A_PATH: usize = 8;

/// What one enumeration of an analysis's paths gives to the four properties that need it.
pub(crate) struct Paths<'p> {
    pub meet: MeetOverPaths<AliasAnalysis<'p>>,
    /// How many nodes the paths have in all.
    visits: usize,
    runs_verdict: Verdict,
    runs_tally: Tally,
}

pub(super) fn enumerate<'p>(checker: &Checker<'p>, analysis: &AliasAnalysis<'p>) -> Paths<'p> {
    let (mut visits, mut runs_verdict, mut runs_tally) = (0, Ok(()), Tally::default());
    let with_runs = checker.options.properties.contains(&Property::RunWithinPath);
    let meet = meet_over_paths_with(analysis, checker.options.paths, |path| {
        visits += path.visits().count();
        if with_runs && runs_verdict.is_ok() {
            runs_verdict = require_runs_within(analysis, path, &mut runs_tally);
        }
    });
    Paths { meet, visits, runs_verdict, runs_tally }
}

fn for_each_variant<'p>(
    checker: &Checker<'p>,
    findings: &mut Findings,
    check: impl Fn(&Subject<'p>, &Paths<'p>, &mut Tally) -> Verdict,
) {
    for subject in checker.variants() {
        findings.of(subject.config, |tally| {
            let paths =
                || subject.paths.get_or_init(|| enumerate(checker, checker.analysis(subject)));
            let paths = tally.need(checker.fits_naive_solver().then(paths));
            paths.map_or(Ok(()), |paths| check(subject, paths, tally))
        });
    }
}

pub(super) fn run_within_path(checker: &Checker<'_>, findings: &mut Findings) {
    for_each_variant(checker, findings, |_, paths, tally| {
        tally.comparisons += paths.runs_tally.comparisons;
        tally.cut_if(paths.runs_tally.cut.is_some(), Bound::Fuel);
        tally.cut_if(paths.meet.cut_short, Bound::Paths);
        paths.runs_verdict.clone()
    });
}

pub(super) fn runs_within_paths(checker: &Checker<'_>, findings: &mut Findings) {
    for_each_variant(checker, findings, |subject, paths, tally| {
        let (program, analysis) = (checker.program, checker.analysis(subject));
        let abstraction = subject.config.variant.abstraction;
        let exploration = checker.exploration();
        tally.cut_if(!exploration.exhaustive, Bound::Fuel);
        for &origin in &checker.origins {
            let in_meet = analysis.answer(&paths.meet.solution, origin);
            for (sighting, witness) in exploration.at(origin) {
                tally.comparisons += 1;
                if covers(program, abstraction, &in_meet, sighting) {
                    continue;
                }
                // The bounds may have left the run's own path out, and that must be enough.
                let on_own_path = paths.meet.cut_short.then(|| {
                    let nodes = witness.replay(program).nodes;
                    let path = Path::along(analysis, &nodes);
                    let last = path.visits().nth(nodes.len() - 1);
                    last.map(|(_, ain, _)| analysis.answer_from(ain, origin)).unwrap_or_default()
                });
                let answer = on_own_path.as_ref().unwrap_or(&in_meet);
                if !covers(program, abstraction, answer, sighting) {
                    let mismatch = refutation(program, abstraction, answer, sighting);
                    return Err(mismatch.shown_by(witness.clone()));
                }
            }
        }
        Ok(())
    });
}

pub(super) fn paths_within_fixed_point(checker: &Checker<'_>, findings: &mut Findings) {
    for_each_variant(checker, findings, |subject, paths, tally| {
        tally.cut_if(paths.meet.cut_short, Bound::Paths);
        let Some(naive) = tally.need(checker.naive(subject)) else { return Ok(()) };
        let (meet, naive) =
            (("the meet over paths", &paths.meet.solution), ("the fixed point", naive));
        require_within(checker.program, checker.analysis(subject), meet, naive, tally)
    });
}

/// A program has one path if nothing branches, no node comes twice, and no call has two targets.
pub(super) fn one_path(checker: &Checker<'_>, findings: &mut Findings) {
    for_each_variant(checker, findings, |subject, paths, tally| {
        let points = || checker.program.nodes.ids().map(|node| paths.meet.solution.at(node));
        let has_one_path = (paths.meet.paths, paths.meet.cut_short) == (1, false)
            && points().filter(|point| point.reached).count() == paths.visits
            && points().all(|point| point.targets().len() <= 1);
        if !has_one_path {
            return Ok(());
        }
        let Some(naive) = tally.need(checker.naive(subject)) else { return Ok(()) };
        let (meet, naive) = (("the one path", &paths.meet.solution), ("the fixed point", naive));
        require_within(checker.program, checker.analysis(subject), naive, meet, tally)?;
        require_within(checker.program, checker.analysis(subject), meet, naive, tally)
    });
}

fn require_runs_within<'p>(
    analysis: &AliasAnalysis<'p>,
    path: &Path<'_, AliasAnalysis<'p>>,
    tally: &mut Tally,
) -> Verdict {
    let visits: Vec<_> = path.visits().collect();
    let nodes: Vec<NodeId> = visits.iter().map(|visit| visit.0).collect();
    let mut verdict = Ok(());
    let is_complete = follow(analysis.program(), &nodes, RUNS_ALONG_A_PATH, |machine| {
        if verdict.is_ok() {
            let (node, ain, din) = visits[machine.position()];
            verdict = Moment { analysis, machine, node, ain, tally }.require_within(din);
        }
    });
    tally.cut_if(!is_complete, Bound::Fuel);
    verdict
}

/// A run and a path's facts, before one node.
struct Moment<'m, 'p> {
    analysis: &'m AliasAnalysis<'p>,
    machine: &'m Machine<'m>,
    node: NodeId,
    ain: &'m Facts,
    tally: &'m mut Tally,
}

impl Moment<'_, '_> {
    /// Each demanded variable must be right, and so must the demanded fields of the object that it
    /// points into. A demanded field says nothing of objects that the analysis does not follow.
    fn require_within(&mut self, din: &Demands) -> Verdict {
        if self.analysis.config().variant.method == Method::Ex {
            return self.require_every_word();
        }
        let (mut objects, mut has_fields) = (Vec::new(), false);
        for demand in self.analysis.members(din) {
            match demand {
                Demand::Cell(Location { owner: Owner::Variable(x), .. }) if self.is_pointer(x) => {
                    if let Some(address) = self.machine.address_of(x) {
                        objects.extend(self.require_word(address)?.map(|pointer| pointer.at(0)));
                    }
                }
                Demand::Cell(_) => has_fields = true,
                Demand::Address(_) => {}
            }
        }
        objects.retain(|object| object.origin.class(self.analysis.program()).is_some());
        if !has_fields || objects.is_empty() {
            return Ok(());
        }
        // A demanded field stands for a word in each element of an array, and in each copy.
        for (word, _) in self.machine.words().filter(|(word, _)| objects.contains(&word.at(0))) {
            if self.analysis.has_demand(din, Demand::Cell(self.location(word))) {
                self.require_word(word)?;
            }
        }
        Ok(())
    }

    /// Ex speaks for all of memory, and for the pointers of this frame. That is much to compare, so
    /// it is done where it may last be seen: at calls, probes and exits.
    fn require_every_word(&mut self) -> Verdict {
        let program = self.analysis.program();
        let node = &program.nodes[self.node];
        let is_origin = matches!(node.statement, Statement::Call(_) | Statement::Probe(_));
        if !is_origin && !node.successors.is_empty() {
            return Ok(());
        }
        for (address, _) in self.machine.words() {
            let is_in_another_frame = matches!(address.origin, Origin::Variable(x) if self.is_pointer(x)
                && (program.variables[x].function.is_some_and(|f| f != node.function)
                    || self.machine.address_of(x) != Some(address)));
            if !is_in_another_frame {
                self.require_word(address)?;
            }
        }
        Ok(())
    }

    /// Requires a fact for what a word holds, and gives that.
    fn require_word(&mut self, address: Pointer) -> Result<Option<Pointer>, Mismatch> {
        let Some(value) = self.machine.load(address) else { return Ok(None) };
        self.tally.comparisons += 1;
        let (cell, location) = (self.location(address), self.location(value));
        let is_known = |to: &Location| self.analysis.has_fact(self.ain, cell, *to);
        if translate::covering(location).iter().any(is_known) {
            return Ok(Some(value));
        }
        let program = self.analysis.program();
        let known = self.analysis.pairs(self.ain).filter(|pair| pair.0 == cell);
        let known = describe::set(known.map(|pair| pair.1.name(program)));
        let expected = format!("a run has {}", describe::pair(program, (cell, location)));
        let got = format!("its path has {} -> {known}", cell.name(program));
        Err(Mismatch::at(self.node, expected, got).shown_by(self.machine.witness()))
    }

    fn is_pointer(&self, variable: VariableId) -> bool {
        self.analysis.program().variables[variable].kind == VariableKind::Pointer
    }

    fn location(&self, pointer: Pointer) -> Location {
        let abstraction = self.analysis.config().variant.abstraction;
        translate::word(self.analysis.program(), abstraction, (pointer.origin, pointer.offset))
    }
}
