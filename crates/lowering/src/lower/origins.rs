//! Ties the parts of the model to the instructions that they come from.
//!
//! A function may be lowered more than once, so each list has an entry for each copy of it.
#![allow(missing_docs, reason = "a field is described with the one before it")]

use std::collections::BTreeMap;

use alias_oracle_model::{FunctionId, MarkerCall, NodeId, SiteId, Table, TableId, VariableId};

use super::globals::Globals;
use super::runtime::Runtime;
use super::sharpen::vtables::Vtables;
use super::waypoints::Waypoints;
use crate::ir::{CallSite, Module};

#[derive(Default)]
pub struct Origins {
    /// The nodes of each indirect call, and the functions that one may reach.
    pub calls: BTreeMap<CallSite, Vec<NodeId>>,
    pub targets: Vec<(usize, FunctionId)>,
    /// The probes of each access's address, by the position of that among LLVM's operands. An
    /// access straight to an alloca or a global has none.
    pub accesses: BTreeMap<(CallSite, usize), Vec<NodeId>>,
    pub markers: Vec<MarkerCall>,
    /// The instruction of each marker.
    pub marker_sites: Vec<CallSite>,
    /// Each alloca, and each parameter that is passed by value.
    pub locals: BTreeMap<CallSite, Local>,
    /// For each function that was lowered, LLVM's position of each parameter of the model's.
    pub parameters: BTreeMap<usize, Vec<usize>>,
    /// By the index of the global. Several may share a variable, and a vtable has several.
    pub globals: Vec<Vec<VariableId>>,
    pub births: BTreeMap<CallSite, Birth>,
    /// The constructor calls that make an object of their own in a pool's storage.
    pub placements: BTreeMap<CallSite, Placement>,
    /// For an object that lies inside others, as a short string does, the function that gives those.
    pub hosts: Option<TableId>,
    /// What stands for memory that has no birth in the module.
    pub library_variables: Vec<VariableId>,
    pub library_sites: Vec<SiteId>,
    pub waypoints: Waypoints,
}

pub struct Local {
    /// It is no register of the model.
    pub is_memory: bool,
    pub variables: Vec<VariableId>,
}

/// The sites of the blocks that a call allocates.
pub struct Birth {
    pub sites: Vec<SiteId>,
    /// Whether the block is the call's result, and not handed over in another way.
    pub returned: bool,
    /// Whether the result is the start of a block, which the model may hand over in other ways too.
    pub starts_at_result: bool,
}

pub struct Placement {
    pub site: SiteId,
    pub bytes: u64,
}

impl Origins {
    pub(super) fn add_globals(
        &mut self,
        module: &Module,
        globals: &Globals,
        vtables: &Vtables,
        runtime: &Runtime,
    ) {
        self.globals = (0..module.globals.len())
            .map(|index| Vec::from_iter(globals.existing(index)))
            .collect();
        vtables.iter().for_each(|((global, _), _, variable)| self.globals[global].push(variable));
        let declared = module
            .globals
            .iter()
            .zip(&self.globals)
            .filter(|(global, _)| global.initialiser.is_none());
        self.library_variables = declared
            .flat_map(|(_, variables)| variables)
            .chain(&runtime.visible)
            .copied()
            .collect();
    }

    pub(super) fn rename_nodes(&mut self, renamed: &Table<NodeId, NodeId>) {
        let listed = self.calls.values_mut().chain(self.accesses.values_mut()).flatten();
        let nodes = listed.chain(self.markers.iter_mut().flat_map(|marker| &mut marker.probes));
        nodes.for_each(|node| *node = renamed[*node]);
    }
}
