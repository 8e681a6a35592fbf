//! The question that compilers ask: may these two loads, stores or copies conflict?

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use alias_oracle_analysis::Error;
use serde::{Deserialize, Serialize};

use crate::analyzer::{parse, unreadable};
use crate::verdict::{Graded, Grades, Subject};
use crate::{Alias, Case, Discrepancy, Fault, Language, Tally, Verdict, compiled};

/// A load, a store, or one side of a copy, by the position that clang's debug information gives it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Access {
    /// Its line, from 1.
    pub line: u32,
    /// Its column, from 1.
    pub column: u32,
    /// Whether it reads or writes.
    pub kind: AccessKind,
}

/// What an [`Access`] does to its bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum AccessKind {
    /// A load, or the source of a copy.
    Read,
    /// A store, a `memset`, or the destination of a copy.
    Write,
}

/// What an [`Analyzer`](crate::Analyzer) says of two accesses in one function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AccessClaim {
    /// The accesses, in either order.
    pub between: [Access; 2],
    /// [`Alias::No`] says that they never conflict. The others rule nothing out.
    pub answer: Alias,
}

/// What the native run of a program shows of its accesses.
pub(crate) struct AccessTruth {
    accesses: BTreeSet<Access>,
    /// Each pair that ran together and has a write, and whether its bytes ever overlapped.
    conflicts: BTreeMap<[Access; 2], bool>,
}

impl Access {
    /// The access at a position.
    pub fn new(line: u32, column: u32, kind: AccessKind) -> Self {
        Self { line, column, kind }
    }
}

impl AccessClaim {
    /// The answer for two accesses.
    pub fn new(between: [Access; 2], answer: Alias) -> Self {
        Self { between, answer }
    }

    /// Reads `{"accesses": [{"between": [ACCESS, ACCESS], "answer": "no"}]}`.
    pub fn from_json(json: &[u8]) -> Result<Vec<Self>, Fault> {
        #[derive(Deserialize)]
        #[serde(expecting = "an object with a list of `accesses`")]
        struct Document {
            accesses: Vec<AccessClaim>,
        }
        parse(json).map(|Document { accesses }| accesses)
    }
}

impl AccessTruth {
    /// Compiles the program and runs it.
    pub fn of(case: &Case) -> Result<Self, Error> {
        if case.language() == Language::Java {
            let name = case.file_name();
            return Err(Error::request(format!("accesses are judged in C and C++, not in {name}")));
        }
        let mut module = compiled::compile(&case.source)?;
        module.record_accesses();
        let run = compiled::run(&module, &case.source, compiled::recipe_of(case).as_ref())?;
        // In a macro or a template one position stands for several accesses, and an answer for
        // it may be about any of them.
        let mut accesses = BTreeSet::new();
        let ambiguous =
            BTreeSet::from_iter(module.accesses.iter().filter(|&&access| !accesses.insert(access)));
        let mut conflicts = BTreeMap::new();
        for (pair, overlaps) in run.pairs {
            if !pair.iter().any(|access| ambiguous.contains(&access)) {
                *conflicts.entry(pair).or_default() |= overlaps;
            }
        }
        Ok(Self { accesses, conflicts })
    }

    /// A pair that the claims leave out may conflict.
    pub fn grade(&self, claims: &[AccessClaim]) -> Result<Grades, Fault> {
        // A tool that counts columns in another way would otherwise pass without being tested.
        let mut named = claims.iter().flat_map(|claim| claim.between);
        if let Some(first) = claims.first().filter(|_| !self.conflicts.is_empty())
            && !named.any(|access| self.accesses.contains(&access))
        {
            let example = first.between[0];
            return Err(unreadable(format!(
                "names no access of the program; {example} is not one"
            )));
        }
        let mut says_no = BTreeMap::new();
        for &AccessClaim { between: [a, b], answer } in claims {
            *says_no.entry([a.min(b), a.max(b)]).or_insert(true) &= answer == Alias::No;
        }
        let mut grades = Grades::default();
        for (&pair, &conflict) in &self.conflicts {
            let (says_no, apart) = (says_no.get(&pair) == Some(&true), usize::from(!conflict));
            let proved = if says_no { apart } else { 0 };
            grades.tally += Tally { asked: 1, apart, proved, proved_by_us: 0 };
            if !says_no {
                continue;
            }
            let missed = conflict.then_some("them overlap");
            let graded = Graded::new(Some([Alias::No]), missed);
            grades.answers.insert(format!("{} and {}", pair[0], pair[1]), graded);
            if conflict {
                let mut discrepancy = Discrepancy::new(pair[0].line, [Alias::May], [Alias::No]);
                discrepancy.subject = Subject::Accesses { between: pair };
                grades.found.push((Verdict::Unsound, discrepancy));
            }
        }
        Ok(grades)
    }
}

impl fmt::Display for Access {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = if self.kind == AccessKind::Read { "read" } else { "write" };
        write!(f, "the {kind} at {}:{}", self.line, self.column)
    }
}
