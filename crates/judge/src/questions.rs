//! Puts alias questions into a program. Each is a `MAYALIAS` call, whatever its answer.

use alias_oracle_generators::Choices;
use alias_oracle_model::Source;
use alias_oracle_readers::syntax::{
    self, Definition, Expression, ExpressionKind, Language, MARKERS, Statement, StatementKind,
    Type, Unit, Variable,
};

use crate::marked::{Marked, MarkerRuns};
use alias_oracle_analysis::Error;

/// The marker of every generated question.
pub(crate) const QUESTION: &str = MARKERS[0];
/// About how many questions are tried in a program.
const TRIES: usize = 60;
/// How many are kept whose pointers a run makes equal, and how many others.
const KEPT: usize = 4;

/// A pointer that is in scope, and what it points to.
#[derive(Clone)]
struct Pointer {
    name: String,
    value: Expression,
    pointee: Type,
}

/// The text of a tree with questions in it.
pub(crate) fn ask(
    name: &str,
    tree: &Unit,
    language: Language,
    choices: &mut Choices,
) -> Result<String, Error> {
    let mut tree = tree.clone();
    let mut globals = Vec::new();
    tree.globals.iter().for_each(|global| declare(&mut globals, global));
    let methods = tree.classes.iter_mut().flat_map(|class| {
        let with_bodies = class.methods.iter_mut().filter(|it| it.definition == Definition::Here);
        with_bodies.map(|method| (Some(&class.name), &mut method.function))
    });
    let functions = Vec::from_iter(methods.chain(tree.functions.iter_mut().map(|it| (None, it))));
    let statements = functions.iter().map(|(_, function)| size(&function.body)).sum::<usize>();
    for (class, function) in functions {
        let mut visible = globals.clone();
        visible.extend(class.map(|class| {
            let value = ExpressionKind::This.into();
            Pointer { name: "this".to_owned(), value, pointee: Type::class(class) }
        }));
        function.parameters.iter().for_each(|parameter| declare(&mut visible, parameter));
        add_to(&mut function.body, visible, TRIES.div_ceil(statements.max(1)), choices);
    }
    let text = syntax::print(&tree, language)?;
    let (runs, _) = Marked::read(&Source::new(name, text.as_bytes())?)?.interpret();
    Ok(keep_telling(&text, &runs, choices))
}

/// Drops the lines of all but a few questions, of which runs make about half equal.
pub(crate) fn keep_telling(text: &str, runs: &MarkerRuns, choices: &mut Choices) -> String {
    let mut kept = Vec::new();
    for are_equal in [true, false] {
        let fitting =
            runs.iter().filter(|(_, it)| !it.is_empty() && it.equal.is_some() == are_equal);
        let mut lines = Vec::from_iter(fitting.map(|(&(line, _), _)| line));
        kept.extend(
            (0..KEPT.min(lines.len())).map(|_| lines.swap_remove(choices.below(lines.len()))),
        );
    }
    let is_kept = |(number, line): &(u32, &str)| {
        kept.contains(number) || !runs.keys().any(|it| it.0 == *number) || !line.contains(QUESTION)
    };
    (1..).zip(text.split_inclusive('\n')).filter(is_kept).map(|(_, line)| line).collect()
}

fn size(block: &[Statement]) -> usize {
    block.len() + block.iter().flat_map(Statement::blocks).map(|it| size(it)).sum::<usize>()
}

fn declare(visible: &mut Vec<Pointer>, variable: &Variable) {
    let Variable { name, ty, .. } = variable;
    visible.retain(|pointer| pointer.name != *name);
    let (value, pointee) = match ty.pointee() {
        _ if name.is_empty() => return,
        Some(Type::Function(_)) => return,
        Some(pointee) => (Expression::name(name), pointee),
        None => (Expression::name(name).address(), ty),
    };
    visible.push(Pointer { name: name.clone(), value, pointee: pointee.clone() });
}

/// Puts `each` questions before every statement.
fn add_to(
    block: &mut Vec<Statement>,
    mut visible: Vec<Pointer>,
    each: usize,
    choices: &mut Choices,
) {
    for mut statement in std::mem::take(block) {
        block.extend((0..each).filter_map(|_| question(&visible, choices)));
        let mut inside = |block| add_to(block, visible.clone(), each, choices);
        match &mut statement.kind {
            StatementKind::Declare(local) => declare(&mut visible, local),
            StatementKind::If { then, otherwise, .. } => {
                [then, otherwise].into_iter().for_each(inside)
            }
            StatementKind::Block(body)
            | StatementKind::While { body, .. }
            | StatementKind::DoWhile { body, .. } => inside(body),
            _ => {}
        }
        block.push(statement);
    }
}

fn question(visible: &[Pointer], choices: &mut Choices) -> Option<Statement> {
    let left = choices.try_pick(visible)?;
    let is_alike = |right: &&Pointer| match (&left.pointee, &right.pointee) {
        _ if left.name == right.name => false,
        (Type::Class(_), Type::Class(_)) => true,
        (a, b) => a == b,
    };
    let right = *choices.try_pick(&Vec::from_iter(visible.iter().filter(is_alike)))?;
    Some(Expression::name(QUESTION).call(vec![left.value.clone(), right.value.clone()]).into())
}
