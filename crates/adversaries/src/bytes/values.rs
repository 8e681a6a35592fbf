//! Loads and stores of up to a word, and the recovery of a value from wherever its bytes are.

use super::Bytes;
use super::layout::{Kind, Part, SCALARS, Scalar, WORD};
use super::machine::{Byte, Location, Source, Sources};
use crate::Feature::{
    self, Arithmetic, Atomics, ByValue, Calls, Core, Floats, Globals, Integers, Packed, Pieces,
    Prototypes, Unions, Varargs, Vectors,
};

/// An expression that keeps its value whatever is stored next. An integer may be wider than the
/// bytes that it stands for, and then its other bytes are zero.
#[derive(Clone)]
pub struct Value {
    text: String,
    scalar: Scalar,
}

impl Value {
    /// `text` must bind as tightly as a cast.
    pub fn new(text: String, scalar: Scalar) -> Self {
        Self { text, scalar }
    }
}

/// Ways to hand on the value `$x` of any scalar type `$T`.
const CARRIERS: &[(Feature, &str)] = &[
    (Core, "int c@ = 1;\n(c@ ? $x : ($T)0)"),
    (Core, "$T a@ = 0, b@ = $x; for (int i = 0; i < 3; i++) { $T t = a@; a@ = b@; b@ = t; }\na@"),
    (Globals, "top static $T g#;\ng# = $x; $T v@ = g#;\nv@"),
    (Calls, "top static $T same#($T x) { return x; }\nsame#($x)"),
    (Calls, "top static $T same#($T x) { return x; } static $T (*call#)($T) = same#;\ncall#($x)"),
    (Calls, "top static $T deep#(int n, $T x) { return n ? deep#(n - 1, x) : x; }\ndeep#(2, $x)"),
    (ByValue, "top struct P# { float f; $T x; }; static struct P# wrap#($T x) { return (struct P#){0, x}; }
        wrap#($x).x"),
    (ByValue, "top struct P# { long a[2]; $T x; }; static $T open#(struct P# p) { return p.x; }
        open#((struct P#){.x = $x})"),
    (Varargs, "top struct P# { $T x; }; static $T first#(int n, ...) { __builtin_va_list l; __builtin_va_start(l, n); struct P# p = __builtin_va_arg(l, struct P#); __builtin_va_end(l); return p.x; }
        first#(1, (struct P#){$x})"),
    (Atomics, "$T a@ = 0, b@ = $x, c@; __atomic_exchange(&a@, &b@, &c@, __ATOMIC_SEQ_CST); __atomic_load(&a@, &c@, __ATOMIC_SEQ_CST);\nc@"),
    (Atomics, "$T a@ = $x, b@ = 0, c@ = 0; __atomic_compare_exchange(&a@, &b@, &c@, 0, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);\nb@"),
];

/// Ways to hand on `$x`, which is a `u64`.
const WORD_CARRIERS: &[(Feature, &str)] = &[
    (Arithmetic, "u64 x@ = $x;\n(x@ / 1000 * 1000 + x@ % 1000)"),
    (Arithmetic, "u64 x@ = $x, y@ = 0; for (int i = 0; i < 64; i++) y@ |= (x@ >> i & 1) << i;\ny@"),
    (Arithmetic, "u64 x@ = $x, y@ = 0; for (int i = 0; i < 64; i++) y@ |= (u64)((x@ & 1ul << i) != 0) << i;\ny@"),
    (Arithmetic, "u64 y@; __builtin_add_overflow($x, 5ul, &y@);\n(y@ - 5)"),
    (
        Arithmetic,
        "char *x@ = (char *)$x; u64 y@ = 0; for (int i = 64; i--;) y@ |= (u64)(x@ >= (char *)(y@ | 1ul << i)) << i;\ny@",
    ),
    (
        Prototypes,
        "top static u64 last#(double d, u64 x) { return x; } static u64 (*call#)(u64, double) = (void *)last#;\ncall#($x, 0)",
    ),
    (
        Prototypes,
        "top struct P# { u64 a, b; }; static struct P# pair#(u64 x) { return (struct P#){x, 0}; } static u64 (*call#)(u64) = (void *)pair#;\ncall#($x)",
    ),
    (
        Prototypes,
        "top static u64 first#(u64 x, u64 unused) { (void)unused; return x; } static u64 (*call#)(u64, ...) = (void *)first#;\ncall#($x, 0ul)",
    ),
    (
        Prototypes,
        "top static u64 next#(int n, ...) { __builtin_va_list l; __builtin_va_start(l, n); u64 x = __builtin_va_arg(l, u64); __builtin_va_end(l); return x; } static u64 (*call#)(int, u64) = (void *)next#;\ncall#(1, $x)",
    ),
    (Pieces, "u64 x@ = $x; int l@ = x@, h@ = x@ >> 32;\n((u64)h@ << 32 | (unsigned)l@)"),
    (Packed, "u64 x@ = $x; struct { u64 a : 13, : 7, b : 40, c : 11; } b@ = {x@, x@ >> 13, x@ >> 53};
        (b@.a | (u64)b@.b << 13 | (u64)b@.c << 53)"),
    (Floats, "long double f@ = $x;\n(u64)f@"),
    (Floats, "u64 x@ = $x; _Complex double z@; __real__ z@ = x@ >> 32; __imag__ z@ = (u32)x@; z@ = -z@;
        ((u64)-__real__ z@ << 32 | (u64)-__imag__ z@)"),
    (Vectors, "u128 w@ = (u128)$x << 40;\n(u64)(w@ >> 40)"),
    (Vectors, "u64 x@ = $x; u32x4 a@ = {1, x@, 2, x@ >> 32}; a@ += a@ - a@; a@ = __builtin_shufflevector(a@, a@, 1, 3, 0, 2);
        (a@[0] | (u64)a@[1] << 32)"),
    (Atomics, "u64 a@ = 0; __atomic_fetch_add(&a@, $x, __ATOMIC_RELAXED); u64 b@ = __atomic_fetch_xor(&a@, 1, __ATOMIC_RELAXED);\nb@"),
];

/// Ways to take the bits of `$x`, of type `$F`, as the type `$T` of the same size.
const PUNS: &[(Feature, &str)] = &[
    (Core, "$F a@ = $x; $T b@; memcpy(&b@, &a@, sizeof b@);\nb@"),
    (Core, "$F a@ = $x;\n*($T_any *)&a@"),
    (Unions, "((union { $F from; $T to; }){$x}).to"),
];

impl Bytes<'_> {
    /// The same bits as another type. A float or a pointer must be as wide as the bytes.
    pub(super) fn convert(&mut self, value: Value, to: Scalar) -> Option<String> {
        let Value { text, scalar: from } = value;
        match (from.kind, to.kind) {
            _ if from == to => Some(text),
            (Kind::Float, _) | (_, Kind::Float) if from.size != to.size => {
                let between = Scalar::integer(if to.kind == Kind::Float { to } else { from }.size);
                let text = self.convert(Value::new(text, from), between)?;
                self.convert(Value::new(text, between), to)
            }
            (Kind::Float, _) | (_, Kind::Float) => {
                self.out.draw.need(Floats)?;
                let template = self.out.draw.option("pun", PUNS.iter().copied())?;
                let arguments = [("x", &*text), ("F", from.name), ("T", to.name)];
                Some(self.out.expression(template, &arguments))
            }
            _ => Some(format!("({}){text}", to.name)),
        }
    }

    fn carried(&mut self, value: Value) -> Option<Value> {
        if !self.out.draw.sometimes("carried") {
            return Some(value);
        }
        let is_word = self.out.draw.uses(Integers, 2);
        let (carriers, scalar) =
            if is_word { (WORD_CARRIERS, WORD) } else { (CARRIERS, value.scalar) };
        let Some(template) = self.out.draw.option("carrier", carriers.iter().copied()) else {
            return Some(value);
        };
        let text = self.convert(value, scalar)?;
        Some(Value::new(self.out.expression(template, &[("x", &text), ("T", scalar.name)]), scalar))
    }

    /// An lvalue for exactly these bytes, and its type: mostly the member that is there, by name.
    fn access(&mut self, at: Location, size: usize) -> Option<(String, Scalar)> {
        let is_there = |part: &Part| {
            part.offset == at.offset && part.scalar().is_some_and(|it| it.size == size)
        };
        let members = self.machine.objects[at.object].layout.parts().into_iter().filter(is_there);
        if !self.out.draw.one_in("cast", 2)
            && let Some(member) = self.out.draw.pick("member", members)
        {
            return Some((self.name_part(at.object, &member), member.scalar()?));
        }
        let scalars = SCALARS.into_iter().filter(|scalar| scalar.size == size);
        let scalar = self.out.draw.option("type", scalars.map(|one| (one.feature(), one)))?;
        Some((self.lvalue(at, scalar)?, scalar))
    }

    /// `size` is 1, 2, 4 or 8.
    pub(super) fn load(&mut self, at: Location, size: usize) -> Option<Value> {
        self.machine.read_value(at, size)?;
        let (lvalue, scalar) = self.access(at, size)?;
        let name = self.out.variable(scalar.name, &lvalue);
        self.carried(Value::new(name, scalar))
    }

    /// There are 1, 2, 4 or 8 bytes.
    pub(super) fn store(&mut self, to: Location, value: Value, bytes: &[Byte]) -> Option<()> {
        if bytes.len() > 1 && self.out.draw.uses(Pieces, 4) {
            let half = bytes.len() / 2;
            let (low, high) = (self.slice(value.clone(), 0, half)?, self.slice(value, half, half)?);
            self.store(to, low, &bytes[..half])?;
            let is_apart = self.out.draw.one_in("scattered", 2);
            let next = if is_apart { self.destination(half)? } else { to.plus(half) };
            return self.store(next, high, &bytes[half..]);
        }
        let (lvalue, scalar) = self.access(to, bytes.len())?;
        let text = self.convert(value, scalar)?;
        self.out.body.push(format!("{lvalue} = {text};"));
        self.machine.write(to, bytes)
    }

    /// `size` bytes of a value, from `start` on. They are fewer than eight.
    fn slice(&mut self, value: Value, start: usize, size: usize) -> Option<Value> {
        self.out.draw.need(Pieces)?;
        let (word, mask) = (self.convert(value, WORD)?, (1_u64 << (8 * size)) - 1);
        Some(Value::new(format!("({word} >> {} & {mask:#x})", 8 * start), WORD))
    }

    /// Puts up to eight bytes together from the latest copy of each, and decodes what it has to.
    pub(super) fn recover(&mut self, bytes: &[Byte]) -> Option<Value> {
        let (sources, mut pieces, mut done) = (self.machine.sources(), Vec::new(), 0);
        while done < bytes.len() {
            let (value, size) = self.recover_start(&bytes[done..], &sources)?;
            if size == bytes.len() {
                return Some(value);
            }
            pieces.push((done, size, self.convert(value, WORD)?));
            done += size;
        }
        self.out.draw.need(Pieces)?;
        let text = if self.out.draw.one_in("assembled", 3) {
            let whole = self.out.variable("u64", "0");
            for (start, size, piece) in pieces {
                let piece = self.out.variable("u64", &piece);
                self.out
                    .body
                    .push(format!("memcpy((char *)&{whole} + {start}, &{piece}, {size});"));
            }
            whole
        } else {
            let terms =
                pieces.iter().map(|(start, _, piece)| format!("({piece} << {})", 8 * start));
            let operator = self.out.draw.pick("operator", [" | ", " + ", " ^ "])?;
            format!("({})", Vec::from_iter(terms).join(operator))
        };
        Some(Value::new(text, WORD))
    }

    /// As many of the first bytes as one source has, and how many those are.
    fn recover_start(&mut self, bytes: &[Byte], sources: &Sources) -> Option<(Value, usize)> {
        let known = Vec::from_iter(bytes.iter().map_while(|byte| match byte {
            Byte::Known(byte) => Some(u64::from(*byte)),
            _ => None,
        }));
        if !known.is_empty() {
            let number = known.iter().rfold(0, |number, byte| number << 8 | byte);
            return Some((Value::new(format!("{number:#x}ul"), WORD), known.len()));
        }
        let length = |nth: &dyn Fn(usize) -> Source| {
            (0..bytes.len()).take_while(|&at| sources.of(bytes[at]) == Some(nth(at))).count()
        };
        match sources.of(bytes[0])? {
            Source::Memory(at) => {
                let mut size = 1 << length(&|index| Source::Memory(at.plus(index))).ilog2();
                if size > 1 && self.out.draw.uses(Pieces, 6) {
                    size /= 2;
                }
                Some((self.load(at, size)?, size))
            }
            Source::Input { symbol, index } => {
                let size = length(&|at| Source::Input { symbol, index: index + at });
                let (value, whole) = self.decode(symbol)?;
                Some((if size == whole { value } else { self.slice(value, index, size)? }, size))
            }
        }
    }
}
