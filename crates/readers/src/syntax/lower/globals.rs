//! Global variables and functions, across all files.

use super::types::Ty;
use super::{File, Lowering};
use crate::syntax::{External, MAIN, NONDET, Position, Type};
use alias_oracle_model::diagnostic::{Diagnostic, Result};
use alias_oracle_model::{self as model, FunctionId, VariableId};

#[derive(Clone, Copy)]
pub(super) struct Global {
    pub ty: Ty,
    pub kind: GlobalKind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum GlobalKind {
    Variable(VariableId),
    Function(FunctionId),
    /// It is declared, and no file defines it.
    Undefined,
}

impl<'a> Lowering<'a> {
    pub(super) fn declare_globals(&mut self, files: &[File<'a>]) -> Result {
        files.iter().try_for_each(|&file| file.blame(self.add_definitions(file)))?;
        files.iter().try_for_each(|&file| file.blame(self.add_externals(file)))
    }

    fn add_definitions(&mut self, file: File<'a>) -> Result {
        for global in &file.unit.globals {
            let (ty, kind) = self.resolve_variable(file, global)?;
            let (name, span) = (global.name.clone(), file.span(global.at));
            let id = self.add_variable(model::Variable { name, kind, function: None, span });
            self.add_global(
                &global.name,
                global.at,
                Global { ty, kind: GlobalKind::Variable(id) },
            )?;
        }
        for function in &file.unit.functions {
            if function.name == MAIN && function.ty() != Type::function(Vec::new(), Type::Void) {
                return Err(Diagnostic::outside(
                    function.at,
                    "a `main` that takes or gives pointers",
                ));
            }
            let ty = self.resolve_function(file, function)?;
            let kind = GlobalKind::Function(self.define(file, function, None));
            self.add_global(&function.name, function.at, Global { ty, kind })?;
        }
        Ok(())
    }

    fn add_externals(&mut self, file: File<'a>) -> Result {
        for external in &file.unit.externals {
            if let External::Value(value) = external {
                let ty = self.resolve(file, &value.ty, value.at)?;
                self.add_global(&value.name, value.at, Global { ty, kind: GlobalKind::Undefined })?;
            }
        }
        Ok(())
    }

    fn add_global(&mut self, name: &'a str, at: Position, global: Global) -> Result {
        self.reject_class_name(name, at)?;
        if name == NONDET {
            return Err(Diagnostic::outside(at, "a definition of `nondet`"));
        }
        let Some(earlier) = self.globals.get(name) else {
            self.globals.insert(name, global);
            return Ok(());
        };
        match (self.types.signature(earlier.ty), self.types.signature(global.ty)) {
            _ if earlier.ty == global.ty && global.kind == GlobalKind::Undefined => Ok(()),
            (Some((first, _)), Some((second, _))) if first != second => {
                Err(Diagnostic::outside(at, format!("overloading `{name}`")))
            }
            _ => Err(Diagnostic::declared_twice(at, name)),
        }
    }

    pub(super) fn add_variable(&mut self, variable: model::Variable) -> VariableId {
        self.variables.push(variable);
        VariableId(self.variables.len() as u32 - 1)
    }
}
