//! Reads the targets of a build from the commands with which CMake and Meson link them.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::project::{Kind, Target};
use crate::clang::words::{expand, normal, read_text};

/// There are none if the folder is not of a kind that we know.
pub(super) fn read(folder: &Path) -> Vec<Target> {
    let from_ninja = ninja(folder);
    if from_ninja.is_empty() { makefiles(folder) } else { from_ninja }
}

/// CMake's Makefiles keep each target's commands in `CMakeFiles/NAME.dir/link.txt`.
fn makefiles(folder: &Path) -> Vec<Target> {
    let list = read_text(&folder.join("CMakeFiles/TargetDirectories.txt")).unwrap_or_default();
    let target = |own: &Path| {
        let directory = own.parent()?.parent()?;
        let commands = read_text(&own.join("link.txt")).ok()?;
        let commands =
            commands.lines().filter_map(|line| expand(&shlex::split(line)?, directory).ok());
        // A long list of members takes several commands.
        let words = Vec::from_iter(commands.flat_map(|words| words.into_iter().skip(1)));
        let linked = words.iter().position(|word| word == "-o").and_then(|at| words.get(at + 1));
        let output = linked.or_else(|| words.iter().find(|word| word.ends_with(".a")))?.clone();
        let name = own.file_stem()?.to_string_lossy().into_owned();
        Some(step(name, &output, linked.is_none(), words, directory))
    };
    list.lines().filter_map(|line| target(Path::new(line))).collect()
}

fn step(name: String, output: &str, is_archive: bool, words: Vec<String>, at: &Path) -> Target {
    let is_shared =
        words.iter().any(|word| matches!(&**word, "-shared" | "-dynamiclib" | "-bundle"));
    let kind = match (is_archive, is_shared) {
        (true, _) => Kind::Archive,
        (_, true) => Kind::Shared,
        _ => Kind::Program,
    };
    let outputs = vec![normal(&at.join(output))];
    Target { name, kind, outputs, units: Vec::new(), words, folders: vec![at.to_owned()] }
}

/// Both generators put `LINKER` in the names of the rules that link.
fn ninja(folder: &Path) -> Vec<Target> {
    let (mut files, mut targets) = (vec![PathBuf::from("build.ninja")], Vec::new());
    // The files may include each other.
    let mut seen = BTreeSet::new();
    while let Some(file) = files.pop() {
        let file = folder.join(file).canonicalize().unwrap_or_default();
        if !seen.insert(file.clone()) {
            continue;
        }
        let text = read_text(&file).unwrap_or_default().replace("$\n", "");
        let mut lines = text.lines().peekable();
        while let Some(line) = lines.next() {
            let indented = std::iter::from_fn(|| lines.next_if(|line| line.starts_with(' ')));
            let variables =
                Vec::from_iter(indented.filter_map(|line| line.trim().split_once(" = ")));
            match line.split_once(' ') {
                Some(("include" | "subninja", file)) => files.push(unescape(file).into()),
                Some(("build", edge)) if edge.contains("LINKER") => {
                    targets.extend(ninja_edge(edge, &variables, folder));
                }
                _ => {}
            }
        }
    }
    targets
}

/// `outputs: rule inputs | implicit inputs`.
fn ninja_edge(edge: &str, variables: &[(&str, &str)], folder: &Path) -> Option<Target> {
    // Characters that no path has stand in for the escaped separators.
    let edge = edge.replace("$$", "\0").replace("$ ", "\u{1}").replace("$:", "\u{2}");
    let restore = |path: &str| path.replace('\0', "$").replace('\u{1}', " ").replace('\u{2}', ":");
    let (outputs, rest) = edge.split_once(':')?;
    let output = restore(outputs.split_whitespace().next()?);
    let mut inputs = rest.split_whitespace().take_while(|word| !word.starts_with('|'));
    let rule = inputs.next().filter(|rule| rule.contains("LINKER"))?;

    let mut words = Vec::from_iter(inputs.map(restore));
    let mut name = Path::new(&output).file_name()?.to_string_lossy().into_owned();
    for &(variable, value) in variables {
        if variable.starts_with("LINK_") {
            words.extend(shlex::split(&unescape(value)).unwrap_or_default());
        } else if variable == "OBJECT_DIR" {
            let value = unescape(value);
            let own = value
                .split('/')
                .rev()
                .find_map(|part| part.trim_end_matches('"').strip_suffix(".dir"));
            name = own.map_or(name, str::to_owned);
        }
    }
    // CMake keeps this flag in the rule.
    if rule.contains("SHARED_LIBRARY") || rule.contains("MODULE_LIBRARY") {
        words.push("-shared".to_owned());
    }
    Some(step(name, &output, rule.contains("STATIC_LI"), words, folder))
}

fn unescape(text: &str) -> String {
    let parts = text.split("$$").map(|part| part.replace("$ ", " ").replace("$:", ":"));
    Vec::from_iter(parts).join("$")
}

#[cfg(test)]
mod tests {
    use pretty_assertions::assert_eq;

    use super::*;

    #[test]
    fn ninjas_escapes_and_both_generators_rules_are_read() {
        let folder = tempfile::tempdir().unwrap();
        let write = |name, text| std::fs::write(folder.path().join(name), text).unwrap();
        write("build.ninja", "include more.ninja\ninclude build.ninja\n");
        write(
            "more.ninja",
            "build a$ b.o: CXX_COMPILER LINKER.cc\n\
             build bin/x: CXX_EXECUTABLE_LINKER__y_ a$ b.o $\n c.o | libz.a || d\n  \
             LINK_LIBRARIES = libz.a -lm\n  OBJECT_DIR = CMakeFiles/y.dir\n\
             build libz.a: STATIC_LINKER z.o\n\
             build libs.so: cpp_LINKER s.o\n LINK_ARGS = -shared\n",
        );
        let targets = read(folder.path());
        let program = targets.iter().find(|target| target.kind == Kind::Program).unwrap();
        assert_eq!((&*program.name, program.words.join(",")), ("y", "a b.o,c.o,libz.a,-lm".into()));
        let kind = |name| targets.iter().find(|target| target.name == name).unwrap().kind;
        assert_eq!(["libz.a", "libs.so"].map(kind), [Kind::Archive, Kind::Shared]);
    }
}
