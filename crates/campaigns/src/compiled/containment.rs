//! Checks that sharpenings only take targets away from the answers of the plain lowering.
//!
//! A run tests only the paths that it takes. A target beyond the plain answer shows, on any path,
//! that a sharpening invents a flow or that the plain lowering lacks one.

use std::collections::BTreeSet;

use alias_oracle_analysis::observe::Executable;
use alias_oracle_analysis::{Call, Error, Loader, Options, Sharpenings, analyze};
use alias_oracle_model::{Abstraction, Method, Program, Variant};

/// The kind of these faults.
pub const KIND: &str = "beyond plain";

/// The other variants depend on which objects share a type or on what is demanded, and a sharpening
/// may change either in both directions.
pub const VARIANT: Variant = Variant::new(Method::Ex, Abstraction::Site);

/// A target at a place in the source. It is none for code outside the program.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Edge {
    pub file: String,
    pub line: u32,
    pub column: u32,
    pub target: Option<String>,
}

/// The edges that a program has under the lowering `inner`, and not under `outer`.
pub fn excess(
    executable: &Executable,
    loader: &Loader,
    inner: Sharpenings,
    outer: Sharpenings,
) -> Result<Vec<Edge>, Error> {
    let under = |lowering| edges(&executable.lowered_by(&loader.clone().lowering(lowering))?);
    Ok(under(inner)?.difference(&under(outer)?).cloned().collect())
}

/// A virtual call of one lowering may be a call through a pointer in another, so both kinds count.
fn edges(program: &Program) -> Result<BTreeSet<Edge>, Error> {
    let report = analyze(program, &Options::new().variant(VARIANT))?;
    let of_call = |Call { position, answer, .. }: &Call| {
        let symbols = answer.symbols.iter().flatten().cloned().map(Some);
        let (file, line, column) = (position.file.clone(), position.line, position.column);
        let edge = |target| Edge { file: file.clone(), line, column, target };
        Vec::from_iter(symbols.chain(answer.open.then_some(None)).map(edge))
    };
    Ok(report.calls.iter().chain(&report.pointer_calls).flat_map(of_call).collect())
}

#[cfg(test)]
mod tests {
    use alias_oracle_analysis::observe::Observer;

    use super::*;

    #[test]
    #[ignore = "needs clang and libLLVM"]
    fn an_edge_that_only_one_lowering_has_is_found() {
        let scratch = tempfile::tempdir().unwrap();
        let inputs = [scratch.path().join("fields.c")];
        let text = "static void f(void) {} static void g(void) {}
            int main(void) { struct { void (*a)(void), (*b)(void); } s; s.a = f; s.b = g;
            s.a(); }";
        std::fs::write(&inputs[0], text).unwrap();
        let (loader, options) = (Loader::new(), Options::new());
        let observer = Observer {
            pointers: false,
            replay: None,
            witness: false,
            link_flags: vec![],
            options,
            variants: vec![],
        };
        let executable = observer.build(&loader, &inputs, &|_| {}).unwrap();
        let excess = |inner, outer| {
            let edges = excess(&executable, &loader, inner, outer).unwrap();
            Vec::from_iter(edges.into_iter().map(|edge| (edge.line, edge.target.unwrap())))
        };
        assert_eq!(excess(Sharpenings::NONE, Sharpenings::ALL), [(3, "g".to_owned())]);
        assert_eq!(excess(Sharpenings::ALL, Sharpenings::NONE), []);
    }
}
