//! What source becomes. The expected code is worked out from the rules of C++17.

use alias_oracle_model::{Callee, Cause, Program, Source, Statement};
use alias_oracle_readers::read_all;
use alias_oracle_readers::syntax::{self, Expression, Function, Language, Type, Unit};
use pretty_assertions::assert_eq;

use crate::{CLASSES, accept, code};

fn program(text: &str) -> Program {
    accept("t.cpp", &format!("{CLASSES}{text}"))
}

/// The code of a `main` with some pointers of each kind at hand.
fn main_code(body: &str) -> Vec<String> {
    let globals = "X *g; X *make() { return 0; } void two(X *, X *) {}";
    code(&program(&format!("{globals} int main() {{ X *x, *y, *z, **p, a; {body} }}")), "main")
}

/// The entries of each dispatch table, as `class:target`.
fn tables(program: &Program) -> Vec<String> {
    let tables = program.dispatch_tables.values().map(|table| {
        let entries = table.iter().map(|&(class, target)| {
            format!("{}:{}", program.classes[class].name, program.functions[target].name)
        });
        entries.collect::<Vec<_>>().join(" ")
    });
    tables.collect()
}

#[test]
fn a_three_address_statement_is_one_node() {
    let forms = [
        "x = y",
        "x = *p",
        "*p = x",
        "p = &z",
        "x = &a",
        "x = y->f",
        "x->f = y",
        "a.f = x",
        "x = a.g",
        "p = &x->f",
        "p = &a.f",
        "x->f = new Y",
        "*p = new Y",
        "x->f = y->g",
    ];
    assert_eq!(main_code(&(forms.join("; ") + ";")), forms);
    assert_eq!(
        main_code("x->m(); x = y->n(z); x = make(); x = 0;"),
        ["call virtual x ()", "x = call virtual y (z)", "x = call make ()", "x = null"]
    );
}

#[test]
fn nesting_needs_temporaries_without_spans() {
    assert_eq!(
        main_code("(*p)->f->m(); g = make();"),
        ["%1 = *p", "%2 = %1->f", "call virtual %2 ()", "%3 = call make ()", "g = %3"]
    );
    let program = program("int main() { X *x; x = x->n(x->f); }");
    for variable in program.variables.values() {
        assert_eq!(variable.span.is_none(), variable.name.starts_with('%'));
    }
}

#[test]
fn the_right_side_is_read_before_a_call_on_the_left() {
    assert_eq!(main_code("make()->f = g;"), ["%1 = g", "%2 = call make ()", "%2->f = %1"]);
    assert_eq!(main_code("make()->f = x;"), ["%1 = call make ()", "%1->f = x"]);
    assert_eq!(main_code("g->f = make();"), ["%1 = call make ()", "g->f = %1"]);
    assert_eq!(main_code("(x = y)->f = x;"), ["%1 = x", "x = y", "y->f = %1"]);
    // A later `&x` counts too: in a loop it may have run already.
    assert_eq!(
        main_code("make()->f = x; p = &x;"),
        ["%1 = x", "%2 = call make ()", "%2->f = %1", "p = &x"]
    );
}

#[test]
fn the_receiver_comes_first_and_arguments_go_from_the_right() {
    assert_eq!(main_code("g->n(make());"), ["%1 = g", "%2 = call make ()", "call virtual %1 (%2)"]);
    assert_eq!(main_code("two(g, make());"), ["%1 = call make ()", "call two (g, %1)"]);
    assert_eq!(main_code("two(make(), g);"), ["%1 = g", "%2 = call make ()", "call two (%2, %1)"]);
}

#[test]
fn conditions_branch_equal_first() {
    assert_eq!(main_code("if (x) x = y;"), ["test x == null >3 >2", "x = y"]);
    assert_eq!(main_code("if (nullptr == x) x = y;"), ["test x == null >2 >3", "x = y"]);
    assert_eq!(
        main_code("if (x != y || nondet() && !z) x = y; else y = x;"),
        ["test x == y >2 >4", "skip >3 >5", "test z == null >4 >5", "x = y >6", "y = x"]
    );
}

#[test]
fn loops_and_jumps() {
    assert_eq!(
        main_code("for (x = y; x; x = x->f) { if (nondet()) continue; break; }"),
        ["x = y", "test x == null >5 >3", "skip >4 >5", "x = x->f >2"]
    );
    assert_eq!(main_code("do x = y; while (nondet());"), ["skip", "x = y", "skip >1 >4"]);
    assert_eq!(main_code("while (true) {}"), ["skip >1"]);
    assert_eq!(main_code("goto l; x = y; l: return 0; y = x;"), ["x = y", "skip >4", "y = x"]);
}

#[test]
fn an_object_that_is_declared_again_starts_null_again() {
    assert_eq!(
        main_code("while (nondet()) { Y b; }"),
        ["skip >2 >4", "b.f = null", "b.g = null >1"]
    );
    assert_eq!(main_code("l: Y b; goto l;"), ["skip", "b.f = null", "b.g = null >1"]);
}

#[test]
fn a_parameter_whose_address_is_taken_is_copied() {
    let program = program("void f(X *x, X *y) { X **p = &x; } int main() {}");
    assert_eq!(code(&program, "f"), ["x = %1", "p = &x"]);
}

#[test]
fn names_are_found_in_locals_then_members_then_globals() {
    let program = program(
        "X *f; struct Z : X { void k() { f = ::f; { X *f = this; g = f; } g = f; } }; int main() {}",
    );
    assert_eq!(
        code(&program, "Z::k"),
        ["this->f = f", "f = this", "this->g = f", "this->g = this->f"]
    );
}

