//! All that one compilation learnt from the file system: what it read, and what it did not find.
//!
//! A header that appears earlier on the search path changes a program as much as an edit does.
//! So besides the contents of each file that was read, the fingerprint covers which of the names
//! that the sources mention exist in which of the folders that were searched.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

pub(super) type Hash = [u8; 32];

/// When a file last changed, by the file system's clock. Unlike the time of modification, no tool
/// can set it back.
pub(super) type Moment = (i64, i64);

pub(super) fn changed_at(file: &Path) -> Option<Moment> {
    std::fs::metadata(file).ok().map(|about| (about.ctime(), about.ctime_nsec()))
}

#[derive(Serialize, Deserialize)]
pub(super) struct Reads {
    files: BTreeSet<PathBuf>,
    /// The search path, and the folders of the files, where a quoted name is looked up first.
    folders: BTreeSet<PathBuf>,
    /// The names that may have been looked up: `sys/types.h` is `types.h` under `sys`.
    names: BTreeMap<String, BTreeSet<String>>,
}

/// The file system as one command sees it. Each file and folder is read once.
#[derive(Default)]
pub(super) struct Disk {
    hashes: Memo<Option<Hash>>,
    listings: Memo<FxHashSet<OsString>>,
    mentions: Memo<Vec<String>>,
}

#[derive(Default)]
struct Memo<T>(Mutex<FxHashMap<PathBuf, Arc<OnceLock<T>>>>);

impl<T> Memo<T> {
    fn with<R>(&self, path: &Path, make: impl FnOnce() -> T, read: impl FnOnce(&T) -> R) -> R {
        let mut cells = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let cell = Arc::clone(cells.entry(path.to_owned()).or_default());
        drop(cells);
        read(cell.get_or_init(make))
    }
}

impl Disk {
    pub fn hash(&self, file: &Path) -> Option<Hash> {
        let hash =
            || file.is_file().then(|| Some(Sha256::digest(std::fs::read(file).ok()?).into()))?;
        self.hashes.with(file, hash, |&hash| hash)
    }
}

impl Reads {
    /// `rule` is the makefile rule that clang wrote, and `log` what it printed under `-v`.
    pub fn new(
        disk: &Disk,
        directory: &Path,
        rule: &str,
        log: &str,
        other_files: impl Iterator<Item = PathBuf>,
    ) -> Option<Self> {
        let sources = Vec::from_iter(prerequisites(rule)?.iter().map(|file| directory.join(file)));
        let mut folders = BTreeSet::from_iter(search_path(log)?.map(|one| directory.join(one)));
        folders.insert(directory.to_owned());
        folders.extend(sources.iter().filter_map(|file| Some(file.parent()?.to_owned())));

        let mut names: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
        let mut note = |name: &str| {
            let (under, name) = name.rsplit_once('/').unwrap_or(("", name));
            names.entry(under.to_owned()).or_default().insert(name.to_owned());
        };
        for file in &sources {
            // A name that a macro puts together shows only in the path of the file that it found.
            let found_as = folders.iter().filter_map(|folder| file.strip_prefix(folder).ok());
            found_as.filter_map(Path::to_str).for_each(&mut note);
            let scan = || mentions(&std::fs::read(file).unwrap_or_default());
            disk.mentions.with(file, scan, |all| all.iter().for_each(|name| note(name)));
        }
        Some(Self { files: sources.into_iter().chain(other_files).collect(), folders, names })
    }

    /// It is the same as before only if compiling again would see the same.
    pub fn fingerprint(&self, disk: &Disk) -> Option<Hash> {
        let mut hasher = Sha256::new();
        for file in &self.files {
            hasher.update(disk.hash(file)?);
        }
        for path in self.present(disk) {
            hasher.update(path.as_os_str().as_encoded_bytes());
            hasher.update([0]);
        }
        Some(hasher.finalize().into())
    }

