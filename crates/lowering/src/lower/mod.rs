//! From LLVM's instructions to the program model.
//!
//! The files of this folder are the plain lowering, which `body.rs` starts: one rule for each
//! instruction, with each object one cell. [`sharpen`] has the rules that the default adds, and
//! `docs/lowering.md` their conditions. [`Facts`] are worked out first and never change. Each part
//! of the [`Output`] owns what it builds.

mod body;
mod builder;
mod calls;
mod constants;
mod copies;
mod effects;
mod exact;
mod extent;
mod globals;
mod held;
mod instances;
mod intrinsics;
mod locals;
mod notes;
mod origins;
mod outside;
mod passing;
mod prune;
mod refusals;
mod replacements;
mod runtime;
mod sharpen;
mod skips;
mod start;
mod survey;
mod term;
mod treatment;
mod unseen;
mod unwinding;
mod waypoints;

use std::cell::OnceCell;

use alias_oracle_model::{FunctionId, NodeId, Parts, Program};
use rustc_hash::FxHashMap;

use crate::ir::{Module, Operand};
use crate::models::{Library, Model, Special};
use crate::names::is_standard;
use crate::{Error, Lowered, Settings, Sharpening, Solver};
use builder::Builder;
use globals::Globals;
use instances::{Instance, Instances};
use locals::Locals;
use notes::Notes;
pub use origins::Origins;
use prune::Needs;
use replacements::Replacements;
use runtime::Runtime;
use sharpen::allocators::{AddressedCopies, Allocators};
use sharpen::casts::Casts;
use sharpen::constructors::Constructors;
use sharpen::containers::Containers;
use sharpen::conversions::Conversions;
use sharpen::dispatch::Dispatcher;
use sharpen::helpers::Helpers;
use sharpen::hierarchy::Hierarchy;
use sharpen::layouts::Classes;
use sharpen::member_pointers::MemberPointers;
use sharpen::overlays::Overlays;
use sharpen::pools::{Candidates, Pools};
use sharpen::privacy::{Address, Privacy};
use sharpen::receivers::Receivers;
use sharpen::sealed::Sealed;
use sharpen::specialisation::Modes;
use sharpen::steps::EndPointers;
use sharpen::vtables::Vtables;
pub use survey::Order;
use survey::Survey;
use treatment::Treatment;
use unwinding::Unwinding;
pub use waypoints::{Waypoint, Waypoints};

/// How often the residents of pools are tried before all are evicted. Each trial solves the program.
const TRIALS: u32 = 3;

