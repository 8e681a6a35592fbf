//! A generated program together with the lowering under which it is checked.

use alias_oracle_analysis::{Sharpening, Sharpenings};
use alias_oracle_chains::{Choices, RecipeError};

use super::Recipe;
use crate::protocol::{Fault, Lead};

const COMMENT: &str = "// lowering: ";

#[derive(Clone)]
pub struct Case {
    pub recipe: Recipe,
    pub lowering: Sharpenings,
}

/// The default lowering gets the largest share, since users run it. In the other sets a sharpening
/// has its turn without those that might mask its faults, or make up for them.
pub fn random_lowering(choices: &mut Choices) -> Sharpenings {
    let (manner, times) = (choices.below(8), *choices.pick(&[2, 4, 8]));
    let some = Sharpening::ALL.iter().copied().filter(|_| choices.chance(1, times));
    match manner {
        0 => Sharpenings::NONE,
        1 | 2 => some.collect(),
        3 | 4 => some.fold(Sharpenings::ALL, Sharpenings::without),
        _ => Sharpenings::ALL,
    }
}

/// Those of a set that no other in it needs, and that can therefore be switched off alone.
pub fn separable(set: Sharpenings) -> impl Iterator<Item = Sharpening> {
    set.iter().filter(move |&one| set.without(one).iter().count() + 1 == set.iter().count())
}

impl Case {
    /// The lines from which [`Self::from_comments`] reads it back.
    pub fn comments(&self) -> String {
        format!("{COMMENT}{}\n{}", self.lowering, self.recipe.comment())
    }

    /// It is none if the text has no recipe. With no line for the lowering, that is the default.
    pub fn from_comments(text: &str) -> Result<Option<Self>, RecipeError> {
        let Some(recipe) = Recipe::from_comment(text)? else { return Ok(None) };
        let named = text.lines().find_map(|line| line.strip_prefix(COMMENT));
        let lowering = named.map_or(Ok(Sharpenings::ALL), str::parse);
        Ok(Some(Self { recipe, lowering: lowering.map_err(RecipeError::Damaged)? }))
    }

    /// Shrinks the program and the set of sharpenings while `holds`. Each try costs a run of clang,
    /// so the first is of the one part that showed the fault.
    pub fn shrink(&self, fault: &Fault, holds: &mut dyn FnMut(&Self) -> bool) -> Self {
        let mut best = self.clone();
        if let Some(Lead::Part(part)) = fault.lead
            && self.recipe.parts() > 1
            && let alone = (Self { recipe: self.recipe.only(part), ..*self })
            && holds(&alone)
        {
            best = alone;
        }
        best.drop_sharpenings(holds);
        let lowering = best.lowering;
        best.recipe = best.recipe.shrink(|it| holds(&Self { recipe: it.clone(), lowering }));
        // What has gone from the program may have masked the fault but for some sharpening.
        best.drop_sharpenings(holds);
        best
    }

    pub fn under(&self, lowering: Sharpenings) -> Self {
        Self { recipe: self.recipe.clone(), lowering }
    }

    fn drop_sharpenings(&mut self, holds: &mut dyn FnMut(&Self) -> bool) {
        if self.lowering != Sharpenings::NONE && holds(&self.under(Sharpenings::NONE)) {
            self.lowering = Sharpenings::NONE;
        }
        // Backwards, so that each is tried after those that need it.
        for &one in Sharpening::ALL.iter().rev() {
            let fewer = self.lowering.without(one);
            if separable(self.lowering).any(|it| it == one) && holds(&self.under(fewer)) {
                self.lowering = fewer;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compiled::Generator;
    use crate::protocol::Cause;

    fn case(lowering: Sharpenings) -> Case {
        let generator = Generator::adversary(alias_oracle_adversaries::Family::ByteC);
        Case { recipe: generator.generate(&mut Choices::from_seed(0)), lowering }
    }

    fn shrunk(mut is_at_fault: impl FnMut(Sharpenings) -> bool) -> Sharpenings {
        let (kind, detail) = Default::default();
        let fault = Fault { cause: Cause::Wrong, kind, detail, lead: None };
        case(Sharpenings::ALL).shrink(&fault, &mut |case| is_at_fault(case.lowering)).lowering
    }

    #[test]
    fn shrinking_leaves_the_sharpening_at_fault_and_what_it_needs() {
        for &guilty in Sharpening::ALL {
            let left = shrunk(|set| set.has(guilty));
            assert_eq!(left, Sharpenings::from_iter([guilty]));
            assert_eq!(Vec::from_iter(separable(left)), [guilty]);
        }
        assert_eq!(shrunk(|_| true), Sharpenings::NONE);
    }

    #[test]
    fn each_sharpening_is_checked_both_on_and_off_in_mixed_sets() {
        let sets = (0..200).map(|seed| random_lowering(&mut Choices::from_seed(seed)));
        let (pure, mixed): (Vec<_>, Vec<_>) =
            sets.partition(|set| [Sharpenings::ALL, Sharpenings::NONE].contains(set));
        assert!(pure.contains(&Sharpenings::ALL) && pure.contains(&Sharpenings::NONE));
        for &one in Sharpening::ALL {
            assert!(mixed.iter().any(|set| set.has(one)) && mixed.iter().any(|set| !set.has(one)));
        }
    }

    #[test]
    fn a_saved_case_keeps_its_lowering_and_an_older_one_gets_the_default() {
        let saved = case(Sharpenings::from_iter([Sharpening::Fields]));
        let read = |text: &str| Case::from_comments(text).map(|case| case.unwrap().lowering);
        assert_eq!(read(&saved.comments()).unwrap(), saved.lowering);
        assert_eq!(read(&saved.recipe.comment()).unwrap(), Sharpenings::ALL);
        assert!(read(&saved.comments().replace("plain,fields", "plain,feilds")).is_err());
    }
}
