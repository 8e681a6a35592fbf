//! Checks the names and types of a tree, and lowers it to the model in the same pass.

mod addresses;
mod body;
mod calls;
mod classes;
mod expressions;
mod globals;
mod members;
mod order;
mod scopes;
mod start;
mod statements;
mod survey;
mod types;

use rustc_hash::FxHashMap;

use self::addresses::AddressUses;
pub use self::addresses::FirstMembers;
use self::body::Body;
use self::classes::Classes;
use self::globals::Global;
pub use self::order::Order as OperandOrder;
use self::types::{Ty, Types};
use super::{Function, Language, Position, Unit};
use alias_oracle_model::diagnostic::{Diagnostic, Result};
use alias_oracle_model::{
    self as model, CandidatesId, ClassId, FileId, FunctionId, MarkerCall, NodeId, Parts, Program,
    Source, Span,
};

/// Checks that a tree is a well-typed program with a `main`, and lowers it.
///
/// The language decides the order of evaluation. Spans name a file with an empty path, and a node
/// of the tree with no position has none.
pub fn lower(unit: &Unit, language: Language) -> Result<Program, Diagnostic> {
    let files = [File { id: FileId(0), unit, source: None }];
    lower_files(&files, language, Meaning::Own, &[], None).map(|(program, _)| program)
}

/// What the model of a C++ program must stand for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Meaning {
    /// The small language, which settles all that C++ leaves open. Ground truth is defined by it.
    Own,
    /// The same, with the operands of every expression in another order.
    InOrder(OperandOrder),
    /// All that the program may do when g++ or clang builds it.
    Compiled,
}

/// Lowers the trees of `sources` as one program, which starts at `entries` or else at `main`.
pub(crate) fn lower_all(
    sources: &[Source],
    units: &[Unit],
    language: Language,
    meaning: Meaning,
    entries: &[&str],
    markers: Option<&mut Vec<MarkerCall>>,
) -> Result<(Program, FirstMembers)> {
    let files = (0..).zip(sources.iter().zip(units));
    let files =
        files.map(|(id, (source, unit))| File { id: FileId(id), unit, source: Some(source) });
    lower_files(&files.collect::<Vec<_>>(), language, meaning, entries, markers)
}

fn lower_files(
    files: &[File<'_>],
    language: Language,
    meaning: Meaning,
    entries: &[&str],
    markers: Option<&mut Vec<MarkerCall>>,
) -> Result<(Program, FirstMembers)> {
    let mut lowering = Lowering::new(language, meaning);
    lowering.markers = markers.is_some().then(Vec::new);
    let paths = files.iter().map(|file| file.source.map_or("", Source::name).to_owned());
    lowering.parts.files = paths.collect();
    lowering.declare_classes(files)?;
    lowering.declare_globals(files)?;
    for definition in std::mem::take(&mut lowering.definitions) {
        definition.file.blame(Body::lower_function(&mut lowering, &definition))?;
    }
    lowering.start(files, entries)?;
    let mut first_members = FirstMembers::default();
    if lowering.covers_compilers() {
        lowering.check_addresses()?;
        first_members = lowering.first_members();
    }
    let Lowering { mut parts, variables, markers: found, .. } = lowering;
    if let Some((markers, found)) = markers.zip(found) {
        *markers = found;
    }
    parts.variables = variables.into();
    for candidates in parts.candidates.values_mut() {
        candidates.sort_unstable();
        candidates.dedup();
    }
    Ok((Program::new(parts).expect("lowering keeps the rules of the model"), first_members))
}

#[derive(Clone, Copy)]
struct File<'a> {
    id: FileId,
    unit: &'a Unit,
    source: Option<&'a Source>,
}

impl File<'_> {
    fn span(self, at: Position) -> Option<Span> {
        (at.line != 0).then_some(Span { file: self.id, line: at.line, column: at.column })
    }

    /// Says that an error is in this file.
    fn blame<T>(self, result: Result<T>) -> Result<T> {
        result.map_err(|error| match self.source {
            Some(source) => error.in_source(source),
            None => error,
        })
    }
}

/// A function whose body is still to be lowered.
struct FunctionDefinition<'a> {
    id: FunctionId,
    file: File<'a>,
    syntax: &'a Function,
    class: Option<ClassId>,
}

/// What is known of the whole program.
struct Lowering<'a> {
    language: Language,
    meaning: Meaning,
    addresses: AddressUses<'a>,
    parts: Parts,
    /// Apart from `parts`, because a temporary may be taken back.
    variables: Vec<model::Variable>,
    types: Types<'a>,
    classes: Classes<'a>,
    globals: FxHashMap<&'a str, Global>,
    definitions: Vec<FunctionDefinition<'a>>,
    candidates: FxHashMap<Ty, CandidatesId>,
    /// The marker calls so far, if they become probes.
    markers: Option<Vec<MarkerCall>>,
}

impl<'a> Lowering<'a> {
    fn new(language: Language, meaning: Meaning) -> Self {
        let (parts, variables, classes, globals, definitions, candidates) = Default::default();
        let types = Types::new();
        Self {
            language,
            meaning,
            addresses: AddressUses::default(),
            parts,
            variables,
            types,
            classes,
            globals,
            definitions,
            candidates,
            markers: None,
        }
    }

    /// Java leaves nothing to its compilers that the model could show.
    fn covers_compilers(&self) -> bool {
        self.meaning == Meaning::Compiled && self.language == Language::Cpp
    }

    /// Adds a function to the model. [`Body`] fills in the rest.
    fn add_function(&mut self, name: String, span: Option<Span>) -> FunctionId {
        self.parts.functions.push(model::Function {
            name,
            symbol: None,
            parameters: Vec::new(),
            result: None,
            entry: NodeId(0),
            exit: NodeId(0),
            span,
            synthetic: false,
        })
    }

    fn define(
        &mut self,
        file: File<'a>,
        syntax: &'a Function,
        class: Option<ClassId>,
    ) -> FunctionId {
        let name = match class {
            Some(class) => format!("{}::{}", self.parts.classes[class].name, syntax.name),
            None => syntax.name.clone(),
        };
        let id = self.add_function(name, file.span(syntax.at));
        self.definitions.push(FunctionDefinition { id, file, syntax, class });
        id
    }

    /// The list of the functions of a type whose address is taken.
    fn candidates_of(&mut self, function_type: Ty) -> CandidatesId {
        let lists = &mut self.parts.candidates;
        *self.candidates.entry(function_type).or_insert_with(|| lists.push(Vec::new()))
    }
}
