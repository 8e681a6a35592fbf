//! The definitions that a chain of references leads to, as a linker finds them when it drops sections.
//!
//! A program is often linked with all of a library's files. What only their unused functions do,
//! such as loading plug-ins or starting threads, cannot happen in a run.

use rustc_hash::FxHashMap;

use crate::ir::{Module, Op, Operand};
use crate::lower::replacements::{Replacements, for_intrinsic};
use crate::lower::survey::Survey;
use crate::lower::unseen::named_by_models;
use crate::models::Library;
use crate::names::is_standard;

pub(in crate::lower) struct Live {
    pub functions: Vec<bool>,
    pub globals: Vec<bool>,
}

impl Live {
    /// Outside code and `dlsym` must have only the definitions that are `named`. There is none if a
    /// model names a function of the module.
    pub fn new(
        module: &Module,
        library: &Library,
        survey: &Survey,
        named: &[Operand],
    ) -> Option<Self> {
        let in_models = named_by_models(module, library, survey);
        if module.functions.iter().any(|function| in_models.contains(&function.symbol)) {
            return None;
        }
        // The library calls the program's allocator, and may be given our copy of one of its own methods.
        let shared = (0..module.functions.len())
            .filter(|&f| survey.in_vtable[f] && is_standard(&module.functions[f].symbol));
        let (replacements, symbols) =
            (Replacements::new(module), FxHashMap::from_iter(module.symbols()));
        let symbol = |name: &str| symbols.get(name).copied().unwrap_or(Operand::Inert);
        let for_intrinsics =
            (0..module.functions.len()).flat_map(|f| for_intrinsic(module, f, symbol));
        let allocators = replacements.functions().chain(for_intrinsics);
        let functions = survey.entries.iter().copied().chain(shared).chain(allocators);
        // The loader and the libraries find variables by section and by name, but never a class's tables.
        let variables = module.globals.iter().zip(0..).filter(|(global, _)| {
            global.initialiser.is_some() && !global.is_vtable() && !global.is_vtt()
        });
        let mut waiting = Vec::from_iter(
            (functions.chain(survey.resolvers.iter().copied()).map(Operand::Function))
                .chain(variables.map(|(_, index)| Operand::Global(index, 0)))
                .chain(named.iter().copied()),
        );

        let mut live = Self {
            functions: vec![false; module.functions.len()],
            globals: vec![false; module.globals.len()],
        };
        let is_new = |mark: &mut bool| !std::mem::replace(mark, true);
        while let Some(operand) = waiting.pop() {
            match operand {
                Operand::Function(function) if is_new(&mut live.functions[function]) => {
                    for instruction in &module.functions[function].instructions {
                        instruction.op.for_each_value(|value| waiting.push(value));
                        match &instruction.op {
                            Op::Call(call) => waiting.push(call.callee),
                            Op::Load(address) | Op::Store { address, .. } => waiting.push(*address),
                            _ => {}
                        }
                    }
                }
                Operand::Global(global, _) if is_new(&mut live.globals[global]) => {
                    waiting.extend(module.globals[global].addresses().iter().map(|entry| entry.1));
                }
                Operand::Resolved(resolver) => waiting.push(Operand::Function(resolver)),
                Operand::Aggregate(compound) | Operand::Computed(compound) => {
                    waiting.extend(module.compounds[compound].iter().map(|entry| entry.1));
                }
                _ => {}
            }
        }
        Some(live)
    }
}
