//! Statements.

use super::Parser;
use crate::java::outside;
use crate::java::tree::{Expression, ExpressionKind, Statement, StatementKind};
use crate::syntax::Kind;
use alias_oracle_model::diagnostic::{Diagnostic, Result};

impl<'a> Parser<'a> {
    pub(super) fn block(&mut self) -> Result<Vec<Statement<'a>>> {
        self.expect("{")?;
        let mut block = Vec::new();
        while !self.cursor.eat("}") {
            block.push(self.nested(Self::statement)?);
        }
        Ok(block)
    }

    /// The body of a branch or a loop, with or without braces.
    fn body(&mut self) -> Result<Vec<Statement<'a>>> {
        if self.cursor.sees("{") { self.block() } else { Ok(vec![self.nested(Self::statement)?]) }
    }

    fn statement(&mut self) -> Result<Statement<'a>> {
        let at = self.at();
        let kind = match self.cursor.token.text {
            "{" => self.block().map(StatementKind::Block),
            "if" => self.branch(),
            "while" | "do" => self.while_loop(),
            "for" => self.for_loop(),
            _ => self.simple().and_then(|kind| self.expect(";").map(|()| kind)),
        }?;
        Ok(Statement { kind, at })
    }

    /// A statement that a `;` ends, without it.
    fn simple(&mut self) -> Result<StatementKind<'a>> {
        let (token, next) = (self.cursor.token, self.cursor.next);
        Ok(match (token.text, next.text) {
            (";", _) => StatementKind::Block(Vec::new()),
            (_, ":") if token.kind == Kind::Name => return Err(outside(token.at, "a label")),
            ("break" | "continue", _) => {
                self.cursor.advance();
                if token.text == "break" { StatementKind::Break } else { StatementKind::Continue }
            }
            ("return", _) => {
                self.cursor.advance();
                StatementKind::Return((next.text != ";").then(|| self.expression()).transpose()?)
            }
            ("this" | "super", "(") => {
                self.cursor.advance();
                let arguments = self.arguments()?;
                StatementKind::Construct { is_super: token.text == "super", arguments }
            }
            _ if self.starts_declaration() => self.locals()?,
            _ => self.effect()?.kind,
        })
    }

    /// `a < b` is no statement, so `<` after a name starts the arguments of a type.
    fn starts_declaration(&self) -> bool {
        let declares =
            |after: crate::syntax::Cursor<'_>| after.token.kind == Kind::Name || after.sees("<");
        self.cursor.sees("final")
            || self.cursor.sees("@")
            || self.after_type(0).is_some_and(declares)
    }

    fn locals(&mut self) -> Result<StatementKind<'a>> {
        self.modifiers()?;
        let ty = self.ty()?;
        self.variables(&ty).map(StatementKind::Declare)
    }

    fn effect(&mut self) -> Result<Statement<'a>> {
        use ExpressionKind::{Assign, Call, New, Update};
        let (at, expression) = (self.at(), self.expression()?);
        match *expression.kind {
            Assign(..) | Update { .. } | Call(..) | New(..) => {
                Ok(Statement { kind: StatementKind::Evaluate(expression), at })
            }
            _ if self.cursor.sees(";") => Err(Diagnostic::ill_typed(at, "this is not a statement")),
            _ => Err(self.unexpected("`;`")),
        }
    }

    fn condition(&mut self) -> Result<Expression<'a>> {
        self.expect("(")?;
        let condition = self.expression()?;
        self.expect(")").map(|()| condition)
    }

    fn branch(&mut self) -> Result<StatementKind<'a>> {
        self.cursor.advance();
        let (condition, then) = (self.condition()?, self.body()?);
        let otherwise = if self.cursor.eat("else") { self.body()? } else { Vec::new() };
        Ok(StatementKind::If(condition, then, otherwise))
    }

    fn while_loop(&mut self) -> Result<StatementKind<'a>> {
        let tests_first = self.cursor.advance().text == "while";
        let (condition, body) = if tests_first {
            (self.condition()?, self.body()?)
        } else {
            let body = self.body()?;
            self.expect("while")?;
            let condition = self.condition()?;
            self.expect(";")?;
            (condition, body)
        };
        let (start, step) = (Vec::new(), Vec::new());
        Ok(StatementKind::Loop { start, condition: Some(condition), tests_first, step, body })
    }

    fn for_loop(&mut self) -> Result<StatementKind<'a>> {
        self.cursor.advance();
        self.expect("(")?;
        let start = if self.starts_declaration() {
            let (at, mut kind) = (self.at(), self.locals()?);
            if let StatementKind::Declare(variables) = &mut kind
                && matches!(&variables[..], [only] if only.value.is_none())
                && self.cursor.eat(":")
            {
                let mut variable = variables.remove(0);
                variable.value = Some(self.expression()?);
                self.expect(")")?;
                return Ok(StatementKind::ForEach(variable, self.body()?));
            }
            self.expect(";")?;
            vec![Statement { kind, at }]
        } else {
            self.until(";", Self::effect)?
        };
        let condition = (!self.cursor.sees(";")).then(|| self.expression()).transpose()?;
        self.expect(";")?;
        let step = self.until(")", Self::effect)?;
        Ok(StatementKind::Loop { start, condition, tests_first: true, step, body: self.body()? })
    }
}
