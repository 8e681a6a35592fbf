//! What an [`Input`](super::Input) keeps of its program besides the model.

use alias_oracle_llvm::{self as llvm, ir};
use alias_oracle_lowering::{Lowered, Settings, Solver, Watch, lower};
use alias_oracle_model::MarkerCall;
use alias_oracle_readers::syntax::FirstMembers;

use super::Loader;
use super::writes::{AddedLoads, Writes};
use crate::call_graph::ModuleCalls;
use crate::compare::Signatures;
use crate::names::rename_namesakes;

#[derive(Debug, Default)]
pub(crate) struct Details {
    /// Of the small language.
    pub first_members: FirstMembers,
    /// Of compiled code.
    pub calls: Option<ModuleCalls>,
    /// Of compiled code, unless it is loaded for its calls alone.
    pub signatures: Option<Signatures>,
    /// Of compiled code that is loaded [for this](Loader::for_modifies).
    pub writes: Option<Writes>,
    /// If they were [asked for](Loader::markers_on).
    pub markers: Vec<MarkerCall>,
    /// With [strong updates](Loader::strong_updates), of the small language or for queries.
    pub prover: Option<alias_oracle_must::Prover>,
    /// Of a program that came from bytecode.
    pub java: Option<alias_oracle_bytecode::Symbols>,
}

impl Loader {
    /// Lowers a module for the questions that this loader prepares it for.
    pub(super) fn lower_with_details(
        &self,
        mut module: ir::Module,
        solver: Solver,
    ) -> Result<(Lowered, Details), llvm::Error> {
        let only_calls = self.settings.only_calls && !self.source_names;
        let settings = &Settings { only_calls, ..self.settings.clone() };
        let watch = match self.marker_line {
            _ if self.for_modifies => Watch::Accesses,
            Some(line) if calls_marker(&module, line) => Watch::Markers,
            _ if settings.for_queries => Watch::Queries,
            _ => Watch::Calls,
        };
        let added = self.for_modifies.then(|| AddedLoads::new(&mut module));
        let mut lowered = lower(&module, settings, watch, solver)?;
        rename_namesakes(&module, &mut lowered);
        let details = Details {
            calls: Some(ModuleCalls::new(&module)),
            signatures: (!only_calls).then(|| Signatures::new(&module, &lowered)),
            writes: added.map(|added| added.finish(&module, &mut lowered.origins)),
            markers: lowered.origins.markers.clone(),
            prover: lowered.prover.take(),
            ..Details::default()
        };
        Ok((lowered, details))
    }
}

fn calls_marker(module: &ir::Module, line: u32) -> bool {
    let is_marker = |callee: usize| {
        module.functions[callee].name.split('<').next().is_some_and(|name| name.ends_with("ALIAS"))
    };
    module.functions.iter().any(|function| {
        function.calls().any(|(at, call)| {
            function.instructions[at].span.is_some_and(|span| span.line == line)
                && call.direct_callee().is_some_and(is_marker)
        })
    })
}
