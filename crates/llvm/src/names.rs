//! What the Itanium ABI's symbols say.

use cpp_demangle::{DemangleOptions, Symbol};

/// A symbol as the source spells it, with no parameters. A thunk has the name of its target.
pub fn demangle(symbol: &str) -> String {
    try_demangle(symbol).unwrap_or_else(|| symbol.to_owned())
}

pub fn try_demangle(symbol: &str) -> Option<String> {
    let Some(mangled) = symbol.strip_prefix("_Z") else {
        return Some(without_number(symbol).to_owned());
    };
    spell(mangled, DemangleOptions::new().no_params())
}

/// A C++ function's parameters and qualifiers, as in `(B *, int) const`.
pub fn parameter_list(symbol: &str) -> Option<String> {
    let whole = spell(symbol.strip_prefix("_Z")?, DemangleOptions::new())?;
    let mut list = String::new();
    for c in whole.strip_prefix(without_qualifiers(&try_demangle(symbol)?))?.chars() {
        let follows_type =
            list.ends_with(|last: char| last.is_alphanumeric() || "_>".contains(last));
        list.extend((follows_type && "*&".contains(c)).then_some(' '));
        list.push(c);
    }
    list.starts_with('(').then_some(list)
}

/// Without a method's `const` or `&`, which the demangler leaves on some names.
pub fn without_qualifiers(name: &str) -> &str {
    match name.rsplit_once(' ') {
        Some((rest, "const" | "volatile" | "&" | "&&")) => without_qualifiers(rest),
        _ => name,
    }
}

pub fn is_thunk(symbol: &str) -> bool {
    symbol.strip_prefix("_Z").and_then(thunk_target).is_some()
}

/// Which it is of the functions that the compiler emits for one method of the source.
pub fn variant(symbol: &str) -> Option<&'static str> {
    if is_thunk(symbol) {
        return Some("thunk");
    }
    // The mark may also occur in a name, but then another mark in its place changes that name.
    let whole = |symbol: &str| spell(symbol.strip_prefix("_Z")?, DemangleOptions::new());
    let marks = [
        ("C1", "C2", "complete"),
        ("C2", "C1", "base"),
        ("D0", "D1", "deleting"),
        ("D1", "D2", "complete"),
        ("D2", "D1", "base"),
    ];
    let spelled = whole(symbol)?;
    let found = marks.into_iter().flat_map(|(mark, other, variant)| {
        symbol.match_indices(mark).map(move |(at, _)| (at, other, variant))
    });
    let is_mark = |&(at, other, _): &(usize, &str, _)| {
        whole(&[&symbol[..at], other, &symbol[at + 2..]].concat()).as_ref() == Some(&spelled)
    };
    found.filter(is_mark).max().map(|(.., variant)| variant)
}

fn spell(mangled: &str, options: DemangleOptions) -> Option<String> {
    // The linker tells apart local symbols of one name by a suffix.
    let mangled = mangled.split('.').next().unwrap_or(mangled);
    let plain = format!("_Z{}", thunk_target(mangled).unwrap_or(mangled));
    let options = options.no_return_type();
    let mut name = Symbol::new(&plain).ok()?.demangle_with_options(&options).ok()?;
    while let Some(start) = name.find("[abi:") {
        name.replace_range(start..=start + name[start..].find(']')?, "");
    }
    Some(name)
}

/// Stands before the number in the symbol of a shared library's own copy of an inline definition.
pub const COPY_MARK: &str = ".copy";

fn without_number(symbol: &str) -> &str {
    let symbol = symbol.split(COPY_MARK).next().unwrap_or(symbol);
    let numbered = symbol
        .rsplit_once('.')
        .filter(|(name, number)| !name.is_empty() && number.parse::<u32>().is_ok());
    numbered.map_or(symbol, |(name, _)| name)
}

/// The symbol of the function that a thunk jumps to.
pub fn behind_thunk(symbol: &str) -> Option<String> {
    Some(format!("_Z{}", thunk_target(symbol.strip_prefix("_Z")?)?))
}

fn thunk_target(mangled: &str) -> Option<&str> {
    fn skip_offset(text: &str) -> Option<&str> {
        let numbers = if text.starts_with('h') { 1 } else { text.starts_with('v').then_some(2)? };
        text.splitn(numbers + 1, '_').nth(numbers)
    }
    let thunk = mangled.strip_prefix('T')?;
    thunk.strip_prefix('c').map_or(Some(thunk), skip_offset).and_then(skip_offset)
}

