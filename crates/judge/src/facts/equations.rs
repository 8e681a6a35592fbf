//! Applies one equation at a time to given facts and demands, with the reference's flow functions.

use std::collections::{BTreeMap, BTreeSet};

use alias_oracle_model::{Call, FunctionId, Method, NodeId, Place, Program, Statement, Value};
use alias_oracle_reference::alias::{
    AliasAnalysis, Demand, Demands, Facts, Location, ObjectStore, Owner,
};
use alias_oracle_reference::framework::{Analysis, Inputs};

use super::Items;
use super::item::{Item, Point, Side};

/// An item that an equation reads.
pub(super) type Premise = (Point, Item);

/// One of the terms whose union is the set at a point.
#[derive(Clone, Copy)]
pub(super) enum Term {
    /// The facts after a predecessor.
    FromPredecessor(NodeId),
    /// The demands before a successor.
    FromSuccessor(NodeId),
    /// The node's flow function for `Aout`.
    Forward(NodeId),
    /// The node's flow function for `Din`.
    Backward(NodeId),
    /// The facts that a call passes to the entry of a target.
    Enter(NodeId, FunctionId),
    /// The facts that a target returns to a call.
    Leave(NodeId, FunctionId),
    /// The demands that the entry of a target passes to a call.
    EnterBackward(NodeId, FunctionId),
    /// The demands that a call passes to the exit of a target.
    LeaveBackward(NodeId, FunctionId),
}

/// The equations of one program, on the call graph that some facts give.
pub(super) struct Equations<'a, 'p> {
    analysis: &'a AliasAnalysis<'p>,
    program: &'a Program,
    /// The terms of each point that is reached, and the position of the point in a search from the
    /// entries that goes forward.
    terms: BTreeMap<Point, Vec<Term>>,
    pub order: Vec<Point>,
}

impl<'a, 'p> Equations<'a, 'p> {
    pub fn new(analysis: &'a AliasAnalysis<'p>, program: &'a Program, known: &Items) -> Self {
        let mut equations = Self { analysis, program, terms: BTreeMap::new(), order: Vec::new() };
        let entries = program.entries.iter().map(|&entry| program.functions[entry].entry);
        let mut pending = Vec::from_iter(entries.map(Point::before));
        let (mut calls, mut reached) = (Vec::new(), BTreeSet::new());
        while let Some(point @ Point { node, side }) = pending.pop() {
            if !reached.insert(point) {
                continue;
            }
            equations.order.push(point);
            let exit = |target: FunctionId| Point::after(program.functions[target].exit);
            let successors = program.nodes[node].successors.iter().rev();
            match (side, &program.nodes[node].statement) {
                (Side::Before, Statement::Call(_)) => {
                    let ain = equations.facts(&at(known, point));
                    for target in analysis.answer_from(&ain, node).targets {
                        calls.push((node, target));
                        pending
                            .extend(reached.contains(&exit(target)).then_some(Point::after(node)));
                        pending.push(Point::before(program.functions[target].entry));
                    }
                }
                (Side::Before, _) => pending.push(Point::after(node)),
                (Side::After, _) => {
                    pending.extend(successors.copied().map(Point::before));
                    let returns = calls.iter().filter(|&&(_, target)| exit(target) == point);
                    pending.extend(returns.map(|&(call, _)| Point::after(call)));
                }
            }
        }
        let mut add = |point, term| equations.terms.entry(point).or_default().push(term);
        for &point @ Point { node, side } in &reached {
            if side == Side::Before {
                add(point, Term::Backward(node));
                continue;
            }
            add(point, Term::Forward(node));
            for &successor in &program.nodes[node].successors {
                add(point, Term::FromSuccessor(successor));
                add(Point::before(successor), Term::FromPredecessor(node));
            }
        }
        for (call, target) in calls {
            let function = &program.functions[target];
            add(Point::before(function.entry), Term::Enter(call, target));
            add(Point::before(call), Term::EnterBackward(call, target));
            if reached.contains(&Point::after(function.exit)) {
                add(Point::after(call), Term::Leave(call, target));
                add(Point::after(function.exit), Term::LeaveBackward(call, target));
            }
        }
        equations
    }

