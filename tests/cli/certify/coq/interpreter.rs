//! The interpreter that is proved to take the steps of the Coq definition, against ours.

use std::collections::BTreeMap;
use std::fs::File;
use std::process::Command;

use alias_oracle::model::FunctionId;
use alias_oracle::{Program, Variant};
use alias_oracle_generators::Choices;
use alias_oracle_reference::alias::Config;
use alias_oracle_reference::interpreter::{self, Choice, End, Fuel, Origin, Pointer, Run, Witness};
use pretty_assertions::assert_eq;

use super::{batches, program_count, text, verify};
use crate::certify::certificate::Certificate;
use crate::certify::generated;
use crate::{Ran, Scratch};

/// A run to replay, and what the four parts of the reply must be. Some may be left open.
struct Question {
    line: String,
    reply: [Option<String>; 4],
}

fn line(entry: FunctionId, steps: usize, choices: &[(usize, Choice)]) -> String {
    let show = |&(position, choice): &(usize, Choice)| match choice {
        Choice::Successor(index) => format!(" {position} successor {index}"),
        Choice::Target(index) => format!(" {position} target {index}"),
        Choice::Offset(index) => format!(" {position} offset {index}"),
    };
    format!("{} {steps}{}\n", entry.0, String::from_iter(choices.iter().map(show)))
}

fn word((origin, offset): (Origin, u64)) -> String {
    match origin {
        Origin::Variable(variable) => format!("v{}.{offset}", variable.0),
        Origin::Site(site) => format!("s{}.{offset}", site.0),
        Origin::Function(function) => format!("f{}.{offset}", function.0),
    }
}

/// The same nodes, the same sightings and the same end.
fn whole_run(run: &Run, choices: &[(usize, Choice)]) -> Question {
    let nodes = Vec::from_iter(run.nodes.iter().map(|node| node.0.to_string()));
    let sightings = run.sightings.iter().map(|seen| {
        let (class, target) =
            (seen.class.map(|c| c.0.to_string()), seen.target.map(|f| f.0.to_string()));
        let parts = [seen.pointee.map(word), class, target].map(|part| part.unwrap_or("-".into()));
        format!("{}:{}", seen.node.0, parts.join(":"))
    });
    let reply = [nodes.join(" "), Vec::from_iter(sightings).join(" "), format!("{:?}", run.end)];
    let [nodes, sightings, end] = reply.map(Some);
    Question {
        line: line(run.witness.entry(), run.nodes.len(), choices),
        reply: [nodes, sightings, end, None],
    }
}

/// The same memory before the last node of some run along the same path.
fn last_memory(program: &Program, run: &Run) -> Option<Question> {
    let mut found = None;
    interpreter::follow(program, &run.nodes, 1, |machine| {
        if machine.position() + 1 == run.nodes.len() {
            let show = |p: Pointer| word((p.origin, p.offset));
            let words = machine.words().map(|(at, value)| format!("{}>{}", show(at), show(value)));
            found = Some((machine.witness(), Vec::from_iter(words)));
        }
    });
    let (witness, mut words) = found?;
    words.sort_unstable();
    let line = line(witness.entry(), witness.steps(), &witness.replay(program).choices);
    Some(Question { line, reply: [None, None, None, Some(words.join(" "))] })
}

/// The run up to one of its choices, with the next way in its place. Both must have it, or neither.
fn next_choice(program: &Program, run: &Run, random: &mut Choices<'_>) -> Option<(Question, End)> {
    let mut choices = run.choices.clone();
    choices.truncate(1 + random.below(choices.len()));
    let (position, choice) = choices.last_mut()?;
    let (steps, is_offset) = (*position + 1, matches!(choice, Choice::Offset(_)));
    let (Choice::Successor(index) | Choice::Target(index) | Choice::Offset(index)) = choice;
    *index += 1;
    let mut made = Vec::from_iter(choices.iter().map(|choice| choice.1));
    // The node may go on to choose a successor.
    made.push(Choice::Successor(0));
    let other = Witness::new(run.witness.entry(), made, steps).replay(program);
    // Ours offers only the first few copies of a repeating object, and the definition offers all.
    let may_repeat = is_offset && program.classes.values().any(|class| class.layout.repeats);
    (!may_repeat || other.end != End::OutOfChoices)
        .then(|| (whole_run(&other, &choices), other.end))
}

#[test]
#[ignore = "needs Coq"]
fn the_two_interpreters_agree() {
    verify(&["--help"]).ended(0);
    let scratch = Scratch::new();
    let (mut ends, mut memories) = (BTreeMap::<End, usize>::new(), 0);
    for batch in batches(program_count()) {
        let (mut input, mut asked) = (Vec::new(), Vec::new());
        for index in batch.clone() {
            let (program, mut random) = (generated(index), Choices::from_seed(index));
            input.extend(text(&Certificate::from_engine(&program, Config::new(Variant::ALL[0]))));
            for run in interpreter::runs(&program, Fuel::new(8, 300)) {
                let (memory, other) =
                    (last_memory(&program, &run), next_choice(&program, &run, &mut random));
                memories += usize::from(memory.is_some());
                for end in other.iter().map(|other| other.1).chain([run.end]) {
                    *ends.entry(end).or_default() += 1;
                }
                let questions =
                    [Some(whole_run(&run, &run.choices)), memory, other.map(|other| other.0)];
                for question in questions.into_iter().flatten() {
                    input.extend(question.line.as_bytes());
                    asked.push((index, question));
                }
            }
            input.push(b'\n');
        }
        let mut replay = Command::new("proofs-notes/coq/_build/default/ocaml/replay.exe");
        replay
            .arg(batch.count().to_string())
            .stdin(File::open(scratch.file("runs", input)).unwrap());
        let replies = Ran::of(&mut replay).ended(0);
        assert_eq!(replies.lines().count(), asked.len());
        for ((index, question), reply) in asked.iter().zip(replies.lines()) {
            let parts = Vec::from_iter(reply.split(" | "));
            for (part, expected) in question.reply.iter().enumerate() {
                if let Some(expected) = expected {
                    assert_eq!(parts[part], expected, "program {index}, run {}", question.line);
                }
            }
        }
    }
    println!("{} runs agree, and {memories} memories: {ends:?}", ends.values().sum::<usize>());
    assert_eq!(ends.len(), 8, "some way to end was never tried: {ends:?}");
    assert!(memories as u64 >= program_count());
}
