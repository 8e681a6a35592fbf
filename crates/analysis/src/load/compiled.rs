//! The way from C, C++ and LLVM modules to the program model: compile, link, read and lower.

use std::collections::BTreeMap;
use std::path::Path;

use alias_oracle_engine::{Config, Offset, Owner, solve};
use alias_oracle_llvm::{self as llvm, Instrumenter, ir, scratch_directory};
use alias_oracle_lowering::source::SourceMap;
use alias_oracle_lowering::{Lowered, Object, Pointee, Settings, Watch as Probes, lower};
use alias_oracle_model::{Abstraction, Method, NodeId, Program, Variant};
use alias_oracle_recorder::{Instrumented, Recording};
use alias_oracle_toolchain::{Build, Clang, Linked};
use rustc_hash::FxHashMap;

use super::{Frontend, Input, Loader, Watch, has_extension};
use crate::Error;
use crate::conflicts::Accesses;

impl Loader {
    pub(super) fn load_with_llvm(
        &self,
        paths: &[&Path],
        watch: Watch,
    ) -> Result<Input, llvm::Error> {
        refuse_headers(paths)?;
        // Clang folds a constant pointer into its uses, and a question about it needs the variable.
        let mut build = self.build.clone();
        build.flags.extend(self.settings.for_queries.then(|| "-fkeep-static-consts".to_owned()));
        let linked = build.link(paths, watch)?;
        let module = read(&linked);
        let Linked { module: loaded, mut notes, system_folders, .. } = linked;
        let scratch = self.source_names.then(scratch_directory).transpose()?;
        let text = scratch.as_ref().map(|scratch| scratch.path().join("module.ll"));
        text.iter().try_for_each(|file| loaded.print(file))?;
        if self.never_frees {
            std::mem::forget(loaded)
        } else {
            drop(loaded)
        }

        let (lowered, details) = self.lower_with_details(module, &points_to_sets)?;
        let source_map = text.map(|file| SourceMap::read(&file, &lowered.origins)).transpose()?;
        notes.extend(lowered.notes);
        Ok(Input {
            program: lowered.program,
            sources: Vec::new(),
            notes,
            system_folders,
            source_map,
            details,
        })
    }

    /// Lowers a module in which each call of a marker such as `MAYALIAS` becomes two probes.
    #[doc(hidden)]
    pub fn load_markers(&self, module: &Path) -> Result<Lowered, Error> {
        // A process loads one libLLVM, and the judge may yet give clang a module from it.
        let build = Build { is_for_clang: true, ..Build::default() };
        let module = read(&build.link(&[module], &|_| {})?);
        Ok(lower(&module, &self.settings, Probes::Markers, &points_to_sets)?)
    }

    /// Lowers a program with a probe at each access, for comparing what they point to.
    pub(crate) fn load_accesses(&self, paths: &[&Path], watch: Watch) -> Result<Accesses, Error> {
        if self.frontend == Some(Frontend::Builtin) {
            return Err(Error::request("accesses are those of compiled code, so they need clang"));
        }
        refuse_headers(paths)?;
        let linked = self.build.link(paths, watch)?;
        let settings = &Settings { for_queries: true, only_calls: false, ..self.settings.clone() };
        let mut lowered = lower(&read(&linked), settings, Probes::Accesses, &points_to_sets)?;
        lowered.notes.splice(..0, linked.notes);
        let module = Instrumenter::new(linked.module)?;
        let mut by_function = BTreeMap::<_, Vec<_>>::new();
        for footprint in module.footprints() {
            by_function.entry(footprint.address.at.0).or_default().push(footprint);
        }
        let functions = by_function.into_iter().map(|(index, own)| (module.symbol_of(index), own));
        Ok(Accesses { functions: functions.collect(), lowered })
    }

    /// Lowers a module that has been read already, for its calls alone.
    pub(crate) fn lower_calls(&self, module: &ir::Module) -> Result<Program, Error> {
        let settings = &Settings { only_calls: true, ..self.settings.clone() };
        Ok(lower(module, settings, Probes::Calls, &points_to_sets)?.program)
    }

