//! The names with which the checker prints its answers.
//!
//! It refuses a name that two things share, since a set of both would read as a set of one.

use alias_oracle_model::Program;
use alias_oracle_reference::alias::Owner;
use rustc_hash::FxHashMap;

/// The key and the name of each class, variable, site and function. Namesakes, such as the locals
/// `p` of two functions, have their keys added: `p [v3]` and `p [v8]`.
pub(crate) fn distinct(program: &Program) -> Vec<(String, String)> {
    let mut named = Vec::new();
    let mut add =
        |kind: char, id: u32, name: &str| named.push((format!("{kind}{id}"), name.to_owned()));
    program.classes.iter().for_each(|(id, class)| add('c', id.0, &class.name));
    program.variables.iter().for_each(|(id, variable)| add('v', id.0, &variable.name));
    program.sites.ids().for_each(|id| add('s', id.0, &Owner::Site(id).name(program)));
    program.functions.iter().for_each(|(id, function)| add('f', id.0, &function.name));

    let mut bearers = FxHashMap::<&str, usize>::default();
    named.iter().for_each(|(_, name)| *bearers.entry(name).or_default() += 1);
    let spell = |(key, name): &(String, String)| match bearers[&**name] > 1 || ends_in_key(name) {
        true => (key.clone(), format!("{name} [{key}]")),
        false => (key.clone(), name.clone()),
    };
    named.iter().map(spell).collect()
}

/// Such a name could be taken for one to which a key was added.
fn ends_in_key(name: &str) -> bool {
    let Some((_, key)) = name.strip_suffix(']').and_then(|rest| rest.rsplit_once(" [")) else {
        return false;
    };
    key.strip_prefix(['c', 'v', 's', 'f']).is_some_and(|id| id.parse::<u32>().is_ok())
}
