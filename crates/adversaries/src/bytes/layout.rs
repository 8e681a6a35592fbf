//! Random types, laid out as the x86-64 System V ABI says.

use std::rc::Rc;

use crate::Feature::{self, Arrays, Core, Floats, Packed, Unions, Vectors};
use crate::writer::Writer;

/// A type that one load or store moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scalar {
    pub name: &'static str,
    /// Also its alignment.
    pub size: usize,
    pub kind: Kind,
    /// Its `typedef`, with `$` for the name.
    definition: &'static str,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Integer,
    Pointer,
    Float,
    /// It is wider than a pointer, and is only copied.
    Wide,
}

const fn scalar(name: &'static str, size: usize, kind: Kind, definition: &'static str) -> Scalar {
    Scalar { name, size, kind, definition }
}

pub const POINTER: Scalar = scalar("ptr", 8, Kind::Pointer, "void *$");
pub const FUNCTION: Scalar = scalar("fn", 8, Kind::Pointer, "int (*$)(void)");
pub const WORD: Scalar = scalar("u64", 8, Kind::Integer, "unsigned long $");
pub const BYTE: Scalar = scalar("u8", 1, Kind::Integer, "unsigned char $");
pub const SCALARS: [Scalar; 11] = [
    POINTER,
    FUNCTION,
    WORD,
    scalar("u32", 4, Kind::Integer, "unsigned $"),
    scalar("u16", 2, Kind::Integer, "unsigned short $"),
    BYTE,
    scalar("real64", 8, Kind::Float, "double $"),
    scalar("real32", 4, Kind::Float, "float $"),
    scalar("u128", 16, Kind::Wide, "unsigned __int128 $"),
    scalar("u32x4", 16, Kind::Wide, "unsigned $ __attribute__((vector_size(16)))"),
    scalar("real64x2", 16, Kind::Wide, "double $ __attribute__((vector_size(16)))"),
];

/// The definitions of the scalar types that a program names. `u32_any` may access any object, and
/// `u32_odd` may also have any address.
pub fn typedefs(is_named: impl Fn(&str) -> bool) -> Vec<String> {
    let mut lines = Vec::new();
    for Scalar { name, definition, .. } in SCALARS {
        let variants = [("any", "may_alias"), ("odd", "may_alias, aligned(1)")].into_iter();
        let variants = Vec::from_iter(variants.filter_map(|(suffix, attributes)| {
            let variant = format!("{name}_{suffix}");
            is_named(&variant)
                .then(|| format!(" typedef {name} __attribute__(({attributes})) {variant};"))
        }));
        if is_named(name) || !variants.is_empty() {
            lines.push(format!("typedef {};{}", definition.replace('$', name), variants.concat()));
        }
    }
    lines
}

impl Scalar {
    /// The feature that moving a value as this type belongs to.
    pub fn feature(self) -> Feature {
        match self.kind {
            Kind::Integer | Kind::Pointer => Core,
            Kind::Float => Floats,
            Kind::Wide => Vectors,
        }
    }

    pub fn integer(size: usize) -> Self {
        let fits = |one: &Self| one.kind == Kind::Integer && one.size == size;
        SCALARS.into_iter().find(fits).expect("the size is that of an integer")
    }
}

#[derive(Debug, PartialEq, Eq)]
pub struct Layout {
    pub size: usize,
    pub alignment: usize,
    pub shape: Shape,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Shape {
    Scalar(Scalar),
    Array(Rc<Layout>, usize),
    /// Its members are `m0`, `m1` and so on, each with its offset.
    Record {
        name: String,
        is_union: bool,
        members: Vec<(usize, Rc<Layout>)>,
    },
}

/// An object, or a member or an element at any depth in it.
#[derive(Clone)]
pub struct Part {
    /// What follows the object's name, such as `.m1[2]`.
    pub path: String,
    pub offset: usize,
    pub layout: Rc<Layout>,
    pub is_in_union: bool,
}

impl Part {
    pub fn end(&self) -> usize {
        self.offset + self.layout.size
    }

    pub fn scalar(&self) -> Option<Scalar> {
        if let Shape::Scalar(scalar) = self.layout.shape { Some(scalar) } else { None }
    }
}

impl Layout {
    fn of_scalar(scalar: Scalar) -> Rc<Self> {
        Rc::new(Self { size: scalar.size, alignment: scalar.size, shape: Shape::Scalar(scalar) })
    }

    fn array(element: Rc<Self>, length: usize) -> Rc<Self> {
        let (size, alignment) = (element.size * length, element.alignment);
        Rc::new(Self { size, alignment, shape: Shape::Array(element, length) })
    }

    /// A type of at least `size` bytes. Its records are declared in `out`.
    pub fn random(out: &mut Writer, size: usize) -> Rc<Self> {
        if out.draw.one_in("bare", 6) || !out.draw.one_in("record", 1) {
            return Self::filler(out, size);
        }
        Self::record(out, 2, size)
    }

