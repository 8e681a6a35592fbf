//! Calls in the module's code: direct, virtual, through member pointers and through pointers.

use alias_oracle_model::{Callee, FileId, FunctionId, Span, Statement, VariableId};

use super::allocators::{DEEPEST, requested};
use super::body::{Body, in_model_order};
use super::dispatch::Selector;
use super::effects::{self, Invocation, Place};
use super::held::Held;
use super::lookup::{Lookup, lookup};
use super::notes::Approximation;
use super::pools::{Use, is_destroyed};
use super::runtime::Cell;
use super::sites::{Request, Supplier};
use super::survey::Order;
use super::term::Term;
use super::treatment::Treatment;
use super::vtables::Stage;
use super::{Facts, Output, Watch, intrinsics, outside};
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
            return Held::NOTHING;
        }
        Some((_, Treatment::Body)) => call_function(body, at, call),
        Some((callee, treatment)) => {
            let arguments = arguments(body, call);
            let place = Place { site, call, request: inherited_request(body, at) };
            let invocation = Invocation::new(facts, callee, arguments, Some(place));
            Held::One(call_declared(facts, body.out, treatment, invocation))
        }
        None if call.callee == Operand::Assembly => Held::One(assembly(body, at, call)),
        None => call_function(body, at, call),
    };
    body.out.dispatcher.activate(&body.out.code, first, Some(facts.structors.lingering_at(site)));

    for &(offset, point) in facts.structors.completed_by(site) {
        let object = body.address(call.arguments[0]);
        let out = &mut *body.out;
        let vtable = point.map_or(out.runtime.library(), |point| {
            out.vtables.get(&mut out.code, facts.module, point, Stage::Complete)
        });
        out.code.store(object.member(offset), vtable);
    }

    // An exception leaves as a return does. An `invoke` has its landing pad as a successor.
    let never_throws = call.never_throws
        || callee.is_some_and(|callee| facts.module.functions[callee].never_throws);
    let is_invoke = function.blocks[function.block_of(at)].instructions.end == at + 1;
    if facts.survey.has_handlers
        && facts.survey.order != Order::Unordered
        && !never_throws
        && !is_invoke
    {
        body.out.code.may_leave();
    }
    if facts.module.types[function.instructions[at].ty].has_words { result } else { Held::NOTHING }
}

/// The body of a declared function whose address is taken is what a call of it would be.
pub(super) fn lower_stub(facts: &Facts, out: &mut Output, index: usize, treatment: &Treatment) {
    let function = &facts.module.functions[index];
    out.code.begin(FunctionId(index as u32));
    let mut arguments = in_model_order(out.code.parameters(), function.returns_in_place);
    if function.is_variadic {
        let area = variadic_area(facts, out, Some(index));
        arguments.push(out.code.load(area));
    }
    let result =
        call_declared(facts, out, treatment, Invocation::new(facts, index, arguments, None));
    let result = Held::One(result).pack(&mut out.code, facts.module, function.result);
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
        &Treatment::Pure { reads } => outside::call_pure(facts, out, &invocation.arguments, reads),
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
        let term = body.word(operand);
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
            call.arguments.get(position).map_or(Term::Nothing, |&operand| body.word(operand));
        body.watch(term, Use::Object);
        body.out.code.in_some_register(term)
    });
    let probes = probes.map(|pointer| body.out.code.emit(Statement::Probe(pointer)));
    let name = body.facts.survey.names[marker].clone();
    body.out.origins.markers.push(MarkerCall::new(name, probes));
}

/// Assembly touches only what its operands lead to (LangRef, "Inline Assembler Expressions").
fn assembly(body: &mut Body, at: usize, call: &Call) -> Term {
    let arguments = arguments(body, call);
    let has_result = body.facts.module.types[body.locals.function.instructions[at].ty].has_words;
    if !has_result && arguments.iter().all(|&argument| argument == Term::Nothing) {
        outside::synchronise(body.facts, body.out);
        return Term::Nothing;
    }
    let place = Place { site: (body.instance.function, at), call, request: None };
    let result = outside::call_at(body.facts, body.out, Some(place), &arguments);
    body.out.notes.record(Approximation::Assembly, &body.out.code);
    result
}

