//! The effects of a model, in ordinary statements.

use alias_oracle_program::{Callee, FunctionId, Statement, VariableId};

use super::copies::{Copied, Region, copy};
use super::dispatch::Selector;
use super::extent::Extent;
use super::notes::Approximation;
use super::origins::Birth;
use super::runtime::Cell;
use super::sites::{Request, Supplier};
use super::structors::library_header;
use super::term::Term;
use super::{Facts, Output, constants, outside, steps};
use crate::ir::{Call, CallSite, Operand};
use crate::models::{Effect, Expression, Model, Position, Size, Special, Time};

/// A call of something that has a model.
pub(super) struct Invocation<'a> {
    /// In LLVM's order.
    pub arguments: Vec<Term>,
    /// How many of them are not variadic.
    pub fixed: usize,
    callee: Option<usize>,
    place: Option<Place<'a>>,
}

/// The instruction that makes it, if one does.
#[derive(Clone, Copy)]
pub(super) struct Place<'a> {
    pub site: CallSite,
    pub call: &'a Call,
    /// What the caller of the allocator that has this call wants.
    pub request: Option<Request>,
}

/// Effects that wait for the program's end, with the cells that keep what they work on.
pub(super) struct Deferred {
    effects: Vec<Effect>,
    arguments: Vec<Term>,
    fixed: usize,
    variables: Vec<Term>,
}

impl<'a> Invocation<'a> {
    pub fn new(
        facts: &Facts,
        callee: usize,
        arguments: Vec<Term>,
        place: Option<Place<'a>>,
    ) -> Self {
        Self {
            arguments,
            fixed: facts.module.functions[callee].parameters.len(),
            callee: Some(callee),
            place,
        }
    }

