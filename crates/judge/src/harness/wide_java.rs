//! The harness of the wider Java. Each method announces itself on the line of its `{`, and the
//! runtime finds the line of the call on the stack.

use alias_oracle_model::Diagnostic;
use alias_oracle_readers::java::{Body, BodyKind, Classes};

use super::{TABLE, table};
use crate::Case;

/// The lines of the runtime's opening comment, which go before the program.
const HEADER_LINES: usize = 3;

pub(super) fn source(case: &Case) -> Result<String, Diagnostic> {
    let classes = Classes::read(std::slice::from_ref(&case.source))?;
    let mut bodies = Vec::from_iter(classes.bodies());
    let mut lines = Vec::from_iter(case.text().lines().map(str::to_owned));
    // From the end, so that no addition moves the place of the next.
    bodies.sort_by_key(|body| std::cmp::Reverse(body.opens));
    for Body { class, name, parameters, kind, opens, .. } in &bodies {
        let hook = match kind {
            BodyKind::Virtual => format!(" Replay.arrive({class:?}, {name:?}, this);"),
            BodyKind::Marker => format!(" Replay.asked({});", parameters.join(", ")),
            BodyKind::Nondet => " if (true) return Replay.nondet();".to_owned(),
            _ => continue,
        };
        let line = &mut lines[opens.line as usize - 1];
        let after = line.char_indices().nth(opens.column as usize).map_or(line.len(), |it| it.0);
        line.insert_str(after, &hook);
    }

    // The library's methods do not announce themselves.
    let rows = table(&case.truth, |call, seen| {
        let is_own = bodies.iter().any(|it| format!("{}::{}", it.class, it.name) == seen.target);
        let class = seen.class.rsplit('.').next().unwrap_or_default();
        is_own.then(|| format!("{} calls {} on {class}", call.line, seen.target))
    });
    let mut runtime = include_str!("Runtime.java").replace(TABLE, &rows);
    if let Some(main) = bodies.iter().find(|body| body.kind == BodyKind::Main) {
        runtime = runtime.replace("Main.main(", &format!("{}.main(", main.class));
        if !main.package.is_empty() {
            runtime =
                runtime.replace("classes Replay\n", &format!("classes {}.Replay\n", main.package));
        }
    }
    let runtime = Vec::from_iter(runtime.lines().map(str::to_owned));
    Ok([&runtime[..HEADER_LINES], &lines, &runtime[HEADER_LINES..]].concat().join("\n") + "\n")
}
