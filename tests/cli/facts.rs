//! `judge --ask facts` and `--ask points-to`, for someone who implements the paper.

use std::fs;

use pretty_assertions::assert_eq;
use serde_json::{Value, json};

use crate::{Scratch, ours, printing, run};

const EXAMPLE: &str = "examples/improved_demand.py";

fn judged(command: &str, options: &[&str]) -> Value {
    let out = Scratch::new();
    let fixed = ["judge", "--format=json", "--timeout=10m", "--command", command];
    let ran = run(&[&fixed[..], &["--out", &out.path("")], options].concat());
    serde_json::from_str(&ran.stdout).unwrap_or_else(|_| panic!("{ran:?}"))
}

/// The difference that the judge names in the one program of a corpus.
fn difference(corpus: &Scratch, command: &str, options: &[&str]) -> Value {
    let fixed = ["--ask=facts", "--findings=0", "--corpus", &corpus.path("")];
    let judged = judged(command, &[&fixed[..], options].concat());
    assert_eq!(judged["counts"], json!({"different": 1}), "{command}: {judged}");
    judged["programs"][0]["discrepancies"][0].clone()
}

fn in_python(script: &str) -> String {
    format!("{} | python3 {script}", ours("lower --format json"))
}

#[test]
fn another_method_cannot_pose_as_id_for_ten_programs() {
    let verdicts = |method: &str| {
        let command = ours(&format!("analyze --format facts --method {method}"));
        judged(&command, &["--ask=facts", "--count=10", "--findings=0"])["counts"].clone()
    };
    assert_eq!(verdicts("id"), json!({"passed": 10}));
    for method in ["ex", "cd"] {
        assert!(verdicts(method)["different"].as_u64() > Some(0), "{method}");
    }
}

#[test]
fn a_finding_is_shrunk_and_breaks_the_same_equation() {
    let command = ours("analyze --format facts --method cd");
    let judged = judged(&command, &["--ask=facts", "--count=3", "--kinds=1", "--shrink-tries=60"]);
    let finding = &judged["findings"][0];
    let programs = judged["programs"].as_array().unwrap();
    let original = programs.iter().find(|it| it["program"] == finding["program"]).unwrap();
    let [before, after] = [original, finding].map(|it| &it["discrepancies"][0]);
    assert_eq!(before["equation"], after["equation"]);
    assert!(after["node"].as_u64() < before["node"].as_u64(), "{judged}");
}

/// The equations are the repairs in `proofs-notes/paper.md`.
#[test]
fn each_fault_of_the_printed_equations_is_named_by_its_equation() {
    for (name, method, line, equation) in [
        (
            "late-address",
            "id",
            12,
            "Aout ⊇ names(l) × value(r), if followed: a cell of v has facts in Ain",
        ),
        ("nested-container", "id", 15, "Din ⊇ base(l), if followed: value(r) is not empty"),
        ("partly-demanded-store", "cd", 15, "if wanted: some cell of names(l) is in Dout"),
    ] {
        let corpus = Scratch::new();
        corpus.file("program.cpp", fs::read(format!("examples/programs/{name}.cpp")).unwrap());
        let command = ours(&format!("analyze --format facts --equations paper --method {method}"));
        let found = difference(&corpus, &command, &[&format!("--expect={method}-asb")]);
        assert!(found["equation"].as_str().unwrap().ends_with(equation), "{name}: {found}");
        assert_eq!(found["line"], line, "{name}: {found}");
    }
}

#[test]
#[ignore = "needs python3"]
fn the_second_implementation_has_the_same_facts() {
    assert!(fs::read_to_string(EXAMPLE).unwrap().lines().count() < 300);
    for language in ["--lang=cpp", "--lang=java"] {
        let judged = judged(&in_python(EXAMPLE), &["--ask=facts", "--count=10", language]);
        assert_eq!(judged["counts"], json!({"passed": 10}), "{judged}");
    }
}

#[test]
#[ignore = "needs python3"]
fn five_faults_planted_in_it_are_each_named_at_their_node() {
    let corpus = Scratch::new();
    corpus.program(
        "X *same(X *v) { return v; }
         int main() {
           X *a = new Y;
           a->vfun();
           a = new Z;
           X *b = new X;
           X *c = b;
           c->f = a;
           X *t = b->f;
           X *u = same(t);
           u->vfun();
         }",
    );
    let source = fs::read_to_string(EXAMPLE).unwrap();
    for (right, wrong, side, line, kind) in [
        // An assignment kills no fact, so `a` still points to the `Y` after line 8.
        ("if fact[0] != killed}", "}", "after", 8, "extra"),
        // The store of a followed value does not demand its base, `c`.
        ("self.base(left) | self.addr(left, ain)", "self.addr(left, ain)", "before", 11, "missing"),
        // A wanted load does not demand the cell that it reads, which is `b->f`.
        (
            "self.base(e) | self.names(e, ain) |",
            "(self.base(e) or self.names(e, ain)) |",
            "before",
            12,
            "missing",
        ),
        // A demanded parameter does not demand its argument, `t`.
        ("if cell(p) in self.din[entry]:", "if False:", "before", 13, "missing"),
        // The caller's registers do not go around a call, and the first call is on line 7.
        ("fact[0] in self.registers and fact[0] != x", "False", "after", 7, "missing"),
    ] {
        assert_eq!(source.matches(right).count(), 1, "{right}");
        let scratch = Scratch::new();
        let script = scratch.file("faulty.py", source.replace(right, wrong));
        let found = difference(&corpus, &in_python(&script), &[]);
        let named = json!([found["side"], found["line"], found["difference"]]);
        assert_eq!(named, json!([side, line, kind]), "{right}: {found}");
    }
}

#[test]
fn facts_about_nothing_in_the_program_are_no_answer() {
    for nodes in [
        json!([{"node": 9999, "before": {"facts": {"v0": ["s0"]}}}]),
        json!([{"node": 1, "before": {"facts": {"v0": ["s9999"]}}}]),
        json!([{"node": 1, "before": {"facts": {"p": ["q"]}}}]),
    ] {
        let command = printing(&json!({"nodes": nodes}));
        let judged = judged(&command, &["--ask=facts", "--count=1", "--findings=0"]);
        assert_eq!(judged["counts"], json!({"unreadable": 1}), "{nodes}");
    }
}

#[test]
fn a_points_to_set_must_have_each_site_that_a_run_shows() {
    let corpus = Scratch::new();
    corpus.program(
        "void MAYALIAS(void *, void *); int main() { X *p = new X;
         X *q = new Y;
         if (nondet()) q = p;
         MAYALIAS(p, q); }",
    );
    for (second, verdict) in
        [([4, 5, 5], "passed"), ([4, 5, 6], "less-precise"), ([5; 3], "unsound")]
    {
        let sets = [(1, &[4][..]), (2, &second)]
            .map(|(argument, sites)| json!({"line": 7, "argument": argument, "sites": sites}));
        let options = ["--ask=points-to", "--findings=0", "--corpus", &corpus.path("")];
        let judged = judged(&printing(&json!({"points_to": sets})), &options);
        assert_eq!(judged["counts"], json!({verdict: 1}), "{judged}");
    }
    for language in ["--lang=cpp", "--lang=java"] {
        let options = ["--ask=points-to", "--count=10", "--expect=id-asb", language];
        let judged = judged(&ours("markers --format points-to"), &options);
        assert_eq!(judged["counts"], json!({"passed": 10}), "{judged}");
    }
}
