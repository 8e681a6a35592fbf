//! What `observe` prints.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Display};
use std::io::{self, Write};

use alias_oracle::{Program, Variant};
use alias_oracle_llvm::observed::{AccessKind, ObjectKind, Observed, Place};
use alias_oracle_program::{Callee, NodeId, Statement};
use serde::Serialize;

use super::Ending;
use super::answers::Misses;
use crate::cli::support::output::{BAD, GOOD, Inert, Output, count};

/// Text shows this many misses of one load or store.
const MOST_SHOWN: usize = 3;

#[derive(Serialize)]
pub struct Report<'a> {
    format: u32,
    /// None if a signal ended the program.
    exit_status: Option<i32>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    timed_out: bool,
    variants: Vec<String>,
    edges: Vec<Edge<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pointers: Option<Pointers<'a>>,
}

/// A target that a run reached from a call.
#[derive(Serialize, PartialEq, Eq, PartialOrd, Ord)]
struct Edge<'a> {
    #[serde(flatten)]
    place: &'a Place,
    #[serde(rename = "virtual")]
    is_virtual: bool,
    /// Both are none for a function that the module does not name.
    target: Option<&'a str>,
    symbol: Option<&'a str>,
    missed_by: Vec<String>,
}

#[derive(Serialize)]
struct Pointers<'a> {
    /// The addresses of instructions that ran.
    accesses: usize,
    /// The distinct words that each touched, in all and by where they live.
    touches: usize,
    touches_by_kind: BTreeMap<ObjectKind, usize>,
    missed: Vec<Touch<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    covered: Option<Vec<Touch<'a>>>,
}

/// A word that a load or a store touched.
#[derive(Serialize, PartialEq, Eq, PartialOrd, Ord)]
struct Touch<'a> {
    #[serde(flatten)]
    place: &'a Place,
    access: AccessKind,
    #[serde(flatten)]
    spot: Spot<'a>,
    /// The other objects that held the same byte.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    also: Vec<Spot<'a>>,
    missed_by: Vec<String>,
}

#[derive(Serialize, PartialEq, Eq, PartialOrd, Ord)]
struct Spot<'a> {
    object: Object<'a>,
    /// None in library memory.
    word: Option<u32>,
}

#[derive(Serialize, PartialEq, Eq, PartialOrd, Ord)]
struct Object<'a> {
    kind: ObjectKind,
    name: &'a str,
    born: Option<&'a Place>,
}

fn names<'a>(variants: impl IntoIterator<Item = &'a Variant>) -> Vec<String> {
    variants.into_iter().map(Variant::to_string).collect()
}

impl<'a> Report<'a> {
    pub(super) fn new(
        program: &Program,
        observed: &'a Observed,
        misses: &Misses,
        variants: &[Variant],
        ending: Ending,
    ) -> Self {
        let is_virtual = |&node: &NodeId| {
            matches!(&program.nodes[node].statement,
                Statement::Call(call) if matches!(call.callee, Callee::Virtual { .. }))
        };
        let mut edges =
            Vec::from_iter(observed.edges.iter().enumerate().map(|(index, edge)| Edge {
                place: &edge.place,
                is_virtual: edge.nodes.first().is_some_and(is_virtual),
                target: edge.target.as_ref().map(|target| &*target.name),
                symbol: edge.target.as_ref().map(|target| &*target.symbol),
                missed_by: names(misses.edges.get(&index).into_iter().flatten()),
            }));
        edges.sort();
        let (exit_status, timed_out) = (ending.status.code(), ending.timed_out);
        Self { format: 1, exit_status, timed_out, variants: names(variants), edges, pointers: None }
    }

    pub fn add_pointers(&mut self, observed: &'a Observed, misses: &Misses, lists_all: bool) {
        let (mut missed, mut covered, mut touches_by_kind) = (vec![], vec![], BTreeMap::new());
        for (index, access) in observed.accesses.iter().enumerate() {
            for (position, spots) in access.touches.iter().enumerate() {
                *touches_by_kind.entry(observed.objects[spots[0].object].kind).or_default() += 1;
                let missed_by = misses.touches.get(&(index, position));
                if missed_by.is_none() && !lists_all {
                    continue;
                }
                let mut spots = spots.iter().map(|spot| {
                    let object = &observed.objects[spot.object];
                    let (kind, name, born) = (object.kind, &*object.name, object.place.as_ref());
                    let word = (kind != ObjectKind::Library).then_some(spot.word);
                    Spot { object: Object { kind, name, born }, word }
                });
                if missed_by.is_some() { &mut missed } else { &mut covered }.push(Touch {
                    place: &access.place,
                    access: access.kind,
                    spot: spots.next().expect("a touch has a first object"),
                    also: spots.collect(),
                    missed_by: names(missed_by.into_iter().flatten()),
                });
            }
        }
        missed.sort();
        covered.sort();
        self.pointers = Some(Pointers {
            accesses: observed.accesses.len(),
            touches: touches_by_kind.values().sum(),
            touches_by_kind,
            missed,
            covered: lists_all.then_some(covered),
        });
    }

