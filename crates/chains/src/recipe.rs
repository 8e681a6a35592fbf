//! The structure of a program: which entries it nests, and the choices made in each.

use serde::{Deserialize, Serialize};

use crate::catalogue::{self, Entry, Kind};
use crate::{Program, template, write};

/// The language of a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Language {
    /// C17 with GNU extensions, on glibc.
    C,
    /// C++17 or C++20, on libstdc++.
    Cpp,
}

impl Language {
    /// How the names of its sources end.
    pub fn extension(self) -> &'static str {
        match self {
            Self::C => "c",
            Self::Cpp => "cpp",
        }
    }
}

/// How a program asks whether two pointers alias: by a call `NAME(p, q);` on a line of its own.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Marker {
    pub(crate) name: String,
    pub(crate) declaration: String,
}

impl Marker {
    /// The declaration is printed after the includes of each program that asks. It may define a
    /// function of two `void *`, or a macro. Only the main file asks.
    pub fn new(name: impl Into<String>, declaration: impl Into<String>) -> Self {
        Self { name: name.into(), declaration: declaration.into() }
    }
}

/// All that is needed to write a program, and what the shrinker works on.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Recipe {
    pub(crate) language: Language,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) marker: Option<Marker>,
    pub(crate) build: Step,
    /// Whether the linker sees the second unit first.
    pub(crate) main_is_last: bool,
    pub(crate) chains: Vec<Chain>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Chain {
    pub frame: Step,
    pub origin: Step,
    pub links: Vec<Link>,
    pub ending: Step,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged)]
pub(crate) enum Link {
    Hide(Step),
    Ask(Partner),
}

/// What a question compares the pointer with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Partner {
    /// The pointer before the first idiom of this sequence.
    First,
    /// The pointer before the last idiom.
    Previous,
    Decoy,
}

/// One use of an entry of the catalogue.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Step {
    pub name: String,
    /// Any list is valid: a choice wraps around, and a missing one is the first option.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub choices: Vec<usize>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub holes: Vec<Vec<Link>>,
}

/// Why a text gives no recipe.
#[derive(Debug, thiserror::Error)]
pub enum RecipeError {
    /// It is no generated program.
    #[error("it has no line that starts with `{}`", COMMENT.trim_end())]
    Missing,
    /// The line is not what [`Recipe::comment`] prints.
    #[error("its recipe is damaged: {0}")]
    Damaged(String),
    /// Another version wrote it.
    #[error("its recipe uses `{0}`, which this version does not have")]
    Unknown(String),
}

const COMMENT: &str = "// recipe: ";

impl Recipe {
    /// Writes the program.
    pub fn program(&self) -> Program {
        write::program(self)
    }

    /// How many chains it has.
    pub fn chains(&self) -> usize {
        self.chains.len()
    }

    /// The program with only the chains whose index `keeps` accepts.
    pub fn retaining(&self, mut keeps: impl FnMut(usize) -> bool) -> Self {
        let kept = self.chains.iter().enumerate().filter(|&(index, _)| keeps(index));
        let chains = kept.map(|(_, chain)| chain.clone()).collect();
        Self { chains, marker: self.marker.clone(), build: self.build.clone(), ..*self }
    }

    /// One line to put in a saved program, from which [`Recipe::from_comment`] reads it back.
    pub fn comment(&self) -> String {
        format!("{COMMENT}{}", serde_json::to_string(self).expect("a recipe is plain data"))
    }

    /// Finds the recipe in the text of a saved program.
    pub fn from_comment(text: &str) -> Result<Self, RecipeError> {
        let json = text.lines().find_map(|line| line.strip_prefix(COMMENT));
        let recipe: Self = serde_json::from_str(json.ok_or(RecipeError::Missing)?)
            .map_err(|cause| RecipeError::Damaged(cause.to_string()))?;
        let is_unknown = |&(kind, step): &(Kind, &Step)| {
            catalogue::find(kind, recipe.language, &step.name).is_none()
        };
        match recipe.steps().into_iter().find(is_unknown) {
            Some((_, step)) => Err(RecipeError::Unknown(step.name.clone())),
            None => Ok(recipe),
        }
    }

    /// Every step, each before those nested in it.
    pub(crate) fn steps(&self) -> Vec<(Kind, &Step)> {
        fn add<'r>(kind: Kind, step: &'r Step, steps: &mut Vec<(Kind, &'r Step)>) {
            steps.push((kind, step));
            step.holes.iter().for_each(|links| add_all(links, steps));
        }
        fn add_all<'r>(links: &'r [Link], steps: &mut Vec<(Kind, &'r Step)>) {
            for link in links {
                if let Link::Hide(step) = link {
                    add(Kind::Place, step, steps);
                }
            }
        }
        let mut steps = Vec::new();
        add(Kind::Build, &self.build, &mut steps);
        for chain in &self.chains {
            add(Kind::Frame, &chain.frame, &mut steps);
            add(Kind::Origin, &chain.origin, &mut steps);
            add_all(&chain.links, &mut steps);
            add(Kind::Ending, &chain.ending, &mut steps);
        }
        steps
    }
}

impl Step {
    /// With the first option of every choice, and nothing nested.
    pub fn plain(entry: &Entry) -> Self {
        Self { name: entry.name.to_owned(), choices: Vec::new(), holes: Vec::new() }
    }

    pub fn entry(&self, kind: Kind, language: Language) -> &'static Entry {
        catalogue::find(kind, language, &self.name).expect("a recipe names only known entries")
    }

    pub fn lines(&self, kind: Kind, language: Language) -> Vec<String> {
        let mut choices = self.choices.iter();
        let mut choose = |options| choices.next().map_or(0, |choice| choice % options);
        template::expand(self.entry(kind, language), language, &mut choose)
    }
}
