//! One statement at a time: where the printed guards and the repaired ones differ.

use alias_oracle_model::Refinements;
use alias_oracle_reference::alias::{
    AliasAnalysis, Config, Demand, Equations, Location, ObjectStore, Owner,
};
use alias_oracle_reference::framework::{Analysis, Inputs};
use pretty_assertions::assert_eq;

use crate::figures::edges;
use crate::{File, config, set};

/// The facts that a statement adds and the demands before it, given facts such as `p>a` and demands
/// such as `&a`. The addresses of `a`, `b` and `o` are taken, and the object store is empty.
fn flow(config: Config, statement: &str, facts: &[&str], demands: &[&str]) -> String {
    let text = format!(
        "struct X {{ X *f; }};
         int main() {{ X o, *a, *b, *c, *x, **p = &a, **q = &b; c = &o;
           {statement};
         }}"
    );
    let file = File::new("a.cpp", &text);
    let (program, node) = (&file.program, file.node(statement));
    let owner = |name: &str| {
        Owner::Variable(program.variables.iter().find(|v| v.1.name == name).unwrap().0)
    };
    let start = |name| Location::start(owner(name));
    let analysis = AliasAnalysis::new(program, config);
    let pairs = facts.iter().map(|fact| fact.split_once('>').unwrap());
    let ain = analysis.facts(pairs.map(|(cell, to)| (start(cell), start(to))));
    let dout = analysis.demands(demands.iter().map(|name| match name.strip_prefix('&') {
        Some(name) => Demand::Address(owner(name)),
        None => Demand::Cell(start(name)),
    }));
    let at = Inputs { node, ain: &ain, dout: &dout, global: &ObjectStore::default() };
    let aout = analysis.forward(&at);
    let added = edges(&analysis, &aout).into_iter().filter(|edge| !facts.contains(&&**edge));
    let din = analysis.backward(&at, &aout);
    format!("{} {}", set(added), set(analysis.members(&din).map(|demand| demand.name(program))))
}

/// What Id does in print, and what it does once repaired.
fn both(statement: &str, facts: &[&str], demands: &[&str]) -> [String; 2] {
    let id = |equations| config("id-asb").with_equations(equations);
    [Equations::Paper, Equations::Repaired].map(|e| flow(id(e), statement, facts, demands))
}

#[test]
fn in_print_every_name_must_be_demanded() {
    let (one, two) = (["p>a"], ["p>a", "p>b"]);
    assert_eq!(both("*p = new X", &one, &["a"]), ["{a>X@3} {a, p}", "{a>X@3} {a}"]);
    assert_eq!(both("*p = new X", &two, &["a"]), ["{} {a}", "{a>X@3, b>X@3} {a}"]);
    let facts = ["p>a", "p>b", "a>o"];
    assert_eq!(both("x->f = *p", &facts, &["a"]), ["{} {a}", "{} {a, x}"]);
}

#[test]
fn in_print_an_address_is_followed_if_something_points_to_it_and_not_if_it_holds_something() {
    assert_eq!(both("q = &a", &["p>a"], &[]), ["{q>a} {}", "{} {}"]);
    assert_eq!(both("q = &a", &["p>b", "a>o"], &[]), ["{} {}", "{q>a} {}"]);
    assert_eq!(both("q = &a", &[], &["&a"]), ["{q>a} {&a}"; 2]);
}

#[test]
fn in_print_an_alias_of_a_demand_raises_demands() {
    assert_eq!(both("x = c", &["c>o", "b>o"], &["b"]), ["{x>o} {b, c}", "{x>o} {b}"]);
    assert_eq!(both("q = p", &["p>a"], &["&a"]), ["{q>a} {&a, p}", "{q>a} {&a}"]);
    assert_eq!(both("x->f = c", &[], &["c"]), ["{} {c, x}", "{} {c}"]);
    assert_eq!(both("x->f = &o", &["c>o"], &["c"]), ["{} {c, x}", "{} {c}"]);
}

#[test]
fn in_print_the_owner_of_a_cell_is_not_demanded() {
    assert_eq!(both("x = *p", &["p>a"], &["x"]), ["{} {a, p}", "{} {&a, a, p}"]);
}

#[test]
fn an_object_outside_the_store_has_no_address() {
    let with_store = Refinements { object_store: true, used_pointers: false };
    assert_eq!(flow(config("id-asb"), "x = &o", &[], &["x"]), "{x>o} {&o}");
    assert_eq!(
        flow(config("id-asb").with_refinements(with_store), "x = &o", &[], &["x"]),
        "{} {&o}"
    );
}
