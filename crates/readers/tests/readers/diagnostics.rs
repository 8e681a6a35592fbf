//! What an error says, and that no damage to a file gets anything but an error.

use alias_oracle_model::Cause;
use alias_oracle_readers::read;
use pretty_assertions::assert_eq;

use crate::{CLASSES, TOUR_CPP, TOUR_JAVA, TOUR_TAC, accept, reject};

#[test]
fn it_shows_the_place_the_line_and_the_construct() {
    let error = reject("a.cpp", &format!("{CLASSES}int main() {{\n  X *x;\n  delete x;\n}}"));
    assert_eq!((error.file(), error.line(), error.column()), ("a.cpp", 4, 3));
    let expected = "\
error: this use of `delete` is outside the small language
  ┌─ a.cpp:4:3
  │
4 │   delete x;
  │   ^^^^^^";
    assert_eq!(error.to_string(), expected);
    assert!(error.render(true).contains("\u{1b}["));
}

#[test]
fn messages_name_the_cause() {
    for (text, cause, message) in [
        ("int main() { X *x; Y *y = x; }", Cause::Type, "cannot convert `X *` to `Y *`"),
        ("int main() { x = 0; }", Cause::UnknownName, "unknown name `x`"),
        ("int main() { X x; x.h(); }", Cause::UnknownName, "`X` has no member `h`"),
        ("int main() { return; }", Cause::Type, "`main` returns a number"),
        ("void main() {}", Cause::Type, "`main` must return `int`"),
        ("", Cause::UnknownName, "the program defines no function `main` to start from"),
        ("int main() {", Cause::Syntax, "expected `}`, but the file ends; is it truncated?"),
        ("/* int main() {}", Cause::Syntax, "the file ends inside this comment"),
        (
            "#include <vector>",
            Cause::OutsideSubset,
            "the directive `#include <vector>` is outside the small language",
        ),
        (
            "struct Z : X, Y {};",
            Cause::OutsideSubset,
            "multiple inheritance is outside the small language",
        ),
    ] {
        let error = reject("t.cpp", &format!("{CLASSES}{text}"));
        assert_eq!((error.cause(), error.message()), (cause, message));
    }
}

#[test]
fn a_name_that_a_header_or_main_may_declare_is_no_definite_error() {
    for text in
        ["#include <cstdlib>\nint main() { abort(); }", "int main(int c, char *v[]) { if (c) {} }"]
    {
        assert_eq!(reject("t.cpp", text).cause(), Cause::OutsideSubset);
    }
    accept("t.cpp", "#include <cstddef>\nint main(int argc, char **argv) { return 1; }");
}

#[test]
fn escapes_that_move_the_end_of_a_comment_are_honoured_or_refused() {
    accept("t.cpp", "int main() { // \\\n rubbish\n}");
    assert_eq!(
        reject("t.cpp", "int main() { /* *\\\n/ f(); /* */ }").cause(),
        Cause::OutsideSubset
    );
    assert_eq!(reject("T.java", "class T { // \\u000a T t;\n}").cause(), Cause::OutsideSubset);
}

#[test]
fn a_huge_line_is_clipped_and_control_characters_are_escaped() {
    let (blanks, name) = (" ".repeat(100_000), "x".repeat(100_000));
    let error =
        reject("\u{1b}.cpp", &format!("int main() {{{blanks}/*\u{1b}[2J\u{202e}*/ {name}; }}"));
    let shown = error.to_string();
    assert_eq!(error.column(), 100_023);
    assert!(shown.len() < 1000 && shown.contains(r"/*\u{1b}[2J\u{202e}*/ xxx"), "{shown}");
    assert!(!shown.contains(['\u{1b}', '\u{202e}']));
}

#[test]
fn a_file_that_is_cut_anywhere_is_an_error() {
    for (name, text) in [("t.cpp", TOUR_CPP), ("T.java", TOUR_JAVA), ("t.tac", TOUR_TAC)] {
        for end in 0..text.trim_end().len() {
            let error = reject(name, &text[..end]);
            // A cut token may look like another, and whole declarations are valid by themselves.
            let is_whole =
                ["#include", ";", "}"].iter().any(|last| text[..end].trim_end().ends_with(last));
            if text[end..].starts_with([' ', '\n']) && !is_whole {
                assert_ne!(error.cause(), Cause::OutsideSubset, "{error}");
            }
        }
    }
}

#[test]
fn no_edit_of_a_file_panics() {
    let mut random = fastrand::Rng::with_seed(1);
    for (name, text) in [("t.cpp", TOUR_CPP), ("T.java", TOUR_JAVA), ("t.tac", TOUR_TAC)] {
        let pieces: Vec<_> = text.split_inclusive(|c: char| !c.is_alphanumeric()).collect();
        let mut accepted = 0;
        for _ in 0..3000 {
            let mut edited = pieces.clone();
            for _ in 0..random.usize(1..3) {
                let piece = random.choice(&pieces).filter(|_| random.u8(..4) > 0);
                edited[random.usize(..pieces.len())] = piece.unwrap_or(&"");
            }
            match read(name, edited.concat().as_bytes()) {
                Ok(_) => accepted += 1,
                Err(error) => assert!(error.to_string().contains(name), "{error}"),
            }
        }
        assert!((1..3000).contains(&accepted), "{name}: {accepted}");
    }
}
