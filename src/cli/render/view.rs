//! The options that choose what text, pages and graphs show.

use std::io::{self, Write};

use alias_oracle::{Call, Input, View};
use clap::Args;

use crate::cli::support::output::{FAINT, count};

#[derive(Args, Default)]
#[command(next_help_heading = "View")]
pub struct HeaderOptions {
    /// Also show the code of system headers
    #[arg(long)]
    system_headers: bool,
}

#[derive(Args, Default)]
#[command(next_help_heading = "View")]
pub struct ViewOptions {
    #[command(flatten)]
    headers: HeaderOptions,
    /// Show only the files or functions that match a glob or contain a text; repeat it for several
    #[arg(long, value_name = "PATTERN")]
    only: Vec<String>,
}

/// How many calls a view has left out.
#[derive(Clone, Copy, Default)]
pub struct Hidden {
    in_system_headers: usize,
    unmatched: usize,
}

impl HeaderOptions {
    pub fn of(&self, input: &Input) -> View {
        input.view().system_headers(self.system_headers)
    }
}

impl ViewOptions {
    pub fn of(&self, input: &Input) -> View {
        self.only.iter().fold(self.headers.of(input), View::only)
    }

    /// JSON keeps the calls in system headers.
    pub fn for_json(&self, input: &Input) -> View {
        self.of(input).system_headers(true)
    }
}

/// Keeps the calls that the view shows.
pub fn narrow(view: &View, lists: [&mut Vec<Call>; 2]) -> Hidden {
    let mut hidden = Hidden::default();
    for calls in lists {
        calls.retain(|Call { position, .. }| {
            let is_matched = view.matches(&position.file, &position.function);
            let is_system = is_matched && view.hides(&position.file);
            hidden.unmatched += usize::from(!is_matched);
            hidden.in_system_headers += usize::from(is_system);
            is_matched && !is_system
        });
    }
    hidden
}

impl Hidden {
    /// A sentence, if any is left out.
    pub fn describe(self) -> Option<String> {
        let reasons = [
            (self.in_system_headers, "in system headers (--system-headers shows them)"),
            (self.unmatched, "that --only does not match"),
        ];
        let reasons = reasons.into_iter().filter(|reason| reason.0 > 0);
        let parts =
            Vec::from_iter(reasons.map(|(calls, why)| format!("{} {why}", count(calls, "call"))));
        (!parts.is_empty()).then(|| format!("not shown: {}", parts.join(", and ")))
    }

    pub fn write(self, out: &mut impl Write) -> io::Result<()> {
        self.describe().map_or(Ok(()), |sentence| writeln!(out, "{FAINT}{sentence}{FAINT:#}"))
    }
}
