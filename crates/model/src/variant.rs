//! The names of the analyses. What they compute is up to the engine and the reference.

use std::fmt;
use std::str::FromStr;

/// How an analysis decides which statements matter.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Method {
    /// Demand-driven with the paper's improved speculation. On Java it is the paper's Jd,
    /// and `jd` parses as it.
    #[default]
    Id,
    /// Demand-driven with conventional speculation.
    Cd,
    /// Exhaustive.
    Ex,
}

/// Which objects an analysis treats as one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Abstraction {
    /// Those of one allocation site or one name (`asb`).
    #[default]
    Site,
    /// Those of one class (`tba`).
    Type,
}

/// One of the paper's six analyses, written `id-tba`, `ex-asb` and so on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Variant {
    /// Which statements matter.
    pub method: Method,
    /// Which objects are one.
    pub abstraction: Abstraction,
}

/// The two options of Id (section 3.3). Cd and Ex ignore them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Refinements {
    /// Leave a named object out until a statement that matters touches it.
    pub object_store: bool,
    /// Skip assignments to variables whose value nothing uses.
    pub used_pointers: bool,
}

impl Method {
    /// Every method, in the order of the paper's tables.
    pub const ALL: [Self; 3] = [Self::Id, Self::Cd, Self::Ex];
}

impl Abstraction {
    /// Both abstractions, in the order of the paper's tables.
    pub const ALL: [Self; 2] = [Self::Type, Self::Site];
}

impl Variant {
    /// The six variants, in the order of the paper's tables.
    pub const ALL: [Self; 6] = [
        Self::new(Method::Id, Abstraction::Type),
        Self::new(Method::Cd, Abstraction::Type),
        Self::new(Method::Ex, Abstraction::Type),
        Self::new(Method::Id, Abstraction::Site),
        Self::new(Method::Cd, Abstraction::Site),
        Self::new(Method::Ex, Abstraction::Site),
    ];

    /// The variant that runs `method` under `abstraction`.
    pub const fn new(method: Method, abstraction: Abstraction) -> Self {
        Self { method, abstraction }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Id => "id",
            Self::Cd => "cd",
            Self::Ex => "ex",
        })
    }
}

impl fmt::Display for Abstraction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Site => "asb",
            Self::Type => "tba",
        })
    }
}

impl fmt::Display for Variant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{}-{}", self.method, self.abstraction))
    }
}

/// A word that names no method, abstraction or variant.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{found}` is not one of {expected}")]
pub struct UnknownName {
    found: String,
    expected: String,
}

fn find_by_name<T: Copy + fmt::Display>(all: &[T], name: &str) -> Result<T, UnknownName> {
    let names: Vec<String> = all.iter().map(T::to_string).collect();
    // Jd is the paper's name for Id on Java.
    let meant = name.strip_prefix("jd").map_or_else(|| name.to_owned(), |rest| format!("id{rest}"));
    match names.iter().position(|known| *known == meant) {
        Some(index) => Ok(all[index]),
        None => Err(UnknownName { found: name.to_owned(), expected: names.join(", ") }),
    }
}

impl FromStr for Method {
    type Err = UnknownName;
    fn from_str(name: &str) -> Result<Self, UnknownName> {
        find_by_name(&Self::ALL, name)
    }
}

impl FromStr for Abstraction {
    type Err = UnknownName;
    fn from_str(name: &str) -> Result<Self, UnknownName> {
        find_by_name(&Self::ALL, name)
    }
}

impl FromStr for Variant {
    type Err = UnknownName;
    fn from_str(name: &str) -> Result<Self, UnknownName> {
        find_by_name(&Self::ALL, name)
    }
}
