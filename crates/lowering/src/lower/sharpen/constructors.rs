//! The sharpening `constructors`: which vtables each constructor and destructor leaves in its object.
//!
//! In `new Derived`, the base's constructor stores its own vptr, which the derived one then replaces.
//! Stores to objects are weak, so that alone would give each object the methods of all its bases.
//! Instead constructors and destructors store *transient* vtables, which count only at calls that may
//! run inside them. A constructor's caller stores the *complete* ones, unless it overwrites the vptr
//! on every path to its return. That holds of any function whose callers are all known, so a function
//! that is only named like a constructor does no harm. After a destructor the object is gone ([class.dtor]).

use rustc_hash::FxHashMap;

use super::hierarchy::AddressPoint;
use crate::Sharpening;
use crate::ir::{Call, CallSite, Module, Op, Operand};
use crate::lower::locals::Locals;
use crate::lower::survey::Survey;
use crate::lower::treatment::{Treatment, of_complete_object};
use crate::models::{Effect, Expression, Library};
use crate::names::{Structor, structor};

/// The most instructions in a constructor that is cloned, with those that it calls.
const SMALL: usize = 80;

/// A vtable at a byte offset from `this`; none stands for one of the standard library's.
pub(in crate::lower) type Vptr = (i64, Option<AddressPoint>);

pub(in crate::lower) struct Constructors {
    kinds: Vec<Option<Structor>>,
    vptrs: Vec<Vec<Vptr>>,
    /// For the library's constructor of a base, the stores of vptrs that its model leaves out.
    of_complete_objects: Vec<Vec<Effect>>,
    small: Vec<bool>,
    /// For each call of a constructor, the vptrs that last.
    completed: FxHashMap<CallSite, Vec<Vptr>>,
    /// For calls between a base's constructor and the overwriting of its vptr, that vptr.
    lingering: FxHashMap<CallSite, Vec<AddressPoint>>,
    /// Whether an object with a vptr may be built in a variable of another type.
    pub has_placement: bool,
}

impl Constructors {
    pub fn new(module: &Module, library: &Library, locals: &[Locals], survey: &Survey) -> Self {
        let kind = |(index, function): (usize, &crate::ir::Function)| {
            // A constructor whose callers we cannot all see is an ordinary function.
            let is_hidden = |kind: &Structor| {
                *kind == Structor::Constructor
                    && (survey.is_target(index)
                        || survey.entries.contains(&index)
                        || module.types[function.result].bytes > 0)
            };
            structor(&function.symbol, &survey.names[index])
                .filter(|kind| survey.has(Sharpening::Constructors) && !is_hidden(kind))
        };
        let kinds = Vec::from_iter(module.functions.iter().enumerate().map(kind));
        let own = |index: usize| match (kinds[index], &survey.treatments[index]) {
            (Some(Structor::Constructor), Treatment::Model(model)) => {
                model.effects.iter().filter_map(library_vptr).map(|bytes| (bytes, None)).collect()
            }
            (Some(_), _) => own_vptrs(module, &locals[index]).collect(),
            (None, _) => Vec::new(),
        };
        let of_complete_object = |(function, treatment)| match treatment {
            &Treatment::Model(_) => {
                let mut effects =
                    of_complete_object(module, library, function).unwrap_or_default().effects;
                effects.retain(|effect| library_vptr(effect).is_some());
                effects
            }
            _ => Vec::new(),
        };
        let mut constructors = Self {
            of_complete_objects: module
                .functions
                .iter()
                .zip(&survey.treatments)
                .map(of_complete_object)
                .collect(),
            vptrs: (0..kinds.len()).map(own).collect(),
            small: Vec::new(),
            kinds,
            completed: FxHashMap::default(),
            lingering: FxHashMap::default(),
            has_placement: !survey.has(Sharpening::Constructors),
        };
        constructors.follow_delegation(locals);
        constructors.small = Vec::from_iter((0..locals.len()).map(|index| {
            constructors.has_vptrs(index) && constructors.room_after(module, index, SMALL).is_some()
        }));
        for (index, locals) in locals.iter().enumerate() {
            for (at, call) in locals.function.calls() {
                constructors.complete(module, locals, survey, (index, at), call);
            }
        }
        constructors
    }

