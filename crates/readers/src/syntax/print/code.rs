//! Statements, conditions and expressions, in both languages.

use super::java_flow::{completes, constant};
use super::{Printer, not_java};
use crate::syntax::{
    Condition, Expression, ExpressionKind, NONDET, Statement, StatementKind, Variable,
};
use alias_oracle_model::diagnostic::Result;

/// How tightly an expression binds, loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Binding {
    Assignment,
    Or,
    And,
    Equality,
    Prefix,
    Postfix,
}

impl<'a> Printer<'a> {
    /// From `{` to `}`.
    fn block(&mut self, block: &'a [Statement]) -> Result {
        self.put("{\n");
        self.statements(block)?;
        self.start_line();
        self.put("}");
        Ok(())
    }

    /// The inside of a block, one step further in.
    pub(super) fn statements(&mut self, block: &'a [Statement]) -> Result {
        let mut declared = Vec::new();
        self.indent += 1;
        for statement in block {
            if self.is_cpp() {
                self.statement(statement)?;
                continue;
            }
            // javac rejects the body of `while (false)`, and whatever follows a jump.
            match &statement.kind {
                StatementKind::While { condition, .. } if constant(condition) == Some(false) => {}
                _ => self.statement(statement)?,
            }
            if let StatementKind::Declare(local) = &statement.kind {
                declared.push(&*local.name);
            }
            if !completes(std::slice::from_ref(statement)) {
                break;
            }
        }
        self.indent -= 1;
        for local in declared {
            self.locals.remove(local);
        }
        Ok(())
    }

    fn statement(&mut self, statement: &'a Statement) -> Result {
        self.start_line();
        match &statement.kind {
            StatementKind::Declare(local) => self.local(local)?,
            StatementKind::Evaluate(expression) => {
                self.effect(expression).map(|()| self.put(";"))?
            }
            StatementKind::Block(block) => self.block(block)?,
            StatementKind::If { condition, then, otherwise } => {
                self.branch(condition, then, otherwise)?
            }
            StatementKind::While { condition, step, body } => {
                self.put(if step.is_empty() { "while (" } else { "for (; " });
                self.condition(condition, Binding::Or)?;
                for (index, expression) in step.iter().enumerate() {
                    self.put(if index == 0 { "; " } else { ", " });
                    self.effect(expression)?;
                }
                self.put(") ");
                self.block(body)?;
            }
            StatementKind::DoWhile { body, condition } => {
                self.put("do ");
                self.block(body)?;
                self.put(" while (");
                self.condition(condition, Binding::Or)?;
                self.put(");");
            }
            StatementKind::Break => self.put("break;"),
            StatementKind::Continue => self.put("continue;"),
            StatementKind::Return(None) => {
                self.put(if self.in_cpp_main { "return 0;" } else { "return;" })
            }
            StatementKind::Return(Some(value)) => {
                self.put("return ");
                self.expression(value, Binding::Assignment)?;
                self.put(";");
            }
            _ if !self.is_cpp() => return not_java(statement.at, "`goto`"),
            StatementKind::Goto(label) => self.put(&format!("goto {label};")),
            StatementKind::Label(label) => self.put(&format!("{label}:;")),
        }
        self.put("\n");
        Ok(())
    }

    fn local(&mut self, local: &'a Variable) -> Result {
        if self.is_cpp() {
            return self.cpp_variable(local);
        }
        self.declare_java_local(local)?;
        self.java_variable(local, " = null")
    }

    /// `= value;` or just `;`.
    pub(super) fn initialiser(&mut self, variable: &'a Variable, default: &str) -> Result {
        match &variable.initialiser {
            Some(value) => {
                self.put(" = ");
                self.expression(value, Binding::Assignment)?;
            }
            None => self.put(default),
        }
        self.put(";");
        Ok(())
    }

    fn effect(&mut self, expression: &'a Expression) -> Result {
        use ExpressionKind::{Assign, Call, New};
        if !self.is_cpp() && !matches!(expression.kind, Assign(..) | Call(..) | New(_)) {
            return not_java(expression.at, "a statement that only reads");
        }
        self.expression(expression, Binding::Assignment)
    }

    fn branch(
        &mut self,
        condition: &'a Condition,
        then: &'a [Statement],
        otherwise: &'a [Statement],
    ) -> Result {
        self.put("if (");
        self.condition(condition, Binding::Or)?;
        self.put(") ");
        self.block(then)?;
        if !otherwise.is_empty() {
            self.put(" else ");
        }
        match otherwise {
            [] => Ok(()),
            [Statement { kind: StatementKind::If { condition, then, otherwise }, .. }] => {
                self.branch(condition, then, otherwise)
            }
            _ => self.block(otherwise),
        }
    }

    fn parenthesised(
        &mut self,
        is_needed: bool,
        print: impl FnOnce(&mut Self) -> Result,
    ) -> Result {
        self.put(if is_needed { "(" } else { "" });
        print(self)?;
        self.put(if is_needed { ")" } else { "" });
        Ok(())
    }

