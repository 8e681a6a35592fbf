//! From files to a program.

use rustc_hash::FxHashMap;

use crate::diagnostic::{Cause, Diagnostic, Result};
use crate::java::Classes;
use crate::syntax::{self, Language, Position};
use crate::{FunctionId, NodeId, Parts, Program, Source};

/// Reads one file as a program. Its name decides the [language](Source::language).
///
/// ```
/// let text = "struct X { virtual void m() {} };\nint main() { X *x = new X; x->m(); }";
/// let program = alias_oracle_program::read("x.cpp", text.as_bytes())?;
/// assert_eq!(program.functions[program.entries[0]].name, "main");
/// # Ok::<(), alias_oracle_program::Diagnostic>(())
/// ```
pub fn read(name: &str, bytes: &[u8]) -> Result<Program, Diagnostic> {
    read_all(&[Source::new(name, bytes)?], &[])
}

/// Reads several files of one language as one program. A listing is a whole program by itself.
///
/// Runs start at the functions that `entries` names, such as `f` or `X::m`. With none they start
/// at `main`, or where the listing says.
pub fn read_all(sources: &[Source], entries: &[&str]) -> Result<Program, Diagnostic> {
    read_with(sources, entries, None)
}

/// A call of a marker such as `MAYALIAS`, which asks whether its two arguments alias.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MarkerCall {
    /// The name of the marker.
    pub name: String,
    /// A probe of each argument, at the place of the call. The second directly follows the first.
    pub probes: [NodeId; 2],
}

impl MarkerCall {
    /// For a front end that makes the probes itself.
    pub fn new(name: impl Into<String>, probes: [NodeId; 2]) -> Self {
        Self { name: name.into(), probes }
    }
}

/// As [`read_all`], but each call of a marker becomes two probes.
pub fn read_marked(
    sources: &[Source],
    entries: &[&str],
) -> Result<(Program, Vec<MarkerCall>), Diagnostic> {
    let mut markers = Vec::new();
    let program = read_with(sources, entries, Some(&mut markers))?;
    markers.sort_by_key(|marker| program.nodes[marker.probes[0]].span);
    Ok((program, markers))
}

fn read_with(
    sources: &[Source],
    entries: &[&str],
    mut markers: Option<&mut Vec<MarkerCall>>,
) -> Result<Program> {
    let whole = |message| Diagnostic::ill_typed(Position::default(), message);
    let (first, rest) = sources.split_first().ok_or_else(|| whole("there is no file to read"))?;
    let language = first.language();
    if let Some(other) =
        rest.iter().find(|other| language.is_none() || other.language() != language)
    {
        return Err(whole("a program is all C++, all Java or one listing").in_source(other));
    }
    let Some(language) = language else {
        return crate::listing::read(first, entries).map_err(|error| error.in_source(first));
    };
    let shared = syntax::parse_all(sources, language).and_then(|units| {
        syntax::lower_all(sources, &units, language, entries, markers.as_deref_mut())
    });
    // Java that fits the tree is lowered as the same C++ is, so the two give the same answers. The
    // tree knows only two of the markers.
    let is_enough = match &shared {
        Ok(program) => {
            markers.is_none() || !program.functions.values().any(|it| it.name.ends_with("ALIAS"))
        }
        Err(error) => error.cause() == Cause::Limit,
    };
    if is_enough || language != Language::Java {
        return shared;
    }
    markers.iter_mut().for_each(|markers| markers.clear());
    let lowered = Classes::read(sources)?.lower(entries, markers);
    lowered.map_err(|error| if rest.is_empty() { error.in_source(first) } else { error })
}

/// The functions with these names, sorted and without repeats.
pub(crate) fn find_entries(parts: &Parts, names: &[&str]) -> Result<Vec<FunctionId>> {
    let mut is_found: FxHashMap<_, _> = names.iter().map(|&name| (name, false)).collect();
    let mut entries = Vec::new();
    for (id, function) in parts.functions.iter() {
        if let Some(is_found) = is_found.get_mut(&*function.name) {
            *is_found = true;
            entries.push(id);
        }
    }
    names.iter().find(|&name| !is_found[name]).map_or(Ok(entries), |name| {
        let message = format!("the program defines no function `{name}` to start from");
        Err(Diagnostic::new(Cause::UnknownName, Position::default(), message))
    })
}
