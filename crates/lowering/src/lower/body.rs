//! Lowers the instructions of one function.

mod memory;

use std::borrow::Cow;
use std::cell::OnceCell;

use alias_oracle_model::{NodeId, Span, Statement, Successors, VariableId};
use rustc_hash::FxHashMap;

use super::held::Held;
use super::instances::Instance;
use super::locals::{Locals, Slot};
use super::notes::Approximation;
use super::sharpen::containers::Guarantee;
use super::sharpen::evaluate;
use super::sharpen::pools::{Candidates, Use};
use super::sharpen::{overlays, steps};
use super::term::Term;
use super::{Facts, Output, Watch, Waypoint, calls, constants, outside, passing};
use crate::Sharpening;
use crate::ir::{Arithmetic, Function, GepStep, Op, Operand, TypeIndex, WORD};
use alias_oracle_llvm::is_standard_library_header;

/// The function being lowered.
pub(super) struct Body<'a> {
    pub facts: &'a Facts<'a>,
    pub out: &'a mut Output,
    pub instance: Instance,
    pub locals: &'a Locals<'a>,
    pub candidates: &'a Candidates,
    pub guarantee: Option<Guarantee>,
    values: Vec<Held>,
    /// The storage of each value that now stands for a resident of a pool.
    storage: FxHashMap<usize, Term>,
    /// The numbers that this function makes from addresses.
    pub address_bits: OnceCell<Vec<bool>>,
    /// The steps that are known to be of no bytes.
    idle_steps: Vec<Operand>,
    /// The register of each stack slot that is a variable, and the one that feeds each φ.
    registers: FxHashMap<usize, VariableId>,
}

pub(super) fn lower<'a>(
    facts: &'a Facts<'a>,
    out: &'a mut Output,
    candidates: &'a Candidates,
    instance: Instance,
) {
    let locals = &facts.locals[instance.function];
    let function = locals.function;
    out.code.begin(instance.id);
    let parameters = passing::receive(facts, out, instance.function);
    if facts.keeps_names {
        let order = passing::parameter_order(facts.module, function);
        out.origins.parameters.insert(instance.function, order);
    }
    let mut values = Vec::from_iter(parameters.into_iter().map(Held::One));
    values.resize(function.instructions.len(), Held::NOTHING);
    let mut body = Body {
        facts,
        out,
        instance,
        locals,
        candidates,
        guarantee: facts.containers.guarantee(instance.function),
        values,
        storage: FxHashMap::default(),
        address_bits: OnceCell::new(),
        idle_steps: facts.member_pointers.idle_adjustments(locals),
        registers: FxHashMap::default(),
    };
    if facts.survey.may_be_overridden(facts.module, instance.function) {
        let (own, mut given) = (body.out.code.fork(), body.out.code.parameters());
        let variadic = calls::variadic_area(facts, body.out, Some(instance.function));
        given.extend(function.is_variadic.then(|| body.out.code.load(variadic)));
        let result = outside::call(body.out, &given);
        body.give_back(&Held::One(result));
        body.out.code.ends = own;
        body.out.origins.waypoints.overridable.insert(instance.id);
    }
    (0..function.parameters.len()).for_each(|at| body.values[at] = body.instruction(at));

    let heads =
        Vec::from_iter(function.blocks.iter().map(|_| body.out.code.detached(Statement::Skip)));
    body.out.code.may_go_to(heads[0]);
    if facts.watch == Watch::Path {
        let blocks = heads.iter().zip(0..).map(|(&head, block)| (head, Waypoint::Block(block)));
        body.out.origins.waypoints.nodes.extend(blocks);
    }
    definition_order(function).into_iter().for_each(|block| body.block(block, &heads));
}

