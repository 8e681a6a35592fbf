//! The limits that keep reading quick and within a 2 MB stack.

/// The most bytes in one source file.
pub const MAX_SOURCE_BYTES: usize = 256 << 20;

/// The most tokens in one file of C++ or Java.
pub const MAX_TOKENS: usize = 40_000_000;

/// The deepest nesting of statements, of expressions and of inheritance, and the largest type.
pub const MAX_NESTING: usize = 200;

/// The most nodes, or dispatch table entries, that a program may expand to.
pub const MAX_EXPANSION: usize = 20_000_000;
