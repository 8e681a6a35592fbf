//! Results as text, graphs and pages. In each, the user's text stays text.

pub mod calls;
pub mod dot;
pub mod html;
pub mod table;
pub mod view;

use std::fmt::Display;
use std::io::{self, Write};

use alias_oracle::{Call, Context, Equations, Heading, PlaceCounts};
use unicode_width::UnicodeWidthStr;

use super::support::output::{Inert, count, note};

/// The width past which a set is broken into lines.
const WIDTH: usize = 100;

/// `{a, b}`, or `∅`.
pub fn set(items: &[impl Display]) -> String {
    if items.is_empty() {
        return "∅".to_owned();
    }
    format!("{{{}}}", Vec::from_iter(items.iter().map(ToString::to_string)).join(", "))
}

/// Writes a label and a set on one line if they fit. Otherwise that line has the size of the set,
/// and its members fill the lines below.
pub fn write_set(out: &mut impl Write, label: &str, items: &[impl Display]) -> io::Result<()> {
    let items = Vec::from_iter(items.iter().map(|item| Inert::line(&item.to_string()).to_string()));
    let (label, whole) = (Inert::line(label).to_string(), set(&items));
    if items.len() < 2 || label.width() + 1 + whole.width() <= WIDTH {
        return writeln!(out, "{label} {whole}");
    }
    let indent = " ".repeat(label.len() - label.trim_start_matches(' ').len() + 2);
    write!(out, "{label} ({}) {{", items.len())?;
    let mut column = WIDTH;
    for (item, number) in items.iter().zip(1..) {
        let fits = column + item.width() + 2 <= WIDTH;
        if fits {
            write!(out, " ")?
        } else {
            write!(out, "\n{indent}")?
        }
        write!(out, "{item}{}", if number == items.len() { "}" } else { "," })?;
        column = if fits { column + 1 } else { indent.len() } + item.width() + 1;
    }
    writeln!(out)
}

/// `2 virtual calls`, and the calls through pointers if there are any.
pub fn kinds_of_calls(virtual_calls: PlaceCounts, pointer_calls: PlaceCounts) -> String {
    let first = count(virtual_calls.calls, "virtual call");
    match pointer_calls.calls {
        0 => first,
        1 => format!("{first} and 1 call through a pointer"),
        many => format!("{first} and {many} calls through pointers"),
    }
}

/// A word for what the lists of a call's answer do not show.
pub fn remark(call: &Call) -> Option<&'static str> {
    (!call.reachable).then_some("unreachable").or(call.answer.open.then_some("open"))
}

/// `id-asb`, and the context and the equations if they are not the usual ones.
pub fn title(heading: Heading) -> String {
    let variant = heading.variant();
    let name = match heading.context {
        Context::None => variant.to_string(),
        context => format!("{variant} with --context {context}"),
    };
    match heading.equations {
        Equations::Repaired => name,
        Equations::Paper => format!("{name} with the paper's unsound equations"),
    }
}

pub fn note_if_cut_short(heading: Heading) {
    if heading.cut_short {
        let variant = heading.variant();
        note(format_args!("{variant} reached its bound on paths, so its answers may be too small"));
    }
}
