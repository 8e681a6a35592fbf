//! Recursive descent from Java's text to its tree.

mod declarations;
mod expressions;
mod statements;

use super::outside;
use super::tree::{File, Path, Type};
use crate::syntax::{Cursor, Kind, Language, Position, Token};
use alias_oracle_model::diagnostic::{Cause, Diagnostic, Result};
use alias_oracle_model::limits::MAX_NESTING;

pub(super) fn parse(text: &str) -> Result<File<'_>> {
    Parser { cursor: Cursor::new(text, Language::Java), depth: 0 }.file()
}

struct Parser<'a> {
    cursor: Cursor<'a>,
    depth: usize,
}

/// What a token stands for, if it only starts or goes on with Java that is not read.
fn unread_construct(token: Token<'_>) -> Option<String> {
    Some(match token.text {
        "try" | "catch" | "finally" | "throw" => format!("`{}`, like all exceptions,", token.text),
        "byte" | "char" | "short" | "long" | "float" | "double" => {
            format!("the type `{}`", token.text)
        }
        "switch" | "enum" | "assert" | "synchronized" => format!("`{}`", token.text),
        "class" | "interface" => format!("this use of `{}`", token.text),
        "->" => "a lambda".to_owned(),
        "::" => "a method reference".to_owned(),
        "<" => "a type argument or a type parameter".to_owned(),
        "\\" => "a Unicode escape".to_owned(),
        text if text.starts_with('\'') => "a character literal".to_owned(),
        _ => return None,
    })
}

impl<'a> Parser<'a> {
    fn at(&self) -> Position {
        self.cursor.token.at
    }

    #[cold]
    fn unexpected(&self, expected: &str) -> Diagnostic {
        let Cursor { token, next, .. } = self.cursor;
        match (token.kind, unread_construct(token)) {
            (Kind::Invalid(Cause::OutsideSubset), _) => outside(token.at, token.text),
            (Kind::Invalid(_) | Kind::End, _) => self.cursor.unexpected(expected),
            (_, Some(construct)) if next.kind != Kind::End => outside(token.at, construct),
            _ => self.cursor.mismatch(Cause::Syntax, expected),
        }
    }

    fn expect(&mut self, text: &str) -> Result {
        if self.cursor.eat(text) { Ok(()) } else { Err(self.unexpected(&format!("`{text}`"))) }
    }

    fn name(&mut self) -> Result<Token<'a>> {
        match self.cursor.token.kind {
            Kind::Name => Ok(self.cursor.advance()),
            _ => Err(self.unexpected("a name")),
        }
    }

    /// Every cycle of calls in the parser passes through here.
    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == MAX_NESTING {
            return Err(Diagnostic::over_limit(self.at(), "the nesting", MAX_NESTING));
        }
        self.depth += 1;
        let result = parse(self);
        self.depth -= 1;
        result
    }

    /// One item or more, between commas.
    fn several<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.cursor.eat(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Any number of items, and then `close`.
    fn until<T>(&mut self, close: &str, item: fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let items = if self.cursor.sees(close) { Vec::new() } else { self.several(item)? };
        self.expect(close).map(|()| items)
    }

    fn path(&mut self) -> Result<Path<'a>> {
        let mut path = vec![self.name()?];
        while self.cursor.eat(".") {
            if path.len() == MAX_NESTING {
                return Err(Diagnostic::over_limit(self.at(), "the nesting", MAX_NESTING));
            }
            path.push(self.name()?);
        }
        Ok(path)
    }

    fn ty(&mut self) -> Result<Type<'a>> {
        let path = match self.cursor.token.text {
            "int" | "boolean" | "void" | "var" => vec![self.cursor.advance()],
            _ => self.path()?,
        };
        Ok(Type { path, dimensions: self.dimensions() })
    }

    fn dimensions(&mut self) -> usize {
        let mut dimensions = 0;
        while self.cursor.sees("[") && self.cursor.next.text == "]" {
            self.cursor.advance();
            self.cursor.advance();
            dimensions += 1;
        }
        dimensions
    }

    /// Where the parser would be after a type that starts `skipped` tokens on, if one does.
    fn after_type(&self, skipped: usize) -> Option<Cursor<'a>> {
        let mut ahead = Self { cursor: self.cursor.clone(), depth: 0 };
        for _ in 0..skipped {
            ahead.cursor.advance();
        }
        ahead.ty().ok().map(|_| ahead.cursor)
    }
}
