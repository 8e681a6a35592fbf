//! Lowers the instructions of one function.

use alias_oracle_program::{NodeId, Statement, Successors, VariableId, VariableKind};
use rustc_hash::FxHashMap;

use super::containers::Guarantee;
use super::copies::{Region, copy};
use super::extent::Extent;
use super::held::Held;
use super::instances::Instance;
use super::locals::{Locals, Slot};
use super::notes::Approximation;
use super::origins::Local;
use super::pools::{Candidates, Use};
use super::runtime::Cell;
use super::term::Term;
use super::vtables::Stage;
use super::{Facts, Output, Watch, calls, constants, evaluate, outside, steps};
use crate::ir::{Arithmetic, Function, GepStep, Op, Operand, TypeIndex, WORD};
use crate::names::{is_library_header, is_standard};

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
    /// The narrow values that may be a byte of a pointer on its way from memory to memory.
    is_piece: Vec<bool>,
    /// The steps that are known to be of no bytes.
    idle_steps: Vec<Operand>,
    /// The register of each stack slot that is a variable, and the one that feeds each φ.
    registers: FxHashMap<usize, VariableId>,
}

/// The model wants `this` first, so the place for a result goes second.
pub(crate) fn in_model_order<T>(mut items: Vec<T>, returns_in_place: bool) -> Vec<T> {
    if returns_in_place && items.len() > 1 {
        items.swap(0, 1);
    }
    items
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
    let parameters = in_model_order(out.code.parameters(), function.returns_in_place);
    let mut values = Vec::from_iter(parameters.into_iter().map(Held::One));
    values.resize(function.instructions.len(), Held::NOTHING);
    let is_piece = locals.spread(|at| loads_piece(facts, locals, at), |_| false);
    let mut body = Body {
        facts,
        out,
        instance,
        locals,
        candidates,
        guarantee: facts.containers.guarantee(instance.function),
        values,
        storage: FxHashMap::default(),
        is_piece,
        idle_steps: facts.member_pointers.idle_adjustments(locals),
        registers: FxHashMap::default(),
    };
    (0..function.parameters.len()).for_each(|at| body.values[at] = body.instruction(at));

    let heads =
        Vec::from_iter(function.blocks.iter().map(|_| body.out.code.detached(Statement::Skip)));
    body.out.code.may_go_to(heads[0]);
    definition_order(function).into_iter().for_each(|block| body.block(block, &heads));
}

