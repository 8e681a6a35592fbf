//! The pointers that the expressions of a model stand for.

use alias_oracle_model::{FunctionId, Statement};

use super::{Invocation, Place, Run, apply, questions};
use crate::Sharpening;
use crate::ir::{Operand, WORD};
use crate::lower::extent::Extent;
use crate::lower::origins::Birth;
use crate::lower::runtime::Cell;
use crate::lower::sharpen::dispatch::Selector;
use crate::lower::sharpen::pools::Use;
use crate::lower::sharpen::sites::{Request, Supplier};
use crate::lower::sharpen::{blocks, handlers, overlays, steps};
use crate::lower::term::Term;
use crate::lower::treatment::{Treatment, number};
use crate::lower::{constants, outside};
use crate::models::{Expression, Position, Size};

impl Run<'_> {
    fn evaluate_all(&mut self, expressions: &[Expression]) -> Vec<Term> {
        expressions.iter().map(|expression| self.evaluate(expression)).collect()
    }

    pub(super) fn evaluate(&mut self, expression: &Expression) -> Term {
        let facts = self.facts;
        match expression {
            Expression::Argument(position) => {
                self.invocation.arguments.get(*position).copied().unwrap_or_default()
            }
            Expression::Rest => self
                .out
                .code
                .either(self.invocation.arguments.get(self.invocation.fixed..).unwrap_or_default()),
            Expression::Formatted(format) => self.formatted(*format),
            Expression::Variable(index) => Term::of(self.variable(*index)),
            Expression::Either(all) => {
                let terms = self.evaluate_all(all);
                self.out.code.either(&terms)
            }
            Expression::Member(object, bytes) => self.evaluate(object).aligned(WORD).member(*bytes),
            Expression::Cast(object, class)
                if facts.has(Sharpening::Casts)
                    && !facts.hierarchy.may_displace(self.operand(*class)) =>
            {
                self.evaluate(object)
            }
            Expression::DynamicCast(object, class) if facts.has(Sharpening::Casts) => {
                let (object, class) = (self.evaluate(object), self.operand(*class));
                self.out.pools.watch(&mut self.out.code, object, Use::Object);
                self.out.casts.cast(facts, &mut self.out.code, object, class)
            }
            Expression::Element(array, size) if let Extent::Bytes(bytes) = self.extent(*size) => {
                let array = self.evaluate(array);
                steps::by_elements(&mut self.out.code, array, bytes)
            }
            Expression::Inside(object)
            | Expression::Cast(object, _)
            | Expression::DynamicCast(object, _)
            | Expression::Element(object, _) => {
                let object = self.evaluate(object);
                self.out.code.anywhere(object)
            }
            Expression::ShortText(buffer) => {
                let buffer = self.evaluate(buffer);
                overlays::short_text(facts, self.out, buffer.aligned(WORD))
            }
            Expression::Load(address) => {
                let address = self.evaluate(address);
                self.out.code.load(address)
            }
            Expression::Memory(name) => {
                let cell = self.out.runtime.cell(&mut self.out.code, Cell::Memory(name.clone()));
                self.or_replaced(cell)
            }
            Expression::Kept(name) => {
                self.out.runtime.cell(&mut self.out.code, Cell::Kept(name.clone()))
            }
            Expression::HandlersOf(thrown) => {
                self.cells(handlers::cells_for_throw(facts, self.operand(*thrown)))
            }
            Expression::ThisHandler(all) => {
                let site = self.invocation.place.map(|place| place.site);
                match site.and_then(|site| handlers::cells_for_catch(facts, site)) {
                    Some(cells) => self.cells(cells),
                    None => self.evaluate(all),
                }
            }
            Expression::LibraryObject => self.or_replaced(self.out.runtime.library()),
            Expression::Fresh(size) => self.fresh(*size),
            Expression::Symbol(symbol) => constants::value(facts, self.out, facts.symbol(symbol)),
            Expression::Lookup(name) => self.look_up(*name),
            Expression::Call { function, arguments } => {
                let (function, arguments) = (self.evaluate(function), self.evaluate_all(arguments));
                self.call(function, arguments)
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
                outside::call_at(self.facts, self.out, self.invocation.place, &given)
            }
        }
    }

    fn cells(&mut self, cells: Vec<Cell>) -> Term {
        let cell = |cell| self.out.runtime.cell(&mut self.out.code, cell);
        let addresses = Vec::from_iter(cells.into_iter().map(cell));
        self.out.code.either(&addresses)
    }

    /// `sprintf(text, "%p %s", p, s)` gives the text the pointer `p`, and what the characters of `s` hold.
    fn formatted(&mut self, format: Position) -> Term {
        let literal = self.operand(format).filter(|_| self.facts.has(Sharpening::Formats));
        let conversions =
            literal.and_then(|format| questions::conversions(self.facts.module, format));
        let mut printed = Vec::new();
        for (position, &argument) in self.invocation.arguments.iter().enumerate().skip(format) {
            let is_string = match position.checked_sub(self.invocation.fixed) {
                Some(index) => conversions.as_ref().and_then(|all| Some(*all.get(index)? == b's')),
                None => Some(true),
            };
            if is_string != Some(false) {
                let character = steps::by_elements(&mut self.out.code, argument, 1);
                printed.push(self.out.code.load(character));
            }
            printed.extend((is_string != Some(true)).then_some(argument));
        }
        self.out.code.either(&printed)
    }

    /// The library's own memory may have come from an allocator that the program replaces.
    fn or_replaced(&mut self, cell: Term) -> Term {
        self.out.code.store(cell, self.replaced);
        self.out.code.either(&[cell, self.replaced])
    }

    /// A model that the program's call names, as `<< std::endl` does, is applied here. Through its
    /// one stub it would return the arguments of all such calls.
    fn call(&mut self, function: Term, arguments: Vec<Term>) -> Term {
        let facts = self.facts;
        if let (Term::Function(FunctionId(index)), Some(_)) = (function, self.invocation.place)
            && let Some(Treatment::Model(model)) = facts.survey.treatments.get(index as usize)
        {
            let head = self.out.code.emit(Statement::Skip);
            let invocation = Invocation::new(facts, index as usize, arguments, None);
            let result = apply(facts, self.out, model, invocation);
            self.out.code.repeat_from(head);
            return result;
        }
        outside::may_call(facts, self.out, function, &arguments)
    }

    fn operand(&self, position: Position) -> Option<Operand> {
        self.invocation.place?.operand(self.facts, position)
    }

    pub(super) fn extent(&self, size: Size) -> Extent {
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
        let is_exact = self.invocation.callee.is_some_and(|callee| {
            let symbol = &facts.module.functions[callee].symbol;
            // `catch (int *const &p)` steps to the thrown pointer from the library's header before it.
            let may_be_pointer =
                symbol == "__cxa_allocate_exception" && matches!(extent, Extent::Bytes(WORD));
            blocks::is_exact(symbol) && !may_be_pointer
        });
        let request = match place.filter(|_| self.is_returning) {
            _ if let Some(request) = self.invocation.request.filter(|_| self.is_returning) => {
                request
            }
            Some(Place { site, call }) => Request::new(
                facts,
                self.out,
                site,
                call,
                extent,
                if is_exact { Supplier::Exact } else { Supplier::Plain },
            ),
            None => Request::untyped(self.out, extent),
        };
        let (site, fresh) = request.allocate(&mut self.out.code);
        let origins = &mut self.out.origins;
        if let Some(place) = place {
            let starts_at_result = self.invocation.callee.is_some_and(|callee| {
                matches!(facts.treatment(callee), Treatment::Model(model) if model.returns_a_named_block())
            });
            let birth = origins.births.entry(place.site).or_insert(Birth {
                sites: Vec::new(),
                returned: true,
                starts_at_result,
            });
            birth.sites.push(site);
            birth.returned &= self.is_returning;
        }
        origins.library_sites.extend((place.is_none() || !self.is_returning).then_some(site));
        self.out.code.either(&[fresh, self.replaced])
    }

    fn look_up(&mut self, name: Position) -> Term {
        let facts = self.facts;
        let literal = self.operand(name).and_then(|name| questions::text(facts.module, name));
        let own = facts.survey.named.findable.iter();
        let own = own.filter(|one| literal.is_none_or(|wanted| wanted == one.0.as_bytes()));
        let mut found = Vec::from_iter(own.map(|one| constants::value(facts, self.out, one.1)));
        // With `RTLD_DEFAULT` or `RTLD_NEXT`, the name of a function that has a model leads to that
        // function. Any other may be a variable's, or an `ifunc`'s that gives what it likes.
        let is_global = self.operand(0).and_then(number).is_some();
        let name = literal.filter(|_| is_global).and_then(|name| str::from_utf8(name).ok());
        let known = name.filter(|name| facts.library.signature(name).is_some());
        if let Some(name) = known.filter(|_| facts.survey.finds_outside_code) {
            let declared = constants::value(facts, self.out, facts.symbol(name));
            let runtime = &self.out.runtime;
            found.extend([declared, runtime.outside(), Term::Function(runtime.outside_code)]);
        } else if facts.survey.finds_outside_code {
            found.push(outside::call(self.out, &[]));
        } else if found.is_empty() || literal.is_none() {
            found.extend([
                self.out.runtime.library(),
                Term::Function(self.out.runtime.library_method),
            ]);
        }
        self.out.code.either(&found)
    }
}