/// In a copy of an allocator, the request that this call must serve.
fn inherited_request(body: &Body, at: usize) -> Option<Request> {
    let wrapper = body.facts.allocators.wrapper(body.instance.function)?;
    body.instance.request.filter(|_| wrapper.sources.contains(&at))
}

/// The copies that a call gets of the allocators that it may reach.
fn copy_allocators(body: &mut Body, at: usize, call: &Call) -> Vec<(FunctionId, FunctionId)> {
    let (facts, instance) = (body.facts, body.instance);
    let returns_pointer = facts.module.types[body.locals.function.instructions[at].ty].is_pointer();
    if !returns_pointer || instance.depth >= DEEPEST {
        return Vec::new();
    }
    let wrappers = facts.allocators.reached(facts.hierarchy, body.locals, at, call);
    let copy = |wrapper: usize| {
        let request = inherited_request(body, at).unwrap_or_else(|| {
            let has_header =
                facts.allocators.wrapper(wrapper).is_some_and(|wrapper| wrapper.has_header);
            let supplier = if has_header { Supplier::WithHeader } else { Supplier::Plain };
            let extent = requested(facts.module, body.locals, call, wrapper);
            let site = (instance.function, at);
            Request::of_new_expression(facts, body.out, site, call, wrapper)
                .unwrap_or_else(|| Request::new(facts, body.out, site, call, extent, supplier))
        });
        let copy =
            body.out.instances.add_copy(facts, &mut body.out.code, instance, wrapper, request);
        (FunctionId(wrapper as u32), copy)
    };
    wrappers.into_iter().map(copy).collect()
}

/// Builds a resident in a pool's storage, or gives its storage back.
fn pass_residents(body: &mut Body, at: usize, call: &Call, arguments: &mut [Term]) {
    let (facts, site, callee) = (body.facts, (body.instance.function, at), call.direct_callee());
    if let Some(candidate) = body.candidates.get(site) {
        let (resident, placement) = body.out.pools.place(
            &mut body.out.code,
            &body.out.classes,
            site,
            candidate,
            arguments[0],
        );
        body.out.origins.placements.insert(site, placement);
        body.replace(call.arguments[0], resident);
        arguments[0] = resident;
        return;
    }
    // If a constructor throws, `operator delete` gets the storage that it was to build in.
    let is_release =
        callee.is_some_and(|callee| facts.survey.names[callee].ends_with("operator delete"));
    for (argument, &operand) in arguments.iter_mut().zip(&call.arguments) {
        if let Some(storage) = body.replaced(operand).filter(|_| is_release) {
            *argument = storage;
        } else if *argument != Term::Nothing
            && is_destroyed(facts, body.locals, at, operand)
            && !callee.is_some_and(|f| facts.structors.is_constructor(f))
        {
            *argument = body.out.pools.storage_of(&mut body.out.code, *argument, callee);
        }
    }
}

/// Through a constructor that all objects share, what holds at one `new` would hold after every other.
/// Inside another constructor its vtables may still be seen, and a watcher wants its statements.
fn changes_nothing(body: &Body, callee: usize) -> bool {
    const DEEPEST_BASE: u32 = 8;
    let facts = body.facts;
    facts.watch == Watch::Calls
        && !facts.structors.is_constructor(body.instance.function)
        && facts.structors.is_idle(facts.module, facts.locals, callee, DEEPEST_BASE)
}

