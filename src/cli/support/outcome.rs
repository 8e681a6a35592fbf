//! How a command ends, and the exit status for each way.

use std::io::{self, Write};
use std::process::ExitCode;

use alias_oracle::Error;

use super::output::{BAD, Inert};

/// What every command returns. An error gives status 2.
pub type Outcome = Result<Verdict, Error>;

/// The end of a command that did its job.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// All is well: status 0.
    Passed,
    /// A property or a judged tool failed: status 1.
    Failed,
}

impl Verdict {
    pub fn passed_if(all_is_well: bool) -> Self {
        if all_is_well { Self::Passed } else { Self::Failed }
    }
}

/// Says on standard error why a command could not do its job.
pub fn report(error: &Error) {
    let text = match error {
        Error::Source(diagnostic) => diagnostic.render(true),
        other => format!("{BAD}error{BAD:#}: {}", Inert::lines(&other.to_string())),
    };
    let _ = writeln!(anstream::stderr(), "{text}");
}

/// Reports a failure, if there was one, and chooses the exit status.
pub fn exit_code(outcome: Outcome, flushed: io::Result<()>) -> ExitCode {
    match outcome.and_then(|verdict| Ok(flushed.map(|()| verdict)?)) {
        Ok(Verdict::Passed) => ExitCode::SUCCESS,
        Ok(Verdict::Failed) => ExitCode::from(1),
        Err(failure) => {
            report(&failure);
            ExitCode::from(2)
        }
    }
}
