//! Covers every program that a list of units could be, when nothing says how they are linked.
//!
//! A unit is taken if some link could give it an effect. That is safe for one that the real link
//! leaves out: the lowering lets any initialiser be skipped, and a use of a function with several
//! definitions may get any of them. Several definitions of a variable cannot be covered in that way.

use std::collections::{BTreeMap, BTreeSet};

use alias_oracle_llvm::names::{demangle, is_standard};
use alias_oracle_llvm::{Strength, Symbol, Symbols};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Program;
use super::naming::{Meaning, Member, Names, Target};
use super::stub::{self, Stub};
use crate::Error;
use crate::build::{HOW_TO_RECORD, ask_for_target, some_of};
use crate::words::real;
use crate::workshop::Workshop;

/// `named` are certainly in the program, and `wanted` names the unit that has its `main`.
pub(crate) fn cover(
    workshop: &Workshop,
    units: &[usize],
    named: &[usize],
    wanted: Option<&str>,
) -> Result<Program, Error> {
    let mut program = Program::default();
    let (units, others): (Vec<usize>, Vec<usize>) =
        units.iter().partition(|&&unit| workshop.units[unit].is_c_family());
    program.left_out = others.into_iter().map(|unit| workshop.units[unit].source.clone()).collect();
    let (mut all, mut failures) = (BTreeMap::new(), Vec::new());
    for (&unit, outcome) in units.iter().zip(workshop.each(&units, |unit| workshop.module(unit))) {
        match outcome {
            Ok(_) => drop(all.insert(unit, workshop.symbols(unit)?)),
            Err(error) => failures.push((unit, error)),
        }
    }
    let mut choice = Choice { workshop, all, certain: named.to_vec() };
    let mains = choice.mains()?;
    let main = wanted.and_then(|wanted| {
        let by_file =
            || mains.iter().find(|(_, main)| workshop.units[*main].source.ends_with(wanted));
        mains.iter().find(|(name, _)| name == wanted).or_else(by_file).map(|(_, main)| *main)
    });
    // A file that does not compile is outside code, unless it is sure to be in the program.
    for (unit, error) in failures {
        if main.is_none_or(|main| choice.are_of_one_target(unit, main)) {
            return Err(error);
        }
        program.notes.push(format!("left out a file, so what it defines is outside code: {error}"));
    }
    match (main, &mains[..], wanted) {
        (Some(main), [_, _, ..], _) => choice.keep_program_of(main),
        (_, &[(_, main)], None) | (Some(main), ..) => choice.certain.push(main),
        (None, [], None) => {}
        _ => return Err(ask_for_target(wanted, mains.into_iter().map(|(name, _)| name).collect())),
    }
    choice.drop_copies()?;
    if choice.all.is_empty() {
        return Err(Error::Unsupported("the build compiles no C or C++".to_owned()));
    }
    let members = choice.members()?;
    let uses = members.iter().flat_map(|member| member.symbols.all.iter().zip(&member.meanings));
    let open = uses.filter(|(_, meaning)| meaning.uses.alternatives().len() > 1);
    let open = BTreeSet::from_iter(open.map(|(symbol, _)| demangle(&symbol.name)));
    if !open.is_empty() {
        program.notes.push(format!(
            "nothing says how the files are linked, so the answer covers each definition of {}; for \
             the one that is linked, {HOW_TO_RECORD}",
            some_of(open)
        ));
    }
    program.parts = Names::new(&members, None).parts(workshop, &members, &[], &[])?;
    program.units = choice.all.keys().copied().collect();
    Ok(program)
}

struct Choice<'a> {
    workshop: &'a Workshop<'a>,
    /// The units that may be in the program.
    all: BTreeMap<usize, Symbols>,
    /// Those that are linked into the executable itself.
    certain: Vec<usize>,
}

fn definitions(symbols: &Symbols) -> impl Iterator<Item = &Symbol> {
    symbols.all.iter().filter(|symbol| symbol.strength != Strength::Undefined)
}

/// Each name by which other units may reach a definition.
fn defined_names(symbols: &Symbols) -> impl Iterator<Item = (&str, &Symbol)> {
    definitions(symbols).flat_map(|symbol| {
        let public = symbols.versioned_name(&symbol.name).and_then(|name| name.split('@').next());
        [&*symbol.name].into_iter().chain(public).map(move |name| (name, symbol))
    })
}

/// The names that a use of a symbol may mean, with and without `--wrap`.
fn spellings(symbol: &str) -> [String; 2] {
    let other =
        symbol.strip_prefix("__real_").map_or_else(|| format!("__wrap_{symbol}"), str::to_owned);
    [symbol.to_owned(), other]
}

