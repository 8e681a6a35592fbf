//! Algebraic laws, on facts and demands that no program need give rise to.

use std::collections::BTreeSet;

use alias_oracle_model::{Method, NodeId, Program, Refinements, Statement, Variant};
use alias_oracle_reference::alias::{
    AliasAnalysis, Config, Demand, Demands, Equations, Facts, Location, ObjectStore,
};
use alias_oracle_reference::framework::{Analysis, Inputs, Lattice, fixed_point};
use quickcheck::{Arbitrary, Gen, QuickCheck, Testable};

use crate::{EXAMPLES, File, SOURCES};

/// Indices, each taken modulo the number of things that it chooses from.
#[derive(Clone, Debug)]
struct Choices {
    facts: Vec<(usize, usize)>,
    demands: Vec<(usize, bool)>,
    objects: Vec<usize>,
}

impl Arbitrary for Choices {
    fn arbitrary(g: &mut Gen) -> Self {
        let (facts, demands, objects) = Arbitrary::arbitrary(g);
        Self { facts, demands, objects }
    }

    fn shrink(&self) -> Box<dyn Iterator<Item = Self>> {
        let parts = (self.facts.clone(), self.demands.clone(), self.objects.clone());
        Box::new(parts.shrink().map(|(facts, demands, objects)| Self { facts, demands, objects }))
    }
}

/// An analysis, with every location that Ex mentions to build facts from.
struct Subject {
    analysis: AliasAnalysis<'static>,
    locations: Vec<Location>,
}

type State = (Facts, Demands, ObjectStore);

impl Subject {
    fn new(program: &'static Program, config: Config) -> Self {
        let ex = Variant { method: Method::Ex, ..config.variant };
        let ex = AliasAnalysis::new(program, Config::new(ex));
        let solution = fixed_point(&ex);
        let pairs = program.nodes.ids().flat_map(|node| ex.pairs(&solution.at(node).aout));
        let locations: BTreeSet<Location> = pairs.flat_map(<[_; 2]>::from).collect();
        Self { analysis: AliasAnalysis::new(program, config), locations: Vec::from_iter(locations) }
    }

    fn state(&self, choices: &Choices) -> State {
        let location = |index: usize| self.locations[index % self.locations.len()];
        let facts = choices.facts.iter().map(|&(cell, to)| (location(cell), location(to)));
        let demands = choices.demands.iter().map(|&(index, is_address)| match is_address {
            true => Demand::Address(location(index).owner),
            false => Demand::Cell(location(index)),
        });
        let variables: Vec<_> = self.analysis.program().variables.ids().collect();
        let objects = choices.objects.iter().map(|index| variables[index % variables.len()]);
        (self.analysis.facts(facts), self.analysis.demands(demands), objects.collect())
    }

    /// What each flow function of a node gives, and for those of a call, whether it has that target.
    fn outputs(&self, node: NodeId, (ain, dout, global): &State) -> Vec<(State, bool)> {
        let (analysis, at) = (&self.analysis, Inputs { node, ain, dout, global });
        let aout = analysis.forward(&at);
        let din = analysis.backward(&at, &aout);
        let mut outputs = vec![((aout, din, analysis.contribute(&at)), false)];
        let Statement::Call(call) = &analysis.program().nodes[node].statement else {
            return outputs;
        };
        for target in analysis.program().functions.ids() {
            let entering =
                (analysis.enter(call, target, ain), analysis.enter_backward(call, target, dout));
            let leaving =
                (analysis.leave(call, target, ain), analysis.leave_backward(call, target, dout));
            let is_target = analysis.may_call(call, target, ain);
            outputs.extend(
                [entering, leaving].map(|(a, d)| ((a, d, ObjectStore::default()), is_target)),
            );
        }
        outputs
    }
}

fn union<L: Lattice>(left: &L, right: &L) -> L {
    let mut union = left.clone();
    union.join(right);
    union
}

fn subjects(equations: Equations) -> Vec<Subject> {
    let both = Refinements { object_store: true, used_pointers: true };
    let files = File::all_in(EXAMPLES).into_iter().chain(File::all_in(SOURCES));
    let subjects = files.flat_map(|file| {
        let program: &'static Program = Box::leak(Box::new(file.program));
        let configs = Variant::ALL.map(|variant| Config::new(variant).with_equations(equations));
        let configs = configs.into_iter().flat_map(move |c| [c, c.with_refinements(both)]);
        configs.map(move |config| Subject::new(program, config))
    });
    subjects.collect()
}

