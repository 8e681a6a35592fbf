//! The question that compilers ask: may these two loads, stores or copies conflict?

mod truth;

use std::collections::BTreeSet;
use std::fmt;

use alias_oracle_analysis::conflicts::{self, Accesses, PAIR_WINDOW};
use alias_oracle_analysis::{Error, Options};
use serde::{Deserialize, Serialize};

pub(crate) use self::truth::AccessTruth;
use crate::analyzer::parse;
use crate::{Alias, Fault};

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
    /// A store, an atomic update, a `memset`, or the destination of a copy.
    Write,
}

/// What an [`Analyzer`](crate::Analyzer) says of two accesses in one function.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AccessClaim {
    /// The function's symbol. A source file needs it only where functions share a position.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub function: Option<String>,
    /// The accesses, in either order.
    pub between: [Access; 2],
    /// [`Alias::No`] says that they never conflict. The others rule nothing out.
    pub answer: Alias,
}

impl Access {
    /// The access at a position.
    pub fn new(line: u32, column: u32, kind: AccessKind) -> Self {
        Self { line, column, kind }
    }

    fn at(line: u32, column: u32, writes: bool) -> Self {
        Self::new(line, column, if writes { AccessKind::Write } else { AccessKind::Read })
    }
}

impl AccessClaim {
    /// The answer for two accesses.
    pub fn new(between: [Access; 2], answer: Alias) -> Self {
        Self { function: None, between, answer }
    }

    /// Says which function is meant, by its symbol.
    pub fn in_function(self, symbol: impl Into<String>) -> Self {
        Self { function: Some(symbol.into()), ..self }
    }

    fn pair(&self) -> [Access; 2] {
        let [a, b] = self.between;
        [a.min(b), a.max(b)]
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

    /// The JSON that [`from_json`](Self::from_json) reads, with a line for each claim.
    pub fn to_json(claims: &[Self]) -> String {
        let line = |claim| format!("\n{}", serde_json::to_string(claim).expect("it is plain data"));
        let lines = Vec::from_iter(claims.iter().map(line)).join(",");
        format!("{{\"format\": 1, \"accesses\": [{lines}\n]}}\n")
    }

    /// The pairs that we prove apart, among the questions or else among all that a run may compare.
    #[doc(hidden)]
    pub fn ours(
        program: &Accesses,
        options: &Options,
        questions: Option<&[Self]>,
    ) -> Result<Vec<Self>, Error> {
        let asked = questions.map(|all| {
            BTreeSet::from_iter(all.iter().map(|it| (it.pair(), it.function.as_deref())))
        });
        program.solve(options, |mut conflicts| {
            let mut proofs = Vec::new();
            for (symbol, footprints) in &program.functions {
                let accesses = Vec::from_iter(footprints.iter().map(|it| {
                    Access::at(it.line, it.column, it.address.kind != conflicts::AccessKind::Load)
                }));
                let ambiguous = repeated(accesses.iter().copied());
                let is_asked = |pair: [Access; 2]| {
                    let is_listed = |asked: &BTreeSet<_>| {
                        [Some(&**symbol), None].iter().any(|&it| asked.contains(&(pair, it)))
                    };
                    pair.iter().any(|it| it.kind == AccessKind::Write)
                        && pair.iter().all(|it| it.line > 0 && !ambiguous.contains(it))
                        && asked.as_ref().is_none_or(is_listed)
                };
                for later in 0..accesses.len() {
                    for earlier in later.saturating_sub(PAIR_WINDOW)..later {
                        let claim = Self::new([accesses[earlier], accesses[later]], Alias::No);
                        if is_asked(claim.pair())
                            && !conflicts.may_overlap(&footprints[earlier], &footprints[later])
                        {
                            proofs.push(claim.in_function(symbol));
                        }
                    }
                }
            }
            proofs
        })
    }
}

/// Those that occur more than once.
fn repeated(accesses: impl Iterator<Item = Access>) -> BTreeSet<Access> {
    let mut seen = BTreeSet::new();
    accesses.filter(|&access| !seen.insert(access)).collect()
}

impl fmt::Display for Access {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = if self.kind == AccessKind::Read { "read" } else { "write" };
        write!(f, "the {kind} at {}:{}", self.line, self.column)
    }
}
