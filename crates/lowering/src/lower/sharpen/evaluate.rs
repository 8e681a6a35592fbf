//! Numbers that are constant although clang did not fold them, such as `align_up(sizeof(Header))`.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use crate::ir::{GepStep, Module, Op, Operand, TypeKind, WORD};
use crate::lower::locals::{Locals, Slot};

/// The most instructions that one question may cost.
const FUEL: u32 = 200;

/// The steps of a `getelementptr`, with a number of bytes that is the same in every run filled in.
pub(in crate::lower) fn path<'s>(
    module: &Module,
    all: &[Locals],
    function: usize,
    steps: &'s [GepStep],
) -> Cow<'s, [GepStep]> {
    if let &[GepStep::Offset { element, index: index @ Operand::Local(_) }] = steps
        && module.types[element].is_byte()
        && let Some(bytes) = number(module, all, function, index)
    {
        return vec![GepStep::Offset { element, index: Operand::Integer(bytes) }].into();
    }
    steps.into()
}

/// The value of an operand, if it is the same in every run.
pub(in crate::lower) fn number(
    module: &Module,
    all: &[Locals],
    function: usize,
    operand: Operand,
) -> Option<i64> {
    Evaluator { module, all, fuel: FUEL }.anywhere(function, operand)
}

struct Evaluator<'m> {
    module: &'m Module,
    all: &'m [Locals<'m>],
    fuel: u32,
}

impl Evaluator<'_> {
    /// Works backwards from a use, with no regard to the path.
    fn anywhere(&mut self, function: usize, operand: Operand) -> Option<i64> {
        let locals = &self.all[function];
        match (operand, locals.function.op(operand)) {
            (Operand::Integer(number), _) => Some(number),
            // To read a variable before its one store is undefined.
            (_, Some(&Op::Load(slot))) => {
                self.fuel = self.fuel.checked_sub(1)?;
                self.anywhere(function, locals.only_store(slot)?)
            }
            (Operand::Local(at), _) => {
                self.compute(function, at, &mut |this, one| this.anywhere(function, one))
            }
            _ => None,
        }
    }

    fn compute(
        &mut self,
        function: usize,
        at: usize,
        of: &mut dyn FnMut(&mut Self, Operand) -> Option<i64>,
    ) -> Option<i64> {
        self.fuel = self.fuel.checked_sub(1)?;
        let instruction = &self.module.functions[function].instructions[at];
        let ty = &self.module.types[instruction.ty];
        let number = match instruction.op {
            _ if !matches!(ty.kind, TypeKind::Integer) => return None,
            Op::Arithmetic(kind, [left, right]) => kind.apply(of(self, left)?, of(self, right)?)?,
            // The sign of a truth value is not kept, so only its uses as one are followed.
            Op::Compare(comparison, [left, right]) => {
                return comparison.apply(of(self, left)?, of(self, right)?).map(i64::from);
            }
            Op::Cast(from) => of(self, from).filter(|&number| number >= 2 || number == 0)?,
            Op::Call(ref call) => {
                let arguments =
                    call.arguments.iter().map(|&one| of(self, one)).collect::<Option<Vec<_>>>()?;
                let callee = call.direct_callee().filter(|&it| !self.module.functions[it].is_weak);
                self.run(callee?, &arguments)?
            }
            _ => return None,
        };
        // A narrow number must mean the same with and without a sign.
        (ty.bytes == WORD || (ty.bytes == WORD / 2 && (0..=i32::MAX.into()).contains(&number)))
            .then_some(number)
    }

    /// Runs a function that touches nothing but its own variables.
    fn run(&mut self, index: usize, arguments: &[i64]) -> Option<i64> {
        let (locals, function) = (&self.all[index], &self.module.functions[index]);
        let mut values = FxHashMap::from_iter(
            arguments.iter().copied().take(function.parameters.len()).enumerate(),
        );
        let (mut block, mut previous) = (0, 0);
        loop {
            let mut taken = 0;
            let at_entry = values.clone();
            for at in function.blocks.get(block)?.instructions.clone() {
                self.fuel = self.fuel.checked_sub(1)?;
                let among = |values: &FxHashMap<usize, i64>, operand| match operand {
                    Operand::Integer(number) => Some(number),
                    Operand::Local(index) => values.get(&index).copied(),
                    _ => None,
                };
                let of = |operand| among(&values, operand);
                let (to, number) = match function.instructions[at].op {
                    Op::Alloca { .. } | Op::Inert => continue,
                    Op::Return(result) => return of(result),
                    Op::Branch(condition) => {
                        taken = usize::from(of(condition)? == 0);
                        continue;
                    }
                    Op::Store { value, address: slot @ Operand::Local(to), .. }
                        if locals.slot(slot) != Slot::Memory =>
                    {
                        (to, of(value)?)
                    }
                    Op::Load(slot) if locals.is_whole_variable(slot, at) => (at, of(slot)?),
                    Op::Phi(ref inputs) => {
                        (at, among(&at_entry, inputs.iter().find(|input| input.0 == previous)?.1)?)
                    }
                    _ => (at, self.compute(index, at, &mut |_, operand| of(operand))?),
                };
                values.insert(to, number);
            }
            let last = &function.instructions[function.blocks[block].instructions.end - 1].op;
            let successors = &function.blocks[block].successors;
            (successors.len() == 1 || matches!(last, Op::Branch(_))).then_some(())?;
            (previous, block) = (block, successors[taken]);
        }
    }
}
