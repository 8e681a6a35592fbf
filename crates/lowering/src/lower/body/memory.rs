//! A function's local variables, and its loads and stores.

use alias_oracle_model::VariableKind;

use super::Body;
use crate::ir::{GepStep, Op, Operand, TypeIndex, WORD};
use crate::lower::copies::{Region, copy};
use crate::lower::extent::Extent;
use crate::lower::held::{Access, Held};
use crate::lower::locals::Slot;
use crate::lower::origins::Local;
use crate::lower::sharpen::pools::Use;
use crate::lower::sharpen::privacy::Address;
use crate::lower::sharpen::vtables::Stage;
use crate::lower::term::Term;
use crate::lower::{Watch, constants};
use crate::names::is_standard;

impl Body<'_> {
    /// `x = *p`. What it loads may be a pointer whatever its type, as in `memcpy(&d, &p, 8); x = d`.
    pub(super) fn load(&mut self, at: usize, address: Operand, ty: TypeIndex) -> Held {
        match (self.locals.slot(address), address) {
            (Slot::Memory, _) => {}
            (Slot::Constant(value), _) => return self.held(value),
            (Slot::Variable, Operand::Local(slot)) => {
                let register = self.register_of(slot);
                return Held::One(self.out.code.read(register));
            }
            (Slot::Variable, _) => unreachable!("only an alloca is a variable"),
        }
        let loaded = self.typed_access(at, 0, address, ty).load(&mut self.out.code);
        if self.facts.module.types[ty].is_pointer() {
            return loaded;
        }
        match self.subscripts(address) {
            Term::Nothing => loaded,
            bits => {
                let found = [bits, loaded.any(&mut self.out.code)];
                Held::One(self.out.code.either(&found))
            }
        }
    }

    /// `*p = x`. Only a variable that is named, and stored whole, loses what it held.
    pub(super) fn store(&mut self, at: usize, value: Operand, ty: TypeIndex, address: Operand) {
        if let (Slot::Variable | Slot::Constant(_), Operand::Local(slot)) =
            (self.locals.slot(address), address)
        {
            let (term, register) = (self.term(value), self.register_of(slot));
            return self.out.code.assign(register, term);
        }
        let (facts, to) = (self.facts, self.typed_access(at, 1, address, ty));
        if matches!(value, Operand::Local(_)) && self.may_be_link(address, ty) {
            let link = self.term(value);
            self.watch(link, Use::Linked);
        }
        let held =
            match facts.constructors.transient(self.instance.function, self.locals, value, address)
            {
                Some(point) => {
                    Held::One(constants::vtable(facts, self.out, point, Stage::Transient))
                }
                None => self.held(value),
            };
        match to.address {
            Term::Object(variable, 0)
                if to.bytes == WORD && self.out.code.class_of(variable).is_none() =>
            {
                let term = held.any(&mut self.out.code);
                // Where there is no order, an exception has no edges of its own: it takes any way
                // to the exit, and so needs one that passes no kill.
                if facts.survey.has_handlers {
                    self.out.code.leave_if_unordered();
                }
                self.out.code.assign(variable, term);
            }
            address
                if facts.marks_certain_stores
                    && (to.bytes, to.alignment) == (WORD, WORD)
                    && address.aligned(WORD).starts_word() =>
            {
                let term = held.any(&mut self.out.code);
                let store = self.out.code.write(address.aligned(WORD), term);
                self.out.code.parts.certain_stores.extend(store);
            }
            _ => to.store(&mut self.out.code, &held),
        }
    }

    /// `old = atomic_exchange(p, x)`, or `atomic_fetch_add(p, x)`, which `computes`.
    pub(super) fn exchange(
        &mut self,
        at: usize,
        value: Operand,
        ty: TypeIndex,
        address: Operand,
        computes: bool,
    ) -> Term {
        let (place, given) = (self.typed_access(at, 0, address, ty), self.term(value));
        let code = &mut self.out.code;
        let old = place.load(code).any(code);
        let new = if computes { code.computed_from(&[old, given]) } else { given };
        place.store(code, &Held::One(new));
        old
    }

    /// Whether an access has the form of one to a pool's free list: of a pointer, with no step before it.
    fn may_be_link(&self, address: Operand, ty: TypeIndex) -> bool {
        let is_stepped = || {
            matches!(address, Operand::Global(_, 1..))
                || matches!(self.locals.op(address), Some(Op::Gep { steps, .. }) if !matches!(steps[..], [GepStep::Member { bytes: 0 }]))
        };
        !self.candidates.is_empty() && !is_stepped() && self.facts.module.types[ty].is_pointer()
    }

    fn typed_access(
        &mut self,
        at: usize,
        position: usize,
        address: Operand,
        ty: TypeIndex,
    ) -> Access {
        let term = self.access(at, position, address);
        self.watch(term, if self.may_be_link(address, ty) { Use::Link } else { Use::Access });
        Access {
            address: term,
            bytes: self.facts.module.types[ty].bytes,
            alignment: self.locals.function.instructions[at].alignment.into(),
        }
    }

    pub(super) fn copy_argument(&mut self, at: usize, ty: TypeIndex, name: &str) -> Term {
        let (module, given) = (self.facts.module, self.term(Operand::Local(at)));
        let own = self.local(at, ty, true, name);
        let [to, from] = [own, given].map(|start| Region::whole(module, start, ty));
        copy(&mut self.out.code, module, to, from, Extent::Bytes(module.types[ty].bytes));
        own
    }

    pub(super) fn local(&mut self, at: usize, ty: TypeIndex, is_single: bool, name: &str) -> Term {
        let (facts, name) = (self.facts, name.strip_suffix(".addr").unwrap_or(name));
        let is_memory = self.locals.slot(Operand::Local(at)) == Slot::Memory;
        let is_pointer = is_single && facts.module.types[ty].is_pointer();
        let code = &mut self.out.code;
        let variable = if !is_memory {
            self.register_of(at)
        } else if is_pointer
            && !self.locals.returns_twice
            && facts.may_kill(Address::Local((self.instance.function, at)))
        {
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
            local.or_insert(Local { is_memory, variables: Vec::new() }).variables.push(variable);
        }
        if is_memory { Term::Object(variable, 0) } else { Term::Nothing }
    }
}