    /// None if the point is not reached.
    pub fn terms(&self, point: Point) -> &[Term] {
        self.terms.get(&point).map_or(&[], Vec::as_slice)
    }

    /// All that the equations give at a point in one step.
    pub fn step(&self, known: &Items, point: Point) -> BTreeSet<Item> {
        self.terms(point).iter().flat_map(|&it| self.apply(it, &self.inputs(it, known))).collect()
    }

    /// All the items that a term may read.
    pub fn inputs(&self, term: Term, known: &Items) -> Vec<Premise> {
        let (before, after, functions) = (Point::before, Point::after, &self.program.functions);
        let (facts, demands) = match term {
            Term::FromPredecessor(node) => (Some(after(node)), None),
            Term::FromSuccessor(node) => (None, Some(before(node))),
            Term::Forward(node) | Term::Backward(node) => (Some(before(node)), Some(after(node))),
            Term::Enter(call, _) => (Some(before(call)), None),
            Term::Leave(_, target) => (Some(after(functions[target].exit)), None),
            Term::EnterBackward(_, target) => (None, Some(before(functions[target].entry))),
            Term::LeaveBackward(call, _) => (None, Some(after(call))),
        };
        let facts = facts.into_iter().flat_map(|it| at(known, it)).filter(|it| it.1.is_fact());
        let demands = demands.into_iter().flat_map(|it| at(known, it)).filter(|it| !it.1.is_fact());
        facts.chain(demands).collect()
    }

    /// What a term gives from some of its [`inputs`](Self::inputs).
    pub fn apply(&self, term: Term, premises: &[Premise]) -> Vec<Item> {
        let analysis = self.analysis;
        let (ain, dout, global) =
            (&self.facts(premises), &self.demands(premises), &ObjectStore::default());
        let facts = |facts| analysis.pairs(&facts).map(|(cell, to)| Item::Fact(cell, to)).collect();
        let demands = |demands| analysis.members(&demands).map(Item::Demand).collect();
        match term {
            Term::FromPredecessor(_) | Term::FromSuccessor(_) => {
                premises.iter().map(|&(_, item)| item).collect()
            }
            Term::Forward(node) => facts(analysis.forward(&Inputs { node, ain, dout, global })),
            // Only the printed equations read `Aout` here.
            Term::Backward(node) => {
                demands(analysis.backward(&Inputs { node, ain, dout, global }, &Facts::default()))
            }
            Term::Enter(call, target) => facts(analysis.enter(self.call(call), target, ain)),
            Term::Leave(call, target) => facts(analysis.leave(self.call(call), target, ain)),
            Term::EnterBackward(call, target) => {
                demands(analysis.enter_backward(self.call(call), target, dout))
            }
            Term::LeaveBackward(call, target) => {
                demands(analysis.leave_backward(self.call(call), target, dout))
            }
        }
    }

    fn facts(&self, premises: &[Premise]) -> Facts {
        self.analysis.facts(premises.iter().filter_map(|premise| match premise.1 {
            Item::Fact(cell, to) => Some((cell, to)),
            Item::Demand(_) => None,
        }))
    }

    fn demands(&self, premises: &[Premise]) -> Demands {
        self.analysis.demands(premises.iter().filter_map(|premise| match premise.1 {
            Item::Demand(demand) => Some(demand),
            Item::Fact(..) => None,
        }))
    }

    fn call(&self, node: NodeId) -> &Call {
        match &self.program.nodes[node].statement {
            Statement::Call(call) => call,
            _ => unreachable!("only a call has targets"),
        }
    }

