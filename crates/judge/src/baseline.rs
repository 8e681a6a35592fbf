//! A saved run, against which a later one fails only where it is worse.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::{fmt, fs};

use alias_oracle_analysis::Error;
use serde::{Deserialize, Serialize};

use crate::verdict::Graded;
use crate::{Ask, Judged, Judgement, Verdict, replace_file};

const FORMAT: u32 = 1;

/// A tool's answer to each question of each program in one run.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Baseline {
    format: u32,
    #[serde(flatten)]
    terms: Terms,
    programs: BTreeMap<String, Entry>,
}

/// What two runs must share to be compared.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Terms {
    pub expect: Option<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub ask: Ask,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub context: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Entry {
    checksum: String,
    verdict: Verdict,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    answers: BTreeMap<String, Graded>,
}

/// How a run differs from a [`Baseline`].
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Changes {
    /// What is worse. Any of these fails the run.
    pub regressions: Vec<Change>,
    /// What is better.
    pub improvements: Vec<Change>,
    /// The programs that fail, but no worse than in the baseline.
    pub known_failures: BTreeSet<String>,
    /// How many programs the baseline lacks. Each failure on them is a regression.
    pub new_programs: usize,
    /// How many of the baseline's programs were not in this run.
    pub absent_programs: usize,
}

/// One answer that is not as it was.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Change {
    /// The name of the program's file.
    pub program: String,
    /// The question, unless the whole program has or had no answer.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub question: Option<String>,
    /// How it changed.
    pub change: ChangeKind,
    /// The answers before and now, in words.
    pub detail: String,
}

/// The ways in which an answer can change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum ChangeKind {
    /// It excludes something that a run does, and did not before.
    NewlyUnsound,
    /// It is no longer the answer of the expected variant.
    NewlyDifferent,
    /// The tool now crashes, times out or prints no answer.
    NoAnswer,
    /// It allows something that it used to rule out, and no run refuted that.
    LostProof,
    /// A failure has gone.
    Fixed,
    /// It rules out more, and no run refutes that.
    NewProof,
}

fn is_default(ask: &Ask) -> bool {
    *ask == Ask::default()
}

fn has_answers(verdict: Verdict) -> bool {
    !matches!(verdict, Verdict::Crashed | Verdict::TimedOut | Verdict::Unreadable | Verdict::NotRun)
}

impl Baseline {
    /// The answers of a run. It is an error if some program was not tried.
    pub fn of(judgement: &Judgement) -> Result<Self, Error> {
        if judgement.count(Verdict::NotRun) > 0 {
            return Err(Error::request("a baseline needs a run in which every program was judged"));
        }
        let entry = |Judged { program, checksum, assessment, .. }: &Judged| {
            let (verdict, answers) = (assessment.verdict, assessment.answers.clone());
            (program.clone(), Entry { checksum: checksum.clone(), verdict, answers })
        };
        let programs = judgement.programs.iter().map(entry).collect();
        Ok(Self { format: FORMAT, terms: judgement.terms.clone(), programs })
    }

    /// Reads a file that [`save`](Self::save) wrote.
    pub fn open(path: &Path) -> Result<Self, Error> {
        #[derive(Deserialize)]
        struct Versioned {
            format: u32,
        }
        let json =
            fs::read(path).map_err(|cause| Error::Unreadable { path: path.into(), cause })?;
        let damaged = |cause| Error::Damaged { path: path.into(), cause };
        let malformed = |error| damaged(format!("it is not a baseline: {error}"));
        match serde_json::from_slice(&json).map_err(malformed)? {
            Versioned { format: FORMAT } => serde_json::from_slice(&json).map_err(malformed),
            Versioned { format } => {
                Err(damaged(format!("it has format {format}, and this release reads {FORMAT}")))
            }
        }
    }

    /// Writes it as JSON, in place of any file that is there.
    pub fn save(&self, path: &Path) -> Result<(), Error> {
        replace_file(path, serde_json::to_string_pretty(self).expect("it is plain data") + "\n")
    }

    /// Refuses a run that asks something else, or that has none of its programs.
    pub(crate) fn check(
        &self,
        terms: &Terms,
        mut programs: impl Iterator<Item = String>,
    ) -> Result<(), Error> {
        if self.terms != *terms {
            let saved = &self.terms;
            Err(Error::request(format!(
                "the baseline was saved with `{saved}`, and this is `{terms}`"
            )))
        } else if !programs.any(|name| self.programs.contains_key(&name)) {
            let hint = "give the `--corpus` or `--truth`, or the `--lang` and `--seed`, that it was saved with";
            Err(Error::request(format!("the baseline has none of these programs; {hint}")))
        } else {
            Ok(())
        }
    }

    pub(crate) fn has_failure_on(&self, program: &str) -> bool {
        self.programs.get(program).is_some_and(|entry| entry.verdict.is_failure())
    }

    /// Whether the answer to a question already excluded this.
    pub(crate) fn has_miss(&self, program: &str, question: &str, missed: &str) -> bool {
        let answer = self.programs.get(program).and_then(|entry| entry.answers.get(question));
        answer.is_some_and(|answer| answer.missed.contains(missed))
    }

