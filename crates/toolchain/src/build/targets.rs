//! Finds the program or library that the user means.

use std::collections::BTreeSet;
use std::path::Path;

use super::project::{Kind, Project};
use crate::Error;

/// The file of the target. There is none if no one link makes what the user means.
pub(super) fn choose<'a>(
    project: &'a Project,
    wanted: Option<&str>,
) -> Result<Option<&'a Path>, Error> {
    let named = project.steps.iter().filter(|(_, step)| step.kind != Kind::Object);
    let named = named.filter_map(|(file, step)| Some((&**file, step.name.as_deref()?, step.kind)));
    let all = Vec::from_iter(named);
    // Two folders may each have a program of one name. Each is then called by the shortest end of
    // its path that is its own.
    let name = |&(file, name, _): &(&Path, &str, Kind)| {
        if all.iter().filter(|other| other.1 == name).count() == 1 {
            return name.to_owned();
        }
        let mut ends = file.ancestors().skip(1).filter_map(|above| file.strip_prefix(above).ok());
        let own = ends.find(|end| all.iter().filter(|other| other.0.ends_with(end)).count() == 1);
        own.unwrap_or(file).display().to_string()
    };
    let programs = Vec::from_iter(all.iter().copied().filter(|one| one.2 == Kind::Program));
    let offered = if programs.is_empty() { &all } else { &programs };
    let Some(wanted) = wanted else {
        return match offered[..] {
            [(only, ..)] => Ok(Some(only)),
            _ if programs.is_empty() => Ok(None),
            _ => Err(ask_for_target(None, programs.iter().map(name).collect())),
        };
    };
    let by_file = Vec::from_iter(all.iter().filter(|one| one.0.ends_with(wanted)));
    match (all.iter().find(|one| name(one) == wanted), &by_file[..]) {
        (Some(found), _) | (None, &[found]) => Ok(Some(found.0)),
        // An object library has no link.
        _ if all.is_empty() || project.units.iter().any(|unit| unit.target() == Some(wanted)) => {
            Ok(None)
        }
        _ => Err(ask_for_target(Some(wanted), offered.iter().map(name).collect())),
    }
}

pub(crate) fn ask_for_target(wanted: Option<&str>, names: BTreeSet<String>) -> Error {
    let list = String::from_iter(names.iter().map(|name| format!("\n  {name}")));
    Error::Unsupported(match (wanted, names.len()) {
        (Some(wanted), 0) => format!("there is no target {wanted}, and no program at all"),
        (Some(wanted), _) => format!("there is no target {wanted}; choose one of these:{list}"),
        (None, count) => format!("the build has {count} programs; choose one with --target:{list}"),
    })
}
