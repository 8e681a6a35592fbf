//! LLVM's intrinsics, as its LangRef describes them.

use alias_oracle_model::{Callee, FunctionId};

use super::body::Body;
use super::calls::variadic_area;
use super::copies::{Copied, Region, copy};
use super::extent::Extent;
use super::notes::Approximation;
use super::replacements;
use super::runtime::Cell;
use super::sharpen::pools::Use;
use super::term::Term;
use crate::ir::{Call, MemoryUse, Operand, WORD};

/// An overloaded intrinsic's name goes on with its types.
fn is_one_of(name: &str, families: &[&str]) -> bool {
    let is_in = |family: &&str| {
        name.strip_prefix(family).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
    };
    families.iter().any(is_in)
}

const RETURN_THEIR_ARGUMENT: &[&str] = &[
    "annotation",
    "expect",
    "launder.invariant.group",
    "ptr.annotation",
    "ssa.copy",
    "strip.invariant.group",
    "threadlocal.address",
];

const MOVE_NO_POINTER: &[&str] = &[
    "assume",
    "clear_cache",
    "eh.typeid.for",
    "experimental.noalias.scope.decl",
    "instrprof",
    "invariant",
    "is.constant",
    "objectsize",
    "prefetch",
    "stackrestore",
    "stacksave",
    "va_end",
    "var.annotation",
];

pub(super) fn lower(body: &mut Body, at: usize, call: &Call, callee: usize) -> Term {
    let (facts, module) = (body.facts, body.facts.module);
    let name = module.functions[callee].intrinsic().unwrap_or_default();
    let is = |families| is_one_of(name, families);
    let operand = |position: usize| call.arguments.get(position).copied().unwrap_or(Operand::Inert);
    for function in replacements::for_intrinsic(module, callee, |name| facts.symbol(name)) {
        let arguments = Vec::from_iter(call.arguments.iter().map(|&argument| body.term(argument)));
        let bypass = body.out.code.fork();
        body.out.code.call(Callee::Direct(FunctionId(function as u32)), &arguments, None);
        body.out.code.ends.extend(bypass);
    }
    if is(MOVE_NO_POINTER) {
        Term::Nothing
    } else if is(RETURN_THEIR_ARGUMENT) {
        body.term(operand(0))
    } else if is(&["memset"]) {
        let (start, byte) = (body.access(at, 0, operand(0)), body.term(operand(1)));
        let filled = body.out.code.anywhere(start);
        body.out.code.store(filled, byte);
        Term::Nothing
    } else if is(&["memcpy", "memmove"]) {
        let [to, from] = [0, 1].map(|position| {
            let start = body.access(at, position, operand(position));
            body.watch(start, Use::Bytes);
            Region::new(module, body.locals, operand(position), start, call.alignment)
        });
        if copy(&mut body.out.code, module, to, from, Extent::of(module, body.locals, operand(2)))
            == Copied::Mixed
        {
            body.out.notes.record(Approximation::MixedCopy, &body.out.code);
        }
        let (bits, target) = (body.subscripts(operand(1)), to.start);
        if bits != Term::Nothing && call.alignment < WORD {
            let target = body.out.code.anywhere(target);
            body.out.code.store(target, bits);
        }
        Term::Nothing
    } else if is(&["va_start", "va_copy"]) {
        // Each ABI keeps its pointers to the arguments somewhere else in the list.
        let [list, original] = [0, 1].map(|position| {
            let start = body.term(operand(position));
            body.out.code.anywhere(start)
        });
        let area = match original {
            Term::Nothing => variadic_area(facts, body.out, Some(body.instance.function)),
            _ => body.out.code.load(original),
        };
        body.out.code.store(list, area);
        Term::Nothing
    } else if is(&["eh.sjlj.setjmp", "eh.sjlj.longjmp"]) {
        body.out.code.call(Callee::Direct(body.out.runtime.jump), &[], None);
        Term::Nothing
    } else if is(&[
        "addressofreturnaddress",
        "eh.dwarf.cfa",
        "frameaddress",
        "returnaddress",
        "sponentry",
        "thread.pointer",
    ]) {
        body.out.runtime.cell(&mut body.out.code, Cell::Memory("machine state".to_owned()))
    } else {
        by_attributes(body, call, callee)
    }
}

/// Any other intrinsic calls nothing, and works only on its arguments and what they point to.
fn by_attributes(body: &mut Body, call: &Call, callee: usize) -> Term {
    let (module, function) = (body.facts.module, &body.facts.module.functions[callee]);
    let given = Vec::from_iter(call.arguments.iter().map(|&operand| body.term(operand)));
    let code = &mut body.out.code;
    let pointers =
        given.iter().zip(&function.parameters).filter(|&(_, &ty)| module.types[ty].is_pointer());
    let places = Vec::from_iter(
        pointers
            .filter(|_| function.memory != MemoryUse::Nothing)
            .map(|(&pointer, _)| code.anywhere(pointer)),
    );
    let found = Vec::from_iter(places.iter().map(|&place| code.load(place)).chain(given));
    let result = code.computed_from(&found);
    if function.memory == MemoryUse::Anything {
        places.into_iter().for_each(|place| code.store(place, result));
    }
    result
}