/// The class that a vtable belongs to. A construction vtable is that of the base being built.
pub fn vtable_class(symbol: &str) -> String {
    let name = demangle(symbol);
    let class = match name.strip_prefix("construction vtable for ") {
        Some(both) => both.rsplit("-in-").next(),
        None => name.strip_prefix("{vtable(").and_then(|rest| rest.strip_suffix(")}")),
    };
    class.unwrap_or(&name).to_owned()
}

/// Whether a symbol or a type identifier belongs to the standard library, by its namespace.
pub fn is_standard(symbol: &str) -> bool {
    let special = ["_ZTV", "_ZTT", "_ZTS", "_ZTC", "_Z"]
        .iter()
        .find_map(|prefix| symbol.strip_prefix(prefix));
    let name = special.map(|name| thunk_target(name).unwrap_or(name)).unwrap_or_default();
    let name = name
        .strip_prefix('N')
        .map_or(name, |nested| nested.trim_start_matches(['K', 'V', 'R', 'O']));
    name.starts_with('S') || name.starts_with("10__cxxabiv1") || name.starts_with("9__gnu_cxx")
}

/// A name without template arguments, ABI tags or inline namespaces.
pub fn outline(name: &str) -> String {
    let (scope, operator) = name.split_at(name.find("::operator").unwrap_or(name.len()));
    let mut depth = 0_u32;
    let outside = |&c: &char| {
        let was = depth;
        match c {
            '<' | '[' => depth += 1,
            '>' | ']' => depth = depth.saturating_sub(1),
            _ => {}
        }
        was == 0 && depth == 0
    };
    let scope: String = scope.chars().filter(outside).collect();
    scope.replace("__cxx11::", "").replace("_V2::", "") + operator
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Structor {
    Constructor,
    Destructor,
}

/// Whether a function is a constructor or a destructor, by its symbol and its demangled name.
pub fn structor(symbol: &str, name: &str) -> Option<Structor> {
    if !["C1", "C2", "CI1", "CI2", "D0", "D1", "D2"].iter().any(|mark| symbol.contains(mark)) {
        return None;
    }
    let outline = outline(name);
    let mut parts = outline.rsplit("::");
    let (method, class) = (parts.next()?, parts.next()?);
    if method.starts_with('~') {
        return Some(Structor::Destructor);
    }
    // A function may share the name of its namespace, but then its symbol spells the name twice.
    let is_spelled_twice = symbol.contains(&format!("{0}{class}{0}{class}", class.len()));
    // `using Base::Base` gives a constructor whose symbol names the base after `CI1` or `CI2`.
    let is_inherited =
        ["CI1", "CI2"].iter().any(|mark| symbol.contains(mark) && !name.contains(mark));
    (is_inherited || (method == class && !is_spelled_twice)).then_some(Structor::Constructor)
}

#[cfg(test)]
mod tests {
    use pretty_assertions::assert_eq;

    use super::*;

    #[test]
    fn thunks_are_named_after_their_targets() {
        for thunk in ["_ZThn8_N1D1fEv", "_ZTv0_n24_N1D1fEv", "_ZTch0_v0_n24_N1D1fEv", "_ZN1D1fEv.7"]
        {
            assert_eq!(demangle(thunk), "D::f");
        }
    }

    #[test]
    fn overloads_and_variants_are_told_apart() {
        assert_eq!(parameter_list("_Z3runP1B").unwrap(), "(B *)");
        assert_eq!(parameter_list("_ZNK1A1fERKiPPc.2").unwrap(), "(int const &, char **) const");
        assert_eq!(parameter_list("run"), None);
        assert_eq!(variant("_ZN2C1D0Ev"), Some("deleting"));
        assert_eq!(variant("_ZN2D0C2Ev"), Some("base"));
        assert_eq!(variant("_ZThn8_N1D1fEv"), Some("thunk"));
        assert_eq!(variant("_ZN2C13getEv"), None);
    }

    #[test]
    fn vtables_are_named_after_the_class_whose_methods_they_hold() {
        assert_eq!(vtable_class("_ZTVN2ns1BE"), "ns::B");
        assert_eq!(vtable_class("_ZTC1D0_1B"), "B");
    }

    #[test]
    fn structors_are_told_from_other_functions() {
        let of = |symbol| structor(symbol, &demangle(symbol));
        assert_eq!(of("_ZN3BoxIiEC2Ev"), Some(Structor::Constructor));
        assert_eq!(of("_ZN3BoxD1Ev"), Some(Structor::Destructor));
        assert_eq!(of("_ZN2C12C1Ev"), None);
        assert_eq!(of("_ZN2C13getEv"), None);
    }
}
