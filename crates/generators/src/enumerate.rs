//! Every small program of one function, up to renaming.

use alias_oracle_model::{
    Class, ClassId, Function, FunctionId, Layout, Node, NodeId, Parts, Place, Program, Site,
    SiteId, Statement, Successors, Value, Variable, VariableId, VariableKind,
};

use crate::Specimen;

const MAX_CLASSES: u32 = 2;

/// Some assignments. Variables and classes are numbered as they are first mentioned.
#[derive(Clone, Default)]
struct Prefix {
    assignments: Vec<(Place, Value)>,
    variables: u32,
    /// The class of each allocation.
    sites: Vec<ClassId>,
}

/// Every program of this many assignments and one probe, each once up to renaming.
///
/// A left side is `x`, `*x` or `x->f`. A right side is `y`, `*y`, `y->f`, `&y` or `new`, of one of two
/// classes. No variable is read before an earlier assignment has mentioned it. Each list of
/// assignments comes with a probe of each variable, once in a straight line, and once in a loop
/// that runs any of them in each round.
pub fn enumerate(assignments: usize) -> impl Iterator<Item = Specimen> {
    let mut pending = vec![Prefix::default()];
    let complete = std::iter::from_fn(move || {
        loop {
            let prefix = pending.pop()?;
            if prefix.assignments.len() == assignments {
                return Some(prefix);
            }
            pending.extend(prefix.extensions().into_iter().rev());
        }
    });
    complete.flat_map(|prefix| {
        let shapes = (0..prefix.variables).flat_map(|probed| [(probed, false), (probed, true)]);
        shapes
            .map(move |(probed, loops)| Specimen::Model(prefix.program(VariableId(probed), loops)))
    })
}

impl Prefix {
    /// The places that mention only known variables.
    fn places(&self) -> impl Iterator<Item = Place> {
        let variables = (0..self.variables).map(VariableId);
        variables.flat_map(|x| [Place::Variable(x), Place::Indirect(x, 0), Place::Indirect(x, 1)])
    }

    fn extensions(&self) -> Vec<Self> {
        let fresh = Place::Variable(VariableId(self.variables));
        let classes = self.sites.iter().map(|class| class.0 + 1).max().unwrap_or(0);
        let mut extensions = Vec::new();
        for l in self.places().chain([fresh]) {
            let known = self.variables + u32::from(l == fresh);
            let mut add = |r, variables, class: Option<ClassId>| {
                let mut longer = Self { variables, ..self.clone() };
                longer.assignments.push((l, r));
                longer.sites.extend(class);
                extensions.push(longer);
            };
            self.places().for_each(|r| add(Value::Read(r), known, None));
            (0..=known).for_each(|y| add(Value::Address(VariableId(y), 0), known.max(y + 1), None));
            let site = SiteId(self.sites.len() as u32);
            for class in 0..MAX_CLASSES.min(classes + 1) {
                add(Value::New(site), known, Some(ClassId(class)));
            }
        }
        extensions
    }

    fn program(&self, probed: VariableId, loops: bool) -> Program {
        let (main, probe) = (FunctionId(0), self.assignments.len() as u32 + 2);
        let (head, exit) = (1, probe + 1);
        let assignments = self.assignments.iter().map(|&(l, r)| Statement::Assign(l, r));
        let statements = [Statement::Skip, Statement::Skip].into_iter().chain(assignments);
        let statements = statements.chain([Statement::Probe(probed), Statement::Skip]);
        let node = |(statement, index): (Statement, u32)| {
            let successors: Successors = match index {
                _ if index == exit => Successors::new(),
                _ if loops && index == head => (head + 1..=probe).map(NodeId).collect(),
                _ if loops && (head..probe).contains(&index) => {
                    [NodeId(head)].into_iter().collect()
                }
                _ => [NodeId(index + 1)].into_iter().collect(),
            };
            Node { statement, successors, function: main, span: None }
        };
        let class = |n| Class { name: format!("C{n}"), layout: Layout::flat(2), outside: false };
        let variable = |n| Variable {
            name: format!("x{n}"),
            kind: VariableKind::Pointer,
            function: Some(main),
            span: None,
        };
        let function = Function {
            name: "main".to_owned(),
            symbol: None,
            parameters: Vec::new(),
            result: None,
            entry: NodeId(0),
            exit: NodeId(exit),
            span: None,
            synthetic: false,
        };
        let parts = Parts {
            classes: (0..MAX_CLASSES).map(class).collect(),
            variables: (0..self.variables).map(variable).collect(),
            sites: self.sites.iter().map(|&class| Site { class, span: None }).collect(),
            functions: vec![function].into(),
            nodes: statements.zip(0..).map(node).collect(),
            entries: vec![main],
            ..Parts::default()
        };
        Program::new(parts).expect("each assignment names only what has been declared")
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use pretty_assertions::assert_eq;

    use super::*;

    /// One assignment is `x = &x`, `x = new` or `x = &y`. The last has two variables to probe.
    #[test]
    fn the_smallest_are_counted_by_hand_and_none_comes_twice() {
        assert_eq!([0, 1].map(|assignments| enumerate(assignments).count()), [0, 8]);
        let texts: Vec<String> = enumerate(2).map(|specimen| specimen.text().unwrap()).collect();
        assert_eq!(BTreeSet::from_iter(&texts).len(), texts.len());
    }
}
