//! The meaning of one statement, with all its choices taken at once.
//!
//! It follows `proofs-notes/coq/theories/spec/Permissive.v`.

use std::collections::BTreeSet;

use alias_oracle_model::{
    Callee, Dispatch, Filter, FunctionId, Place, Program, Statement, Step, Table, TableId, Value,
    VariableId, VariableKind,
};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::memory::Found;
use crate::{Memory, Owner, Pointer, Pointers};

/// The statements of a program.
pub struct Machine<'p> {
    pub(crate) program: &'p Program,
    /// The local pointers whose address is never taken.
    is_register: Table<VariableId, bool>,
}

/// Those of one frame.
#[derive(Clone, Default)]
pub struct Registers {
    /// The instance of the frame's other locals.
    pub(crate) frame: u32,
    /// Each with the number of the stretch that wrote it last.
    pub(crate) values: FxHashMap<VariableId, (Pointers, u64)>,
}

impl Registers {
    /// All null, in the frame with this number.
    pub fn new(frame: u32) -> Self {
        Self { frame, values: FxHashMap::default() }
    }
}

/// The targets of a call. That of a virtual call comes with the receivers that lead to it.
pub type Targets = SmallVec<[(FunctionId, Option<Pointers>); 1]>;

impl<'p> Machine<'p> {
    /// Finds the registers.
    pub fn new(program: &'p Program) -> Self {
        let variables = program.variables.values();
        let is_local =
            variables.map(|one| one.kind == VariableKind::Pointer && one.function.is_some());
        let mut is_register: Table<VariableId, bool> = is_local.collect();
        for node in program.nodes.values() {
            if let Statement::Assign(_, Value::Address(variable, _)) = node.statement {
                is_register[variable] = false;
            }
        }
        Self { program, is_register }
    }

    pub(crate) fn is_register(&self, variable: VariableId) -> bool {
        self.is_register[variable]
    }

    pub(crate) fn is_in_memory(&self, place: Place) -> bool {
        !matches!(place, Place::Variable(x) if self.is_register[x])
    }

    fn address(&self, registers: &Registers, variable: VariableId, word: u32) -> Pointer {
        let is_local = self.program.variables[variable].function.is_some();
        Pointer::new(Owner::Variable(variable), if is_local { registers.frame } else { 0 }, word)
    }

    pub(crate) fn read(&self, memory: &Memory, registers: &Registers, x: VariableId) -> Pointers {
        match self.is_register[x] {
            true => registers.values.get(&x).map(|held| held.0.clone()).unwrap_or_default(),
            false => self.load(memory, &self.address(registers, x, 0).into()),
        }
    }

    pub(crate) fn load(&self, memory: &Memory, from: &Pointers) -> Pointers {
        let mut found = Found::new();
        from.iter().for_each(|&pointer| memory.load(self.program, pointer, &mut found));
        Pointers::union(&mut found).cut_if(from.is_cut())
    }

    /// The words of memory that a place may name.
    pub(crate) fn locate(&self, memory: &Memory, registers: &Registers, place: Place) -> Pointers {
        match place {
            Place::Variable(variable) => self.address(registers, variable, 0).into(),
            Place::Member(object, word) => self.address(registers, object, word).into(),
            Place::Indirect(x, distance) => self.read(memory, registers, x).filter_map(|base| {
                let has_words = base.owner.layout(self.program).words > 0;
                base.step(self.program, Step::Field(distance)).filter(|_| has_words)
            }),
        }
    }

    /// All that a right side may give, other than null. A new object has the instance `new`.
    pub fn evaluate(
        &self,
        memory: &Memory,
        registers: &Registers,
        value: Value,
        new: u32,
    ) -> Pointers {
        match value {
            Value::Read(Place::Variable(x)) => self.read(memory, registers, x),
            Value::Read(place) => self.load(memory, &self.locate(memory, registers, place)),
            Value::Address(variable, word) => self.address(registers, variable, word).into(),
            Value::Shift(x, step) => {
                self.read(memory, registers, x).filter_map(|from| from.step(self.program, step))
            }
            Value::Filter(x, filter) => {
                self.filter(memory, &self.read(memory, registers, x), &self.program.filters[filter])
            }
            Value::Function(function) => Pointer::new(Owner::Function(function), 0, 0).into(),
            Value::New(site) => Pointer::new(Owner::Site(site), new, 0).into(),
            Value::Null => Pointers::default(),
        }
    }

