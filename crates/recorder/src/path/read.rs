//! Reads the file that `runtime/path.c` writes, a step at a time.

use std::fs::File;
use std::io::BufReader;
use std::path::PathBuf;

use alias_oracle_llvm::{AccessKind, Error};
use alias_oracle_model::SiteId;

use super::{Access, Action, Location, Object, Step, Target, Value};
use crate::plan::Plan;
use crate::record::{self, Event, LAYERS, Record};

const HEADER_WORDS: u64 = 3;
/// A head, a length, and three locations.
const MOST_STEP_WORDS: usize = 3 + 3 * (1 + LAYERS);

macro_rules! kinds {
    ($($name:ident = $number:literal,)*) => {
        $(const $name: u64 = $number;)*
        /// What the recorder is compiled with.
        pub const CONSTANTS: &[(&str, u64)] =
            &[("MOST_STEP_WORDS", MOST_STEP_WORDS as u64), $((stringify!($name), $name),)*];
    };
}

kinds! {
    START_STEP = 1,
    FORKING_STEP = 2,
    FORKED_STEP = 3,
    ENTER_STEP = 4,
    BLOCK_STEP = 5,
    CALL_STEP = 6,
    RETURNED_STEP = 7,
    LEAVE_STEP = 8,
    BIRTH_STEP = 9,
    RESIZE_STEP = 10,
    LOAD_STEP = 11,
    POINTER_LOAD_STEP = 12,
    STORE_STEP = 13,
    POINTER_STORE_STEP = 14,
    COPY_STEP = 15,
    EARLY_UPDATE_STEP = 16,
    UPDATE_STEP = 17,
    UNFINISHED_STEP = 18,
}

/// The steps that are yet to be read.
pub struct Path<'p> {
    /// The sites of blocks whose extent the recorder did not learn, and so took for library memory.
    pub unmeasured: Vec<SiteId>,
    /// A call of the second function is recorded as one of the first.
    pub same_address: Vec<(usize, usize)>,
    plan: &'p Plan,
    name: PathBuf,
    file: BufReader<File>,
    position: u64,
    words: u64,
    is_full: bool,
}

/// Makes room for so many steps. It is a sparse file, so only those that are taken use any.
pub fn create(name: &std::path::Path, steps: u64) -> Result<(), Error> {
    let bytes = 8 * (HEADER_WORDS + steps * MOST_STEP_WORDS as u64);
    File::create(name).and_then(|file| file.set_len(bytes)).map_err(Error::io(name))
}

impl<'p> Path<'p> {
    pub(crate) fn open(
        name: PathBuf,
        plan: &'p Plan,
        record: &Record,
        most: u64,
    ) -> Result<Self, Error> {
        let file = BufReader::with_capacity(1 << 16, File::open(&name).map_err(Error::io(&name))?);
        let (unmeasured, same_address) = Default::default();
        let mut path = Self {
            unmeasured,
            same_address,
            plan,
            name,
            file,
            position: 0,
            words: 0,
            is_full: false,
        };
        let [steps, words, _] = [path.word()?, path.word()?, path.word()?];
        (path.position, path.words, path.is_full) = (0, words, steps > most);
        for event in &record.events {
            match *event {
                Event::Unmeasured { origin } => path
                    .unmeasured
                    .extend(plan.origins.get(origin).into_iter().flat_map(|one| &one.sites)),
                Event::SameAddress { target, other } => {
                    path.same_address.extend(path.function(target).zip(path.function(other)))
                }
                _ => {}
            }
        }
        Ok(path)
    }

    /// Whether it has all the steps that the runs took.
    pub fn is_whole(&self) -> bool {
        !self.is_full
    }

    /// The error for steps that cannot have been taken.
    pub fn damaged(&self) -> Error {
        record::damaged(&self.name)
    }