    fn any_scalar(out: &mut Writer) -> Rc<Self> {
        let scalar = out.draw.option("scalar", SCALARS.map(|one| (one.feature(), one)));
        Self::of_scalar(scalar.unwrap_or(POINTER))
    }

    /// A scalar, or an array of them if that would be under `size` bytes.
    fn filler(out: &mut Writer, size: usize) -> Rc<Self> {
        let element = Self::any_scalar(out);
        match size.div_ceil(element.size) {
            0 | 1 => element,
            length if out.draw.need(Arrays).is_some() => Self::array(element, length),
            _ => Self::declare_record(out, vec![Self::of_scalar(POINTER); size.div_ceil(8)], Core),
        }
    }

    fn member(out: &mut Writer, depth: usize) -> Rc<Self> {
        let is_nested = depth > 0 && out.draw.one_in("nested", 5);
        let mut layout =
            if is_nested { Self::record(out, depth - 1, 0) } else { Self::any_scalar(out) };
        while layout.size <= 32 && out.draw.uses(Arrays, if layout.size < 8 { 2 } else { 4 }) {
            let length = out.draw.between("length", 1..=if layout.size < 4 { 8 } else { 4 });
            layout = Self::array(layout, length);
        }
        layout
    }

    fn record(out: &mut Writer, depth: usize, size: usize) -> Rc<Self> {
        let manner = [Unions, Packed].into_iter().find(|&one| out.draw.uses(one, 4));
        let count = out.draw.between("members", 1..=4);
        // An access to a member of a member of a packed struct would have to know its alignment.
        let mut members = Vec::from_iter((0..count).map(|_| match manner {
            Some(Packed) => Self::any_scalar(out),
            _ => Self::member(out, depth),
        }));
        let sizes = members.iter().map(|member| member.size);
        match manner {
            Some(Unions) if sizes.clone().all(|it| it < size) => {
                members.push(Self::filler(out, size));
            }
            Some(Packed) => {
                let lacking = size.saturating_sub(sizes.sum()).div_ceil(8);
                members.extend(vec![Self::of_scalar(POINTER); lacking]);
            }
            None if sizes.clone().sum::<usize>() < size => {
                members.push(Self::filler(out, size - sizes.sum::<usize>()));
            }
            _ => {}
        }
        Self::declare_record(out, members, manner.unwrap_or(Core))
    }

    /// `manner` is `Unions`, `Packed`, or `Core` for an ordinary struct.
    fn declare_record(out: &mut Writer, types: Vec<Rc<Self>>, manner: Feature) -> Rc<Self> {
        let (is_union, mut end, mut alignment) = (manner == Unions, 0_usize, 1);
        let (mut members, mut text) = (Vec::new(), String::new());
        for (index, member) in types.into_iter().enumerate() {
            let needed = if manner == Packed { 1 } else { member.alignment };
            let offset = if is_union { 0 } else { end.next_multiple_of(needed) };
            (end, alignment) = (end.max(offset + member.size), alignment.max(needed));
            text += &format!(" {};", member.declare(&format!("m{index}")));
            members.push((offset, member));
        }
        let name = out.name(if is_union { "union U" } else { "struct S" });
        let attribute = if manner == Packed { " __attribute__((packed))" } else { "" };
        out.top.push(format!("{name} {{{text} }}{attribute};"));
        let shape = Shape::Record { name, is_union, members };
        Rc::new(Self { size: end.next_multiple_of(alignment), alignment, shape })
    }

    /// The declaration of `declarator` with this type.
    pub fn declare(&self, declarator: &str) -> String {
        match &self.shape {
            Shape::Scalar(Scalar { name, .. }) => format!("{name} {declarator}"),
            Shape::Array(element, length) => element.declare(&format!("{declarator}[{length}]")),
            Shape::Record { name, .. } => format!("{name} {declarator}"),
        }
    }

    /// Every part, each before those inside it.
    pub fn parts(self: &Rc<Self>) -> Vec<Part> {
        let whole =
            Part { path: String::new(), offset: 0, layout: self.clone(), is_in_union: false };
        let mut parts = vec![whole];
        let mut add = |step: String, offset: usize, inner: &Rc<Self>, is_union: bool| {
            parts.extend(inner.parts().into_iter().map(|part| Part {
                path: step.clone() + &part.path,
                offset: offset + part.offset,
                is_in_union: is_union || part.is_in_union,
                layout: part.layout,
            }));
        };
        match &self.shape {
            Shape::Scalar(_) => {}
            Shape::Array(element, length) => {
                (0..*length)
                    .for_each(|at| add(format!("[{at}]"), at * element.size, element, false));
            }
            Shape::Record { is_union, members, .. } => {
                for (index, (offset, member)) in members.iter().enumerate() {
                    add(format!(".m{index}"), *offset, member, *is_union);
                }
            }
        }
        parts
    }
}
