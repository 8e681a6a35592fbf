//! The part of the page that has the calls: an index of files, and each line with its answers.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::io::{self, Write};

use alias_oracle::{Call, Comparison, Input, Variant, View};

use super::Text;
use crate::cli::render::{remark, set};
use crate::cli::support::output::count;

/// Up to this many lines a file that the built-in reader read is shown whole.
const SMALL_FILE: usize = 2000;
/// Otherwise this many lines are shown on each side of a call.
const CONTEXT: u32 = 3;
/// A set with more members is written once, since in a large program thousands of calls share it.
const SMALL_SET: usize = 6;

/// One call, as each variant answers it.
type Answers<'a> = Vec<(Variant, &'a Call)>;
type Lines<'a> = BTreeMap<u32, Vec<Answers<'a>>>;

/// The large sets that have been met, numbered in order.
#[derive(Default)]
struct Sets<'a> {
    numbers: HashMap<&'a [String], usize>,
    members: Vec<&'a [String]>,
}

pub fn write(
    out: &mut impl Write,
    input: &Input,
    view: &View,
    comparison: &Comparison,
) -> io::Result<()> {
    let mut files: BTreeMap<&str, Lines> = BTreeMap::new();
    let mut by_variant = Vec::from_iter(comparison.variants.iter().map(|one| {
        let variant = one.report.heading.variant();
        one.report.calls.iter().chain(&one.report.pointer_calls).map(move |call| (variant, call))
    }));
    while let Some(answers) = by_variant.iter_mut().map(Iterator::next).collect::<Option<Answers>>()
    {
        let position = &answers[0].1.position;
        files.entry(&position.file).or_default().entry(position.line).or_default().push(answers);
    }
    for source in input.sources.iter().filter(|source| view.matches(source.name(), "")) {
        files.entry(source.name()).or_default();
    }

    index(out, &files)?;
    let mut sets = Sets::default();
    for (number, (file, calls)) in files.iter().enumerate() {
        writeln!(out, "<section class=file id=file{number}><h3>{}</h3>", Text(title(file)))?;
        source(out, input, file, calls, &mut sets)?;
        writeln!(out, "</section>")?;
    }
    if !sets.members.is_empty() {
        writeln!(out, "<details class=aside><summary>The large sets</summary><ol>")?;
        for (number, members) in sets.members.iter().enumerate() {
            writeln!(out, "<li class=set id=set{number}>{}</li>", Text(&set(members)))?;
        }
        writeln!(out, "</ol></details>")?;
    }
    Ok(())
}

fn title(file: &str) -> &str {
    if file.is_empty() { "(no file)" } else { file }
}

fn index(out: &mut impl Write, files: &BTreeMap<&str, Lines>) -> io::Result<()> {
    writeln!(
        out,
        "<h2>Calls</h2>\n<div class=bar hidden><input id=search type=search aria-label=Search \
         placeholder=\"Search files, functions, classes, targets or source\"> \
         <span id=status role=status></span></div>\n\
         <div class=\"scroll index\"><table class=grid id=index><thead><tr><th>File<th>Calls\
         <th>With a single target<th>Open<th>Unreachable<th>Where variants differ<tbody>"
    )?;
    for (number, (file, lines)) in files.iter().enumerate() {
        let calls = || lines.values().flatten();
        let usual = || calls().flatten().filter(|one| one.0 == Variant::default()).map(|one| one.1);
        let numbers = [
            calls().count(),
            usual().filter(|call| call.answer.targets.len() == 1 && !call.answer.open).count(),
            usual().filter(|call| call.answer.open).count(),
            usual().filter(|call| !call.reachable).count(),
            calls().filter(|answers| answers.iter().any(|one| one.1 != answers[0].1)).count(),
        ];
        write!(out, "<tr><td><a href=\"#file{number}\">{}</a>", Text(title(file)))?;
        numbers.iter().try_for_each(|number| write!(out, "<td class=number>{number}"))?;
        writeln!(out)?;
    }
    writeln!(out, "</table></div>\n<p class=aside>The index counts by {}.", Variant::default())
}

