//! A place in the tokens, and the errors for tokens that do not fit there.

use super::lexer::{Kind, Lexer, Token};
use crate::syntax::Language;
use alias_oracle_model::diagnostic::{Cause, Diagnostic, Result};

#[derive(Clone)]
pub(crate) struct Cursor<'a> {
    pub token: Token<'a>,
    pub next: Token<'a>,
    lexer: Lexer<'a>,
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a str, language: Language) -> Self {
        let mut lexer = Lexer::new(text, language);
        Self { token: lexer.next_token(), next: lexer.next_token(), lexer }
    }

    pub fn advance(&mut self) -> Token<'a> {
        let next = std::mem::replace(&mut self.next, self.lexer.next_token());
        std::mem::replace(&mut self.token, next)
    }

    #[inline]
    pub fn sees(&self, text: &str) -> bool {
        self.token.text == text
    }

    #[inline]
    pub fn eat(&mut self, text: &str) -> bool {
        let seen = self.sees(text);
        if seen {
            self.advance();
        }
        seen
    }

    #[inline]
    pub fn expect(&mut self, text: &str) -> Result {
        if self.eat(text) { Ok(()) } else { Err(self.missing(text)) }
    }

    pub fn name(&mut self) -> Result<Token<'a>> {
        if self.token.kind == Kind::Name {
            Ok(self.advance())
        } else {
            Err(self.unexpected("a name"))
        }
    }

    /// In neither language does a name or `}` go on with what `;` or `)` could end.
    #[cold]
    fn missing(&self, symbol: &str) -> Diagnostic {
        let expected = format!("`{symbol}`");
        let starts_anew = self.token.kind == Kind::Name
            || matches!(self.token.text, "}" | "if" | "while" | "for" | "return" | "goto");
        if starts_anew && matches!(symbol, ";" | ")") {
            self.mismatch(Cause::Syntax, &expected)
        } else {
            self.unexpected(&expected)
        }
    }

    /// Blames the current token. Unless it is plainly wrong, a compiler may know what it means.
    #[cold]
    pub fn unexpected(&self, expected: &str) -> Diagnostic {
        let Token { kind, text, at } = self.token;
        let construct = match (kind, text) {
            (Kind::Invalid(Cause::OutsideSubset), _) => text.to_owned(),
            (Kind::Invalid(cause), _) => return Diagnostic::new(cause, at, text),
            (Kind::End, _) => {
                let message = format!("expected {expected}, but the file ends; is it truncated?");
                return Diagnostic::new(Cause::Syntax, at, message);
            }
            (Kind::Name | Kind::Keyword, _) if self.next.kind == Kind::End => {
                return Diagnostic::new(Cause::Syntax, at, "the file ends here; is it truncated?");
            }
            (Kind::Name, _) | (_, ";" | "(" | ")" | "{" | "}" | "=" | ":") => {
                return self.mismatch(Cause::OutsideSubset, expected);
            }
            (Kind::Number, _) => format!("the number `{text}`"),
            (Kind::Quoted, _) => "a string or character literal".to_owned(),
            (Kind::Directive, _) => format!("the directive `{text}`"),
            (_, "[") => "an array, a lambda or an attribute".to_owned(),
            (_, "~") => "a destructor or `~`".to_owned(),
            (_, "?") => "the conditional operator `?:`".to_owned(),
            (_, "...") => "a variadic function".to_owned(),
            (_, "::") => "a namespace or a nested name".to_owned(),
            (_, "\\") => "a line splice or an escape".to_owned(),
            (Kind::Keyword, _) => format!("this use of `{text}`"),
            (Kind::Symbol, _) => format!("this use of the operator `{text}`"),
        };
        Diagnostic::outside(at, construct)
    }

    pub fn mismatch(&self, cause: Cause, expected: &str) -> Diagnostic {
        let message = format!("expected {expected}, found `{}`", self.token.text);
        Diagnostic::new(cause, self.token.at, message)
    }
}
