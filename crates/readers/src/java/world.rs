//! A checked program: its classes, their members, and the questions that Java asks of them.

use rustc_hash::{FxHashMap, FxHashSet};

use super::code::{Expression, Statement};
use super::tree::{Access, Modifiers};
use crate::syntax::{MAIN, Position};
use alias_oracle_model::{ClassId, FileId, Span, Table};

/// An index into [`World::fields`].
pub(super) type FieldId = usize;
/// An index into [`World::methods`].
pub(super) type MethodId = usize;

/// The classes of `library.java`, which is declared first.
pub(super) const OBJECT: ClassId = ClassId(0);
pub(super) const STRING: ClassId = ClassId(1);
pub(super) const LIBRARY: ClassId = ClassId(3);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Ty {
    Void,
    Int,
    Bool,
    Null,
    /// A class, an interface or an array.
    Class(ClassId),
}

impl Ty {
    pub fn is_reference(self) -> bool {
        matches!(self, Self::Null | Self::Class(_))
    }
}

#[derive(Default)]
pub(super) struct World {
    /// The program's files, which the library is not among.
    pub files: Table<FileId, String>,
    pub classes: Table<ClassId, Class>,
    pub fields: Vec<Field>,
    pub methods: Vec<Method>,
    pub arrays: FxHashMap<Ty, ClassId>,
}

#[derive(Default)]
pub(super) struct Class {
    /// In answers: its simple name, or if another class has that too, its qualified one.
    pub name: String,
    pub package: String,
    /// None for the library and for arrays.
    pub file: Option<FileId>,
    pub modifiers: Modifiers,
    pub is_interface: bool,
    /// None only for `Object`.
    pub base: Option<ClassId>,
    pub interfaces: Vec<ClassId>,
    /// Itself and its superclasses, nearest first, and then all their interfaces.
    pub ancestors: Vec<ClassId>,
    /// The class that it is declared in.
    pub outer: Option<ClassId>,
    /// In an inner class, the field that holds the enclosing instance.
    pub outer_field: Option<FieldId>,
    /// The type of an array's elements.
    pub element: Option<Ty>,
    pub fields: FxHashMap<String, FieldId>,
    /// The overloads of each name. Constructors go by [`CONSTRUCTOR`].
    pub methods: FxHashMap<String, Vec<MethodId>>,
    /// Its static field initialisers and static blocks, as one method.
    pub static_initialiser: Option<MethodId>,
    /// The same for each instance.
    pub instance_initialiser: Option<MethodId>,
    /// An interface with a default method is initialised with the classes that implement it.
    pub has_default_method: bool,
}

pub(super) const CONSTRUCTOR: &str = "<new>";

pub(super) struct Field {
    pub owner: ClassId,
    pub name: String,
    pub ty: Ty,
    pub modifiers: Modifiers,
    pub at: Position,
    /// The value of a constant variable. The compiler puts it in place of each use, which
    /// therefore initialises no class.
    pub constant: Option<Expression>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Plain,
    Constructor,
    Initialiser,
    Nondet,
    /// An empty static method of two references, whose name ends in `ALIAS`.
    Marker,
}

pub(super) struct Method {
    pub owner: ClassId,
    pub name: String,
    pub modifiers: Modifiers,
    pub role: Role,
    /// Without `this`, and without an inner class's enclosing instance.
    pub parameters: Vec<Ty>,
    pub result: Ty,
    /// What a call passes comes first: `this`, the enclosing instance, the parameters.
    pub locals: Vec<Local>,
    /// How many of the locals a call passes.
    pub arity: usize,
    pub body: Vec<Statement>,
    pub at: Position,
    /// The `{` of its body, if the source has one.
    pub opens: Option<Position>,
}

pub(super) struct Local {
    pub name: String,
    pub ty: Ty,
    pub at: Position,
    /// An assignment to it is the operand of another expression.
    pub changes_within_expressions: bool,
}

impl Method {
    pub fn is_virtual(&self) -> bool {
        let Modifiers { is_static, access, .. } = self.modifiers;
        self.role == Role::Plain && !is_static && access != Access::Private
    }
}

impl World {
    pub fn span(&self, class: ClassId, at: Position) -> Option<Span> {
        let file = self.classes[class].file.filter(|_| at.line != 0)?;
        Some(Span { file, line: at.line, column: at.column })
    }

