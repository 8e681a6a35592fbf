//! Chooses the rule for each `getelementptr` of a function.

use super::Body;
use crate::ir::{GepStep, Operand, TypeIndex};
use crate::lower::containers::Guarantee;
use crate::lower::pools::Use;
use crate::lower::term::Term;
use crate::lower::{evaluate, steps};

impl Body<'_> {
    pub(super) fn gep(
        &mut self,
        at: usize,
        base: Operand,
        source: TypeIndex,
        path: &[GepStep],
    ) -> Term {
        let module = self.facts.module;
        if self.idle_steps.contains(&Operand::Local(at)) {
            return self.term(base);
        }
        if let Some(start) = self.locals.destroyed_array(at) {
            let (start, element) = (self.address(start), &module.types[source]);
            return steps::by_elements(&mut self.out.code, start, element.bytes)
                .aligned(element.alignment);
        }
        let start = match path.first() {
            Some(GepStep::Offset { .. }) | None => self.term(base),
            Some(_) => self.address(base),
        };
        let path = &evaluate::path(module, self.facts.locals, self.instance.function, path);
        match **path {
            [GepStep::Offset { element, index: Operand::Local(_) }]
                if self.guarantee == Some(Guarantee::WholeBuckets)
                    && module.types[element].is_pointer() =>
            {
                return start;
            }
            [GepStep::Offset { .. }, ..] => self.watch(start, Use::Step(module.distance(path[0]))),
            [GepStep::Subscript { index: Operand::Local(_), .. }]
                if self.locals.is_bounded_subscript(at, base, source)
                    && let Some(any) =
                        steps::each_element(&mut self.out.code, module, start, source) =>
            {
                return any;
            }
            [GepStep::Member { bytes: 1.. }, ..]
                if let Some(words) = self.candidates.may_be_class(module, source) =>
            {
                self.watch(start, Use::Member(words))
            }
            _ => {}
        }
        steps::gep(&mut self.out.code, module, start, source, path)
    }
}
