//! Vtables as objects that name a class.

use std::collections::BTreeMap;

use alias_oracle_model::{ClassId, Layout, VariableId, VariableKind};

use super::builder::Builder;
use super::hierarchy::AddressPoint;
use super::layouts::untyped_array;
use super::term::Term;
use crate::ir::Module;
use crate::names::vtable_class;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Stage {
    /// It is there only while a constructor or destructor runs.
    Transient,
    Complete,
}

#[derive(Default)]
pub(super) struct Vtables(BTreeMap<(AddressPoint, Stage), VariableId>);

impl Vtables {
    pub fn get(
        &mut self,
        code: &mut Builder,
        module: &Module,
        point: AddressPoint,
        stage: Stage,
    ) -> Term {
        let variable = self.0.entry((point, stage)).or_insert_with(|| {
            let global = &module.globals[point.0];
            let (name, is_outside) = (vtable_class(&global.symbol), global.initialiser.is_none());
            // Ours have no cells, so that no flow can pass through one. Dispatch tables say what they hold.
            let layout = if is_outside { untyped_array(0) } else { Layout::flat(0) };
            let class = code.class(&name, layout, is_outside);
            let adjective = if stage == Stage::Transient { "transient " } else { "" };
            code.variable(
                &format!("{adjective}vtable of {name}"),
                VariableKind::Object(class),
                false,
            )
        });
        Term::Object(*variable, 0)
    }

    pub fn iter(&self) -> impl Iterator<Item = (AddressPoint, Stage, VariableId)> {
        self.0.iter().map(|(&(point, stage), &variable)| (point, stage, variable))
    }
}

/// The class that a vtable's variable names.
pub(super) fn class_named_by(code: &Builder, vtable: VariableId) -> ClassId {
    code.class_of(vtable).expect("a vtable is an object")
}
