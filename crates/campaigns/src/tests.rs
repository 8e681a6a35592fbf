//! Campaigns in which a check really hangs, overflows its stack, allocates without end or aborts.
//!
//! The product has no such fault to offer. So each test starts itself again as the workers, and
//! there does the usual work with a fault put in front of it.

use std::hint::black_box;
use std::time::Duration;

use alias_oracle_analysis::Context;
use alias_oracle_checks::{Options as CheckOptions, Property};
use alias_oracle_generators::{Family, Specimen};
use pretty_assertions::assert_eq;

use crate::campaign::Campaign;
use crate::features::features;
use crate::folder::Folder;
use crate::protocol::{Checked, Draft, Fault, Finding};
use crate::small::{Programs, Small};
use crate::supervisor::Launcher;
use crate::worker::{self, Work};
use alias_oracle_analysis::Error;

const PROGRAMS: usize = 12;
/// The one program that goes wrong.
const VICTIM: u64 = 5;

#[derive(Clone, Copy)]
enum Sabotage {
    /// Does this in the check of any form of the victim that still has a virtual call.
    Check(fn()),
    Generator(fn()),
}

struct Sabotaged(Small, Sabotage);

fn has_virtual_call(specimen: &Specimen) -> bool {
    features(&specimen.program().unwrap()).contains(&"virtual call")
}

impl Work for Sabotaged {
    type Program = Specimen;

    fn generate(&mut self, index: u64) -> Option<(&'static str, Specimen)> {
        if let (Sabotage::Generator(fail), VICTIM) = (self.1, index) {
            fail();
        }
        self.0.generate(index)
    }

    fn check(&self, index: u64, program: &Specimen) -> Result<Checked, Error> {
        if let (Sabotage::Check(fail), VICTIM, true) = (self.1, index, has_virtual_call(program)) {
            fail();
        }
        self.0.check(index, program)
    }

    fn is_wrong(&self, index: u64, program: &Specimen, fault: &Fault) -> bool {
        self.0.is_wrong(index, program, fault)
    }

    fn shrink(
        &self,
        program: &Specimen,
        fault: &Fault,
        holds: &mut dyn FnMut(&Specimen) -> bool,
    ) -> Specimen {
        self.0.shrink(program, fault, holds)
    }

    fn draft(&self, program: &Specimen) -> Result<Draft, Error> {
        self.0.draft(program)
    }

    fn save(&self, index: u64, fault: &Fault, draft: &Draft) -> Result<Finding, Error> {
        self.0.save(index, fault, draft)
    }
}

/// Runs a campaign, which must get past the victim, and gives each finding with its file's text.
fn findings(sabotage: Sabotage, timeout: Duration, failing: usize) -> Vec<(Finding, String)> {
    if let Some(memory) = worker::memory_cap() {
        let work = move || {
            let small = Small {
                seed: 0,
                programs: Programs::Of(vec![Family::Detour]),
                options: CheckOptions::quick().only(&[Property::Soundness]),
                samples_checks: false,
                context: Context::None,
                folder: Folder(std::env::temp_dir()),
            };
            Ok(Sabotaged(small, sabotage))
        };
        worker::serve(memory, work).unwrap();
    }
    let scratch = tempfile::tempdir().unwrap();
    let test = std::thread::current().name().expect("a test's thread has its name").to_owned();
    let launcher = Launcher {
        arguments: [&test, "--exact", "--nocapture"].map(Into::into).into(),
        scratch: scratch.path().to_owned(),
        timeout,
        memory: 256 << 20,
    };
    let campaign = Campaign {
        seed: 0,
        selection: "--family detour".to_owned(),
        shard: (1, 1),
        count: Some(PROGRAMS),
        time: None,
        folder: Folder(scratch.path().to_owned()),
        restarts: false,
        launcher,
        jobs: 1,
        batch_size: 8,
    };
    let summary = campaign.run(&mut |_| {}).unwrap();
    assert_eq!((summary.programs, summary.failing), (PROGRAMS, failing));
    let with_text = |finding: Finding| {
        let text = std::fs::read_to_string(&finding.file).unwrap();
        assert!(text.contains(&format!("from program {VICTIM} of seed 0")), "{text}");
        (finding, text)
    };
    summary.findings.into_iter().map(with_text).collect()
}

const AMPLE: Duration = Duration::from_secs(120);

#[track_caller]
fn assert_shrunk((finding, text): &(Finding, String), kind: &str) {
    assert!(finding.kind.starts_with(kind), "{finding:?}");
    assert!(finding.statements <= 2 && text.contains("virtual "), "{text}");
}

#[track_caller]
fn assert_one_shrunk_finding(fail: fn(), kind: &str) {
    let [finding] = &findings(Sabotage::Check(fail), AMPLE, 1)[..] else { panic!("not one") };
    assert_shrunk(finding, kind);
}

#[test]
fn a_hang_is_saved_whole_and_then_shrunk() {
    let hang = || loop {
        std::thread::park();
    };
    let found = findings(Sabotage::Check(hang), Duration::from_millis(500), 1);
    let [whole, small] = &found[..] else { panic!("{found:?}") };
    assert!(whole.0.kind == "hang" && whole.0.statements > 5, "{whole:?}");
    assert_shrunk(small, "hang");
}

#[test]
fn a_stack_overflow_is_a_shrunk_finding() {
    fn descend(depth: u64) -> u64 {
        let frame = black_box([depth; 512]);
        if black_box(true) { descend(depth + 1) + frame[depth as usize % 512] } else { 0 }
    }
    assert_one_shrunk_finding(|| _ = descend(0), "stack overflow");
}

#[test]
fn a_runaway_allocation_is_a_shrunk_finding() {
    // Without the cap this ends after a few gigabytes that it never touches, and the test fails.
    let allocate =
        || _ = black_box(Vec::from_iter((0..500).map(|_| Vec::<u8>::with_capacity(8 << 20))));
    assert_one_shrunk_finding(allocate, "out of memory");
}

#[test]
fn an_abort_is_a_shrunk_finding() {
    assert_one_shrunk_finding(|| std::process::abort(), "abort");
}

#[test]
fn a_panic_is_a_shrunk_finding_of_its_place() {
    assert_one_shrunk_finding(|| panic!("on purpose"), &format!("panicked at {}", file!()));
}

#[test]
fn a_generator_that_fails_leaves_the_command_that_runs_it_again() {
    let found = findings(Sabotage::Generator(|| panic!("on purpose")), AMPLE, 1);
    let [(finding, text)] = &found[..] else { panic!("{found:?}") };
    assert!(finding.replay.ends_with("--family detour --count 6 --shard 6/6"), "{finding:?}");
    assert!(text.contains("on purpose"), "{text}");
}

#[test]
fn a_worker_that_is_killed_once_from_outside_costs_no_program() {
    let die_once = || {
        if std::fs::File::create_new(std::env::temp_dir().join("died")).is_ok() {
            let _ = rustix::process::kill_process(
                rustix::process::getpid(),
                rustix::process::Signal::KILL,
            );
        }
    };
    assert!(findings(Sabotage::Check(die_once), AMPLE, 0).is_empty());
}
