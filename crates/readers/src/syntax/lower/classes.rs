//! The class hierarchy, and what can be asked of it.

use std::collections::hash_map::Entry;
use std::ops::Range;

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::members::{Member, MethodFacts, Slot};
use super::types::{Shape, Ty};
use super::{File, Lowering};
use crate::syntax::{Class, Definition, External, Language, Position};
use alias_oracle_model::diagnostic::{Diagnostic, Result};
use alias_oracle_model::limits::{MAX_EXPANSION, MAX_NESTING};
use alias_oracle_model::{self as model, ClassId, Layout, Table, TableId};

#[derive(Default)]
pub(super) struct Classes<'a> {
    /// None for a class that is only declared.
    pub by_name: FxHashMap<&'a str, Option<ClassId>>,
    pub facts: Table<ClassId, ClassFacts<'a>>,
    /// Each class's own members.
    pub members: FxHashMap<(ClassId, &'a str), Member>,
    /// Each class's own virtual methods.
    pub overriders: FxHashMap<(ClassId, Slot), MethodFacts>,
    /// The offset that all fields of a name share, unless they hide another.
    pub offsets: FxHashMap<&'a str, u32>,
    /// Each class before those below it, which follow it directly.
    preorder: Vec<ClassId>,
    tables: FxHashMap<(ClassId, Slot), TableId>,
    table_entries: usize,
}

pub(super) struct ClassFacts<'a> {
    /// C++ repeats a class in each file that uses it.
    pub definitions: SmallVec<[(File<'a>, &'a Class); 1]>,
    pub base: Option<ClassId>,
    /// The offsets of its own fields.
    pub fields: Vec<u32>,
    /// How many of its virtual methods, inherited ones too, are pure.
    pub pure_methods: usize,
    /// It has a virtual method, its own or inherited.
    pub has_vtable: bool,
    /// It and those below it, in `preorder`.
    subtree: Range<usize>,
}

impl ClassFacts<'_> {
    fn is_abstract(&self) -> bool {
        self.pure_methods > 0 || self.definitions[0].1.is_abstract
    }
}

impl<'a> Classes<'a> {
    /// Whether `derived` is `base` or below it.
    pub fn derives(&self, derived: ClassId, base: ClassId) -> bool {
        self.facts[base].subtree.contains(&self.facts[derived].subtree.start)
    }

    /// The class, its base, and so on.
    pub fn ancestors(&self, class: ClassId) -> impl Iterator<Item = ClassId> {
        std::iter::successors(Some(class), |&class| self.facts[class].base)
    }

    /// The members of a name, nearest first. The first hides the others.
    pub fn members_named(&self, class: ClassId, name: &'a str) -> impl Iterator<Item = Member> {
        self.ancestors(class).filter_map(move |class| self.members.get(&(class, name)).copied())
    }
}

