//! Detour programs, which are aimed at an analysis that loses track of a pointer.
//!
//! One object goes through a random, nested chain of idioms. A field is written at one end
//! of the chain and read at the other, beside a decoy. Most have one virtual call, because many
//! calls demand everything and so mask faults.

use alias_oracle_readers::syntax::{
    Condition, Expression, Function, Language, MAIN, Statement, StatementKind, Type, Unit, Variable,
};

use super::{
    CLASSES, VFUN, assign, declare, either, give, hierarchy, maybe, method, new, pointer, tangle,
    this, variable,
};
use crate::Choices;

/// The deepest pointer is `X ***`.
const MAX_DEPTH: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Hideout {
    Copy,
    Field,
    Address,
    Branch,
    Loop,
    Function,
    Global,
    Method,
}

/// A function that is being written.
#[derive(Default)]
struct Body {
    locals: Vec<Variable>,
    statements: Vec<Statement>,
}

struct Writer<'c, 'b> {
    choices: &'c mut Choices<'b>,
    is_cpp: bool,
    /// The idioms that this program has, with their weights.
    hideouts: Vec<(usize, Hideout)>,
    /// How many more it may use.
    budget: usize,
    names: usize,
    unit: Unit,
    body: Body,
}

pub(crate) fn generate(choices: &mut Choices, language: Language) -> Unit {
    use Hideout::*;
    let is_cpp = language == Language::Cpp;
    let weights =
        [(6, Field), (6, Address), (2, Branch), (1, Loop), (3, Function), (2, Global), (1, Method)];
    let mut hideouts = vec![(1, Copy)];
    let available = weights.into_iter().filter(|&(_, hideout)| is_cpp || hideout != Address);
    hideouts.extend(available.filter(|_| choices.chance(2, 3)));
    let unit = Unit { classes: hierarchy(choices, is_cpp), ..Unit::default() };
    let budget = choices.between(1..=6);
    let body = Body::default();
    let mut writer = Writer { choices, is_cpp, hideouts, budget, names: 0, unit, body };
    let main = writer.function(MAIN.to_owned(), Vec::new(), Type::Void, Writer::main);
    writer.unit.functions.push(main);
    writer.unit
}

impl Writer<'_, '_> {
    fn main(&mut self) {
        let class = *self.choices.pick(&CLASSES);
        let near = self.object(class);
        self.set(&near.clone().arrow("f"), &new("Z"));
        if self.choices.chance(3, 4) {
            let decoy = self.object(class);
            self.set(&decoy.arrow("f"), &new("W"));
        }
        let mut far = self.hide(&near, 1);
        while self.budget > 0 && self.choices.chance(2, 3) {
            far = self.hide(&far, 1);
        }
        let receiver = match self.choices.below(5) {
            0 => far,
            1 => self.write_and_read(near, far),
            _ => self.write_and_read(far, near),
        };
        self.emit(receiver.arrow(VFUN).call(Vec::new()).into());
    }

    fn write_and_read(&mut self, writer: Expression, reader: Expression) -> Expression {
        let value = if self.choices.chance(1, 4) { self.copy(&new("Y"), 1) } else { new("Y") };
        self.set(&writer.arrow("f"), &value);
        self.copy(&reader.arrow("f"), 1)
    }

    /// Sends the value of a variable, a pointer of this depth, through one idiom, and gives
    /// the variable where it comes out.
    fn hide(&mut self, value: &Expression, depth: usize) -> Expression {
        self.budget = self.budget.saturating_sub(1);
        match *self.choices.weighted(&self.hideouts) {
            Hideout::Field if depth <= 2 => self.in_field(value, depth),
            Hideout::Address if depth < MAX_DEPTH => self.behind_address(value, depth),
            Hideout::Branch => self.in_branch(value, depth),
            Hideout::Loop => self.in_loop(value, depth),
            Hideout::Function => self.through_function(value, depth),
            Hideout::Global => self.through_global(value, depth),
            Hideout::Method if depth == 1 => self.through_methods(value),
            _ => self.copy(value, depth),
        }
    }

    fn maybe_hide(&mut self, value: &Expression, depth: usize) -> Expression {
        let hides = self.budget > 0 && self.choices.chance(3, 4);
        if hides { self.hide(value, depth) } else { value.clone() }
    }

