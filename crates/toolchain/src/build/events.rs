//! Reads what `bear intercept` records: every command of a build, the links among them.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufReader, Read};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use serde::Deserialize;

use super::project::{Project, Role};
use crate::Error;
use crate::words::{Invocation, Tool};

pub(super) const FILE: &str = "events.json";
pub(crate) const ADVICE: &str =
    "record a clean build with `bear intercept -- make`, and name the events.json that it writes";

#[derive(Deserialize)]
struct Event {
    /// The same for the start and the end of one command.
    rid: String,
    started: Option<Start>,
    terminated: Option<End>,
    #[serde(default)]
    timestamp: String,
}

#[derive(Deserialize)]
struct Start {
    execution: Execution,
    pid: u32,
    ppid: u32,
}

#[derive(Deserialize)]
struct End {
    status: Option<String>,
}

#[derive(Deserialize)]
struct Execution {
    executable: String,
    arguments: Vec<String>,
    working_dir: PathBuf,
    #[serde(default)]
    environment: BTreeMap<String, String>,
}

/// A database is a list, and a record is a sequence of objects.
pub(super) fn is_record(path: &Path) -> bool {
    let mut start = [0; 6];
    path.is_file()
        && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == *b"{\"rid\""
}

/// A process that has started and not yet ended.
struct Running {
    rid: String,
    pid: u32,
    ppid: u32,
    /// It is a tool or was started by one, as a driver's linker is.
    is_within_tool: bool,
}

pub(super) fn read(path: &Path) -> Result<Project, Error> {
    let file = BufReader::new(File::open(path).map_err(Error::io(path))?);
    let mut commands: Vec<(String, Invocation, SystemTime)> = Vec::new();
    let (mut running, mut now) = (Vec::<Running>::new(), SystemTime::UNIX_EPOCH);
    for event in serde_json::Deserializer::from_reader(file).into_iter::<Event>() {
        let Event { rid, started, terminated, timestamp } = event
            .map_err(|cause| Error::rejected(path, format!("it is damaged: {cause}; {ADVICE}")))?;
        now = humantime::parse_rfc3339(&timestamp).unwrap_or(now);
        if let Some(End { status }) = terminated {
            running.retain(|process| process.rid != rid);
            // A build may try a command to see whether it works.
            if status.is_some_and(|status| status != "0") {
                commands.retain(|(started_as, ..)| *started_as != rid);
            }
        }
        let Some(Start { execution, pid, ppid }) = started else { continue };
        let is_inner = running.iter().any(|it| it.is_within_tool && [pid, ppid].contains(&it.pid));
        let command = if is_inner { None } else { execution.of_tool() };
        let is_within_tool = is_inner || command.is_some();
        // On a busy machine a process may be recorded before the one that started it.
        let mut parents = Vec::from_iter(is_within_tool.then_some(pid));
        while let Some(parent) = parents.pop() {
            for child in running.iter_mut().filter(|it| it.ppid == parent && it.pid != parent) {
                child.is_within_tool = true;
                parents.push(child.pid);
                commands.retain(|it| it.0 != child.rid || it.1.tool() != Some(Tool::Linker));
                child.ppid = 0;
            }
        }
        commands.extend(command.map(|command| (rid.clone(), command, now)));
        running.push(Running { rid, pid, ppid, is_within_tool });
    }
    let mut project = Project::default();
    for (_, command, started) in commands {
        let earlier = project.units.len();
        let output = command.output().unwrap_or_default();
        let name = output.file_name().unwrap_or_default().to_string_lossy();
        project.add(command, Role::Links(&name), None);
        project.units[earlier..]
            .iter_mut()
            .for_each(|unit| unit.rest_of_build = Some(started..now));
    }
    if project.units.is_empty() {
        return Err(Error::rejected(path, format!("the build compiled nothing; {ADVICE}")));
    }
    Ok(project)
}

impl Execution {
    /// Launchers such as `libtool` need no reading, since what they start is recorded too.
    fn of_tool(mut self) -> Option<Invocation> {
        *self.arguments.first_mut()? = self.executable.clone();
        // On a hit, a cache of objects starts no compiler.
        let is_cache = self.executable.ends_with("ccache");
        let is_tool = Tool::named(self.arguments.get(usize::from(is_cache))?).is_some();
        self.environment.retain(|name, _| name != "LD_PRELOAD" && !name.starts_with("INTERCEPT_"));
        let command = Invocation::new(self.arguments, &self.working_dir)?;
        (is_tool || command.copies().is_some())
            .then_some(Invocation { environment: Some(self.environment), ..command })
    }
}