    fn filter(&self, memory: &Memory, pointers: &Pointers, filter: &Filter) -> Pointers {
        let is_named = |one: &Pointer| {
            let class = one.owner.class(self.program);
            class.is_some_and(|class| filter.classes.binary_search(&class).is_ok())
        };
        // Where unknown code has written, many objects hold one large set.
        let mut known = FxHashMap::default();
        pointers.filter_map(|&one| {
            let passes = match (one.owner, filter.dispatch) {
                (Owner::Function(function), _) => filter.functions.binary_search(&function).is_ok(),
                (_, Dispatch::Class) => is_named(&one),
                (owner, Dispatch::Header) => {
                    let mut vptrs = Found::new();
                    memory.load(self.program, one, &mut vptrs);
                    let has_named = |set: &Pointers| {
                        *known.entry(set.identity()).or_insert_with(|| set.iter().any(is_named))
                    };
                    owner.class(self.program).is_some() && vptrs.into_iter().any(has_named)
                }
            };
            passes.then_some(one)
        })
    }

    /// `place = value`. Only a variable that is named loses what it held.
    pub fn assign(
        &self,
        memory: &mut Memory,
        registers: &mut Registers,
        place: Place,
        value: &Pointers,
    ) {
        match place {
            Place::Variable(x) if self.is_register[x] => {
                registers.values.insert(x, (value.clone(), 0));
            }
            _ => {
                let to = self.locate(memory, registers, place);
                if let Place::Variable(_) = place {
                    memory.clear(to[0]);
                }
                memory.store(&to, value);
            }
        }
    }

    /// The functions that a call may enter.
    pub fn targets(&self, memory: &Memory, registers: &Registers, callee: Callee) -> Targets {
        let program = self.program;
        match callee {
            Callee::Direct(target) => Targets::from_buf([(target, None)]),
            Callee::Pointer { pointer, candidates } => {
                let (held, lawful) =
                    (self.read(memory, registers, pointer), &program.candidates[candidates]);
                let target = |one: &Pointer| match one.owner {
                    Owner::Function(f) if lawful.binary_search(&f).is_ok() => Some((f, None)),
                    _ => None,
                };
                held.of_instance(0).iter().filter_map(target).collect()
            }
            Callee::Virtual { receiver, table, dispatch } => {
                self.dispatch(memory, &self.read(memory, registers, receiver), table, dispatch)
            }
        }
    }

    fn dispatch(
        &self,
        memory: &Memory,
        receivers: &Pointers,
        table: TableId,
        how: Dispatch,
    ) -> Targets {
        let (program, table) = (self.program, &self.program.dispatch_tables[table]);
        let methods = |named: &Pointer| {
            let class = named.owner.class(program);
            let rest = &table[table.partition_point(|entry| Some(entry.0) < class)..];
            rest.iter().take_while(move |entry| Some(entry.0) == class).map(|entry| entry.1)
        };
        // Where unknown code has written, many receivers hold one large set.
        let (mut known, mut pairs) = (FxHashMap::default(), Vec::new());
        for one in receivers.iter().filter(|one| one.owner.class(program).is_some()) {
            let mut vptrs = Found::new();
            match how {
                Dispatch::Class => pairs.extend(methods(one).map(|method| (method, *one))),
                Dispatch::Header => memory.load(program, *one, &mut vptrs),
            }
            for set in vptrs {
                let find = || BTreeSet::from_iter(set.iter().flat_map(methods));
                pairs.extend(
                    known
                        .entry(set.identity())
                        .or_insert_with(find)
                        .iter()
                        .map(|&method| (method, *one)),
                );
            }
        }
        pairs.sort_by_key(|pair| pair.0);
        let with_receivers = |same: &[(FunctionId, Pointer)]| {
            let own = Pointers::from_iter(same.iter().map(|pair| pair.1));
            (same[0].0, Some(own.cut_if(receivers.is_cut())))
        };
        pairs.chunk_by(|a, b| a.0 == b.0).map(with_receivers).collect()
    }
}
