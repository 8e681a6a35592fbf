//! Code that we cannot see, and calls that the program does not make itself.

use alias_oracle_program::{Callee, Dispatch, FunctionId, Statement};
use rustc_hash::FxHashSet;

use super::calls::variadic_area;
use super::dispatch::Selector;
use super::effects::{self, Invocation, Place};
use super::runtime::Cell;
use super::survey::Order;
use super::term::Term;
use super::{Facts, Output};
use crate::ir::{Call, Module, Operand};
use crate::models::Special;

/// `std::rethrow_exception`.
const RETHROW_EXCEPTION: &str = "_ZSt17rethrow_exceptionNSt15__exception_ptr13exception_ptrE";

/// Hands the arguments to unknown code, runs it, and gives what it may return.
pub(super) fn call(out: &mut Output, arguments: &[Term]) -> Term {
    run(out, out.runtime.outside_code, arguments)
}

/// Likewise for code that neither throws to its caller nor looks at the exception being handled.
pub(super) fn call_quietly(out: &mut Output, arguments: &[Term]) -> Term {
    run(out, out.runtime.quiet_code, arguments)
}

/// One or the other, as a call in the module allows.
pub(super) fn call_at(
    facts: &Facts,
    out: &mut Output,
    place: Option<Place>,
    arguments: &[Term],
) -> Term {
    match place.filter(|place| is_quiet(facts.module, place.site.0, place.call)) {
        Some(_) => call_quietly(out, arguments),
        None => call(out, arguments),
    }
}

/// Even a function that lets nothing out may rethrow the exception being handled, and catch it. We
/// take one in C to do that only for a handler of its own caller.
fn is_quiet(module: &Module, caller: usize, call: &Call) -> bool {
    let callee = |call: &Call| call.direct_callee().map(|callee| &module.functions[callee]);
    let mut all = module.functions[caller].calls().filter_map(|(_, call)| callee(call));
    (call.never_throws || callee(call).is_some_and(|callee| callee.never_throws))
        && !callee(call).is_some_and(|callee| callee.symbol.starts_with("_Z"))
        && !all.any(|callee| callee.symbol == "__cxa_begin_catch")
}

fn run(out: &mut Output, code: FunctionId, arguments: &[Term]) -> Term {
    arguments.iter().for_each(|&argument| out.code.store(out.runtime.outside(), argument));
    out.code.call_for_result(code, &[])
}

/// Lets the threads of unknown code do their work.
pub(super) fn synchronise(facts: &Facts, out: &mut Output) {
    if facts.survey.order == Order::Synchronised {
        out.code.call(Callee::Direct(out.runtime.quiet_code), &[], None);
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

    let bodies: [(_, fn(&Facts, &mut Output)); 2] =
        [(out.runtime.quiet_code, work_quietly), (out.runtime.outside_code, do_the_worst)];
    for (function, body) in bodies {
        out.code.begin(function);
        if facts.survey.has_outside_code {
            body(facts, out);
        }
        let result = out.code.load(out.runtime.outside());
        out.code.finish(result);
    }
}

/// Reads and writes all that has escaped, jumps and exits, in any order. If it can call into the
/// program, it does the worst.
fn work_quietly(facts: &Facts, out: &mut Output) {
    let (outside, variadic) = (out.runtime.outside(), variadic_area(facts, out, None));
    let head = out.code.emit(Statement::Skip);
    let escaped = out.code.load(outside);
    // With outside code, each variable whose address is taken is an object, and so has a class.
    let (sorting, holders) = out.code.sort_objects(escaped, Dispatch::Class);
    out.runtime.sorting = Some(sorting);
    let inside = out.code.anywhere(holders);
    let found = [out.code.anywhere(escaped), out.code.load(inside)];
    found.into_iter().for_each(|term| out.code.store(outside, term));
    [inside, variadic].into_iter().for_each(|place| out.code.store(place, escaped));

    // The statement after a call is reached only if the call has a target, and an exception leaves
    // that target as a return does.
    let (arguments, pointer) =
        (every_argument(facts, out, escaped), out.code.in_some_register(escaped));
    let mut others = out.dispatcher.candidates(
        facts,
        &mut out.code,
        &out.runtime,
        &out.instances,
        None,
        Vec::new(),
    );
    let mut list = out.code.parts.candidates[others].clone();
    list.retain(|&function| function != out.runtime.outside_code);
    others = out.code.parts.candidates.push(list);
    let (fork, worst) = (out.code.emit(Statement::Skip), Callee::Direct(out.runtime.outside_code));
    out.code.call(Callee::Pointer { pointer, candidates: others }, &arguments, None);
    out.code.call(worst.clone(), &[], None);
    out.code.repeat_from(fork);
    let arguments = [vec![holders], arguments].concat();
    out.dispatcher.call_virtual(&mut out.code, Selector::Any, &arguments, None, Vec::new());
    out.code.call(worst.clone(), &[], None);
    out.code.repeat_from(fork);
    // The program's allocator may throw, and an exception may be handed over to be thrown again.
    let rethrows = facts.symbol(RETHROW_EXCEPTION) != Operand::Inert;
    if rethrows || !facts.allocators.replacements.is_empty() {
        out.code.call(worst, &[], None);
        out.code.repeat_from(fork);
    }
    out.code.call(Callee::Direct(out.runtime.jump), &[], None);
    out.code.repeat_from(head);

    out.code.call(Callee::Direct(out.runtime.at_exit), &[], None);
    out.code.leave_if_unordered();
    out.code.ends = [head].into_iter().collect();
}

/// Does that, keeps what the program's functions return, throws and catches, in any order.
fn do_the_worst(facts: &Facts, out: &mut Output) {
    let outside = out.runtime.outside();
    out.code.parameters().into_iter().for_each(|parameter| out.code.store(outside, parameter));
    let head = out.code.emit(Statement::Skip);
    let escaped = call_quietly(out, &[]);
    let arguments = every_argument(facts, out, escaped);
    let found = [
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
    out.code.repeat_from(head);
}

/// Keeps unknown code from moving pointers through string literals, since to write to one is
/// undefined (C17 6.4.5). All classes must be known.
pub(super) fn fill_table(facts: &Facts, out: &mut Output) {
    let Some(sorting) = out.runtime.sorting else { return };
    // One in a named section may share its variable with the rest of that section.
    let literals = (facts.module.globals.iter().enumerate())
        .filter(|(_, global)| global.literal.is_some() && global.section.is_empty())
        .filter_map(|(index, _)| out.code.class_of(out.globals.existing(index)?));
    let literals = FxHashSet::from_iter(literals);
    let same = out.code.define("<outside code>", |code| code.parameters()[0]);
    let holders = out.code.parts.classes.ids().filter(|class| !literals.contains(class));
    let table = out.code.parts.dispatch_tables.push(holders.map(|class| (class, same)).collect());
    out.code.set_table(sorting, table);
}
