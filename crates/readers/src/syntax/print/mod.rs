//! Prints a tree as source, one statement a line.

mod code;
mod cpp;
mod java;
mod java_flow;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Class, Language, Position, Type, Unit};
use alias_oracle_model::diagnostic::{Cause, Diagnostic, Result};
use alias_oracle_model::limits::MAX_NESTING;

/// Prints a tree as one file. If the tree is well typed, g++, clang or javac compiles the file.
///
/// It checks no types, so a harness may call functions that it defines around the text. Names
/// must not be keywords, and the nesting must be within what [`lower`](super::lower) accepts.
///
/// Every tree prints as C++. For Java a tree must avoid addresses, pointers to pointers, named
/// objects, function pointers, `goto`, externals, a local that hides a local or initialises
/// itself, a method that hides another, any qualifier but the direct base's on `this`,
/// statements that only read, and `return f();` with no value. Code that Java calls unreachable
/// is left out, locals get `= null`, every method is virtual, and globals and functions go into a
/// class `Main`.
pub fn print(unit: &Unit, language: Language) -> Result<String, Diagnostic> {
    let classes = unit.classes.iter().map(|class| (&*class.name, class)).collect();
    let printer = Printer { is_java: language == Language::Java, classes, ..Printer::default() };
    match language {
        Language::Cpp => printer.cpp_file(unit),
        Language::Java => printer.java_file(unit),
    }
}

/// A type as a message shows it.
pub(super) fn spell_type(ty: &Type, language: Language) -> String {
    let java = java::reference_type(ty).filter(|_| language == Language::Java);
    java.map_or_else(|| cpp::declarator(ty, String::new()), str::to_owned)
}

#[derive(Default)]
struct Printer<'a> {
    is_java: bool,
    classes: FxHashMap<&'a str, &'a Class>,
    text: String,
    indent: usize,
    /// The classes, globals and functions that are printed so far.
    defined: FxHashSet<&'a str>,
    /// The names used before that, which C++ must declare first.
    used_early: FxHashSet<&'a str>,
    /// C++'s `main` returns a number.
    in_cpp_main: bool,
    /// Only here do globals need no class before them. An initialiser may name a later one.
    in_java_function: bool,
    /// Java's class for globals and functions.
    holder: String,
    /// In Java, the class whose method is being printed.
    class: Option<&'a Class>,
    /// In Java, the locals in scope.
    locals: FxHashSet<&'a str>,
}

impl<'a> Printer<'a> {
    fn is_cpp(&self) -> bool {
        !self.is_java
    }

    fn put(&mut self, text: &str) {
        self.text.push_str(text);
    }

    fn start_line(&mut self) {
        self.text.extend(std::iter::repeat_n("  ", self.indent));
    }

    fn line(&mut self, text: &str) {
        self.start_line();
        self.put(text);
        self.put("\n");
    }

    /// Ends a paragraph, unless none is open.
    fn blank_line(&mut self) {
        if !self.text.is_empty() && !self.text.ends_with("\n\n") && !self.text.ends_with("{\n") {
            self.put("\n");
        }
    }

    fn mention(&mut self, name: &'a str) {
        if !self.defined.contains(name) {
            self.used_early.insert(name);
        }
    }

    /// The class, its base, and so on. The bound ends a cycle.
    fn ancestors(&self, class: &'a Class) -> impl Iterator<Item = &'a Class> {
        let base = |class: &&'a Class| self.classes.get(class.base.as_deref()?).copied();
        std::iter::successors(Some(class), base).take(MAX_NESTING)
    }
}

fn not_java<T>(at: Position, construct: &str) -> Result<T> {
    Err(Diagnostic::new(Cause::OutsideSubset, at, format!("Java cannot express {construct}")))
}
