//! Why a file was rejected, shown as a compiler would show it.

use std::fmt;
use std::ops::Range;

use codespan_reporting::diagnostic::{self as codespan, Label};
use codespan_reporting::files::{self, Files};
use codespan_reporting::term::{self, termcolor::Buffer};

use crate::Source;

/// What a reader returns.
pub type Result<T = (), E = Diagnostic> = std::result::Result<T, E>;

/// How many characters of the source line are shown on each side of the place.
const CONTEXT: usize = 80;

/// How many characters of a message are shown, since the names in it may be of any length.
const MESSAGE_LENGTH: usize = 400;

/// A line and a column, counted from 1 in characters. The default, zero, is nowhere.
///
/// All positions are equal, so that trees compare by what they say and not by their layout.
#[derive(Clone, Copy, Debug, Default, Eq)]
pub struct Position {
    /// The line.
    pub line: u32,
    /// The column.
    pub column: u32,
}

impl Position {
    /// Nowhere is before nothing.
    pub fn is_before(self, other: Self) -> bool {
        self.line != 0 && (self.line, self.column) < (other.line, other.column)
    }
}

impl PartialEq for Position {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// The kind of a [`Diagnostic`]. All but the first are definite errors.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Cause {
    /// It may be a valid program, but not one of the small language. A compiler may take it.
    OutsideSubset,
    /// The file is not text.
    Encoding,
    /// The file is truncated or malformed.
    Syntax,
    /// A name is not declared.
    UnknownName,
    /// The program is ill-typed, or breaks another rule of its language.
    Type,
    /// The program is too large or too deeply nested.
    Limit,
}

/// An error in the input. It displays with its place and its source line, on several lines.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    cause: Cause,
    message: String,
    file: String,
    line: u32,
    column: u32,
    excerpt: Option<Excerpt>,
}

/// The part of a line around the place, safe to show on a terminal.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Excerpt {
    text: String,
    marked: Range<usize>,
}

impl Diagnostic {
    #[doc(hidden)]
    pub fn new(cause: Cause, at: Position, message: impl AsRef<str>) -> Self {
        let mut characters = message.as_ref().chars();
        let mut message = printable(characters.by_ref().take(MESSAGE_LENGTH));
        message.extend(characters.next().map(|_| '…'));
        let Position { line, column } = at;
        Self(Box::new(Details { cause, message, file: String::new(), line, column, excerpt: None }))
    }

    /// Names a construct that the small language lacks.
    #[doc(hidden)]
    pub fn outside(at: Position, construct: impl fmt::Display) -> Self {
        Self::new(Cause::OutsideSubset, at, format!("{construct} is outside the small language"))
    }

    #[doc(hidden)]
    pub fn ill_typed(at: Position, message: impl AsRef<str>) -> Self {
        Self::new(Cause::Type, at, message)
    }

    #[doc(hidden)]
    pub fn declared_twice(at: Position, name: &str) -> Self {
        Self::ill_typed(at, format!("`{name}` is declared twice"))
    }

    #[doc(hidden)]
    pub fn over_limit(at: Position, what: &str, limit: usize) -> Self {
        Self::new(Cause::Limit, at, format!("{what} is over the limit of {limit}"))
    }

    #[doc(hidden)]
    pub fn in_file(mut self, name: &str) -> Self {
        self.0.file = name.to_owned();
        self
    }

    #[doc(hidden)]
    pub fn in_source(mut self, source: &Source) -> Self {
        let index = (self.0.line as usize).checked_sub(1);
        let line = index.and_then(|index| source.text().split('\n').nth(index));
        self.0.excerpt = line.map(|line| Excerpt::new(line, self.0.column as usize));
        self.in_file(source.name())
    }

    /// Its kind.
    pub fn cause(&self) -> Cause {
        self.0.cause
    }

    /// What is wrong, in one line without the place.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The name of the file; empty for a tree that came with none.
    pub fn file(&self) -> &str {
        &self.0.file
    }

    /// The line, from 1; 0 if it concerns the whole file.
    pub fn line(&self) -> u32 {
        self.0.line
    }

    /// The column, from 1; 0 if it concerns the whole file.
    pub fn column(&self) -> u32 {
        self.0.column
    }

    /// What [`Display`](fmt::Display) shows, with ANSI colours if asked for.
    pub fn render(&self, colour: bool) -> String {
        let Details { message, file, excerpt, .. } = &*self.0;
        let report = match excerpt {
            Some(excerpt) => codespan::Diagnostic::error()
                .with_message(message)
                .with_label(Label::primary((), excerpt.marked.clone())),
            None if file.is_empty() => codespan::Diagnostic::error().with_message(message),
            None => codespan::Diagnostic::error()
                .with_message(format!("{}: {message}", printable(file.chars()))),
        };
        let mut buffer = if colour { Buffer::ansi() } else { Buffer::no_color() };
        term::emit_to_write_style(&mut buffer, &term::Config::default(), &*self.0, &report)
            .expect("the label lies in the excerpt, and a buffer takes any text");
        String::from_utf8_lossy(buffer.as_slice()).trim_end().to_owned()
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.render(false))
    }
}

impl std::error::Error for Diagnostic {}

impl Excerpt {
    fn new(line: &str, column: usize) -> Self {
        let before = column.saturating_sub(1);
        let clipped = before.saturating_sub(CONTEXT);
        let mut rest = line.chars().skip(clipped);
        let mut text = String::from(if clipped > 0 { "…" } else { "" });
        text += &printable(rest.by_ref().take(before - clipped));
        let start = text.len();
        text += &printable(rest.by_ref().take(CONTEXT));
        let word = text[start..].bytes().take_while(|&b| b.is_ascii_alphanumeric() || b == b'_');
        let marked = start..start + word.count();
        text.extend(rest.next().map(|_| '…'));
        Self { text, marked }
    }
}

/// Escapes whatever could move a terminal's cursor or reorder its text.
fn printable(characters: impl Iterator<Item = char>) -> String {
    let mut text = String::new();
    for character in characters {
        let reorders = matches!(character, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
        if reorders || (character.is_control() && character != '\t') {
            text.extend(character.escape_default());
        } else {
            text.push(character);
        }
    }
    text
}

/// To codespan a diagnostic is a file of one line, the excerpt, that knows where it came from.
impl<'a> Files<'a> for Details {
    type FileId = ();
    type Name = String;
    type Source = &'a str;

    fn name(&'a self, (): ()) -> Result<String, files::Error> {
        Ok(printable(self.file.chars()))
    }

    fn source(&'a self, (): ()) -> Result<&'a str, files::Error> {
        Ok(self.excerpt.as_ref().map_or("", |excerpt| &excerpt.text))
    }

    fn line_index(&'a self, (): (), _: usize) -> Result<usize, files::Error> {
        Ok(0)
    }

    fn line_number(&'a self, (): (), _: usize) -> Result<usize, files::Error> {
        Ok(self.line as usize)
    }

    fn column_number(&'a self, (): (), _: usize, _: usize) -> Result<usize, files::Error> {
        Ok(self.column as usize)
    }

    fn line_range(&'a self, (): (), _: usize) -> Result<Range<usize>, files::Error> {
        Ok(0..self.source(())?.len())
    }
}
