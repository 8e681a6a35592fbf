//! Which parameter each argument of a call reaches, and how the result comes back.
//!
//! The ABI counts floating-point arguments apart from the others (x86-64 psABI 3.2.3). So a call
//! through `void (*)(void *, double)` gives its pointer to `void f(double, void *p)`.

use super::runtime::Cell;
use super::term::Term;
use super::{Facts, Output, calls};
use crate::ir::{Call, Function, Module};

/// LLVM's positions in the model's order: `this` before the place for a result, and floating point last.
fn model_order(count: usize, returns_in_place: bool, floating: &[usize]) -> Vec<usize> {
    let mut order = Vec::from_iter(0..count);
    order.sort_by_key(|position| floating.contains(position));
    if returns_in_place && count > floating.len() + 1 {
        order.swap(0, 1);
    }
    order
}

fn floating_parameters(module: &Module, function: &Function) -> Vec<usize> {
    let positions = 0..function.parameters.len();
    positions.filter(|&at| module.types[function.parameters[at]].is_floating()).collect()
}

pub(super) fn parameter_order(module: &Module, function: &Function) -> Vec<usize> {
    let floating = floating_parameters(module, function);
    model_order(function.parameters.len(), function.returns_in_place, &floating)
}

/// What the parameters of the function that is being built receive, in LLVM's order.
pub(super) fn receive(facts: &Facts, out: &mut Output, index: usize) -> Vec<Term> {
    let function = &facts.module.functions[index];
    let (given, count) = (out.code.parameters(), function.parameters.len());
    let floating = floating_parameters(facts.module, function);
    let mut received = vec![Term::Nothing; count];
    let order = model_order(count, function.returns_in_place, &floating);
    for (position, &term) in order.into_iter().zip(&given) {
        received[position] = term;
    }
    if !facts.survey.is_target(index) || (floating.is_empty() && !function.is_variadic) {
        return received;
    }
    let registers = out.runtime.cell(&mut out.code, Cell::FloatingArguments);
    let in_registers = out.code.load(registers);
    for &position in &floating {
        received[position] = out.code.either(&[received[position], in_registers]);
    }
    // A call through a pointer of a fixed type passes its variadic arguments as ordinary ones.
    if function.is_variadic {
        let area = calls::variadic_area(facts, out, Some(index));
        let extras = given[count - floating.len()..].iter().chain([&in_registers]);
        extras.for_each(|&extra| out.code.store(area, extra));
    }
    received
}

/// The arguments of a call in the model's order.
pub(super) fn send(facts: &Facts, out: &mut Output, call: &Call, given: &[Term]) -> Vec<Term> {
    let ordered = |order: Vec<usize>| {
        Vec::from_iter(order.into_iter().map(|at| given.get(at).copied().unwrap_or_default()))
    };
    let Some(callee) = call.direct_callee().map(|callee| &facts.module.functions[callee]) else {
        return ordered(model_order(given.len(), call.returns_in_place, &call.floating));
    };
    let own = floating_parameters(facts.module, callee);
    if callee.signature == call.signature || *own == *call.floating {
        return ordered(model_order(callee.parameters.len(), callee.returns_in_place, &own));
    }
    // It was declared with another type.
    vec![out.code.either(given); callee.parameters.len()]
}

/// A call through a pointer does not know where its target expects floating point.
pub(super) fn send_floating(out: &mut Output, call: &Call, ordered: &[Term]) {
    for &argument in &ordered[ordered.len() - call.floating.len()..] {
        let registers = out.runtime.cell(&mut out.code, Cell::FloatingArguments);
        out.code.store(registers, argument);
    }
}

/// Whether a function's result keeps its words apart. All its callers must know that it does.
pub(super) fn returns_in_box(facts: &Facts, function: usize) -> bool {
    !facts.survey.is_target(function) && !facts.survey.entries.contains(&function)
}
