//! Code that we cannot see, and calls that the program does not make itself.

use alias_oracle_program::{Callee, Statement};

use super::calls::variadic_area;
use super::dispatch::Selector;
use super::effects::{self, Invocation};
use super::runtime::Cell;
use super::survey::Order;
use super::term::Term;
use super::{Facts, Output};
use crate::models::Special;

/// Hands the arguments to unknown code, runs it, and gives what it may return.
pub(super) fn call(out: &mut Output, arguments: &[Term]) -> Term {
    arguments.iter().for_each(|&argument| out.code.store(out.runtime.outside(), argument));
    out.code.call_for_result(out.runtime.outside_code, &[])
}

/// Lets the threads of unknown code do their work.
pub(super) fn synchronise(facts: &Facts, out: &mut Output) {
    if facts.survey.order == Order::Synchronised {
        out.code.call(Callee::Direct(out.runtime.outside_code), &[], None);
    }
}

/// A function that writes no memory keeps nothing (LangRef, `memory`). It may still call what it
/// finds, and return that or its own data.
pub(super) fn call_pure(facts: &Facts, out: &mut Output, arguments: &[Term], reads: bool) -> Term {
    let own = match facts.survey.has_outside_code {
        true => out.code.load(out.runtime.outside()),
        false => out.runtime.cell(&mut out.code, Cell::Memory("data of libraries".to_owned())),
    };
    let (found, given) = (out.code.register(), out.code.either(&[arguments, &[own]].concat()));
    out.code.assign(found, given);
    let (head, any) = (out.code.emit(Statement::Skip), Term::of(found));
    let every = every_argument(facts, out, any);
    let mut next = vec![out.code.anywhere(any), may_call(facts, out, any, &every)];
    if reads {
        next.extend([out.code.load(any), may_call_methods(facts, out, any, Selector::Any, any)]);
    }
    let next = out.code.either(&next);
    out.code.assign(found, next);
    out.code.repeat_from(head);
    any
}

/// Calls a function any number of times, and gives what it returns. The call has no place, as the
/// program does not make it itself.
pub(super) fn may_call(
    facts: &Facts,
    out: &mut Output,
    function: Term,
    arguments: &[Term],
) -> Term {
    if function == Term::Nothing {
        return function;
    }
    let span = out.code.span.take();
    let pointer = out.code.in_some_register(function);
    let (result, head) = (out.code.register(), out.code.emit(Statement::Skip));
    let candidates = out.dispatcher.candidates(
        facts,
        &mut out.code,
        &out.runtime,
        &out.instances,
        None,
        Vec::new(),
    );
    out.code.call(Callee::Pointer { pointer, candidates }, arguments, Some(result));
    out.code.repeat_from(head);
    out.code.span = span;
    Term::of(result)
}

/// Likewise for virtual methods, each of whose parameters gets `argument`.
pub(super) fn may_call_methods(
    facts: &Facts,
    out: &mut Output,
    object: Term,
    selector: Selector,
    argument: Term,
) -> Term {
    if object == Term::Nothing {
        return object;
    }
    let span = out.code.span.take();
    let arguments = [vec![object], every_argument(facts, out, argument)].concat();
    let (result, head) = (out.code.register(), out.code.emit(Statement::Skip));
    out.dispatcher.call_virtual(&mut out.code, selector, &arguments, Some(result), Vec::new());
    out.code.repeat_from(head);
    out.code.span = span;
    Term::of(result)
}

/// As many copies of a term as any function has parameters.
fn every_argument(facts: &Facts, out: &mut Output, argument: Term) -> Vec<Term> {
    let register = out.code.in_register(argument);
    register.map_or(Vec::new(), |register| vec![Term::of(register); facts.survey.most_parameters])
}

pub(super) fn landing_pad(facts: &Facts, out: &mut Output) -> Term {
    effects::apply(facts, out, &facts.landing_pad, Invocation::special(Vec::new()))
}

/// Gives bodies to the functions that stand for libraries and for unknown code.
pub(super) fn lower(facts: &Facts, out: &mut Output) {
    out.code.begin(out.runtime.jump);
    out.code.finish(Term::Nothing);

    effects::lower_library_methods(facts, out);

    out.code.begin(out.runtime.outside_code);
    if facts.survey.has_outside_code {
        do_the_worst(facts, out);
    }
    let result = out.code.load(out.runtime.outside());
    out.code.finish(result);
}

/// Reads, writes and calls all that has escaped, throws, catches, jumps and exits, in any order.
fn do_the_worst(facts: &Facts, out: &mut Output) {
    let (outside, variadic) = (out.runtime.outside(), variadic_area(facts, out, None));
    out.code.parameters().into_iter().for_each(|parameter| out.code.store(outside, parameter));
    let head = out.code.emit(Statement::Skip);
    let escaped = out.code.load(outside);
    let inside = out.code.anywhere(escaped);
    let arguments = every_argument(facts, out, escaped);
    let found = [
        inside,
        out.code.load(inside),
        out.code.load(variadic),
        may_call(facts, out, escaped, &arguments),
        may_call_methods(facts, out, escaped, Selector::Any, escaped),
        effects::apply(
            facts,
            out,
            &facts.library.special(Special::Unknown),
            Invocation::special(vec![escaped]),
        ),
        effects::call_replacements(facts, out, true, escaped),
    ];
    found.into_iter().for_each(|term| out.code.store(outside, term));
    [inside, variadic].into_iter().for_each(|place| out.code.store(place, escaped));
    out.code.call(Callee::Direct(out.runtime.jump), &[], None);
    out.code.repeat_from(head);

    out.code.call(Callee::Direct(out.runtime.at_exit), &[], None);
    out.code.leave_if_unordered();
    out.code.ends = [head].into_iter().collect();
}
