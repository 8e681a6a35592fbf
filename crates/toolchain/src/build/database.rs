//! Reads a JSON compilation database.

use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::project::Project;
use crate::Error;
use crate::unit::Unit;
use crate::words::{Invocation, real};

#[derive(Deserialize)]
struct Entry {
    directory: PathBuf,
    file: PathBuf,
    arguments: Option<Vec<String>>,
    command: Option<String>,
    output: Option<String>,
}

pub(super) fn read(text: &str, path: &Path) -> Result<Project, Error> {
    let entries: Vec<Entry> = serde_json::from_str(text).map_err(|cause| {
        Error::rejected(path, format!("it is no compilation database: {cause}"))
    })?;
    let base = std::path::absolute(path).map_err(Error::io(path))?.with_file_name("");
    let mut project = Project::default();
    for entry in entries {
        let directory = base.join(&entry.directory);
        let source = directory.join(&entry.file);
        let command = match (entry.arguments, entry.command) {
            (Some(words), _) => Invocation::new(words, &directory),
            (None, line) => {
                let mut commands = Invocation::all_of(&line.unwrap_or_default(), &directory);
                let compiler = commands.iter().position(|command| command.has("-c"));
                compiler.map(|at| commands.swap_remove(at)).or_else(|| commands.pop())
            }
        };
        let Some(command) = command else {
            let message = format!("the entry for {} has no readable command", source.display());
            return Err(Error::rejected(path, message));
        };
        let mut unit = Unit::new(source, command, None);
        unit.object = unit.object.take().or(entry.output.map(|file| real(&unit.resolve(file))));
        project.add_unit(unit);
    }
    Ok(project)
}
