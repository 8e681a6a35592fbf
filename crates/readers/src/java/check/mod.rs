//! Resolves the names of a program and checks its types.

mod body;
mod calls;
mod classes;
mod expressions;
mod members;
mod names;
mod places;

use rustc_hash::FxHashMap;

use super::parse::parse;
use super::tree;
use super::world::{MethodId, Ty, World};
use alias_oracle_model::diagnostic::Result;
use alias_oracle_model::{ClassId, Source};

const LIBRARY_TEXT: &str = include_str!("../library.java");

pub(super) fn check(sources: &[Source]) -> Result<World> {
    let library = parse(LIBRARY_TEXT).expect("the library is in the subset");
    let parsed = sources.iter().map(|it| parse(it.text()).map_err(|error| error.in_source(it)));
    let files = parsed.collect::<Result<Vec<_>>>()?;
    let mut checker = Checker { sources, ..Checker::default() };
    checker.world.files = sources.iter().map(|source| source.name().to_owned()).collect();
    checker.declare_file(&library, None)?;
    for (id, file) in checker.world.files.ids().zip(&files) {
        checker.declare_file(file, Some(id))?;
    }
    checker.name_classes();
    checker.each_class(Checker::resolve_supertypes)?;
    checker.each_class(Checker::find_ancestors)?;
    checker.each_class(Checker::declare_members)?;
    checker.each_class(Checker::check_overriding)?;
    checker.find_constants();
    checker.each_class(Checker::check_code)?;
    Ok(checker.world)
}

#[derive(Default)]
struct Checker<'a> {
    sources: &'a [Source],
    world: World,
    /// The classes that have a declaration, which come before those of arrays.
    declared: Vec<Declared<'a>>,
    /// Classes by the qualified names, in which `.` also comes before a nested class.
    qualified: FxHashMap<String, ClassId>,
    /// Each class's own member classes.
    nested: FxHashMap<(ClassId, &'a str), ClassId>,
}

struct Declared<'a> {
    tree: &'a tree::Class<'a>,
    file: &'a tree::File<'a>,
    qualified: String,
    /// Its methods and constructors. A default constructor has no tree.
    methods: Vec<(MethodId, Option<&'a tree::Method<'a>>)>,
}

impl<'a> Checker<'a> {
    fn declared(&self, class: ClassId) -> &Declared<'a> {
        &self.declared[class.0 as usize]
    }

    fn each_class(&mut self, step: fn(&mut Self, ClassId) -> Result) -> Result {
        (0..self.declared.len() as u32).map(ClassId).try_for_each(|class| {
            let outcome = step(self, class);
            self.blame(class, outcome)
        })
    }

    /// Says that an error is in the file of a class.
    fn blame<T>(&self, class: ClassId, outcome: Result<T>) -> Result<T> {
        outcome.map_err(|error| match self.world.classes[class].file {
            Some(file) => error.in_source(&self.sources[file.0 as usize]),
            None => error,
        })
    }

    /// A type as a message shows it.
    fn spell(&self, ty: Ty) -> String {
        format!("`{}`", self.world.name_of(ty))
    }
}