fn source<'a>(
    out: &mut impl Write,
    input: &Input,
    file: &str,
    calls: &Lines<'a>,
    sets: &mut Sets<'a>,
) -> io::Result<()> {
    let source = input.source(file);
    let lines = Vec::from_iter(source.iter().flat_map(|source| source.text().lines()));
    let last = lines.len() as u32;
    let mut shown: BTreeSet<u32> = calls.keys().copied().collect();
    if lines.len() <= SMALL_FILE && !input.sources.is_empty() {
        shown.extend(1..=last);
    }
    for &line in calls.keys() {
        shown.extend(line.saturating_sub(CONTEXT).max(1)..=line.saturating_add(CONTEXT).min(last));
    }

    writeln!(out, "<table class=source><thead><tr><th>Line<th>Source")?;
    let mut previous: Option<u32> = None;
    for line in shown {
        let before = previous.replace(line);
        let is_apart = before.is_some_and(|before| before + 1 != line);
        let here = calls.get(&line);
        if before.is_none_or(|before| calls.contains_key(&before)) && (is_apart || here.is_none()) {
            write!(out, "<tbody class=aside>")?;
        }
        if is_apart {
            writeln!(out, "<tr><td>⋮<td>")?;
        }
        let text = line.checked_sub(1).and_then(|index| lines.get(index as usize));
        let text = Text(text.unwrap_or(&"(the source is not on this machine)"));
        let start = if here.is_some() { "<tbody class=place><tr class=call>" } else { "<tr>" };
        writeln!(out, "{start}<td>{line}<td class=text>{text}</td>")?;
        here.into_iter().flatten().try_for_each(|answers| call(out, answers, sets))?;
    }
    writeln!(out, "</table>")
}

/// One row for each different answer, with the variants that give it.
fn call<'a>(out: &mut impl Write, answers: &Answers<'a>, sets: &mut Sets<'a>) -> io::Result<()> {
    let mut groups: Vec<(&Call, Vec<String>)> = Vec::new();
    for &(variant, call) in answers {
        match groups.iter_mut().find(|(known, _)| *known == call) {
            Some((_, variants)) => variants.push(variant.to_string()),
            None => groups.push((call, vec![variant.to_string()])),
        }
    }
    let position = &answers[0].1.position;
    writeln!(
        out,
        "<tr><td><td><table class=\"grid answer\"><caption>column {}, in {}</caption>\
         <thead><tr><th>Variants<th>Classes<th>Targets<tbody>",
        position.column,
        Text(&position.function)
    )?;
    let size = |call: &Call| (call.answer.targets.len(), call.answer.classes.len(), call.reachable);
    let least = groups.iter().map(|(call, _)| size(call)).min().filter(|_| groups.len() > 1);
    for (call, variants) in &groups {
        let variants = if groups.len() == 1 { "all six".to_owned() } else { variants.join(" ") };
        let class = if least == Some(size(call)) { " class=best" } else { "" };
        write!(out, "<tr><th>{variants}")?;
        for (members, noun) in [(&call.answer.classes, "class"), (&call.answer.targets, "target")] {
            write!(out, "<td{class}>")?;
            sets.write(out, members, noun)?;
        }
        remark(call)
            .iter()
            .try_for_each(|remark| write!(out, " <span class=faint>{remark}</span>"))?;
        writeln!(out)?;
    }
    writeln!(out, "</table>")
}

impl<'a> Sets<'a> {
    fn write(&mut self, out: &mut impl Write, members: &'a [String], noun: &str) -> io::Result<()> {
        if members.len() <= SMALL_SET {
            return write!(out, "{}", Text(&set(members)));
        }
        let number = *self.numbers.entry(members).or_insert_with(|| {
            self.members.push(members);
            self.members.len() - 1
        });
        write!(out, "<a class=more href=\"#set{number}\">{}</a>", count(members.len(), noun))
    }
}
