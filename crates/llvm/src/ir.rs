//! What the lowering needs of an LLVM module, as plain data.

mod instruction;
mod types;

use std::ops::Range;
use std::path::PathBuf;

use alias_oracle_model::{Span, Table};

pub use instruction::{Arithmetic, Call, Comparison, GepStep, Instruction, Op};
pub use types::{Type, TypeIndex, TypeKind, WORD};

#[derive(Default)]
pub struct Module {
    pub types: Table<TypeIndex, Type>,
    pub globals: Vec<Global>,
    pub functions: Vec<Function>,
    pub aliases: Vec<Alias>,
    /// It comes from several files, so a struct may have the type of another one of its shape.
    pub is_linked: bool,
    /// The addresses inside each compound constant, by byte offset.
    pub compounds: Vec<Vec<(u64, Operand)>>,
    /// The constants that look like pointers to member functions: the first word if it is a
    /// number, and the second.
    pub pairs: Vec<(Option<i64>, i64)>,
    pub files: Vec<String>,
    /// The folders whose headers the build calls system headers.
    pub system_folders: Vec<PathBuf>,
    /// The symbols of the module that the outside libraries and objects of its link refer to, apart
    /// from `main`. There is no list where there was no link to ask.
    pub imported: Option<Vec<String>>,
    /// The link has code that uses those symbols and that no call in the module leads to, such as an
    /// outside object's initialiser.
    pub has_unseen_users: bool,
    /// The names of the type identifiers; those in anonymous namespaces have none.
    pub type_ids: Vec<String>,
    /// The target triple.
    pub target: String,
    /// One that was compiled with optimisation.
    pub optimised_function: Option<usize>,
    /// The first thing that the reader does not know.
    pub stranger: Option<Stranger>,
}

pub struct Stranger {
    /// As LLVM prints it.
    pub text: String,
    /// The symbol of the global or function that has it.
    pub owner: String,
    pub span: Option<Span>,
}

/// A further symbol for a definition, or that of an `ifunc`.
pub struct Alias {
    pub symbol: String,
    pub exposure: Exposure,
    pub meaning: Operand,
}

/// Who can name a definition.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exposure {
    /// Only this module. Another that wants an inline function or a template has its own copy.
    Private,
    /// Whatever is linked with it.
    Linked,
    /// Also code that is loaded at run time, as the source asks.
    Dynamic,
}

pub struct Global {
    pub symbol: String,
    pub ty: TypeIndex,
    pub exposure: Exposure,
    pub is_thread_local: bool,
    pub section: String,
    /// It is a constant whose address has no meaning of its own, so the linker may merge it with others.
    pub is_mergeable: bool,
    /// The bytes of a string literal.
    pub literal: Option<Vec<u8>>,
    /// The addresses in its initialiser, by byte offset; none if it is only declared.
    pub initialiser: Option<Vec<(u64, Operand)>>,
    /// For a vtable, the type identifier that holds at each of some byte offsets.
    pub type_ids: Vec<(u64, usize)>,
    /// For a vtable, the offsets that it holds, each at its byte offset. Zeros are left out.
    pub numbers: Vec<(u64, i64)>,
}

/// What LLVM's `memory` attribute lets a function do.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum MemoryUse {
    Nothing,
    Reads,
    Anything,
}

pub struct Function {
    pub symbol: String,
    /// As the source spells it, with no parameters.
    pub name: String,
    pub span: Option<Span>,
    pub parameters: Vec<TypeIndex>,
    pub result: TypeIndex,
    /// Its function type, of which only the identity is kept.
    pub signature: TypeIndex,
    pub exposure: Exposure,
    /// A definition in another object takes the place of this one, or of an alias of it, and need not do the same.
    pub is_weak: bool,
    pub memory: MemoryUse,
    /// Its first parameter points to the place for its result.
    pub returns_in_place: bool,
    /// It has a body, and its first parameter after that place is `this`.
    pub is_method: bool,
    pub returns_twice: bool,
    /// Its body is assembly, which reads the arguments and returns by itself.
    pub is_naked: bool,
    /// Its result is dereferenceable, as a reference is.
    pub returns_reference: bool,
    pub is_variadic: bool,
    pub never_throws: bool,
    /// The parameters come first, so that one index names any local value.
    pub instructions: Vec<Instruction>,
    /// Empty for a declaration.
    pub blocks: Vec<Block>,
}

