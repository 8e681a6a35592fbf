//! The other things that a small C++ program may mean.
//!
//! In `two(a(), b())`, g++ calls `b` first and clang `a`. The stored truth has one order, but a tool
//! may read either compiler's code, or cover both as `analyze` does. It is right if one of those fits.

use std::slice;

use alias_oracle_analysis::{Error, Options};
use alias_oracle_readers::syntax::OperandOrder;
use alias_oracle_readers::{read_as_compiled, read_in_order};

use crate::case::Form;
use crate::{Case, Dialect, Marked, small};

impl Case {
    /// The same program in the order of each compiler, and then with our answers for all orders.
    /// There are none if no order matters.
    pub(crate) fn in_other_orders(&self, yardstick: &Options) -> Result<Vec<Self>, Error> {
        let (Form::Small(tree, own), Dialect::Cpp) = (&self.form, self.dialect) else {
            return Ok(Vec::new());
        };
        let sources = slice::from_ref(&self.source);
        // It has a copy of each expression for each order that may change its effect.
        let all = read_as_compiled(sources, &[])?.program;
        if all.nodes.len() == own.nodes.len() {
            return Ok(Vec::new());
        }
        let mut cases = Vec::new();
        for order in [OperandOrder::ArgumentsFromLeft, OperandOrder::PlaceBeforeCall] {
            let (program, mut markers) = (read_in_order(sources, order, None)?, Vec::new());
            let marked = Marked::new(read_in_order(sources, order, Some(&mut markers))?, markers);
            let form = Form::Small(tree.clone(), program);
            cases.push(small::examine_marked(self.source.clone(), form, marked).0);
        }
        let marked = Marked::read_as_compiled(&self.source)?.into();
        cases.push(Self { form: Form::Small(tree.clone(), all), marked, ..self.clone() });
        cases.iter().map(|case| case.with_answers_of(yardstick)).collect()
    }
}
