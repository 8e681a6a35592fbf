//! What the debug information says of the source, tied to the model that was lowered from it.
#![allow(missing_docs, reason = "the names are those of DWARF")]

mod metadata;
mod scopes;
mod text;
mod types;

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use alias_oracle_model::{Function, Program, SiteId, Span, VariableId};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Error;
use crate::lower::Origins;
use crate::names::demangle;
use metadata::{Entity, Id, Kind, Node};
pub use scopes::Scope;
use text::Text;
pub use types::{Member, Shape, Type};

#[derive(Default)]
pub struct SourceMap {
    nodes: Vec<Node>,
    /// The definition of each record by its qualified name, or none if several differ.
    records: FxHashMap<String, Option<Id>>,
    /// By symbol, which the copies of a function share.
    bodies: FxHashMap<String, Body>,
    globals: Vec<Variable>,
    sites: FxHashMap<SiteId, Type>,
    /// As [`Origins::hosts`].
    pub hosts: Option<alias_oracle_model::TableId>,
}

#[derive(Default)]
struct Body {
    /// The line, the column and the scope of each instruction.
    places: Vec<(u32, u32, Id)>,
    variables: Vec<Variable>,
    /// The line and column of each call to a function that the module lacks, with its symbol.
    outside_calls: Vec<(u32, u32, Box<str>)>,
}

/// A variable of the source.
#[derive(Debug)]
pub struct Variable {
    node: Id,
    pub name: String,
    pub line: u32,
    pub ty: Type,
    /// It has one place for each copy of its function, and for each place where that is inlined.
    /// It has none if the model needs nothing of it.
    pub storage: Vec<Storage>,
}

