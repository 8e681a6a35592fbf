//! Makes objects in every kind of storage, and chooses places in them.

use std::rc::Rc;

use super::Bytes;
use super::layout::{Kind, Layout, Part};
use super::machine::{Byte, Location, Object, Storage, Target};
use crate::Feature::{self, Core, FixedAddresses, Globals, Heap, Packed, Steps};

/// What a new object holds.
#[derive(Clone, Copy)]
enum Contents {
    Zeros,
    /// Zeros, but for padding and unions, of which an initialiser sets only a part.
    ZeroMembers,
    Indeterminate,
}

/// `$object` declares `o@`, and `$pointer` declares `o@` as a pointer to the type.
const DEFINITIONS: &[(Feature, (Storage, Contents, &str))] = {
    use {Contents::*, Storage::*};
    &[
        (Core, (Automatic, Indeterminate, "$object;\no@")),
        (Core, (Automatic, ZeroMembers, "$object = {0};\no@")),
        (Core, (Automatic, Zeros, "$object; memset(&o@, 0, sizeof o@);\no@")),
        (Core, (Other, Zeros, "$pointer = memset(__builtin_alloca($size), 0, $size);\n(*o@)")),
        (Globals, (Static, Zeros, "top static $object;\no@")),
        (Globals, (Static, Zeros, "top $object;\no@")),
        (Globals, (Static, Zeros, "static $object;\no@")),
        (Globals, (Other, Zeros, "top static _Thread_local $object;\no@")),
        (Feature::Heap, (Storage::Heap, Indeterminate, "$pointer = malloc($size);\n(*o@)")),
        (Feature::Heap, (Storage::Heap, Zeros, "$pointer = calloc(1, $size);\n(*o@)")),
        (Feature::Heap, (Storage::Heap, Zeros, "top static void *make#(u64 n) { return calloc(n, 1); }
            $pointer = make#($size);
            (*o@)")),
        (Feature::Heap, (Other, Zeros, "$pointer = (void *)((char *)calloc(1, 16 + $size) + 16);\n(*o@)")),
        (Feature::Heap, (Other, Zeros, "$pointer = mmap(0, $size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
            (*o@)")),
        (FixedAddresses, (Other, Zeros, "top typedef $object;
            if (mmap((void *)(0x200000000000 + @ * 0x10000L), $size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0) == MAP_FAILED) __builtin_trap();
            (*(o@ *)(0x200000000000 + @ * 0x10000L))")),
    ]
};

/// `bytes`, with all that lies outside the scalars that `keeps` accepts made indeterminate.
pub fn without_padding(
    layout: &Rc<Layout>,
    bytes: &[Byte],
    keeps: impl Fn(&Part) -> bool,
) -> Vec<Byte> {
    let mut kept = vec![Byte::Indeterminate; layout.size];
    for part in layout.parts().iter().filter(|part| part.scalar().is_some() && keeps(part)) {
        kept[part.offset..part.end()].copy_from_slice(&bytes[part.offset..part.end()]);
    }
    kept
}

impl Bytes<'_> {
    fn define(
        &mut self,
        layout: Rc<Layout>,
        (storage, contents, template): (Storage, Contents, &str),
    ) -> Location {
        let (object, pointer) = (layout.declare("o@"), layout.declare("(*o@)"));
        let size = layout.size.to_string();
        let arguments = [("object", &*object), ("pointer", &pointer), ("size", &size)];
        let lvalue = self.out.expression(template, &arguments);
        let zeros = vec![Byte::Known(0); layout.size];
        let bytes = match contents {
            Contents::Zeros => zeros,
            Contents::ZeroMembers => without_padding(&layout, &zeros, |part| !part.is_in_union),
            Contents::Indeterminate => vec![Byte::Indeterminate; layout.size],
        };
        let (key, cells) = (self.out.draw.key(), bytes.into_iter().map(|it| (it, 0)).collect());
        self.machine.objects.push(Object { key, lvalue, layout, storage, cells });
        Location { object: self.machine.objects.len() - 1, offset: 0 }
    }

    /// Gives the start of a new object.
    pub(super) fn allocate(&mut self, layout: Rc<Layout>) -> Option<Location> {
        let definition = self.out.draw.option("storage", DEFINITIONS.iter().copied())?;
        Some(self.define(layout, definition))
    }

    /// Makes an object whose initialiser has an address in it.
    pub(super) fn initialise_with(&mut self, target: Target, bytes: &[Byte]) -> Option<()> {
        let layout = Layout::random(&mut self.out, 8);
        let holds_address =
            |part: &Part| part.scalar().is_some_and(|it| it.size == 8 && it.kind != Kind::Float);
        let part =
            self.out.draw.pick("member", layout.parts().into_iter().filter(holds_address))?;
        let (address, is_constant) = match target {
            Target::Function(number) => (format!("f{number}"), true),
            Target::Data(Location { object, offset }) => {
                let Object { lvalue, storage, .. } = &self.machine.objects[object];
                (format!("((char *)&{lvalue} + {offset})"), *storage == Storage::Static)
            }
        };
        let (storage, prefix) = if is_constant && self.out.draw.uses(Globals, 2) {
            (Storage::Static, "static ")
        } else {
            (Storage::Automatic, "")
        };
        let value = format!("({}){address}", part.scalar()?.name);
        let designator = if part.path.is_empty() { String::new() } else { part.path + " = " };
        let template = format!("{prefix}$object = {{{designator}{value}}};\no@");
        let start = self.define(layout, (storage, Contents::ZeroMembers, &template));
        self.machine.write(start.plus(part.offset), bytes)
    }

    /// A place for `size` bytes, in a new object or an old one.
    pub(super) fn destination(&mut self, size: usize) -> Option<Location> {
        if self.out.draw.one_in("existing", 3)
            && let Some(at) = self.existing_location(size)
        {
            return Some(at);
        }
        let layout = Layout::random(&mut self.out, size);
        let start = self.allocate(layout)?;
        self.location_in(start.object, size)
    }

    pub(super) fn existing_location(&mut self, size: usize) -> Option<Location> {
        let roomy = self.machine.live_objects().filter(|(_, object)| object.layout.size >= size);
        let object = self.out.draw.earlier("object", roomy.map(|(index, it)| (it.key, index)))?;
        self.location_in(object, size)
    }

    /// Mostly it is a member of just that size, since an analysis is at its most precise there.
    fn location_in(&mut self, object: usize, size: usize) -> Option<Location> {
        let layout = self.machine.objects[object].layout.clone();
        let last = layout.size.checked_sub(size)?;
        if self.out.draw.uses(Packed, 5) {
            return Some(Location { object, offset: self.out.draw.between("offset", 0..=last) });
        }
        let parts = layout.parts();
        let fitting = parts.iter().filter(|part| part.layout.size == size).map(|part| part.offset);
        let mut offsets = Vec::from_iter(fitting);
        if offsets.is_empty() || self.out.draw.uses(Steps, 4) {
            offsets = (0..=last).step_by(1 << size.min(8).ilog2()).collect();
        }
        Some(Location { object, offset: self.out.draw.pick("offset", offsets)? })
    }

    /// After either, no pointer to the old block is recoverable.
    pub(super) fn resize_or_free(&mut self) -> Option<()> {
        let blocks = self.machine.live_objects().filter(|(_, it)| it.storage == Storage::Heap);
        let object = self.out.draw.earlier("object", blocks.map(|(index, it)| (it.key, index)))?;
        let start = Location { object, offset: 0 };
        let (address, mut layout) =
            (self.address(start)?, self.machine.objects[object].layout.clone());
        let bytes = self.machine.read(start, layout.size)?;
        self.machine.objects[object].cells.clear();
        self.out.draw.need(Heap)?;
        if self.out.draw.one_in("free", 3) {
            self.out.body.push(format!("free({address});"));
            return Some(());
        }
        if self.out.draw.one_in("retyped", 2) {
            layout = Layout::random(&mut self.out, layout.size);
        }
        let template = format!("$pointer = realloc({address}, $size);\n(*o@)");
        let start = self.define(layout, (Storage::Heap, Contents::Indeterminate, &template));
        self.machine.write(start, &bytes)
    }
}
