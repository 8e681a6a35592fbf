//! The definitions that are used in ways which no direct call and no instruction of the module shows.

use super::Facts;
use super::replacements::for_intrinsic;
use super::survey::Survey;
use super::treatment::Treatment;
use crate::ir::{Global, Module, Operand};
use crate::models::{Library, Model};

pub(super) struct UnseenUses {
    /// Whether each function may be entered other than by a direct call, or as `main` at the start.
    pub functions: Vec<bool>,
    /// Whether constant data, a library or outside code may have the address of each global.
    pub globals: Vec<bool>,
}

impl UnseenUses {
    pub fn new(facts: &Facts) -> Self {
        let (module, survey) = (facts.module, facts.survey);
        let functions = (0..module.functions.len()).map(|function| survey.is_target(function));
        // The linker may name the bounds of a section.
        let globals = module.globals.iter().map(|global| !global.section.is_empty());
        let mut uses = Self { functions: functions.collect(), globals: globals.collect() };

        let symbol = |name: &str| facts.symbol(name);
        let by_libraries = (0..module.functions.len())
            .flat_map(|intrinsic| for_intrinsic(module, intrinsic, symbol))
            .chain(facts.replacements.functions());
        let entries = survey.entries.iter().filter(|&&one| module.functions[one].symbol != "main");
        let called = by_libraries.chain(entries.chain(&survey.resolvers).copied());
        let data = module.globals.iter().flat_map(Global::addresses);
        let in_data = data.chain(module.compounds.iter().flatten()).map(|entry| entry.1);
        let in_models = named_by_models(module, facts.library, survey);
        let named = in_models.iter().map(|name| symbol(name)).chain(survey.named.all());
        for operand in called.map(Operand::Function).chain(in_data).chain(named) {
            match operand {
                Operand::Function(function) => uses.functions[function] = true,
                Operand::Global(global, _) => uses.globals[global] = true,
                _ => {}
            }
        }
        uses
    }
}

/// The symbols in the models of what the module declares.
pub(super) fn named_by_models(module: &Module, library: &Library, survey: &Survey) -> Vec<String> {
    let declared = module.globals.iter().filter(|global| global.initialiser.is_none());
    let of_variables = declared.filter_map(|global| library.variable(&global.symbol));
    let of_functions = survey.treatments.iter().filter_map(|treatment| match treatment {
        Treatment::Model(model) => Some(model),
        _ => None,
    });
    of_variables
        .flat_map(|model| model.symbols())
        .chain(of_functions.flat_map(Model::symbols))
        .collect()
}
