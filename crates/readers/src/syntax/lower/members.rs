//! Fields and methods: offsets, overriding and access.

use super::types::Ty;
use super::{File, Lowering};
use crate::syntax::{Access, Definition, Field, Language, Method, Position};
use alias_oracle_model::diagnostic::{Diagnostic, Result};
use alias_oracle_model::{ClassId, FunctionId};

/// Shared by a virtual method and all that override it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Slot(usize);

#[derive(Clone, Copy)]
pub(super) struct Member {
    pub owner: ClassId,
    pub access: Access,
    pub ty: Ty,
    pub kind: MemberKind,
}

#[derive(Clone, Copy)]
pub(super) enum MemberKind {
    /// With its offset.
    Field(u32),
    Method(MethodFacts),
}

#[derive(Clone, Copy)]
pub(super) struct MethodFacts {
    /// None if it has no body.
    pub function: Option<FunctionId>,
    /// None if it is not virtual.
    pub slot: Option<Slot>,
    is_pure: bool,
    is_final: bool,
}

impl<'a> Lowering<'a> {
    /// The members of the base must be declared already.
    pub(super) fn declare_members(&mut self, id: ClassId) -> Result {
        let (file, class) = self.classes.facts[id].definitions[0];
        if let Some(base) = self.classes.facts[id].base {
            self.classes.facts[id].pure_methods = self.classes.facts[base].pure_methods;
            self.classes.facts[id].has_vtable = self.classes.facts[base].has_vtable;
            self.parts.classes[id].layout.words = self.parts.classes[base].layout.words;
        }
        file.blame(class.fields.iter().try_for_each(|field| self.add_field(file, id, field)))?;
        for (index, method) in class.methods.iter().enumerate() {
            let function = self.define_method(id, index)?;
            file.blame(self.add_method(file, id, method, function))?;
        }
        Ok(())
    }

    fn add_member(&mut self, name: &'a str, at: Position, member: Member) -> Result {
        self.reject_class_name(name, at)?;
        let earlier = self.classes.members.insert((member.owner, name), member);
        earlier.map_or(Ok(()), |_| Err(Diagnostic::declared_twice(at, name)))
    }

    fn add_field(&mut self, file: File<'a>, owner: ClassId, field: &'a Field) -> Result {
        let ty = self.resolve_pointer(file, &field.ty, "field", field.at)?;
        let is_field = |member: Member| matches!(member.kind, MemberKind::Field(_));
        let hides = self.classes.members_named(owner, &field.name).any(is_field);
        let class = &mut self.parts.classes[owner];
        let mut new_offset = |name| {
            self.parts.field_names.push(name);
            self.parts.field_names.len() as u32 - 1
        };
        let offset = if hides {
            new_offset(format!("{}::{}", class.name, field.name))
        } else {
            *self
                .classes
                .offsets
                .entry(&field.name)
                .or_insert_with(|| new_offset(field.name.clone()))
        };
        class.layout.words = class.layout.words.max(offset + 1);
        self.classes.facts[owner].fields.push(offset);
        let kind = MemberKind::Field(offset);
        self.add_member(&field.name, field.at, Member { owner, access: field.access, ty, kind })
    }

    /// Takes the body from whichever file has it.
    fn define_method(&mut self, class: ClassId, index: usize) -> Result<Option<FunctionId>> {
        let definitions = self.classes.facts[class].definitions.iter();
        let mut bodies = definitions
            .map(|&(file, class)| (file, &class.methods[index]))
            .filter(|(_, method)| method.definition == Definition::Here);
        let Some((file, method)) = bodies.next() else { return Ok(None) };
        if let Some((file, other)) = bodies.find(|(_, other)| other.function != method.function) {
            let message = format!("another file defines `{}` differently", other.function.name);
            return file.blame(Err(Diagnostic::ill_typed(other.function.at, message)));
        }
        Ok(Some(self.define(file, &method.function, Some(class))))
    }

    fn add_method(
        &mut self,
        file: File<'a>,
        owner: ClassId,
        method: &'a Method,
        function: Option<FunctionId>,
    ) -> Result {
        let (name, at) = (&method.function.name, method.function.at);
        let ty = self.resolve_function(file, &method.function)?;
        let overridden = self.overridden(file, owner, method, ty)?;
        let new_slot = method.is_virtual.then_some(Slot(self.classes.overriders.len()));
        let slot = overridden.and_then(|overridden| overridden.slot).or(new_slot);
        let is_pure = method.definition == Definition::Pure;
        let problem = if method.is_override && overridden.is_none() {
            Some("is marked as an override, but overrides nothing")
        } else if overridden.is_some_and(|overridden| overridden.is_final) {
            Some("overrides a `final` method")
        } else if slot.is_none() && (is_pure || method.is_final && self.language == Language::Cpp) {
            Some("is not virtual, so it cannot be pure or `final`")
        } else {
            None
        };
        if let Some(problem) = problem {
            return Err(Diagnostic::ill_typed(at, format!("`{name}` {problem}")));
        }
        let facts = MethodFacts { function, slot, is_pure, is_final: method.is_final };
        if let Some(slot) = slot {
            self.classes.overriders.insert((owner, slot), facts);
            self.classes.facts[owner].has_vtable = true;
        }
        let pure_methods = &mut self.classes.facts[owner].pure_methods;
        *pure_methods += usize::from(is_pure);
        *pure_methods -= usize::from(overridden.is_some_and(|overridden| overridden.is_pure));
        let kind = MemberKind::Method(facts);
        self.add_member(name, at, Member { owner, access: method.access, ty, kind })
    }

    /// The nearest inherited virtual method of the same name and parameters, hidden or not.
    fn overridden(
        &self,
        file: File<'a>,
        owner: ClassId,
        method: &'a Method,
        ty: Ty,
    ) -> Result<Option<MethodFacts>> {
        let (name, at) = (&method.function.name, method.function.at);
        let (parameters, result) = self.types.signature(ty).expect("a method is a function");
        for member in self.classes.members_named(owner, name).filter(|member| member.owner != owner)
        {
            let (MemberKind::Method(facts), Some(inherited)) =
                (member.kind, self.types.signature(member.ty))
            else {
                continue;
            };
            if inherited.0 != parameters && self.language == Language::Java {
                return Err(Diagnostic::outside(at, format!("overloading `{name}`")));
            }
            if inherited.0 != parameters || facts.slot.is_none() {
                continue;
            }
            let to_void =
                self.language == Language::Cpp && self.types.pointee(inherited.1) == Some(Ty::VOID);
            if result != inherited.1 && (to_void || !self.converts(file, result, inherited.1, at)) {
                let (result, expected) = (self.spell(result), self.spell(inherited.1));
                let message =
                    format!("`{name}` returns {result}, but what it overrides returns {expected}");
                return Err(Diagnostic::ill_typed(at, message));
            }
            return Ok(Some(facts));
        }
        Ok(None)
    }

    /// Whether code in `context` may name a member of an object of the class `object`.
    pub(super) fn may_access(
        &self,
        context: Option<ClassId>,
        object: ClassId,
        member: Member,
    ) -> bool {
        match (member.access, context) {
            (Access::Public, _) => true,
            (_, None) => false,
            (_, Some(context)) if context == member.owner => true,
            (Access::Private, _) => false,
            (Access::Protected, Some(context)) => {
                self.classes.derives(context, member.owner) && self.classes.derives(object, context)
            }
        }
    }
}
