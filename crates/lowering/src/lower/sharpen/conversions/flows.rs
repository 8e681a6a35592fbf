//! The ways that a pointer may take through a module, with no regard to order or to objects.

use rustc_hash::FxHashMap;

use super::places::{Member, Named, declared_type, holds_only_pointers, member_at, named};
use crate::ir::{Call, CallSite, Global, Module, Op, Operand, TypeIndex, WORD};
use crate::lower::locals::{Locals, Slot};
use crate::lower::sharpen::lookup::{Lookup, lookup};
use crate::lower::survey::Survey;
use crate::lower::treatment::Treatment;

/// Something that holds a pointer.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Vertex {
    /// The address of a function.
    Function(u32),
    /// The value of an instruction, by its function and its index.
    Value(u32, u32),
    /// What the stack slot of that instruction holds.
    Local(u32, u32),
    /// The address of a global, and what it holds.
    Address(u32),
    Global(u32),
    Result(u32),
    Member(Member),
    /// Any constant that is computed, or that the loader picks.
    Computed,
}

impl Vertex {
    pub fn of_function(function: usize) -> Self {
        Self::Function(function as u32)
    }

    pub fn function(self) -> Option<usize> {
        if let Self::Function(function) = self { Some(function as usize) } else { None }
    }

    pub fn member(self) -> Option<Member> {
        if let Self::Member(member) = self { Some(member) } else { None }
    }
}

pub(super) struct PointerCall {
    pub site: CallSite,
    pub pointer: Vertex,
    pub signature: TypeIndex,
}

/// A load or a store of a member, so many bytes on from some pointer.
pub(super) struct Access {
    pub offset: u64,
    pub member: Member,
}

#[derive(Default)]
pub(super) struct Flows {
    /// The copies between values, local variables, parameters and results.
    pub values: Vec<(Vertex, Vertex)>,
    /// The copies to and from members and globals.
    pub stored: Vec<(Vertex, Vertex)>,
    /// The members that one expression names at once, by way of a union or a cast.
    pub overlaps: Vec<(Vertex, Vertex)>,
    /// What may get a pointer by a way that has no type, and what may send one on such a way.
    pub untyped_sources: Vec<Vertex>,
    pub untyped_uses: Vec<Vertex>,
    pub calls: Vec<PointerCall>,
    /// The pointers that are known to lead to a struct, or are used as such.
    pub pointees: Vec<(Vertex, TypeIndex)>,
    /// The pointers through which a word is loaded or stored as `*p`, which names no member.
    pub dereferenced: Vec<Vertex>,
    /// The accesses that start from each pointer.
    pub accesses: FxHashMap<Vertex, Vec<Access>>,
}

impl Flows {
    pub fn new(module: &Module, all: &[Locals], survey: &Survey) -> Self {
        let mut flows = Self { untyped_sources: vec![Vertex::Computed], ..Self::default() };
        let mut is_taken = survey.in_vtable.clone();
        let constants = module.globals.iter().flat_map(Global::addresses);
        let mut note = |operand| {
            if let Operand::Function(function) = operand {
                is_taken[function] = true;
            }
        };
        constants.chain(module.compounds.iter().flatten()).for_each(|part| note(part.1));
        let instructions = module.functions.iter().flat_map(|function| &function.instructions);
        instructions.for_each(|instruction| instruction.op.for_each_value(&mut note));

        for (index, locals) in all.iter().enumerate() {
            let mut reader = Reader { flows: &mut flows, survey, locals, function: index as u32 };
            (0..locals.function.instructions.len())
                .for_each(|at| reader.instruction(at, is_taken[index]));
            flows.untyped_uses.extend(is_taken[index].then_some(Vertex::Result(index as u32)));
        }
        // A reader of any function will do for constants, which name no local.
        let mut reader = Reader { flows: &mut flows, survey, locals: &all[0], function: 0 };
        module.compounds.iter().flatten().for_each(|part| reader.untyped_use(part.1));
        for (index, global) in module.globals.iter().enumerate() {
            reader.initialise(index, global);
        }
        flows
    }
}

struct Reader<'a> {
    flows: &'a mut Flows,
    survey: &'a Survey,
    locals: &'a Locals<'a>,
    function: u32,
}

