//! The memory and the functions that stand for what surrounds the module.

use alias_oracle_model::{FunctionId, Layout, NodeId, VariableId, VariableKind};
use rustc_hash::FxHashMap;

use super::builder::Builder;
use super::effects::Deferred;
use super::term::Term;

pub(super) struct Runtime {
    /// All memory of unknown code. It holds itself and all that has escaped to that code.
    pub outside: VariableId,
    /// All objects and vtables of the standard library.
    pub library: VariableId,
    /// Does all that unknown code could.
    pub outside_code: FunctionId,
    /// The same, but it meets the program's exceptions only once it has called into the program.
    pub quiet_code: FunctionId,
    /// Any function that a library object leads to.
    pub library_method: FunctionId,
    /// Those that stand for the methods of one static class, by its type identifier.
    pub class_methods: FxHashMap<usize, FunctionId>,
    /// The call that picks, of what has escaped, the objects that may hold a pointer.
    pub sorting: Option<NodeId>,
    pub at_exit: FunctionId,
    /// It does nothing. Both `longjmp` and `setjmp` call it, and a function returns to all its
    /// callers, so what holds at the one holds after the other.
    pub jump: FunctionId,
    /// What waits for the program's end.
    pub deferred: Vec<Deferred>,
    /// Cells, and what each must hold from the start.
    pub unfilled: Vec<(VariableId, Term)>,
    /// The cells that the program may be given pointers to.
    pub visible: Vec<VariableId>,
    cells: FxHashMap<Cell, VariableId>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Cell {
    Memory(String),
    Kept(String),
    /// The variadic arguments of a function that is only called by name, or of all the others.
    Variadic(Option<usize>),
    /// What stands in vtables before their address points.
    TypeInformation,
    /// The characters inside all strings. It holds nothing.
    ShortTexts,
}

impl Runtime {
    pub fn new(code: &mut Builder, most_parameters: usize) -> Self {
        let (outside, library) = (code.cell("<outside>", true), code.cell("<library>", true));
        let outside_code = code.declare("<outside code>", most_parameters);
        let library_method = code.declare("<library method>", most_parameters);
        let holding = [(outside, outside_code), (library, library_method)].into_iter();
        Self {
            outside,
            library,
            outside_code,
            quiet_code: code.declare("<outside code>", 0),
            library_method,
            class_methods: FxHashMap::default(),
            sorting: None,
            at_exit: code.declare("<at exit>", 0),
            jump: code.declare("<jump>", 0),
            deferred: Vec::new(),
            unfilled: holding
                .flat_map(|(cell, f)| [(cell, Term::Object(cell, 0)), (cell, Term::Function(f))])
                .collect(),
            visible: vec![outside, library],
            cells: FxHashMap::default(),
        }
    }

    pub fn outside(&self) -> Term {
        Term::Object(self.outside, 0)
    }

    pub fn library(&self) -> Term {
        Term::Object(self.library, 0)
    }

    pub fn has(&self, cell: &Cell) -> bool {
        self.cells.contains_key(cell)
    }

    pub fn cell(&mut self, code: &mut Builder, cell: Cell) -> Term {
        let variable = self.cells.entry(cell).or_insert_with_key(|cell| {
            let name = match cell {
                Cell::Memory(name) | Cell::Kept(name) => name,
                Cell::Variadic(_) => "variadic arguments",
                Cell::TypeInformation => "type information",
                Cell::ShortTexts => "short strings",
            };
            let name = format!("<{name}>");
            let variable = if *cell == Cell::ShortTexts {
                let class = code.class(&name, Layout::flat(0), false);
                code.variable(&name, VariableKind::Object(class), false)
            } else {
                code.cell(&name, false)
            };
            self.visible
                .extend(matches!(cell, Cell::Memory(_) | Cell::Variadic(_)).then_some(variable));
            self.unfilled.extend(
                matches!(cell, Cell::Memory(_)).then_some((variable, Term::Object(variable, 0))),
            );
            variable
        });
        Term::Object(*variable, 0)
    }
}
