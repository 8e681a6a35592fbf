//! The effects of a model, in ordinary statements.

pub(super) mod questions;
mod values;

use alias_oracle_model::{Callee, Statement, VariableId};

use super::copies::{Copied, Region, copy};
use super::notes::Approximation;
use super::sharpen::constructors::library_vptr;
use super::sharpen::sites::Request;
use super::term::Term;
use super::{Facts, Output, Watch, outside, replacements};
use crate::ir::{Call, CallSite, Operand, TypeIndex};
use crate::models::{Effect, Expression, Model, Position, Special, Time};

/// A call of something that has a model.
pub(super) struct Invocation<'a> {
    /// In LLVM's order.
    pub arguments: Vec<Term>,
    /// How many of them are not variadic.
    pub fixed: usize,
    callee: Option<usize>,
    /// That of the library whose code runs, if any does.
    language: Option<Language>,
    pub place: Option<Place<'a>>,
    /// In a copy of an allocator, what its caller wants of the memory that this call returns.
    request: Option<Request>,
}

/// A library in C allocates with `malloc`, and one in C++ with `operator new` too.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Language {
    C,
    Cpp,
}

/// The instruction that makes it, if one does.
#[derive(Clone, Copy)]
pub(super) struct Place<'a> {
    pub site: CallSite,
    pub call: &'a Call,
}

/// Effects that wait for the program's end, with the cells that keep what they work on.
pub(super) struct Deferred {
    effects: Vec<Effect>,
    arguments: Vec<Term>,
    fixed: usize,
    language: Option<Language>,
    variables: Vec<Term>,
}

impl Place<'_> {
    /// An argument, through any local that only passes it on.
    fn operand(self, facts: &Facts, position: Position) -> Option<Operand> {
        Some(facts.locals[self.site.0].resolve(*self.call.arguments.get(position)?))
    }
}

impl<'a> Invocation<'a> {
    pub fn new(
        facts: &Facts,
        callee: usize,
        arguments: Vec<Term>,
        place: Option<Place<'a>>,
    ) -> Self {
        let function = &facts.module.functions[callee];
        Self {
            arguments,
            fixed: function.parameters.len(),
            callee: Some(callee),
            language: Some(if function.symbol.starts_with("_Z") {
                Language::Cpp
            } else {
                Language::C
            }),
            place,
            request: None,
        }
    }

    pub fn serving(self, request: Option<Request>) -> Self {
        Self { request, ..self }
    }

    pub fn special(arguments: Vec<Term>) -> Self {
        Self {
            fixed: arguments.len(),
            arguments,
            callee: None,
            language: None,
            place: None,
            request: None,
        }
    }
}

/// Emits a model's statements, and gives its result.
pub(super) fn apply(
    facts: &Facts,
    out: &mut Output,
    model: &Model,
    invocation: Invocation,
) -> Term {
    let callee = invocation.callee;
    let mut run = Run::new(facts, out, invocation);
    // Any library function may allocate for itself.
    if run.invocation.language.is_some() {
        run.replaced = replacements::allocate(facts, run.out, run.is_cpp(), Term::Nothing);
    }
    if run.is_cpp() {
        replacements::call_imports(facts, run.out, &run.invocation.arguments);
    }
    // The caller stores a constructor's vtables, if they last.
    let is_constructor = run.invocation.place.is_some()
        && callee.is_some_and(|f| facts.constructors.is_constructor(f));
    let effects =
        model.effects.iter().filter(|effect| !is_constructor || library_vptr(effect).is_none());
    effects.for_each(|effect| run.effect(effect));
    // The model of a base's constructor leaves its vtables out, but `A() : A(1) {}` adds none.
    if let Some(callee) = callee.filter(|_| !is_constructor) {
        facts.constructors.of_complete_object(callee).iter().for_each(|vptr| run.effect(vptr));
    }

    // `toupper(c)`, `ldexp(x, n)`: a number that it returns may be made of those that it is given.
    if let Some(function) = callee.map(|callee| &facts.module.functions[callee]) {
        let is_number = |ty: &TypeIndex| {
            !facts.module.types[*ty].is_pointer() && facts.module.types[*ty].bytes > 0
        };
        let typed = run.invocation.arguments.iter().zip(&function.parameters);
        let numbers =
            Vec::from_iter(typed.filter(|given| is_number(given.1)).map(|given| *given.0));
        run.results
            .extend(is_number(&function.result).then(|| run.out.code.computed_from(&numbers)));
    }
    run.out.code.either(&run.results)
}

/// Gives bodies to the functions that stand for the virtual methods of the library's classes.
pub(super) fn lower_library_methods(facts: &Facts, out: &mut Output) {
    let mut methods =
        vec![(out.runtime.library_method, facts.library.special(Special::LibraryMethod))];
    for (id, class) in facts.module.type_ids.iter().enumerate() {
        if let Some(model) = facts.library.methods(class) {
            let function = out.code.declare("<library method>", facts.survey.most_parameters);
            out.runtime.class_methods.insert(id, function);
            methods.push((function, model));
        }
    }
    for (function, model) in methods {
        out.code.begin(function);
        let invocation = Invocation {
            language: Some(Language::Cpp),
            ..Invocation::special(out.code.parameters())
        };
        let result = apply(facts, out, &model, invocation);
        out.code.finish(result);
    }
}

