//! A program has just what its linker would take, however the build describes that.

use pretty_assertions::assert_eq;
use serde_json::json;

use super::{CLASSES, Folder};

const CMAKE: &str = r#"cmake_minimum_required(VERSION 3.20)
project(p CXX)
add_library(archive STATIC hook.cpp make.cpp registers.cpp)
target_compile_definitions(archive PRIVATE MADE=B)
target_precompile_headers(archive PRIVATE classes.h)
add_library(other STATIC hook.cpp make.cpp)
add_library(shared SHARED hook.cpp make.cpp registers.cpp)
add_library(objects OBJECT registers.cpp)
target_compile_definitions(shared PRIVATE MADE=B)
target_compile_definitions(other PRIVATE MADE=A)
add_subdirectory(apps)
"#;

const APPS: &str = "foreach(name members second whole dynamic with-objects)
  add_executable(${name} ../main.cpp)
endforeach()
add_executable(broken ../broken.cpp)
target_link_libraries(members archive)
target_link_libraries(second other archive)
target_link_libraries(whole -Wl,--whole-archive archive -Wl,--no-whole-archive)
target_link_libraries(dynamic shared)
target_link_libraries(with-objects objects other)
";

/// `main` calls `f` on what `make` gives, and on a `C` if the file that registers one is linked.
fn sources() -> Folder {
    let folder = Folder::new();
    folder.write("classes.h", format!("#pragma once\n{CLASSES}A *make(); extern A *hook;"));
    for (name, code) in [
        ("hook.cpp", "A *hook;"),
        ("make.cpp", "A *make() { return new MADE; }"),
        ("registers.cpp", "static bool registered = (hook = new C);"),
        ("main.cpp", "int main() { make()->f();\n if (hook) hook->f(); }"),
        ("broken.cpp", "it does not compile"),
    ] {
        folder.write(name, format!("#include \"classes.h\"\n{code}\n"));
    }
    folder
}

#[test]
#[ignore = "needs clang, cmake and ninja"]
fn each_cmake_generator_gives_each_program_what_it_links() {
    let folder = sources();
    folder.write("CMakeLists.txt", CMAKE);
    folder.write("apps/CMakeLists.txt", APPS);
    let expected = [
        ("members", "B::f"),
        ("second", "A::f"),
        ("whole", "B::f C::f"),
        ("dynamic", "B::f C::f"),
        ("with-objects", "A::f C::f"),
    ];
    let check = |build: &str| {
        let listing = "6 programs; choose one with --target:\n  broken\n  dynamic\n  members\n";
        assert!(folder.refusal(&[build]).contains(listing), "{build}");
        assert!(folder.refusal(&[build, "--target", "absent"]).contains("no target absent"));
        for (target, answer) in expected {
            assert_eq!(folder.analyze(&[build, "--target", target]).0, answer, "{build} {target}");
        }
    };
    for (build, generator) in [("make", "Unix Makefiles"), ("ninja", "Ninja")] {
        let responses = ["INCLUDES", "OBJECTS", "LIBRARIES"]
            .map(|kind| format!("-DCMAKE_CXX_USE_RESPONSE_FILE_FOR_{kind}=ON"));
        let mut arguments = vec!["-S.", "-B", build, "-G", generator];
        arguments.extend(responses.iter().map(String::as_str).filter(|_| build == "make"));
        folder.tool("cmake", &arguments);
        check(build);
        assert_eq!(folder.analyze(&[build, "--target", "archive"]).0, "");
        folder.tool("cmake", &["-DCMAKE_EXPORT_COMPILE_COMMANDS=ON", build]);
        let database = format!("{build}/compile_commands.json");
        assert_eq!(folder.analyze(&[&database, "--target", "second"]).0, "A::f");
        assert_eq!(folder.analyze(&[build, "registers.cpp", "--target", "second"]).0, "A::f C::f");
    }
}

#[test]
#[ignore = "needs clang"]
fn a_bare_database_gives_every_program_that_it_could_be() {
    let folder = sources();
    folder.write(
        "own.cpp",
        "#include \"classes.h\"\nint main() { (new C)->A::f(); A *a = new C; a->f(); }",
    );
    folder.write("start.S", "");
    let database = |files: &[&str]| {
        let entry = |file: &&str| json!({"directory": ".", "file": file, "command": format!("c++ -DMADE=B -c {file}")});
        folder.write(
            "compile_commands.json",
            json!(Vec::from_iter(files.iter().map(entry))).to_string(),
        );
    };
    let files =
        ["hook.cpp", "make.cpp", "registers.cpp", "main.cpp", "start.S", "own.cpp", "broken.cpp"];
    database(&files[..5]);
    let (answer, notes) = folder.analyze(&["."]);
    assert!(answer == "B::f C::f" && notes.contains("start.S"), "{answer} {notes}");

    database(&files[..6]);
    assert!(
        folder.refusal(&["."]).contains("2 programs; choose one with --target:\n  main\n  own")
    );
    assert_eq!(folder.analyze(&[".", "--target", "own"]).0, "C::f");
    assert_eq!(folder.analyze(&[".", "--target", "main"]).0, "B::f C::f");
    assert_eq!(folder.analyze(&[".", "registers.cpp", "--target", "main"]).0, "B::f C::f");

    database(&files);
    assert!(folder.refusal(&["."]).contains("broken.cpp"));
    assert!(folder.analyze(&[".", "--target", "own"]).1.contains("broken.cpp"));

    folder.write("other.cpp", "#include \"classes.h\"\nA *make() { return new A; }");
    database(&["hook.cpp", "make.cpp", "other.cpp", "main.cpp"]);
    let (answer, notes) = folder.analyze(&["."]);
    assert!(
        answer.starts_with("A::f B::f") && notes.contains("each definition of make"),
        "{answer} {notes}"
    );

    folder.write("set.cpp", "#include \"classes.h\"\nC c; A *hook = &c;");
    database(&["hook.cpp", "make.cpp", "set.cpp", "main.cpp"]);
    let message = folder.refusal(&["."]);
    assert!(message.contains("variable `hook`") && message.contains("bear intercept"), "{message}");
}

#[test]
#[ignore = "needs clang"]
fn a_clash_of_symbols_names_both_files() {
    let folder = Folder::new();
    ["a.c", "b.c"].iter().for_each(|name| folder.write(name, "int main(void) {}"));
    assert!(folder.refusal(&["a.c", "b.c"]).contains("b.c: it does not link: a.c defines `main`"));
}