    pub fn special(arguments: Vec<Term>) -> Self {
        Self { fixed: arguments.len(), arguments, callee: None, place: None }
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
    if callee.is_some() {
        run.replaced = call_replacements(facts, run.out, run.is_cpp(), Term::Nothing);
    }
    // The caller stores a constructor's vtables, if they last.
    let is_constructor =
        run.invocation.place.is_some() && callee.is_some_and(|f| facts.structors.is_constructor(f));
    let effects =
        model.effects.iter().filter(|effect| !is_constructor || library_header(effect).is_none());
    effects.for_each(|effect| run.effect(effect));
    run.out.code.either(&run.results)
}

/// Gives a body to the function that stands for the virtual methods of the library's classes.
pub(super) fn lower_library_methods(facts: &Facts, out: &mut Output) {
    out.code.begin(out.runtime.library_method);
    let invocation = Invocation { fixed: 1, ..Invocation::special(out.code.parameters()) };
    let result = apply(facts, out, &facts.library.special(Special::LibraryMethod), invocation);
    out.code.finish(result);
}

impl Deferred {
    pub fn run(self, facts: &Facts, out: &mut Output) {
        let arguments = self.arguments.iter().map(|&cell| out.code.load(cell)).collect();
        let mut run = Run::new(
            facts,
            out,
            Invocation { fixed: self.fixed, ..Invocation::special(arguments) },
        );
        for (index, &cell) in self.variables.iter().enumerate() {
            let (register, value) = (run.variable(index), run.out.code.load(cell));
            run.out.code.assign(register, value);
        }
        self.effects.iter().for_each(|effect| run.effect(effect));
    }
}

/// Calls the allocation functions that the program replaces, with `released` or with what they
/// return, and gives the latter.
pub(super) fn call_replacements(
    facts: &Facts,
    out: &mut Output,
    is_cpp: bool,
    released: Term,
) -> Term {
    let mut replacements =
        facts.allocators.replacements.iter().filter(|one| is_cpp || !one.is_operator).peekable();
    if replacements.peek().is_none() {
        return Term::Nothing;
    }
    let block = out.code.register();
    let head = out.code.emit(Statement::Skip);
    for replacement in replacements {
        let function = &facts.module.functions[replacement.function];
        let takes_block =
            function.parameters.first().is_some_and(|&ty| facts.module.types[ty].is_pointer());
        let given =
            if takes_block { out.code.either(&[Term::of(block), released]) } else { Term::Nothing };
        let result = facts.module.types[function.result].is_pointer().then_some(block);
        out.code.call(Callee::Direct(FunctionId(replacement.function as u32)), &[given], result);
        out.code.repeat_from(head);
    }
    Term::of(block)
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
        self.invocation
            .callee
            .is_some_and(|callee| self.facts.module.functions[callee].symbol.starts_with("_Z"))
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
                let (address, value) = (self.evaluate(address), self.evaluate(value));
                self.out.code.store(address, value);
            }
            Effect::Copy { to, from, size } => {
                let [to, from] = [to, from].map(|start| Region::untyped(self.evaluate(start)));
                let extent = self.extent(*size);
                if copy(&mut self.out.code, module, to, from, extent) == Copied::Mixed {
                    self.out.notes.record(Approximation::MixedCopy, &self.out.code);
                }
            }
            Effect::Evaluate(value) => _ = self.evaluate(value),
            Effect::At(Time::Exit, effects) => self.defer(effects),
            // A program with threads or handlers has no order, so any place will do for them.
            Effect::At(time, effects) => {
                let head = self.out.code.emit(Statement::Skip);
                effects.iter().for_each(|effect| self.effect(effect));
                self.out.code.repeat_from(head);
                if *time == Time::Interrupt {
                    self.out.dispatcher.activate(&self.out.code, head, None);
                }
            }
            Effect::Release(block) if !facts.allocators.replacements.is_empty() => {
                let block = self.evaluate(block);
                call_replacements(facts, self.out, self.is_cpp(), block);
            }
            Effect::Exit => {
                _ = self.out.code.call(Callee::Direct(self.out.runtime.at_exit), &[], None)
            }
            Effect::Land | Effect::Jump => {
                _ = self.out.code.call(Callee::Direct(self.out.runtime.jump), &[], None)
            }
            Effect::Synchronise => outside::synchronise(facts, self.out),
            Effect::LoadCode if !facts.survey.is_world_closed => _ = outside::call(self.out, &[]),
            Effect::Release(_) | Effect::LoadCode => {}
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
        let fixed = self.invocation.fixed;
        self.out.runtime.deferred.push(Deferred {
            effects: effects.to_vec(),
            arguments,
            fixed,
            variables,
        });
    }

    fn evaluate_all(&mut self, expressions: &[Expression]) -> Vec<Term> {
        expressions.iter().map(|expression| self.evaluate(expression)).collect()
    }

    fn evaluate(&mut self, expression: &Expression) -> Term {
        let facts = self.facts;
        match expression {
            Expression::Argument(position) => {
                self.invocation.arguments.get(*position).copied().unwrap_or_default()
            }
            Expression::Rest => self
                .out
                .code
                .either(self.invocation.arguments.get(self.invocation.fixed..).unwrap_or_default()),
            Expression::Variable(index) => Term::of(self.variable(*index)),
            Expression::Either(all) => {
                let terms = self.evaluate_all(all);
                self.out.code.either(&terms)
            }
            Expression::Member(object, bytes) => {
                self.evaluate(object).aligned(crate::ir::WORD).member(*bytes)
            }
            Expression::Cast(object, class)
                if !facts.hierarchy.may_displace(self.operand(*class)) =>
            {
                self.evaluate(object)
            }
            Expression::Element(array, size)
                if let Extent::Bytes(bytes) = self.extent(Size::Argument(*size)) =>
            {
                let array = self.evaluate(array);
                steps::by_elements(&mut self.out.code, array, bytes)
            }
            Expression::Inside(object)
            | Expression::Cast(object, _)
            | Expression::Element(object, _) => {
                let object = self.evaluate(object);
                self.out.code.anywhere(object)
            }
            Expression::Load(address) => {
                let address = self.evaluate(address);
                self.out.code.load(address)
            }
            Expression::Memory(name) => {
                self.out.runtime.cell(&mut self.out.code, Cell::Memory(name.clone()))
            }
            Expression::Kept(name) => {
                self.out.runtime.cell(&mut self.out.code, Cell::Kept(name.clone()))
            }
            Expression::LibraryObject => self.out.runtime.library(),
            Expression::Fresh(size) => self.fresh(*size),
            Expression::Symbol(symbol) => constants::address(facts, self.out, facts.symbol(symbol)),
            Expression::Lookup(name) => self.look_up(*name),
            Expression::Call { function, arguments } => {
                let (function, arguments) = (self.evaluate(function), self.evaluate_all(arguments));
                outside::may_call(facts, self.out, function, &arguments)
            }
            Expression::Methods { object, class, slots, argument } => {
                // With no such identifier, no class of the module derives from it.
                let Some(id) = facts.hierarchy.identifier(class) else { return Term::Nothing };
                let (object, argument) = (self.evaluate(object), self.evaluate(argument));
                outside::may_call_methods(
                    facts,
                    self.out,
                    object,
                    Selector::Inherited(id, slots.clone()),
                    argument,
                )
            }
            Expression::Unknown(given) => {
                let given = self.evaluate_all(given);
                outside::call(self.out, &given)
            }
        }
    }

    fn operand(&self, position: Position) -> Option<Operand> {
        let Place { site, call, .. } = self.invocation.place?;
        Some(self.facts.locals[site.0].resolve(*call.arguments.get(position)?))
    }

    fn extent(&self, size: Size) -> Extent {
        let of = |position| match (self.invocation.place, self.operand(position)) {
            (Some(place), Some(size)) => {
                Extent::of(self.facts.module, &self.facts.locals[place.site.0], size)
            }
            _ => Extent::Unknown,
        };
        match size {
            Size::Bytes(bytes) => Extent::Bytes(bytes),
            Size::Argument(position) => of(position),
            Size::Product(count, each) => of(count).times(of(each)),
            Size::Elements(each) => of(each).repeated(),
            Size::Unknown => Extent::Unknown,
        }
    }

    fn fresh(&mut self, size: Size) -> Term {
        let (facts, extent, place) = (self.facts, self.extent(size), self.invocation.place);
        let is_new = self
            .invocation
            .callee
            .is_some_and(|callee| facts.module.functions[callee].symbol.starts_with("_Znw"));
        let request = match place.filter(|_| self.is_returning) {
            Some(Place { request: Some(request), .. }) => request,
            Some(Place { site, call, .. }) => Request::new(
                facts,
                self.out,
                site,
                call,
                extent,
                if is_new { Supplier::Exact } else { Supplier::Plain },
            ),
            None => Request::untyped(self.out, extent),
        };
        let (site, fresh) = request.allocate(&mut self.out.code);
        let origins = &mut self.out.origins;
        if let Some(place) = place {
            let birth = origins
                .births
                .entry(place.site)
                .or_insert(Birth { sites: Vec::new(), returned: true });
            birth.sites.push(site);
            birth.returned &= self.is_returning;
        }
        origins.library_sites.extend((place.is_none() || !self.is_returning).then_some(site));
        self.out.code.either(&[fresh, self.replaced])
    }

    fn look_up(&mut self, name: Position) -> Term {
        let (facts, module) = (self.facts, self.facts.module);
        let literal = match self.operand(name) {
            Some(Operand::Global(global, 0)) => module.globals[global].literal.as_deref(),
            _ => None,
        };
        let wanted = literal
            .and_then(|text| text.split(|&byte| byte == 0).next())
            .map(|name| facts.symbol(&String::from_utf8_lossy(name)));
        let own =
            facts.survey.findable.iter().filter(|&&one| wanted.is_none_or(|wanted| wanted == one));
        let mut found = Vec::from_iter(own.map(|&one| constants::address(facts, self.out, one)));
        if !facts.survey.is_world_closed {
            found.push(outside::call(self.out, &[]));
        } else if found.is_empty() || wanted.is_none() {
            found.extend([
                self.out.runtime.library(),
                Term::Function(self.out.runtime.library_method),
            ]);
        }
        self.out.code.either(&found)
    }
}
