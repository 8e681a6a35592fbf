//! Statements and conditions become the edges of the graph.

use std::mem::take;

use super::body::{Body, Edges, Goto, Loop};
use super::expressions::Operand;
use super::globals::GlobalKind;
use super::survey::Effects;
use super::types::Ty;
use crate::syntax::{Condition, Expression, Statement, StatementKind, Variable};
use alias_oracle_model::diagnostic::{Diagnostic, Result};
use alias_oracle_model::limits::MAX_EXPANSION;
use alias_oracle_model::{self as model, ClassId, Place, Value, VariableId, VariableKind};

/// The edges that leave a condition.
struct Exits {
    holds: Edges,
    fails: Edges,
}

impl<'a> Body<'_, 'a> {
    fn block(&mut self, block: &'a [Statement]) -> Result {
        let mark = self.scopes.open();
        for statement in block {
            self.statement(statement)?;
        }
        self.scopes.close(mark);
        Ok(())
    }

    pub(super) fn statement(&mut self, statement: &'a Statement) -> Result {
        self.at = statement.at;
        match &statement.kind {
            StatementKind::Declare(local) => self.local(local),
            StatementKind::Evaluate(expression) => self.evaluate(expression),
            StatementKind::Block(block) => self.block(block),
            StatementKind::If { condition, then, otherwise } => {
                self.branch(condition, then, otherwise)
            }
            StatementKind::While { condition, step, body } => {
                self.while_loop(condition, step, body)
            }
            StatementKind::DoWhile { body, condition } => self.do_loop(body, condition),
            StatementKind::Break => self.jump("break", |innermost| &mut innermost.breaks),
            StatementKind::Continue => self.jump("continue", |innermost| &mut innermost.continues),
            StatementKind::Return(value) => {
                self.return_value(value.as_ref()).map(|()| self.leave())
            }
            StatementKind::Goto(label) => {
                let (edges, from) = (take(&mut self.frontier), self.scopes.point());
                self.gotos.push(Goto { label, edges, from, at: self.at });
                Ok(())
            }
            StatementKind::Label(label) => {
                let target = (self.emit(model::Statement::Skip), self.scopes.point());
                let earlier = self.labels.insert(label, target);
                earlier.map_or(Ok(()), |_| Err(Diagnostic::declared_twice(self.at, label)))
            }
        }
    }

    fn evaluate(&mut self, expression: &'a Expression) -> Result {
        self.in_each_order(|body| body.discard(expression)).map(drop)
    }

    fn local(&mut self, local: &'a Variable) -> Result {
        let (variable, ty) = self.declare(local)?;
        if let VariableKind::Object(class) = self.variable(variable).kind {
            self.scopes.add_barrier(variable);
            // Only a loop, or a label above, can bring a run here twice.
            if !self.loops.is_empty() || !self.labels.is_empty() {
                return self.clear(variable, class);
            }
        } else if let Some(value) = &local.initialiser {
            self.scopes.add_barrier(variable);
            return self.initialise(variable, ty, value);
        }
        Ok(())
    }

    /// Makes each field null, as in a new object.
    fn clear(&mut self, object: VariableId, class: ClassId) -> Result {
        let classes = &self.program.classes;
        let fields = classes.ancestors(class).flat_map(|class| &classes.facts[class].fields);
        for offset in fields.copied().collect::<Vec<_>>() {
            self.emit(model::Statement::Assign(Place::Member(object, offset), Value::Null));
        }
        if self.program.parts.nodes.len() > MAX_EXPANSION {
            return Err(Diagnostic::over_limit(self.at, "the number of statements", MAX_EXPANSION));
        }
        Ok(())
    }

    pub(super) fn initialise_global(
        &mut self,
        global: &'a Variable,
        value: &'a Expression,
    ) -> Result {
        self.at = global.at;
        let global = self.program.globals[&*global.name];
        let GlobalKind::Variable(variable) = global.kind else {
            unreachable!("a variable's name is its own")
        };
        self.initialise(variable, global.ty, value)
    }

    fn initialise(&mut self, variable: VariableId, ty: Ty, value: &'a Expression) -> Result {
        let lower = |body: &mut Self| {
            let value = body.converted(value, ty)?;
            body.store(Place::Variable(variable), value);
            Ok(())
        };
        self.in_each_order(lower).map(drop)
    }

    fn return_value(&mut self, value: Option<&'a Expression>) -> Result {
        match (self.result, value) {
            (None, None) => Ok(()),
            (Some((result, ty)), Some(value)) => self.initialise(result, ty, value),
            (Some(_), None) => {
                Err(Diagnostic::ill_typed(self.at, "this function must return a value"))
            }
            (None, Some(value)) => match self.in_each_order(|body| body.operand(value))?[0] {
                Operand::Void => Ok(()),
                _ => Err(Diagnostic::ill_typed(value.at, "this function returns no value")),
            },
        }
    }

    fn jump(&mut self, keyword: &str, edges: fn(&mut Loop) -> &mut Edges) -> Result {
        let Some(innermost) = self.loops.last_mut() else {
            return Err(Diagnostic::ill_typed(
                self.at,
                format!("`{keyword}` is not inside a loop"),
            ));
        };
        edges(innermost).append(&mut self.frontier);
        Ok(())
    }

    fn branch(
        &mut self,
        condition: &'a Condition,
        then: &'a [Statement],
        otherwise: &'a [Statement],
    ) -> Result {
        let Exits { holds, fails } = self.condition(condition)?;
        self.frontier = holds;
        self.block(then)?;
        let after_then = std::mem::replace(&mut self.frontier, fails);
        self.block(otherwise)?;
        self.frontier.extend(after_then);
        Ok(())
    }

    fn while_loop(
        &mut self,
        condition: &'a Condition,
        step: &'a [Expression],
        body: &'a [Statement],
    ) -> Result {
        let head = self.program.parts.nodes.next_id();
        // The first node of any other condition may be missing, or not the first to run.
        if !matches!(condition, Condition::Nondet | Condition::NonNull(_) | Condition::Equal(..)) {
            self.emit(model::Statement::Skip);
        }
        let Exits { holds, fails } = self.condition(condition)?;
        self.frontier = holds;
        let breaks = self.round(body)?;
        step.iter().try_for_each(|expression| self.evaluate(expression))?;
        let back = std::mem::replace(&mut self.frontier, fails);
        self.connect(back, head);
        self.frontier.extend(breaks);
        Ok(())
    }

    fn do_loop(&mut self, body: &'a [Statement], condition: &'a Condition) -> Result {
        let head = self.emit(model::Statement::Skip);
        let breaks = self.round(body)?;
        let Exits { holds, fails } = self.condition(condition)?;
        self.connect(holds, head);
        self.frontier = fails;
        self.frontier.extend(breaks);
        Ok(())
    }

    /// Lowers the body of a loop, and gives the edges of its `break`s.
    fn round(&mut self, body: &'a [Statement]) -> Result<Edges> {
        let at = self.at;
        self.loops.push(Loop::default());
        self.block(body)?;
        let Loop { breaks, continues } = self.loops.pop().unwrap_or_default();
        self.frontier.extend(continues);
        self.at = at;
        Ok(breaks)
    }

    /// It leaves the frontier empty.
    fn condition(&mut self, condition: &'a Condition) -> Result<Exits> {
        match condition {
            Condition::Nondet => Ok(self.two_way(model::Statement::Skip)),
            Condition::Constant(truth) => {
                let exits = Exits { holds: take(&mut self.frontier), fails: Edges::new() };
                Ok(if *truth { exits } else { exits.negated() })
            }
            Condition::NonNull(pointer) => self.test(|body| {
                let (value, _) = body.value(pointer)?;
                let pointer = body.hold(value);
                Ok(body.two_way(model::Statement::Test(pointer, None)).negated())
            }),
            Condition::Equal(left, right) => self.test(|body| body.comparison(left, right)),
            Condition::Not(operand) => self.condition(operand).map(Exits::negated),
            Condition::And(left, right) => self.both(left, right, |exits| exits),
            Condition::Or(left, right) => self.both(left, right, Exits::negated),
        }
    }

    /// The exits of a test, whatever the order of its operands.
    fn test(&mut self, lower: impl FnMut(&mut Self) -> Result<Exits>) -> Result<Exits> {
        let mut all = Exits { holds: Edges::new(), fails: Edges::new() };
        for Exits { holds, fails } in self.in_each_order(lower)? {
            all.holds.extend(holds);
            all.fails.extend(fails);
        }
        Ok(all)
    }

    /// `left && right`, or `left || right` if `view` negates.
    fn both(
        &mut self,
        left: &'a Condition,
        right: &'a Condition,
        view: fn(Exits) -> Exits,
    ) -> Result<Exits> {
        let left = view(self.condition(left)?);
        self.frontier = left.holds;
        let mut exits = view(self.condition(right)?);
        exits.fails.extend(left.fails);
        Ok(view(exits))
    }

    fn comparison(&mut self, left: &'a Expression, right: &'a Expression) -> Result<Exits> {
        let (first, first_type) = self.value(left)?;
        let first = (first != Value::Null).then(|| self.hold_through(first, Effects::of(right)));
        let (second, second_type) = self.value(right)?;
        let converts = |from, to| self.program.converts(self.file, from, to, left.at);
        if !converts(first_type, second_type) && !converts(second_type, first_type) {
            let [first, second] = [first_type, second_type].map(|ty| self.program.spell(ty));
            return Err(Diagnostic::ill_typed(
                left.at,
                format!("cannot compare {first} with {second}"),
            ));
        }
        self.program.note_conversion(self.file, first_type, second_type, left.at);
        self.program.note_conversion(self.file, second_type, first_type, right.at);
        let test = match first {
            Some(first) => {
                model::Statement::Test(first, (second != Value::Null).then(|| self.hold(second)))
            }
            None => model::Statement::Test(self.hold(second), None),
        };
        Ok(self.two_way(test))
    }

    fn two_way(&mut self, statement: model::Statement) -> Exits {
        let node = self.emit_branch(statement, 2);
        Exits { holds: vec![(node, 0)], fails: vec![(node, 1)] }
    }
}

impl Exits {
    fn negated(self) -> Self {
        Self { holds: self.fails, fails: self.holds }
    }
}
