//! Evaluates an expression by the scopes and static types of Java.

use alias_oracle_bytecode::{Access, Move, Path, Symbols};
use alias_oracle_model::{NodeId, Place, Step, Value};

use super::branch::Fork;
use super::expression::{Expression, Operator, parse};
use super::{Evaluator, Reach};
use crate::Error;

pub(super) struct Java<'a, 'p> {
    pub fork: &'a mut Fork<'p>,
    pub symbols: &'a Symbols,
    /// The node before which the question is asked.
    pub node: NodeId,
}

impl Java<'_, '_> {
    fn path(
        &self,
        Expression { name, declared_on, operators }: &Expression,
    ) -> Result<Path, Error> {
        let accesses = operators.iter().map(|operator| match *operator {
            Operator::Field(name) => Ok(Access::Field(name)),
            Operator::Subscript(_) => Ok(Access::Element),
            Operator::Cast(ty, 0) => Ok(Access::Cast(ty)),
            _ => Err(Error::request("an expression of Java has only names, `.`, `[]` and casts")),
        });
        let accesses = accesses.collect::<Result<Vec<_>, _>>()?;
        self.symbols
            .path(self.fork.function, self.node, (name, *declared_on), &accesses)
            .map_err(Error::request)
    }
}

impl Evaluator for Java<'_, '_> {
    fn probe(&mut self, expression: &Expression) -> Result<NodeId, Error> {
        let Path { start, moves, .. } = self.path(expression)?;
        let mut pointer = self.fork.hold(&Vec::from_iter(start.map(Value::Read)));
        for step in moves {
            let value = match step {
                Move::Field(word) => Value::Read(Place::Indirect(pointer, word as i32)),
                Move::Element => Value::Read(Place::Indirect(
                    self.fork.hold(&[Value::Shift(pointer, Step::Index(1))]),
                    0,
                )),
                Move::Filter(filter) => {
                    Value::Filter(pointer, self.fork.parts.filters.push(filter))
                }
            };
            pointer = self.fork.hold(&[value]);
        }
        Ok(self.fork.probe(pointer, None))
    }

    fn pointers(&self, reach: Reach) -> Vec<String> {
        let node = (reach != Reach::Function).then_some(self.node);
        let locals = self.symbols.locals(self.fork.function, node).into_iter();
        let mut names = Vec::from_iter(locals.map(|(name, line)| match node {
            Some(_) => name,
            None => format!("{name}@{line}"),
        }));
        if reach != Reach::Everything {
            return names;
        }
        names.extend(self.symbols.static_fields());
        let with_continuations = |name: String| {
            let path = parse(&name).and_then(|expression| self.path(&expression));
            let more = path.map_or(Vec::new(), |path| self.symbols.continuations(&path));
            [String::new()].into_iter().chain(more).map(move |rest| format!("{name}{rest}"))
        };
        names.into_iter().flat_map(with_continuations).collect()
    }
}
