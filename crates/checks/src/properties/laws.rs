//! Algebraic laws, on random parts of the facts that Ex finds.

use alias_oracle_model::{Call, FunctionId, Method, NodeId, Statement, VariableKind, Variant};
use alias_oracle_reference::alias::{AliasAnalysis, Demand, Demands, Facts, ObjectStore};
use alias_oracle_reference::framework::{Analysis, Inputs, Lattice, Solution};
use fastrand::Rng;

use super::{Findings, Mismatch, Verdict, demands_beyond, facts_beyond};
use crate::checker::{Checker, Subject};
use crate::{Bound, describe};

/// Drawing samples from a fact costs about as much as comparing this many.
const COST_OF_SAMPLING: usize = 20;

/// What a flow function reads, or what it gives.
#[derive(Clone, Default)]
pub(super) struct Values {
    pub facts: Facts,
    pub demands: Demands,
    pub store: ObjectStore,
}

/// A source of random inputs to the flow functions of one analysis.
struct Sampler<'s, 'p> {
    analysis: &'s AliasAnalysis<'p>,
    ex: &'s Solution<AliasAnalysis<'p>>,
    random: &'s mut Rng,
}

impl Sampler<'_, '_> {
    /// Some of the facts before one node, some demands about those after another, and some objects.
    fn values(&mut self, before: NodeId, after: NodeId) -> Values {
        let Self { analysis, ex, random } = self;
        let facts = analysis.facts(analysis.pairs(&ex.at(before).ain).filter(|_| random.bool()));
        let demands = analysis
            .pairs(&ex.at(after).aout)
            .flat_map(|(cell, location)| [Demand::Cell(cell), Demand::Address(location.owner)]);
        let demands = analysis.demands(demands.filter(|_| random.u8(..3) == 0));
        let mut store = ObjectStore::default();
        if analysis.config().refinements.object_store {
            let variables = analysis.program().variables.iter();
            let objects = variables.filter(|(_, variable)| variable.kind != VariableKind::Pointer);
            store = objects.map(|(id, _)| id).filter(|_| random.bool()).collect();
        }
        Values { facts, demands, store }
    }
}

fn for_each_sample<'c, 'p: 'c>(
    checker: &'c Checker<'p>,
    subjects: impl Iterator<Item = &'c Subject<'p>>,
    findings: &mut Findings,
    law: impl Fn(&mut Sampler<'_, 'p>, NodeId) -> Verdict,
) {
    let mut random = Rng::with_seed(checker.options.seed);
    for subject in subjects {
        findings.of(subject.config, |tally| {
            let ex = checker.plain(Variant::new(Method::Ex, subject.config.variant.abstraction));
            let Some(ex) = tally.need(checker.naive(ex)) else { return Ok(()) };
            let acts = |&node: &NodeId| {
                let statement = &checker.program.nodes[node].statement;
                ex.at(node).reached
                    && matches!(statement, Statement::Assign(..) | Statement::Call(_))
            };
            let nodes: Vec<NodeId> = checker.program.nodes.ids().filter(acts).collect();
            let mut sampler =
                Sampler { analysis: checker.analysis(subject), ex, random: &mut random };
            let mut facts_left = checker.options.compared_facts / COST_OF_SAMPLING;
            for _ in 0..checker.options.law_samples {
                let Some(&node) = sampler.random.choice(&nodes) else { break };
                let Some(rest) = facts_left.checked_sub(ex.at(node).aout.size()) else {
                    tally.cut_if(true, Bound::ComparedFacts);
                    break;
                };
                facts_left = rest;
                tally.comparisons += 1;
                law(&mut sampler, node)?;
            }
            Ok(())
        });
    }
}

fn union<L: Lattice>(left: &L, right: &L) -> L {
    let mut union = left.clone();
    union.join(right);
    union
}

