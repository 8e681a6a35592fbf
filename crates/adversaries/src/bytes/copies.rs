//! Copies, swaps and scans of stretches of memory.

use super::Bytes;
use super::layout::{BYTE, Kind, Part, SCALARS, Scalar, Shape};
use super::machine::{Byte, Location, Symbol};
use super::objects::without_padding;
use crate::Feature::{self, Arithmetic, ByValue, Calls, Core, Heap, Kernel, Loops, Pieces, Text};
use crate::writer::fill;

/// What a way to copy needs, and what it does. Only `Overlapping` allows an overlap.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Manner {
    /// It also copies indeterminate bytes.
    Block,
    Overlapping,
    /// It copies bytes that have values.
    Values,
    /// The bytes are a string, with its zero.
    String,
    Swap,
    /// A swap whose unit must be an integer.
    IntegerSwap,
}

/// Each copies `$n` units of the type `$T` from `$from` to `$to`, which are `char *`. The unit is a
/// byte if there is no `$T`. `$count` is `$n` as a constant.
const COPIES: &[(Feature, (Manner, &str))] = {
    use Manner::*;
    &[
        (Core, (Block, "memcpy($to, $from, $n);")),
        (Core, (Block, "memcpy($to, $from, $n * sizeof($T));")),
        (Core, (Block, "memcpy(($T *)$to, ($T *)$from, $n * sizeof($T));")),
        (Core, (Block, "$T *d = ($T *)$to, *s = ($T *)$from; memcpy(d, s, sizeof($T[$count]));")),
        (Core, (Overlapping, "memmove($to, $from, $n);")),
        (Core, (Block, "char t[$n]; memcpy(t, $from, $n); memcpy($to, t, $n);")),
        (
            Pieces,
            (
                Block,
                "char *d = mempcpy($to, $from, $n / 2); memcpy(d, $from + $n / 2, $n - $n / 2);",
            ),
        ),
        (Heap, (Block, "void *t = memcpy(malloc($n), $from, $n); memcpy($to, t, $n); free(t);")),
        (Loops, (Block, "for (long i = 0; i < $n; i++) ($to)[i] = ($from)[i];")),
        (Loops, (Values, "for (long i = 0; i < $n; i++) (($T *)$to)[i] = (($T *)$from)[i];")),
        (
            Loops,
            (Values, "$T *d = ($T *)$to, *s = ($T *)$from; for (long i = $n; i--;) *d++ = *s++;"),
        ),
        (
            Loops,
            (
                Values,
                "$T *d = ($T *)$to + $n, *s = ($T *)$from + $n; while (s != ($T *)$from) *--d = *--s;",
            ),
        ),
        (
            Loops,
            (
                Values,
                "for (u64 i = 0; i < $n * sizeof($T); i += sizeof($T)) *($T *)($to + i) = *($T *)($from + i);",
            ),
        ),
        (
            Loops,
            (
                Values,
                "for (long i = 0; i < $n; i++) memcpy(($T *)$to + i, ($T *)$from + i, sizeof($T));",
            ),
        ),
        (
            Loops,
            (
                Swap,
                "$T *a = ($T *)$to, *b = ($T *)$from; for (long i = 0; i < $n; i++) { $T t = a[i]; a[i] = b[i]; b[i] = t; }",
            ),
        ),
        (
            Arithmetic,
            (
                IntegerSwap,
                "$T *a = ($T *)$to, *b = ($T *)$from; for (long i = $n; i--; a++, b++) { *a ^= *b; *b ^= *a; *a ^= *b; }",
            ),
        ),
        (
            Arithmetic,
            (
                IntegerSwap,
                "$T *a = ($T *)$to, *b = ($T *)$from; for (long i = 0; i < $n; i++) { a[i] += b[i]; b[i] = a[i] - b[i]; a[i] -= b[i]; }",
            ),
        ),
        (
            ByValue,
            (
                Values,
                "struct __attribute__((packed, may_alias)) B { $T a[$count]; }; *(struct B *)$to = *(struct B *)$from;",
            ),
        ),
        (
            Kernel,
            (
                Values,
                "int e[2]; if (pipe(e) || write(e[1], $from, $n) != $n || read(e[0], $to, $n) != $n) __builtin_trap(); close(e[0]); close(e[1]);",
            ),
        ),
        (
            Kernel,
            (
                Values,
                "int e[2]; struct iovec o = {$from, $n}, i = {$to, $n}; if (pipe(e) || writev(e[1], &o, 1) != $n || readv(e[0], &i, 1) != $n) __builtin_trap(); close(e[0]); close(e[1]);",
            ),
        ),
        (
            Kernel,
            (
                Values,
                "int e[2]; if (socketpair(AF_UNIX, SOCK_DGRAM, 0, e) || send(e[1], $from, $n, 0) != $n || recv(e[0], $to, $n, 0) != $n) __builtin_trap(); close(e[0]); close(e[1]);",
            ),
        ),
        (
            Kernel,
            (
                Values,
                "int f = memfd_create(\"\", 0); if (pwrite(f, $from, $n, 3) != $n || pread(f, $to, $n, 3) != $n) __builtin_trap(); close(f);",
            ),
        ),
        (
            Kernel,
            (
                Values,
                "int f = memfd_create(\"\", 0); if (write(f, $from, $n) != $n) __builtin_trap(); memcpy($to, mmap(0, $n, PROT_READ, MAP_SHARED, f, 0), $n); close(f);",
            ),
        ),
        (
            Kernel,
            (
                Values,
                "FILE *f = tmpfile(); fwrite($from, 1, $n, f); rewind(f); if (fread($to, 1, $n, f) != $n) __builtin_trap(); fclose(f);",
            ),
        ),
        (
            Kernel,
            (
                Values,
                "FILE *f = tmpfile(); for (long i = 0; i < $n; i++) fputc(($from)[i], f); rewind(f); for (long i = 0; i < $n; i++) ($to)[i] = fgetc(f); fclose(f);",
            ),
        ),
        (
            Text,
            (
                Values,
                "for (long i = 0; i < $n; i++) { char t[4]; sprintf(t, \"%c\", ($from)[i]); ($to)[i] = *t; }",
            ),
        ),
        (
            Text,
            (
                Values,
                "for (long i = 0; i < $n; i++) { char t[8]; sprintf(t, \"%d\", (u8)($from)[i]); sscanf(t, \"%hhu\", (u8 *)$to + i); }",
            ),
        ),
        (Pieces, (Values, "for (long i = 0; i < $n; i++) memset($to + i, ($from)[i], 1);")),
        (Text, (String, "strcpy($to, $from);")),
        (Text, (String, "strncpy($to, $from, $n);")),
        (Text, (String, "char *t = strdup($from); *$to = 0; strcat($to, t); free(t);")),
        (Text, (String, "snprintf($to, $n, \"%s\", $from);")),
        (Text, (String, "setenv(\"CARRIED\", $from, 1); strcpy($to, getenv(\"CARRIED\"));")),
    ]
};