    pub fn is_constructor(&self, function: usize) -> bool {
        self.kinds[function] == Some(Structor::Constructor)
    }

    /// The stores of vptrs that the library's constructor of a base does. Its model leaves them out,
    /// since a derived class's follow.
    pub fn of_complete_object(&self, function: usize) -> &[Effect] {
        &self.of_complete_objects[function]
    }

    pub fn is_destructor(&self, function: usize) -> bool {
        self.kinds[function] == Some(Structor::Destructor)
    }

    /// Whether each call gets a clone of it. A function returns to all its callers, so otherwise
    /// paths would jump from one `new Derived` to another, and past the kills between them.
    pub fn is_small(&self, function: usize) -> bool {
        self.small[function]
    }

    /// What is left of `room` instructions after a constructor that calls only others, and those.
    fn room_after(&self, module: &Module, index: usize, room: usize) -> Option<usize> {
        let function = &module.functions[index];
        if function.intrinsic().is_some() {
            return Some(room);
        }
        (self.is_constructor(index) && function.blocks.len() == 1).then_some(())?;
        function.calls().try_fold(room.checked_sub(function.instructions.len())?, |room, call| {
            self.room_after(module, call.1.direct_callee()?, room)
        })
    }

    pub fn has_vptrs(&self, function: usize) -> bool {
        !self.vptrs[function].is_empty()
    }

    /// The vtable that a store puts in a vptr for as long as this function runs.
    pub fn transient(
        &self,
        function: usize,
        locals: &Locals,
        value: Operand,
        address: Operand,
    ) -> Option<AddressPoint> {
        self.kinds[function]?;
        address_point(locals.module, value).filter(|_| locals.offset_from(0, address).is_some())
    }

    pub fn completed_by(&self, call: CallSite) -> &[Vptr] {
        self.completed.get(&call).map_or(&[], Vec::as_slice)
    }

    pub fn lingering_at(&self, call: CallSite) -> &[AddressPoint] {
        self.lingering.get(&call).map_or(&[], Vec::as_slice)
    }

    /// The transient vtables that count while a function runs.
    pub fn active(&self, module: &Module, function: usize) -> Vec<AddressPoint> {
        let own = self.vptrs[function].iter().filter_map(|vptr| vptr.1);
        // A table of vtables is passed to a base's constructor, or read where that is inlined.
        let mut operands = Vec::new();
        for instruction in &module.functions[function].instructions {
            match instruction.op {
                Op::Load(address) => operands.push(address),
                ref other => other.for_each_value(|operand| operands.push(operand)),
            }
        }
        let tables = operands.into_iter().filter_map(|operand| match operand {
            Operand::Global(table, _) => {
                Some(&module.globals[table]).filter(|table| table.is_vtt())
            }
            _ => None,
        });
        let entries = tables.flat_map(|table| table.addresses());
        own.chain(entries.filter_map(|&(_, entry)| address_point(module, entry))).collect()
    }

    /// A constructor that hands `this` to another, and may return without replacing a vtable pointer
    /// that the other stores, leaves that to its own caller: `Base(int) : Base() {}`.
    fn follow_delegation(&mut self, locals: &[Locals]) {
        let constructors =
            locals.iter().enumerate().filter(|&(index, _)| self.is_constructor(index));
        let delegations = Vec::from_iter(
            constructors
                .flat_map(|(index, locals)| {
                    let calls = locals.function.calls();
                    calls.filter_map(move |(at, call)| {
                        Some((index, at, call_on_this(locals, call)?))
                    })
                })
                .filter(|delegation| self.is_constructor(delegation.2)),
        );
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for &(caller, at, callee) in &delegations {
                let of_library = self.of_complete_objects[callee].iter().filter_map(library_vptr);
                let own = self.vptrs[callee].clone().into_iter();
                for vptr in own.chain(of_library.map(|bytes| (bytes, None))) {
                    if !self.vptrs[caller].contains(&vptr)
                        && calls_until_overwritten(&locals[caller], at, vptr.0).is_none()
                    {
                        self.vptrs[caller].push(vptr);
                        has_grown = true;
                    }
                }
            }
        }
    }

    fn complete(
        &mut self,
        module: &Module,
        locals: &Locals,
        survey: &Survey,
        site: CallSite,
        call: &Call,
    ) {
        let (Some(callee), Some(&this)) = (call.direct_callee(), call.arguments.first()) else {
            return;
        };
        if !self.is_constructor(callee) || self.vptrs[callee].is_empty() {
            return;
        }
        let inside = locals.offset_from(0, this).filter(|_| self.is_constructor(site.0));
        self.has_placement |= inside.is_none() && !is_own_storage(module, locals, survey, this);
        for vptr @ (offset, point) in self.vptrs[callee].clone() {
            match inside.and_then(|start| {
                calls_until_overwritten(locals, site.1, start.wrapping_add(offset))
            }) {
                Some(calls) => calls
                    .into_iter()
                    .for_each(|at| self.lingering.entry((site.0, at)).or_default().extend(point)),
                None if inside == Some(0) => {}
                None => self.completed.entry(site).or_default().push(vptr),
            }
        }
    }
}