impl Body<'_> {
    fn block(&mut self, block: usize, heads: &[NodeId]) {
        let (module, function) = (self.facts.module, self.locals.function);
        self.out.code.ends = Successors::from_slice(&[heads[block]]);
        let mut line = None;
        for at in function.blocks[block].instructions.clone() {
            let instruction = &function.instructions[at];
            // A skip on line 0 keeps two inlined copies of one line apart, for queries.
            if instruction.starts_inlined_copy && self.facts.watch == Watch::Queries {
                self.out.code.span = instruction.span.map(|span| Span { line: 0, ..span });
                self.out.line_starts.push(self.out.code.emit(Statement::Skip));
                line = None;
            }
            self.out.code.span = instruction.span;
            if let Some(span) = instruction.span.filter(|span| span.line > 0)
                && self.facts.keeps_names
                && line.replace((span.file, span.line)) != Some((span.file, span.line))
                && !is_standard_library_header(&module.files[span.file.0 as usize])
            {
                self.out.line_starts.push(self.out.code.emit(Statement::Skip));
            }
            if instruction.synchronises && !matches!(instruction.op, Op::Store { .. }) {
                outside::synchronise(self.facts, self.out);
            }
            let is_step = match instruction.op {
                Op::Load(address) | Op::Store { address, .. } | Op::Exchange { address, .. } => {
                    self.locals.slot(address) == Slot::Memory
                }
                ref other => matches!(other, Op::Call(_)),
            };
            if is_step {
                self.out.mark(self.facts, Waypoint::Before(at));
            }
            self.values[at] = self.instruction(at);
            if is_step {
                self.out.mark(self.facts, Waypoint::After(at));
            }
            if instruction.synchronises && !matches!(instruction.op, Op::Load(_)) {
                outside::synchronise(self.facts, self.out);
            }
        }
        let (all, last) =
            (&function.blocks[block].successors, function.blocks[block].instructions.end - 1);
        let choice = self
            .instance
            .mode
            .and_then(|mode| mode.choice(self.locals, &function.instructions[last].op));
        let successors = choice.map_or(&all[..], |taken| &all[taken..=taken]);
        successors.iter().for_each(|&successor| self.feed_phis(block, successor));
        successors.iter().for_each(|&successor| self.out.code.may_go_to(heads[successor]));
        if successors.iter().min().is_none_or(|&first| first <= block) {
            self.out.code.leave_if_unordered();
        }
    }

    fn held(&mut self, operand: Operand) -> Held {
        match operand {
            Operand::Local(index) => self.values[index].clone(),
            Operand::Aggregate(index) => {
                let parts = self.facts.module.compounds[index].iter();
                let part =
                    |&(at, part)| (at..at + WORD, constants::value(self.facts, self.out, part));
                Held::Parts(parts.map(part).collect())
            }
            _ => Held::One(constants::value(self.facts, self.out, operand)),
        }
    }

    /// All the pointers that went into an operand.
    pub fn term(&mut self, operand: Operand) -> Term {
        self.held(operand).any(&mut self.out.code)
    }

    /// The term of the operand at `position` of an instruction that reads or writes through it.
    pub fn access(&mut self, at: usize, position: usize, operand: Operand) -> Term {
        let term = self.term(operand);
        let is_named = matches!(self.locals.function.op(operand), Some(Op::Alloca { .. }))
            || matches!(operand, Operand::Global(..));
        if matches!(self.facts.watch, Watch::Accesses | Watch::Path) && !is_named {
            let probe = overlays::probe(self.out, term);
            let probes = self.out.origins.accesses.entry(((self.instance.function, at), position));
            probes.or_default().push(probe);
        }
        term
    }

    /// From here on a value is a resident of a pool, and no longer its storage.
    pub fn replace(&mut self, operand: Operand, resident: Term) {
        if let Operand::Local(at) = operand {
            let storage = self.term(operand);
            self.storage.insert(at, storage);
            self.values[at] = Held::One(resident);
        }
    }

    pub fn replaced(&self, operand: Operand) -> Option<Term> {
        if let Operand::Local(at) = operand { self.storage.get(&at).copied() } else { None }
    }

    pub fn watch(&mut self, pointer: Term, purpose: Use) {
        self.out.pools.watch(&mut self.out.code, pointer, purpose);
    }

    pub fn give_back(&mut self, held: &Held) {
        let code = &mut self.out.code;
        let result = match passing::returns_in_box(self.facts, self.instance.function) {
            true => held.pack(code, self.facts.module, self.locals.function.result),
            false => held.any(code),
        };
        code.finish(result);
    }

    fn feed_phis(&mut self, from: usize, to: usize) {
        let function = self.locals.function;
        for at in function.blocks[to].instructions.clone() {
            let Op::Phi(inputs) = &function.instructions[at].op else { break };
            if let Some(&(_, input)) = inputs.iter().find(|input| input.0 == from) {
                let (term, register) = (self.term(input), self.register_of(at));
                self.out.code.assign(register, term);
            }
        }
    }

    fn register_of(&mut self, at: usize) -> VariableId {
        *self.registers.entry(at).or_insert_with(|| self.out.code.register())
    }

    fn instruction(&mut self, at: usize) -> Held {
        let (module, function) = (self.facts.module, self.locals.function);
        let (op, ty) = (&function.instructions[at].op, function.instructions[at].ty);
        let term = match *op {
            Op::Parameter { by_value: Some(ty), ref name, .. } => self.copy_argument(at, ty, name),
            Op::Parameter { .. } if self.guarantee == Some(Guarantee::RealNode) => {
                let this = self.term(Operand::Local(at));
                steps::in_repeating_memory(&mut self.out.code, this).aligned(WORD)
            }
            Op::Parameter { alignment, .. } => self.term(Operand::Local(at)).aligned(alignment),
            Op::Alloca { ty, is_single, ref name } => self.local(at, ty, is_single, name),
            Op::Load(address) if module.types[ty].is_pointer() => {
                let pointer = self.load(at, address, ty).any(&mut self.out.code);
                self.or_fixed_address(pointer)
            }
            Op::Load(address) => return self.load(at, address, ty),
            Op::Store { value, ty, address } => {
                self.store(at, value, ty, address);
                Term::Nothing
            }
            Op::Exchange { value, ty, address, computes } => {
                self.exchange(at, value, ty, address, computes)
            }
            Op::Call(ref call) => return calls::lower(self, at, call),
            Op::Return(buffer) if self.guarantee == Some(Guarantee::ShortText) => {
                let buffer = self.term(buffer);
                let text = overlays::short_text(self.facts, self.out, buffer);
                self.out.code.finish(text);
                Term::Nothing
            }
            Op::Return(value) => {
                let held = self.held(value);
                self.give_back(&held);
                Term::Nothing
            }
            // An exception leaves as a return does.
            Op::Resume if self.facts.survey.has_handlers => {
                self.out.code.finish(Term::Nothing);
                Term::Nothing
            }
            Op::Resume | Op::TypeTest(..) | Op::Branch(_) | Op::Switch(..) | Op::Inert => {
                Term::Nothing
            }
            Op::Gep { base, source, ref steps, .. } => self.gep(at, base, source, steps),
            // `(T *)bits`
            Op::Cast(from) if module.types[ty].is_pointer() => {
                let pointer = self.term(from);
                self.watch(pointer, Use::Bits);
                self.or_fixed_address(pointer)
            }
            Op::PointerToInteger(from) | Op::Cast(from) => self.term(from),
            // `bits | 1`, `to - from`. The result is based on all the pointers that it is made from
            // (LangRef, "Pointer Aliasing Rules"), and may become one again.
            Op::Arithmetic(kind, ref operands) => {
                let result = self.computed_from(operands);
                let is_cast =
                    |&one: &Operand| matches!(function.op(one), Some(Op::PointerToInteger(_)));
                if kind == Arithmetic::Subtract && operands.iter().all(is_cast) {
                    let pointer = self.term(operands[0]);
                    self.watch(pointer, Use::Bits);
                } else if operands.iter().any(is_cast) {
                    self.out.notes.record(Approximation::IntegerArithmetic, &self.out.code);
                }
                result
            }
            Op::Floating(ref operands) => self.computed_from(operands),
            // `bit = (bits & mask) != 0`
            Op::Compare(_, operands) => self.computed_from(&operands),
            // `bit ? mask : 0`
            Op::Select(condition, ref choices) => {
                let chosen = self.mix(choices);
                let is_number = !module.types[ty].is_pointer() || chosen == Term::Nothing;
                let bit = if is_number { self.term(condition) } else { Term::Nothing };
                self.out.code.either(&[chosen, bit])
            }
            Op::Extract(whole, start) => {
                return self.held(whole).extract(start..start + module.types[ty].bytes);
            }
            Op::Insert { whole, part, bytes: start } => {
                let bytes = match part {
                    Operand::Local(part) => module.types[function.instructions[part].ty].bytes,
                    _ => WORD,
                };
                return self.held(whole).insert(start..start + bytes, &self.held(part));
            }
            Op::Mix(ref operands) => self.mix(operands),
            Op::Phi(_) => {
                let register = self.register_of(at);
                self.out.code.read(register)
            }
            Op::VaArg(list) => {
                let list = self.term(list);
                let area = self.out.code.load(list);
                self.out.code.load(area)
            }
            Op::LandingPad => outside::landing_pad(self.facts, self.out),
        };
        Held::One(term)
    }

    /// `base + index`. The address may be in either, as in `(char *)8 + (uintptr_t)p`.
    fn gep(&mut self, at: usize, base: Operand, source: TypeIndex, steps: &[GepStep]) -> Term {
        if self.idle_steps.contains(&Operand::Local(at)) {
            return self.term(base);
        }
        let mut path = Cow::Borrowed(steps);
        let moved = if self.facts.has(Sharpening::Fields) {
            path =
                evaluate::path(self.facts.module, self.facts.locals, self.instance.function, steps);
            self.step(at, base, source, &path)
        } else {
            self.term(base)
        };
        let addresses = path.iter().filter(|&&step| self.may_hold_address(base, step));
        let indices = Vec::from_iter(addresses.filter_map(|step| step.index()));
        let mut indexed = self.computed_from(&indices);
        if moved == Term::Nothing || indices.iter().any(|index| matches!(index, Operand::Local(_)))
        {
            indexed = self.or_fixed_address(indexed);
        }
        self.out.code.either(&[moved, indexed])
    }

    fn mix(&mut self, operands: &[Operand]) -> Term {
        let terms = Vec::from_iter(operands.iter().map(|&one| self.term(one)));
        self.out.code.either(&terms)
    }

    pub fn computed_from(&mut self, operands: &[Operand]) -> Term {
        let mixed = self.mix(operands);
        self.out.code.anywhere(mixed)
    }

    /// After `mmap((void *)0x200000, ...)`, a number that no pointer went into may be an address.
    fn or_fixed_address(&mut self, pointer: Term) -> Term {
        if !self.facts.survey.powers.chooses_addresses {
            return pointer;
        }
        let fixed = constants::value(self.facts, self.out, Operand::FixedAddress);
        self.out.code.either(&[pointer, fixed])
    }
}

/// The live blocks, with definitions before uses, and then the dead ones.
fn definition_order(function: &Function) -> Vec<usize> {
    let mut order = function.reverse_postorder();
    let mut is_dead = vec![true; function.blocks.len()];
    order.iter().for_each(|&block| is_dead[block] = false);
    order.extend((0..is_dead.len()).filter(|&block| is_dead[block]));
    order
}
