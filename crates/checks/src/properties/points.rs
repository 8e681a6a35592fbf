//! Theorems 6 and 7, which relate two fixed points at every point.

use alias_oracle_model::{NodeId, Program};
use alias_oracle_reference::alias::{AliasAnalysis, Demand, Demands, Facts, Location, Owner};
use alias_oracle_reference::framework::{Analysis, Lattice, Solution};

use super::{Mismatch, Verdict, nodes_to_compare, require_within};
use crate::checker::{Checker, Subject};
use crate::describe;
use crate::report::Tally;

/// The owner by type that stands for an owner by site.
fn class_of(program: &Program, owner: Owner) -> Owner {
    owner.class(program).map_or(owner, Owner::Class)
}

pub(super) fn in_class(program: &Program, location: Location) -> Location {
    Location { owner: class_of(program, location.owner), ..location }
}

/// Theorem 6: with each object replaced by its class, the fixed point by site is within that by type.
pub(super) fn require_site_within_type<'p>(
    checker: &Checker<'p>,
    by_site: &Subject<'p>,
    by_type: &Subject<'p>,
    tally: &mut Tally,
) -> Verdict {
    let (program, analysis) = (checker.program, checker.analysis(by_site));
    let pair = |(cell, to)| (in_class(program, cell), in_class(program, to));
    let demand = |demand| match demand {
        Demand::Cell(cell) => Demand::Cell(in_class(program, cell)),
        Demand::Address(owner) => Demand::Address(class_of(program, owner)),
    };
    require_images(checker, by_site, by_type, tally, |facts, demands| {
        (analysis.pairs(facts).map(pair).collect(), analysis.members(demands).map(demand).collect())
    })
}

/// Theorem 7: seeking only used pointers loses the facts of the others, and changes nothing else.
pub(super) fn require_only_unused_lost<'p>(
    checker: &Checker<'p>,
    with: &Subject<'p>,
    without: &Subject<'p>,
    tally: &mut Tally,
) -> Verdict {
    let (seeker, analysis) = (checker.analysis(with), checker.analysis(without));
    let is_sought = |(cell, _): &(Location, Location)| match cell.owner {
        Owner::Variable(x) if cell.owner.class(checker.program).is_none() => seeker.seeks(x),
        _ => true,
    };
    require_images(checker, without, with, tally, |facts, demands| {
        (analysis.pairs(facts).filter(is_sought).collect(), analysis.members(demands).collect())
    })?;
    let Some((ours, theirs)) = checker.naive(with).zip(checker.naive(without)) else {
        return Ok(());
    };
    require_store_within(checker.program, ours, theirs)?;
    let (ours, theirs) = (("Id with used pointers", ours), ("Id without them", theirs));
    require_within(checker.program, seeker, ours, theirs, tally)
}

/// Requires that the fixed point of `large` has the `image` of each state of that of `small`, and
/// all its ways, targets and stored objects.
fn require_images<'p>(
    checker: &Checker<'p>,
    small: &Subject<'p>,
    large: &Subject<'p>,
    tally: &mut Tally,
    image: impl Fn(&Facts, &Demands) -> (Vec<(Location, Location)>, Vec<Demand>),
) -> Verdict {
    // The theorems rest on monotone equations, which the printed ones are not.
    let (program, analysis) = (checker.program, checker.analysis(large));
    if !analysis.is_monotone() {
        return Ok(());
    }
    let Some((ours, theirs)) = tally.need(checker.naive(small).zip(checker.naive(large))) else {
        return Ok(());
    };
    let lacking = |node: NodeId, what: String| {
        let expected = format!("{} has what {} has", large.config, small.config);
        Err(Mismatch::at(node, expected, format!("it lacks {what}")))
    };
    let mut agreed = None;
    for node in nodes_to_compare(checker, ours, tally) {
        let (ours, theirs) = (ours.at(node), theirs.at(node));
        if !theirs.reached || ours.completes && !theirs.completes {
            return lacking(node, "a way through it".to_owned());
        }
        if let Some(&target) = ours.targets().iter().find(|f| !theirs.targets().contains(f)) {
            return lacking(node, format!("the target {}", program.functions[target].name));
        }
        let before = ("before", (&ours.ain, &ours.din, &theirs.ain, &theirs.din));
        let after = ("after", (&ours.aout, &ours.dout, &theirs.aout, &theirs.dout));
        for (side, states) in [before, after] {
            // Neighbouring points are often alike, and two that have just agreed still do.
            if agreed.replace(states) == Some(states) {
                continue;
            }
            let (pairs, demands) = image(states.0, states.1);
            tally.comparisons += usize::from(pairs.len() + demands.len() > 0);
            if let Some(&pair) = pairs.iter().find(|p| !analysis.has_fact(states.2, p.0, p.1)) {
                return lacking(node, format!("{} {side} it", describe::pair(program, pair)));
            }
            if let Some(demand) = demands.iter().find(|&&d| !analysis.has_demand(states.3, d)) {
                return lacking(node, format!("the demand {} {side} it", demand.name(program)));
            }
        }
    }
    require_store_within(program, ours, theirs)
}

fn require_store_within<'p>(
    program: &Program,
    small: &Solution<AliasAnalysis<'p>>,
    large: &Solution<AliasAnalysis<'p>>,
) -> Verdict {
    if small.global().is_within(large.global()) {
        return Ok(());
    }
    let [expected, got] = [small, large].map(|solution| {
        let objects = solution.global().objects().map(|a| program.variables[a].name.clone());
        format!("the object store has {}", describe::set(objects))
    });
    Err(Mismatch { node: None, expected, got, witness: None })
}
