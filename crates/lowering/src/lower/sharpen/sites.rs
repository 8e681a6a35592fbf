//! The shape of the memory that a call allocates.

use alias_oracle_model::{ClassId, Layout, Site, SiteId, Span, Value};

use super::blocks::Block;
use super::layouts::{LARGEST_UNTYPED, struct_name, untyped_array, untyped_object};
use crate::ir::{Call, CallSite, Op, Operand, TypeIndex, WORD};
use crate::lower::builder::Builder;
use crate::lower::extent::Extent;
use crate::lower::locals::Locals;
use crate::lower::term::Term;
use crate::lower::{Facts, Output};

/// What a call wants of an allocator.
#[derive(Clone, Copy)]
pub(in crate::lower) struct Request {
    class: ClassId,
    span: Option<Span>,
}

/// Where the memory comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::lower) enum Supplier {
    /// The library's `operator new`: the block has just the size asked for, and never grows.
    Exact,
    Plain,
    /// A wrapper that keeps words of its own in front.
    WithHeader,
}

impl Request {
    pub fn new(
        facts: &Facts,
        out: &mut Output,
        site: CallSite,
        call: &Call,
        extent: Extent,
        supplier: Supplier,
    ) -> Self {
        let module = facts.module;
        let mut used = Vec::new();
        used_structs(facts, &facts.locals[site.0], site.1, 4, &mut used);
        let size = |&ty: &TypeIndex| module.types[ty].bytes;
        // `new[]` may put a count in front.
        let fits = |ty: &TypeIndex| match extent {
            Extent::Bytes(bytes) => [0, WORD, 2 * WORD].iter().any(|&cookie| {
                bytes
                    .checked_sub(cookie)
                    .is_some_and(|rest| rest >= size(ty) && rest.is_multiple_of(size(ty)))
                    && (cookie == 0 || call.allocates.is_some())
            }),
            Extent::Elements(bytes) => bytes == size(ty),
            Extent::Unknown => true,
        };
        let ty = used.iter().copied().filter(fits).rev().max_by_key(size);
        let name = call
            .allocates
            .as_deref()
            .filter(|name| !name.is_empty())
            .or_else(|| struct_name(module, ty?));
        let layout = match (extent, supplier) {
            (Extent::Bytes(bytes), Supplier::Exact) => untyped_object(bytes),
            (Extent::Bytes(bytes), Supplier::WithHeader)
                if bytes <= LARGEST_UNTYPED && ty.is_none_or(|ty| size(&ty) == bytes) =>
            {
                untyped_array(bytes.next_multiple_of(WORD) + 4 * WORD)
            }
            (Extent::Bytes(bytes), _) if ty.is_none() => match call.allocates {
                _ if bytes <= LARGEST_UNTYPED / 4
                    || (name.is_some() && bytes <= LARGEST_UNTYPED) =>
                {
                    untyped_array(bytes.next_multiple_of(WORD))
                }
                _ if module
                    .types
                    .values()
                    .any(|ty| ty.is_struct() && ty.bytes == bytes && bytes <= LARGEST_UNTYPED) =>
                {
                    untyped_array(bytes)
                }
                _ => untyped_array(0),
            },
            (Extent::Elements(bytes), _) => untyped_array(bytes),
            _ => untyped_array(ty.map_or(0, |ty| size(&ty))),
        };
        Self::with_layout(out, name, layout)
    }

    /// For one object from the program's own `operator new`, if the block that it takes is known.
    pub fn of_new_expression(
        facts: &Facts,
        out: &mut Output,
        site: CallSite,
        call: &Call,
        wrapper: usize,
    ) -> Option<Self> {
        let (module, locals) = (facts.module, &facts.locals[site.0]);
        let is_for_one = facts.survey.names[wrapper].ends_with("operator new");
        let name = call.allocates.as_deref().filter(|name| is_for_one && !name.is_empty())?;
        let block = Block::of(facts, wrapper).filter(|block| block.start.is_multiple_of(WORD))?;
        let Extent::Bytes(bytes) = Extent::of(module, locals, *call.arguments.get(block.size)?)
        else {
            return None;
        };
        let whole = bytes.checked_add(block.extra).filter(|_| block.start <= block.extra)?;
        // `realloc` may enlarge a block of the C library, and in a layout that repeats any offset has a cell.
        let layout = if block.may_grow {
            untyped_array(whole.next_multiple_of(WORD))
        } else {
            untyped_object(whole)
        };
        Some(Self::with_layout(out, Some(name), layout))
    }

    /// For memory that a library allocates by itself.
    pub fn untyped(out: &mut Output, extent: Extent) -> Self {
        let (Extent::Bytes(bytes @ ..=LARGEST_UNTYPED) | Extent::Elements(bytes)) = extent else {
            return Self::with_layout(out, None, untyped_array(0));
        };
        Self::with_layout(out, None, untyped_array(bytes))
    }

    fn with_layout(out: &mut Output, name: Option<&str>, layout: Layout) -> Self {
        let class = match name {
            Some(name) => out.classes.named(&mut out.code, name, layout),
            // Memory with no name has no type to share with other sites.
            None => out.classes.unique(&mut out.code, "memory", layout),
        };
        Self { class, span: out.code.span }
    }

    pub fn allocate(self, code: &mut Builder) -> (SiteId, Term) {
        let site = code.parts.sites.push(Site { class: self.class, span: self.span });
        (site, code.compute(Value::New(site)).aligned(WORD))
    }
}

/// The structs whose members the code takes from a value, here or in the constructors that it goes to.
fn used_structs(
    facts: &Facts,
    locals: &Locals,
    value: usize,
    depth: u32,
    found: &mut Vec<TypeIndex>,
) {
    /// A value is used soon after it is made, and large functions allocate often.
    const NEARBY: usize = 400;
    let module = facts.module;
    let mut copies = vec![Operand::Local(value)];
    for (at, instruction) in
        locals.function.instructions.iter().enumerate().skip(value + 1).take(NEARBY)
    {
        let is_it = |operand: &Operand| copies.contains(operand);
        match &instruction.op {
            Op::Gep { base, source, .. } if is_it(base) && module.types[*source].is_byte() => {
                copies.push(Operand::Local(at))
            }
            Op::Gep { base, source, .. } if is_it(base) => {
                found.extend(
                    Some(*source)
                        .filter(|&ty| module.types[ty].is_struct() && module.types[ty].bytes > 0),
                );
            }
            Op::Store { value, address, .. }
                if is_it(value)
                    && matches!(locals.function.op(*address), Some(Op::Alloca { .. })) =>
            {
                copies.push(*address);
            }
            Op::Load(slot)
                if is_it(slot) && matches!(locals.function.op(*slot), Some(Op::Alloca { .. })) =>
            {
                copies.push(Operand::Local(at))
            }
            Op::Call(call) if depth > 0 && call.arguments.first().is_some_and(is_it) => {
                let constructor = call
                    .direct_callee()
                    .filter(|&callee| facts.constructors.is_constructor(callee));
                if let Some(callee) =
                    constructor.filter(|&callee| !module.functions[callee].is_declaration())
                {
                    used_structs(facts, &facts.locals[callee], 0, depth - 1, found);
                }
            }
            _ => {}
        }
    }
}
