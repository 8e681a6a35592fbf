//! Tells the user what the lowering had to approximate, where, and what to do about it.

use std::collections::{BTreeMap, BTreeSet};

use alias_oracle_model::{NodeId, Span, Table};

use super::Facts;
use super::builder::Builder;
use super::survey::Order;
use super::treatment::{Powers, Treatment, signature};
use crate::models::{head, libraries_with};
use crate::names::demangle;
use alias_oracle_llvm::is_standard_library_header;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Approximation {
    IntegerArithmetic,
    MixedCopy,
    Assembly,
}

#[derive(Default)]
pub(super) struct Notes(Vec<(Approximation, Span, NodeId)>);

impl Notes {
    /// Says that the last statement is approximate, if it is from the current place.
    pub fn record(&mut self, approximation: Approximation, code: &Builder) {
        if let (Some(span), Some(&node)) = (code.span, code.ends.first())
            && code.parts.nodes[node].span == code.span
        {
            self.0.push((approximation, span, node));
        }
    }

    pub fn retain(&mut self, matters: impl Fn(NodeId) -> bool) {
        self.0.retain(|&(.., node)| matters(node));
    }

    pub fn rename_nodes(&mut self, renamed: &Table<NodeId, NodeId>) {
        self.0.iter_mut().for_each(|(.., node)| *node = renamed[*node]);
    }

    pub fn describe(&self, facts: &Facts) -> Vec<String> {
        let survey = facts.survey;
        let mut notes = Vec::new();
        if survey.entries.is_empty() {
            notes.push("there is no `main`, so outside code may use all that the module exports; --entry names where runs start".to_owned());
        }
        let unknown = unknown_code(facts);
        let has_unknown_code = unknown.is_some();
        notes.extend(unknown);
        notes.extend(missing_models(facts));
        if survey.is_hierarchy_closed {
            notes.push("assumed, as --closed-hierarchy says, that outside code derives from none of the program's classes".to_owned());
        } else if survey.has_vtables && has_unknown_code {
            notes.push("calls on objects that unknown code can reach are open; --closed-hierarchy assumes that it derives from none of the program's classes".to_owned());
        }
        if let Some(loader) = first_call(facts, |powers| powers.loads_code || powers.looks_up) {
            notes.push(match survey.is_world_closed {
                true => format!("assumed, as --closed-world says, that {loader} brings in no code"),
                false => format!("assumed the worst of the code that {loader} may bring in; --closed-world assumes that there is none"),
            });
        } else if survey.is_world_closed {
            notes.push(
                "assumed, as --closed-world says, that no code is loaded at run time".to_owned(),
            );
        }
        if let Some(starter) = first_call(facts, |powers| powers.is_concurrent)
            .filter(|_| survey.order == Order::Unordered)
        {
            notes.push(format!(
                "{starter} lets statements run in any order, so all memory but private pointer variables is analysed without regard to order; \
                 a build without threads and handlers keeps it"
            ));
        }

        let mut places: BTreeMap<Approximation, BTreeSet<(bool, String)>> = BTreeMap::new();
        for &(approximation, span, _) in &self.0 {
            let is_library = is_standard_library_header(&facts.module.files[span.file.0 as usize]);
            places.entry(approximation).or_default().insert((is_library, place(facts, span)));
        }
        // What only the library's headers do, the user cannot change.
        places.retain(|_, places| places.first().is_some_and(|place| !place.0));
        notes.extend(places.into_iter().map(|(approximation, places)| {
            let (what, remedy) = match approximation {
                Approximation::IntegerArithmetic => (
                    "arithmetic on a pointer's bits may lead to any field",
                    "arithmetic on the pointer itself keeps fields apart",
                ),
                Approximation::MixedCopy => (
                    "a copy of unknown size may mix fields",
                    "a size of the form n * sizeof(T) keeps them apart",
                ),
                Approximation::Assembly => (
                    "assembly is taken for unknown code",
                    "a function of its own can have a model (--models)",
                ),
            };
            format!(
                "{what}, at {}; {remedy}",
                some_of(places.into_iter().map(|place| place.1).collect(), 2)
            )
        }));
        notes
    }
}

