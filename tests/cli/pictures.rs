//! `--format dot` and `--format html`.

use std::collections::HashMap;

use pretty_assertions::assert_eq;

use crate::{CLASSES, SPECULATION, Scratch, run};

/// Each edge of the drawn graph, as `from label to` or `from to`.
fn edges(options: &[&str]) -> Vec<String> {
    let dot =
        run(&[&["analyze", SPECULATION, "--format=dot", "--abstraction=tba"], options].concat())
            .ended(0);
    let mut names = HashMap::new();
    let mut edges = Vec::new();
    for line in dot.lines() {
        let label = line.split('"').nth(1);
        match Vec::from_iter(line.trim_end_matches(';').split_whitespace())[..] {
            [from, "->", to, ..] => {
                edges.push(
                    Vec::from_iter([names[from], label, names[to]].into_iter().flatten()).join(" "),
                );
            }
            [vertex, ..] => drop(names.insert(vertex, label)),
            [] => {}
        }
    }
    edges
}

#[test]
fn the_points_to_graphs_are_those_of_the_papers_figure() {
    let improved = ["X f Y", "p z", "q z", "t Y", "x X", "z X"];
    let conventional = ["X f Y", "X f Z", "p z", "t Y", "t Z", "x X", "y X", "z X"];
    for solver in ["--solver=engine", "--solver=naive"] {
        assert_eq!(edges(&[solver]), improved);
        assert_eq!(edges(&[solver, "--method=cd"]), conventional);
    }
}

#[test]
fn the_call_graph_has_an_edge_for_each_target() {
    let expected = ["main line 16 Y::vfun", "main line 16 Z::vfun"];
    assert_eq!(edges(&["--graph=calls", "--method=ex"]), expected);
}

#[test]
fn a_graph_keeps_to_one_call_or_refuses_to_be_unreadable() {
    assert_eq!(edges(&["--line=16"]), ["X f Y", "p z", "t Y", "x X", "z X"]);
    assert_eq!(edges(&["--line=16", "--graph=calls"]), ["main line 16 Y::vfun"]);
    assert_eq!(edges(&["--only=nothing"]), [""; 0]);
    let message = run(&["analyze", SPECULATION, "--format=dot", "--max-edges=3"]).refusal();
    assert!(message.contains("more than 3 edges") && message.contains("--line"), "{message}");
}

#[test]
fn only_narrows_every_format_to_files_or_functions() {
    let scratch = Scratch::new();
    let file = scratch.program(
        "void helper(X *p) { p->vfun(); }\nint main() { X *p = new Y; p->vfun(); helper(p); }",
    );
    for (pattern, lines) in
        [("help*", [true, false]), ("main", [false, true]), ("*.cpp", [true; 2])]
    {
        for (command, format, marks) in [
            ("analyze", "text", ["in helper", "in main"]),
            ("analyze", "json", ["\"helper\"", "\"main\""]),
            ("analyze", "dot", ["helper::p", "main::p"]),
            ("compare", "text", [".cpp:4:", ".cpp:5:"]),
            ("compare", "json", ["\"helper\"", "\"main\""]),
            ("compare", "html", ["in helper<", "in main<"]),
        ] {
            let shown = run(&[command, &file, "--format", format, "--only", pattern]).ended(0);
            assert_eq!(marks.map(|mark| shown.contains(mark)), lines, "{pattern}: {shown}");
        }
    }
}

#[test]
fn names_stay_text_in_a_graph() {
    let scratch = Scratch::new();
    let listing = run(&["lower", SPECULATION]).ended(0).replace("main", r#""a\"b\\N&lt;""#);
    let file = scratch.file("names.tac", listing);
    let dot = run(&["analyze", &file, "--format=dot", "--graph=calls"]).ended(0);
    assert!(dot.contains(r#"[label="a\"b\\N&amp;lt;", "#), "{dot}");
}

#[test]
fn the_page_has_the_source_the_answers_and_the_rounds() {
    let page = run(&["compare", SPECULATION, "--format=html"]).ended(0);
    for part in ["t-&gt;vfun();", "<th>cd-tba ex-tba<td>{Y, Z}", "Round 3", "{X.f→Y, t→Y}"] {
        assert!(page.contains(part), "no `{part}` in {page}");
    }
    assert_eq!(run(&["analyze", SPECULATION, "--format=html"]).ended(0), page);
}

#[test]
fn source_and_names_stay_text_in_a_page() {
    let scratch = Scratch::new();
    let code = format!("{CLASSES}int main() {{ X *p = new Y; p->vfun(); }} // </td><script>&amp;");
    let page = run(&["compare", &scratch.file("<img src=x>.cpp", code), "--format=html"]).ended(0);
    assert!(page.contains("&lt;/td&gt;&lt;script&gt;&amp;amp;"), "{page}");
    assert!(page.matches("<script").count() == 1 && !page.contains("<img"), "{page}");
}
