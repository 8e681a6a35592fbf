//! The variable that stands for each global.

use std::collections::BTreeMap;

use alias_oracle_model::{FileId, Span, VariableId, VariableKind};

use super::Facts;
use super::builder::Builder;
use super::sharpen::layouts::{Classes, untyped_array, untyped_object};
use super::sharpen::privacy::Address;
use super::survey::bounded_section;
use crate::ir::{Global, Module};
use crate::names::demangle;

/// The variables that glibc exports under several names.
const SYNONYMS: [&[&str]; 8] = [
    &["environ", "__environ", "_environ"],
    &["program_invocation_name", "__progname_full"],
    &["program_invocation_short_name", "__progname"],
    &["tzname", "__tzname"],
    &["timezone", "__timezone"],
    &["daylight", "__daylight"],
    &["signgam", "__signgam"],
    &["sys_errlist", "_sys_errlist"],
];

pub(super) struct Globals {
    variables: Vec<Option<VariableId>>,
    /// For each global, the one whose variable it shares.
    leaders: Vec<usize>,
    /// The globals that have a variable, and whose initialiser has not been lowered.
    uninitialised: Vec<(usize, VariableId)>,
}

impl Globals {
    /// Those of the source get their variables now, so that queries find them. The compiler's own
    /// get one when something names them.
    pub fn new(facts: &Facts, code: &mut Builder, classes: &mut Classes) -> Self {
        let module = facts.module;
        let mut globals = Self {
            variables: vec![None; module.globals.len()],
            leaders: leaders(module),
            uninitialised: Vec::new(),
        };
        for (index, global) in module.globals.iter().enumerate() {
            if global.initialiser.is_some() && is_in_source(global) {
                globals.variable(facts, code, classes, index);
            }
        }
        globals
    }

    pub fn existing(&self, index: usize) -> Option<VariableId> {
        self.variables[index]
    }

    pub fn next_to_initialise(&mut self) -> Option<(usize, VariableId)> {
        self.uninitialised.pop()
    }

    pub fn variable(
        &mut self,
        facts: &Facts,
        code: &mut Builder,
        classes: &mut Classes,
        index: usize,
    ) -> VariableId {
        if let Some(variable) = self.variables[index] {
            return variable;
        }
        let variable = match self.leaders[index] {
            leader if leader == index => declare(facts, code, classes, index),
            leader => self.variable(facts, code, classes, leader),
        };
        self.variables[index] = Some(variable);
        self.uninitialised.push((index, variable));
        variable
    }
}

fn is_in_source(global: &Global) -> bool {
    global.literal.is_none()
        && !["_ZT", "_ZG", "llvm.", ".", "__const."]
            .iter()
            .any(|prefix| global.symbol.starts_with(prefix))
}

fn declare(facts: &Facts, code: &mut Builder, classes: &mut Classes, index: usize) -> VariableId {
    let (module, global) = (facts.module, &facts.module.globals[index]);
    let ty = &module.types[global.ty];
    let name = match (&global.literal, bounded_section(global)) {
        (Some(_), _) if has_many_literals(module) => "<string literals>".to_owned(),
        (Some(text), _) => quoted(text),
        (_, Some(section)) => format!("<section {section}>"),
        _ if is_merged_data(global) => "<constants>".to_owned(),
        _ if global.symbol.starts_with(".str") => "\"\"".to_owned(),
        _ => demangle(&global.symbol),
    };
    let kind = match global.initialiser {
        _ if bounded_section(global).is_some() || is_merged_data(global) => {
            VariableKind::Object(classes.unique(code, &name, untyped_array(0)))
        }
        // What another module defines may have any type, and an array any length.
        None if ty.is_struct() => {
            VariableKind::Object(classes.unique(code, &name, untyped_object(ty.bytes)))
        }
        None => VariableKind::Object(classes.unique(code, &name, untyped_array(0))),
        Some(_)
            if ty.is_pointer()
                && !global.is_thread_local
                && facts.may_kill(Address::Global(index)) =>
        {
            VariableKind::Pointer
        }
        Some(_) => VariableKind::Object(classes.of_variable(code, module, global.ty, true, &name)),
    };
    let variable = code.variable(&name, kind, false);
    code.parts.variables[variable].span = Some(Span { file: FileId(0), line: 0, column: 0 });
    variable
}

/// A constant with no address in it, such as `L"text"`, which the linker may lay over an equal one.
fn is_merged_data(global: &Global) -> bool {
    global.is_mergeable
        && global.literal.is_none()
        && global.addresses().is_empty()
        && global.section.is_empty()
}

/// Then they are one object, since every message that a function is given would swell its sets.
fn has_many_literals(module: &Module) -> bool {
    const MOST_KEPT_APART: usize = 64;
    module.globals.iter().filter(|global| global.literal.is_some()).nth(MOST_KEPT_APART).is_some()
}

fn quoted(text: &[u8]) -> String {
    const LONGEST: usize = 24;
    let text = text.strip_suffix(b"\0").unwrap_or(text);
    let more = if text.len() > LONGEST { "..." } else { "" };
    format!("\"{}{more}\"", text[..text.len().min(LONGEST)].escape_ascii())
}

/// The linker makes one array of a section whose bounds are named. It may also lay a literal over
/// the end of another (C17 6.4.5).
fn leaders(module: &Module) -> Vec<usize> {
    let mut leaders = Vec::from_iter(0..module.globals.len());
    let globals = || module.globals.iter().enumerate();
    let sections = BTreeMap::from_iter(
        globals().filter_map(|(index, global)| Some((bounded_section(global)?, index))),
    );
    for (index, global) in globals() {
        if let Some(&leader) = sections.get(bounded_section(global).unwrap_or(&global.section)) {
            leaders[index] = leader;
        }
    }
    let data = Vec::from_iter(globals().filter(|one| is_merged_data(one.1)).map(|one| one.0));
    data.iter().for_each(|&index| leaders[index] = data[0]);
    for names in SYNONYMS {
        let is_named =
            |global: &Global| global.initialiser.is_none() && names.contains(&&*global.symbol);
        let same = Vec::from_iter(globals().filter(|one| is_named(one.1)).map(|one| one.0));
        same.iter().for_each(|&index| leaders[index] = same[0]);
    }
    let literals = globals().filter(|&(index, _)| leaders[index] == index);
    let mut literals = Vec::from_iter(
        literals.filter_map(|(index, global)| Some((global.literal.as_deref()?, index))),
    );
    if has_many_literals(module) {
        literals.iter().for_each(|literal| leaders[literal.1] = literals[0].1);
        return leaders;
    }
    // In this order a text is followed by all those that end with it.
    literals.sort_by(|one, other| one.0.iter().rev().cmp(other.0.iter().rev()));
    let mut shortest: Option<(&[u8], usize)> = None;
    for (text, index) in literals {
        let (_, leader) = shortest
            .filter(|(end, _)| text.ends_with(end))
            .unwrap_or_else(|| *shortest.insert((text, index)));
        leaders[index] = leader;
    }
    leaders
}
