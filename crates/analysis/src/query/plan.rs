//! Puts questions into a program, and reads their answers from its solution.

use std::collections::{BTreeMap, BTreeSet};

use alias_oracle_bytecode::Symbols;
use alias_oracle_lowering::source::SourceMap;
use alias_oracle_model::{FunctionId, NodeId, Program, Span};
use alias_oracle_must::Prover;
use alias_oracle_readers::syntax::FirstMembers;
use rustc_hash::FxHashMap;

use super::branch::{Editor, first_nodes};
use super::changes::Changes;
use super::expression::{Operator, parse};
use super::java::Java;
use super::typed::Typed;
use super::untyped::Untyped;
use super::{Evaluator, PointsTo, Question, Reach, Reply, may_share_address};
use crate::names::{Namer, base_name};
use crate::{Error, Line, Position, View};

pub(super) struct Planner<'a> {
    program: &'a Program,
    source: Option<&'a SourceMap>,
    java: Option<&'a Symbols>,
    view: &'a View,
    editor: Editor,
}

/// A question that is in the program.
#[derive(Clone, Debug)]
pub(super) struct Asked {
    question: Question,
    position: Position,
    /// The user's own, and then those that were listed for the question.
    expressions: Vec<String>,
    /// Each point at which it is asked, with the probe there of each expression that has one.
    /// A line has several if it has several functions, such as the instances of a template.
    points: Vec<(NodeId, BTreeMap<usize, NodeId>)>,
}

impl<'a> Planner<'a> {
    pub fn new(
        program: &'a Program,
        source: Option<&'a SourceMap>,
        java: Option<&'a Symbols>,
        view: &'a View,
    ) -> Self {
        Self { program, source, java, view, editor: Editor::new(program) }
    }

    pub fn finish(self) -> Program {
        Program::new(self.editor.parts).expect("a side branch keeps a program well formed")
    }

    pub fn ask(&mut self, question: &Question) -> Result<Asked, Error> {
        let (line, texts, reach) = match question {
            Question::PointsTo(line, one) => (line, vec![one.clone()], None),
            Question::MayAlias(line, left, right) => {
                (line, vec![left.clone(), right.clone()], None)
            }
            Question::AliasesOf(line, one) => (line, vec![one.clone()], Some(Reach::Everything)),
            Question::Pointers(line) => (line, Vec::new(), Some(Reach::Scope)),
            Question::PointersOf(name) => return self.ask_throughout(question, name),
        };
        texts.iter().try_for_each(|text| parse(text).map(drop))?;
        let points = self.before(line)?;
        let positions =
            Vec::from_iter(points.iter().map(|&(node, span)| self.position(node, span)));
        let (own, mut first_error) = (texts.len(), None);
        let (question, position) = (question.clone(), positions[0].clone());
        let mut asked = Asked { question, position, expressions: texts, points: Vec::new() };
        let mut numbers = FxHashMap::default();
        for (&(node, span), position) in points.iter().zip(positions) {
            let mut probes = BTreeMap::new();
            // Another function on the same line may be the one that has these variables.
            if let Err(error) = self.probe(node, span, &asked.expressions[..own], |at, probe| {
                _ = probes.insert(at, probe)
            }) {
                first_error.get_or_insert(error);
                continue;
            }
            for text in reach
                .map(|reach| self.evaluator(node, span, |one| one.pointers(reach)))
                .unwrap_or_default()
            {
                // What the types allow may still be nothing that the model has.
                let _ = self.probe(node, span, std::slice::from_ref(&text), |_, probe| {
                    let number = *numbers.entry(text.clone()).or_insert_with(|| {
                        asked.expressions.push(text.clone());
                        asked.expressions.len() - 1
                    });
                    probes.insert(number, probe);
                });
            }
            if asked.points.is_empty() {
                asked.position = position;
            }
            asked.points.push((node, probes));
        }
        first_error.filter(|_| asked.points.is_empty()).map_or(Ok(asked), Err)
    }

    /// For a question about two expressions, whether they are surely equal in each function on its line.
    pub fn are_equal(&self, asked: &Asked, prover: &Prover) -> Option<bool> {
        let is_proved = |(node, probes): &(NodeId, BTreeMap<usize, NodeId>)| {
            let [left, right] = [0, 1].map(|side| self.editor.exact.probed.get(&probes[&side]));
            let line = self.editor.parts.nodes[probes[&0]].span?;
            Some(prover.are_equal(self.program.nodes[*node].function, line, [left?, right?]))
        };
        matches!(asked.question, Question::MayAlias(..))
            .then(|| asked.points.iter().all(|point| is_proved(point) == Some(true)))
    }

