//! Reads the targets of a build from the replies of CMake's file API (`cmake-file-api(7)`).

use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::project::{Kind, Project, Target};
use crate::Error;
use crate::clang::Unit;
use crate::clang::words::{normal, read_text};

#[derive(Deserialize)]
struct Index {
    objects: Vec<Reference>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Reference {
    #[serde(default)]
    kind: String,
    json_file: PathBuf,
}

#[derive(Deserialize)]
struct Codemodel {
    paths: Paths,
    configurations: Vec<Configuration>,
}

#[derive(Deserialize)]
struct Paths {
    source: PathBuf,
    build: PathBuf,
}

#[derive(Deserialize)]
struct Configuration {
    targets: Vec<Reference>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Reply {
    name: String,
    #[serde(rename = "type")]
    kind: String,
    paths: Paths,
    #[serde(default)]
    artifacts: Vec<File>,
    #[serde(default)]
    sources: Vec<File>,
    #[serde(default)]
    compile_groups: Vec<Group>,
    #[serde(default)]
    link: Link,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct File {
    path: String,
    compile_group_index: Option<usize>,
    #[serde(default)]
    is_system: bool,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase", default)]
struct Group {
    language: String,
    compile_command_fragments: Vec<Fragment>,
    includes: Vec<File>,
    defines: Vec<Define>,
    sysroot: Option<File>,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase", default)]
struct Link {
    command_fragments: Vec<Fragment>,
}

#[derive(Deserialize)]
struct Fragment {
    fragment: String,
}

#[derive(Deserialize)]
struct Define {
    define: String,
}

/// The targets of the first configuration, if some client has asked CMake for them. A source that
/// the project's database lacks is added to it.
pub(super) fn read(folder: &Path, project: &mut Project) -> Result<Option<Vec<Target>>, Error> {
    let replies = folder.join(".cmake/api/v1/reply");
    let names = std::fs::read_dir(&replies).into_iter().flatten().flatten().map(|e| e.file_name());
    let Some(newest) = names.filter(|name| name.as_encoded_bytes().starts_with(b"index-")).max()
    else {
        return Ok(None);
    };
    let index: Index = parse(&replies.join(newest))?;
    let Some(model) = index.objects.iter().find(|object| object.kind == "codemodel") else {
        return Ok(None);
    };
    let Codemodel { paths, configurations } = parse(&replies.join(&model.json_file))?;
    let settings = read_text(&folder.join("CMakeCache.txt")).unwrap_or_default();
    let mut listed: FxHashMap<PathBuf, Vec<usize>> = FxHashMap::default();
    for (index, unit) in project.units.iter().enumerate() {
        listed.entry(normal(&unit.source)).or_default().push(index);
    }
    let reader = Reader { paths, settings, listed };
    let mut targets = Vec::new();
    for reference in configurations.iter().take(1).flat_map(|first| &first.targets) {
        targets.extend(reader.target(parse(&replies.join(&reference.json_file))?, project));
    }
    Ok(Some(targets))
}

fn parse<T: DeserializeOwned>(path: &Path) -> Result<T, Error> {
    serde_json::from_str(&read_text(path).map_err(Error::io(path))?).map_err(|cause| {
        Error::rejected(path, format!("this reply of CMake is damaged; run cmake again: {cause}"))
    })
}

fn split(fragments: &[Fragment]) -> impl Iterator<Item = String> {
    fragments.iter().flat_map(|one| shlex::split(&one.fragment).unwrap_or_default())
}

struct Reader {
    paths: Paths,
    /// The text of CMakeCache.txt.
    settings: String,
    /// The database's units for each source.
    listed: FxHashMap<PathBuf, Vec<usize>>,
}

impl Reader {
    fn target(&self, reply: Reply, project: &mut Project) -> Option<Target> {
        let kind = match reply.kind.as_str() {
            "EXECUTABLE" => Kind::Program,
            "SHARED_LIBRARY" | "MODULE_LIBRARY" => Kind::Shared,
            "STATIC_LIBRARY" => Kind::Archive,
            "OBJECT_LIBRARY" => Kind::Objects,
            _ => return None,
        };
        // Makefiles run a target's commands in its own folder, and Ninja at the top.
        let mut folders = vec![self.paths.build.join(&reply.paths.build), self.paths.build.clone()];
        if self.setting("CMAKE_GENERATOR").is_some_and(|name| name.starts_with("Ninja")) {
            folders.reverse();
        }
        let (mut units, mut words) = (Vec::new(), Vec::new());
        let own = format!("{}.dir", reply.name);
        for file in &reply.sources {
            let source = normal(&self.paths.source.join(&file.path));
            let Some(group) = file.compile_group_index.and_then(|i| reply.compile_groups.get(i))
            else {
                words.extend(file.path.ends_with(".o").then(|| source.to_string_lossy().into()));
                continue;
            };
            // The database has the whole command, and CMake's fragments only most of it.
            let is_own = |&unit: &usize| {
                project.units[unit].object.iter().flatten().any(|part| *part == *own)
            };
            let listed = self.listed.get(&source).into_iter().flatten().copied().find(is_own);
            units.extend(listed.or_else(|| project.add(self.unit(source, group, &folders[0]))));
        }
        words.extend(split(&reply.link.command_fragments));
        let outputs = reply.artifacts.iter().map(|file| normal(&self.paths.build.join(&file.path)));
        Some(Target { name: reply.name, kind, outputs: outputs.collect(), units, words, folders })
    }

    fn unit(&self, source: PathBuf, group: &Group, directory: &Path) -> Unit {
        let mut arguments = Vec::from_iter(group.defines.iter().map(|d| format!("-D{}", d.define)));
        for File { path, is_system, .. } in &group.includes {
            arguments.extend([if *is_system { "-isystem" } else { "-I" }.to_owned(), path.clone()]);
        }
        arguments.extend(group.sysroot.iter().map(|root| format!("--sysroot={}", root.path)));
        arguments.extend(split(&group.compile_command_fragments));
        let usual = if group.language == "CXX" { "c++" } else { "cc" };
        let compiler = self.setting(&format!("CMAKE_{}_COMPILER", group.language)).unwrap_or(usual);
        let (directory, compiler) = (Some(directory.to_owned()), Some(compiler.to_owned()));
        Unit { source, directory, object: None, compiler, arguments }
    }

    /// The value of a line `NAME:TYPE=value`.
    fn setting(&self, name: &str) -> Option<&str> {
        let mut lines = self.settings.lines();
        lines.find_map(|line| Some(line.strip_prefix(name)?.strip_prefix(':')?.split_once('=')?.1))
    }
}
