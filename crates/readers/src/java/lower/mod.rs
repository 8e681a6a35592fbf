//! Lowers a checked program to the model.
//!
//! The model has only references. Numbers and truth values are dropped, so a branch on one may go
//! either way, and an index may be that of any element. A cast is a copy.

mod body;
mod expressions;

use rustc_hash::FxHashMap;

use self::body::Body;
use super::code::{Kind, StatementKind};
use super::world::{FieldId, LIBRARY, MethodId, Role, STRING, Ty, World};
use crate::syntax::{MAIN, Position};
use alias_oracle_model::diagnostic::{Cause, Diagnostic, Result};
use alias_oracle_model::limits::MAX_EXPANSION;
use alias_oracle_model::{
    Class, ClassId, Function, FunctionId, Layout, MarkerCall, NodeId, Parts, Program, Span,
    TableId, Variable, VariableId, VariableKind,
};

pub(super) fn lower(
    world: &World,
    entries: &[&str],
    markers: Option<&mut Vec<MarkerCall>>,
) -> Result<Program> {
    let mut lowering = Lowering::new(world, markers);
    let entries = lowering.find_entries(entries)?;
    if let [only] = entries[..] {
        lowering.first_class = Some(world.methods[only].owner);
    }
    for (id, method) in world.methods.iter().enumerate() {
        let is_written = world.classes[method.owner].file.is_some() && method.opens.is_some();
        // A class that is never used still has lines that may be asked about.
        let is_static_initialiser = world.classes[method.owner].static_initialiser == Some(id);
        if is_static_initialiser
            || is_written && matches!(method.role, Role::Plain | Role::Constructor)
        {
            lowering.function(id);
        }
    }
    let start = lowering.add_function("<start>".to_owned(), None, true);
    Body::start(&mut lowering, start, &entries);
    lowering.parts.entries = vec![start];
    while let Some((id, task)) = lowering.pending.pop() {
        match task {
            Task::Method(method) => Body::method(&mut lowering, id, method),
            Task::Initialise(class) => Body::initialisation(&mut lowering, id, class),
        }
    }
    if lowering.table_work > MAX_EXPANSION {
        let what = "the size of the dispatch tables";
        return Err(Diagnostic::over_limit(Position::default(), what, MAX_EXPANSION));
    }
    Ok(Program::new(lowering.parts).expect("lowering keeps the rules of the model"))
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Task {
    Method(MethodId),
    /// Initialises a class, unless that has begun.
    Initialise(ClassId),
}

/// Where a field that holds a reference is.
#[derive(Clone, Copy)]
enum Home {
    Global(VariableId),
    Offset(u32),
}

struct Lowering<'w> {
    world: &'w World,
    parts: Parts,
    /// Where marker calls are listed, if they become probes.
    markers: Option<&'w mut Vec<MarkerCall>>,
    /// How many static members have each name.
    static_names: FxHashMap<&'w str, usize>,
    homes: FxHashMap<FieldId, Home>,
    functions: FxHashMap<Task, FunctionId>,
    pending: Vec<(FunctionId, Task)>,
    tables: FxHashMap<(ClassId, MethodId), TableId>,
    table_work: usize,
    /// One object stands for every literal and concatenation, since equal constants are one object.
    strings: Option<VariableId>,
    /// The class of the only entry, whose initialisation begins before any other code runs.
    first_class: Option<ClassId>,
}

impl<'w> Lowering<'w> {
    fn new(world: &'w World, markers: Option<&'w mut Vec<MarkerCall>>) -> Self {
        let fields = world.fields.iter().map(|it| (&it.name, it.modifiers, it.owner));
        let methods = world.methods.iter().map(|it| (&it.name, it.modifiers, it.owner));
        let mut static_names = FxHashMap::<&str, usize>::default();
        for (name, modifiers, owner) in fields.chain(methods) {
            *static_names.entry(name).or_default() +=
                usize::from(modifiers.is_static && owner != LIBRARY);
        }
        let parts = Parts { files: world.files.clone(), ..Parts::default() };
        let (homes, functions, pending, tables, table_work, strings, first_class) =
            Default::default();
        let mut lowering = Self {
            world,
            parts,
            markers,
            static_names,
            homes,
            functions,
            pending,
            tables,
            table_work,
            strings,
            first_class,
        };
        lowering.place_fields();
        lowering.parts.classes = world.classes.ids().map(|class| lowering.class(class)).collect();
        lowering
    }

