//! The memory of a running test, byte by byte.
//!
//! The generator cannot know the addresses of a run, so a byte that depends on one is symbolic: it
//! is byte so-and-so of an address, or of the result of a reversible encoding of other bytes. The
//! machine never compares or computes with such bytes, and so what it says holds for any addresses.

use std::rc::Rc;

use super::encodings::Decoder;
use super::layout::Layout;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Byte {
    /// It was never written, or is padding. Only `memcpy` and its kin may read it.
    Indeterminate,
    Known(u8),
    /// One byte of a symbol, which is an index into [`Machine::symbols`].
    Of {
        symbol: usize,
        index: usize,
    },
}

/// An address inside an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Location {
    pub object: usize,
    pub offset: usize,
}

impl Location {
    pub fn plus(self, bytes: usize) -> Self {
        Self { offset: self.offset + bytes, ..self }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// The function that returns this number.
    Function(usize),
    Data(Location),
}

#[derive(Clone)]
pub enum Symbol {
    Address(Target),
    Encoded { input: Vec<Byte>, size: usize, decoder: Decoder },
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Storage {
    Automatic,
    /// Its address is a constant.
    Static,
    /// It may be resized and freed.
    Heap,
    Other,
}

#[derive(Clone)]
pub struct Object {
    pub key: u64,
    /// An expression for it, such as `g1` or `(*h2)`.
    pub lvalue: String,
    pub layout: Rc<Layout>,
    pub storage: Storage,
    /// Each byte, with the time of its last write. There are none once the object is freed.
    pub cells: Vec<(Byte, usize)>,
}

/// Where a symbolic byte can be had.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Source {
    Memory(Location),
    /// By decoding a symbol, whose input has the byte at this index.
    Input {
        symbol: usize,
        index: usize,
    },
}

#[derive(Clone, Default)]
pub struct Machine {
    pub objects: Vec<Object>,
    /// The input of an encoding has only earlier symbols.
    pub symbols: Vec<Symbol>,
    clock: usize,
}

/// For each byte of each symbol, its most recently written source and the time of that write.
pub struct Sources(Vec<Vec<Option<(usize, Source)>>>);

impl Sources {
    pub fn of(&self, byte: Byte) -> Option<Source> {
        let Byte::Of { symbol, index } = byte else { return None };
        self.0[symbol][index].map(|(_, source)| source)
    }

    /// When a part of a symbol was last moved, if all of it can be recovered.
    fn time(&self, symbol: usize) -> Option<usize> {
        self.0[symbol].iter().try_fold(0, |latest, source| Some(latest.max((*source)?.0)))
    }

    fn offer(&mut self, byte: Byte, time: usize, source: Source) {
        if let Byte::Of { symbol, index } = byte
            && self.0[symbol][index].is_none_or(|(best, _)| best < time)
        {
            self.0[symbol][index] = Some((time, source));
        }
    }
}

impl Machine {
    pub fn is_live(&self, object: usize) -> bool {
        !self.objects[object].cells.is_empty()
    }

    pub fn live_objects(&self) -> impl Iterator<Item = (usize, &Object)> {
        self.objects.iter().enumerate().filter(|&(index, _)| self.is_live(index))
    }

    pub fn is_aligned(&self, at: Location, alignment: usize) -> bool {
        self.objects[at.object].layout.alignment >= alignment && at.offset.is_multiple_of(alignment)
    }

    /// Fails unless all the bytes are inside a live object.
    pub fn read(&self, at: Location, size: usize) -> Option<Vec<Byte>> {
        let cells = self.objects[at.object].cells.get(at.offset..at.offset + size)?;
        Some(cells.iter().map(|&(byte, _)| byte).collect())
    }

    /// Also fails if one of them is indeterminate.
    pub fn read_value(&self, at: Location, size: usize) -> Option<Vec<Byte>> {
        self.read(at, size).filter(|bytes| !bytes.contains(&Byte::Indeterminate))
    }

