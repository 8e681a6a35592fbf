//! Reversible ways to turn a value into other bytes, which later steps move like any others.

use super::Bytes;
use super::layout::{Scalar, WORD};
use super::machine::{Byte, Location, Source, Symbol};
use super::values::Value;
use crate::Feature::{self, Arithmetic, Differences, Floats, Indices, Pieces, Tables, Text};
use crate::writer::fill;

/// The values that an encoding can take.
#[derive(Clone, Copy)]
enum Input {
    /// Those of up to so many bytes.
    UpTo(usize),
    /// Any eight bytes.
    Word,
    /// A whole address, which is neither null nor above 2^47.
    Address,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Output {
    /// An integer as wide as the input. Both templates are expressions of `$x`, modulo that width.
    Same,
    /// An integer of eight bytes.
    Word,
    /// So many bytes, which the first template writes at `$p` and the second reads there.
    Buffer(usize),
    /// A buffer whose last byte is its only zero.
    String(usize),
}

/// The input, the output, the template that encodes and the one that decodes. `$x` is a `u64`, `$k`
/// an odd constant, `$inverse` its inverse modulo 2^64, and `$base` a `char *` into some object.
type Encoding = (Input, Output, &'static str, &'static str);

const ANY: Input = Input::UpTo(8);
const ENCODINGS: &[(Feature, Encoding)] = &[
    (Arithmetic, (ANY, Output::Same, "($x ^ $k)", "($x ^ $k)")),
    (Arithmetic, (ANY, Output::Same, "($x + $k)", "($x - $k)")),
    (Arithmetic, (ANY, Output::Same, "($k - $x)", "($k - $x)")),
    (Arithmetic, (ANY, Output::Same, "~$x", "(-$x - 1)")),
    (Arithmetic, (ANY, Output::Same, "($x * $k)", "($x * $inverse)")),
    (Arithmetic, (Input::Word, Output::Same, "($x << 17 | $x >> 47)", "($x >> 17 | $x << 47)")),
    (Arithmetic, (Input::Word, Output::Same, "($x ^ $x >> 32)", "($x ^ $x >> 32)")),
    (Arithmetic, (Input::Word, Output::Same, "__builtin_bswap64($x)", "__builtin_bswap64($x)")),
    (Arithmetic, (Input::Address, Output::Same, "($x | 0x7ff9ul << 48)", "($x << 16 >> 16)")),
    (Arithmetic, (Input::Address, Output::Same, "($x << 3 | 5)", "(u64)((long)$x >> 3)")),
    (Arithmetic, (Input::Address, Output::Same, "($x * 10 + 3)", "($x / 10)")),
    (Differences, (Input::Word, Output::Same, "($x - (u64)$base)", "($x + (u64)$base)")),
    (Differences, (Input::Word, Output::Same, "((u64)$base - $x)", "((u64)$base - $x)")),
    (Differences, (Input::Word, Output::Same, "($x ^ (u64)$base)", "((u64)$base ^ $x)")),
    (Indices, (Input::Address, Output::Same, "(u64)((char *)$x - $base)", "(u64)($base + (long)$x)")),
    (Indices, (Input::Address, Output::Same, "($x - (u64)$base)", "(u64)((char *)$x + (u64)$base)")),
    (Indices, (Input::Address, Output::Same, "($x - 4096)", "(u64)&((char *)4096)[$x]")),
    (Tables, (ANY, Output::Same, TRANSLATE, TRANSLATE)),
    (Tables, (ANY, Output::Buffer(16),
        "for (int i = 0; i < 16; i++) ($p)[i] = \"0123456789abcdef\"[$x >> 4 * i & 15];",
        "top static const u8 digit#[128] = {['1'] = 1, 2, 3, 4, 5, 6, 7, 8, 9, ['a'] = 10, 11, 12, 13, 14, 15};
        u64 y@ = 0; for (int i = 16; i--;) y@ = y@ << 4 | digit#[(int)($p)[i]];
        y@")),
    (Floats, (Input::UpTo(2), Output::Buffer(4), "*(real32_odd *)$p = $x;", "(u64)*(real32_odd *)$p")),
    (Floats, (Input::UpTo(4), Output::Buffer(8), "*(real64_odd *)$p = $x + 0.5;", "(u64)*(real64_odd *)$p")),
    (Floats, (Input::Address, Output::Buffer(8), "*(real64_odd *)$p = $x * -0.25;", "(u64)(*(real64_odd *)$p * -4)")),
    (Pieces, (Input::UpTo(4), Output::Word, "($x << 24 | 0xff)", "($x >> 24)")),
    (Pieces, (Input::Address, Output::Buffer(6), "u64 x@ = $x; memcpy($p, &x@, 6);", "u64 y@ = 0; memcpy(&y@, $p, 6);\ny@")),
    (Pieces, (ANY, Output::Buffer(10),
        "for (int i = 0; i < 10; i++) ($p)[i] = $x >> 7 * i & 127;",
        "u64 y@ = 0; for (int i = 0; i < 10; i++) y@ += (u64)($p)[i] << 7 * i;\ny@")),
    (Text, (ANY, Output::String(17), "sprintf($p, \"%016lx\", $x);", "strtoul($p, 0, 16)")),
    (Text, (ANY, Output::String(21), "snprintf($p, 21, \"%20lu\", $x);", "u64 y@ = 0; sscanf($p, \"%lu\", &y@);\ny@")),
    (Text, (Input::Address, Output::String(19), "sprintf($p, \"%18p\", (ptr)$x);", "ptr y@ = 0; sscanf($p, \"%p\", &y@);\n(u64)y@")),
    (Text, (Input::Address, Output::String(17), "sprintf($p, \"%16.0f\", (double)$x);", "(u64)strtod($p, 0)")),
    (Text, (ANY, Output::String(21),
        "u64 x@ = $x; ($p)[20] = 0; for (int i = 20; i--; x@ /= 10) ($p)[i] = '0' + x@ % 10;",
        "u64 y@ = 0; for (char *c = $p; *c; c++) y@ = y@ * 10 + (*c - '0');\ny@")),
];

/// Sends each byte through a table that is its own inverse.
const TRANSLATE: &str = "top static u64 translate#(u64 x) { $E table[256]; for (int i = 0; i < 256; i++) table[i] = ($E){255 - i}; u64 y = 0; for (int i = 0; i < 64; i += 8) { int k = x >> i & 255; $lookup y |= (u64)e << i; } return y; }
    translate#($x)";

/// The type of that table's elements, and the statements that define `e` as the byte at `k`.
const LOOKUPS: [(&str, &str); 5] = [
    ("u8", "u8 e = table[k];"),
    ("u64", "u64 e = table[k];"),
    ("u16", "u16 *p = table + k, e = *p;"),
    ("u32", "u8 e; memcpy(&e, table + k, 1);"),
    ("div_t", "int e = table[k].quot;"),
];

/// What it takes to undo one use of an encoding.
#[derive(Clone)]
pub struct Decoder {
    template: String,
    output: Output,
    /// The address that the value is relative to. Its object must still be live.
    pub base: Option<Location>,
}

impl Decoder {
    pub fn reads_string(&self) -> bool {
        matches!(self.output, Output::String(_))
    }
}

/// Newton's iteration doubles the number of correct bits each time.
fn inverse(odd: u64) -> u64 {
    (0..6).fold(odd, |guess, _| guess.wrapping_mul(2_u64.wrapping_sub(odd.wrapping_mul(guess))))
}

impl Bytes<'_> {
    /// Loads a value, and stores an encoding of it.
    pub(super) fn encode(&mut self) -> Option<()> {
        let (value, input) = self.load_symbolic()?;
        let is_address = matches!(self.machine.whole_symbol(&input), Some(Symbol::Address(_)));
        let fitting = ENCODINGS.iter().copied().filter(|(_, (takes, ..))| match *takes {
            Input::UpTo(size) => input.len() <= size,
            Input::Word => input.len() == 8,
            Input::Address => is_address,
        });
        let (_, output, encoder, decoder) = self.out.draw.option("encoding", fitting)?;
        let size = match output {
            Output::Same => input.len(),
            Output::Word => 8,
            Output::Buffer(size) | Output::String(size) => size,
        };
        let to = self.destination(size)?;
        let base = match encoder.contains("$base") {
            true if self.out.draw.one_in("elsewhere", 2) => Some(self.existing_location(1)?),
            true => Some(to),
            false => None,
        };
        let key = self.out.draw.pick("key", [1, 9, 0x1235, 0x9e37_79b9_7f4a_7c15_u64])?;
        let (k, inverse) = (format!("{key:#x}ul"), format!("{:#x}ul", inverse(key)));
        let (element, lookup) = self.out.draw.pick("lookup", LOOKUPS)?;
        let arguments = [("k", &*k), ("inverse", &inverse), ("E", element), ("lookup", lookup)];
        let [encoder, template] = [encoder, decoder].map(|it| fill(it, &arguments));
        let encoder = self.with_base(&encoder, base)?;
        let word = self.convert(value, WORD)?;
        let decoder = Decoder { template, output, base };
        let bytes = self.machine.add_symbol(Symbol::Encoded { input, size, decoder });
        if let Output::Same | Output::Word = output {
            let value = self.truncated(&encoder, &[("x", &word)], size);
            return self.store(to, value, &bytes);
        }
        let address = self.address(to)?;
        self.out.statements(&encoder, &[("x", &word), ("p", &address)]);
        self.machine.write(to, &bytes)
    }

    fn with_base(&mut self, template: &str, base: Option<Location>) -> Option<String> {
        let Some(base) = base else { return Some(template.to_owned()) };
        Some(fill(template, &[("base", &self.address(base)?)]))
    }

    /// Evaluates a template now, and keeps `size` bytes of its value.
    fn truncated(&mut self, template: &str, arguments: &[(&str, &str)], size: usize) -> Value {
        let (text, scalar) = (self.out.expression(template, arguments), Scalar::integer(size));
        Value::new(self.out.variable(scalar.name, &text), scalar)
    }

    /// Recovers the bytes of an encoded symbol, and gives its input and the size of that.
    pub(super) fn decode(&mut self, symbol: usize) -> Option<(Value, usize)> {
        let Symbol::Encoded { input, decoder, .. } = self.machine.symbols[symbol].clone() else {
            unreachable!("only an encoding has an input");
        };
        let bytes = self.machine.bytes_of(symbol);
        let template = self.with_base(&decoder.template, decoder.base)?;
        let (name, argument) = if let Output::Same | Output::Word = decoder.output {
            let value = self.recover(&bytes)?;
            ("x", self.convert(value, WORD)?)
        } else {
            ("p", self.contiguous(&bytes)?)
        };
        Some((self.truncated(&template, &[(name, &argument)], input.len()), input.len()))
    }

    /// The address of these bytes. If they are scattered, it first gathers them in a buffer.
    fn contiguous(&mut self, bytes: &[Byte]) -> Option<String> {
        let sources = self.machine.sources();
        if let Source::Memory(start) = sources.of(bytes[0])?
            && (0..bytes.len())
                .all(|at| sources.of(bytes[at]) == Some(Source::Memory(start.plus(at))))
        {
            return self.address(start);
        }
        let buffer = self.out.name("b");
        self.out.body.push(format!("char {buffer}[{}];", bytes.len()));
        for (index, chunk) in bytes.chunks(8).enumerate() {
            let value = self.recover(chunk)?;
            let word = self.convert(value, WORD)?;
            let (word, start, size) = (self.out.variable("u64", &word), 8 * index, chunk.len());
            self.out.body.push(format!("memcpy({buffer} + {start}, &{word}, {size});"));
        }
        Some(buffer)
    }
}
