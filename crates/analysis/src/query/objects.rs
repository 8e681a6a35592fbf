//! The objects that a probe may point into, whatever the offset.

use std::collections::BTreeSet;

use alias_oracle_engine::Owner;
use alias_oracle_model::NodeId;
use alias_oracle_model::VariableKind::Object;

use crate::Analysis;

fn owners(analysis: &Analysis, probe: NodeId) -> BTreeSet<Owner> {
    analysis.pointees(probe).into_iter().map(|location| location.owner).collect()
}

/// Whether two probes may point into one object, so that what they point to may overlap.
pub fn may_overlap(analysis: &Analysis, left: NodeId, right: NodeId) -> bool {
    let mut copies = analysis.copies(left).zip(analysis.copies(right));
    copies.any(|(left, right)| !owners(analysis, left).is_disjoint(&owners(analysis, right)))
}

/// The line of the allocation or the declaration of each object that a probe may point into.
pub fn allocation_lines(analysis: &Analysis, probe: NodeId) -> BTreeSet<u32> {
    let (program, mut spans) = (analysis.original_program(), Vec::new());
    for owner in analysis.copies(probe).flat_map(|copy| owners(analysis, copy)) {
        match analysis.origins().owner(owner) {
            Owner::Variable(variable) => spans.push(program.variables[variable].span),
            Owner::Site(site) => spans.push(program.sites[site].span),
            Owner::Function(function) => spans.push(program.functions[function].span),
            Owner::Class(class) => {
                let sites = program.sites.values().filter(|it| it.class == class);
                let named = program.variables.values().filter(|it| it.kind == Object(class));
                spans.extend(sites.map(|it| it.span).chain(named.map(|it| it.span)));
            }
        }
    }
    spans.into_iter().flatten().map(|span| span.line).collect()
}
