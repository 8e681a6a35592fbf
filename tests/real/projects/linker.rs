//! A program has what its linker takes for other reasons than a use in its own files. Each
//! expected answer is what the program prints when its own build has linked it.

use std::process::Command;

use pretty_assertions::assert_eq;

use super::Folder;
use crate::finish;

const CMAKE: &str = r#"cmake_minimum_required(VERSION 3.20)
project(p CXX)
set(CMAKE_CXX_STANDARD 17)
add_library(runner STATIC main.cpp)
add_library(archive STATIC make.cpp registers.cpp wrapper.cpp)
add_library(extra STATIC registers.cpp)
add_library(shared SHARED asks.cpp)
link_directories(${CMAKE_BINARY_DIR})
function(program name source)
  add_executable(${name} ${source})
  target_link_libraries(${name} ${ARGN})
  add_dependencies(${name} archive)
endfunction()
program(archived-main empty.cpp runner archive)
program(undefined main.cpp -Wl,-u,registered archive)
program(by-file main.cpp -l:libarchive.a)
program(wrapped main.cpp -Wl,--wrap=make archive)
program(wrapped-here "main.cpp;wrapper.cpp;make.cpp" -Wl,--wrap=make,--wrap=again)
program(wrapped-together together.cpp -Wl,--wrap=make archive)
program(asked asker.cpp shared archive)
program(popped "main.cpp;make.cpp" -Wl,--push-state,--whole-archive -Wl,--pop-state extra)
program(started main.cpp -Wl,-init,make archive)
"#;

const HEADER: &str = r#"#pragma once
extern "C" int puts(const char *);
struct A { virtual void f() { puts("A::f"); } };
struct B : A { void f() override { puts("B::f"); } };
struct C : A { void f() override { puts("C::f"); } };
inline A *hook;
extern "C" { A *make(); A *__real_make(); A *ask(); }
"#;

#[test]
#[ignore = "needs clang and cmake"]
fn the_linkers_flags_and_start_up_code_decide_what_is_called() {
    let folder = Folder::new();
    folder.write("CMakeLists.txt", CMAKE);
    folder.write("classes.h", HEADER);
    let main = "int main() { make()->f();\n if (hook) hook->f(); }";
    let wrapper = "extern \"C\" A *__wrap_make() { hook = __real_make(); return new A; }";
    for (name, code) in [
        ("empty.cpp", ""),
        ("main.cpp", main),
        ("make.cpp", "A *make() { return new B; }"),
        ("registers.cpp", "bool registered = (hook = new C);"),
        ("wrapper.cpp", wrapper),
        ("together.cpp", &format!("{wrapper}\n{main}")),
        ("asks.cpp", "A *ask() { return make(); }"),
        ("asker.cpp", "int main() { ask()->f(); }"),
    ] {
        folder.write(name, format!("#include \"classes.h\"\n{code}\n"));
    }
    folder.tool("cmake", &["-S.", "-Bbuild", "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON"]);
    folder.tool("cmake", &["--build", "build"]);
    for (target, expected) in [
        ("archived-main", "B::f"),
        ("undefined", "B::f C::f"),
        ("by-file", "B::f"),
        ("wrapped", "A::f B::f"),
        ("wrapped-here", "A::f B::f"),
        ("wrapped-together", "A::f B::f"),
        ("asked", "B::f"),
        ("popped", "B::f"),
    ] {
        let printed = finish(&mut Command::new(folder.path("build").join(target)), 0).0;
        assert_eq!(Vec::from_iter(printed.lines()).join(" "), expected, "{target}");
        let answer = folder.analyze(&["build", "--target", target]);
        assert_eq!(answer, (expected.to_owned(), String::new()), "{target}");
    }
    let notes = folder.analyze(&["build", "--target", "started"]).1;
    assert!(notes.contains("did not follow flags of the linker: -init make"), "{notes}");
}
