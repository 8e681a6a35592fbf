//! Holds answers about accesses against the pairs that a run compared.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use alias_oracle_analysis::conflicts::Accesses;
use alias_oracle_analysis::observe::{Observer, Trace, TracedFunction};
use alias_oracle_analysis::{Error, Loader, Options};
use alias_oracle_llvm::names::demangle;

use super::{Access, AccessClaim, repeated};
use crate::analyzer::unreadable;
use crate::files::write_new;
use crate::verdict::{Graded, Grades, Subject};
use crate::{Alias, Case, Discrepancy, Fault, Language, Tally, Verdict, compiled, native};

/// What a run shows of the accesses of a program.
#[derive(Default)]
pub(crate) struct AccessTruth {
    /// By the symbol of each function, whether or not it ran.
    accesses: BTreeMap<String, BTreeSet<Access>>,
    /// By symbol too, each pair that ran together and has a write, and whether it ever overlapped.
    pairs: BTreeMap<String, BTreeMap<[Access; 2], bool>>,
    /// The positions that need no `function` to say which access is meant. A module has many files,
    /// so there it is none.
    unique: Option<BTreeSet<Access>>,
    ours: Vec<AccessClaim>,
}

fn accesses_of(function: &TracedFunction) -> impl Iterator<Item = Access> {
    function.accesses.iter().map(|&(line, column, writes)| Access::at(line, column, writes))
}

impl AccessTruth {
    /// What a refuted answer misses, in a baseline.
    pub const MISSED: &str = "them overlap";

    /// Compiles the program and runs it. Only the functions of its own file are asked about.
    pub fn of_case(case: &Case, yardstick: &Options) -> Result<Self, Error> {
        let name = case.file_name();
        if case.language() == Language::Java {
            return Err(Error::request(format!("accesses are judged in C and C++, not in {name}")));
        }
        let (source, recipe) = (compiled::compile(&case.source)?, compiled::recipe_of(case));
        let link_flags = recipe.iter().flat_map(|recipe| recipe.program().link_flags).collect();
        let observer = Observer {
            pointers: true,
            replay: None,
            witness: false,
            link_flags,
            options: *yardstick,
            variants: Vec::new(),
        };
        let loader = Loader::user_cache().into_iter().fold(Loader::new(), Loader::cache);
        let executable = observer.build_tracing(&loader, &[source.module()], &|_| {})?;
        let status = native::execute(&executable.path(), compiled::TIME_LIMIT)?;
        compiled::check_ending(status, &case.source, recipe.as_ref())?;
        let never_ran = || Error::Toolchain(format!("{name}: its native run never started"));
        let (trace, module) = executable.trace()?.ok_or_else(never_ran)?;

        let is_own = |function: &TracedFunction| Path::new(&function.file).ends_with(name);
        let mut truth = Self::new(&trace, is_own);
        let own = || trace.functions.iter().filter(|it| is_own(it)).flat_map(accesses_of);
        truth.unique = Some(&BTreeSet::from_iter(own()) - &repeated(own()));
        let accesses = Accesses::load(&Loader::new(), &[module], &|_| {})?;
        truth.ours = AccessClaim::ours(&accesses, yardstick, Some(&truth.questions()))?;
        Ok(truth)
    }

    pub fn new(trace: &Trace, is_asked: impl Fn(&TracedFunction) -> bool) -> Self {
        let mut truth = Self::default();
        for function in &trace.functions {
            let accesses = Vec::from_iter(accesses_of(function));
            // In a macro one position stands for several accesses, and an answer for it may be
            // about any of them.
            let ambiguous = repeated(accesses.iter().copied());
            let pair = |&(earlier, later, overlaps): &(usize, usize, bool)| {
                let (a, b) = (*accesses.get(earlier)?, *accesses.get(later)?);
                let is_named = [a, b].iter().all(|it| it.line > 0 && !ambiguous.contains(it));
                is_named.then_some(([a.min(b), a.max(b)], overlaps))
            };
            let pairs = BTreeMap::from_iter(function.pairs.iter().filter_map(pair));
            if is_asked(function) && !pairs.is_empty() {
                truth.pairs.insert(function.symbol.clone(), pairs);
            }
            truth.accesses.insert(function.symbol.clone(), accesses.into_iter().collect());
        }
        truth
    }

