//! The linker's flags that decide which code a program has, and what its symbols mean.

/// Each takes a symbol for which the linker takes a member from an archive.
const WANTING: [&str; 3] = ["u", "undefined", "require-defined"];
/// Each can make code run that no call leads to, or give a symbol another meaning.
const UNFOLLOWED: [&str; 7] = ["defsym", "e", "entry", "fini", "init", "script", "T"];

#[derive(Debug, Default, PartialEq, Eq)]
pub(super) struct LinkFlags {
    /// Symbols that count as used.
    pub wanted: Vec<String>,
    /// Those of `--wrap`.
    pub wrapped: Vec<String>,
    /// The flags that may change the program, and that we do not act on.
    pub unfollowed: Vec<String>,
}

impl LinkFlags {
    pub fn read(words: &[String]) -> Self {
        let (mut flags, mut words) = (Self::default(), unwrapped(words));
        let mut other_linker = None;
        while let Some(word) = words.next() {
            let Some((name, joined)) = option(word) else { continue };
            let mut value = || joined.or_else(|| words.next()).unwrap_or_default().to_owned();
            match name {
                "wrap" => match value() {
                    // The call to it is in the C library's start-up code.
                    symbol if symbol == "main" => flags.unfollowed.push("--wrap=main".to_owned()),
                    symbol => flags.wrapped.push(symbol),
                },
                "fuse-ld" => other_linker = (value() != "bfd").then_some(word),
                _ if WANTING.contains(&name) => flags.wanted.push(value()),
                _ if UNFOLLOWED.contains(&name) => {
                    flags.unfollowed.push(format!("-{name} {}", value()));
                }
                _ => {}
            }
        }
        // Unlike GNU ld, others also wrap the uses in the file that defines the symbol.
        if let Some(linker) = other_linker.filter(|_| !flags.wrapped.is_empty()) {
            flags.unfollowed.push(format!("--wrap under {linker}"));
        }
        flags
    }
}

/// The words as the compiler passes them on to the linker.
pub(super) fn unwrapped(words: &[String]) -> impl Iterator<Item = &str> {
    words.iter().filter(|word| *word != "-Xlinker").flat_map(|word| {
        word.strip_prefix("-Wl,").map_or_else(|| vec![&**word], |list| list.split(',').collect())
    })
}

/// An option's name, which may have one dash or two, and its value if that is in the same word.
fn option(word: &str) -> Option<(&str, Option<&str>)> {
    let short = word.strip_prefix('-')?;
    let long = short.strip_prefix('-').unwrap_or(short);
    let (name, value) = long.split_once('=').map_or((long, None), |(n, v)| (n, Some(v)));
    match short.split_at_checked(1) {
        Some((letter @ ("u" | "T"), rest)) if !rest.is_empty() && !WANTING.contains(&name) => {
            Some((letter, Some(rest)))
        }
        _ => Some((name, value)),
    }
}

#[cfg(test)]
mod tests {
    use pretty_assertions::assert_eq;

    use super::*;

    fn read(line: &str) -> LinkFlags {
        LinkFlags::read(&shlex::split(line).unwrap())
    }

    #[test]
    fn each_spelling_of_a_flag_is_read() {
        let flags = read(
            "-u a -ub -Wl,-u,c,--undefined=d -Xlinker --undefined -Xlinker e -Wl,-undefined=f \
             -Wl,--require-defined,g -Wl,--wrap=h,-wrap,i -Wl,--no-undefined,--export-dynamic x.o",
        );
        assert_eq!(flags.wanted, ["a", "b", "c", "d", "e", "f", "g"]);
        assert_eq!(flags.wrapped, ["h", "i"]);
        assert!(flags.unfollowed.is_empty(), "{flags:?}");
    }

    #[test]
    fn what_is_not_followed_is_listed() {
        let flags = read("-Wl,--defsym=a=b,-init,c -Tmap.ld -Wl,--wrap=main,--wrap=f -fuse-ld=lld");
        let listed =
            ["-defsym a=b", "-init c", "-T map.ld", "--wrap=main", "--wrap under -fuse-ld=lld"];
        assert_eq!(flags.unfollowed, listed);
        assert_eq!(read("-fuse-ld=lld -O2 - -- -Wl, -é"), LinkFlags::default());
    }
}
