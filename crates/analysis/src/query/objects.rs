//! The objects that a probe may point into, whatever the offset.

use std::collections::BTreeSet;

use alias_oracle_engine::Owner;
use alias_oracle_model::NodeId;

use crate::Analysis;

fn owners(analysis: &Analysis, probe: NodeId) -> BTreeSet<Owner> {
    analysis.pointees(probe).into_iter().map(|location| location.owner).collect()
}

/// Whether two probes may point into one object, so that what they point to may overlap.
pub fn may_overlap(analysis: &Analysis, left: NodeId, right: NodeId) -> bool {
    let mut copies = analysis.copies(left).zip(analysis.copies(right));
    copies.any(|(left, right)| !owners(analysis, left).is_disjoint(&owners(analysis, right)))
}
