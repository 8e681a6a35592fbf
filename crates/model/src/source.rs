//! The text of a file that a program is read from.

use std::borrow::Cow;
use std::path::Path;

use crate::diagnostic::{Cause, Diagnostic, Position, Result};
use crate::limits::MAX_SOURCE_BYTES;

/// A language that a tree can be read from and printed in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Language {
    /// The subset of C++17.
    Cpp,
    /// The subset of Java.
    Java,
}

impl Language {
    /// The usual extension of its files, without the dot.
    pub const fn extension(self) -> &'static str {
        match self {
            Self::Cpp => "cpp",
            Self::Java => "java",
        }
    }
}

/// A named text to read a program from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Source {
    name: String,
    text: String,
}

impl Source {
    /// Takes UTF-8, or UTF-16 with its byte-order mark, with any kind of line end.
    pub fn new(name: impl Into<String>, bytes: &[u8]) -> Result<Self, Diagnostic> {
        let name = name.into();
        match program_text(bytes) {
            Ok(text) => Ok(Self { name, text }),
            Err(diagnostic) => Err(diagnostic.in_file(&name)),
        }
    }

    /// The name in spans and diagnostics.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The text, in which `\n` ends each line.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Java for a `.java` file, none for a `.tac` [listing](crate::listing()), and otherwise C++.
    pub fn language(&self) -> Option<Language> {
        let extension = Path::new(&self.name).extension().unwrap_or_default();
        if extension.eq_ignore_ascii_case("tac") {
            None
        } else if extension.eq_ignore_ascii_case("java") {
            Some(Language::Java)
        } else {
            Some(Language::Cpp)
        }
    }
}

/// The text of any file that a user gives us: UTF-8, or UTF-16 with its byte-order mark.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    encoding_rs::UTF_8.decode(bytes).0
}

fn program_text(bytes: &[u8]) -> Result<String> {
    let refuse = |cause, message: &str| Err(Diagnostic::new(cause, Position::default(), message));
    if bytes.len() > MAX_SOURCE_BYTES {
        let limit = MAX_SOURCE_BYTES >> 20;
        return refuse(Cause::Limit, &format!("the file is over the limit of {limit} MiB"));
    }
    let text = decode(bytes);
    if text.contains('\0') {
        return refuse(Cause::Encoding, "the file is binary, or its text is not saved as UTF-8");
    }
    // DOS tools end a file with Ctrl-Z.
    Ok(text.trim_end_matches('\u{1A}').replace("\r\n", "\n").replace('\r', "\n"))
}
