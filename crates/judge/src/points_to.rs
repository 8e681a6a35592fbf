//! Points-to sets: on which lines are the objects allocated that a marker's argument points into?

use std::collections::{BTreeMap, BTreeSet};

use alias_oracle_analysis::{Analysis, Error, Options, objects};
use alias_oracle_reference::interpreter::Origin;
use serde::{Deserialize, Serialize};

use crate::analyzer::{parse, unreadable};
use crate::case::{Form, runs_of};
use crate::verdict::{Graded, Grades, Subject};
use crate::{Case, Discrepancy, Fault, Marked, Verdict};

/// What an [`Analyzer`](crate::Analyzer) says of one argument of the marker on a line.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PointsToClaim {
    /// The marker's line, from 1.
    pub line: u32,
    /// Which argument: 1 or 2.
    pub argument: u8,
    /// The line of the `new`, or of the declaration, of each object that it may point into.
    #[serde(default)]
    pub sites: BTreeSet<u32>,
    /// It rules nothing out.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub any: bool,
}

/// A list of [`PointsToClaim`]s, as a tool prints it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(expecting = "an object with a list of `points_to`")]
#[non_exhaustive]
pub struct PointsToSets {
    /// Several for one argument are joined. One that no run reaches may be left out.
    pub points_to: Vec<PointsToClaim>,
}

/// By line and argument, the shortest run that shows each site; and our answers.
pub(crate) struct PointsToTruth {
    runs: BTreeMap<(u32, u8), BTreeMap<u32, Vec<bool>>>,
    ours: PointsToSets,
}

impl PointsToClaim {
    /// The argument points only into objects that are allocated or declared on these lines.
    pub fn new(line: u32, argument: u8, sites: impl IntoIterator<Item = u32>) -> Self {
        Self { line, argument, sites: sites.into_iter().collect(), any: false }
    }
}

impl PointsToSets {
    /// Reads `{"points_to": [{"line": 16, "argument": 1, "sites": [9, 12]}]}`.
    pub fn from_json(json: &[u8]) -> Result<Self, Fault> {
        let sets: Self = parse(json)?;
        match sets.points_to.iter().find(|claim| !matches!(claim.argument, 1 | 2)) {
            Some(PointsToClaim { line, argument, .. }) => {
                Err(unreadable(format!("has argument {argument} for line {line}, not 1 or 2")))
            }
            None => Ok(sets),
        }
    }

    fn claims(&self, question: (u32, u8)) -> impl Iterator<Item = &PointsToClaim> + Clone {
        self.points_to.iter().filter(move |claim| (claim.line, claim.argument) == question)
    }

    /// None if it rules nothing out.
    fn sites(&self, question: (u32, u8)) -> Option<BTreeSet<u32>> {
        let sites = self.claims(question).flat_map(|claim| &claim.sites).copied().collect();
        self.claims(question).all(|claim| !claim.any).then_some(sites)
    }
}

impl FromIterator<PointsToClaim> for PointsToSets {
    fn from_iter<Claims: IntoIterator<Item = PointsToClaim>>(claims: Claims) -> Self {
        Self { points_to: claims.into_iter().collect() }
    }
}

impl Marked {
    /// Our points-to set for each argument of each marker.
    pub fn points_to(&self, options: &Options) -> Result<PointsToSets, Error> {
        let analysis = Analysis::new(&self.program, options)?;
        let mut sets = PointsToSets::default();
        for marker in &self.markers {
            for (argument, probe) in (1..).zip(marker.probes) {
                let sites = objects::allocation_lines(&analysis, probe);
                sets.points_to.push(PointsToClaim::new(
                    self.position(marker).line,
                    argument,
                    sites,
                ));
            }
        }
        Ok(sets)
    }
}

impl PointsToTruth {
    pub fn check(case: &Case) -> Result<(), Error> {
        if !matches!(case.form, Form::Small(..)) {
            return Err(Error::request(format!(
                "points-to sets are judged in the small C++ and Java, and {} is outside them",
                case.file_name()
            )));
        }
        Ok(())
    }

    pub fn of(case: &Case, options: &Options) -> Result<Self, Error> {
        let marked = case.marked()?;
        let (program, explored) = (&marked.program, runs_of(&marked.program));
        let mut runs = BTreeMap::<_, BTreeMap<_, Vec<bool>>>::new();
        for marker in &marked.markers {
            for (argument, probe) in (1..).zip(marker.probes) {
                let sites = runs.entry((marked.position(marker).line, argument)).or_default();
                for (seen, run) in explored.at(probe) {
                    let span = seen.pointee.and_then(|(origin, _)| match origin {
                        Origin::Variable(variable) => program.variables[variable].span,
                        Origin::Site(site) => program.sites[site].span,
                        Origin::Function(function) => program.functions[function].span,
                    });
                    let (Some(span), run) = (span, run.nondet()) else { continue };
                    if sites.get(&span.line).is_none_or(|known| run.len() < known.len()) {
                        sites.insert(span.line, run);
                    }
                }
            }
        }
        Ok(Self { runs, ours: marked.points_to(options)? })
    }

    pub fn grade(&self, tool: &PointsToSets, must_equal: bool) -> Result<Grades, Fault> {
        let mut grades = Grades::default();
        for (&question @ (line, argument), runs) in &self.runs {
            if !runs.is_empty() && tool.claims(question).next().is_none() {
                return Err(unreadable(format!(
                    "has no answer for argument {argument} on line {line}, which a run reaches"
                )));
            }
            let (got, ours) = (tool.sites(question), self.ours.sites(question).unwrap_or_default());
            let missed =
                runs.iter().filter(|(site, _)| got.as_ref().is_some_and(|it| !it.contains(site)));
            let refuting = missed.clone().min_by_key(|(_, run)| run.len());
            let wrong = match &got {
                _ if refuting.is_some() => Some((Verdict::Unsound, runs.keys().copied().collect())),
                Some(got) if *got == ours || !must_equal && got.is_subset(&ours) => None,
                _ if must_equal => Some((Verdict::Different, ours)),
                _ => Some((Verdict::LessPrecise, ours)),
            };
            let wrong = wrong.map(|(verdict, expected)| {
                let mut discrepancy = Discrepancy::new(line, expected, got.iter().flatten());
                discrepancy.got.extend(got.is_none().then(|| "any".to_owned()));
                discrepancy.subject =
                    Subject::PointsTo { argument, site: refuting.map(|it| *it.0) };
                discrepancy.witness = refuting.map(|(_, run)| run.clone());
                (verdict, discrepancy)
            });
            let missed = missed.map(|(site, _)| format!("an object of line {site}"));
            let name = format!("argument {argument} of the marker on line {line}");
            grades.add([name], Graded::new(got.as_ref(), missed), wrong);
        }
        Ok(grades)
    }
}
