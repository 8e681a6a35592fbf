//! One run of a program that is still being written. It only steers the generator, so a fault here
//! makes duller programs and no wrong verdict.

use alias_oracle_readers::syntax::{
    Condition, Expression, ExpressionKind, Function, Statement, StatementKind, Type, Unit, Variable,
};

use crate::Choices;

/// How many statements one statement of the program may lead to.
const FUEL: usize = 120;
const FIELDS: [&str; 3] = ["f", "g", "h"];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Word {
    Null,
    Pointer(usize),
    Function(usize),
    /// The first word of an object. Its fields follow.
    Class(usize),
    /// A word of a frame that is gone.
    Dead,
}

enum Flow<'s> {
    Next,
    Goto(&'s str),
    Return(Word),
}

/// Memory, and the variables in scope. Each method gives `None` if the run ends.
#[derive(Clone)]
pub(super) struct World {
    words: Vec<Word>,
    /// The globals and then each frame's variables, by the first byte of their one-letter names.
    scope: Vec<(u8, usize)>,
    this: Word,
    coin: Choices<'static>,
    fuel: usize,
}

impl World {
    pub fn new(seed: u64, unit: &Unit) -> Self {
        let coin = Choices::from_seed(seed);
        let mut world =
            Self { words: Vec::new(), scope: Vec::new(), this: Word::Null, coin, fuel: 0 };
        unit.globals.iter().for_each(|global| world.declare(unit, global));
        world
    }

    /// Gives `this` an object, as if a method had been called.
    pub fn enter_method(&mut self, class: usize) {
        self.this = Word::Pointer(self.allocate(class));
    }

    pub fn declare(&mut self, unit: &Unit, variable: &Variable) {
        self.scope.push((variable.name.as_bytes()[0], self.words.len()));
        match &variable.ty {
            Type::Class(name) => _ = self.allocate(class_index(unit, name)),
            _ => self.words.push(Word::Null),
        }
    }

    /// The world after some statements, unless the run ends in them.
    pub fn after(&self, unit: &Unit, statements: &[Statement]) -> Option<Self> {
        let mut world = Self { fuel: FUEL, ..self.clone() };
        world.run(unit, statements).map(|_| world)
    }

    /// Whether an expression has a value other than null here.
    pub fn has_value(&self, unit: &Unit, expression: &Expression) -> bool {
        let mut world = Self { fuel: FUEL, ..self.clone() };
        world.evaluate(unit, expression).is_some_and(|value| value != Word::Null)
    }

    fn allocate(&mut self, class: usize) -> usize {
        self.words.push(Word::Class(class));
        self.words.extend(FIELDS.map(|_| Word::Null));
        self.words.len() - FIELDS.len() - 1
    }