impl Body<'_> {
    fn block(&mut self, block: usize, heads: &[NodeId]) {
        let (module, function) = (self.facts.module, self.locals.function);
        self.out.code.ends = Successors::from_slice(&[heads[block]]);
        let mut line = None;
        for at in function.blocks[block].instructions.clone() {
            let instruction = &function.instructions[at];
            self.out.code.span = instruction.span;
            if let Some(span) = instruction.span.filter(|span| span.line > 0)
                && self.facts.keeps_names
                && line.replace((span.file, span.line)) != Some((span.file, span.line))
                && !is_library_header(&module.files[span.file.0 as usize])
            {
                self.out.line_starts.push(self.out.code.emit(Statement::Skip));
            }
            if instruction.synchronises && !matches!(instruction.op, Op::Store { .. }) {
                outside::synchronise(self.facts, self.out);
            }
            self.values[at] = self.instruction(at);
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
                Held::Parts(
                    parts
                        .map(|&(at, part)| (at, constants::value(self.facts, self.out, part)))
                        .collect(),
                )
            }
            _ => Held::One(constants::value(self.facts, self.out, operand)),
        }
    }

    fn term(&mut self, operand: Operand) -> Term {
        self.held(operand).any(&mut self.out.code)
    }

    /// The term of an operand that is wide enough for a whole pointer.
    pub fn word(&mut self, operand: Operand) -> Term {
        match operand {
            Operand::Local(at) if !self.has_words(at) => Term::Nothing,
            _ => self.term(operand),
        }
    }

    /// The term of an operand that is dereferenced.
    pub fn address(&mut self, operand: Operand) -> Term {
        match operand {
            Operand::Local(_) => self.term(operand),
            _ => constants::address(self.facts, self.out, operand),
        }
    }

    /// Likewise for the operand at `position` of an instruction that reads or writes through it.
    pub fn access(&mut self, at: usize, position: usize, operand: Operand) -> Term {
        let term = self.address(operand);
        let is_named = matches!(self.locals.function.op(operand), Some(Op::Alloca { .. }))
            || matches!(operand, Operand::Global(..));
        if self.facts.watch == Watch::Accesses && !is_named {
            let probe = Statement::Probe(self.out.code.in_some_register(term));
            let probes = self.out.origins.accesses.entry(((self.instance.function, at), position));
            probes.or_default().push(self.out.code.emit(probe));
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
        if !self.candidates.is_empty() {
            self.out.pools.watch(&mut self.out.code, pointer, purpose);
        }
    }

    fn has_words(&self, at: usize) -> bool {
        self.facts.module.types[self.locals.function.instructions[at].ty].has_words
    }

    fn carries(&self, at: usize) -> bool {
        self.has_words(at) || self.is_piece[at]
    }

    fn feed_phis(&mut self, from: usize, to: usize) {
        let function = self.locals.function;
        for at in function.blocks[to].instructions.clone() {
            let Op::Phi(inputs) = &function.instructions[at].op else { break };
            if let Some(&(_, input)) =
                inputs.iter().find(|input| input.0 == from).filter(|_| self.carries(at))
            {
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
                let this = self.word(Operand::Local(at));
                steps::in_repeating_memory(&mut self.out.code, this).aligned(WORD)
            }
            Op::Parameter { alignment, .. } => self.word(Operand::Local(at)).aligned(alignment),
            Op::Alloca { ty, is_single, ref name } => self.local(at, ty, is_single, name),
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
                let buffer = self.word(buffer);
                let text = self.out.short_text(self.facts, buffer);
                self.out.code.finish(text);
                Term::Nothing
            }
            Op::Return(value) => {
                let held = if module.types[function.result].has_words {
                    self.held(value)
                } else {
                    Held::NOTHING
                };
                let result = held.pack(&mut self.out.code, module, function.result);
                self.out.code.finish(result);
                Term::Nothing
            }
            // An exception leaves as a return does.
            Op::Resume if self.facts.survey.has_handlers => {
                self.out.code.finish(Term::Nothing);
                Term::Nothing
            }
            Op::Resume
            | Op::TypeTest(..)
            | Op::Compare(..)
            | Op::Branch(_)
            | Op::Switch(..)
            | Op::Inert => Term::Nothing,
            _ if !self.carries(at) => Term::Nothing,
            Op::Gep { base, .. } if self.idle_steps.contains(&Operand::Local(at)) => {
                self.term(base)
            }
            Op::Gep { source, .. } if let Some(start) = self.locals.destroyed_array(at) => {
                let (start, element) = (self.address(start), &module.types[source]);
                steps::by_elements(&mut self.out.code, start, element.bytes)
                    .aligned(element.alignment)
            }
            Op::Gep { base, source, ref steps, .. } => self.gep(at, base, source, steps),
            Op::Cast(from) if module.types[ty].is_pointer() => {
                let pointer = self.word(from);
                self.watch(pointer, Use::Bits);
                pointer
            }
            Op::PointerToInteger(from) | Op::Cast(from) if self.has_words(at) => self.word(from),
            Op::PointerToInteger(from) | Op::Cast(from) => self.term(from),
            Op::Arithmetic(Arithmetic::Subtract, operands) if is_difference(function, operands) => {
                let pointer = self.term(operands[0]);
                self.watch(pointer, Use::Bits);
                Term::Nothing
            }
            // The result is based on all the pointers that it is made from (LangRef, "Pointer
            // Aliasing Rules"), and may become one again by a cast or through memory.
            Op::Arithmetic(_, ref operands) => {
                let mixed = self.mix(operands);
                let moved = self.out.code.anywhere(mixed);
                if operands
                    .iter()
                    .any(|&one| matches!(function.op(one), Some(Op::PointerToInteger(_))))
                {
                    self.out.notes.record(Approximation::IntegerArithmetic, &self.out.code);
                }
                moved
            }
            Op::Extract(whole, start) => {
                return self.held(whole).extract(start, module.types[ty].bytes);
            }
            Op::Insert { whole, part, bytes } => {
                let inner = if let Operand::Local(part) = part {
                    Some(function.instructions[part].ty)
                } else {
                    None
                };
                let (whole, part) = (self.held(whole), self.held(part));
                return whole.insert(module, ty, bytes, &part, inner);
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

    fn mix(&mut self, operands: &[Operand]) -> Term {
        let terms = Vec::from_iter(operands.iter().map(|&one| self.term(one)));
        self.out.code.either(&terms)
    }

    fn gep(&mut self, at: usize, base: Operand, source: TypeIndex, path: &[GepStep]) -> Term {
        let module = self.facts.module;
        let start = match path.first() {
            Some(GepStep::Offset { .. }) | None => self.term(base),
            Some(_) => self.address(base),
        };
        let path = &evaluate::path(module, self.facts.locals, self.instance.function, path);
        match **path {
            [GepStep::Offset { element, index: Operand::Local(_) }]
                if self.guarantee == Some(Guarantee::WholeBuckets)
                    && module.types[element].is_pointer() =>
            {
                return start;
            }
            [GepStep::Offset { .. }, ..] => self.watch(start, Use::Step(module.distance(path[0]))),
            [GepStep::Subscript { index: Operand::Local(_), .. }]
                if self.locals.is_bounded_subscript(at, base, source)
                    && let Some(any) =
                        steps::each_element(&mut self.out.code, module, start, source) =>
            {
                return any;
            }
            [GepStep::Member { bytes: 1.. }, ..]
                if let Some(words) = self.candidates.may_be_class(module, source) =>
            {
                self.watch(start, Use::Member(words))
            }
            _ => {}
        }
        steps::gep(&mut self.out.code, module, start, source, path)
    }

    fn load(&mut self, at: usize, address: Operand, ty: TypeIndex) -> Held {
        match (self.locals.slot(address), address) {
            (Slot::Memory, _) => {}
            _ if !self.carries(at) => return Held::NOTHING,
            (Slot::Constant(value), _) => return self.held(value),
            (Slot::Variable, Operand::Local(slot)) => {
                let register = self.register_of(slot);
                return Held::One(self.out.code.read(register));
            }
            (Slot::Variable, _) => unreachable!("only an alloca is a variable"),
        }
        let from = self.access(at, 0, address);
        if !self.carries(at) {
            return Held::NOTHING;
        }
        let loaded = Held::load(&mut self.out.code, self.facts.module, from, ty);
        if !self.may_read_type_information(address, ty) {
            return loaded;
        }
        let cell = self.out.runtime.cell(&mut self.out.code, Cell::TypeInformation);
        let either = [loaded.any(&mut self.out.code), self.out.code.load(cell)];
        Held::One(self.out.code.either(&either))
    }

    /// `typeid` reads the word before a vtable's address point (Itanium ABI 2.5.2).
    fn may_read_type_information(&self, address: Operand, ty: TypeIndex) -> bool {
        let function = self.locals.function;
        let is_header = |vtable| matches!(function.op(vtable), Some(&Op::Load(object)) if self.locals.slot(object) == Slot::Memory);
        self.facts.survey.has_vtables
            && self.facts.module.types[ty].is_pointer()
            && matches!(function.op(address), Some(Op::Gep { base, steps, .. })
                if self.facts.module.total_distance(steps) == Some(-(WORD as i64)) && is_header(*base))
    }

    fn store(&mut self, at: usize, value: Operand, ty: TypeIndex, address: Operand) {
        let (module, stored) = (self.facts.module, &self.facts.module.types[ty]);
        if let (Slot::Variable | Slot::Constant(_), Operand::Local(slot)) =
            (self.locals.slot(address), address)
        {
            if stored.has_words || self.is_piece[slot] {
                let (term, register) = (self.term(value), self.register_of(slot));
                self.out.code.assign(register, term);
            }
            return;
        }
        let to = self.access(at, 1, address);
        let held = match self.facts.structors.transient(
            module,
            self.instance.function,
            self.locals,
            value,
            address,
        ) {
            Some(point) => {
                Held::One(self.out.vtables.get(&mut self.out.code, module, point, Stage::Transient))
            }
            None if stored.has_words || stored.is_byte() => self.held(value),
            None => return,
        };
        match to {
            Term::Object(variable, 0)
                if stored.bytes == WORD && self.out.code.class_of(variable).is_none() =>
            {
                let term = held.any(&mut self.out.code);
                self.out.code.assign(variable, term);
            }
            _ => held.store(&mut self.out.code, module, to, ty),
        }
    }

    fn exchange(
        &mut self,
        at: usize,
        value: Operand,
        ty: TypeIndex,
        address: Operand,
        computes: bool,
    ) -> Term {
        let (module, place) = (self.facts.module, self.access(at, 0, address));
        if !module.types[ty].has_words {
            return Term::Nothing;
        }
        let mut new = self.term(value);
        let code = &mut self.out.code;
        let old = Held::load(code, module, place, ty).any(code);
        if computes {
            let mixed = code.either(&[old, new]);
            new = code.anywhere(mixed);
        }
        Held::One(new).store(code, module, place, ty);
        old
    }

    fn copy_argument(&mut self, at: usize, ty: TypeIndex, name: &str) -> Term {
        let (module, given) = (self.facts.module, self.term(Operand::Local(at)));
        let own = self.local(at, ty, true, name);
        let [to, from] = [own, given].map(|start| Region::whole(module, start, ty));
        copy(&mut self.out.code, module, to, from, Extent::Bytes(module.types[ty].bytes));
        own
    }

    fn local(&mut self, at: usize, ty: TypeIndex, is_single: bool, name: &str) -> Term {
        let (facts, name) = (self.facts, name.strip_suffix(".addr").unwrap_or(name));
        let is_memory = self.locals.slot(Operand::Local(at)) == Slot::Memory;
        let is_pointer = is_single && facts.module.types[ty].is_pointer();
        let code = &mut self.out.code;
        let variable = if !is_memory {
            self.register_of(at)
        } else if is_pointer && facts.may_kill(true) && !self.locals.returns_twice {
            code.register()
        } else {
            let class = self.out.classes.of_variable(code, facts.module, ty, is_single, "local");
            code.temporary(VariableKind::Object(class))
        };
        // Pruning keeps what has a place. Few ask about numbers, or about the library's variables.
        let is_named = !name.is_empty() && !name.contains('.') && name != "retval";
        let is_wanted = match facts.watch {
            Watch::Queries => facts.module.types[ty].has_words && name != "retval",
            _ => is_named && is_pointer && !is_standard(&self.locals.function.symbol),
        };
        if is_wanted || (is_named && is_memory) {
            let variable = &mut self.out.code.parts.variables[variable];
            variable.span = self.locals.function.span;
            if is_named {
                name.clone_into(&mut variable.name);
            }
        }
        if facts.keeps_names {
            let local = self.out.origins.locals.entry((self.instance.function, at));
            local.or_insert(Local { variables: Vec::new() }).variables.push(variable);
        }
        if is_memory { Term::Object(variable, 0) } else { Term::Nothing }
    }
}

/// A byte that is loaded and stored unchanged may be part of a pointer, as in a generic swap. A
/// member that is declared as one byte is taken for a number.
fn loads_piece(facts: &Facts, locals: &Locals, at: usize) -> bool {
    let (module, instruction) = (facts.module, &locals.function.instructions[at]);
    let is_member = |address| matches!(locals.function.op(address), Some(&Op::Gep { source, .. }) if module.types[source].is_struct());
    module.types[instruction.ty].is_byte()
        && matches!(instruction.op, Op::Load(address) if locals.slot(address) == Slot::Memory && !is_member(address))
}

/// The distance between two pointers is a number.
fn is_difference(function: &Function, operands: [Operand; 2]) -> bool {
    operands.iter().all(|&one| {
        matches!(one, Operand::Global(..))
            || matches!(function.op(one), Some(Op::PointerToInteger(_)))
    })
}

/// The blocks in reverse postorder, so that definitions come before uses, and then the dead ones.
fn definition_order(function: &Function) -> Vec<usize> {
    let mut is_seen = vec![false; function.blocks.len()];
    is_seen[0] = true;
    let (mut order, mut path) = (Vec::new(), vec![(0, function.blocks[0].successors.iter())]);
    while let Some((block, rest)) = path.last_mut() {
        match rest.rfind(|&&next| !std::mem::replace(&mut is_seen[next], true)) {
            Some(&next) => path.push((next, function.blocks[next].successors.iter())),
            None => {
                order.push(*block);
                path.pop();
            }
        }
    }
    order.reverse();
    order.extend((0..is_seen.len()).filter(|&block| !is_seen[block]));
    order
}
