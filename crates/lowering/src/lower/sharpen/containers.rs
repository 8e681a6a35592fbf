//! What the containers of libstdc++ guarantee, and their code shows only in conditions.
//!
//! Each keeps something inside itself that its pointers may lead to: a header, a bucket or a short
//! text. With conditions ignored, code would step from there to the other members of its owner.

use rustc_hash::FxHashMap;

use crate::Sharpening;
use crate::ir::Module;
use crate::lower::replacements::Replacements;
use crate::lower::survey::Survey;
use crate::names::{is_standard, outline};

/// What is known of one of the library's functions.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::lower) enum Guarantee {
    /// Its `this` is a node with a value, and so no header: `end()` may not be dereferenced
    /// ([iterator.requirements.general]). The node lies in memory whose layout repeats.
    RealNode,
    /// The arrays of pointers that it indexes are buckets. They are an allocation of their own, or
    /// the one bucket inside an empty table.
    WholeBuckets,
    /// It returns the buffer that a string has for short texts.
    ShortText,
}

/// The guarantees that hold if the first function always uses the library's own allocator, and how
/// the names of the functions start for which they do.
const WITH_OWN_ALLOCATOR: [(&str, &str, Guarantee); 3] = [
    ("std::_Rb_tree::_M_get_node", "std::_Rb_tree_node::_M_valptr", Guarantee::RealNode),
    ("std::_List_base::_M_get_node", "std::_List_node::_M_valptr", Guarantee::RealNode),
    (
        "std::__detail::_Hashtable_alloc::_M_allocate_buckets",
        "std::_Hashtable::",
        Guarantee::WholeBuckets,
    ),
];

/// The names by which `std::allocator` allocates. It asks `operator new` for an array.
const OWN_ALLOCATORS: [&str; 3] =
    ["std::allocator_traits<std::allocator<", "std::__new_allocator<", "__gnu_cxx::new_allocator<"];

/// A string of any other type may hold pointers.
const CHARACTERS: [&str; 6] =
    ["char", "wchar_t", "char8_t", "char16_t", "char32_t", "unsigned short"];

pub(in crate::lower) struct Containers(FxHashMap<usize, Guarantee>);

impl Containers {
    pub fn new(module: &Module, survey: &Survey, replacements: &Replacements) -> Self {
        let is_relevant = |&index: &usize| {
            let function = &module.functions[index];
            !function.is_declaration()
                && is_standard(&function.symbol)
                && ["_Rb_tree", "_List_", "_Hashtable", "basic_string"].iter().any(|class| {
                    survey.names[index].split('<').next().is_some_and(|scope| scope.contains(class))
                })
        };
        let relevant = (0..module.functions.len()).filter(is_relevant);
        let relevant = Vec::from_iter(relevant.map(|index| (index, outline(&survey.names[index]))));
        let named = |start: &'static str| {
            relevant.iter().filter(move |one| one.1.starts_with(start)).map(|&(index, _)| index)
        };
        let uses_own_allocator = |index: usize| {
            let mut callees =
                module.functions[index].calls().filter_map(|call| call.1.direct_callee());
            callees.any(|callee| {
                let name = &survey.names[callee];
                name.ends_with("::allocate")
                    && OWN_ALLOCATORS.iter().any(|own| name.starts_with(own))
            })
        };
        let mut guarantees = FxHashMap::default();
        for (maker, users, guarantee) in WITH_OWN_ALLOCATOR {
            if survey.has(Sharpening::Containers)
                && replacements.allocators.is_empty()
                && named(maker).next().is_some()
                && named(maker).all(uses_own_allocator)
            {
                guarantees.extend(named(users).map(|index| (index, guarantee)));
            }
        }
        let buffers = named("std::basic_string::_M_local_data").filter(|&index| {
            survey.has(Sharpening::Strings) && is_of_characters(&survey.names[index])
        });
        guarantees.extend(buffers.map(|index| (index, Guarantee::ShortText)));
        Self(guarantees)
    }

    pub fn guarantee(&self, function: usize) -> Option<Guarantee> {
        self.0.get(&function).copied()
    }
}

/// Whether the first template argument in a name is a type of characters.
fn is_of_characters(name: &str) -> bool {
    name.split(['<', ',', '>']).nth(1).is_some_and(|first| CHARACTERS.contains(&first))
}