    pub fn write_text(&self, out: &mut Output, assumptions: &str) -> io::Result<()> {
        let missed = Vec::from_iter(self.edges.iter().filter(|edge| !edge.missed_by.is_empty()));
        for edge in &missed {
            let target = edge.target.unwrap_or("a function outside the module");
            write_event(out, edge.place, &format!("called {target}"), &edge.missed_by)?;
        }
        if let Some(pointers) = &self.pointers {
            pointers.write_touches(out)?;
        }
        let calls = BTreeSet::from_iter(self.edges.iter().map(|edge| edge.place)).len();
        let virtuals = self.edges.iter().filter(|edge| edge.is_virtual).count();
        writeln!(
            out,
            "the run took {} ({virtuals} virtual) from {}: {}{assumptions}",
            count(self.edges.len(), "call edge"),
            count(calls, "indirect call"),
            self.tally(missed.iter().map(|edge| &edge.missed_by)),
        )?;
        let Some(pointers) = &self.pointers else { return Ok(()) };
        writeln!(
            out,
            "it touched {} from {}: {}{assumptions}",
            count(pointers.touches, "word"),
            count(pointers.accesses, "access"),
            self.tally(pointers.missed.iter().map(|touch| &touch.missed_by)),
        )
    }

    /// How many events each variant missed, with those that missed equally many together.
    fn tally<'b>(&self, missed: impl Iterator<Item = &'b Vec<String>> + Clone) -> String {
        let mut by_number: BTreeMap<usize, Vec<&str>> = BTreeMap::new();
        for variant in &self.variants {
            let number = missed.clone().filter(|missed_by| missed_by.contains(variant)).count();
            by_number.entry(number).or_default().push(variant);
        }
        let parts = by_number.iter().rev().map(|(&number, variants)| {
            let style = if number == 0 { GOOD } else { BAD };
            format!("{style}{number} missed{style:#} by {}", variants.join(", "))
        });
        Vec::from_iter(parts).join("; ")
    }
}

impl Pointers<'_> {
    fn write_touches(&self, out: &mut Output) -> io::Result<()> {
        let write = |out: &mut Output, touch: &Touch| {
            let verb = match touch.access {
                AccessKind::Load => "read",
                AccessKind::Store => "wrote",
                _ => "updated",
            };
            write_event(out, touch.place, &format!("{verb} {}", touch.spot), &touch.missed_by)
        };
        let most = if self.covered.is_some() { usize::MAX } else { MOST_SHOWN };
        self.covered.iter().flatten().try_for_each(|touch| write(out, touch))?;
        for same in self.missed.chunk_by(|a, b| a.place == b.place) {
            same.iter().take(most).try_for_each(|touch| write(out, touch))?;
            if same.len() > most {
                let (place, more) = (same[0].place.to_string(), same.len() - most);
                writeln!(out, "{}: and {more} more, which --list shows", Inert::line(&place))?;
            }
        }
        Ok(())
    }
}

fn write_event(
    out: &mut Output,
    place: &Place,
    deed: &str,
    missed_by: &[String],
) -> io::Result<()> {
    write!(out, "{}: the run {}", Inert::line(&place.to_string()), Inert::line(deed))?;
    match missed_by {
        [] => writeln!(out),
        variants => writeln!(out, ", {BAD}missed{BAD:#} by {}", variants.join(", ")),
    }
}

impl Display for Spot<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Object { kind, name, born } = self.object;
        let Some(word) = self.word else { return f.write_str("library memory") };
        write!(f, "word {word} of ")?;
        match (kind, name, born) {
            (ObjectKind::Stack, "", Some(born)) => write!(f, "a temporary of {}", born.function),
            (ObjectKind::Stack, _, Some(born)) => write!(f, "local `{name}` of {}", born.function),
            (_, "", Some(born)) => write!(f, "a block from {born}"),
            (_, _, Some(born)) => write!(f, "a block from {name} at {born}"),
            (ObjectKind::Literal, ..) => write!(f, "literal `{name}`"),
            _ => write!(f, "global `{name}`"),
        }
    }
}
