//! Chooses what is recorded, and numbers it.

use std::collections::{BTreeMap, BTreeSet};

use alias_oracle_model::{Layout, Program, SiteId, VariableId, VariableKind};
use rustc_hash::FxHashMap;

use crate::Error;
use crate::observed::ObjectKind;
use crate::record::ORIGIN_BITS;
use crate::{Lowered, Origins};
use alias_oracle_llvm::ir::{self, CallSite, Op, Operand};
use alias_oracle_llvm::{Address, Instrumenter, PathFrames};

/// An event names each of these by its position.
#[derive(Default)]
pub(crate) struct Plan {
    pub calls: Vec<CallSite>,
    /// Each function's index, and whether the module defines it.
    pub targets: Vec<(usize, bool)>,
    pub accesses: Vec<Address>,
    /// The first is library memory.
    pub origins: Vec<Origin>,
    /// For a path: which functions have their steps recorded, and which of their instructions.
    pub has_steps: Vec<bool>,
    pub steps: BTreeSet<CallSite>,
}

/// Something that gives birth to objects, and what stands for them in the model.
pub struct Origin {
    /// Where they live.
    pub kind: ObjectKind,
    /// A symbol, or the name of a local.
    pub(crate) name: String,
    pub(crate) at: Option<CallSite>,
    /// The variables that stand for them.
    pub variables: Vec<VariableId>,
    /// The sites that do.
    pub sites: Vec<SiteId>,
    /// They are built in the storage of others.
    pub is_placed: bool,
    /// In a run of the model, each is an object that stands for no other.
    pub is_alone: bool,
}

impl Plan {
    /// Plans for the indirect calls, and adds their hooks to the module.
    pub fn for_calls(module: &Instrumenter, functions: usize, origins: &Origins) -> Self {
        let calls =
            BTreeSet::from_iter(module.indirect_calls().chain(origins.calls.keys().copied()));
        // To name any other declaration might ask the linker for a function that does not exist.
        let defined = (0..functions).filter(|&function| module.defines_function(function));
        let targets = BTreeSet::from_iter(defined.chain(origins.targets.iter().map(|one| one.0)));
        let (calls, targets) = (Vec::from_iter(calls), Vec::from_iter(targets));
        module.hide_shared_code();
        module.record_resolvers();
        module.record_calls(calls.iter().copied(), &targets);
        let targets = targets.into_iter().map(|one| (one, module.defines_function(one))).collect();
        Self { calls, targets, ..Self::default() }
    }

    /// Does the same for objects and accesses.
    pub fn add_pointers(
        &mut self,
        module: &Instrumenter,
        read: &ir::Module,
        Lowered { program, origins, .. }: &Lowered,
        has_path: bool,
    ) -> Result<(), Error> {
        let is_asked = |one: &Address| origins.accesses.contains_key(&(one.at, one.operand));
        self.accesses =
            module.addresses().filter(|one| !one.is_straight || is_asked(one)).collect();
        let (variables, sites) = (origins.library_variables.clone(), origins.library_sites.clone());
        self.add(Origin { variables, sites, ..Origin::new(ObjectKind::Library, None, None) });
        // All of the module is looked at before any hook uses a value.
        let locals = self.add_locals(module, read, origins, has_path);
        let globals = self.add_globals(module, read, origins);

        // Hooks at one place run in the order in which they are added.
        let frames = has_path.then(|| module.record_blocks());
        module.record_locals(&locals);
        module.record_globals(&globals);
        frames.iter().for_each(|frames| self.add_steps(module, frames, read, origins));
        self.add_blocks(module, origins);
        module.record_accesses(self.accesses.iter().copied());
        module.export_allocator();
        self.define_layouts(module, program);
        if self.origins.len() >> ORIGIN_BITS != 0 {
            let most = 1 << ORIGIN_BITS;
            return Err(Error::Unsupported(format!(
                "the recorder tells only {most} origins apart"
            )));
        }
        Ok(())
    }

    /// A load or a store of a local that is a register in the model is no step.
    fn add_steps(
        &mut self,
        module: &Instrumenter,
        frames: &PathFrames,
        read: &ir::Module,
        origins: &Origins,
    ) {
        let is_step =
            |address: &Address| match read.functions[address.at.0].instructions[address.at.1].op {
                Op::Load(Operand::Local(slot))
                | Op::Store { address: Operand::Local(slot), .. } => {
                    origins.locals.get(&(address.at.0, slot)).is_none_or(|local| local.is_memory)
                }
                _ => true,
            };
        let accesses = Vec::from_iter(module.addresses().filter(is_step));
        self.has_steps = (0..read.functions.len()).map(|function| frames.has(function)).collect();
        self.steps = module.record_call_steps(frames, |at| self.calls.binary_search(&at).is_ok());
        self.steps.extend(module.record_access_steps(frames, &accesses));
    }

    fn add(&mut self, origin: Origin) -> u32 {
        self.origins.push(origin);
        self.origins.len() as u32 - 1
    }

