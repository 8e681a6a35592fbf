//! The paper's third measure: the class types found for all that the program uses.

use std::collections::BTreeSet;

use alias_oracle_engine::LocationSet;
use alias_oracle_model::{ClassId, Place, Statement, VariableId};
use rustc_hash::FxHashMap;
use serde::Serialize;

use crate::Analysis;

/// The sum, over the pointer variables, of the classes of the objects that each is set to.
///
/// Temporaries count too. A variable is set by an assignment to it, as a parameter, or as the
/// result of a call.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ObjectTypes {
    /// By the facts that the method computed, as the paper counts. Fewer is said to be better.
    pub found: usize,
    /// With Ex's facts wherever the method reached a definition and had no demand for it. Only
    /// this number is sound, and only its distance from Ex's is a gain in precision.
    pub completed: usize,
}

/// What one analysis says of each definition of a variable. It outlives the solution.
pub(super) struct Definitions {
    /// In an order that depends only on the program.
    list: Vec<Definition>,
    classes: Vec<Vec<ClassId>>,
}

struct Definition {
    variable: VariableId,
    /// A position in [`Definitions::classes`].
    classes: usize,
    is_skipped: bool,
}

impl Definitions {
    /// Only the engine tells what each definition sets.
    pub fn new(analysis: &Analysis) -> Option<Self> {
        let (program, solution) = (analysis.program(), analysis.engine()?);
        let mut all = Self { list: Vec::new(), classes: Vec::new() };
        let mut positions: FxHashMap<LocationSet, usize> = FxHashMap::default();
        let mut add = |variable, value, is_skipped| {
            let classes = *positions.entry(value).or_insert_with(|| {
                let owners = solution.members(value).into_iter().map(|location| location.owner);
                let classes = BTreeSet::from_iter(owners.filter_map(|owner| owner.class(program)));
                all.classes.push(Vec::from_iter(classes));
                all.classes.len() - 1
            });
            let variable = analysis.origins().variable(variable);
            all.list.push(Definition { variable, classes, is_skipped });
        };
        for (id, node) in program.nodes.iter() {
            let set = match &node.statement {
                Statement::Assign(Place::Variable(set), _) => Some(*set),
                Statement::Call(call) => call.result,
                _ => None,
            };
            if let Some(set) = set {
                let is_skipped = solution.completes(id) && !solution.is_value_demanded(id);
                add(set, solution.value_at(id), is_skipped);
            }
        }
        for function in program.functions.values() {
            for &parameter in &function.parameters {
                let is_skipped = solution.is_reached(function.entry)
                    && !solution.is_parameter_demanded(parameter);
                add(parameter, solution.parameter_value(parameter), is_skipped);
            }
        }
        Some(all)
    }

    /// `exhaustive` is Ex's for the same program and abstraction.
    pub fn count(&self, exhaustive: &Self) -> ObjectTypes {
        let found = self.list.iter().map(|one| self.of(one));
        let completed = self.list.iter().zip(&exhaustive.list).map(|(ours, theirs)| {
            if ours.is_skipped { exhaustive.of(theirs) } else { self.of(ours) }
        });
        ObjectTypes { found: pairs(found.collect()), completed: pairs(completed.collect()) }
    }

    fn of(&self, definition: &Definition) -> (VariableId, &[ClassId]) {
        (definition.variable, &self.classes[definition.classes])
    }
}

/// The distinct pairs of a variable and a class.
fn pairs(mut definitions: Vec<(VariableId, &[ClassId])>) -> usize {
    definitions.sort_unstable_by_key(|&(variable, classes)| (variable, classes.as_ptr()));
    definitions.dedup();
    let classes = |of_variable: &[(VariableId, &[ClassId])]| match of_variable {
        [(_, only)] => only.len(),
        _ => BTreeSet::from_iter(of_variable.iter().flat_map(|one| one.1)).len(),
    };
    definitions.chunk_by(|a, b| a.0 == b.0).map(classes).sum()
}
