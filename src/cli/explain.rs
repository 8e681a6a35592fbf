//! `explain`.

use std::collections::HashMap;
use std::io::{self, Write};

use alias_oracle::{
    Alias, AliasSide, ChainStep, Confirmation, Crossing, CrossingKind, Emptiness, Excluded,
    ExplainedCall, ExplainedDirectCall, ExplainedMarker, Included, Input, Line, Loader, Options,
    Position,
};
use anstyle::Style;

use super::render::table::Table;
use super::render::view::HeaderOptions;
use super::render::{calls, set, title, write_set};
use super::support::input::InputOptions;
use super::support::options::{ContextOptions, Format, RefinementOptions, VariantOptions};
use super::support::outcome::{Outcome, Verdict};
use super::support::output::{GOOD, HEADING, Inert, NOTICE, Output};
use super::support::progress::Progress;

const EXAMPLES: &str = "\
Examples:
  alias-oracle explain examples/programs/speculation.cpp --line 16 --abstraction tba
  alias-oracle explain build --target draw --line scene.cpp:6 --to Circle";

/// How many characters of a source line are quoted.
const MAX_QUOTE: usize = 59;

/// How many classes the first line about a call lists.
const MAX_IN_HEADING: usize = 6;

/// Say why a call has each class or target, why it has none, or how a run gets to it
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The line of the call or the marker, as 16 or shapes.cpp:16
    #[arg(long, value_name = "[FILE:]N")]
    line: Line,
    /// Explain only this class or target
    #[arg(long, value_name = "NAME")]
    to: Option<String>,
    /// How to print the result
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    input: InputOptions,
    #[command(flatten)]
    variant: VariantOptions,
    #[command(flatten)]
    refinements: RefinementOptions,
    #[command(flatten)]
    context: ContextOptions,
    #[command(flatten)]
    headers: HeaderOptions,
}

pub fn run(args: Args, out: &mut Output) -> Outcome {
    let options = Options::new().variant(args.variant.one()).refinements(args.refinements.into());
    let options = args.context.apply(options);
    options.validate()?;
    let prepare = |loader: Loader| loader.source_names(true).markers_on(&args.line);
    let input = args.input.load_prepared(prepare, true)?;
    let view = args.headers.of(&input);
    let explanation = Progress::during("explaining", || match &args.to {
        Some(name) => input.explain_to(args.line, name, &options, &view),
        None => input.explain(args.line, &options, &view),
    })?;
    match args.format {
        Format::Json => out.json(&args.input.with_assumptions(&explanation))?,
        Format::Text => {
            let analysis = &(title(explanation.heading) + args.input.assumptions());
            let (lines, is_first, is_whole) = (HashMap::new(), true, args.to.is_none());
            let mut printer = Printer { out, input: &input, analysis, lines, is_first, is_whole };
            let mut indirect = explanation.calls.iter().chain(&explanation.pointer_calls);
            indirect.try_for_each(|call| printer.call(call))?;
            explanation.direct_calls.iter().try_for_each(|call| printer.direct_call(call))?;
            explanation.markers.iter().try_for_each(|marker| printer.marker(marker))?;
        }
    }
    Ok(Verdict::Passed)
}

struct Printer<'a> {
    out: &'a mut Output,
    input: &'a Input,
    analysis: &'a str,
    /// Those of each file that has been quoted.
    lines: HashMap<String, Vec<String>>,
    is_first: bool,
    /// Whether all of each answer is explained.
    is_whole: bool,
}

