//! Which vtables each constructor and destructor leaves in its object.
//!
//! A base's constructor stores its own vtable, which the derived one then replaces. Stores to
//! objects are weak, so that alone would give each object the methods of all its bases. Instead
//! constructors and destructors store *transient* vtables, which count only at calls that may run
//! inside them. A constructor's caller stores the *complete* ones, unless it overwrites the header
//! on every path to its return. After a destructor the object is gone ([class.dtor]).

use rustc_hash::FxHashMap;

use super::hierarchy::AddressPoint;
use super::locals::{Locals, Slot};
use super::survey::Survey;
use super::treatment::{Treatment, of_complete_object};
use crate::ir::{Call, CallSite, Instruction, Module, Op, Operand};
use crate::models::{Effect, Expression, Library};
use crate::names::{Structor, structor};

/// A vtable at a byte offset from `this`; none stands for one of the standard library's.
pub(super) type Header = (i64, Option<AddressPoint>);

pub(super) struct Structors {
    kinds: Vec<Option<Structor>>,
    headers: Vec<Vec<Header>>,
    /// For each call of a constructor, the headers that last.
    completed: FxHashMap<CallSite, Vec<Header>>,
    /// For calls between a base's constructor and the overwriting of its header, that header.
    lingering: FxHashMap<CallSite, Vec<AddressPoint>>,
    /// Whether an object with a header may be built in a variable of another type.
    pub has_placement: bool,
}

impl Structors {
    pub fn new(module: &Module, library: &Library, locals: &[Locals], survey: &Survey) -> Self {
        let kind = |(index, function): (usize, &crate::ir::Function)| {
            // A constructor whose callers we cannot all see is an ordinary function.
            let is_hidden = |kind: &Structor| {
                *kind == Structor::Constructor
                    && (survey.is_target(index) || survey.entries.contains(&index))
            };
            structor(&function.symbol, &survey.names[index]).filter(|kind| !is_hidden(kind))
        };
        let kinds = Vec::from_iter(module.functions.iter().enumerate().map(kind));
        let own = |index: usize| match (kinds[index], &survey.treatments[index]) {
            (Some(Structor::Constructor), Treatment::Model(model)) => {
                model.effects.iter().filter_map(library_header).map(|bytes| (bytes, None)).collect()
            }
            (Some(_), _) => own_headers(module, &locals[index]).collect(),
            (None, _) => Vec::new(),
        };
        let mut structors = Self {
            headers: (0..kinds.len()).map(own).collect(),
            kinds,
            completed: FxHashMap::default(),
            lingering: FxHashMap::default(),
            has_placement: false,
        };
        structors.follow_delegation(module, library, locals, &survey.names);
        for (index, locals) in locals.iter().enumerate() {
            for (at, call) in locals.function.calls() {
                structors.complete(module, locals, survey, (index, at), call);
            }
        }
        structors
    }

    pub fn is_constructor(&self, function: usize) -> bool {
        self.kinds[function] == Some(Structor::Constructor)
    }

    pub fn is_destructor(&self, function: usize) -> bool {
        self.kinds[function] == Some(Structor::Destructor)
    }

    /// Whether a constructor leaves nothing but numbers and vtables that its caller replaces.
    pub fn is_idle(&self, module: &Module, all: &[Locals], function: usize, depth: u32) -> bool {
        let locals = &all[function];
        let is_idle = |(at, instruction): (usize, &Instruction)| match instruction.op {
            _ if instruction.synchronises => false,
            Op::Store { value, address, .. } => {
                locals.slot(address) != Slot::Memory
                    || (locals.offset_from(0, address).is_some()
                        && (matches!(value, Operand::Inert | Operand::Integer(_))
                            || address_point(module, value).is_some()))
            }
            Op::Call(ref call) => call.direct_callee().is_some_and(|callee| {
                let intrinsic = module.functions[callee].intrinsic().unwrap_or_default();
                ["dbg.", "memset"].iter().any(|name| intrinsic.starts_with(name))
                    || (depth > 0
                        && self.completed_by((function, at)).is_empty()
                        && self.is_idle(module, all, callee, depth - 1))
            }),
            Op::Parameter { .. }
            | Op::Alloca { .. }
            | Op::Load(_)
            | Op::Gep { .. }
            | Op::Return(_) => true,
            _ => false,
        };
        self.is_constructor(function)
            && locals.function.blocks.len() == 1
            && locals.function.instructions.iter().enumerate().all(is_idle)
    }

