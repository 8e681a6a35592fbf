//! Reads the commands of a build from the Makefiles that CMake has generated.
//!
//! `make -n` is not asked, since it runs each command that mentions `$(MAKE)`.

use std::path::Path;

use rustc_hash::FxHashMap;

use super::project::{Project, Role, cmake_setting};
use crate::words::{Invocation, read_text};

/// There is none if the folder is not such a build.
pub(super) fn read(folder: &Path) -> Option<Project> {
    cmake_setting(folder, "CMAKE_GENERATOR").filter(|name| name.ends_with("Makefiles"))?;
    let list = read_text(&folder.join("CMakeFiles/TargetDirectories.txt")).ok()?;
    let mut project = Project::default();
    // Each target has a folder `CMakeFiles/NAME.dir`.
    for own in list.lines().map(Path::new) {
        let [flags, rules, link] = ["flags.make", "build.make", "link.txt"]
            .map(|name| read_text(&own.join(name)).unwrap_or_default());
        let assignments =
            flags.lines().chain(rules.lines()).filter_map(|line| line.split_once(" ="));
        let variables = FxHashMap::from_iter(assignments);
        let name = own.file_stem().unwrap_or_default().to_string_lossy();
        let recipe = own.join("flags.make");
        for line in rules.lines().filter_map(|line| line.strip_prefix('\t')) {
            let role = if line.contains("_FLAGS) ") { Role::Compiles } else { Role::Unknown };
            for command in Invocation::all_of(&substitute(line, &variables), folder) {
                project.add(command, role, Some(&recipe));
            }
            // The steps before and after the link stay in their order.
            if line.contains(" cmake_link_script ") {
                let directory = own.ancestors().nth(2).unwrap_or(folder);
                for command in link.lines().flat_map(|line| Invocation::all_of(line, directory)) {
                    project.add(command, Role::Links(&name), None);
                }
            }
        }
    }
    Some(project)
}

/// Replaces `$(NAME)` and `$$`. CMake's variables do not refer to one another.
fn substitute(mut line: &str, variables: &FxHashMap<&str, &str>) -> String {
    let mut result = String::new();
    while let Some((before, after)) = line.split_once('$') {
        result += before;
        if let Some((name, rest)) = after.strip_prefix('(').and_then(|rest| rest.split_once(')')) {
            let value = variables.get(name).copied().unwrap_or_default();
            result += &value.trim_start().replace("$$", "$").replace("\\#", "#");
            line = rest;
        } else {
            result.push('$');
            line = after.strip_prefix('$').unwrap_or(after);
        }
    }
    result + line
}
