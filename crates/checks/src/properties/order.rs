//! The engine against itself, with its free choices made at random.

use alias_oracle_engine::{self as engine, Solution, States};
use alias_oracle_reference::alias::Answer;

use super::engine::{describe_control, describe_difference, names_in};
use super::invariance::require_unchanged;
use super::{Findings, Mismatch, Verdict};
use crate::checker::{Checker, Subject};
use crate::report::Tally;
use crate::{Bound, describe, translate};

pub(super) fn worklist_order(checker: &Checker<'_>, findings: &mut Findings) {
    for subject in checker.selected() {
        let mut config = translate::engine_config(subject.config);
        config.order_seed = Some(checker.options.seed);
        let shuffled = engine::solve(checker.program, config);
        let difference = |node, answer: &Answer| {
            let got = translate::answer(&shuffled, node);
            (got != *answer).then(|| describe::answer(checker.program, &got))
        };
        findings.of(subject.config, |tally| {
            require_unchanged(checker, subject, tally, difference)?;
            require_same_control(checker, checker.engine(subject), &shuffled)?;
            require_same_states(checker, subject, &shuffled, tally)
        });
    }
}

fn require_same_control(checker: &Checker<'_>, usual: &Solution, shuffled: &Solution) -> Verdict {
    for node in checker.program.nodes.ids() {
        let both =
            [usual, shuffled].map(|s| (s.is_reached(node), s.completes(node), s.targets(node)));
        if both[0] != both[1] {
            let [expected, got] = both.map(|c| describe_control(checker.program, (c.0, c.1, &c.2)));
            return Err(Mismatch::at(node, expected, got));
        }
    }
    Ok(())
}

fn require_same_states<'p>(
    checker: &Checker<'p>,
    subject: &Subject<'p>,
    shuffled: &Solution,
    tally: &mut Tally,
) -> Verdict {
    // States at every point take as much room as the naive solver's do.
    if !checker.fits_naive_solver() {
        tally.cut_if(true, Bound::NaiveSolver);
        return Ok(());
    }
    let (program, usual) = (checker.program, checker.engine(subject));
    let both = [checker.states(subject), &shuffled.states()];
    let mut compared = 0;
    for node in program.nodes.ids().filter(|&node| usual.is_reached(node)) {
        if compared > checker.options.compared_facts {
            tally.cut_if(true, Bound::ComparedFacts);
            break;
        }
        tally.comparisons += 1;
        let before = both.map(|states: &States| states.before(node).unwrap_or_default());
        let after = both.map(|states: &States| states.after(node).unwrap_or_default());
        for (side, [ours, theirs]) in [("before", before), ("after", after)] {
            compared += ours.facts.len() + ours.demands.len();
            if ours != theirs {
                let [ours, theirs] = [ours, theirs].map(|state| names_in(program, &state));
                let [ours, theirs] = describe_difference(side, &ours, &theirs);
                let (expected, got) =
                    (format!("it has {ours}"), format!("shuffled, it has {theirs}"));
                return Err(Mismatch::at(node, expected, got));
            }
        }
    }
    Ok(())
}
