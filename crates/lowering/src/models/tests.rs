//! The language, and what must hold of every entry of ours.

use std::fmt::Write;
use std::process::Command;

use pretty_assertions::assert_eq;

use super::Expression::{Argument, Either, Fresh, Kept, Load, Member, Memory};
use super::*;

fn library(text: &str) -> Library {
    Library { users: read(text).unwrap_or_else(|fault| panic!("{fault:?}")), uses: None }
}

fn effects(library: &Library, symbol: &str) -> Vec<Effect> {
    library.find(Subject::Function, symbol).expect("it has a model").1.effects
}

fn signature(text: &str) -> Signature {
    heads::signature(index::Passage { text, line: 1 }).expect("a signature")
}

fn our_entries() -> impl Iterator<Item = (&'static str, Entry<'static>)> {
    ours::FILES.iter().flat_map(|&(file, text)| {
        let entries = index::entries(text).unwrap_or_else(|fault| panic!("{file}: {fault:?}"));
        entries.into_iter().map(move |entry| (file, entry))
    })
}

fn our_models() -> &'static [(Entry<'static>, Signature, Model)] {
    static MODELS: std::sync::LazyLock<Vec<(Entry, Signature, Model)>> =
        std::sync::LazyLock::new(|| {
            let parse = |(file, entry)| match parse_entry(entry, &|name, _| ours::definition(name))
            {
                Ok((signature, model)) => (entry, signature, model),
                Err(fault) => panic!("{file}:{}: {}", entry.head.line, fault.cause),
            };
            our_entries().filter(|one| one.1.subject != Subject::Definition).map(parse).collect()
        });
    &MODELS
}

fn any_effect(model: &Model, test: impl Fn(&Effect) -> bool) -> bool {
    let mut found = false;
    model.visit_effects(&mut |effect| found |= test(effect));
    found
}

fn returns(model: &Model, test: impl Fn(&Expression) -> bool) -> bool {
    any_effect(model, |effect| matches!(effect, Effect::Return(one) if one.find(&test).is_some()))
}

#[test]
fn each_of_our_names_stands_once_and_each_file_is_listed() {
    let mut seen = FxHashSet::default();
    let twice = our_entries().filter(|(_, entry)| !seen.insert((entry.subject, entry.name)));
    assert_eq!(Vec::from_iter(twice.map(|(file, entry)| (file, entry.name))), []);

    let folder = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/models")).unwrap();
    let mut files = Vec::from_iter(folder.filter_map(|file| {
        Some(file.unwrap().file_name().to_str()?.strip_suffix(".models")?.to_owned())
    }));
    files.sort();
    assert_eq!(files, Vec::from_iter(ours::FILES.iter().map(|file| file.0)));
}

#[test]
fn each_function_of_ours_that_returns_a_pointer_says_where_it_leads() {
    let silent = our_models().iter().filter(|(entry, signature, model)| {
        entry.subject == Subject::Function
            && signature.result == Kind::Pointer
            && !returns(model, |_| true)
    });
    assert_eq!(Vec::from_iter(silent.map(|(entry, ..)| entry.name)), [""; 0]);
}

/// A slip in the name of a cell would lose what is kept there.
#[test]
fn each_kept_cell_of_ours_is_both_filled_and_read() {
    let mut uses = Uses::default();
    our_models().iter().for_each(|(.., model)| uses.add(model, &|_| true));
    let mut names = FxHashSet::default();
    for (_, text) in ours::FILES {
        names.extend(text.split("kept(\"").skip(1).filter_map(|rest| rest.split('"').next()));
    }
    assert!(names.len() > 10);
    names.retain(|name| {
        let mut effects = vec![Effect::Return(Load(Box::new(Kept((*name).to_owned()))))];
        uses.simplify(&mut effects);
        effects.is_empty()
    });
    assert_eq!(names, FxHashSet::default());
}

