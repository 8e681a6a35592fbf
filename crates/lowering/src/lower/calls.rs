//! Calls in the module's code: direct, virtual, through member pointers and through pointers.

use alias_oracle_model::{Callee, FileId, FunctionId, Span, Statement, VariableId};

use super::body::Body;
use super::effects::{self, Invocation, Place};
use super::held::Held;
use super::instances::Instance;
use super::notes::Approximation;
use super::runtime::Cell;
use super::sharpen::allocators::{copy_allocators, inherited_request};
use super::sharpen::dispatch::{Caller, PointerCall, Selector};
use super::sharpen::lookup::{Lookup, lookup};
use super::sharpen::overlays;
use super::sharpen::pools::{Use, pass_residents};
use super::sharpen::vtables::Stage;
use super::survey::{Order, handles_words};
use super::term::Term;
use super::treatment::Treatment;
use super::{Facts, Output, constants, intrinsics, outside, passing};
use crate::Sharpening;
use crate::ir::{Call, Operand};
use alias_oracle_model::MarkerCall;

pub(super) fn lower<'a>(body: &mut Body<'a>, at: usize, call: &'a Call) -> Held {
    let (facts, function) = (body.facts, body.locals.function);
    let (site, first) = ((body.instance.function, at), body.out.code.parts.nodes.next_id());
    let callee = call.direct_callee();
    let result = match callee.map(|callee| (callee, facts.treatment(callee))) {
        Some((callee, Treatment::Intrinsic)) => {
            Held::One(intrinsics::lower(body, at, call, callee))
        }
        Some((callee, Treatment::Marker)) => {
            ask(body, call, callee);
            body.out.origins.marker_sites.push(site);
            return Held::NOTHING;
        }
        Some((_, Treatment::Body)) => call_function(body, at, call),
        Some((callee, _))
            if let Some(shared) =
                body.out.instances.shared_model(facts, &mut body.out.code, callee) =>
        {
            body.out.code.call(Callee::Direct(shared), &[], None);
            Held::NOTHING
        }
        Some((callee, treatment)) => {
            let arguments = arguments(body, call);
            if treatment.moves_bytes() {
                arguments.iter().for_each(|&argument| body.watch(argument, Use::Bytes));
            }
            let invocation = Invocation::new(facts, callee, arguments, Some(Place { site, call }));
            let invocation = invocation.serving(inherited_request(body, at));
            Held::One(call_declared(facts, body.out, treatment, invocation))
        }
        None if call.callee == Operand::Assembly => Held::One(assembly(body, at, call)),
        None => call_function(body, at, call),
    };
    body.out.dispatcher.activate(
        &body.out.code,
        first,
        Some(facts.constructors.lingering_at(site)),
    );

    for &(offset, point) in facts.constructors.completed_by(site) {
        let object = body.term(call.arguments[0]);
        let out = &mut *body.out;
        let vtable = point.map_or(out.runtime.library(), |point| {
            constants::vtable(facts, out, point, Stage::Complete)
        });
        out.code.store(object.member(offset), vtable);
    }

    // An exception leaves as a return does. An `invoke` has its landing pad as a successor.
    if facts.survey.has_handlers
        && facts.survey.order != Order::Unordered
        && facts.unwinding.may_unwind(call)
        && !function.is_invoke(at)
    {
        body.out.code.may_leave();
    }
    result
}

/// The body of a declared function whose address is taken is what a call of it would be.
pub(super) fn lower_stub(facts: &Facts, out: &mut Output, instance: Instance) {
    let (index, function) = (instance.function, &facts.module.functions[instance.function]);
    out.code.begin(instance.id);
    let mut arguments = passing::receive(facts, out, index);
    if function.is_variadic {
        let area = variadic_area(facts, out, Some(index));
        arguments.push(out.code.load(area));
    }
    let invocation = Invocation::new(facts, index, arguments, None).serving(instance.request);
    let result = call_declared(facts, out, facts.treatment(index), invocation);
    out.code.finish(result);
}

