//! Carries what the linker did with the build's objects over to clang's modules.
//!
//! The two have nearly the same symbols. An optimised object lacks those that were inlined or never
//! used, and a module lacks those that only assembly names.

mod users;

use std::collections::BTreeSet;
use std::path::Path;

use alias_oracle_llvm::names::demangle;
use alias_oracle_llvm::{Strength, Symbol, Symbols};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Program;
use super::image::{Pointer, Request, Table};
use super::loader::Loader;
use super::naming::{Meaning, Member, Names, Target};
use super::replay::{Replayed, replay};
use super::stub::{self, Place, Stub};
use crate::Error;
use crate::build::Project;
use crate::workshop::Workshop;

/// Asks the build's linker about `target`. `needed` are symbols that it is to count as used.
pub(crate) fn ask(
    project: &Project,
    workshop: &Workshop,
    target: &Path,
    needed: &[String],
) -> Result<Program, Error> {
    let replayed = replay(project, workshop, target, needed)?;
    let loader = Loader::load(&replayed.file, &replayed.shared)?;
    let tables = loader.images.iter().flat_map(|image| &image.tables);
    let linked =
        BTreeSet::from_iter(tables.map(|table| table.unit).filter(|&unit| unit != stub::START_UP));
    let (units, others): (Vec<usize>, Vec<usize>) =
        linked.iter().partition(|&&unit| project.units[unit].is_c_family());
    if units.is_empty() {
        return Err(Error::rejected(target, "the build compiles no C or C++ for it"));
    }
    workshop.compile(&units)?;
    let symbols = units.iter().map(|&unit| Ok((unit, workshop.symbols(unit)?)));
    let symbols = symbols.collect::<Result<FxHashMap<_, _>, Error>>()?;

    let resolver = Resolver::new(workshop, &replayed, &loader, &symbols);
    let members = resolver.members()?;
    let (main, [first, last]) = (resolver.main(), resolver.called_by_loader());
    let names = Names::new(&members, main.as_ref());
    let is_own = |target: &Target| Some(target) != main.as_ref() && names.of(target).is_some();
    let unseen = Vec::from_iter(resolver.unseen_uses().into_iter().filter(|(_, it)| is_own(it)));
    let imported = resolver.imported().into_iter().chain(unseen.iter().map(|(_, it)| it.clone()));
    let imported = imported.filter(is_own);
    let imported = BTreeSet::from_iter(imported.filter_map(|target| names.of(&target).cloned()));
    let others = others.into_iter().map(|unit| project.units[unit].source.clone());
    Ok(Program {
        parts: names.parts(workshop, &members, &first, &last)?,
        units,
        // What a library that was not found imports is not known.
        imported: loader.missing.is_empty().then(|| Vec::from_iter(imported)),
        unseen_users: unseen.into_iter().map(|(user, _)| user).collect(),
        left_out: others.chain(replayed.unknown.iter().cloned()).collect(),
        libraries: replayed.libraries.clone(),
        notes: Vec::new(),
    })
}

/// A table of a unit that clang has compiled. Its index among these is that of its [`Member`].
struct Linked<'a> {
    image: usize,
    table: &'a Table,
    symbols: &'a Symbols,
    /// The strength of each symbol that the module defines.
    defined: FxHashMap<&'a str, Strength>,
}

