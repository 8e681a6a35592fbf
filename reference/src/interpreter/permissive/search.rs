//! Samples permissive runs, as a coverage-guided fuzzer samples inputs.
//!
//! A run that does something new is saved, and later runs go on from the saved ones. Choices lean
//! towards what has been tried least.

use std::rc::Rc;

use alias_oracle_model::{NodeId, Program};
use imbl::Vector;
use rustc_hash::{FxHashMap, FxHashSet};

use super::machine::{Chooser, storage_of_variables};
use super::{Event, Observation, Point, Run};
use crate::interpreter::{Fuel, Pointer, Sighting};

/// A run is given up once it has done nothing new for this long.
const MOST_IDLE_STEPS: usize = 20_000;

/// Shows `observe` each thing that some run does, once, with the run up to there.
///
/// It gives up early when runs find nothing new. The same arguments give the same runs.
pub fn search<'p>(
    program: &'p Program,
    fuel: Fuel,
    seed: u64,
    mut observe: impl FnMut(Observation, &Run<'p>),
) {
    let storage = Rc::new(storage_of_variables(program));
    let mut guide = Guide {
        random: fastrand::Rng::with_seed(seed),
        visits: FxHashMap::default(),
        program,
        code_ahead: FxHashMap::default(),
        taken: FxHashMap::default(),
    };
    let mut observed = FxHashSet::default();
    // For each point, the last run that did something new there.
    let (mut saved, mut points) = (FxHashMap::<Point, Run<'_>>::default(), Vec::new());
    // To look for a way back costs as much as this many steps.
    let size = program.nodes.len();
    let mut idle_runs = 0;
    for _ in 0..fuel.runs {
        let Some(&entry) = guide.random.choice(&program.entries) else { return };
        let mut run = match points.is_empty() || guide.random.u8(..8) == 0 {
            true => Run::new(program, storage.clone(), entry),
            false => saved[&guide.rarely_visited(&points)].clone(),
        };
        let mut tries_resuming = guide.random.usize(..4 + size / 256) == 0;
        let mut idle_steps = 0;
        idle_runs += 1;
        guide.taken.clear();
        // A node takes two steps: one for its statement, and one to leave it.
        for _ in 0..fuel.steps.saturating_mul(2) {
            idle_steps += 1;
            if idle_steps > MOST_IDLE_STEPS.min(4 * size) {
                break;
            }
            if std::mem::take(&mut tries_resuming) || guide.random.usize(..size) == 0 {
                run.resume(|points| guide.rarely_visited(points));
            }
            let point = run.position();
            *guide.visits.entry(point).or_default() += 1;
            let Ok(event) = run.step(&mut guide) else { break };
            let Some(observation) = event.map(Event::observation) else { continue };
            // A call that does not return may be a `longjmp`.
            if let Event::Sighting(Sighting { node, target: Some(_), .. }) = observation {
                tries_resuming = program.nodes[node].successors.is_empty() && guide.random.bool();
            }
            if observed.insert(observation) {
                observe(observation, &run);
                (idle_steps, idle_runs) = (0, 0);
                if saved.insert(point, run.clone()).is_none() {
                    points.push(point);
                }
            }
        }
        if idle_runs > 4 + fuel.runs / 16 {
            return;
        }
    }
}

struct Guide<'p> {
    program: &'p Program,
    code_ahead: FxHashMap<NodeId, f64>,
    /// How often the present run has chosen each node in each frame.
    taken: FxHashMap<(NodeId, usize), i32>,
    random: fastrand::Rng,
    visits: FxHashMap<Point, u64>,
}

impl Guide<'_> {
    /// The least visited of a few at random.
    fn rarely_visited(&mut self, points: &[Point]) -> Point {
        let count = 1 << self.random.u8(..7);
        let few = std::iter::repeat_with(|| points[self.random.usize(..points.len())]).take(count);
        few.min_by_key(|point| self.visits.get(point).copied()).expect("it takes one at least")
    }
}

impl Chooser for Guide<'_> {
    /// After each call that may throw there is a short way out of the function, so a uniform choice
    /// would never get far. This one prefers the ways to much code, and goes round a loop rarely.
    fn successor(&mut self, successors: &[NodeId], frame: usize) -> usize {
        if successors.len() == 1 {
            return 0;
        }
        let weight = |&node: &NodeId| {
            let ahead =
                *self.code_ahead.entry(node).or_insert_with(|| code_ahead(self.program, node));
            let is_new = !self.visits.contains_key(&Point::Before(node));
            match self.taken.get(&(node, frame)) {
                None if is_new => 8.0 * ahead * ahead,
                None => ahead * ahead,
                Some(&times) => ahead * ahead / 4_f64.powi(times),
            }
        };
        let weights = Vec::from_iter(successors.iter().map(weight));
        let mut left = self.random.f64() * weights.iter().sum::<f64>();
        let way = weights.iter().position(|weight| {
            left -= weight;
            left < 0.0
        });
        let way = way.unwrap_or_else(|| self.random.usize(..successors.len()));
        *self.taken.entry((successors[way], frame)).or_default() += 1;
        way
    }

    fn target(&mut self, count: usize) -> usize {
        self.random.usize(..count)
    }

    /// A load finds what a store wrote only if both take the same offset, so most stay put.
    fn offset(&mut self, count: u64, unmoved: u64) -> u64 {
        if self.random.u8(..4) > 0 { unmoved } else { self.random.u64(..count) }
    }

    /// The newest value is most often the one that the program means.
    fn value(&mut self, values: &Vector<Pointer>) -> usize {
        if self.random.bool() { values.len() - 1 } else { self.random.usize(..values.len()) }
    }

    fn drops_store(&mut self) -> bool {
        self.random.u8(..32) == 0
    }
}

/// How many nodes of its function can come after a node; or next to none, if the exit cannot.
fn code_ahead(program: &Program, from: NodeId) -> f64 {
    let (mut seen, mut pending) = (FxHashSet::from_iter([from]), vec![from]);
    while let Some(node) = pending.pop() {
        pending.extend(program.nodes[node].successors.iter().filter(|&&next| seen.insert(next)));
    }
    let exit = program.functions[program.nodes[from].function].exit;
    if seen.contains(&exit) { seen.len() as f64 } else { 0.25 }
}
