//! Expressions and conditions, in both languages.

use super::Parser;
use super::lexer::{Kind, Token};
use crate::syntax::{Condition, Expression, ExpressionKind, NONDET, Position, Type};
use alias_oracle_model::diagnostic::{Cause, Diagnostic, Result};
use alias_oracle_model::limits::MAX_NESTING;

/// An expression or a condition: after `(` the parser cannot yet tell which.
pub(super) struct Term {
    form: Form,
    /// The height of its tree. `a->f->f` grows it with no recursion in the parser.
    height: usize,
}

enum Form {
    Expression(Expression),
    Condition(Condition, Position),
}

impl Term {
    pub(super) fn leaf(kind: ExpressionKind, at: Position) -> Self {
        Self { form: Form::Expression(Expression { kind, at }), height: 1 }
    }

    pub(super) fn truth(condition: Condition, at: Position) -> Self {
        Self { form: Form::Condition(condition, at), height: 1 }
    }

    /// `Base::name` with no object, or `super.name`.
    pub(super) fn own_member(qualifier: &str, name: Token<'_>) -> Result<Self> {
        let this = Self::leaf(ExpressionKind::This, name.at);
        this.wrap(0, Expression::dereference)?.member(Some(qualifier), name)
    }

    fn above(operand_height: usize, form: Form) -> Result<Self> {
        let term = Self { form, height: operand_height + 1 };
        if term.height > MAX_NESTING {
            return Err(Diagnostic::over_limit(term.at(), "the nesting", MAX_NESTING));
        }
        Ok(term)
    }

    fn at(&self) -> Position {
        match self.form {
            Form::Expression(Expression { at, .. }) | Form::Condition(_, at) => at,
        }
    }

    fn into_expression(self) -> Result<Expression> {
        match self.form {
            Form::Expression(expression) => Ok(expression),
            Form::Condition(_, at) => {
                Err(Diagnostic::outside(at, "a truth value outside a condition"))
            }
        }
    }

    /// Makes it an operand, beside others of the given height.
    fn wrap(self, others: usize, build: impl FnOnce(Expression) -> Expression) -> Result<Self> {
        let height = self.height.max(others);
        Self::above(height, Form::Expression(build(self.into_expression()?)))
    }

    fn member(self, qualifier: Option<&str>, name: Token<'_>) -> Result<Self> {
        self.wrap(0, |object| {
            let (object, qualifier) = (Box::new(object), qualifier.map(Box::from));
            let kind = ExpressionKind::Member { object, qualifier, name: name.text.to_owned() };
            Expression { kind, at: name.at }
        })
    }
}

/// How tightly a binary operator binds.
fn precedence(operator: &str) -> Option<u8> {
    match operator {
        "=" => Some(0),
        "||" => Some(1),
        "&&" => Some(2),
        "==" | "!=" => Some(3),
        _ => None,
    }
}

impl<'a> Parser<'a> {
    pub(super) fn expression(&mut self) -> Result<Expression> {
        self.term(0)?.into_expression()
    }

    pub(super) fn condition(&mut self) -> Result<Condition> {
        let term = self.term(0)?;
        self.as_condition(term)
    }

    fn as_condition(&self, term: Term) -> Result<Condition> {
        match term.form {
            Form::Condition(condition, _) => Ok(condition),
            Form::Expression(pointer) if self.is_cpp() => Ok(Condition::NonNull(Box::new(pointer))),
            Form::Expression(Expression { at, .. }) => Err(Diagnostic::ill_typed(
                at,
                "a reference is not a condition; compare it with `null`",
            )),
        }
    }

    /// Operands joined by operators that bind at least as tightly as `loosest`.
    fn term(&mut self, loosest: u8) -> Result<Term> {
        let mut left = self.unary()?;
        while let Some(level) = precedence(self.cursor.token.text).filter(|&level| level >= loosest)
        {
            let operator = self.cursor.advance().text;
            let right_level = if operator == "=" { level } else { level + 1 };
            let right = self.nested(|parser| parser.term(right_level))?;
            left = self.binary(left, operator, right)?;
        }
        Ok(left)
    }

    fn binary(&self, left: Term, operator: &str, right: Term) -> Result<Term> {
        let (at, height) = (left.at(), left.height.max(right.height));
        let condition = if let "&&" | "||" = operator {
            let join = if operator == "&&" { Condition::And } else { Condition::Or };
            join(self.as_condition(left)?.into(), self.as_condition(right)?.into())
        } else {
            let (left, right) = (left.into_expression()?, right.into_expression()?);
            match operator {
                "=" => return Term::above(height, Form::Expression(left.assign(right))),
                "==" => Condition::Equal(left.into(), right.into()),
                _ => Condition::Not(Condition::Equal(left.into(), right.into()).into()),
            }
        };
        Term::above(height, Form::Condition(condition, at))
    }

    fn unary(&mut self) -> Result<Term> {
        let Token { text, at, .. } = self.cursor.token;
        match text {
            "new" if self.is_cpp() => return self.allocation(),
            "*" | "&" if self.is_cpp() => {}
            "!" => {}
            _ => return self.primary().and_then(|term| self.postfix(term)),
        }
        self.cursor.advance();
        if text == "&" && self.cursor.token.kind == Kind::Name && self.cursor.next.text == "::" {
            return Err(Diagnostic::outside(at, "a pointer to a member"));
        }
        let operand = self.nested(Self::unary)?;
        self.prefix(text, at, operand)
    }