/// The offset at which an effect stores one of the library's vtables in `this`.
pub(in crate::lower) fn library_vptr(effect: &Effect) -> Option<i64> {
    let Effect::Store { address, value: Expression::LibraryObject } = effect else { return None };
    match address {
        Expression::Argument(0) => Some(0),
        Expression::Member(object, bytes) if **object == Expression::Argument(0) => Some(*bytes),
        _ => None,
    }
}

fn address_point(module: &Module, operand: Operand) -> Option<AddressPoint> {
    match operand {
        Operand::Global(global, bytes) if module.globals[global].is_vtable() => {
            Some((global, bytes.into()))
        }
        _ => None,
    }
}

fn own_vptrs(module: &Module, locals: &Locals) -> impl Iterator<Item = Vptr> {
    let function = locals.function;
    let live = function.reverse_postorder().into_iter();
    live.flat_map(|block| function.blocks[block].instructions.clone()).filter_map(|at| {
        let Op::Store { value, address, .. } = function.instructions[at].op else { return None };
        Some((locals.offset_from(0, address)?, Some(address_point(module, value)?)))
    })
}

/// The function that a call hands the caller's own `this` to.
fn call_on_this(locals: &Locals, call: &Call) -> Option<usize> {
    call.direct_callee().filter(|_| {
        call.arguments.first().is_some_and(|&this| locals.offset_from(0, this) == Some(0))
    })
}

/// Whether a pointer plainly leads to new memory, or to a variable that is no pointer.
fn is_own_storage(module: &Module, locals: &Locals, survey: &Survey, pointer: Operand) -> bool {
    match (locals.split(pointer).0, locals.op(locals.split(pointer).0)) {
        (Operand::Global(global, _), _) => !module.types[module.globals[global].ty].is_pointer(),
        (_, Some(&Op::Alloca { ty, .. })) => !module.types[ty].is_pointer(),
        (_, Some(Op::Call(call))) => {
            call.direct_callee().is_some_and(|f| survey.treatments[f].allocates().is_some())
        }
        _ => false,
    }
}

/// The calls that may run after an instruction and before the word at `offset` from `this` is
/// stored to; none if the function may return first.
fn calls_until_overwritten(locals: &Locals, after: usize, offset: i64) -> Option<Vec<usize>> {
    let function = locals.function;
    let mut is_seen = vec![false; function.blocks.len()];
    let (mut calls, mut work) = (Vec::new(), vec![(function.block_of(after), after + 1)]);
    'paths: while let Some((block, start)) = work.pop() {
        for at in start..function.blocks[block].instructions.end {
            match function.instructions[at].op {
                Op::Store { address, .. } if locals.offset_from(0, address) == Some(offset) => {
                    continue 'paths;
                }
                Op::Call(_) => calls.push(at),
                Op::Return(_) => return None,
                _ => {}
            }
        }
        let unseen = function.blocks[block]
            .successors
            .iter()
            .filter(|&&next| !std::mem::replace(&mut is_seen[next], true));
        work.extend(unseen.map(|&next| (next, function.blocks[next].instructions.start)));
    }
    Some(calls)
}
