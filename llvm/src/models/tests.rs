use rustc_hash::FxHashSet;

use super::*;

#[test]
fn every_entry_of_ours_parses_and_stands_once() {
    let (mut seen, mut faults) = (FxHashSet::default(), Vec::new());
    for (file, text) in ours::FILES {
        for entry in index::entries(text).unwrap_or_else(|fault| panic!("{file}: {fault:?}")) {
            if !seen.insert((entry.subject, entry.name)) {
                faults.push(format!("{file}: `{}` stands twice", entry.name));
            }
            if entry.subject != Subject::Definition
                && let Err(fault) = parse_entry(entry, &|name, _| ours::definition(name))
            {
                faults.push(format!("{file}:{}: {}", entry.head.line, fault.cause));
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
