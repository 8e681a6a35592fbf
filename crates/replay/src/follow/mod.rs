//! Takes the recorded steps in turn.

mod calls;
mod process;

use alias_oracle_recorder::path::{Action, Step};
use rustc_hash::FxHashMap;

use crate::births::Births;
use crate::guide::Guide;
use crate::stretch::Workspace;
use crate::{Memory, Stuck};
use process::{Frames, Process};

/// Why the replay ends early.
pub enum Halt {
    Stuck(Box<Stuck>),
    /// The record names a frame, a thread or an instruction that there is not.
    Damaged,
}

pub struct Follower<'g> {
    guide: &'g Guide<'g>,
    pub work: Workspace,
    /// One for each time that the program was started. Forked processes share their parent's.
    runs: Vec<(Memory, Births)>,
    /// Each with the position of its run.
    processes: Vec<(usize, Frames)>,
    threads: FxHashMap<u32, Thread>,
    /// For each step at which a process was about to fork, the child as it starts.
    children: FxHashMap<u32, (Thread, usize, Frames)>,
}

#[derive(Clone, Copy)]
struct Thread {
    process: usize,
    /// The innermost of the program's frames.
    frame: Option<u32>,
}

impl<'g> Follower<'g> {
    pub fn new(guide: &'g Guide<'g>) -> Self {
        let (runs, processes, threads, children) = Default::default();
        Self { guide, work: Workspace::new(guide), runs, processes, threads, children }
    }

    pub fn take(&mut self, step: &Step) -> Result<(), Halt> {
        let known = |thread| self.threads.get(&thread).copied().ok_or(Halt::Damaged);
        let mut thread = match step.action {
            Action::Start { beside: None } => {
                self.runs.push(Default::default());
                let program = self.guide.program;
                let entry = program.functions[program.entries[0]].entry;
                self.work.journal.iter_mut().for_each(|journal| journal.start(entry));
                self.add_process(self.runs.len() - 1, Frames::new(self.guide, step.number), None)
            }
            Action::Start { beside: Some(other) } => Thread { frame: None, ..known(other)? },
            Action::Forked { at } => {
                let (parent, run, frames) = self.children.remove(&at).ok_or(Halt::Damaged)?;
                self.add_process(run, frames, parent.frame)
            }
            _ => known(step.thread)?,
        };
        let (run, frames) = &mut self.processes[thread.process];
        let (memory, births) = &mut self.runs[*run];
        if let Action::Forking = step.action {
            births.has_forked = true;
            self.children.insert(step.number, (thread, *run, frames.clone()));
        }
        let (guide, work) = (self.guide, &mut self.work);
        let mut process = Process { guide, work, memory, births, frames, step: step.number };
        thread.frame = process.take(step, thread.frame)?;
        self.threads.insert(step.thread, thread);
        Ok(())
    }

    fn add_process(&mut self, run: usize, frames: Frames, frame: Option<u32>) -> Thread {
        self.processes.push((run, frames));
        Thread { process: self.processes.len() - 1, frame }
    }
}
