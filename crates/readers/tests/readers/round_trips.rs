//! Printing and reading again gives the same tree and the same program.

use alias_oracle_model::{Source, listing};
use alias_oracle_readers::syntax::{self, Language};
use pretty_assertions::assert_eq;

use crate::{TOUR_CPP, TOUR_JAVA, TOUR_TAC, accept, reprint, without_spans};

#[test]
fn cpp_keeps_its_tree_and_its_program() {
    let printed = reprint("t.cpp", TOUR_CPP, Language::Cpp).unwrap();
    let tree = |text: &str| syntax::parse(&Source::new("t.cpp", text.as_bytes()).unwrap()).unwrap();
    assert_eq!(tree(&printed), tree(TOUR_CPP));
    assert_eq!(without_spans(accept("t.cpp", &printed)), without_spans(accept("t.cpp", TOUR_CPP)));
}

#[test]
fn printed_java_prints_as_itself() {
    let printed = reprint("T.java", TOUR_JAVA, Language::Java).unwrap();
    accept("T.java", &printed);
    assert_eq!(reprint("T.java", &printed, Language::Java).unwrap(), printed);
}

#[test]
fn a_listing_keeps_its_program() {
    for (name, text) in [("t.cpp", TOUR_CPP), ("T.java", TOUR_JAVA), ("t.tac", TOUR_TAC)] {
        let program = accept(name, text);
        assert_eq!(without_spans(accept("t.tac", &listing(&program))), without_spans(program));
    }
}

#[test]
fn cpp_is_printed_with_only_the_declarations_that_it_needs() {
    let text = "\
bool nondet();
struct B;
struct A { B *b = nullptr; virtual void m() {} };
struct B : A { void m() override; };

void later();

void B::m() {
  later();
}

void later() {
  A *a = new B();
  while (nondet()) {
    a->m();
  }
}

int main() {
  later();
  return 0;
}
";
    assert_eq!(reprint("t.cpp", text, Language::Cpp).unwrap(), text);
}
