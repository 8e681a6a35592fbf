//! Random statements whose operands change each other, run natively and by the interpreter. They
//! agree only if the reader evaluates operands in the compiler's order.

use std::path::Path;
use std::process::Command;

use alias_oracle_model::{Program, Source};
use alias_oracle_reference::interpreter::{End, Fuel, Run, runs};
use fastrand::Rng;
use pretty_assertions::assert_eq;

const CLASSES: u8 = 8;
const STATEMENTS: usize = 300;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Compiler {
    Gxx,
    Clang,
    Javac,
    /// Either C++ compiler, so nothing is avoided.
    Either,
}

/// Text in C++'s spelling. No pointer in it is ever null.
struct Writer {
    random: Rng,
    compiler: Compiler,
}

impl Writer {
    /// Fills each `V` with a value, each `P` with a place and each `#` with the number of a class.
    fn fill(&mut self, forms: &[&str], depth: u32) -> String {
        let form = self.random.choice(forms).unwrap();
        let part = |c| match c {
            'V' => self.value(depth),
            'P' => self.place(depth),
            '#' => self.random.u8(..CLASSES).to_string(),
            _ => c.to_string(),
        };
        form.chars().map(part).collect()
    }

    fn takes_open_form(&mut self, depth: u32) -> bool {
        self.compiler == Compiler::Either && depth > 0 && self.random.u8(..3) == 0
    }

    fn place(&mut self, depth: u32) -> String {
        if self.takes_open_form(depth) {
            return self.fill(&OPEN_PLACES, depth - 1);
        }
        match self.random.u8(..8) {
            0..4 if depth > 0 => format!("{}->f", self.value(depth - 1)),
            4 if self.compiler != Compiler::Javac => "(*p)".to_owned(),
            _ => self.random.choice(["g", "h", "x", "y"]).unwrap().to_owned(),
        }
    }

    fn value(&mut self, depth: u32) -> String {
        let Some(below) = depth.checked_sub(1) else { return self.place(0) };
        if self.takes_open_form(depth) {
            return self.fill(&OPEN_VALUES, below);
        }
        match self.random.u8(..7) {
            0 | 1 => format!("make{}({})", self.random.u8(..CLASSES), self.value(below)),
            2 => format!("{}->swap({})", self.value(below), self.value(below)),
            // Clang takes arguments from the left, and we follow g++.
            3 if self.compiler != Compiler::Clang => {
                format!("two({}, {})", self.value(below), self.value(below))
            }
            4 => format!("({})", self.assignment(below)),
            _ => self.place(depth),
        }
    }

    fn assignment(&mut self, depth: u32) -> String {
        // In `g->f = k()`, g++ 12 reads `g` before the call, against C++17. A variable between
        // the two keeps it to the standard.
        let between = if self.compiler == Compiler::Gxx { "t = " } else { "" };
        format!("{} = {between}{}", self.place(depth), self.value(depth))
    }

    /// Each statement is followed by calls that show what it did.
    fn statements(&mut self, count: usize) -> String {
        let statements = (0..count)
            .map(|_| format!("{}; look(x); look(y); look(g); look(h);\n", self.statement()));
        statements.collect()
    }

    /// A comparison is there for its operands' effects alone, since the analyses ignore its result.
    fn statement(&mut self) -> String {
        match (self.compiler == Compiler::Either).then(|| self.random.u8(..6)) {
            Some(0) => format!("if ({} == {}) {{}}", self.value(2), self.value(2)),
            Some(1) => format!("{{ X *own = {}; look(own); }}", self.value(3)),
            Some(2) => self.fill(&OPEN_STATEMENTS, 1),
            _ => self.assignment(3),
        }
    }
}

fn each_class(text: &str) -> String {
    (0..CLASSES).map(|class| text.replace('#', &class.to_string())).collect()
}

const FUNCTIONS: &str = "
    @void look(X *a) { a->show(); a->f->show(); }
    @X *two(X *a, X *b) { look(a); look(b); h = a; return b; }";