    /// Fields of one name share an offset, unless one hides another.
    fn place_fields(&mut self) {
        let world = self.world;
        let mut offsets = FxHashMap::default();
        self.parts.field_names.push(String::new());
        for (id, field) in world.fields.iter().enumerate().filter(|(_, it)| it.ty.is_reference()) {
            let home = if field.modifiers.is_static {
                let name = self.static_name(field.owner, &field.name);
                let span = world.span(field.owner, field.at);
                Home::Global(self.add_global(name, VariableKind::Pointer, span))
            } else {
                let class = &world.classes[field.owner];
                let mut above = class.ancestors[1..].iter().map(|&it| &world.classes[it]);
                let name = match above.any(|base| base.fields.contains_key(&field.name)) {
                    true => format!("{}::{}", class.name, field.name),
                    false => field.name.clone(),
                };
                Home::Offset(*offsets.entry(name).or_insert_with_key(|name| {
                    self.parts.field_names.push(name.clone());
                    self.parts.field_names.len() as u32 - 1
                }))
            };
            self.homes.insert(id, home);
        }
    }

    fn class(&self, id: ClassId) -> Class {
        let class = &self.world.classes[id];
        let fields = class.ancestors.iter().flat_map(|&it| self.world.classes[it].fields.values());
        let offsets = fields.filter_map(|field| match self.homes.get(field)? {
            Home::Offset(offset) => Some(*offset),
            Home::Global(_) => None,
        });
        let repeats = class.element.is_some_and(Ty::is_reference);
        let layout = Layout { repeats, ..Layout::flat(offsets.max().unwrap_or(0) + 1) };
        Class { name: class.name.clone(), layout, outside: false }
    }

    /// A static member keeps its name, unless another has it too: then it is `Class$name`.
    fn static_name(&self, owner: ClassId, name: &str) -> String {
        match self.static_names[name] {
            1 if owner != LIBRARY => name.to_owned(),
            _ => format!("{}${name}", self.world.classes[owner].name),
        }
    }

    fn name(&self, id: MethodId) -> String {
        let method = &self.world.methods[id];
        match method.modifiers.is_static && method.role != Role::Initialiser {
            true => self.static_name(method.owner, &method.name),
            false => self.world.method_name(id),
        }
    }

    fn find_entries(&self, names: &[&str]) -> Result<Vec<MethodId>> {
        let methods = &self.world.methods;
        let written = || (0..methods.len()).filter(|&it| methods[it].opens.is_some());
        if names.is_empty() {
            let mains = Vec::from_iter(written().filter(|&it| self.world.is_main(it)));
            let names = Vec::from_iter(mains.iter().map(|&it| format!("`{}`", self.name(it))));
            let message = match mains.len() {
                1 => return Ok(mains),
                0 => format!("the program defines no function `{MAIN}` to start from"),
                _ => format!(
                    "several classes have a `{MAIN}`; start from one of {}",
                    names.join(", ")
                ),
            };
            return Err(Diagnostic::new(Cause::UnknownName, Position::default(), message));
        }
        let mut entries = Vec::new();
        for &name in names {
            let before = entries.len();
            let is_named =
                |&it: &MethodId| self.name(it) == name || self.world.method_name(it) == name;
            entries.extend(written().filter(is_named));
            if entries.len() == before {
                let message = format!("the program defines no function `{name}` to start from");
                return Err(Diagnostic::new(Cause::UnknownName, Position::default(), message));
            }
        }
        // The model would make each null, where a caller may pass anything.
        let takes_reference = |&&it: &&MethodId| {
            let passed = &methods[it].locals[..methods[it].arity];
            !self.world.is_main(it) && passed.iter().any(|local| local.ty.is_reference())
        };
        if let Some(&entry) = entries.iter().find(takes_reference) {
            let message = format!(
                "`{}` takes a reference or has a `this`, so it cannot be an entry; start from a \
                 static method that calls it",
                self.name(entry)
            );
            return Err(Diagnostic::new(Cause::OutsideSubset, Position::default(), message));
        }
        entries.sort_unstable();
        entries.dedup();
        Ok(entries)
    }

