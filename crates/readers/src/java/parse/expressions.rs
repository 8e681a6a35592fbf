//! Expressions.

use super::Parser;
use crate::java::outside;
use crate::java::tree::{Expression, ExpressionKind, Type};
use crate::syntax::{Kind, Position, Token};
use alias_oracle_model::diagnostic::{Diagnostic, Result};
use alias_oracle_model::limits::MAX_NESTING;

/// How tightly a binary operator binds.
fn precedence(operator: &str) -> Option<u8> {
    Some(match operator {
        "||" => 1,
        "&&" => 2,
        "|" => 3,
        "^" => 4,
        "&" => 5,
        "==" | "!=" => 6,
        "<" | ">" | "<=" | ">=" | "instanceof" => 7,
        "<<" | ">>" | ">>>" => 8,
        "+" | "-" => 9,
        "*" | "/" | "%" => 10,
        _ => return None,
    })
}

fn node(kind: ExpressionKind<'_>, at: Position) -> Result<Expression<'_>> {
    let height = kind.tallest() + 1;
    if height > MAX_NESTING {
        return Err(Diagnostic::over_limit(at, "the nesting", MAX_NESTING));
    }
    Ok(Expression { kind: Box::new(kind), at, height })
}

/// `++` or `--`, before or after a place.
fn stepped<'a>(token: Token<'a>, place: Expression<'a>, gives_old: bool) -> Result<Expression<'a>> {
    let (at, operand) = (place.at, node(ExpressionKind::Int(1), token.at)?);
    node(ExpressionKind::Update { operator: &token.text[1..], place, operand, gives_old }, at)
}

/// 2147483648 is a literal after a minus, and other bases may set the sign bit, so all wrap.
fn integer(text: &str) -> Option<i32> {
    let digits = text.replace('_', "").to_ascii_lowercase();
    let (radix, digits) = match digits.as_bytes() {
        [b'0', b'x', ..] => (16, &digits[2..]),
        [b'0', b'b', ..] => (2, &digits[2..]),
        [b'0', ..] => (8, &digits[..]),
        _ => (10, &digits[..]),
    };
    u32::from_str_radix(digits, radix).ok().map(u32::cast_signed)
}

impl<'a> Parser<'a> {
    pub(super) fn expression(&mut self) -> Result<Expression<'a>> {
        let left = self.binary(0)?;
        let (at, text) = (left.at, self.cursor.token.text);
        let Some(operator) = text.strip_suffix('=').or((text == "?").then_some(text)) else {
            return Ok(left);
        };
        if self.cursor.token.kind != Kind::Symbol {
            return Ok(left);
        }
        self.cursor.advance();
        let right = self.nested(Self::expression)?;
        let kind = match operator {
            "" => ExpressionKind::Assign(left, right),
            "?" => {
                self.expect(":")?;
                ExpressionKind::Choose(left, right, self.nested(Self::expression)?)
            }
            _ => ExpressionKind::Update { operator, place: left, operand: right, gives_old: false },
        };
        node(kind, at)
    }

    /// An expression, or the elements of an array.
    pub(super) fn initialiser(&mut self) -> Result<Expression<'a>> {
        let at = self.at();
        if self.cursor.sees("{") { self.elements(None, at) } else { self.expression() }
    }

    fn elements(&mut self, ty: Option<Type<'a>>, at: Position) -> Result<Expression<'a>> {
        self.expect("{")?;
        let mut elements = Vec::new();
        while !self.cursor.sees("}") {
            elements.push(self.nested(Self::initialiser)?);
            if !self.cursor.eat(",") {
                break;
            }
        }
        self.expect("}")?;
        node(ExpressionKind::Elements(ty, elements), at)
    }

    pub(super) fn arguments(&mut self) -> Result<Vec<Expression<'a>>> {
        self.expect("(")?;
        self.until(")", |parser| parser.nested(Self::expression))
    }

    /// Operands joined by operators that bind at least as tightly as `loosest`.
    fn binary(&mut self, loosest: u8) -> Result<Expression<'a>> {
        let mut left = self.unary()?;
        while let Some(level) = precedence(self.cursor.token.text).filter(|&it| it >= loosest) {
            let at = left.at;
            let kind = match self.cursor.advance().text {
                "instanceof" => {
                    let ty = self.ty()?;
                    if self.cursor.token.kind == Kind::Name {
                        return Err(outside(self.at(), "a pattern"));
                    }
                    ExpressionKind::InstanceOf(left, ty)
                }
                operator => {
                    let right = self.nested(|parser| parser.binary(level + 1))?;
                    ExpressionKind::Binary(operator, left, right)
                }
            };
            left = node(kind, at)?;
        }
        Ok(left)
    }

    fn unary(&mut self) -> Result<Expression<'a>> {
        let token = self.cursor.token;
        match token.text {
            "++" | "--" | "+" | "-" | "!" | "~" => {
                self.cursor.advance();
                let operand = self.nested(Self::unary)?;
                if token.text.len() == 2 {
                    return stepped(token, operand, false);
                }
                node(ExpressionKind::Unary(token.text, operand), token.at)
            }
            "(" if self.starts_cast() => {
                self.cursor.advance();
                let ty = self.ty()?;
                self.expect(")")?;
                node(ExpressionKind::Cast(ty, self.nested(Self::unary)?), token.at)
            }
            _ => self.primary().and_then(|primary| self.postfix(primary)),
        }
    }

    /// `(a) - b` subtracts, and `(int) - b` casts.
    fn starts_cast(&self) -> bool {
        let Some(after) = self.after_type(1).filter(|after| after.sees(")")) else { return false };
        let Token { kind, text, .. } = after.next;
        self.cursor.next.kind == Kind::Keyword
            || matches!(kind, Kind::Name | Kind::Number | Kind::Quoted)
            || kind == Kind::Keyword && text != "instanceof"
            || matches!(text, "(" | "!" | "~")
    }

    fn postfix(&mut self, mut left: Expression<'a>) -> Result<Expression<'a>> {
        loop {
            let at = left.at;
            left = match self.cursor.token.text {
                "." => self.selection(left),
                "[" => {
                    self.cursor.advance();
                    let index = self.nested(Self::expression)?;
                    self.expect("]").and_then(|()| node(ExpressionKind::Index(left, index), at))
                }
                "++" | "--" => stepped(self.cursor.advance(), left, true),
                _ => return Ok(left),
            }?;
        }
    }

    fn selection(&mut self, left: Expression<'a>) -> Result<Expression<'a>> {
        let at = self.cursor.advance().at;
        if self.cursor.eat("this") {
            return node(ExpressionKind::This(Some(left)), at);
        }
        if let keyword @ ("new" | "super") = self.cursor.token.text {
            return Err(outside(self.at(), format!("a qualified `{keyword}`")));
        }
        let Token { text, at, .. } = self.name()?;
        if self.cursor.sees("(") {
            node(ExpressionKind::Call(Some(left), text, self.arguments()?), at)
        } else {
            node(ExpressionKind::Select(left, text), at)
        }
    }

    fn primary(&mut self) -> Result<Expression<'a>> {
        let (Token { kind, text, at }, next) = (self.cursor.token, self.cursor.next.text);
        let leaf = match (kind, text) {
            (_, "(") if next == ")" => return Err(outside(at, "a lambda")),
            (_, "(") => {
                self.cursor.advance();
                let inner = self.nested(Self::expression)?;
                return self.expect(")").map(|()| inner);
            }
            (_, "new") => return self.creation(),
            (Kind::Name, _) if next == "(" => {
                self.cursor.advance();
                return node(ExpressionKind::Call(None, text, self.arguments()?), at);
            }
            (Kind::Name, _) => ExpressionKind::Name(text),
            (Kind::Number, _) => match integer(text).filter(|_| next != ".") {
                Some(value) => ExpressionKind::Int(value),
                None => return Err(outside(at, "a number that is not an `int`")),
            },
            (Kind::Quoted, "\"\"") if next.starts_with('"') => {
                return Err(outside(at, "a text block"));
            }
            // An escape for a quote would end the literal, and let code hide in it.
            (Kind::Quoted, _)
                if text.contains("u0022") || text.to_lowercase().contains("u005c") =>
            {
                return Err(outside(at, "a Unicode escape that may end a string"));
            }
            (Kind::Quoted, _) if text.len() > 1 && text.starts_with('"') && text.ends_with('"') => {
                ExpressionKind::Text
            }
            (_, "true" | "false") => ExpressionKind::Bool(text == "true"),
            (_, "null") => ExpressionKind::Null,
            (_, "this") => ExpressionKind::This(None),
            (_, "super") => ExpressionKind::Super,
            _ => return Err(self.unexpected("an expression")),
        };
        self.cursor.advance();
        node(leaf, at)
    }

    fn creation(&mut self) -> Result<Expression<'a>> {
        let at = self.cursor.advance().at;
        let mut ty = self.ty()?;
        if ty.dimensions > 0 {
            return self.elements(Some(ty), at);
        }
        let mut lengths = Vec::new();
        while self.cursor.next.text != "]" && self.cursor.eat("[") {
            lengths.push(self.nested(Self::expression)?);
            self.expect("]")?;
        }
        if !lengths.is_empty() {
            ty.dimensions = lengths.len() + self.dimensions();
            return node(ExpressionKind::NewArray(ty, lengths), at);
        }
        let arguments = self.arguments()?;
        if self.cursor.sees("{") {
            return Err(outside(at, "an anonymous class"));
        }
        node(ExpressionKind::New(ty.path, arguments), at)
    }
}