/// Each reads `$n` units at `$from` and leaves them as they were.
const SCANS: &[&str] = &[
    "volatile $T t; for (long i = 0; i < $n; i++) t = (($T *)$from)[i];",
    "volatile $T t; for ($T *p = ($T *)$from, *e = p + $n; p < e; p++) t = *p;",
    "for ($T *p = ($T *)$from + $n; p != ($T *)$from;) { $T t = *--p; *p = t; }",
];

/// Where the statements `$body` run. In a function, their operands are its parameters.
const OUTLINES: &[&str] = &[
    "top static void work#(char *to, char *from, long n) { $body }\nwork#($to, $from, $n);",
    "top static void work#(char *to, char *from, long n) { $body } static void (*worker#)(char *, char *, long) = work#;
    worker#($to, $from, $n);",
    "top struct A# { char *to, *from; long n; }; static void work#(struct A# job) { char *to = job.to, *from = job.from; long n = job.n; $body }
    work#((struct A#){$to, $from, $n});",
];

/// Each assigns `$from` to `$to`, which are lvalues of the record type `$T`.
const ASSIGNMENTS: &[(Feature, &str)] = &[
    (Core, "$to = $from;"),
    (Core, "$T t@ = $from; $to = t@;"),
    (Calls, "top static $T pass#($T x) { return x; }\n$to = pass#($from);"),
    (Calls, "top static $T get#($T *p) { return *p; }\n$to = get#(&$from);"),
    (Calls, "top static void set#($T *p, double d, $T x) { *p = x; }\nset#(&$to, 0, $from);"),
    (Feature::Varargs, "top static void set#($T *p, ...) { __builtin_va_list l; __builtin_va_start(l, p); *p = __builtin_va_arg(l, $T); __builtin_va_end(l); }
        set#(&$to, $from);"),
];

impl Bytes<'_> {
    /// Widens a stretch to the bounds of members, or by any number of bytes.
    fn widened(&mut self, (at, size): (Location, usize)) -> Option<(Location, usize)> {
        let layout = self.machine.objects[at.object].layout.clone();
        let (mut start, mut end) = (at.offset, at.offset + size);
        match self.out.draw.between("extent", 0..=5) {
            0 => {}
            1 => (start, end) = (0, layout.size),
            2 if self.out.draw.need(Pieces).is_some() => {
                start = self.out.draw.between("start", start.saturating_sub(9)..=end - 1);
                end = self
                    .out
                    .draw
                    .between("stop", start.max(at.offset) + 1..=layout.size.min(end + 9));
            }
            _ => {
                let parts = layout.parts();
                let starts = parts.iter().map(|part| part.offset).filter(|&it| it <= at.offset);
                let ends = parts.iter().map(Part::end).filter(|&it| it >= at.offset + size);
                (start, end) =
                    (self.out.draw.pick("start", starts)?, self.out.draw.pick("stop", ends)?);
            }
        }
        Some((Location { offset: start, ..at }, end - start))
    }

    pub(super) fn copy(&mut self) -> Option<()> {
        let run = self.symbolic_run()?;
        let (from, size) = self.widened(run)?;
        let to = if self.out.draw.one_in("twin", 2) {
            self.allocate(self.machine.objects[from.object].layout.clone())?.plus(from.offset)
        } else {
            self.destination(size)?
        };
        let (bytes, old) = (self.machine.read(from, size)?, self.machine.read(to, size)?);
        let overlaps = to.object == from.object && to.offset.abs_diff(from.offset) < size;
        let has_values = |bytes: &[Byte]| !bytes.contains(&Byte::Indeterminate);
        let is_string = matches!(self.machine.whole_symbol(&bytes),
            Some(Symbol::Encoded { decoder, .. }) if decoder.reads_string());
        let possible = COPIES.iter().copied().filter(|(_, (manner, _))| match manner {
            Manner::Overlapping => true,
            _ if overlaps => false,
            Manner::Block => true,
            Manner::Values => has_values(&bytes),
            Manner::String => is_string,
            Manner::Swap | Manner::IntegerSwap => has_values(&bytes) && has_values(&old),
        });
        let (manner, template) = self.out.draw.option("copy", possible)?;
        self.perform(template, [to, from], size, manner == Manner::IntegerSwap)?;
        if let Manner::Swap | Manner::IntegerSwap = manner {
            self.machine.write(from, &old)?;
        }
        self.machine.write(to, &bytes)
    }

    /// Reads through a stretch of an object, so that a run shows which members a cursor reaches.
    pub(super) fn scan(&mut self) -> Option<()> {
        let at = self.existing_location(1)?;
        let (from, size) = self.widened((at, 1))?;
        self.machine.read_value(from, size)?;
        let template = self.out.draw.pick("scan", SCANS)?;
        self.perform(template, [from, from], size, false)
    }

    /// Writes a copy or a scan of `size` bytes, in place or as a call.
    fn perform(
        &mut self,
        template: &str,
        [to, from]: [Location; 2],
        size: usize,
        needs_integer: bool,
    ) -> Option<()> {
        let may_be_odd = self.out.draw.allows(Feature::Packed);
        let fits = |unit: &Scalar| {
            size.is_multiple_of(unit.size)
                && (unit.kind == Kind::Integer || !needs_integer)
                && (may_be_odd
                    || [to, from].iter().all(|&at| self.machine.is_aligned(at, unit.size)))
        };
        let units = SCALARS.into_iter().filter(fits).map(|unit| (unit.feature(), unit));
        let unit =
            if template.contains("$T") { self.out.draw.option("type", units)? } else { BYTE };
        let (name, count) = (self.access_type(unit, &[to, from])?, size / unit.size);
        let body = fill(template, &[("T", &name), ("count", &count.to_string())]);
        let template = if self.out.draw.uses(Calls, 2) {
            let body = fill(&body, &[("to", "to"), ("from", "from"), ("n", "n")]);
            fill(self.out.draw.pick("outline", OUTLINES)?, &[("body", &body)])
        } else {
            format!("{{ {body} }}")
        };
        let (to, from, n) = (self.address(to)?, self.address(from)?, self.number(count));
        self.out.statements(&template, &[("to", &to), ("from", &from), ("n", &n)]);
        Some(())
    }

    /// Assigns a struct or a union that has symbolic bytes to a new object of its type.
    pub(super) fn assign_record(&mut self) -> Option<()> {
        let (at, _) = self.symbolic_run()?;
        let layout = self.machine.objects[at.object].layout.clone();
        let records = layout.parts().into_iter().filter_map(|part| match &part.layout.shape {
            Shape::Record { name, .. } if (part.offset..part.end()).contains(&at.offset) => {
                Some((name.clone(), part))
            }
            _ => None,
        });
        let (name, part) = self.out.draw.pick("record", records)?;
        let bytes = self.machine.read(Location { offset: part.offset, ..at }, part.layout.size)?;
        let to = self.allocate(part.layout.clone())?;
        let template = self.out.draw.option("assignment", ASSIGNMENTS.iter().copied())?;
        let from = self.name_part(at.object, &part);
        let arguments =
            [("T", &*name), ("to", &self.machine.objects[to.object].lvalue), ("from", &from)];
        self.out.statements(template, &arguments);
        self.machine.write(to, &without_padding(&part.layout, &bytes, |_| true))
    }
}
