//! What the user may let the analysis assume of outside code. A run shows when that is false.

use std::path::Path;
use std::process::Command;

use pretty_assertions::assert_eq;
use serde_json::json as value;

use crate::{alias_oracle, finish, json, list, write};

/// Builds a shared library, which is outside code.
pub(super) fn library(folder: &Path, source: &str) -> String {
    let (source, built) = (write(folder, "library.cpp", source), write(folder, "library.so", ""));
    finish(Command::new("g++").args(["-shared", "-fPIC", &source, "-o", &built]), 0);
    built
}

/// The lines of the file's open virtual calls.
pub(super) fn open_lines(file: &str, arguments: &[&str]) -> Vec<u64> {
    let report = json(&[&["analyze", "--frontend=clang"], arguments].concat());
    let open = list(&report["calls"]).iter().filter(|call| call["open"] == true);
    let own = open.filter(|call| call["file"].as_str().unwrap().ends_with(file));
    own.map(|call| call["line"].as_u64().unwrap()).collect()
}

const SHAPE: &str = "struct Shape { virtual void draw() {} };\n";

#[test]
#[ignore = "needs clang and g++"]
fn a_closed_world_has_no_loaded_code() {
    let scratch = tempfile::tempdir().unwrap();
    let plugin = "struct Loaded : Shape { void draw() override {} };
        extern \"C\" void fill(Shape **shape) { *shape = new Loaded; }";
    let plugin = library(scratch.path(), &format!("{SHAPE}{plugin}"));
    let main = "int main(int count, char **words) { Shape *shape = new Shape;
        if (count > 1) ((void (*)(Shape **))dlsym(dlopen(words[1], RTLD_NOW), \"fill\"))(&shape);
        shape->draw(); }";
    let main = write(scratch.path(), "main.cpp", format!("#include <dlfcn.h>\n{SHAPE}{main}"));

    assert_eq!(open_lines("main.cpp", &[&main]), [5]);
    assert_eq!(open_lines("main.cpp", &[&main, "--closed-world"]), [0; 0]);
    assert_eq!(json(&["analyze", &main, "--closed-world"])["closed_world"], true);
    finish(&mut alias_oracle(&["observe", &main, "--", &plugin]), 0);
    finish(&mut alias_oracle(&["observe", &main, "--closed-world"]), 0);
    finish(&mut alias_oracle(&["observe", &main, "--closed-world", "--", &plugin]), 1);
}

/// The library's header, in a folder that the build calls a system's.
const PARSER: &str = "struct Visitor { virtual void visit() {} };
    struct Source { virtual void read() = 0; };
    struct Printer { virtual void print(); };
    void parse(void *data, Visitor **visitor, Source **source);\n";

const HOLDS_ALL: &str = "#include <parser.h>
struct Shape { virtual void draw() {} };
namespace n { template <class> struct Box { virtual ~Box() {} virtual void open() {} }; }
struct Mine : Visitor { void visit() override {} };
int main() {
    struct { Shape *shape; n::Box<int> *box; Mine *mine; Printer printer; } all{new Shape, new n::Box<int>, new Mine};
    Visitor *visitor = all.mine; Source *source;
    parse(&all, &visitor, &source);
    all.shape->draw();
    all.box->open();
    all.mine->visit();
    visitor->visit();
    source->read();
}";

#[test]
#[ignore = "needs clang and g++"]
fn a_closed_hierarchy_leaves_open_only_the_classes_of_libraries() {
    let scratch = tempfile::tempdir().unwrap();
    let (folder, headers) = (scratch.path(), scratch.path().join("vendor"));
    std::fs::create_dir(&headers).unwrap();
    write(&headers, "parser.h", PARSER);
    write(folder, "main.cpp", HOLDS_ALL);
    let entry = value!({"directory": folder, "file": "main.cpp", "command": "c++ -isystem vendor -c main.cpp"});
    let build = write(folder, "compile_commands.json", value!([entry]).to_string());

    assert_eq!(open_lines("main.cpp", &[&build]), [9, 10, 11, 12, 13]);
    assert_eq!(open_lines("main.cpp", &[&build, "--closed-hierarchy"]), [12, 13]);
    assert_eq!(json(&["analyze", &build, "--closed-hierarchy"])["closed_hierarchy"], true);
    let notes = finish(&mut alias_oracle(&["analyze", &build]), 0).1;
    assert!(notes.contains("--closed-hierarchy"), "{notes}");

    let observe = |more: &str, options: &[&str], status| {
        let source = format!(
            "{PARSER}{SHAPE}struct Theirs : Visitor, Source {{ void visit() {{}} void read() {{}} }};
             void Printer::print() {{}}
             struct Intruder : Shape {{ void draw() override {{}} }};
             void parse(void *data, Visitor **visitor, Source **source) {{
                 *visitor = new Theirs; *source = new Theirs; {more} }}"
        );
        let link = format!("--link={}", library(folder, &source));
        finish(alias_oracle(&["observe", &build, &link]).args(options), status);
    };
    observe("", &["--closed-hierarchy", "--pointers"], 0);
    observe("*(Shape **)data = new Intruder;", &[], 0);
    observe("*(Shape **)data = new Intruder;", &["--closed-hierarchy"], 1);
}

#[test]
#[ignore = "needs clang"]
fn a_class_of_the_program_whose_vtable_is_missing_stays_open_in_a_closed_hierarchy() {
    let scratch = tempfile::tempdir().unwrap();
    let main = "struct Circle : Shape { void draw() override; };
        int main() { Shape *shape = new Circle; shape->draw(); }";
    let main = write(scratch.path(), "main.cpp", format!("{SHAPE}{main}"));
    assert_eq!(open_lines("main.cpp", &[&main, "--closed-hierarchy"]), [3]);
}
