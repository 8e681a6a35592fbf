//! Reads what `observe` made of a generated program.

use std::path::Path;

use alias_oracle_chains::Program;
use serde::{Deserialize, Serialize};

use super::files;
use crate::cli::support::user_command::{Ending, Run};

/// Something that went wrong with a program.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Fault {
    /// What stays the same while the program shrinks, such as `missed call`.
    pub kind: String,
    pub detail: String,
    /// The chain on whose line it showed.
    pub chain: Option<usize>,
}

#[derive(Deserialize)]
struct Observation {
    exit_status: Option<i32>,
    edges: Vec<Event>,
    pointers: Pointers,
}

#[derive(Deserialize)]
struct Pointers {
    missed: Vec<Event>,
}

/// A call or an access.
#[derive(Deserialize)]
struct Event {
    file: Option<String>,
    line: Option<usize>,
    target: Option<String>,
    object: Option<Object>,
    missed_by: Vec<String>,
}

#[derive(Deserialize)]
struct Object {
    kind: String,
    name: Option<String>,
}

/// The status with which Rust ends a process that has panicked.
const PANICKED: i32 = 101;

pub fn of_run(run: &Run, program: &Program, stem: &Path) -> Vec<Fault> {
    // The scratch folder's name would make two runs of one program differ.
    let stderr = String::from_utf8_lossy(&run.stderr).replace(&*stem.to_string_lossy(), "main");
    let whole = |kind: &str, detail: &str| {
        vec![Fault { kind: kind.to_owned(), detail: detail.trim().to_owned(), chain: None }]
    };
    let from = |word| stderr.find(word).map_or(&stderr[..], |start| &stderr[start..]);
    let status = match run.ending {
        Ending::Interrupted => return Vec::new(),
        Ending::TimedOut | Ending::Flooded => return whole("hang", "the check did not end"),
        Ending::Exited(status) => status,
    };
    match (status.code(), serde_json::from_slice::<Observation>(&run.stdout)) {
        (Some(0 | 1), Ok(observation)) if observation.exit_status != Some(0) => {
            whole("failed run", &format!("the program did not exit with 0\n{stderr}"))
        }
        (Some(code @ (0 | 1)), Ok(observation)) => {
            let misses = observation.misses(program, stem);
            let is_unexplained = code == 1 && misses.is_empty();
            if is_unexplained { whole("failed check", &stderr) } else { misses }
        }
        (Some(2), _) if program.may_be_refused => Vec::new(),
        (Some(2), _) => whole("refusal", from("error")),
        (Some(PANICKED), _) => {
            let message = from("panicked at ");
            let place = message.lines().next().unwrap_or_default().trim_end_matches(':');
            whole(&place.replacen("panicked", "panic", 1), message)
        }
        _ => whole("crash", &format!("the check ended with {status}\n{stderr}")),
    }
}

impl Observation {
    fn misses(&self, program: &Program, stem: &Path) -> Vec<Fault> {
        let calls = self.edges.iter().map(|event| ("missed call", event));
        let accesses = self.pointers.missed.iter().map(|event| ("missed access", event));
        let missed = calls.chain(accesses).filter(|(_, event)| !event.missed_by.is_empty());
        let fault = |(kind, event): (&str, &Event)| {
            let (path, line) = (event.file.as_deref().unwrap_or("?"), event.line.unwrap_or(0));
            let is_at = |file: &&_| files::path(stem, file).ends_with(path);
            let file = program.files.iter().find(is_at);
            let deed = match (&event.object, &event.target) {
                (Some(Object { kind, name: Some(name) }), _) => format!("touched {name} ({kind})"),
                (Some(Object { kind, .. }), _) => format!("touched {kind} memory"),
                (None, Some(target)) => format!("called {target}"),
                (None, None) => "called a function outside the module".to_owned(),
            };
            let detail = format!(
                "{}:{line}: the run {deed}, missed by {}",
                file.map_or(path, |file| &file.name),
                event.missed_by.join(", "),
            );
            let chain = file.and_then(|file| file.chain_at(line));
            Fault { kind: kind.to_owned(), detail, chain }
        };
        missed.map(fault).collect()
    }
}
