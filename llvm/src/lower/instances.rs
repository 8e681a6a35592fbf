//! The bodies to lower: each function once, and allocators and helpers again for their callers.

use alias_oracle_program::FunctionId;
use rustc_hash::FxHashMap;

use super::Facts;
use super::builder::Builder;
use super::sites::Request;

#[derive(Clone, Copy)]
pub(super) struct Instance {
    pub id: FunctionId,
    /// The function's index in the module.
    pub function: usize,
    /// For a copy of an allocator, what its caller wants.
    pub request: Option<Request>,
    /// How many copies lead to this one.
    pub depth: u32,
}

#[derive(Default)]
pub(super) struct Instances {
    all: Vec<Instance>,
    lowered: usize,
    helpers: FxHashMap<(FunctionId, usize), FunctionId>,
}

impl Instances {
    pub fn add_original(&mut self, id: FunctionId, function: usize) {
        self.all.push(Instance { id, function, request: None, depth: 0 });
    }

    pub fn add_copy(
        &mut self,
        facts: &Facts,
        code: &mut Builder,
        caller: Instance,
        function: usize,
        request: Request,
    ) -> FunctionId {
        let id = declare(facts, code, function);
        self.all.push(Instance { id, function, request: Some(request), depth: caller.depth + 1 });
        id
    }

    /// The copy of a helper that a caller has.
    pub fn helper(
        &mut self,
        facts: &Facts,
        code: &mut Builder,
        caller: Instance,
        function: usize,
    ) -> FunctionId {
        *self.helpers.entry((caller.id, function)).or_insert_with(|| {
            let id = declare(facts, code, function);
            self.all.push(Instance { id, function, request: None, depth: caller.depth + 1 });
            id
        })
    }

    pub fn next_to_lower(&mut self) -> Option<Instance> {
        let next = *self.all.get(self.lowered)?;
        self.lowered += 1;
        Some(next)
    }

    pub fn bodies(&self) -> Vec<(FunctionId, usize)> {
        self.all.iter().map(|instance| (instance.id, instance.function)).collect()
    }
}

pub(super) fn declare(facts: &Facts, code: &mut Builder, index: usize) -> FunctionId {
    let function = &facts.module.functions[index];
    let id = code.declare(&facts.survey.names[index], function.parameters.len());
    let declared = &mut code.parts.functions[id];
    (declared.symbol, declared.span) = (Some(function.symbol.clone()), function.span);
    declared.synthetic = false;
    id
}
