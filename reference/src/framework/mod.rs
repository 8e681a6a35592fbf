//! Bidirectional analyses (section 4.3 of the paper), and two ways to solve them.
//!
//! An [`Analysis`] sends *facts* forward and *demands* backward, and each may depend on the other.
//! [`fixed_point`] merges values wherever control flow merges. [`meet_over_paths`] solves each
//! qualified path alone and merges only the results. The paper's meet is union, and its maximum
//! fixed point is the least one by inclusion.

mod fixed_point;
mod meet_over_paths;
mod order;
mod path;
mod solution;

use alias_oracle_model::{Call, Callee, FunctionId, NodeId, Program, Statement};

pub use fixed_point::{fixed_point, fixed_point_within, rounds};
pub use meet_over_paths::{MeetOverPaths, PathBounds, meet_over_paths, meet_over_paths_with};
pub use path::Path;
pub use solution::{Point, Solution};

/// Finite sets, ordered by inclusion. The default is the empty set.
pub trait Lattice: Clone + Default {
    /// Adds the elements of `other`.
    fn join(&mut self, other: &Self);

    /// The number of elements. The solvers tell by it whether a set has grown.
    fn size(&self) -> usize;

    /// Whether every element is in `other`.
    fn is_within(&self, other: &Self) -> bool {
        let mut both = other.clone();
        both.join(self);
        both.size() == other.size()
    }
}

impl Lattice for () {
    fn join(&mut self, (): &Self) {}

    fn size(&self) -> usize {
        0
    }
}

impl<T: Ord + Clone> Lattice for std::collections::BTreeSet<T> {
    fn join(&mut self, other: &Self) {
        self.extend(other.iter().cloned());
    }

    fn size(&self) -> usize {
        self.len()
    }
}

/// What a flow function may read at a node.
pub struct Inputs<'a, A: Analysis> {
    /// The node.
    pub node: NodeId,
    /// The facts before it.
    pub ain: &'a A::Facts,
    /// The demands after it.
    pub dout: &'a A::Demands,
    /// What holds for the whole program.
    pub global: &'a A::Global,
}

/// A bidirectional analysis of one program.
///
/// At a call, [`forward`](Self::forward) and [`backward`](Self::backward) give what goes *around*
/// the callee. The four methods named `enter` and `leave` give what goes *through* it, which is
/// everything unless they are overridden.
pub trait Analysis: Sized {
    /// The forward component, `A`.
    type Facts: Lattice;
    /// The backward component, `D`.
    type Demands: Lattice;
    /// One set for the whole program, such as the object store, or `()`.
    type Global: Lattice;

    /// The program.
    fn program(&self) -> &Program;

    /// `Aout`.
    fn forward(&self, at: &Inputs<'_, Self>) -> Self::Facts;

    /// `Din`. It may also read the node's `Aout` so far, as the paper's `Dout'` does.
    fn backward(&self, at: &Inputs<'_, Self>, aout: &Self::Facts) -> Self::Demands;

    /// What the node adds to the global set.
    fn contribute(&self, _at: &Inputs<'_, Self>) -> Self::Global {
        Self::Global::default()
    }

    /// Whether larger inputs never give a smaller output. Without this promise the solvers add
    /// each new value to the old one, which is slower but always ends.
    fn is_monotone(&self) -> bool {
        false
    }

    /// Whether a call through a pointer, or a virtual one, goes to `target`, which is one of its
    /// candidates or in its table.
    fn may_call(&self, _call: &Call, _target: FunctionId, _ain: &Self::Facts) -> bool {
        true
    }

    /// What the facts before a call add to those at the entry of a target.
    fn enter(&self, _call: &Call, _target: FunctionId, ain: &Self::Facts) -> Self::Facts {
        ain.clone()
    }

    /// What the facts at the exit of a target add to those after a call.
    fn leave(&self, _call: &Call, _target: FunctionId, at_exit: &Self::Facts) -> Self::Facts {
        at_exit.clone()
    }

    /// What the demands at the entry of a target add to those before a call.
    fn enter_backward(
        &self,
        _call: &Call,
        _target: FunctionId,
        at_entry: &Self::Demands,
    ) -> Self::Demands {
        at_entry.clone()
    }

    /// What the demands after a call add to those at the exit of a target.
    fn leave_backward(
        &self,
        _call: &Call,
        _target: FunctionId,
        dout: &Self::Demands,
    ) -> Self::Demands {
        dout.clone()
    }
}

/// The call at a node, if it is one.
pub(crate) fn call_at(program: &Program, node: NodeId) -> Option<&Call> {
    match &program.nodes[node].statement {
        Statement::Call(call) => Some(call),
        _ => None,
    }
}

/// Where a call may go if nothing is known about its pointer. A function may come more than once.
pub(crate) fn possible_targets<'p>(
    program: &'p Program,
    call: &Call,
) -> impl Iterator<Item = FunctionId> + use<'p> {
    let (direct, candidates, table) = match call.callee {
        Callee::Direct(target) => (Some(target), &[][..], &[][..]),
        Callee::Pointer { candidates, .. } => (None, &program.candidates[candidates][..], &[][..]),
        Callee::Virtual { table, .. } => (None, &[][..], &program.dispatch_tables[table][..]),
    };
    direct.into_iter().chain(candidates.iter().copied()).chain(table.iter().map(|entry| entry.1))
}

type Targets = smallvec::SmallVec<[FunctionId; 4]>;

/// Adds the targets that `ain` gives a call to a sorted list.
fn add_targets<A: Analysis>(analysis: &A, call: &Call, ain: &A::Facts, targets: &mut Targets) {
    let is_direct = matches!(call.callee, Callee::Direct(_));
    for target in possible_targets(analysis.program(), call) {
        if let Err(position) = targets.binary_search(&target)
            && (is_direct || analysis.may_call(call, target, ain))
        {
            targets.insert(position, target);
        }
    }
}

/// Stores a value that an equation has just given, and says whether that made the set grow.
fn update<L: Lattice>(analysis: &impl Analysis, stored: &mut L, mut new: L) -> bool {
    if !analysis.is_monotone() {
        new.join(stored);
    }
    let grew = new.size() > stored.size();
    if grew {
        *stored = new;
    }
    grew
}

/// Adds to a set, and says whether it grew.
fn grow<L: Lattice>(stored: &mut L, more: &L) -> bool {
    let before = stored.size();
    stored.join(more);
    stored.size() > before
}
