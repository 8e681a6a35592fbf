//! Declares fields and methods, and checks what overrides what.

use super::Checker;
use super::body::Body;
use crate::java::code::{Expression, Kind, Place};
use crate::java::outside;
use crate::java::tree::{self, Access, Member, Modifiers};
use crate::java::world::{CONSTRUCTOR, Field, Method, MethodId, Role, STRING, Ty};
use crate::syntax::{Position, Token};
use alias_oracle_model::ClassId;
use alias_oracle_model::diagnostic::{Diagnostic, Result};
use alias_oracle_model::limits::MAX_NESTING;

impl<'a> Checker<'a> {
    pub(super) fn declare_members(&mut self, id: ClassId) -> Result {
        let tree = self.declared(id).tree;
        let class = &self.world.classes[id];
        if let Some(outer) = class.outer.filter(|_| !class.modifiers.is_static) {
            let name = Token { text: "this$0", ..tree.name };
            self.add_field(id, name, Ty::Class(outer), Modifiers::default())?;
            self.world.classes[id].outer_field = Some(self.world.fields.len() - 1);
        }
        for member in &tree.members {
            match member {
                Member::Field(modifiers, field) => {
                    let mut modifiers = *modifiers;
                    if tree.is_interface {
                        (modifiers.is_static, modifiers.is_final) = (true, true);
                        modifiers.access = Access::Public;
                    }
                    let ty = self.resolve(id, &field.ty)?;
                    self.add_field(id, field.name, ty, modifiers)?;
                    if field.value.is_some() {
                        self.need_initialiser(id, modifiers.is_static);
                    }
                }
                Member::Initialiser(modifiers, _) => self.need_initialiser(id, modifiers.is_static),
                Member::Method(method) => self.declare_method(id, method)?,
                Member::Class(_) => {}
            }
        }
        if !tree.is_interface && !self.world.classes[id].methods.contains_key(CONSTRUCTOR) {
            let modifiers = Modifiers { access: Access::Public, ..Modifiers::default() };
            let method = blank(id, tree.name.text, modifiers, Role::Constructor, tree.name.at);
            self.add_method(method, None)?;
        }
        Ok(())
    }

    fn add_field(&mut self, owner: ClassId, name: Token, ty: Ty, modifiers: Modifiers) -> Result {
        let Token { text, at, .. } = name;
        let id = self.world.fields.len();
        if self.world.classes[owner].fields.insert(text.to_owned(), id).is_some() {
            return Err(Diagnostic::declared_twice(at, text));
        }
        let name = text.to_owned();
        self.world.fields.push(Field { owner, name, ty, modifiers, at, constant: None });
        Ok(())
    }

    fn need_initialiser(&mut self, id: ClassId, is_static: bool) {
        let at = self.declared(id).tree.name.at;
        let class = &mut self.world.classes[id];
        let (slot, name) = match is_static {
            true => (&mut class.static_initialiser, "<static>"),
            false => (&mut class.instance_initialiser, "<fields>"),
        };
        if slot.is_none() {
            *slot = Some(self.world.methods.len());
            let modifiers = Modifiers { is_static, ..Modifiers::default() };
            self.world.methods.push(blank(id, name, modifiers, Role::Initialiser, at));
        }
    }

    fn declare_method(&mut self, id: ClassId, tree: &'a tree::Method<'a>) -> Result {
        let (Token { text, at, .. }, mut modifiers) = (tree.name, tree.modifiers);
        let has_body = !matches!(tree.body, tree::Body::Absent);
        let class = &mut self.world.classes[id];
        if class.is_interface && modifiers.access != Access::Private {
            modifiers.access = Access::Public;
            modifiers.is_abstract = !has_body;
        }
        class.has_default_method |= class.is_interface && has_body && !modifiers.is_static;
        if class.file.is_some() && modifiers.is_native {
            return Err(outside(at, "a native method"));
        }
        if text == "finalize" && tree.parameters.is_empty() && !modifiers.is_static {
            return Err(outside(at, "a finaliser"));
        }
        let cannot_be_abstract = modifiers.is_static || modifiers.access == Access::Private;
        if has_body == (modifiers.is_abstract || modifiers.is_native)
            || modifiers.is_abstract && cannot_be_abstract
        {
            return Err(Diagnostic::ill_typed(at, "a method is `abstract` or has a body"));
        }

        let mut method = blank(id, text, modifiers, Role::Plain, at);
        method.opens = has_body.then_some(tree.opens);
        for parameter in &tree.parameters {
            method.parameters.push(self.resolve(id, &parameter.ty)?);
        }
        match &tree.result {
            None => method.role = Role::Constructor,
            Some(ty) if ty.path[0].text == "void" && ty.dimensions == 0 => {}
            Some(ty) => method.result = self.resolve(id, ty)?,
        }
        let is_like_marker = modifiers.is_static
            && text.ends_with("ALIAS")
            && method.result == Ty::Void
            && matches!(method.parameters[..], [Ty::Class(_), Ty::Class(_)]);
        match &tree.body {
            tree::Body::Unread(_) => method.role = Role::Nondet,
            tree::Body::Code(code) if is_like_marker && code.is_empty() => {
                method.role = Role::Marker
            }
            _ => {}
        }
        self.add_method(method, Some(tree))
    }