    /// The equation, as `proofs-notes/equations.md` has it, by which a term gives `item` from
    /// `premises`, of which none can be left out.
    pub fn name(&self, term: Term, item: Item, premises: &[Premise]) -> String {
        let (Term::Forward(node) | Term::Backward(node)) = term else {
            return term.name().to_owned();
        };
        let is_passed_on = matches!(premises, [(_, only)] if *only == item);
        let name = match (&self.program.nodes[node].statement, item.is_fact()) {
            (&Statement::Assign(l, r), _) if !is_passed_on || self.kills(l, item) => {
                return self.name_in_assignment(r, item, premises);
            }
            (Statement::Call(_), true) => "Aout(c) ⊇ registers of Ain(c) but x",
            (Statement::Call(_), false) if is_passed_on => "Din(c) ⊇ registers of Dout(c) but x",
            (_, true) => "Aout ⊇ Ain, less what the node kills",
            (_, false) if is_passed_on => "Din ⊇ Dout, less what the node kills",
            (_, false) if premises.is_empty() => {
                "Din ⊇ read(x), at a probe of x or a call through x"
            }
            (_, false) => "Din ⊇ the header cells of a virtual call, and addr of their owners",
        };
        name.to_owned()
    }

    fn kills(&self, l: Place, item: Item) -> bool {
        let (Place::Variable(x), Item::Fact(cell, _) | Item::Demand(Demand::Cell(cell))) =
            (l, item)
        else {
            return false;
        };
        cell == Location::start(Owner::Variable(x)) && self.analysis.may_kill(x)
    }

    fn name_in_assignment(&self, r: Value, item: Item, premises: &[Premise]) -> String {
        let method = self.analysis.config().variant.method;
        let needs = |is_it: fn(Item) -> bool| premises.iter().any(|&(_, item)| is_it(item));
        let is_wanted = needs(|it| matches!(it, Item::Demand(Demand::Cell(_))));
        let guard = match r {
            _ if method == Method::Ex => "always, in Ex",
            _ if is_wanted => "if wanted: some cell of names(l) is in Dout",
            _ if premises.is_empty() => return "Din ⊇ base(l), always, in Cd".to_owned(),
            Value::Address(..) if needs(|it| !it.is_fact()) => "if followed: &v is in Dout",
            Value::Address(..) => "if followed: a cell of v has facts in Ain",
            _ => "if followed: value(r) is not empty",
        };
        let gives = match item {
            Item::Fact(..) => "Aout ⊇ names(l) × value(r)",
            Item::Demand(Demand::Cell(_)) if is_wanted => "Din ⊇ base(r) + names(r)",
            Item::Demand(Demand::Address(_)) if is_wanted => "Din ⊇ addr(r)",
            Item::Demand(Demand::Cell(_)) => "Din ⊇ base(l)",
            Item::Demand(Demand::Address(_)) => "Din ⊇ addr(l)",
        };
        format!("{gives}, {guard}")
    }
}

impl Term {
    /// For the terms that are one equation each.
    fn name(self) -> &'static str {
        match self {
            Self::FromPredecessor(_) => "Ain ⊇ Aout of each predecessor",
            Self::FromSuccessor(_) => "Dout ⊇ Din of each successor",
            Self::Forward(_) => "Aout",
            Self::Backward(_) => "Din",
            Self::Enter(..) => "Ain(entry t) ⊇ memory of Ain(c) + { p → value(a) }",
            Self::Leave(..) => "Aout(c) ⊇ memory of Aout(exit t) + { x → Aout(exit t)(r) }",
            Self::EnterBackward(..) => {
                "Din(c) ⊇ memory and addresses of Din(entry t) + { read(a) | p in Din(entry t) }"
            }
            Self::LeaveBackward(..) => {
                "Dout(exit t) ⊇ memory and addresses of Dout(c) + { r | x in Dout(c) }"
            }
        }
    }
}

fn at(known: &Items, point: Point) -> Vec<Premise> {
    known.get(&point).into_iter().flatten().map(|&item| (point, item)).collect()
}
