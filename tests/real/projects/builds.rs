//! The projects in `builds/`, each of which is another program than its sources suggest, and random
//! ones. The truth is what the built program does.

use std::process::Command;

use pretty_assertions::assert_eq;
use serde_json::json;

use super::Folder;
use crate::finish;

fn copy_of(case: &str) -> Folder {
    let folder = Folder::new();
    let sources = format!("{}/tests/real/builds/{case}/.", env!("CARGO_MANIFEST_DIR"));
    folder.tool("cp", &["-R", &sources, "."]);
    folder
}

fn built_by_cmake(case: &str, options: &str) -> Folder {
    let folder = copy_of(case);
    let quick = "-DCMAKE_C_COMPILER_FORCED=ON -DCMAKE_CXX_COMPILER_FORCED=ON";
    folder.shell(&format!("cmake -Bbuild -GNinja {quick} {options}; cmake --build build"));
    folder
}

#[test]
#[ignore = "needs clang, cmake and ninja"]
fn the_answer_is_the_function_that_the_program_prints() {
    let multiple = "'-GNinja Multi-Config' -DCMAKE_DEFAULT_BUILD_TYPE=Release";
    // The last column is for a target that only a condition or an initialiser rules out.
    for (case, options, also) in [
        ("common-symbol", "", "fallback "),
        ("gcc-version-test", "-DCMAKE_C_COMPILER=gcc", ""),
        ("multi-config-default", multiple, ""),
        ("multiple-definitions", "", ""),
        ("optimise-for-size", "-DCMAKE_BUILD_TYPE=MinSizeRel", ""),
        ("shared-before-static", "", "fallback "),
        ("versioned-library", "", ""),
        ("wrap-in-c-flags", "-DCMAKE_C_FLAGS=-Wl,--wrap=pick", ""),
    ] {
        let folder = built_by_cmake(case, options);
        let ran = folder.shell(if options == multiple { "build/Release/app" } else { "build/app" });
        assert_eq!(folder.analyze(&["build"]).0, format!("{also}{}", ran.trim()), "{case}");
    }
}

/// These exit with 0 only if they have called the function.
#[test]
#[ignore = "needs clang, cmake and ninja"]
fn the_answer_is_the_function_that_makes_the_program_succeed() {
    for (case, expected) in [
        ("archive-order", "ticking"),
        ("hidden-twins", "app_error"),
        ("protected-function", "fast"),
        ("versioned-symbols", "current"),
        ("weak-before-shared", "generic"),
    ] {
        let folder = built_by_cmake(case, "");
        folder.shell("build/app");
        assert_eq!(folder.analyze(&["build"]).0, expected, "{case}");
        finish(&mut folder.command(&["observe", "build"]), 0);
    }
}

#[test]
#[ignore = "needs clang and meson"]
fn objects_that_are_joined_before_they_are_archived_come_together() {
    let folder = copy_of("meson-prelink");
    assert_eq!(folder.shell("meson setup build >log; ninja -C build >log; build/app"), "plugged\n");
    assert_eq!(folder.analyze(&["build", "--target", "app"]).0, "fallback plugged");
}

#[test]
#[ignore = "needs clang and bear"]
fn each_command_keeps_its_launcher_environment_and_macros() {
    let twice =
        ["cc -DBITS=8 -o 8.o -c codec.c", "cc -DBITS=16 -o 16.o -c codec.c", "cc -c start.c"];
    for (case, commands, ran, expected) in [
        ("compiled-twice", &twice[..], "wide\n", "fallback narrow wide"),
        ("cpath-in-command", &["env CPATH=extra cc -c core.c"], "tuned\n", "tuned"),
        ("other-launcher", &["nice g++ -c core.c"], "tuned\n", "tuned"),
    ] {
        let (folder, commands) = (copy_of(case), [&["cc -c main.c"], commands].concat());
        let entry = |line: &&str| json!({"directory": ".", "file": line.rsplit(' ').next(), "command": line});
        folder
            .write("database.json", json!(Vec::from_iter(commands.iter().map(entry))).to_string());
        let build = commands.join("; ");
        assert_eq!(
            folder.shell(&format!("bear intercept -- sh -ec '{build}; cc *.o'; ./a.out")),
            ran
        );
        for input in ["database.json", "events.json"] {
            assert_eq!(folder.analyze(&[input]).0, expected, "{case} {input}");
        }
    }
}