/// What the model must be able to answer, besides the targets of calls.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Watch {
    /// Nothing more.
    Calls,
    /// The address of each load and store.
    Accesses,
    /// The same, and where each step of a run lies.
    Path,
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
    /// Whether the probes are for a recorder, and not for questions about addresses.
    is_recorded: bool,
    /// Whether to list the certain stores. Where control may pass to another stack, a function that
    /// is not recursive may still have two frames, and then none is listed.
    marks_certain_stores: bool,
    proves_must_aliases: bool,
    locals: &'m [Locals<'m>],
    survey: &'m Survey,
    hierarchy: &'m Hierarchy<'m>,
    sealed: Sealed<'m>,
    constructors: Constructors,
    allocators: Allocators,
    replacements: Replacements,
    member_pointers: MemberPointers,
    helpers: Helpers,
    modes: Modes,
    containers: Containers,
    conversions: Conversions,
    /// It is worked out only for a module that has something to keep variables from.
    privacy: OnceCell<Privacy>,
    receivers: Receivers,
    unwinding: Unwinding,
    symbols: FxHashMap<&'m str, Operand>,
    landing_pad: Model,
    /// For each function, whether a handler in it names a class of a library.
    catches_library: Vec<OnceCell<bool>>,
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
    addressed_copies: AddressedCopies,
    pools: Pools,
    overlays: Overlays,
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
    refusals::check(module)?;
    let survey = |library: &Library| {
        let treat = |function| Treatment::of(module, library, function, watch == Watch::Markers);
        let treatments = Vec::from_iter(module.functions.iter().map(treat));
        let locals = |function| Locals::new(module, function, &treatments, settings.sharpenings);
        let locals = Vec::from_iter(module.functions.iter().map(locals));
        Survey::new(module, &locals, library, treatments, settings).map(|survey| (locals, survey))
    };
    let mut library =
        Library::load(&settings.models)?.for_module(module.symbols().map(|named| named.0));
    let mut surveyed = survey(&library)?;
    if surveyed.1.has_outside_code {
        library = library.for_any_module();
        surveyed = survey(&library)?;
    }
    let (library, (locals, survey)) = (&library, &surveyed);
    let hierarchy = &Hierarchy::new(module);
    let constructors = Constructors::new(module, library, locals, survey);
    let allocators = Allocators::new(module, locals, survey, hierarchy);
    let replacements = Replacements::new(module);
    let (symbols, landing_pad) = (module.symbols().collect(), library.special(Special::LandingPad));
    let facts = &Facts {
        module,
        library,
        watch,
        keeps_names: watch != Watch::Calls || !settings.only_calls,
        is_recorded: matches!(watch, Watch::Accesses | Watch::Path) && !settings.for_queries,
        marks_certain_stores: settings.marks_certain_stores
            && survey.order == Order::Sequential
            && !survey.powers.jumps,
        proves_must_aliases: settings.marks_certain_stores
            && matches!(watch, Watch::Markers | Watch::Queries),
        catches_library: vec![OnceCell::new(); module.functions.len()],
        locals,
        survey,
        hierarchy,
        sealed: Sealed::new(module, settings.closed_hierarchy),
        constructors,
        modes: Modes::new(module, locals, survey),
        containers: Containers::new(module, survey, &replacements),
        conversions: Conversions::new(module, locals, survey),
        replacements,
        allocators,
        member_pointers: MemberPointers::new(module, survey),
        helpers: Helpers::new(module, locals, survey),
        privacy: OnceCell::new(),
        receivers: Receivers::new(module, survey, hierarchy),
        unwinding: Unwinding::new(module, &survey.treatments),
        symbols,
        landing_pad,
    };

    let mut candidates = Candidates::new(facts);
    for _ in 0..TRIALS {
        if candidates.is_empty() {
            break;
        }
        let mut out = Output::build(facts, &candidates);
        out.prune(facts, true);
        let program = validate(std::mem::take(&mut out.code.parts))?;
        let vtables =
            Vec::from_iter(out.vtables.iter().map(|(.., it)| crate::Object::Variable(it)));
        let evicted = out.pools.evicted(&program, &candidates, &vtables, solver);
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
    fn has(&self, sharpening: Sharpening) -> bool {
        self.survey.has(sharpening)
    }

    /// Whether a store to a pointer variable may replace all that it held. Once its address is
    /// taken it may be one of several that threads have, and the model gives it no word for an end
    /// pointer and finds no vptr in it.
    fn may_kill(&self, variable: Address) -> bool {
        let is_addressed = match variable {
            Address::Global(global) => self.survey.addressed_globals[global],
            Address::Local(_) => true,
        };
        let is_safe_for_all = match self.survey.order {
            Order::Unordered => false,
            _ if !is_addressed => true,
            Order::Synchronised => false,
            Order::Sequential => {
                self.survey.end_pointers != EndPointers::OfAll && !self.constructors.has_placement
            }
        };
        is_safe_for_all
            || (self.has(Sharpening::Privacy)
                && self.privacy.get_or_init(|| Privacy::new(self)).has(variable))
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
    fn new(facts: &Facts, candidates: &Candidates) -> Self {
        let (module, survey) = (facts.module, facts.survey);
        let instructions =
            module.functions.iter().map(|function| function.instructions.len()).sum();
        let mut code = Builder::new(
            survey.order == Order::Unordered,
            facts.has(Sharpening::Fields),
            instructions,
        );
        code.parts.files = module.files.clone().into();
        for index in 0..module.functions.len() {
            instances::declare(facts, &mut code, index);
        }
        let mut classes = Classes::new(survey.end_pointers != EndPointers::None);
        Self {
            runtime: Runtime::new(&mut code, survey.most_parameters, survey.has_outside_code),
            globals: Globals::new(facts, &mut code, &mut classes),
            code,
            classes,
            vtables: Vtables::default(),
            dispatcher: Dispatcher::default(),
            casts: Casts::default(),
            instances: Instances::default(),
            addressed_copies: AddressedCopies::default(),
            pools: Pools::new(candidates),
            overlays: Overlays::default(),
            notes: Notes::default(),
            origins: Origins::default(),
            line_starts: Vec::new(),
        }
    }

    fn build(facts: &Facts, candidates: &Candidates) -> Self {
        let (module, survey, mut out) = (facts.module, facts.survey, Self::new(facts, candidates));
        for (function, mode) in facts.modes.addressed() {
            out.instances.in_mode(facts, &mut out.code, function, mode);
        }
        for index in 0..module.functions.len() {
            let id = FunctionId(index as u32);
            if facts.helpers.has(index)
                && !survey.is_target(index)
                && !survey.entries.contains(&index)
            {
                continue;
            } else if !module.functions[index].is_declaration() {
                out.instances.add_original(id, index);
            } else if survey.is_target(index) {
                calls::lower_stub(facts, &mut out, Instance::plain(id, index));
            }
            out.origins.targets.extend(survey.is_target(index).then_some((index, id)));
        }
        while let Some(instance) = out.instances.next_to_lower() {
            match module.functions[instance.function].is_declaration() {
                true => calls::lower_stub(facts, &mut out, instance),
                false => body::lower(facts, &mut out, candidates, instance),
            }
        }
        start::lower(facts, &mut out);
        out.addressed_copies.define(&mut out.code);
        let bodies = out.instances.bodies();
        out.dispatcher.fill_tables(facts, &mut out.code, &out.vtables, &out.runtime, &bodies);
        out.casts.fill_filters(facts, &mut out.code, &out.vtables, &out.runtime);
        sharpen::overlays::fill_table(facts, &mut out);
        out.pools.fill_tables(&mut out.code);
        outside::fill_filter(facts, &mut out);
        out.code.sort_filters();
        if facts.watch == Watch::Path {
            let waypoints = &mut out.origins.waypoints;
            (waypoints.bodies, waypoints.order) = (bodies, survey.order);
            (waypoints.jump, waypoints.short_texts) =
                (Some(out.runtime.jump), out.overlays.short_texts());
        }
        out
    }

    fn prune(&mut self, facts: &Facts, keeps_names: bool) {
        let parts = &mut self.code.parts;
        let needs = Needs::new(parts);
        let with_names = needs.with_names(parts);
        self.notes.retain(|node| !prune::is_idle(&parts.nodes[node].statement, &with_names));
        let is_needed = if keeps_names { with_names } else { needs.without_names(&with_names) };
        prune::drop_unneeded(parts, &is_needed);
        if facts.watch == Watch::Path {
            return;
        }
        self.pools.forget_dropped(parts);
        let renamed = skips::remove_skips(parts, &mut self.line_starts);
        parts.certain_stores.iter_mut().for_each(|store| *store = renamed[*store]);
        self.notes.rename_nodes(&renamed);
        self.pools.rename_nodes(&renamed);
        self.origins.rename_nodes(&renamed);
    }

    fn finish(mut self, facts: &Facts) -> Result<Lowered, Error> {
        self.prune(facts, facts.keeps_names);
        self.origins.add_globals(facts.module, &self.globals, &self.vtables, &self.runtime);
        let notes = self.notes.describe(facts);
        let prover = (facts.proves_must_aliases)
            .then(|| exact::prover(facts, &self.origins, &self.instances.bodies()));
        Ok(Lowered { program: validate(self.code.parts)?, notes, origins: self.origins, prover })
    }
}