    pub(crate) fn compare(&self, programs: &[Judged]) -> Result<Changes, Error> {
        let mut changes = Changes::default();
        for Judged { program, checksum, assessment: now, .. } in programs {
            let before = self.programs.get(program);
            changes.new_programs += usize::from(before.is_none());
            if now.verdict == Verdict::NotRun {
                continue;
            }
            if before.is_some_and(|before| before.checksum != *checksum) {
                return Err(Error::request(format!(
                    "{program} is not the program that the baseline was saved on; save it again"
                )));
            }
            let regressions = changes.regressions.len();
            let mut add = |question, (change, detail)| {
                let is_better = matches!(change, ChangeKind::Fixed | ChangeKind::NewProof);
                let list =
                    if is_better { &mut changes.improvements } else { &mut changes.regressions };
                list.push(Change { program: program.clone(), question, change, detail });
            };
            let was = before.map_or(Verdict::Passed, |before| before.verdict);
            match (has_answers(was), has_answers(now.verdict)) {
                (true, false) => {
                    add(None, (ChangeKind::NoAnswer, format!("{}: {now}", now.verdict)))
                }
                (false, true) => add(None, (ChangeKind::Fixed, format!("the verdict was `{was}`"))),
                _ => {}
            }
            let (none, anything) = (BTreeMap::new(), Graded::default());
            let old = before.map_or(&none, |before| &before.answers);
            let questions = BTreeSet::from_iter(old.keys().chain(now.answers.keys()));
            for question in questions.into_iter().filter(|_| has_answers(now.verdict)) {
                let [old, new] =
                    [old, &now.answers].map(|it| it.get(question).unwrap_or(&anything));
                if old.given_as != new.given_as
                    && !old.given_as.is_empty()
                    && !new.given_as.is_empty()
                    && new.missed.is_subset(&old.missed)
                {
                    return Err(Error::request(format!(
                        "for {question} of {program} the baseline has `{}` and the tool gives `{}`, which cannot be compared; save it again",
                        list(&old.given_as),
                        list(&new.given_as)
                    )));
                }
                // With no earlier answers there is nothing to have improved on.
                let is_news = |(kind, _): &_| {
                    *kind != ChangeKind::NewProof || before.is_some() && has_answers(was)
                };
                let change = change(old, new).filter(is_news);
                change.into_iter().for_each(|change| add(Some(question.clone()), change));
            }
            if now.verdict.is_failure() && changes.regressions.len() == regressions {
                changes.known_failures.insert(program.clone());
            }
        }
        changes.absent_programs = self.programs.len() - (programs.len() - changes.new_programs);
        changes.regressions.sort_by_key(|it| it.change);
        changes.improvements.sort_by_key(|it| it.change);
        Ok(changes)
    }
}

fn list(names: &BTreeSet<String>) -> String {
    Vec::from_iter(names.iter().cloned()).join(", ")
}

fn change(old: &Graded, new: &Graded) -> Option<(ChangeKind, String)> {
    let is_within = |a: &Graded, b: &Graded| match (&a.answer, &b.answer) {
        (Some(a), Some(b)) => a.is_subset(b),
        (_, b) => b.is_none(),
    };
    let words = |it: &Graded| {
        it.answer.as_ref().map_or("anything".into(), |it| format!("{{{}}}", list(it)))
    };
    let detail = match old.answer == new.answer {
        true if new.answer.is_none() => String::new(),
        true => format!("the answer is {}", words(new)),
        false => format!("the answer was {} and is {}", words(old), words(new)),
    };
    let newly_missed = &new.missed - &old.missed;
    let kind = match (old.different, new.different) {
        _ if !newly_missed.is_empty() => {
            let detail = format!("{detail}, but a run has {}", list(&newly_missed));
            return Some((ChangeKind::NewlyUnsound, detail));
        }
        _ if new.missed != old.missed => ChangeKind::Fixed,
        // An answer that a run refutes proves nothing, so it has no precision to lose.
        _ if !old.missed.is_empty() => return None,
        (false, true) => ChangeKind::NewlyDifferent,
        (true, false) => ChangeKind::Fixed,
        _ if !is_within(new, old) => ChangeKind::LostProof,
        _ if !is_within(old, new) => ChangeKind::NewProof,
        _ => return None,
    };
    Some((kind, detail))
}

impl Changes {
    /// The regressions on one program.
    pub(crate) fn regressions_on(&self, program: &str) -> impl Iterator<Item = &Change> {
        self.regressions.iter().filter(move |change| change.program == program)
    }
}

/// The options that give it.
impl fmt::Display for Terms {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "--ask {}", self.ask)?;
        self.expect.iter().try_for_each(|variant| write!(f, " --expect {variant}"))?;
        self.context.iter().try_for_each(|context| write!(f, " --context {context}"))
    }
}

impl fmt::Display for ChangeKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::NewlyUnsound => "newly unsound",
            Self::NewlyDifferent => "newly different",
            Self::NoAnswer => "no answer",
            Self::LostProof => "lost proof",
            Self::Fixed => "fixed",
            Self::NewProof => "new proof",
        })
    }
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.change, self.program)?;
        self.question.iter().try_for_each(|question| write!(f, ", {question}"))?;
        if self.detail.is_empty() { Ok(()) } else { write!(f, ": {}", self.detail) }
    }
}