    /// Fails unless all the bytes are inside a live object.
    pub fn write(&mut self, at: Location, bytes: &[Byte]) -> Option<()> {
        self.clock += 1;
        let cells = self.objects[at.object].cells.get_mut(at.offset..at.offset + bytes.len())?;
        cells.iter_mut().zip(bytes).for_each(|(cell, &byte)| *cell = (byte, self.clock));
        Some(())
    }

    /// Adds a symbol, and gives its bytes.
    pub fn add_symbol(&mut self, symbol: Symbol) -> Vec<Byte> {
        self.symbols.push(symbol);
        self.bytes_of(self.symbols.len() - 1)
    }

    pub fn bytes_of(&self, symbol: usize) -> Vec<Byte> {
        let size = match self.symbols[symbol] {
            Symbol::Address(_) => 8,
            Symbol::Encoded { size, .. } => size,
        };
        (0..size).map(|index| Byte::Of { symbol, index }).collect()
    }

    /// The symbol of which these are all the bytes, in order.
    pub fn whole_symbol(&self, bytes: &[Byte]) -> Option<&Symbol> {
        let Byte::Of { symbol, .. } = *bytes.first()? else { return None };
        (self.bytes_of(symbol) == bytes).then(|| &self.symbols[symbol])
    }

    /// Taking the latest copy of each byte makes a use depend on all the moves before it.
    pub fn sources(&self) -> Sources {
        let symbols = 0..self.symbols.len();
        let mut sources =
            Sources(symbols.map(|symbol| vec![None; self.bytes_of(symbol).len()]).collect());
        for (object, Object { cells, .. }) in self.live_objects() {
            for (offset, &(byte, time)) in cells.iter().enumerate() {
                sources.offer(byte, time, Source::Memory(Location { object, offset }));
            }
        }
        for (symbol, definition) in self.symbols.iter().enumerate().rev() {
            if let Symbol::Encoded { input, decoder, .. } = definition
                && decoder.base.is_none_or(|base| self.is_live(base.object))
                && let Some(time) = sources.time(symbol)
            {
                for (index, &byte) in input.iter().enumerate() {
                    sources.offer(byte, time, Source::Input { symbol, index });
                }
            }
        }
        sources
    }

    /// The addresses of functions and live objects that can be recovered, the last moved first.
    pub fn recoverable(&self) -> Vec<(usize, Target)> {
        let sources = self.sources();
        let mut found = Vec::new();
        for (symbol, definition) in self.symbols.iter().enumerate() {
            match (definition, sources.time(symbol)) {
                (Symbol::Address(Target::Data(at)), _) if !self.is_live(at.object) => {}
                (&Symbol::Address(target), Some(time)) => found.push((time, symbol, target)),
                _ => {}
            }
        }
        found.sort_by_key(|&(time, ..)| std::cmp::Reverse(time));
        found.into_iter().map(|(_, symbol, target)| (symbol, target)).collect()
    }

    /// The stretches of memory that hold consecutive bytes of one symbol, the last written first.
    pub fn symbolic_runs(&self) -> Vec<(Location, usize)> {
        let follows = |a: &(Byte, usize), b: &(Byte, usize)| match a.0 {
            Byte::Of { symbol, index } => b.0 == Byte::Of { symbol, index: index + 1 },
            _ => false,
        };
        let mut runs = Vec::new();
        for (object, Object { cells, .. }) in self.live_objects() {
            let mut offset = 0;
            for run in cells.chunk_by(follows) {
                if let (Byte::Of { .. }, time) = run[0] {
                    runs.push((time, Location { object, offset }, run.len()));
                }
                offset += run.len();
            }
        }
        runs.sort_by_key(|&(time, ..)| std::cmp::Reverse(time));
        runs.into_iter().map(|(_, at, size)| (at, size)).collect()
    }
}
