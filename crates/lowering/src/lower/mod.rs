//! From LLVM's instructions to the program model.
//!
//! [`Facts`] are worked out first and never change. Each part of the [`Output`] owns what it builds.
//! `docs/real-programs.md` lists what is assumed; every other rule that drops a possibility names
//! the guarantee that allows it.

mod allocators;
mod blocks;
mod body;
mod builder;
mod calls;
mod casts;
mod constants;
mod containers;
mod copies;
mod dispatch;
mod effects;
mod evaluate;
mod extent;
mod globals;
mod held;
mod helpers;
mod hierarchy;
mod instances;
mod intrinsics;
mod layouts;
mod live;
mod locals;
mod lookup;
mod members;
mod modes;
mod notes;
mod origins;
mod outside;
mod pools;
mod prune;
mod receivers;
mod refusals;
mod runtime;
mod sealed;
mod sites;
mod skips;
mod start;
mod steps;
mod structors;
mod survey;
mod term;
mod treatment;
mod vtables;

use alias_oracle_model::{FunctionId, NodeId, Parts, Program};
use rustc_hash::FxHashMap;

use crate::ir::{Module, Operand};
use crate::models::{Library, Model, Special};
use crate::names::is_standard;
use crate::{Error, Lowered, Settings, Solver};
use allocators::Allocators;
pub(crate) use body::in_model_order;
use builder::Builder;
use casts::Casts;
use containers::Containers;
use dispatch::Dispatcher;
use globals::Globals;
use helpers::Helpers;
use hierarchy::Hierarchy;
use instances::Instances;
use layouts::Classes;
use locals::Locals;
use members::MemberPointers;
use modes::Modes;
use notes::Notes;
pub use origins::Origins;
use pools::{Candidates, Pools};
use prune::Needs;
use receivers::Receivers;
use runtime::{Cell, Runtime};
use sealed::Sealed;
use structors::Structors;
use survey::{Order, Survey};
use term::Term;
use treatment::Treatment;
use vtables::Vtables;

/// How often the residents of pools are tried before all are evicted. Each trial solves the program.
const TRIALS: u32 = 3;

/// What the model must be able to answer, besides the targets of calls.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Watch {
    /// Nothing more.
    Calls,
    /// The address of each load and store.
    Accesses,
    /// The arguments of each call of a function whose name ends in `ALIAS`.
    Markers,
    /// Any variable of the source.
    Queries,
}

struct Facts<'m> {
    module: &'m Module,
    library: &'m Library,
    watch: Watch,
    /// Whether the source's variables and lines stay, even if no call depends on them.
    keeps_names: bool,
    locals: &'m [Locals<'m>],
    survey: &'m Survey,
    hierarchy: &'m Hierarchy<'m>,
    sealed: Sealed<'m>,
    structors: Structors,
    allocators: Allocators,
    member_pointers: MemberPointers,
    helpers: Helpers,
    modes: Modes,
    containers: Containers,
    receivers: Receivers,
    symbols: FxHashMap<&'m str, Operand>,
    landing_pad: Model,
}

struct Output {
    code: Builder,
    classes: Classes,
    globals: Globals,
    vtables: Vtables,
    dispatcher: Dispatcher,
    casts: Casts,
    runtime: Runtime,
    instances: Instances,
    pools: Pools,
    notes: Notes,
    origins: Origins,
    /// The skips that stand at the start of each line of the source, for queries.
    line_starts: Vec<NodeId>,
}

/// Lowers a module. Its functions keep their indices as ids.
pub fn lower(
    module: &Module,
    settings: &Settings,
    watch: Watch,
    solver: Solver,
) -> Result<Lowered, Error> {
    let library =
        &Library::load(&settings.models)?.for_module(module.symbols().map(|named| named.0));
    let locals =
        &Vec::from_iter(module.functions.iter().map(|function| Locals::new(module, function)));
    refusals::check(module, locals)?;
    let survey = &Survey::new(module, locals, library, settings, watch == Watch::Markers)?;
    let hierarchy = &Hierarchy::new(module);
    let structors = Structors::new(module, library, locals, survey);
    let allocators = Allocators::new(module, locals, survey, hierarchy);
    let (symbols, landing_pad) = (module.symbols().collect(), library.special(Special::LandingPad));
    let facts = &Facts {
        module,
        library,
        watch,
        keeps_names: watch != Watch::Calls || !settings.only_calls,
        locals,
        survey,
        hierarchy,
        sealed: Sealed::new(module, settings.closed_hierarchy),
        structors,
        modes: Modes::new(module, locals, survey),
        containers: Containers::new(module, survey, &allocators),
        allocators,
        member_pointers: MemberPointers::new(module, survey.has_outside_code),
        helpers: Helpers::new(module, locals, survey),
        receivers: Receivers::new(module, survey, hierarchy),
        symbols,
        landing_pad,
    };

    // A pointer to an object in a pool may equal one to its storage.
    let compares_pointers =
        settings.for_queries || matches!(watch, Watch::Queries | Watch::Markers);
    let mut candidates =
        if compares_pointers { Candidates::default() } else { Candidates::new(facts) };
    for _ in 0..TRIALS {
        if candidates.is_empty() {
            break;
        }
        let mut out = Output::build(facts, &candidates);
        out.prune(true);
        let program = validate(std::mem::take(&mut out.code.parts))?;
        let evicted = out.pools.evicted(&program, &candidates, solver);
        if evicted.is_empty() {
            out.code.parts = program.into_parts();
            out.pools.end_trial(&mut out.code);
            return out.finish(facts);
        }
        candidates.evict(&evicted);
    }
    Output::build(facts, &Candidates::default()).finish(facts)
}

