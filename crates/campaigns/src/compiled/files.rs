//! Where the files of a generated program go, and the command that checks them.

use std::path::{Path, PathBuf};

use alias_oracle_chains::{File, Program, Role};

use alias_oracle_analysis::{Error, Sharpenings};
use alias_oracle_model::Variant;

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
    lowering: Sharpenings,
    arguments: &[String],
) -> Result<String, Error> {
    let mut words = vec!["alias-oracle observe --replay".to_owned()];
    words.extend(program.observe_arguments(|file| input(program, stem, file)));
    words.extend((lowering != Sharpenings::ALL).then(|| format!("--lowering={lowering}")));
    for argument in arguments {
        words.push(quote(argument)?);
    }
    Ok(building_commands(program, stem)? + &words.join(" "))
}

/// A line for the shell that prints the answers of the plain lowering, and then those of another.
pub fn comparing_command(
    program: &Program,
    stem: &str,
    lowering: Sharpenings,
) -> Result<String, Error> {
    let Variant { method, abstraction } = super::containment::VARIANT;
    let inputs = program.analysis_arguments(|file| input(program, stem, file)).join(" ");
    let options = format!("--frontend=clang --method={method} --abstraction={abstraction}");
    let analyses = [Sharpenings::NONE, lowering]
        .map(|one| format!("alias-oracle analyze {inputs} {options} --lowering={one}"));
    Ok(building_commands(program, stem)? + &analyses.join(" && "))
}

fn is_module(program: &Program, file: &File) -> bool {
    file.role != Role::Outside && !program.module_flags.is_empty()
}

fn input(program: &Program, stem: &str, file: &File) -> String {
    format!("{stem}{}{}", suffix(file), if is_module(program, file) { ".bc" } else { "" })
}

/// The commands that build the modules which the analysis reads, each followed by `&&`.
fn building_commands(program: &Program, stem: &str) -> Result<String, Error> {
    let build = |file: &File| {
        let clang = alias_oracle_toolchain::Clang::find()?.command();
        let clang = quote(&clang.get_program().to_string_lossy())?;
        let flags = [&program.flags[..], &program.module_flags].concat().join(" ");
        let (suffix, module) = (suffix(file), input(program, stem, file));
        Ok(format!("{clang} -w {flags} -c {stem}{suffix} -o {module} && "))
    };
    program.files.iter().filter(|file| is_module(program, file)).map(build).collect()
}
