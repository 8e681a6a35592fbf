//! The locals in scope, and the declarations that a `goto` may not cross.

use rustc_hash::FxHashMap;

use super::types::Ty;
use alias_oracle_model::VariableId;

#[derive(Clone, Copy)]
pub(super) struct Local {
    pub variable: VariableId,
    pub ty: Ty,
    depth: usize,
}

/// A declaration that initialises its variable.
struct Barrier {
    variable: VariableId,
    /// The barriers from this one up to `end` are declared in its scope.
    end: usize,
}

/// A place in a function, as far as `goto` cares: the last barrier in scope there.
#[derive(Clone, Copy, Default)]
pub(super) struct Point(Option<usize>);

/// How to undo a block's declarations.
pub(super) struct Mark {
    declarations: usize,
    barriers: usize,
}

#[derive(Default)]
pub(super) struct Scopes<'a> {
    locals: FxHashMap<&'a str, Local>,
    /// Each name in scope, with the local that it hides.
    declarations: Vec<(&'a str, Option<Local>)>,
    depth: usize,
    barriers: Vec<Barrier>,
    barriers_in_scope: Vec<usize>,
}

impl<'a> Scopes<'a> {
    pub fn find(&self, name: &str) -> Option<Local> {
        self.locals.get(name).copied()
    }

    /// False if the name clashes with one of this block or, unless it `may_hide`, of any block.
    pub fn declare(&mut self, name: &'a str, variable: VariableId, ty: Ty, may_hide: bool) -> bool {
        let hidden = self.locals.insert(name, Local { variable, ty, depth: self.depth });
        self.declarations.push((name, hidden));
        hidden.is_none_or(|hidden| may_hide && hidden.depth < self.depth)
    }

    pub fn add_barrier(&mut self, variable: VariableId) {
        self.barriers_in_scope.push(self.barriers.len());
        self.barriers.push(Barrier { variable, end: usize::MAX });
    }

    pub fn open(&mut self) -> Mark {
        self.depth += 1;
        Mark { declarations: self.declarations.len(), barriers: self.barriers_in_scope.len() }
    }

    pub fn close(&mut self, mark: Mark) {
        self.depth -= 1;
        for (name, hidden) in self.declarations.drain(mark.declarations..).rev() {
            match hidden {
                Some(local) => self.locals.insert(name, local),
                None => self.locals.remove(name),
            };
        }
        for barrier in self.barriers_in_scope.drain(mark.barriers..) {
            self.barriers[barrier].end = self.barriers.len();
        }
    }

    pub fn point(&self) -> Point {
        Point(self.barriers_in_scope.last().copied())
    }

    /// A variable whose initialisation a jump would skip.
    pub fn crossed(&self, Point(from): Point, Point(to): Point) -> Option<VariableId> {
        let index = to?;
        let Barrier { variable, end } = self.barriers[index];
        from.is_none_or(|from| !(index..end).contains(&from)).then_some(variable)
    }
}