pub struct Block {
    pub instructions: Range<usize>,
    pub successors: Vec<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    Local(usize),
    /// A byte offset into a global variable. One of over 2 GB counts as [`Computed`](Self::Computed),
    /// which saves a third of the room of every operand.
    Global(usize, i32),
    Function(usize),
    /// An `ifunc`: the function that this resolver returns.
    Resolved(usize),
    Integer(i64),
    /// A struct, array or vector, in [`Module::compounds`].
    Aggregate(usize),
    /// Integer arithmetic on the addresses in [`Module::compounds`].
    Computed(usize),
    Assembly,
    /// A number that is cast to a pointer, and is large enough to be an address.
    FixedAddress,
    /// The address of a block, as GNU C's `&&label` gives it.
    Label,
    /// A constant with no address in it.
    Inert,
}

/// An instruction, by its function and its index there.
pub type CallSite = (usize, usize);

impl Module {
    /// The symbols that the module defines, with what each stands for.
    pub fn definitions(&self) -> impl Iterator<Item = (&str, Operand, Exposure)> {
        let functions = self.functions.iter().zip(0..).filter(|(f, _)| !f.is_declaration());
        let globals = self.globals.iter().zip(0..).filter(|(g, _)| g.initialiser.is_some());
        functions
            .map(|(f, index)| (&*f.symbol, Operand::Function(index), f.exposure))
            .chain(globals.map(|(g, index)| (&*g.symbol, Operand::Global(index, 0), g.exposure)))
            .chain(self.aliases.iter().map(|one| (&*one.symbol, one.meaning, one.exposure)))
    }

    /// Each global and function, with its symbol.
    pub fn symbols(&self) -> impl Iterator<Item = (&str, Operand)> {
        let globals =
            self.globals.iter().zip(0..).map(|(g, index)| (&*g.symbol, Operand::Global(index, 0)));
        globals.chain(
            self.functions.iter().zip(0..).map(|(f, index)| (&*f.symbol, Operand::Function(index))),
        )
    }
}

impl Global {
    /// By the ABI's names for vtables and for construction vtables.
    pub fn is_vtable(&self) -> bool {
        self.symbol.starts_with("_ZTV") || self.symbol.starts_with("_ZTC")
    }

    /// A table of the vtables that constructors of a class with virtual bases store.
    pub fn is_vtt(&self) -> bool {
        self.symbol.starts_with("_ZTT")
    }

    pub fn addresses(&self) -> &[(u64, Operand)] {
        self.initialiser.as_deref().unwrap_or_default()
    }
}

impl Function {
    pub fn is_declaration(&self) -> bool {
        self.blocks.is_empty()
    }

    /// The name of an intrinsic, after `llvm.`.
    pub fn intrinsic(&self) -> Option<&str> {
        self.symbol.strip_prefix("llvm.")
    }

    /// The instruction that gives an operand, unless it is a constant.
    pub fn op(&self, operand: Operand) -> Option<&Op> {
        match operand {
            Operand::Local(index) => Some(&self.instructions[index].op),
            _ => None,
        }
    }

    /// Each call, with its index.
    pub fn calls(&self) -> impl Iterator<Item = (usize, &Call)> {
        self.instructions.iter().enumerate().filter_map(|(index, one)| match &one.op {
            Op::Call(call) => Some((index, &**call)),
            _ => None,
        })
    }

    /// Whether a call ends its block, and so has a successor for exceptions.
    pub fn is_invoke(&self, call: usize) -> bool {
        self.blocks[self.block_of(call)].instructions.end == call + 1
    }

    pub fn block_of(&self, instruction: usize) -> usize {
        self.blocks.partition_point(|block| block.instructions.end <= instruction)
    }

    /// The blocks that the entry leads to.
    pub fn reverse_postorder(&self) -> Vec<usize> {
        let Some(entry) = self.blocks.first() else { return Vec::new() };
        let mut is_seen = vec![false; self.blocks.len()];
        is_seen[0] = true;
        let (mut order, mut path) = (Vec::new(), vec![(0, entry.successors.iter())]);
        while let Some((block, rest)) = path.last_mut() {
            match rest.rfind(|&&next| !std::mem::replace(&mut is_seen[next], true)) {
                Some(&next) => path.push((next, self.blocks[next].successors.iter())),
                None => {
                    order.push(*block);
                    path.pop();
                }
            }
        }
        order.reverse();
        order
    }
}