    /// In a field of a container, which takes a detour of its own before or after it is filled.
    fn in_field(&mut self, value: &Expression, depth: usize) -> Expression {
        let field = if depth == 2 { "h" } else { *self.choices.pick(&["g", "g", "f"]) };
        let class = *self.choices.pick(&CLASSES);
        if self.is_cpp && self.choices.chance(1, 3) {
            let object = self.declare("o", Type::class(class));
            return self.hide_in(object.clone().dot(field), value, depth, |writer| {
                let container = writer.copy(&object.address(), 1);
                writer.reach_field(&container, field, depth)
            });
        }
        let container = self.copy(&new(class), 1);
        let place = container.clone().arrow(field);
        self.hide_in(place, value, depth, |writer| writer.reach_field(&container, field, depth))
    }

    fn reach_field(&mut self, container: &Expression, field: &str, depth: usize) -> Expression {
        let place = self.maybe_hide(container, 1).arrow(field);
        if self.is_cpp && self.choices.chance(1, 5) { self.reach(place, depth) } else { place }
    }

    /// In a variable whose address is taken, before or after it is filled.
    fn behind_address(&mut self, value: &Expression, depth: usize) -> Expression {
        let holder = self.fresh(depth);
        self.hide_in(holder.clone(), value, depth, |writer| writer.reach(holder, depth))
    }

    /// Another way to name a place: through a pointer that takes a detour, and may go elsewhere.
    fn reach(&mut self, place: Expression, depth: usize) -> Expression {
        let address = self.copy(&place.address(), depth + 1);
        if self.choices.chance(1, 4) {
            let elsewhere = self.fresh(depth).address();
            self.emit(maybe(assign(&address, &elsewhere)));
        }
        self.maybe_hide(&address, depth + 1).dereference()
    }

    /// Writes a place by one name and reads it by another, which is made before or after the write.
    fn hide_in(
        &mut self,
        place: Expression,
        value: &Expression,
        depth: usize,
        other_name: impl FnOnce(&mut Self) -> Expression,
    ) -> Expression {
        let read = if self.choices.chance(1, 2) {
            let other = other_name(self);
            let (written, read) =
                if self.choices.chance(2, 3) { (other, place) } else { (place, other) };
            self.set(&written, value);
            read
        } else {
            self.set(&place, value);
            other_name(self)
        };
        self.copy(&read, depth)
    }

    fn in_branch(&mut self, value: &Expression, depth: usize) -> Expression {
        let result = self.fresh(depth);
        let mut arms = [true, self.choices.chance(1, 2)].map(|is_real| {
            self.block(|writer| {
                let value =
                    if is_real || depth > 1 { writer.maybe_hide(value, depth) } else { new("X") };
                writer.set(&result, &value);
            })
        });
        arms.rotate_left(self.choices.below(2));
        let [then, otherwise] = arms;
        self.emit(either(then, otherwise));
        result
    }

    /// The value comes out only in the second round.
    fn in_loop(&mut self, value: &Expression, depth: usize) -> Expression {
        let (carried, result) = (self.fresh(depth), self.fresh(depth));
        let read = vec![assign(&result, &carried)];
        let write = self.block(|writer| {
            let value = writer.maybe_hide(value, depth);
            writer.set(&carried, &value);
        });
        if self.is_cpp && self.choices.chance(1, 2) {
            self.names += 1;
            self.body.statements.extend(tangle(self.names, read, write));
        } else {
            let body = [read, write].concat();
            self.emit(StatementKind::DoWhile { body, condition: Condition::Nondet }.into());
        }
        result
    }

    /// As an argument and a result. The function may call itself with a decoy in mid-detour, and
    /// may be called through a pointer.
    fn through_function(&mut self, value: &Expression, depth: usize) -> Expression {
        let (name, parameter) = (self.name("pass"), self.name("v"));
        let (callee, given) = (Expression::name(&name), Expression::name(&parameter));
        let parameters = vec![Variable::new(parameter, pointer(depth))];
        let function = self.function(name, parameters, pointer(depth), |writer| {
            let mut value = writer.maybe_hide(&given, depth);
            if writer.choices.chance(1, 3) {
                let decoy = if depth == 1 { new("X") } else { given.clone() };
                writer.emit(maybe(callee.clone().call(vec![decoy]).into()));
                value = writer.maybe_hide(&value, depth);
            }
            writer.emit(give(value));
        });
        let mut callee = callee;
        if self.is_cpp && self.choices.chance(1, 4) {
            let function_pointer = self.declare("k", function.ty().pointer());
            self.set(&function_pointer, &callee);
            callee = function_pointer;
        }
        self.unit.functions.push(function);
        self.copy(&callee.call(vec![value.clone()]), depth)
    }