#[test]
fn the_models_of_each_other_library_load_by_its_name() {
    for file in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/models/extra")).unwrap() {
        let library = Library::load(&[file.unwrap().path().file_stem().unwrap().into()]).unwrap();
        assert!(library.users.len() > 10);
    }
}

#[test]
fn a_model_needs_its_symbol_and_its_signature() {
    let library = library("");
    let has = |symbol, text| library.function(symbol, &signature(text)).is_some();
    assert!(has("strchr", "(ptr, i32) -> ptr"));
    assert!(has("strchr", "(...) -> ptr"), "a declaration without a prototype");
    for other in ["(ptr, ptr) -> ptr", "(ptr, i32)", "(ptr, i32, ...) -> ptr", "(...) -> i32"] {
        assert!(!has("strchr", other), "{other}");
    }
    assert!(has("sin", "(float) -> float") && !has("singleton", "(float) -> float"));
}

#[test]
fn heads_share_effects_and_definitions_expand() {
    let library = library(
        "define next(node, at)\n  [node + at]\n\n\
         f(ptr, i64) -> ptr\n# Between heads.\ng(ptr, i64) -> ptr\n\
         \t[$0 + 16 - 8] = fresh($1 * $1); return next($0, 8 + 8) |\n\n\t\tmemory(\"#\") # Ours.\n",
    );
    let member = |bytes| Member(Box::new(Argument(0)), bytes);
    let expected = [
        Effect::Store { address: member(8), value: Fresh(Size::Product(1, 1)) },
        Effect::Return(Either(vec![Load(Box::new(member(16))), Memory("#".to_owned())])),
    ];
    assert_eq!(effects(&library, "f"), expected);
    assert_eq!(effects(&library, "g"), expected);
}

#[test]
fn each_use_of_a_definition_has_its_own_variables() {
    let library = library("define keep(p)\n let x = p\n let x = [x]\nf(ptr)\n keep($0); keep($0)");
    let variable = |effect: &Effect| if let Effect::Let(x, _) = effect { *x } else { usize::MAX };
    assert_eq!(Vec::from_iter(effects(&library, "f").iter().map(variable)), [0, 0, 1, 1]);
}

#[test]
fn a_users_definition_leaves_ours_alone() {
    let ours = effects(
        &library("f(ptr)\n new_string($0)\n grows_too($0)\ndefine grows_too(s)\n nothing"),
        "f",
    );
    let text = "define grows(s)\n nothing\ndefine characters(s)\n none\n\
                f(ptr)\n new_string($0)\n grows($0)\ng(ptr)\n starts_string_buffer($0)";
    assert_eq!(effects(&library(text), "f"), ours);
    assert_eq!(
        effects(&library(text), "g"),
        effects(&library("g(ptr)\n starts_string_buffer($0)"), "g")
    );
}

#[test]
fn a_kept_cell_counts_only_if_the_module_fills_and_reads_it() {
    let text = "set(ptr)\n [kept(\"k\")] = $0\nrun()\n call([kept(\"k\")] + 8)\n\
                both(ptr)\n [kept(\"k\")] = call($0)\nleak() -> ptr\n return kept(\"k\")";
    let count = |symbols: &[&str], symbol| {
        effects(&library(text).for_module(symbols.iter().copied()), symbol).len()
    };
    assert_eq!([count(&["set"], "set"), count(&["run"], "run")], [0, 0]);
    assert_eq!([count(&["set", "run"], "set"), count(&["set", "run"], "run")], [1, 1]);
    assert_eq!(count(&["both"], "both"), 1, "the call stays");
    assert_eq!([count(&["set", "leak"], "set"), count(&["run", "leak"], "run")], [1, 1]);
}

