//! Gives each definition of a program a name of its own, and each use the name of its definition.
//!
//! The first definition of a name keeps it, and the others get a number, as LLVM's linker does for
//! static functions.

use std::fmt::Write;

use alias_oracle_llvm::names::COPY_MARK;
use alias_oracle_llvm::{Binding, Part, Strength, Symbols};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Error;
use crate::workshop::Workshop;

/// What a symbol means.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Target {
    /// The definition in the module of this [`Member`].
    Defined(usize, String),
    /// The one that is made of all inline or common definitions in the image of this number.
    Pooled(usize, String),
    /// One in code that is not analysed.
    Outside(String),
    /// Any of these functions. A run of the module takes the first.
    AnyOf(Vec<Target>),
}

/// A unit in a program. One that is linked into two libraries is two members.
pub(super) struct Member<'a> {
    pub unit: usize,
    pub symbols: &'a Symbols,
    /// For each of the symbols.
    pub meanings: Vec<Meaning>,
}

pub(super) struct Meaning {
    /// What the member's own definition is, if the program has it.
    pub definition: Option<Target>,
    /// What the member's uses get.
    pub uses: Target,
}

#[derive(Default)]
pub(super) struct Names {
    given: FxHashMap<Target, String>,
    taken: FxHashSet<String>,
    /// The [`Target::AnyOf`], in the order of their naming.
    choices: Vec<Target>,
}

impl Target {
    fn symbol(&self) -> &str {
        match self {
            Self::Defined(_, symbol) | Self::Pooled(_, symbol) | Self::Outside(symbol) => symbol,
            Self::AnyOf(all) => all[0].symbol(),
        }
    }

    /// Itself, or what it chooses from.
    pub fn alternatives(&self) -> &[Self] {
        if let Self::AnyOf(all) = self { all } else { std::slice::from_ref(self) }
    }
}

impl Names {
    /// `main` is what the start-up code calls.
    pub fn new(members: &[Member], main: Option<&Target>) -> Self {
        let mut names = Self::default();
        if let Some(main) = main {
            names.give(main, "main");
        }
        let meanings = || members.iter().flat_map(|member| &member.meanings);
        let uses = || meanings().map(|meaning| &meaning.uses);
        // Models and the recorder's link know outside code by its name alone.
        let outside =
            uses().flat_map(Target::alternatives).filter(|one| matches!(one, Target::Outside(_)));
        let definitions = meanings().filter_map(|meaning| meaning.definition.as_ref());
        for target in
            outside.chain(definitions).chain(uses().flat_map(Target::alternatives)).chain(uses())
        {
            names.give(target, target.symbol());
        }
        names
    }

    fn give(&mut self, target: &Target, symbol: &str) {
        if self.given.contains_key(target) {
            return;
        }
        let mut name = symbol.to_owned();
        for number in 1.. {
            if self.taken.insert(name.clone()) {
                break;
            }
            let mark = if matches!(target, Target::Pooled(..)) { COPY_MARK } else { "." };
            name = format!("{symbol}{mark}{number}");
        }
        self.given.insert(target.clone(), name);
        self.choices.extend(matches!(target, Target::AnyOf(_)).then(|| target.clone()));
    }

    pub fn of(&self, target: &Target) -> Option<&String> {
        self.given.get(target)
    }

    /// The members' modules, and one more for what no source says: the choices among functions, and
    /// the functions that the loader calls `first` and `last`.
    pub fn parts(
        &self,
        workshop: &Workshop,
        members: &[Member],
        first: &[Target],
        last: &[Target],
    ) -> Result<Vec<Part>, Error> {
        let mut parts = Vec::new();
        for Member { unit, symbols, meanings } in members {
            let bindings = symbols.all.iter().zip(meanings).filter_map(|(symbol, meaning)| {
                let definition = meaning.definition.as_ref().map(|target| &self.given[target]);
                let (uses, name) = (&self.given[&meaning.uses], &symbol.name);
                let is_kept = symbol.strength == Strength::Undefined || definition == Some(name);
                let binding = || Binding {
                    symbol: name.clone(),
                    definition: definition.cloned(),
                    uses: uses.clone(),
                };
                (!is_kept || uses != name).then(binding)
            });
            let (file, name) =
                (workshop.module(*unit)?.module.clone(), workshop.units[*unit].source.clone());
            parts.push(Part { file, name, bindings: bindings.collect() });
        }
        let glue = self.glue(first, last);
        if !glue.is_empty() {
            let file = workshop.scratch.path().join("link.ll");
            std::fs::write(&file, glue).map_err(Error::io(&file))?;
            parts.push(Part::named(&file));
        }
        Ok(parts)
    }

    /// A choice is an `ifunc` whose resolver may return each of the alternatives.
    fn glue(&self, first: &[Target], last: &[Target]) -> String {
        let quoted = |target: &Target| {
            format!(
                "@\"{}\"",
                String::from_iter(self.given[target].bytes().map(|byte| format!("\\{byte:02X}")))
            )
        };
        let (mut text, mut declared) = (String::new(), FxHashSet::default());
        for function in self.choices.iter().flat_map(Target::alternatives).chain(first).chain(last)
        {
            if declared.insert(function) {
                let _ = writeln!(text, "declare void {}()", quoted(function));
            }
        }
        for (number, choice) in self.choices.iter().enumerate() {
            let resolver = format!("@\"<choice of definition>.{number}\"");
            let _ = writeln!(text, "{} = hidden ifunc void (), ptr {resolver}", quoted(choice));
            let _ =
                writeln!(text, "define internal ptr {resolver}() nounwind {{\n%flag = alloca i1");
            text += "store volatile i1 false, ptr %flag\n%other = load volatile i1, ptr %flag\n";
            let mut chosen = quoted(&choice.alternatives()[0]);
            for (step, other) in choice.alternatives().iter().enumerate().skip(1) {
                let _ = writeln!(
                    text,
                    "%choice{step} = select i1 %other, ptr {}, ptr {chosen}",
                    quoted(other)
                );
                chosen = format!("%choice{step}");
            }
            let _ = writeln!(text, "ret ptr {chosen}\n}}");
        }
        for (list, functions) in
            [("ctors", first), ("dtors", last)].into_iter().filter(|one| !one.1.is_empty())
        {
            const ENTRY: &str = "{ i32, ptr, ptr }";
            let entries = functions
                .iter()
                .map(|one| format!("{ENTRY} {{ i32 0, ptr {}, ptr null }}", quoted(one)));
            let (count, entries) = (functions.len(), Vec::from_iter(entries).join(", "));
            let _ = writeln!(
                text,
                "@llvm.global_{list} = appending global [{count} x {ENTRY}] [{entries}]"
            );
        }
        text
    }
}
