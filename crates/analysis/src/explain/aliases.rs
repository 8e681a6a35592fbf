//! Finds why a load reads what a store wrote: the chains of the pointers through which they go.

use std::collections::VecDeque;

use alias_oracle_engine::Location;
use alias_oracle_model::{NodeId, Place, Statement, Value};

use super::definitions::{Definition, Point, Solved, cell_of};
use super::search::{Goal, Link, Wanted};

/// The most meetings that explain one class. Those nearest to the call come first.
const MAX_MEETINGS: usize = 8;

/// A store and a load of one cell.
pub(super) struct Meeting {
    pub cell: Location,
    pub store: Side,
    pub load: Side,
}

pub(super) struct Side {
    pub node: NodeId,
    /// The chain of its pointer. A statement that names the cell itself has none.
    pub chain: Vec<Link>,
}

impl Solved<'_> {
    /// The meetings on the chain that leads to `reader`, and on the chains of their pointers. Only
    /// the sides that `matters` takes get a chain.
    pub fn meetings(
        &self,
        chain: &[Link],
        reader: NodeId,
        matters: impl Fn(NodeId) -> bool,
    ) -> Vec<Meeting> {
        let mut meetings: Vec<Meeting> = Vec::new();
        let mut queue = VecDeque::from([(chain.to_vec(), reader)]);
        while let Some((chain, reader)) = queue.pop_front() {
            for (index, link) in chain.iter().enumerate().rev() {
                let (cell, store, next) = (link.cell, link.definition.node(), chain.get(index + 1));
                let load = next.map_or(reader, |next| next.definition.node());
                let is_known = |one: &Meeting| {
                    (one.cell, one.store.node, one.load.node) == (cell, store, load)
                };
                if meetings.iter().any(is_known) || self.register(cell.into()).is_some() {
                    continue;
                }
                if meetings.len() == MAX_MEETINGS || self.is_tired() {
                    return meetings;
                }
                let stored = matters(store).then(|| self.pointer_of_store(link, cell)).flatten();
                let loaded = next
                    .filter(|_| matters(load))
                    .and_then(|next| self.pointer_of_load(next, cell));
                if stored.is_some() || loaded.is_some() {
                    let [store, load] = [(store, stored), (load, loaded)]
                        .map(|(node, chain)| Side { node, chain: chain.unwrap_or_default() });
                    queue.extend([&store, &load].map(|side| (side.chain.clone(), side.node)));
                    meetings.push(Meeting { cell, store, load });
                }
            }
        }
        meetings
    }

    /// Why the pointer through which a link stores leads to the cell.
    pub fn pointer_of_store(&self, link: &Link, cell: Location) -> Option<Vec<Link>> {
        self.pointer_of(link, cell, |left, _| Some(left))
    }

    fn pointer_of_load(&self, link: &Link, cell: Location) -> Option<Vec<Link>> {
        self.pointer_of(
            link,
            cell,
            |_, right| if let Value::Read(place) = right { Some(place) } else { None },
        )
    }

    fn pointer_of(
        &self,
        link: &Link,
        cell: Location,
        side: fn(Place, Value) -> Option<Place>,
    ) -> Option<Vec<Link>> {
        let Definition::Assignment(node) = link.definition else { return None };
        let Statement::Assign(left, right) = self.program.nodes[node].statement else {
            return None;
        };
        let Place::Indirect(base, distance) = side(left, right)? else { return None };
        self.derive(Point::Before(node), Goal::new(cell_of(base), Wanted::Names(distance, cell)))
    }
}
