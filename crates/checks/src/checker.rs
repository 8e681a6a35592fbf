//! One program's solutions and runs, each made when a property first asks for it.

use std::cell::OnceCell;

use alias_oracle_engine as engine;
use alias_oracle_model::{
    Abstraction, Callee, Class, Method, NodeId, Program, Refinements, Statement, Variant,
};
use alias_oracle_readers::syntax::{Language, Unit};
use alias_oracle_reference::alias::{AliasAnalysis, Answer, Config, Equations};
use alias_oracle_reference::framework::{Solution, fixed_point_within};
use alias_oracle_reference::interpreter::{Exploration, explore};

use crate::properties::{self, Findings, Paths};
use crate::{Options, Property, Report, Statistics, translate};

pub(crate) struct Checker<'p> {
    pub program: &'p Program,
    pub tree: Option<(&'p Unit, Language)>,
    pub options: &'p Options,
    pub origins: Vec<NodeId>,
    /// The six variants, and Id under each abstraction with each set of options.
    pub subjects: Vec<Subject<'p>>,
    exploration: OnceCell<Exploration>,
    /// It is told of each long step as that starts.
    pub watch: &'p dyn Fn(&str),
}

/// One analysis of the program.
pub(crate) struct Subject<'p> {
    pub config: Config,
    /// The options ask for it.
    pub selected: bool,
    pub analysis: OnceCell<AliasAnalysis<'p>>,
    pub naive: OnceCell<Option<Solution<AliasAnalysis<'p>>>>,
    pub engine: OnceCell<engine::Solution<'p>>,
    pub states: OnceCell<engine::States>,
    pub answers: OnceCell<Option<Vec<Answer>>>,
    pub paths: OnceCell<Paths<'p>>,
}

const REFINEMENTS: [Refinements; 3] = [
    Refinements { object_store: true, used_pointers: false },
    Refinements { object_store: false, used_pointers: true },
    Refinements { object_store: true, used_pointers: true },
];

/// The virtual calls, calls through pointers, and probes, in order.
pub(crate) fn origins(program: &Program) -> impl Iterator<Item = NodeId> {
    let is_origin = |&node: &NodeId| match &program.nodes[node].statement {
        Statement::Call(call) => !matches!(call.callee, Callee::Direct(_)),
        statement => matches!(statement, Statement::Probe(_)),
    };
    program.nodes.ids().filter(is_origin)
}

impl Subject<'_> {
    pub fn is_plain(&self) -> bool {
        self.config.refinements == Refinements::default()
    }
}

impl<'p> Checker<'p> {
    pub fn new(
        program: &'p Program,
        tree: Option<(&'p Unit, Language)>,
        options: &'p Options,
    ) -> Self {
        let plain = Variant::ALL.map(|variant| (variant, Refinements::default()));
        let id = Abstraction::ALL.map(|abstraction| Variant::new(Method::Id, abstraction));
        let refined = id.into_iter().flat_map(|variant| REFINEMENTS.map(|r| (variant, r)));
        let subjects = plain.into_iter().chain(refined).map(|(variant, refinements)| Subject {
            config: Config::new(variant)
                .with_refinements(refinements)
                .with_equations(options.equations),
            selected: options.variants.contains(&variant)
                && (options.refinements || refinements == Refinements::default()),
            analysis: OnceCell::new(),
            naive: OnceCell::new(),
            engine: OnceCell::new(),
            states: OnceCell::new(),
            answers: OnceCell::new(),
            paths: OnceCell::new(),
        });
        let origins = origins(program).collect();
        let subjects = subjects.collect();
        Self {
            program,
            tree,
            options,
            origins,
            subjects,
            exploration: OnceCell::new(),
            watch: &|_| {},
        }
    }

    pub fn run(&self) -> Report {
        let mut report = Report::default();
        for &property in Property::ALL.iter().filter(|p| self.options.properties.contains(p)) {
            (self.watch)(&format!("the property {property}"));
            let mut findings = Findings::new(property);
            if properties::check(self, &mut findings) {
                report.violations.append(&mut findings.violations);
                report.tallies.push((property, findings.tally));
            }
        }
        report.statistics = self.statistics();
        report
    }

    fn statistics(&self) -> Statistics {
        let id_beat_ex = |abstraction| {
            let answers = |method| self.plain(Variant::new(method, abstraction)).answers.get();
            matches!((answers(Method::Id), answers(Method::Ex)), (Some(Some(id)), Some(Some(ex))) if id != ex)
        };
        let mut statistics = Statistics {
            origins: self.origins.len(),
            id_beat_ex_by_type: id_beat_ex(Abstraction::Type),
            id_beat_ex_by_site: id_beat_ex(Abstraction::Site),
            ..Statistics::default()
        };
        if let Some(exploration) = self.exploration.get() {
            let is_seen = |&&origin: &&NodeId| exploration.at(origin).next().is_some();
            statistics.origins_seen = self.origins.iter().filter(is_seen).count();
            statistics.runs = exploration.runs();
            statistics.exhaustive = exploration.exhaustive;
            statistics.ended_on_null = exploration.ended_on_null();
        }
        statistics
    }

    /// Whether the engine implements the equations under test.
    pub fn has_engine(&self) -> bool {
        self.options.equations == Equations::Repaired
    }

    /// Whether the program is small enough to try the naive solver on. A store to anywhere in an
    /// object makes a fact for each of its cells, so they count as nodes do.
    pub fn fits_naive_solver(&self) -> bool {
        let cells = self.program.classes.values().map(|Class { layout, .. }| {
            let folded: u32 = layout.arrays.iter().map(|a| a.stride * (a.count - 1)).sum();
            (layout.words - folded) as usize
        });
        cells.chain([self.program.nodes.len()]).all(|size| size <= self.options.naive_nodes)
    }

    pub fn selected(&self) -> impl Iterator<Item = &Subject<'p>> {
        self.subjects.iter().filter(|subject| subject.selected)
    }