    /// Asks about all the variables of the functions of a name, wherever a line starts and at the end.
    fn ask_throughout(&mut self, question: &Question, name: &str) -> Result<Asked, Error> {
        let (program, functions) = (self.program, self.functions_named(name)?);
        let mut nodes: FxHashMap<FunctionId, Vec<NodeId>> = FxHashMap::default();
        for (id, node) in program.nodes.iter().filter(|one| functions.contains_key(&one.1.function))
        {
            nodes.entry(node.function).or_default().push(id);
        }
        let mut points: BTreeMap<NodeId, BTreeMap<usize, NodeId>> = BTreeMap::new();
        let (mut expressions, mut numbers) = (Vec::new(), FxHashMap::default());
        for (&function, &span) in &functions {
            let changes = Changes::new(program, function, &nodes[&function]);
            points.extend(changes.points.iter().map(|&point| (point, BTreeMap::new())));
            let exit = program.functions[function].exit;
            for text in self.evaluator(exit, span, |one| one.pointers(Reach::Function)) {
                let (texts, start) = (std::slice::from_ref(&text), self.editor.parts.nodes.len());
                let mut probes = Vec::new();
                // What the types allow may still be nothing that the model has.
                if self.probe(exit, span, texts, |_, probe| probes.push((exit, probe))).is_err() {
                    continue;
                }
                let added = &self.editor.parts.nodes;
                let branch = (start..added.len()).map(|node| &added[NodeId(node as u32)]);
                // In bytecode, the register that a name means differs from point to point.
                let needed = match self.java {
                    Some(_) => changes.points.clone(),
                    None => changes.points_for(branch),
                };
                for point in needed.into_iter().filter(|&point| point != exit) {
                    self.probe(point, span, texts, |_, probe| probes.push((point, probe)))?;
                }
                let number = *numbers.entry(text).or_insert_with_key(|text| {
                    expressions.push(text.clone());
                    expressions.len() - 1
                });
                for (point, probe) in probes {
                    points.entry(point).or_default().insert(number, probe);
                }
            }
        }
        let points = Vec::from_iter(points);
        let position = self.position(points[0].0, functions[&program.nodes[points[0].0].function]);
        Ok(Asked { question: question.clone(), position, expressions, points })
    }

    fn position(&self, node: NodeId, span: Span) -> Position {
        Position {
            file: self.program.files[span.file].clone(),
            line: span.line,
            column: span.column,
            ..Position::of(self.program, node)
        }
    }

    /// The points just before a line runs.
    fn before(&self, line: &Line) -> Result<Vec<(NodeId, Span)>, Error> {
        let program = self.program;
        let is_users = |node| !program.functions[program.nodes[node].function].synthetic;
        let mut by_function: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for node in line.select(program, self.view, "statement", is_users)? {
            by_function.entry(program.nodes[node].function).or_default().push(node);
        }
        let points = by_function.values().flat_map(|nodes| {
            let span =
                |node| program.nodes[if nodes.contains(&node) { node } else { nodes[0] }].span;
            first_nodes(program, nodes)
                .into_iter()
                .filter_map(move |node| Some((node, span(node)?)))
        });
        Ok(points.collect())
    }

    /// The overloads and instances of one function, each with its place.
    fn functions_named(&self, name: &str) -> Result<BTreeMap<FunctionId, Span>, Error> {
        let program = self.program;
        let named = |is_it: &dyn Fn(&str) -> bool| {
            let defined = program
                .functions
                .iter()
                .filter(|(_, f)| !f.synthetic && (is_it(&f.name) || is_it(base_name(&f.name))));
            BTreeMap::<FunctionId, Span>::from_iter(
                defined.filter_map(|(id, f)| Some((id, f.span?))),
            )
        };
        let mut functions = named(&|own| own == name);
        if functions.is_empty() {
            functions =
                named(&|own| own.strip_suffix(name).is_some_and(|rest| rest.ends_with([':', '.'])));
            functions.retain(|_, span| !self.view.hides(&program.files[span.file]));
        }
        let names = Vec::from_iter(BTreeSet::from_iter(
            functions.keys().map(|&id| base_name(&program.functions[id].name)),
        ));
        match names[..] {
            [] => Err(Error::request(format!("the program defines no function `{name}`"))),
            [first, second, ..] => {
                Err(Error::request(format!("`{name}` may be `{first}` or `{second}`")))
            }
            [_] => Ok(functions),
        }
    }