    /// Whether clang and the fingerprint, both later than `start`, must have seen the same.
    pub fn is_older_than(&self, disk: &Disk, start: Moment) -> bool {
        let found = self.present(disk).into_iter().filter(|path| path.is_file());
        let mut files = self.files.iter().cloned().chain(found);
        files.all(|file| changed_at(&file).is_some_and(|moment| moment < start))
    }

    fn present(&self, disk: &Disk) -> Vec<PathBuf> {
        let mut present = Vec::new();
        for (under, names) in &self.names {
            for folder in self.folders.iter().map(|folder| folder.join(under)) {
                let list = || {
                    let entries = std::fs::read_dir(&folder).into_iter().flatten().flatten();
                    entries.map(|entry| entry.file_name()).collect()
                };
                disk.listings.with(&folder, list, |listing| {
                    let found = names
                        .iter()
                        .filter(|name| listing.contains(name.as_ref() as &std::ffi::OsStr));
                    present.extend(found.map(|name| folder.join(name)));
                });
            }
        }
        present
    }
}

/// The files after the colon of a makefile rule.
fn prerequisites(rule: &str) -> Option<Vec<String>> {
    let mut files = vec![String::new()];
    let mut characters = rule.split_once(':')?.1.chars().peekable();
    while let Some(c) = characters.next() {
        let escaped = characters.next_if(|&next| {
            (c == '\\' && matches!(next, ' ' | '#' | '\n')) || (c, next) == ('$', '$')
        });
        match (c, escaped) {
            (' ' | '\n', _) | (_, Some('\n')) => files.push(String::new()),
            _ => files.last_mut()?.push(escaped.unwrap_or(c)),
        }
    }
    files.retain(|file| !file.is_empty());
    Some(files)
}

/// The line that ends what `-v` adds to clang's messages.
pub(super) const END_OF_LOG: &str = "End of search list.\n";

/// The folders that clang searches, and those that it would if they existed.
fn search_path(log: &str) -> Option<impl Iterator<Item = &str>> {
    let (before, list) = log.split_once(END_OF_LOG)?.0.split_once("search starts here:\n")?;
    let absent = before.lines().filter_map(|line| {
        line.strip_prefix("ignoring nonexistent directory \"")?.strip_suffix('"')
    });
    Some(absent.chain(list.lines().filter_map(|line| line.strip_prefix(' '))))
}

/// What stands in quotes or angles in a directive. That covers `#include`, and `__has_include`
/// even behind a macro.
fn mentions(source: &[u8]) -> Vec<String> {
    let text = String::from_utf8_lossy(source).replace("\\\r\n", "").replace("\\\n", "");
    let is_in_name = |c: char| c.is_alphanumeric() || "_./+-".contains(c);
    let mut names = Vec::new();
    for line in text.lines().filter(|line| line.trim_start().starts_with('#')) {
        let asks_for_file = line.contains("include") || line.contains("embed");
        for (start, opening) in line.match_indices(['<', '"']) {
            let closing = if opening == "<" { '>' } else { '"' };
            if let Some((name, _)) = line[start + 1..].split_once(closing)
                && (asks_for_file || name.chars().all(is_in_name))
            {
                names.push(name.to_owned());
            }
        }
    }
    names
}

#[cfg(test)]
mod tests {
    use pretty_assertions::assert_eq;

    use super::*;

    #[test]
    fn a_rule_keeps_spaces_and_other_marks_in_names() {
        let rule = "x: a\\ b.c \\\n  /c\\#d.h e$$f.h\n";
        assert_eq!(prerequisites(rule).unwrap(), ["a b.c", "/c#d.h", "e$f.h"]);
    }

    #[test]
    fn names_that_are_only_tested_for_are_found() {
        let source = b"#if HAS(<a/b.h>) && \\\n __has_include(\"c d.h\")\nint x = a<b>c;\n";
        assert_eq!(mentions(source), ["a/b.h", "c d.h"]);
    }
}
