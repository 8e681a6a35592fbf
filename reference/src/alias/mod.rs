//! The paper's analyses, Id, Cd and Ex, as an instance of [`Analysis`].
//!
//! The equations are those of `proofs-notes/equations.md`, under the same names.
//!
//! | module | equations |
//! |---|---|
//! | `offsets` | folding, and steps inside an object |
//! | `expressions` | `names`, `value`, `base`, `var`, `addr`, `read` |
//! | `assignments` | `wanted`, `followed`, `Aout`, `Din`, the object store |
//! | `calls` | origins, targets, parameters and results |
//! | `printed` | the guards as the paper prints them |

mod assignments;
mod calls;
mod constants;
mod expressions;
mod names;
mod numbering;
mod offsets;
mod printed;
mod set;
mod values;
mod view;
mod width;

use std::fmt;

use alias_oracle_model::{Call, FunctionId, Method, Program, Refinements, Statement, Variant};

use crate::framework::{Analysis, Inputs};
use constants::Constants;
pub use names::{Demand, Location, Owner};
use numbering::Numbering;
pub use values::{Demands, Facts, ObjectStore};
pub use view::Answer;
pub use width::{TooWide, too_wide};

/// Which set of equations to solve.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Equations {
    /// The sound ones.
    #[default]
    Repaired,
    /// Those in print, with only the repair that the paper's own figures need. They are unsound.
    Paper,
}

/// Which analysis to run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Config {
    /// The method and the abstraction.
    pub variant: Variant,
    /// The options, which only Id has.
    pub refinements: Refinements,
    /// The equations.
    pub equations: Equations,
}

impl Config {
    /// A variant with the repaired equations and no options.
    pub fn new(variant: Variant) -> Self {
        Self { variant, ..Self::default() }
    }

    /// The same with other options.
    pub const fn with_refinements(self, refinements: Refinements) -> Self {
        Self { refinements, ..self }
    }

    /// The same with other equations.
    pub const fn with_equations(self, equations: Equations) -> Self {
        Self { equations, ..self }
    }
}

impl fmt::Display for Equations {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Repaired => "repaired",
            Self::Paper => "paper",
        })
    }
}

impl fmt::Display for Config {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let extras = [
            (self.refinements.object_store, "object store"),
            (self.refinements.used_pointers, "used pointers"),
            (self.equations == Equations::Paper, "the paper's equations"),
        ];
        let extras: Vec<&str> = extras.iter().filter(|extra| extra.0).map(|e| e.1).collect();
        write!(f, "{}", self.variant)?;
        if extras.is_empty() { Ok(()) } else { write!(f, " with {}", extras.join(" and ")) }
    }
}

/// One analysis of one program, ready for a solver of the [`framework`](crate::framework).
///
/// Its [`Facts`] and [`Demands`] are read through its methods. They mean the same to every
/// analysis of the same program under the same abstraction.
pub struct AliasAnalysis<'p> {
    program: &'p Program,
    config: Config,
    constants: Constants,
    numbering: Numbering<'p>,
}

type At<'a, 'p> = Inputs<'a, AliasAnalysis<'p>>;

impl<'p> AliasAnalysis<'p> {
    /// Prepares the analysis. Cd and Ex drop the options.
    pub fn new(program: &'p Program, mut config: Config) -> Self {
        if config.variant.method != Method::Id {
            config.refinements = Refinements::default();
        }
        let constants = Constants::new(program, config.refinements.used_pointers);
        let numbering = Numbering::new(program, config.variant.abstraction, &constants);
        Self { program, config, constants, numbering }
    }

    /// Which analysis it is.
    pub fn config(&self) -> Config {
        self.config
    }

    fn method(&self) -> Method {
        self.config.variant.method
    }
}

impl Analysis for AliasAnalysis<'_> {
    type Facts = Facts;
    type Demands = Demands;
    type Global = ObjectStore;

    fn program(&self) -> &Program {
        self.program
    }

    fn forward(&self, at: &Inputs<'_, Self>) -> Facts {
        match &self.program.nodes[at.node].statement {
            Statement::Assign(l, r) => self.aout(*l, *r, at),
            Statement::Call(call) => calls::facts_around(call, at.ain),
            Statement::Skip | Statement::Test(..) | Statement::Probe(_) => at.ain.clone(),
        }
    }

    fn backward(&self, at: &Inputs<'_, Self>, aout: &Facts) -> Demands {
        if self.method() == Method::Ex {
            return Demands::default();
        }
        match &self.program.nodes[at.node].statement {
            Statement::Assign(l, r) => self.din(*l, *r, at, aout),
            Statement::Call(call) => self.demands_around(call, at),
            Statement::Probe(x) => self.demands_of_probe(*x, at.dout),
            Statement::Skip | Statement::Test(..) => at.dout.clone(),
        }
    }

    fn contribute(&self, at: &Inputs<'_, Self>) -> ObjectStore {
        match self.program.nodes[at.node].statement {
            Statement::Assign(l, r) if self.config.refinements.object_store => {
                self.objects_stored(l, r, at)
            }
            _ => ObjectStore::default(),
        }
    }

    fn is_monotone(&self) -> bool {
        self.config.equations == Equations::Repaired
    }

    fn may_call(&self, call: &Call, target: FunctionId, ain: &Facts) -> bool {
        !self.leading_to(target, call.callee, ain).is_empty()
    }

    fn enter(&self, call: &Call, target: FunctionId, ain: &Facts) -> Facts {
        self.facts_at_entry(call, target, ain)
    }

    fn leave(&self, call: &Call, target: FunctionId, at_exit: &Facts) -> Facts {
        self.facts_returned(call, target, at_exit)
    }

    fn enter_backward(&self, call: &Call, target: FunctionId, at_entry: &Demands) -> Demands {
        self.demands_of_target(call, target, at_entry)
    }

    fn leave_backward(&self, call: &Call, target: FunctionId, dout: &Demands) -> Demands {
        self.demands_at_exit(call, target, dout)
    }
}