    /// Lowers a program, and builds from the same module an executable that records its runs.
    pub(crate) fn instrument(
        &self,
        paths: &[&Path],
        mut recording: Recording,
        watch: Watch,
    ) -> Result<Instrumented, Error> {
        if self.frontend == Some(Frontend::Builtin) {
            return Err(Error::request("this command compiles the program, so it needs clang"));
        }
        let entries = &self.settings.entries;
        if !entries.is_empty() && !entries.iter().any(|entry| entry == "main") {
            return Err(Error::request("a run starts at `main`, so it must be an entry"));
        }
        refuse_headers(paths)?;
        let linked = Build { is_for_clang: true, ..self.build.clone() }.link(paths, watch)?;
        let module = read(&linked);
        if !module.functions.iter().any(|f| f.symbol == "main" && !f.is_declaration()) {
            return Err(Error::request("a program with no `main` cannot be run"));
        }
        let probes = match recording {
            Recording { steps: Some(_), .. } => Probes::Path,
            Recording { pointers: true, .. } => Probes::Accesses,
            _ => Probes::Calls,
        };
        let mut lowered = lower(&module, &self.settings, probes, &points_to_sets)?;
        crate::names::rename_namesakes(&module, &mut lowered);
        lowered.notes.splice(..0, linked.notes.into_iter().chain(unoptimised(&self.build.flags)));
        recording.link_flags.splice(..0, linked.libraries);
        recording.cache = self.recorder_cache.clone();
        let clang = linked.clang.map_or_else(Clang::find, Ok)?;
        Ok(Instrumented::new(linked.module, module, lowered, &clang, &recording)?)
    }
}

/// Clang would precompile a header, and give no module.
fn refuse_headers(paths: &[&Path]) -> Result<(), llvm::Error> {
    let is_header =
        |path: &Path| path.is_file() && has_extension(path, &["h", "hh", "hpp", "hxx", "h++"]);
    match paths.iter().find(|path| is_header(path)) {
        Some(header) => Err(llvm::Error::rejected(
            header,
            "it is a header; give only the source files that include it",
        )),
        None => Ok(()),
    }
}

/// A note for a user who expects to observe optimised code. Of several levels, the last counts.
fn unoptimised(flags: &[String]) -> Option<String> {
    let level =
        flags.iter().rfind(|flag| flag.starts_with("-O")).filter(|level| *level != "-O0")?;
    Some(format!(
        "left out {level}: the run is of the code that is analysed, which is not optimised"
    ))
}

fn read(linked: &Linked) -> ir::Module {
    let (system_folders, imported) = (linked.system_folders.clone(), linked.imported.clone());
    ir::Module {
        system_folders,
        imported,
        has_unseen_users: linked.has_unseen_users,
        ..linked.module.read()
    }
}

/// The lowering's [`Solver`](alias_oracle_lowering::Solver). It uses Ex, which has every fact.
fn points_to_sets(program: &Program, nodes: &[NodeId], each: &mut dyn FnMut(&[usize], &[Pointee])) {
    let solution = solve(program, Config::from(Variant::new(Method::Ex, Abstraction::Site)));
    // Thousands of nodes may share a large set, which is then listed once.
    let mut askers = FxHashMap::<_, Vec<usize>>::default();
    for (position, &node) in nodes.iter().enumerate() {
        askers.entry(solution.pointee_set(node)).or_default().push(position);
    }
    let mut askers = Vec::from_iter(askers);
    askers.sort_unstable_by_key(|(_, positions)| positions[0]);
    let mut listed = Vec::new();
    for (set, positions) in askers {
        let pointees = solution.iterate(set).map(|location| Pointee {
            object: match location.owner {
                Owner::Variable(variable) => Object::Variable(variable),
                Owner::Site(site) => Object::Site(site),
                Owner::Function(function) => Object::Function(function),
                Owner::Class(_) => unreachable!("objects are told apart by site"),
            },
            word: if let Offset::At(word) = location.offset { Some(word) } else { None },
        });
        listed.clear();
        pointees.for_each(|pointee| listed.push(pointee));
        each(&positions, &listed);
    }
}
