//! From the numbers in a record to places, names and parts of the model.

use std::collections::BTreeMap;

use alias_oracle_model::{NodeId, Span};

use crate::Instrumented;
use crate::observed::{Access, Edge, Object, ObjectKind, Observed, Place, Spot, Target};
use crate::plan::Origin;
use crate::record::{Event, Record};
use alias_oracle_llvm::ir::CallSite;
use alias_oracle_llvm::names::demangle;

/// For some targets, the other functions at their address.
type OtherSymbols = BTreeMap<usize, Vec<String>>;

impl Instrumented {
    /// None if a number in the record names nothing.
    pub(crate) fn describe(&self, record: &Record) -> Option<Observed> {
        let mut objects = Objects::new(self);
        let (mut edges, mut accesses) = (Vec::new(), Vec::<Access>::new());
        let (mut last_access, mut others) = (None, OtherSymbols::new());
        for &event in &record.events {
            match event {
                Event::SameAddress { target, other } => {
                    others.entry(target).or_default().push(self.symbol(other)?);
                }
                Event::Call { call, target } => edges.push(self.edge(call, target, &others)?),
                Event::Access { access, layers } => {
                    // A vtable has no words in the model. The edges show what was read from it.
                    if self.plan.origins.get(layers[0].0 as usize)?.is_vtable() {
                        continue;
                    }
                    if last_access.replace(access) != Some(access) {
                        accesses.push(self.access(access)?);
                    }
                    let layers = layers.iter().enumerate().filter(|(n, one)| *n == 0 || one.0 != 0);
                    let spots = layers.map(|(_, &(origin, word))| {
                        Some(Spot { object: objects.position(origin as usize)?, word })
                    });
                    accesses.last_mut()?.touches.push(spots.collect::<Option<_>>()?);
                }
                Event::Unmeasured { origin } => {
                    objects.all[0].sites.extend(&self.plan.origins.get(origin)?.sites);
                }
                Event::Pair { .. } | Event::Entered { .. } => {}
            }
        }
        Some(Observed { runs: record.runs, edges, accesses, objects: objects.all })
    }

    fn edge(&self, call: usize, target: Option<usize>, others: &OtherSymbols) -> Option<Edge> {
        let at = *self.plan.calls.get(call)?;
        let nodes = self.lowered.origins.calls.get(&at).cloned().unwrap_or_default();
        let target = match target {
            None => None,
            Some(target) => {
                let (symbol, is_defined) = (self.symbol(target)?, self.plan.targets[target].1);
                let other_symbols = others.get(&target).cloned().unwrap_or_default();
                Some(Target { name: demangle(&symbol), symbol, other_symbols, is_defined })
            }
        };
        Some(Edge { place: self.place(at, &nodes), nodes, target })
    }

    fn symbol(&self, target: usize) -> Option<String> {
        Some(self.module.functions[self.plan.targets.get(target)?.0].symbol.clone())
    }

    fn access(&self, number: usize) -> Option<Access> {
        let address = self.plan.accesses.get(number)?;
        let probes = self.lowered.origins.accesses.get(&(address.at, address.operand));
        let probes = probes.cloned().unwrap_or_default();
        let place = self.place(address.at, &probes);
        Some(Access { place, kind: address.kind, probes, touches: Vec::new() })
    }

    /// The objects of an origin.
    pub fn object(&self, origin: &Origin) -> Object {
        let is_symbol = origin.kind != ObjectKind::Stack;
        Object {
            kind: origin.kind,
            name: if is_symbol { demangle(&origin.name) } else { origin.name.clone() },
            place: origin.at.map(|at| self.place(at, &[])),
            variables: origin.variables.clone(),
            sites: origin.sites.clone(),
        }
    }

    /// An instruction that has nodes is where the other commands say that they are.
    pub fn place(&self, (function, index): CallSite, nodes: &[NodeId]) -> Place {
        let place = |span: Option<Span>, file: Option<&String>, function| Place {
            file: file.cloned().unwrap_or_default(),
            line: span.map_or(0, |span| span.line),
            column: span.map_or(0, |span| span.column),
            function,
        };
        let (program, function) = (&self.lowered.program, &self.module.functions[function]);
        match nodes.first().map(|&node| &program.nodes[node]).filter(|node| node.span.is_some()) {
            Some(node) => {
                let file = node.span.map(|span| &program.files[span.file]);
                place(node.span, file, program.functions[node.function].name.clone())
            }
            None => {
                let span = function.instructions[index].span.or(function.span);
                let file = span.map(|span| &self.module.files[span.file.0 as usize]);
                place(span, file, demangle(&function.symbol))
            }
        }
    }
}

/// The objects that the runs touched, of the many that they could.
struct Objects<'a> {
    built: &'a Instrumented,
    positions: Vec<Option<usize>>,
    all: Vec<Object>,
}

impl<'a> Objects<'a> {
    fn new(built: &'a Instrumented) -> Self {
        let positions = vec![None; built.plan.origins.len()];
        let mut objects = Self { built, positions, all: Vec::new() };
        objects.position(0);
        objects
    }

    fn position(&mut self, origin: usize) -> Option<usize> {
        Some(*self.positions.get_mut(origin)?.get_or_insert_with(|| {
            self.all.push(self.built.object(&self.built.plan.origins[origin]));
            self.all.len() - 1
        }))
    }
}

impl Origin {
    /// By the Itanium C++ ABI's special names, for a complete object or for one being built.
    fn is_vtable(&self) -> bool {
        self.kind != ObjectKind::Stack && ["_ZTV", "_ZTC"].iter().any(|s| self.name.starts_with(s))
    }
}
