//! The sharpening `fields`: the word that a `getelementptr` leads to.
//!
//! `p = &s->next` moves `p` by a number of words. A step that is not known leads anywhere in the object.

use super::containers::Guarantee;
use super::pools::Use;
use super::steps;
use crate::ir::{GepStep, Operand, TypeIndex};
use crate::lower::body::Body;
use crate::lower::term::Term;

impl Body<'_> {
    pub fn step(&mut self, at: usize, base: Operand, source: TypeIndex, path: &[GepStep]) -> Term {
        let (module, start) = (self.facts.module, self.term(base));
        if let Some(elements) = self.bounded_elements(at, base, source, path) {
            return elements;
        }
        match *path {
            [GepStep::Offset { element, index: Operand::Local(_) }]
                if self.guarantee == Some(Guarantee::WholeBuckets)
                    && module.types[element].is_pointer() =>
            {
                return start;
            }
            [GepStep::Member { bytes: 0 }] | [] => {}
            [GepStep::Member { bytes }] if self.candidates.may_be_class(module, source) => {
                self.watch(start, Use::Member(bytes))
            }
            [
                GepStep::Offset { element, index: Operand::Local(_) }
                | GepStep::Subscript { element, index: Operand::Local(_) },
            ] => self.watch(start, Use::Elements(module.types[element].bytes)),
            _ => self.watch(start, Use::Step(module.total_distance(path))),
        }
        steps::gep(&mut self.out.code, module, start, source, path)
    }
}
