//! The top level of a C++ file: classes, globals and functions.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Parser;
use super::cursor::Cursor;
use super::declarators::Declarator;
use super::lexer::{Kind, Token};
use crate::syntax::{
    Access, Class, Definition, ExpressionKind, External, Field, Function, Language, MAIN, MARKERS,
    Method, NONDET, Type, Unit, Variable, marker_type,
};
use alias_oracle_model::diagnostic::{Diagnostic, Result};

/// Headers that programs include for `NULL`. Whatever else they declare stays unknown.
const HARMLESS_HEADERS: [&str; 6] =
    ["<cstddef>", "<stddef.h>", "<cstdlib>", "<stdlib.h>", "<cstdio>", "<stdio.h>"];

pub(super) fn parse(text: &str) -> Result<Unit> {
    let parser = Parser::new(Cursor::new(text, Language::Cpp), None);
    let mut file = File { parser, unit: Unit::default(), methods: FxHashMap::default() };
    while file.parser.cursor.token.kind != Kind::End {
        file.item()?;
    }
    Ok(file.finish())
}

struct File<'a> {
    parser: Parser<'a>,
    unit: Unit,
    /// Where each class's methods are in `unit`, for definitions outside the class.
    methods: FxHashMap<(&'a str, &'a str), (usize, usize)>,
}

impl<'a> File<'a> {
    fn item(&mut self) -> Result {
        match self.parser.cursor.token.text {
            ";" => self.parser.cursor.expect(";"),
            "typedef" | "using" => self.alias(),
            "struct" | "class" if self.starts_class() => self.class(),
            _ if self.parser.cursor.token.kind == Kind::Directive => self.include(),
            _ => {
                let is_extern = self.parser.cursor.eat("extern");
                match (self.parser.cursor.token.text, self.parser.cursor.next.text) {
                    ("bool", NONDET) => self.nondet(),
                    ("int", MAIN) => self.main(),
                    (MAIN, "(") => {
                        Err(Diagnostic::outside(self.parser.at(), "`main` without `int`"))
                    }
                    _ => self.declaration(is_extern),
                }
            }
        }
    }

    fn include(&mut self) -> Result {
        let cursor = &mut self.parser.cursor;
        let header = cursor.token.text[1..].trim_start().strip_prefix("include");
        let ends_line = cursor.next.kind == Kind::End || cursor.next.at.line > cursor.token.at.line;
        if !ends_line || !header.is_some_and(|name| HARMLESS_HEADERS.contains(&name.trim_start())) {
            return Err(cursor.unexpected("a declaration"));
        }
        cursor.advance();
        self.parser.order.has_foreign_names = true;
        Ok(())
    }

    fn nondet(&mut self) -> Result {
        let cursor = &mut self.parser.cursor;
        cursor.advance();
        let at = cursor.advance().at;
        self.parser.order.declare(NONDET, at);
        cursor.expect("(")?;
        cursor.eat("void");
        cursor.expect(")")?;
        if cursor.sees("{") {
            return Err(Diagnostic::outside(at, "a definition of `nondet`"));
        }
        cursor.expect(";")
    }

