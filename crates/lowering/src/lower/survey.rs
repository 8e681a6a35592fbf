//! What must be known of the whole module before any of it is lowered.

mod exports;

use std::collections::BTreeSet;

use super::locals::Locals;
use super::sharpen::linking::Live;
use super::sharpen::steps::EndPointers;
use super::treatment::{Powers, Treatment, number};
use crate::ir::{Call, Function, Global, Module, Op, Operand};
use crate::models::Library;
use crate::names::is_standard;
use crate::{Error, Settings, Sharpening, Sharpenings};
use exports::Named;

/// How far the control flow graph shows the order in which statements run.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Order {
    /// There is one thread, and no handler.
    #[default]
    Sequential,
    /// Unknown code may have threads. A program with no data race sees their work only where it
    /// synchronises (C17 5.1.2.4), so unknown code runs there too.
    Synchronised,
    /// The program has threads or handlers of its own.
    Unordered,
}

pub(super) struct Survey {
    sharpenings: Sharpenings,
    /// For each function: its name in the source, and how calls of it are lowered.
    pub names: Vec<String>,
    pub treatments: Vec<Treatment>,
    /// Where a run starts; a library has no such place.
    pub entries: Vec<usize>,
    pub called_functions: Vec<bool>,
    /// What a run can get to, where that matters.
    live: Option<Live>,
    /// The functions with assembly that may handle a pointer.
    with_assembly: Vec<usize>,
    /// The functions whose address goes anywhere but into a vtable, and those in vtables.
    pub addressed_functions: Vec<bool>,
    pub in_vtable: Vec<bool>,
    /// The globals that are not only loaded and stored by name.
    pub addressed_globals: Vec<bool>,
    /// The declared variables of which nothing is known.
    pub unknown_globals: Vec<usize>,
    pub named: Named,
    /// The resolvers of `ifunc`s, which the loader calls.
    pub resolvers: BTreeSet<usize>,
    /// Unknown code has this many, so that a call through a pointer gives it every argument.
    pub most_parameters: usize,
    pub has_vtables: bool,
    pub end_pointers: EndPointers,
    /// Whether an exception may be caught. If none is, no frame is unwound (Itanium ABI, EH 1.3).
    pub has_handlers: bool,
    pub has_outside_code: bool,
    /// Whether `dlsym` may give a function that the module does not have.
    pub finds_outside_code: bool,
    pub is_world_closed: bool,
    pub is_hierarchy_closed: bool,
    pub powers: Powers,
    pub order: Order,
}

impl Survey {
    pub fn new(
        module: &Module,
        locals: &[Locals],
        library: &Library,
        treatments: Vec<Treatment>,
        settings: &Settings,
    ) -> Result<Self, Error> {
        let functions = || module.functions.iter();
        let names = Vec::from_iter(functions().map(|function| function.name.clone()));
        let mut survey = Self {
            sharpenings: settings.sharpenings,
            finds_outside_code: false,
            treatments,
            entries: find_entries(module, &names, &settings.entries)?,
            names,
            live: None,
            with_assembly: Vec::new(),
            called_functions: vec![false; module.functions.len()],
            addressed_functions: vec![false; module.functions.len()],
            in_vtable: vec![false; module.functions.len()],
            addressed_globals: vec![false; module.globals.len()],
            unknown_globals: (0..module.globals.len())
                .filter(|&g| is_unknown(module, library, &module.globals[g]))
                .collect(),
            named: Named::default(),
            resolvers: BTreeSet::new(),
            most_parameters: functions().map(|f| f.parameters.len()).fold(8, usize::max),
            has_vtables: module.globals.iter().any(Global::is_vtable),
            end_pointers: EndPointers::of_module(module, locals),
            has_handlers: false,
            has_outside_code: false,
            is_world_closed: settings.closed_world,
            is_hierarchy_closed: settings.closed_hierarchy,
            powers: Powers::default(),
            order: Order::Sequential,
        };
        let has_landing_pads = survey.scan(module);
        let is_whole = !survey.entries.is_empty()
            && survey.entries.iter().all(|&entry| module.functions[entry].symbol == "main");
        survey.find_powers(module);
        if is_whole && survey.has(Sharpening::Linking) && survey.has_powers_to_lose() {
            survey.keep_to_live_code(module, locals, library);
        }
        survey.named = survey.named_from_outside(module, locals);
        for named in survey.named.all() {
            survey.note_address(named);
        }

        let powers = survey.powers;
        let runs_loaded_code = powers.loads_code && !settings.closed_world;
        survey.finds_outside_code = powers.looks_up
            && (!settings.closed_world || survey.looks_into_libraries(module, locals));
        survey.has_outside_code |= runs_loaded_code || survey.finds_outside_code || !is_whole;
        let unwinds = survey.used_functions().any(|f| {
            let function = &module.functions[f];
            let may_unwind = function.is_declaration()
                && !function.never_throws
                && !function.symbol.starts_with("_Zn");
            matches!(&*function.symbol, "__cxa_begin_catch" | "__cxa_throw")
                || (has_landing_pads && may_unwind)
        });
        survey.has_handlers = unwinds || survey.has_outside_code;
        if powers.is_concurrent || !survey.has(Sharpening::Order) {
            survey.order = Order::Unordered;
        } else if survey.has_outside_code {
            survey.order = Order::Synchronised;
        }
        Ok(survey)
    }