    /// Adds a branch for each expression, in order, until one fails.
    fn probe(
        &mut self,
        node: NodeId,
        span: Span,
        texts: &[String],
        mut found: impl FnMut(usize, NodeId),
    ) -> Result<(), Error> {
        for (number, text) in texts.iter().enumerate() {
            let expression = parse(text)?;
            let is_java_cast = |operator: &Operator| matches!(operator, Operator::Cast(_, 0));
            if self.java.is_none() && expression.operators.iter().any(is_java_cast) {
                return Err(Error::request(format!("in `{text}`: a cast must be to a pointer")));
            }
            let probe = self.evaluator(node, span, |evaluator| evaluator.probe(&expression));
            found(number, probe.map_err(|error| Error::request(format!("in `{text}`: {error}")))?);
        }
        Ok(())
    }

    fn evaluator<T>(
        &mut self,
        node: NodeId,
        span: Span,
        act: impl FnOnce(&mut dyn Evaluator) -> T,
    ) -> T {
        let function = &self.program.functions[self.program.nodes[node].function];
        let fork = &mut self.editor.fork_before(node, Some(span));
        if let Some(symbols) = self.java {
            return act(&mut Java { fork, symbols, node });
        }
        match self.source.and_then(|source| Some((source, source.scope(function, span)?))) {
            Some((source, scope)) => {
                act(&mut Typed { fork, source, view: self.view, function, scope })
            }
            None => act(&mut Untyped { fork }),
        }
    }
}

impl Asked {
    /// Each probe, with the expression that it stands for.
    pub fn probes(&self) -> impl Iterator<Item = (NodeId, String)> {
        let probes = self.points.iter().flat_map(|(_, probes)| probes);
        probes.map(|(&number, &probe)| (probe, self.expressions[number].clone()))
    }

    /// The pairs of probes of which it asks whether they may alias.
    pub fn pairs(&self) -> impl Iterator<Item = (NodeId, NodeId)> {
        let is_about_aliases =
            matches!(self.question, Question::MayAlias(..) | Question::AliasesOf(..));
        self.points.iter().filter(move |_| is_about_aliases).flat_map(|(_, probes)| {
            probes.range(1..).filter_map(|(_, &other)| Some((*probes.get(&0)?, other)))
        })
    }

    pub fn reply(&self, namer: &Namer, first_members: &FirstMembers) -> Reply {
        let analysis = namer.code.analysis;
        namer.look_from(self.points[0].0);
        let (spellings, mut probes) = (self.spellings(), vec![Vec::new(); self.expressions.len()]);
        for (&number, &probe) in self.points.iter().flat_map(|(_, probes)| probes) {
            probes[number].push(probe);
        }
        let points_to = |number: usize| {
            let copies = probes[number].iter().flat_map(|&probe| analysis.copies(probe));
            let pointees = BTreeSet::from_iter(copies.flat_map(|copy| analysis.pointees(copy)));
            PointsTo { expression: spellings[number].clone(), pointees: namer.pointees(pointees) }
        };
        let aliases_first = |&number: &usize| {
            let pairs = self
                .points
                .iter()
                .filter_map(|(_, probes)| probes.get(&0).zip(probes.get(&number)));
            pairs
                .into_iter()
                .any(|(&first, &other)| may_share_address(analysis, [first, other], first_members))
        };
        let all = 0..self.expressions.len();
        let is_other = |&number: &usize| self.expressions[number] != self.expressions[0];
        let aliases =
            || all.clone().filter(is_other).filter(aliases_first).map(points_to).collect();
        let is_about_aliases = matches!(self.question, Question::AliasesOf(..));
        let mut copies = self.points.iter().flat_map(|&(node, _)| analysis.copies(node));
        Reply {
            heading: analysis.heading(),
            position: self.position.clone(),
            reachable: copies.any(|node| analysis.is_reached(node)),
            expressions: if is_about_aliases { 0..1 } else { all.clone() }.map(points_to).collect(),
            may_alias: matches!(self.question, Question::MayAlias(..)).then(|| aliases_first(&1)),
            must_alias: None,
            aliases: is_about_aliases.then(aliases),
        }
    }

    /// Throughout a function every variable is named by its line, which only namesakes need.
    fn spellings(&self) -> Vec<String> {
        if !matches!(self.question, Question::PointersOf(_)) {
            return self.expressions.clone();
        }
        let variable = |text| parse(text).ok().map(|one| (one.name, one.declared_on));
        let mut lines: FxHashMap<&str, BTreeSet<Option<u32>>> = FxHashMap::default();
        for (name, line) in self.expressions.iter().filter_map(|text| variable(text)) {
            lines.entry(name).or_default().insert(line);
        }
        let spelled = self.expressions.iter().map(|text| match variable(text) {
            Some((name, Some(line))) if lines[name].len() == 1 => {
                text.replacen(&format!("@{line}"), "", 1)
            }
            _ => text.clone(),
        });
        spelled.collect()
    }
}
