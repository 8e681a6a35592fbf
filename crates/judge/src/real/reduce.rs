//! Cuts a module down to the functions that a miss depends on.
//!
//! To empty a function may remove the flow that the tool lost, and then the tool is right. So a cut
//! stands only if our analysis still derives what the run did, and the tool still excludes it.

use std::collections::BTreeSet;
use std::fmt;
use std::path::{Path, PathBuf};

use alias_oracle_analysis::Error;
use alias_oracle_llvm::names::demangle;
use alias_oracle_llvm::{Loaded, Part};
use serde::Serialize;

use super::SavedRun;
use crate::Discrepancy;
use crate::files::{scratch_folder, write_new};
use crate::judgement::{free_folder, section};

/// How many functions are named in text.
const NAMED: usize = 20;

/// Something that a tool misses in a real program, and the part of the module that shows it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Reduction {
    /// The name of the saved run's file.
    pub program: String,
    /// What the run did.
    #[serde(flatten)]
    pub discrepancy: Discrepancy,
    /// How many functions the whole module defines.
    pub functions_before: usize,
    /// The symbols of those that still have their bodies.
    pub functions: Vec<String>,
    #[serde(skip)]
    module: Vec<u8>,
    /// The tool's `{}.json`, if it has one.
    #[serde(skip)]
    pub(super) questions: Option<String>,
}

/// Whether a module still shows the miss, or none to stop there.
pub(super) type Test<'a> = dyn FnMut(&Path) -> Result<Option<bool>, Error> + 'a;

impl Reduction {
    /// Delta debugging over the functions. The first cut is of those that the run never entered.
    pub(super) fn new(
        saved: &SavedRun,
        discrepancy: &Discrepancy,
        owner: &str,
        shows_miss: &mut Test,
    ) -> Result<Self, Error> {
        let scratch = scratch_folder()?;
        let best = scratch.path().join("best.bc");
        write_new(&best, &saved.module)?;
        let load = || Loaded::new(&[Part::named(&best)], Some(saved.trace.llvm));
        let mut functions = load()?.defined_functions()?;
        let functions_before = functions.len();
        let mut cut = |functions: &mut Vec<String>, is_kept: &dyn Fn(usize, &str) -> bool| {
            let kept = functions.iter().map(String::as_str).enumerate();
            let kept = kept.filter(|&(at, it)| it == owner || it == "main" || is_kept(at, it));
            let kept = BTreeSet::from_iter(kept.map(|(_, symbol)| symbol));
            if kept.len() == functions.len() {
                return Ok::<_, Error>(Some(false));
            }
            let (mut module, folder) = (load()?, scratch_folder()?);
            let candidate = folder.path().join(super::MODULE);
            module.keep_only(&kept)?;
            module.write_bitcode(&candidate)?;
            let verdict = shows_miss(&candidate)?;
            if verdict == Some(true) {
                module.write_bitcode(&best)?;
                let left = module.defined_functions()?.into_iter();
                *functions = left.filter(|symbol| kept.contains(&**symbol)).collect();
            }
            Ok(verdict)
        };
        let has_run = |_, symbol: &str| saved.trace.entered.contains(symbol);
        let mut may_go_on = cut(&mut functions, &has_run)?.is_some();
        let mut size = functions.len().div_ceil(2);
        while may_go_on {
            let (mut start, before) = (0, functions.len());
            while may_go_on && start < functions.len() {
                match cut(&mut functions, &|at, _| !(start..start + size).contains(&at))? {
                    Some(true) => {}
                    Some(false) => start += size,
                    None => may_go_on = false,
                }
            }
            // A function may have been needed only by one that has gone since.
            may_go_on &= size > 1 || functions.len() < before;
            size = size.min(functions.len()).div_ceil(2);
        }
        let module = std::fs::read(&best)
            .map_err(|cause| Error::Unreadable { path: best.clone(), cause })?;
        let (program, discrepancy) = (saved.name.clone(), discrepancy.clone());
        Ok(Self { program, discrepancy, functions_before, functions, module, questions: None })
    }

    /// Saves it in a new folder under `parent`, and gives that folder. `command` says how to run
    /// the tool.
    pub fn save(&self, parent: &Path, command: &str) -> Result<PathBuf, Error> {
        let mut report = format!("# {}: unsound\n", self.program);
        section(&mut report, "What went wrong:", "text", &self.discrepancy.to_string());
        let functions = self.functions.join("\n");
        section(
            &mut report,
            "The functions that have their bodies in `reduced.bc`:",
            "text",
            &functions,
        );
        section(&mut report, "The command, in which `{}` stands for the module:", "sh", command);
        report += "\nThe witness is the saved run of the whole program. In `reduced.bc` every other function\n\
                   returns zero at once, so it does not run. A cut was kept only if alias-oracle still\n\
                   derived what the run did, and the tool still excluded it.\n";
        let stem = Path::new(&self.program).file_stem().unwrap_or_default();
        let folder = free_folder(parent, &format!("unsound-{}", stem.display()), &report);
        write_new(&folder.join("report.md"), &report)?;
        write_new(&folder.join("reduced.bc"), &self.module)?;
        self.questions.iter().try_for_each(|it| write_new(&folder.join("reduced.bc.json"), it))?;
        Ok(folder)
    }
}

/// The functions that are left, and what went wrong.
impl fmt::Display for Reduction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { program, functions_before, functions, .. } = self;
        if functions.len() == *functions_before {
            writeln!(f, "{program}, not cut down")?;
        } else {
            writeln!(
                f,
                "{program}, cut down from {functions_before} functions to {}",
                functions.len()
            )?;
            functions.iter().take(NAMED).try_for_each(|it| writeln!(f, "  {}", demangle(it)))?;
            if functions.len() > NAMED {
                writeln!(f, "  and {} more", functions.len() - NAMED)?;
            }
        }
        writeln!(f, "{}", self.discrepancy)
    }
}