impl Deferred {
    pub fn run(self, facts: &Facts, out: &mut Output) {
        let arguments = self.arguments.iter().map(|&cell| out.code.load(cell)).collect();
        let mut run = Run::new(
            facts,
            out,
            Invocation {
                fixed: self.fixed,
                language: self.language,
                ..Invocation::special(arguments)
            },
        );
        for (index, &cell) in self.variables.iter().enumerate() {
            let (register, value) = (run.variable(index), run.out.code.load(cell));
            run.out.code.assign(register, value);
        }
        self.effects.iter().for_each(|effect| run.effect(effect));
    }
}

struct Run<'a> {
    facts: &'a Facts<'a>,
    out: &'a mut Output,
    invocation: Invocation<'a>,
    variables: Vec<VariableId>,
    results: Vec<Term>,
    /// What the program's own allocator gave during this call.
    replaced: Term,
    is_returning: bool,
}

impl<'a> Run<'a> {
    fn new(facts: &'a Facts<'a>, out: &'a mut Output, invocation: Invocation<'a>) -> Self {
        Self {
            facts,
            out,
            invocation,
            variables: Vec::new(),
            results: Vec::new(),
            replaced: Term::Nothing,
            is_returning: false,
        }
    }

    fn is_cpp(&self) -> bool {
        self.invocation.language == Some(Language::Cpp)
    }

    fn variable(&mut self, index: usize) -> VariableId {
        while self.variables.len() <= index {
            self.variables.push(self.out.code.register());
        }
        self.variables[index]
    }

    fn effect(&mut self, effect: &Effect) {
        let (facts, module) = (self.facts, self.facts.module);
        match effect {
            Effect::Return(value) => {
                self.is_returning = true;
                let value = self.evaluate(value);
                self.is_returning = false;
                self.results.push(value);
            }
            Effect::Let(index, value) => {
                let (register, value) = (self.variable(*index), self.evaluate(value));
                self.out.code.include(register, value);
            }
            Effect::Store { address, value } => {
                // A run of the model stores one word at a time.
                let is_spread = matches!(address, Expression::Inside(_) | Expression::Element(..));
                let head = is_spread.then(|| self.out.code.emit(Statement::Skip));
                let (address, value) = (self.evaluate(address), self.evaluate(value));
                self.out.code.store(address, value);
                head.into_iter().for_each(|head| self.out.code.may_go_to(head));
            }
            Effect::Copy { to, from, size } => {
                let [to, from] = [to, from].map(|start| Region::untyped(self.evaluate(start)));
                let extent = self.extent(*size);
                if copy(&mut self.out.code, module, to, from, extent) == Copied::Mixed {
                    self.out.notes.record(Approximation::MixedCopy, &self.out.code);
                }
            }
            Effect::Evaluate(value) => _ = self.evaluate(value),
            Effect::If { test, then, otherwise } => {
                let answer =
                    self.invocation.place.and_then(|place| questions::answer(facts, place, test));
                for (effects, case) in [(then, true), (otherwise, false)] {
                    if answer.is_none_or(|answer| answer == case) {
                        effects.iter().for_each(|effect| self.effect(effect));
                    }
                }
            }
            Effect::At(Time::Exit, effects) => self.defer(effects),
            // A program with threads or handlers has no order, so any place will do for them.
            Effect::At(time, effects) => {
                let head = self.out.code.emit(Statement::Skip);
                if facts.watch == Watch::Path && *time != Time::Repeatedly {
                    self.out.origins.waypoints.later.insert(head);
                }
                effects.iter().for_each(|effect| self.effect(effect));
                // What waits for the program's end includes the destructors of a thread's variables.
                if *time == Time::Thread {
                    self.effect(&Effect::Exit);
                }
                self.out.code.repeat_from(head);
                if *time == Time::Interrupt {
                    self.out.dispatcher.activate(&self.out.code, head, None);
                }
            }
            Effect::Release(block) if !facts.replacements.allocators.is_empty() => {
                let block = self.evaluate(block);
                replacements::allocate(facts, self.out, self.is_cpp(), block);
            }
            Effect::Exit => {
                _ = self.out.code.call(Callee::Direct(self.out.runtime.at_exit), &[], None)
            }
            Effect::Land | Effect::Jump => {
                _ = self.out.code.call(Callee::Direct(self.out.runtime.jump), &[], None)
            }
            Effect::Synchronise => outside::synchronise(facts, self.out),
            Effect::LoadCode if !facts.survey.is_world_closed => _ = outside::call(self.out, &[]),
            Effect::Release(_) | Effect::LoadCode | Effect::GenerateCode => {}
        }
    }

    fn defer(&mut self, effects: &[Effect]) {
        let code = &mut self.out.code;
        let mut keep = |term: Term| {
            if term == Term::Nothing {
                return term;
            }
            let cell = Term::Object(code.cell("<kept for exit>", false), 0);
            code.store(cell, term);
            cell
        };
        let arguments = self.invocation.arguments.iter().map(|&argument| keep(argument)).collect();
        let variables = self.variables.iter().map(|&register| keep(Term::of(register))).collect();
        let Invocation { fixed, language, .. } = self.invocation;
        self.out.runtime.deferred.push(Deferred {
            effects: effects.to_vec(),
            arguments,
            fixed,
            language,
            variables,
        });
    }
}
