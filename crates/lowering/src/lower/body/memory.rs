//! A function's local variables, and its loads and stores.

use alias_oracle_model::VariableKind;

use super::Body;
use crate::ir::{Op, Operand, TypeIndex, WORD};
use crate::lower::Watch;
use crate::lower::copies::{Region, copy};
use crate::lower::extent::Extent;
use crate::lower::held::Held;
use crate::lower::locals::Slot;
use crate::lower::origins::Local;
use crate::lower::runtime::Cell;
use crate::lower::term::Term;
use crate::lower::vtables::Stage;
use crate::names::is_standard;

impl Body<'_> {
    pub(super) fn load(&mut self, at: usize, address: Operand, ty: TypeIndex) -> Held {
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

    pub(super) fn store(&mut self, at: usize, value: Operand, ty: TypeIndex, address: Operand) {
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

    pub(super) fn exchange(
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
