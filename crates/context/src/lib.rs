//! Context sensitivity, as a transformation of the program model.
//!
//! [`expand`] gives calls their own copies of functions, each with its own locals and allocation
//! sites. The result is a program like any other, so every solver and check applies to it
//! unchanged, and its [`Origins`] lead back to the places that the user knows.
//!
//! Which calls get a copy affects only precision and time. Whatever is chosen, the copied program
//! has the runs of the original, and its answers lie within the original's.
//!
//! ```
//! use alias_oracle_context::{Budget, expand};
//! use alias_oracle_model::Abstraction;
//! use alias_oracle_readers::read;
//!
//! let text = "struct X {};
//!     X *make() { return new X; }
//!     int main() { X *a = make(); X *b = make(); }";
//! let program = read("make.cpp", text.as_bytes())?;
//! let (copied, origins) = expand(&program, Abstraction::Site, Budget::default());
//! assert_eq!(copied.sites.len(), 2);
//! assert!(copied.sites.ids().all(|site| program.sites.get(origins.site(site)).is_some()));
//! # Ok::<(), alias_oracle_model::Diagnostic>(())
//! ```

mod copy;
mod cost;
mod gain;
mod instances;
mod locals;
mod origins;
mod plan;
mod survey;

use alias_oracle_engine::solve;
use alias_oracle_model::{Abstraction, Method, Program, Variant};

pub use origins::Origins;
pub use plan::Budget;

/// Copies the functions that gain most from it, as far as the budget allows.
///
/// It first solves the program with Ex under `abstraction`, to see what is called and what flows.
pub fn expand(program: &Program, abstraction: Abstraction, budget: Budget) -> (Program, Origins) {
    let solution = solve(program, Variant::new(Method::Ex, abstraction).into());
    let survey = survey::Survey::new(program, &solution);
    let gains = gain::gains(program, &solution, &survey);
    let killed = locals::with_useful_kills(program, &solution);
    drop(solution);
    let plan = plan::Plan::within(budget, &survey, &gains);
    let instances = instances::instances(program, &survey, &plan);
    copy::build(program, &survey, &instances, &killed)
}