thread_local! {
    static REPAIRED: Vec<Subject> = subjects(Equations::Repaired);
    static PAPER: Vec<Subject> = subjects(Equations::Paper);
}

fn is_monotone(subjects: &[Subject], subject: usize, small: &Choices, more: &Choices) -> bool {
    let subject = &subjects[subject % subjects.len()];
    let (small, more) = (subject.state(small), subject.state(more));
    let large = (union(&small.0, &more.0), union(&small.1, &more.1), union(&small.2, &more.2));
    subject.analysis.program().nodes.ids().all(|node| {
        let mut outputs =
            subject.outputs(node, &small).into_iter().zip(subject.outputs(node, &large));
        outputs.all(|((small, is_target), (large, stays_target))| {
            small.0.is_within(&large.0)
                && small.1.is_within(&large.1)
                && small.2.is_within(&large.2)
                && is_target <= stays_target
        })
    })
}

fn holds(law: impl Testable) -> Result<u64, quickcheck::TestResult> {
    QuickCheck::new().rng(Gen::from_size_and_seed(30, 1)).tests(2000).max_tests(2000).quicktest(law)
}

#[test]
fn the_flow_functions_are_monotone() {
    fn law(subject: usize, small: Choices, more: Choices) -> bool {
        REPAIRED.with(|subjects| is_monotone(subjects, subject, &small, &more))
    }
    holds(law as fn(_, _, _) -> _).unwrap();
}

#[test]
fn the_printed_flow_functions_are_not() {
    fn law(subject: usize, small: Choices, more: Choices) -> bool {
        PAPER.with(|subjects| is_monotone(subjects, subject, &small, &more))
    }
    assert!(holds(law as fn(_, _, _) -> _).is_err_and(|result| !result.is_error()));
}

#[test]
fn restrict_keeps_the_demanded_facts_and_distributes_over_union() {
    fn law(subject: usize, left: Choices, right: Choices) -> bool {
        REPAIRED.with(|subjects| {
            let subject = &subjects[subject % subjects.len()];
            let ((left, demands, _), (right, ..)) = (subject.state(&left), subject.state(&right));
            let analysis = &subject.analysis;
            let is_demanded = |pair: &(_, _)| analysis.has_demand(&demands, Demand::Cell(pair.0));
            let parts = [&left, &right].map(|facts| facts.restrict(&demands));
            parts[0] == analysis.facts(analysis.pairs(&left).filter(is_demanded))
                && union(&left, &right).restrict(&demands) == union(&parts[0], &parts[1])
                && left.agrees_on(&demands, &right) == (parts[0] == parts[1])
        })
    }
    holds(law as fn(_, _, _) -> _).unwrap();
}

#[test]
fn facts_are_joined_and_compared_as_sets_of_pairs() {
    fn law(subject: usize, left: Choices, right: Choices) -> bool {
        REPAIRED.with(|subjects| {
            let subject = &subjects[subject % subjects.len()];
            let (left, right) = (subject.state(&left).0, subject.state(&right).0);
            let pairs = |facts| subject.analysis.pairs(facts).collect::<BTreeSet<_>>();
            let both = union(&left, &right);
            pairs(&both) == &pairs(&left) | &pairs(&right)
                && both.size() == pairs(&both).len()
                && left.is_within(&both)
                && both.is_within(&left) == pairs(&right).is_subset(&pairs(&left))
        })
    }
    holds(law as fn(_, _, _) -> _).unwrap();
}

#[test]
fn demands_are_joined_and_compared_as_sets() {
    fn law(subject: usize, left: Choices, right: Choices) -> bool {
        REPAIRED.with(|subjects| {
            let subject = &subjects[subject % subjects.len()];
            let (left, right) = (subject.state(&left).1, subject.state(&right).1);
            let members = |demands| subject.analysis.members(demands).collect::<BTreeSet<_>>();
            let both = union(&left, &right);
            members(&both) == &members(&left) | &members(&right)
                && both.size() == members(&both).len()
                && left.is_within(&right) == members(&left).is_subset(&members(&right))
        })
    }
    holds(law as fn(_, _, _) -> _).unwrap();
}
