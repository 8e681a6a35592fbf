//! The sharpening `arrays`: a subscript that is in bounds stays out of the other members.
//!
//! `for (i = 0; i < 4; i++) s->slots[i] = p` stores to four words. With any other subscript,
//! `s->slots[i]` may be any word of `*s`.

use crate::Sharpening;
use crate::ir::{
    Arithmetic, Comparison, GepStep, Instruction, Op, Operand, TypeIndex, TypeKind, WORD,
};
use crate::lower::body::Body;
use crate::lower::locals::{Locals, Slot};
use crate::lower::term::Term;

/// The most words in an array whose elements are listed.
const LONGEST: u64 = 32;

impl Body<'_> {
    /// Each element that the `getelementptr` at `at` may lead to, if they are known.
    pub fn bounded_elements(
        &mut self,
        at: usize,
        base: Operand,
        source: TypeIndex,
        path: &[GepStep],
    ) -> Option<Term> {
        let (module, locals) = (self.facts.module, self.locals);
        self.facts.has(Sharpening::Arrays).then_some(())?;
        let (start, array, bound) = match *path {
            [GepStep::Subscript { index, .. }]
                if is_all_of_reference(locals, base, source)
                    && !locals.is_passed(at)
                    && matches!(index, Operand::Local(_)) =>
            {
                (base, source, None)
            }
            [GepStep::Subscript { index, .. }] => (base, source, Some(upper_bound(locals, index)?)),
            _ => {
                let first = destroyed_array(locals, at)?;
                let &Op::Gep { source, ref steps, .. } = locals.function.op(first)? else {
                    return None;
                };
                matches!(steps[..], [GepStep::Member { bytes: 0 }])
                    .then_some((first, source, None))?
            }
        };
        let TypeKind::Array { element, count } = module.types[array].kind else { return None };
        let (element, count) = (&module.types[element], bound.unwrap_or(count));
        let bytes = count
            .checked_mul(element.bytes)
            .filter(|bytes| (1..=LONGEST * WORD).contains(bytes))?;
        let start = self.term(start).aligned(element.alignment);
        let offsets = match element.bytes % WORD {
            0 => Vec::from_iter((0..bytes).step_by(element.bytes as usize)),
            _ => Vec::from_iter((0..bytes).step_by(WORD as usize).chain([bytes - 1])),
        };
        // Each goes to a register, so that no later step takes it for an exact byte.
        let code = &mut self.out.code;
        let elements =
            Vec::from_iter(offsets.into_iter().map(|offset| start.member(offset as i64)));
        let any = code.either(&elements);
        Some(code.in_register(any).map_or(Term::Nothing, Term::of).aligned(element.alignment))
    }
}

/// A number above all the values that an index has, if none is negative.
fn upper_bound(locals: &Locals, index: Operand) -> Option<u64> {
    let Operand::Local(at) = index else { return None };
    let limit = |operand| match operand {
        Operand::Integer(number) => u64::try_from(number).ok(),
        _ => None,
    };
    match locals.function.instructions[at].op {
        // A narrower bound holds after any widening, and a truncation only loses high bits.
        Op::Cast(inner) => upper_bound(locals, inner).filter(|&bound| bound <= i8::MAX as u64),
        Op::Arithmetic(Arithmetic::And, [_, mask]) => Some(limit(mask)? + 1),
        Op::Load(slot) if locals.slot(slot) == Slot::Variable && only_counts_up(locals, slot) => {
            limit(guard(locals, slot, at)?)
        }
        _ => None,
    }
}

/// Whether all that is stored in a variable is a constant that is not negative, or itself plus one
/// while a guard keeps it from wrapping.
fn only_counts_up(locals: &Locals, slot: Operand) -> bool {
    let function = locals.function;
    function.instructions.iter().all(|instruction| match instruction.op {
        Op::Store { value, address, .. } if address == slot => match (value, function.op(value)) {
            (Operand::Integer(0..), _) => true,
            (
                _,
                Some(&Op::Arithmetic(Arithmetic::Add, [Operand::Local(old), Operand::Integer(1)])),
            ) => {
                matches!(function.instructions[old].op, Op::Load(from) if from == slot)
                    && matches!(guard(locals, slot, old), Some(Operand::Integer(0..)))
            }
            _ => false,
        },
        _ => true,
    })
}

