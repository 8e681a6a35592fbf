//! `trace`.

use std::io::{self, Write};

use alias_oracle::{Options, Trace, trace};
use anstyle::Style;

use super::compare::{Format, page};
use super::render::table::Table;
use super::render::{set, title};
use super::support::input::InputOptions;
use super::support::options::{ContextOptions, EquationOptions, RefinementOptions, VariantOptions};
use super::support::outcome::{Outcome, Verdict};
use super::support::output::{HEADING, Output};
use super::support::progress::Progress;
use alias_oracle::Error;

const EXAMPLES: &str = "\
Examples:
  alias-oracle trace examples/programs/speculation.cpp --abstraction tba
  alias-oracle trace examples/programs/speculation.cpp --abstraction tba --method cd";

const ROUNDS_IN_A_TABLE: usize = 3;

/// Show the demands and facts round by round, as the paper's appendix does
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// How to print the result; html shows all six variants
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    input: InputOptions,
    #[command(flatten)]
    variant: VariantOptions,
    #[command(flatten)]
    refinements: RefinementOptions,
    #[command(flatten)]
    equations: EquationOptions,
    #[command(flatten)]
    context: ContextOptions,
}

pub fn run(args: Args, out: &mut Output) -> Outcome {
    let options = Options::new()
        .variant(args.variant.one())
        .refinements(args.refinements.into())
        .equations(args.equations.equations)
        .context(args.context.context);
    options.validate()?;
    let traced = || -> Result<Trace, Error> {
        let input = args.input.load()?;
        Progress::during("analysing", || trace(&input.program, &options))
    };
    match args.format {
        Format::Text => text(out, &traced()?)?,
        Format::Json => out.json(&traced()?)?,
        Format::Html => return page(&args.input, &options, out),
    }
    Ok(Verdict::Passed)
}

fn text(out: &mut impl Write, trace: &Trace) -> io::Result<()> {
    writeln!(out, "{}: what each round adds just after each statement", title(trace.heading))?;
    for first in (0..trace.rounds).step_by(ROUNDS_IN_A_TABLE) {
        let rounds = first..trace.rounds.min(first + ROUNDS_IN_A_TABLE);
        let mut table = Table::default();
        let mut add = |style,
                       [line, statement]: [&str; 2],
                       cells: &dyn Fn(usize) -> [String; 2]| {
            let columns = rounds.clone().map(cells).flat_map(|[a, b]| [format!("│ {a}"), b]);
            table.row(style, [line.to_owned(), statement.to_owned()].into_iter().chain(columns));
        };
        add(HEADING, ["", ""], &|round| [format!("Round {}", round + 1), String::new()]);
        add(HEADING, ["", "Program"], &|_| ["Demand".to_owned(), "Points-to edges".to_owned()]);
        let mut function = trace.rows.first().map(|row| &row.position.function);
        for row in &trace.rows {
            if function.replace(&row.position.function) != Some(&row.position.function) {
                let name = format!("in {}", row.position.function);
                add(HEADING, ["", &name], &|_| Default::default());
            }
            add(Style::new(), [&format!("{:3}", row.position.line), &row.statement], &|round| {
                [set(&row.rounds[round].demands), set(&row.rounds[round].facts)]
            });
        }
        writeln!(out)?;
        table.write(out)?;
    }
    Ok(())
}