impl Printer<'_> {
    /// Starts the part about one call.
    fn heading(&mut self, sentence: &str) -> io::Result<()> {
        let gap = if std::mem::take(&mut self.is_first) { "" } else { "\n" };
        self.say(HEADING, &format!("{gap}{sentence}"))
    }

    fn direct_call(&mut self, explained: &ExplainedDirectCall) -> io::Result<()> {
        let call = &explained.call;
        let how = call
            .via
            .as_ref()
            .map_or("the call is direct, to".to_owned(), |via| format!("{via} calls back"));
        self.heading(&format!(
            "{}:{}:{}: in {}, {how} {}",
            call.file, call.line, call.column, call.caller, call.callee
        ))?;
        let Some(path) = &explained.path else {
            let why = format!(
                "\nNo run reaches {}. If code outside calls it, name it with --entry.",
                call.caller
            );
            return self.say(NOTICE, &why);
        };
        self.say(HEADING, &format!("\nA shortest path to it, by {}:", self.analysis))?;
        calls::write(self.out, &[path, std::slice::from_ref(call)].concat())
    }

    fn marker(&mut self, marker: &ExplainedMarker) -> io::Result<()> {
        let ExplainedMarker { position, marker: name, pointees, may_alias, chains, .. } = marker;
        let answer = if *may_alias { "may alias" } else { "no alias" };
        self.heading(&format!(
            "{position}: in {}, {} answers {answer} at {name}",
            position.function, self.analysis
        ))?;
        for (ordinal, (pointees, chain)) in
            ["first", "second"].into_iter().zip(pointees.iter().zip(chains))
        {
            write_set(self.out, &format!("  The {ordinal} argument points to"), pointees)?;
            self.chain(chain, position, false)?;
        }
        Ok(())
    }

    fn call(&mut self, call: &ExplainedCall) -> io::Result<()> {
        let start =
            format!("{}: in {}, {} answers", call.position, call.position.function, self.analysis);
        let classes = Vec::from_iter(call.included.iter().map(|one| &one.class));
        match (self.is_whole, set(&classes)) {
            (false, _) if classes.is_empty() => self.heading(&format!("{start} without it"))?,
            (false, some) => self.heading(&format!("{start} with {some}"))?,
            (true, all) if classes.len() <= MAX_IN_HEADING => {
                self.heading(&format!("{start} {all}"))?
            }
            (true, _) => {
                self.heading(&start)?;
                write_set(self.out, "  all of", &classes)?;
            }
        }
        call.empty.iter().try_for_each(|reason| self.emptiness(reason, &call.position))?;
        if !call.crossings.is_empty() {
            self.say(NOTICE, "\nThe call is open, because of code outside the program:")?;
            self.crossings(&call.crossings, &call.position)?;
        }
        call.included.iter().try_for_each(|one| self.included(one, &call.position))?;
        call.excluded.iter().try_for_each(|one| self.excluded(one, &call.position))
    }

    fn included(&mut self, included: &Included, call: &Position) -> io::Result<()> {
        self.say(HEADING, &format!("\n{} reaches the call:", included.class))?;
        self.chain(&included.chain, call, true)?;
        if included.chain.is_empty() {
            self.say(
                NOTICE,
                "  No chain was found that passes through your code and fits in memory.",
            )?;
        }
        let mut shown = vec![&included.chain[..]];
        included.aliases.iter().try_for_each(|alias| self.alias(alias, call, &mut shown))?;
        if !included.vtable_chain.is_empty() {
            self.say(Style::new(), "  The object gets that class here:")?;
            self.chain(&included.vtable_chain, call, false)?;
        }
        match &included.confirmation {
            Confirmation::Confirmed(run) => self.say(GOOD, &format!("  Confirmed by {run}.")),
            Confirmation::Spurious => self.say(NOTICE, "  No run does this: all were tried."),
            Confirmation::NotFound => {
                self.say(NOTICE, "  No run that does this was found, but not all were tried.")
            }
            _ => Ok(()),
        }
    }

    /// `shown` has the chains that the reader has seen, which need not be printed again.
    fn alias<'c>(
        &mut self,
        alias: &'c Alias,
        call: &Position,
        shown: &mut Vec<&'c [ChainStep]>,
    ) -> io::Result<()> {
        let Alias { cell, object, store, load, .. } = alias;
        let sides = Vec::from_iter([store, load].into_iter().filter(|side| !side.chain.is_empty()));
        let name = |side: &AliasSide| {
            side.pointer
                .clone()
                .unwrap_or_else(|| format!("the pointer at {}", place(&side.position, call)))
        };
        let reason = match sides[..] {
            [one, other] if name(one) != name(other) => {
                format!("{} and {} both point to {object}", name(one), name(other))
            }
            [one, _] => format!("{} points to {object} at both", name(one)),
            [one] => format!("{} points to {object}", name(one)),
            _ => return Ok(()),
        };
        let mut new = Vec::new();
        for chain in sides.iter().map(|side| &side.chain[..]) {
            if !shown.iter().any(|known| known.starts_with(chain)) {
                shown.push(chain);
                new.push(chain);
            }
        }
        let (written, read) = (place(&store.position, call), place(&load.position, call));
        let end = if new.is_empty() { ", as above." } else { ":" };
        self.say(
            Style::new(),
            &format!("  What {written} puts in {cell}, {read} reads, because {reason}{end}"),
        )?;
        for (index, chain) in new.into_iter().enumerate() {
            if index > 0 {
                self.say(Style::new(), "  and")?;
            }
            self.chain(chain, call, false)?;
        }
        Ok(())
    }

    fn crossings(&mut self, crossings: &[Crossing], call: &Position) -> io::Result<()> {
        let mut table = Table::default();
        for Crossing { kind, position, outside, .. } in crossings {
            let outside = outside.as_deref().unwrap_or("outside code");
            let what = match kind {
                CrossingKind::HandedOver => format!("hands the object to {outside}"),
                CrossingKind::Received => format!("gets the object from {outside}"),
                _ => format!("{outside} calls {}", position.function),
            };
            table.row(Style::new(), self.quote(position, call).into_iter().chain([what]));
        }
        table.write(self.out)?;
        self.say(
            Style::new(),
            "  To close it, add that code to the program, or describe it with --models.",
        )
    }

    fn excluded(&mut self, excluded: &Excluded, call: &Position) -> io::Result<()> {
        self.say(
            HEADING,
            &format!("\n{} is excluded. The exhaustive method has it:", excluded.class),
        )?;
        self.chain(&excluded.chain, call, true)?;
        let Some(origin) = &excluded.undemanded else {
            return self.say(Style::new(), "  That needs a call or a return which id rules out.");
        };
        self.say(Style::new(), "  That rests on a statement which nobody demanded:")?;
        self.chain(std::slice::from_ref(origin), call, false)
    }

    fn emptiness(&mut self, reason: &Emptiness, call: &Position) -> io::Result<()> {
        let (why, at) = match reason {
            Emptiness::NeverCalled => (
                format!(
                    "Nothing calls {}. If code outside does, name it with --entry.",
                    call.function
                ),
                None,
            ),
            Emptiness::DeadCode => ("No path in its function leads to the call.".to_owned(), None),
            Emptiness::Blocked { by } => {
                ("It comes after a call that never returns:".to_owned(), Some(by))
            }
            Emptiness::Null { at } => {
                ("The receiver is always null. One null comes from:".to_owned(), Some(at))
            }
            Emptiness::Unset { cell, at } => (
                format!("The receiver is always null. Nothing has put a pointer in {cell} before:"),
                Some(at),
            ),
            Emptiness::NoMethod { pointees } => (
                format!("The receiver points only to {}, with no such method.", set(pointees)),
                None,
            ),
            other => (format!("{other:?}"), None),
        };
        self.say(NOTICE, &format!("\n{why}"))?;
        let mut table = Table::default();
        at.into_iter().for_each(|at| table.row(Style::new(), self.quote(at, call)));
        table.write(self.out)
    }

    fn chain(
        &mut self,
        steps: &[ChainStep],
        call: &Position,
        ends_at_call: bool,
    ) -> io::Result<()> {
        let mut table = Table::default();
        for ChainStep { position, cell, pointee, inside, .. } in steps {
            let fact =
                cell.as_ref().map_or_else(|| pointee.clone(), |cell| format!("{cell} → {pointee}"));
            let fact = inside.iter().fold(fact, |fact, function| format!("{fact} (in {function})"));
            table.row(Style::new(), self.quote(position, call).into_iter().chain([fact]));
        }
        let is_folded_call = |last: &ChainStep| {
            last.inside.is_some()
                && (&last.position.file, last.position.line) == (&call.file, call.line)
        };
        if ends_at_call && !steps.last().is_some_and(is_folded_call) {
            table.row(Style::new(), self.quote(call, call));
        }
        table.write(self.out)
    }

    /// The place, with its file if that is not the call's, and the source there.
    fn quote(&mut self, at: &Position, call: &Position) -> [String; 2] {
        let lines = self.lines.entry(at.file.clone()).or_insert_with(|| {
            let source = self.input.source(&at.file);
            source.iter().flat_map(|source| source.text().lines()).map(str::to_owned).collect()
        });
        let line = (at.line as usize).checked_sub(1).and_then(|index| lines.get(index));
        let line = line
            .map_or_else(|| format!("in {}", at.function), |line| line.trim().replace('\t', " "));
        let mut characters = line.chars();
        let mut text: String = characters.by_ref().take(MAX_QUOTE).collect();
        text.extend(characters.next().map(|_| '…'));
        [format!("    {}", place(at, call)), text]
    }

    fn say(&mut self, style: Style, sentence: &str) -> io::Result<()> {
        let text = sentence.trim_start_matches('\n');
        let gap = &sentence[..sentence.len() - text.len()];
        writeln!(self.out, "{gap}{style}{}{style:#}", Inert::line(text))
    }
}

fn place(at: &Position, call: &Position) -> String {
    match at.line {
        0 => "(no line)".to_owned(),
        line if at.file == call.file => format!("line {line}"),
        line => format!("{}:{line}", at.file.rsplit('/').next().unwrap_or_default()),
    }
}
