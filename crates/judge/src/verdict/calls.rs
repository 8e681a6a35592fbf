//! Holds claims about calls against what runs do.

use std::collections::BTreeSet;

use alias_oracle_model::Variant;

use super::{Discrepancy, Verdict};
use crate::analyzer::unreadable;
use crate::{Ask, CallTruth, Case, Claim, Dialect, Fault, Observation, Resolution};

/// One of the two ways to give an answer, and where each record keeps it.
struct Aspect {
    claimed: fn(&Claim) -> &Option<BTreeSet<String>>,
    observed: fn(&Observation) -> &String,
    resolved: fn(&Resolution) -> &BTreeSet<String>,
}

const CLASSES: Aspect =
    Aspect { claimed: |it| &it.classes, observed: |it| &it.class, resolved: |it| &it.classes };
const TARGETS: Aspect =
    Aspect { claimed: |it| &it.targets, observed: |it| &it.target, resolved: |it| &it.targets };

/// Adds what is wrong with the claims for each call to `found`.
pub(super) fn compare(
    case: &Case,
    ask: Ask,
    claims: &[Claim],
    expect: Option<Variant>,
    found: &mut Vec<(Verdict, Discrepancy)>,
) -> Result<(), Fault> {
    let claims = Vec::from_iter(claims.iter().map(|claim| in_our_names(claim, case)));
    let on_line = |line| claims.iter().filter(move |claim| claim.line == line);
    for calls in case.truth.calls.chunk_by(|a, b| a.line == b.line) {
        let claims = Vec::from_iter(on_line(calls[0].line).filter(|it| !it.is_through_pointer));
        let is_of = |claim: &Claim, call: &CallTruth| claim.column == Some(call.column);
        // Tools count columns in many ways, so a line is one call unless theirs are ours.
        if claims.iter().all(|claim| calls.iter().any(|call| is_of(claim, call))) {
            for calls in calls.chunk_by(|a, b| a.column == b.column) {
                let own = claims.iter().copied().filter(|claim| is_of(claim, &calls[0]));
                found.extend(compare_virtual(calls, &Vec::from_iter(own), expect));
            }
        } else {
            found.extend(compare_virtual(calls, &claims, expect));
        }
    }
    // A tool that only resolves the virtual calls of the small language is not asked for more.
    let is_only_virtual = ask == Ask::Calls
        && case.dialect == Dialect::Cpp
        && !claims.iter().any(|claim| claim.is_through_pointer);
    if is_only_virtual {
        return Ok(());
    }
    for calls in case.truth.indirect_calls.chunk_by(|a, b| a.line == b.line) {
        let line = calls[0].line;
        let claims = Vec::from_iter(on_line(line));
        let has_targets = |it: &&Claim| it.any || it.targets.is_some() || it.symbols.is_some();
        if !claims.is_empty() && !claims.iter().any(has_targets) {
            return Err(unreadable(format!(
                "has no `targets` for line {line}, and needs them there"
            )));
        }
        let beside = case.truth.calls.iter().filter(|call| call.line == line);
        found.extend(compare_indirect(calls, beside, &claims, expect));
    }
    Ok(())
}

/// A Java tool may qualify a class that we call by its simple name.
fn in_our_names(claim: &Claim, case: &Case) -> Claim {
    let mut claim = claim.clone();
    if case.dialect == Dialect::WideJava {
        let is_ours = |name: &str| case.program().classes.values().any(|it| it.name == name);
        let simplify = |name: String| {
            let class = name.split("::").next().unwrap_or_default();
            let start = class.rfind(['.', '$']).filter(|_| !is_ours(class));
            name[start.map_or(0, |at| at + 1)..].to_owned()
        };
        for names in [&mut claim.classes, &mut claim.targets].into_iter().flatten() {
            *names = std::mem::take(names).into_iter().map(simplify).collect();
        }
    }
    claim
}

/// The targets that we give these calls, unless we have no closed answer for one.
fn our_targets<'t>(
    calls: impl IntoIterator<Item = &'t CallTruth>,
    expect: Option<Variant>,
) -> Option<BTreeSet<String>> {
    let variant = expect.unwrap_or_default().to_string();
    let answers: Option<Vec<_>> = calls.into_iter().map(|it| it.answers.get(&variant)).collect();
    Some(answers?.into_iter().flat_map(|answer| answer.targets.clone()).collect())
}

