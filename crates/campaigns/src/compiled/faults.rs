//! Builds and runs a generated program, and lists what is wrong with the answers.

use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use alias_oracle_analysis::observe::{Ending, Observer, Place, Report};
use alias_oracle_analysis::{Error, Loader, Sharpenings};
use alias_oracle_chains::{File, Program, Role};
use alias_oracle_process::Watched;
use alias_oracle_toolchain::{Clang, run};

use super::{containment, files};
use crate::protocol::{Cause, Fault, Lead};

/// The files of `program` are at `stem` already. `observer` has no flags for the linker yet.
pub fn of_program(
    program: &Program,
    stem: &Path,
    loader: &Loader,
    lowering: Sharpenings,
    observer: &Observer,
    limit: Duration,
) -> Result<Vec<Fault>, Error> {
    let whole = |kind: &str, detail: String| {
        // The scratch folder's name would make two runs of one program differ.
        let detail = detail.trim().replace(&*stem.to_string_lossy(), "main");
        vec![Fault { cause: Cause::Wrong, kind: kind.to_owned(), detail, lead: None }]
    };
    let path = |file: &File| files::path(stem, file);
    let link_flags = program.linker_arguments(|file| path(file).to_string_lossy().into_owned());
    let observer = Observer { link_flags, ..observer.clone() };
    let loader = program.flags.iter().fold(loader.clone().lowering(lowering), Loader::clang_flag);
    let mut inputs = Vec::new();
    let mut build = || {
        for source in program.files.iter().filter(|file| file.role != Role::Outside).map(path) {
            if program.module_flags.is_empty() {
                inputs.push(source);
                continue;
            }
            let (module, mut clang) = (source.with_added_extension("bc"), Clang::find()?.command());
            clang.arg("-w").args(&program.flags).args(&program.module_flags);
            run(
                clang.arg("-c").arg(&source).arg("-o").arg(&module),
                &source,
                "it does not compile",
            )?;
            inputs.push(module);
        }
        observer.build(&loader, &inputs, &|_| {})
    };
    let executable = match build() {
        Ok(executable) => executable,
        Err(_) if program.may_be_refused => return Ok(Vec::new()),
        Err(why) => return Ok(whole("refusal", why.to_string())),
    };

    let mut command = Command::new(executable.path());
    let mut native = Watched::spawn(command.stdin(Stdio::null()).process_group(0))?;
    let ending = Ending::of(&mut native, limit)?;
    native.end(|_| false)?;
    if ending.timed_out {
        return Ok(whole("hang", "the program did not end".to_owned()));
    }
    let mut faults = match executable.check(|_| {})?.filter(|_| ending.status.success()) {
        Some(observation) => misses(&observation.report(ending, false), program, stem),
        None => {
            let printed = String::from_utf8_lossy(&native.stderr);
            whole("failed run", format!("the program did not exit with 0\n{printed}"))
        }
    };
    if lowering != Sharpenings::NONE {
        match containment::excess(&executable, &loader, lowering, Sharpenings::NONE) {
            Ok(edges) => faults.extend(edges.iter().map(|edge| {
                let target = edge.target.as_deref().unwrap_or("code outside the program");
                let detail =
                    format!("the call may reach {target}, but not under the plain lowering");
                fault_at(program, stem, containment::KIND, (&edge.file, edge.line), &detail)
            })),
            Err(why) => faults.extend(whole("refusal", why.to_string())),
        }
    }
    Ok(faults)
}

fn fault_at(
    program: &Program,
    stem: &Path,
    kind: &str,
    (path, line): (&str, u32),
    detail: &str,
) -> Fault {
    let file = program.files.iter().find(|file| files::path(stem, file).ends_with(path));
    Fault {
        cause: Cause::Wrong,
        kind: kind.to_owned(),
        detail: format!("{}:{line}: {detail}", file.map_or(path, |file| &file.name)),
        lead: file.and_then(|file| file.chain_at(line as usize)).map(Lead::Part),
    }
}

fn misses(report: &Report, program: &Program, stem: &Path) -> Vec<Fault> {
    let fault = |kind: &str, place: &Place, deed: String, missed_by: &[String]| {
        let detail = format!("the run {deed}, missed by {}", missed_by.join(", "));
        fault_at(program, stem, kind, (&place.file, place.line), &detail)
    };
    let calls = report.edges.iter().filter(|edge| !edge.missed_by.is_empty()).map(|edge| {
        let target = edge.target.unwrap_or("a function outside the module");
        fault("missed call", edge.place, format!("called {target}"), &edge.missed_by)
    });
    let accesses = report.pointers.iter().flat_map(|pointers| &pointers.missed).map(|touch| {
        let object = &touch.spot.object;
        let deed = format!("touched {} ({:?})", object.name, object.kind);
        fault("missed access", touch.place, deed, &touch.missed_by)
    });
    let misses = Vec::from_iter(calls.chain(accesses));
    // What the answers miss, the model lacks too, so it is one finding.
    let stuck =
        report.replay.and_then(|replay| replay.stuck.as_ref()).filter(|_| misses.is_empty());
    let stuck = stuck.map(|stuck| {
        fault_at(
            program,
            stem,
            "missed step",
            (&stuck.place.file, stuck.place.line),
            &stuck.to_string().replace(&*stem.to_string_lossy(), "main"),
        )
    });
    misses.into_iter().chain(stuck).collect()
}