impl Choice<'_> {
    fn has_main(&self, unit: usize) -> bool {
        definitions(&self.all[&unit]).any(|symbol| symbol.name == "main")
    }

    fn are_of_one_target(&self, one: usize, other: usize) -> bool {
        let target = |unit: usize| self.workshop.units[unit].target();
        one == other || (target(one).is_some() && target(one) == target(other))
    }

    fn may_be_shared(&self, unit: usize) -> Result<bool, Error> {
        let compiled = self.workshop.preprocessed(unit)?;
        Ok(!self.certain.contains(&unit) && compiled.is_some_and(|one| one.is_position_independent))
    }

    /// The same for two units that compile one source to the same code, as libtool does.
    fn identity(&self, unit: usize) -> Result<impl Eq + std::hash::Hash + use<>, Error> {
        let code = self.workshop.preprocessed(unit)?.map(|preprocessed| preprocessed.code);
        Ok((real(&self.workshop.units[unit].source), code))
    }

    /// The units that define `main`, each with the shortest name that is its own.
    fn mains(&self) -> Result<Vec<(String, usize)>, Error> {
        let (mut mains, mut seen) = (Vec::new(), FxHashSet::default());
        for unit in self.all.keys().copied().filter(|&unit| self.has_main(unit)) {
            if seen.insert((self.identity(unit)?, self.workshop.units[unit].target())) {
                mains.push(unit);
            }
        }
        let names = |unit: usize| {
            let unit = &self.workshop.units[unit];
            let stem = unit.source.file_stem().unwrap_or_default().to_string_lossy();
            let object = unit.object.as_ref().unwrap_or(&unit.source);
            [
                unit.target().unwrap_or(&stem).to_owned(),
                unit.source.display().to_string(),
                object.display().to_string(),
            ]
        };
        let name = |&unit: &usize| {
            let is_own = |&at: &usize| {
                mains.iter().filter(|&&main| names(main)[at] == names(unit)[at]).count() == 1
            };
            (names(unit)[(0..2).find(is_own).unwrap_or(2)].clone(), unit)
        };
        Ok(mains.iter().map(name).collect())
    }

    /// Keeps the units that `main` or an initialiser may lead to, and no other program's.
    fn keep_program_of(&mut self, main: usize) {
        let units = Vec::from_iter(self.all.keys().copied());
        self.certain.extend(Vec::from_iter(
            units.iter().filter(|&&unit| self.are_of_one_target(unit, main)),
        ));
        // A `main` in another target does not rule out its neighbours: they may be a library.
        let is_rival = |unit: usize| self.has_main(unit) && !self.certain.contains(&unit);
        let pool = Vec::from_iter(units.iter().copied().filter(|&unit| !is_rival(unit)));
        let mut providers: FxHashMap<&str, Vec<usize>> = FxHashMap::default();
        for &unit in &pool {
            defined_names(&self.all[&unit])
                .for_each(|(name, _)| providers.entry(name).or_default().push(unit));
        }
        let certain =
            self.certain.iter().filter_map(|unit| self.all.get(unit)).flat_map(definitions);
        let settled = certain.filter(|symbol| symbol.strength == Strength::Strong);
        let settled = FxHashSet::from_iter(settled.map(|symbol| &*symbol.name));
        let mut pending = self.certain.clone();
        pending.extend(pool.iter().filter(|unit| self.all[unit].acts_unasked));
        let mut taken = FxHashSet::default();
        while let Some(unit) = pending.pop() {
            let Some(symbols) = self.all.get(&unit).filter(|_| taken.insert(unit)) else {
                continue;
            };
            // Another unit may also override what this one defines.
            for symbol in symbols.all.iter().filter(|symbol| symbol.strength != Strength::Inline) {
                let names = spellings(&symbol.name);
                let names = names.iter().filter(|name| !settled.contains(&***name));
                pending.extend(names.filter_map(|name| providers.get(&**name)).flatten());
            }
        }
        self.all.retain(|unit, _| taken.contains(unit));
    }

    /// Keeps one of the units that are the same.
    fn drop_copies(&mut self) -> Result<(), Error> {
        let (mut seen, mut units) =
            (FxHashSet::default(), Vec::from_iter(self.all.keys().copied()));
        units.sort_by_key(|unit| !self.certain.contains(unit));
        for unit in units {
            if !seen.insert(self.identity(unit)?) {
                self.all.remove(&unit);
            }
        }
        Ok(())
    }

    fn members(&self) -> Result<Vec<Member<'_>>, Error> {
        let mut by_name: BTreeMap<&str, Vec<Definition>> = BTreeMap::new();
        for (member, (&unit, symbols)) in self.all.iter().enumerate() {
            for (name, symbol) in defined_names(symbols) {
                by_name.entry(name).or_default().push(Definition { member, unit, symbol });
            }
        }
        let possible = by_name.iter().map(|(&name, all)| Ok((name, self.possible(all)?)));
        let possible = possible.collect::<Result<FxHashMap<_, _>, Error>>()?;
        let mut may_be_shared = FxHashSet::default();
        for &unit in self.all.keys() {
            may_be_shared.extend(self.may_be_shared(unit)?.then_some(unit));
        }
        let member = |(number, (&unit, symbols)): (usize, (&usize, &'_ Symbols))| {
            let meaning = |symbol: &Symbol| {
                let own = Definition { member: number, unit, symbol }.target();
                let names = spellings(&symbol.name);
                let mut all = possible.get(&*symbol.name).cloned().unwrap_or_default();
                if symbol.strength == Strength::Undefined && symbol.is_function {
                    let (other, is_real) =
                        (possible.get(&*names[1]), symbol.name.starts_with("__real_"));
                    if all.is_empty() && !(is_real && other.is_some()) {
                        all.push(Target::Outside(names[usize::from(is_real)].clone()));
                    }
                    all.extend(other.into_iter().flatten().cloned());
                } else if symbol.is_function && !all.contains(&own) && may_be_shared.contains(&unit)
                {
                    // A shared library may keep its own.
                    all.push(own.clone());
                }
                let is_kept = symbol.strength != Strength::Undefined && all.contains(&own);
                let uses = if all.len() > 1 { Some(Target::AnyOf(all)) } else { all.pop() };
                Meaning {
                    definition: is_kept.then_some(own),
                    uses: uses.unwrap_or_else(|| Target::Outside(symbol.name.clone())),
                }
            };
            (unit, symbols.all.iter().map(meaning).collect())
        };
        let meanings = self.all.iter().enumerate().map(member).zip(self.all.values());
        Ok(meanings.map(|((unit, meanings), symbols)| Member { unit, symbols, meanings }).collect())
    }

    /// Those of a symbol's definitions that a link may choose, the strong ones first.
    fn possible(&self, all: &[Definition]) -> Result<Vec<Target>, Error> {
        let is_strong = |one: &&Definition| one.symbol.strength == Strength::Strong;
        let certain = all.iter().filter(is_strong).find(|one| self.certain.contains(&one.unit));
        let (strong, weak): (Vec<_>, Vec<_>) = all.iter().partition(is_strong);
        let mut possible: Vec<&Definition> = Vec::new();
        for one in certain.map_or_else(|| [strong, weak].concat(), |certain| vec![certain]) {
            // A common symbol only reserves room for the variable.
            let adds_nothing = one.symbol.strength == Strength::Common && !possible.is_empty();
            if !adds_nothing && !possible.iter().any(|other| other.target() == one.target()) {
                possible.push(one);
            }
        }
        let (first, symbol) = (possible[0], all[0].symbol);
        let holds_address = possible.iter().any(|one| one.symbol.may_hold_address);
        let rival = match possible.get(1) {
            _ if symbol.is_function => None,
            Some(&second) if holds_address => Some(second),
            _ => self.private_copy(all, first)?,
        };
        if let Some(rival) = rival {
            let [first, rival] =
                [first, rival].map(|one| self.workshop.units[one.unit].source.display());
            return Err(Error::Unsupported(format!(
                "{first} and {rival} both define the variable `{}`, and only the link can say which \
                 one each file uses; name a build folder of CMake or Meson, or {HOW_TO_RECORD}",
                demangle(&symbol.name)
            )));
        }
        possible.truncate(if symbol.is_function { usize::MAX } else { 1 });
        Ok(possible.into_iter().map(Definition::target).collect())
    }

    /// A definition of a variable that a shared library may keep to itself, apart from `first`.
    fn private_copy<'d>(
        &self,
        all: &'d [Definition<'d>],
        first: &Definition,
    ) -> Result<Option<&'d Definition<'d>>, Error> {
        if all.len() == 1 || first.symbol.is_constant || is_standard(&first.symbol.name) {
            return Ok(None);
        }
        let home = |one: &Definition| -> Result<_, Error> {
            if !self.may_be_shared(one.unit)? {
                return Ok(None);
            }
            let object = Stub::of(&self.workshop.object(one.unit, stub::is_usable)?);
            let is_hidden = object.is_ok_and(|object| object.hides(&one.symbol.name));
            let is_own = is_hidden || one.symbol.strength != Strength::Inline;
            Ok(is_own.then(|| (self.workshop.units[one.unit].target(), one.target())))
        };
        for other in all {
            if home(other)? != home(first)? {
                return Ok(Some(other));
            }
        }
        Ok(None)
    }
}

#[derive(Clone, Copy)]
struct Definition<'a> {
    member: usize,
    unit: usize,
    symbol: &'a Symbol,
}

impl Definition<'_> {
    fn target(&self) -> Target {
        let name = self.symbol.name.clone();
        match self.symbol.strength {
            Strength::Strong | Strength::Weak => Target::Defined(self.member, name),
            _ => Target::Pooled(0, name),
        }
    }
}
