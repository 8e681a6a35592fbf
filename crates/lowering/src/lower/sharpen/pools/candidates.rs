//! The constructor calls that may make residents.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::forecast::drop_hopeless;
use crate::Sharpening;
use crate::ir::{Call, CallSite, Module, Op, Operand, TypeIndex, TypeKind, WORD};
use crate::lower::Facts;
use crate::lower::locals::Locals;
use crate::lower::sharpen::lookup::known_targets;
use crate::lower::treatment::Treatment;
use crate::names::{is_standard, vtable_class};

pub(in crate::lower) struct Candidate {
    pub name: String,
    pub bytes: u64,
    /// The call that gives its storage.
    pub(super) supplier: CallSite,
}

#[derive(Default)]
pub(in crate::lower) struct Candidates {
    calls: FxHashMap<CallSite, Candidate>,
    /// The sizes, in words, of the classes that have a vtable.
    sizes: BTreeSet<u64>,
}

impl Candidates {
    pub fn new(facts: &Facts) -> Self {
        let own = facts.locals.iter().enumerate().filter(|(_, locals)| {
            facts.has(Sharpening::Pools) && !is_standard(&locals.function.symbol)
        });
        let calls = own.flat_map(|(index, locals)| {
            locals.function.calls().map(move |(at, call)| ((index, at), call))
        });
        let mut calls = FxHashMap::from_iter(
            calls.filter_map(|(site, call)| Some((site, Candidate::new(facts, site, call)?))),
        );
        drop_hopeless(facts, &mut calls);
        let constructors = (0..facts.locals.len())
            .filter(|&f| !calls.is_empty() && facts.constructors.has_vptrs(f));
        let sizes = constructors
            .filter_map(|f| Some(extent_of_this(facts.module, f)?.div_ceil(WORD)))
            .collect();
        Self { sizes, calls }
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

    /// Whether a struct has the shape of a class with a vtable.
    /// Names are no guide, since the linker merges types of one shape.
    pub fn may_be_class(&self, module: &Module, ty: TypeIndex) -> bool {
        fn starts_with_pointer(module: &Module, ty: TypeIndex) -> bool {
            match &module.types[ty].kind {
                TypeKind::Struct { fields, .. } => {
                    fields.iter().any(|field| field.0 == 0 && starts_with_pointer(module, field.1))
                }
                kind => matches!(kind, TypeKind::Pointer),
            }
        }
        let words = module.types[ty].bytes.div_ceil(WORD);
        self.sizes.contains(&words)
            && module.types[ty].is_struct()
            && starts_with_pointer(module, ty)
    }
}

impl Candidate {
    /// Its `this` comes straight from a call, so the code has no other name for the storage yet.
    fn new(facts: &Facts, site: CallSite, call: &Call) -> Option<Self> {
        let (module, locals) = (facts.module, &facts.locals[site.0]);
        let &(_, point) = facts.constructors.completed_by(site).iter().find(|vptr| vptr.0 == 0)?;
        // Before the address point of a class with no virtual base there are just two words.
        let (vtable, _) = point.filter(|point| point.1 == 2 * WORD as i64)?;
        let Operand::Local(at) = *call.arguments.first()? else { return None };
        let Op::Call(supplier) = &locals.function.instructions[at].op else { return None };
        let is_pool = supplier
            .direct_callee()
            .is_none_or(|callee| matches!(facts.treatment(callee), Treatment::Body))
            && facts.allocators.reached(facts.hierarchy, locals, at, supplier).is_empty();
        let constructor = call.direct_callee().filter(|_| is_pool)?;
        Some(Self {
            name: vtable_class(&module.globals[vtable].symbol),
            bytes: extent_of_this(module, constructor)?,
            supplier: (site.0, at),
        })
    }
}

/// The size of the object that a function constructs, if it is a constructor.
pub(in crate::lower) fn constructed_bytes(facts: &Facts, function: usize) -> Option<u64> {
    extent_of_this(facts.module, function).filter(|_| facts.constructors.is_constructor(function))
}

fn extent_of_this(module: &Module, function: usize) -> Option<u64> {
    match module.functions[function].instructions.first()?.op {
        Op::Parameter { extent: extent @ 1.., .. } => Some(extent),
        _ => None,
    }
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
        targets.into_iter().any(|target| facts.constructors.is_destructor(target))
    })
}
