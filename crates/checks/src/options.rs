//! What to check, and how far.

use alias_oracle_model::Variant;
use alias_oracle_reference::alias::Equations;
use alias_oracle_reference::framework::PathBounds;
use alias_oracle_reference::interpreter::Fuel;

use crate::Property;

/// What to check, and how far. The default is everything, within bounds that suit one program.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// The properties.
    pub properties: Vec<Property>,
    /// The variants. A property that relates two is checked if either is here.
    pub variants: Vec<Variant>,
    /// Whether Id is also checked with the object store, with used pointers, and with both.
    pub refinements: bool,
    /// The equations. The engine has only the repaired ones, so the paper's leave it out.
    pub equations: Equations,
    /// How much the interpreter may do.
    pub fuel: Fuel,
    /// How many paths are solved for each variant.
    pub paths: PathBounds,
    /// The naive solver is not tried on a program with more nodes than this, or with an object
    /// of more cells.
    pub naive_nodes: usize,
    /// It gives up after evaluating this many equations. Those on huge states count as several.
    pub naive_visits: u64,
    /// Where a solution has more facts and demands than this over all its points, the engine is
    /// compared with it at evenly spaced points, and the laws are tried at fewer nodes.
    pub compared_facts: usize,
    /// At how many nodes the laws are tried on random facts, for each variant.
    pub law_samples: usize,
    /// Seeds the random facts, the renaming and the order of the engine's worklists.
    pub seed: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            properties: Property::ALL.to_vec(),
            variants: Variant::ALL.to_vec(),
            refinements: true,
            equations: Equations::Repaired,
            fuel: Fuel::default(),
            paths: PathBounds::default(),
            naive_nodes: 50_000,
            naive_visits: 20_000_000,
            compared_facts: 20_000_000,
            law_samples: 256,
            seed: 0,
        }
    }
}

impl Options {
    /// Everything, within bounds that suit many small programs.
    pub fn quick() -> Self {
        Self {
            fuel: Fuel::new(16, 500),
            paths: PathBounds::new(3, 2, 200),
            law_samples: 1,
            ..Self::default()
        }
    }

    /// The same for these properties alone.
    pub fn only(self, properties: &[Property]) -> Self {
        Self { properties: properties.to_vec(), ..self }
    }

    /// The same with other equations.
    pub fn with_equations(self, equations: Equations) -> Self {
        Self { equations, ..self }
    }
}