    fn add_global(&mut self, name: String, kind: VariableKind, span: Option<Span>) -> VariableId {
        self.parts.variables.push(Variable { name, kind, function: None, span })
    }

    fn strings(&mut self) -> VariableId {
        if self.strings.is_none() {
            let kind = VariableKind::Object(STRING);
            self.strings = Some(self.add_global("<strings>".to_owned(), kind, None));
        }
        self.strings.expect("it was just made")
    }

    fn add_function(&mut self, name: String, span: Option<Span>, synthetic: bool) -> FunctionId {
        let (symbol, parameters, result) = Default::default();
        let (entry, exit) = (NodeId(0), NodeId(0));
        let function = Function { name, symbol, parameters, result, entry, exit, span, synthetic };
        self.parts.functions.push(function)
    }

    fn function_for(&mut self, task: Task) -> FunctionId {
        if let Some(&function) = self.functions.get(&task) {
            return function;
        }
        let function = match task {
            Task::Method(id) => {
                let method = &self.world.methods[id];
                let span = self.world.span(method.owner, method.at);
                self.add_function(self.name(id), span, method.owner == LIBRARY)
            }
            Task::Initialise(class) => {
                self.add_function(format!("{}::<use>", self.world.classes[class].name), None, true)
            }
        };
        self.functions.insert(task, function);
        self.pending.push((function, task));
        function
    }

    fn function(&mut self, method: MethodId) -> FunctionId {
        self.function_for(Task::Method(method))
    }

    /// The target of a method in each concrete class at or below `class`.
    fn table(&mut self, class: ClassId, method: MethodId) -> TableId {
        if let Some(&table) = self.tables.get(&(class, method)) {
            return table;
        }
        let world = self.world;
        self.table_work += world.classes.len();
        let is_receiver = |&it: &ClassId| {
            !world.classes[it].modifiers.is_abstract && world.is_subclass(it, class)
        };
        let considered = if self.table_work > MAX_EXPANSION { 0 } else { usize::MAX };
        let receivers = world.classes.ids().take(considered).filter(is_receiver);
        let targets =
            receivers.filter_map(|it| Some((it, self.function(world.dispatch(it, method)?))));
        let targets = targets.collect();
        let table = self.parts.dispatch_tables.push(targets);
        self.tables.insert((class, method), table);
        table
    }

    /// Whether initialising a class runs any code.
    fn needs_initialising(&self, class: ClassId) -> bool {
        let classes = &self.world.classes;
        let has_code = |&it: &ClassId| {
            let is_drawn_in = !classes[it].is_interface || classes[it].has_default_method;
            classes[it].static_initialiser.is_some()
                && (it == class || is_drawn_in && !classes[class].is_interface)
        };
        classes[class].ancestors.iter().any(has_code)
    }

    /// Whether a constructor only passes `this` up to `Object`. All callers of a function share its
    /// facts, so leaving such a call out keeps them apart.
    fn does_nothing(&self, id: MethodId) -> bool {
        let constructor = &self.world.methods[id];
        constructor.role == Role::Constructor
            && constructor.body.iter().all(|statement| {
                let StatementKind::Evaluate(expression) = &statement.kind else { return false };
                let Kind::Call { method, arguments, .. } = &*expression.kind else { return false };
                arguments.len() == 1
                    && self.world.methods[*method].owner != constructor.owner
                    && self.does_nothing(*method)
            })
    }
}
