//! Models of the functions and variables that a module only declares.
//!
//! `docs/models.md` describes the language in which they are written.

/// The names and texts of files in a folder of `models/`.
macro_rules! files {
    ($folder:literal: $($name:literal)*) => {
        [$(($name, include_str!(concat!("../../models/", $folder, $name, ".models")))),*]
    };
}

mod effect;
mod extra;
mod heads;
mod index;
mod ours;
mod parse;
mod specialise;
#[cfg(test)]
mod tests;
mod tokens;
mod walk;
mod words;

use std::fs;
use std::path::PathBuf;

use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use effect::{Effect, Expression, Kind, Model, Position, Signature, Size, Test, Time};
pub(crate) use extra::libraries_with;
pub(crate) use heads::head;
use index::{Entry, Subject};
use specialise::Uses;
use tokens::Tokens;

use crate::Error;

/// Our models and the user's.
pub(crate) struct Library {
    users: Table,
    /// With none, the models are for any module.
    uses: Option<Uses>,
}

type Table = FxHashMap<(Subject, String), (Signature, Model)>;

impl Library {
    /// The models in `files` come before ours, and those of a later file before an earlier one's.
    pub fn load(files: &[PathBuf]) -> Result<Self, Error> {
        let mut users = Table::default();
        for path in files {
            let bytes = match extra::named(path) {
                Some(text) => text.into(),
                None => fs::read(path).map_err(Error::io(path))?,
            };
            users.extend(read_file(&bytes).map_err(|Fault { line, cause }| {
                Error::rejected(path, format!("line {line}: {cause}"))
            })?);
        }
        Ok(Self { users, uses: None })
    }

    /// The same, with every effect: unknown code may fill and read any of their cells.
    pub fn for_any_module(self) -> Self {
        Self { uses: None, ..self }
    }

    /// The same, without the effects that cannot matter to a module with these symbols.
    pub fn for_module<'a>(self, symbols: impl IntoIterator<Item = &'a str>) -> Self {
        let (symbols, mut uses) = (FxHashSet::from_iter(symbols), Uses::default());
        let subjects = |&symbol| [Subject::Function, Subject::Variable].map(|one| (one, symbol));
        for (subject, name) in symbols.iter().flat_map(subjects).chain(ours::unnamed()) {
            if let Some((_, model)) = self.find(subject, name) {
                uses.add(&model, &|symbol| symbols.contains(symbol));
            }
        }
        Self { uses: Some(uses), ..self }
    }

    /// The model of a function, if there is one for this symbol with this signature.
    pub fn function(&self, symbol: &str, signature: &Signature) -> Option<Model> {
        let (modelled, model) = self.find(Subject::Function, symbol)?;
        // C's `T f()` says nothing of the parameters, and LLVM writes it `T f(...)`.
        let is_unprototyped = signature.is_variadic && signature.parameters.is_empty();
        let fits = modelled == *signature || is_unprototyped && modelled.result == signature.result;
        fits.then_some(model)
    }

    /// The signature of this symbol's model, if it has one.
    pub fn signature(&self, symbol: &str) -> Option<Signature> {
        self.find(Subject::Function, symbol).map(|(signature, _)| signature)
    }

    /// What is done to a variable before the program starts. Its address is the first argument.
    pub fn variable(&self, symbol: &str) -> Option<Model> {
        self.find(Subject::Variable, symbol).map(|(_, model)| model)
    }

    /// The model of something that has no symbol.
    pub fn special(&self, what: Special) -> Model {
        self.find(Subject::Special, what.name()).expect("our models are tested").1
    }

    /// What any virtual method of the library does, if it is called on the class with this type
    /// identifier. The place for a result, if there is one, is the argument after `this`.
    pub fn methods(&self, class: &str) -> Option<Model> {
        self.find(Subject::Class, class).map(|(_, model)| model)
    }

    fn find(&self, subject: Subject, name: &str) -> Option<(Signature, Model)> {
        let (signature, mut model) =
            self.users.get(&(subject, name.to_owned())).cloned().or_else(|| {
                let parsed =
                    parse_entry(ours::find(subject, name)?, &|name, _| ours::definition(name));
                Some(parsed.expect("our models are tested"))
            })?;
        self.uses.iter().for_each(|uses| uses.simplify(&mut model.effects));
        Some((signature, model))
    }
}

