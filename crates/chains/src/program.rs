//! A program as text, with what it takes to build it.

use std::collections::BTreeSet;

use crate::Feature;

/// The sources of a program. It takes no input, and exits with 0.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Program {
    /// In the order for the linker. There is one unless it has the feature `units` or `outside`.
    pub files: Vec<File>,
    /// What the compiler needs, such as `-std=c++20`.
    pub flags: Vec<String>,
    /// What the linker needs, after the files.
    pub link_flags: Vec<String>,
    /// If there are any, the analysis is to read modules that clang builds with these flags too.
    pub module_flags: Vec<String>,
    /// Whether it is built in a way that the analysis may refuse. Only the feature `foreign` is.
    pub may_be_refused: bool,
    /// The features that it uses.
    pub features: BTreeSet<Feature>,
    /// The entries of the catalogue that it uses, but for those that belong to no feature.
    pub places: BTreeSet<&'static str>,
}

/// One source of a program.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct File {
    /// Its name, such as `main.c`. The text does not depend on it.
    pub name: String,
    /// What it is to the analysis.
    pub role: Role,
    /// Its text.
    pub text: String,
    /// For each line, the index of the chain that it belongs to.
    pub chain_of_line: Vec<Option<usize>>,
}

/// What a file is to the analysis.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    /// It has `main`, and all the questions.
    Main,
    /// A second translation unit.
    Other,
    /// A library, which is linked for the run and kept from the analysis.
    Outside,
}

impl Program {
    /// The file that has `main`.
    pub fn main(&self) -> &File {
        self.files.iter().find(|file| file.role == Role::Main).expect("every program has one")
    }

    /// The arguments with which `alias-oracle analyze` reads it, given where each file is.
    pub fn analysis_arguments(&self, path: impl Fn(&File) -> String) -> Vec<String> {
        let inside = self.files.iter().filter(|file| file.role != Role::Outside).map(path);
        inside.chain(self.flags.iter().map(|flag| format!("--clang-flag={flag}"))).collect()
    }

    /// Those with which `alias-oracle observe` builds it.
    pub fn observe_arguments(&self, path: impl Fn(&File) -> String) -> Vec<String> {
        let for_linker =
            self.linker_arguments(&path).into_iter().map(|word| format!("--link={word}"));
        self.analysis_arguments(&path).into_iter().chain(for_linker).collect()
    }

    /// What the linker needs besides the module: the files that the analysis must not see, and flags.
    pub fn linker_arguments(&self, path: impl Fn(&File) -> String) -> Vec<String> {
        let outside =
            self.files.iter().filter(|file| file.role == Role::Outside).flat_map(|file| {
                let language = if file.name.ends_with(".c") { "-xc" } else { "-xc++" };
                [language.to_owned(), path(file), "-xnone".to_owned()]
            });
        outside.chain(self.link_flags.iter().cloned()).collect()
    }

    /// How many lines its files have in all.
    pub fn lines(&self) -> usize {
        self.files.iter().map(|file| file.chain_of_line.len()).sum()
    }
}

impl File {
    /// The index of the chain that a line belongs to. Lines count from 1.
    pub fn chain_at(&self, line: usize) -> Option<usize> {
        *self.chain_of_line.get(line.checked_sub(1)?)?
    }
}
