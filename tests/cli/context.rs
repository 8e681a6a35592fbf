//! `--context`, `sets`, and the baselines and measures of `compare`.

use pretty_assertions::assert_eq;
use serde_json::{Value, json};

use crate::{SPECULATION, Scratch, json, run};

/// The classes at each virtual call, without and with context.
fn classes(code: &str, more: &[&str]) -> [Value; 2] {
    let scratch = Scratch::new();
    let file = scratch.program(code);
    ["none", "auto"].map(|context| {
        let report = json(&[&["analyze", &file, "--context", context], more].concat());
        report["calls"].as_array().unwrap().iter().map(|call| call["classes"].clone()).collect()
    })
}

/// One member of each variant and baseline.
fn column(comparison: &Value, pointer: &str) -> Value {
    let lists = ["variants", "baselines"].map(|key| comparison[key].as_array().unwrap());
    lists.into_iter().flatten().filter_map(|one| one.pointer(pointer).cloned()).collect()
}

#[test]
fn a_result_goes_back_to_its_own_caller_under_every_solver() {
    let code = "X *same(X *x) { return x; }
        X *wrap(X *x) { return same(x); }
        int main() { X *y = wrap(new Y); X *z = wrap(new Z); y->vfun(); z->vfun(); }";
    for solver in ["engine", "naive"] {
        let expected = [json!([["Y", "Z"], ["Y", "Z"]]), json!([["Y"], ["Z"]])];
        assert_eq!(classes(code, &["--solver", solver]), expected);
    }
}

#[test]
fn each_caller_gets_its_own_allocation_site() {
    let code = "X *make() { return new X; }
        int main() { X *a = make(); X *b = make(); a->f = new Y; b->f = new Z; a->f->vfun(); }";
    assert_eq!(classes(code, &[]), [json!([["Y", "Z"]]), json!([["Y"]])]);
}

#[test]
fn the_target_of_a_virtual_call_is_copied_too() {
    let code = "struct Box { X *item; virtual void put(X *x) { item = x; } };
        int main() { Box *a = new Box; Box *b = new Box; X *y = new Y; X *z = new Z;
          a->put(y);
          b->put(z);
          b->item->vfun(); }";
    assert_eq!(classes(code, &[]).map(|calls| calls[2].clone()), [json!(["Y", "Z"]), json!(["Z"])]);
}

#[test]
fn a_recursive_function_stays_within_its_copy() {
    let code = "X *last(X *x) { if (nondet()) { return x; } return last(x); }
        int main() { X *y = last(new Y); X *z = last(new Z); z->vfun(); }";
    assert_eq!(classes(code, &[]), [json!([["Y", "Z"]]), json!([["Z"]])]);
}

#[test]
fn a_call_in_a_copied_function_is_listed_once_with_what_all_copies_do() {
    let code = "void use(X *x) { x->vfun(); } int main() { use(new Y); use(new Z); }";
    assert_eq!(classes(code, &[]), [json!([["Y", "Z"]]), json!([["Y", "Z"]])]);
}

#[test]
fn a_kill_in_one_copy_still_hides_what_another_stored() {
    let code = "void twice(X *box) { X *x = new Y; X **p = &x; X ***keep = &last;
          *keep = p; (*last)->vfun(); x = new Z; }
        int main() { twice(new X); twice(new X); }";
    assert_eq!(classes(&format!("X **last; {code}"), &[]), [json!([["Y"]]), json!([["Y"]])]);
}

#[test]
fn the_budget_stops_a_tree_of_calls_that_doubles_at_each_level() {
    let level = |n| format!("X *f{n}(X *x) {{ X *a = f{0}(x); return f{0}(a); }}\n", n - 1);
    let code = format!(
        "X *f0(X *x) {{ return x; }}\n{}
         int main() {{ X *y = f200(new Y); y->vfun(); X *z = f0(new Z); z->vfun(); }}",
        String::from_iter((1..=200).map(level))
    );
    assert_eq!(classes(&code, &[])[1], json!([["Y"], ["Z"]]));
}

#[test]
fn json_names_the_context_only_when_there_is_one() {
    assert_eq!(json(&["analyze", SPECULATION]).get("context"), None);
    assert_eq!(json(&["analyze", SPECULATION, "--context=auto"])["context"], "auto");
    assert!(run(&["analyze", SPECULATION, "--context=2"]).refusal().contains("none, auto"));
}

const LINKED: &str = "X *same(X *x) { return x; }
    int main() { X *a = same(new X); X *b = same(new Y); X *c = same(new Z); X *d = new X;
      a->f = b;
      d->f = c; }";

