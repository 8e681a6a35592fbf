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
program(started "main.cpp;starts.cpp" -Wl,-init,start archive)
program(defined "main.cpp;starts.cpp" -Wl,--defsym=make=another)
program(scripted "main.cpp;starts.cpp" -Wl,../names.ld)
program(wrapped-main "main.cpp;starts.cpp" -Wl,--wrap=main archive)
program(static main.cpp -static -Wl,--wrap=make archive)
program(optimised "main.cpp;make.cpp" -flto)
target_compile_options(optimised PRIVATE -flto -O2)
add_library(hiding SHARED throws.cpp)
target_compile_options(hiding PRIVATE -fvisibility=hidden)
program(catches catches.cpp hiding)
add_library(symbolic SHARED stores.cpp)
target_link_options(symbolic PRIVATE -Wl,-Bsymbolic)
program(twins loads.cpp symbolic)
add_library(storing SHARED stores.cpp)
program(unique loads.cpp storing)
add_custom_command(OUTPUT renamed.o DEPENDS starts.cpp VERBATIM
  COMMAND c++ -std=c++17 -c ${CMAKE_SOURCE_DIR}/starts.cpp -o renamed.o
  COMMAND objcopy --redefine-sym another=make renamed.o)
program(renamed "main.cpp;renamed.o")
"#;

const HEADER: &str = r#"#pragma once
extern "C" int puts(const char *);
struct A { virtual void f() { puts("A::f"); } };
struct B : A { void f() override { puts("B::f"); } };
struct C : A { void f() override { puts("C::f"); } };
inline A *hook;
extern "C" { A *make(); A *__real_make(); A *ask(); }
"#;

const STARTS: &str = r#"extern "C" {
void start() { hook = new C; }
A *another() { return new A; }
__attribute__((weak)) int __real_main();
int __wrap_main() { start(); return __real_main(); }
}"#;

#[test]
#[ignore = "needs clang and cmake"]
fn the_linkers_flags_and_start_up_code_decide_what_is_called() {
    let folder = Folder::new();
    folder.write("CMakeLists.txt", CMAKE);
    folder.write("classes.h", HEADER);
    folder.write("names.ld", "make = another;");
    let main = "int main() { make()->f();\n if (hook) hook->f(); }";
    let wrapper = "extern \"C\" A *__wrap_make() { hook = __real_make(); return new A; }";
    for (name, code) in [
        ("empty.cpp", ""),
        ("main.cpp", main),
        ("make.cpp", "A *make() { return new B; }"),
        ("registers.cpp", "bool registered = (hook = new C);"),
        ("wrapper.cpp", wrapper),
        ("together.cpp", &format!("{wrapper}\n{main}")),
        ("starts.cpp", STARTS),
        ("throws.cpp", "__attribute__((visibility(\"default\"))) void fail() { throw B(); }"),
        (
            "catches.cpp",
            "void fail(); int main() { try { fail(); } catch (A &a) { dynamic_cast<B &>(a).f(); } }",
        ),
        ("stores.cpp", "thread_local A *mine; void store() { hook = new B; mine = new C; }"),
        (
            "loads.cpp",
            "extern thread_local A *mine; void store();\nint main() { hook = new A; store(); hook->f();\n mine->f(); }",
        ),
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
        ("started", "B::f C::f"),
        ("defined", "A::f"),
        ("scripted", "A::f"),
        ("wrapped-main", "B::f C::f"),
        ("static", "A::f B::f"),
        ("optimised", "B::f"),
        ("catches", "B::f"),
        ("twins", "A::f C::f"),
        ("unique", "B::f C::f"),
        ("renamed", "A::f"),
    ] {
        let printed = finish(&mut Command::new(folder.path("build").join(target)), 0).0;
        assert_eq!(Vec::from_iter(printed.lines()).join(" "), expected, "{target}");
        let (answer, notes) = folder.analyze(&["build", "--target", target]);
        assert_eq!(answer, expected, "{target}");
        // Most of these programs leave `hook` null, and test it before the call.
        let mut others =
            notes.lines().filter(|note| !note.starts_with("note: found no target for 1 "));
        assert!(others.next().is_none() || target == "optimised", "{target}: {notes}");
    }
    // The library's own copy of an inline method has its name in answers, but not in the graph.
    let graph = ["analyze", "build", "--target=twins", "--graph=calls", "--format=json"];
    let graph: serde_json::Value =
        serde_json::from_str(&finish(&mut folder.command(&graph), 0).0).unwrap();
    let names = Vec::from_iter(
        crate::list(&graph["functions"]).iter().flat_map(|one| one["name"].as_str()),
    );
    assert_eq!(names.iter().filter(|name| name.starts_with("A::f")).count(), 2, "{names:?}");
    assert_eq!(std::collections::BTreeSet::from_iter(&names).len(), names.len(), "{names:?}");
}

#[test]
#[ignore = "needs clang and bear"]
fn what_outside_libraries_import_is_known_where_there_is_a_link() {
    let folder = Folder::new();
    folder.write(
        "shared.c",
        "void called(void); void replaced(void) {} void f(void) { called(); replaced(); }",
    );
    folder.write("member.c", "void archived(void); void g(void) { archived(); }");
    folder.write(
        "main.c",
        "void f(void), g(void); void called(void) {} void replaced(void) {} void archived(void) {}
        void unasked(void) {} int main(void) { f(); g(); }",
    );
    folder.shell(
        "cc -shared -fPIC -o libshared.so shared.c; cc -c member.c; ar rc member.a member.o
        bear intercept -- cc -rdynamic main.c -L. -lshared member.a",
    );
    let imported = |name| {
        let linked = alias_oracle_toolchain::Build::default().link(&[&folder.path(name)], &|_| {});
        linked.unwrap().imported.map(|symbols| symbols.join(" "))
    };
    assert_eq!(imported("events.json").as_deref(), Some("archived called replaced"));
    assert_eq!(imported("main.c"), None);
}
