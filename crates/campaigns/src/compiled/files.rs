//! Where the files of a generated program go, and the command that checks them.

use std::path::{Path, PathBuf};

use alias_oracle_chains::{File, Program, Role};

use alias_oracle_analysis::Error;

/// What follows the stem in a file's name: `.c` for the main one, and else such as `.other.c`.
pub fn suffix(file: &File) -> String {
    file.name.strip_prefix("main").map_or_else(|| format!(".{}", file.name), str::to_owned)
}

pub fn path(stem: &Path, file: &File) -> PathBuf {
    let mut path = stem.as_os_str().to_owned();
    path.push(suffix(file));
    path.into()
}

/// Writes every file, with `notes` after the main one's text.
pub fn write(program: &Program, stem: &Path, notes: &str) -> Result<(), Error> {
    program.files.iter().try_for_each(|file| {
        let (path, notes) = (path(stem, file), if file.role == Role::Main { notes } else { "" });
        std::fs::write(&path, file.text.clone() + notes).map_err(Error::file("write", &path))
    })
}

pub fn quote(word: &str) -> Result<String, Error> {
    Ok(shlex::try_quote(word).map_err(Error::request)?.into_owned())
}

pub fn unlike_option(path: &Path) -> String {
    let path = path.to_string_lossy();
    format!("{}{path}", if path.starts_with(['-', '@']) { "./" } else { "" })
}

/// A line for the shell. `stem` is a word of it already.
pub fn observe_command(
    program: &Program,
    stem: &str,
    arguments: &[String],
) -> Result<String, Error> {
    let source = |file: &File| format!("{stem}{}", suffix(file));
    let is_module = |file: &File| file.role != Role::Outside && !program.module_flags.is_empty();
    let input = |file: &File| source(file) + if is_module(file) { ".bc" } else { "" };
    let mut steps = Vec::new();
    for file in program.files.iter().filter(|file| is_module(file)) {
        let clang = alias_oracle_toolchain::Clang::find()?.command();
        let clang = quote(&clang.get_program().to_string_lossy())?;
        let flags = [&program.flags[..], &program.module_flags].concat().join(" ");
        steps.push(format!("{clang} -w {flags} -c {} -o {}", source(file), input(file)));
    }
    let mut words = vec!["alias-oracle observe --pointers".to_owned()];
    words.extend(program.observe_arguments(input));
    for argument in arguments {
        words.push(quote(argument)?);
    }
    steps.push(words.join(" "));
    Ok(steps.join(" && "))
}