fn place(facts: &Facts, span: Span) -> String {
    format!("{}:{}", facts.module.files[span.file.0 as usize], span.line)
}

fn some_of(items: Vec<String>, shown: usize) -> String {
    let named = items[..items.len().min(shown)].join(", ");
    if items.len() > shown { format!("{named} and {} more", items.len() - shown) } else { named }
}

/// Each function that has a power, with the place of the first call that uses it, if there is one.
fn first_calls(facts: &Facts, has: impl Fn(Powers) -> bool) -> Vec<String> {
    let wanted = facts.survey.used_functions().filter(|&f| has(Powers::of(facts.treatment(f))));
    let mut places = BTreeMap::from_iter(wanted.map(|function| (function, None)));
    for function in facts.module.functions.iter().filter(|_| !places.is_empty()).collect::<Vec<_>>()
    {
        for (at, call) in function.calls() {
            if let Some(callee) = call.direct_callee()
                && let Some(place @ None) = places.get_mut(&callee)
                && has(Powers::of_call(facts.treatment(callee), call))
            {
                *place = function.instructions[at].span;
            }
        }
    }
    let describe = |(function, span): (usize, Option<Span>)| {
        let name = &facts.survey.names[function];
        span.map_or(name.clone(), |span| format!("{name} ({})", place(facts, span)))
    };
    places.into_iter().map(describe).collect()
}

fn first_call(facts: &Facts, has: impl Fn(Powers) -> bool) -> Option<String> {
    first_calls(facts, has).into_iter().next()
}

/// The heads that models of the unknown functions must have, and the models that have another.
fn missing_models(facts: &Facts) -> Vec<String> {
    const SHOWN: usize = 40;
    let (mut notes, mut heads) = (Vec::new(), Vec::new());
    for index in facts.survey.used_functions() {
        let (function, treatment) = (&facts.module.functions[index], facts.treatment(index));
        if !matches!(treatment, Treatment::Unknown | Treatment::Pure { .. }) {
            continue;
        }
        let needed = head(&function.symbol, &signature(facts.module, function));
        match facts.library.signature(&function.symbol) {
            Some(_) if function.symbol.starts_with("_Z") && needed.ends_with("()") => notes.push(format!(
                "the model of {} is not used, since clang declares it as `void ()`, as it does for a \
                 method that only a vtable names and whose types are incomplete",
                function.name
            )),
            Some(modelled) => notes.push(format!(
                "the model of {} is not used, since its head `{}` does not fit the program's \
                 declaration; the head that fits is\n  {needed}",
                function.name,
                head(&function.symbol, &modelled),
            )),
            None => heads.extend(matches!(treatment, Treatment::Unknown).then_some(needed)),
        }
    }
    heads.sort();
    if heads.len() > SHOWN {
        let rest = format!("# and {} more", heads.len() - SHOWN);
        heads.splice(SHOWN.., [rest]);
    }
    if !heads.is_empty() {
        notes.push(format!(
            "to model a function, copy its head into a file, with its effects or `nothing` indented below\n  {}",
            heads.join("\n  ")
        ));
    }
    notes
}

fn unknown_code(facts: &Facts) -> Option<String> {
    let mut unknown = first_calls(facts, |powers| powers.runs_unknown_code);
    unknown.extend(
        facts
            .survey
            .used_unknown_globals()
            .map(|global| demangle(&facts.module.globals[global].symbol)),
    );
    unknown.sort();
    unknown.dedup();
    (!unknown.is_empty()).then(|| {
        let is_unknown = |&f: &usize| matches!(facts.treatment(f), Treatment::Unknown);
        let functions = facts.survey.used_functions().filter(is_unknown);
        let symbols = Vec::from_iter(functions.map(|f| &*facts.module.functions[f].symbol));
        let flags = Vec::from_iter(libraries_with(&symbols).iter().map(|name| format!("--models {name}")));
        let offer = match flags.is_empty() {
            true => String::new(),
            false => format!("; some are described by `{}`", flags.join(" ")),
        };
        format!("assumed the worst of what has no definition and no model: {}; add its source, or a model with --models{offer}", some_of(unknown, 40))
    })
}
