//! The sharpening `conversions`: a call through a pointer reaches a function with other parameters only
//! if the program converts that function's pointer.
//!
//! To call a function through a pointer to another type is undefined (C17 6.5.2.2), and programs do
//! it all the same. LLVM shows no cast between pointers, so a conversion is found by its effect. Each
//! function's address is followed through variables, parameters, results and members, with one
//! vertex for a member of all the structs of a type. The address is converted if it arrives at a
//! call of another type:
//!
//! ```c
//! handlers.close = (void (*)(void *))close_both;   /* void close_both(void *, void *) */
//! ...
//! h->close(file);
//! ```
//!
//! Some ways have no type to follow: `*slot`, an integer, unknown code, the argument of another call
//! through a pointer. A function that takes such a way may reach any call, and a call whose pointer
//! comes by one may reach any function.
//!
//! A struct may also be used as another, which converts no function's pointer. That is followed only
//! through variables, parameters and results. Beyond those, as through a list of `void *`, it cannot
//! be told from two kinds of struct that share the list, so there we rely on C's rule.

mod edges;
mod flows;
mod places;

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use crate::Sharpening;
use crate::ir::{CallSite, Module, TypeIndex};
use crate::lower::locals::Locals;
use crate::lower::survey::Survey;
use edges::Edges;
use flows::{Flows, Vertex};
use places::{Member, member_at, mentions};

#[derive(Default)]
pub(in crate::lower) struct Conversions {
    /// The calls whose pointer comes only by ways that have a type.
    typed_calls: FxHashSet<CallSite>,
    /// The functions whose address takes a way that has none.
    untyped_functions: FxHashSet<usize>,
    /// Each function, with the type of each call that its address arrives at.
    arrivals: FxHashSet<(usize, TypeIndex)>,
}

impl Conversions {
    pub fn new(module: &Module, locals: &[Locals], survey: &Survey) -> Self {
        if !survey.has(Sharpening::Conversions) || !survey.addressed_functions.contains(&true) {
            return Self::default();
        }
        let flows = Flows::new(module, locals, survey);
        let copies = || flows.values.iter().chain(&flows.stored).copied();
        let forward = Edges::new(module, copies());
        let mut backward = Edges::new(module, copies().map(reversed));
        let functions =
            |reached: FxHashSet<Vertex>| reached.into_iter().filter_map(Vertex::function);

        let unnamed = first_members_without_names(module, &flows, &backward);
        let untyped = forward.reach(flows.untyped_sources.iter().chain(&unnamed).copied());
        let untyped_functions =
            functions(backward.reach(flows.untyped_uses.iter().chain(&unnamed).copied()));
        let mut overlaps = flows.overlaps.clone();
        overlaps.extend(overlaps_by_casts(module, survey, &flows, &forward, &backward));
        let crossings = crossings(module, &overlaps, &forward, &backward);
        backward.extend(crossings.into_iter().map(reversed));

        let mut pointers: BTreeMap<TypeIndex, Vec<Vertex>> = BTreeMap::new();
        let mut typed_calls = FxHashSet::default();
        for call in flows.calls.iter().filter(|call| !untyped.contains(&call.pointer)) {
            typed_calls.insert(call.site);
            pointers.entry(call.signature).or_default().push(call.pointer);
        }
        let arrivals = pointers.into_iter().flat_map(|(signature, pointers)| {
            functions(backward.reach(pointers)).map(move |function| (function, signature))
        });
        Self {
            typed_calls,
            untyped_functions: untyped_functions.collect(),
            arrivals: arrivals.collect(),
        }
    }

    pub fn is_typed(&self, call: CallSite) -> bool {
        self.typed_calls.contains(&call)
    }

    /// Whether a function takes the parameters of this type, or the program may convert it to that.
    pub fn may_be_called_as(&self, module: &Module, function: usize, to: TypeIndex) -> bool {
        module.types[module.functions[function].signature].shape == module.types[to].shape
            || self.untyped_functions.contains(&function)
            || self.arrivals.contains(&(function, to))
    }
}

