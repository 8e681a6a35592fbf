//! The classes that outside code cannot derive from, nor make an object of.

use crate::ir::Module;
use crate::is_system_header;

pub(in crate::lower) struct Sealed<'m> {
    module: &'m Module,
    /// Under `--closed-hierarchy`, the sorted symbols of the functions outside system headers.
    own_functions: Vec<&'m str>,
}

impl<'m> Sealed<'m> {
    pub fn new(module: &'m Module, is_hierarchy_closed: bool) -> Self {
        let mut own_functions = Vec::new();
        if is_hierarchy_closed {
            let is_own = |file: &String| !is_system_header(file, &module.system_folders);
            let own_files = Vec::from_iter(module.files.iter().map(is_own));
            let own = module.functions.iter().filter(|function| {
                !function.is_declaration()
                    && function.span.is_some_and(|at| own_files[at.file.0 as usize])
            });
            own_functions.extend(own.map(|function| &*function.symbol));
            own_functions.sort_unstable();
        }
        Self { module, own_functions }
    }

    /// Whether a class that outside code defines may be, or derive from, that of a type identifier.
    /// `vtable` is the global that the module declares for it, if there is one.
    pub fn admits(&self, id: usize, vtable: Option<usize>) -> bool {
        let (id, vtable) =
            (&self.module.type_ids[id], vtable.map(|v| &self.module.globals[v].symbol));
        // A class in an anonymous namespace has no name. One of the program's may lack only its vtable.
        !id.is_empty()
            && (!self.is_own(id.strip_prefix("_ZTS"))
                || self.is_own(vtable.and_then(|symbol| symbol.strip_prefix("_ZTV"))))
    }

    /// A class that the module neither builds nor destroys has only objects from outside.
    fn is_own(&self, mangled_class: Option<&str>) -> bool {
        let Some(name) = mangled_class.filter(|_| !self.own_functions.is_empty()) else {
            return false;
        };
        // A nested name lies between `N` and `E`, and a member's goes on before that `E` (Itanium ABI 5.1.5).
        let name = name.strip_prefix('N').and_then(|name| name.strip_suffix('E')).unwrap_or(name);
        ['C', 'D'].into_iter().any(|structor| {
            let prefix = format!("_ZN{name}{structor}");
            let next = self.own_functions.partition_point(|symbol| **symbol < *prefix);
            self.own_functions.get(next).is_some_and(|symbol| symbol.starts_with(&prefix))
        })
    }
}
