//! The classes of a Java file, and one more for the globals and functions.

use rustc_hash::FxHashSet;

use super::java_flow::completes;
use super::{Printer, not_java};
use crate::syntax::{
    Class, Definition, Function, MAIN, MARKERS, Method, NONDET, Position, Statement, StatementKind,
    Type, Unit, Variable,
};
use alias_oracle_model::diagnostic::Result;

/// Java's name for a type, if it is a reference.
pub(super) fn reference_type(ty: &Type) -> Option<&str> {
    match ty.pointee()? {
        Type::Class(name) => Some(name),
        Type::Void => Some("Object"),
        Type::Pointer(_) | Type::Function(_) => None,
    }
}

fn typed(ty: &Type, name: &str, at: Position) -> Result<String> {
    match reference_type(ty) {
        Some(ty) => Ok(format!("{ty} {name}")),
        None => not_java(at, "a named object, a function pointer or a pointer to a pointer"),
    }
}

/// Whether a local takes the usual name of `main`'s parameter.
fn uses_args(block: &[Statement]) -> bool {
    block.iter().any(|statement| match &statement.kind {
        StatementKind::Declare(local) => local.name == "args",
        _ => statement.blocks().any(|block| uses_args(block)),
    })
}

impl<'a> Printer<'a> {
    pub(super) fn java_file(mut self, unit: &'a Unit) -> Result<String> {
        if !unit.externals.is_empty() {
            return not_java(Position::default(), "a declaration with no definition");
        }
        self.holder = "Main".to_owned();
        while self.classes.contains_key(&*self.holder) {
            self.holder.push('_');
        }
        unit.classes.iter().try_for_each(|class| self.java_class(class))?;
        self.class = None;
        self.blank_line();
        self.line(&format!("class {} {{", self.holder));
        self.indent += 1;
        for global in &unit.globals {
            self.start_line();
            self.put("static ");
            self.java_variable(global, "")?;
            self.put("\n");
        }
        self.in_java_function = true;
        for function in &unit.functions {
            self.blank_line();
            let modifiers = if function.name == MAIN { "public static " } else { "static " };
            self.java_function(modifiers, function, false)?;
        }
        if self.used_early.contains(NONDET) {
            self.blank_line();
            self.line("static boolean nondet() { return Math.random() < 0.5; }");
        }
        for marker in MARKERS {
            let is_defined = unit.functions.iter().any(|function| function.name == marker);
            if self.used_early.contains(marker) && !is_defined {
                self.line(&format!("static void {marker}(Object p, Object q) {{}}"));
            }
        }
        Ok(self.text + "}\n")
    }

    fn java_class(&mut self, class: &'a Class) -> Result {
        self.class = Some(class);
        let mut seen = FxHashSet::default();
        let methods = self.ancestors(class).flat_map(|class| &class.methods);
        let has_pure_method = methods
            .filter(|method| seen.insert(&method.function.name))
            .any(|method| method.definition == Definition::Pure);
        self.blank_line();
        if class.is_abstract || has_pure_method {
            self.put("abstract ");
        } else if class.is_final {
            self.put("final ");
        }
        self.text.extend(["class ", &class.name]);
        self.text.extend(class.base.iter().flat_map(|base| [" extends ", base]));
        self.put(" {\n");
        self.indent += 1;
        for field in &class.fields {
            self.line(&(typed(&field.ty, &field.name, field.at)? + ";"));
        }
        class.methods.iter().try_for_each(|method| self.java_method(class, method))?;
        self.indent -= 1;
        self.line("}");
        Ok(())
    }

    fn java_method(&mut self, class: &'a Class, method: &'a Method) -> Result {
        let function = &method.function;
        let inherited = self.ancestors(class).skip(1).flat_map(|class| &class.methods);
        let first = inherited.filter(|other| other.function.name == function.name).last();
        if let Some(first) = first {
            let [own, theirs] = [function, &first.function]
                .map(|function| function.parameters.iter().map(|parameter| &parameter.ty));
            if !first.is_virtual || !own.eq(theirs) {
                return not_java(function.at, "a method that hides another");
            }
        }
        let mut modifiers = String::from(if method.is_override { "@Override " } else { "" });
        modifiers += match method.definition {
            Definition::Elsewhere => return not_java(function.at, "a method with no definition"),
            Definition::Pure => "abstract ",
            Definition::Here if method.is_final => "final ",
            Definition::Here => "",
        };
        self.java_function(&modifiers, function, method.definition == Definition::Pure)
    }

    fn java_function(
        &mut self,
        modifiers: &str,
        function: &'a Function,
        is_abstract: bool,
    ) -> Result {
        let Function { name, result, body, at, .. } = function;
        let mut parameters = Vec::new();
        for (index, parameter) in function.parameters.iter().enumerate() {
            let name = if parameter.name.is_empty() {
                format!("unused${index}")
            } else {
                self.declare_java_local(parameter).map(|()| parameter.name.clone())?
            };
            parameters.push(typed(&parameter.ty, &name, parameter.at)?);
        }
        if name == MAIN && self.class.is_none() {
            let name = if uses_args(body) { "args$" } else { "args" };
            parameters.push(format!("String[] {name}"));
        }
        let is_void = *result == Type::Void;
        let head = if is_void { format!("void {name}") } else { typed(result, name, *at)? };
        let header = format!("{modifiers}{head}({})", parameters.join(", "));
        if is_abstract {
            self.line(&format!("{header};"));
        } else if body.is_empty() && is_void {
            self.line(&format!("{header} {{}}"));
        } else {
            self.line(&format!("{header} {{"));
            self.statements(body)?;
            if !is_void && completes(body) {
                self.line("  return null;");
            }
            self.line("}");
        }
        self.locals.clear();
        Ok(())
    }

    pub(super) fn java_variable(&mut self, variable: &'a Variable, default: &str) -> Result {
        self.put(&typed(&variable.ty, &variable.name, variable.at)?);
        self.initialiser(variable, default)
    }

    pub(super) fn declare_java_local(&mut self, local: &'a Variable) -> Result {
        if !self.locals.insert(&local.name) {
            return not_java(local.at, "a local that hides another");
        }
        Ok(())
    }

    pub(super) fn is_java_local_or_member(&self, name: &str) -> bool {
        let declares = |class: &Class| {
            class.fields.iter().any(|field| field.name == name)
                || class.methods.iter().any(|method| method.function.name == name)
        };
        self.locals.contains(name)
            || self.class.is_some_and(|class| self.ancestors(class).any(declares))
    }
}
