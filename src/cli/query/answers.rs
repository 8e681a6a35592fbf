//! Answers the questions of `query`, with one solution for each kind of question.

use alias_oracle::{Analysis, Error, Heading, Loader, Modified, Options, Reply, View};
use serde::Serialize;

use super::graph::GraphReply;
use super::questions::Asked;
use crate::cli::render::view::HeaderOptions;
use crate::cli::support::input::InputOptions;
use crate::cli::support::progress::Progress;

#[derive(Serialize)]
#[serde(untagged)]
pub enum AnyReply {
    Pointers(Reply),
    Modifies(Modified),
    Graph(GraphReply),
}

impl AnyReply {
    pub fn heading(&self) -> Heading {
        match self {
            Self::Pointers(reply) => reply.heading,
            Self::Modifies(reply) => reply.heading,
            Self::Graph(reply) => reply.heading,
        }
    }
}

/// Gives the replies in the order of the questions, and the view of the program.
pub fn answer_all(
    questions: &[Asked],
    files: &InputOptions,
    headers: &HeaderOptions,
    options: &Options,
    only_calls: bool,
) -> Result<(Vec<Result<AnyReply, Error>>, View), Error> {
    let (mut of_pointers, mut of_writes, mut of_graph) = (Vec::new(), Vec::new(), Vec::new());
    for question in questions.iter().cloned() {
        match question {
            Asked::Pointers(question) => of_pointers.push(question),
            Asked::Modifies(line) => of_writes.push(line),
            Asked::Graph(question) => of_graph.push(question),
        }
    }
    let mut last_view = None;
    let mut load = |prepare: &dyn Fn(Loader) -> Loader| {
        let input = files.load_prepared(prepare, last_view.is_none())?;
        let view = last_view.insert(headers.of(&input)).clone();
        Ok::<_, Error>((input, view))
    };
    let (mut pointers, mut writes, mut graph) = (Vec::new(), Vec::new(), Vec::new());
    // With no question at all, the program is still read, so that a bad one is reported.
    if !of_pointers.is_empty() || questions.is_empty() {
        let (input, view) = load(&|loader| loader.source_names(true).for_queries(true))?;
        pointers = Progress::during("analysing", || input.answer(&of_pointers, options, &view))?;
    }
    if !of_writes.is_empty() {
        let (input, view) =
            load(&|loader| loader.source_names(true).for_queries(true).for_modifies(true))?;
        writes = Progress::during("analysing", || input.modifies(&of_writes, options, &view))?;
    }
    if !of_graph.is_empty() {
        let (input, _) = load(&|loader| loader.only_calls(only_calls))?;
        let analysis = Progress::during("analysing", || Analysis::new(&input.program, options))?;
        let calls = analysis.call_graph(&input)?;
        graph = of_graph.iter().map(|question| question.answer(&calls)).collect();
    }
    let (mut pointers, mut writes, mut graph) =
        (pointers.into_iter(), writes.into_iter(), graph.into_iter());
    let replies = questions.iter().filter_map(|question| match question {
        Asked::Pointers(_) => Some(pointers.next()?.map(AnyReply::Pointers)),
        Asked::Modifies(_) => Some(writes.next()?.map(AnyReply::Modifies)),
        Asked::Graph(_) => Some(graph.next()?.map(AnyReply::Graph)),
    });
    Ok((replies.collect(), last_view.unwrap_or_default()))
}
