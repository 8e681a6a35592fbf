//! The names of the rules that make the default lowering sharper than the plain one.

use std::fmt;
use std::str::FromStr;

macro_rules! sharpenings {
    ($($(#[$doc:meta])* $variant:ident $name:literal [$($needed:ident)*])*) => {
        /// A rule that leaves out of the plain lowering what a guarantee, or a checked condition,
        /// shows that no run does. `docs/lowering.md` has the condition of each.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Sharpening {
            $($(#[$doc])* $variant,)*
        }

        impl Sharpening {
            /// Each comes after those that it needs.
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            /// What `--lowering` calls it.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            /// Those without which it cannot be stated.
            pub const fn needs(self) -> &'static [Self] {
                match self {
                    $(Self::$variant => &[$(Self::$needed,)*],)*
                }
            }
        }
    };
}

sharpenings! {
    /// A stack slot whose address goes nowhere is a register.
    Variables "variables" []
    /// Memory is flow-sensitive, in a program with one thread.
    Order "order" []
    /// A variable that no other thread, handler or stray pointer can reach keeps its kills.
    Privacy "privacy" [Variables Order]
    /// Functions that nothing refers to do not run.
    Linking "linking" []
    /// An object has a cell for each word.
    Fields "fields" []
    /// A subscript that is shown to be in bounds stays in its array.
    Arrays "arrays" [Variables Fields]
    /// The result of typed pointer arithmetic is in the object of its base.
    Indices "indices" [Variables]
    /// Unknown code writes to no constant.
    Constants "constants" []
    /// A format says which arguments are printed as text.
    Formats "formats" []
    /// A virtual call is resolved by the receiver's vtable pointer and the static class.
    Dispatch "dispatch" []
    /// A call through a pointer fits the function that it calls.
    Signatures "signatures" [Dispatch]
    /// A call through a pointer reaches a function with other parameters only if the program converts one.
    Conversions "conversions" [Signatures]
    /// A pointer to a member function is one that the compiler made.
    MemberPointers "member-pointers" [Dispatch]
    /// A `dynamic_cast` moves a pointer by the distance that the vtables give.
    Casts "casts" [Dispatch]
    /// A base's vtable is in an object only while a constructor or destructor runs.
    Constructors "constructors" [Variables Dispatch]
    /// A method that is called by name gets only objects of its class.
    Receivers "receivers" [Variables Dispatch]
    /// A handler for a class gets only the exceptions of that class.
    Handlers "handlers" []
    /// A wrapper of an allocator is cloned for each call.
    Allocators "allocators" []
    /// A small function of the C++ library is cloned for each caller.
    Helpers "helpers" []
    /// A function that switches on a constant argument is cloned for each constant.
    Specialisation "specialisation" []
    /// An object that is constructed in a pool is apart from the pool's storage.
    Pools "pools" [Fields Constructors]
    /// The characters inside a `std::string` are apart from the object that holds the string.
    Strings "strings" []
    /// A container's node is not its header.
    Containers "containers" [Fields]
}

/// The sharpenings in use. A set has a sharpening only together with those that it needs.
///
/// As text it is `plain` or `default`, and then changes: `default,no-pools` or `plain,fields`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Sharpenings(u32);

impl Sharpenings {
    /// The plain lowering.
    pub const NONE: Self = Self(0);
    /// The default lowering.
    pub const ALL: Self = Self((1 << Sharpening::ALL.len()) - 1);

    /// Whether one is in use.
    pub const fn has(self, sharpening: Sharpening) -> bool {
        self.0 & 1 << sharpening as u32 != 0
    }

    /// With one more, and those that it needs.
    #[must_use]
    pub fn with(self, sharpening: Sharpening) -> Self {
        let needed = sharpening.needs().iter().copied().fold(self, Self::with);
        Self(needed.0 | 1 << sharpening as u32)
    }

    /// Without one, and without those that need it.
    #[must_use]
    pub fn without(self, sharpening: Sharpening) -> Self {
        self.iter().filter(|&other| !Self::NONE.with(other).has(sharpening)).collect()
    }

    /// Those in use.
    pub fn iter(self) -> impl Iterator<Item = Sharpening> {
        Sharpening::ALL.iter().copied().filter(move |&sharpening| self.has(sharpening))
    }
}

impl Default for Sharpenings {
    fn default() -> Self {
        Self::ALL
    }
}

impl FromIterator<Sharpening> for Sharpenings {
    fn from_iter<I: IntoIterator<Item = Sharpening>>(all: I) -> Self {
        all.into_iter().fold(Self::NONE, Self::with)
    }
}

impl fmt::Display for Sharpening {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl fmt::Display for Sharpenings {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let is_nearer_default = 2 * self.iter().count() > Sharpening::ALL.len();
        let (start, prefix) = if is_nearer_default { ("default", "no-") } else { ("plain", "") };
        f.write_str(start)?;
        let mut changes = Sharpening::ALL.iter().filter(|&&one| self.has(one) != is_nearer_default);
        changes.try_for_each(|change| write!(f, ",{prefix}{change}"))
    }
}

impl FromStr for Sharpenings {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let named = |name: &str| {
            Sharpening::ALL.iter().copied().find(|one| one.name() == name).ok_or_else(|| {
                let names = Vec::from_iter(Sharpening::ALL.iter().map(|one| one.name())).join(", ");
                format!("`{name}` is not `plain`, `default` or one of the sharpenings: {names}")
            })
        };
        text.split(',').map(str::trim).try_fold(Self::ALL, |set, word| match word {
            "plain" => Ok(Self::NONE),
            "default" => Ok(Self::ALL),
            _ if let Some(name) = word.strip_prefix("no-") => Ok(set.without(named(name)?)),
            _ => Ok(set.with(named(word)?)),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_set_reads_back_from_its_text() {
        for &one in Sharpening::ALL {
            for set in [Sharpenings::NONE.with(one), Sharpenings::ALL.without(one)] {
                assert_eq!(set.to_string().parse(), Ok(set));
            }
        }
        assert_eq!(Sharpenings::NONE.to_string(), "plain");
        assert!("default,no-feilds".parse::<Sharpenings>().unwrap_err().contains("`feilds`"));
    }

    #[test]
    fn a_sharpening_goes_with_what_it_needs() {
        let set = Sharpenings::ALL.without(Sharpening::Dispatch);
        assert!(!set.has(Sharpening::Pools) && set.has(Sharpening::Arrays));
        assert!(Sharpenings::NONE.with(Sharpening::Pools).has(Sharpening::Variables));
    }
}
