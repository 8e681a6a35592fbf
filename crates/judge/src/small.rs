//! Programs of the small language, whose ground truth comes from the interpreter.
//!
//! A tool may say anything about a program with undefined behaviour, so such programs are kept out.

use alias_oracle_generators::{Choices, Family, Specimen};
use alias_oracle_model::{Program, Source, Variant};
use alias_oracle_readers::syntax::{
    Definition, Function, Language, Statement, StatementKind, Type,
};
use alias_oracle_reference::interpreter::{End, Exploration, Sighting, Witness};

use crate::case::{Form, runs_of};
use crate::marked::Marked;
use crate::{Ask, CallTruth, Case, Dialect, GroundTruth, Observation, questions};
use alias_oracle_analysis::{Call, Error, Options, analyze};

/// Far more steps than any witness that we record takes.
const REPLAY_STEPS: usize = 100_000;

/// Draws programs until one is defined and can refute an answer.
pub(crate) fn generate(
    name: &str,
    language: Language,
    index: usize,
    ask: Ask,
    choices: &mut Choices,
) -> Result<Case, Error> {
    // The families whose programs run natively take turns.
    let families = match language {
        Language::Java => [Family::JavaDetour, Family::JavaGuided],
        _ => [Family::Detour, Family::Guided],
    };
    loop {
        let text = families[index % families.len()].generate(choices).text()?;
        let (case, is_defined) = examine_text(name, &text)?;
        if !is_defined || case.truth.calls.iter().all(|call| call.observed.is_empty()) {
            continue;
        }
        let (true, Form::Small(tree, _)) = (ask.needs_markers(), &case.form) else {
            return Ok(case);
        };
        let (case, is_defined) =
            examine_text(name, &questions::ask(name, tree, language, choices)?)?;
        if is_defined && case.truth.aliases.iter().any(|alias| alias.runs.equal.is_some()) {
            return Ok(case);
        }
    }
}

/// Offers smaller programs, which are defined unless this one is not.
pub(crate) fn shrink(case: &Case, mut keeps: impl FnMut(&dyn Fn() -> Option<Case>) -> bool) {
    let Form::Small(tree, _) = &case.form else { return };
    let was_defined = examine_text(case.file_name(), case.text()).is_ok_and(|it| it.1);
    let start = Specimen::Source(tree.clone(), case.language());
    alias_oracle_generators::shrink(&start, |specimen: &Specimen| {
        keeps(&|| {
            let (case, is_defined) = examine_text(case.file_name(), &specimen.text().ok()?).ok()?;
            (is_defined || !was_defined).then_some(case)
        })
    });
}

fn examine_text(name: &str, text: &str) -> Result<(Case, bool), Error> {
    let source = Source::new(name, text.as_bytes())?;
    let form = Form::small(&source)?;
    examine(source, form)
}

/// The case for a source, and whether it is defined: each pointer is initialised, each function
/// returns its result, and no run that was tried uses a null or dangling pointer.
pub(crate) fn examine(source: Source, form: Form) -> Result<(Case, bool), Error> {
    let marked = Marked::read(&source)?;
    Ok(examine_marked(source, form, marked))
}

pub(crate) fn examine_marked(source: Source, form: Form, marked: Marked) -> (Case, bool) {
    let Form::Small(tree, program) = &form else { unreachable!("the form is small") };
    let ends_well = |runs: &Exploration| {
        runs.ends.keys().all(|end| matches!(end, End::Returned | End::OutOfSteps))
    };
    let runs = runs_of(program);
    let methods = tree.classes.iter().flat_map(|class| &class.methods);
    let with_bodies = methods.filter(|method| method.definition == Definition::Here);
    let mut functions = with_bodies.map(|method| &method.function).chain(&tree.functions);
    let mut is_defined =
        ends_well(&runs) && functions.all(|it| returns(it) && initialises(&it.body));

    let observed = |call: &Call| {
        let observe = |(seen, witness): (&Sighting, &Witness)| {
            let (class, target) = dispatch_of(program, seen)?;
            Some(Observation::new(class, target, witness.nondet()))
        };
        runs.at(call.node).filter_map(observe).collect()
    };
    let mut truth = GroundTruth::of_calls(source.text(), program, observed);
    truth.exhaustive = runs.exhaustive;
    if !marked.markers.is_empty() {
        let (markers, runs) = marked.interpret();
        is_defined &= ends_well(&runs);
        truth.exhaustive &= runs.exhaustive;
        truth.set_aliases(&markers, Some(&marked), &Variant::ALL);
    }
    let dialect = Dialect::from(source.language().unwrap_or(Language::Cpp));
    // What the first format can hold is still written in it.
    if !truth.aliases.is_empty() || !truth.indirect_calls.is_empty() {
        truth.seal(dialect);
    }
    (Case { source, dialect, form, marked: marked.into(), truth }, is_defined)
}

fn returns(function: &Function) -> bool {
    let last = function.body.last().map(|statement| &statement.kind);
    function.result == Type::Void || matches!(last, Some(StatementKind::Return(_)))
}

fn initialises(block: &[Statement]) -> bool {
    block.iter().all(|statement| match &statement.kind {
        StatementKind::Declare(local) => {
            local.initialiser.is_some() || local.ty.pointee().is_none()
        }
        _ => statement.blocks().all(|block| initialises(block)),
    })
}

/// The class, which a call through a pointer lacks, and the target.
fn dispatch_of<'p>(program: &'p Program, seen: &Sighting) -> Option<(&'p str, &'p str)> {
    let class = seen.class.map_or("", |class| &program.classes[class].name);
    Some((class, &program.functions[seen.target?].name))
}

/// Says what is wrong with the virtual calls of a stored truth, so that damage never convicts.
pub(crate) fn validate(truth: &GroundTruth, program: &Program) -> Result<(), String> {
    let report = analyze(program, &Options::new()).expect("the default is valid");
    let places = report.calls.iter().map(|call| (call.position.line, call.position.column));
    if !places.eq(truth.calls.iter().map(|call| (call.line, call.column))) {
        return Err("its calls are not those of its program".to_owned());
    }
    for (call @ CallTruth { line, .. }, actual) in truth.calls.iter().zip(&report.calls) {
        let is_missing = |variant: &&Variant| !call.answers.contains_key(&variant.to_string());
        if let Some(variant) = Variant::ALL.iter().find(is_missing) {
            return Err(format!("line {line} has no answer for {variant}"));
        }
        for Observation { class, target, witness, .. } in &call.observed {
            let witness = Witness::from_nondet(program.entries[0], witness, REPLAY_STEPS);
            let is_recorded = |seen: &Sighting| {
                seen.node == actual.node && dispatch_of(program, seen) == Some((class, target))
            };
            if !witness.replay(program).sightings.iter().any(is_recorded) {
                return Err(format!("the witness for {class} at line {line} does not replay"));
            }
        }
    }
    Ok(())
}
