//! The constructor calls that may make residents.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::forecast::drop_hopeless;
use crate::ir::{Call, CallSite, Module, Op, Operand, TypeIndex, TypeKind, WORD};
use crate::lower::Facts;
use crate::lower::locals::Locals;
use crate::lower::lookup::known_targets;
use crate::lower::treatment::Treatment;
use crate::names::{is_standard, vtable_class};

pub(in crate::lower) struct Candidate {
    pub name: String,
    pub bytes: u64,
    /// The sizes, in words, of its class and of its parts that have vtables.
    pub(super) sizes: BTreeSet<u64>,
    /// Whether it may have a base at an offset.
    pub(super) is_displaced: bool,
    /// The call that gives its storage.
    pub(super) supplier: CallSite,
}

#[derive(Default)]
pub(in crate::lower) struct Candidates {
    calls: FxHashMap<CallSite, Candidate>,
    sizes: BTreeSet<u64>,
}

impl Candidates {
    pub fn new(facts: &Facts) -> Self {
        let own = facts
            .locals
            .iter()
            .enumerate()
            .filter(|(_, locals)| !is_standard(&locals.function.symbol));
        let calls = own.flat_map(|(index, locals)| {
            locals.function.calls().map(move |(at, call)| ((index, at), call))
        });
        let mut calls = FxHashMap::from_iter(
            calls.filter_map(|(site, call)| Some((site, Candidate::new(facts, site, call)?))),
        );
        drop_hopeless(facts, &mut calls);
        Self { sizes: calls.values().flat_map(|one| one.sizes.iter().copied()).collect(), calls }
    }

    pub fn is_empty(&self) -> bool {
        self.calls.is_empty()
    }

    pub fn get(&self, call: CallSite) -> Option<&Candidate> {
        self.calls.get(&call)
    }

    pub fn evict(&mut self, calls: &[CallSite]) {
        calls.iter().for_each(|call| _ = self.calls.remove(call));
    }

    /// The size in words of a struct that has the shape of a candidate or of one of its bases.
    /// Names are no guide, since the linker merges types of one shape.
    pub fn may_be_class(&self, module: &Module, ty: TypeIndex) -> Option<u64> {
        fn starts_with_pointer(module: &Module, ty: TypeIndex) -> bool {
            match &module.types[ty].kind {
                TypeKind::Struct { fields, .. } => {
                    fields.iter().any(|field| field.0 == 0 && starts_with_pointer(module, field.1))
                }
                kind => matches!(kind, TypeKind::Pointer),
            }
        }
        let words = module.types[ty].bytes.div_ceil(WORD);
        let is_class = self.sizes.contains(&words)
            && module.types[ty].is_struct()
            && starts_with_pointer(module, ty);
        is_class.then_some(words)
    }
}

impl Candidate {
    /// Its `this` comes straight from a call, so the code has no other name for the storage yet.
    fn new(facts: &Facts, site: CallSite, call: &Call) -> Option<Self> {
        let (module, locals) = (facts.module, &facts.locals[site.0]);
        let &(_, point) = facts.structors.completed_by(site).iter().find(|header| header.0 == 0)?;
        // Before the address point of a class with no virtual base there are just two words.
        let (vtable, _) = point.filter(|point| point.1 == 2 * WORD as i64)?;
        let Operand::Local(at) = *call.arguments.first()? else { return None };
        let Op::Call(supplier) = &locals.function.instructions[at].op else { return None };
        let is_pool = supplier
            .direct_callee()
            .is_none_or(|callee| matches!(facts.treatment(callee), Treatment::Body))
            && facts.allocators.reached(facts.hierarchy, locals, at, supplier).is_empty();
        let constructor = call.direct_callee().filter(|_| is_pool)?;
        let mut sizes = BTreeSet::new();
        add_sizes(facts, constructor, &mut sizes, &mut BTreeSet::new())?;
        let type_information =
            module.globals[vtable].addresses().iter().find(|entry| entry.0 == WORD);
        Some(Self {
            name: vtable_class(&module.globals[vtable].symbol),
            bytes: extent_of_this(module, constructor)?,
            sizes,
            supplier: (site.0, at),
            is_displaced: facts.hierarchy.may_displace(type_information.map(|entry| entry.1)),
        })
    }
}

fn extent_of_this(module: &Module, function: usize) -> Option<u64> {
    match module.functions[function].instructions.first()?.op {
        Op::Parameter { extent: extent @ 1.., .. } => Some(extent),
        _ => None,
    }
}

/// A base with a vtable always has a constructor, and each constructor calls those of its bases.
fn add_sizes(
    facts: &Facts,
    constructor: usize,
    sizes: &mut BTreeSet<u64>,
    seen: &mut BTreeSet<usize>,
) -> Option<()> {
    let Op::Parameter { extent, alignment, .. } =
        facts.module.functions[constructor].instructions.first()?.op
    else {
        return None;
    };
    sizes.extend(
        [extent, extent.next_multiple_of(alignment.max(1))].map(|bytes| bytes.div_ceil(WORD)),
    );
    let locals = &facts.locals[constructor];
    for (_, call) in locals.function.calls() {
        let is_on_this =
            call.arguments.first().is_some_and(|&this| locals.offset_from(0, this).is_some());
        if let Some(callee) =
            call.direct_callee().filter(|&f| is_on_this && facts.structors.is_constructor(f))
            && facts.structors.has_headers(callee)
            && seen.insert(callee)
        {
            add_sizes(facts, callee, sizes, seen)?;
        }
    }
    Some(())
}

/// Whether the same block has just called a destructor on a pointer.
pub(in crate::lower) fn is_destroyed(
    facts: &Facts,
    locals: &Locals,
    before: usize,
    pointer: Operand,
) -> bool {
    const NEARBY: usize = 32;
    let (function, pointer) = (locals.function, locals.resolve(pointer));
    let start = function.blocks[function.block_of(before)]
        .instructions
        .start
        .max(before.saturating_sub(NEARBY));
    (start..before).any(|at| {
        let Op::Call(call) = &function.instructions[at].op else { return false };
        if call.this().map(|this| locals.resolve(this)) != Some(pointer) {
            return false;
        }
        let targets = known_targets(facts.hierarchy, locals, at, call);
        targets.into_iter().any(|target| facts.structors.is_destructor(target))
    })
}
