//! Types, and what a file declares.

use rustc_hash::FxHashMap;

use super::{Expression, Position, Statement};
use alias_oracle_model::diagnostic::{Cause, Diagnostic};

/// One source file.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Unit {
    /// The classes.
    pub classes: Vec<Class>,
    /// The global variables, in the order in which they are initialised.
    pub globals: Vec<Variable>,
    /// The functions that are not methods, [`MAIN`](super::MAIN) among them.
    pub functions: Vec<Function>,
    /// What the file declares and does not define.
    pub externals: Vec<External>,
    /// Leave it at its default in a tree that you build, and reset it in one that you edit.
    pub order: Order,
}

/// Where a parsed C++ file first declared each name, so that a use before that can be rejected.
///
/// The default puts every name in scope everywhere, as printing does. All orders are equal.
#[derive(Clone, Debug, Default, Eq)]
pub struct Order {
    /// Each class, global and function of a parsed file; none if there is no order to keep.
    pub(super) first_declared: Option<FxHashMap<String, Position>>,
    /// A header, or a parameter of `main`, declares names that the reader does not know.
    pub(super) has_foreign_names: bool,
}

impl Order {
    pub(super) fn declare(&mut self, name: &str, at: Position) {
        self.first_declared.get_or_insert_default().entry(name.to_owned()).or_insert(at);
    }

    pub(super) fn is_declared(&self, name: &str, used_at: Position) -> bool {
        let Some(first_declared) = &self.first_declared else { return true };
        first_declared.get(name).is_some_and(|at| !used_at.is_before(*at))
    }

    /// The error for a name that nothing in scope declares.
    pub(super) fn unknown(&self, at: Position, kind: &str, name: &str) -> Diagnostic {
        if self.has_foreign_names {
            Diagnostic::outside(at, format!("`{name}`, which the file does not declare,"))
        } else {
            Diagnostic::new(Cause::UnknownName, at, format!("unknown {kind} `{name}`"))
        }
    }
}

impl PartialEq for Order {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// A declaration whose definition is in another file, if anywhere.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum External {
    /// `struct X;`
    Class(String),
    /// `extern X *x;`, or a prototype if the type is a [`Type::Function`].
    Value(Variable),
}

/// A type.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub enum Type {
    /// No value: only a result, or what a pointer points to.
    #[default]
    Void,
    /// An object of the class with this name.
    Class(String),
    /// A pointer.
    Pointer(Box<Type>),
    /// A function, which a function pointer points to.
    Function(Box<Signature>),
}

/// The type of a function.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Signature {
    /// Pointers.
    pub parameters: Vec<Type>,
    /// A pointer, or void.
    pub result: Type,
}

impl Type {
    /// An object of a class.
    pub fn class(name: impl Into<String>) -> Self {
        Self::Class(name.into())
    }

    /// A function. A variable holds its [`pointer`](Self::pointer).
    pub fn function(parameters: Vec<Type>, result: Type) -> Self {
        Self::Function(Box::new(Signature { parameters, result }))
    }

    /// A pointer to this type.
    pub fn pointer(self) -> Self {
        Self::Pointer(Box::new(self))
    }

    /// What it points to, if it is a pointer.
    pub fn pointee(&self) -> Option<&Type> {
        match self {
            Self::Pointer(pointee) => Some(pointee),
            _ => None,
        }
    }

    /// The number of its parts. It takes no stack, so it is safe on any type.
    pub(super) fn size(&self) -> usize {
        let mut pending = smallvec::SmallVec::<[&Type; 8]>::from_elem(self, 1);
        let mut size = 0;
        while let Some(ty) = pending.pop() {
            size += 1;
            match ty {
                Self::Void | Self::Class(_) => {}
                Self::Pointer(pointee) => pending.push(pointee),
                Self::Function(function) => {
                    pending.extend(function.parameters.iter().chain([&function.result]));
                }
            }
        }
        size
    }
}

/// A `struct` or `class`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Class {
    /// Its name.
    pub name: String,
    /// Its public base.
    pub base: Option<String>,
    /// Nothing may derive from it.
    pub is_final: bool,
    /// Java's `abstract`. A class with a pure method, even an inherited one, is abstract anyway.
    pub is_abstract: bool,
    /// Its own fields.
    pub fields: Vec<Field>,
    /// Its own methods.
    pub methods: Vec<Method>,
    /// Where its name is.
    pub at: Position,
}

/// Who may name a member.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Access {
    /// Anyone.
    #[default]
    Public,
    /// The class and those derived from it.
    Protected,
    /// The class.
    Private,
}

/// A pointer in each object of a class. It starts null, and is printed so.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Field {
    /// Its name.
    pub name: String,
    /// A pointer.
    pub ty: Type,
    /// Who may name it.
    pub access: Access,
    /// Where its name is.
    pub at: Position,
}

/// A member function.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Method {
    /// Its name, type and body; `this` is not among the parameters.
    pub function: Function,
    /// It is marked `virtual`. One that overrides is virtual without the mark.
    pub is_virtual: bool,
    /// It is marked `override`, so it must.
    pub is_override: bool,
    /// Nothing may override it.
    pub is_final: bool,
    /// Whether it has a body.
    pub definition: Definition,
    /// Who may name it.
    pub access: Access,
}

/// Whether a [`Method`] has a body. If it has none, its function's body is empty.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Definition {
    /// It has.
    #[default]
    Here,
    /// `= 0`, or Java's `abstract`.
    Pure,
    /// The file only declares it.
    Elsewhere,
}

/// A function with its body.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Function {
    /// Its name, without a class.
    pub name: String,
    /// Pointers, with no initialisers. An unused one may have an empty name.
    pub parameters: Vec<Variable>,
    /// A pointer, or void.
    pub result: Type,
    /// Its statements.
    pub body: Vec<Statement>,
    /// Where its name is.
    pub at: Position,
}

impl Function {
    /// Its type.
    pub fn ty(&self) -> Type {
        let parameters = self.parameters.iter().map(|parameter| parameter.ty.clone());
        Type::function(parameters.collect(), self.result.clone())
    }
}

/// A global, a local or a parameter.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Variable {
    /// Its name.
    pub name: String,
    /// A pointer or a class.
    pub ty: Type,
    /// A pointer's first value. Without one, a local is null here but indeterminate in C++.
    pub initialiser: Option<Expression>,
    /// Where its name is.
    pub at: Position,
}

impl Variable {
    /// A variable with no initialiser.
    pub fn new(name: impl Into<String>, ty: Type) -> Self {
        Self { name: name.into(), ty, ..Self::default() }
    }
}
