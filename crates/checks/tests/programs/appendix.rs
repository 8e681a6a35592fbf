//! The appendix's two tables. Each row is the point just after one line of the opening example.

use alias_oracle_reference::alias::{AliasAnalysis, Equations};
use alias_oracle_reference::framework::rounds;
use pretty_assertions::assert_eq;

use crate::figures::edges;
use crate::interpreter::cpp;
use crate::{EXAMPLES, File, config, set};

const LINES: [&str; 8] = ["q =", "p =", "x =", "y =", "*p =", "x->f =", "y->f =", "t ="];

/// For each line, what each round adds.
type Table = Vec<Vec<String>>;

/// The edges and the demands that the rounds add.
fn trace(variant: &str, equations: Equations) -> (Table, Table) {
    let file = File::open(EXAMPLES, "speculation.cpp");
    let analysis = AliasAnalysis::new(&file.program, config(variant).with_equations(equations));
    let rounds: Vec<_> = rounds(&analysis).collect();
    let additions = |so_far: Vec<Vec<String>>| {
        let new_in = |round: usize| {
            let is_new = |name: &&String| round == 0 || !so_far[round - 1].contains(name);
            set(so_far[round].iter().filter(is_new).cloned())
        };
        (0..so_far.len()).map(new_in).collect::<Vec<_>>()
    };
    let row = |line| {
        let points = || rounds.iter().map(|round| round.at(file.node(line)));
        let demands = |dout| analysis.members(dout).map(|d| d.name(&file.program)).collect();
        let edges = additions(points().map(|point| edges(&analysis, &point.aout)).collect());
        (edges, additions(points().map(|point| demands(&point.dout)).collect()))
    };
    LINES.into_iter().map(row).unzip()
}

fn members(row: &[impl AsRef<str>]) -> String {
    let cells = row.iter().map(|cell| cell.as_ref().trim_matches(['{', '}']));
    set(cells.flat_map(|cell| cell.split_terminator(", ")).map(str::to_owned))
}

#[test]
fn id_adds_the_edges_of_the_table_round_by_round() {
    let table = [
        ["{q>z}", "{}", "{}"],
        ["{p>z, q>z}", "{}", "{}"],
        ["{p>z, q>z}", "{x>X}", "{}"],
        ["{p>z, q>z}", "{x>X}", "{}"],
        ["{p>z, q>z}", "{x>X, z>X}", "{}"],
        ["{p>z, q>z}", "{x>X, z>X}", "{X.f>Y}"],
        ["{p>z, q>z}", "{x>X, z>X}", "{X.f>Y}"],
        ["{p>z, q>z}", "{x>X, z>X}", "{X.f>Y, t>Y}"],
    ];
    assert_eq!(trace("id-tba", Equations::Repaired).0, table);
    let printed = trace("id-tba", Equations::Paper).0;
    assert_eq!(printed.iter().map(|row| &row[..3]).collect::<Vec<_>>(), table);
    assert!(printed.iter().all(|row| members(&row[3..]) == "{}"));
}

#[test]
fn cd_has_the_edges_of_the_table_over_all_rounds() {
    let table = [
        ["{}", "{}", "{}"],
        ["{p>z}", "{}", "{}"],
        ["{p>z}", "{x>X}", "{}"],
        ["{p>z}", "{x>X}", "{y>X}"],
        ["{p>z}", "{x>X, z>X}", "{y>X}"],
        ["{p>z}", "{x>X, z>X}", "{y>X, X.f>Y}"],
        ["{p>z}", "{x>X, z>X}", "{y>X, X.f>Y, X.f>Z}"],
        ["{p>z}", "{x>X, z>X}", "{y>X, X.f>Y, X.f>Z, t>Y, t>Z}"],
    ];
    for equations in [Equations::Repaired, Equations::Paper] {
        let edges = trace("cd-tba", equations).0;
        let unions: Vec<String> = edges.iter().map(|row| members(row)).collect();
        assert_eq!(unions, table.map(|row| members(&row)));
    }
}

/// Worked by hand from the equations. `proofs-notes/paper.md` lists how they differ from the print.
#[test]
fn the_demands_are_those_of_the_equations() {
    let id = [
        ["{&z, z}", "{}", "{X.f}"],
        ["{&z, z}", "{}", "{X.f, p}"],
        ["{&z, z}", "{x}", "{X.f, p}"],
        ["{&z, z}", "{x}", "{X.f, p}"],
        ["{&z, z}", "{}", "{X.f}"],
        ["{&z, z}", "{}", "{X.f}"],
        ["{&z, z}", "{}", "{X.f}"],
        ["{t}", "{}", "{}"],
    ];
    assert_eq!(trace("id-tba", Equations::Repaired).1, id);
    let cd = [
        ["{z}", "{X.f}"],
        ["{p, z}", "{X.f}"],
        ["{p, x, z}", "{X.f}"],
        ["{p, x, y, z}", "{X.f}"],
        ["{x, y, z}", "{X.f}"],
        ["{y, z}", "{X.f}"],
        ["{z}", "{X.f}"],
        ["{t}", "{}"],
    ];
    assert_eq!(trace("cd-tba", Equations::Repaired).1, cd);
}

#[test]
fn a_round_goes_on_until_its_demands_and_then_its_facts_have_settled() {
    let body = "X *z, *w; w = new Y; while (nondet()) { x = y; y = z; z = w; } x->m();";
    let program = cpp("", body);
    for variant in ["id-asb", "cd-asb", "ex-asb"] {
        assert_eq!(rounds(&AliasAnalysis::new(&program, config(variant))).count(), 1, "{variant}");
    }
}
