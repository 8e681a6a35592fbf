//! Results as text, graphs and pages. In each, the user's text stays text.

pub mod dot;
pub mod html;
pub mod table;
pub mod view;

use std::fmt::Display;

use alias_oracle::{Call, Context, Equations, Heading};

use super::support::output::note;

/// `{a, b}`, or `∅`.
pub fn set(items: &[impl Display]) -> String {
    if items.is_empty() {
        return "∅".to_owned();
    }
    format!("{{{}}}", Vec::from_iter(items.iter().map(ToString::to_string)).join(", "))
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
