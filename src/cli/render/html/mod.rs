//! One self-contained page: the source, each call under each variant, and the rounds.
//!
//! It loads nothing and runs only its own script, and its security policy tells the browser so.

mod calls;

use std::fmt::{self, Display};
use std::io::{self, Write};

use alias_oracle::{Comparison, Context, Equations, Input, Options, Trace, Variant, View, trace};

use super::set;
use super::view::Hidden;
use crate::cli::compare::{columns, measures};
use crate::cli::support::output::{Inert, count};
use alias_oracle::Error;

/// Up to this many nodes a page has the rounds.
const SMALL_PROGRAM: usize = 300;

/// `openssl dgst -sha256 -binary page.js | base64`. A browser runs no script with another hash.
const SCRIPT_HASH: &str = "nniqzojZnriJTbfgGndvtvvdMofgyUKJ2N3yLvuAaKs=";

/// What a page shows.
pub struct Page<'a> {
    pub name: &'a str,
    pub input: &'a Input,
    pub view: &'a View,
    /// With only the calls that the view shows.
    pub comparison: &'a Comparison,
    pub hidden: Hidden,
    /// Those that gave the comparison.
    pub options: &'a Options,
    pub assumptions: &'a str,
}

pub fn write(out: &mut impl Write, page: &Page) -> Result<(), Error> {
    let &Page { input, view, comparison, options, .. } = page;
    let name = Text(page.name);
    writeln!(
        out,
        "<!doctype html>\n<html lang=en>\n<meta charset=utf-8>\n\
         <meta http-equiv=Content-Security-Policy content=\"default-src 'none'; \
         style-src 'unsafe-inline'; script-src 'sha256-{SCRIPT_HASH}'\">\n\
         <meta name=viewport content=\"width=device-width\">\n\
         <title>{name}: alias-oracle</title>\n<style>\n{}</style>\n<h1>{name}</h1>",
        include_str!("page.css")
    )?;
    let headings = || comparison.variants.iter().map(|one| one.report.heading);
    if headings().any(|heading| heading.equations == Equations::Paper) {
        writeln!(
            out,
            "<p><b>These answers come from the paper's equations, which are unsound.</b>"
        )?;
    }
    if headings().any(|heading| heading.cut_short) {
        writeln!(out, "<p><b>The bound on paths was reached, so answers may be too small.</b>")?;
    }
    if !input.notes.is_empty() {
        writeln!(
            out,
            "<details class=notes><summary>{}</summary><ul>",
            count(input.notes.len(), "note")
        )?;
        input.notes.iter().try_for_each(|note| writeln!(out, "<li>{}", Text(note)))?;
        writeln!(out, "</ul></details>")?;
    }
    counts(out, comparison, page.assumptions)?;
    page.hidden.describe().iter().try_for_each(|text| writeln!(out, "<p>N{}.", &text[1..]))?;
    calls::write(out, input, view, comparison)?;
    if input.program.nodes.len() <= SMALL_PROGRAM {
        writeln!(out, "<div class=aside>")?;
        writeln!(out, "<h2>Round by round</h2>")?;
        writeln!(out, "<p>What each round of the naive solver adds just after each statement.")?;
        for (index, variant) in Variant::ALL.into_iter().enumerate() {
            rounds(out, &trace(&input.program, &options.adapted_to(variant))?, index == 0)?;
        }
        writeln!(out, "</div>")?;
    }
    Ok(writeln!(out, "<script>{}</script>", include_str!("page.js"))?)
}

fn counts(out: &mut impl Write, comparison: &Comparison, assumptions: &str) -> io::Result<()> {
    writeln!(out, "<h2>Precision</h2>\n<div class=scroll><table class=grid>\n<tr><th>Measure")?;
    let columns = columns(comparison);
    columns.iter().try_for_each(|column| write!(out, "<th>{column}"))?;
    for (label, values) in measures(comparison) {
        write!(out, "\n<tr><th>{label}")?;
        values.iter().try_for_each(|value| write!(out, "<td class=number>{value}"))?;
        write!(out, "{}", "<td>".repeat(columns.len() - values.len()))?;
    }
    let first = &comparison.variants[0];
    let context = match first.report.heading.context {
        Context::None => String::new(),
        context => format!(", with --context {context}"),
    };
    writeln!(
        out,
        "\n</table></div>\n<p>Over the {} of the whole program{context}{assumptions}. \
         id: improved demand-driven; cd: conventional demand-driven; ex: exhaustive. \
         tba: one object for each type; asb: one for each allocation site. \
         cha: class hierarchy analysis; rta: rapid type analysis. \
         A call is open if its receiver may come from outside the program.",
        count(first.by_place.calls, "virtual call")
    )
}

fn rounds(out: &mut impl Write, trace: &Trace, is_open: bool) -> io::Result<()> {
    let open = if is_open { " open" } else { "" };
    writeln!(out, "<details{open}><summary>{}</summary>", trace.heading.variant())?;
    write!(
        out,
        "<div class=scroll><table class=grid>\n<tr><th rowspan=2>Line<th rowspan=2>Statement"
    )?;
    (1..=trace.rounds).try_for_each(|round| write!(out, "<th colspan=2>Round {round}"))?;
    writeln!(out, "\n<tr>{}", "<th>Demand<th>Points-to edges".repeat(trace.rounds))?;
    for row in &trace.rows {
        let (line, statement) = (row.position.line, Text(&row.statement));
        write!(out, "<tr><td class=number>{line}<td class=statement>{statement}")?;
        for gain in &row.rounds {
            write!(out, "<td>{}<td>{}", Text(&set(&gain.demands)), Text(&set(&gain.facts)))?;
        }
        writeln!(out)?;
    }
    writeln!(out, "</table></div></details>")
}

/// The user's text between tags. None is ever put in an attribute.
struct Text<'a>(&'a str);

impl Display for Text<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = Inert::lines(self.0).to_string();
        f.write_str(&text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;"))
    }
}