const MAKE: &str = "@X *make#(X *a) { X *b = new C#(); b->f = a; g = b; return b; }\n";
const SWAP: &str = "X *swap(X *a) { X *old = f; show(); f = a; return old; }";
const START: &str = "X *x = new C0(); x->f = x; X *y = make1(x); h = make2(y);";

/// Forms of C++ alone, in which the compilers may differ.
const OPEN_PLACES: [&str; 8] =
    ["(*cell(V))", "(*q)", "(*(q = &P))", "(*(r = &P))", "(*r)", "(*&P)", "o.f", "(w = V)->f"];
const OPEN_VALUES: [&str; 20] = [
    "three((x = V), (x = V), V)",
    "three(V, (x = V), &*x)",
    "based((x = V), x)",
    "V->pair((x = V), x)",
    "three(V, V, V)",
    "hook(V)",
    "(*hook)(rehook(V))",
    "(hook = make#)(V)",
    "own_hook(two(V, make#(V)))",
    "pick(V)(V)",
    "put(&P, V)",
    "tup(V, &P)",
    "aim(V)",
    "V->pair(V, V)",
    "V->plain(V, V)",
    "V->X::swap(V)",
    "o.pair(V, V)",
    "based(V, V)",
    "derived(V)",
    "derived(V)->again(V)",
];
const OPEN_STATEMENTS: [&str; 8] = [
    "P = derived(V)",
    "w = V",
    "V->up = V",
    "V->up = make#(V)",
    "V->any = make#(V)",
    "if (V != derived(V)) {}",
    "if (w == V) {}",
    "*q = hook(V)",
];
const OPEN_MEMBERS: &str = "virtual X *pair(X *a, X *b); X *plain(X *a, X *b);";
const OPEN_FUNCTIONS: &str = "
    struct D : C7 { D *again(X *a) { look(a); return this; } };
    typedef X *(*Hook)(X *); Hook hook; X **q; B *w; C6 o;
    X *X::pair(X *a, X *b) { look(this); return two(a, b); }
    X *X::plain(X *a, X *b) { return pair(b, a); }
    X *three(X *a, X *b, X *c) { look(c); return two(a, b); }
    X **cell(X *a) { h = a; return &a->f; }
    X *rehook(X *a) { hook = make5; return a; }
    Hook pick(X *a) { g = a; return hook; }
    X *put(X **at, X *a) { X *old = *at; *at = a; return old; }
    X *tup(X *a, X **at) { return put(at, a); }
    X *aim(X *a) { q = &a->f; w = a; return a; }
    X *based(B *a, B *b) { look(a->f); return b->f; }
    D *derived(X *a) { D *b = new D; b->f = a; g = b; return b; }";
const OPEN_START: &str = "o.f = x; q = &h; w = y; hook = make3; Hook own_hook = make4; X **r = &g;";

/// The classes on which `show` is called, in order.
fn interpreted(name: &str, text: &str) -> String {
    let program = alias_oracle_readers::read(name, text.as_bytes()).unwrap();
    let [run] = &runs(&program, Fuel::new(1, 1_000_000))[..] else { panic!("it has one run") };
    shown(&program, run)
}

fn shown(program: &Program, run: &Run) -> String {
    assert_eq!(run.end, End::Returned);
    let targets = run.sightings.iter().map(|seen| &program.functions[seen.target.unwrap()].name);
    targets.filter_map(|name| name.strip_prefix('C')?.strip_suffix("::show")).collect()
}

