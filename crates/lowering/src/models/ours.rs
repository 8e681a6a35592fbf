//! The models that come with the product. An entry is parsed only when a module asks for it.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use super::index::{self, Entry, Subject};

/// Each file of `models/`, by its name.
pub(super) const FILES: &[(&str, &str)] = &files! { "":
    "abi" "allocation" "c-strings" "classes" "containers" "data" "files" "filesystem" "locales" "math"
    "network" "newer" "processes" "records" "signals" "stdio" "streams" "strings" "support"
    "threads" "utilities"
};

static ENTRIES: LazyLock<FxHashMap<(Subject, &str), Entry>> = LazyLock::new(|| {
    let files = FILES.iter().map(|(_, text)| index::entries(text).expect("our models are tested"));
    let files = Vec::from_iter(files);
    let mut entries = FxHashMap::default();
    entries.reserve(files.iter().map(Vec::len).sum());
    entries.extend(files.into_iter().flatten().map(|entry| ((entry.subject, entry.name), entry)));
    entries
});

pub(super) fn find(subject: Subject, name: &str) -> Option<Entry<'static>> {
    let entries: &FxHashMap<(Subject, &str), Entry<'static>> = &ENTRIES;
    entries.get(&(subject, name)).copied()
}

pub(super) fn definition(name: &str) -> Option<(Entry<'static>, bool)> {
    find(Subject::Definition, name).map(|entry| (entry, true))
}

/// The entries that a module may use without naming a symbol, but for those of classes: their
/// effects are all among those of the special `library_method`.
pub(super) fn unnamed<'a>() -> impl Iterator<Item = (Subject, &'a str)> {
    ENTRIES.keys().copied().filter(|key| key.0 == Subject::Special)
}
