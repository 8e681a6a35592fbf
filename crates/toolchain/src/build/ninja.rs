//! Asks Ninja for the commands of a build that CMake or Meson has configured.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use rustc_hash::FxHashMap;
use serde::Deserialize;

use super::project::{Kind, Project, Role, cmake_setting};
use crate::Error;
use crate::words::Invocation;

const DEFAULT: &str = "build.ninja";

#[derive(Deserialize)]
struct Edge {
    command: String,
    output: String,
}

/// There is none if the folder is not such a build.
pub(super) fn read(folder: &Path) -> Result<Option<Project>, Error> {
    let is_known = ["CMakeCache.txt", "meson-info"].iter().any(|name| folder.join(name).exists());
    if !is_known || !folder.join(DEFAULT).is_file() {
        return Ok(None);
    }
    let mut project = read_file(folder, &folder.join(DEFAULT))?;
    if cmake_setting(folder, "CMAKE_GENERATOR").is_some_and(|name| name.ends_with("Multi-Config")) {
        let names = cmake_setting(folder, "CMAKE_CONFIGURATION_TYPES").unwrap_or_default();
        let mut chosen = "the default one".to_owned();
        if !is_built(&project) {
            for name in names.split(';') {
                let other = read_file(folder, &folder.join(format!("build-{name}.ninja")))?;
                if is_built(&other) {
                    (project, chosen) = (other, format!("{name}, which is built"));
                    break;
                }
            }
        }
        project.notes.push(format!(
            "of the build's configurations, took {chosen}; choose another by running cmake with \
             -DCMAKE_DEFAULT_BUILD_TYPE=NAME and building it"
        ));
    }
    Ok(Some(project))
}

fn is_built(project: &Project) -> bool {
    project.steps.iter().any(|(output, step)| step.kind != Kind::Object && output.exists())
}

fn read_file(folder: &Path, file: &Path) -> Result<Project, Error> {
    let rules = ask(folder, file, &["targets", "all"])?;
    let rules = FxHashMap::from_iter(rules.lines().filter_map(|line| line.rsplit_once(": ")));
    let edges: Vec<Edge> = serde_json::from_str(&ask(folder, file, &["compdb", "-x"])?)
        .map_err(|cause| Error::rejected(file, format!("cannot read Ninja's answer: {cause}")))?;
    let mut project = Project::default();
    for Edge { command, output } in edges {
        let rule = rules.get(&*output).copied().unwrap_or_default();
        let name = target_name(rule, &output);
        let role = match rule {
            _ if rule.contains("_COMPILER") || rule.ends_with("_PCH") => Role::Compiles,
            _ if rule.contains("_LINKER") => Role::Links(&name),
            _ => Role::Unknown,
        };
        for command in Invocation::all_of(&command, folder) {
            project.add(command, role, Some(file));
        }
    }
    Ok(project)
}

/// Runs one of Ninja's tools, which build nothing.
fn ask(folder: &Path, file: &Path, tool: &[&str]) -> Result<String, Error> {
    let own = cmake_setting(folder, "CMAKE_MAKE_PROGRAM").map(PathBuf::from);
    let mut command = Command::new(own.filter(|file| file.is_file()).unwrap_or("ninja".into()));
    command.current_dir(folder).stdin(Stdio::null()).arg("-f").arg(file).arg("-t").args(tool);
    let complaint = match command.output() {
        Ok(output) if output.status.success() => {
            return Ok(String::from_utf8_lossy(&output.stdout).into_owned());
        }
        Ok(output) => String::from_utf8_lossy(&output.stderr).trim_end().to_owned(),
        Err(cause) => cause.to_string(),
    };
    Err(Error::rejected(
        file,
        format!("Ninja 1.10 or later must list its commands, and cannot: {complaint}"),
    ))
}

/// CMake's rule is `C_EXECUTABLE_LINKER__NAME_CONFIGURATION`, with `.2b` for a `+` in the name.
/// In Meson a target has the name of its file.
fn target_name(rule: &str, output: &str) -> String {
    let name = rule.split_once("_LINKER__").and_then(|(_, rest)| rest.rsplit_once('_'));
    let Some((name, _configuration)) = name else {
        return output.rsplit('/').next().unwrap_or(output).to_owned();
    };
    let mut parts = name.split('.');
    let mut bytes = Vec::from(parts.next().unwrap_or_default());
    for (code, rest) in parts.filter_map(|part| part.split_at_checked(2)) {
        bytes.extend(u8::from_str_radix(code, 16).into_iter().chain(rest.bytes()));
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

#[test]
fn a_target_has_the_name_that_its_build_gives_it() {
    assert_eq!(target_name("CXX_EXECUTABLE_LINKER__a_b.2bc.2e_Debug", "bin/x"), "a_b+c.");
    assert_eq!(target_name("c_LINKER", "tools/x"), "x");
}
