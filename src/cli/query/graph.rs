//! The questions of `query` about the call graph.

use std::io::{self, Write};

use alias_oracle::{CallGraph, CallGraphFunction, Error, Heading, NamedCall, View};
use serde::Serialize;

use crate::cli::render::{calls, set, title};
use crate::cli::support::output::{FAINT, HEADING, Inert, NOTICE, Output, count};

#[derive(Clone)]
pub enum GraphQuestion {
    Callers(String),
    Path(String, String),
    Dead,
}

#[derive(Serialize)]
pub struct GraphReply {
    #[serde(flatten)]
    pub heading: Heading,
    #[serde(flatten)]
    answer: Answer,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Answer {
    Callers {
        functions: Vec<CallGraphFunction>,
        callers: Vec<NamedCall>,
    },
    Path {
        from: Vec<CallGraphFunction>,
        to: Vec<CallGraphFunction>,
        path: Option<Vec<NamedCall>>,
        /// How a run gets there all the same, if there is no path.
        #[serde(skip_serializing_if = "Option::is_none")]
        path_from_start: Option<Vec<NamedCall>>,
    },
    Dead {
        dead: Vec<CallGraphFunction>,
    },
}

impl GraphQuestion {
    pub fn answer(&self, graph: &CallGraph) -> Result<GraphReply, Error> {
        let functions = |ids: &[usize]| ids.iter().map(|&id| graph.functions[id].clone()).collect();
        let answer = match self {
            Self::Callers(name) => {
                let ids = graph.find(name)?;
                Answer::Callers { functions: functions(&ids), callers: graph.callers(&ids) }
            }
            Self::Path(from, to) => {
                let (from, to) = (graph.find(from)?, graph.find(to)?);
                let path = graph.path(&from, &to);
                let path_from_start = path.is_none().then(|| graph.path_from_start(&to)).flatten();
                Answer::Path { from: functions(&from), to: functions(&to), path, path_from_start }
            }
            Self::Dead => {
                let mut dead = Vec::from_iter(graph.dead().cloned());
                dead.sort_by(|a, b| (&a.file, a.line, &a.name).cmp(&(&b.file, b.line, &b.name)));
                Answer::Dead { dead }
            }
        };
        Ok(GraphReply { heading: graph.heading, answer })
    }
}

impl GraphReply {
    pub fn text(&self, out: &mut Output, view: &View, assumptions: &str) -> io::Result<()> {
        let mut heading = |words: String| {
            let analysis = title(self.heading);
            writeln!(out, "{HEADING}{}{HEADING:#}, by {analysis}{assumptions}", Inert::line(&words))
        };
        match &self.answer {
            Answer::Callers { functions, callers } => {
                heading(format!(
                    "{} may reach {}",
                    count(callers.len(), "call"),
                    names(functions)
                ))?;
                calls::write(out, callers)
            }
            Answer::Path { from, to, path: Some(path), .. } => {
                let length = count(path.len(), "call");
                heading(format!("{} may reach {} in {length}", names(from), names(to)))?;
                calls::write(out, path)
            }
            Answer::Path { from, to, path: None, path_from_start } => {
                heading(format!("no path leads from {} to {}", names(from), names(to)))?;
                no_path(out, from, to, path_from_start.as_deref())
            }
            Answer::Dead { dead } => {
                let shown = Vec::from_iter(dead.iter().filter(|one| !view.hides(&one.file)));
                heading(count(shown.len(), "dead function"))?;
                for CallGraphFunction { file, line, name, .. } in &shown {
                    let place = calls::place(file, *line);
                    writeln!(out, "  {}: {}", Inert::line(&place), Inert::line(name))?;
                }
                match dead.len() - shown.len() {
                    0 => Ok(()),
                    hidden => writeln!(
                        out,
                        "{FAINT}not shown: {hidden} in system headers (--system-headers shows them){FAINT:#}"
                    ),
                }
            }
        }
    }
}

/// Says what the absence of a path does not show.
fn no_path(
    out: &mut Output,
    from: &[CallGraphFunction],
    to: &[CallGraphFunction],
    path_from_start: Option<&[NamedCall]>,
) -> io::Result<()> {
    if let Some(dead) = from.iter().find(|one| one.defined && !one.reachable) {
        let name = Inert::line(&dead.name);
        writeln!(
            out,
            "  {NOTICE}No run reaches {name}, so its indirect calls have no targets. To follow \
             them, name it with --entry.{NOTICE:#}"
        )?;
    }
    if to.iter().any(|one| !one.defined) {
        writeln!(out, "  The calls that one library function makes to another are not known.")?;
    }
    if let Some(path @ [_, ..]) = path_from_start {
        writeln!(out, "  A run may get there in another way:")?;
        calls::write(out, path)?;
    }
    Ok(())
}

fn names(functions: &[CallGraphFunction]) -> String {
    match functions {
        [only] => only.name.clone(),
        all => set(&Vec::from_iter(all.iter().map(|one| &one.name))),
    }
}