struct Resolver<'a> {
    workshop: &'a Workshop<'a>,
    replayed: &'a Replayed,
    loader: &'a Loader,
    linked: Vec<Linked<'a>>,
    /// The index in `linked`, by image and the address of the table.
    numbers: FxHashMap<(usize, u64), usize>,
    /// The common and unique symbols of each image, with whether they are common.
    pooled: FxHashMap<(usize, &'a str), bool>,
    /// What each name means in each image, for a module whose object does not have the name.
    scope: FxHashMap<(usize, &'a str), Target>,
    /// The first definition of each name in any module.
    first: FxHashMap<&'a str, Target>,
}

/// libstdc++ compares types by their names, so all copies of a type's information act as one.
fn is_type_information(symbol: &str) -> bool {
    symbol.starts_with("_ZTI") || symbol.starts_with("_ZTS")
}

impl<'a> Resolver<'a> {
    fn new(
        workshop: &'a Workshop<'a>,
        replayed: &'a Replayed,
        loader: &'a Loader,
        symbols: &'a FxHashMap<usize, Symbols>,
    ) -> Self {
        let (linked, numbers, pooled, scope, first) = Default::default();
        let mut this = Self { workshop, replayed, loader, linked, numbers, pooled, scope, first };
        for (image, table) in this.tables() {
            let pooled = this.stub(table).symbols.iter().filter(|symbol| symbol.is_pooled());
            this.pooled.extend(pooled.map(|one| ((image, &*one.name), one.place == Place::Common)));
            let Some(symbols) = symbols.get(&table.unit) else { continue };
            let defined =
                symbols.all.iter().filter(|symbol| symbol.strength != Strength::Undefined);
            let defined = defined.map(|symbol| (&*symbol.name, symbol.strength)).collect();
            this.numbers.insert((image, table.start), this.linked.len());
            this.linked.push(Linked { image, table, symbols, defined });
        }
        for (image, table) in this.tables() {
            for (symbol, pointer) in this.stub(table).symbols.iter().zip(&table.pointers) {
                // Under `--wrap`, a name means something else where it is not defined.
                if symbol.place == Place::Undefined
                    || !this.scope.contains_key(&(image, &*symbol.name))
                {
                    this.scope
                        .insert((image, &symbol.name), this.target(image, pointer, &symbol.name));
                }
            }
        }
        for member in 0..this.linked.len() {
            let Linked { image, symbols, .. } = this.linked[member];
            for symbol in symbols.all.iter().filter(|symbol| symbol.strength != Strength::Undefined)
            {
                let own = this.own(member, &symbol.name);
                this.first.entry(&symbol.name).or_insert_with(|| own.clone());
                this.scope.entry((image, &symbol.name)).or_insert(own);
            }
        }
        this
    }

    fn tables(&self) -> impl Iterator<Item = (usize, &'a Table)> + use<'a> {
        let images = self.loader.images.iter().enumerate();
        let stubs = &self.replayed.stubs;
        let tables = images
            .flat_map(|(number, image)| image.tables.iter().map(move |table| (number, table)));
        tables.filter(|(_, table)| stubs.contains_key(&table.unit))
    }

    fn stub(&self, table: &Table) -> &'a Stub {
        &self.replayed.stubs[&table.unit]
    }

    /// A member's own definition of a symbol.
    fn own(&self, member: usize, symbol: &str) -> Target {
        let Linked { image, defined, .. } = &self.linked[member];
        match defined.get(symbol) {
            Some(Strength::Strong | Strength::Weak) => Target::Defined(member, symbol.to_owned()),
            _ => Target::Pooled(*image, symbol.to_owned()),
        }
    }

    /// What a stub's pointer to `symbol` points to, once the program is loaded.
    fn target(&self, image: usize, pointer: &Pointer, symbol: &str) -> Target {
        match pointer {
            Pointer::Bound(address) => self.at(image, *address, symbol),
            Pointer::Dynamic(request) => self.found(image, request),
        }
    }

    fn found(&self, user: usize, request: &Request) -> Target {
        match self.loader.find(user, request) {
            Some((image, address)) => self.at(image, address, &request.name),
            None => Target::Outside(request.name.clone()),
        }
    }

    /// The definition at an address, to which a use of `symbol` has led.
    fn at(&self, number: usize, address: u64, symbol: &str) -> Target {
        let image = &self.loader.images[number];
        let Some((table, index)) = image.definition_at(address) else {
            let names =
                image.names.get(&address).filter(|names| !names.iter().any(|name| name == symbol));
            let real = symbol.strip_prefix("__real_").unwrap_or(symbol);
            let name = names.filter(|names| address != 0 && !names.iter().any(|name| name == real));
            let name = name.map_or(real, |names| &names[0]).split('@').next().unwrap_or_default();
            // An outside object may give a value to a common symbol.
            let is_zeroed = image.zeroed.iter().any(|range| range.contains(&address));
            return match self.pooled.get(&(number, name)) {
                Some(&is_common) if is_zeroed || !is_common => {
                    Target::Pooled(number, name.to_owned())
                }
                _ => Target::Outside(name.to_owned()),
            };
        };
        let table = &image.tables[table];
        let symbols = &self.stub(table).symbols;
        let winner = &symbols[index];
        let Some(&member) = self.numbers.get(&(number, table.start)) else {
            return Target::Outside(winner.name.clone());
        };
        let aliases =
            [winner].into_iter().chain(symbols.iter().filter(|one| one.place == winner.place));
        let mut names = aliases.map(|alias| &*alias.name);
        let name = names.find(|name| self.linked[member].defined.contains_key(name));
        let module = self.linked[member].symbols;
        let unversioned = || {
            module
                .all
                .iter()
                .map(|one| &*one.name)
                .find(|name| module.versioned_name(name) == Some(&winner.name))
        };
        self.own(member, name.or_else(unversioned).unwrap_or(&winner.name))
    }

    fn by_name(&self, image: usize, symbol: &str) -> Target {
        self.scope.get(&(image, symbol)).cloned().unwrap_or_else(|| {
            let request = Request { name: symbol.to_owned(), version: None };
            let elsewhere =
                self.first.get(symbol).filter(|_| self.loader.find(image, &request).is_none());
            elsewhere.cloned().unwrap_or_else(|| self.found(image, &request))
        })
    }

    fn members(&self) -> Result<Vec<Member<'a>>, Error> {
        let mut members = Vec::new();
        for (number, Linked { image, table, symbols, .. }) in self.linked.iter().enumerate() {
            let names = self.stub(table).symbols.iter().map(|symbol| &*symbol.name);
            let pointers = FxHashMap::from_iter(names.zip(&table.pointers));
            let meaning = |symbol: &Symbol| {
                let name = &*symbol.name;
                let versioned = || pointers.get(symbols.versioned_name(name)?);
                let bound = match (self.first.get(name), pointers.get(name).or_else(versioned)) {
                    (Some(first), _) if is_type_information(name) => first.clone(),
                    (_, Some(pointer)) => self.target(*image, pointer, name),
                    _ if matches!(symbol.strength, Strength::Strong | Strength::Weak) => {
                        self.own(number, name)
                    }
                    _ => self.by_name(*image, name),
                };
                self.meaning(number, symbol, bound)
            };
            let meanings = symbols.all.iter().map(meaning).collect::<Result<_, _>>()?;
            members.push(Member { unit: table.unit, symbols, meanings });
        }
        self.drop_overridden(&mut members);
        Ok(members)
    }

    /// `bound` is what the linker makes of the member's uses of the symbol.
    fn meaning(&self, member: usize, symbol: &Symbol, bound: Target) -> Result<Meaning, Error> {
        let own = self.own(member, &symbol.name);
        let (definition, uses) = match (symbol.strength, &bound) {
            (Strength::Undefined, _) => (None, bound),
            // A library's copy of an inline function does what ours does, and ours can be read.
            (Strength::Inline, Target::Outside(_)) => (Some(own.clone()), own),
            (Strength::Inline, _) | (Strength::Common, Target::Pooled(..)) => {
                (Some(bound.clone()), bound)
            }
            (Strength::Common, _) => (None, bound),
            (Strength::Strong, _) if bound != own && !is_type_information(&symbol.name) => {
                (Some(own.clone()), self.overridden(member, symbol, own, bound)?)
            }
            _ => (Some(own), bound),
        };
        Ok(Meaning { definition, uses })
    }

    /// The uses of a definition that the linker overrides, where the compiler may not have let it.
    fn overridden(
        &self,
        member: usize,
        symbol: &Symbol,
        own: Target,
        bound: Target,
    ) -> Result<Target, Error> {
        let unit = self.linked[member].table.unit;
        let Some(compiled) = self.workshop.preprocessed(unit)? else { return Ok(bound) };
        if symbol.is_function && compiled.may_bind_functions {
            return Ok(Target::AnyOf(vec![bound, own]));
        }
        if symbol.is_constant
            && symbol.may_hold_address
            && compiled.may_fold_constants
            && let Target::Defined(other, _) = bound
            && let other = self.linked[other].table.unit
            && self.workshop.preprocessed(other)?.is_none_or(|other| other.code != compiled.code)
        {
            let (name, other) =
                (demangle(&symbol.name), self.workshop.units[other].source.display());
            let why = format!(
                "the linker replaces its constant `{name}` by that of {other}, but the optimiser may \
                 have used its own value; analyse a build without optimisation"
            );
            return Err(Error::rejected(&self.workshop.units[unit].source, why));
        }
        Ok(bound)
    }

    /// A definition stays if something uses it, or `dlsym` could find it.
    fn drop_overridden(&self, members: &mut [Member]) {
        let uses = members
            .iter()
            .flat_map(|member| &member.meanings)
            .flat_map(|one| one.uses.alternatives());
        let mut live = FxHashSet::from_iter(
            uses.cloned().chain(self.main()).chain(self.scope.values().cloned()),
        );
        for (number, image) in
            self.loader.images.iter().enumerate().filter(|(_, image)| !image.tables.is_empty())
        {
            for (name, exports) in
                image.exports.iter().filter(|(name, _)| !is_type_information(name))
            {
                live.extend(exports.iter().map(|export| self.at(number, export.address, name)));
            }
        }
        for meaning in members.iter_mut().flat_map(|member| &mut member.meanings) {
            meaning.definition.take_if(|definition| !live.contains(definition));
        }
    }

    /// What the start-up code calls.
    fn main(&self) -> Option<Target> {
        let table =
            self.loader.images[0].tables.iter().find(|table| table.unit == stub::START_UP)?;
        Some(self.target(0, table.pointers.first()?, "main"))
            .filter(|main| matches!(main, Target::Defined(..)))
    }

    /// The functions that flags such as `-init`, `-e` and `-fini` have run before and after `main`.
    fn called_by_loader(&self) -> [Vec<Target>; 2] {
        let (mut lists, main) = ([Vec::new(), Vec::new()], self.main());
        for (number, image) in self.loader.images.iter().enumerate() {
            for (list, addresses) in lists.iter_mut().zip([&image.first, &image.last]) {
                let targets = addresses.iter().map(|&address| self.at(number, address, ""));
                list.extend(targets.filter(|one| {
                    matches!(one, Target::Defined(..)) && Some(one) != main.as_ref()
                }));
            }
        }
        lists
    }
}
