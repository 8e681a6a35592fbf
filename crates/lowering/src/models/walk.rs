//! The parts of effects and of expressions.

use super::{Effect, Expression, Model};

impl Model {
    /// Visits each effect, also those inside others.
    pub fn visit_effects(&self, visit: &mut dyn FnMut(&Effect)) {
        let mut waiting = Vec::from_iter(&self.effects);
        while let Some(effect) = waiting.pop() {
            visit(effect);
            waiting.extend(effect.blocks().into_iter().flatten());
        }
    }

    /// Whether any expression, or any part of one, passes a test.
    pub fn mentions(&self, test: impl Fn(&Expression) -> bool) -> bool {
        let mut found = false;
        self.visit_effects(&mut |effect| {
            found |= effect.operands().into_iter().any(|operand| operand.find(&test).is_some());
        });
        found
    }

    /// The names in its `symbol` expressions.
    pub fn symbols(&self) -> Vec<String> {
        let mut names = Vec::new();
        self.visit_effects(&mut |effect| {
            let mut waiting = effect.operands();
            while let Some(part) = waiting.pop() {
                match part {
                    Expression::Symbol(name) => names.push(name.clone()),
                    _ => waiting.extend(part.parts()),
                }
            }
        });
        names
    }

    /// Whether all that it returns is new memory that `let` has named, and from its start.
    pub fn returns_a_named_block(&self) -> bool {
        let (mut returned, mut others, mut returns_more) = (Vec::new(), Vec::new(), false);
        self.visit_effects(&mut |effect| match *effect {
            Effect::Return(Expression::Variable(name)) => returned.push(name),
            Effect::Return(_) => returns_more = true,
            Effect::Let(_, Expression::Fresh(_)) => {}
            Effect::Let(name, _) => others.push(name),
            _ => {}
        });
        !returns_more && !returned.is_empty() && !returned.iter().any(|name| others.contains(name))
    }
}

/// Defines each accessor twice, once for reading and once for changing.
macro_rules! accessors {
    ($operands:ident, $blocks:ident, $parts:ident $(, $mutable:tt)?) => {
        impl Effect {
            /// The expressions that it evaluates itself.
            pub fn $operands(&$($mutable)? self) -> Vec<&$($mutable)? Expression> {
                match self {
                    Self::Return(one)
                    | Self::Let(_, one)
                    | Self::Evaluate(one)
                    | Self::Release(one) => vec![one],
                    Self::Store { address: one, value: other }
                    | Self::Copy { to: one, from: other, .. } => vec![one, other],
                    Self::At(..)
                    | Self::If { .. }
                    | Self::Exit
                    | Self::Land
                    | Self::Jump
                    | Self::Synchronise
                    | Self::LoadCode | Self::GenerateCode => Vec::new(),
                }
            }

            /// The lists of effects inside it.
            pub fn $blocks(&$($mutable)? self) -> Vec<&$($mutable)? Vec<Effect>> {
                match self {
                    Self::At(_, effects) => vec![effects],
                    Self::If { then, otherwise, .. } => vec![then, otherwise],
                    _ => Vec::new(),
                }
            }
        }

        impl Expression {
            pub fn $parts(&$($mutable)? self) -> Vec<&$($mutable)? Self> {
                match self {
                    Self::Either(all) | Self::Unknown(all) => Vec::from_iter(all),
                    Self::Member(one, _)
                    | Self::Inside(one)
                    | Self::ShortText(one)
                    | Self::ThisHandler(one)
                    | Self::Element(one, _)
                    | Self::Cast(one, _)
                    | Self::DynamicCast(one, _)
                    | Self::Load(one) => vec![one],
                    Self::Call { function, arguments } => {
                        [&$($mutable)? **function].into_iter().chain(arguments).collect()
                    }
                    Self::Methods { object, argument, .. } => vec![object, argument],
                    Self::Argument(_)
                    | Self::Rest
                    | Self::Formatted(_)
                    | Self::HandlersOf(_)
                    | Self::Variable(_)
                    | Self::Memory(_)
                    | Self::Kept(_)
                    | Self::LibraryObject
                    | Self::Fresh(_)
                    | Self::Symbol(_)
                    | Self::Lookup(_) => Vec::new(),
                }
            }
        }
    };
}

accessors!(operands, blocks, parts);
accessors!(operands_mut, blocks_mut, parts_mut, mut);

impl Expression {
    /// Itself or a part of it that passes a test.
    pub fn find(&self, test: &dyn Fn(&Self) -> bool) -> Option<&Self> {
        Some(self)
            .filter(|whole| test(whole))
            .or_else(|| self.parts().into_iter().find_map(|part| part.find(test)))
    }

    /// Whether evaluating it may do more than give pointers.
    pub fn runs_code(&self) -> bool {
        use Expression::{Call, Lookup, Methods, Unknown};
        self.find(&|part| matches!(part, Call { .. } | Methods { .. } | Unknown(_) | Lookup(_)))
            .is_some()
    }
}
