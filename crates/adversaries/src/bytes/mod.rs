//! Byte-level C: addresses are stored, cut up, encoded and copied, and then recovered and used.

mod addresses;
mod copies;
mod encodings;
mod layout;
mod machine;
mod objects;
mod values;

use crate::Feature::{ByValue, Core, Heap, Loops, Pieces};
use crate::program::Generator;
use crate::writer::Writer;
pub use layout::typedefs;
use layout::{BYTE, FUNCTION, POINTER, Scalar};
use machine::{Byte, Location, Machine, Symbol, Target};
use values::Value;

#[derive(Clone)]
pub struct Bytes<'t> {
    out: Writer<'t>,
    machine: Machine,
    /// An address is being loaded from memory, so the addresses of those loads must not be.
    is_loading_address: bool,
}

type Action<'t> = fn(&mut Bytes<'t>) -> Option<()>;

impl<'t> Generator<'t> for Bytes<'t> {
    fn new(out: Writer<'t>) -> Self {
        Self { out, machine: Machine::default(), is_loading_address: false }
    }

    fn writer(&mut self) -> &mut Writer<'t> {
        &mut self.out
    }

    fn step(&mut self) -> Option<()> {
        if self.machine.symbols.is_empty() {
            return self.store_address();
        }
        let actions: [(_, Action); _] = [
            (Core, Self::move_value),
            (Core, Self::move_value),
            (Core, Self::encode),
            (Core, Self::encode),
            (Core, Self::encode),
            (Core, Self::copy),
            (Core, Self::copy),
            (Core, Self::copy),
            (Core, Self::copy),
            (ByValue, Self::assign_record),
            (ByValue, Self::assign_record),
            (Core, Self::store_address),
            (Core, Self::store_address),
            (Core, Self::overwrite),
            (Core, Self::use_any_address),
            (Loops, Self::scan),
            (Heap, Self::resize_or_free),
        ];
        self.out.draw.option("action", actions)?(self)
    }

    fn end(&mut self) -> Option<()> {
        let &(symbol, target) = self.machine.recoverable().first()?;
        self.use_address(symbol, target)
    }
}

impl Bytes<'_> {
    /// Stores the address of a new function, or of a place in an object.
    fn store_address(&mut self) -> Option<()> {
        let target = if self.out.draw.one_in("data", 3) {
            Target::Data(self.destination(1)?)
        } else {
            Target::Function(self.out.function())
        };
        let bytes = self.machine.add_symbol(Symbol::Address(target));
        if self.out.draw.sometimes("initialiser") {
            return self.initialise_with(target, &bytes);
        }
        let value = match target {
            Target::Function(number) => Value::new(format!("f{number}"), FUNCTION),
            Target::Data(at) => Value::new(format!("(ptr){}", self.address(at)?), POINTER),
        };
        let to = self.destination(8)?;
        self.store(to, value, &bytes)
    }

    /// A stretch of memory with symbolic bytes: mostly the last that was written.
    fn symbolic_run(&mut self) -> Option<(Location, usize)> {
        let runs = self.machine.symbolic_runs();
        let considered = if self.out.draw.one_in("older", 4) { runs.len() } else { 1 };
        self.out.draw.pick("run", runs.into_iter().take(considered))
    }

    /// Loads up to a word, of which some bytes are symbolic.
    fn load_symbolic(&mut self) -> Option<(Value, Vec<Byte>)> {
        let (start, length) = self.symbolic_run()?;
        let (mut at, mut size) = (start, 1 << length.min(8).ilog2());
        if self.out.draw.uses(Pieces, 3) {
            size = self.out.draw.pick("width", [4, 2, 1, 8])?;
            let last = start.offset + length - 1;
            at.offset =
                self.out.draw.between("start", start.offset.saturating_sub(size - 1)..=last);
        }
        let bytes = self.machine.read_value(at, size)?;
        Some((self.load(at, size)?, bytes))
    }

    fn move_value(&mut self) -> Option<()> {
        let (value, bytes) = if self.out.draw.one_in("recovered", 4) {
            let bytes = self.machine.bytes_of(self.machine.recoverable().first()?.0);
            (self.recover(&bytes)?, bytes)
        } else {
            self.load_symbolic()?
        };
        let to = self.destination(bytes.len())?;
        self.store(to, value, &bytes)
    }

    /// Writes a constant. An analysis that takes this for a write to its neighbour loses a pointer.
    fn overwrite(&mut self) -> Option<()> {
        let size = self.out.draw.pick("width", [8, 4, 2, 1])?;
        let to = self.existing_location(size)?;
        let byte = self.out.draw.pick("constant", [0, 0x5a_u8])?;
        let bytes = vec![Byte::Known(byte); size];
        if self.out.draw.one_in("memset", 3) {
            let (address, count) = (self.address(to)?, self.number(size));
            self.out.body.push(format!("memset({address}, {byte}, {count});"));
            return self.machine.write(to, &bytes);
        }
        let value = self.recover(&bytes)?;
        self.store(to, value, &bytes)
    }

    fn use_any_address(&mut self) -> Option<()> {
        let (symbol, target) = self.out.draw.pick("used", self.machine.recoverable())?;
        self.use_address(symbol, target)
    }

    /// Recovers an address, and checks that it leads where the machine says.
    fn use_address(&mut self, symbol: usize, target: Target) -> Option<()> {
        let value = self.recover(&self.machine.bytes_of(symbol))?;
        match target {
            Target::Function(number) => {
                let function = self.convert(value, FUNCTION)?;
                self.out.check_equal(&format!("({function})()"), &number.to_string());
            }
            Target::Data(at) => {
                let (pointer, mark) = (self.convert(value, POINTER)?, symbol as u8 | 0x80);
                self.out.body.push(format!("*(u8 *){pointer} = {mark};"));
                self.machine.write(at, &[Byte::Known(mark)])?;
                let again = self.lvalue(at, BYTE)?;
                self.out.check_equal(&again, &mark.to_string());
            }
        }
        Some(())
    }

    /// The name of a type through which `scalar` may be accessed at each of these places.
    fn access_type(&mut self, scalar: Scalar, places: &[Location]) -> Option<String> {
        if scalar == BYTE {
            Some(scalar.name.to_owned())
        } else if places.iter().all(|&at| self.machine.is_aligned(at, scalar.size)) {
            Some(format!("{}_any", scalar.name))
        } else {
            self.out.draw.need(crate::Feature::Packed).map(|()| format!("{}_odd", scalar.name))
        }
    }
}
