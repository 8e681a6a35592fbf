//! The words and signs of a model.

use std::fmt;

use super::index::Passage;
use super::{Fault, Position};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Token<'a> {
    Word(&'a str),
    Argument(Position),
    Number(u32),
    Text(&'a str),
    Sign(&'static str),
    /// The end of a line, outside brackets.
    Break,
    End,
}

impl fmt::Display for Token<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Word(word) | Self::Sign(word) => write!(out, "`{word}`"),
            Self::Argument(position) => write!(out, "`${position}`"),
            Self::Number(number) => write!(out, "`{number}`"),
            Self::Text(text) => write!(out, "{text:?}"),
            Self::Break | Self::End => out.write_str("the end of the line"),
        }
    }
}

const SIGNS: [&str; 15] =
    ["...", "->", "(", ")", "[", "]", "{", "}", ",", ";", "=", "|", "+", "-", "*"];

/// The tokens that are still to be read, each with its line.
pub(super) struct Tokens<'a> {
    reversed: Vec<(Token<'a>, usize)>,
    /// The line of the token taken last.
    line: usize,
}

impl<'a> Tokens<'a> {
    pub fn of(passage: Passage<'a>) -> Result<Self, Fault> {
        let (mut tokens, mut open) = (Vec::new(), 0_usize);
        for (line, text) in (passage.line..).zip(passage.text.lines()) {
            let (mut rest, before) = (text.trim_start(), tokens.len());
            while !rest.is_empty() && !rest.starts_with('#') {
                let (token, length) = first_token(rest).map_err(|cause| Fault::new(line, cause))?;
                match token {
                    Token::Sign("(" | "[") => open += 1,
                    Token::Sign(")" | "]") => open = open.saturating_sub(1),
                    _ => {}
                }
                tokens.push((token, line));
                rest = rest[length..].trim_start();
            }
            if open == 0 && tokens.len() > before {
                tokens.push((Token::Break, line));
            }
        }
        tokens.reverse();
        Ok(Self { reversed: tokens, line: passage.line })
    }

    pub fn peek(&self) -> Token<'a> {
        self.reversed.last().map_or(Token::End, |&(token, _)| token)
    }

    pub fn take(&mut self) -> Token<'a> {
        let (token, line) = self.reversed.pop().unwrap_or((Token::End, self.line));
        self.line = line;
        token
    }

    /// Takes the next token if it is this one.
    pub fn accept(&mut self, token: Token) -> bool {
        let is_next = self.peek() == token;
        if is_next {
            self.take();
        }
        is_next
    }

    pub fn expect(&mut self, sign: &'static str) -> Result<(), Fault> {
        match self.take() {
            Token::Sign(found) if found == sign => Ok(()),
            found => Err(self.unexpected(&format!("`{sign}`"), found)),
        }
    }

    pub fn word(&mut self, wanted: &str) -> Result<&'a str, Fault> {
        match self.take() {
            Token::Word(word) => Ok(word),
            found => Err(self.unexpected(wanted, found)),
        }
    }

    /// Whether a list in brackets, which has `count` items so far, has another.
    pub fn list_goes_on(&mut self, count: usize) -> Result<bool, Fault> {
        if self.accept(Token::Sign(")")) {
            return Ok(false);
        }
        if count == 0 || self.accept(Token::Sign(",")) {
            return Ok(true);
        }
        let found = self.take();
        Err(self.unexpected("`,` or `)`", found))
    }

    pub fn finish(&mut self) -> Result<(), Fault> {
        self.accept(Token::Break);
        match self.take() {
            Token::End => Ok(()),
            found => Err(self.unexpected("nothing more", found)),
        }
    }

    pub fn fault(&self, cause: impl Into<String>) -> Fault {
        Fault::new(self.line, cause)
    }

    pub fn unexpected(&self, wanted: &str, found: Token) -> Fault {
        self.fault(format!("expected {wanted}, found {found}"))
    }
}

/// The token that some text starts with, and its length.
fn first_token(text: &str) -> Result<(Token<'_>, usize), String> {
    if let Some(sign) = SIGNS.iter().find(|&sign| text.starts_with(sign)) {
        return Ok((Token::Sign(sign), sign.len()));
    }
    if let Some(rest) = text.strip_prefix('"') {
        let (inside, _) = rest.split_once('"').ok_or("a `\"` is not closed")?;
        return Ok((Token::Text(inside), inside.len() + 2));
    }
    let ends_word = |letter: char| !letter.is_ascii_alphanumeric() && !matches!(letter, '_' | '$');
    let word = &text[..text.find(ends_word).unwrap_or(text.len())];
    let token = match text.chars().next().unwrap_or_default() {
        other if word.is_empty() => return Err(format!("unexpected character {other:?}")),
        '$' => Token::Argument(
            word[1..].parse().map_err(|_| format!("`{word}` is no argument; the first is `$0`"))?,
        ),
        '0'..='9' => Token::Number(
            word.parse().map_err(|_| format!("`{word}` is not a decimal number below 2^32"))?,
        ),
        _ => Token::Word(word),
    };
    Ok((token, word.len()))
}
