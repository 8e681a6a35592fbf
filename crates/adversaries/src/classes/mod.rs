//! Classes: random hierarchies, whose objects are placed, copied, cast, thrown and destroyed.

mod declarations;
mod hierarchy;
mod interruptions;
mod objects;
mod storage;
mod uses;

use crate::Feature::{Construction, Copies, Core, Exceptions, Relocation, Reuse};
use crate::program::Generator;
use crate::writer::Writer;
use hierarchy::{ClassId, Hierarchy};
use objects::Object;

#[derive(Clone)]
pub struct Classes<'t> {
    out: Writer<'t>,
    hierarchy: Hierarchy,
    /// Those that are alive.
    objects: Vec<Object>,
    /// The blocks that were opened so that a local class could have the name of an earlier one.
    open_blocks: usize,
}

type Action<'t> = fn(&mut Classes<'t>) -> Option<()>;

impl<'t> Generator<'t> for Classes<'t> {
    fn new(out: Writer<'t>) -> Self {
        Self { out, hierarchy: Hierarchy::default(), objects: Vec::new(), open_blocks: 0 }
    }

    fn writer(&mut self) -> &mut Writer<'t> {
        &mut self.out
    }

    fn step(&mut self) -> Option<()> {
        if self.hierarchy.classes.is_empty() || self.out.draw.one_in("declaration", 2) {
            self.declare(None, None)?;
            // A class that is only declared may still become a base.
            if !self.out.draw.one_in("instance", 2) {
                return Some(());
            }
            return self.create();
        }
        let actions: [(_, Action); _] = [
            (Core, Self::create),
            (Core, Self::create),
            (Core, Self::use_object),
            (Core, Self::destroy),
            (Reuse, Self::replace),
            (Copies, Self::assign),
            (Relocation, Self::relocate),
            (Exceptions, Self::throw),
            (Construction, Self::interrupt),
        ];
        self.out.draw.option("action", actions)?(self)
    }

    /// A test that has only declared abstract classes so far ends with no object.
    fn end(&mut self) -> Option<()> {
        if self.objects.is_empty() && self.concrete_classes().next().is_some() {
            self.create()?;
        } else if !self.objects.is_empty() {
            self.use_object()?;
        }
        self.out.body.extend((self.open_blocks > 0).then(|| "}".repeat(self.open_blocks)));
        Some(())
    }
}

impl Classes<'_> {
    /// The classes that any step may derive from, each with its key.
    fn shared_classes(&self) -> impl Iterator<Item = (u64, ClassId)> {
        let classes = self.hierarchy.classes.iter().enumerate();
        classes.filter(|(_, class)| !class.is_private_to_step).map(|(id, class)| (class.key, id))
    }

    fn concrete_classes(&self) -> impl Iterator<Item = (u64, ClassId)> {
        self.shared_classes().filter(|&(_, class)| !self.hierarchy.is_abstract(class))
    }

    /// A class to make an object of: mostly the last, which tends to have most bases.
    fn concrete_class(&mut self) -> Option<ClassId> {
        let classes = Vec::from_iter(self.concrete_classes());
        if self.out.draw.one_in("older", 3) {
            return self.out.draw.earlier("class", classes);
        }
        classes.last().map(|&(_, class)| class)
    }

    /// The statements that `write` writes, on one line, for the body of another function.
    fn captured(&mut self, write: impl FnOnce(&mut Self) -> Option<()>) -> Option<String> {
        let start = self.out.body.len();
        write(self)?;
        Some(self.out.body.split_off(start).join(" "))
    }
}
