//! Files, classes and their members.

use super::Parser;
use crate::java::outside;
use crate::java::tree::{
    Access, Body, Class, File, Import, Member, Method, Modifiers, Type, Variable, dotted,
};
use crate::syntax::{Kind, NONDET, Token};
use alias_oracle_model::diagnostic::{Diagnostic, Result};

impl<'a> Parser<'a> {
    pub(super) fn file(&mut self) -> Result<File<'a>> {
        let mut file = File { package: String::new(), imports: Vec::new(), classes: Vec::new() };
        if self.cursor.eat("package") {
            file.package = dotted(&self.path()?);
            self.expect(";")?;
        }
        while self.cursor.eat("import") {
            let (is_static, path) = (self.cursor.eat("static"), self.path()?);
            file.imports.push(Import { path, is_static, is_on_demand: self.cursor.eat(".*") });
            self.expect(";")?;
        }
        while self.cursor.token.kind != Kind::End {
            if !self.cursor.eat(";") {
                let modifiers = self.modifiers()?;
                file.classes.push(self.class(modifiers)?);
            }
        }
        Ok(file)
    }

    pub(super) fn modifiers(&mut self) -> Result<Modifiers> {
        let mut modifiers = Modifiers::default();
        loop {
            match self.cursor.token.text {
                "public" => modifiers.access = Access::Public,
                "protected" => modifiers.access = Access::Protected,
                "private" => modifiers.access = Access::Private,
                "static" => modifiers.is_static = true,
                "abstract" => modifiers.is_abstract = true,
                "final" => modifiers.is_final = true,
                "native" => modifiers.is_native = true,
                // With one thread and no serialisation, these change nothing.
                "default" | "volatile" | "transient" | "synchronized" | "strictfp" => {}
                "@" => {
                    self.cursor.advance();
                    modifiers.is_override |= dotted(&self.path()?) == "Override";
                    if self.cursor.sees("(") {
                        self.skip_group("(", ")")?;
                    }
                    continue;
                }
                _ => return Ok(modifiers),
            }
            self.cursor.advance();
        }
    }

    /// Passes over a pair of brackets, and gives the names inside that follow no `.`.
    fn skip_group(&mut self, open: &str, close: &str) -> Result<Vec<Token<'a>>> {
        self.expect(open)?;
        let (mut names, mut depth, mut is_selected) = (Vec::new(), 1_usize, false);
        while depth > 0 {
            if let Kind::End | Kind::Invalid(_) = self.cursor.token.kind {
                return Err(self.unexpected(&format!("`{close}`")));
            }
            let token = self.cursor.advance();
            depth = depth + usize::from(token.text == open) - usize::from(token.text == close);
            names.extend((token.kind == Kind::Name && !is_selected).then_some(token));
            is_selected = token.text == ".";
        }
        Ok(names)
    }

    fn class(&mut self, modifiers: Modifiers) -> Result<Class<'a>> {
        if self.cursor.sees("record") && self.cursor.next.kind == Kind::Name {
            return Err(outside(self.at(), "a record"));
        }
        let is_interface = self.cursor.eat("interface");
        if !is_interface {
            self.expect("class")?;
        }
        let name = self.name()?;
        let base =
            (!is_interface && self.cursor.eat("extends")).then(|| self.path()).transpose()?;
        let has_interfaces = self.cursor.eat(if is_interface { "extends" } else { "implements" });
        let interfaces = if has_interfaces { self.several(Self::path)? } else { Vec::new() };
        let mut members = Vec::new();
        self.expect("{")?;
        while !self.cursor.eat("}") {
            if !self.cursor.eat(";") {
                self.member(name.text, &mut members)?;
            }
        }
        Ok(Class { name, modifiers, is_interface, base, interfaces, members })
    }

    fn member(&mut self, class: &str, members: &mut Vec<Member<'a>>) -> Result {
        let modifiers = self.modifiers()?;
        let member = match (self.cursor.token.text, self.cursor.next.text) {
            ("{", _) => Member::Initialiser(modifiers, self.block()?),
            ("class" | "interface" | "record", _) => {
                Member::Class(self.nested(|parser| parser.class(modifiers))?)
            }
            (name, "(") if name == class => Member::Method(self.method(modifiers, None)?),
            _ => {
                let ty = self.ty()?;
                if self.cursor.next.text != "(" {
                    let fields = self.variables(&ty)?.into_iter();
                    members.extend(fields.map(|field| Member::Field(modifiers, field)));
                    return self.expect(";");
                }
                Member::Method(self.method(modifiers, Some(ty))?)
            }
        };
        members.push(member);
        Ok(())
    }

    /// `a, b[] = value`, after their type.
    pub(super) fn variables(&mut self, ty: &Type<'a>) -> Result<Vec<Variable<'a>>> {
        self.several(|parser| {
            let mut variable = parser.declarator(ty.clone())?;
            variable.value = parser.cursor.eat("=").then(|| parser.initialiser()).transpose()?;
            Ok(variable)
        })
    }

    fn declarator(&mut self, mut ty: Type<'a>) -> Result<Variable<'a>> {
        let name = self.name()?;
        ty.dimensions += self.dimensions();
        Ok(Variable { ty, name, value: None })
    }

    fn method(&mut self, modifiers: Modifiers, result: Option<Type<'a>>) -> Result<Method<'a>> {
        let name = self.name()?;
        self.expect("(")?;
        let parameter = if name.text == "main" { Self::parameter_of_main } else { Self::parameter };
        let parameters = self.until(")", parameter)?;
        // Nothing is thrown that could be caught.
        if self.cursor.eat("throws") {
            self.several(Self::path)?;
        }
        let opens = self.at();
        let body = if self.cursor.eat(";") {
            Body::Absent
        } else if name.text == NONDET {
            let gives_truth = result
                .as_ref()
                .is_some_and(|ty| ty.path[0].text == "boolean" && ty.dimensions == 0);
            if !(modifiers.is_static && gives_truth && parameters.is_empty()) {
                return Err(outside(name.at, "a `nondet` that is not `static boolean nondet()`"));
            }
            Body::Unread(self.skip_group("{", "}")?)
        } else {
            Body::Code(self.block()?)
        };
        if matches!(body, Body::Absent) && result.is_none() {
            return Err(Diagnostic::ill_typed(name.at, "a constructor needs a body"));
        }
        Ok(Method { modifiers, result, name, parameters, body, opens })
    }

    fn parameter(&mut self) -> Result<Variable<'a>> {
        self.modifiers()?;
        let ty = self.ty()?;
        if self.cursor.sees("...") {
            return Err(outside(self.at(), "a variable number of arguments"));
        }
        self.declarator(ty)
    }

    fn parameter_of_main(&mut self) -> Result<Variable<'a>> {
        self.modifiers()?;
        let mut ty = self.ty()?;
        ty.dimensions += usize::from(self.cursor.eat("..."));
        self.declarator(ty)
    }
}
