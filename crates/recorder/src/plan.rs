//! Chooses what is recorded, and numbers it.

use std::collections::{BTreeMap, BTreeSet};

use alias_oracle_model::{Layout, Program, SiteId, VariableId, VariableKind};
use rustc_hash::FxHashMap;

use crate::Error;
use crate::Origins;
use crate::observed::ObjectKind;
use crate::record::ORIGIN_BITS;
use alias_oracle_llvm::ir::CallSite;
use alias_oracle_llvm::{Address, Instrumenter};

/// An event names each of these by its position.
#[derive(Default)]
pub(crate) struct Plan {
    pub calls: Vec<CallSite>,
    /// Each function's index, and whether the module defines it.
    pub targets: Vec<(usize, bool)>,
    pub accesses: Vec<Address>,
    /// The first is library memory.
    pub origins: Vec<Origin>,
}

/// Something that gives birth to objects, and what stands for them in the model.
pub(crate) struct Origin {
    pub kind: ObjectKind,
    /// A symbol, or the name of a local.
    pub name: String,
    pub at: Option<CallSite>,
    pub variables: Vec<VariableId>,
    pub sites: Vec<SiteId>,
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
        program: &Program,
        origins: &Origins,
    ) -> Result<(), Error> {
        let is_asked = |one: &Address| origins.accesses.contains_key(&(one.at, one.operand));
        self.accesses =
            module.addresses().filter(|one| !one.is_straight || is_asked(one)).collect();
        let (variables, sites) = (origins.library_variables.clone(), origins.library_sites.clone());
        self.add(Origin { variables, sites, ..Origin::new(ObjectKind::Library, None, None) });
        // All of the module is looked at before any hook uses a value.
        let (locals, globals) =
            (self.add_locals(module, origins), self.add_globals(module, origins));

        module.record_locals(&locals);
        module.record_globals(&globals);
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

    fn add(&mut self, origin: Origin) -> u32 {
        self.origins.push(origin);
        self.origins.len() as u32 - 1
    }

    fn add_locals(&mut self, module: &Instrumenter, origins: &Origins) -> BTreeMap<CallSite, u32> {
        let probed =
            BTreeSet::from_iter(self.accesses.iter().filter_map(|one| module.local_at(one)));
        let locals =
            module.locals().filter(|local| local.is_addressed || probed.contains(&local.at));
        BTreeMap::from_iter(locals.map(|local| {
            let lowered = origins.locals.get(&local.at);
            let variables = lowered.map(|one| one.variables.clone()).unwrap_or_default();
            let origin = Origin::new(ObjectKind::Stack, Some(local.name), Some(local.at));
            (local.at, self.add(Origin { variables, ..origin }))
        }))
    }

    fn add_globals(&mut self, module: &Instrumenter, origins: &Origins) -> Vec<(usize, u32)> {
        let mut unclaimed = origins.globals.clone();
        let globals = Vec::from_iter(module.defined_globals().map(|global| {
            let variables = unclaimed.get_mut(global.index).map(std::mem::take).unwrap_or_default();
            let origin = Origin::new(global.kind, Some(global.symbol), None);
            (global.index, self.add(Origin { variables, ..origin }))
        }));
        // Those that the module only declares lie in a library.
        self.origins[0].variables.extend(unclaimed.into_iter().flatten());
        globals
    }

    fn add_blocks(&mut self, module: &Instrumenter, origins: &Origins) {
        let block = |at, sites| Origin {
            sites,
            ..Origin::new(ObjectKind::Heap, module.callee_symbol(at), Some(at))
        };
        for (&at, birth) in &origins.births {
            let mut origin = block(at, birth.sites.clone());
            // Such a call's blocks are not told from those that the library keeps for itself.
            if !birth.returned {
                origin.sites.extend(&origins.library_sites);
                origin.variables.extend(&origins.library_variables);
            }
            module.record_birth(at, self.add(origin), birth.returned, birth.starts_at_result);
        }
        for (&at, placement) in &origins.placements {
            let origin = self.add(block(at, vec![placement.site]));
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
        Self { kind, name: name.unwrap_or_default(), at, variables: Vec::new(), sites: Vec::new() }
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
