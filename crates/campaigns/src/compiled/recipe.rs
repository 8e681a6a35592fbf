//! The generators whose programs need a compiler, behind one interface.

use std::collections::BTreeSet;

use alias_oracle_adversaries as adversaries;
use alias_oracle_analysis::Error;
use alias_oracle_chains::{self as chains, Choices, File, Program, RecipeError, Role};

/// A generator, with the features that its programs may have.
#[derive(Clone)]
pub enum Generator {
    Chains(chains::Options),
    Adversary(adversaries::Options),
}

/// What a program is written from. Its *parts* are independent: chains, or an adversary's tests.
#[derive(Clone)]
pub enum Recipe {
    Chains(chains::Recipe),
    Adversary(adversaries::Recipe),
}

/// How many parts a program has. Starting clang is most of the cost, which speaks for large
/// programs. But a part that makes the analysis give up on something masks the faults of the others.
const CHAINS: [usize; 6] = [1, 2, 8, 32, 64, 96];
const TESTS: [usize; 6] = [1, 1, 1, 2, 4, 12];

impl Generator {
    pub fn chains(language: chains::Language) -> Self {
        Self::Chains(chains::Options::new(language))
    }

    pub fn adversary(family: adversaries::Family) -> Self {
        Self::Adversary(adversaries::Options::new(family))
    }

    /// Leaves out the feature with this name.
    pub fn without(mut self, name: &str) -> Result<Self, Error> {
        match &mut self {
            Self::Chains(options) => {
                options.features.remove(&name.parse().map_err(Error::request)?)
            }
            Self::Adversary(options) => {
                options.features.remove(&options.family.feature(name).map_err(Error::request)?)
            }
        };
        Ok(self)
    }

    pub fn generate(&self, choices: &mut Choices) -> Recipe {
        match self.clone() {
            Self::Chains(mut options) => {
                options.chains = *choices.pick(&CHAINS);
                Recipe::Chains(chains::generate(&options, choices))
            }
            Self::Adversary(mut options) => {
                options.tests = *choices.pick(&TESTS);
                Recipe::Adversary(adversaries::generate(&options, choices))
            }
        }
    }
}

impl Recipe {
    /// A large program of chains hands much to unknown code, each call of which the replay must
    /// follow through all that has escaped. Any other program is replayed to its end.
    pub fn steps_to_replay(&self) -> u64 {
        match self {
            Self::Chains(recipe) if recipe.chains() > 8 => 2_000,
            _ => 1_000_000,
        }
    }

    /// A program that does nothing.
    pub fn empty() -> Self {
        let mut options = chains::Options::new(chains::Language::C);
        (options.chains, options.features) = (0, BTreeSet::new());
        Self::Chains(chains::generate(&options, &mut Choices::from_seed(0)))
    }

    /// Finds the recipe in the text of a saved program. It is none if the text has no recipe.
    pub fn from_comment(text: &str) -> Result<Option<Self>, RecipeError> {
        match chains::Recipe::from_comment(text) {
            Err(RecipeError::Missing) => adversaries::Recipe::from_comment(text)
                .transpose()
                .map(|found| found.map(Self::Adversary))
                .map_err(|cause| RecipeError::Damaged(cause.to_string())),
            found => found.map(|recipe| Some(Self::Chains(recipe))),
        }
    }

    pub fn comment(&self) -> String {
        match self {
            Self::Chains(recipe) => recipe.comment(),
            Self::Adversary(recipe) => recipe.comment(),
        }
    }

    /// Its sources, and how to build them.
    pub fn program(&self) -> Program {
        match self {
            Self::Chains(recipe) => recipe.program(),
            Self::Adversary(recipe) => {
                let adversaries::Program { text, test_of_line, .. } = recipe.program();
                let name = format!("main.{}", recipe.family().extension());
                let main = File { name, role: Role::Main, text, chain_of_line: test_of_line };
                Program { files: vec![main], ..Program::default() }
            }
        }
    }

    /// How the name of its main file ends.
    pub fn extension(&self) -> String {
        let program = self.program();
        program.main().name.rsplit('.').next().unwrap_or_default().to_owned()
    }

    pub fn features(&self) -> Vec<String> {
        match self {
            Self::Chains(recipe) => names(recipe.program().features),
            Self::Adversary(recipe) => names(recipe.program().features),
        }
    }

    /// What tells one shrunk program from another: a chain's idioms, or an adversary's features.
    pub fn traits(&self) -> Vec<String> {
        match self {
            Self::Chains(recipe) => names(recipe.program().places),
            Self::Adversary(_) => self.features(),
        }
    }

    pub fn parts(&self) -> usize {
        match self {
            Self::Chains(recipe) => recipe.chains(),
            Self::Adversary(recipe) => recipe.tests(),
        }
    }

    /// The program with this part alone.
    pub fn only(&self, part: usize) -> Self {
        match self {
            Self::Chains(recipe) => Self::Chains(recipe.retaining(|index| index == part)),
            Self::Adversary(recipe) => Self::Adversary(recipe.retaining(|index| index == part)),
        }
    }

    /// The smallest recipe that it finds for which `holds` is still true.
    pub fn shrink(&self, mut holds: impl FnMut(&Self) -> bool) -> Self {
        match self {
            Self::Chains(recipe) => {
                Self::Chains(chains::shrink(recipe, |one| holds(&Self::Chains(one.clone()))))
            }
            Self::Adversary(recipe) => Self::Adversary(adversaries::shrink(recipe, |one| {
                holds(&Self::Adversary(one.clone()))
            })),
        }
    }
}

fn names(items: impl IntoIterator<Item: ToString>) -> Vec<String> {
    items.into_iter().map(|item| item.to_string()).collect()
}