    pub fn has(&self, sharpening: Sharpening) -> bool {
        self.sharpenings.has(sharpening)
    }

    /// Whether a pointer or a vtable may lead to a function.
    pub fn is_target(&self, function: usize) -> bool {
        self.addressed_functions[function] || self.in_vtable[function]
    }

    /// Whether unknown code may define a function in place of the module's weak one. Where there was a
    /// link to ask, the module has only the definitions that it chose.
    pub fn may_be_overridden(&self, module: &Module, function: usize) -> bool {
        module.functions[function].is_weak
            && self.powers.links_unknown_code
            && module.imported.is_none()
    }

    pub fn used_functions(&self) -> impl Iterator<Item = usize> {
        let is_used = |&f: &usize| self.called_functions[f] || self.is_target(f);
        (0..self.names.len()).filter(is_used).filter(|&function| self.is_live(function))
    }

    pub fn used_unknown_globals(&self) -> impl Iterator<Item = usize> {
        let is_live = |&global: &usize| self.live.as_ref().is_none_or(|live| live.globals[global]);
        self.unknown_globals.iter().copied().filter(is_live)
    }

    fn is_live(&self, function: usize) -> bool {
        self.live.as_ref().is_none_or(|live| live.functions[function])
    }

    fn find_powers(&mut self, module: &Module) {
        let mut powers = Powers::default();
        if module.has_unseen_users {
            powers.add(&Treatment::Unknown);
        }
        self.used_functions().for_each(|f| powers.add(&self.treatments[f]));
        self.has_outside_code = powers.runs_unknown_code
            || self.used_unknown_globals().next().is_some()
            || self.with_assembly.iter().any(|&function| self.is_live(function));
        self.powers = powers;
    }

    /// Whether it matters which functions are unused.
    fn has_powers_to_lose(&self) -> bool {
        let Powers { loads_code, looks_up, is_concurrent, .. } = self.powers;
        self.has_outside_code || loads_code || looks_up || is_concurrent
    }

    /// Counts only the powers of the code that references lead to. Those powers may let outside code
    /// name more of the module, which is then live too.
    fn keep_to_live_code(&mut self, module: &Module, locals: &[Locals], library: &Library) {
        let mut named = Vec::new();
        loop {
            self.live = Live::new(module, library, self, &named);
            self.find_powers(module);
            let mut all = self.named_from_outside(module, locals).all();
            // A class of outside code may inherit any method.
            let has_classes =
                self.has_outside_code || self.powers.loads_code || self.powers.looks_up;
            let vtables =
                module.globals.iter().zip(0..).filter(|one| has_classes && one.0.is_vtable());
            all.extend(vtables.map(|(_, index)| Operand::Global(index, 0)));
            if self.live.is_none() || all.len() == named.len() {
                return;
            }
            named = all;
        }
    }

