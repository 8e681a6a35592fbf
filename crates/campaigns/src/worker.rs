//! The child's side: a process that makes, checks and shrinks programs, and may die of one.

use std::cell::RefCell;
use std::io::{self, BufRead};
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Once, mpsc};
use std::time::Duration;

use rustix::process::{self, Resource, Rlimit, Signal};

use crate::protocol::{
    Cause, Checked, Draft, Fault, Finding, REPLY, Reply, Request, Shrinking, Then, send,
};
use alias_oracle_analysis::Error;
use alias_oracle_process::interrupt;

/// Set in a worker, to the most bytes that it may allocate.
pub const MEMORY_VARIABLE: &str = "ALIAS_ORACLE_WORKER_MEMORY";
/// How long the work has to clear up once the campaign has closed the pipe.
pub const TIME_TO_LEAVE: Duration = Duration::from_millis(500);
const STACK_BYTES: usize = 64 << 20;

/// A kind of program to test. Each method gives the same result in every process.
pub trait Work {
    type Program;

    /// The program with this number and the name of its family, unless there are fewer programs.
    fn generate(&mut self, index: u64) -> Option<(&'static str, Self::Program)>;

    fn check(&self, index: u64, program: &Self::Program) -> Result<Checked, Error>;

    /// Whether the least checking that could show a fault gives that wrong result.
    fn is_wrong(&self, index: u64, program: &Self::Program, fault: &Fault) -> bool;

    fn shrink(
        &self,
        program: &Self::Program,
        fault: &Fault,
        holds: &mut dyn FnMut(&Self::Program) -> bool,
    ) -> Self::Program;

    fn draft(&self, program: &Self::Program) -> Result<Draft, Error>;

    fn save(&self, index: u64, fault: &Fault, draft: &Draft) -> Result<Finding, Error>;
}

/// The cap on memory, if this process was started as a worker.
pub fn memory_cap() -> Option<u64> {
    std::env::var(MEMORY_VARIABLE).ok()?.parse().ok()
}

/// Answers requests until the campaign has gone.
pub fn serve<W: Work>(
    memory: u64,
    make: impl FnOnce() -> Result<W, Error> + Send + 'static,
) -> io::Result<()> {
    let (requests, received) = mpsc::channel();
    let (is_working, has_ended) = mpsc::channel::<()>();
    std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || {
        let _is_working = is_working;
        let served = lower_limits(memory).map_err(Error::from).and_then(|()| {
            let mut work = make()?;
            received.iter().try_for_each(|request| answer(&mut work, request))
        });
        if let Err(failure) = served {
            reply(&Reply::Refused(failure.to_string()));
        }
    })?;
    // This thread stays free to see the pipe close, so a hung worker does not outlive its campaign.
    for line in io::stdin().lock().lines() {
        if requests.send(serde_json::from_str(&line?)?).is_err() {
            break;
        }
    }
    // A command that the work has started is in a group of its own, which only the work can end.
    interrupt::request();
    drop(requests);
    let _ = has_ended.recv_timeout(TIME_TO_LEAVE);
    leave()
}

/// Ends this process and whatever it has started.
fn leave() -> ! {
    if process::getpgrp() == process::getpid() {
        let _ = process::kill_current_process_group(Signal::KILL);
    }
    std::process::exit(0)
}

fn lower_limits(memory: u64) -> io::Result<()> {
    for (resource, limit) in [(Resource::Data, memory), (Resource::Core, 0)] {
        let Rlimit { current, maximum } = process::getrlimit(resource);
        let current = Some(current.map_or(limit, |current| current.min(limit)));
        process::setrlimit(resource, Rlimit { current, maximum })?;
    }
    Ok(())
}

fn reply(message: &Reply) {
    if interrupt::requested() || send(&mut io::stdout().lock(), REPLY, message).is_err() {
        leave();
    }
}

fn answer<W: Work>(work: &mut W, request: Request) -> Result<(), Error> {
    // A panic outside a check is in a generator or the shrinker. The campaign takes it as a crash.
    let answered = panic::catch_unwind(AssertUnwindSafe(|| match request {
        Request::Check(indices) => check(work, &indices),
        Request::Shrink(shrinking) => shrink(work, &shrinking),
        Request::Save { index, fault, draft } => {
            work.save(index, &fault, &draft).map(|finding| reply(&Reply::Saved(finding)))
        }
    }));
    answered.unwrap_or_else(|_| std::process::exit(101))
}

fn check<W: Work>(work: &mut W, indices: &[u64]) -> Result<(), Error> {
    for &index in indices {
        let Some((family, program)) = work.generate(index) else {
            reply(&Reply::Exhausted);
            break;
        };
        reply(&Reply::Started(family.to_owned()));
        let checked = catching(|| work.check(index, &program));
        reply(&Reply::Checked(checked.unwrap_or_else(|panic| Ok(Checked::failed(panic)))?));
    }
    Ok(())
}

fn shrink<W: Work>(work: &mut W, shrinking: &Shrinking) -> Result<(), Error> {
    let Shrinking { index, ref fault, ref verdicts, then } = *shrinking;
    let (_, program) = work.generate(index).expect("it has been checked");
    let work = &*work;
    let attempt = |program: &W::Program| {
        reply(&Reply::Trying);
        let recurs = match fault.cause {
            Cause::Wrong => catching(|| work.is_wrong(index, program, fault)) == Ok(true),
            // If it hangs or crashes again, there is no reply, and the campaign draws the verdict.
            _ => catching(|| work.check(index, program)).is_err_and(|it| it.kind == fault.kind),
        };
        reply(&Reply::Tried(recurs));
        recurs
    };
    let keep = |program: &W::Program| work.draft(program).map(|draft| reply(&Reply::Kept(draft)));
    let last_kept = verdicts.iter().rposition(|&recurs| recurs);
    if last_kept.is_none() {
        keep(&program)?;
    }
    if then != Then::Nothing || last_kept.is_some() {
        let mut tries = 0..;
        let small = work.shrink(&program, fault, &mut |candidate| {
            let number = tries.next();
            match number.and_then(|number| verdicts.get(number)) {
                Some(&recurs) => recurs && (number != last_kept || keep(candidate).is_ok()),
                None => then == Then::Candidates && attempt(candidate) && keep(candidate).is_ok(),
            }
        });
        if then == Then::Result {
            attempt(&small);
        }
    }
    reply(&Reply::Done);
    Ok(())
}

/// Runs a check, and gives the place and the message of its panic in place of printing them.
pub fn catching<T>(check: impl FnOnce() -> T) -> Result<T, Fault> {
    thread_local!(static CAUGHT: RefCell<Option<String>> = const { RefCell::new(None) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            CAUGHT.with_borrow_mut(|caught| match caught {
                Some(message) => *message = panic.to_string(),
                None => usual(panic),
            });
        }));
    });
    CAUGHT.set(Some(String::new()));
    let result = panic::catch_unwind(AssertUnwindSafe(check));
    let detail = CAUGHT.take().unwrap_or_default();
    // The first line of a panic's message says where it happened.
    let kind = detail.lines().next().unwrap_or_default().trim_end_matches(':').to_owned();
    result.map_err(|_| Fault { cause: Cause::Panic, kind, detail, lead: None })
}