    /// In a global that a callee moves to another.
    fn through_global(&mut self, value: &Expression, depth: usize) -> Expression {
        let (from, to, name) = (self.global(depth), self.global(depth), self.name("move"));
        let call = Expression::name(&name).call(Vec::new());
        let function = self.function(name, Vec::new(), Type::Void, |writer| {
            let value = writer.maybe_hide(&from, depth);
            writer.set(&to, &value);
        });
        self.unit.functions.push(function);
        self.set(&from, value);
        self.emit(call.into());
        to
    }

    /// A virtual method stores it in `this`, or returns `this` when it is the receiver.
    fn through_methods(&mut self, value: &Expression) -> Expression {
        let (name, parameter) = (self.name("m"), self.name("v"));
        let is_receiver = self.choices.chance(1, 2);
        for class in [0, self.choices.between(1..=CLASSES.len() - 1)] {
            let parameters = vec![Variable::new(&parameter, pointer(1))];
            let function = self.function(name.clone(), parameters, pointer(1), |writer| {
                let own = writer.copy(&this(), 1);
                if !is_receiver {
                    writer.set(&own.clone().arrow("g"), &Expression::name(&parameter));
                }
                let own = writer.maybe_hide(&own, 1);
                writer.emit(give(own));
            });
            self.unit.classes[class].methods.push(method(class, function));
        }
        let class = *self.choices.pick(&CLASSES);
        let receiver = if is_receiver { value.clone() } else { self.object(class) };
        let result = self.copy(&receiver.arrow(name).call(vec![value.clone()]), 1);
        if is_receiver { result } else { self.copy(&result.arrow("g"), 1) }
    }
}

/// Declaring and emitting.
impl Writer<'_, '_> {
    fn name(&mut self, stem: &str) -> String {
        self.names += 1;
        format!("{stem}{}", self.names)
    }

    fn declare(&mut self, stem: &str, ty: Type) -> Expression {
        let name = self.name(stem);
        self.body.locals.push(variable(&name, ty));
        Expression::name(name)
    }

    fn global(&mut self, depth: usize) -> Expression {
        let name = self.name("u");
        self.unit.globals.push(variable(&name, pointer(depth)));
        Expression::name(name)
    }

    fn fresh(&mut self, depth: usize) -> Expression {
        if self.choices.chance(1, 8) {
            return self.global(depth);
        }
        self.declare(["x", "p", "r"][depth - 1], pointer(depth))
    }

    /// A variable that points to a new object, on the heap or on the stack.
    fn object(&mut self, class: &str) -> Expression {
        let is_named = self.is_cpp && self.choices.chance(1, 4);
        let value =
            if is_named { self.declare("o", Type::class(class)).address() } else { new(class) };
        self.copy(&value, 1)
    }

    fn copy(&mut self, value: &Expression, depth: usize) -> Expression {
        let copy = self.fresh(depth);
        self.set(&copy, value);
        copy
    }

    fn set(&mut self, place: &Expression, value: &Expression) {
        self.emit(assign(place, value));
    }

    fn emit(&mut self, statement: Statement) {
        self.body.statements.push(statement);
    }

    fn block(&mut self, write: impl FnOnce(&mut Self)) -> Vec<Statement> {
        let start = self.body.statements.len();
        write(self);
        self.body.statements.split_off(start)
    }

    fn function(
        &mut self,
        name: String,
        parameters: Vec<Variable>,
        result: Type,
        write: impl FnOnce(&mut Self),
    ) -> Function {
        let outer = std::mem::take(&mut self.body);
        write(self);
        let Body { locals, statements } = std::mem::replace(&mut self.body, outer);
        let body = locals.into_iter().map(declare).chain(statements).collect();
        Function { name, parameters, result, body, ..Function::default() }
    }
}
