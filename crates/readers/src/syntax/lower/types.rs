//! Types as small values, and C++'s implicit conversions between them.

use rustc_hash::FxHashMap;

use super::{File, Lowering};
use crate::syntax::print::spell_type;
use crate::syntax::{Function, Position, Type, Variable};
use alias_oracle_model::diagnostic::{Diagnostic, Result};
use alias_oracle_model::limits::MAX_NESTING;
use alias_oracle_model::{ClassId, VariableKind};

/// An interned type, so equal types have equal handles.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Ty(usize);

impl Ty {
    pub const VOID: Self = Self(0);
    pub const NULL: Self = Self(1);
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Shape<'a> {
    Void,
    /// The type of `nullptr`.
    Null,
    Class(ClassId),
    /// A class that no file defines.
    Opaque(&'a str),
    Pointer(Ty),
    Function(Vec<Ty>, Ty),
}

pub(super) struct Types<'a> {
    shapes: Vec<Shape<'a>>,
    handles: FxHashMap<Shape<'a>, Ty>,
}

impl<'a> Types<'a> {
    pub fn new() -> Self {
        let mut types = Self { shapes: Vec::new(), handles: FxHashMap::default() };
        types.intern(Shape::Void);
        types.intern(Shape::Null);
        types
    }

    pub fn intern(&mut self, shape: Shape<'a>) -> Ty {
        *self.handles.entry(shape).or_insert_with_key(|shape| {
            self.shapes.push(shape.clone());
            Ty(self.shapes.len() - 1)
        })
    }

    pub fn shape(&self, ty: Ty) -> &Shape<'a> {
        &self.shapes[ty.0]
    }

    pub fn pointer(&mut self, pointee: Ty) -> Ty {
        self.intern(Shape::Pointer(pointee))
    }

    pub fn class_pointer(&mut self, class: ClassId) -> Ty {
        let class = self.intern(Shape::Class(class));
        self.pointer(class)
    }

    pub fn pointee(&self, ty: Ty) -> Option<Ty> {
        if let Shape::Pointer(pointee) = *self.shape(ty) { Some(pointee) } else { None }
    }

    /// The parameters and the result of a function type.
    pub fn signature(&self, ty: Ty) -> Option<(&[Ty], Ty)> {
        match self.shape(ty) {
            Shape::Function(parameters, result) => Some((parameters, *result)),
            _ => None,
        }
    }
}

impl<'a> Lowering<'a> {
    pub(super) fn resolve(&mut self, file: File<'a>, ty: &'a Type, at: Position) -> Result<Ty> {
        if ty.size() > MAX_NESTING {
            return Err(Diagnostic::over_limit(at, "the size of this type", MAX_NESTING));
        }
        let shape = match ty {
            Type::Void => Shape::Void,
            Type::Class(name) => return self.resolve_class(file, name, at),
            Type::Pointer(pointee) => Shape::Pointer(self.resolve(file, pointee, at)?),
            Type::Function(signature) => {
                let parameters = signature.parameters.iter().map(|parameter| (parameter, at));
                return self.resolve_signature(file, parameters, &signature.result, at);
            }
        };
        Ok(self.types.intern(shape))
    }

    pub(super) fn resolve_class(
        &mut self,
        file: File<'a>,
        name: &'a str,
        at: Position,
    ) -> Result<Ty> {
        let class = self.classes.by_name.get(name);
        let class = class.ok_or_else(|| file.unit.order.unknown(at, "class", name))?;
        Ok(self.types.intern(class.map_or(Shape::Opaque(name), Shape::Class)))
    }

    pub(super) fn resolve_function(
        &mut self,
        file: File<'a>,
        function: &'a Function,
    ) -> Result<Ty> {
        let parameters = function.parameters.iter().map(|parameter| (&parameter.ty, parameter.at));
        self.resolve_signature(file, parameters, &function.result, function.at)
    }

    fn resolve_signature(
        &mut self,
        file: File<'a>,
        parameters: impl Iterator<Item = (&'a Type, Position)>,
        result: &'a Type,
        at: Position,
    ) -> Result<Ty> {
        let parameters = parameters.map(|(ty, at)| self.resolve_pointer(file, ty, "parameter", at));
        let parameters = parameters.collect::<Result<_>>()?;
        let result = match result {
            Type::Void => Ty::VOID,
            _ => self.resolve_pointer(file, result, "result", at)?,
        };
        Ok(self.types.intern(Shape::Function(parameters, result)))
    }

    /// The type of something that the small language allows only as a pointer.
    pub(super) fn resolve_pointer(
        &mut self,
        file: File<'a>,
        ty: &'a Type,
        role: &str,
        at: Position,
    ) -> Result<Ty> {
        match ty {
            Type::Pointer(_) => self.resolve(file, ty, at),
            Type::Void => Err(Diagnostic::ill_typed(at, format!("a {role} cannot be `void`"))),
            _ => Err(Diagnostic::outside(at, format!("a {role} that is not a pointer"))),
        }
    }

    pub(super) fn resolve_variable(
        &mut self,
        file: File<'a>,
        variable: &'a Variable,
    ) -> Result<(Ty, VariableKind)> {
        let Variable { name, ty, initialiser, at } = variable;
        self.reject_class_name(name, *at)?;
        if !matches!(ty, Type::Class(_)) {
            return Ok((self.resolve_pointer(file, ty, "variable", *at)?, VariableKind::Pointer));
        }
        if initialiser.is_some() {
            return Err(Diagnostic::outside(*at, "an initialiser for a whole object"));
        }
        let ty = self.resolve(file, ty, *at)?;
        Ok((ty, VariableKind::Object(self.concrete_class(file, ty, *at)?)))
    }

    /// Whether a pointer converts with no cast, at a place where a class may yet be incomplete.
    pub(super) fn converts(&self, file: File<'a>, from: Ty, to: Ty, at: Position) -> bool {
        if from == to || from == Ty::NULL {
            return true;
        }
        let (Some(from), Some(to)) = (self.types.pointee(from), self.types.pointee(to)) else {
            return false;
        };
        match (self.types.shape(from), self.types.shape(to)) {
            (Shape::Function(..), _) => false,
            (_, Shape::Void) => true,
            (&Shape::Class(derived), &Shape::Class(base)) => {
                self.classes.derives(derived, base) && self.is_complete(file, derived, at)
            }
            _ => false,
        }
    }

    /// A type as a message shows it.
    pub(super) fn spell(&self, ty: Ty) -> String {
        format!("`{}`", spell_type(&self.as_syntax(ty), self.language))
    }

    fn as_syntax(&self, ty: Ty) -> Type {
        match self.types.shape(ty) {
            Shape::Void => Type::Void,
            Shape::Null => Type::class("null"),
            Shape::Class(class) => Type::class(&self.parts.classes[*class].name),
            Shape::Opaque(name) => Type::class(*name),
            Shape::Pointer(pointee) => self.as_syntax(*pointee).pointer(),
            Shape::Function(parameters, result) => {
                let parameters = parameters.iter().map(|&parameter| self.as_syntax(parameter));
                Type::function(parameters.collect(), self.as_syntax(*result))
            }
        }
    }
}
