//! The LLVM types of a compiled program's functions and indirect calls, which the model lacks.

use alias_oracle_llvm::ir::{Global, Module, Op, Operand, TypeIndex};
use alias_oracle_lowering::Lowered;
use alias_oracle_model::{FunctionId, NodeId, Table};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Debug)]
pub(crate) struct Signatures {
    of_calls: FxHashMap<NodeId, TypeIndex>,
    /// None for a function that the lowering made up.
    of_functions: Table<FunctionId, Option<TypeIndex>>,
    /// The functions of each type whose address is taken, sorted.
    addressed: FxHashMap<TypeIndex, Vec<FunctionId>>,
}

impl Signatures {
    pub fn new(module: &Module, lowered: &Lowered) -> Self {
        let mut of_calls = FxHashMap::default();
        for (&(function, at), nodes) in &lowered.origins.calls {
            if let Op::Call(call) = &module.functions[function].instructions[at].op {
                of_calls.extend(nodes.iter().map(|&node| (node, call.signature)));
            }
        }
        let by_symbol =
            FxHashMap::from_iter(module.functions.iter().map(|f| (&f.symbol, f.signature)));
        let functions = lowered.program.functions.values();
        let of_functions = functions.map(|f| by_symbol.get(f.symbol.as_ref()?).copied()).collect();

        let constants = module
            .globals
            .iter()
            .flat_map(Global::addresses)
            .chain(module.compounds.iter().flatten());
        let mut taken = FxHashSet::default();
        let mut note = |value| {
            if let Operand::Function(index) = value {
                taken.insert(index);
            }
        };
        constants.for_each(|&(_, value)| note(value));
        let instructions = module.functions.iter().flat_map(|function| &function.instructions);
        instructions.for_each(|instruction| instruction.op.for_each_value(&mut note));
        let mut addressed = FxHashMap::<_, Vec<_>>::default();
        for (index, function) in
            module.functions.iter().enumerate().filter(|one| taken.contains(&one.0))
        {
            addressed.entry(function.signature).or_default().push(FunctionId(index as u32));
        }
        Self { of_calls, of_functions, addressed }
    }

    /// Whether a function has the type of a call, or one of the two has no type.
    pub fn fits(&self, call: NodeId, target: FunctionId) -> bool {
        self.of_calls
            .get(&call)
            .zip(self.of_functions[target])
            .is_none_or(|(&call, target)| call == target)
    }

    /// The functions of a call's type whose address is taken, if the module has that call.
    pub fn matching(&self, call: NodeId) -> Option<&[FunctionId]> {
        Some(self.addressed.get(self.of_calls.get(&call)?).map_or(&[], Vec::as_slice))
    }
}
