//! Java's names. Static members become globals and functions, so the parser resolves them.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Parser;
use super::expressions::Term;
use super::lexer::Token;
use crate::syntax::{ExpressionKind, NONDET, Type, Variable};
use alias_oracle_model::diagnostic::{Cause, Diagnostic, Result};
use alias_oracle_model::limits::MAX_NESTING;

#[derive(Clone)]
pub(super) enum Member {
    Instance,
    /// With its name in the tree.
    Static(String),
}

#[derive(Default)]
pub(super) struct JavaScope<'a> {
    /// The base of each class of the program.
    pub bases: FxHashMap<&'a str, Option<&'a str>>,
    /// Each class's own members.
    pub members: FxHashMap<(&'a str, &'a str), Member>,
    /// The classes that are used as types, and not just to hold static members.
    pub mentioned: FxHashSet<&'a str>,
    /// The class being read.
    pub class: &'a str,
    locals: Vec<&'a str>,
    is_local: FxHashSet<&'a str>,
}

impl<'a> JavaScope<'a> {
    pub fn local_count(&self) -> usize {
        self.locals.len()
    }

    pub fn keep_locals(&mut self, count: usize) {
        for local in self.locals.drain(count..) {
            self.is_local.remove(local);
        }
    }

    pub fn declare_local(&mut self, name: Token<'a>) -> Result {
        self.locals.push(name.text);
        let is_new = self.is_local.insert(name.text);
        if is_new { Ok(()) } else { Err(Diagnostic::declared_twice(name.at, name.text)) }
    }

    pub fn mention_class(&mut self, name: &'a str) -> &'a str {
        self.mentioned.insert(name);
        name
    }

    fn base(&self, class: &str) -> Option<&'a str> {
        self.bases.get(class).copied().flatten()
    }

    pub fn find(&self, class: &'a str, name: &'a str) -> Option<&Member> {
        // The bound ends a cycle of bases, which the type check reports.
        let ancestors = std::iter::successors(Some(class), |class| self.base(class));
        ancestors.take(MAX_NESTING + 1).find_map(|class| self.members.get(&(class, name)))
    }
}

impl<'a> Parser<'a> {
    pub(super) fn names(&mut self) -> &mut JavaScope<'a> {
        self.java.as_mut().expect("only Java's rules ask for Java's names")
    }

    pub(super) fn java_name(&mut self) -> Result<Term> {
        let mut name = self.cursor.advance();
        let (is_call, is_qualifier) = (self.cursor.sees("("), self.cursor.sees("."));
        let names = self.names();
        let mut member = match names.is_local.contains(name.text) {
            true if !is_call => Some(Member::Instance),
            _ => names.find(names.class, name.text).cloned(),
        };
        if member.is_none() && is_qualifier && names.bases.contains_key(name.text) {
            let class = name.text;
            self.cursor.advance();
            name = self.cursor.name()?;
            member = self.names().find(class, name.text).cloned();
            member.take_if(|member| matches!(member, Member::Instance));
        }
        let kind = match member {
            Some(Member::Static(_)) if name.text == NONDET => return self.nondet(name.at),
            Some(Member::Static(global)) => ExpressionKind::Global(global),
            Some(Member::Instance) => ExpressionKind::Name(name.text.to_owned()),
            None => {
                let message = format!("unknown name `{}`", name.text);
                return Err(Diagnostic::new(Cause::UnknownName, name.at, message));
            }
        };
        Ok(Term::leaf(kind, name.at))
    }

    pub(super) fn java_super(&mut self) -> Result<Term> {
        let at = self.cursor.advance().at;
        self.cursor.expect(".")?;
        let names = self.names();
        let base = names
            .base(names.class)
            .ok_or_else(|| Diagnostic::outside(at, "a member of `Object`"))?;
        Term::own_member(base, self.cursor.name()?)
    }

    /// A reference type. `Object` is C++'s `void *`.
    pub(super) fn java_type(&mut self) -> Result<Type> {
        let pointee = match self.cursor.name()?.text {
            "Object" => Type::Void,
            class => Type::class(self.names().mention_class(class)),
        };
        Ok(pointee.pointer())
    }

    /// One declaration of locals, with its `;`.
    pub(super) fn java_locals(&mut self) -> Result<Vec<Variable>> {
        let ty = self.java_type()?;
        self.list(";", |parser| {
            let name = parser.cursor.name()?;
            parser.names().declare_local(name)?;
            let initialiser = parser.cursor.eat("=").then(|| parser.expression()).transpose()?;
            Ok(Variable { name: name.text.to_owned(), ty: ty.clone(), initialiser, at: name.at })
        })
    }
}