#[test]
fn a_fault_has_its_line_and_its_cause() {
    let doubling = (1..40).fold("define d0(p)\n p\n".to_owned(), |text, level| {
        format!("{text}define d{level}(p)\n d{}(p | p)\n", level - 1)
    });
    let deep = format!("f(ptr)\n release({}$0{})", "[".repeat(5000), "]".repeat(5000));
    let faults = [
        (" nothing", 1, "must follow a function's head"),
        ("f(ptr)\n\ng(ptr)\n nothing", 1, "`f` has no effects"),
        ("f()\n nothing\ng(ptr)", 3, "`g` has no effects"),
        ("f\n nothing", 1, "expected a signature"),
        ("variable\n nothing", 1, "expected a name"),
        ("variable v(ptr)\n nothing", 1, "expected nothing more"),
        ("f(int)\n nothing", 1, "expected a type"),
        ("f(..., ptr)\n nothing", 1, "expected `)`"),
        ("f()\n nothing\nf(ptr)\n nothing", 3, "already has an entry, on line 1"),
        ("special start() -> ptr\n nothing", 1, "only the built-in"),
        ("f(ptr)\n\treturn $0", 2, "needs a signature with a result"),
        (
            "f(ptr)\ng()\n # One.\n release($0)",
            4,
            "no `$0`; the first is `$0` (in the model of `g`)",
        ),
        ("f(ptr)\n release(...)", 2, "has no `...`"),
        ("f(ptr)\n [$0] = fresh($0)", 2, "`$0` is no integer"),
        ("f(ptr)\n [$0] = frsh", 2, "`frsh` is not defined"),
        ("f(ptr)\n [$0] = memory(heap)", 2, "`heap` is not defined"),
        ("f(ptr)\n [$0] = memory($0)", 2, "expected `memory(\"name\")`"),
        ("f(ptr)\n [$0] = memory(\"text)", 2, "is not closed"),
        ("f(ptr)\n $0 = $0", 2, "a store is written"),
        ("f(ptr)\n inside($0)", 2, "expected an effect"),
        ("f(ptr)\n if $0 { exit }", 2, "expected a test, found pointers"),
        ("f(ptr)\n if equals([$0], 1) { exit }", 2, "expected an argument"),
        ("f(ptr)\n exit exit", 2, "expected the end of the effect"),
        ("f(ptr)\n at_exit {\n exit", 3, "`{` is not closed"),
        ("f(ptr)\n release($0 + 99999999999)", 2, "below 2^32"),
        ("f(ptr)\n release($0 + 2000000000 + 2000000000)", 2, "too far"),
        ("f(ptr)\n release(\u{201c})", 2, "unexpected character"),
        ("\n\nf(ptr)\n new_string($0, $0)", 4, "expected `new_string(string)`"),
        ("\n\nf(ptr)\n new_string(\"a\")", 4, "in `new_string`: expected pointers"),
        ("define d\n d\nf()\n d", 2, "a definition uses itself"),
        ("define d(p, p)\n p", 1, "two parameters"),
        ("define copy\n nothing", 1, "a word of the language"),
        (&deep, 2, "nests too deeply"),
    ];
    for (text, line, cause) in faults {
        let fault = read(text).expect_err(text);
        assert!(fault.line == line && fault.cause.contains(cause), "{text}: {fault:?}");
    }
    let fault = read(&(doubling + "f(ptr)\n release(d39($0))")).expect_err("it is too large");
    assert!(fault.cause.contains("more than 20000 terms"), "{fault:?}");
    assert_eq!(read(&text_of(b"\n\n\xff")).expect_err("it is not UTF-8").line, 3);
}

