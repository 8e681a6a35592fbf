//! The classes of a test, and the rules of C++ for subobjects, name lookup and overriding.

use std::collections::{BTreeMap, BTreeSet};

/// An index into [`Hierarchy::classes`].
pub type ClassId = usize;

/// A virtual method. All classes draw on the same few, so that they override each other's.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Method {
    /// `int m0()` or `int m1()`, which returns a number that tells its definition from all others.
    Numbered(usize),
    /// `self()`, which returns `this` as a pointer to the class that defines it.
    Covariant,
}

pub const NUMBERED: [Method; 2] = [Method::Numbered(0), Method::Numbered(1)];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Definition {
    Pure,
    Returning(usize),
}

#[derive(Clone, Copy)]
pub struct Base {
    pub class: ClassId,
    pub is_virtual: bool,
}

/// Every class has a default constructor and can be copied, and all its members are public.
#[derive(Clone, Default)]
pub struct Class {
    pub key: u64,
    /// It ends the names of the class's members.
    pub number: usize,
    /// A name that is valid wherever the test goes on.
    pub name: String,
    pub bases: Vec<Base>,
    pub methods: BTreeMap<Method, Definition>,
    /// It has a function pointer `hook`, which is never null, and a method `run` that calls it.
    pub has_hook: bool,
    /// The class of its data member `part`.
    pub part: Option<ClassId>,
    /// It has a constructor that takes a function pointer.
    pub takes_hook: bool,
    pub has_variadic_constructor: bool,
    pub has_virtual_destructor: bool,
    /// It is declared in the test's function.
    pub is_local: bool,
    /// Its constructor or destructor works only in the step that declared it.
    pub is_private_to_step: bool,
}

/// A base class subobject of some complete object, or that object itself.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Subobject {
    /// The path starts at a virtual base, and not at the complete object.
    starts_virtual: bool,
    /// Each class after the first is a direct non-virtual base of the one before.
    path: Vec<ClassId>,
}

impl Subobject {
    pub fn complete(class: ClassId) -> Self {
        Self { starts_virtual: false, path: vec![class] }
    }

    pub fn class(&self) -> ClassId {
        *self.path.last().expect("a path has a start")
    }

    pub fn is_virtual_base(&self) -> bool {
        self.starts_virtual && self.path.len() == 1
    }

    /// Whether `base` lies at a fixed offset in it, as `static_cast` to a derived class needs.
    pub fn has_non_virtual_base(&self, base: &Self) -> bool {
        self.starts_virtual == base.starts_virtual && base.path.starts_with(&self.path)
    }
}

#[derive(Clone, Default)]
pub struct Hierarchy {
    pub classes: Vec<Class>,
}

impl std::ops::Index<ClassId> for Hierarchy {
    type Output = Class;

    fn index(&self, class: ClassId) -> &Class {
        &self.classes[class]
    }
}

impl Hierarchy {
    /// A subobject and all its bases.
    pub fn within(&self, outer: &Subobject) -> BTreeSet<Subobject> {
        let mut found = BTreeSet::from([outer.clone()]);
        for &Base { class, is_virtual } in &self[outer.class()].bases {
            let path = if is_virtual { vec![class] } else { [&outer.path[..], &[class]].concat() };
            let starts_virtual = is_virtual || outer.starts_virtual;
            found.extend(self.within(&Subobject { starts_virtual, path }));
        }
        found
    }

    pub fn subobjects(&self, class: ClassId) -> BTreeSet<Subobject> {
        self.within(&Subobject::complete(class))
    }

    /// Those of [`Self::within`] to which a pointer converts, as no other has their class.
    pub fn unambiguous(&self, outer: &Subobject) -> Vec<Subobject> {
        let all = self.within(outer);
        let is_alone =
            |one: &&Subobject| all.iter().filter(|it| it.class() == one.class()).count() == 1;
        all.iter().filter(is_alone).cloned().collect()
    }

    /// The one candidate that declares the method and has all others that do as its bases.
    fn dominant(&self, mut candidates: BTreeSet<Subobject>, method: Method) -> Option<Subobject> {
        candidates.retain(|one| self[one.class()].methods.contains_key(&method));
        candidates.iter().find(|one| candidates.is_subset(&self.within(one))).cloned()
    }

    /// Where the method's name is found from a subobject, unless it is absent or ambiguous.
    pub fn look_up(&self, from: &Subobject, method: Method) -> Option<Subobject> {
        let found = self.dominant(self.within(from), method)?;
        self.unambiguous(from).contains(&found).then_some(found)
    }

    /// The final overrider, in an object of class `complete`, of the method that `declarer` has.
    pub fn overrider(
        &self,
        complete: ClassId,
        declarer: &Subobject,
        method: Method,
    ) -> Option<Definition> {
        let mut around = self.subobjects(complete);
        around.retain(|one| self.within(one).contains(declarer));
        Some(self[self.dominant(around, method)?.class()].methods[&method])
    }

    /// The final overrider for each subobject that declares the method. None is not unique.
    pub fn overriders(&self, class: ClassId, method: Method) -> Vec<Option<Definition>> {
        let declarers = self.subobjects(class).into_iter();
        let declarers = declarers.filter(|one| self[one.class()].methods.contains_key(&method));
        declarers.map(|one| self.overrider(class, &one, method)).collect()
    }

    pub fn is_abstract(&self, class: ClassId) -> bool {
        NUMBERED.iter().any(|&it| self.overriders(class, it).contains(&Some(Definition::Pure)))
    }

    /// Whether the class or one of its bases passes a test.
    pub fn inherits(&self, class: ClassId, test: impl Fn(&Class) -> bool) -> bool {
        self.subobjects(class).iter().any(|one| test(&self[one.class()]))
    }

    pub fn has_virtual_base(&self, class: ClassId) -> bool {
        self.subobjects(class).iter().any(Subobject::is_virtual_base)
    }

    pub fn is_polymorphic(&self, class: ClassId) -> bool {
        self.inherits(class, |it| it.has_virtual_destructor || !it.methods.is_empty())
    }

    /// How many subobjects it has, with those of its data members.
    pub fn weight(&self, class: ClassId) -> usize {
        let of_part = |one: &Subobject| self[one.class()].part.map_or(0, |part| self.weight(part));
        self.subobjects(class).iter().map(|one| 1 + of_part(one)).sum()
    }
}