fn rules_nothing_out(
    calls: &[CallTruth],
    expect: Option<Variant>,
) -> Option<(Verdict, Discrepancy)> {
    let verdict = if expect.is_some() { Verdict::Different } else { Verdict::LessPrecise };
    let got = ["any".to_owned()].into();
    Some((verdict, Discrepancy::new(calls[0].line, our_targets(calls, expect)?, got)))
}

/// The calls of one line that are judged by targets alone. A claim may be meant for one of the
/// virtual calls `beside` them.
fn compare_indirect<'t>(
    calls: &'t [CallTruth],
    beside: impl Iterator<Item = &'t CallTruth>,
    claims: &[&Claim],
    expect: Option<Variant>,
) -> Option<(Verdict, Discrepancy)> {
    if claims.iter().any(|claim| claim.any) {
        return rules_nothing_out(calls, expect);
    }
    let names = claims.iter().flat_map(|it| it.targets.iter().chain(&it.symbols));
    let got: BTreeSet<String> = names.flatten().cloned().collect();
    let is_claimed = |seen: &Observation| {
        [&seen.target].into_iter().chain(&seen.symbol).any(|name| got.contains(name))
    };
    let observed = || calls.iter().flat_map(|call| &call.observed);
    let refuted_by = observed().filter(|it| !is_claimed(it)).min_by_key(|it| it.witness.len());
    let (verdict, expected) = if refuted_by.is_some() {
        (Verdict::Unsound, observed().map(|seen| seen.target.clone()).collect())
    } else {
        let ours = our_targets(calls.iter().chain(beside), expect)?;
        match expect {
            Some(_) if got != ours => (Verdict::Different, ours),
            None if !got.is_subset(&ours) => (Verdict::LessPrecise, ours),
            _ => return None,
        }
    };
    let discrepancy = Discrepancy::new(calls[0].line, expected, got.clone());
    Some((verdict, Discrepancy { refuted_by: refuted_by.cloned(), ..discrepancy }))
}

/// The worst that is wrong with the union of `claims` as an answer for all of `calls`.
fn compare_virtual(
    calls: &[CallTruth],
    claims: &[&Claim],
    expect: Option<Variant>,
) -> Option<(Verdict, Discrepancy)> {
    let variant = expect.unwrap_or_default().to_string();
    if claims.iter().any(|claim| claim.any) {
        return rules_nothing_out(calls, expect);
    }
    let is_given = |aspect: &Aspect| claims.iter().all(|claim| (aspect.claimed)(claim).is_some());
    let judge = |aspect: Aspect| {
        let claimed = claims.iter().flat_map(|claim| (aspect.claimed)(claim));
        let got: BTreeSet<String> = claimed.flatten().cloned().collect();
        let observed = || calls.iter().flat_map(|call| &call.observed);
        let missed = observed().filter(|seen| !got.contains((aspect.observed)(seen)));
        let refuted_by = missed.min_by_key(|seen| seen.witness.len()).cloned();
        let ours = calls.iter().flat_map(|call| (aspect.resolved)(&call.answers[&variant]));
        let ours: BTreeSet<String> = ours.cloned().collect();
        let (verdict, expected) = match expect {
            _ if refuted_by.is_some() => {
                (Verdict::Unsound, observed().map(aspect.observed).cloned().collect())
            }
            Some(_) if got != ours => (Verdict::Different, ours),
            None if !got.is_subset(&ours) => (Verdict::LessPrecise, ours),
            _ => return None,
        };
        Some((
            verdict,
            Discrepancy { refuted_by, ..Discrepancy::new(calls[0].line, expected, got) },
        ))
    };
    if !is_given(&CLASSES) && !is_given(&TARGETS) {
        return compare_virtual(calls, &Vec::from_iter(&[as_targets(calls, claims)]), expect);
    }
    let aspects = [CLASSES, TARGETS].into_iter().filter(is_given);
    aspects.filter_map(judge).min_by_key(|(verdict, _)| *verdict)
}

/// Joins claims of which some give only classes and some only targets.
fn as_targets(calls: &[CallTruth], claims: &[&Claim]) -> Claim {
    let is_claimed = |seen: &&Observation| {
        claims.iter().flat_map(|claim| &claim.classes).any(|names| names.contains(&seen.class))
    };
    let by_class = calls.iter().flat_map(|call| &call.observed).filter(is_claimed);
    let by_name = claims.iter().flat_map(|claim| &claim.targets).flatten();
    Claim::targets(calls[0].line, by_name.chain(by_class.map(|seen| &seen.target)))
}