/// A call of a function of the module, or of whatever a pointer leads to.
fn call_function(body: &mut Body, at: usize, call: &Call) -> Held {
    let (facts, ty) = (body.facts, body.locals.function.instructions[at].ty);
    let (mut arguments, callee) = (arguments(body, call), call.direct_callee());
    if !body.candidates.is_empty() {
        pass_residents(body, at, call, &mut arguments);
    }
    if callee.is_some_and(|callee| changes_nothing(body, callee)) {
        return Held::NOTHING;
    }
    let declared = callee.map(|callee| &facts.module.functions[callee]);
    let fixed =
        declared.map_or(call.fixed, |callee| callee.is_variadic.then_some(callee.parameters.len()));
    for &extra in arguments.iter().skip(fixed.unwrap_or(usize::MAX)) {
        let area = variadic_area(facts, body.out, callee);
        body.out.code.store(area, extra);
    }
    let arguments = in_model_order(arguments, call.returns_in_place);
    let result = facts.module.types[ty].has_words.then(|| body.out.code.register());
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
                None if facts.helpers.has(callee) => {
                    body.out.instances.helper(facts, &mut body.out.code, body.instance, callee)
                }
                None => FunctionId(callee as u32),
            };
            match facts.receivers.class_to_require(facts, body.locals, call, callee) {
                Some(class) => call_on_class(body.out, target, class, &arguments, result),
                None => _ = body.out.code.call(Callee::Direct(target), &arguments, result),
            }
        }
        None => call_indirectly(body, at, call, &arguments, result, copies),
    }
    result.map_or(Held::NOTHING, |result| {
        Held::unpack(&mut body.out.code, facts.module, Term::of(result), ty)
    })
}

/// Calls a method by name, and passes as `this` only the objects that have its class.
fn call_on_class(
    out: &mut Output,
    method: FunctionId,
    class: usize,
    arguments: &[Term],
    result: Option<VariableId>,
) {
    // Programs do call methods on null, so the call is also made with no object.
    let fork = out.code.fork();
    let without = Vec::from_iter([Term::Nothing].into_iter().chain(arguments[1..].iter().copied()));
    let plain = out.code.call(Callee::Direct(method), &without, result);
    // With no place it is not listed among the program's virtual calls.
    let span = out.code.span.take();
    out.code.ends = fork;
    let selector = Selector::Only(method, class);
    out.dispatcher.call_virtual(&mut out.code, selector, arguments, result, Vec::new());
    out.code.ends.push(plain);
    out.code.span = span;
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
    let (selector, may_be_plain) = match lookup(body.locals, at, call) {
        Lookup::Virtual(id, bytes) => (Some(Selector::Slot(Some(id), bytes)), false),
        Lookup::MaybeVirtual(bytes) if facts.survey.has_vtables => {
            (Some(Selector::Slot(None, bytes)), true)
        }
        Lookup::Member(Some(bytes)) => (Some(Selector::Slot(None, bytes)), true),
        Lookup::Member(None) => {
            (Some(Selector::Member(arguments.len(), function.instructions[at].ty)), true)
        }
        Lookup::MaybeVirtual(_) | Lookup::Pointer => (None, true),
    };
    let pointer = may_be_plain.then(|| body.word(call.callee));
    let modes = facts.modes.of_pointer_call(body.locals, body.instance.mode, call);
    let out = &mut *body.out;
    let (fork, mut nodes) = (out.code.fork(), Vec::new());
    nodes.extend(selector.map(|selector| {
        out.dispatcher.call_virtual(&mut out.code, selector, arguments, result, copies)
    }));
    if let Some(pointer) = pointer {
        out.code.ends = fork;
        let pointer = out.code.in_some_register(pointer);
        let candidates = out.dispatcher.candidates(
            facts,
            &mut out.code,
            &out.runtime,
            &out.instances,
            Some(arguments.len()),
            modes,
        );
        nodes.push(out.code.call(Callee::Pointer { pointer, candidates }, arguments, result));
    }
    out.code.ends = nodes.iter().copied().collect();
    out.origins.calls.entry((body.instance.function, at)).or_default().extend(nodes);
}