fn call_declared(
    facts: &Facts,
    out: &mut Output,
    treatment: &Treatment,
    invocation: Invocation,
) -> Term {
    match treatment {
        Treatment::Model(model) => effects::apply(facts, out, model, invocation),
        &Treatment::Pure { reads, .. } => {
            outside::call_pure(facts, out, &invocation.arguments, reads)
        }
        Treatment::Unknown => outside::call_at(facts, out, invocation.place, &invocation.arguments),
        Treatment::Body | Treatment::Intrinsic | Treatment::Marker => Term::Nothing,
    }
}

/// Each function that is only called by name has its own; the others share one.
pub(super) fn variadic_area(facts: &Facts, out: &mut Output, function: Option<usize>) -> Term {
    out.runtime
        .cell(&mut out.code, Cell::Variadic(function.filter(|&f| !facts.survey.is_target(f))))
}

/// A variadic argument that is passed by value stands for all that it holds.
fn arguments(body: &mut Body, call: &Call) -> Vec<Term> {
    let argument = |(position, &operand)| {
        let term = body.term(operand);
        if !call.by_value.contains(&position) {
            return term;
        }
        let anywhere = body.out.code.anywhere(term);
        body.out.code.load(anywhere)
    };
    call.arguments.iter().enumerate().map(argument).collect()
}

fn ask(body: &mut Body, call: &Call, marker: usize) {
    let probes = [0, 1].map(|position| {
        let term =
            call.arguments.get(position).map_or(Term::Nothing, |&operand| body.term(operand));
        let addresses = overlays::with_hosts(body.out, term);
        body.out.code.in_some_register(addresses)
    });
    let probes = probes.map(|pointer| body.out.code.emit(Statement::Probe(pointer)));
    let name = body.facts.survey.names[marker].clone();
    body.out.origins.markers.push(MarkerCall::new(name, probes));
}

/// Assembly touches only what its operands lead to (LangRef, "Inline Assembler Expressions"), and what its text names.
fn assembly(body: &mut Body, at: usize, call: &Call) -> Term {
    let (mut arguments, function) = (arguments(body, call), body.locals.function);
    arguments.extend(body.out.code.parameters().into_iter().filter(|_| function.is_naked));
    if !handles_words(body.facts.module, body.locals.function, at, call) {
        outside::synchronise(body.facts, body.out);
        return body.out.code.computed_from(&arguments);
    }
    let place = Place { site: (body.instance.function, at), call };
    let result = outside::call_at(body.facts, body.out, Some(place), &arguments);
    body.out.notes.record(Approximation::Assembly, &body.out.code);
    // `__attribute__((naked)) int *same(int *p) { asm("mov %rdi, %rax; ret"); }`
    if function.is_naked {
        let goes_on = body.out.code.fork();
        body.give_back(&Held::One(result));
        body.out.code.ends = goes_on;
    }
    result
}

/// A call of a function of the module, or of whatever a pointer leads to.
fn call_function(body: &mut Body, at: usize, call: &Call) -> Held {
    let (facts, ty) = (body.facts, body.locals.function.instructions[at].ty);
    let (mut arguments, callee) = (arguments(body, call), call.direct_callee());
    if !body.candidates.is_empty() {
        pass_residents(body, at, call, &mut arguments);
    }
    let declared = callee.map(|callee| &facts.module.functions[callee]);
    let fixed =
        declared.map_or(call.fixed, |callee| callee.is_variadic.then_some(callee.parameters.len()));
    for &extra in arguments.iter().skip(fixed.unwrap_or(usize::MAX)) {
        let area = variadic_area(facts, body.out, callee);
        body.out.code.store(area, extra);
    }
    // The function that overrides a weak one may have more parameters.
    if callee.is_some_and(|callee| facts.survey.may_be_overridden(facts.module, callee)) {
        arguments.iter().for_each(|&given| body.out.code.store(body.out.runtime.outside(), given));
    }
    let mut arguments = passing::send(facts, body.out, call, &arguments);
    let result = (facts.module.types[ty].bytes > 0).then(|| body.out.code.register());
    let copies = copy_allocators(body, at, call);
    match callee {
        Some(callee) => {
            let mode =
                body.instance.mode.and_then(|own| facts.modes.passed_on(body.locals, own, call));
            let target = match copies.first() {
                Some(copy) => copy.1,
                None if let Some(mode) = mode => {
                    body.out.instances.in_mode(facts, &mut body.out.code, callee, mode)
                }
                None if facts.constructors.is_small(callee) => body.out.instances.add_copy(
                    facts,
                    &mut body.out.code,
                    body.instance,
                    callee,
                    None,
                ),
                None if facts.helpers.has(callee) => {
                    body.out.instances.helper(facts, &mut body.out.code, body.instance, callee)
                }
                None => FunctionId(callee as u32),
            };
            if let Some(class) = facts.receivers.class_to_require(facts, body.locals, call, callee)
            {
                body.watch(arguments[0], Use::Object);
                arguments[0] =
                    body.out.dispatcher.of_class(&mut body.out.code, arguments[0], class);
            }
            body.out.code.call(Callee::Direct(target), &arguments, result);
        }
        None => call_indirectly(body, at, call, &arguments, result, copies),
    }
    let result = result.map_or(Term::Nothing, Term::of);
    match declared.filter(|_| callee.is_some_and(|f| passing::returns_in_box(facts, f))) {
        Some(callee) => Held::unpack(&mut body.out.code, facts.module, result, callee.result),
        None => Held::One(result),
    }
}

