//! The many ways to write the address of one byte.

use super::Bytes;
use super::layout::{POINTER, Part, Scalar, Shape};
use super::machine::{Location, Target};
use crate::Feature::{
    self, Arithmetic, Calls, Core, Differences, Globals, Indices, Indirection, Integers, Steps,
    Subscripts, Varargs,
};

/// Ways to write the number `$n` that the analysis must see through or give up on.
const NUMBERS: &[(Feature, &str)] = &[
    (Core, "long n@ = $n;\nn@"),
    (Core, "int n@ = $n;\nn@"),
    (Core, "long n@ = $n / $factor;\n(n@ * $factor)"),
    (Core, "long n@ = $n + $factor;\n(n@ - $factor)"),
    (Core, "long n@ = 0; while (n@ != $n) n@ += $n < 0 ? -1 : 1;\nn@"),
    (Core, "int c@ = 1;\n(c@ ? $n : 0)"),
    (Globals, "top static volatile long n@ = $n;\nn@"),
    (Calls, "top static long number#(long n) { return n; }\nnumber#($n)"),
];

/// Ways to move `$p` by `$n` units of the type `$T`, which is `$d` bytes.
const MOVES: &[(Feature, &str)] = &[
    (Core, "($p + $d)"),
    (Core, "(char *)(($T *)$p + $n)"),
    (Core, "(char *)&(($T *)$p)[$n]"),
    (Core, "(char *)&(*($T (*)[])$p)[$n]"),
    (Core, "($p - -$d)"),
    (Core, "$T *p@ = ($T *)$p; for (long i = $n; i; i -= $sign) p@ += $sign;\n(char *)p@"),
    (Core, "$T *p@ = ($T *)$p, *e@ = p@ + $n; while (p@ != e@) p@ += $sign;\n(char *)p@"),
    (Core, "char *p@ = $p, *e@ = p@ + $d;\n(p@ + (e@ - p@))"),
    (Calls, "top static void *move#($T *p, long n) { return p + n; }\n(char *)move#(($T *)$p, $n)"),
    (
        Calls,
        "top static $T *walk#($T *p, long n) { return n ? walk#(p + $sign, n - $sign) : p; }
        (char *)walk#(($T *)$p, $n)",
    ),
    (Integers, "(char *)((u64)$p + $d)"),
    (Integers, "u64 a@ = (u64)$p; a@ -= -(long)$d;\n(char *)a@"),
    (Integers, "void *d@ = (void *)-(long)$d;\n(char *)((u64)$p - (u64)d@)"),
    (Indices, "char *d@ = (char *)(long)$d;\n(d@ + (u64)$p)"),
];

