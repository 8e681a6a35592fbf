//! Questions about any expression at any line.
//!
//! A query becomes part of the program: a side branch before the line evaluates each expression
//! and probes it. The probes are origins of demand, so every solver and every check treats them
//! as it treats calls, whichever front end the program came from.

mod address;
mod branch;
mod changes;
mod exact;
mod expression;
mod java;
mod lookup;
mod members;
mod modifies;
pub mod objects;
mod plan;
mod typed;
mod untyped;

use alias_oracle_engine::{Location, Offset};
use alias_oracle_model::{ClassId, NodeId, Program};
use alias_oracle_readers::syntax::FirstMembers;
use serde::Serialize;

use crate::names::Namer;
use crate::{Analysis, Error, Heading, Input, Line, Options, Position, View};
use expression::Expression;
pub use modifies::Modified;
use plan::{Asked, Planner};

/// What [`Input::answer`] can be asked. A question at a line holds just before that runs.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Question {
    /// What may the expression point to?
    PointsTo(Line, String),
    /// May the two point to the same word?
    MayAlias(Line, String, String),
    /// Which pointers may alias the expression? Those that are tried are the variables in scope,
    /// the globals, their members and elements, and the pointers in what each of those points to.
    AliasesOf(Line, String),
    /// What may each pointer among the local variables in scope, and their members, point to?
    Pointers(Line),
    /// The same for the functions of this name, at the start of any line or at the end.
    PointersOf(String),
}

/// A program with a question in it, asked just before a line runs.
///
/// An expression is made of the model's variables, `*`, `&`, `->`, `.` and parentheses. For the
/// names and types of a compiled program, or for many questions, use [`Input::answer`].
///
/// ```
/// use alias_oracle::{Options, Query, load};
///
/// let program = load("examples/programs/speculation.cpp")?;
/// let query = Query::points_to(&program, 15, "(*q)->f")?;
/// assert_eq!(query.answer(&Options::new())?.expressions[0].pointees, ["Y@13"]);
///
/// let query = Query::may_alias(&program, 15, "x", "y")?;
/// assert_eq!(query.answer(&Options::new())?.may_alias, Some(false));
/// # Ok::<(), alias_oracle::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Query {
    program: Program,
    asked: Asked,
}

/// The answer to a [`Query`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Reply {
    /// The analysis that gave it.
    #[serde(flatten)]
    pub heading: Heading,
    /// The statement before which it holds.
    #[serde(flatten)]
    pub position: Position,
    /// Whether a path leads there from an entry.
    pub reachable: bool,
    /// What each expression may point to.
    pub expressions: Vec<PointsTo>,
    /// For two expressions, whether they may point to the same word. Null aliases nothing.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub may_alias: Option<bool>,
    /// With [strong updates](crate::Loader::strong_updates), whether the two are proved to be equal
    /// each time that the line runs. They may then both be null.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub must_alias: Option<bool>,
    /// For [`Question::AliasesOf`], the pointers that may alias the one expression.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub aliases: Option<Vec<PointsTo>>,
}

/// What one expression may point to.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct PointsTo {
    /// The expression, as it was asked.
    pub expression: String,
    /// Variables, objects, fields and functions, sorted. `Y@13` is the `new Y` on line 13.
    pub pointees: Vec<String>,
}

impl Query {
    /// Asks what `expression` may point to.
    pub fn points_to(
        program: &Program,
        line: impl Into<Line>,
        expression: &str,
    ) -> Result<Self, Error> {
        Self::new(program, &Question::PointsTo(line.into(), expression.to_owned()))
    }

    /// Asks whether two expressions may point to the same word.
    pub fn may_alias(
        program: &Program,
        line: impl Into<Line>,
        left: &str,
        right: &str,
    ) -> Result<Self, Error> {
        Self::new(program, &Question::MayAlias(line.into(), left.to_owned(), right.to_owned()))
    }

    fn new(program: &Program, question: &Question) -> Result<Self, Error> {
        let view = View::new();
        let mut planner = Planner::new(program, None, None, &view);
        Ok(Self { asked: planner.ask(question)?, program: planner.finish() })
    }

    /// The program with its probes. [`check`](crate::check()) it to hold the answer against runs.
    pub fn program(&self) -> &Program {
        &self.program
    }

    /// Solves the program once, for all the expressions.
    pub fn answer(&self, options: &Options) -> Result<Reply, Error> {
        let (analysis, view) = (Analysis::new(&self.program, options)?, View::new());
        Ok(self.asked.reply(&Namer::new(&analysis, None, &view), &FirstMembers::default()))
    }
}

