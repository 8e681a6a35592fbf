//! Command lines and response files, as build tools write them.

use std::collections::BTreeMap;
use std::io;
use std::path::{Component, Path, PathBuf};
use std::process::{Command, Stdio};

/// Response files may name each other, but not for ever.
const MAX_RESPONSE_FILES: usize = 1000;

/// These launchers promise the compiler's own result, so they need not be installed or asked.
const CACHES: [&str; 5] = ["buildcache", "ccache", "distcc", "icecc", "sccache"];

/// One command of a build.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Invocation {
    pub directory: PathBuf,
    /// The tool, after whatever launches it, as in `env CPATH=x ccache gcc`.
    pub program: Vec<String>,
    pub arguments: Vec<String>,
    /// The whole environment, where the build has recorded it.
    pub environment: Option<BTreeMap<String, String>>,
}

/// The tools that make and change object files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Tool {
    Driver,
    Linker,
    Archiver,
    /// `ranlib` or `objcopy`, which write the file that they are given last.
    Editor,
}

impl Tool {
    /// A name may have a target before it and a version after it: `x86_64-linux-gnu-gcc-12`.
    pub fn named(word: &str) -> Option<Self> {
        let file =
            word.rsplit('/').next().filter(|_| !word.starts_with('-') && !word.contains('='))?;
        let name = file.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.' || c == '-');
        Some(match name.rsplit('-').next()? {
            // It is the compiler proper, and not a version of `cc`.
            _ if file == "cc1" => return None,
            "cc" | "c++" | "gcc" | "g++" | "clang" | "clang++" => Self::Driver,
            "ld" | "ld.bfd" | "ld.gold" | "ld.lld" | "ld.mold" => Self::Linker,
            "ar" => Self::Archiver,
            "ranlib" | "objcopy" => Self::Editor,
            _ => return None,
        })
    }
}

impl Invocation {
    /// All that stands before the tool is run with it.
    pub fn new(mut words: Vec<String>, directory: &Path) -> Option<Self> {
        let is_cache = |word: &String| CACHES.contains(&word.rsplit('/').next().unwrap_or(word));
        while words.first().is_some_and(is_cache) && words.len() > 1 {
            words.remove(0);
        }
        if words.first()?.split_once('=').is_some_and(|(name, _)| !name.contains('/')) {
            words.insert(0, "env".to_owned());
        }
        let is_tool = |word: &String| Tool::named(word).is_some();
        let mut before_files = words.iter().take_while(|word| !matches!(&***word, "-o" | "-c"));
        let end = match before_files.position(is_tool) {
            Some(first) => first + words[first..].iter().take_while(|word| is_tool(word)).count(),
            None => {
                let is_argument =
                    |word: &String| word.starts_with(['-', '@']) || is_input_file(word);
                1 + words[1..].iter().take_while(|word| !is_argument(word)).count()
            }
        };
        let arguments = words.split_off(end);
        Some(Self { directory: directory.to_owned(), program: words, arguments, environment: None })
    }

    /// The commands of a line such as `cd a && cc -c b.c`. There are none if a quote is left open.
    pub fn all_of(line: &str, directory: &Path) -> Vec<Self> {
        let (mut directory, mut all) = (directory.to_owned(), Vec::new());
        for words in shlex::split(line).unwrap_or_default().split(|w| w == "&&" || w == ";") {
            match words {
                [cd, folder] if cd == "cd" => directory.push(folder),
                // CMake runs linters beside the compiler in this way.
                [_, _, mode, rest @ ..] if mode == "__run_co_compile" => {
                    let launcher = rest.iter().find_map(|word| word.strip_prefix("--launcher="));
                    let launcher = launcher.into_iter().flat_map(|list| list.split(';'));
                    let compiler = rest.iter().skip_while(|word| *word != "--").skip(1).cloned();
                    let words = launcher.map(str::to_owned).chain(compiler).collect();
                    all.extend(Self::new(words, &directory));
                }
                _ => all.extend(Self::new(words.to_vec(), &directory)),
            }
        }
        all
    }

    pub fn tool(&self) -> Option<Tool> {
        Tool::named(self.name())
    }

