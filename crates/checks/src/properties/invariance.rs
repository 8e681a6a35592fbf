//! Changes that must change no answer.

use alias_oracle_engine as engine;
use alias_oracle_model::{Cause, Diagnostic, NodeId, Parts, Program, Table, listing};
use alias_oracle_readers::{read, syntax};
use alias_oracle_reference::alias::{Answer, Config};
use fastrand::Rng;

use super::{Findings, Mismatch, Verdict};
use crate::checker::{Checker, Subject};
use crate::rename::Renaming;
use crate::report::Tally;
use crate::{Bound, describe, translate};

/// Shows `difference` the engine's answer at each origin. It describes the answer after the change,
/// if that differs.
pub(super) fn require_unchanged<'p>(
    checker: &Checker<'p>,
    subject: &Subject<'p>,
    tally: &mut Tally,
    difference: impl Fn(NodeId, &Answer) -> Option<String>,
) -> Verdict {
    for (&node, answer) in checker.origins.iter().zip(checker.answers(subject).unwrap_or_default())
    {
        tally.comparisons += 1;
        if let Some(got) = difference(node, answer) {
            return Err(Mismatch::at(node, describe::answer(checker.program, answer), got));
        }
    }
    Ok(())
}

pub(super) fn renaming(checker: &Checker<'_>, findings: &mut Findings) {
    let renaming = Renaming::new(checker.program, &mut Rng::with_seed(checker.options.seed));
    let renamed = renaming.program(checker.program);
    for subject in checker.variants() {
        let solution = engine::solve(&renamed, translate::engine_config(subject.config));
        let difference = |node, answer: &Answer| {
            let got = translate::answer(&solution, renaming.nodes[node]);
            (got != renaming.answer(answer)).then(|| {
                let sizes = (got.classes.len(), got.targets.len(), got.pointees.len());
                format!(
                    "another answer, with {} classes, {} targets and {} pointees",
                    sizes.0, sizes.1, sizes.2
                )
            })
        };
        findings.of(subject.config, |tally| require_unchanged(checker, subject, tally, difference));
    }
}

pub(super) fn reprinting(checker: &Checker<'_>, findings: &mut Findings) {
    let from_listing = read("reprinted.tac", listing(checker.program).as_bytes());
    let from_tree = checker.tree.map(|(tree, language)| {
        let text = syntax::print(tree, language)?;
        read(&format!("reprinted.{}", language.extension()), text.as_bytes())
    });
    let original = without_places(checker.program);
    for copy in [from_listing].into_iter().chain(from_tree) {
        match copy {
            Err(error) if error.cause() == Cause::Limit => {
                findings.tally.cut_if(true, Bound::Reader);
            }
            // The engine is given the same program again, so there is no need to ask it.
            Ok(copy) if without_places(&copy) == original => findings.tally.comparisons += 1,
            copy => checker.variants().for_each(|subject| {
                let check = |tally: &mut _| require_same_answers(checker, subject, &copy, tally);
                findings.of(subject.config, check);
            }),
        }
    }
}

fn without_places(program: &Program) -> Parts {
    let mut parts = Parts { files: Table::default(), ..program.clone().into_parts() };
    parts.variables.values_mut().for_each(|variable| variable.span = None);
    parts.sites.values_mut().for_each(|site| site.span = None);
    parts.functions.values_mut().for_each(|function| function.span = None);
    parts.nodes.values_mut().for_each(|node| node.span = None);
    parts
}

fn require_same_answers<'p>(
    checker: &Checker<'p>,
    subject: &Subject<'p>,
    copy: &Result<Program, Diagnostic>,
    tally: &mut Tally,
) -> Verdict {
    let mismatch = |expected, got| Mismatch { node: None, expected, got, witness: None };
    let copy = copy.as_ref().map_err(|error| {
        mismatch("the printed program can be read".to_owned(), error.message().to_owned())
    })?;
    tally.comparisons += 1;
    let answers = checker.answers(subject).unwrap_or_default().iter().cloned();
    let expected = by_name(checker.program, checker.origins.iter().copied().zip(answers));
    let got = by_name(copy, answers_of(copy, subject.config));
    let length = expected.len().max(got.len());
    let Some(index) = (0..length).find(|&i| expected.get(i) != got.get(i)) else { return Ok(()) };
    let [expected, got] = [expected, got].map(|list| match list.get(index) {
        Some((function, answer)) => format!("in {function}, {answer}"),
        None => "no further call".to_owned(),
    });
    Err(mismatch(expected, got))
}

fn answers_of(program: &Program, config: Config) -> impl Iterator<Item = (NodeId, Answer)> {
    let solution = engine::solve(program, translate::engine_config(config));
    crate::checker::origins(program).map(move |node| (node, translate::answer(&solution, node)))
}

/// The classes and targets at each origin in order, under the name of its function. Printing may
/// move functions and lines, so ids and sites cannot be compared.
fn by_name(
    program: &Program,
    answers: impl Iterator<Item = (NodeId, Answer)>,
) -> Vec<(&str, String)> {
    let named = answers.map(|(node, mut answer)| {
        let pointees = std::mem::take(&mut answer.pointees).len();
        let text = format!("{}, {pointees} pointees", describe::answer(program, &answer));
        (program.functions[program.nodes[node].function].name.as_str(), text)
    });
    let mut named: Vec<_> = named.collect();
    named.sort_by_key(|entry| entry.0);
    named
}
