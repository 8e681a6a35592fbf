//! Where the files of a generated program go, and the command that checks them.

use std::path::{Path, PathBuf};

use alias_oracle_chains::{File, Program, Role};

use crate::cli::support::outcome::Failure;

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
pub fn write(program: &Program, stem: &Path, notes: &str) -> Result<(), Failure> {
    program.files.iter().try_for_each(|file| {
        let (path, notes) = (path(stem, file), if file.role == Role::Main { notes } else { "" });
        std::fs::write(&path, file.text.clone() + notes).map_err(Failure::file("write", &path))
    })
}

pub fn quote(word: &str) -> Result<String, Failure> {
    Ok(shlex::try_quote(word).map_err(Failure::new)?.into_owned())
}

pub fn unlike_option(path: &Path) -> String {
    let path = path.to_string_lossy();
    format!("{}{path}", if path.starts_with(['-', '@']) { "./" } else { "" })
}

/// A line for the shell. `stem` and `oracle` are words of it already.
pub fn observe_command(
    program: &Program,
    stem: &str,
    oracle: &str,
    arguments: &[String],
) -> Result<String, Failure> {
    let (mut steps, mut words) = (Vec::new(), vec![format!("{oracle} observe")]);
    for file in &program.files {
        let source = format!("{stem}{}", suffix(file));
        if file.role == Role::Outside {
            let language = if file.name.ends_with(".c") { "c" } else { "c++" };
            words.push(format!("--link=-x{language} --link={source} --link=-xnone"));
        } else if program.module_flags.is_empty() {
            words.push(source);
        } else {
            let clang = alias_oracle_llvm::clang_command().map_err(Failure::new)?;
            let clang = quote(&clang.get_program().to_string_lossy())?;
            let flags = [&program.flags[..], &program.module_flags].concat().join(" ");
            steps.push(format!("{clang} -w {flags} -c {source} -o {source}.bc"));
            words.push(format!("{source}.bc"));
        }
    }
    words.extend(program.flags.iter().map(|flag| format!("--clang-flag={flag}")));
    words.extend(program.link_flags.iter().map(|flag| format!("--link={flag}")));
    for argument in arguments {
        words.push(quote(argument)?);
    }
    steps.push(words.join(" "));
    Ok(steps.join(" && "))
}