impl Reader<'_> {
    /// The parameters of a function whose address `is_taken` come from calls that are not known here.
    fn instruction(&mut self, at: usize, is_taken: bool) {
        let (module, instruction) = (self.locals.module, &self.locals.function.instructions[at]);
        let own = Vertex::Value(self.function, at as u32);
        let is_pointer = module.types[instruction.ty].is_pointer();
        let mut has_untyped_result = false;
        match instruction.op {
            Op::Parameter { .. } => has_untyped_result = is_taken,
            Op::Alloca { ty, .. } => self.points_to(own, ty),
            Op::Load(address) if is_pointer => match self.holder(address) {
                Some(holder) => self.copy(holder, own),
                None => has_untyped_result = true,
            },
            Op::Load(address) if module.types[instruction.ty].bytes >= WORD => {
                let holder = self.holder_of_number(address);
                self.flows.untyped_uses.extend(holder);
            }
            Op::Store { value, ty, address } if module.types[ty].is_pointer() => {
                match self.holder(address) {
                    Some(holder) => self.copy_operand(value, holder),
                    None => self.untyped_use(value),
                }
            }
            Op::Store { ty, address, .. } if module.types[ty].bytes >= WORD => {
                let holder = self.holder_of_number(address);
                self.flows.untyped_sources.extend(holder);
            }
            Op::Phi(ref inputs) if is_pointer => {
                inputs.iter().for_each(|input| self.copy_operand(input.1, own));
            }
            Op::Select(_, choices) if is_pointer => {
                choices.into_iter().for_each(|choice| self.copy_operand(choice, own));
            }
            Op::Return(value) => self.copy_operand(value, Vertex::Result(self.function)),
            Op::Call(ref call) => has_untyped_result = !self.call(at, call),
            Op::Gep { base, source, target, .. } => {
                self.points_to(own, target);
                self.is_used_as(base, source);
                // `(char *)first + distance` may be another function.
                has_untyped_result = module.types[source].is_byte();
                if has_untyped_result {
                    self.untyped_use(base);
                }
            }
            Op::Compare(..) | Op::TypeTest(..) => {}
            ref other => {
                other.for_each_value(|operand| self.untyped_use(operand));
                has_untyped_result = true;
            }
        }
        self.flows.untyped_sources.extend((has_untyped_result && is_pointer).then_some(own));
    }

    /// Says whether the call goes to a body by name, and so has its result from there.
    fn call(&mut self, at: usize, call: &Call) -> bool {
        let module = self.locals.module;
        let Some(callee) = call.direct_callee() else {
            if let (Lookup::Pointer, Some(pointer)) =
                (lookup(self.locals, at, call), self.vertex(call.callee))
            {
                let site = (self.function as usize, at);
                self.flows.calls.push(PointerCall { site, pointer, signature: call.signature });
            }
            call.arguments.iter().for_each(|&argument| self.untyped_use(argument));
            return false;
        };
        let target = &module.functions[callee];
        let is_body = matches!(self.survey.treatments[callee], Treatment::Body)
            && target.signature == call.signature
            && !self.survey.may_be_overridden(module, callee);
        let intrinsic = target.intrinsic().unwrap_or_default();
        if intrinsic.starts_with("lifetime.") {
            return false;
        }
        for (position, &argument) in call.arguments.iter().enumerate() {
            if is_body && position < target.parameters.len() {
                self.copy_operand(argument, Vertex::Value(callee as u32, position as u32));
            } else if matches!(self.survey.treatments[callee], Treatment::Model(_)) {
                // A library hands a pointer back as a result or to a callback, and both are untyped.
                self.hand_on(argument);
            } else {
                self.untyped_use(argument);
            }
        }
        // The copy of a struct has the members of the original, whatever its own type is.
        if let (true, &[to, from, ..]) = (intrinsic.starts_with("mem"), &*call.arguments) {
            let [to, from] = [to, from].map(|side| self.vertex(self.locals.resolve(side)));
            self.flows.values.extend(from.zip(to));
        }
        let returned = Vertex::Result(callee as u32);
        if !is_body {
            self.flows.untyped_uses.push(returned);
            let parameters = 0..target.parameters.len() as u32;
            let parameters = parameters.filter(|_| !target.is_declaration());
            self.flows
                .untyped_sources
                .extend(parameters.map(|at| Vertex::Value(callee as u32, at)));
        } else if module.types[target.result].is_pointer() {
            self.copy(returned, Vertex::Value(self.function, at as u32));
        }
        is_body
    }

    fn initialise(&mut self, index: usize, global: &Global) {
        let (module, variable) = (self.locals.module, Vertex::Global(index as u32));
        self.points_to(Vertex::Address(index as u32), global.ty);
        // The linker lays a section's variables in a row, and the program steps from one to the next.
        let is_variable = holds_only_pointers(module, global.ty) && global.section.is_empty();
        self.flows.untyped_sources.extend(global.initialiser.is_none().then_some(variable));
        let is_list = global.is_vtable() || global.symbol.starts_with("llvm.");
        for &(offset, value) in global.addresses().iter().filter(|_| !is_list) {
            match member_at(module, global.ty, offset) {
                Some(member) => self.copy_operand(value, Vertex::Member(member)),
                None if is_variable => self.copy_operand(value, variable),
                None => self.untyped_use(value),
            }
        }
    }

    fn vertex(&self, operand: Operand) -> Option<Vertex> {
        match operand {
            Operand::Local(at) => Some(Vertex::Value(self.function, at as u32)),
            Operand::Function(function) => Some(Vertex::of_function(function)),
            Operand::Global(global, 0) => Some(Vertex::Address(global as u32)),
            Operand::Resolved(_) | Operand::Computed(_) | Operand::FixedAddress => {
                Some(Vertex::Computed)
            }
            _ => None,
        }
    }

    /// The variable or the member at an address, if its expression names one.
    fn holder(&mut self, address: Operand) -> Option<Vertex> {
        if let (Operand::Local(slot), Slot::Variable | Slot::Constant(_)) =
            (address, self.locals.slot(address))
        {
            return Some(Vertex::Local(self.function, slot as u32));
        }
        let Named { members, root, offset, is_variable } = named(self.locals, address);
        let variable = match root {
            Operand::Global(global, _) if is_variable => Some(Vertex::Global(global as u32)),
            Operand::Local(slot) if is_variable => Some(Vertex::Local(self.function, slot as u32)),
            _ => None,
        };
        if let Some((&member, root)) = members.first().zip(self.vertex(root)) {
            self.flows.accesses.entry(root).or_default().push(Access { offset, member });
        }
        let mut names = members.into_iter().map(Vertex::Member).chain(variable);
        let Some(holder) = names.next() else {
            let pointer = self.vertex(root).filter(|_| offset == 0);
            self.flows.dereferenced.extend(pointer);
            return None;
        };
        self.flows.overlaps.extend(names.map(|other| (holder, other)));
        Some(holder)
    }

    /// Likewise where a number is loaded or stored. Most such variables never hold a pointer.
    fn holder_of_number(&mut self, address: Operand) -> Option<Vertex> {
        let may_be_pointer = self.locals.slot(address) == Slot::Memory
            || declared_type(self.locals, address)
                .is_some_and(|ty| self.locals.module.types[ty].is_pointer());
        may_be_pointer.then(|| self.holder(address)).flatten()
    }

    fn copy(&mut self, from: Vertex, to: Vertex) {
        let is_memory = |vertex| matches!(vertex, Vertex::Member(_) | Vertex::Global(_));
        let Flows { values, stored, .. } = self.flows;
        if is_memory(from) || is_memory(to) { stored } else { values }.push((from, to));
    }

    fn copy_operand(&mut self, operand: Operand, to: Vertex) {
        if let Some(from) = self.hand_on(operand) {
            self.copy(from, to);
        }
    }

    fn untyped_use(&mut self, operand: Operand) {
        let used = self.hand_on(operand);
        self.flows.untyped_uses.extend(used);
    }

    /// The vertex of an operand that goes somewhere, if it is a pointer. Whoever gets `&s->close`
    /// can read and write that member without naming it.
    fn hand_on(&mut self, operand: Operand) -> Option<Vertex> {
        let (module, function) = (self.locals.module, self.locals.function);
        let leads_to_pointers = match (operand, function.op(operand)) {
            (Operand::Local(at), _) if !module.types[function.instructions[at].ty].is_pointer() => {
                return None;
            }
            (Operand::Global(_, 1..), _) => true,
            (_, Some(&Op::Gep { target, .. })) => holds_only_pointers(module, target),
            _ => declared_type(self.locals, operand)
                .is_some_and(|ty| holds_only_pointers(module, ty)),
        };
        if let Some(holder) = leads_to_pointers.then(|| self.holder(operand)).flatten() {
            self.flows.untyped_sources.push(holder);
            self.flows.untyped_uses.push(holder);
        }
        self.vertex(operand)
    }

    fn points_to(&mut self, pointer: Vertex, ty: TypeIndex) {
        let module = self.locals.module;
        let is_record = module.types[ty].has_words && module.types[ty].bytes >= WORD;
        if is_record && !holds_only_pointers(module, ty) {
            self.flows.pointees.push((pointer, ty));
        }
    }

    /// A variable through which a struct's member is named is taken to point to such a struct.
    fn is_used_as(&mut self, pointer: Operand, ty: TypeIndex) {
        let pointer = self.locals.resolve(pointer);
        let vertex = match self.locals.function.op(pointer) {
            Some(&Op::Load(address @ Operand::Local(slot)))
                if self.locals.slot(address) != Slot::Memory =>
            {
                Some(Vertex::Local(self.function, slot as u32))
            }
            _ => self.vertex(pointer),
        };
        vertex.into_iter().for_each(|vertex| self.points_to(vertex, ty));
    }
}