    pub fn name(&self) -> &str {
        self.program.last().map_or("", String::as_str)
    }

    pub fn words(&self) -> impl Iterator<Item = &String> {
        self.program.iter().chain(&self.arguments)
    }

    /// The arguments, with the words of each response file that can be read.
    pub fn expanded(&self) -> Vec<String> {
        expand(&self.arguments, &self.directory).unwrap_or_else(|_| self.arguments.clone())
    }

    /// Each argument as a path, whether or not it names a file.
    pub fn files(&self) -> impl Iterator<Item = PathBuf> {
        self.expanded().into_iter().map(|word| real(&self.directory.join(word)))
    }

    /// If it copies or moves files, each source with its destination.
    pub fn copies(&self) -> Option<Vec<(PathBuf, PathBuf)>> {
        let words = Vec::from_iter(self.words().map(String::as_str));
        let operands = match (words[0].rsplit('/').next()?, &words[1..]) {
            ("cp" | "mv" | "install", operands) => operands,
            ("cmake", ["-E", "copy" | "copy_if_different" | "rename", operands @ ..]) => operands,
            _ => return None,
        };
        let operands = operands.iter().filter(|word| !word.starts_with('-'));
        let mut sources = Vec::from_iter(operands.map(|word| self.directory.join(word)));
        let last = sources.pop()?;
        let copy = |source: &PathBuf| {
            let name = source.file_name().filter(|_| last.is_dir());
            (real(source), real(&name.map_or(last.clone(), |name| last.join(name))))
        };
        Some(sources.iter().map(copy).collect())
    }

    pub fn has(&self, option: &str) -> bool {
        self.arguments.iter().any(|word| word == option)
    }

    /// The file that a link, an archiver or an editor writes.
    pub fn output(&self) -> Option<PathBuf> {
        let words = self.expanded();
        let file = match self.tool() {
            Some(Tool::Archiver) => words.iter().find(|word| word.ends_with(".a"))?,
            Some(Tool::Editor) => words.iter().rfind(|word| !word.starts_with('-'))?,
            _ => match words.iter().rposition(|word| word == "-o") {
                Some(at) => words.get(at + 1)?,
                None => "a.out",
            },
        };
        Some(real(&self.directory.join(file)))
    }

    /// Starts the tool as the build does, with no arguments yet.
    pub fn command(&self) -> Command {
        let first = &self.program[0];
        let mut command = Command::new(if first.contains('/') {
            self.directory.join(first)
        } else {
            first.into()
        });
        command.args(&self.program[1..]).current_dir(&self.directory).stdin(Stdio::null());
        if let Some(environment) = &self.environment {
            command.env_clear().envs(environment);
        }
        // These would make the preprocessor write into the build folder.
        command.env_remove("DEPENDENCIES_OUTPUT").env_remove("SUNPRO_DEPENDENCIES");
        // We read the tools' messages, so they must not be translated.
        command.env("LC_ALL", "C").env("CCACHE_DISABLE", "1");
        command
    }
}

/// Whether a word of a compiler's command is a source, an object or a library, by its ending.
pub(crate) fn is_input_file(word: &str) -> bool {
    const ENDINGS: &str = "c C cc cp cpp cxx c++ m mm s S o lo obj a la so";
    word.rsplit_once('.').is_some_and(|(_, ending)| ENDINGS.split(' ').any(|one| one == ending))
}

pub(crate) fn has_extension(path: &Path, any: &[&str]) -> bool {
    path.extension().is_some_and(|extension| any.iter().any(|one| extension == *one))
}

/// Reads UTF-8 or UTF-16, with or without a byte order mark.
pub(crate) fn read_text(path: &Path) -> io::Result<String> {
    // Opening a pipe or a device might never end.
    if !std::fs::metadata(path)?.is_file() {
        return Err(io::Error::other("it is not a plain file"));
    }
    Ok(alias_oracle_model::decode(&std::fs::read(path)?).into_owned())
}