    fn add_locals(
        &mut self,
        module: &Instrumenter,
        read: &ir::Module,
        origins: &Origins,
        has_path: bool,
    ) -> BTreeMap<CallSite, u32> {
        let probed =
            BTreeSet::from_iter(self.accesses.iter().filter_map(|one| module.local_at(one)));
        let has_steps = |at| has_path && origins.locals.get(&at).is_some_and(|one| one.is_memory);
        let locals = module.locals();
        let locals = locals.filter(|local| {
            local.is_addressed || probed.contains(&local.at) || has_steps(local.at)
        });
        BTreeMap::from_iter(locals.map(|local| {
            let lowered = origins.locals.get(&local.at);
            let variables = lowered.map(|one| one.variables.clone()).unwrap_or_default();
            let origin = Origin::new(ObjectKind::Stack, Some(local.name), Some(local.at));
            // An `alloca` in a loop makes several objects in one frame.
            let is_alone = read.functions[local.at.0].block_of(local.at.1) == 0;
            (local.at, self.add(Origin { variables, is_alone, ..origin }))
        }))
    }

    fn add_globals(
        &mut self,
        module: &Instrumenter,
        read: &ir::Module,
        origins: &Origins,
    ) -> Vec<(usize, u32)> {
        let mut sharers = FxHashMap::<_, u32>::default();
        origins.globals.iter().flatten().for_each(|&one| *sharers.entry(one).or_default() += 1);
        let mut unclaimed = origins.globals.clone();
        let globals = Vec::from_iter(module.defined_globals().map(|global| {
            let variables = unclaimed.get_mut(global.index).map(std::mem::take).unwrap_or_default();
            let origin = Origin::new(global.kind, Some(global.symbol), None);
            let is_alone = variables.iter().all(|variable| sharers[variable] == 1)
                && read.globals.get(global.index).is_some_and(|global| !global.is_thread_local);
            (global.index, self.add(Origin { variables, is_alone, ..origin }))
        }));
        // Those that the module only declares lie in a library.
        self.origins[0].variables.extend(unclaimed.into_iter().flatten());
        globals
    }

    fn add_blocks(&mut self, module: &Instrumenter, origins: &Origins) {
        let block = |at, sites| Origin {
            sites,
            is_alone: true,
            ..Origin::new(ObjectKind::Heap, module.callee_symbol(at), Some(at))
        };
        for (&at, birth) in &origins.births {
            let mut origin = block(at, birth.sites.clone());
            // Such a call's blocks are not told from those that the library keeps for itself.
            if !birth.returned {
                origin.sites.extend(&origins.library_sites);
                origin.variables.extend(&origins.library_variables);
            }
            if !module.record_birth(at, self.add(origin), birth.returned, birth.starts_at_result) {
                self.origins[0].sites.extend(&birth.sites);
            }
        }
        for (&at, placement) in &origins.placements {
            let origin = self.add(Origin { is_placed: true, ..block(at, vec![placement.site]) });
            module.record_placement(at, origin, placement.bytes);
        }
    }

    /// The tables with which `runtime/accesses.c` folds words.
    fn define_layouts(&self, module: &Instrumenter, program: &Program) {
        let (mut layouts, mut starts) = (vec![0], FxHashMap::default());
        let layout_of = self.origins.iter().map(|origin| {
            let Some(layout) = origin.common_layout(program) else { return 0 };
            *starts.entry(layout).or_insert_with(|| {
                let start = layouts.len() as u32;
                layouts.extend([layout.words, layout.repeats.into(), layout.arrays.len() as u32]);
                layouts.extend(layout.arrays.iter().flat_map(|a| [a.start, a.stride, a.count]));
                start
            })
        });
        module.define_bytes("layout_of", &Vec::from_iter(layout_of.flat_map(u32::to_ne_bytes)));
        module.define_bytes(
            "layouts",
            &Vec::from_iter(layouts.into_iter().flat_map(u32::to_ne_bytes)),
        );
    }
}

impl Origin {
    fn new(kind: ObjectKind, name: Option<String>, at: Option<CallSite>) -> Self {
        let (name, variables, sites) = (name.unwrap_or_default(), Vec::new(), Vec::new());
        Self { kind, name, at, variables, sites, is_placed: false, is_alone: false }
    }

    /// The layout that tells apart all the words that any of its variables and sites does, if one
    /// of theirs does so.
    fn common_layout<'p>(&self, program: &'p Program) -> Option<&'p Layout> {
        static ONE_CELL: Layout = Layout::flat(1);
        let variables = self.variables.iter().filter_map(|&id| match program.variables[id].kind {
            VariableKind::Object(class) => Some(class),
            VariableKind::Pointer => None,
        });
        let classes = variables.chain(self.sites.iter().map(|&site| program.sites[site].class));
        let layouts = classes.map(|class| &program.classes[class].layout);
        let mut layouts = layouts.filter(|layout| layout.words > 1);
        let first = layouts.next().unwrap_or(&ONE_CELL);
        layouts.all(|layout| layout == first).then_some(first)
    }
}
