//! Lists the distinct faults that random tours of the catalogue find in any build of `alias-oracle`, such as
//! an old release. It goes on past each fault, and leaves out the chains that would repeat one.
//!
//! usage: hunt c|cpp FIRST_SEED TOURS DIRECTORY ALIAS_ORACLE [ARGUMENT_OF_OBSERVE...]

use std::collections::BTreeSet;
use std::error::Error;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use alias_oracle_chains::{Choices, Language, Options, Program, Recipe, Role, shrink, tour};
use serde_json::Value;

const CHAINS: usize = 20;
/// Enough to drop the entries that do not matter. `alias-oracle shrink` does the rest.
const SHRINKING_RUNS: usize = 4;

/// What is wrong with a program, and the chains on whose lines it showed.
struct Fault {
    kind: String,
    chains: BTreeSet<usize>,
}

struct Hunter {
    directory: PathBuf,
    oracle: String,
    arguments: Vec<String>,
    /// The entries that were left in each shrunk miss.
    blamed: Vec<BTreeSet<&'static str>>,
    /// The refusals and panics so far.
    messages: BTreeSet<String>,
}

const MISS: &str = "miss";

fn main() -> Result<(), Box<dyn Error>> {
    let words = Vec::from_iter(std::env::args().skip(1));
    let [language, first, tours, directory, oracle, arguments @ ..] = &words[..] else {
        return Err("usage: hunt c|cpp FIRST_SEED TOURS DIRECTORY ALIAS_ORACLE [ARG...]".into());
    };
    let mut options = Options::new(if language == "c" { Language::C } else { Language::Cpp });
    (options.chains, options.length) = (CHAINS, 1);
    let (directory, oracle, arguments) = (directory.into(), oracle.clone(), arguments.to_vec());
    let mut hunter =
        Hunter { directory, oracle, arguments, blamed: Vec::new(), messages: BTreeSet::new() };
    for seed in (first.parse()?..).take(tours.parse()?) {
        println!("seed {seed}");
        tour(&options, &mut Choices::from_seed(seed)).iter().for_each(|one| hunter.hunt(one));
    }
    Ok(())
}

impl Hunter {
    fn is_known(&self, recipe: &Recipe, chain: usize) -> bool {
        let places = recipe.retaining(|index| index == chain).program().places;
        self.blamed.iter().any(|blamed| !blamed.is_empty() && blamed.is_subset(&places))
    }

    fn hunt(&mut self, recipe: &Recipe) {
        let recipe = recipe.retaining(|chain| !self.is_known(recipe, chain));
        let Some(fault) = (recipe.chains() > 0).then(|| self.check(&recipe)).flatten() else {
            return;
        };
        if recipe.chains() == 1 {
            self.record(&recipe, &fault.kind);
        } else if fault.chains.is_empty() {
            let half = recipe.chains() / 2;
            self.hunt(&recipe.retaining(|chain| chain < half));
            self.hunt(&recipe.retaining(|chain| chain >= half));
        } else {
            for chain in fault.chains {
                self.hunt(&recipe.retaining(|index| index == chain));
            }
        }
    }

    fn record(&mut self, recipe: &Recipe, kind: &str) {
        if kind != MISS && !self.messages.insert(kind.to_owned()) {
            return;
        }
        let mut runs = 0..SHRINKING_RUNS;
        let mut count = recipe.program().places.len();
        let small = shrink(recipe, |smaller| {
            let fewer = smaller.program().places.len();
            let holds = (1..count).contains(&fewer)
                && runs.next().is_some()
                && self.check(smaller).is_some_and(|again| again.kind == kind);
            count = if holds { fewer } else { count };
            holds
        });
        let places = small.program().places;
        let name = Vec::from_iter([small.language().extension()].into_iter().chain(places.clone()));
        write(&small, &self.directory.join(name.join("_")));
        println!("{}: {kind}", name.join("_"));
        self.blamed.extend((kind == MISS).then_some(places));
    }

    fn check(&self, recipe: &Recipe) -> Option<Fault> {
        let scratch = self.directory.join(format!("scratch-{}", recipe.language().extension()));
        let program = write(recipe, &scratch);
        let mut command = Command::new("timeout");
        command.args(["120", &self.oracle, "observe", "--format=json"]).args(&self.arguments);
        command
            .args(program.observe_arguments(|file| scratch.join(&file.name).display().to_string()));
        let output = command.output().expect("`timeout` starts");
        let whole = |kind| Some(Fault { kind, chains: BTreeSet::new() });
        match serde_json::from_slice::<Value>(&output.stdout) {
            Ok(report) if report["exit_status"] != 0 => whole("the run failed".to_owned()),
            Ok(_) if output.status.success() => None,
            Ok(report) => Some(Fault { kind: MISS.to_owned(), chains: missed(&report, &program) }),
            Err(_) => {
                let stderr = String::from_utf8_lossy(&output.stderr);
                let is_cause = |line: &&str| line.contains("error") || line.contains("panicked");
                let message = stderr.lines().find(is_cause).unwrap_or_default();
                whole(format!("{} {}", output.status, message.replace(char::is_numeric, "")))
            }
        }
    }
}

fn missed(report: &Value, program: &Program) -> BTreeSet<usize> {
    let lists = [&report["edges"], &report["pointers"]["missed"]].map(Value::as_array);
    let events = lists.into_iter().flatten().flatten();
    let chain = |event: &Value| {
        event["missed_by"].get(0)?;
        let path = Path::new(event["file"].as_str()?);
        let file = program.files.iter().find(|file| path.ends_with(&file.name))?;
        file.chain_at(event["line"].as_u64()? as usize)
    };
    events.filter_map(chain).collect()
}

fn write(recipe: &Recipe, folder: &Path) -> Program {
    let program = recipe.program();
    fs::create_dir_all(folder).expect("the folder can be made");
    for file in &program.files {
        let comment = if file.role == Role::Main { recipe.comment() } else { String::new() };
        fs::write(folder.join(&file.name), format!("{}{comment}\n", file.text))
            .expect("the file can be written");
    }
    program
}
