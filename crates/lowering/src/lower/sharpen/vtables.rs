//! Vtables as objects that name a class.

use std::collections::BTreeMap;

use alias_oracle_model::{ClassId, Layout, VariableId, VariableKind};

use super::hierarchy::AddressPoint;
use crate::ir::{Module, WORD};
use crate::lower::builder::{Builder, ONE_CELL};
use crate::lower::term::Term;
use crate::names::vtable_class;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::lower) enum Stage {
    /// It is there only while a constructor or destructor runs.
    Transient,
    Complete,
}

#[derive(Default)]
pub(in crate::lower) struct Vtables {
    variables: BTreeMap<(AddressPoint, Stage), VariableId>,
    /// The variables whose slots have not been filled, each with its global.
    uninitialised: Vec<(usize, VariableId)>,
}

impl Vtables {
    /// The start of a copy of the vtable's global, whose class stands for one address point.
    pub fn get(
        &mut self,
        code: &mut Builder,
        module: &Module,
        point: AddressPoint,
        stage: Stage,
    ) -> Term {
        let variable = self.variables.entry((point, stage)).or_insert_with(|| {
            let global = &module.globals[point.0];
            let (name, is_outside) = (vtable_class(&global.symbol), global.initialiser.is_none());
            // With virtual bases and no virtual function, the address point is the end.
            let words = module.types[global.ty].bytes.div_ceil(WORD) as u32 + 1;
            let layout = if is_outside { ONE_CELL } else { Layout::flat(words) };
            let class = code.class(&name, layout, is_outside);
            let adjective = if stage == Stage::Transient { "transient " } else { "" };
            let name = format!("{adjective}vtable of {name}");
            let variable = code.variable(&name, VariableKind::Object(class), false);
            self.uninitialised.push((point.0, variable));
            variable
        });
        Term::Object(*variable, 0)
    }

    pub fn next_to_initialise(&mut self) -> Option<(usize, VariableId)> {
        self.uninitialised.pop()
    }

    pub fn iter(&self) -> impl Iterator<Item = (AddressPoint, Stage, VariableId)> {
        self.variables.iter().map(|(&(point, stage), &variable)| (point, stage, variable))
    }
}

/// The class that a vtable's variable names.
pub(in crate::lower) fn class_named_by(code: &Builder, vtable: VariableId) -> ClassId {
    code.class_of(vtable).expect("a vtable is an object")
}
