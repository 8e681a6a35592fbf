//! The engine against the naive solver.

use alias_oracle_engine::State;
use alias_oracle_model::{FunctionId, NodeId, Program};
use alias_oracle_reference::alias::{AliasAnalysis, Demand, Demands, Facts, Location};
use alias_oracle_reference::framework::{Analysis, Lattice};

use super::{Findings, Mismatch, Verdict, nodes_to_compare};
use crate::checker::{Checker, Subject};
use crate::report::Tally;
use crate::{describe, translate};

pub(super) fn engine_equals_reference(checker: &Checker<'_>, findings: &mut Findings) {
    for subject in checker.selected() {
        findings.of(subject.config, |tally| require_equal(checker, subject, tally));
    }
}

fn require_equal<'p>(checker: &Checker<'p>, subject: &Subject<'p>, tally: &mut Tally) -> Verdict {
    let Some(naive) = tally.need(checker.naive(subject)) else { return Ok(()) };
    let (program, analysis) = (checker.program, checker.analysis(subject));
    let engine = checker.engine(subject);
    for (&node, got) in checker.origins.iter().zip(checker.answers(subject).unwrap_or_default()) {
        let expected = analysis.answer(naive, node);
        if *got != expected {
            let [expected, got] = [&expected, got].map(|answer| describe::answer(program, answer));
            return Err(disagreement(node, &expected, &got));
        }
    }
    for node in program.nodes.ids() {
        let point = naive.at(node);
        let expected = (point.reached, point.completes, point.targets());
        let got = (engine.is_reached(node), engine.completes(node), &engine.targets(node)[..]);
        if got != expected {
            let [expected, got] = [expected, got].map(|control| describe_control(program, control));
            return Err(disagreement(node, &expected, &got));
        }
    }
    let (states, mut agreed) = (checker.states(subject), None);
    for node in nodes_to_compare(checker, naive, tally) {
        let point = naive.at(node);
        tally.comparisons += 1;
        let before = ("before", (&point.ain, &point.din), states.before(node));
        let after = ("after", (&point.aout, &point.dout), states.after(node));
        for (side, naive, state) in [before, after] {
            // Neighbouring points are often alike, and two that have just agreed still do.
            let pair = (naive, state.unwrap_or_default());
            if agreed.as_ref() != Some(&pair) {
                require_state(analysis, node, side, pair.0, &pair.1)?;
                agreed = Some(pair);
            }
        }
    }
    Ok(())
}

fn require_state(
    analysis: &AliasAnalysis<'_>,
    node: NodeId,
    side: &str,
    (facts, demands): (&Facts, &Demands),
    state: &State,
) -> Verdict {
    let pairs =
        || state.facts.iter().map(|&(c, l)| (translate::location(c), translate::location(l)));
    let members = || state.demands.iter().copied().map(translate::demand);
    // Lists without repeats are equal if they are as long and one is within the other.
    if (state.facts.len(), state.demands.len()) == (facts.size(), demands.size())
        && state.facts.is_sorted_by(|a, b| a < b)
        && state.demands.is_sorted_by(|a, b| a < b)
        && pairs().all(|(cell, location)| analysis.has_fact(facts, cell, location))
        && members().all(|demand| analysis.has_demand(demands, demand))
    {
        return Ok(());
    }
    let program = analysis.program();
    let ours = names(program, analysis.pairs(facts), analysis.members(demands));
    let theirs = names_in(program, state);
    let [ours, theirs] = describe_difference(side, &ours, &theirs);
    Err(disagreement(node, &ours, &theirs))
}

/// Whether a node is reached, whether it completes, and its targets.
pub(super) fn describe_control(
    program: &Program,
    (reached, completes, targets): (bool, bool, &[FunctionId]),
) -> String {
    let targets = describe::set(targets.iter().map(|&f| program.functions[f].name.clone()));
    format!("reached: {reached}, completes: {completes}, targets {targets}")
}

/// What each of two lists of [`names`] has that the other lacks.
pub(super) fn describe_difference(side: &str, ours: &[String], theirs: &[String]) -> [String; 2] {
    [(ours, theirs), (theirs, ours)].map(|(these, those)| {
        let only = these.iter().filter(|name| those.binary_search(name).is_err()).cloned();
        let only = describe::set(only);
        format!("{} facts and demands {side} it, and alone has {only}", these.len())
    })
}

pub(super) fn names_in(program: &Program, state: &State) -> Vec<String> {
    let pairs = state.facts.iter().map(|&(c, l)| (translate::location(c), translate::location(l)));
    names(program, pairs, state.demands.iter().copied().map(translate::demand))
}

fn names(
    program: &Program,
    pairs: impl Iterator<Item = (Location, Location)>,
    demands: impl Iterator<Item = Demand>,
) -> Vec<String> {
    let demands = demands.map(|demand| format!("the demand {}", demand.name(program)));
    let mut names: Vec<String> = pairs.map(|p| describe::pair(program, p)).chain(demands).collect();
    names.sort_unstable();
    names
}

fn disagreement(node: NodeId, naive: &str, engine: &str) -> Mismatch {
    Mismatch::at(node, format!("the naive solver has {naive}"), format!("the engine has {engine}"))
}
