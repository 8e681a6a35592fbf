//! Random statements whose operands change each other, run natively and by the interpreter. They
//! agree only if the reader evaluates operands in the compiler's order.

use std::path::Path;
use std::process::Command;

use alias_oracle_reference::interpreter::{End, Fuel, runs};
use fastrand::Rng;
use pretty_assertions::assert_eq;

const CLASSES: u8 = 8;
const STATEMENTS: usize = 300;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Compiler {
    Gxx,
    Clang,
    Javac,
}

/// Text in C++'s spelling. No pointer in it is ever null.
struct Writer {
    random: Rng,
    compiler: Compiler,
}

impl Writer {
    fn place(&mut self, depth: u32) -> String {
        match self.random.u8(..8) {
            0..4 if depth > 0 => format!("{}->f", self.value(depth - 1)),
            4 if self.compiler != Compiler::Javac => "(*p)".to_owned(),
            _ => self.random.choice(["g", "h", "x", "y"]).unwrap().to_owned(),
        }
    }

    fn value(&mut self, depth: u32) -> String {
        let Some(below) = depth.checked_sub(1) else { return self.place(0) };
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
    fn statements(&mut self) -> String {
        let statements = (0..STATEMENTS)
            .map(|_| format!("{}; look(x); look(y); look(g); look(h);\n", self.assignment(3)));
        statements.collect()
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

/// The classes on which `show` is called, in order.
fn interpreted(name: &str, text: &str) -> String {
    let program = alias_oracle_readers::read(name, text.as_bytes()).unwrap();
    let [run] = &runs(&program, Fuel::new(1, 1_000_000))[..] else { panic!("it has one run") };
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
    let statements = Writer { random: Rng::with_seed(1), compiler }.statements();
    let source = |show: &str| {
        let classes = each_class(&format!("struct C# : X {{ void show() {{ {show} }} }};\n{MAKE}"));
        let text = format!(
            "#include <cstdio>
             struct X {{ X *f; virtual void show() = 0; virtual {SWAP} }}; X *g, *h;
             {classes} {FUNCTIONS} int main() {{ {START} X *t, **p = &y;\n{statements} }}"
        );
        text.replace('@', "")
    };
    let directory = tempfile::tempdir().unwrap();
    std::fs::write(directory.path().join("t.cpp"), source("putchar('#');")).unwrap();
    output_of(directory.path(), command, &["-std=c++17", "-w", "t.cpp", "-o", "t"]);
    let native = output_of(directory.path(), directory.path().join("t"), &[]);
    assert_eq!(interpreted("t.cpp", &source("")), native);
}

#[test]
#[ignore = "needs javac"]
fn java_goes_in_the_order_of_the_jvm() {
    let statements = Writer { random: Rng::with_seed(1), compiler: Compiler::Javac }.statements();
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
