//! The part of the interprocedural control flow graph that is reached so far.
//!
//! Its vertices are *points*: only the places where memory may change or paths meet. They are
//! numbered as they are found. A spanning tree, in which each point's parent is known to reach it,
//! answers many questions of reachability without a search.

use smallvec::SmallVec;

use crate::components::Components;
use crate::digraph::Digraph;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Point(pub u32);

#[derive(Clone, Copy)]
struct Branch {
    /// A root is its own parent.
    parent: Point,
    /// A skew-binary jump pointer, which puts any ancestor a logarithmic number of hops away.
    jump: Point,
    depth: u32,
    /// Where this point's side of a branch joins the rest.
    rejoins: Option<Point>,
}

#[derive(Default)]
pub(crate) struct Control {
    tree: Vec<Branch>,
    predecessors: Vec<SmallVec<[u32; 4]>>,
    pub components: Components,
    edges: usize,
}

impl Control {
    pub fn with_capacity(points: usize) -> Self {
        let (tree, predecessors) = (Vec::with_capacity(points), Vec::with_capacity(points));
        Self { tree, predecessors, components: Components::with_capacity(points), edges: 0 }
    }

    /// The number of points and edges. It changes whenever the graph does.
    pub fn size(&self) -> usize {
        self.tree.len() + self.edges
    }

    /// A new point, which some path from `parent` reaches. The caller adds the edges.
    pub fn point(&mut self, parent: Option<Point>) -> Point {
        let point = Point(self.tree.len() as u32);
        let mut branch = Branch { parent: point, jump: point, depth: 0, rejoins: None };
        if let Some(parent) = parent {
            let near = self.branch(parent);
            let far = self.branch(near.jump);
            let is_even = near.depth - far.depth == far.depth - self.branch(far.jump).depth;
            let jump = if is_even { far.jump } else { parent };
            branch = Branch { parent, jump, depth: near.depth + 1, rejoins: None };
        }
        self.tree.push(branch);
        self.predecessors.push(SmallVec::new());
        self.components.add_vertex();
        point
    }

    /// A new point with an edge from `from`.
    pub fn point_after(&mut self, from: Point) -> Point {
        let point = self.point(Some(from));
        self.edge(from, point);
        point
    }

    pub fn edge(&mut self, from: Point, to: Point) {
        self.predecessors[to.0 as usize].push(from.0);
        self.components.add_edge(from.0, to.0);
        self.edges += 1;
    }

    /// Adds an edge that ends one side of a branch, and notes that the whole side reaches `to`.
    pub fn join(&mut self, from: Point, to: Point) {
        self.edge(from, to);
        let mut side = from;
        while self.branch(side).rejoins.is_none() && !self.is_above(side, to) && side != to {
            if self.is_above(to, side) {
                return;
            }
            self.tree[side.0 as usize].rejoins = Some(to);
            side = self.branch(side).parent;
        }
    }

    pub fn is_newest(&self, point: Point) -> bool {
        point.0 as usize + 1 == self.tree.len()
    }

    pub fn predecessors(&self, point: Point) -> impl DoubleEndedIterator<Item = Point> {
        self.predecessors[point.0 as usize].iter().copied().map(Point)
    }

    /// Whether `upper` is `lower` or an ancestor of it in the spanning tree.
    pub fn is_above(&self, upper: Point, mut lower: Point) -> bool {
        let depth = self.branch(upper).depth;
        while lower > upper && self.branch(lower).depth > depth {
            let Branch { parent, jump, .. } = self.branch(lower);
            lower = if self.branch(jump).depth >= depth { jump } else { parent };
        }
        lower == upper
    }

    /// A quick test for a path. It finds most in structured code, and never one that is not there.
    pub fn surely_reaches(&self, from: Point, to: Point) -> bool {
        const MOST_JOINS: usize = 8;
        std::iter::successors(Some(from), |&side| self.branch(side).rejoins)
            .take(MOST_JOINS)
            .any(|side| self.is_above(side, to))
    }

    /// A quick test for a path from the largest component. It never finds one that is not there.
    pub fn surely_follows_largest(&self, point: Point) -> bool {
        const MOST_STEPS: usize = 64;
        let largest = self.components.largest();
        // A component with several entries does not all lie below its first point.
        let ancestors = std::iter::successors(Some(point), |&low| Some(self.branch(low).parent));
        self.is_above(Point(largest.first), point)
            || ancestors.take(MOST_STEPS).any(|high| self.component(high) == Point(largest.root))
    }

    /// The representative of this point's strongly connected component, as last computed.
    pub fn component(&self, point: Point) -> Point {
        Point(self.components.root(point.0))
    }

    /// The edges turned round.
    pub fn backward_graph(&self) -> Digraph {
        let mut edges = Vec::with_capacity(self.edges);
        for point in (0..self.tree.len() as u32).map(Point) {
            let pairs = self.predecessors(point).map(|from| (point.0, from.0));
            edges.extend(pairs.filter(|(to, from)| to != from));
        }
        Digraph::new(self.tree.len(), &edges)
    }

    fn branch(&self, point: Point) -> Branch {
        self.tree[point.0 as usize]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::digraph::tests::holds;

    #[test]
    fn a_point_is_above_itself_and_its_descendants() {
        fn property(steps_back: Vec<u8>) -> bool {
            let mut control = Control::default();
            let mut ancestors = vec![vec![control.point(None)]];
            for back in steps_back {
                let parent = (ancestors.len() - 1).saturating_sub(usize::from(back % 3));
                let point = control.point_after(Point(parent as u32));
                ancestors.push([&ancestors[parent][..], &[point]].concat());
            }
            let points = || (0..ancestors.len() as u32).map(Point);
            points().zip(&ancestors).all(|(lower, above)| {
                points().all(|upper| control.is_above(upper, lower) == above.contains(&upper))
            })
        }
        holds(property as fn(_) -> _);
    }

    #[test]
    fn jumps_are_one_less_than_a_power_of_two_and_few_lead_to_the_root() {
        let mut control = Control::default();
        let root = control.point(None);
        let mut point = (0..1000).fold(root, |last, _| control.point_after(last));
        let mut lengths = Vec::new();
        while point != root {
            let jump = control.branch(point).jump;
            lengths.push(point.0 - jump.0);
            point = jump;
        }
        // The skew binary digits of 1,000.
        assert_eq!(lengths, [3, 3, 7, 31, 63, 127, 255, 511]);
    }

    #[test]
    fn the_second_side_of_a_branch_reaches_the_join_and_not_the_first_side() {
        let mut control = Control::default();
        let fork = control.point(None);
        let [first, second] = [(); 2].map(|()| control.point_after(fork));
        let (join, end_of_second) = (control.point_after(first), control.point_after(second));
        assert!(!control.surely_reaches(second, join));
        let size = control.size();
        control.join(end_of_second, join);
        assert!(control.surely_reaches(second, join) && !control.surely_reaches(second, first));
        assert_eq!(control.size(), size + 1);
    }
}