    fn run<'s>(&mut self, unit: &Unit, block: &'s [Statement]) -> Option<Flow<'s>> {
        let mut next = 0;
        while let Some(statement) = block.get(next) {
            self.fuel = self.fuel.checked_sub(1)?;
            next = match self.execute(unit, statement)? {
                Flow::Next => next + 1,
                Flow::Goto(label) => {
                    let is_it =
                        |s: &Statement| matches!(&s.kind, StatementKind::Label(l) if l == label);
                    let Some(position) = block.iter().position(is_it) else {
                        return Some(Flow::Goto(label));
                    };
                    position
                }
                flow @ Flow::Return(_) => return Some(flow),
            };
        }
        Some(Flow::Next)
    }

    fn execute<'s>(&mut self, unit: &Unit, statement: &'s Statement) -> Option<Flow<'s>> {
        match &statement.kind {
            StatementKind::Declare(local) => self.declare(unit, local),
            StatementKind::Evaluate(expression) => _ = self.evaluate(unit, expression)?,
            StatementKind::If { condition, then, otherwise } => {
                let holds = self.test(unit, condition)?;
                return self.run(unit, if holds { then } else { otherwise });
            }
            StatementKind::While { condition, body, .. } => {
                while self.test(unit, condition)? {
                    self.fuel = self.fuel.checked_sub(1)?;
                    if let flow @ Flow::Return(_) = self.run(unit, body)? {
                        return Some(flow);
                    }
                }
            }
            StatementKind::Return(Some(value)) => {
                return self.evaluate(unit, value).map(Flow::Return);
            }
            StatementKind::Goto(label) => return Some(Flow::Goto(label)),
            _ => {}
        }
        Some(Flow::Next)
    }

    fn test(&mut self, unit: &Unit, condition: &Condition) -> Option<bool> {
        Some(match condition {
            Condition::NonNull(pointer) => self.evaluate(unit, pointer)? != Word::Null,
            Condition::Equal(left, right) => {
                self.evaluate(unit, left)? == self.evaluate(unit, right)?
            }
            Condition::Not(inner) => !self.test(unit, inner)?,
            _ => self.coin.chance(1, 2),
        })
    }

    fn evaluate(&mut self, unit: &Unit, expression: &Expression) -> Option<Word> {
        Some(match &expression.kind {
            ExpressionKind::Null => Word::Null,
            ExpressionKind::This => self.this,
            ExpressionKind::New(class) => Word::Pointer(self.allocate(class_index(unit, class))),
            ExpressionKind::Address(place) => Word::Pointer(self.address(unit, place)?),
            ExpressionKind::Name(name) if name.len() > 1 => {
                Word::Function(unit.functions.iter().position(|function| function.name == *name)?)
            }
            ExpressionKind::Assign(place, value) => {
                let (value, address) = (self.evaluate(unit, value)?, self.address(unit, place)?);
                self.words[address] = value;
                value
            }
            ExpressionKind::Call(callee, arguments) => self.call(unit, callee, arguments)?,
            _ => self.address(unit, expression).map(|address| self.words[address])?,
        })
    }

    fn address(&mut self, unit: &Unit, place: &Expression) -> Option<usize> {
        match &place.kind {
            ExpressionKind::Name(name) => {
                self.scope.iter().rfind(|entry| entry.0 == name.as_bytes()[0]).map(|entry| entry.1)
            }
            ExpressionKind::Dereference(pointer) => match self.evaluate(unit, pointer)? {
                Word::Pointer(address) if self.words[address] != Word::Dead => Some(address),
                _ => None,
            },
            ExpressionKind::Member { object, name, .. } => {
                Some(self.address(unit, object)? + 1 + FIELDS.iter().position(|f| f == name)?)
            }
            _ => None,
        }
    }

    fn call(&mut self, unit: &Unit, callee: &Expression, arguments: &[Expression]) -> Option<Word> {
        let (function, this) = if let ExpressionKind::Member { object, name, .. } = &callee.kind {
            let object = self.address(unit, object)?;
            let Word::Class(class) = self.words[object] else { return None };
            (find_method(unit, class, name)?, Word::Pointer(object))
        } else {
            let Word::Function(function) = self.evaluate(unit, callee)? else { return None };
            (&unit.functions[function], Word::Null)
        };
        let values: Vec<Word> =
            arguments.iter().map(|a| self.evaluate(unit, a)).collect::<Option<_>>()?;
        let (frame, outer_this) = (self.scope.len(), std::mem::replace(&mut self.this, this));
        for (parameter, value) in function.parameters.iter().zip(values) {
            self.declare(unit, parameter);
            *self.words.last_mut()? = value;
        }
        let flow = self.run(unit, &function.body)?;
        for (_, address) in self.scope.split_off(frame) {
            let is_object = matches!(self.words[address], Word::Class(_));
            self.words[address..=address + if is_object { FIELDS.len() } else { 0 }]
                .fill(Word::Dead);
        }
        self.this = outer_this;
        Some(if let Flow::Return(value) = flow { value } else { Word::Null })
    }
}

fn class_index(unit: &Unit, name: &str) -> usize {
    unit.classes.iter().position(|class| class.name == name).expect("it is one of the hierarchy")
}

fn find_method<'u>(unit: &'u Unit, class: usize, name: &str) -> Option<&'u Function> {
    let base = |&class: &usize| unit.classes[class].base.as_ref().map(|b| class_index(unit, b));
    let classes = std::iter::successors(Some(class), base);
    let methods = classes.flat_map(|class| &unit.classes[class].methods);
    methods.map(|method| &method.function).find(|function| function.name == name)
}
