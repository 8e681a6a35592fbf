//! Chooses the units of one program, as its linker would.

use std::collections::{BTreeSet, VecDeque};
use std::path::Path;

use rustc_hash::{FxHashMap, FxHashSet};

use super::link_flags::LinkFlags;
use super::project::{Inputs, Kind, Linker, Project};
use super::{Workshop, some_of};
use crate::Error;
use crate::clang::Unit;
use crate::clang::words::normal;
use alias_oracle_llvm::{Symbols, resolved};

/// The units to link, in order.
#[derive(Default)]
pub(super) struct Choice {
    pub units: Vec<usize>,
    pub libraries: Vec<String>,
    /// Shared libraries may define what the program defines too.
    pub has_shared: bool,
    /// For each unit, the symbols that its linker wraps.
    pub wrapped: FxHashMap<usize, Vec<String>>,
    /// The linkers' flags that may change the program, and that we do not act on.
    pub unfollowed: BTreeSet<String>,
}

impl Workshop<'_> {
    /// `named` are the units that the user gave beside the project.
    pub fn choose(&mut self, named: &[usize]) -> Result<Choice, Error> {
        let linker = self.project.linker();
        let Some(target) = self.target(&linker)? else { return self.by_symbols(named) };
        let wholes = linker.with_shared_libraries(target);
        let mut choice = Choice { has_shared: wholes.len() > 1, ..Choice::default() };
        // The program and each shared library are linked by themselves, the libraries first.
        for &whole in wholes.iter().rev() {
            let Inputs { units, libraries, outside, mut unknown } = linker.inputs(whole);
            let mut pool = Vec::new();
            for &library in &libraries {
                let members = linker.inputs(library);
                pool.extend(members.units);
                unknown.extend(members.unknown);
            }
            self.leave_out(unknown.iter().map(|file| &**file));
            let roots = [if whole == target { named } else { &[] }, &units].concat();
            let (roots, pool) = (self.readable(roots), self.readable(pool));
            self.compile(&[&roots[..], &pool].concat())?;

            let mut flags = LinkFlags::read(&self.project.targets[whole].words);
            if self.project.targets[whole].kind == Kind::Program {
                // The C library's start-up code calls it.
                flags.wanted.push("main".to_owned());
                flags.wanted.extend(self.unresolved(&choice.units)?);
            }
            let taken = self.needed(roots, &pool, &flags)?;
            for &unit in &taken {
                // A shared library's units, which the pool has too, keep their own linker's flags.
                choice.wrapped.entry(unit).or_insert_with(|| flags.wrapped.clone());
            }
            choice.units.splice(..0, taken);
            choice.libraries.splice(..0, outside);
            choice.unfollowed.extend(flags.unfollowed);
        }
        let mut seen = FxHashSet::default();
        choice.units.retain(|&unit| seen.insert(unit));
        Ok(choice)
    }

    /// The symbols that some of these units use and none defines.
    fn unresolved(&mut self, units: &[usize]) -> Result<Vec<String>, Error> {
        let all = units.iter().map(|&unit| self.symbols(unit)).collect::<Result<Vec<_>, _>>()?;
        let defined = FxHashSet::from_iter(all.iter().flat_map(|one| &one.defined));
        let used = all.iter().flat_map(|one| &one.undefined);
        Ok(used.filter(|symbol| !defined.contains(symbol)).cloned().collect())
    }

    /// The target that the user means, if the build says how it links.
    fn target(&self, linker: &Linker) -> Result<Option<usize>, Error> {
        let Project { targets, .. } = self.project;
        let has_code = |&target: &usize| {
            let inputs = linker.inputs(target);
            let mut members = inputs.libraries.iter().map(|&library| linker.inputs(library).units);
            !inputs.units.is_empty() || members.any(|units| !units.is_empty())
        };
        let (programs, libraries): (Vec<_>, Vec<_>) =
            (0..targets.len()).filter(has_code).partition(|&t| targets[t].kind == Kind::Program);
        let offered = if programs.is_empty() { &libraries } else { &programs };
        let name = |&target: &usize| match &targets[target] {
            // Meson lets two folders each have a program of one name.
            one if targets.iter().filter(|other| other.name == one.name).count() > 1 => {
                let output = one.outputs.first().and_then(|o| o.strip_prefix(&one.folders[0]).ok());
                output.map_or_else(|| one.name.clone(), |output| output.display().to_string())
            }
            one => one.name.clone(),
        };
        let Some(wanted) = &self.build.target else {
            return match (&programs[..], &libraries[..]) {
                ([only], _) | ([], [only]) => Ok(Some(*only)),
                ([], _) => Ok(None),
                _ => Err(self.ask_for_target(programs.iter().map(name).collect())),
            };
        };
        let all = || programs.iter().chain(&libraries);
        let makes_it =
            |&&target: &&usize| targets[target].outputs.iter().any(|o| o.ends_with(wanted));
        let found = all()
            .find(|target| name(target) == *wanted)
            .or_else(|| all().find(makes_it).filter(|_| all().filter(makes_it).count() == 1));
        match found {
            None if !offered.is_empty() => {
                Err(self.ask_for_target(offered.iter().map(name).collect()))
            }
            found => Ok(found.copied()),
        }
    }

    fn ask_for_target(&self, names: BTreeSet<String>) -> Error {
        let list = String::from_iter(names.iter().map(|name| format!("\n  {name}")));
        Error::Unsupported(match (&self.build.target, names.len()) {
            (Some(wanted), 0) => format!("there is no target {wanted}, and no program at all"),
            (Some(wanted), _) => format!("there is no target {wanted}; choose one of these:{list}"),
            (None, count) => {
                format!("the build has {count} programs; choose one with --target:{list}")
            }
        })
    }

    /// Without the build's word, a program is a `main` and what it needs.
    fn by_symbols(&mut self, named: &[usize]) -> Result<Choice, Error> {
        let units = &self.project.units;
        let mut seen = FxHashSet::default();
        let is_new = |&unit: &usize| {
            named.contains(&unit) || seen.insert((normal(&units[unit].source), group(&units[unit])))
        };
        let mut all = self.readable((0..units.len()).filter(is_new).collect());
        if all.len() == named.len() && self.build.target.is_none() {
            self.compile(&all)?;
            return Ok(Choice { units: all, ..Choice::default() });
        }
        let failures = self.try_to_compile(&all);
        all.retain(|unit| !failures.iter().any(|failure| failure.0 == *unit));
        let mut mains = Vec::new();
        for &unit in &all {
            mains.extend(self.symbols(unit)?.defined.iter().any(|s| s == "main").then_some(unit));
        }
        let name = |&unit: &usize| {
            let source = &units[unit].source;
            let own =
                |unit: &Unit| group(unit).or(Some(unit.source.file_stem()?.to_str()?.to_owned()));
            let is_unique =
                mains.iter().filter(|&&m| own(&units[m]) == own(&units[unit])).count() == 1;
            own(&units[unit]).filter(|_| is_unique).unwrap_or_else(|| source.display().to_string())
        };
        let main = self.build.target.as_ref().and_then(|wanted| {
            let by_file = || mains.iter().find(|&&main| units[main].source.ends_with(wanted));
            mains.iter().find(|main| name(main) == *wanted).or_else(by_file).copied()
        });
        // A file that does not compile matters only if the chosen program may need it.
        for (unit, error) in failures {
            let own = group(&units[unit]);
            if main.is_none_or(|main| own.is_some() && own == group(&units[main])) {
                return Err(error);
            }
            self.notes
                .push(format!("left out a file, so what it defines is outside code: {error}"));
        }
        match main {
            Some(main) if mains.len() > 1 => self.program_of(main, named, &mains, &all),
            None if mains.len() > 1 || self.build.target.is_some() => {
                Err(self.ask_for_target(mains.iter().map(name).collect()))
            }
            // One program may hold anything, even files that only register themselves.
            _ => {
                let mut seen = FxHashSet::default();
                all.sort_by_key(|unit| !mains.contains(unit));
                all.retain(|&unit| seen.insert(normal(&units[unit].source)));
                all.sort_unstable();
                Ok(Choice { units: all, ..Choice::default() })
            }
        }
    }

    fn program_of(
        &mut self,
        main: usize,
        named: &[usize],
        mains: &[usize],
        all: &[usize],
    ) -> Result<Choice, Error> {
        let units = &self.project.units;
        let together = |a: usize, b: usize| {
            a == b || group(&units[a]).is_some_and(|own| Some(own) == group(&units[b]))
        };
        let (roots, mut pool): (Vec<usize>, Vec<usize>) =
            all.iter().partition(|&&unit| together(unit, main) || named.contains(&unit));
        pool.retain(|&unit| !mains.iter().any(|&other| together(unit, other)));
        // Of two files that define a symbol, the one nearer to `main` is the likelier.
        let nearness = |&unit: &usize| {
            let parts = units[unit].source.iter().zip(&units[main].source);
            std::cmp::Reverse(parts.take_while(|(a, b)| a == b).count())
        };
        pool.sort_by_key(nearness);
        let chosen = self.needed(roots, &pool, &LinkFlags::default())?;

        let mut defined = FxHashSet::default();
        for &unit in &chosen {
            defined.extend(self.symbols(unit)?.unique.iter().cloned());
        }
        let (mut rivals, mut starters) = (Vec::new(), Vec::new());
        let is_chosen =
            |unit: &Unit| chosen.iter().any(|&other| units[other].source == unit.source);
        for unit in pool.into_iter().filter(|&unit| !is_chosen(&units[unit])) {
            let Symbols { unique, undefined, has_initialiser, .. } = &*self.symbols(unit)?;
            let file = units[unit].source.display().to_string();
            if unique.iter().any(|symbol| defined.contains(symbol)) {
                rivals.push(file);
            } else if *has_initialiser && undefined.iter().any(|symbol| defined.contains(symbol)) {
                starters.push(file);
            }
        }
        for (files, what) in
            [(rivals, "define what a chosen file defines"), (starters, "run code before `main`")]
        {
            if !files.is_empty() {
                self.notes.push(format!(
                    "the build does not say what it links, and these files were left out though \
                     they {what}: {}; if the program links one, name it after the database",
                    some_of(files)
                ));
            }
        }
        Ok(Choice { units: chosen, ..Choice::default() })
    }

    /// The roots, and the members of the pool that define what they use or the flags want, the
    /// first of each.
    fn needed(
        &mut self,
        mut taken: Vec<usize>,
        pool: &[usize],
        flags: &LinkFlags,
    ) -> Result<Vec<usize>, Error> {
        if pool.is_empty() {
            return Ok(taken);
        }
        let mut symbols = FxHashMap::default();
        for &unit in taken.iter().chain(pool) {
            symbols.insert(unit, self.symbols(unit)?);
        }
        let modules = self.symbols_of_modules()?;
        let mut providers: FxHashMap<&str, usize> = FxHashMap::default();
        for unit in pool.iter().rev() {
            providers.extend(symbols[unit].defined.iter().map(|symbol| (&**symbol, *unit)));
        }
        let roots = || taken.iter().map(|unit| &*symbols[unit]).chain(&modules);
        let mut defined = FxHashSet::from_iter(roots().flat_map(|one| &one.defined).map(|s| &**s));
        let uses = |user: &Symbols| {
            Vec::from_iter(user.undefined.iter().map(|symbol| resolved(symbol, &flags.wrapped)))
        };
        let mut wanted = VecDeque::from_iter(flags.wanted.iter().cloned());
        wanted.extend(roots().flat_map(uses));
        while let Some(symbol) = wanted.pop_front() {
            if let Some(unit) = providers.get(&*symbol).filter(|_| !defined.contains(&*symbol)) {
                defined.extend(symbols[unit].defined.iter().map(String::as_str));
                wanted.extend(uses(&symbols[unit]));
                taken.push(*unit);
            }
        }
        Ok(taken)
    }
}

/// The target that an object file's path names: `CMakeFiles/NAME.dir/` or Meson's `NAME.p/`.
fn group(unit: &Unit) -> Option<String> {
    let inside = unit.object.as_deref()?.strip_prefix(normal(unit.directory.as_deref()?)).ok();
    let mut folders = inside.and_then(Path::parent)?.iter().filter_map(|part| part.to_str());
    folders
        .find_map(|part| part.strip_suffix(".dir").or(part.strip_suffix(".p")))
        .map(str::to_owned)
}
