//! Deep input is read or refused, and never overflows a stack of 2 MB.

use alias_oracle_model::{Cause, MAX_SOURCE_BYTES, Source};
use alias_oracle_readers::read;
use alias_oracle_readers::syntax::{self, Language};
use pretty_assertions::assert_eq;

use crate::{CLASSES, accept, reject};

/// Each is `before`, `open` many times, `core`, `close` as often, and `after`.
const SHAPES: [[&str; 5]; 16] = [
    ["", "{", "", "}", ""],
    ["", "if (x) ", ";", "", ""],
    ["", "if (x) {} else ", "{}", "", ""],
    ["", "while (x) {", "", "}", ""],
    ["", "do ", ";", " while (x);", ""],
    ["", "for (x = x;;) ", ";", "", ""],
    ["x = ", "(", "x", ")", ";"],
    ["x = x", "->f", "", "", ";"],
    ["x = ", "(", "x", "->f->f)", ";"],
    ["x = ", "*&", "x", "", ";"],
    ["", "x = ", "x", "", ";"],
    ["", "x->n(", "x", ")", ";"],
    ["if (", "!", "x", "", ") {}"],
    ["if (x", " && x", "", "", ") {}"],
    ["X ", "*", "p", "", ";"],
    ["void ", "(*", "p", ")()", ";"],
];

fn on_a_small_stack(test: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new().stack_size(2 << 20).spawn(test).unwrap().join().unwrap();
}

fn nest([before, open, core, close, after]: [&str; 5], depth: usize) -> String {
    let (open, close) = (open.repeat(depth), close.repeat(depth));
    format!("{CLASSES}int main() {{ X *x; {before}{open}{core}{close}{after} }}")
}

#[test]
fn everything_works_up_to_the_limit_of_nesting() {
    on_a_small_stack(|| {
        for shape in SHAPES {
            let depths: Vec<_> = (0..=200).collect();
            let fits = |&depth: &usize| read("t.cpp", nest(shape, depth).as_bytes()).is_ok();
            let too_deep = depths.partition_point(fits);
            assert!(too_deep >= 50, "{shape:?} stops at {too_deep}");
            for depth in [too_deep, 100_000] {
                assert_eq!(reject("t.cpp", &nest(shape, depth)).cause(), Cause::Limit, "{shape:?}");
            }
            let source = Source::new("t.cpp", nest(shape, too_deep - 1).as_bytes()).unwrap();
            let unit = syntax::parse(&source).unwrap();
            assert!(unit.clone() == unit);
            syntax::print(&unit, Language::Cpp).unwrap();
        }
    });
}

#[test]
fn the_deepest_expression_fits_in_the_deepest_statement() {
    on_a_small_stack(|| {
        let chain = format!("x{};", "->f".repeat(99));
        accept("t.cpp", &nest(["", "while (x) {", &chain, "}", ""], 198));
    });
}

#[test]
fn inheritance_and_aliases_are_limited() {
    let chain = |first: &str, link: fn(usize, usize) -> String, length| {
        let links: String = (1..length).map(|index| link(index, index - 1)).collect();
        format!("{first} {links} int main() {{}}")
    };
    let derived = |new, old| format!("struct T{new} : T{old} {{}};");
    accept("t.cpp", &chain("struct T0 {};", derived, 200));
    assert_eq!(reject("t.cpp", &chain("struct T0 {};", derived, 20_000)).cause(), Cause::Limit);
    let doubled = |new, old| format!("using T{new} = T{old} (*)(T{old});");
    assert_eq!(reject("t.cpp", &chain("using T0 = void *;", doubled, 64)).cause(), Cause::Limit);
}

#[test]
fn length_is_not_depth() {
    let labels: String = (0..20_000).map(|index| format!("l{index}: ")).collect();
    let body = "if (x) x = x->f; ".repeat(20_000);
    let program = accept("t.cpp", &format!("{CLASSES}int main() {{ X *x; {labels}{body} }}"));
    assert!(program.nodes.len() > 60_000);
}

#[test]
fn a_file_over_the_size_limit_is_refused() {
    let error = Source::new("t.cpp", &vec![0; MAX_SOURCE_BYTES + 1]).unwrap_err();
    assert_eq!(error.to_string(), "error: t.cpp: the file is over the limit of 256 MiB");
}