impl<'a> Lowering<'a> {
    pub(super) fn declare_classes(&mut self, files: &[File<'a>]) -> Result {
        for &file in files {
            file.blame(file.unit.classes.iter().try_for_each(|class| self.add_class(file, class)))?;
        }
        for external in files.iter().flat_map(|file| &file.unit.externals) {
            if let External::Class(name) = external {
                self.classes.by_name.entry(name).or_default();
            }
        }
        let mut derived: Table<ClassId, Vec<_>> = vec![Vec::new(); self.classes.facts.len()].into();
        let mut roots = Vec::new();
        for id in self.classes.facts.ids() {
            let (file, class) = self.classes.facts[id].definitions[0];
            self.classes.facts[id].base = file.blame(self.base_of(file, class))?;
            self.classes.facts[id].base.map_or(&mut roots, |base| &mut derived[base]).push(id);
        }
        roots.into_iter().try_for_each(|root| self.number(root, &derived, 0))?;
        if let Some(facts) = self.classes.facts.values().find(|facts| facts.subtree.is_empty()) {
            let (file, class) = facts.definitions[0];
            let message = format!("the bases of `{}` form a cycle", class.name);
            return file.blame(Err(Diagnostic::ill_typed(class.at, message)));
        }
        self.parts.field_names.push(String::new());
        self.classes.preorder.clone().into_iter().try_for_each(|id| self.declare_members(id))
    }

    fn add_class(&mut self, file: File<'a>, class: &'a Class) -> Result {
        let Some(&Some(id)) = self.classes.by_name.get(&*class.name) else {
            let (name, layout) = (class.name.clone(), Layout::flat(1));
            let id = self.parts.classes.push(model::Class { name, layout, outside: false });
            self.classes.by_name.insert(&class.name, Some(id));
            self.classes.facts.push(ClassFacts {
                definitions: smallvec![(file, class)],
                base: None,
                fields: Vec::new(),
                pure_methods: 0,
                has_vtable: false,
                subtree: 0..0,
            });
            return Ok(());
        };
        let definitions = &mut self.classes.facts[id].definitions;
        let (last_file, last) = definitions[definitions.len() - 1];
        if last_file.id == file.id || self.language == Language::Java {
            return Err(Diagnostic::declared_twice(class.at, &class.name));
        }
        if !last.declares_the_same_as(class) {
            let message = format!("another file defines `{}` differently", class.name);
            return Err(Diagnostic::ill_typed(class.at, message));
        }
        definitions.push((file, class));
        Ok(())
    }

    fn base_of(&self, file: File<'a>, class: &Class) -> Result<Option<ClassId>> {
        let Some(name) = &class.base else { return Ok(None) };
        let problem = match self.classes.by_name.get(&**name) {
            None => return Err(file.unit.order.unknown(class.at, "base class", name)),
            Some(&Some(base)) if self.is_complete(file, base, class.at) => {
                if !self.classes.facts[base].definitions[0].1.is_final {
                    return Ok(Some(base));
                }
                "`final`"
            }
            Some(_) => "incomplete here",
        };
        Err(Diagnostic::ill_typed(class.at, format!("the base class `{name}` is {problem}")))
    }

    fn number(
        &mut self,
        id: ClassId,
        derived: &Table<ClassId, Vec<ClassId>>,
        depth: usize,
    ) -> Result {
        if depth == MAX_NESTING {
            let (file, class) = self.classes.facts[id].definitions[0];
            let what = "the depth of inheritance";
            return file.blame(Err(Diagnostic::over_limit(class.at, what, MAX_NESTING)));
        }
        let start = self.classes.preorder.len();
        self.classes.preorder.push(id);
        derived[id].iter().try_for_each(|&below| self.number(below, derived, depth + 1))?;
        self.classes.facts[id].subtree = start..self.classes.preorder.len();
        Ok(())
    }

    /// The parser tells a declaration from an expression by whether it starts with a class.
    pub(super) fn reject_class_name(&self, name: &str, at: Position) -> Result {
        if self.classes.by_name.contains_key(name) {
            return Err(Diagnostic::outside(at, format!("reusing the name of the class `{name}`")));
        }
        Ok(())
    }

    pub(super) fn is_complete(&self, file: File<'a>, class: ClassId, at: Position) -> bool {
        let mut definitions = self.classes.facts[class].definitions.iter();
        file.unit.order.first_declared.is_none()
            || definitions.any(|(home, class)| home.id == file.id && !at.is_before(class.at))
    }

    pub(super) fn complete_class(&self, file: File<'a>, ty: Ty, at: Position) -> Result<ClassId> {
        match *self.types.shape(ty) {
            Shape::Class(class) if self.is_complete(file, class, at) => Ok(class),
            _ => Err(Diagnostic::ill_typed(at, format!("{} is incomplete here", self.spell(ty)))),
        }
    }

    /// The class of an object that is being made.
    pub(super) fn concrete_class(&self, file: File<'a>, ty: Ty, at: Position) -> Result<ClassId> {
        let class = self.complete_class(file, ty, at)?;
        if self.classes.facts[class].is_abstract() {
            return Err(Diagnostic::ill_typed(at, format!("{} is abstract", self.spell(ty))));
        }
        Ok(class)
    }

    /// The target of a virtual method in each concrete class at or below `class`.
    pub(super) fn dispatch_table(
        &mut self,
        class: ClassId,
        slot: Slot,
        method: MethodFacts,
        at: Position,
    ) -> Result<TableId> {
        let Classes { facts, overriders, preorder, tables, table_entries, .. } = &mut self.classes;
        let vacancy = match tables.entry((class, slot)) {
            Entry::Occupied(table) => return Ok(*table.get()),
            Entry::Vacant(vacancy) => vacancy,
        };
        let subtree = facts[class].subtree.clone();
        *table_entries += subtree.len();
        if *table_entries > MAX_EXPANSION {
            return Err(Diagnostic::over_limit(
                at,
                "the size of the dispatch tables",
                MAX_EXPANSION,
            ));
        }
        let mut targets = Vec::with_capacity(subtree.len());
        let mut table = Vec::new();
        for &below in &preorder[subtree.clone()] {
            let base = facts[below].base.filter(|_| below != class);
            let inherited =
                base.map_or(method, |base| targets[facts[base].subtree.start - subtree.start]);
            let target = overriders.get(&(below, slot)).copied().unwrap_or(inherited);
            targets.push(target);
            if !facts[below].is_abstract() {
                let name = &self.parts.classes[below].name;
                let undefined =
                    || Diagnostic::outside(at, format!("a call that has no body in `{name}`"));
                table.push((below, target.function.ok_or_else(undefined)?));
            }
        }
        table.sort_unstable();
        Ok(*vacancy.insert(self.parts.dispatch_tables.push(table)))
    }
}

impl Class {
    /// Equal but for the bodies of methods.
    fn declares_the_same_as(&self, other: &Self) -> bool {
        let outline = |class: &Self| {
            let methods = class.methods.iter().map(|method| {
                let is_pure = method.definition == Definition::Pure;
                let marks = (method.is_virtual, method.is_final, is_pure, method.access);
                (method.function.name.clone(), method.function.ty(), marks)
            });
            (class.base.clone(), class.is_final, methods.collect::<Vec<_>>())
        };
        self.fields == other.fields && outline(self) == outline(other)
    }
}
