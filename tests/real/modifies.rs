//! `query --modifies` on compiled code, held against what a native run changes.

use std::process::Command;

use pretty_assertions::assert_eq;

use crate::{finish, json, list, write};

const START: &str = r#"#include <stdio.h>
#include <stdlib.h>
#include <string.h>
struct Pair { long left, right; };
int count; char text[16]; struct Pair pair; long *link; int numbers[2] = {2, 1}, compared;
void bump(int *n) { int own = *n; own++; *n = own; }
void tally(void) { count++; }
void (*hook)(void) = tally;
char *(*copy)(char *, const char *) = strcpy;
int by_size(const void *a, const void *b) { compared++; return *(int *)a - *(int *)b; }
void fill(struct Pair *p) { memset(p, 1, sizeof *p); }
long look(struct Pair *p) { return p->left + strlen(text); }
int main(void) { int local = 0, plain = 0; struct Pair *heap = calloc(1, sizeof *heap);
"#;

/// Each changes all that it may write.
const LINES: [&str; 13] = [
    "count = 5;",
    "plain = 1;",
    "bump(&local);",
    "hook();",
    "pair.right = 2;",
    "link = &heap->right;",
    "*link = 3;",
    "strcpy(text, \"one\");",
    "copy(text, \"two\");",
    "qsort(numbers, 2, sizeof(int), by_size);",
    "fill(&pair);",
    "__atomic_fetch_add(&heap->left, 1, __ATOMIC_RELAXED);",
    "look(heap);",
];

/// Each expression with its name in answers.
const WATCHED: [(&str, &str); 9] = [
    ("*heap", "Pair@13"),
    ("compared", "compared"),
    ("count", "count"),
    ("link", "link"),
    ("local", "local"),
    ("numbers", "numbers"),
    ("pair", "pair"),
    ("plain", "plain"),
    ("text", "text"),
];

#[test]
#[ignore = "needs clang"]
fn memory_that_the_program_does_not_own_is_listed_too() {
    let folder = tempfile::tempdir().unwrap();
    let program = "#include <errno.h>\n#include <time.h>\nint main(int n, char **v) { time_t t = 0;
        struct tm *parts = localtime(&t);
        v[0][0] = 'x';
        errno = 0;
        parts->tm_sec = 1;
    }";
    let file = write(folder.path(), "foreign.c", program);
    for line in ["5", "6", "7"] {
        let reply = json(&["query", &file, "--line", line, "--modifies"]);
        assert_eq!(list(&reply["modifies"]).len(), 1, "{reply}");
    }
}

#[test]
#[ignore = "needs clang"]
fn a_line_may_modify_just_what_a_run_changes() {
    let folder = tempfile::tempdir().unwrap();
    let each = |text: &str| {
        let spell = |(index, (value, name)): (usize, &(&str, &str))| {
            text.replace('#', &index.to_string()).replace("VALUE", value).replace("NAME", name)
        };
        String::from_iter(WATCHED.iter().enumerate().map(spell))
    };
    let before = each("char old#[32]; memcpy(old#, &VALUE, sizeof VALUE);");
    let after = each("if (memcmp(old#, &VALUE, sizeof VALUE)) printf(\"NAME \");");
    let watched =
        String::from_iter(LINES.map(|line| format!("{{ {before} {line} {after} puts(\"\"); }}")));
    let (native, built) = (
        write(folder.path(), "native.c", format!("{START}{watched} }}")),
        folder.path().join("built"),
    );
    finish(Command::new("gcc").args([&native, "-o"]).arg(&built), 0);
    let (changed, _) = finish(&mut Command::new(built), 0);

    let file = write(folder.path(), "lines.c", format!("{START}{}\n}}", LINES.join("\n")));
    let first = START.lines().count() + 1;
    let questions =
        String::from_iter((first..first + LINES.len()).map(|line| format!("{line} modifies\n")));
    let replies =
        json(&["query", &file, "--queries", &write(folder.path(), "questions", questions)]);
    let objects = |reply: &serde_json::Value| {
        let cells = list(&reply["modifies"]).iter().map(|cell| cell.as_str().unwrap());
        String::from_iter(cells.map(|cell| format!("{} ", cell.split(['.', '[']).next().unwrap())))
    };
    assert_eq!(
        Vec::from_iter(list(&replies["replies"]).iter().map(objects)),
        Vec::from_iter(changed.lines())
    );
    assert_eq!(replies["replies"][6]["modifies"][0], "Pair@13.right");
    assert_eq!(replies["replies"][8]["library_functions"][0], "strcpy");
}
