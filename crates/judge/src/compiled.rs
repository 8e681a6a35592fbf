//! Programs of full C and C++, whose ground truth is a native run.

use std::collections::{BTreeMap, BTreeSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::ExitStatus;
use std::time::Duration;

use alias_oracle_analysis::Loader;
use alias_oracle_chains::{self as chains, Choices, Feature, Marker, Recipe};
use alias_oracle_model::{Source, Variant};

use crate::case::Form;
use crate::files::{scratch_folder, write_new};
use crate::marked::{Marked, MarkerRuns};
use crate::native::{Compiled, NativeRun, Recording};
use crate::questions::QUESTION;
use crate::{CallTruth, Case, Dialect, GroundTruth, Observation, Resolution};
use alias_oracle_analysis::{Error, Options, analyze};

/// Far longer than a generated program runs, even on a busy machine.
pub(crate) const TIME_LIMIT: Duration = Duration::from_secs(60);
/// A tool is given one file, which any compiler takes with no flags.
const LEFT_OUT: [&str; 6] = ["foreign", "units", "outside", "flags", "clang", "coroutines"];
/// How many programs in a row may fail to build or run before the toolchain is blamed.
const ATTEMPTS: usize = 4;

pub(crate) fn features() -> impl Iterator<Item = Feature> {
    Feature::all().filter(|feature| !LEFT_OUT.contains(&feature.name()))
}

fn is_plain(recipe: &Recipe) -> bool {
    let program = recipe.program();
    program.files.len() == 1 && program.flags.is_empty()
}

pub(crate) fn generate(
    name: &str,
    dialect: Dialect,
    without: &BTreeSet<&str>,
    choices: &mut Choices,
) -> Result<Case, Error> {
    let language = if dialect == Dialect::C { chains::Language::C } else { chains::Language::Cpp };
    let mut options = chains::Options::new(language);
    options.features = features().filter(|feature| !without.contains(feature.name())).collect();
    // With a body, the marker hands the pointers to no unknown code, and the program links.
    options.marker = Some(Marker::new(QUESTION, format!("void {QUESTION}(void *p, void *q) {{}}")));
    let recipes = std::iter::repeat_with(|| chains::generate(&options, choices)).filter(is_plain);
    let recipes = recipes.filter(|recipe| recipe.program().link_flags.is_empty());
    let mut attempts = recipes.map(|recipe| from_recipe(name, &recipe)).take(ATTEMPTS);
    let first = attempts.next().expect("recipes are endless");
    first.or_else(|error| attempts.find_map(Result::ok).ok_or(error))
}

fn from_recipe(name: &str, recipe: &Recipe) -> Result<Case, Error> {
    examine(Source::new(name, recipe.program().main().text.as_bytes())?, Some(recipe))
}

/// The recipe of a generated program, if this release can follow it.
pub(crate) fn recipe_of(case: &Case) -> Option<Recipe> {
    let recipe = Recipe::from_comment(case.truth.recipe.as_deref()?).ok()?;
    (recipe.program().main().text == case.text()).then_some(recipe)
}

/// Offers smaller programs. A recipe cannot bring in undefined behaviour.
pub(crate) fn shrink(case: &Case, mut keeps: impl FnMut(&dyn Fn() -> Option<Case>) -> bool) {
    if let Some(recipe) = recipe_of(case) {
        chains::shrink(&recipe, |smaller| {
            is_plain(smaller) && keeps(&|| from_recipe(case.file_name(), smaller).ok())
        });
    }
}

pub(crate) fn compile(source: &Source) -> Result<Compiled, Error> {
    let scratch = scratch_folder()?;
    let file = scratch.path().join(super::case::base_name(source));
    write_new(&file, source.text())?;
    Compiled::new(&file, &[""; 0]).map_err(|error| {
        let folder = format!("{}/", scratch.path().display());
        Error::Toolchain(error.to_string().replace(&folder, ""))
    })
}

pub(crate) fn lower(source: &Source) -> Result<Marked, Error> {
    Ok(Marked::lower(&compile(source)?, &Loader::default())?.marked)
}

/// Links a program and runs it to its end.
fn run(compiled: &Compiled, source: &Source, recipe: Option<&Recipe>) -> Result<NativeRun, Error> {
    let link_flags = recipe.map(|recipe| recipe.program().link_flags).unwrap_or_default();
    let blame = |why: String| Error::Toolchain(format!("{}: {why}", source.name()));
    let run = compiled.run(&link_flags, TIME_LIMIT).map_err(|error| blame(error.to_string()))?;
    check_ending(run.status, source, recipe).map(|()| run)
}

/// What a run did before it crashed may already have been undefined.
pub(crate) fn check_ending(
    status: Option<ExitStatus>,
    source: &Source,
    recipe: Option<&Recipe>,
) -> Result<(), Error> {
    let why = match status {
        Some(status) if status.success() || status.code().is_some() && recipe.is_none() => {
            return Ok(());
        }
        Some(status) => format!("ended with {status}"),
        None => "does not end".to_owned(),
    };
    Err(Error::Toolchain(format!("{}: its native run {why}", source.name())))
}

/// Compiles a program and runs it.
pub(crate) fn examine(source: Source, recipe: Option<&Recipe>) -> Result<Case, Error> {
    let program = recipe.map(Recipe::program);
    if let Some(line) = source.text().lines().position(renumbers_lines) {
        return Err(Error::request(format!(
            "{}:{}: questions are named by their lines, which this directive renumbers; delete it",
            source.name(),
            line + 1
        )));
    }
    let compiled = compile(&source)?;
    let run = run(&compiled, &source, recipe)?;

    // Only precision is measured against our answers, so a tool can be judged without them.
    let lowered = AssertUnwindSafe(|| Marked::lower(&compiled, &Loader::default()));
    let marked = catch_unwind(lowered).ok().and_then(Result::ok).map(|it| it.marked);
    let mut truth = GroundTruth::blank(source.text());
    let dialect = if compiled.recording.is_cpp { Dialect::FullCpp } else { Dialect::C };
    let runs = marker_runs(&compiled.recording, &run);
    truth.set_aliases(&runs, marked.as_ref(), &[Variant::default()]);
    truth.indirect_calls = indirect_calls(&compiled.recording, &run, marked.as_ref(), &source);
    truth.features = program.iter().flat_map(|it| &it.features).map(Feature::to_string).collect();
    truth.recipe = recipe.map(Recipe::comment);
    truth.seal(dialect);
    let case = Case { source, dialect, form: Form::Compiled, marked: Default::default(), truth };
    if let Some(marked) = marked {
        case.marked.get_or_init(|| marked);
    }
    Ok(case)
}

/// `#line 4 "parser.y"`, or the preprocessor's own `# 4 "parser.y"`.
fn renumbers_lines(line: &str) -> bool {
    let directive = line.trim_start().strip_prefix('#').and_then(|it| it.split_whitespace().next());
    directive.is_some_and(|word| word == "line" || word.parse::<u32>().is_ok())
}

fn marker_runs(recording: &Recording, run: &NativeRun) -> MarkerRuns {
    let mut runs = MarkerRuns::new();
    for (index, site) in recording.sites.iter().enumerate() {
        if site.marker.is_some() && site.place.is_in_main_file {
            let witnesses = runs.entry((site.place.line, site.place.column)).or_default();
            let events = run.events.range((index, 0)..(index + 1, 0));
            events.for_each(|&(_, are_equal)| witnesses.add(are_equal == 1, &[]));
        }
    }
    runs
}

/// One entry for each line, since compilers and tools do not agree on columns.
fn indirect_calls(
    recording: &Recording,
    run: &NativeRun,
    marked: Option<&Marked>,
    source: &Source,
) -> Vec<CallTruth> {
    let functions = marked.iter().flat_map(|marked| marked.program.functions.values());
    let names: BTreeMap<_, _> =
        functions.filter_map(|it| Some((it.symbol.as_deref()?, &*it.name))).collect();
    let name = |symbol: &str| names.get(symbol).copied().unwrap_or(symbol).to_owned();
    let mut by_line = BTreeMap::new();
    for (index, site) in recording.sites.iter().enumerate().filter(|it| it.1.marker.is_none()) {
        let (line, function) = (site.place.line, name(&site.function));
        let call = by_line.entry(line).or_insert_with(|| CallTruth::blank(line, 0, function));
        for &(_, target) in run.events.range((index, 0)..(index + 1, 0)) {
            let target = &recording.targets[target];
            let mut seen = Observation::new("", &name(&target.symbol), Vec::new());
            (seen.symbol, seen.defined_on) = (Some(target.symbol.clone()), Some(target.line));
            seen.aliases = target.aliases.clone();
            if !call.observed.contains(&seen) {
                call.observed.push(seen);
            }
        }
    }
    if let Some(marked) = marked {
        set_answers(by_line.values_mut(), marked, source, &Options::new());
    }
    by_line.into_values().collect()
}

/// Gives each line our targets, by name and by symbol, unless our answer there is open.
pub(crate) fn set_answers<'t>(
    calls: impl Iterator<Item = &'t mut CallTruth>,
    marked: &Marked,
    source: &Source,
    options: &Options,
) {
    let Ok(report) = analyze(&marked.program, options) else { return };
    for call in calls {
        let ours = report.calls.iter().chain(&report.pointer_calls).filter(|it| {
            it.position.line == call.line
                && it.position.file.ends_with(super::case::base_name(source))
        });
        let ours = Vec::from_iter(ours.map(|call| &call.answer));
        if ours.iter().all(|answer| !answer.open) {
            let names =
                ours.iter().flat_map(|it| it.targets.iter().chain(it.symbols.iter().flatten()));
            let resolution = Resolution { targets: names.cloned().collect(), ..Default::default() };
            call.answers.insert(Variant::default().to_string(), resolution);
        }
    }
}
