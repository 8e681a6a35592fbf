//! Where the addresses of compiled code are not those of the model.
//!
//! In the model each field has an address of its own, and an object has one address as any of its
//! classes. Compilers put the first member at the start of a class that has no vtable pointer, and
//! such a class after the vtable pointer of a class derived from it:
//!
//! ```cpp
//! struct B { B *next; };
//! struct D : B { virtual void m(); };  // for `D *d`: &d->next == (B *)d, and (B *)d != d
//! ```
//!
//! A program can tell only by converting both pointers to `void *`. Such a program is refused. A
//! query can compare any two pointers, so it is given the [`FirstMembers`].

use rustc_hash::FxHashSet;

use super::types::{Shape, Ty};
use super::{File, Lowering};
use crate::syntax::Position;
use alias_oracle_model::ClassId;
use alias_oracle_model::diagnostic::{Diagnostic, Result};

/// Each class with the offset of the field that may have the address of its object.
pub type FirstMembers = FxHashSet<(ClassId, u32)>;

/// What a program does that could show the difference.
#[derive(Default)]
pub(super) struct AddressUses<'a> {
    /// The classes whose pointers become `void *`, with the place of each conversion.
    untyped_objects: Vec<(ClassId, File<'a>, Position)>,
    /// Whether a pointer to a pointer, which may be the address of a field, becomes `void *`.
    has_untyped_field: bool,
    /// The offsets of the fields whose address is taken.
    pub addressed_fields: FxHashSet<u32>,
}

impl<'a> Lowering<'a> {
    /// Records a conversion that the program makes.
    pub(super) fn note_conversion(&mut self, file: File<'a>, from: Ty, to: Ty, at: Position) {
        let to_void = self.types.pointee(to) == Some(Ty::VOID);
        match self.types.pointee(from).filter(|_| to_void).map(|from| self.types.shape(from)) {
            Some(&Shape::Class(class)) => self.addresses.untyped_objects.push((class, file, at)),
            Some(Shape::Pointer(_)) => self.addresses.has_untyped_field = true,
            _ => {}
        }
    }

    pub(super) fn first_members(&self) -> FirstMembers {
        let ids = self.classes.facts.ids();
        ids.filter_map(|class| Some((class, self.first_member(class)?))).collect()
    }

    /// The first field of the class or its bases, unless a vtable pointer always comes before it.
    fn first_member(&self, class: ClassId) -> Option<u32> {
        let facts = self.classes.ancestors(class).map(|class| &self.classes.facts[class]);
        let owner = facts.filter(|facts| !facts.fields.is_empty()).last()?;
        (!owner.has_vtable).then(|| owner.fields[0])
    }

    /// Refuses a program in which two `void *` may compare otherwise than in the model.
    pub(super) fn check_addresses(&self) -> Result {
        let AddressUses { untyped_objects, has_untyped_field, addressed_fields } = &self.addresses;
        let (mut behind_vtable, mut shared_with_field) =
            (FxHashSet::default(), FxHashSet::default());
        for (class, offset) in self.first_members() {
            let facts = &self.classes.facts;
            let plain = self.classes.ancestors(class).filter(|&base| !facts[base].has_vtable);
            if facts[class].has_vtable {
                behind_vtable.extend(plain);
            } else if *has_untyped_field && addressed_fields.contains(&offset) {
                shared_with_field.extend(plain);
            }
        }
        for &(class, file, at) in untyped_objects {
            let what = if behind_vtable.contains(&class) {
                "a `void *` to a base class that lies behind a vtable pointer"
            } else if shared_with_field.contains(&class) {
                "a `void *` to an object that shares its address with its first member"
            } else {
                continue;
            };
            return file.blame(Err(Diagnostic::outside(at, what)));
        }
        Ok(())
    }
}