    /// The selected variants, without options.
    pub fn variants(&self) -> impl Iterator<Item = &Subject<'p>> {
        self.selected().filter(|subject| subject.is_plain())
    }

    pub fn subject(&self, variant: Variant, refinements: Refinements) -> &Subject<'p> {
        let is_it =
            |s: &&Subject| s.config.variant == variant && s.config.refinements == refinements;
        self.subjects.iter().find(is_it).expect("only Id is asked for with options")
    }

    pub fn plain(&self, variant: Variant) -> &Subject<'p> {
        self.subject(variant, Refinements::default())
    }

    pub fn exploration(&self) -> &Exploration {
        self.exploration.get_or_init(|| explore(self.program, self.options.fuel))
    }

    pub fn analysis<'s>(&self, subject: &'s Subject<'p>) -> &'s AliasAnalysis<'p> {
        subject.analysis.get_or_init(|| AliasAnalysis::new(self.program, subject.config))
    }

    /// The naive fixed point, unless it is beyond the bounds.
    pub fn naive<'s>(&self, subject: &'s Subject<'p>) -> Option<&'s Solution<AliasAnalysis<'p>>> {
        let solve = || {
            (self.watch)(&format!("the naive solver on {}", subject.config));
            fixed_point_within(self.analysis(subject), self.options.naive_visits)
        };
        subject.naive.get_or_init(|| self.fits_naive_solver().then(solve).flatten()).as_ref()
    }

    pub fn engine<'s>(&self, subject: &'s Subject<'p>) -> &'s engine::Solution<'p> {
        let config = translate::engine_config(subject.config);
        subject.engine.get_or_init(|| engine::solve(self.program, config))
    }

    /// The engine's facts and demands at every point.
    pub fn states<'s>(&self, subject: &'s Subject<'p>) -> &'s engine::States {
        subject.states.get_or_init(|| self.engine(subject).states())
    }

    /// The answer that a user gets at each of the `origins`: the engine's, or under the paper's
    /// equations the naive solver's, if that is within the bounds.
    pub fn answers<'s>(&self, subject: &'s Subject<'p>) -> Option<&'s [Answer]> {
        let answers = subject.answers.get_or_init(|| {
            let origins = self.origins.iter();
            if self.has_engine() {
                return Some(
                    origins.map(|&n| translate::answer(self.engine(subject), n)).collect(),
                );
            }
            let solution = self.naive(subject)?;
            Some(origins.map(|&node| self.analysis(subject).answer(solution, node)).collect())
        });
        answers.as_deref()
    }
}