fn output_of(directory: &Path, program: impl AsRef<Path>, arguments: &[&str]) -> String {
    let output =
        Command::new(program.as_ref()).args(arguments).current_dir(directory).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// g++ takes arguments from the right on x86, and from the left on some other machines.
#[test]
#[cfg_attr(not(target_arch = "x86_64"), ignore = "needs g++ for x86-64")]
fn cpp_goes_in_the_order_of_gxx() {
    check_cpp(Compiler::Gxx, "g++");
}

#[test]
#[ignore = "needs clang++-19"]
fn cpp_goes_in_the_order_of_clang() {
    check_cpp(Compiler::Clang, "clang++-19");
}

fn check_cpp(compiler: Compiler, command: &str) {
    let main = block(&Writer { random: Rng::with_seed(1), compiler }.statements(STATEMENTS));
    assert_eq!(interpreted("t.cpp", &cpp_source("", &main)), native(command, &main));
}

fn block(statements: &str) -> String {
    format!("{{ {START} X *t, **p = &y; {OPEN_START}\n{statements} }}")
}

fn cpp_source(show: &str, main: &str) -> String {
    let classes = each_class(&format!("struct C# : X {{ void show() {{ {show} }} }};\n{MAKE}"));
    let text = format!(
        "#include <cstdio>
         struct X; struct B {{ X *f; B *up; void *any; }};
         struct X : B {{ virtual void show() = 0; virtual {SWAP} {OPEN_MEMBERS} }}; X *g, *h;
         {classes} {FUNCTIONS} {OPEN_FUNCTIONS} int main() {{ {main} }}"
    );
    text.replace('@', "")
}

/// What the program with this `main` prints when the compiler has built it.
fn native(compiler: &str, main: &str) -> String {
    let directory = tempfile::tempdir().unwrap();
    std::fs::write(directory.path().join("t.cpp"), cpp_source("putchar('#');", main)).unwrap();
    output_of(directory.path(), compiler, &["-std=c++17", "-w", "t.cpp", "-o", "t"]);
    output_of(directory.path(), directory.path().join("t"), &[])
}

#[test]
fn a_program_read_as_compiled_has_the_run_of_gxx() {
    check_as_compiled("g++");
}

#[test]
#[ignore = "needs clang++-19"]
fn a_program_read_as_compiled_has_the_run_of_clang() {
    check_as_compiled("clang++-19");
}

fn check_as_compiled(compiler: &str) {
    let mut writer = Writer { random: Rng::with_seed(1), compiler: Compiler::Either };
    let blocks = Vec::from_iter((0..STATEMENTS).map(|_| block(&writer.statements(2))));
    let printed = native(compiler, &blocks.join("putchar('\\n');"));
    assert_eq!(printed.lines().count(), blocks.len());
    let (mut missed, mut open) = (Vec::new(), 0);
    for (main, printed) in blocks.iter().zip(printed.lines()) {
        let source = Source::new("t.cpp", cpp_source("", main).as_bytes()).unwrap();
        let program = alias_oracle_readers::read_as_compiled(&[source], &[]).unwrap().program;
        let runs = runs(&program, Fuel::new(100, 10_000));
        let outputs = Vec::from_iter(runs.iter().map(|run| shown(&program, run)));
        open += usize::from(outputs.iter().any(|output| *output != outputs[0]));
        missed.extend((!outputs.iter().any(|output| output == printed)).then_some(main.as_str()));
    }
    assert!(missed.is_empty(), "{}", missed.join("\n"));
    assert!(open > STATEMENTS / 10, "the order mattered in only {open} programs");
}

#[test]
#[ignore = "needs javac"]
fn java_goes_in_the_order_of_the_jvm() {
    let statements =
        Writer { random: Rng::with_seed(1), compiler: Compiler::Javac }.statements(STATEMENTS);
    let source = |show: &str| {
        let classes = each_class(&format!("class C# extends X {{ void show() {{ {show} }} }}\n"));
        let text = format!(
            "abstract class X {{ X f; abstract void show(); {SWAP} }} {classes}
             class Main {{ static X g, h; {} {FUNCTIONS}
               public static void main(String[] args) {{ {START}\n{statements} }} }}",
            each_class(MAKE)
        );
        text.replace('@', "static ").replace("X *", "X ").replace("->", ".")
    };
    let directory = tempfile::tempdir().unwrap();
    std::fs::write(directory.path().join("Main.java"), source("System.out.print(#);")).unwrap();
    output_of(directory.path(), "javac", &["Main.java"]);
    let native = output_of(directory.path(), "java", &["-cp", ".", "Main"]);
    assert_eq!(interpreted("Main.java", &source("")), native);
}
