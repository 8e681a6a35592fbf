//! Generated programs, through clang and the lowering, against the interpreter's runs of the source.

use std::collections::{BTreeMap, BTreeSet};

use alias_oracle::{Frontend, Loader, Options, Variant, analyze};
use alias_oracle_generators::{Choices, Family};
use alias_oracle_reference::interpreter::{Fuel, explore};

use crate::write;

#[test]
#[ignore = "needs clang"]
fn the_lowering_is_sound_on_generated_programs() {
    let scale = std::env::var("ALIAS_ORACLE_SCALE").map_or(1, |scale| scale.parse().unwrap());
    let directory = tempfile::tempdir().unwrap();
    let mut compared = 0;
    for seed in 0..200 * scale {
        let family = [Family::Detour, Family::Guided][seed as usize % 2];
        let text = family.generate(&mut Choices::from_seed(seed)).text().unwrap();
        let path = write(directory.path(), "generated.cpp", &text);
        let [source, lowered] = [Frontend::Builtin, Frontend::Clang]
            .map(|frontend| Loader::new().frontend(frontend).load(&[&path]).unwrap().program);
        let runs = explore(&source, Fuel::default());
        for variant in Variant::ALL {
            let report = analyze(&lowered, &Options::new().variant(variant)).unwrap();
            for sighting in runs.sightings.keys() {
                let Some(target) = sighting.target else { continue };
                let line = source.nodes[sighting.node].span.expect("a call has a place").line;
                let target = &source.functions[target].name;
                let calls = report.calls.iter().chain(&report.pointer_calls);
                let mut answers = calls.filter(|call| call.position.line == line).peekable();
                // Clang calls a method by name where it can see the class.
                if answers.peek().is_some() {
                    let is_found = answers.any(|call| call.answer.targets.contains(target));
                    assert!(is_found, "{variant} misses {target} on line {line} of\n{text}");
                    compared += 1;
                }
            }
        }
    }
    assert!(compared > 1200 * scale, "only {compared} calls were compared");
}

/// Clang calls a method by name where it can see the class, so only the calls that both have count.
#[test]
#[ignore = "needs clang"]
fn the_two_front_ends_give_equal_answers() {
    let directory = tempfile::tempdir().unwrap();
    let (mut compared, mut different) = (0, Vec::new());
    for seed in 0..100 {
        let family = [Family::Detour, Family::Guided][seed as usize % 2];
        let text = family.generate(&mut Choices::from_seed(seed)).text().unwrap();
        let path = write(directory.path(), &format!("generated-{seed}.cpp"), &text);
        let [source, lowered] = [Frontend::Builtin, Frontend::Clang].map(|frontend| {
            let program = Loader::new().frontend(frontend).load(&[&path]).unwrap().program;
            let report =
                analyze(&program, &Options::new().variant("ex-asb".parse().unwrap())).unwrap();
            let mut targets: BTreeMap<u32, BTreeSet<String>> = BTreeMap::new();
            for call in report.calls.iter().chain(&report.pointer_calls) {
                targets.entry(call.position.line).or_default().extend(call.answer.targets.clone());
            }
            targets
        });
        for (line, ours) in &lowered {
            compared += 1;
            if source.get(line) != Some(ours) {
                different.push(format!(
                    "seed {seed}, line {line}: {:?} became {ours:?}",
                    source.get(line)
                ));
            }
        }
    }
    assert!(
        compared > 100 && different.is_empty(),
        "of {compared} calls:\n{}",
        different.join("\n")
    );
}
