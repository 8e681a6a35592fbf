//! Statements, in both languages.

use super::Parser;
use super::lexer::Kind;
use crate::syntax::{Condition, Expression, Statement, StatementKind, Variable};
use alias_oracle_model::diagnostic::{Diagnostic, Result};

impl Parser<'_> {
    /// `{ ... }`.
    pub(super) fn block(&mut self) -> Result<Vec<Statement>> {
        self.cursor.expect("{")?;
        self.scope(|parser, body| {
            while !parser.cursor.eat("}") {
                if parser.cursor.token.kind == Kind::End {
                    return Err(parser.cursor.unexpected("`}`"));
                }
                parser.statement(body)?;
            }
            Ok(())
        })
    }

    fn scope(
        &mut self,
        fill: impl FnOnce(&mut Self, &mut Vec<Statement>) -> Result,
    ) -> Result<Vec<Statement>> {
        let mut body = Vec::new();
        let outer_locals = self.java.as_ref().map_or(0, |java| java.local_count());
        self.nested(|parser| fill(parser, &mut body))?;
        if let Some(java) = &mut self.java {
            java.keep_locals(outer_locals);
        }
        Ok(body)
    }

    /// The body of a branch or a loop, with or without braces.
    fn body(&mut self) -> Result<Vec<Statement>> {
        if self.cursor.sees("{") { self.block() } else { self.scope(Self::statement) }
    }

    /// Appends what one statement of the source comes to: none, one or several.
    fn statement(&mut self, out: &mut Vec<Statement>) -> Result {
        while self.cursor.next.text == ":" && self.cursor.token.kind == Kind::Name {
            let label = self.cursor.advance();
            if !self.is_cpp() {
                return Err(Diagnostic::outside(label.at, "a labelled statement"));
            }
            self.cursor.advance();
            out.push(Statement { kind: StatementKind::Label(label.text.to_owned()), at: label.at });
        }
        let at = self.at();
        let kind = match self.cursor.token.text {
            "{" => self.block().map(StatementKind::Block),
            "if" => self.branch(),
            "while" => self.while_loop(),
            "do" => self.do_loop(),
            "for" => self.for_loop(),
            "break" | "continue" | "return" | "goto" => self.jump(),
            _ => return self.simple_statement(out),
        }?;
        out.push(Statement { kind, at });
        Ok(())
    }

    /// A declaration, an expression or nothing, and then `;`.
    fn simple_statement(&mut self, out: &mut Vec<Statement>) -> Result {
        if self.cursor.eat(";") {
            return Ok(());
        }
        let (token, next) = (self.cursor.token, self.cursor.next);
        let locals = if self.is_cpp() && self.starts_declaration() {
            self.cpp_locals()?
        } else if !self.is_cpp() && token.kind == Kind::Name && next.kind == Kind::Name {
            self.java_locals()?
        } else {
            // At the top of a statement, the comma operator only puts its operands in order.
            loop {
                let at = self.at();
                out.push(Statement { kind: StatementKind::Evaluate(self.expression()?), at });
                if !self.cursor.eat(",") {
                    return self.cursor.expect(";");
                }
            }
        };
        let declare =
            |local: Variable| Statement { at: local.at, kind: StatementKind::Declare(local) };
        out.extend(locals.into_iter().map(declare));
        Ok(())
    }

    fn parenthesised_condition(&mut self) -> Result<Condition> {
        self.cursor.expect("(")?;
        // C++ allows a statement here, even an empty one.
        if self.cursor.sees(";") {
            return Err(self.cursor.unexpected("a condition"));
        }
        let condition = self.condition()?;
        self.cursor.expect(")").map(|()| condition)
    }

    fn branch(&mut self) -> Result<StatementKind> {
        self.cursor.advance();
        let condition = self.parenthesised_condition()?;
        let then = self.body()?;
        let otherwise = if self.cursor.eat("else") { self.body()? } else { Vec::new() };
        Ok(StatementKind::If { condition, then, otherwise })
    }

    fn while_loop(&mut self) -> Result<StatementKind> {
        self.cursor.advance();
        let condition = self.parenthesised_condition()?;
        Ok(StatementKind::While { condition, step: Vec::new(), body: self.body()? })
    }

    fn do_loop(&mut self) -> Result<StatementKind> {
        self.cursor.advance();
        let body = self.body()?;
        self.cursor.expect("while")?;
        let condition = self.parenthesised_condition()?;
        self.cursor.expect(";").map(|()| StatementKind::DoWhile { body, condition })
    }

    fn for_loop(&mut self) -> Result<StatementKind> {
        let at = self.cursor.advance().at;
        self.cursor.expect("(")?;
        let mut block = self.scope(|parser, block| {
            parser.simple_statement(block)?;
            let (condition, step) = parser.for_clauses()?;
            let body = parser.body()?;
            reject_redeclaration(block, &body)?;
            block.push(Statement { kind: StatementKind::While { condition, step, body }, at });
            Ok(())
        })?;
        Ok(if block.len() == 1 { block.remove(0).kind } else { StatementKind::Block(block) })
    }

    fn for_clauses(&mut self) -> Result<(Condition, Vec<Expression>)> {
        let endless = self.cursor.sees(";");
        let condition = if endless { Condition::Constant(true) } else { self.condition()? };
        self.cursor.expect(";")?;
        Ok((condition, self.list(")", Self::expression)?))
    }

    fn jump(&mut self) -> Result<StatementKind> {
        let kind = match self.cursor.token.text {
            "goto" if !self.is_cpp() => return Err(self.cursor.unexpected("a statement")),
            keyword => {
                self.cursor.advance();
                match keyword {
                    "break" => StatementKind::Break,
                    "continue" => StatementKind::Continue,
                    "goto" => StatementKind::Goto(self.cursor.name()?.text.to_owned()),
                    _ => StatementKind::Return(self.returned_value()?),
                }
            }
        };
        self.cursor.expect(";").map(|()| kind)
    }

    fn returned_value(&mut self) -> Result<Option<Expression>> {
        if !self.in_main {
            return if self.cursor.sees(";") { Ok(None) } else { self.expression().map(Some) };
        }
        let token = self.cursor.token;
        match token.kind {
            Kind::Number if token.text.bytes().all(|byte| byte.is_ascii_digit()) => {
                self.cursor.advance();
                Ok(None)
            }
            _ if token.text == ";" => {
                Err(Diagnostic::ill_typed(token.at, "`main` returns a number"))
            }
            _ => Err(self.cursor.unexpected("a decimal number as the result of `main`")),
        }
    }
}

/// The first clause of a `for` and its body are one scope, which the tree does not record.
fn reject_redeclaration(clause: &[Statement], body: &[Statement]) -> Result {
    fn locals(statements: &[Statement]) -> impl Iterator<Item = &Variable> {
        statements.iter().filter_map(|statement| match &statement.kind {
            StatementKind::Declare(local) => Some(local),
            _ => None,
        })
    }
    let names: rustc_hash::FxHashSet<_> = locals(clause).map(|local| &local.name).collect();
    locals(body)
        .find(|local| names.contains(&local.name))
        .map_or(Ok(()), |local| Err(Diagnostic::declared_twice(local.at, &local.name)))
}