#[test]
fn qualified_calls_and_calls_on_named_objects_are_direct() {
    assert_eq!(
        main_code("x->X::m(); a.m(); (*x).m();"),
        ["call X::m (x)", "%1 = &a", "call X::m (%1)", "call virtual x ()"]
    );
}

#[test]
fn a_table_has_each_concrete_class_below_the_static_one() {
    let program = program(
        "struct Hides : Y { void m(X *) {} }; struct Again : Hides { void m() {} };
         struct Abstract : Y { void m() = 0; }; struct Leaf : Abstract { void m() {} };
         int main() { Y *y; y->m(); }",
    );
    assert_eq!(tables(&program), ["Y:Y::m Hides:Y::m Again:Again::m Leaf:Leaf::m"]);
}

#[test]
fn a_field_name_has_one_offset_unless_it_hides_another() {
    let program = program("struct A { X *g; }; struct B : X { X *f; }; struct C {}; int main() {}");
    assert_eq!(program.field_names, ["", "f", "g", "B::f"]);
    let words: Vec<_> = program.classes.values().map(|class| class.layout.words).collect();
    assert_eq!(words, [3, 3, 3, 4, 1]);
}

#[test]
fn candidates_are_the_functions_of_that_type_whose_address_is_taken() {
    let program = program(
        "void a() {} void b() {} void called() {} void other(X *) {}
         int main() { void (*f)() = b, (*h)(X *) = other; f = &a; f = b; called(); (*f)(); }",
    );
    let candidates = program.nodes.values().find_map(|node| match &node.statement {
        Statement::Call(call) => match call.callee {
            Callee::Pointer { candidates, .. } => Some(&program.candidates[candidates]),
            _ => None,
        },
        _ => None,
    });
    let names: Vec<_> = candidates.unwrap().iter().map(|&id| &program.functions[id].name).collect();
    assert_eq!(names, ["a", "b"]);
}

#[test]
fn constant_initialisers_run_before_the_others() {
    let program = program("X o, *a = new Y, *b = &o, *c = nullptr; int main() {}");
    assert_eq!(code(&program, "<start>"), ["b = &o", "a = new Y", "skip", "call main ()"]);
    assert!(program.functions[program.entries[0]].synthetic);
}

#[test]
fn a_virtual_call_in_an_initialiser_is_not_hidden_from_answers() {
    let program = program("X *a = (new Y)->n(0); int main() {}");
    assert!(!program.functions[program.entries[0]].synthetic);
}

#[test]
fn null_initialisers_need_no_start_function() {
    let program = program("X *a = nullptr; int main() {}");
    assert_eq!(program.functions[program.entries[0]].name, "main");
}

#[test]
fn markers_only_evaluate_their_arguments() {
    let program = program("void NOALIAS(void *, void *); int main() { X *x; NOALIAS(x, x->f); }");
    assert_eq!(code(&program, "main"), ["%1 = x->f", "skip"]);
}

#[test]
fn a_call_is_placed_at_the_name_of_its_method() {
    let program = program("int main() {\n  X *t;\n  t\n  ->m();\n}");
    let call = program.nodes.values().find(|node| matches!(node.statement, Statement::Call(_)));
    assert_eq!(call.unwrap().span.map(|span| (span.line, span.column)), Some((5, 5)));
}

#[test]
fn files_link_by_name() {
    let class = "struct X { virtual void m(); };";
    let link = |second: &str, entries: &[&str]| {
        let first = format!("{class} extern X *g; void f(); int main() {{ f(); g->m(); }}");
        let files = [("a.cpp", &*first), ("b.cpp", second)];
        read_all(&files.map(|(name, text)| Source::new(name, text.as_bytes()).unwrap()), entries)
    };
    let second = format!("{class} X *g; void X::m() {{}} void f() {{ g = new X; }}");
    let program = link(&second, &["f", "X::m"]).unwrap();
    assert_eq!(tables(&program), ["X:X::m"]);
    assert_eq!(code(&program, "main"), ["call f ()", "call virtual g ()"]);
    let entries = program.entries.iter().map(|&id| &program.functions[id]);
    let entries: Vec<_> =
        entries.map(|f| (&*f.name, &*program.files[f.span.unwrap().file])).collect();
    assert_eq!(entries, [("X::m", "b.cpp"), ("f", "b.cpp")]);

    assert_eq!(link(&second, &["h"]).unwrap_err().cause(), Cause::UnknownName);
    let error = link("struct X {};", &[]).unwrap_err();
    assert_eq!((error.file(), error.message()), ("b.cpp", "another file defines `X` differently"));
    let undeclared = link(&format!("{class} void X::m() {{}} void f() {{ g = 0; }} X *g;"), &[]);
    assert_eq!(undeclared.unwrap_err().message(), "unknown name `g`");
}

#[test]
fn a_built_tree_needs_no_order_and_is_checked() {
    let function = |name: &str, callee: &str| Function {
        name: name.to_owned(),
        body: vec![Expression::name(callee).call(Vec::new()).into()],
        ..Function::default()
    };
    let mut unit =
        Unit { functions: vec![function("main", "f"), function("f", "f")], ..Unit::default() };
    assert_eq!(code(&syntax::lower(&unit, Language::Cpp).unwrap(), "main"), ["call f ()"]);
    accept("t.cpp", &syntax::print(&unit, Language::Cpp).unwrap());
    unit.functions[1].result = Type::class("Gone").pointer();
    assert_eq!(
        syntax::lower(&unit, Language::Cpp).unwrap_err().to_string(),
        "error: unknown class `Gone`"
    );
}
