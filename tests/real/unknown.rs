//! What code with no model can and cannot do, held against runs with a real library.

use pretty_assertions::assert_eq;

use crate::outside::{library, open_lines};
use crate::{json, list, write};

/// Both sides have these. `Error::report` calls what the error holds.
const SHARED: &str = "#include <cstdarg>
    #include <exception>
    #include <new>
    using Job = void (*)();
    struct Error { Job job; virtual void report() { job(); } };
    struct Worker { virtual void work() = 0; };\n";

const THROWS: &str =
    "void marked() {} void fail() { Error error; error.job = marked; throw error; }";

/// The library's code, and a program that gets to `marked` only through it.
const ROUTES: [(&str, &str); 8] = [
    (
        "extern \"C\" void guard(Job job) { try { job(); } catch (Error &error) { error.report(); } }",
        "extern \"C\" void guard(Job) noexcept; int main() { guard(fail); }",
    ),
    (
        "extern \"C\" void guard(Worker *w) { try { w->work(); } catch (Error &error) { error.report(); } }",
        "extern \"C\" void guard(Worker *) noexcept; struct Mine : Worker { void work() { fail(); } };
         int main() { guard(new Mine); }",
    ),
    (
        "extern \"C\" void look() { try { throw; } catch (Error &error) { error.report(); } }",
        "extern \"C\" void look() noexcept; int main() { try { fail(); } catch (...) { look(); } }",
    ),
    (
        "void look() noexcept { try { throw; } catch (Error &error) { error.report(); } }",
        "void look() noexcept; void handle() { look(); }
         int main() { try { fail(); } catch (...) { handle(); } }",
    ),
    (
        "extern \"C\" void raise_with(Job *job) { throw job; }",
        "extern \"C\" void raise_with(Job *); Job job = marked; void start() { raise_with(&job); }
         int main() { try { start(); } catch (Job *caught) { (*caught)(); } }",
    ),
    (
        "struct Theirs : Worker { void work() {} };
         extern \"C\" void keep(std::exception_ptr *kept) { *kept = std::make_exception_ptr(Theirs()); }",
        "extern \"C\" void keep(std::exception_ptr *) noexcept; std::exception_ptr kept; Job job = marked;
         void start() { keep(&kept); }
         int main() { start();
             try { std::rethrow_exception(kept); } catch (Worker &caught) { caught.work(); job(); } }",
    ),
    (
        "extern \"C\" void grow() { try { new char[12345]; } catch (Error &error) { error.report(); } }",
        "extern \"C\" void grow() noexcept; extern \"C\" void *malloc(size_t);
         void *operator new[](size_t bytes) { if (bytes == 12345) fail(); return malloc(bytes); }
         int main() { grow(); }",
    ),
    (
        "static void copy(int count, ...) { va_list rest; va_start(rest, count);
             while (count--) va_arg(rest, int);
             Job *to = va_arg(rest, Job *); *to = *va_arg(rest, Job *); }
         extern \"C\" auto copier() { return copy; }",
        "extern \"C\" void (*copier() noexcept)(int, ...);
         int main() { Job to, from = marked; copier()(9, 1, 2, 3, 4, 5, 6, 7, 8, 9, &to, &from); to(); }",
    ),
];

/// The same for programs that export no function. One that does gives unknown code a way in, after
/// which it may throw and catch anyway.
const ROUTES_BY_EXCEPTION_ALONE: [(&str, &str); 3] = [
    (
        "extern \"C\" void look() { try { throw; } catch (Job job) { job(); } }",
        "extern \"C\" void look() noexcept; int main() { try { throw &relay; } catch (...) { look(); } }",
    ),
    (
        "void look() noexcept { try { throw; } catch (Job job) { job(); } }",
        "void look() noexcept; static void handle() noexcept { look(); }
         int main() { try { throw &relay; } catch (...) { handle(); } }",
    ),
    (
        "extern \"C\" void keep(void *kept, int *number) { new (kept) auto(std::make_exception_ptr(number)); }",
        "extern \"C\" void keep(void **, int *) noexcept;
         void rethrow(void **) asm(\"_ZSt17rethrow_exceptionNSt15__exception_ptr13exception_ptrE\");
         static void *kept; static int number; static void start() noexcept { keep(&kept, &number); }
         int main() { start(); try { rethrow(&kept); } catch (int *caught) { *caught = 1; }
             relay(); }",
    ),
];

#[test]
#[ignore = "needs clang and g++"]
fn each_route_through_unknown_code_is_covered() {
    let scratch = tempfile::tempdir().unwrap();
    let exporting = ROUTES.map(|route| (format!("{SHARED}{THROWS}"), route));
    let alone = "using Job = void (*)(); static void marked() {}
        static void relay() { Job job = marked; job(); }";
    let alone = ROUTES_BY_EXCEPTION_ALONE.map(|route| (alone.to_owned(), route));
    for (start, (outside, inside)) in exporting.into_iter().chain(alone) {
        let link = format!("--link={}", library(scratch.path(), &format!("{SHARED}{outside}")));
        let main = write(scratch.path(), "main.cpp", format!("{start}\n{inside}"));
        let run = json(&["observe", "--pointers", &main, &link]);
        assert_eq!(run["exit_status"], 0, "{inside}");
        assert!(list(&run["edges"]).iter().any(|edge| edge["target"] == "marked"), "{inside}");
    }
}

#[test]
#[ignore = "needs clang and g++"]
fn a_literal_comes_back_from_unknown_code() {
    let scratch = tempfile::tempdir().unwrap();
    let link = library(scratch.path(), "const char *rest(const char *text) { return text + 1; }");
    let main = "const char *rest(const char *); int main() { return *rest(\"a0\") - '0'; }";
    let main = write(scratch.path(), "main.cpp", main);
    let run = json(&["observe", &main, "--pointers", &format!("--link={link}")]);
    assert_eq!(run["pointers"]["touches_by_kind"]["literal"], 1);
}

#[test]
#[ignore = "needs clang"]
fn what_unknown_code_is_not_given_stays_closed() {
    let scratch = tempfile::tempdir().unwrap();
    for (unknown, call) in [
        ("extern \"C\" int quiet(const char *) noexcept;", "quiet(\"text\");"),
        ("", "long cycles; asm volatile(\"\" : \"=r\"(cycles));"),
        ("extern void *foreign;", "foreign = nullptr;"),
    ] {
        // Unknown code could call what is exported.
        let own = "[[clang::internal_linkage]]";
        // The shape is thrown, is a variadic argument, and may be copied to where a literal is.
        let source = format!(
            "struct Shape {{ {own} Shape() {{}} {own} virtual void draw() {{}} {own} virtual void log(int, ...) {{}} }};
             {unknown} static void other() {{ {call} }}
             int main(int count, char **) {{ Shape *shape = new Shape; shape->log(1, shape); other();
                 char bytes[8]; __builtin_memcpy(count ? bytes : (char *)\"text\", &shape, count);
                 try {{ throw shape; }} catch (Shape *caught) {{ caught->draw(); }} }}"
        );
        let main = write(scratch.path(), "main.cpp", source);
        assert_eq!(open_lines("main.cpp", &[&main]), [0; 0], "{call}");
    }
}
