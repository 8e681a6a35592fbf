//! The instructions of a module that write memory.
//!
//! The model has only the stores that may move a pointer. For the others the lowering can probe the
//! address of each load and store. A library function may write through any pointer that it is
//! given, so each such argument first gets a load, which is then probed like the rest.

use std::collections::BTreeMap;
use std::mem::take;

use alias_oracle_llvm::ir::{
    Call, CallSite, Function, Instruction, MemoryUse, Module, Op, Operand, Type, TypeIndex,
    TypeKind, WORD,
};
use alias_oracle_llvm::names::demangle;
use alias_oracle_lowering::Origins;
use alias_oracle_model::{NodeId, Span, VariableId};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Debug, Default)]
pub(crate) struct Writes {
    /// The probes of the addresses that are written.
    pub probes: FxHashMap<NodeId, (Extent, When)>,
    /// What needs no probe.
    pub named: Vec<Write>,
    /// The indices of the functions that have no body and may write.
    pub library_functions: FxHashSet<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Extent {
    Word,
    /// Any part of the object.
    Whole,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum When {
    Always,
    /// It is an argument of an indirect call, and is written if that reaches a library function.
    IfCalleeIsOutside,
}

#[derive(Debug)]
pub(crate) struct Write {
    /// The index of the function that has it.
    pub function: usize,
    pub span: Option<Span>,
    pub when: When,
    pub what: Written,
}

#[derive(Debug)]
pub(crate) enum Written {
    Variable {
        is_local: bool,
        /// Its counterparts in the model, which has none of a variable that holds only numbers.
        variables: Vec<VariableId>,
        name: String,
        /// None for any part.
        word: Option<u32>,
    },
    /// Whatever this function of the module, which has no body, writes.
    ByLibrary(usize),
}

/// For each instruction of each function, its index before loads were added, and whether it is one.
pub(super) struct AddedLoads(Vec<Vec<(usize, bool)>>);

impl AddedLoads {
    pub fn new(module: &mut Module) -> Self {
        let shape = (module.types.len() as u32).into();
        let byte =
            Type { bytes: 1, alignment: 1, kind: TypeKind::Integer, has_words: false, shape };
        let byte = module.types.push(byte);
        let count = module.functions.len();
        let add = |index: usize| {
            let function = &module.functions[index];
            let pointers =
                function.instructions.iter().map(|one| handed_over(module, function, one));
            let pointers = Vec::from_iter(pointers);
            insert_loads(&mut module.functions[index], pointers, byte)
        };
        Self((0..count).map(add).collect())
    }

    /// Lists the writes of the module that has these loads. Then it gives the origins that the
    /// debug information needs their earlier indices.
    pub fn finish(self, module: &Module, origins: &mut Origins) -> Writes {
        let mut writes = Writes::default();
        for (index, function) in module.functions.iter().enumerate() {
            writes.library_functions.extend(is_library_writer(function).then_some(index));
            for (at, instruction) in function.instructions.iter().enumerate() {
                let is_added = |at: usize| self.0[index][at].1;
                let user = (at..).find(|&at| !is_added(at)).map(|at| &function.instructions[at].op);
                let when = match user {
                    Some(Op::Call(call)) if is_indirect(call) => When::IfCalleeIsOutside,
                    _ => When::Always,
                };
                let mut name = |what| {
                    writes.named.push(Write {
                        function: index,
                        span: instruction.span,
                        when,
                        what,
                    });
                };
                library_callee(module, instruction)
                    .map(Written::ByLibrary)
                    .into_iter()
                    .for_each(&mut name);
                let Some((position, address, extent)) = written(module, instruction, is_added(at))
                else {
                    continue;
                };
                variable(module, origins, index, address, extent).into_iter().for_each(name);
                let probes = origins.accesses.get(&((index, at), position)).into_iter().flatten();
                writes.probes.extend(probes.map(|&probe| (probe, (extent, when))));
            }
        }
        self.restore(&mut origins.locals);
        self.restore(&mut origins.births);
        writes
    }

    fn restore<T>(&self, map: &mut BTreeMap<CallSite, T>) {
        let earlier =
            |((function, at), value): (CallSite, T)| ((function, self.0[function][at].0), value);
        *map = take(map).into_iter().map(earlier).collect();
    }
}

fn is_indirect(call: &Call) -> bool {
    call.direct_callee().is_none() && call.callee != Operand::Assembly
}

/// The function with no body that an instruction calls, unless it is known to write nothing.
fn library_callee(module: &Module, instruction: &Instruction) -> Option<usize> {
    let Op::Call(call) = &instruction.op else { return None };
    call.direct_callee().filter(|&callee| is_library_writer(&module.functions[callee]))
}

fn is_library_writer(function: &Function) -> bool {
    function.is_declaration()
        && function.intrinsic().is_none()
        && function.memory == MemoryUse::Anything
}

/// The pointers that an instruction gives to code which may write through them in unseen ways.
fn handed_over(module: &Module, function: &Function, instruction: &Instruction) -> Vec<Operand> {
    let Op::Call(call) = &instruction.op else { return Vec::new() };
    let intrinsic = call.direct_callee().and_then(|callee| module.functions[callee].intrinsic());
    let is_unseen = call.direct_callee().is_none()
        || library_callee(module, instruction).is_some()
        || intrinsic
            .is_some_and(|name| name.starts_with("va_start") || name.starts_with("va_copy"));
    let is_pointer = |argument: &Operand| match *argument {
        Operand::Local(at) => module.types[function.instructions[at].ty].is_pointer(),
        Operand::Global(..) => true,
        _ => false,
    };
    call.arguments.iter().copied().filter(|argument| is_unseen && is_pointer(argument)).collect()
}

/// Puts a load of each of its `pointers` before each instruction.
fn insert_loads(
    function: &mut Function,
    pointers: Vec<Vec<Operand>>,
    ty: TypeIndex,
) -> Vec<(usize, bool)> {
    // Where each instruction's loads start, and where all end.
    let mut starts = vec![0];
    pointers.iter().for_each(|loads| starts.push(starts[starts.len() - 1] + loads.len() + 1));
    let mut earlier = Vec::new();
    for (at, (instruction, loads)) in
        take(&mut function.instructions).into_iter().zip(pointers).enumerate()
    {
        earlier.extend(loads.iter().map(|_| (at, true)).chain([(at, false)]));
        let span = instruction.span;
        let load = |pointer| Instruction {
            starts_inlined_copy: false,
            alignment: 1,
            op: Op::Load(pointer),
            ty,
            span,
            synchronises: false,
        };
        function.instructions.extend(loads.into_iter().map(load).chain([instruction]));
    }
    for instruction in &mut function.instructions {
        instruction.op.for_each_operand_mut(|operand| {
            if let Operand::Local(at) = operand {
                *at = starts[*at + 1] - 1;
            }
        });
    }
    for block in &mut function.blocks {
        block.instructions = starts[block.instructions.start]..starts[block.instructions.end];
    }
    earlier
}

/// The address that an instruction writes, with its position among LLVM's operands.
fn written(
    module: &Module,
    instruction: &Instruction,
    is_added: bool,
) -> Option<(usize, Operand, Extent)> {
    let extent =
        |ty: TypeIndex| if module.types[ty].bytes <= WORD { Extent::Word } else { Extent::Whole };
    match instruction.op {
        Op::Store { ty, address, .. } => Some((1, address, extent(ty))),
        Op::Exchange { ty, address, .. } => Some((0, address, extent(ty))),
        Op::Load(address) if is_added => Some((0, address, Extent::Whole)),
        Op::Call(ref call) => {
            let name = module.functions[call.direct_callee()?].intrinsic()?;
            let fills =
                ["memcpy", "memmove", "memset"].iter().any(|family| name.starts_with(family));
            fills.then_some((0, *call.arguments.first()?, Extent::Whole))
        }
        _ => None,
    }
}

/// The variable that an address names outright.
fn variable(
    module: &Module,
    origins: &Origins,
    function: usize,
    address: Operand,
    extent: Extent,
) -> Option<Written> {
    let word = |bytes: i32| (extent == Extent::Word).then_some(bytes.unsigned_abs() / WORD as u32);
    match (address, module.functions[function].op(address)) {
        (Operand::Local(at), Some(Op::Alloca { name, .. })) => Some(Written::Variable {
            is_local: true,
            variables: origins
                .locals
                .get(&(function, at))
                .map_or(Vec::new(), |one| one.variables.clone()),
            name: name.trim_end_matches(".addr").to_owned(),
            word: word(0),
        }),
        (Operand::Global(global, bytes), _) if module.globals[global].literal.is_none() => {
            let (variables, symbol) =
                (origins.globals[global].clone(), &module.globals[global].symbol);
            Some(Written::Variable {
                is_local: false,
                variables,
                name: demangle(symbol),
                word: word(bytes),
            })
        }
        _ => None,
    }
}
