//! Reading facts by name.

use alias_oracle_model::{Program, SiteId, VariableId};
use alias_oracle_reference::alias::{AliasAnalysis, Config, Location, ObjectStore, Owner};
use pretty_assertions::assert_eq;

use crate::interpreter::listing;

fn at(offset: Option<u32>) -> Location {
    Location { owner: Owner::Site(SiteId(0)), offset }
}

/// The comparison with the engine relies on this.
#[test]
fn a_location_that_does_not_exist_is_not_taken_for_one_that_does() {
    let matches = |layout, known, asked| {
        let program = listing(layout, &[]);
        let analysis = AliasAnalysis::new(&program, Config::default());
        let facts = analysis.facts([(at(Some(0)), at(known))]);
        analysis.has_fact(&facts, at(Some(0)), at(asked))
    };
    assert!(matches("words 2", None, None) && !matches("words 2", None, Some(2)));
    assert!(matches("words 1", Some(0), Some(0)) && !matches("words 1", Some(0), None));
}

#[test]
fn a_location_goes_by_the_name_of_its_field_if_that_has_one() {
    let mut parts = listing("words 4", &[]).into_parts();
    parts.field_names = ["", "f", ""].map(String::from).into();
    parts.sites[SiteId(0)].span = None;
    let program = Program::new(parts).unwrap();
    let names = [Some(0), Some(1), Some(2), Some(3), None].map(|offset| at(offset).name(&program));
    assert_eq!(names, ["C#0", "C#0.f", "C#0.2", "C#0.3", "C#0.*"]);
}

#[test]
fn an_object_store_has_the_objects_that_it_is_made_from() {
    let store: ObjectStore = [3, 1, 3].map(VariableId).into_iter().collect();
    assert_eq!(store.objects().collect::<Vec<_>>(), [1, 3].map(VariableId));
}

#[test]
fn the_equations_print_as_the_command_line_names_them() {
    use alias_oracle_reference::alias::Equations::{Paper, Repaired};
    assert_eq!([Repaired, Paper].map(|equations| equations.to_string()), ["repaired", "paper"]);
}
