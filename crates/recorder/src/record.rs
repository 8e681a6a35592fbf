//! The file in which the recorder enters events. `runtime/record.c` has the same layout.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::Path;

use alias_oracle_llvm::PAIR_WINDOW;

use crate::Error;

/// The most objects that one byte is known to be in.
pub(crate) const LAYERS: usize = 3;
/// The recorder's map has this many bits for the number of an origin.
pub(crate) const ORIGIN_BITS: u32 = 24;
const MOST_EVENTS: u64 = 1 << 23;
const EVENT_BYTES: usize = 8 + 8 * LAYERS;
const HEADER_BYTES: usize = 32;
const FINGERPRINT_BYTES: u64 = 8 * 0x111_1000;
const RECORD_BYTES: u64 =
    HEADER_BYTES as u64 + MOST_EVENTS * EVENT_BYTES as u64 + FINGERPRINT_BYTES;

const CALL_EVENT: u32 = 1;
const ACCESS_EVENT: u32 = 2;
const UNMEASURED_EVENT: u32 = 3;
const SAME_ADDRESS_EVENT: u32 = 4;
const PAIR_EVENT: u32 = 5;
const ENTERED_EVENT: u32 = 6;

/// The numbers are positions in the lists of the [`Plan`](super::plan::Plan).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Event {
    /// A call of `other` is entered as one of `target`. These sort before the calls.
    SameAddress {
        target: usize,
        other: usize,
    },
    Call {
        call: usize,
        target: Option<usize>,
    },
    /// Each layer has an origin and a word. Origin 0 is no object.
    Access {
        access: usize,
        layers: [(u32, u32); LAYERS],
    },
    /// A call gave memory whose extent the recorder does not know.
    Unmeasured {
        origin: usize,
    },
    /// Two accesses ran together. They are numbered as footprints, and not as the plan's accesses.
    Pair {
        later: usize,
        earlier: usize,
        overlaps: bool,
    },
    Entered {
        target: usize,
    },
}

pub(crate) struct Record {
    pub runs: u64,
    /// Sorted, without repeats.
    pub events: Vec<Event>,
}

/// The constants that the recorder is compiled with.
pub(crate) fn definitions() -> String {
    let constants = [
        ("LAYERS", LAYERS as u64),
        ("ORIGIN_BITS", ORIGIN_BITS.into()),
        ("MOST_EVENTS", MOST_EVENTS),
        ("RECORD_BYTES", RECORD_BYTES),
        ("CALL_EVENT", CALL_EVENT.into()),
        ("ACCESS_EVENT", ACCESS_EVENT.into()),
        ("UNMEASURED_EVENT", UNMEASURED_EVENT.into()),
        ("SAME_ADDRESS_EVENT", SAME_ADDRESS_EVENT.into()),
        ("PAIR_EVENT", PAIR_EVENT.into()),
        ("ENTERED_EVENT", ENTERED_EVENT.into()),
        ("PAIR_WINDOW", PAIR_WINDOW as u64),
    ];
    let all = constants.iter().chain(crate::path::read::CONSTANTS);
    all.map(|(name, value)| format!("#define {name} {value}\n")).collect()
}

/// Makes an empty record. It is a sparse file, so only what is entered takes room.
pub(crate) fn create(path: &Path) -> Result<(), Error> {
    File::create(path).and_then(|file| file.set_len(RECORD_BYTES)).map_err(Error::io(path))
}

pub(crate) fn read(path: &Path) -> Result<Record, Error> {
    let mut file = BufReader::new(File::open(path).map_err(Error::io(path))?);
    let header: [u8; HEADER_BYTES] = next(&mut file).map_err(Error::io(path))?;
    let field = |index: usize| u64::from_ne_bytes(header.as_chunks().0[index]);
    let (entered, runs, has_failed) = (field(0), field(1), field(2) != 0);
    if has_failed {
        let remedy = "raise the limit on virtual memory, or give the program a smaller input";
        return Err(Error::Unsupported(format!("the recorder ran out of memory; {remedy}")));
    }
    if entered > MOST_EVENTS {
        return Err(Error::Unsupported(format!(
            "the run made over {MOST_EVENTS} distinct events, which is all that the record holds; \
             give the program a smaller input"
        )));
    }
    let mut events = Vec::new();
    for _ in 0..entered {
        let bytes: [u8; EVENT_BYTES] = next(&mut file).map_err(Error::io(path))?;
        let number = |index: usize| u32::from_ne_bytes(bytes.as_chunks().0[index]);
        let place = number(1) as usize;
        events.push(match number(0) {
            // The process was killed while it entered this, so the instruction never ran.
            0 => continue,
            CALL_EVENT => Event::Call { call: place, target: (number(2) as usize).checked_sub(1) },
            ACCESS_EVENT => Event::Access {
                access: place,
                layers: std::array::from_fn(|layer| (number(2 + 2 * layer), number(3 + 2 * layer))),
            },
            UNMEASURED_EVENT => Event::Unmeasured { origin: place },
            SAME_ADDRESS_EVENT => Event::SameAddress { target: place, other: number(2) as usize },
            PAIR_EVENT => {
                Event::Pair { later: place, earlier: number(2) as usize, overlaps: number(3) != 0 }
            }
            ENTERED_EVENT => Event::Entered { target: place },
            _ => return Err(damaged(path)),
        });
    }
    events.sort_unstable();
    events.dedup();
    Ok(Record { runs, events })
}

pub(crate) fn damaged(path: &Path) -> Error {
    Error::rejected(path, "the program damaged its record")
}

pub(crate) fn next<const BYTES: usize>(file: &mut impl Read) -> io::Result<[u8; BYTES]> {
    let mut bytes = [0; BYTES];
    file.read_exact(&mut bytes).map(|()| bytes)
}
