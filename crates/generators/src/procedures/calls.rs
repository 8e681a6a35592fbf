//! Calls down the chain, back up it, and to a function that never returns.

use alias_oracle_model::{
    Call, Callee, ClassId, Dispatch, FunctionId, Place, Statement, Value, VariableId,
};

use super::Generator;
use super::builder::CLASSES;

/// A way to a function through memory, which a solver finds only after it has passed the call.
#[derive(Clone, Copy)]
pub(super) struct Route {
    target: FunctionId,
    callee: Callee,
}

impl Generator<'_, '_> {
    /// Sets up, at the start of `main`, a global that leads to each of some functions.
    pub(super) fn open_routes(&mut self) {
        for target in (1..=self.depth as u32).map(FunctionId) {
            if self.mix.indirect_calls && self.choices.chance(1, 3) {
                let pointer = self.code.global("to");
                let callee = self.aim(pointer, target);
                self.routes.push(Route { target, callee });
            }
        }
    }

    /// Makes a call through `pointer` lead to `target`, and perhaps to a deeper function too.
    fn aim(&mut self, pointer: VariableId, target: FunctionId) -> Callee {
        let other = self.function_from(target.0 as usize);
        let (callee, values) = if self.choices.chance(1, 2) {
            let first = self.choices.below(CLASSES - 1) as u32;
            let table = vec![(ClassId(first), target), (ClassId(first + 1), other)];
            let objects = [0, 1].map(|entry| self.code.allocation(table[entry].0));
            let table = self.code.parts.dispatch_tables.push(table);
            (Callee::Virtual { receiver: pointer, table, dispatch: Dispatch::Class }, objects)
        } else {
            let mut list = vec![target, other];
            list.dedup();
            let candidates = self.code.parts.candidates.push(list);
            (Callee::Pointer { pointer, candidates }, [target, other].map(Value::Function))
        };
        self.code.set(pointer, values[0]);
        if self.choices.chance(1, 3) {
            self.optionally(|generator| generator.code.set(pointer, values[1]));
        }
        callee
    }

    /// A function of the chain from this depth on.
    fn function_from(&mut self, depth: usize) -> FunctionId {
        FunctionId(self.choices.between(depth..=self.depth) as u32)
    }

    pub(super) fn call_next(&mut self) {
        if self.choices.chance(1, 6) {
            return self.call_deeper();
        }
        self.call(FunctionId(self.code.function.0 + 1));
    }

    /// Calls any function further down, or at the bottom, writes.
    pub(super) fn call_deeper(&mut self) {
        let next = self.code.function.0 as usize + 1;
        if next > self.depth {
            return self.write();
        }
        let target = self.function_from(next);
        self.call(target);
    }

    /// Perhaps calls this function or one above it, with a local of its own live across the call.
    pub(super) fn recurse(&mut self) {
        let here = self.code.function.0 as usize;
        let target = FunctionId(self.choices.between(here.min(1)..=here) as u32);
        let local = self.choices.chance(1, 2).then(|| {
            let (local, pointer) = (self.code.local("x"), self.code.local("p"));
            self.code.set(pointer, Value::Address(local, 0));
            for _ in 0..self.choices.between(1..=2) {
                let object = self.allocation();
                self.code.set(local, object);
            }
            *self.choices.pick(&[Place::Variable(local), Place::Indirect(pointer, 0)])
        });
        self.optionally(|generator| generator.call(target));
        local.into_iter().for_each(|place| self.probe(place));
    }

    /// Perhaps changes something and then calls what never returns, so the change must not be seen.
    pub(super) fn give_up(&mut self) {
        let Some(dead_end) = self.dead_end else { return };
        let in_register = self.choices.chance(1, 2);
        self.optionally(|generator| {
            if in_register {
                generator.set_register();
            } else {
                generator.plain_step();
            }
            generator.call(dead_end);
        });
        if in_register {
            self.probe(Place::Variable(self.code.register()));
        }
    }

    fn call(&mut self, target: FunctionId) {
        let route = self.routes.iter().find(|route| route.target == target).copied();
        let may_aim = self.mix.indirect_calls && target.0 as usize <= self.depth;
        let callee = match route {
            Some(route) if self.choices.chance(2, 3) => route.callee,
            _ if may_aim && self.choices.chance(1, 5) => {
                let pointer = self.code.local("to");
                self.aim(pointer, target)
            }
            _ => Callee::Direct(target),
        };
        let mut call = Call { callee, arguments: Vec::new(), result: None };
        if self.mix.registers {
            if !matches!(callee, Callee::Virtual { .. }) {
                call.arguments.push(None);
            }
            call.arguments.push(Some(self.argument()));
            call.result = self.choices.chance(1, 2).then(|| self.code.register());
        }
        self.code.emit(Statement::Call(Box::new(call)));
    }
}