/// The `n` of a test `i < n` that every path to an instruction has passed since `i` was last stored.
fn guard(locals: &Locals, slot: Operand, at: usize) -> Option<Operand> {
    /// A loop with more blocks is not looked into.
    const MOST_BLOCKS: usize = 32;
    let function = locals.function;
    let is_store =
        |one: &Instruction| matches!(one.op, Op::Store { address, .. } if address == slot);
    let first = function.block_of(at);
    let (mut waiting, mut seen, mut bound) = (vec![(first, at)], Vec::new(), None);
    while let Some((block, end)) = waiting.pop() {
        let before = &function.instructions[function.blocks[block].instructions.start..end];
        (block > 0 && seen.len() <= MOST_BLOCKS && !before.iter().any(is_store)).then_some(())?;
        for &from in locals.predecessors(block) {
            let all = function.blocks[from].instructions.clone();
            let is_taken = matches!(function.blocks[from].successors[..], [taken, other] if taken == block && other != block);
            match tested_bound(locals, slot, from)
                .filter(|_| is_taken && !function.instructions[all.clone()].iter().any(is_store))
            {
                Some(found) => (*bound.get_or_insert(found) == found).then_some(())?,
                None if seen.contains(&from) => {}
                None => {
                    seen.push(from);
                    waiting.push((from, all.end));
                }
            }
        }
    }
    bound
}

/// The `n` of the test `i < n` with which a block ends, having loaded `i` itself.
fn tested_bound(locals: &Locals, slot: Operand, block: usize) -> Option<Operand> {
    let (function, own) = (locals.function, &locals.function.blocks[block].instructions);
    let Op::Branch(condition) = function.instructions[own.end - 1].op else { return None };
    let &Op::Compare(Comparison::Below, [Operand::Local(load), bound]) = function.op(condition)?
    else {
        return None;
    };
    let is_it = own.contains(&load)
        && matches!(function.instructions[load].op, Op::Load(from) if from == slot);
    is_it.then_some(bound)
}

/// Whether an array is all that `this`, or a reference, leads to, as in `std::array::operator[]`.
/// An element of it that is dereferenced is in that object ([expr.add]).
fn is_all_of_reference(locals: &Locals, base: Operand, array: TypeIndex) -> bool {
    matches!(locals.split(base), (whole, 0)
        if matches!(locals.function.op(whole), Some(&Op::Parameter { extent, .. }) if extent == locals.module.types[array].bytes))
}

/// If an instruction is the step of clang's loop that destroys an array backwards, the array's
/// start. Unoptimised code keeps the variables of its own loops in slots, and not in a φ.
fn destroyed_array(locals: &Locals, at: usize) -> Option<Operand> {
    const NEARBY: usize = 4;
    let (instructions, element) = (&locals.function.instructions, Operand::Local(at));
    let Op::Gep { base, steps, .. } = &instructions[at].op else { return None };
    let is_step = matches!(steps[..], [GepStep::Offset { index: Operand::Integer(-1), .. }])
        && matches!(locals.function.op(*base), Some(Op::Phi(inputs))
                if inputs.len() == 2 && inputs.iter().any(|input| input.1 == element));
    let end_test = |instruction: &Instruction| match instruction.op {
        Op::Compare(Comparison::Equal, [tested, start]) if tested == element => Some(start),
        _ => None,
    };
    let start = instructions[at..].iter().take(if is_step { NEARBY } else { 0 }).find_map(end_test);
    start.filter(|&start| !matches!(start, Operand::Local(later) if later >= at))
}
