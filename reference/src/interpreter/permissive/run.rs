//! A machine with its past, to which it may go back.

use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;

use alias_oracle_model::{FunctionId, NodeId, Place, Program, Statement, Table, VariableId};
use imbl::{OrdMap, OrdSet, Vector};

use super::machine::{Chooser, Machine, Stack, Storage};
use super::{Event, Move, Point};
use crate::interpreter::{End, Sighting};

/// A permissive run so far. A clone is cheap, and shares its past.
#[derive(Clone)]
pub struct Run<'p> {
    entry: FunctionId,
    machine: Machine<'p>,
    moves: Vector<(Move, Point, Option<Event>)>,
    /// The last stack that it had at each point, and how many moves it had made by then.
    stacks: OrdMap<Point, (usize, Stack)>,
    /// The edges into and out of the targets of the calls that it has made.
    call_edges: OrdSet<(Point, Point)>,
}

impl<'p> Run<'p> {
    /// The function that it started in.
    pub fn entry(&self) -> FunctionId {
        self.entry
    }

    /// Its moves, each with the point that it led to and what it did.
    pub fn moves(&self) -> impl ExactSizeIterator<Item = &(Move, Point, Option<Event>)> {
        self.moves.iter()
    }

    pub(super) fn new(
        program: &'p Program,
        storage: Rc<Table<VariableId, Storage>>,
        entry: FunctionId,
    ) -> Self {
        let (moves, stacks, call_edges) = Default::default();
        Self { entry, machine: Machine::new(program, storage, entry), moves, stacks, call_edges }
    }

    pub(super) fn position(&self) -> Point {
        self.machine.position()
    }

    pub(super) fn step(&mut self, chooser: &mut dyn Chooser) -> Result<Option<Event>, End> {
        let (from, stack) = (self.position(), self.machine.stack.clone());
        let (choices, event) = self.machine.step(chooser)?;
        self.stacks.insert(from, (self.moves.len(), stack));
        if let Some(Event::Sighting(Sighting { node, target: Some(target), .. })) = event {
            let target = &self.machine.program.functions[target];
            self.call_edges.insert((Point::Before(node), Point::Before(target.entry)));
            self.call_edges.insert((Point::After(target.exit), Point::After(node)));
        }
        self.moves.push_back((Move::Step(choices), self.position(), event));
        Ok(event)
    }

    /// Goes back to its stack at the point that `choose` picks, of those that it may go back to.
    /// Says whether there was one.
    pub(super) fn resume(&mut self, choose: impl FnOnce(&[Point]) -> Point) -> bool {
        let (from, previous) = (self.position(), self.ways());
        let points =
            Vec::from_iter(previous.keys().copied().filter(|p| self.stacks.contains_key(p)));
        if points.is_empty() {
            return false;
        }
        let to = choose(&points);
        let backwards = std::iter::successors(Some(previous[&to]), |p| previous.get(p).copied());
        let mut between = Vec::from_iter(backwards.take_while(|&point| point != from));
        between.reverse();
        let (then, stack) = self.stacks[&to].clone();
        self.stacks.insert(from, (self.moves.len(), self.machine.stack.clone()));
        self.machine.resume(stack);
        let skipped = self.moves.len() - then - 1;
        self.moves.push_back((Move::Resume { skipped, between }, to, None));
        true
    }

    /// The points to which its position leads, each with the one before it on a shortest way.
    fn ways(&self) -> BTreeMap<Point, Point> {
        let (mut previous, mut pending) = (BTreeMap::new(), VecDeque::from([self.position()]));
        while let Some(point) = pending.pop_front() {
            for next in self.edges_from(point) {
                previous.entry(next).or_insert_with(|| {
                    pending.push_back(next);
                    point
                });
            }
        }
        previous
    }

    /// A way follows the flow graph and the calls that the run has made, and kills no memory.
    fn edges_from(&self, point: Point) -> Vec<Point> {
        let nodes = &self.machine.program.nodes;
        let later = self.call_edges.range((point, Point::Before(NodeId(0)))..);
        let mut next = Vec::from_iter(later.take_while(|edge| edge.0 == point).map(|edge| edge.1));
        match point {
            Point::After(node) => {
                next.extend(nodes[node].successors.iter().map(|&n| Point::Before(n)))
            }
            Point::Before(node) => match nodes[node].statement {
                Statement::Call(_) => {}
                Statement::Assign(Place::Variable(x), _)
                    if self.machine.storage[x] != Storage::Register => {}
                _ => next.push(Point::After(node)),
            },
        }
        next
    }
}