impl Input {
    /// Solves the program once, and answers each question or says why it cannot be asked.
    ///
    /// Id and Cd find more facts as more is demanded, so with them an answer may be larger than
    /// that of its question alone. It is sound either way.
    ///
    /// ```
    /// use alias_oracle::{Loader, Options, Question};
    ///
    /// let input = Loader::new().for_queries(true).load(&["examples/programs/speculation.cpp"])?;
    /// let question = Question::AliasesOf(16.into(), "z".to_owned());
    /// let reply = input.answer(&[question], &Options::new(), &input.view())?.remove(0)?;
    /// assert_eq!(reply.aliases.unwrap()[0].expression, "*p");
    /// # Ok::<(), alias_oracle::Error>(())
    /// ```
    pub fn answer(
        &self,
        questions: &[Question],
        options: &Options,
        view: &View,
    ) -> Result<Vec<Result<Reply, Error>>, Error> {
        let source = self.source_map.as_ref();
        let mut planner = Planner::new(&self.program, source, self.java(), view);
        let asked = Vec::from_iter(questions.iter().map(|question| planner.ask(question)));
        if asked.iter().all(Result::is_err) {
            return Ok(asked.into_iter().filter_map(Result::err).map(Err).collect());
        }
        let prover = self.details.prover.as_ref();
        let are_equal = Vec::from_iter(
            asked.iter().map(|asked| planner.are_equal(asked.as_ref().ok()?, prover?)),
        );
        let program = planner.finish();
        let analysis = Analysis::new(&program, options)?;
        let namer = Namer::new(&analysis, source, view).with_java(self.java());
        let reply = |(asked, are_equal): (Result<Asked, Error>, Option<bool>)| {
            let reply = asked?.reply(&namer, &self.details.first_members);
            // Two pointers that are always null are equal, and alias nothing.
            let must_alias = are_equal.map(|are_equal| are_equal && reply.may_alias == Some(true));
            Ok(Reply { must_alias, ..reply })
        };
        Ok(asked.into_iter().zip(are_equal).map(reply).collect())
    }

    /// What [`Self::answer`] would solve. It fails if any question cannot be asked.
    #[doc(hidden)]
    pub fn probed(
        &self,
        questions: &[Question],
        options: &Options,
        view: &View,
    ) -> Result<Probed, Error> {
        let mut planner = Planner::new(&self.program, self.source_map.as_ref(), self.java(), view);
        let asked: Vec<Asked> =
            questions.iter().map(|question| planner.ask(question)).collect::<Result<_, _>>()?;
        let program = planner.finish();
        let (program, origins) = options.copies_of(&program).unwrap_or((program, <_>::default()));
        let probes = asked.iter().flat_map(Asked::probes).flat_map(|(probe, expression)| {
            origins.copies(probe).map(move |copy| (copy, expression.clone()))
        });
        let pairs = asked.iter().flat_map(Asked::pairs);
        let pairs = pairs.flat_map(|(left, right)| origins.copies(left).zip(origins.copies(right)));
        let mut first_members = Vec::from_iter(self.details.first_members.iter().copied());
        first_members.sort_unstable();
        Ok(Probed { probes: probes.collect(), pairs: pairs.collect(), first_members, program })
    }
}

/// A program with questions in it, and with any copies of functions.
pub struct Probed {
    /// The program.
    pub program: Program,
    /// Each probe, with the expression that it stands for.
    pub probes: Vec<(NodeId, String)>,
    /// The pairs of probes that the questions about aliases compare.
    pub pairs: Vec<(NodeId, NodeId)>,
    /// The fields that may have the address of their object, and so alias it.
    pub first_members: Vec<(ClassId, u32)>,
}

/// Gives the expressions at one point their meaning.
trait Evaluator {
    /// Adds a branch, and gives the probe at its end.
    fn probe(&mut self, expression: &Expression) -> Result<NodeId, Error>;

    /// The expressions for the pointers that can be named there.
    fn pointers(&self, reach: Reach) -> Vec<String>;
}

/// Which pointers to list.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Reach {
    /// Those in all variables of the function.
    Function,
    /// Those in the local variables in scope.
    Scope,
    /// Also those in globals, and those to which one more load leads.
    Everything,
}

/// Whether the pointers of two probes of one function may point to the same word, in any copy.
pub fn may_alias(analysis: &Analysis, left: NodeId, right: NodeId) -> bool {
    may_share_address(analysis, [left, right], &FirstMembers::default())
}

/// Likewise, where an object has the address of its first member.
fn may_share_address(analysis: &Analysis, probes: [NodeId; 2], first: &FirstMembers) -> bool {
    let address =
        |location: Location| match (location.owner.class(analysis.program()), location.offset) {
            (Some(class), Offset::At(word)) if first.contains(&(class, word)) => {
                location.owner.at(0)
            }
            _ => location,
        };
    let pointees = |probe| analysis.pointees(probe).into_iter().map(address).collect();
    let mut copies = analysis.copies(probes[0]).zip(analysis.copies(probes[1]));
    copies.any(|(left, right)| overlapping(pointees(left), pointees(right)).is_some())
}

/// A pointee of each of two probes, such that the two may be the same word.
pub(crate) fn common_pointee(analysis: &Analysis, probes: [NodeId; 2]) -> Option<[Location; 2]> {
    overlapping(analysis.pointees(probes[0]), analysis.pointees(probes[1]))
}

fn overlapping(left: Vec<Location>, mut right: Vec<Location>) -> Option<[Location; 2]> {
    right.sort_unstable();
    left.into_iter().find_map(|one| {
        let others = &right[right.partition_point(|other| other.owner < one.owner)..];
        let mut others = others.iter().take_while(|other| other.owner == one.owner);
        others.find(|&&other| overlap(one, other)).map(|&other| [one, other])
    })
}

fn overlap(a: Location, b: Location) -> bool {
    a.owner == b.owner && (a.offset == b.offset || [a.offset, b.offset].contains(&Offset::Anywhere))
}
