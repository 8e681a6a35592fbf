//! Which parts of a program a reader wants to see.

use std::path::PathBuf;

use alias_oracle_llvm::is_system_header;
use glob::Pattern;

use crate::names::base_name;
use crate::{Input, Position};

/// What to show. The default is all but system headers.
///
/// ```
/// let view = alias_oracle::View::new().only("src/*.cpp");
/// assert!(view.matches("/home/app/src/main.cpp", "main"));
/// assert!(view.hides("/usr/include/c++/12/bits/shared_ptr.h"));
/// ```
#[derive(Clone, Debug, Default)]
pub struct View {
    shows_system: bool,
    patterns: Vec<(String, Option<Pattern>)>,
    system_folders: Vec<PathBuf>,
    /// The files that the built-in reader read, which are the user's wherever they lie.
    own_files: Vec<String>,
}

impl Input {
    /// The default view, which also knows what this program's build calls a system header.
    pub fn view(&self) -> View {
        let own_files = self.sources.iter().map(|source| source.name().to_owned()).collect();
        View { system_folders: self.system_folders.clone(), own_files, ..View::default() }
    }
}

impl View {
    /// The default.
    pub fn new() -> Self {
        Self::default()
    }

    /// Shows the code of system headers too.
    pub fn system_headers(mut self, are_shown: bool) -> Self {
        self.shows_system = are_shown;
        self
    }

    /// Shows only the files and functions that match this pattern, or another that was added. It
    /// is any part of a path or a name, or a glob for a whole name or the end of a path.
    pub fn only(mut self, pattern: impl Into<String>) -> Self {
        let text = pattern.into();
        let glob = Pattern::new(&text).ok();
        self.patterns.push((text, glob));
        self
    }

    /// Whether the code at a position is shown.
    pub fn shows(&self, position: &Position) -> bool {
        !self.hides(&position.file) && self.matches(&position.file, &position.function)
    }

    /// Whether the file is left out for being a system header.
    pub fn hides(&self, file: &str) -> bool {
        !self.shows_system && self.is_system(file)
    }

    /// Whether the patterns, if there are any, take a function of a file.
    pub fn matches(&self, file: &str, function: &str) -> bool {
        let ends =
            || [file].into_iter().chain(file.match_indices('/').map(|(at, _)| &file[at + 1..]));
        let takes = |(text, glob): &(String, Option<Pattern>)| {
            let is_matched = |name| glob.as_ref().is_some_and(|glob| glob.matches(name));
            file.contains(text.trim_start_matches("./"))
                || function.contains(text)
                || ends().chain([function, base_name(function)]).any(is_matched)
        };
        !self.is_narrowed() || self.patterns.iter().any(takes)
    }

    pub(crate) fn is_narrowed(&self) -> bool {
        !self.patterns.is_empty()
    }

    pub(crate) fn shows_system(&self) -> bool {
        self.shows_system
    }

    pub(crate) fn is_system(&self, file: &str) -> bool {
        !file.is_empty()
            && !self.own_files.iter().any(|own| own == file)
            && is_system_header(file, &self.system_folders)
    }
}