/// Ways to write `$p` again. `$q` is the address of something else.
const DETOURS: &[(Feature, &str)] = &[
    (Core, "char *p@ = $p;\np@"),
    (Core, "int c@ = 1;\n(c@ ? $p : $q)"),
    (Core, "char *p@ = $q, **w@ = &p@; *w@ = $p;\np@"),
    (Calls, "top static void *same#(void *p) { return p; }\n(char *)same#($p)"),
    (Calls, "top static void put#(char **to, char *p) { *to = p; }\nchar *p@ = $q; put#(&p@, $p);\np@"),
    (Varargs, "top static char *last#(int n, ...) { __builtin_va_list l; __builtin_va_start(l, n); char *p = 0; while (n--) p = __builtin_va_arg(l, char *); __builtin_va_end(l); return p; }
        last#(2, $q, $p)"),
    (Integers, "u64 a@ = (u64)$p;\n(char *)a@"),
    (Arithmetic, "u64 a@ = (u64)$p;\n(char *)((a@ & ~15ul) + (a@ & 15))"),
    (Arithmetic, "u64 a@ = (u64)$p, b@ = (u64)$q, m@ = -1;\n(char *)(a@ & m@ | b@ & ~m@)"),
    (Differences, "u64 d@ = (u64)$p - (u64)$q;\n(char *)((u64)$q + d@)"),
    (Differences, "u64 d@ = (u64)$q - (u64)$p;\n(char *)((u64)$q - d@)"),
    (Indices, "long d@ = $p - $q;\n($q + d@)"),
    (Indices, "u64 a@ = (u64)$p;\n&((char *)0)[a@]"),
    (Indices, "u64 a@ = (u64)$p;\n((char *)(u64)64 + (a@ - 64))"),
    (Indices, "u64 a@ = (u64)$p;\n((char *)&((u32 *)(a@ % 4))[a@ / 4])"),
];

/// The same, where `$p` and `$q` are both aligned to a word, so that an index can count in words.
const WORD_DETOURS: &[(Feature, &str)] = &[
    (Indices, "long d@ = (ptr *)$p - (ptr *)$q;\n(char *)((ptr *)$q + d@)"),
    (Indices, "top static u64 *base#;\nu64 a@[1] = {(u64)$p >> 3};\n(char *)(base# + a@[0])"),
    (
        Indices,
        "top static char *index#(u32 *base, long i) { return (char *)&base[i]; }
        index#((u32 *)$q, (long)((u64)$p - (u64)$q) / 4)",
    ),
];

impl Bytes<'_> {
    /// An expression with the value `n`: mostly a literal.
    pub(super) fn number(&mut self, n: impl TryInto<i64>) -> String {
        let n = n.try_into().ok().expect("objects are small");
        let literal = if n < 0 { format!("({n})") } else { n.to_string() };
        if !self.out.draw.sometimes("opaque") {
            return literal;
        }
        let template = self.out.draw.option("number", NUMBERS.iter().copied()).unwrap_or("$n");
        let factor = (1 << n.trailing_zeros().min(3)).to_string();
        self.out.expression(template, &[("n", &literal), ("factor", &factor)])
    }

    /// An lvalue for a part of an object, whose indices need not be literals.
    pub(super) fn name_part(&mut self, object: usize, part: &Part) -> String {
        let mut text = self.machine.objects[object].lvalue.clone();
        for (position, piece) in part.path.split(['[', ']']).enumerate() {
            match piece.parse::<usize>() {
                Ok(index) if position % 2 == 1 => text += &format!("[{}]", self.number(index)),
                _ => text += piece,
            }
        }
        text
    }

    /// An lvalue of a type that may access any object.
    pub(super) fn lvalue(&mut self, at: Location, scalar: Scalar) -> Option<String> {
        let name = self.access_type(scalar, &[at])?;
        Some(format!("*({name} *){}", self.address(at)?))
    }

    /// An expression of type `char *`, with no side effects. It reads none of the test's objects, so
    /// it keeps its value whatever is stored next.
    pub(super) fn address(&mut self, at: Location) -> Option<String> {
        let (mut text, offset) = self.starting_point(at)?;
        let mut from = Location { offset, ..at };
        if self.out.draw.allows(Steps) && self.out.draw.sometimes("stopover") {
            self.out.draw.need(Steps)?;
            let size = self.machine.objects[at.object].layout.size;
            let unit = self.out.draw.pick("unit", [8, 4, 1])?;
            let offset = unit * self.out.draw.between("stop", 0..=size / unit);
            text = self.moved(text, from, offset)?;
            from.offset = offset;
        }
        text = self.moved(text, from, at.offset)?;
        if self.out.draw.sometimes("detour") {
            let others = self.machine.live_objects().map(|(index, it)| (it.key, index));
            let object = self.out.draw.earlier("other", others)?;
            let ends = [at, Location { object, offset: 0 }];
            let are_aligned = ends.iter().all(|&end| self.machine.is_aligned(end, 8));
            let ways = DETOURS.iter().chain(if are_aligned { WORD_DETOURS } else { &[] });
            let template = self.out.draw.option("way", ways.copied())?;
            let other = format!("(char *)&{}", self.machine.objects[object].lvalue);
            text = self.out.expression(template, &[("p", &text), ("q", &other)]);
        }
        Some(text)
    }

    /// Some address in the object of `at`, or just past it, with its offset.
    fn starting_point(&mut self, at: Location) -> Option<(String, usize)> {
        let pointers = self.machine.recoverable().into_iter().filter_map(|found| match found {
            (symbol, Target::Data(to)) if to.object == at.object => Some((symbol, to.offset)),
            _ => None,
        });
        if let Some((symbol, offset)) = { pointers }.next()
            && !self.is_loading_address
            && self.out.draw.uses(Indirection, 2)
        {
            self.is_loading_address = true;
            let value = self.recover(&self.machine.bytes_of(symbol))?;
            self.is_loading_address = false;
            let pointer = self.convert(value, POINTER)?;
            return Some((self.out.variable("char *", &pointer), offset));
        }
        let mut parts = self.machine.objects[at.object].layout.parts();
        if self.out.draw.uses(Subscripts, 3)
            && let Some(found) = self.stray_subscript(at, &parts)
        {
            return Some(found);
        }
        if self.out.draw.uses(Steps, 2) {
            let part = self.out.draw.pick("anchor", parts)?;
            let name = self.name_part(at.object, &part);
            return Some(match &part.layout.shape {
                Shape::Array(_, length) if self.out.draw.one_in("end", 3) => {
                    (format!("(char *)({name} + {})", self.number(*length)), part.end())
                }
                // The first member of a packed struct is as misaligned as the others may be.
                _ if self
                    .machine
                    .is_aligned(Location { offset: part.offset, ..at }, part.layout.alignment)
                    && self.out.draw.one_in("end", 4) =>
                {
                    (format!("(char *)(&{name} + 1)"), part.end())
                }
                _ => (format!("(char *)&{name}"), part.offset),
            });
        }
        parts.retain(|part| (part.offset..part.end()).contains(&at.offset));
        let nearest = parts.iter().map(|part| part.offset).max()?;
        parts.retain(|part| part.offset == nearest);
        let part = self.out.draw.pick("anchor", parts)?;
        Some((format!("(char *)&{}", self.name_part(at.object, &part)), part.offset))
    }

    /// `&array[i]` for any array in the object, with the `i` that comes nearest to `at`.
    fn stray_subscript(&mut self, at: Location, parts: &[Part]) -> Option<(String, usize)> {
        let arrays = parts.iter().filter_map(|part| {
            let Shape::Array(element, _) = &part.layout.shape else { return None };
            let index = (at.offset as i64 - part.offset as i64).div_euclid(element.size as i64);
            let offset = usize::try_from(part.offset as i64 + index * element.size as i64).ok()?;
            Some((part, index, offset))
        });
        let (array, index, offset) = self.out.draw.pick("array", arrays)?;
        let (name, index) = (self.name_part(at.object, array), self.number(index));
        Some((format!("(char *)&{name}[{index}]"), offset))
    }

    /// A type of this size. An analysis may trust arithmetic on some kinds of pointer more than others.
    fn unit_type(&mut self, size: usize) -> String {
        match size {
            8 if self.out.draw.one_in("of pointers", 2) => POINTER.name.to_owned(),
            ..=8 => Scalar::integer(size).name.to_owned(),
            _ => {
                let members = if size == 16 { "ptr a, b;" } else { "ptr a, b, c;" };
                self.out
                    .expression("top struct W# { $members };\nstruct W#", &[("members", members)])
            }
        }
    }

    /// Moves `pointer`, which is the address of `from`, to another offset in its object.
    fn moved(&mut self, pointer: String, from: Location, to: usize) -> Option<String> {
        let distance = to as i64 - from.offset as i64;
        if distance == 0 {
            return Some(pointer);
        }
        if self.out.draw.sometimes("view") {
            // A member of another struct that is laid over the object, or the way back from one.
            let (gap, template) = match distance {
                1.. => (distance, "&((struct V# *)$p)->member"),
                _ => (-distance, "($p - __builtin_offsetof(struct V#, member))"),
            };
            let template = format!("top struct V# {{ char gap[{gap}], member; }};\n{template}");
            return Some(self.out.expression(&template, &[("p", &pointer)]));
        }
        let divides = |&size: &usize| {
            distance % size as i64 == 0 && self.machine.is_aligned(from, size.min(8))
        };
        let unit = self.out.draw.pick("unit", [1, 8, 4, 2, 16, 24].into_iter().filter(divides))?;
        let template = self.out.draw.option("move", MOVES.iter().copied())?;
        let amount =
            self.number(if template.contains("$n") { distance / unit as i64 } else { distance });
        let (name, sign) = (self.unit_type(unit), distance.signum().to_string());
        let arguments =
            [("p", &*pointer), ("T", &name), ("n", &amount), ("d", &amount), ("sign", &sign)];
        Some(self.out.expression(template, &arguments))
    }
}
