//! Reads a JSON compilation database.

use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::project::Project;
use crate::Error;
use crate::clang::words::{normal, read_text};
use crate::clang::{Precompiled, Unit};

/// These run the compiler that follows them.
const LAUNCHERS: [&str; 7] = ["buildcache", "ccache", "distcc", "env", "icecc", "sccache", "time"];

#[derive(Deserialize)]
struct Entry {
    directory: PathBuf,
    file: PathBuf,
    arguments: Option<Vec<String>>,
    command: Option<String>,
    output: Option<String>,
}

pub(super) fn read(path: &Path) -> Result<Project, Error> {
    let entries: Vec<Entry> = serde_json::from_str(&read_text(path).map_err(Error::io(path))?)
        .map_err(|cause| {
            Error::rejected(path, format!("it is no compilation database: {cause}"))
        })?;
    let base = std::path::absolute(path).map_err(Error::io(path))?.with_file_name("");
    let mut project = Project::default();
    for entry in entries {
        let directory = base.join(&entry.directory);
        let source = directory.join(&entry.file);
        let words = entry.arguments.or_else(|| shlex::split(&entry.command?));
        let mut words = words.into_iter().flatten().skip_while(|word| precedes_compiler(word));
        let Some(compiler) = words.next() else {
            let message = format!("the entry for {} has no readable command", source.display());
            return Err(Error::rejected(path, message));
        };
        let mut unit = Unit {
            source,
            directory: Some(directory),
            object: None,
            compiler: Some(compiler),
            arguments: words.collect(),
        };
        unit.object = unit.value("-o").or(entry.output).map(|file| normal(&unit.resolve(file)));
        project.add(unit);
    }
    Ok(project)
}

fn precedes_compiler(word: &str) -> bool {
    let is_assignment = word.split_once('=').is_some_and(|(name, _)| !name.contains('/'));
    is_assignment || LAUNCHERS.contains(&word.rsplit('/').next().unwrap_or(word))
}

impl Project {
    /// Gives the unit's number, unless it only precompiles a header.
    pub fn add(&mut self, unit: Unit) -> Option<usize> {
        let is_header = match unit.value("-x") {
            Some(language) => language.ends_with("-header"),
            None => super::has_extension(&unit.source, &["h", "hh", "hpp", "hxx", "h++", "H"]),
        };
        if is_header || unit.arguments.iter().any(|word| word == "-emit-pch") {
            let header = unit.source;
            self.precompiled.extend(unit.object.map(|output| Precompiled { output, header }));
            return None;
        }
        self.units.push(unit);
        Some(self.units.len() - 1)
    }
}

impl Unit {
    /// Whether it is C or C++, and not assembly or another language that the build also has.
    pub(super) fn is_c_family(&self) -> bool {
        const ENDINGS: [&str; 11] =
            ["c", "i", "C", "cc", "cp", "cpp", "CPP", "cxx", "c++", "ii", "cppm"];
        match self.value("-x").filter(|language| language != "none") {
            Some(language) => matches!(&*language, "c" | "c++") || language.ends_with("cpp-output"),
            None => self.compiler.is_none() || super::has_extension(&self.source, &ENDINGS),
        }
    }
}
