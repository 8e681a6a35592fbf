//! Tells apart the functions, and the classes, that share a name.
//!
//! A name is spelled out only as far as it must be: `run`, then `run(B *)` among overloads, then
//! `run@a.c` among static functions. What the compiler emits for one function of the source, such
//! as a method and its thunks or the variants of a destructor, keeps one name in answers.

use alias_oracle_llvm::ir::{Function, Module, Operand};
use alias_oracle_llvm::names::{
    COPY_MARK, is_thunk, parameter_list, structor, vtable_class, without_qualifiers,
};
use alias_oracle_lowering::Lowered;
use alias_oracle_model::{Span, VariableKind};
use rustc_hash::{FxHashMap, FxHashSet};

/// Something whose name may need its place.
pub(crate) struct Namesake<'a> {
    pub name: String,
    /// The path and the line of its definition.
    pub place: Option<(&'a str, u32)>,
    /// Things of different variants may keep one name.
    pub variant: &'a str,
}

/// A name without the parts that the source does not spell.
pub(crate) fn plain(name: &str) -> String {
    name.replace("(anonymous namespace)::", "").replace("[abi:cxx11]", "")
}

/// A function's name without what tells it from its namesakes: `run` for `run(B *) const@a.cpp`.
pub(crate) fn base_name(name: &str) -> &str {
    let name = name.split_once('@').map_or(name, |(name, _)| name);
    let name = without_qualifiers(name);
    if !name.ends_with(')') {
        return name;
    }
    let mut depth = 0;
    let open = name.rfind(|c| {
        depth += i32::from(c == ')') - i32::from(c == '(');
        depth == 0
    });
    let base = open.map_or(name, |open| &name[..open]);
    if base.is_empty() || base == "operator" || base.ends_with("::operator") { name } else { base }
}

/// A name as it is compared with what a user writes.
pub(crate) fn squeezed(name: &str) -> String {
    plain(name).replace(' ', "")
}

/// The ways to write a function's name: whole, or without its variant, its place or its parameters.
pub(crate) fn spellings(name: &str) -> [String; 5] {
    let without_variant = name.strip_suffix(']').and_then(|name| name.rsplit_once(" ["));
    let whole = without_variant.map_or(name, |(name, _)| name);
    let (signature, place) = whole.split_at(whole.find('@').unwrap_or(whole.len()));
    let base = base_name(signature);
    [name, whole, signature, base, &format!("{base}{place}")].map(squeezed)
}

/// The template of which a function is an instance: `A<int>::get` for `A<int>::get<B<char>>`.
pub(crate) fn template_name(name: &str) -> Option<&str> {
    let (name, mut depth) = (Some(base_name(name)).filter(|name| name.ends_with('>'))?, 0);
    let open = name.rfind(|c| {
        depth += i32::from(c == '>') - i32::from(c == '<');
        depth == 0
    });
    Some(name[..open?].trim_end()).filter(|name| !name.is_empty())
}

/// Whether what a user wrote may mean this function or class, perhaps without its scopes.
pub(crate) fn is_meant(written: &str, name: &str) -> bool {
    let written = squeezed(written);
    let is_scope = |rest: &str| rest.is_empty() || rest.ends_with([':', '.']);
    spellings(name).iter().any(|spelling| spelling.strip_suffix(&written).is_some_and(is_scope))
}

/// The groups of `among` that have one name, and two members of one variant.
fn clashes(all: &[Namesake], among: Vec<usize>, name: impl Fn(usize) -> String) -> Vec<Vec<usize>> {
    let mut groups = FxHashMap::<_, Vec<_>>::default();
    among.into_iter().for_each(|index| groups.entry(name(index)).or_default().push(index));
    let clash = |group: &Vec<usize>| {
        let mut variants = FxHashSet::default();
        group.len() > 1 && !group.iter().all(|&index| variants.insert(all[index].variant))
    };
    groups.into_values().filter(clash).collect()
}

/// Gives each the shortest name that tells it from the others: with its file's name, its path, its
/// line, or else a number.
pub(crate) fn tell_apart(all: Vec<Namesake>) -> Vec<String> {
    fn file_name(path: &str) -> &str {
        path.rsplit('/').next().unwrap_or_default()
    }
    let details: [fn(&str, u32) -> String; 3] = [
        |path, _| format!("@{}", file_name(path)),
        |path, _| format!("@{path}"),
        |path, line| match line {
            0 => format!("@{}", file_name(path)),
            _ => format!("@{}:{line}", file_name(path)),
        },
    ];
    let mut suffixes = vec![String::new(); all.len()];
    let mut groups = clashes(&all, (0..all.len()).collect(), |index| plain(&all[index].name));
    for detail in details {
        for &index in groups.iter().flatten() {
            suffixes[index] = all[index].place.map_or(String::new(), |at| detail(at.0, at.1));
        }
        let split = |group| clashes(&all, group, |index| suffixes[index].clone());
        groups = groups.into_iter().flat_map(split).collect();
    }
    for group in groups {
        let mut counts = FxHashMap::<_, u32>::default();
        for index in group {
            let number = counts.entry(all[index].variant).and_modify(|n| *n += 1).or_insert(1);
            let place = if suffixes[index].is_empty() { "@" } else { "" };
            suffixes[index] += &format!("{place}#{number}");
        }
    }
    all.into_iter().zip(suffixes).map(|(one, suffix)| one.name + &suffix).collect()
}

