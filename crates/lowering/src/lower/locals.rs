//! Which of a function's stack slots are plain variables, and what can be seen through them.

use std::cell::OnceCell;

use rustc_hash::FxHashMap;

use super::treatment::Treatment;
use crate::ir::{Function, GepStep, Module, Op, Operand};
use crate::{Sharpening, Sharpenings};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Slot {
    /// It is no stack slot, or its address goes somewhere.
    Memory,
    /// It is only loaded, and stored whole.
    Variable,
    /// Its one store is in the entry block, as a parameter's is, so every load gives this.
    Constant(Operand),
}

/// A [`Slot`] in less room, since there is one for every instruction.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Memory,
    Variable,
    /// With the index of its store.
    Constant(u32),
}

pub(super) struct Locals<'m> {
    pub module: &'m Module,
    pub function: &'m Function,
    pub returns_twice: bool,
    slots: Vec<Kind>,
    passed_values: OnceCell<Vec<bool>>,
    predecessors: OnceCell<Vec<Vec<usize>>>,
    only_stores: OnceCell<FxHashMap<Operand, Option<Operand>>>,
}

impl<'m> Locals<'m> {
    /// After a `longjmp` a variable keeps a value from further on, so such a function has none.
    pub fn new(
        module: &'m Module,
        function: &'m Function,
        treatments: &[Treatment],
        sharpenings: Sharpenings,
    ) -> Self {
        let returns_twice =
            function.calls().filter_map(|(_, call)| call.direct_callee()).any(|index| {
                let callee = &module.functions[index];
                callee.returns_twice
                    || callee.intrinsic() == Some("eh.sjlj.setjmp")
                    || treatments[index].returns_twice()
            });
        let has_variables = sharpenings.has(Sharpening::Variables) && !returns_twice;
        let is_candidate =
            |op: &Op| has_variables && matches!(op, Op::Alloca { is_single: true, .. });
        let ops = || function.instructions.iter().map(|instruction| &instruction.op);
        let mut slots: Vec<_> =
            ops().map(|op| if is_candidate(op) { Kind::Variable } else { Kind::Memory }).collect();
        let mut stores = vec![0_u32; slots.len()];
        for op in ops() {
            op.for_each_value(|operand| {
                if let Operand::Local(index) = operand {
                    slots[index] = Kind::Memory;
                }
            });
            if let &Op::Store { ty, address: Operand::Local(slot), .. } = op
                && let Op::Alloca { ty: whole, .. } = function.instructions[slot].op
            {
                stores[slot] += 1;
                if module.types[ty].bytes != module.types[whole].bytes {
                    slots[slot] = Kind::Memory;
                }
            }
        }
        // A load before the store reads nothing, and seeing through it could go round in circles.
        let in_entry = function.blocks.first().map_or(0, |entry| entry.instructions.end);
        for (op, at) in ops().take(in_entry).zip(0..) {
            match *op {
                Op::Load(Operand::Local(slot)) => stores[slot] = 0,
                Op::Store { address: Operand::Local(slot), .. }
                    if slots[slot] == Kind::Variable && stores[slot] == 1 =>
                {
                    slots[slot] = Kind::Constant(at);
                }
                _ => {}
            }
        }
        Self {
            module,
            function,
            returns_twice,
            slots,
            only_stores: OnceCell::new(),
            passed_values: OnceCell::new(),
            predecessors: OnceCell::new(),
        }
    }

    pub fn slot(&self, address: Operand) -> Slot {
        let Operand::Local(index) = address else { return Slot::Memory };
        match self.slots[index] {
            Kind::Memory => Slot::Memory,
            Kind::Variable => Slot::Variable,
            Kind::Constant(store) => match self.function.instructions[store as usize].op {
                Op::Store { value, .. } => Slot::Constant(value),
                _ => unreachable!("it is the index of a store"),
            },
        }
    }

    /// Whether a load reads all of a variable.
    pub fn is_whole_variable(&self, slot: Operand, load: usize) -> bool {
        self.slot(slot) != Slot::Memory
            && matches!(self.function.op(slot), Some(&Op::Alloca { ty, .. }) if ty == self.function.instructions[load].ty)
    }

