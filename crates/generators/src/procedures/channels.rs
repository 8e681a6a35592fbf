//! The words that carry objects between functions, and the statements that use them.

use alias_oracle_model::{ClassId, Place, Statement, Value, VariableId};

use super::Generator;
use super::builder::CLASSES;

/// One word of memory.
#[derive(Clone, Copy)]
pub(super) struct Channel {
    /// The variable that it is, under whose name a write kills.
    variable: Option<VariableId>,
    /// A name for it that goes through a global pointer.
    alias: Option<Place>,
}

impl Generator<'_, '_> {
    pub(super) fn open_channels(&mut self) {
        for _ in 0..self.choices.between(1..=3) {
            let channel = match if self.mix.aliases { self.choices.below(5) } else { 0 } {
                0 | 1 => Channel { variable: Some(self.code.global("g")), alias: None },
                2 => {
                    let global = self.code.global("g");
                    self.point_to(global)
                }
                3 => {
                    let local = self.code.local("x");
                    self.point_to(local)
                }
                _ => {
                    let (pointer, object) = (self.code.global("p"), self.allocation());
                    self.code.set(pointer, object);
                    Channel { variable: None, alias: Some(Place::Indirect(pointer, 1)) }
                }
            };
            self.channels.push(channel);
        }
    }

    fn point_to(&mut self, variable: VariableId) -> Channel {
        let pointer = self.code.global("p");
        self.code.set(pointer, Value::Address(variable, 0));
        Channel { variable: Some(variable), alias: Some(Place::Indirect(pointer, 0)) }
    }

    pub(super) fn allocation(&mut self) -> Value {
        self.code.allocation(ClassId(self.choices.below(CLASSES) as u32))
    }

    /// A name that the present function has for a channel.
    fn name(&mut self, channel: Channel) -> Place {
        let is_visible = |&variable: &VariableId| {
            self.code.parts.variables[variable].function.is_none_or(|f| f == self.code.function)
        };
        let own = channel.variable.filter(is_visible).map(Place::Variable);
        *self.choices.pick(&Vec::from_iter(own.into_iter().chain(channel.alias)))
    }

    fn any_name(&mut self) -> Place {
        let channel = *self.choices.pick(&self.channels);
        self.name(channel)
    }

    pub(super) fn write(&mut self) {
        let value = match self.choices.below(8) {
            6 if self.mix.registers => Value::Read(Place::Variable(self.code.register())),
            7 => Value::Null,
            _ => self.allocation(),
        };
        let place = self.any_name();
        self.code.assign(place, value);
    }

    pub(super) fn copy(&mut self) {
        let [to, from] = [(); 2].map(|()| self.any_name());
        self.code.assign(to, Value::Read(from));
    }

    /// Puts the address of a local in a channel, and reads the local through that between two kills.
    /// Each call has a local of its own, which must start empty.
    pub(super) fn lend_local(&mut self) {
        let (local, place) = (self.code.local("x"), self.any_name());
        self.code.assign(place, Value::Address(local, 0));
        if self.choices.chance(1, 2) {
            self.probe(Place::Variable(local));
        }
        let [first, second] = [(); 2].map(|()| self.allocation());
        self.code.set(local, first);
        let pointer = self.variable_with(place);
        self.probe(Place::Indirect(pointer, 0));
        self.code.set(local, second);
    }

    pub(super) fn set_register(&mut self) {
        let is_read = self.choices.chance(1, 3);
        let value = if is_read { Value::Read(self.any_name()) } else { self.allocation() };
        self.code.set(self.code.register(), value);
    }

    pub(super) fn read(&mut self) {
        let is_register = self.mix.registers && self.choices.chance(1, 3);
        let place =
            if is_register { Place::Variable(self.code.register()) } else { self.any_name() };
        self.probe(place);
    }

    pub(super) fn read_all(&mut self) {
        for channel in self.channels.clone() {
            let place = self.name(channel);
            self.probe(place);
        }
        if self.mix.registers {
            self.probe(Place::Variable(self.code.register()));
        }
    }

    pub(super) fn probe(&mut self, place: Place) {
        let pointer = self.variable_with(place);
        self.code.emit(Statement::Probe(pointer));
    }

    /// What to pass to a call: the register, or a channel.
    pub(super) fn argument(&mut self) -> VariableId {
        if self.choices.chance(1, 2) {
            let place = self.any_name();
            return self.variable_with(place);
        }
        self.code.register()
    }

    fn variable_with(&mut self, place: Place) -> VariableId {
        if let Place::Variable(variable) = place {
            return variable;
        }
        let copy = self.code.local("t");
        self.code.set(copy, Value::Read(place));
        copy
    }
}
