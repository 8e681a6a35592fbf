//! The declarations of a C++ file, with the forward declarations that their order needs.

use super::Printer;
use crate::syntax::{
    Access, Class, Definition, External, Function, MAIN, MARKERS, Method, NONDET, Type, Unit,
    Variable, marker_type,
};
use alias_oracle_model::diagnostic::Result;

/// The longest class that is printed on one line.
const LINE_WIDTH: usize = 100;

/// Declares `inner`, which may be empty, to have a type.
pub(super) fn declarator(ty: &Type, inner: String) -> String {
    let base = match ty {
        Type::Void => "void",
        Type::Class(name) => name,
        Type::Pointer(pointee) => {
            let is_function = matches!(**pointee, Type::Function(_));
            return declarator(
                pointee,
                if is_function { format!("(*{inner})") } else { format!("*{inner}") },
            );
        }
        Type::Function(signature) => {
            let parameters = signature.parameters.iter().map(|ty| declarator(ty, String::new()));
            let parameters = parameters.collect::<Vec<_>>().join(", ");
            return declarator(&signature.result, format!("{inner}({parameters})"));
        }
    };
    if inner.is_empty() { base.to_owned() } else { format!("{base} {inner}") }
}

/// An empty body goes inside its class. Any other may need what comes after the class.
fn is_inline(method: &Method) -> bool {
    method.definition == Definition::Here && method.function.body.is_empty()
}

impl<'a> Printer<'a> {
    pub(super) fn cpp_file(mut self, unit: &'a Unit) -> Result<String> {
        for class in &unit.classes {
            let ancestors =
                self.ancestors(class).take_while(|class| !self.defined.contains(&*class.name));
            for class in ancestors.collect::<Vec<_>>().into_iter().rev() {
                self.cpp_class(class);
            }
        }
        let classes = std::mem::take(&mut self.text);
        self.cpp_definitions(unit)?;
        let definitions = std::mem::take(&mut self.text);

        if self.used_early.contains(NONDET) {
            self.line("bool nondet();");
        }
        for marker in MARKERS {
            if self.used_early.contains(marker) && !self.defined.contains(marker) {
                self.declare_ahead(marker, &marker_type());
            }
        }
        let early = unit
            .classes
            .iter()
            .map(|class| &class.name)
            .filter(|&name| self.used_early.contains(&**name));
        let opaque = unit.externals.iter().filter_map(|external| match external {
            External::Class(name) => Some(name),
            External::Value(_) => None,
        });
        self.text.extend(early.chain(opaque).map(|name| format!("struct {name};\n")));
        self.put(&classes);
        self.blank_line();
        self.declare_values_ahead(unit);
        self.blank_line();
        self.put(&definitions);
        Ok(self.text)
    }

    fn cpp_definitions(&mut self, unit: &'a Unit) -> Result {
        for global in &unit.globals {
            self.defined.insert(&global.name);
            self.cpp_variable(global)?;
            self.put("\n");
        }
        for class in &unit.classes {
            for method in &class.methods {
                if method.definition == Definition::Here && !is_inline(method) {
                    let name = format!("{}::{}", class.name, method.function.name);
                    let header = self.cpp_header(&method.function, &name);
                    self.cpp_function(&header, &method.function)?;
                }
            }
        }
        for function in &unit.functions {
            self.defined.insert(&function.name);
            self.in_cpp_main = function.name == MAIN;
            let header = if self.in_cpp_main {
                "int main()".to_owned()
            } else {
                self.cpp_header(function, &function.name)
            };
            self.cpp_function(&header, function)?;
        }
        Ok(())
    }

    fn declare_values_ahead(&mut self, unit: &'a Unit) {
        for external in &unit.externals {
            if let External::Value(value) = external {
                self.declare_ahead(&value.name, &value.ty);
            }
        }
        for global in &unit.globals {
            if self.used_early.contains(&*global.name) {
                self.declare_ahead(&global.name, &global.ty);
            }
        }
        for function in &unit.functions {
            if self.used_early.contains(&*function.name) && function.name != MAIN {
                self.declare_ahead(&function.name, &function.ty());
            }
        }
    }

    fn declare_ahead(&mut self, name: &str, ty: &Type) {
        let prefix = if let Type::Function(_) = ty { "" } else { "extern " };
        self.line(&format!("{prefix}{};", declarator(ty, name.to_owned())));
    }

    fn mention_classes(&mut self, ty: &'a Type) {
        match ty {
            Type::Void => {}
            Type::Class(name) => self.mention(name),
            Type::Pointer(pointee) => self.mention_classes(pointee),
            Type::Function(signature) => {
                let types = signature.parameters.iter().chain([&signature.result]);
                types.for_each(|ty| self.mention_classes(ty));
            }
        }
    }

    fn cpp_class(&mut self, class: &'a Class) {
        self.defined.insert(&class.name);
        let mut members = Vec::new();
        let mut current = Access::Public;
        let mut add = |access, member| {
            if std::mem::replace(&mut current, access) != access {
                members.push(format!("{access:?}:").to_lowercase());
            }
            members.push(member);
        };
        for field in &class.fields {
            self.mention_classes(&field.ty);
            add(field.access, declarator(&field.ty, field.name.clone()) + " = nullptr;");
        }
        for method in &class.methods {
            add(method.access, self.cpp_method(method));
        }
        let mut head = format!("struct {}", class.name);
        head += if class.is_final { " final" } else { "" };
        head.extend(class.base.iter().flat_map(|base| [" : ", base]));
        let one_line = format!("{head} {{ {} }};", members.join(" "));
        if members.is_empty() {
            self.line(&format!("{head} {{}};"));
        } else if one_line.len() <= LINE_WIDTH {
            self.line(&one_line);
        } else {
            self.line(&format!("{head} {{\n  {}\n}};", members.join("\n  ")));
        }
    }

    fn cpp_method(&mut self, method: &'a Method) -> String {
        let mut text = String::from(if method.is_virtual { "virtual " } else { "" });
        text += &self.cpp_header(&method.function, &method.function.name);
        text += if method.is_override { " override" } else { "" };
        text += if method.is_final { " final" } else { "" };
        text + match method.definition {
            Definition::Pure => " = 0;",
            _ if is_inline(method) => " {}",
            _ => ";",
        }
    }

    fn cpp_header(&mut self, function: &'a Function, name: &str) -> String {
        self.mention_classes(&function.result);
        let parameters = function.parameters.iter().map(|parameter| {
            self.mention_classes(&parameter.ty);
            declarator(&parameter.ty, parameter.name.clone())
        });
        declarator(
            &function.result,
            format!("{name}({})", parameters.collect::<Vec<_>>().join(", ")),
        )
    }

    fn cpp_function(&mut self, header: &str, function: &'a Function) -> Result {
        self.blank_line();
        self.line(&format!("{header} {{"));
        self.statements(&function.body)?;
        self.line("}");
        Ok(())
    }

    pub(super) fn cpp_variable(&mut self, variable: &'a Variable) -> Result {
        self.put(&declarator(&variable.ty, variable.name.clone()));
        self.initialiser(variable, "")
    }
}
