//! The harness of the small language.
//!
//! Each virtual call announces its place and its receiver, and each method announces itself. The
//! printer checks no names, so a name can carry a piece of the runtime's syntax.

use alias_oracle_model::Diagnostic;
use alias_oracle_readers::syntax::{
    self, Definition, Expression, ExpressionKind, Language, MAIN, MARKERS, Unit,
};

use super::{TABLE, table, walk};
use crate::{CallTruth, Case, Observation};

/// Starts each name that is not the program's. In Java the printer takes it for a member of `Main`.
const FOREIGN: char = '\0';
const JAVA_NONDET: &str = "return Math.random() < 0.5;";

pub(super) fn source(case: &Case, tree: &Unit) -> Result<String, Diagnostic> {
    let (runtime, prefix) = match case.language() {
        Language::Java => (include_str!("Runtime.java"), "Replay."),
        _ => (include_str!("runtime.cpp"), "replay::"),
    };
    let program = syntax::print(&announcing(case, tree, prefix), case.language())?;
    let program = program.replace(&format!("Main.{FOREIGN}"), "").replace(FOREIGN, "");
    let program = program.replace(JAVA_NONDET, "return Replay.nondet();");
    let rows = table(&case.truth, |call, Observation { class, target, .. }| {
        let receiver = if class.is_empty() { String::new() } else { format!(" on {class}") };
        Some(format!("{}:{} calls {target}{receiver}", call.line, call.column))
    });
    Ok(format!("{}\n{program}", runtime.replace(TABLE, &rows)))
}

fn announcing(case: &Case, tree: &Unit, prefix: &str) -> Unit {
    let runtime = |name: &str, arguments| {
        Expression::name(format!("{FOREIGN}{prefix}{name}")).call(arguments)
    };
    let text = |text: &str| Expression::name(format!("{FOREIGN}{text:?}"));
    let this = || Expression::from(ExpressionKind::This);
    let mut tree = tree.clone();

    walk::expressions(&mut tree, &mut |expression| {
        let at = expression.at;
        let ExpressionKind::Call(callee, arguments) = &mut expression.kind else { return };
        let is_here = |call: &CallTruth| (call.line, call.column) == (at.line, at.column);
        let is_virtual = case.truth.calls.iter().any(is_here);
        let place = text(&format!("{}:{}", at.line, at.column));
        let (receiver, method) = match &callee.kind {
            ExpressionKind::Name(name) | ExpressionKind::Global(name)
                if MARKERS.contains(&name.as_str()) =>
            {
                arguments.insert(0, text(&at.line.to_string()));
                *expression = runtime("marker", std::mem::take(arguments));
                return;
            }
            ExpressionKind::Name(name) if is_virtual => (this(), name),
            ExpressionKind::Member { object, name, .. } if is_virtual => match &object.kind {
                ExpressionKind::Dereference(pointer) => ((**pointer).clone(), name),
                _ => ((**object).clone().address(), name),
            },
            _ if case.truth.indirect_calls.iter().any(is_here) => {
                **callee = runtime("through", vec![place, (**callee).clone()]);
                return;
            }
            _ => return,
        };
        **callee = runtime("call", vec![place, text(method), receiver]).arrow(method);
    });

    for class in &mut tree.classes {
        for method in class.methods.iter_mut().filter(|it| it.definition == Definition::Here) {
            let arguments = vec![text(&class.name), text(&method.function.name), this()];
            method.function.body.insert(0, runtime("enter", arguments).into());
        }
    }
    let has_pointer_calls = !case.truth.indirect_calls.is_empty();
    for function in tree.functions.iter_mut().filter(|it| has_pointer_calls && it.name != MAIN) {
        let itself = ExpressionKind::Global(function.name.clone()).into();
        function.body.insert(0, runtime("entered", vec![text(&function.name), itself]).into());
    }
    tree
}