fn validate(parts: Parts) -> Result<Program, Error> {
    Program::new(parts)
        .map_err(|cause| Error::Unsupported(format!("the module cannot be lowered: {cause}")))
}

impl Facts<'_> {
    /// Whether a store to a pointer variable may replace all that it held. Once its address is
    /// taken it may be one of several that threads have, and the model gives it no word for an end
    /// pointer and finds no header in it.
    fn may_kill(&self, is_addressed: bool) -> bool {
        match self.survey.order {
            Order::Unordered => false,
            _ if !is_addressed => true,
            Order::Synchronised => false,
            Order::Sequential => !self.survey.has_end_pointers && !self.structors.has_placement,
        }
    }

    /// The global or function with a symbol, or nothing.
    fn symbol(&self, symbol: &str) -> Operand {
        self.symbols.get(symbol).copied().unwrap_or(Operand::Inert)
    }

    /// Whether the class with a type identifier belongs to a library that has models.
    fn is_library_class(&self, id: usize) -> bool {
        let name = &self.module.type_ids[id];
        is_standard(name) || self.library.variable(&name.replacen("_ZTS", "_ZTV", 1)).is_some()
    }

    fn treatment(&self, function: usize) -> &Treatment {
        &self.survey.treatments[function]
    }
}

impl Output {
    /// A pointer to the characters inside a string. No pointer is among them and no step leaves them,
    /// so they matter only to those who ask about this pointer itself.
    fn short_text(&mut self, facts: &Facts, buffer: Term) -> Term {
        match facts.watch {
            Watch::Calls => self.runtime.cell(&mut self.code, Cell::ShortTexts),
            Watch::Accesses | Watch::Markers | Watch::Queries => buffer,
        }
    }

    fn new(facts: &Facts) -> Self {
        let (module, survey) = (facts.module, facts.survey);
        let instructions =
            module.functions.iter().map(|function| function.instructions.len()).sum();
        let mut code = Builder::new(survey.order == Order::Unordered, instructions);
        code.parts.files = module.files.clone().into();
        for index in 0..module.functions.len() {
            instances::declare(facts, &mut code, index);
        }
        let mut classes = Classes::new(survey.has_end_pointers);
        Self {
            runtime: Runtime::new(&mut code, survey.most_parameters),
            globals: Globals::new(facts, &mut code, &mut classes),
            code,
            classes,
            vtables: Vtables::default(),
            dispatcher: Dispatcher::default(),
            casts: Casts::default(),
            instances: Instances::default(),
            pools: Pools::default(),
            notes: Notes::default(),
            origins: Origins::default(),
            line_starts: Vec::new(),
        }
    }

    fn build(facts: &Facts, candidates: &Candidates) -> Self {
        let (module, survey, mut out) = (facts.module, facts.survey, Self::new(facts));
        for (function, mode) in facts.modes.addressed() {
            out.instances.in_mode(facts, &mut out.code, function, mode);
        }
        for (index, treatment) in survey.treatments.iter().enumerate() {
            let id = FunctionId(index as u32);
            if facts.helpers.has(index)
                && !survey.is_target(index)
                && !survey.entries.contains(&index)
            {
                continue;
            } else if !module.functions[index].is_declaration() {
                out.instances.add_original(id, index);
            } else if survey.is_target(index) {
                calls::lower_stub(facts, &mut out, index, treatment);
            }
            out.origins.targets.extend(survey.is_target(index).then_some((index, id)));
        }
        while let Some(instance) = out.instances.next_to_lower() {
            body::lower(facts, &mut out, candidates, instance);
        }
        start::lower(facts, &mut out);
        let bodies = out.instances.bodies();
        out.dispatcher.fill_tables(facts, &mut out.code, &out.vtables, &out.runtime, &bodies);
        out.casts.fill_tables(facts, &mut out.code, &out.vtables, &out.runtime);
        out.pools.fill_tables(&mut out.code);
        outside::fill_table(facts, &mut out);
        out
    }

    fn prune(&mut self, keeps_names: bool) {
        let parts = &mut self.code.parts;
        let needs = Needs::new(parts);
        let with_names = needs.with_names(parts);
        self.notes.retain(|node| !prune::is_idle(&parts.nodes[node].statement, &with_names));
        let is_needed = if keeps_names { with_names } else { needs.without_names(&with_names) };
        prune::drop_unneeded(parts, &is_needed);
        let renamed = skips::remove_skips(parts, &mut self.line_starts);
        self.notes.rename_nodes(&renamed);
        self.pools.rename_nodes(&renamed);
        self.origins.rename_nodes(&renamed);
    }

    fn finish(mut self, facts: &Facts) -> Result<Lowered, Error> {
        self.prune(facts.keeps_names);
        self.origins.add_globals(facts.module, &self.globals, &self.vtables, &self.runtime);
        let notes = self.notes.describe(facts);
        Ok(Lowered { program: validate(self.code.parts)?, notes, origins: self.origins })
    }
}
