//! From files to a program.

use crate::java::Classes;
use crate::syntax::{self, FirstMembers, Language, Meaning, OperandOrder, Position};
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
    read_with(sources, Meaning::Own, entries, None).map(|read| read.program)
}

/// A model of all that a program may do when it is compiled.
#[derive(Clone, Debug)]
pub struct AsCompiled {
    /// The model.
    pub program: Program,
    /// The fields that may have the address of their object, though the model gives them another.
    pub first_members: FirstMembers,
}

/// As [`read_all`], for an answer about the program that a compiler builds.
///
/// [`read_all`] settles what C++ leaves open, so that a program has one ground truth. This takes
/// operands in the order of each compiler, and refuses a program of which the model could miss
/// something, as outside the small language.
pub fn read_as_compiled(sources: &[Source], entries: &[&str]) -> Result<AsCompiled, Diagnostic> {
    read_with(sources, Meaning::Compiled, entries, None)
}

/// As [`read_all`], but each call of a marker becomes two probes.
pub fn read_marked(
    sources: &[Source],
    entries: &[&str],
) -> Result<(Program, Vec<MarkerCall>), Diagnostic> {
    marked(sources, Meaning::Own, entries)
}

/// As [`read_as_compiled`], but each call of a marker becomes two probes in each order.
pub fn read_marked_as_compiled(
    sources: &[Source],
    entries: &[&str],
) -> Result<(Program, Vec<MarkerCall>), Diagnostic> {
    marked(sources, Meaning::Compiled, entries)
}

/// As [`read_all`], with operands in another order. If `markers` is given, it is as [`read_marked`].
pub fn read_in_order(
    sources: &[Source],
    order: OperandOrder,
    markers: Option<&mut Vec<MarkerCall>>,
) -> Result<Program, Diagnostic> {
    read_with(sources, Meaning::InOrder(order), &[], markers).map(|read| read.program)
}

fn marked(
    sources: &[Source],
    meaning: Meaning,
    entries: &[&str],
) -> Result<(Program, Vec<MarkerCall>)> {
    let mut markers = Vec::new();
    let program = read_with(sources, meaning, entries, Some(&mut markers))?.program;
    markers.sort_by_key(|marker| program.nodes[marker.probes[0]].span);
    Ok((program, markers))
}

fn read_with(
    sources: &[Source],
    meaning: Meaning,
    entries: &[&str],
    mut markers: Option<&mut Vec<MarkerCall>>,
) -> Result<AsCompiled> {
    let alone = |program| AsCompiled { program, first_members: FirstMembers::default() };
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
            .map(alone)
            .map_err(|error| error.in_source(first));
    };
    let shared = syntax::parse_all(sources, language).and_then(|units| {
        syntax::lower_all(sources, &units, language, meaning, entries, markers.as_deref_mut())
    });
    // Java that fits the tree is lowered as the same C++ is, so the two give the same answers. The
    // tree knows only two of the markers.
    let is_enough = match &shared {
        Ok((program, _)) => {
            markers.is_none() || !program.functions.values().any(|it| it.name.ends_with("ALIAS"))
        }
        Err(error) => error.cause() == Cause::Limit,
    };
    if is_enough || language != Language::Java {
        return shared.map(|(program, first_members)| AsCompiled { program, first_members });
    }
    markers.iter_mut().for_each(|markers| markers.clear());
    let lowered = Classes::read(sources)?.lower(entries, markers).map(alone);
    lowered.map_err(|error| if rest.is_empty() { error.in_source(first) } else { error })
}