    fn prefix(&self, operator: &str, at: Position, operand: Term) -> Result<Term> {
        match operator {
            "*" => operand.wrap(0, |operand| Expression { at, ..operand.dereference() }),
            "&" => operand.wrap(0, |operand| Expression { at, ..operand.address() }),
            _ => {
                let height = operand.height;
                let negation = Condition::Not(self.as_condition(operand)?.into());
                Term::above(height, Form::Condition(negation, at))
            }
        }
    }

    fn postfix(&mut self, mut term: Term) -> Result<Term> {
        loop {
            term = match self.cursor.token.text {
                "(" => self.call(term),
                "." => self.selection(term, !self.is_cpp()),
                "->" if self.is_cpp() => self.selection(term, true),
                _ => return Ok(term),
            }?;
        }
    }

    fn call(&mut self, callee: Term) -> Result<Term> {
        self.cursor.advance();
        let mut height = 0;
        let arguments = self.list(")", |parser| {
            let argument = parser.nested(|parser| parser.term(0))?;
            height = height.max(argument.height);
            argument.into_expression()
        })?;
        callee.wrap(height, |callee| callee.call(arguments))
    }

    fn selection(&mut self, term: Term, through_pointer: bool) -> Result<Term> {
        self.cursor.advance();
        let object = if through_pointer { term.wrap(0, Expression::dereference)? } else { term };
        let name = self.cursor.name()?;
        if self.is_cpp() && self.cursor.eat("::") {
            let member = self.cursor.name()?;
            object.member(Some(self.class_named(name)?), member)
        } else {
            object.member(None, name)
        }
    }

    fn primary(&mut self) -> Result<Term> {
        if !self.cursor.eat("(") {
            return self.atom();
        }
        let term = self.nested(|parser| parser.term(0))?;
        self.cursor.expect(")").map(|()| term)
    }

    fn atom(&mut self) -> Result<Term> {
        let Token { kind, text, at } = self.cursor.token;
        let term = match (self.is_cpp(), text) {
            (true, _) if kind == Kind::Name => return self.cpp_name(),
            (false, _) if kind == Kind::Name => return self.java_name(),
            (false, "super") => return self.java_super(),
            (false, "new") => return self.allocation(),
            (true, "::") => {
                self.cursor.advance();
                let name = self.value_name()?;
                return Ok(Term::leaf(ExpressionKind::Global(name.text.to_owned()), name.at));
            }
            (true, "nullptr" | "NULL" | "0") | (false, "null") => {
                Term::leaf(ExpressionKind::Null, at)
            }
            (_, "this") => Term::leaf(ExpressionKind::This, at),
            (_, "true" | "false") => Term::truth(Condition::Constant(text == "true"), at),
            (_, ";" | ")") => return Err(self.cursor.mismatch(Cause::Syntax, "an expression")),
            _ => return Err(self.cursor.unexpected("an expression")),
        };
        self.cursor.advance();
        Ok(term)
    }

    fn cpp_name(&mut self) -> Result<Term> {
        if self.cursor.next.text == "::" {
            let qualifier = self.cursor.advance();
            self.cursor.advance();
            let member = self.cursor.name()?;
            return Term::own_member(self.class_named(qualifier)?, member);
        }
        let name = self.value_name()?;
        if name.text != NONDET {
            return Ok(Term::leaf(ExpressionKind::Name(name.text.to_owned()), name.at));
        }
        if self.order.first_declared.is_none() || !self.order.is_declared(NONDET, name.at) {
            let message = "`nondet` is not declared; put `bool nondet();` before this";
            return Err(Diagnostic::new(Cause::UnknownName, name.at, message));
        }
        self.nondet(name.at)
    }

    /// The `()` after `nondet`.
    pub(super) fn nondet(&mut self, at: Position) -> Result<Term> {
        self.cursor.expect("(")?;
        self.cursor.expect(")").map(|()| Term::truth(Condition::Nondet, at))
    }

    fn value_name(&mut self) -> Result<Token<'a>> {
        let name = self.cursor.name()?;
        if self.types.contains_key(name.text) {
            return Err(Diagnostic::outside(name.at, "a cast, or another type in an expression,"));
        }
        Ok(name)
    }

    /// The class that a C++ name or alias stands for.
    pub(super) fn class_named(&self, name: Token<'_>) -> Result<&str> {
        match self.types.get(name.text) {
            Some(Type::Class(class)) => Ok(class),
            Some(_) => Err(Diagnostic::outside(name.at, "a type other than a class here")),
            None => Err(self.order.unknown(name.at, "class", name.text)),
        }
    }

    fn allocation(&mut self) -> Result<Term> {
        let at = self.cursor.advance().at;
        let name = self.cursor.name()?;
        let class = match &mut self.java {
            Some(java) => java.mention_class(name.text),
            None => self.class_named(name)?,
        };
        let term = Term::leaf(ExpressionKind::New(class.to_owned()), at);
        let close = match self.cursor.token.text {
            "(" => ")",
            "{" if self.is_cpp() => "}",
            // These would go on with the type.
            "*" | "&" | "&&" => return Err(Diagnostic::outside(at, "allocating a pointer")),
            _ if self.is_cpp() => return Ok(term),
            _ => return Err(self.cursor.unexpected("`(`")),
        };
        self.cursor.advance();
        if self.cursor.token.kind != Kind::End && !self.cursor.sees(close) {
            return Err(Diagnostic::outside(self.at(), "an argument of `new`"));
        }
        self.cursor.expect(close).map(|()| term)
    }
}
