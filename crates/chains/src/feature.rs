//! The named groups of idioms, which users can turn off.

use std::fmt;
use std::str::FromStr;

/// A part of the language or its library that idioms use.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Feature(usize);

/// A name that is no feature's.
#[derive(Debug, thiserror::Error)]
#[error("there is no feature `{0}`; there are {all}", all = names())]
pub struct UnknownFeature(String);

/// A feature that most programs may have.
const COMMON: usize = 2;
/// One that is slow to compile, or that blunts the answers of a whole program and so masks faults.
const RARE: usize = 5;

/// The name, one in how many programs may have it, and what it covers.
const FEATURES: &[(&str, usize, &str)] = &[
    ("control", COMMON, "branches, loops, `switch` and `goto`"),
    ("calls", COMMON, "arguments, results, recursion and calls through pointers"),
    ("globals", COMMON, "global, static and thread-local variables"),
    ("fields", COMMON, "members of structs, bit-fields and packing"),
    ("arrays", COMMON, "arrays, and pointers that step through them"),
    ("heap", COMMON, "allocators and linked structures"),
    ("unions", COMMON, "unions"),
    ("by-value", COMMON, "structs that are assigned, passed and returned whole"),
    ("casts", COMMON, "casts between pointers, and offsets in bytes"),
    ("bytes", COMMON, "`memcpy` and copies byte by byte"),
    ("integers", COMMON, "pointers kept in integers, and arithmetic on them"),
    ("initialisers", COMMON, "initialisers of globals and aggregates"),
    ("varargs", COMMON, "variadic functions"),
    ("atomics", COMMON, "atomic operations"),
    ("libc", COMMON, "functions of C and POSIX that return, keep or call what they are given"),
    ("extensions", COMMON, "GNU extensions that GCC and clang both have"),
    ("units", COMMON, "a second translation unit"),
    ("old-style", COMMON, "functions of C without prototypes"),
    ("clang", RARE, "extensions and flags that only clang has"),
    ("assembly", RARE, "inline assembly"),
    ("jumps", RARE, "`longjmp` and contexts"),
    ("signals", RARE, "signal handlers"),
    ("threads", RARE, "threads"),
    ("startup", RARE, "code that runs before or after `main`"),
    ("linker", RARE, "sections, aliases, `ifunc` and `dlsym`"),
    ("outside", RARE, "a library whose source the analysis does not see"),
    ("flags", RARE, "compiler flags that change the code"),
    ("foreign", 20, "builds that the analysis may refuse, such as optimised ones"),
    ("classes", COMMON, "constructors, destructors, references, operators and templates"),
    ("inheritance", COMMON, "virtual methods, and multiple and virtual bases"),
    ("rtti", COMMON, "`dynamic_cast` and `typeid`"),
    ("member-pointers", COMMON, "pointers to members"),
    ("exceptions", COMMON, "exceptions"),
    ("lambdas", COMMON, "lambdas"),
    ("operator-new", RARE, "replaced `operator new` and `delete`, and their handlers"),
    ("coroutines", RARE, "coroutines"),
    ("smart-pointers", RARE, "`unique_ptr`, `shared_ptr` and `weak_ptr`"),
    ("containers", RARE, "standard containers and algorithms"),
    ("utilities", RARE, "`function`, `any`, `variant`, `tuple`, `atomic` and the like"),
    ("streams", RARE, "streams, locales, strings and error categories"),
];

fn names() -> String {
    Vec::from_iter(Feature::all().map(Feature::name)).join(", ")
}

impl Feature {
    /// Every feature of either language.
    pub fn all() -> impl Iterator<Item = Self> {
        (0..FEATURES.len()).map(Self)
    }

    /// What users call it.
    pub fn name(self) -> &'static str {
        FEATURES[self.0].0
    }

    /// What it covers.
    pub fn description(self) -> &'static str {
        FEATURES[self.0].2
    }

    pub(crate) fn is_rare(self) -> bool {
        self.rarity() > COMMON
    }

    pub(crate) fn rarity(self) -> usize {
        FEATURES[self.0].1
    }
}

impl FromStr for Feature {
    type Err = UnknownFeature;

    fn from_str(name: &str) -> Result<Self, UnknownFeature> {
        Self::all().find(|one| one.name() == name).ok_or_else(|| UnknownFeature(name.to_owned()))
    }
}

impl fmt::Display for Feature {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl fmt::Debug for Feature {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(self.name())
    }
}