    /// What is stored in a variable, if it has one store and is only read whole.
    pub fn only_store(&self, slot: Operand) -> Option<Operand> {
        let find = || {
            let mut stores = FxHashMap::default();
            for (at, instruction) in self.function.instructions.iter().enumerate() {
                match instruction.op {
                    Op::Load(slot) if !self.is_whole_variable(slot, at) => {
                        _ = stores.insert(slot, None)
                    }
                    Op::Store { value, address, .. } => {
                        _ = stores
                            .entry(address)
                            .and_modify(|one| *one = None)
                            .or_insert(Some(value))
                    }
                    _ => {}
                }
            }
            stores
        };
        *self
            .only_stores
            .get_or_init(find)
            .get(&slot)
            .filter(|_| self.slot(slot) != Slot::Memory)?
    }

    /// Whether a pointer is used in any way but to be dereferenced or returned as a reference.
    pub fn is_passed(&self, at: usize) -> bool {
        let find = || {
            let mut is_passed = vec![false; self.slots.len()];
            let dereferences = |op: &Op| {
                (self.function.returns_reference && matches!(op, Op::Return(_)))
                    || matches!(op, Op::Gep { steps, source, .. }
                if self.module.types[*source].is_struct() && matches!(steps.first(), Some(GepStep::Member { .. })))
            };
            for op in
                self.function.instructions.iter().map(|one| &one.op).filter(|op| !dereferences(op))
            {
                op.for_each_value(|operand| {
                    if let Operand::Local(index) = operand {
                        is_passed[index] = true
                    }
                });
            }
            is_passed
        };
        self.passed_values.get_or_init(find)[at]
    }

    /// The blocks that lead to a block.
    pub fn predecessors(&self, block: usize) -> &[usize] {
        let find = || {
            let mut predecessors = vec![Vec::new(); self.function.blocks.len()];
            for (from, block) in self.function.blocks.iter().enumerate() {
                block.successors.iter().for_each(|&to| predecessors[to].push(from));
            }
            predecessors
        };
        &self.predecessors.get_or_init(find)[block]
    }

    /// The operand, or what was stored in the constant slot that it is loaded from.
    pub fn resolve(&self, mut operand: Operand) -> Operand {
        while let Some(&Op::Load(address)) = self.function.op(operand)
            && let Slot::Constant(value) = self.slot(address)
        {
            operand = value;
        }
        operand
    }

    pub fn op(&self, operand: Operand) -> Option<&'m Op> {
        self.function.op(self.resolve(operand))
    }

    /// A pointer as some other value plus a constant number of bytes.
    pub fn split(&self, mut operand: Operand) -> (Operand, i64) {
        // In code that never runs, an instruction may use itself.
        const DEEPEST: usize = 32;
        let mut bytes = 0_i64;
        for _ in 0..DEEPEST {
            let Some(Op::Gep { base, steps, .. }) = self.op(operand) else { break };
            let Some(distance) = self.module.total_distance(steps) else { break };
            (operand, bytes) = (*base, bytes.wrapping_add(distance));
        }
        (self.resolve(operand), bytes)
    }

    /// How many bytes after the parameter at `index` a pointer is, if that is constant.
    pub fn offset_from(&self, index: usize, operand: Operand) -> Option<i64> {
        let (base, bytes) = self.split(operand);
        (base == Operand::Local(index)).then_some(bytes)
    }

    /// Marks the values that `is_source` accepts, and all that they flow to: through variables,
    /// φ-functions, selects, casts and the instructions that `passes` accepts.
    pub fn spread(
        &self,
        is_source: impl Fn(usize) -> bool,
        passes: impl Fn(&Op) -> bool,
    ) -> Vec<bool> {
        let mut is_marked = Vec::from_iter((0..self.slots.len()).map(is_source));
        let mut has_grown = is_marked.contains(&true);
        while std::mem::take(&mut has_grown) {
            for (index, instruction) in self.function.instructions.iter().enumerate() {
                let marked = |operand| matches!(operand, Operand::Local(from) if is_marked[from]);
                let (mut is_fed, mut to) = (false, index);
                match instruction.op {
                    Op::Store { value, address: Operand::Local(slot), .. }
                        if self.slots[slot] != Kind::Memory =>
                    {
                        (is_fed, to) = (marked(value), slot);
                    }
                    Op::Load(slot) if self.slot(slot) != Slot::Memory => is_fed = marked(slot),
                    ref op
                        if matches!(op, Op::Phi(_) | Op::Select(..) | Op::Mix(_) | Op::Cast(_))
                            || passes(op) =>
                    {
                        op.for_each_value(|operand| is_fed |= marked(operand));
                    }
                    _ => {}
                }
                has_grown |= is_fed && !std::mem::replace(&mut is_marked[to], true);
            }
        }
        is_marked
    }
}
