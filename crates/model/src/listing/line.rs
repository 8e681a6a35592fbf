//! The words, numbers and names on one line of a listing.

use std::borrow::Cow;
use std::str::FromStr;

use super::is_bare;
use crate::diagnostic::Position;
use crate::diagnostic::{Cause, Diagnostic, Result};

pub(super) struct Line<'a> {
    /// It starts with no blank.
    rest: &'a str,
    pub at: Position,
}

/// `name#number`, where the name may be left out.
pub(super) struct Named<'a, N = u32> {
    pub name: Cow<'a, str>,
    pub number: N,
    pub at: Position,
}

impl<'a> Line<'a> {
    pub fn new(text: &'a str, line: u32) -> Self {
        let mut line = Self { rest: text, at: Position { line, column: 1 } };
        line.skip(0);
        line
    }

    /// Skips so many bytes, and the blanks after them.
    fn skip(&mut self, length: usize) {
        let rest = self.rest[length..].trim_ascii_start();
        self.at.column += self.rest[..self.rest.len() - rest.len()].chars().count() as u32;
        self.rest = rest;
    }

    pub fn is_over(&self) -> bool {
        self.rest.is_empty() || self.rest.starts_with("//")
    }

    pub fn finish(&self) -> Result {
        if self.is_over() { Ok(()) } else { Err(self.expected("the end of the line")) }
    }

    pub fn sees_number(&self) -> bool {
        self.rest.starts_with(|c: char| c.is_ascii_digit())
    }

    /// Takes a symbol, or a keyword that is not the start of a name.
    pub fn eat(&mut self, text: &str) -> bool {
        let is_seen = self.rest.strip_prefix(text).is_some_and(|after| {
            !text.starts_with(char::is_alphabetic) || !after.starts_with(|c| is_bare(c) || c == '#')
        });
        if is_seen {
            self.skip(text.len());
        }
        is_seen
    }

    pub fn expect(&mut self, text: &str) -> Result {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    pub fn expected(&self, what: &str) -> Diagnostic {
        Diagnostic::new(Cause::Syntax, self.at, format!("expected {what}"))
    }

    pub fn number<N: FromStr>(&mut self) -> Result<N> {
        let digits = self.rest.strip_prefix('-').unwrap_or(self.rest);
        let length =
            self.rest.len() - digits.trim_start_matches(|c: char| c.is_ascii_digit()).len();
        let number =
            self.rest[..length].parse().map_err(|_| self.expected("a number of 32 bits"))?;
        self.skip(length);
        Ok(number)
    }

    /// A keyword and then a number.
    pub fn number_after<N: FromStr>(&mut self, keyword: &str) -> Result<N> {
        self.expect(keyword).and_then(|()| self.number())
    }

    pub fn named<N: FromStr>(&mut self) -> Result<Named<'a, N>> {
        let at = self.at;
        let name = self.text()?;
        if !self.eat("#") {
            return Err(Diagnostic::new(Cause::Syntax, at, "expected `name#number`"));
        }
        Ok(Named { name, number: self.number()?, at })
    }

    /// A bare or quoted name, which may be empty.
    pub fn text(&mut self) -> Result<Cow<'a, str>> {
        let Some(quoted) = self.rest.strip_prefix('"') else {
            let bare = &self.rest[..self.rest.find(|c| !is_bare(c)).unwrap_or(self.rest.len())];
            self.skip(bare.len());
            return Ok(bare.into());
        };
        let (text, after) =
            unquote(quoted).ok_or_else(|| self.expected("well-formed quoted text"))?;
        self.skip(self.rest.len() - after.len());
        Ok(text.into())
    }

    /// `(item, item)`.
    pub fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        self.expect("(")?;
        let mut items = Vec::new();
        while !self.eat(")") {
            if !items.is_empty() && !self.eat(",") {
                return Err(self.expected("`,` or `)`"));
            }
            items.push(item(self)?);
        }
        Ok(items)
    }
}

/// The text up to the closing quote, and what follows that.
fn unquote(mut rest: &str) -> Option<(String, &str)> {
    let mut text = String::new();
    loop {
        let (plain, special) = rest.split_at(rest.find(['"', '\\'])?);
        text += plain;
        rest = match special.as_bytes() {
            [b'"', ..] => return Some((text, &special[1..])),
            [_, escaped @ (b'"' | b'\\'), ..] => {
                text.push(char::from(*escaped));
                &special[2..]
            }
            _ => {
                let (digits, after) = special.strip_prefix("\\u{")?.split_once('}')?;
                text.push(char::from_u32(u32::from_str_radix(digits, 16).ok()?)?);
                after
            }
        };
    }
}