/// What the lowering needs a model of, besides symbols.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Special {
    /// Runs first, and returns what each pointer parameter of `main` or of an initialiser holds.
    Start,
    /// Any virtual method of any class of the library, with arguments as for [`Library::methods`].
    LibraryMethod,
    /// Returns the pointer that a landing pad gives: anywhere in an object that was thrown.
    LandingPad,
    /// What unknown code may do besides through pointers, such as throwing and catching. The first
    /// argument is all that it has, and it gains what this returns.
    Unknown,
}

impl Special {
    fn name(self) -> &'static str {
        match self {
            Self::Start => "start",
            Self::LibraryMethod => "library_method",
            Self::LandingPad => "landing_pad",
            Self::Unknown => "unknown_code",
        }
    }
}

/// What is wrong with a file of models.
#[derive(Debug)]
struct Fault {
    line: usize,
    cause: String,
}

impl Fault {
    fn new(line: usize, cause: impl Into<String>) -> Self {
        Self { line, cause: cause.into() }
    }
}

/// The text of a file, with any kind of line end.
fn text_of(bytes: &[u8]) -> String {
    alias_oracle_model::decode(bytes).replace("\r\n", "\n").replace('\r', "\n")
}

/// As [`read`], for bytes that must be well encoded.
fn read_file(bytes: &[u8]) -> Result<Table, Fault> {
    let text = text_of(bytes);
    let Some(at) = text.find('\u{FFFD}').filter(|_| str::from_utf8(bytes).is_err()) else {
        return read(&text);
    };
    let is_wide = matches!(bytes, [0xff, 0xfe, ..] | [0xfe, 0xff, ..]);
    let encoding = if is_wide { "valid UTF-16" } else { "UTF-8" };
    Err(Fault::new(text[..at].split('\n').count(), format!("the text is not {encoding}")))
}

/// What the cargo-fuzz target calls. Any bytes give models, or a fault on one of their lines.
pub fn read_any_models(bytes: &[u8]) {
    if let Err(fault) = read_file(bytes) {
        assert!((1..=text_of(bytes).split('\n').count()).contains(&fault.line), "{fault:?}");
    }
}

/// Parses all of a user's file, so that a fault shows even if the program does not need the entry.
fn read(text: &str) -> Result<Table, Fault> {
    let entries = index::entries(text)?;
    let mut by_name = FxHashMap::default();
    for &entry @ Entry { subject, name, head, body } in &entries {
        if let Some(first) = by_name.insert((subject, name), entry) {
            let cause = format!("`{name}` already has an entry, on line {}", first.head.line);
            return Err(Fault::new(head.line, cause));
        }
        if matches!(subject, Subject::Special | Subject::Class) {
            return Err(Fault::new(
                head.line,
                "only the built-in models have entries of this kind",
            ));
        }
        if subject == Subject::Definition {
            heads::parameters(head)?;
            Tokens::of(body)?;
            if words::usage(name).is_some() {
                return Err(Fault::new(head.line, format!("`{name}` is a word of the language")));
            }
        }
    }
    let definitions = |name: &str, only_ours: bool| {
        let own = by_name.get(&(Subject::Definition, name)).filter(|_| !only_ours);
        own.map(|&entry| (entry, false)).or_else(|| ours::definition(name))
    };
    let modelled = entries.iter().filter(|entry| entry.subject != Subject::Definition);
    modelled
        .map(|&entry| {
            Ok(((entry.subject, entry.name.to_owned()), parse_entry(entry, &definitions)?))
        })
        .collect()
}

fn parse_entry<'a>(
    entry: Entry<'a>,
    definitions: parse::Definitions<'a, '_>,
) -> Result<(Signature, Model), Fault> {
    let signature = if entry.subject == Subject::Variable {
        Tokens::of(entry.head)?.finish()?;
        Signature { parameters: vec![Kind::Pointer], result: Kind::Void, is_variadic: false }
    } else if entry.subject == Subject::Class {
        Signature { parameters: vec![Kind::Pointer; 8], result: Kind::Pointer, is_variadic: false }
    } else {
        heads::signature(entry.head)?
    };
    // Several heads may share the line at fault.
    let model =
        parse::model(entry.body, &signature, definitions).map_err(|Fault { line, cause }| {
            Fault::new(line, format!("{cause} (in the model of `{}`)", entry.name))
        })?;
    Ok((signature, model))
}