    fn condition(&mut self, condition: &'a Condition, context: Binding) -> Result {
        let (operand, is_negated) = match condition {
            Condition::Not(operand) => (&**operand, true),
            _ => (condition, false),
        };
        match operand {
            Condition::Equal(left, right) => {
                return self.comparison(left, Some(right), !is_negated, context);
            }
            Condition::NonNull(pointer) if !self.is_cpp() => {
                return self.comparison(pointer, None, is_negated, context);
            }
            _ => {}
        }
        let (left, right, operator, binding, tighter) = match condition {
            Condition::And(left, right) => (left, right, " && ", Binding::And, Binding::Equality),
            Condition::Or(left, right) => (left, right, " || ", Binding::Or, Binding::And),
            Condition::NonNull(pointer) => return self.expression(pointer, Binding::Prefix),
            Condition::Constant(truth) => {
                self.put(if *truth { "true" } else { "false" });
                return Ok(());
            }
            Condition::Nondet => {
                self.global(NONDET, false);
                self.put("()");
                return Ok(());
            }
            Condition::Not(_) | Condition::Equal(..) => {
                self.put("!");
                return self.condition(operand, Binding::Prefix);
            }
        };
        self.parenthesised(binding < context, |printer| {
            printer.condition(left, binding)?;
            printer.put(operator);
            printer.condition(right, tighter)
        })
    }

    /// With no `right`, against Java's `null`.
    fn comparison(
        &mut self,
        left: &'a Expression,
        right: Option<&'a Expression>,
        is_equal: bool,
        context: Binding,
    ) -> Result {
        self.parenthesised(Binding::Equality < context, |printer| {
            printer.expression(left, Binding::Prefix)?;
            printer.put(if is_equal { " == " } else { " != " });
            printer.put(if right.is_none() { "null" } else { "" });
            right.map_or(Ok(()), |right| printer.expression(right, Binding::Prefix))
        })
    }

    fn expression(&mut self, expression: &'a Expression, context: Binding) -> Result {
        let binding = match expression.kind {
            ExpressionKind::Assign(..) => Binding::Assignment,
            ExpressionKind::Dereference(_) | ExpressionKind::Address(_) => Binding::Prefix,
            ExpressionKind::New(_) if self.is_cpp() => Binding::Prefix,
            _ => Binding::Postfix,
        };
        self.parenthesised(binding < context, |printer| printer.bare_expression(expression))
    }

    fn bare_expression(&mut self, expression: &'a Expression) -> Result {
        match &expression.kind {
            ExpressionKind::Null => self.put(if self.is_cpp() { "nullptr" } else { "null" }),
            ExpressionKind::This => self.put("this"),
            ExpressionKind::Name(name) if self.is_java_local_or_member(name) => self.put(name),
            ExpressionKind::Name(name) => self.global(name, false),
            ExpressionKind::Global(name) => self.global(name, true),
            ExpressionKind::New(class) => self.put(&format!("new {class}()")),
            ExpressionKind::Dereference(_) | ExpressionKind::Address(_) if !self.is_cpp() => {
                return not_java(expression.at, "`*` or `&`");
            }
            ExpressionKind::Dereference(pointer) => {
                self.put("*");
                self.expression(pointer, Binding::Prefix)?;
            }
            ExpressionKind::Address(place) => {
                self.put("&");
                self.expression(place, Binding::Prefix)?;
            }
            ExpressionKind::Member { object, qualifier, name } => {
                self.selection(object, qualifier.as_deref())?;
                self.put(name);
            }
            ExpressionKind::Call(callee, arguments) => {
                self.expression(callee, Binding::Postfix)?;
                self.put("(");
                for (index, argument) in arguments.iter().enumerate() {
                    self.put(if index == 0 { "" } else { ", " });
                    self.expression(argument, Binding::Assignment)?;
                }
                self.put(")");
            }
            ExpressionKind::Assign(left, right) => {
                self.expression(left, Binding::Prefix)?;
                self.put(" = ");
                self.expression(right, Binding::Assignment)?;
            }
        }
        Ok(())
    }

    /// What comes before the name of a member.
    fn selection(&mut self, object: &'a Expression, qualifier: Option<&str>) -> Result {
        let pointer = match &object.kind {
            ExpressionKind::Dereference(pointer) => Some(&**pointer),
            _ => None,
        };
        if let (Some(qualifier), false) = (qualifier, self.is_cpp()) {
            let is_base = self.class.and_then(|class| class.base.as_deref()) == Some(qualifier);
            if !is_base || pointer.is_none_or(|pointer| pointer.kind != ExpressionKind::This) {
                return not_java(object.at, "a qualified member, except through `super`");
            }
            self.put("super.");
            return Ok(());
        }
        self.expression(pointer.unwrap_or(object), Binding::Postfix)?;
        self.put(if pointer.is_some() && self.is_cpp() { "->" } else { "." });
        self.text.extend(qualifier.into_iter().flat_map(|qualifier| [qualifier, "::"]));
        Ok(())
    }

    /// A name that is a global or a function, or that C++ will look up by itself.
    fn global(&mut self, name: &'a str, is_qualified: bool) {
        self.mention(name);
        if self.is_cpp() {
            self.put(if is_qualified { "::" } else { "" });
        } else if !self.in_java_function || name == "args" || self.is_java_local_or_member(name) {
            self.text.extend([&self.holder, "."]);
        }
        self.put(name);
    }
}