/// Where a variable is in the model.
#[derive(Clone, Debug)]
pub struct Storage {
    pub start: Start,
    /// What leads from the start's address to the variable's.
    pub moves: Vec<Move>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start {
    Variable(VariableId),
    /// Where the parameter at this index points, as for an object that is returned or passed.
    Behind(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Move {
    Load,
    Add(u64),
}

impl SourceMap {
    /// Reads the debug information of a module from its text, which [`Loaded::print`] wrote.
    ///
    /// [`Loaded::print`]: alias_oracle_llvm::Loaded::print
    pub fn read(file: &Path, origins: &Origins) -> Result<Self, Error> {
        let text = File::open(file).and_then(|file| text::read(BufReader::new(file)));
        Ok(Self::new(text.map_err(Error::io(file))?, origins))
    }

    fn new(Text { nodes, globals, functions }: Text, origins: &Origins) -> Self {
        let mut map = Self { nodes, hosts: origins.hosts, ..Self::default() };
        map.index_records();
        let static_members = map.static_members();
        for ((symbol, descriptions), variables) in globals.iter().zip(&origins.globals) {
            let described = descriptions.iter().filter_map(|&one| match *map.node(one) {
                Node::Link(node) => Some(node),
                _ => None,
            });
            // A `static constexpr` member is described only by its declaration in the class.
            let declared = descriptions.is_empty().then(|| static_members.get(&demangle(symbol)));
            for node in Vec::from_iter(described.chain(declared.flatten().copied())) {
                let storage = variables.iter().map(|&id| Storage::at(Start::Variable(id), &[]));
                let variable =
                    map.variable(node).map(|v| Variable { storage: storage.collect(), ..v });
                map.globals.extend(variable);
            }
        }
        let absent = functions.iter().filter(|function| !function.is_defined);
        let absent = FxHashSet::from_iter(absent.map(|function| &*function.symbol));
        for (index, function) in functions.iter().enumerate().filter(|(_, f)| f.is_defined) {
            for &(value, ty) in &function.allocations {
                let sites = origins.births.get(&(index, value)).into_iter().flat_map(|b| &b.sites);
                map.sites.extend(sites.map(|&site| (site, Type::of(ty))));
            }
            let parameters = origins.parameters.get(&index).map_or(&[][..], Vec::as_slice);
            let body =
                map.body(function, &absent, |value| match origins.locals.get(&(index, value)) {
                    Some(local) => local.variables.iter().copied().map(Start::Variable).collect(),
                    None => Vec::from_iter(
                        parameters.iter().position(|&p| p == value).map(Start::Behind),
                    ),
                });
            map.bodies.insert(function.symbol.clone(), body);
        }
        map
    }

    fn body(
        &self,
        function: &text::Function,
        absent: &FxHashSet<&str>,
        starts: impl Fn(usize) -> Vec<Start>,
    ) -> Body {
        let place = |location: Id| match *self.node(location) {
            Node::Location { line, column, scope } => Some((line, column, scope)),
            _ => None,
        };
        let mut places = Vec::from_iter(function.locations.iter().copied().filter_map(place));
        places.sort_unstable();
        let calls = function.calls.iter().filter(|(_, callee)| absent.contains(&**callee));
        let calls = calls.filter_map(|(location, callee)| {
            place(*location).map(|(line, column, _)| (line, column, callee.clone()))
        });
        let mut variables: Vec<Variable> = Vec::new();
        for declared in &function.variables {
            let storage =
                starts(declared.value).into_iter().map(|s| Storage::at(s, &declared.moves));
            match variables.iter_mut().find(|known| known.node == declared.variable) {
                Some(known) => known.storage.extend(storage),
                None => variables.extend(
                    self.variable(declared.variable)
                        .map(|v| Variable { storage: storage.collect(), ..v }),
                ),
            }
        }
        Body { places, variables, outside_calls: calls.collect() }
    }

    /// The variables that are declared in records, by their qualified names.
    fn static_members(&self) -> FxHashMap<String, Id> {
        let kind = |id: Id| self.entity(id).map(|entity| entity.kind);
        let is_static = |&id: &Id| {
            self.entity(id).is_some_and(|one| {
                one.kind == Kind::Variable && kind(one.scope) == Some(Kind::Record)
            })
        };
        (0..self.nodes.len() as Id).filter(is_static).map(|id| (self.qualified(id), id)).collect()
    }

    fn index_records(&mut self) {
        let mut records = FxHashMap::default();
        for node in 0..self.nodes.len() as Id {
            if let Some(record) = self.entity(node).filter(|one| one.kind == Kind::Record) {
                let agrees = |&other: &Id| {
                    self.entity(other)
                        .is_some_and(|one| (one.bits, one.line) == (record.bits, record.line))
                };
                let known = records.entry(self.qualified(node)).or_insert(Some(node));
                *known = known.filter(agrees).filter(|_| !record.name.is_empty());
            }
        }
        self.records = records;
    }

    /// Every variable of the source.
    pub fn variables(&self) -> impl Iterator<Item = &Variable> {
        self.bodies.values().flat_map(|body| &body.variables).chain(&self.globals)
    }

    /// The type of a site's objects: that of its `new`, or else the record that names its class.
    pub fn site_type(&self, program: &Program, site: SiteId) -> Option<Type> {
        let allocated = self.sites.get(&site).copied().filter(|&ty| self.shape(ty) != Shape::Void);
        allocated.or_else(|| self.record_named(&program.classes[program.sites[site].class].name))
    }

    /// The function outside the module that the code at a span calls.
    pub fn outside_callee(&self, function: &Function, span: Span) -> Option<String> {
        let calls = &self.bodies.get(function.symbol.as_deref()?)?.outside_calls;
        let call = calls.iter().find(|call| (call.0, call.1) == (span.line, span.column))?;
        Some(demangle(&call.2))
    }

    fn node(&self, id: Id) -> &Node {
        self.nodes.get(id as usize).unwrap_or(&Node::Other)
    }

    fn entity(&self, id: Id) -> Option<&Entity> {
        if let Node::Entity(entity) = self.node(id) { Some(entity) } else { None }
    }

    fn list(&self, id: Id) -> &[Id] {
        if let Node::List(items) = self.node(id) { items } else { &[] }
    }

    /// The path and the line of a declaration.
    fn place(&self, id: Id) -> Option<(&str, u32)> {
        let entity = self.entity(id)?;
        Some((&self.entity(entity.file)?.name, entity.line))
    }

    /// A name with those of its classes and namespaces.
    fn qualified(&self, id: Id) -> String {
        let holders = self.around(id).into_iter().filter_map(|id| self.entity(id));
        let holders = holders.take_while(|one| {
            !matches!(one.kind, Kind::File | Kind::Unit | Kind::Function | Kind::Block)
        });
        let mut names =
            Vec::from_iter(holders.map(|one| &*one.name).filter(|name| !name.is_empty()));
        names.reverse();
        names.join("::")
    }
}

impl Storage {
    fn at(start: Start, moves: &[Move]) -> Self {
        Self { start, moves: moves.to_vec() }
    }
}

impl std::fmt::Debug for SourceMap {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("SourceMap").finish_non_exhaustive()
    }
}
