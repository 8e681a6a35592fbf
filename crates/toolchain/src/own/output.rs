//! Reads what `cc -E -dD -dI` prints: which files were included, and which of their lines counted.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use sha2::{Digest, Sha256};

use super::lines::{Line, lines};
use crate::cache::Hash;

/// A file and a line, as `#line` may have changed them.
pub(super) type Place = (Rc<[u8]>, u32);

/// One pass of the preprocessor through a file.
#[derive(Default)]
pub(super) struct Inclusion {
    pub file: Rc<[u8]>,
    /// The lines that gave any output, each with the length of [`Output::macros`] after it.
    pub live: FxHashMap<Place, usize>,
    pub includes: Vec<Include>,
}

pub(super) struct Include {
    pub place: Place,
    /// The name with its quotes or angles, after macros were expanded. `-include` has none.
    pub spelled: Option<Vec<u8>>,
    /// There is none if a guard or `#pragma once` kept the file out.
    pub entered: Option<Inclusion>,
}

#[derive(Default)]
pub(super) struct Output {
    pub main: Inclusion,
    /// The files that were included before the main file's first line.
    pub forced: Vec<Include>,
    /// The compiler's own macros, with their values.
    pub predefined: FxHashMap<Vec<u8>, Vec<u8>>,
    /// The directives for `-D` and `-U`.
    pub command_line: Vec<u8>,
    /// Every `#define` and `#undef`, in order.
    pub macros: Vec<u8>,
    pub files: Vec<Rc<[u8]>>,
    /// The digest of the code alone, which is the same whatever macros went unused.
    pub code: Hash,
}

/// Whether it is `<built-in>` or the like.
fn is_pseudo(file: &[u8]) -> bool {
    file.starts_with(b"<") && file.ends_with(b">")
}

#[derive(Default)]
struct Reader {
    output: Output,
    /// The inclusions that the current one, which is `output.main`, lies in.
    outer: Vec<Inclusion>,
    /// For each marker that has entered a file, whether it began an inclusion. A source may have
    /// markers of its own.
    entries: Vec<bool>,
    place: Place,
    /// The last line was an `#include`.
    may_enter: bool,
    code: Sha256,
}

impl Output {
    pub fn read(text: &[u8]) -> Self {
        let mut reader = Reader::default();
        for line in lines(text) {
            if let Some((number, Some(file), flags)) = line.marker() {
                reader.marker((file.into(), number), flags);
                continue;
            }
            if !line.code.is_empty() {
                reader.line(&line);
            }
            reader.place.1 = reader.place.1.wrapping_add(line.height);
        }
        let mut output = reader.output;
        output.forced =
            output.main.includes.extract_if(.., |one| is_pseudo(&one.place.0)).collect();
        Self { code: reader.code.finalize().into(), ..output }
    }

    pub fn value(&self, name: &str) -> Option<&str> {
        str::from_utf8(self.predefined.get(name.as_bytes())?).ok()
    }
}

impl Reader {
    fn marker(&mut self, place: Place, flags: &[u8]) {
        let Output { main: current, files, macros, .. } = &mut self.output;
        if files.is_empty() {
            current.file = Rc::clone(&place.0);
            files.push(Rc::clone(&place.0));
        } else if flags.contains(&b'1') {
            let is_forced = is_pseudo(&self.place.0) && !is_pseudo(&place.0);
            if is_forced && !self.may_enter {
                let place = self.place.clone();
                current.includes.push(Include { place, spelled: None, entered: None });
            }
            let begins = std::mem::take(&mut self.may_enter) || is_forced;
            self.entries.push(begins);
            if begins {
                files.push(Rc::clone(&place.0));
                let inner = Inclusion { file: Rc::clone(&place.0), ..Inclusion::default() };
                self.outer.push(std::mem::replace(current, inner));
            }
        } else if flags.contains(&b'2') {
            self.may_enter = false;
            if self.entries.pop() == Some(true)
                && let Some(outer) = self.outer.pop()
                && let inner = std::mem::replace(current, outer)
                && let Some(include) = current.includes.last_mut()
            {
                include.entered = Some(inner);
                current.live.entry(include.place.clone()).and_modify(|end| *end = macros.len());
            }
        }
        self.place = place;
    }

    fn line(&mut self, line: &Line) {
        let (output, file) = (&mut self.output, &*self.place.0);
        self.may_enter = false;
        match line.directive() {
            Some((name @ (b"define" | b"undef"), rest)) => {
                output.macros.extend(line.text);
                if file == b"<built-in>" && name == b"define" {
                    let mut parts = rest.splitn(2, |&byte| byte == b' ').map(<[u8]>::to_vec);
                    let (name, value) = (parts.next(), parts.next());
                    output.predefined.insert(name.unwrap_or_default(), value.unwrap_or_default());
                } else if is_pseudo(file) {
                    output.command_line.extend(line.text);
                }
            }
            Some((b"include" | b"include_next" | b"import", name)) => {
                let (place, spelled) = (self.place.clone(), Some(name.to_vec()));
                output.main.includes.push(Include { place, spelled, entered: None });
                self.may_enter = true;
            }
            _ => self.code.update(line.text),
        }
        if !is_pseudo(file) {
            output.main.live.insert(self.place.clone(), output.macros.len());
        }
    }
}