    /// Says whether there is a landing pad.
    fn scan(&mut self, module: &Module) -> bool {
        for global in module.globals.iter().filter(|global| !global.symbol.starts_with("llvm.")) {
            for &(_, value) in global.addresses() {
                match value {
                    Operand::Function(function) if global.is_vtable() => {
                        self.in_vtable[function] = true
                    }
                    _ => self.note_address(value),
                }
            }
        }
        module.compounds.iter().flatten().for_each(|&(_, value)| self.note_address(value));
        let mut has_landing_pads = false;
        let functions = module.functions.iter().enumerate();
        let all = functions
            .flat_map(|(index, f)| f.instructions.iter().zip(0..).map(move |one| (index, one)));
        for (function, (instruction, at)) in all {
            instruction.op.for_each_value(|value| self.note_address(value));
            match &instruction.op {
                Op::LandingPad => has_landing_pads = true,

                Op::Call(call) if let Some(callee) = call.direct_callee() => {
                    self.called_functions[callee] = true
                }
                Op::Call(call) if call.callee == Operand::Assembly => {
                    let has_words = handles_words(module, &module.functions[function], at, call);
                    self.with_assembly.extend(has_words.then_some(function));
                }
                Op::Call(call) => {
                    self.most_parameters = self.most_parameters.max(call.arguments.len())
                }
                _ => {}
            }
        }
        has_landing_pads
    }

    fn note_address(&mut self, value: Operand) {
        match value {
            Operand::Function(function) => self.addressed_functions[function] = true,
            Operand::Global(global, _) => self.addressed_globals[global] = true,
            Operand::Resolved(resolver) => drop(self.resolvers.insert(resolver)),
            _ => {}
        }
    }
}

/// Whether a piece of assembly has an operand or a result that is wide enough for a pointer.
pub(super) fn handles_words(module: &Module, function: &Function, at: usize, call: &Call) -> bool {
    let is_wide = |at: usize| module.types[function.instructions[at].ty].has_words;
    function.is_naked
        || is_wide(at)
        || call.arguments.iter().any(|&operand| match operand {
            Operand::Local(at) => is_wide(at),
            _ => number(operand).is_none(),
        })
}

/// The section whose start or end the linker gives this name to.
pub(super) fn bounded_section(global: &Global) -> Option<&str> {
    let name = ["__start_", "__stop_"].iter().find_map(|prefix| global.symbol.strip_prefix(prefix));
    name.filter(|_| global.initialiser.is_none())
}

fn is_unknown(module: &Module, library: &Library, global: &Global) -> bool {
    let ty = &module.types[global.ty];
    let is_small_number =
        (1..crate::ir::WORD).contains(&ty.bytes) && !ty.is_byte() && !ty.is_struct();
    global.initialiser.is_none()
        && !is_small_number
        && !global.symbol.starts_with("_ZTI")
        && !is_standard(&global.symbol)
        && bounded_section(global).is_none()
        && library.variable(&global.symbol).is_none()
}

/// The functions that `entries` name, or else `main` if there is one.
fn find_entries(
    module: &Module,
    names: &[String],
    entries: &[String],
) -> Result<Vec<usize>, Error> {
    let named = |name: &str| {
        let defined = module.functions.iter().enumerate().filter(|(_, f)| !f.is_declaration());
        Vec::from_iter(
            defined
                .filter(|&(index, f)| f.symbol == name || names[index] == name)
                .map(|(index, _)| index),
        )
    };
    if let Some(unknown) = entries.iter().find(|name| named(name).is_empty()) {
        return Err(Error::Unsupported(format!("the module defines no function `{unknown}`")));
    }
    Ok(if entries.is_empty() {
        named("main")
    } else {
        entries.iter().flat_map(|name| named(name)).collect()
    })
}
