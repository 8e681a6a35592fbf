//! `dynamic_cast`, as a dispatch on the object's vptr.
//!
//! A vtable says how far its subobject is from the top of the whole object (Itanium ABI 2.5.2), and
//! its type metadata says which classes lie there. So each vptr has its own exact step, or none if
//! the cast fails.

use std::collections::BTreeMap;

use alias_oracle_model::{ClassId, Dispatch, FunctionId, NodeId, TableId};

use super::hierarchy::AddressPoint;
use super::vtables::{Vtables, class_named_by};
use crate::ir::{Module, Operand, WORD};
use crate::lower::Facts;
use crate::lower::builder::Builder;
use crate::lower::runtime::Runtime;
use crate::lower::term::Term;
use crate::names::is_standard;

#[derive(Default)]
pub(in crate::lower) struct Casts(Vec<Cast>);

struct Cast {
    node: NodeId,
    /// The type identifier of the class that is wanted.
    class: usize,
}

/// How many bytes a cast moves a pointer, if that is known.
type Distance = Option<i64>;

impl Casts {
    /// What a cast to the class with this `type_info` gives.
    pub fn cast(
        &mut self,
        facts: &Facts,
        code: &mut Builder,
        object: Term,
        type_information: Option<Operand>,
    ) -> Term {
        let Some(class) = type_information.and_then(|wanted| identifier(facts, wanted)) else {
            return code.anywhere(object);
        };
        let (node, result) = code.sort_objects(object, Dispatch::Header);
        self.0.push(Cast { node, class });
        result
    }

    /// Gives the casts their tables, once all vtables are known.
    pub fn fill_tables(
        &self,
        facts: &Facts,
        code: &mut Builder,
        vtables: &Vtables,
        runtime: &Runtime,
    ) {
        let class_of = |variable| class_named_by(code, variable);
        let known = Vec::from_iter(vtables.iter().map(|vtable| (vtable.0, class_of(vtable.2))));
        let [library, outside] = [runtime.library, runtime.outside].map(class_of);
        for cast in &self.0 {
            // A class that we cannot see may have any bases, in any order.
            let unknown = None;
            // The standard library derives only from its own classes.
            let is_ours = !facts.is_library_class(cast.class);
            let mut steps = vec![(outside, unknown)];
            steps.extend((!is_ours).then_some((library, unknown)));
            for &(point, class) in &known {
                match distances(facts.module, point, cast.class) {
                    Some(exact) => steps.extend(exact.map(|bytes| (class, Some(bytes)))),
                    None if is_ours && is_standard(&facts.module.globals[point.0].symbol) => {}
                    None => steps.push((class, unknown)),
                }
            }
            let table = table_of(code, &steps);
            code.set_table(cast.node, table);
        }
    }
}

/// The class that a `type_info` describes, if some vtable of the module is marked with it.
fn identifier(facts: &Facts, type_information: Operand) -> Option<usize> {
    let Operand::Global(global, 0) = type_information else { return None };
    facts.hierarchy.described_by(&facts.module.globals[global].symbol)
}

/// The distances from the subobject with a vptr to each of a class, unless its vtable is unseen.
fn distances(
    module: &Module,
    (vtable, start): AddressPoint,
    class: usize,
) -> Option<impl Iterator<Item = i64>> {
    let vtable = &module.globals[vtable];
    let to_top = |point: i64| {
        let at = (point - 2 * WORD as i64) as u64;
        vtable.numbers.iter().find(|number| number.0 == at).map_or(0, |number| number.1)
    };
    let points = vtable.type_ids.iter().filter(move |marked| marked.1 == class);
    let is_seen = vtable.initialiser.is_some() && !vtable.type_ids.is_empty();
    is_seen.then(|| points.map(move |&(point, _)| to_top(start) - to_top(point as i64)))
}

/// Each cast has its own functions, so that the objects of different casts do not meet in them.
fn table_of(code: &mut Builder, steps: &[(ClassId, Distance)]) -> TableId {
    let mut functions: BTreeMap<Distance, FunctionId> = BTreeMap::new();
    let mut table = Vec::from_iter(steps.iter().map(|&(class, distance)| {
        let function = *functions.entry(distance).or_insert_with(|| {
            let function = code.declare("<cast>", 1);
            code.begin(function);
            let object = code.parameters()[0].aligned(WORD);
            let moved = distance.map_or_else(|| code.anywhere(object), |by| object.member(by));
            code.finish(moved);
            function
        });
        (class, function)
    }));
    table.sort_unstable();
    table.dedup();
    code.parts.dispatch_tables.push(table)
}