    fn main(&mut self) -> Result {
        let Parser { cursor, order, types, .. } = &mut self.parser;
        cursor.advance();
        let at = cursor.advance().at;
        order.declare(MAIN, at);
        cursor.expect("(")?;
        if cursor.eat("int") {
            order.has_foreign_names = true;
            // The tree does not have these parameters, so they must hide nothing.
            let skip_name = |cursor: &mut Cursor<'_>| {
                if cursor.token.kind != Kind::Name {
                    return Ok(());
                }
                let Token { text, at, .. } = cursor.advance();
                let is_global = order.first_declared.iter().any(|all| all.contains_key(text));
                if is_global || types.contains_key(text) {
                    return Err(Diagnostic::outside(at, format!("reusing the name `{text}`")));
                }
                Ok(())
            };
            skip_name(cursor)?;
            [",", "char", "*"].into_iter().try_for_each(|text| cursor.expect(text))?;
            let is_array = !cursor.eat("*");
            skip_name(cursor)?;
            if is_array {
                cursor.expect("[").and_then(|()| cursor.expect("]"))?;
            }
        } else {
            cursor.eat("void");
        }
        cursor.expect(")")?;
        self.parser.in_main = true;
        let body = self.parser.block()?;
        self.parser.in_main = false;
        self.unit.functions.push(Function {
            name: MAIN.to_owned(),
            body,
            at,
            ..Default::default()
        });
        Ok(())
    }

    fn alias(&mut self) -> Result {
        let parser = &mut self.parser;
        let keyword = parser.cursor.advance();
        let aliases = if keyword.text == "typedef" {
            let base = parser.specifier()?;
            parser.list(";", |parser| parser.named_declarator(&base))?
        } else if parser.cursor.next.text == "=" || parser.cursor.next.kind == Kind::End {
            let name = parser.cursor.name()?;
            parser.cursor.expect("=")?;
            let base = parser.specifier()?;
            let declarator = parser.declarator(&base)?;
            if !declarator.name.is_empty() {
                return Err(Diagnostic::ill_typed(declarator.at, "a type has no name inside it"));
            }
            parser.cursor.expect(";")?;
            vec![Declarator { name: name.text, at: name.at, ..declarator }]
        } else {
            return Err(Diagnostic::outside(keyword.at, "`using`, other than for an alias,"));
        };
        for Declarator { name, at, ty, .. } in aliases {
            let names_value = parser.order.first_declared.iter().any(|all| all.contains_key(name));
            if names_value || parser.types.insert(name, ty).is_some() {
                return Err(Diagnostic::outside(at, format!("reusing the name `{name}`")));
            }
        }
        Ok(())
    }

    /// Globals and prototypes, or the definition of a function or a method.
    fn declaration(&mut self, is_extern: bool) -> Result {
        if self.parser.cursor.next.text == "::" && self.parser.cursor.token.kind == Kind::Name {
            return Err(Diagnostic::outside(self.parser.at(), "a qualified type or a constructor"));
        }
        let base = self.parser.specifier()?;
        let mut declarator = self.parser.declarator(&base)?;
        if let Some(class) = declarator.qualifier {
            return self.method_definition(class, declarator);
        }
        let mut is_first = true;
        loop {
            match declarator.name {
                "" => return Err(self.parser.cursor.unexpected("a name")),
                MAIN => {
                    return Err(Diagnostic::ill_typed(declarator.at, "`main` must return `int`"));
                }
                name => self.parser.order.declare(name, declarator.at),
            }
            if let Type::Function(_) = declarator.ty {
                if is_first && self.parser.cursor.sees("{") {
                    let mut function = header(declarator)?;
                    function.body = self.parser.block()?;
                    self.unit.functions.push(function);
                    return Ok(());
                }
                self.unit.externals.push(External::Value(declarator.into_variable()));
            } else if is_extern && !matches!(self.parser.cursor.token.text, "=" | "{") {
                self.unit.externals.push(External::Value(declarator.into_variable()));
            } else {
                self.unit.globals.push(self.parser.initialised(declarator)?);
            }
            if !self.parser.cursor.eat(",") {
                return self.parser.cursor.expect(";");
            }
            is_first = false;
            declarator = self.parser.named_declarator(&base)?;
        }
    }

    fn method_definition(&mut self, class: Token<'a>, declarator: Declarator<'a>) -> Result {
        let (name, at) = (declarator.name, declarator.at);
        let mut function = header(declarator)?;
        function.body = self.parser.block()?;
        let class = self.parser.class_named(class)?;
        let place = self.methods.get(&(class, name)).copied();
        let method = place.map(|(class, method)| &mut self.unit.classes[class].methods[method]);
        let Some(method) = method.filter(|method| method.function.ty() == function.ty()) else {
            let message = format!("`{class}` declares no method `{name}` of this type");
            return Err(Diagnostic::ill_typed(at, message));
        };
        match method.definition {
            Definition::Here => Err(Diagnostic::declared_twice(at, name)),
            Definition::Pure => Err(Diagnostic::outside(at, "a body for a pure virtual method")),
            Definition::Elsewhere => {
                (method.function, method.definition) = (function, Definition::Here);
                Ok(())
            }
        }
    }

    /// Tells `struct X {` and `struct X;` from `struct X *p`.
    fn starts_class(&self) -> bool {
        let mut cursor = self.parser.cursor.clone();
        cursor.advance();
        matches!(cursor.next.text, "{" | ":" | ";" | "final" | "")
    }

    fn class(&mut self) -> Result {
        let Parser { cursor, types, order, .. } = &mut self.parser;
        let mut access =
            if cursor.advance().text == "class" { Access::Private } else { Access::Public };
        let Token { text: name, at, .. } = cursor.name()?;
        let ty = Type::class(name);
        if *types.entry(name).or_insert_with(|| ty.clone()) != ty {
            return Err(Diagnostic::declared_twice(at, name));
        }
        order.declare(name, at);
        if cursor.eat(";") {
            self.unit.externals.push(External::Class(name.to_owned()));
            return Ok(());
        }
        let is_final = cursor.eat("final");
        let base = if cursor.eat(":") { Some(self.base(access)?) } else { None };
        let mut class = Class { name: name.to_owned(), base, is_final, at, ..Class::default() };
        self.parser.cursor.expect("{")?;
        while !self.parser.cursor.eat("}") {
            if let Some(label) = self.access() {
                access = label;
                self.parser.cursor.expect(":")?;
            } else if !self.parser.cursor.eat(";") {
                self.members(name, &mut class, access)?;
            }
        }
        self.unit.classes.push(class);
        if self.parser.cursor.token.kind == Kind::Name {
            return Err(Diagnostic::outside(
                self.parser.at(),
                "a name between a class and its `;`",
            ));
        }
        self.parser.cursor.expect(";")
    }

    fn access(&mut self) -> Option<Access> {
        let access = match self.parser.cursor.token.text {
            "public" => Access::Public,
            "protected" => Access::Protected,
            "private" => Access::Private,
            _ => return None,
        };
        self.parser.cursor.advance();
        Some(access)
    }

    fn base(&mut self, default: Access) -> Result<String> {
        let access = self.access().unwrap_or(default);
        let cursor = &mut self.parser.cursor;
        if cursor.sees("virtual") {
            return Err(Diagnostic::outside(cursor.token.at, "virtual inheritance"));
        }
        let name = cursor.name()?;
        if cursor.sees(",") {
            return Err(Diagnostic::outside(cursor.token.at, "multiple inheritance"));
        }
        if access != Access::Public {
            return Err(Diagnostic::outside(name.at, "inheritance that is not `public`"));
        }
        self.parser.class_named(name).map(str::to_owned)
    }

    /// One declaration inside a class.
    fn members(&mut self, class_name: &'a str, class: &mut Class, access: Access) -> Result {
        let is_virtual = self.parser.cursor.eat("virtual");
        let Cursor { token, next, .. } = self.parser.cursor;
        if token.text == class_name && next.text == "(" {
            return Err(Diagnostic::outside(token.at, "a constructor"));
        }
        let base = self.parser.specifier()?;
        loop {
            let declarator = self.parser.named_declarator(&base)?;
            let (name, at) = (declarator.name, declarator.at);
            if let Type::Function(_) = declarator.ty {
                let place = (self.unit.classes.len(), class.methods.len());
                let earlier = self.methods.insert((class_name, name), place);
                if earlier.is_some_and(|(index, _)| index == place.0) {
                    return Err(Diagnostic::outside(at, format!("overloading `{name}`")));
                }
                let method = Method { is_virtual, access, ..self.method(declarator)? };
                let has_body = method.definition == Definition::Here;
                class.methods.push(method);
                if has_body {
                    return Ok(());
                }
            } else if is_virtual {
                return Err(Diagnostic::ill_typed(at, "a field cannot be `virtual`"));
            } else {
                class.fields.push(field(self.parser.initialised(declarator)?, access)?);
            }
            if !self.parser.cursor.eat(",") {
                return self.parser.cursor.expect(";");
            }
        }
    }

    fn method(&mut self, declarator: Declarator<'a>) -> Result<Method> {
        let mut method = Method { function: header(declarator)?, ..Method::default() };
        let cursor = &mut self.parser.cursor;
        method.is_override = cursor.eat("override");
        method.is_final = cursor.eat("final");
        method.is_override = method.is_override || cursor.eat("override");
        if cursor.sees("{") {
            method.function.body = self.parser.block()?;
        } else if cursor.eat("=") {
            cursor.expect("0")?;
            method.definition = Definition::Pure;
        } else {
            method.definition = Definition::Elsewhere;
        }
        Ok(method)
    }

    /// Drops each declaration that a definition, or an earlier declaration, makes needless.
    fn finish(self) -> Unit {
        let mut unit = Unit { order: self.parser.order, ..self.unit };
        if unit.externals.is_empty() {
            return unit;
        }
        let mut classes: FxHashSet<_> =
            unit.classes.iter().map(|class| class.name.clone()).collect();
        let globals = unit.globals.iter().map(|global| (global.name.clone(), global.ty.clone()));
        let functions =
            unit.functions.iter().map(|function| (function.name.clone(), function.ty()));
        let values: FxHashSet<_> = globals.chain(functions).collect();
        unit.externals.retain(|external| match external {
            External::Class(name) => classes.insert(name.clone()),
            External::Value(Variable { name, ty, .. }) => {
                let is_marker = MARKERS.contains(&name.as_str()) && *ty == marker_type();
                !is_marker && !values.contains(&(name.clone(), ty.clone()))
            }
        });
        unit
    }
}

/// A function with no body yet.
fn header(declarator: Declarator<'_>) -> Result<Function> {
    let Declarator { name, at, ty, parameters, .. } = declarator;
    let (Type::Function(signature), Some(parameters)) = (ty, parameters) else {
        return Err(Diagnostic::outside(at, "a function or member declared without parameters"));
    };
    Ok(Function {
        name: name.to_owned(),
        parameters,
        result: signature.result,
        body: Vec::new(),
        at,
    })
}

/// Any initialiser but null would need a constructor to run it.
pub(super) fn field(variable: Variable, access: Access) -> Result<Field> {
    let Variable { name, ty, initialiser, at } = variable;
    match initialiser {
        Some(value) if value.kind != ExpressionKind::Null => {
            Err(Diagnostic::outside(value.at, "a field initialiser other than null"))
        }
        _ => Ok(Field { name, ty, access, at }),
    }
}
