//! Functions that do one of several jobs, as a number tells them.
//!
//! A `std::function` keeps one pointer to a manager, which copies, destroys or describes its target.
//! With conditions ignored, each destructor would also copy. So a function that is called through a
//! pointer is lowered again for each number that such calls pass, without the branches that the
//! number rules out. Its address stands for all the copies, and each call may take only its own.

use std::collections::{BTreeMap, BTreeSet};

use super::lookup::{Lookup, lookup};
use crate::Sharpening;
use crate::ir::{Call, Module, Op, Operand, TypeKind, WORD};
use crate::lower::locals::Locals;
use crate::lower::survey::Survey;

/// The most instructions in such a function, and the most calls that pass its number on.
const LARGEST: usize = 300;
const DEEPEST: usize = 4;
/// Small enough to mean the same in any width and sign.
const NUMBERS: std::ops::Range<i64> = 0..8;

/// The number that a call passes for a parameter.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(in crate::lower) struct Mode {
    position: usize,
    number: i64,
}

pub(in crate::lower) struct Modes {
    /// For each function, the parameter that chooses its job.
    choosers: Vec<Option<usize>>,
    /// The modes in which each function may be called through a pointer.
    of_addressed: BTreeMap<usize, Vec<Mode>>,
    in_use: BTreeSet<Mode>,
}

impl Modes {
    pub fn new(module: &Module, locals: &[Locals], survey: &Survey) -> Self {
        let mut choosers = vec![None; locals.len()];
        let addressed = || {
            (0..locals.len()).filter(|&index| {
                survey.has(Sharpening::Specialisation) && survey.addressed_functions[index]
            })
        };
        addressed()
            .for_each(|index| _ = find_chooser(module, locals, index, DEEPEST, &mut choosers));

        let mut passed: BTreeMap<usize, BTreeSet<Mode>> = BTreeMap::new();
        for locals in locals {
            for (at, call) in
                locals.function.calls().filter(|call| call.1.direct_callee().is_none())
            {
                if matches!(lookup(locals, at, call), Lookup::Pointer) {
                    passed
                        .entry(call.arguments.len())
                        .or_default()
                        .extend(given(locals, None, call));
                }
            }
        }
        let modes_of = |index: usize| {
            let position = choosers[index]?;
            let modes = passed.get(&module.functions[index].parameters.len())?.iter().copied();
            Some((index, Vec::from_iter(modes.filter(|mode| mode.position == position))))
        };
        let of_addressed = BTreeMap::from_iter(addressed().filter_map(modes_of));
        let in_use = of_addressed.values().flatten().copied().collect();
        Self { choosers, of_addressed, in_use }
    }

    /// The copies that the addresses of functions stand for, besides the originals.
    pub fn addressed(&self) -> impl Iterator<Item = (usize, Mode)> {
        let all = self.of_addressed.iter();
        all.flat_map(|(&function, modes)| modes.iter().map(move |&mode| (function, mode)))
    }

    pub fn of_address(&self, function: usize) -> &[Mode] {
        self.of_addressed.get(&function).map_or(&[], Vec::as_slice)
    }

    /// The modes that a call through a pointer asks for, from a caller that is in `own`.
    pub fn of_pointer_call(&self, caller: &Locals, own: Option<Mode>, call: &Call) -> Vec<Mode> {
        given(caller, own, call).filter(|mode| self.in_use.contains(mode)).collect()
    }

    /// The mode of a function to which a caller in `own` passes its number on.
    pub fn passed_on(&self, caller: &Locals, own: Mode, call: &Call) -> Option<Mode> {
        let position = self.choosers[call.direct_callee()?]?;
        let is_passed =
            caller.resolve(*call.arguments.get(position)?) == Operand::Local(own.position);
        is_passed.then_some(Mode { position, ..own })
    }
}

impl Mode {
    /// Which successor the last instruction of a block takes, if the number decides that.
    pub fn choice(self, locals: &Locals, last: &Op) -> Option<usize> {
        let is_own = |operand| locals.resolve(operand) == Operand::Local(self.position);
        match *last {
            Op::Switch(tested, ref cases) if is_own(tested) => {
                let case = cases.iter().position(|&case| case == Operand::Integer(self.number));
                Some(case.map_or(0, |case| case + 1))
            }
            Op::Branch(condition) => {
                let &Op::Compare(comparison, [left, Operand::Integer(right)]) =
                    locals.function.op(condition)?
                else {
                    return None;
                };
                let holds = comparison.apply(self.number, right).filter(|_| is_own(left))?;
                Some(usize::from(!holds))
            }
            _ => None,
        }
    }
}

/// Each small number among a call's arguments.
fn given(caller: &Locals, own: Option<Mode>, call: &Call) -> impl Iterator<Item = Mode> {
    call.arguments.iter().enumerate().filter_map(move |(position, &argument)| {
        let number = match caller.resolve(argument) {
            Operand::Integer(number) => number,
            other => own.filter(|own| other == Operand::Local(own.position))?.number,
        };
        NUMBERS.contains(&number).then_some(Mode { position, number })
    })
}

/// The first integer parameter that a function branches on, or passes to one that does.
fn find_chooser(
    module: &Module,
    all: &[Locals],
    index: usize,
    depth: usize,
    found: &mut [Option<usize>],
) -> Option<usize> {
    let (locals, function) = (&all[index], &module.functions[index]);
    let types = || function.parameters.iter().map(|&ty| &module.types[ty]);
    if found[index].is_some()
        || function.instructions.len() > LARGEST
        || function.is_variadic
        || !types().any(|ty| ty.is_pointer())
    {
        return found[index];
    }
    let integers = types().enumerate().filter(|(_, ty)| {
        matches!(ty.kind, TypeKind::Integer) && (WORD / 2..=WORD).contains(&ty.bytes)
    });
    let chooser = integers.map(|(position, _)| position).find(|&position| {
        // All are looked at, so that each callee that gets the number is found.
        let uses = function.instructions.iter().filter(|instruction| match &instruction.op {
            Op::Call(call) if let Some(callee) = call.direct_callee().filter(|_| depth > 0) => {
                let is_own =
                    |&argument: &Operand| locals.resolve(argument) == Operand::Local(position);
                call.arguments.iter().any(is_own)
                    && find_chooser(module, all, callee, depth - 1, found)
                        .is_some_and(|theirs| call.arguments.get(theirs).is_some_and(is_own))
            }
            other => Mode { position, number: 0 }.choice(locals, other).is_some(),
        });
        uses.count() > 0
    });
    found[index] = chooser;
    chooser
}