    /// The next step, if there is one.
    pub fn next_step(&mut self) -> Result<Option<Step>, Error> {
        while self.position < self.words {
            let (number, head) = (self.position as u32 + 1, self.word()?);
            // Room was taken for a step that was never begun.
            if head == 0 {
                continue;
            }
            let (owner, mut words) = (self.word()?, [0; MOST_STEP_WORDS]);
            let words =
                words.get_mut(..(head >> 8 & 0xff) as usize).ok_or_else(|| self.damaged())?;
            for word in &mut *words {
                *word = self.word()?;
            }
            if head & 0xff != UNFINISHED_STEP {
                let action = self
                    .action(head & 0xff, (head >> 32) as u32, words)
                    .ok_or_else(|| self.damaged())?;
                return Ok(Some(Step {
                    number,
                    thread: (owner >> 32) as u32,
                    frame: owner as u32,
                    action,
                }));
            }
        }
        Ok(None)
    }

    fn word(&mut self) -> Result<u64, Error> {
        self.position += 1;
        record::next(&mut self.file)
            .map(u64::from_ne_bytes)
            .map_err(|cause| Error::io(&self.name)(cause))
    }

    fn function(&self, target: usize) -> Option<usize> {
        Some(self.plan.targets.get(target)?.0)
    }

    fn object(&self, label: u64) -> Option<Object> {
        Object::from_label(label).filter(|object| object.origin < self.plan.origins.len())
    }

    fn action(&self, kind: u64, place: u32, words: &[u64]) -> Option<Action> {
        let at = place as usize;
        Some(match (kind, words) {
            (START_STEP, []) => Action::Start { beside: (place != 0).then_some(place) },
            (FORKING_STEP, []) => Action::Forking,
            (FORKED_STEP, []) => Action::Forked { at: place },
            (ENTER_STEP, []) => Action::Enter(at),
            (BLOCK_STEP, []) => Action::Block(at),
            (CALL_STEP, []) => Action::Call { at, target: None },
            (CALL_STEP, [0]) => Action::Call { at, target: Some(Target::Unnamed) },
            (CALL_STEP, &[number]) => Action::Call {
                at,
                target: Some(Target::Named(self.function(number as usize - 1)?)),
            },
            (RETURNED_STEP, []) => Action::Returned(at),
            (LEAVE_STEP, []) => Action::Leave(at),
            (BIRTH_STEP, &[label]) => Action::Born(self.object(label)?),
            (RESIZE_STEP, &[from, to, passing]) => Action::Resized {
                from: self.object(from)?,
                to: self.object(to)?,
                passing: self.object(passing),
            },
            (LOAD_STEP..=UPDATE_STEP, [bytes, rest @ ..]) => {
                Action::Access(at, self.access(kind, *bytes, rest)?)
            }
            _ => return None,
        })
    }

    fn access(&self, kind: u64, bytes: u64, mut words: &[u64]) -> Option<Access> {
        let mut location = || {
            let first = *words.split_off_first()?;
            let labels = words.split_off(..(first >> 56) as usize)?;
            let objects = std::array::from_fn(|layer| self.object(*labels.get(layer)?));
            Some(Location { address: first & u64::MAX >> 8, objects })
        };
        let (first, second, before) = (location()?, location(), location());
        let is_pointer = matches!(kind, POINTER_LOAD_STEP | POINTER_STORE_STEP);
        let (bytes, source, value) = match (second, before) {
            (Some(location), Some(before)) => {
                let function =
                    ((bytes >> 32) as usize).checked_sub(1).and_then(|it| self.function(it));
                (
                    u64::from(bytes as u32),
                    None,
                    Some(Value { is_pointer, function, location, before }),
                )
            }
            (source, _) => (bytes, source, None),
        };
        let is_early = kind == EARLY_UPDATE_STEP;
        let kind = match kind {
            LOAD_STEP | POINTER_LOAD_STEP => AccessKind::Load,
            EARLY_UPDATE_STEP | UPDATE_STEP => AccessKind::Update,
            _ => AccessKind::Store,
        };
        Some(Access { kind, location: first, bytes, source, value, is_early })
    }
}
