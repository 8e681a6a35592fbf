//! Raw storage for placement `new`: buffers, and the program's own allocators.

use super::Classes;
use crate::Feature::{self, Buffers, Pools};

/// Enough bytes for an object of any class.
pub const ROOM: &str = "1024";

/// Three templates: an expression that takes `$size` bytes, another way to write the address that
/// it gave, and statements that use the allocator's own data beside the object at `$p`. Each pool
/// has 16 slots, which is more than a test has steps.
const SOURCES: &[(Feature, [&str; 3])] = &[
    (Buffers, ["alignas(16) unsigned char b@[$size];\nb@", "b@", ""]),
    (Buffers, ["top alignas(16) static char b@[$room]; static void *buffer@() { return b@; }\nbuffer@()", "b@", ""]),
    (Buffers, ["void *b@ = malloc($size);\nb@", "b@", ""]),
    (Buffers, ["char *b@ = new char[$size + 16];\nb@ + 16", "&b@[16]", ""]),
    (Buffers, ["top static int f@(void) { return 1; }
        struct { fn before; alignas(16) char bytes[$size]; fn after; } b@; b@.before = b@.after = f@;
        b@.bytes", "&b@.bytes", "b@.before(); b@.after();"]),
    (Pools, ["top alignas(16) static char arena#[16 * $room]; static u64 top#, last#;
        top static void *take#(u64 n) { last# = top#; top# += (n + 15) & ~15ul; return arena# + last#; }
        take#($size)", "(arena# + last#)", ""]),
    (Pools, ["top struct Arena# { char *next, *last; void *take(u64 n) { if (!next) next = (char *)malloc(16 * $room); last = next; next += (n + 15) / 16 * 16; return last; } }; static Arena# arena#;
        arena#.take($size)", "arena#.last", ""]),
    (Pools, ["top alignas(16) static char arena#[16 * $room]; static char *low# = arena# + sizeof arena#;
        top static void *take#(u64 n) { return low# = (char *)((u64)(low# - n) & ~15ul); }
        take#($size)", "low#", ""]),
    (Pools, ["top alignas(16) static unsigned char slots#[16][$room]; static void *taken#[16]; static int used#;
        top static void *take#() { void *p = slots#[used#]; taken#[used#++] = p; return p; }
        take#()", "taken#[used# - 1]", ""]),
    (Pools, ["top struct Slot# { alignas(16) char bytes[$room]; fn release; }; static Slot# slots#[16]; static int used#;
        top static int release#(void) { return 1; } static void *take#() { slots#[used#].release = release#; return slots#[used#++].bytes; }
        take#()", "&slots#[used# - 1]", "((Slot# *)$p)->release();"]),
    (Pools, ["top struct alignas(16) Header# { Header# *next; fn release; }; static Header# *blocks#; static int release#(void) { return 1; }
        top static void *take#(u64 n) { Header# *h = (Header# *)malloc(sizeof *h + n); *h = {blocks#, release#}; blocks# = h; return h + 1; }
        take#($size)", "(blocks# + 1)", "((Header# *)$p)[-1].release();"]),
    (Pools, ["top union Cell# { Cell# *next; alignas(16) char bytes[$room]; }; static Cell# *unused#, *last#;
        top static void *take#() { if (!unused#) { Cell# *c = new Cell#[2]; c[0].next = c + 1; c[1].next = nullptr; unused# = c; } last# = unused#; unused# = last#->next; return last#; }
        take#()", "last#->bytes", ""]),
];

pub struct Storage {
    /// An expression to evaluate once, which gives the address.
    pub take: String,
    /// The address again, until more storage is taken.
    pub again: String,
    /// Statements with `$p` for the address.
    pub neighbours: String,
}

impl Classes<'_> {
    pub(super) fn storage(&mut self, size: &str) -> Option<Storage> {
        let templates = self.out.draw.option("source", SOURCES.iter().copied())?;
        let [take, again, neighbours] =
            self.out.instantiate(templates, &[("size", size), ("room", ROOM)]);
        let take = self.out.finish(take);
        Some(Storage { take, again: again.concat(), neighbours: neighbours.concat() })
    }
}
