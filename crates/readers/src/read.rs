//! From files to a program.

use crate::java::Classes;
use crate::syntax::{self, Language, Position};
use alias_oracle_model::diagnostic::{Cause, Diagnostic, Result};
use alias_oracle_model::{MarkerCall, Program, Source};

/// Reads one file as a program. Its name decides the [language](Source::language).
///
/// ```
/// let text = "struct X { virtual void m() {} };\nint main() { X *x = new X; x->m(); }";
/// let program = alias_oracle_readers::read("x.cpp", text.as_bytes())?;
/// assert_eq!(program.functions[program.entries[0]].name, "main");
/// # Ok::<(), alias_oracle_model::Diagnostic>(())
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
        return alias_oracle_model::read_listing(first, entries)
            .map_err(|error| error.in_source(first));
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
