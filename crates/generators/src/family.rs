//! The kinds of random program.

use std::fmt;

use alias_oracle_model::Language::{Cpp, Java};

use crate::model::{self, Scale};
use crate::source::{detour, guided};
use crate::{Choices, Specimen, procedures};

/// A way to make random programs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Family {
    /// C++ in which one object goes through a chain of idioms on its way to a call.
    Detour,
    /// The same in Java.
    JavaDetour,
    /// C++ of random statements, steered by running them so that few end on null.
    Guided,
    /// The same in Java.
    JavaGuided,
    /// Small programs of the model, with the arrays, arithmetic and vtable pointers of compiled C++.
    Model,
    /// The same with hundreds of statements and more than 64 locations.
    LargeModel,
    /// Programs of the model with deep chains of shared callees, and kills at every depth.
    Procedures,
}

impl Family {
    /// Every family.
    pub const ALL: &[Self] = &[
        Self::Detour,
        Self::JavaDetour,
        Self::Guided,
        Self::JavaGuided,
        Self::Model,
        Self::LargeModel,
        Self::Procedures,
    ];

    /// Its name on the command line.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Detour => "detour",
            Self::JavaDetour => "java-detour",
            Self::Guided => "guided",
            Self::JavaGuided => "java-guided",
            Self::Model => "model",
            Self::LargeModel => "large-model",
            Self::Procedures => "procedures",
        }
    }

    /// Makes a program. The same choices give the same program.
    pub fn generate(self, choices: &mut Choices) -> Specimen {
        match self {
            Self::Detour => Specimen::Source(detour::generate(choices, Cpp), Cpp),
            Self::JavaDetour => Specimen::Source(detour::generate(choices, Java), Java),
            Self::Guided => Specimen::Source(guided::generate(choices, Cpp), Cpp),
            Self::JavaGuided => Specimen::Source(guided::generate(choices, Java), Java),
            Self::Model => Specimen::Model(model::generate(choices, Scale::Small)),
            Self::LargeModel => Specimen::Model(model::generate(choices, Scale::Large)),
            Self::Procedures => Specimen::Model(procedures::generate(choices)),
        }
    }

    /// One of `families`, of which there must be some. A large program takes as long to check as
    /// hundreds of others, so it is rare.
    pub fn choose(families: &[Self], choices: &mut Choices) -> Self {
        let weight = |family| if family == Self::LargeModel { 1 } else { 2000 };
        let weighted: Vec<_> = families.iter().map(|&family| (weight(family), family)).collect();
        *choices.weighted(&weighted)
    }
}

impl fmt::Display for Family {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(self.name())
    }
}
