//! What the loader and the C runtime do: initialise, run the entries, and exit.

use alias_oracle_model::{Callee, FunctionId, Statement};

use super::effects::{self, Invocation};
use super::sharpen::vtables::Stage;
use super::survey::Order;
use super::term::Term;
use super::{Facts, Output, constants, outside, replacements};
use crate::Sharpening;
use crate::ir::{Global, Operand};
use crate::models::Special;
use crate::names::is_standard;

/// LLVM's list, and the sections of the ELF gABI and of older linkers, which may end in a priority.
const AT_START: (&str, &[&str]) =
    ("llvm.global_ctors", &[".preinit_array", ".init_array", ".ctors"]);
const AT_END: (&str, &[&str]) = ("llvm.global_dtors", &[".fini_array", ".dtors"]);

pub(super) fn lower(facts: &Facts, out: &mut Output) {
    let (module, survey) = (facts.module, facts.survey);
    outside::lower(facts, out);
    let (start, initialise) = (out.code.declare("<start>", 0), out.code.declare("<initialise>", 0));
    out.code.parts.entries.push(start);
    out.origins.waypoints.initialise = Some(initialise);
    out.code.begin(start);
    let again = out.code.emit(Statement::Skip);
    out.code.call(Callee::Direct(initialise), &[], None);
    let text = effects::apply(
        facts,
        out,
        &facts.library.special(Special::Start),
        Invocation::special(Vec::new()),
    );
    let exports = Vec::from_iter(
        survey.named.exports.iter().map(|&export| constants::value(facts, out, export)),
    );
    if survey.has_outside_code {
        outside::call_quietly(out, &exports);
    }
    // The libraries allocate as they start, and as they end.
    replacements::allocate(facts, out, true, Term::Nothing);
    let head = out.code.emit(Statement::Skip);
    for &resolver in &survey.resolvers {
        out.code.call(Callee::Direct(FunctionId(resolver as u32)), &[], None);
        out.code.repeat_from(head);
    }
    call_listed(facts, out, AT_START, &[Term::Nothing, text, text]);

    let (fork, mut ends) = (out.code.fork(), Vec::new());
    for &entry in &survey.entries {
        out.code.ends = fork.clone();
        let function = &module.functions[entry];
        // The arguments of `main` are text; those of another entry could be anything.
        let is_main = function.symbol == "main";
        let given = if is_main { text } else { outside::call(out, &[]) };
        let result = out
            .code
            .call_for_result(FunctionId(entry as u32), &vec![given; function.parameters.len()]);
        if !is_main {
            outside::call(out, &[result]);
        }
        ends.extend(&out.code.ends);
    }
    if survey.entries.is_empty() {
        outside::call(out, &[]);
    } else {
        out.code.ends = ends.into();
    }
    out.code.call(Callee::Direct(out.runtime.at_exit), &[], None);
    if survey.order == Order::Unordered {
        out.code.may_go_to(again);
    }
    out.code.finish(Term::Nothing);
    lower_first_and_last(facts, out, initialise);
}

/// An initialiser may leave work for the exit, and that may name another global, so they take turns.
fn lower_first_and_last(facts: &Facts, out: &mut Output, initialise: FunctionId) {
    out.code.begin(out.runtime.at_exit);
    let head = out.code.emit(Statement::Skip);
    call_listed(facts, out, AT_END, &[]);
    replacements::allocate(facts, out, true, Term::Nothing);
    if facts.survey.has_outside_code {
        outside::call_quietly(out, &[]);
    }
    out.code.repeat_from(head);
    let mut last = out.code.suspend();

    out.code.begin(initialise);
    share_with_libraries(facts, out);
    loop {
        let next = out.globals.next_to_initialise().or_else(|| out.vtables.next_to_initialise());
        if let Some((global, variable)) = next {
            initialise_global(facts, out, global, Term::Object(variable, 0));
        } else if let Some((cell, term)) = out.runtime.unfilled.pop() {
            out.code.store(Term::Object(cell, 0), term);
        } else if let Some(deferred) = out.runtime.deferred.pop() {
            let first = out.code.suspend();
            out.code.resume(last);
            deferred.run(facts, out);
            out.code.repeat_from(head);
            last = out.code.suspend();
            out.code.resume(first);
        } else {
            break;
        }
    }
    out.code.finish(Term::Nothing);
    out.code.resume(last);
    out.code.finish(Term::Nothing);
}