#[test]
#[ignore = "needs clang"]
fn what_only_gcc_compiles_is_refused_with_the_way_to_configure_clang() {
    let folder = Folder::new();
    folder.write("main.c", "int main(void) {\n#ifndef __clang__\nvoid nested(void) {}\n#endif\n}");
    let entry = json!({"directory": ".", "file": "main.c", "command": "gcc -c main.c"});
    folder.write("compile_commands.json", json!([entry]).to_string());
    let message = folder.refusal(&["."]);
    assert!(message.contains("main.c:3") && message.contains("CC=clang-"), "{message}");
}

#[test]
#[ignore = "needs clang, lld, cmake, meson and bear"]
fn random_projects_get_the_answers_that_they_print() {
    let mut command = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/tools/random-builds"));
    let (printed, _) = finish(command.args([env!("CARGO_BIN_EXE_alias-oracle"), "--count=25"]), 0);
    assert!(printed.contains("are right"), "{printed}");
}

#[test]
#[ignore = "needs clang and bear"]
fn a_library_is_followed_through_copies_scripts_and_search_paths() {
    let folder = copy_of("shared-before-static");
    folder.write("inputs.ld", "INPUT(start.o plug.o)");
    folder.write("inputs", "start.o plug.o");
    folder.write("libsearched.so", "INPUT(start.o plug.o)");
    folder.write(
        "make.sh",
        "cc -c start.c plug.c main.c
        ar rc libcore.a start.o plug.o; mkdir lib; cp libcore.a lib
        whole='-Wl,--whole-archive -lcore -Wl,--no-whole-archive'
        cc -o copied main.o -Llib $whole
        LIBRARY_PATH=lib cc -o found main.o $whole
        cc -o scripted main.o inputs.ld
        cc -o listed main.o -Wl,@inputs
        (cd lib; ar x ../libcore.a); cc -o unpacked main.o lib/*.o
        cc -o searched main.o -L. -lsearched
        cc -c plug.c -o again.o; cc -o reused main.o start.o again.o; cc -c start.c -o again.o",
    );
    folder.shell("bear intercept -- sh -e make.sh");
    for target in ["copied", "found", "scripted", "listed", "unpacked"] {
        assert_eq!(folder.shell(&format!("./{target}")), "plugged\n");
        assert_eq!(folder.analyze(&[".", "--target", target]).0, "fallback plugged", "{target}");
    }
    assert!(folder.refusal(&[".", "--target=searched"]).contains("start.o: the linker finds it"));
    assert!(folder.refusal(&[".", "--target=reused"]).contains("again.o: the build uses it"));
}

#[test]
#[ignore = "needs clang and bear"]
fn code_that_only_the_link_shows_may_use_the_programs_symbols() {
    let folder = Folder::new();
    let start = "#include <stdio.h>\nvoid fallback(void) {}\nvoid (*hook)(void) = fallback;";
    let plugged = "void plugged(void) { fputs(\"plugged\\n\", stdout); }";
    let sets = "{ hook = plugged; return 0; }";
    folder.write("main.c", format!("{start}\n{plugged}\nint main(void) {{ hook(); }}"));
    let outside = "extern void (*hook)(void); void plugged(void); __attribute__((constructor))";
    folder.write("outside.c", format!("{outside} static int set(void) {sets}"));
    // GCC turns this `printf` into `puts`.
    let main = "int main(void) { printf(\"a\\n\"); hook(); }";
    folder.write(
        "wrapped.c",
        format!("{start}\n{plugged}\nint __wrap_puts(char *text) {sets}\n{main}"),
    );
    folder.shell("cc -c outside.c; ar rc liboutside.a outside.o");
    folder.write(
        "make.sh",
        "cc -o started main.c -Wl,--whole-archive liboutside.a -Wl,--no-whole-archive
        gcc -o wrapped wrapped.c -Wl,--wrap=puts",
    );
    folder.shell("bear intercept -- sh -e make.sh");
    for target in ["started", "wrapped"] {
        assert_eq!(folder.shell(&format!("./{target}")), "plugged\n");
        let (targets, notes) = folder.analyze(&[".", "--target", target]);
        assert!(targets.contains("plugged"), "{target}: {targets}");
        assert!(notes.contains("that its sources do not show"), "{target}: {notes}");
    }
}

#[test]
#[ignore = "needs clang and bear"]
fn a_header_that_the_build_changes_after_using_it_is_refused() {
    let folder = Folder::new();
    folder.write(
        "main.c",
        "void one(void) {} void two(void) {} extern void (*f)(void); int main(void) { f(); }",
    );
    folder.write("choice.c", "void one(void), two(void), (*f)(void) =\n#include \"conf.h\"\n;");
    let record = |last: &str| {
        let build =
            format!("echo one >conf.h; cc -c choice.c; echo {last} >conf.h; cc main.c choice.o");
        folder.shell(&format!("bear intercept -- sh -ec '{build}'"));
    };
    record("one");
    assert_eq!(folder.analyze(&["."]).0, "one");
    record("two");
    assert!(folder.refusal(&["."]).contains("conf.h again"));
}

#[test]
#[ignore = "needs clang and bear"]
fn a_process_that_is_recorded_before_its_parent_is_still_the_drivers() {
    let folder = Folder::new();
    folder.write("main.c", "void one(void) {} void (*f)(void) = one; int main(void) { f(); }");
    folder.shell("bear intercept --output ordered -- sh -ec 'gcc main.c; true'");
    let record = folder.shell("cat ordered");
    let (starts, ends): (Vec<_>, Vec<_>) =
        record.lines().partition(|it| it.contains("\"started\""));
    folder.write("events.json", Vec::from_iter(starts.into_iter().rev().chain(ends)).join("\n"));
    assert_eq!(folder.analyze(&["events.json"]).0, "one");
}

#[test]
#[ignore = "needs clang"]
fn a_hidden_twin_is_refused_where_there_is_no_link() {
    let folder = copy_of("hidden-twins");
    let entry = |file, flags| json!({"directory": ".", "file": file, "command": format!("g++ {flags} -c {file}")});
    let database = |flags| json!([entry("main.cpp", ""), entry("audio.cpp", flags)]).to_string();
    folder.write("compile_commands.json", database("-fPIC -fvisibility=hidden"));
    assert!(folder.refusal(&["."]).contains("the variable `current_handler`"));
    folder.write("compile_commands.json", database("-fPIC"));
    assert_eq!(folder.analyze(&["."]).0, "audio_error");
}

#[test]
#[ignore = "needs clang"]
fn the_compilers_macros_count_in_code_and_in_the_arguments_of_macros() {
    let folder = Folder::new();
    folder.write(
        "main.c",
        r#"#include <stdio.h>
        static void first(void) { printf("first "); }
        static void second(void) { printf("second"); }
        #define ONLY(x) x
        int main(void) {
          void (*f)(void) = __GNUC_PREREQ(5, 0) ? first : second;
          f();
          f = ONLY(
        #ifdef __clang__
            first
        #else
            second
        #endif
          );
          f();
        }"#,
    );
    folder.write(
        "compile_commands.json",
        r#"[{"directory": ".", "file": "main.c", "command": "gcc -c main.c"}]"#,
    );
    assert_eq!(folder.analyze(&["."]).0, folder.shell("gcc main.c; ./a.out"));
}