/// One of the functions that the equations are made of.
#[derive(Clone, Copy)]
pub(super) enum Flow<'p> {
    /// Through a statement or around a call, with what that adds to the object store.
    Past(NodeId),
    /// Facts from a call to the entry of a target, `this` among them, and demands back.
    Entering(&'p Call, FunctionId),
    /// Facts from the exit of a target to the call, and demands back.
    Leaving(&'p Call, FunctionId),
}

impl<'p> Flow<'p> {
    /// What it gives, and whether the call goes to the target.
    pub fn apply(self, analysis: &AliasAnalysis<'p>, values: &Values) -> (Values, bool) {
        let Values { facts, demands, store } = values;
        let (facts, demands, store, goes) = match self {
            Self::Past(node) => {
                let at = Inputs { node, ain: facts, dout: demands, global: store };
                let aout = analysis.forward(&at);
                let din = analysis.backward(&at, &aout);
                (aout, din, analysis.contribute(&at), false)
            }
            Self::Entering(call, target) => (
                analysis.enter(call, target, facts),
                analysis.enter_backward(call, target, demands),
                ObjectStore::default(),
                analysis.may_call(call, target, facts),
            ),
            Self::Leaving(call, target) => (
                analysis.leave(call, target, facts),
                analysis.leave_backward(call, target, demands),
                ObjectStore::default(),
                false,
            ),
        };
        (Values { facts, demands, store }, goes)
    }
}

pub(super) fn monotone(checker: &Checker<'_>, findings: &mut Findings) {
    is_monotone(checker, findings, Flow::apply);
}

pub(super) fn is_monotone<'p>(
    checker: &Checker<'p>,
    findings: &mut Findings,
    apply: impl Fn(Flow<'p>, &AliasAnalysis<'p>, &Values) -> (Values, bool),
) {
    let program = checker.program;
    for_each_sample(checker, checker.selected(), findings, |sampler, node| {
        // Each flow, with the nodes at which it reads facts and demands.
        let mut flows = vec![(Flow::Past(node), node, node)];
        if let Statement::Call(call) = &program.nodes[node].statement
            && let Some(&target) = sampler.random.choice(sampler.ex.at(node).targets())
        {
            let function = &program.functions[target];
            flows.push((Flow::Entering(call, target), node, function.entry));
            flows.push((Flow::Leaving(call, target), function.exit, node));
        }
        for (flow, before, after) in flows {
            let [small, more] = [(); 2].map(|()| sampler.values(before, after));
            let large = Values {
                facts: union(&small.facts, &more.facts),
                demands: union(&small.demands, &more.demands),
                store: union(&small.store, &more.store),
            };
            let analysis = sampler.analysis;
            let [(less, went), (greater, goes)] =
                [&small, &large].map(|v| apply(flow, analysis, v));
            let is_within = less.facts.is_within(&greater.facts)
                && less.demands.is_within(&greater.demands)
                && less.store.is_within(&greater.store);
            if !is_within || went && !goes {
                let added = describe::set(beyond(analysis, &large, &small));
                let target = (went && !goes).then(|| "a target".to_owned());
                let lost = describe::set(beyond(analysis, &less, &greater).chain(target));
                let way = match flow {
                    Flow::Past(_) => "it",
                    Flow::Entering(..) => "entering its target",
                    Flow::Leaving(..) => "leaving its target",
                };
                let expected = format!("adding {added} to the inputs loses nothing");
                return Err(Mismatch::at(node, expected, format!("{way} loses {lost}")));
            }
        }
        Ok(())
    });
}

/// The names of all in `these` that is not in `those`.
fn beyond(
    analysis: &AliasAnalysis<'_>,
    these: &Values,
    those: &Values,
) -> impl Iterator<Item = String> {
    let program = analysis.program();
    let objects = these.store.objects().filter(|&a| those.store.objects().all(|b| a != b));
    facts_beyond(program, analysis, &these.facts, &those.facts)
        .chain(demands_beyond(program, analysis, &these.demands, &those.demands))
        .chain(objects.map(|a| format!("the object {}", program.variables[a].name)))
}

pub(super) fn restrict_distributes(checker: &Checker<'_>, findings: &mut Findings) {
    distributes(checker, findings, Facts::restrict);
}

pub(super) fn distributes(
    checker: &Checker<'_>,
    findings: &mut Findings,
    restrict: impl Fn(&Facts, &Demands) -> Facts,
) {
    for_each_sample(checker, checker.variants(), findings, |sampler, node| {
        let [Values { facts: left, demands, .. }, Values { facts: right, .. }] =
            [(); 2].map(|()| sampler.values(node, node));
        let of_union = restrict(&union(&left, &right), &demands);
        let of_parts = union(&restrict(&left, &demands), &restrict(&right, &demands));
        if of_union == of_parts {
            return Ok(());
        }
        let [of_union, of_parts] = [of_union, of_parts].map(|facts| {
            let pairs = sampler.analysis.pairs(&facts);
            describe::set(pairs.map(|pair| describe::pair(checker.program, pair)))
        });
        let expected = format!("the restricted union is {of_union}");
        Err(Mismatch::at(node, expected, format!("the restricted parts make {of_parts}")))
    });
}
