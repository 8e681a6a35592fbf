//! Random programs that aim at procedures, as the detours aim at pointers.
//!
//! The functions form a chain, each called from several places. A few *channels* are written at
//! any depth and read at any other, and every write stores an object of a new site. So an answer
//! says exactly which writes reach the read, and one kill that is missed or made up changes it.
//! Writes are few, since a second write to a channel hides what happens to the first.

mod builder;
mod calls;
mod channels;

use alias_oracle_model::{FunctionId, Program, Statement};

use crate::Choices;
use builder::Builder;
use calls::Route;
use channels::Channel;

const MAIN: FunctionId = FunctionId(0);

/// A way to go on, with its weight.
type Weighted<G> = (usize, fn(&mut G));

/// What one program may use. Leaving things out lets the rest occur often enough to interact.
struct Mix {
    branches: bool,
    loops: bool,
    /// Calls that are resolved only once facts have come to them.
    indirect_calls: bool,
    recursion: bool,
    /// Functions that never return.
    dead_ends: bool,
    /// Arguments and results.
    registers: bool,
    /// Channels other than a global under its own name.
    aliases: bool,
}

struct Generator<'c, 'b> {
    choices: &'c mut Choices<'b>,
    mix: Mix,
    code: Builder,
    /// The functions of the chain are numbered from 0 to this.
    depth: usize,
    dead_end: Option<FunctionId>,
    channels: Vec<Channel>,
    routes: Vec<Route>,
}

pub(crate) fn generate(choices: &mut Choices) -> Program {
    let mut uses = |times| choices.chance(times, 6);
    let mix = Mix {
        branches: uses(3),
        loops: uses(1),
        indirect_calls: uses(3),
        recursion: uses(2),
        dead_ends: uses(2),
        registers: uses(3),
        aliases: uses(3),
    };
    let depth = *choices.weighted(&[(1, 1), (6, 2), (6, 3), (3, 4), (1, 6)]);
    let mut code = Builder::new();
    (0..=depth).for_each(|_| _ = code.declare_function());
    let dead_end = mix.dead_ends.then(|| code.declare_function());
    let (channels, routes) = (Vec::new(), Vec::new());
    let mut generator = Generator { choices, mix, code, depth, dead_end, channels, routes };
    generator.write_functions();
    generator.code.finish()
}

impl Generator<'_, '_> {
    fn write_functions(&mut self) {
        self.code.begin(MAIN);
        self.open_channels();
        self.open_routes();
        self.write_main();
        for function in (1..=self.depth as u32).map(FunctionId) {
            self.code.begin(function);
            self.write_callee();
            if self.choices.chance(1, 24) {
                self.code.parts.entries.push(function);
            }
        }
        if let Some(function) = self.dead_end {
            self.code.begin(function);
            self.write();
        }
    }

    /// Calls, with writes before and reads after, so that each call stands between the two.
    fn write_main(&mut self) {
        for _ in 0..*self.choices.weighted(&[(1, 1), (6, 2), (3, 3)]) {
            self.some(0..=2, Self::write);
            self.some(0..=1, Self::step);
            self.call_next();
            self.some(0..=1, Self::read);
        }
        self.read_all();
        self.code.leave();
    }

    fn write_callee(&mut self) {
        self.some(0..=1, Self::step);
        let is_last = self.code.function.0 as usize == self.depth;
        for _ in 0..*self.choices.weighted(&[(5, 1), (2, 2)]) {
            if is_last {
                self.write();
            } else {
                self.call_next();
            }
            self.some(0..=1, Self::step);
        }
        self.code.leave();
    }

    fn some(&mut self, times: std::ops::RangeInclusive<usize>, write: fn(&mut Self)) {
        (0..self.choices.between(times)).for_each(|_| write(self));
    }

    fn step(&mut self) {
        let Mix { branches, loops, recursion, dead_ends, registers, aliases, .. } = self.mix;
        let weight = |is_used, weight| usize::from(is_used) * weight;
        let kinds: [Weighted<Self>; 11] = [
            (5, Self::write),
            (2, Self::read),
            (1, Self::copy),
            (2, Self::call_deeper),
            (weight(registers, 2), Self::set_register),
            (weight(aliases, 2), Self::lend_local),
            (weight(branches, 4), Self::branch),
            (weight(branches, 1), Self::return_early),
            (weight(loops, 3), Self::repeat),
            (weight(recursion, 3), Self::recurse),
            (weight(dead_ends, 3), Self::give_up),
        ];
        self.choices.weighted(&kinds)(self);
    }

    /// What a branch or a loop holds. It nests no further, so that the program stays small.
    fn plain_step(&mut self) {
        let kinds: [Weighted<Self>; 4] = [
            (3, Self::write),
            (3, Self::call_deeper),
            (1, Self::read),
            (usize::from(self.mix.registers), Self::set_register),
        ];
        self.choices.weighted(&kinds)(self);
    }

    /// Writes code that a run may pass by, as the first way on or as the second.
    fn optionally(&mut self, write: impl FnOnce(&mut Self)) {
        let fork = self.code.emit(Statement::Skip);
        let early = self.choices.chance(1, 2).then(|| self.code.emit(Statement::Skip));
        self.code.open = vec![fork];
        write(self);
        self.code.open.push(early.unwrap_or(fork));
    }

    fn branch(&mut self) {
        let fork = self.code.emit(Statement::Skip);
        self.some(1..=2, Self::plain_step);
        let first = std::mem::replace(&mut self.code.open, vec![fork]);
        self.some(0..=1, Self::plain_step);
        self.code.open.extend(first);
        self.code.open.dedup();
    }

    fn return_early(&mut self) {
        self.optionally(|generator| {
            generator.some(0..=1, Self::plain_step);
            generator.code.leave();
        });
    }

    fn repeat(&mut self) {
        let head = self.code.emit(Statement::Skip);
        self.some(1..=2, Self::plain_step);
        let end = self.code.emit(Statement::Skip);
        self.code.go_to(head);
        self.code.open = vec![end];
    }
}