    pub fn has_headers(&self, function: usize) -> bool {
        !self.headers[function].is_empty()
    }

    /// The vtable that a store puts in a header for as long as this function runs.
    pub fn transient(
        &self,
        module: &Module,
        function: usize,
        locals: &Locals,
        value: Operand,
        address: Operand,
    ) -> Option<AddressPoint> {
        self.kinds[function]?;
        address_point(module, value).filter(|_| locals.offset_from(0, address).is_some())
    }

    pub fn completed_by(&self, call: CallSite) -> &[Header] {
        self.completed.get(&call).map_or(&[], Vec::as_slice)
    }

    pub fn lingering_at(&self, call: CallSite) -> &[AddressPoint] {
        self.lingering.get(&call).map_or(&[], Vec::as_slice)
    }

    /// The transient vtables that count while a function runs.
    pub fn active(&self, module: &Module, function: usize) -> Vec<AddressPoint> {
        let own = self.headers[function].iter().filter_map(|header| header.1);
        let arguments = module.functions[function].calls().flat_map(|(_, call)| &call.arguments);
        let tables = arguments.filter_map(|&argument| match argument {
            Operand::Global(table, _) => {
                Some(&module.globals[table]).filter(|table| table.is_vtt())
            }
            _ => None,
        });
        let entries = tables.flat_map(|table| table.addresses());
        own.chain(entries.filter_map(|&(_, entry)| address_point(module, entry))).collect()
    }

    /// A constructor that delegates leaves what its delegate does.
    fn follow_delegation(
        &mut self,
        module: &Module,
        library: &Library,
        locals: &[Locals],
        names: &[String],
    ) {
        let constructors =
            locals.iter().enumerate().filter(|&(index, _)| self.is_constructor(index));
        let delegations = Vec::from_iter(constructors.flat_map(|(index, locals)| {
            let calls = locals.function.calls();
            calls.filter_map(move |(_, call)| Some((index, delegate(names, index, locals, call)?)))
        }));
        // A library's constructor of a base has no vtable in its model, as a derived class's follows.
        for &(caller, callee) in
            delegations.iter().filter(|call| module.functions[call.1].is_declaration())
        {
            let complete = of_complete_object(module, library, &module.functions[callee]);
            let offsets =
                complete.iter().flat_map(|model| &model.effects).filter_map(library_header);
            self.headers[caller].extend(offsets.map(|bytes| (bytes, None)));
        }
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for &(caller, callee) in &delegations {
                for header in self.headers[callee].clone() {
                    if !self.headers[caller].contains(&header) {
                        self.headers[caller].push(header);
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
        if !self.is_constructor(callee) || self.headers[callee].is_empty() {
            return;
        }
        let inside = locals.offset_from(0, this).filter(|_| self.is_constructor(site.0));
        self.has_placement |= inside.is_none() && !is_own_storage(module, locals, survey, this);
        if inside.is_some() && delegate(&survey.names, site.0, locals, call).is_some() {
            return;
        }
        for header @ (offset, point) in self.headers[callee].clone() {
            match inside.and_then(|start| {
                calls_until_overwritten(locals, site.1, start.wrapping_add(offset))
            }) {
                Some(calls) => calls
                    .into_iter()
                    .for_each(|at| self.lingering.entry((site.0, at)).or_default().extend(point)),
                None => self.completed.entry(site).or_default().push(header),
            }
        }
    }
}

/// The offset at which an effect stores one of the library's vtables in `this`.
pub(super) fn library_header(effect: &Effect) -> Option<i64> {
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

fn own_headers(module: &Module, locals: &Locals) -> impl Iterator<Item = Header> {
    locals.function.instructions.iter().filter_map(|instruction| {
        let Op::Store { value, address, .. } = instruction.op else { return None };
        Some((locals.offset_from(0, address)?, Some(address_point(module, value)?)))
    })
}

/// The constructor of the same class that a call hands `this` to.
fn delegate(names: &[String], caller: usize, locals: &Locals, call: &Call) -> Option<usize> {
    let callee = call.direct_callee()?;
    (locals.offset_from(0, *call.arguments.first()?) == Some(0) && names[callee] == names[caller])
        .then_some(callee)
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