/// Splits a response file as GCC does: there are no comments, and a backslash escapes anywhere.
fn split_response(text: &str) -> Vec<String> {
    let (mut words, mut word, mut quote) = (Vec::new(), None::<String>, None);
    let mut characters = text.chars();
    while let Some(c) = characters.next() {
        match (c, quote) {
            ('\\', _) => word.get_or_insert_default().extend(characters.next()),
            ('"' | '\'', None) => {
                word.get_or_insert_default();
                quote = Some(c);
            }
            _ if quote == Some(c) => quote = None,
            (_, None) if c.is_whitespace() => words.extend(word.take()),
            _ => word.get_or_insert_default().push(c),
        }
    }
    words.extend(word);
    words
}

/// Puts the words of each `@file` in its place.
pub(crate) fn expand(words: &[String], directory: &Path) -> Result<Vec<String>, String> {
    let mut pending = Vec::from_iter(words.iter().rev().cloned());
    let (mut expanded, mut opened) = (Vec::new(), 0);
    while let Some(word) = pending.pop() {
        let Some(file) = word.strip_prefix('@').map(|file| directory.join(file)) else {
            expanded.push(word);
            continue;
        };
        opened += 1;
        if opened > MAX_RESPONSE_FILES {
            return Err(format!("the response file {} includes itself", file.display()));
        }
        let text = read_text(&file).map_err(|cause| {
            format!(
                "cannot read the response file {}: {cause}; if the build writes it, build the \
                 project first, and give Ninja `-d keeprsp`",
                file.display()
            )
        })?;
        pending.extend(split_response(&text).into_iter().rev());
    }
    Ok(expanded)
}

/// A path whose folders are no links, by which to tell that two commands name one file. The file
/// need not exist.
pub(crate) fn real(path: &Path) -> PathBuf {
    match (path.parent(), path.file_name()) {
        (Some(folder), Some(name)) => real_folder(folder).join(name),
        _ => real_folder(path),
    }
}

pub(crate) fn real_folder(folder: &Path) -> PathBuf {
    folder.canonicalize().unwrap_or_else(|_| match folder.file_name() {
        Some(_) => real(folder),
        None => normal(folder),
    })
}

/// A path without `.` and `..`.
pub(crate) fn normal(path: &Path) -> PathBuf {
    let mut result = PathBuf::new();
    for part in path.components() {
        match (part, result.components().next_back()) {
            (Component::CurDir, _) => {}
            (Component::ParentDir, Some(Component::Normal(_))) => drop(result.pop()),
            _ => result.push(part),
        }
    }
    result
}

#[cfg(test)]
mod tests {
    use pretty_assertions::assert_eq;

    use super::*;

    #[test]
    fn any_launcher_stays_with_its_tool() {
        for (line, program) in [
            ("nice -n 5 g++-12 -c a.c", "nice -n 5 g++-12"),
            ("CC=/bin/cc my-cc /bin/arm-gcc a.c -o cc", "env CC=/bin/cc my-cc /bin/arm-gcc"),
            ("ccache time mpicc a.c -o cc", "time mpicc"),
            ("gcc-ar csr a.a", "gcc-ar"),
        ] {
            assert_eq!(Invocation::all_of(line, Path::new("/"))[0].program.join(" "), program);
        }
        let commands = Invocation::all_of("cd 'a b' && ld -r a.o", Path::new("/"));
        assert_eq!((&*commands[0].directory, commands.len()), (Path::new("/a b"), 1));
    }

    #[test]
    fn response_files_nest_and_quote_but_do_not_loop() {
        let folder = tempfile::tempdir().unwrap();
        let write = |name, text| std::fs::write(folder.path().join(name), text).unwrap();
        write("outer", "-DA='a b' @inner\r\n-I\\ c \"\"");
        write("inner", "-DB=\"\\\"x\\\"\" #d");
        write("circle", "@circle");
        let expand = |word: &str| expand(&[word.to_owned()], folder.path());
        assert_eq!(expand("@outer").unwrap(), ["-DA=a b", "-DB=\"x\"", "#d", "-I c", ""]);
        assert!(expand("@circle").unwrap_err().contains("includes itself"));
        assert!(expand("@absent").unwrap_err().contains("cannot read the response file"));
    }
}
