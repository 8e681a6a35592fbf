//! The module once more, for the must-alias analysis: exact to the byte, or else unknown.
//!
//! It shares no rule with the model's lowering, which may round and merge.

use alias_oracle_model::FunctionId;
use alias_oracle_must::{self as must, Action, Entered, Path, Prover};
use rustc_hash::FxHashMap;

use super::locals::{Locals, Slot};
use super::survey::Order;
use super::treatment::Treatment;
use super::unseen::UnseenUses;
use super::{Facts, Origins, start};
use crate::ir::{Call, Instruction, Module, Op, Operand, TypeIndex, WORD};

/// They return new memory, and write to none of the program's, unless some code replaces them.
const ALLOCATORS: [&str; 4] = ["malloc", "calloc", "_Znwm", "_Znam"];

pub(super) fn prover(facts: &Facts, origins: &Origins, bodies: &[(FunctionId, usize)]) -> Prover {
    let (module, unseen) = (facts.module, UnseenUses::new(facts));
    let mut prover = Prover { functions: bodies.iter().copied().collect(), ..Prover::default() };
    prover.code.is_concurrent = facts.survey.order == Order::Unordered;
    for (index, locals) in facts.locals.iter().enumerate() {
        let entered = match facts.survey.entries.contains(&index) {
            _ if unseen.functions[index] => Entered::AnyTime,
            true if start::may_run_code_first(facts) => Entered::AnyTime,
            true => Entered::First,
            false => Entered::Never,
        };
        prover.code.functions.push(function(facts, locals, entered));
    }
    for (index, global) in module.globals.iter().enumerate() {
        if let must::Operand::Global(..) = operand(module, Operand::Global(index, 0)) {
            let held = global.addresses().iter();
            prover
                .code
                .initial
                .extend(held.map(|&(at, to)| (index, at as i64, operand(module, to))));
        }
    }

    let mut globals = FxHashMap::default();
    for (index, variables) in origins.globals.iter().enumerate() {
        for &variable in variables {
            // Constants that the linker may merge share a variable.
            let known = globals.entry(variable).and_modify(|known| *known = must::Operand::Unknown);
            known.or_insert(operand(module, Operand::Global(index, 0)));
        }
    }
    let locals = origins.locals.iter().flat_map(|(&(_, at), local)| {
        local.variables.iter().map(move |&variable| (variable, must::Operand::Result(at)))
    });
    prover.addresses = locals.chain(globals).collect();
    for (marker, &site @ (function, at)) in origins.markers.iter().zip(&origins.marker_sites) {
        let Op::Call(call) = &module.functions[function].instructions[at].op else { continue };
        for (&probe, &argument) in marker.probes.iter().zip(&call.arguments) {
            let path = Path { start: operand(module, argument), moves: Vec::new() };
            prover.probes.insert(probe, (site, path));
        }
    }
    prover
}

fn function(facts: &Facts, locals: &Locals, entered: Entered) -> must::Function {
    let function = locals.function;
    let action = |(at, one): (usize, &Instruction)| (action(facts, locals, at, one), one.span);
    // The parameters come before the first block.
    let blocks = function.blocks.iter().enumerate().map(|(index, block)| must::Block {
        actions: if index == 0 { 0 } else { block.instructions.start }..block.instructions.end,
        successors: block.successors.clone(),
    });
    must::Function {
        actions: function.instructions.iter().enumerate().map(action).collect(),
        inlined_copies: (0..function.instructions.len())
            .filter(|&at| function.instructions[at].starts_inlined_copy)
            .collect(),
        blocks: blocks.collect(),
        entered: if function.is_declaration() { Entered::Never } else { entered },
    }
}

fn action(facts: &Facts, locals: &Locals, at: usize, instruction: &Instruction) -> Action {
    let (module, value) = (facts.module, |one| operand(facts.module, one));
    let is_address =
        |ty: TypeIndex| module.types[ty].is_pointer() && module.types[ty].bytes == WORD;
    let is_private = |address| locals.slot(address) != Slot::Memory;
    match instruction.op {
        Op::Parameter { by_value: None, .. } => Action::Parameter(at),
        Op::Parameter { .. } | Op::Alloca { .. } => {
            Action::Allocate { is_private: is_private(Operand::Local(at)) }
        }
        // No other code can reach a private variable, even one that is volatile.
        Op::Load(address) | Op::Store { address, .. }
            if instruction.synchronises && !is_private(address) =>
        {
            Action::Clobber
        }
        Op::Load(address) if is_address(instruction.ty) => Action::Load(value(address)),
        Op::Store { value: stored, ty, address } => Action::Store {
            address: value(address),
            bytes: module.types[ty].bytes,
            value: if is_address(ty) { value(stored) } else { must::Operand::Unknown },
        },
        Op::Gep { base, ref steps, .. } if let Some(bytes) = module.total_distance(steps) => {
            Action::Add(value(base), bytes)
        }
        Op::Return(result) => Action::Return(value(result)),
        Op::Call(ref call) => of_call(facts, call),
        // The exception may have left its callee at any point.
        Op::LandingPad => Action::Clobber,
        Op::Exchange { .. } | Op::VaArg(_) => Action::Clobber,
        _ if instruction.synchronises => Action::Clobber,
        _ => Action::Compute,
    }
}

fn of_call(facts: &Facts, call: &Call) -> Action {
    let (module, value) = (facts.module, |&one| operand(facts.module, one));
    let Some(index) = call.direct_callee() else { return Action::Clobber };
    let callee = &module.functions[index];
    match facts.treatment(index) {
        Treatment::Marker => Action::Compute,
        Treatment::Body if facts.survey.may_be_overridden(module, index) => Action::Clobber,
        Treatment::Body if callee.signature == call.signature => {
            Action::Call(index, call.arguments.iter().map(value).collect())
        }
        Treatment::Body => Action::Call(index, Vec::new()),
        Treatment::Model(_)
            if ALLOCATORS.contains(&&*callee.symbol)
                && facts.replacements.allocators.is_empty()
                && !facts.survey.has_outside_code =>
        {
            Action::Allocate { is_private: false }
        }
        _ => Action::Clobber,
    }
}

fn operand(module: &Module, operand: Operand) -> must::Operand {
    match operand {
        Operand::Local(at) => must::Operand::Result(at),
        Operand::Function(function) => must::Operand::Function(function),
        Operand::Global(index, bytes) => match &module.globals[index] {
            global if global.is_thread_local => must::Operand::Unknown,
            // A step may lead from one variable of a section to the next.
            global if global.initialiser.is_some() && global.section.is_empty() => {
                must::Operand::Global(index, bytes.into())
            }
            _ => must::Operand::Foreign(index, bytes.into()),
        },
        _ => must::Operand::Unknown,
    }
}

const _: () = assert!(WORD == must::WORD);
