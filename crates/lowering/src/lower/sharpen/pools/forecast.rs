//! The trials whose outcome the text of a pool already shows.
//!
//! A trial solves the whole program. To evict is always sound, so a wrong forecast costs only
//! precision.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use super::{Candidate, Use};
use crate::ir::{CallSite, GepStep, Op};
use crate::lower::Facts;
use crate::lower::sharpen::evaluate;
use crate::lower::sharpen::lookup::known_targets;

/// The most calls between a constructor's caller and the function that carves up a block.
const DEEPEST: u32 = 3;

/// Drops the candidates of each pool that takes a step which could enter one of them. The virtual
/// calls on that one would then be calls on the storage, and evict the others.
pub(super) fn drop_hopeless(facts: &Facts, candidates: &mut FxHashMap<CallSite, Candidate>) {
    let mut tenants: BTreeMap<usize, Vec<CallSite>> = BTreeMap::new();
    for (&site, candidate) in &*candidates {
        let mut suppliers = BTreeSet::new();
        add_suppliers(facts, candidate.supplier, DEEPEST, &mut suppliers);
        suppliers.into_iter().for_each(|function| tenants.entry(function).or_default().push(site));
    }
    tenants.retain(|&function, sites| {
        constant_steps(facts, function).any(|bytes| {
            sites.iter().any(|site| Use::Step(Some(bytes)).may_enter(&candidates[site]))
        })
    });
    tenants.values().flatten().for_each(|site| _ = candidates.remove(site));
}

/// The functions that may have a hand in the pointer that a call returns.
fn add_suppliers(facts: &Facts, (caller, at): CallSite, depth: u32, found: &mut BTreeSet<usize>) {
    let locals = &facts.locals[caller];
    let instruction = &locals.function.instructions[at];
    let Op::Call(call) = &instruction.op else { return };
    if depth == 0 || !facts.module.types[instruction.ty].is_pointer() {
        return;
    }
    for target in known_targets(facts.hierarchy, locals, at, call) {
        if found.insert(target) {
            for (inner, _) in facts.module.functions[target].calls() {
                add_suppliers(facts, (target, inner), depth - 1, found);
            }
        }
    }
}

/// The distances by which a function moves a `char *`.
fn constant_steps(facts: &Facts, function: usize) -> impl Iterator<Item = i64> {
    let module = facts.module;
    module.functions[function].instructions.iter().filter_map(move |instruction| {
        let Op::Gep { steps, .. } = &instruction.op else { return None };
        match *evaluate::path(module, facts.locals, function, steps) {
            [step @ GepStep::Offset { element, .. }] if module.types[element].is_byte() => {
                module.distance(step)
            }
            _ => None,
        }
    })
}
