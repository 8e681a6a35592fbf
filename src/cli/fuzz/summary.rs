//! What a run covered and found.

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde::{Deserialize, Serialize};

use super::pool::Case;
use super::protocol::{Ended, Finding};
use crate::cli::support::output::{BAD, GOOD, HEADING, Inert, Output, count};

/// Each count is of programs, unless its name says otherwise.
#[derive(Default, Serialize, Deserialize)]
pub struct Summary {
    format: u32,
    seed: u64,
    pub programs: usize,
    pub failing: usize,
    checked_in_full: usize,
    chains: usize,
    calls: usize,
    calls_reached: usize,
    id_beat_ex_by_type: usize,
    id_beat_ex_by_site: usize,
    families: BTreeMap<String, usize>,
    features: BTreeMap<String, usize>,
    properties: BTreeMap<String, Tally>,
    pub findings: Vec<Finding>,
}

#[derive(Default, Serialize, Deserialize)]
struct Tally {
    passed: usize,
    cut_short: usize,
    vacuous: usize,
    failed: usize,
}

impl Summary {
    pub fn new(seed: u64) -> Self {
        Self { format: 1, seed, ..Self::default() }
    }

    pub fn add(&mut self, Case { family, checked, .. }: &Case) {
        self.programs += 1;
        self.failing += usize::from(!checked.faults.is_empty());
        self.checked_in_full += usize::from(checked.in_full);
        self.chains += checked.chains;
        self.calls += checked.calls;
        self.calls_reached += checked.calls_reached;
        self.id_beat_ex_by_type += usize::from(checked.id_beat_ex_by_type);
        self.id_beat_ex_by_site += usize::from(checked.id_beat_ex_by_site);
        family.iter().for_each(|name| *self.families.entry(name.clone()).or_default() += 1);
        checked
            .features
            .iter()
            .for_each(|name| *self.features.entry(name.clone()).or_default() += 1);
        for (property, ended) in &checked.outcomes {
            let tally = self.properties.entry(property.clone()).or_default();
            *match ended {
                Ended::Passed => &mut tally.passed,
                Ended::CutShort => &mut tally.cut_short,
                Ended::Vacuous => &mut tally.vacuous,
                Ended::Failed => &mut tally.failed,
            } += 1;
        }
    }

    fn write_reach(&self, out: &mut Output) -> io::Result<()> {
        if self.chains > 0 {
            return writeln!(
                out,
                "\nThe programs ran {} of hiding places.",
                count(self.chains, "chain")
            );
        }
        writeln!(
            out,
            "\nRuns reached {} of {} indirect calls and probes.",
            self.calls_reached, self.calls
        )?;
        let Self { id_beat_ex_by_type: by_type, id_beat_ex_by_site: by_site, .. } = self;
        let in_full = count(self.checked_in_full, "program");
        writeln!(
            out,
            "Of {in_full} checked in full, Id beat Ex on {by_type} by type, and on {by_site} by site."
        )
    }

    pub fn write(&self, out: &mut Output) -> io::Result<()> {
        writeln!(
            out,
            "{HEADING}{:26}{:>11}{:>11}{:>11}{:>11}{HEADING:#}",
            "property", "passed", "cut short", "vacuous", "failed"
        )?;
        for (name, Tally { passed, cut_short, vacuous, failed }) in &self.properties {
            writeln!(out, "{name:26}{passed:11}{cut_short:11}{vacuous:11}{failed:11}")?;
        }
        for (title, counts) in [("family", &self.families), ("feature", &self.features)] {
            writeln!(out, "\n{HEADING}{title:26}{:>11}{HEADING:#}", "programs")?;
            counts
                .iter()
                .try_for_each(|(name, programs)| writeln!(out, "{name:26}{programs:11}"))?;
        }
        self.write_reach(out)?;
        for finding in &self.findings {
            let size =
                count(finding.statements, if self.chains > 0 { "line" } else { "statement" });
            writeln!(
                out,
                "{}, {size}: {}",
                Inert::line(&finding.kind),
                Inert::line(&finding.replay)
            )?;
        }
        let style = if self.failing == 0 { GOOD } else { BAD };
        let (programs, findings) =
            (count(self.programs, "program"), count(self.findings.len(), "finding"));
        writeln!(
            out,
            "{style}{programs} from seed {}: {} failed, {findings}{style:#}",
            self.seed, self.failing
        )
    }
}