    /// A pair's name in a baseline.
    pub fn question(function: &str, [a, b]: [Access; 2]) -> String {
        format!("{a} and {b} in {function}")
    }

    pub fn is_empty(&self) -> bool {
        self.pairs.is_empty()
    }

    /// The same with one question, of a pair that overlaps.
    pub fn only(&self, function: &str, pair: [Access; 2]) -> Self {
        let pairs = [(function.to_owned(), [(pair, true)].into())].into();
        Self { accesses: self.accesses.clone(), pairs, ..Self::default() }
    }

    /// Each pair, with the answer that rules nothing out.
    pub fn questions(&self) -> Vec<AccessClaim> {
        let pairs = self.pairs.iter().flat_map(|(function, pairs)| {
            pairs.keys().map(move |&pair| AccessClaim::new(pair, Alias::May).in_function(function))
        });
        pairs.collect()
    }

    /// Writes the questions where a tool's command finds them, as `{}.json`.
    pub fn write_questions(&self, program: &Path) -> Result<(), Error> {
        write_new(&program.with_added_extension("json"), AccessClaim::to_json(&self.questions()))
    }

    /// A tool that counts columns or names functions in another way would otherwise pass untested.
    fn check_names(&self, claims: &[AccessClaim]) -> Result<(), Fault> {
        if self.unique.is_none() && claims.iter().any(|claim| claim.function.is_none()) {
            return Err(unreadable("has a pair with no `function`, which a module needs"));
        }
        let is_known = |AccessClaim { function, between, .. }: &AccessClaim| {
            let has = |own: &BTreeSet<Access>| between.iter().all(|access| own.contains(access));
            match function {
                Some(function) => self.accesses.get(function).is_some_and(has),
                None => self.accesses.values().any(has),
            }
        };
        match claims.first() {
            Some(AccessClaim { function, between: [a, b], .. })
                if !self.pairs.is_empty() && !claims.iter().any(is_known) =>
            {
                let place = function.as_ref().map_or("one function", String::as_str);
                Err(unreadable(format!(
                    "names no pair of the program; {a} and {b} are not in {place}"
                )))
            }
            _ => Ok(()),
        }
    }

    /// A pair that the claims leave out may conflict.
    pub fn grade(&self, claims: &[AccessClaim]) -> Result<Grades, Fault> {
        self.check_names(claims)?;
        let (theirs, ours) = (Proofs::new(claims), Proofs::new(&self.ours));
        let mut grades = Grades::default();
        for (function, pairs) in &self.pairs {
            for (&pair @ [a, b], &overlaps) in pairs {
                let is_unique =
                    self.unique.as_ref().is_some_and(|it| it.contains(&a) && it.contains(&b));
                let says_no = theirs.has(function, pair, is_unique);
                let apart = usize::from(!overlaps);
                let [proved, proved_by_us] =
                    [says_no, ours.has(function, pair, false)].map(|no| if no { apart } else { 0 });
                grades.tally += Tally { asked: 1, apart, proved, proved_by_us };
                if !says_no {
                    continue;
                }
                let wrong = overlaps.then(|| {
                    let mut discrepancy = Discrepancy::new(a.line, [Alias::May], [Alias::No]);
                    let (symbol, function) = (function.clone(), demangle(function));
                    discrepancy.subject = Subject::Accesses { between: pair, function, symbol };
                    (Verdict::Unsound, discrepancy)
                });
                let graded = Graded::new(Some([Alias::No]), overlaps.then_some(Self::MISSED));
                grades.add([Self::question(function, pair)], graded, wrong);
            }
        }
        Ok(grades)
    }
}

/// Whether all the claims for a pair are `no`, by the function that they name, if any.
struct Proofs<'c>(BTreeMap<([Access; 2], Option<&'c str>), bool>);

impl<'c> Proofs<'c> {
    fn new(claims: &'c [AccessClaim]) -> Self {
        let mut says_no = BTreeMap::new();
        for claim in claims {
            let key = (claim.pair(), claim.function.as_deref());
            *says_no.entry(key).or_insert(true) &= claim.answer == Alias::No;
        }
        Self(says_no)
    }

    fn has(&self, function: &str, pair: [Access; 2], needs_no_function: bool) -> bool {
        let unnamed = self.0.get(&(pair, None)).filter(|_| needs_no_function);
        self.0.get(&(pair, Some(function))).or(unnamed) == Some(&true)
    }
}