#[test]
fn a_file_means_the_same_however_it_was_saved() {
    let text = "\u{feff}# Caf\u{e9}\nf(ptr)\n release($0)\n";
    let saved = [
        text.replace('\n', "\r\n").into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    for bytes in saved {
        assert_eq!(effects(&library(&text_of(&bytes)), "f"), [Effect::Release(Argument(0))]);
    }
}

#[test]
fn no_prefix_of_a_file_makes_the_reader_panic() {
    let text = include_str!("../../models/extra/boost-thread.models");
    let read_whole = (0..=text.len()).filter(|&end| read(&text[..end]).is_ok()).count();
    assert!(0 < read_whole && read_whole < text.len() / 2);
}

/// Our C functions with pointers, as LLVM declares them once it has inferred their attributes.
fn inferred() -> String {
    let name = |kind: &Kind| match kind {
        Kind::Void => "void".to_owned(),
        Kind::Pointer => "ptr".to_owned(),
        Kind::Integer(bytes) => format!("i{}", bytes * 8),
        Kind::Floating => "double".to_owned(),
        Kind::Aggregate => "{i64, i64}".to_owned(),
    };
    let mut module = "target triple = \"x86_64-pc-linux-gnu\"\n".to_owned();
    for (entry, signature, _) in
        our_models().iter().filter(|one| one.0.subject == Subject::Function)
    {
        let rest = signature.is_variadic.then(|| "...".to_owned());
        let parameters = Vec::from_iter(signature.parameters.iter().map(name).chain(rest));
        let (result, parameters) = (name(&signature.result), parameters.join(", "));
        writeln!(module, "declare {result} @{}({parameters})", entry.name).unwrap();
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, module).unwrap();
    let opt = Command::new("opt-19").args(["-passes=inferattrs", "-S"]).arg(file.path()).output();
    String::from_utf8(opt.expect("opt-19 runs").stdout).unwrap()
}

#[test]
#[ignore = "needs opt-19"]
fn our_models_agree_with_the_attributes_that_llvm_infers() {
    let (module, library) = (inferred(), library(""));
    let (mut claims, mut conflicts) = (0, Vec::new());
    for declaration in module.lines().filter_map(|line| line.strip_prefix("declare ")) {
        let (result, rest) = declaration.split_once('@').unwrap();
        let (symbol, parameters) = rest.split_once('(').unwrap();
        let model = Model { effects: effects(&library, symbol) };
        let mut check = |text: &str, attribute: &str, holds: bool| {
            if text.contains(attribute) {
                claims += 1;
                conflicts.extend((!holds).then(|| format!("{symbol}: {text}")));
            }
        };
        let is_new = |one: &Expression| matches!(one, Fresh(_) | Memory(_));
        check(result, "noalias", returns(&model, is_new) || model.returns_a_named_block());
        for (position, parameter) in parameters.split(", ").enumerate() {
            let gives = |one: &Expression| leads_into(one, position);
            let is_written = any_effect(
                &model,
                |effect| matches!(effect, Effect::Store { address: to, .. } | Effect::Copy { to, .. } if gives(to)),
            );
            let is_returned =
                any_effect(&model, |one| matches!(one, Effect::Return(v) if gives(v)));
            let is_stored = any_effect(
                &model,
                |one| matches!(one, Effect::Store { value, .. } if gives(value)),
            );
            check(parameter, "returned", is_returned);
            check(parameter, "readonly", !is_written);
            // The new block of `realloc` stands with the old.
            let is_kept = is_stored || is_returned && !parameter.contains("allocptr");
            check(parameter, "nocapture", !is_kept);
        }
    }
    // POSIX has `ctermid` return its argument, so there LLVM is the one at fault.
    conflicts.retain(|conflict| !conflict.starts_with("ctermid:"));
    assert_eq!(conflicts, [""; 0]);
    assert!(claims > 300, "LLVM made only {claims} claims");
}

/// Whether a pointer may lead into the object that an argument points to.
fn leads_into(pointer: &Expression, position: Position) -> bool {
    match pointer {
        Argument(own) => *own == position,
        Either(_)
        | Member(..)
        | Expression::Inside(_)
        | Expression::ShortText(_)
        | Expression::Element(..) => {
            pointer.parts().into_iter().any(|part| leads_into(part, position))
        }
        _ => false,
    }
}