fn call_indirectly(
    body: &mut Body,
    at: usize,
    call: &Call,
    arguments: &[Term],
    result: Option<VariableId>,
    copies: Vec<(FunctionId, FunctionId)>,
) {
    let (facts, function) = (body.facts, body.locals.function);
    // Only calls with a place are listed.
    let nowhere = Span { file: FileId(0), line: 0, column: 0 };
    body.out.code.span = body.out.code.span.or(function.span).or(Some(nowhere));
    let (selector, pointer, caller) = match lookup(body.locals, at, call) {
        Lookup::Virtual(id, bytes) if facts.has(Sharpening::Dispatch) => {
            (Some(Selector::Slot(id, bytes)), call.callee, Caller::Virtual(call.signature))
        }
        Lookup::Member(plain) if facts.has(Sharpening::MemberPointers) => (
            Some(Selector::Member(arguments.len(), function.instructions[at].ty)),
            plain,
            Caller::Plain(arguments.len()),
        ),
        _ if facts.conversions.is_typed((body.instance.function, at)) => {
            (None, call.callee, Caller::Typed(call.signature, arguments.len()))
        }
        _ => (None, call.callee, Caller::Program(call.signature, arguments.len())),
    };
    let modes = facts.modes.of_pointer_call(body.locals, body.instance.mode, call);
    let pointer = body.term(pointer);
    let out = &mut *body.out;
    // A method has one address, so only a virtual call can choose its copy.
    let (of_methods, copies) =
        if selector.is_some() { (copies, Vec::new()) } else { (Vec::new(), copies) };
    let through = PointerCall { caller, modes, copies };
    let candidates =
        out.dispatcher.candidates(facts, &mut out.code, &out.runtime, &out.instances, through);
    let (fork, mut nodes) = (out.code.fork(), Vec::new());
    nodes.extend(selector.map(|selector| {
        out.dispatcher.call_virtual(&mut out.code, selector, arguments, result, of_methods)
    }));
    if !out.code.parts.candidates[candidates].is_empty() {
        out.code.ends = fork.clone();
        if !matches!(caller, Caller::Virtual(_)) {
            passing::send_floating(out, call, arguments);
        }
        // Code that the program wrote into memory is no function of the model, so any pointer may be it.
        let generated = facts.survey.powers.generates_code.then_some(out.runtime.outside_code);
        let pointer = out.code.either(&[pointer, generated.map_or(Term::Nothing, Term::Function)]);
        let pointer = out.code.in_some_register(pointer);
        nodes.push(out.code.call(Callee::Pointer { pointer, candidates }, arguments, result));
    }
    // If no target is found, the code after the call must not look unreachable.
    out.code.ends = nodes.iter().copied().chain(fork).collect();
    out.origins.calls.entry((body.instance.function, at)).or_default().extend(nodes);
}
