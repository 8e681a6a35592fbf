//! One solved analysis, whichever solver ran it.

mod sets;
mod subject;

use std::collections::BTreeSet;

use alias_oracle_context::Origins;
use alias_oracle_engine::{self as engine, Demand, Location, Offset, Owner};
use alias_oracle_model::{ClassId, FunctionId, NodeId, Program};
use alias_oracle_reference::alias::{self, AliasAnalysis};
use alias_oracle_reference::framework::{self, PathBounds, fixed_point, meet_over_paths};

use crate::{Error, Heading, Options, Report, Solver};
pub use sets::{
    Access, Allocator, LARGE_SET, Meeting, MeetingFunction, MeetingKind, Sets, Sizes, sets,
};
pub(crate) use subject::Subject;

/// The bound of [`Solver::Paths`]: paths, repeats of a node, and nodes in a path.
const PATH_BOUNDS: PathBounds = PathBounds::new(4096, 3, 10_000);

/// A solved analysis, from which to take a report or a graph.
pub struct Analysis<'p> {
    heading: Heading,
    solved: SolvedSubject<'p>,
}

self_cell::self_cell! {
    struct SolvedSubject<'p> {
        owner: Subject<'p>,
        #[not_covariant]
        dependent: Solved,
    }
}

enum Solved<'p> {
    Engine(Box<engine::Solution<'p>>),
    Reference(Box<AliasAnalysis<'p>>, framework::Solution<AliasAnalysis<'p>>),
}

/// Resolves each virtual call, and each call through a function pointer.
pub fn analyze(program: &Program, options: &Options) -> Result<Report, Error> {
    Ok(Analysis::new(program, options)?.report())
}

impl<'p> Analysis<'p> {
    /// Runs the solver. It fails if the options mean nothing together, or if they choose a naive
    /// solver for a program with objects too large for it.
    pub fn new(program: &'p Program, options: &Options) -> Result<Self, Error> {
        options.validate()?;
        Self::of(Subject::new(program, options), options)
    }

    pub(crate) fn of(subject: Subject<'p>, options: &Options) -> Result<Self, Error> {
        let (solver, mut heading) = (options.validate()?, Heading::new(options));
        if solver != Solver::Engine
            && let Some(too_wide) = alias::too_wide(subject.program())
        {
            return Err(Error::request(too_wide.to_string()));
        }
        let solved = SolvedSubject::new(subject, |subject| {
            let program = subject.program();
            let reference = || Box::new(AliasAnalysis::new(program, options.config));
            match solver {
                Solver::Engine => {
                    Solved::Engine(Box::new(engine::solve(program, options.engine_config())))
                }
                Solver::Naive => {
                    let equations = reference();
                    let solution = fixed_point(&*equations);
                    Solved::Reference(equations, solution)
                }
                Solver::Paths => {
                    let equations = reference();
                    let meet = meet_over_paths(&*equations, PATH_BOUNDS);
                    heading.cut_short = meet.cut_short;
                    Solved::Reference(equations, meet.solution)
                }
            }
        });
        Ok(Self { heading, solved })
    }

    /// The answer at each call.
    pub fn report(&self) -> Report {
        Report::new(self)
    }

    /// Which analysis it is, and whether a bound cut it short.
    pub fn heading(&self) -> Heading {
        self.heading
    }

    /// The program that was solved, with any copies. The methods below speak of its ids.
    pub(crate) fn program(&self) -> &Program {
        self.solved.borrow_owner().program()
    }

    pub(crate) fn original_program(&self) -> &'p Program {
        self.solved.borrow_owner().original
    }

    pub(crate) fn origins(&self) -> &Origins {
        self.solved.borrow_owner().origins()
    }

    /// A node of the original program, and its copies.
    pub(crate) fn copies(&self, node: NodeId) -> impl Iterator<Item = NodeId> {
        self.origins().copies(node)
    }

    /// The engine's solution, unless the reference ran.
    pub(crate) fn engine(&self) -> Option<&engine::Solution<'_>> {
        self.solved.with_dependent(|_, solved| match solved {
            Solved::Engine(solution) => Some(&**solution),
            Solved::Reference(..) => None,
        })
    }

    pub(crate) fn is_reached(&self, node: NodeId) -> bool {
        self.solved.with_dependent(|_, solved| match solved {
            Solved::Engine(solution) => solution.is_reached(node),
            Solved::Reference(_, solution) => solution.at(node).reached,
        })
    }

    pub(crate) fn classes(&self, call: NodeId) -> Vec<ClassId> {
        self.solved.with_dependent(|_, solved| match solved {
            Solved::Engine(solution) => solution.classes(call),
            Solved::Reference(equations, solution) => {
                Vec::from_iter(equations.answer(solution, call).classes)
            }
        })
    }

    pub(crate) fn targets(&self, call: NodeId) -> Vec<FunctionId> {
        self.solved.with_dependent(|_, solved| match solved {
            Solved::Engine(solution) => solution.targets(call),
            Solved::Reference(equations, solution) => {
                Vec::from_iter(equations.answer(solution, call).targets)
            }
        })
    }

    pub(crate) fn pointees(&self, probe: NodeId) -> Vec<Location> {
        self.solved.with_dependent(|_, solved| match solved {
            Solved::Engine(solution) => solution.pointees(probe),
            Solved::Reference(equations, solution) => {
                equations.answer(solution, probe).pointees.into_iter().map(location).collect()
            }
        })
    }

    /// The facts that hold at some point, if the reference ran. The engine's are in its solution.
    pub(crate) fn reference_facts(&self) -> BTreeSet<(Location, Location)> {
        let nodes = self.program().nodes.ids();
        self.solved.with_dependent(|_, solved| match solved {
            Solved::Engine(_) => BTreeSet::new(),
            Solved::Reference(equations, solution) => {
                let pairs = nodes.flat_map(|node| equations.pairs(&solution.at(node).aout));
                pairs.map(|(cell, to)| (location(cell), location(to))).collect()
            }
        })
    }
}

/// The two solvers share no types, so results are named in the engine's.
pub(crate) fn location(location: alias::Location) -> Location {
    Location {
        owner: owner(location.owner),
        offset: location.offset.map_or(Offset::Anywhere, Offset::At),
    }
}

pub(crate) fn demand(demand: alias::Demand) -> Demand {
    match demand {
        alias::Demand::Cell(cell) => Demand::Cell(location(cell)),
        alias::Demand::Address(of) => Demand::Address(owner(of)),
    }
}

fn owner(owner: alias::Owner) -> Owner {
    match owner {
        alias::Owner::Variable(variable) => Owner::Variable(variable),
        alias::Owner::Site(site) => Owner::Site(site),
        alias::Owner::Class(class) => Owner::Class(class),
        alias::Owner::Function(function) => Owner::Function(function),
    }
}
