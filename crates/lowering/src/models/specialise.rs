//! Drops the effects that cannot matter to one module.
//!
//! `printf` may call the functions of `fopencookie`, and `<<` may call the program's facets, but few
//! programs have either. Only models can name a kept cell, so one that no model of the module fills
//! stays empty, and one that none reads need not be filled.

use rustc_hash::FxHashSet;

use super::{Effect, Expression, Model, Time};

/// What the models of a module's symbols do with kept cells, and which symbols they may name.
#[derive(Default)]
pub(super) struct Uses {
    filled: FxHashSet<String>,
    read: FxHashSet<String>,
    symbols: FxHashSet<String>,
}

/// What is done with a pointer.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    LoadedFrom,
    StoredTo,
    Other,
}

const NONE: Expression = Expression::Either(Vec::new());

impl Uses {
    /// Adds a model of a module that has the symbols which `has` accepts.
    pub fn add(&mut self, model: &Model, has: &dyn Fn(&str) -> bool) {
        model.visit_effects(&mut |effect| match effect {
            Effect::Store { address, value } => {
                self.note(address, Role::StoredTo, has);
                self.note(value, Role::Other, has);
            }
            _ => effect.operands().into_iter().for_each(|one| self.note(one, Role::Other, has)),
        });
    }

    fn note(&mut self, expression: &Expression, role: Role, has: &dyn Fn(&str) -> bool) {
        let inner = match expression {
            Expression::Kept(name) => {
                self.filled.extend((role != Role::LoadedFrom).then(|| name.clone()));
                return self.read.extend((role != Role::StoredTo).then(|| name.clone()));
            }
            Expression::Symbol(name) => {
                return self.symbols.extend(has(name).then(|| name.clone()));
            }
            Expression::Either(_) => role,
            Expression::Load(_) => Role::LoadedFrom,
            _ => Role::Other,
        };
        expression.parts().into_iter().for_each(|part| self.note(part, inner, has));
    }

    pub fn simplify(&self, effects: &mut Vec<Effect>) {
        effects.retain_mut(|effect| self.matters(effect));
    }

    fn matters(&self, effect: &mut Effect) -> bool {
        let starts_thread =
            matches!(effect, Effect::At(Time::Thread, effects) if effects.is_empty());
        let mut is_void = false;
        for operand in effect.operands_mut() {
            self.reduce(operand);
            is_void |= *operand == NONE;
        }
        let mut blocks = effect.blocks_mut();
        blocks.iter_mut().for_each(|block| self.simplify(block));
        is_void |=
            !starts_thread && !blocks.is_empty() && blocks.iter().all(|block| block.is_empty());
        // Giving back nothing may still call the program's `operator delete`.
        !is_void
            || matches!(effect, Effect::Release(_))
            || effect.operands().into_iter().any(Expression::runs_code)
    }

    fn reduce(&self, expression: &mut Expression) {
        expression.parts_mut().into_iter().for_each(|part| self.reduce(part));
        let is_none = match expression {
            Expression::Kept(name) => !self.filled.contains(name) || !self.read.contains(name),
            Expression::Symbol(name) => !self.symbols.contains(name),
            Expression::Either(choices) => return choices.retain(|choice| *choice != NONE),
            Expression::Member(base, _)
            | Expression::Inside(base)
            | Expression::ShortText(base)
            | Expression::Element(base, _)
            | Expression::Cast(base, _)
            | Expression::DynamicCast(base, _)
            | Expression::Load(base)
            | Expression::Call { function: base, .. }
            | Expression::Methods { object: base, .. } => **base == NONE,
            _ => false,
        };
        if is_none && !expression.parts().into_iter().any(Expression::runs_code) {
            *expression = NONE;
        }
    }
}