#[test]
fn sets_measures_each_access_and_blames_the_place_where_objects_meet() {
    let scratch = Scratch::new();
    let sets = json(&["sets", &scratch.program(LINKED), "--over=2", "--accesses"]);
    let sizes = ["accesses", "mean", "largest", "large_share"].map(|key| sets[key].clone());
    assert_eq!(sizes, [json!(2), json!(2.0), json!(3), json!(0.5)]);
    let each = sets["each_access"].as_array().unwrap().iter();
    let each = Value::from_iter(each.map(|one| json!([one["line"], one["kind"], one["objects"]])));
    assert_eq!(each, json!([[6, "store", 3], [7, "store", 1]]));
    assert_eq!(sets["functions"], json!([{"function": "same", "share": 1.0}]));
    assert_eq!(
        [&sets["meetings"][0]["line"], &sets["meetings"][0]["kind"]],
        [&json!(4), &json!("parameter")]
    );
}

#[test]
fn sets_blames_the_store_that_mixes_a_field_and_not_the_cycle_that_spreads_it() {
    let code = "int main() { X *box = new X;
        box->f = new Y;
        box->f = new Z;
        X *p = box->f;
        while (nondet()) { X *q = p; p = q; q->f = nullptr; } }";
    let text = run(&["sets", &Scratch::new().program(code)]).ended(0);
    let place = text.lines().find(|line| line.contains("program.cpp")).unwrap();
    assert!(place.starts_with("100.0%") && place.contains("program.cpp:6:"), "{text}");
    assert!(text.contains("stored in X@4.f"), "{text}");
}

#[test]
fn sets_counts_the_copies_of_an_access_as_one() {
    let code = "void clear(X *x) { x->f = nullptr; } int main() { clear(new Y); clear(new Z); }";
    let sets = json(&["sets", &Scratch::new().program(code), "--context=auto"]);
    let sizes = ["accesses", "mean", "mean_in_one_context"].map(|key| sets[key].clone());
    assert_eq!(sizes, [json!(1), json!(2.0), json!(1.0)]);
}

#[test]
fn sets_of_a_program_without_accesses_are_zero() {
    let sets = json(&["sets", &Scratch::new().program("int main() {}")]);
    assert_eq!([&sets["mean"], &sets["meetings"]], [&json!(0.0), &json!([])]);
}

#[test]
fn rapid_type_analysis_has_only_the_classes_that_reached_code_makes() {
    let code = "void never() { X *z = new Z; z->vfun(); }
        int main() { X *x = new X; X *y = new Y; y->vfun(); }";
    let comparison = json(&["compare", &Scratch::new().program(code)]);
    let baselines = comparison["baselines"].as_array().unwrap().iter();
    let answers = baselines.map(|one| json!([one["name"], one["calls"][1]["classes"]]));
    assert_eq!(Value::from_iter(answers), json!([["cha", ["X", "Y", "Z"]], ["rta", ["X", "Y"]]]));
    assert_eq!(column(&comparison, "/by_place/call_edges"), json!([1, 1, 1, 1, 1, 1, 3, 2]));
    assert_eq!(column(&comparison, "/by_place/reached_calls"), json!([1, 1, 1, 1, 1, 1, 1, 1]));
}

#[test]
fn class_types_that_id_only_left_uncomputed_come_back_when_completed() {
    // Three pointers have a class: the two globals, and `this`.
    let code = "X *used; X *idle; int main() { used = new Y; idle = new Z; used->vfun(); }";
    let comparison = json(&["compare", &Scratch::new().program(code)]);
    assert_eq!(column(&comparison, "/object_types/found"), json!([2, 2, 3, 2, 2, 3]));
    assert_eq!(column(&comparison, "/object_types/completed"), json!([3, 3, 3, 3, 3, 3]));
}

#[test]
fn class_types_that_id_really_excludes_stay_out_when_completed() {
    let completed = column(&json(&["compare", SPECULATION]), "/object_types/completed");
    let [id, cd, ex] = [0, 1, 2].map(|index| completed[index].as_u64().unwrap());
    assert!(id < cd && cd == ex, "{completed}");
}

#[test]
fn sets_blames_the_allocator_of_a_collapsed_heap() {
    let scratch = Scratch::new();
    let uses = String::from_iter((0..9).map(|n| format!("X *p{n} = make(); p{n}->f = p{n};")));
    let calling = |callee: &str| {
        scratch.program(&format!(
            "X *grab() {{ return new X; }}\nX *(*hook)() = grab;\n\
             X *make() {{ X *p = {callee}(); return p; }}\n\
             int main() {{ {uses} X *own = new Y; own->f = own; }}"
        ))
    };
    let file = calling("hook");
    let allocators = &json(&["sets", &file])["allocators"];
    let expected = json!([{
        "file": file, "line": 4, "column": 13, "function": "grab",
        "callers": 9, "share": 0.9, "collapsed": true,
    }]);
    assert_eq!(*allocators, expected);
    assert!(
        run(&["sets", &file]).ended(0).contains("collapsed into one object, which grab allocates")
    );
    // Context clones a function only for the calls that name it.
    let cloned = run(&["sets", &calling("grab"), "--context=auto"]).ended(0);
    assert!(!cloned.contains("collapsed"), "{cloned}");
}
