//! Makes a program report its calls, and lets it share a file with others.

use alias_oracle_model::Diagnostic;
use alias_oracle_readers::syntax::{
    self, Definition, Expression, ExpressionKind, Function, Language, MAIN, MARKERS, Statement,
    StatementKind, Type, Unit,
};

/// What `main` is called in its namespace.
pub(super) const RENAMED_MAIN: &str = "alias_oracle_main";

/// Whether a native run reports that it enters a function.
pub(super) fn is_reported(function: &str) -> bool {
    function != MAIN && !MARKERS.contains(&function)
}

/// The program as C++ for the inside of a namespace. The printer does not check names, so a name
/// can carry any text.
pub(super) fn instrumented(tree: &Unit, namespace: &str) -> Result<String, Diagnostic> {
    let mut tree = Unit { order: Default::default(), ..tree.clone() };
    for class in &mut tree.classes {
        for method in class.methods.iter_mut().filter(|m| m.definition == Definition::Here) {
            let report =
                format!("enter_method(\"{}::{}\", this)", class.name, method.function.name);
            prepare(&mut method.function, Some(report));
        }
    }
    for function in &mut tree.functions {
        let name = &function.name;
        let report = is_reported(name).then(|| format!("enter(\"{name}\")"));
        prepare(function, report);
        if function.name == MAIN {
            function.name = RENAMED_MAIN.to_owned();
        }
    }
    for global in &mut tree.globals {
        if let Some(value) = global.initialiser.take_if(|value| runs_code(value)) {
            global.initialiser =
                Some(Expression::name("ALIAS_ORACLE_IF_RUNNING").call(vec![value]));
        }
    }
    let mut text = qualified(&syntax::print(&tree, Language::Cpp)?, namespace);
    text += "bool nondet() { return alias_oracle::nondet(); }\n";
    for marker in MARKERS.iter().filter(|&&name| tree.functions.iter().all(|f| f.name != name)) {
        text += &format!("void {marker}(void *, void *) {{}}\n");
    }
    Ok(text)
}

fn prepare(function: &mut Function, report: Option<String>) {
    // C++ does not let a goto pass an initialiser.
    if !has_goto(&function.body) {
        initialise_pointers(&mut function.body);
    }
    if let Some(report) = report {
        function.body.insert(0, Expression::name(format!("alias_oracle::{report}")).into());
    }
}

fn has_goto(block: &[Statement]) -> bool {
    block.iter().any(|statement| {
        matches!(statement.kind, StatementKind::Goto(_)) || statement.blocks().any(|b| has_goto(b))
    })
}

/// A local with no initialiser is null in the model, but indeterminate in C++.
fn initialise_pointers(block: &mut [Statement]) {
    for statement in block {
        match &mut statement.kind {
            StatementKind::Declare(local) if matches!(local.ty, Type::Pointer(_)) => {
                local.initialiser.get_or_insert(ExpressionKind::Null.into());
            }
            StatementKind::If { then, otherwise, .. } => {
                initialise_pointers(then);
                initialise_pointers(otherwise);
            }
            StatementKind::Block(body)
            | StatementKind::While { body, .. }
            | StatementKind::DoWhile { body, .. } => initialise_pointers(body),
            _ => {}
        }
    }
}

fn runs_code(value: &Expression) -> bool {
    matches!(value.kind, ExpressionKind::Call(..) | ExpressionKind::Dereference(_))
        || value.operands().any(runs_code)
}

/// Turns each `::name` into `::namespace::name`.
fn qualified(text: &str, namespace: &str) -> String {
    let mut qualified = String::with_capacity(text.len());
    for piece in text.split_inclusive("::") {
        qualified += piece;
        let ends_name = |before: &str| before.ends_with(|c: char| c.is_alphanumeric() || c == '_');
        if piece.strip_suffix("::").is_some_and(|before| !ends_name(before)) {
            qualified.extend([namespace, "::"]);
        }
    }
    qualified
}
