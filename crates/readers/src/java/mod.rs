//! The whole subset of Java: packages, numbers, constructors, interfaces, arrays and casts.
//!
//! A [`syntax`](crate::syntax) tree holds only what Java shares with the subset of C++.
//! [`read`](crate::read()) comes here with any other Java. The model keeps no numbers, so not every
//! run of the lowered program is one of the source. [`Classes::run`] makes just those that are.

mod check;
mod code;
mod lower;
mod parse;
mod run;
mod tree;
mod world;

use std::fmt;

use self::world::{Role, World};
use crate::syntax::Position;
use alias_oracle_model::diagnostic::{Cause, Diagnostic, Result};
use alias_oracle_model::{MarkerCall, Program, Source, Span};

/// A Java program whose names and types are checked.
pub struct Classes(World);

/// Steers a run and watches it.
pub trait Observer {
    /// The next result of `nondet()`. None ends the run.
    fn nondet(&mut self) -> Option<bool>;

    /// Something happens at the name of a method in a call.
    fn see(&mut self, at: Span, event: Event<'_>);
}

/// What an [`Observer`] sees.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A virtual call finds its target.
    Call {
        /// The class of the receiver.
        class: &'a str,
        /// The method that runs, such as `Y::vfun`.
        target: &'a str,
    },
    /// A marker is given one object twice.
    Equal,
    /// A marker is given two different references.
    Different,
}

/// Why a run ended. What it did before still counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum End {
    /// `main` returned.
    Returned,
    /// The JVM would throw an exception.
    Threw,
    /// It depends on a hash code, or on what a string says.
    Unknown,
    /// It had taken as many steps, or nested as deeply, as it might.
    OutOfSteps,
    /// The observer gave no result for `nondet()`.
    OutOfChoices,
}

/// A method with a body, as a tool that adds code to it needs to know it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Body<'a> {
    /// The name of its class in answers.
    pub class: &'a str,
    /// The package of that class, or nothing.
    pub package: &'a str,
    /// Its own name.
    pub name: &'a str,
    /// The names of its parameters.
    pub parameters: Vec<&'a str>,
    /// What it is.
    pub kind: BodyKind,
    /// The place of its `{`.
    pub opens: Span,
}

/// What a [`Body`] belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BodyKind {
    /// A method that a virtual call may run.
    Virtual,
    /// `main`.
    Main,
    /// `nondet`.
    Nondet,
    /// A marker, such as `MAYALIAS`.
    Marker,
    /// A constructor, or another private or static method.
    Other,
}

impl Classes {
    /// Reads several files as one program.
    pub fn read(sources: &[Source]) -> Result<Self, Diagnostic> {
        check::check(sources).map(Self)
    }

    pub(crate) fn lower(
        &self,
        entries: &[&str],
        markers: Option<&mut Vec<MarkerCall>>,
    ) -> Result<Program> {
        lower::lower(&self.0, entries, markers)
    }

    /// Runs the first `main` with no arguments, for at most so many statements and expressions.
    /// It gives none if there is no `main`.
    pub fn run(&self, steps: usize, observer: &mut dyn Observer) -> Option<End> {
        let main = (0..self.0.methods.len()).find(|&method| self.0.is_main(method))?;
        Some(run::run(&self.0, main, steps, observer))
    }

    /// The methods and constructors that the source gives a body.
    pub fn bodies(&self) -> impl Iterator<Item = Body<'_>> {
        self.0.methods.iter().enumerate().filter_map(|(id, method)| {
            let opens = self.0.span(method.owner, method.opens?)?;
            let kind = match method.role {
                Role::Nondet => BodyKind::Nondet,
                Role::Marker => BodyKind::Marker,
                _ if self.0.is_main(id) => BodyKind::Main,
                _ if method.is_virtual() => BodyKind::Virtual,
                _ => BodyKind::Other,
            };
            let parameters = &method.locals[method.arity - method.parameters.len()..method.arity];
            let parameters = parameters.iter().map(|local| &*local.name).collect();
            let owner = &self.0.classes[method.owner];
            let (class, package) = (&owner.name, &owner.package);
            Some(Body { class, package, name: &method.name, parameters, kind, opens })
        })
    }
}

impl fmt::Debug for Classes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.0.classes.values().map(|class| &class.name)).finish()
    }
}

/// Names a construct that is not read.
fn outside(at: Position, construct: impl fmt::Display) -> Diagnostic {
    Diagnostic::new(Cause::OutsideSubset, at, format!("{construct} is outside the Java subset"))
}
