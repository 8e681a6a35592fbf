//! One analysis against another.

use alias_oracle_model::{Abstraction, Method, Refinements, Variant};
use alias_oracle_reference::alias::{Answer, Demands, Facts, Location};
use alias_oracle_reference::framework::Lattice;

use super::soundness::require_sound;
use super::{Findings, Mismatch, Verdict, facts_beyond, points, require_within};
use crate::checker::{Checker, Subject};
use crate::describe;
use crate::report::Tally;

/// An analysis, and the one that it is held against.
struct Pair<'c, 'p> {
    checker: &'c Checker<'p>,
    subject: &'c Subject<'p>,
    standard: &'c Subject<'p>,
}

fn for_each_pair<'c, 'p>(
    checker: &'c Checker<'p>,
    findings: &mut Findings,
    standard_of: impl Fn(&Subject<'p>) -> Option<&'c Subject<'p>>,
    check: impl Fn(&Pair<'c, 'p>, &mut Tally) -> Verdict,
) {
    for subject in &checker.subjects {
        if let Some(standard) = standard_of(subject)
            && (subject.selected || standard.selected && subject.is_plain())
        {
            findings.of(subject.config, |tally| check(&Pair { checker, subject, standard }, tally));
        }
    }
}

/// Ex under the same abstraction, for a plain analysis by `method`.
fn ex_for<'c, 'p>(
    checker: &'c Checker<'p>,
    method: Method,
) -> impl Fn(&Subject<'p>) -> Option<&'c Subject<'p>> {
    move |subject| {
        let variant = subject.config.variant;
        let ex = Variant::new(Method::Ex, variant.abstraction);
        (variant.method == method && subject.is_plain()).then(|| checker.plain(ex))
    }
}

pub(super) fn cd_equals_ex(checker: &Checker<'_>, findings: &mut Findings) {
    for_each_pair(checker, findings, ex_for(checker, Method::Cd), |pair, tally| {
        pair.require_answers(tally, "the same as", |cd, ex| cd == ex)?;
        pair.require_facts(tally, |cd, _, ex| {
            (!cd.is_within(ex)).then(|| (cd.clone(), ex.clone()))
        })?;
        pair.require_facts(tally, |cd, demands, ex| {
            (!ex.agrees_on(demands, cd)).then(|| (cd.restrict(demands), ex.restrict(demands)))
        })
    });
}

pub(super) fn id_within_ex(checker: &Checker<'_>, findings: &mut Findings) {
    for_each_pair(checker, findings, ex_for(checker, Method::Id), |pair, tally| {
        pair.require_answers(tally, "within", |id, ex| is_within(id, ex, |location| location))?;
        pair.require_facts(tally, |id, _, ex| (!id.is_within(ex)).then(|| (id.clone(), ex.clone())))
    });
}

pub(super) fn site_within_type<'p>(checker: &Checker<'p>, findings: &mut Findings) {
    let by_type = |subject: &Subject<'p>| {
        let Variant { method, abstraction } = subject.config.variant;
        let variant = Variant::new(method, Abstraction::Type);
        (abstraction == Abstraction::Site)
            .then(|| checker.subject(variant, subject.config.refinements))
    };
    let in_class = |location| points::in_class(checker.program, location);
    for_each_pair(checker, findings, by_type, |pair, tally| {
        pair.require_answers(tally, "within", |site, by_type| is_within(site, by_type, in_class))?;
        points::require_site_within_type(checker, pair.subject, pair.standard, tally)
    });
}

pub(super) fn object_store<'p>(checker: &Checker<'p>, findings: &mut Findings) {
    let without = |subject: &Subject<'p>| {
        let Refinements { object_store, used_pointers } = subject.config.refinements;
        let without = Refinements { object_store: false, used_pointers };
        object_store.then(|| checker.subject(subject.config.variant, without))
    };
    for_each_pair(checker, findings, without, |pair, tally| {
        require_sound(checker, pair.subject, tally)?;
        pair.require_answers(tally, "within", |with, without| is_within(with, without, |l| l))?;
        let solutions = checker.naive(pair.subject).zip(checker.naive(pair.standard));
        let Some((with, without)) = tally.need(solutions) else { return Ok(()) };
        let (with, without) = (("Id with the store", with), ("Id without the store", without));
        require_within(checker.program, checker.analysis(pair.subject), with, without, tally)
    });
}

pub(super) fn used_pointers<'p>(checker: &Checker<'p>, findings: &mut Findings) {
    let without = |subject: &Subject<'p>| {
        let Refinements { object_store, used_pointers } = subject.config.refinements;
        let without = Refinements { object_store, used_pointers: false };
        used_pointers.then(|| checker.subject(subject.config.variant, without))
    };
    for_each_pair(checker, findings, without, |pair, tally| {
        pair.require_answers(tally, "the same as", |with, without| with == without)?;
        points::require_only_unused_lost(checker, pair.subject, pair.standard, tally)
    });
}

fn is_within(small: &Answer, large: &Answer, widen: impl Fn(Location) -> Location) -> bool {
    small.classes.is_subset(&large.classes)
        && small.targets.is_subset(&large.targets)
        && small.pointees.iter().all(|&location| large.pointees.contains(&widen(location)))
}

impl Pair<'_, '_> {
    /// Requires a relation between the two answers at each origin.
    fn require_answers(
        &self,
        tally: &mut Tally,
        relation: &str,
        holds: impl Fn(&Answer, &Answer) -> bool,
    ) -> Verdict {
        let Self { checker, subject, standard } = *self;
        let answers = checker.answers(subject).zip(checker.answers(standard));
        let Some((ours, theirs)) = tally.need(answers) else { return Ok(()) };
        for ((&origin, ours), theirs) in checker.origins.iter().zip(ours).zip(theirs) {
            tally.comparisons +=
                usize::from(!(ours.pointees.is_empty() && theirs.pointees.is_empty()));
            if !holds(ours, theirs) {
                let [got, theirs] = [ours, theirs].map(|a| describe::answer(checker.program, a));
                let expected = format!("{relation} {}, which has {theirs}", standard.config);
                return Err(Mismatch::at(origin, expected, got));
            }
        }
        Ok(())
    }

    /// Gives `compare` the subject's facts and demands and the standard's facts, on each side of
    /// each node. It objects by giving the subject's and the standard's facts that are in question.
    fn require_facts(
        &self,
        tally: &mut Tally,
        compare: impl Fn(&Facts, &Demands, &Facts) -> Option<(Facts, Facts)>,
    ) -> Verdict {
        let Self { checker, subject, standard } = *self;
        let solutions = checker.naive(subject).zip(checker.naive(standard));
        let Some((ours, theirs)) = tally.need(solutions) else { return Ok(()) };
        for node in checker.program.nodes.ids() {
            let (ours, theirs) = (ours.at(node), theirs.at(node));
            tally.comparisons += usize::from(ours.aout.size() > 0 || ours.dout.size() > 0);
            let before = compare(&ours.ain, &ours.din, &theirs.ain).map(|facts| ("before", facts));
            let after = || compare(&ours.aout, &ours.dout, &theirs.aout).map(|f| ("after", f));
            if let Some((side, (ours, theirs))) = before.or_else(after) {
                let alone = |these, those| {
                    describe::set(facts_beyond(
                        checker.program,
                        checker.analysis(subject),
                        these,
                        those,
                    ))
                };
                let expected =
                    format!("{side} it, {} alone has {}", standard.config, alone(&theirs, &ours));
                let got = format!("{} alone has {}", subject.config, alone(&ours, &theirs));
                return Err(Mismatch::at(node, expected, got));
            }
        }
        Ok(())
    }
}
