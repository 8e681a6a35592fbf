//! C++'s types and declarators, such as `X *p` and `X *(*f)(X *)`.

use super::Parser;
use super::lexer::{Kind, Token};
use crate::syntax::{Expression, ExpressionKind, NONDET, Position, Type, Variable};
use alias_oracle_model::diagnostic::{Diagnostic, Result};
use alias_oracle_model::limits::MAX_NESTING;

/// What a declarator declares.
pub(super) struct Declarator<'a> {
    /// The class in `X::name`.
    pub qualifier: Option<Token<'a>>,
    /// Empty in an abstract declarator.
    pub name: &'a str,
    pub at: Position,
    pub ty: Type,
    /// The parameters, if it ends by declaring a function.
    pub parameters: Option<Vec<Variable>>,
}

impl Declarator<'_> {
    pub fn into_variable(self) -> Variable {
        Variable { at: self.at, ..Variable::new(self.name, self.ty) }
    }
}

/// One step from the type before a declarator towards the type of its name.
enum Derivation {
    Pointer,
    Function(Vec<Variable>),
}

impl<'a> Parser<'a> {
    pub(super) fn starts_declaration(&self) -> bool {
        let (token, next) = (self.cursor.token, self.cursor.next);
        match token.kind {
            // No expression goes on with a name or `*`, so this is a type, even if unknown.
            Kind::Name if next.kind == Kind::Name || next.text == "*" => true,
            Kind::Name => next.text != "::" && self.types.contains_key(token.text),
            _ => matches!(token.text, "void" | "struct" | "class"),
        }
    }

    /// The type before the declarators.
    pub(super) fn specifier(&mut self) -> Result<Type> {
        if self.cursor.eat("void") {
            return Ok(Type::Void);
        }
        let is_elaborated = self.cursor.eat("struct") || self.cursor.eat("class");
        if self.cursor.token.kind != Kind::Name {
            return Err(self.cursor.unexpected("a type"));
        }
        let name = self.cursor.advance();
        match self.types.get(name.text) {
            _ if is_elaborated && matches!(self.cursor.token.text, "{" | ":" | ";") => {
                Err(Diagnostic::outside(name.at, "a class inside another declaration"))
            }
            Some(ty) => Ok(ty.clone()),
            None if is_elaborated => {
                Err(Diagnostic::outside(name.at, "a class that is first declared in a type"))
            }
            None if self.cursor.token.kind == Kind::End => Err(self.cursor.unexpected("a name")),
            None => Err(self.order.unknown(name.at, "type", name.text)),
        }
    }

    /// A declarator with a plain name.
    pub(super) fn named_declarator(&mut self, base: &Type) -> Result<Declarator<'a>> {
        let declarator = self.declarator(base)?;
        if let Some(class) = declarator.qualifier {
            return Err(Diagnostic::outside(class.at, "a qualified name here"));
        }
        if declarator.name.is_empty() {
            Err(self.cursor.unexpected("a name"))
        } else {
            Ok(declarator)
        }
    }

    pub(super) fn declarator(&mut self, base: &Type) -> Result<Declarator<'a>> {
        let (at, ty) = (self.at(), base.clone());
        let mut declarator = Declarator { qualifier: None, name: "", at, ty, parameters: None };
        for derivation in self.derivations(&mut declarator)? {
            (declarator.ty, declarator.parameters) = match derivation {
                Derivation::Pointer => (declarator.ty.pointer(), None),
                Derivation::Function(parameters) => {
                    let types = parameters.iter().map(|parameter| parameter.ty.clone()).collect();
                    (Type::function(types, declarator.ty), Some(parameters))
                }
            };
            // Aliases could otherwise double a type on each line.
            if declarator.ty.size() > MAX_NESTING {
                return Err(Diagnostic::over_limit(at, "the size of this type", MAX_NESTING));
            }
        }
        Ok(declarator)
    }

    /// Reads the name into `declarator`, and gives the steps to its type in the order they apply.
    fn derivations(&mut self, declarator: &mut Declarator<'a>) -> Result<Vec<Derivation>> {
        let mut steps = Vec::new();
        while self.cursor.eat("*") {
            steps.push(Derivation::Pointer);
        }
        if self.cursor.sees("&") || self.cursor.sees("&&") {
            return Err(Diagnostic::outside(self.at(), "a reference"));
        }
        let mut inner = Vec::new();
        if self.cursor.sees("(") && self.cursor.next.text == "*" {
            self.cursor.advance();
            inner = self.nested(|parser| parser.derivations(declarator))?;
            self.cursor.expect(")")?;
        } else if self.cursor.token.kind == Kind::Name {
            self.declared_name(declarator)?;
        }
        if self.cursor.eat("(") {
            steps.push(Derivation::Function(self.nested(Self::parameters)?));
        }
        steps.append(&mut inner);
        Ok(steps)
    }

    fn declared_name(&mut self, declarator: &mut Declarator<'a>) -> Result {
        let mut name = self.cursor.advance();
        if self.cursor.eat("::") {
            declarator.qualifier = Some(name);
            name = self.cursor.name()?;
        }
        if self.types.contains_key(name.text) || name.text == NONDET {
            return Err(Diagnostic::outside(name.at, format!("reusing the name `{}`", name.text)));
        }
        (declarator.name, declarator.at) = (name.text, name.at);
        Ok(())
    }

    /// After the `(`.
    fn parameters(&mut self) -> Result<Vec<Variable>> {
        if self.cursor.next.text == ")" {
            self.cursor.eat("void");
        }
        self.list(")", |parser| {
            if !parser.starts_declaration() {
                return Err(parser.cursor.unexpected("the type of a parameter"));
            }
            let base = parser.specifier()?;
            let parameter = parser.declarator(&base)?;
            if parser.cursor.sees("=") || parameter.qualifier.is_some() {
                return Err(Diagnostic::outside(parser.at(), "a default argument"));
            }
            Ok(parameter.into_variable())
        })
    }

    /// The variable, with its `= value`, `{value}` or `{}` if it has one.
    pub(super) fn initialised(&mut self, declarator: Declarator<'a>) -> Result<Variable> {
        let mut variable = declarator.into_variable();
        let has_equals = self.cursor.eat("=");
        let at = self.at();
        if self.cursor.eat("{") {
            if !self.cursor.sees("}") {
                variable.initialiser = Some(self.expression()?);
            } else if variable.ty.pointee().is_some() {
                let kind = ExpressionKind::Null;
                variable.initialiser = Some(Expression { kind, at });
            }
            self.cursor.expect("}")?;
        } else if has_equals {
            variable.initialiser = Some(self.expression()?);
        }
        Ok(variable)
    }

    /// One declaration of locals, with its `;`.
    pub(super) fn cpp_locals(&mut self) -> Result<Vec<Variable>> {
        let base = self.specifier()?;
        if self.cursor.sees(";") {
            return Err(self.cursor.unexpected("a name"));
        }
        self.list(";", |parser| {
            let declarator = parser.named_declarator(&base)?;
            if let Type::Function(_) = declarator.ty {
                return Err(Diagnostic::outside(declarator.at, "a function declared in a block"));
            }
            parser.initialised(declarator)
        })
    }
}