    /// The class of arrays of a type.
    pub fn array_of(&mut self, element: Ty) -> ClassId {
        if let Some(&array) = self.arrays.get(&element) {
            return array;
        }
        let array = self.classes.push(Class {
            name: format!("{}[]", self.name_of(element)),
            modifiers: Modifiers { access: Access::Public, ..Modifiers::default() },
            base: Some(OBJECT),
            ancestors: vec![self.classes.next_id(), OBJECT],
            element: Some(element),
            ..Class::default()
        });
        self.arrays.insert(element, array);
        array
    }

    pub fn element_of(&self, ty: Ty) -> Option<Ty> {
        if let Ty::Class(class) = ty { self.classes[class].element } else { None }
    }

    pub fn name_of(&self, ty: Ty) -> &str {
        match ty {
            Ty::Void => "void",
            Ty::Int => "int",
            Ty::Bool => "boolean",
            Ty::Null => "null",
            Ty::Class(class) => &self.classes[class].name,
        }
    }

    /// `Y::vfun`.
    pub fn method_name(&self, method: MethodId) -> String {
        let Method { owner, name, .. } = &self.methods[method];
        format!("{}::{name}", self.classes[*owner].name)
    }

    pub fn is_subclass(&self, class: ClassId, of: ClassId) -> bool {
        match (self.classes[class].element, self.classes[of].element) {
            (Some(element), Some(other)) => self.is_subtype(element, other),
            _ => self.classes[class].ancestors.contains(&of),
        }
    }

    pub fn is_subtype(&self, ty: Ty, of: Ty) -> bool {
        match (ty, of) {
            (Ty::Class(class), Ty::Class(of)) => self.is_subclass(class, of),
            (Ty::Null, _) => of.is_reference(),
            _ => ty == of,
        }
    }

    /// The class, the one that it is declared in, and so on.
    pub fn enclosing(&self, class: ClassId) -> impl Iterator<Item = ClassId> {
        std::iter::successors(Some(class), |&class| self.classes[class].outer)
    }

    /// The methods of a name in a class and above it, nearest first.
    pub fn methods_named(&self, class: ClassId, name: &str) -> impl Iterator<Item = MethodId> {
        let ancestors = self.classes[class].ancestors.iter();
        ancestors.filter_map(move |&it| self.classes[it].methods.get(name)).flatten().copied()
    }

    /// What a virtual call of `method` runs on an object of `class` (JVM specification, 5.4.6): the
    /// nearest in a superclass, or else the one default method that no other interface overrides.
    pub fn dispatch(&self, class: ClassId, method: MethodId) -> Option<MethodId> {
        let Method { name, parameters, .. } = &self.methods[method];
        let fits = |&it: &MethodId| {
            self.methods[it].is_virtual() && self.methods[it].parameters == *parameters
        };
        let found = Vec::from_iter(self.methods_named(class, name).filter(fits));
        let is_concrete = |&it: &MethodId| !self.methods[it].modifiers.is_abstract;
        let owner = |it: MethodId| self.methods[it].owner;
        if !self.classes[owner(*found.first()?)].is_interface {
            return Some(found[0]).filter(is_concrete);
        }
        let is_overridden = |it: MethodId| {
            found.iter().any(|&other| other != it && self.is_subclass(owner(other), owner(it)))
        };
        let mut defaults =
            found.iter().copied().filter(|it| is_concrete(it) && !is_overridden(*it));
        defaults.next().filter(|_| defaults.next().is_none())
    }

    /// What is initialised before a class, in order (language specification, 12.4.2): its
    /// superclass, and then those of its interfaces that have a default method.
    pub fn initialised_before(&self, class: ClassId) -> Vec<ClassId> {
        fn visit(
            world: &World,
            of: ClassId,
            seen: &mut FxHashSet<ClassId>,
            out: &mut Vec<ClassId>,
        ) {
            for &interface in &world.classes[of].interfaces {
                if seen.insert(interface) {
                    visit(world, interface, seen, out);
                    out.extend(world.classes[interface].has_default_method.then_some(interface));
                }
            }
        }
        let mut earlier = Vec::new();
        if !self.classes[class].is_interface {
            earlier.extend(self.classes[class].base);
            visit(self, class, &mut FxHashSet::default(), &mut earlier);
        }
        earlier
    }

    /// Whether the JVM could start there.
    pub fn is_main(&self, method: MethodId) -> bool {
        let Method { name, modifiers, parameters, .. } = &self.methods[method];
        let takes_strings = |&ty: &Ty| self.element_of(ty) == Some(Ty::Class(STRING));
        name == MAIN
            && modifiers.is_static
            && parameters.len() < 2
            && parameters.iter().all(takes_strings)
    }
}