    fn add_method(&mut self, method: Method, tree: Option<&'a tree::Method<'a>>) -> Result {
        let key = if method.role == Role::Constructor { CONSTRUCTOR } else { &method.name };
        let (id, methods) = (self.world.methods.len(), &self.world.methods);
        let overloads = self.world.classes[method.owner].methods.entry(key.to_owned()).or_default();
        if overloads.iter().any(|&other| methods[other].parameters == method.parameters) {
            return Err(Diagnostic::declared_twice(method.at, &method.name));
        }
        if overloads.len() == MAX_NESTING {
            return Err(Diagnostic::over_limit(method.at, "the number of overloads", MAX_NESTING));
        }
        overloads.push(id);
        self.declared[method.owner.0 as usize].methods.push((id, tree));
        self.world.methods.push(method);
        Ok(())
    }

    pub(super) fn check_overriding(&mut self, id: ClassId) -> Result {
        self.declared(id).methods.iter().try_for_each(|&(own, _)| self.check_override(own))?;
        let class = &self.world.classes[id];
        if class.modifiers.is_abstract {
            return Ok(());
        }
        for &(method, _) in class.ancestors.iter().flat_map(|&it| &self.declared(it).methods) {
            if !self.world.methods[method].is_virtual() {
                continue;
            }
            let fits = |target: MethodId| {
                let [target, method] = [target, method].map(|it| &self.world.methods[it]);
                self.world.is_subtype(target.result, method.result)
            };
            if !self.world.dispatch(id, method).is_some_and(fits) {
                let (class, method) = (&class.name, self.world.method_name(method));
                let message =
                    format!("`{class}` is not abstract, and has no one body for `{method}`");
                return Err(Diagnostic::ill_typed(self.declared(id).tree.name.at, message));
            }
        }
        Ok(())
    }

    fn check_override(&self, id: MethodId) -> Result {
        let method @ Method { owner, name, modifiers, at, .. } = &self.world.methods[id];
        let error = |problem: &str| Err(Diagnostic::ill_typed(*at, format!("`{name}` {problem}")));
        let mut overrides = false;
        for other in self.world.methods_named(*owner, name).map(|it| &self.world.methods[it]) {
            let is_inherited = other.modifiers.access != Access::Private
                && !(other.modifiers.is_static && self.world.classes[other.owner].is_interface);
            let is_alike =
                other.parameters == method.parameters && method.role != Role::Constructor;
            if other.owner == *owner || !is_inherited || !is_alike {
                continue;
            }
            // Whether it overrides would depend on the classes in between.
            if !self.is_member(*owner, other.owner, other.modifiers.access) {
                let construct =
                    format!("redeclaring `{name}`, which another package keeps to itself,");
                return Err(outside(*at, construct));
            }
            if other.modifiers.is_static != modifiers.is_static {
                return error("is static in one class and not in another");
            } else if other.modifiers.is_final {
                return error("overrides a `final` method");
            } else if modifiers.access < other.modifiers.access {
                return error("is less accessible than what it overrides");
            } else if !self.world.is_subtype(method.result, other.result) {
                let [own, theirs] = [method.result, other.result].map(|ty| self.spell(ty));
                return error(&format!("returns {own}, but what it overrides returns {theirs}"));
            }
            overrides |= !modifiers.is_static;
        }
        let is_protected_in_object = name == "clone" && method.parameters.is_empty();
        if modifiers.is_override && !overrides && !is_protected_in_object {
            return error("is marked as an override, but overrides nothing");
        }
        Ok(())
    }

    /// Finds the constant variables (language specification, 4.12.4). An initialiser with an error
    /// is reported later, with the rest of the code.
    pub(super) fn find_constants(&mut self) {
        let mut candidates = Vec::new();
        for id in (0..self.declared.len() as u32).map(ClassId) {
            for member in &self.declared(id).tree.members {
                let Member::Field(_, tree::Variable { name, value: Some(value), .. }) = member
                else {
                    continue;
                };
                let field = self.world.classes[id].fields[name.text];
                let Field { ty, modifiers, .. } = self.world.fields[field];
                if modifiers.is_final && matches!(ty, Ty::Int | Ty::Bool | Ty::Class(STRING)) {
                    let mut body = Body::new(self, id, modifiers.is_static);
                    candidates.extend(body.converted(value, ty).ok().map(|value| (field, value)));
                }
            }
        }
        // One may be defined by another, in any order.
        let mut before = usize::MAX;
        while candidates.len() < std::mem::replace(&mut before, candidates.len()) {
            candidates.retain(|(field, value)| {
                let is_constant = self.is_constant(value);
                self.world.fields[*field].constant = is_constant.then(|| value.clone());
                !is_constant
            });
        }
    }

    fn is_constant(&self, expression: &Expression) -> bool {
        let all = |operands: &[&Expression]| operands.iter().all(|it| self.is_constant(it));
        match &*expression.kind {
            Kind::Number(_) => true,
            Kind::Text(parts) => parts.iter().all(|part| self.is_constant(part)),
            Kind::Read(Place::Static(field)) => self.world.fields[*field].constant.is_some(),
            Kind::Cast(a) => expression.ty == a.ty && all(&[a]),
            Kind::Arithmetic(_, a, b) | Kind::Same(a, b) => all(&[a, b]),
            Kind::Choose(a, b, c) => all(&[a, b, c]),
            _ => false,
        }
    }
}

/// A method with no parameters, no result and no code yet.
fn blank(owner: ClassId, name: &str, modifiers: Modifiers, role: Role, at: Position) -> Method {
    let (name, result, arity, opens) = (name.to_owned(), Ty::Void, 0, None);
    let (parameters, locals, body) = Default::default();
    Method { owner, name, modifiers, role, parameters, result, locals, arity, body, at, opens }
}
