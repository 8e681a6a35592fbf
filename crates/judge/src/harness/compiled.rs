//! The harness of C and full C++: a runtime, and then the program with its markers renamed.

use super::{TABLE, table};
use crate::compiled::recipe_of;
use crate::{Case, Dialect};

pub(super) fn source(case: &Case) -> String {
    let rows = table(&case.truth, |call, seen| {
        // Compilers agree on no other names.
        let is_plain = seen.target.chars().all(|c| c.is_alphanumeric() || c == '_');
        match is_plain && !seen.target.starts_with("_Z") {
            true => Some(format!("{} calls {}", call.line, seen.target)),
            false => Some(format!("{} calls the function on line {}", call.line, seen.defined_on?)),
        }
    });
    let libraries = recipe_of(case).map(|recipe| recipe.program().link_flags).unwrap_or_default();
    let libraries = String::from_iter(libraries.iter().map(|flag| format!(" {flag}")));
    let mut text = include_str!("runtime.c")
        .replace("COMPILER", if case.dialect == Dialect::C { "cc" } else { "c++" })
        .replace(" LIBRARIES", &libraries)
        .replace(TABLE, &rows);
    for (number, line) in (1..).zip(case.text().split_inclusive('\n')) {
        let is_question = case.truth.aliases.iter().any(|alias| alias.line == number);
        match line.split_once("ALIAS(").filter(|_| is_question) {
            Some((before, after)) => {
                let before = before.trim_end_matches(|c: char| c.is_alphanumeric() || c == '_');
                text += &format!("{before}replay_ask({number}, {after}");
            }
            None => text += line,
        }
    }
    text
}
