//! The printed equations with aliases closed transitively, as section 3.2 of the paper says they are.

use std::collections::BTreeSet;

use alias_oracle_model::{Call, FunctionId, Program};
use alias_oracle_reference::alias::{
    AliasAnalysis, Demand, Demands, Equations, Facts, Location, ObjectStore,
};
use alias_oracle_reference::framework::{Analysis, Inputs, fixed_point};
use pretty_assertions::assert_eq;

use crate::{EXAMPLES, File, config, set};

struct Transitive<'p> {
    printed: AliasAnalysis<'p>,
    /// The most generous reading: every alias of a demand is itself a demand, to every guard.
    closes_demands: bool,
}

impl Transitive<'_> {
    /// If two cells share a pointee, each gets all the pointees of the other.
    fn close(&self, facts: &Facts) -> Facts {
        let mut pairs: BTreeSet<(Location, Location)> = self.printed.pairs(facts).collect();
        loop {
            let known = pairs.clone();
            for &(cell, shared) in &known {
                for &(other, _) in known.iter().filter(|pair| pair.1 == shared) {
                    pairs.extend(known.iter().filter(|p| p.0 == other).map(|p| (cell, p.1)));
                }
            }
            if pairs == known {
                return self.printed.facts(pairs);
            }
        }
    }

    fn with_aliases(&self, demands: &Demands, facts: &Facts) -> Demands {
        let mut all: BTreeSet<Demand> = self.printed.members(demands).collect();
        let mut has_grown = self.closes_demands;
        while std::mem::take(&mut has_grown) {
            for (cell, to) in self.printed.pairs(facts) {
                let ends = [Demand::Cell(cell), Demand::Address(to.owner)];
                if all.contains(&ends[0]) != all.contains(&ends[1]) {
                    all.extend(ends);
                    has_grown = true;
                }
            }
        }
        self.printed.demands(all)
    }
}

impl Analysis for Transitive<'_> {
    type Facts = Facts;
    type Demands = Demands;
    type Global = ObjectStore;

    fn program(&self) -> &Program {
        self.printed.program()
    }

    fn forward(&self, &Inputs { node, ain, dout, global }: &Inputs<'_, Self>) -> Facts {
        let ain = &self.close(ain);
        let dout = &self.with_aliases(dout, ain);
        self.close(&self.printed.forward(&Inputs { node, ain, dout, global }))
    }

    fn backward(&self, at: &Inputs<'_, Self>, aout: &Facts) -> Demands {
        let (ain, dout) = (&self.close(at.ain), &self.with_aliases(at.dout, aout));
        self.printed.backward(&Inputs { node: at.node, ain, dout, global: at.global }, aout)
    }

    fn may_call(&self, call: &Call, target: FunctionId, ain: &Facts) -> bool {
        self.printed.may_call(call, target, &self.close(ain))
    }
}

/// The classes at the call on the line with this text.
fn classes(file: &File, variant: &str, closes_demands: bool, call: &str) -> String {
    let printed =
        AliasAnalysis::new(&file.program, config(variant).with_equations(Equations::Paper));
    let (analysis, call) = (Transitive { printed, closes_demands }, file.node(call));
    let facts = analysis.close(&fixed_point(&analysis).at(call).ain);
    let classes = analysis.printed.answer_from(&facts, call).classes;
    set(classes.iter().map(|&class| file.program.classes[class].name.clone()))
}

#[test]
fn each_counterexample_still_misses_the_call_that_a_run_makes() {
    let counterexamples = [
        ("late-address.cpp", "id", "t->vfun"),
        ("nested-container.cpp", "id", "t->vfun"),
        ("partly-demanded-store.cpp", "cd", "a->vfun"),
    ];
    for (name, method, call) in counterexamples {
        let file = File::open(EXAMPLES, name);
        for variant in ["asb", "tba"].map(|abstraction| format!("{method}-{abstraction}")) {
            let answers = [false, true].map(|closes| classes(&file, &variant, closes, call));
            assert_eq!(answers, ["{Z}"; 2], "{name}, {variant}");
        }
    }
}

#[test]
fn the_closure_does_add_aliases() {
    let text = "bool nondet(); struct X { virtual void m() {} }; struct Y : X {};
        int main() { X *a = new X, *b = new Y, *either = a; if (nondet()) either = b;
          a->m();
        }";
    let file = File::new("a.cpp", text);
    assert_eq!(file.classes(config("ex-asb").with_equations(Equations::Paper), "a->m"), "{X}");
    assert_eq!(classes(&file, "ex-asb", false, "a->m"), "{X, Y}");
}
