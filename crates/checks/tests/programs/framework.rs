//! The solvers, with an analysis that leaves every method of the trait that it can at its default.

use std::collections::BTreeSet;

use alias_oracle_model::{NodeId, Program, Statement};
use alias_oracle_reference::framework::{
    Analysis, Inputs, PathBounds, Point, fixed_point, meet_over_paths,
};
use pretty_assertions::assert_eq;

use crate::File;

type Lines = BTreeSet<u32>;

/// The lines of the assignments that may come before a point, and of those that may come after.
/// Nothing goes around a call, so what passes one has gone through its target. A call also demands
/// its own `Aout`.
struct Assignments<'p> {
    program: &'p Program,
    /// An assignment is recorded only while nothing is known to come before it: not monotone.
    only_first: bool,
}

impl Assignments<'_> {
    fn pass(&self, node: NodeId, lines: &Lines) -> Lines {
        let node = &self.program.nodes[node];
        match node.statement {
            Statement::Call(_) => Lines::new(),
            Statement::Assign(..) if lines.is_empty() || !self.only_first => {
                lines | &[node.span.unwrap().line].into()
            }
            _ => lines.clone(),
        }
    }
}

impl Analysis for Assignments<'_> {
    type Facts = Lines;
    type Demands = Lines;
    type Global = ();

    fn program(&self) -> &Program {
        self.program
    }

    fn forward(&self, at: &Inputs<'_, Self>) -> Lines {
        self.pass(at.node, at.ain)
    }

    fn backward(&self, at: &Inputs<'_, Self>, aout: &Lines) -> Lines {
        let is_call = matches!(self.program.nodes[at.node].statement, Statement::Call(_));
        if is_call { aout.clone() } else { self.pass(at.node, at.dout) }
    }
}

#[test]
fn by_default_everything_passes_through_every_possible_target() {
    let text = "struct X { virtual void m() {
          X *a = this;
        } };
        int main() {
          X *x = nullptr;
          x->m();
          x = nullptr;
        }";
    let file = File::new("a.cpp", text);
    let analysis = Assignments { program: &file.program, only_first: false };
    let meet = meet_over_paths(&analysis, PathBounds::default()).solution;
    for solution in [fixed_point(&analysis), meet] {
        let call = solution.at(file.node("x->m"));
        assert_eq!((&call.ain, &call.aout), (&[5].into(), &[2, 5].into()));
        assert_eq!((&call.din, &call.dout), (&[2, 5, 7].into(), &[7].into()));
    }
}

/// Reverse postorder comes to the last line before the body of the loop, so it is recorded at first.
#[test]
fn by_default_values_accumulate() {
    let text = "bool nondet(); struct X {};
        int main() {
          X *x, *y;
          while (nondet()) {
            if (nondet())
              x = y;
            else
              y = x;
          }
          x = x;
        }";
    let file = File::new("a.cpp", text);
    let solution = fixed_point(&Assignments { program: &file.program, only_first: true });
    assert_eq!(solution.at(file.node("x = x")).aout, [6, 8, 10].into());
}

#[test]
fn a_point_is_within_another_only_if_each_of_its_parts_is() {
    let text = "struct X { virtual void m() {} };
        int main() {
          X *x = nullptr;
          x->m();
          x = nullptr;
        }";
    let file = File::new("a.cpp", text);
    let solution = fixed_point(&Assignments { program: &file.program, only_first: false });
    let (call, other) = (solution.at(file.node("x->m")), solution.at(file.node("x = ")));
    let losses: [fn(&mut Point<Assignments<'_>>); 6] = [
        |point| point.reached = false,
        |point| point.completes = false,
        |point| point.ain.clear(),
        |point| point.aout.clear(),
        |point| point.din.clear(),
        |point| point.dout.clear(),
    ];
    let mut without_targets = other.clone();
    (without_targets.ain, without_targets.aout) = (call.ain.clone(), call.aout.clone());
    (without_targets.din, without_targets.dout) = (call.din.clone(), call.dout.clone());
    let smaller = losses.map(|lose| {
        let mut point = call.clone();
        lose(&mut point);
        point
    });
    for point in smaller.iter().chain([&without_targets]) {
        assert!(point.is_within(call) && !call.is_within(point));
    }
}

/// Each value changes direction. An assignment demands its line; a call turns a demand into a fact,
/// a hundred higher, and demands that fact. Every fact goes into the global set.
struct Echo<'p> {
    program: &'p Program,
    /// Whether the other nodes add the global set to their facts, and to their demands.
    reads_global: [bool; 2],
}

impl Analysis for Echo<'_> {
    type Facts = Lines;
    type Demands = Lines;
    type Global = Lines;

    fn program(&self) -> &Program {
        self.program
    }

    fn forward(&self, at: &Inputs<'_, Self>) -> Lines {
        match self.program.nodes[at.node].statement {
            Statement::Call(_) => at.dout.iter().map(|line| line + 100).collect(),
            _ if self.reads_global[0] => at.ain | at.global,
            _ => at.ain.clone(),
        }
    }

    fn backward(&self, at: &Inputs<'_, Self>, aout: &Lines) -> Lines {
        let node = &self.program.nodes[at.node];
        match node.statement {
            Statement::Call(_) => aout.clone(),
            Statement::Assign(..) => [node.span.unwrap().line].into(),
            _ if self.reads_global[1] => at.dout | at.global,
            _ => at.dout.clone(),
        }
    }

    fn contribute(&self, at: &Inputs<'_, Self>) -> Lines {
        at.ain.clone()
    }
}

#[test]
fn a_value_is_recomputed_when_its_own_result_or_the_global_set_grows() {
    let text = "struct X {}; void f() {}
        int main() {
          f();
          X *x = nullptr;
        }";
    let file = File::new("a.cpp", text);
    let callee = file.program.functions.values().find(|f| f.name == "f").unwrap().entry;
    for (reads_global, facts, demands) in [
        ([false, false], &[][..], &[4][..]),
        ([true, false], &[104], &[4]),
        ([false, true], &[], &[4, 104]),
    ] {
        let analysis = Echo { program: &file.program, reads_global };
        let meet = meet_over_paths(&analysis, PathBounds::default()).solution;
        for solution in [fixed_point(&analysis), meet] {
            assert_eq!(solution.at(file.node("f();")).din, [4, 104].into());
            let entry = solution.at(callee);
            assert!(entry.ain.iter().eq(facts) && entry.din.iter().eq(demands), "{reads_global:?}");
        }
    }
}
