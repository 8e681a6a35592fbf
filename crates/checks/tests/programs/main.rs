//! Programs written by hand, with answers that come from the paper or from reading them.

mod appendix;
mod bounds;
mod figures;
mod framework;
mod guards;
mod interpreter;
mod laws;
mod names;
mod native;
mod offsets;
mod procedures;
mod provisional;
mod shrinking;
mod transitive;
mod trees;

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use alias_oracle_checks::{Options, Report, check};
use alias_oracle_model::{NodeId, Program, Statement};
use alias_oracle_readers::read;
use alias_oracle_reference::alias::{AliasAnalysis, Config};
use alias_oracle_reference::framework::fixed_point;

/// The programs that come with the product.
const EXAMPLES: &str = "examples";
/// Programs with the expected answer in a comment after each origin.
const SOURCES: &str = "sources";

struct File {
    name: String,
    text: String,
    program: Program,
}

fn directory(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests").join(name)
}

impl File {
    fn new(name: &str, text: &str) -> Self {
        let program = read(name, text.as_bytes()).unwrap_or_else(|error| panic!("{error}"));
        Self { name: name.to_owned(), text: text.to_owned(), program }
    }

    fn open(folder: &str, name: &str) -> Self {
        Self::new(name, &fs::read_to_string(directory(folder).join(name)).unwrap())
    }

    fn all_in(folder: &str) -> Vec<Self> {
        let entries = fs::read_dir(directory(folder)).unwrap();
        let names: BTreeSet<_> = entries.map(|entry| entry.unwrap().file_name()).collect();
        assert!(!names.is_empty());
        names.iter().map(|name| Self::open(folder, name.to_str().unwrap())).collect()
    }

    /// The last node of the first line that has this text.
    fn node(&self, text: &str) -> NodeId {
        let line = self.text.lines().position(|line| line.trim_start().starts_with(text)).unwrap();
        self.nodes_on(line as u32 + 1).last().unwrap()
    }

    fn nodes_on(&self, line: u32) -> impl Iterator<Item = NodeId> {
        self.program.nodes.iter().filter_map(move |(id, node)| {
            (node.span?.line == line && node.statement != Statement::Skip).then_some(id)
        })
    }

    /// The classes that the naive solver gives at the call on the line with this text.
    fn classes(&self, config: Config, call: &str) -> String {
        let analysis = AliasAnalysis::new(&self.program, config);
        let answer = analysis.answer(&fixed_point(&analysis), self.node(call));
        set(answer.classes.iter().map(|&class| self.program.classes[class].name.clone()))
    }

    fn check(&self, options: &Options) -> Report {
        check(&self.program, options)
    }

    #[track_caller]
    fn assert_passes(&self, options: &Options) -> Report {
        let report = self.check(options);
        if let Some(violation) = report.violations.first() {
            panic!("{}: {}", self.name, violation.display(&self.program, &[&self.text]));
        }
        report
    }
}

fn config(variant: &str) -> Config {
    Config::new(variant.parse().unwrap())
}

/// `{a, b}`, sorted and without repeats.
fn set(members: impl IntoIterator<Item = String>) -> String {
    let members: BTreeSet<String> = members.into_iter().collect();
    format!("{{{}}}", Vec::from_iter(members).join(", "))
}

#[test]
fn every_property_holds_of_every_program() {
    for file in File::all_in(EXAMPLES).iter().chain(&File::all_in(SOURCES)) {
        file.assert_passes(&Options::default());
    }
}