fn reversed((from, to): (Vertex, Vertex)) -> (Vertex, Vertex) {
    (to, from)
}

/// A pointer to a struct is also one to its first member, so `*p` may read and write that member.
/// For a global, LLVM does not even show `&global.first` apart from `&global`.
fn first_members_without_names(module: &Module, flows: &Flows, backward: &Edges) -> Vec<Vertex> {
    let dereferenced = backward.reach(flows.dereferenced.iter().copied());
    let has_untyped_way = flows.untyped_sources.iter().any(|source| dereferenced.contains(source));
    let handed_on = backward.reach(flows.untyped_uses.iter().copied().filter(|_| has_untyped_way));
    let may_be_member = |pointer: &Vertex| {
        dereferenced.contains(pointer)
            || (matches!(pointer, Vertex::Address(_)) && handed_on.contains(pointer))
    };
    let records = flows.pointees.iter().filter(|(pointer, _)| may_be_member(pointer));
    records.filter_map(|&(_, ty)| member_at(module, ty, 0)).map(Vertex::Member).collect()
}

/// The copies between members that share their bytes: from each that is written to each that is read.
///
/// In `union { struct a a; struct b b; }`, `a.run` and `b.run` each overlap the union's word, and so
/// are two steps apart. Those two steps are taken only if the program never writes the member that it
/// reads. Otherwise this is a tagged union, and we rely on C's rule for the call.
fn crossings(
    module: &Module,
    overlaps: &[(Vertex, Vertex)],
    forward: &Edges,
    backward: &Edges,
) -> Vec<(Vertex, Vertex)> {
    let pairs = FxHashSet::from_iter(overlaps.iter().flat_map(|&pair| [pair, reversed(pair)]));
    let neighbours = Edges::new(module, pairs.iter().copied());
    let is_written = |member| backward.has_edge_from(member);
    let mut crossings = Vec::new();
    for &(read, other) in pairs.iter().filter(|pair| forward.has_edge_from(pair.0)) {
        let further = (!is_written(read)).then(|| neighbours.next(other)).into_iter().flatten();
        let sources = further.chain([other]).filter(|&source| is_written(source));
        crossings.extend(sources.map(|source| (source, read)));
    }
    crossings
}

/// `((struct base *)derived)->close` names a member of `*derived`. The cast is seen where a pointer
/// to one struct is used as one to another, with only variables, parameters and results between.
fn overlaps_by_casts(
    module: &Module,
    survey: &Survey,
    flows: &Flows,
    forward: &Edges,
    backward: &Edges,
) -> Vec<(Vertex, Vertex)> {
    let addressed = (0..module.functions.len()).filter(|&f| survey.addressed_functions[f]);
    let holders = forward.reach(addressed.map(Vertex::of_function));
    let suppliers = backward.reach(flows.calls.iter().map(|call| call.pointer));
    let members = holders.into_iter().chain(suppliers).filter_map(Vertex::member);
    let with_functions = FxHashSet::from_iter(members.map(|member: Member| member.record));

    let mut pointers: BTreeMap<TypeIndex, Vec<Vertex>> = BTreeMap::new();
    flows.pointees.iter().for_each(|&(pointer, ty)| pointers.entry(ty).or_default().push(pointer));
    pointers.retain(|&ty, _| mentions(module, ty, &with_functions));
    let (values, mut overlaps) = (Edges::new(module, flows.values.iter().copied()), Vec::new());
    for (ty, pointers) in pointers {
        for access in
            values.reach(pointers).iter().filter_map(|at| flows.accesses.get(at)).flatten()
        {
            let own = member_at(module, ty, access.offset).filter(|&own| own != access.member);
            overlaps.extend(own.map(|own| (Vertex::Member(own), Vertex::Member(access.member))));
        }
    }
    overlaps
}