/// Renames the namesakes of a lowered module, so that every result tells them apart.
pub(crate) fn rename_namesakes(module: &Module, lowered: &mut Lowered) {
    rename_functions(module, lowered);
    rename_classes(module, lowered);
}

fn place(module: &Module, span: Option<Span>) -> Option<(&str, u32)> {
    span.map(|span| (&*module.files[span.file.0 as usize], span.line))
}

/// The variant of a shared library's own copy of an inline definition, which keeps the name.
fn as_copy(symbol: &str) -> Option<&str> {
    symbol.contains(COPY_MARK).then_some(symbol)
}

fn rename_functions(module: &Module, lowered: &mut Lowered) {
    let mut groups = FxHashMap::<_, Vec<&Function>>::default();
    for function in &module.functions {
        groups.entry(plain(&function.name)).or_default().push(function);
    }
    let mut renamed = FxHashMap::default();
    for group in groups.into_values().filter(|group| group.len() > 1) {
        let lists = Vec::from_iter(group.iter().map(|one| parameter_list(&one.symbol)));
        let is_overloaded = lists.iter().any(|list| *list != lists[0]);
        let namesakes = group.iter().zip(lists).map(|(one, list)| {
            let has_variants = is_thunk(&one.symbol) || structor(&one.symbol, &one.name).is_some();
            // The linker adds `.N` to one of two local symbols.
            let symbol = one.symbol.split('.').next().unwrap_or_default();
            Namesake {
                name: match list.filter(|_| is_overloaded) {
                    Some(list) => without_qualifiers(&one.name).to_owned() + &list,
                    None => one.name.clone(),
                },
                place: place(module, one.span),
                variant: as_copy(&one.symbol).unwrap_or(if has_variants { symbol } else { "" }),
            }
        });
        let names = tell_apart(namesakes.collect());
        renamed.extend(group.iter().map(|one| &*one.symbol).zip(names));
    }
    for id in lowered.program.functions.ids() {
        let symbol = lowered.program.functions[id].symbol.as_deref();
        if let Some(name) = symbol.and_then(|symbol| renamed.get(symbol)) {
            lowered.program.rename_function(id, name.clone());
        }
    }
}

/// A class in an answer is that of a vtable, and is placed by a method of its own.
fn rename_classes(module: &Module, lowered: &mut Lowered) {
    let globals = module.globals.iter().zip(&lowered.origins.globals);
    let vtables = Vec::from_iter(globals.filter(|(global, _)| global.symbol.starts_with("_ZTV")));
    let namesakes = vtables.iter().map(|(vtable, _)| {
        let name = vtable_class(&vtable.symbol);
        let mut methods = vtable.addresses().iter().filter_map(|&(_, entry)| match entry {
            Operand::Function(method) => Some(&module.functions[method]),
            _ => None,
        });
        let is_own = |method: &&Function| {
            method.name.strip_prefix(&name).is_some_and(|rest| rest.starts_with("::"))
        };
        let place = methods.find(is_own).and_then(|method| place(module, method.span));
        Namesake { name, place, variant: as_copy(&vtable.symbol).unwrap_or_default() }
    });
    for ((_, variables), name) in vtables.iter().zip(tell_apart(namesakes.collect())) {
        for &variable in variables.iter().filter(|_| name.contains('@')) {
            if let VariableKind::Object(class) = lowered.program.variables[variable].kind {
                lowered.program.rename_class(class, name.clone());
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use pretty_assertions::assert_eq;

    use super::*;

    #[test]
    fn a_base_name_has_no_parameters_and_no_place() {
        for (name, base) in [
            ("run@a.c", "run"),
            ("A::run(void (*)(int)) const &@a.cpp:3#2", "A::run"),
            ("A::operator()", "A::operator()"),
            ("main::$_0::operator() const", "main::$_0::operator()"),
            ("A::get &&", "A::get"),
            ("A::operator&&", "A::operator&&"),
            ("A::operator()(int)", "A::operator()"),
            ("f(int)::Local::g", "f(int)::Local::g"),
            ("(anonymous namespace)::f", "(anonymous namespace)::f"),
        ] {
            assert_eq!(base_name(name), base);
        }
    }

    #[test]
    fn a_name_gets_as_much_of_its_place_as_it_needs() {
        let all = [
            ("alone", Some(("x/a.c", 1)), "", "alone"),
            ("~A", Some(("x/a.c", 2)), "D0", "~A"),
            ("~A", Some(("x/a.c", 2)), "D2", "~A"),
            ("f", None, "", "f"),
            ("f", Some(("x/a.c", 3)), "", "f@x/a.c"),
            ("f", Some(("y/a.c", 3)), "", "f@y/a.c"),
            ("f", Some(("x/b.c", 3)), "", "f@b.c"),
            ("f", Some(("x/h.h", 1)), "", "f@h.h:1"),
            ("f", Some(("x/h.h", 2)), "", "f@h.h:2#1"),
            ("f", Some(("x/h.h", 2)), "", "f@h.h:2#2"),
        ];
        let namesakes =
            all.map(|(name, place, variant, _)| Namesake { name: name.into(), place, variant });
        assert_eq!(tell_apart(namesakes.into()), all.map(|one| one.3));
    }
}
