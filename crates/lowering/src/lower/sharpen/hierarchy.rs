//! The class hierarchy, as the module's vtables and type information give it.

use rustc_hash::FxHashMap;

use crate::ir::{Module, Operand, WORD};

/// What an object's vptr points to: a vtable's global, and a byte offset in it.
pub(in crate::lower) type AddressPoint = (usize, i64);

pub(in crate::lower) struct Hierarchy<'m> {
    module: &'m Module,
    /// For each type identifier, the address points of its class and of those derived from it.
    points: FxHashMap<usize, Vec<AddressPoint>>,
    named: FxHashMap<&'m str, usize>,
    displaced: Vec<bool>,
}

impl<'m> Hierarchy<'m> {
    pub fn new(module: &'m Module) -> Self {
        let mut points: FxHashMap<_, Vec<_>> = FxHashMap::default();
        for (index, global) in module.globals.iter().enumerate().filter(|(_, g)| g.is_vtable()) {
            for &(offset, id) in &global.type_ids {
                points.entry(id).or_default().push((index, offset as i64));
            }
        }
        let named = points.keys().map(|&id: &usize| (&*module.type_ids[id], id)).collect();
        Self { module, points, named, displaced: displaced_classes(module) }
    }

    /// The identifier with a name such as `_ZTSSt9exception`, if a vtable of the module has it.
    pub fn identifier(&self, name: &str) -> Option<usize> {
        self.named.get(name).copied()
    }

    /// The identifier of the class that a `type_info` with this symbol describes.
    pub fn described_by(&self, symbol: &str) -> Option<usize> {
        self.identifier(&format!("_ZTS{}", symbol.strip_prefix("_ZTI")?))
    }

    pub fn points_of(&self, id: usize) -> &[AddressPoint] {
        self.points.get(&id).map_or(&[], Vec::as_slice)
    }

    /// The methods of a vtable, each with its distance from the address point.
    pub fn methods(&self, (global, start): AddressPoint) -> impl Iterator<Item = (i64, usize)> {
        let entries = self.module.globals[global].addresses();
        let own = &entries[entries.partition_point(|entry| (entry.0 as i64) < start)..];
        // One global holds the vtables of all of a class's bases, each after its type information.
        let methods = own.iter().map_while(move |&(offset, entry)| match entry {
            Operand::Function(function) => Some((offset as i64 - start, function)),
            _ => None,
        });
        // To call one of these is undefined.
        methods.filter(|&(_, function)| {
            !matches!(
                &*self.module.functions[function].symbol,
                "__cxa_pure_virtual" | "__cxa_deleted_virtual"
            )
        })
    }

    pub fn method(&self, point: AddressPoint, bytes: i64) -> Option<usize> {
        self.methods(point).find(|method| method.0 == bytes).map(|method| method.1)
    }

    /// What a virtual call may reach by its static class alone, sorted.
    pub fn overriders(&self, id: usize, bytes: i64) -> Vec<usize> {
        let mut methods = Vec::from_iter(
            self.points_of(id).iter().filter_map(|&point| self.method(point, bytes)),
        );
        methods.sort_unstable();
        methods.dedup();
        methods
    }

    /// Whether a conversion to or from the type that a `type_info` describes may change an address.
    pub fn may_displace(&self, type_information: Option<Operand>) -> bool {
        !matches!(type_information, Some(Operand::Global(class, _)) if !self.displaced[class])
    }
}

/// The library defines these, each with at most one base ([std.exceptions]).
const STANDARD_EXCEPTIONS: [&str; 12] = [
    "9exception",
    "9bad_alloc",
    "8bad_cast",
    "11logic_error",
    "12domain_error",
    "16invalid_argument",
    "12length_error",
    "12out_of_range",
    "13runtime_error",
    "11range_error",
    "14overflow_error",
    "15underflow_error",
];

/// A class with `__si_class_type_info` has one base, at offset zero (Itanium ABI 2.9.5). So only
/// classes above or below another kind, or one that we cannot see, are displaced.
fn displaced_classes(module: &Module) -> Vec<bool> {
    let mut is_displaced = Vec::from_iter(module.globals.iter().map(|global| {
        !global
            .symbol
            .strip_prefix("_ZTISt")
            .is_some_and(|name| STANDARD_EXCEPTIONS.contains(&name))
    }));
    let mut bases = Vec::new();
    for (class, global) in
        module.globals.iter().enumerate().filter(|(_, g)| g.symbol.starts_with("_ZTI"))
    {
        for &(offset, entry) in global.addresses() {
            let Operand::Global(other, _) = entry else { continue };
            let symbol = &*module.globals[other].symbol;
            if offset < WORD {
                let plain = [
                    "_ZTVN10__cxxabiv117__class_type_infoE",
                    "_ZTVN10__cxxabiv120__si_class_type_infoE",
                ];
                is_displaced[class] = !plain.contains(&symbol);
            } else if symbol.starts_with("_ZTI") && !global.symbol.starts_with("_ZTIP") {
                bases.push((class, other));
            }
        }
    }
    let derived = Vec::from_iter(bases.iter().map(|&(class, base)| (base, class)));
    for edges in [derived, bases] {
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for &(from, to) in &edges {
                has_grown |= is_displaced[from] && !std::mem::replace(&mut is_displaced[to], true);
            }
        }
    }
    is_displaced
}
