//! Violations and runs, for people.

use std::collections::BTreeSet;
use std::fmt::{self, Write};

use alias_oracle_model::{NodeId, Program, Span};
use alias_oracle_reference::alias::{Answer, Location};
use alias_oracle_reference::interpreter::{Choice, Witness};

use crate::Violation;

/// A longer run is shown by this many lines from each end.
const LINES_AT_EACH_END: usize = 40;
/// A longer set is shown by this many members.
const MEMBERS_SHOWN: usize = 20;

impl Violation {
    /// Explains it in some lines. `sources` has the text of each of the program's files, in order;
    /// without them the run is shown by line numbers alone.
    pub fn display(&self, program: &Program, sources: &[&str]) -> impl fmt::Display {
        fmt::from_fn(move |f| {
            write!(f, "{} fails for {}", self.property, self.config)?;
            if let Some(node) = self.node {
                write!(f, " at {}", printable(&place(program, node)))?;
            }
            write!(f, "\n  expected: {}", printable(&self.expected))?;
            write!(f, "\n  got:      {}", printable(&self.got))?;
            let Some(witness) = &self.witness else { return Ok(()) };
            write!(f, "\n  the run:")?;
            describe_run(program, sources, witness).lines().try_for_each(|l| write!(f, "\n  {l}"))
        })
    }
}

fn place(program: &Program, id: NodeId) -> String {
    let node = &program.nodes[id];
    match node.span {
        Some(Span { file, line, column }) => format!("{}:{line}:{column}", program.files[file]),
        None => format!("node {} of {}", id.0, program.functions[node.function].name),
    }
}

/// A run as the source lines that it passes, each with the choices made there. `sources` has the
/// text of each of the program's files, in order, or is empty.
pub fn describe_run(program: &Program, sources: &[&str], witness: &Witness) -> String {
    let run = witness.replay(program);
    let sources: Vec<Vec<&str>> = sources.iter().map(|text| text.lines().collect()).collect();
    let mut choices = run.choices.iter().peekable();
    let mut lines: Vec<String> = Vec::new();
    let mut open_line = None;
    for (position, &id) in run.nodes.iter().enumerate() {
        let (node, function) = (&program.nodes[id], program.nodes[id].function);
        let is_end = [program.functions[function].entry, program.functions[function].exit];
        let has_choice = choices.peek().is_some_and(|choice| choice.0 == position);
        let line = node.span.map(|span| (span.file, span.line));
        let is_shown =
            has_choice || !is_end.contains(&id) && (line.is_some() || sources.is_empty());
        if is_shown && (line.is_none() || line != open_line) {
            lines.push(source_line(program, &sources, id));
            open_line = line;
        }
        while let Some(&(_, choice)) = choices.next_if(|choice| choice.0 == position) {
            let text = lines.last_mut().expect("a node with a choice is shown");
            let _ = write!(text, "  [{}]", describe_choice(choice, node.successors.len()));
            open_line = None;
        }
    }
    if lines.len() > 2 * LINES_AT_EACH_END + 1 {
        let hidden = LINES_AT_EACH_END..lines.len() - LINES_AT_EACH_END;
        let note = format!("      ... {} more lines", hidden.len());
        lines.splice(hidden, [note]);
    }
    lines.iter().map(|line| printable(line) + "\n").collect()
}

fn source_line(program: &Program, sources: &[Vec<&str>], node: NodeId) -> String {
    let with_text = program.nodes[node].span.and_then(|span| {
        let text = sources.get(span.file.0 as usize)?.get((span.line as usize).checked_sub(1)?)?;
        let file = if sources.len() > 1 {
            format!("{}:", program.files[span.file])
        } else {
            String::new()
        };
        Some(format!("{file}{:>5} | {}", span.line, text.trim()))
    });
    with_text.unwrap_or_else(|| format!("  {}", place(program, node)))
}

fn describe_choice(choice: Choice, successors: usize) -> String {
    match choice {
        Choice::Successor(index) if successors == 2 => format!("nondet() is {}", index == 0),
        Choice::Successor(index) => format!("takes successor {index}"),
        Choice::Target(index) => format!("takes target {index}"),
        Choice::Offset(index) => format!("takes offset choice {index}"),
    }
}

/// Keeps a user's text from steering a terminal.
fn printable(text: &str) -> String {
    let shown = |c: char| match c {
        '\t' => " ".to_owned(),
        c if c.is_control() => c.escape_default().to_string(),
        c => c.to_string(),
    };
    text.chars().map(shown).collect()
}

/// `{a, b}`, sorted.
pub(crate) fn set(members: impl IntoIterator<Item = String>) -> String {
    let mut members: Vec<String> = members.into_iter().collect();
    members.sort_unstable();
    if members.len() > MEMBERS_SHOWN {
        let more = format!("and {} more", members.len() - MEMBERS_SHOWN);
        members.splice(MEMBERS_SHOWN.., [more]);
    }
    format!("{{{}}}", members.join(", "))
}

pub(crate) fn pair(program: &Program, (cell, location): (Location, Location)) -> String {
    format!("{} -> {}", cell.name(program), location.name(program))
}

pub(crate) fn answer(program: &Program, answer: &Answer) -> String {
    fn part<T: Copy>(label: &str, of: &BTreeSet<T>, name: impl Fn(T) -> String) -> Option<String> {
        (!of.is_empty()).then(|| format!("{label} {}", set(of.iter().copied().map(name))))
    }
    let parts = [
        part("classes", &answer.classes, |class| program.classes[class].name.clone()),
        part("targets", &answer.targets, |target| program.functions[target].name.clone()),
        part("pointees", &answer.pointees, |location| location.name(program)),
    ];
    let parts: Vec<String> = parts.into_iter().flatten().collect();
    if parts.is_empty() { "an empty answer".to_owned() } else { parts.join(", ") }
}
