//! The definitions that outside code and `dlsym` can name.

use rustc_hash::FxHashSet;

use super::Survey;
use crate::ir::{Call, Exposure, Module, Operand};
use crate::lower::effects::questions;
use crate::lower::locals::Locals;
use crate::lower::treatment::{Powers, number};

#[derive(Default)]
pub(in crate::lower) struct Named {
    /// Those that `dlsym` may find, each with its symbol.
    pub findable: Vec<(String, Operand)>,
    /// Those that outside code has from the start.
    pub exports: Vec<Operand>,
}

impl Named {
    pub fn all(&self) -> Vec<Operand> {
        self.findable.iter().map(|one| one.1).chain(self.exports.iter().copied()).collect()
    }
}

impl Survey {
    pub(super) fn named_from_outside(&self, module: &Module, locals: &[Locals]) -> Named {
        let (mut findable, mut exports) = (Vec::new(), Vec::new());
        let wanted = self.powers.looks_up.then(|| self.names_looked_up(module, locals));
        let is_table = |symbol: &str, operand| {
            matches!(operand, Operand::Global(..)) && symbol.starts_with("_ZT")
        };
        let definitions = module.definitions().filter(|one| !is_table(one.0, one.1));
        let literals = module
            .globals
            .iter()
            .filter_map(|global| global.literal.as_deref()?.strip_suffix(b"\0"));
        let literals = FxHashSet::from_iter(literals.filter(|_| self.powers.looks_up));
        let is_loading = self.powers.loads_code && !self.is_world_closed;
        let is_linking =
            self.powers.links_unknown_code || self.used_unknown_globals().next().is_some();
        for (symbol, operand, _) in definitions.filter(|one| one.2 > Exposure::Private) {
            let is_plain = !symbol.starts_with("_Z");
            // C++ does not let a program call `main` ([basic.start.main]), unless it asks by name.
            let is_callable = is_plain && !(self.has_vtables && symbol == "main");
            let is_found = wanted.as_ref().is_some_and(|wanted| match wanted {
                Some(names) => names.contains(&symbol.as_bytes()),
                None => is_callable || literals.contains(symbol.as_bytes()),
            });
            findable.extend(is_found.then(|| (symbol.to_owned(), operand)));
            // Where there was a link to ask, it shows what the libraries name.
            let is_imported = module
                .imported
                .as_ref()
                .map_or(is_linking, |all| is_linking && all.iter().any(|one| one == symbol));
            let is_named = (is_loading || is_imported) && symbol != "main";
            exports.extend((self.entries.is_empty() || is_named).then_some(operand));
        }
        Named { findable, exports }
    }

    /// A closed world loads no code, but `dlsym(RTLD_DEFAULT, name)` still searches the libraries
    /// that are linked.
    pub(super) fn looks_into_libraries(&self, module: &Module, locals: &[Locals]) -> bool {
        let is_own = |name: &[u8]| {
            self.named
                .findable
                .iter()
                .any(|symbol| Some(symbol.0.as_bytes()) == name.strip_suffix(b"\0"))
        };
        self.lookups(locals).any(|(locals, call)| {
            let &[handle, name, ..] = &*call.arguments else { return false };
            let is_everywhere = number(locals.resolve(handle)).is_some();
            match locals.resolve(name) {
                Operand::Global(text, 0) if let Some(name) = &module.globals[text].literal => {
                    !is_own(name) && is_everywhere
                }
                _ => is_everywhere,
            }
        })
    }

    /// The calls of `dlsym` and its like in live code.
    fn lookups<'m>(
        &self,
        locals: &'m [Locals],
    ) -> impl Iterator<Item = (&'m Locals<'m>, &'m Call)> {
        let looks_up = Vec::from_iter(self.treatments.iter().map(|one| Powers::of(one).looks_up));
        let live = locals.iter().enumerate().filter(|&(index, _)| self.is_live(index));
        let calls = live.flat_map(|(_, one)| one.function.calls().map(move |call| (one, call.1)));
        calls.filter(move |(_, call)| call.direct_callee().is_some_and(|callee| looks_up[callee]))
    }

    /// The names that the program looks up, if each is a literal.
    fn names_looked_up<'m>(&self, module: &'m Module, locals: &[Locals]) -> Option<Vec<&'m [u8]>> {
        let is_plain = |function: usize| {
            !Powers::of(&self.treatments[function]).looks_up
                || (!self.is_target(function)
                    && matches!(&*module.functions[function].symbol, "dlsym" | "dlvsym"))
        };
        let name = |(locals, call): (&Locals, &Call)| {
            questions::text(module, locals.resolve(*call.arguments.get(1)?))
        };
        self.used_functions().all(is_plain).then(|| self.lookups(locals).map(name).collect())?
    }
}