/// Whether any code that can write to the program's globals may run before `main`.
pub(super) fn may_run_code_first(facts: &Facts) -> bool {
    facts.survey.has_outside_code
        || !facts.survey.resolvers.is_empty()
        || facts.replacements.functions().next().is_some()
        || listed(facts, AT_START).next().is_some()
}

/// The functions that the loader finds in a list.
fn listed(facts: &Facts, (array, sections): (&str, &[&str])) -> impl Iterator<Item = usize> {
    let is_list = move |global: &&Global| {
        global.symbol == array || sections.iter().any(|name| global.section.starts_with(name))
    };
    let entries = facts.module.globals.iter().filter(is_list).flat_map(Global::addresses);
    entries.filter_map(|entry| if let Operand::Function(it) = entry.1 { Some(it) } else { None })
}

/// Calls them in any order, as a linker may put them.
fn call_listed(facts: &Facts, out: &mut Output, list: (&str, &[&str]), arguments: &[Term]) {
    let head = out.code.emit(Statement::Skip);
    for function in listed(facts, list) {
        out.code.call(Callee::Direct(FunctionId(function as u32)), arguments, None);
        out.code.repeat_from(head);
    }
}

fn initialise_global(facts: &Facts, out: &mut Output, index: usize, start: Term) {
    let global = &facts.module.globals[index];
    // Without order the program starts again, and a private variable must not keep its last value.
    if let (Order::Unordered, Term::Object(variable, _)) = (facts.survey.order, start)
        && out.code.class_of(variable).is_none()
    {
        out.code.assign(variable, Term::Nothing);
    }
    for &(offset, value) in global.addresses() {
        let term = match value {
            // A table of vtables serves constructors and destructors only (Itanium ABI 2.6).
            Operand::Global(vtable, bytes)
                if global.is_vtt() && facts.has(Sharpening::Constructors) =>
            {
                constants::vtable(facts, out, (vtable, bytes.into()), Stage::Transient)
            }
            _ => constants::value(facts, out, value),
        };
        match start {
            Term::Object(variable, _) if out.code.class_of(variable).is_none() => {
                out.code.assign(variable, term)
            }
            _ => out.code.store(start.member(offset as i64), term),
        }
    }
    if global.initialiser.is_some() {
        return;
    }
    let is_known = is_type_information(global) && facts.has(Sharpening::Dispatch);
    if let Some(model) = facts.library.variable(&global.symbol).filter(|_| !is_known) {
        effects::apply(facts, out, &model, Invocation::special(vec![start]));
    }
    let is_unknown = facts.survey.unknown_globals.contains(&index);
    if is_unknown || (facts.survey.has_outside_code && !global.is_vtable()) {
        out.code.store(out.runtime.outside(), start);
    }
    let anywhere = out.code.anywhere(start);
    if is_unknown && global.is_vtable() {
        let held =
            out.code.either(&[out.runtime.outside(), Term::Function(out.runtime.outside_code)]);
        out.code.store(anywhere, held);
    } else if is_known {
        out.code.store(anywhere, Term::Object(out.runtime.type_information, 0));
    } else if global.is_vtable() {
        let held = out.code.load(out.runtime.library());
        out.code.store(anywhere, held);
    } else if !is_unknown
        && facts.library.variable(&global.symbol).is_none()
        && global.symbol.starts_with("_Z")
    {
        out.code.store(anywhere, out.runtime.library());
    }
}

/// A `type_info`, or the vtable of one (Itanium ABI 2.9.5).
pub(super) fn is_type_information(global: &Global) -> bool {
    global.symbol.starts_with("_ZTI") || global.symbol.starts_with("_ZTVN10__cxxabiv1")
}

/// A vtable of the C++ library may hold the module's copy of a template's method, and a class of
/// unknown code may inherit any method. With `dispatch`, the tables of the calls say so.
fn share_with_libraries(facts: &Facts, out: &mut Output) {
    if facts.survey.has_outside_code {
        out.code.store(out.runtime.outside(), out.runtime.library());
    }
    if facts.has(Sharpening::Dispatch) {
        return;
    }
    for (index, function) in facts.module.functions.iter().enumerate() {
        let method = Term::Function(FunctionId(index as u32));
        if facts.survey.in_vtable[index] && is_standard(&function.symbol) {
            out.code.store(out.runtime.library(), method);
        } else if facts.survey.in_vtable[index] && facts.survey.has_outside_code {
            out.code.store(out.runtime.outside(), method);
        }
    }
}
