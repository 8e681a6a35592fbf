//! The options that several commands take. Add them with `#[command(flatten)]`.

use std::fmt::{Debug, Display};
use std::str::FromStr;

use alias_oracle::{
    Abstraction, Context, Equations, Method, Options, Refinements, Solver, Variant,
};
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueEnum};

use alias_oracle::Error;

/// Parses one of `all` by its name, and lets help and completions list the names.
pub fn one_of<T>(all: &'static [T]) -> impl TypedValueParser<Value = T>
where
    T: Display + Clone + Send + Sync,
{
    PossibleValuesParser::new(all.iter().map(T::to_string)).map(|name| {
        all.iter().find(|value| value.to_string() == name).expect("clap took only these").clone()
    })
}

/// Like [`one_of`], for methods and variants. It also takes `jd`, the paper's name for Id on Java.
pub fn analysis_of<T>(all: &'static [T]) -> impl TypedValueParser<Value = T>
where
    T: Display + FromStr<Err: Debug> + Clone + Send + Sync,
{
    let names = all.iter().map(T::to_string).map(|name| {
        let in_java = name.strip_prefix("id").map(|rest| format!("jd{rest}"));
        PossibleValue::new(name).aliases(in_java)
    });
    PossibleValuesParser::new(names).map(|name| name.parse().expect("clap took only these"))
}

#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Analysis")]
pub struct VariantOptions {
    /// Improved demand-driven (on Java also called jd), conventional demand-driven, or exhaustive [default: id; all in check and fuzz]
    #[arg(long, value_parser = analysis_of(&Method::ALL))]
    pub method: Option<Method>,
    /// One abstract object for each type, or for each allocation site [default: asb; both in check and fuzz]
    #[arg(long, value_parser = one_of(&Abstraction::ALL))]
    pub abstraction: Option<Abstraction>,
}

impl VariantOptions {
    /// For a command that runs one variant: `id` and `asb` unless others are named.
    pub fn one(self) -> Variant {
        Variant::new(self.method.unwrap_or_default(), self.abstraction.unwrap_or_default())
    }

    /// For a command that covers every method and abstraction unless one is named.
    pub fn all(self) -> Vec<Variant> {
        let is_chosen = |variant: &Variant| {
            self.method.is_none_or(|method| method == variant.method)
                && self.abstraction.is_none_or(|abstraction| abstraction == variant.abstraction)
        };
        Variant::ALL.into_iter().filter(is_chosen).collect()
    }
}

#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Analysis")]
pub struct RefinementOptions {
    /// In id, leave a named object out until a statement that matters touches it
    #[arg(long)]
    object_store: bool,
    /// In id, skip assignments to variables whose value nothing uses
    #[arg(long)]
    used_pointers: bool,
}

impl From<RefinementOptions> for Refinements {
    fn from(options: RefinementOptions) -> Self {
        Self { object_store: options.object_store, used_pointers: options.used_pointers }
    }
}

#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Analysis")]
pub struct EquationOptions {
    /// The sound equations, or the unsound ones that the paper prints
    #[arg(long, default_value_t, value_parser = one_of(&[Equations::Repaired, Equations::Paper]))]
    pub equations: Equations,
}

#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Analysis")]
pub struct ContextOptions {
    /// With auto, calls get their own copies of the functions that gain most from it
    #[arg(long, default_value_t, value_parser = one_of(Context::ALL))]
    pub context: Context,
}

impl ContextOptions {
    pub fn apply(self, options: Options) -> Options {
        options.context(self.context)
    }
}

/// All that chooses an analysis, but for the variant.
#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Analysis")]
pub struct SolverOptions {
    #[command(flatten)]
    refinements: RefinementOptions,
    #[command(flatten)]
    equations: EquationOptions,
    #[command(flatten)]
    context: ContextOptions,
    /// What finds the answers [default: engine, or naive for the paper's equations]
    #[arg(long)]
    solver: Option<SolverName>,
}

#[derive(ValueEnum, Clone, Copy)]
enum SolverName {
    Engine,
    Naive,
    Paths,
}

impl SolverOptions {
    /// Whether statements that no call depends on may change the answers. They count in the choice
    /// of what to copy and in the bound on paths, and nothing is promised of the printed equations.
    pub fn needs_whole_program(self) -> bool {
        self.copies_functions()
            || matches!(self.solver, Some(SolverName::Paths))
            || self.equations.equations == Equations::Paper
    }

    pub fn copies_functions(self) -> bool {
        self.context.context == Context::Auto
    }

    /// It refuses a meaningless combination before any file is read.
    pub fn for_variant(self, variant: Variant) -> Result<Options, Error> {
        let options = Options::new()
            .variant(variant)
            .refinements(self.refinements.into())
            .equations(self.equations.equations);
        let options = match self.solver {
            None => options,
            Some(SolverName::Engine) => options.solver(Solver::Engine),
            Some(SolverName::Naive) => options.solver(Solver::Naive),
            Some(SolverName::Paths) => options.solver(Solver::Paths),
        };
        options.validate()?;
        Ok(self.context.apply(options))
    }
}

/// The `--format` of a command that draws no pictures.
#[derive(ValueEnum, Clone, Copy, Default, PartialEq, Eq)]
pub enum Format {
    #[default]
    Text,
    Json,
}
