//! The interpreter that is proved to take the steps of the Coq definition, against ours.

use std::collections::BTreeMap;

use alias_oracle::Program;
use alias_oracle::model::FunctionId;
use alias_oracle_generators::Choices;
use alias_oracle_reference::alias::Config;
use alias_oracle_reference::interpreter::{self, Choice, End, Fuel, Pointer, Run, Witness};
use pretty_assertions::assert_eq;

use super::{batches, program_count, programs_in, replay, sighting, text, word};
use crate::certify::certificate::Certificate;
use crate::certify::generated;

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

/// The same nodes, the same sightings and the same end.
fn whole_run(run: &Run, choices: &[(usize, Choice)]) -> Question {
    let nodes = Vec::from_iter(run.nodes.iter().map(|node| node.0.to_string()));
    let sightings = run.sightings.iter().map(sighting);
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

/// How the compared runs ended, and how many memories were compared.
#[derive(Debug, Default)]
struct Agreed {
    ends: BTreeMap<End, usize>,
    memories: usize,
}

impl Agreed {
    fn questions(&mut self, program: &Program, runs: usize) -> Vec<Question> {
        let mut random = Choices::from_seed(program.nodes.len() as u64);
        let mut questions = Vec::new();
        for run in interpreter::runs(program, Fuel::new(runs, 300)) {
            let same = (whole_run(&run, &run.choices), run.end);
            for (question, end) in next_choice(program, &run, &mut random).into_iter().chain([same])
            {
                *self.ends.entry(end).or_default() += 1;
                questions.push(question);
            }
            questions.extend(last_memory(program, &run).inspect(|_| self.memories += 1));
        }
        questions
    }

    /// Holds the two interpreters together on some runs of each of some labelled programs.
    fn compare(&mut self, programs: &[(String, Program)], runs: usize) {
        let (mut input, mut asked) = (Vec::new(), Vec::new());
        for (label, program) in programs {
            input.extend(text(&Certificate::from_engine(program, Config::default())));
            for question in self.questions(program, runs) {
                input.extend(question.line.as_bytes());
                asked.push((label, question));
            }
            input.push(b'\n');
        }
        let replies = replay(programs.len(), input);
        assert_eq!(replies.lines().count(), asked.len());
        for ((label, question), reply) in asked.iter().zip(replies.lines()) {
            let parts = Vec::from_iter(reply.split(" | "));
            for (part, expected) in question.reply.iter().enumerate() {
                if let Some(expected) = expected {
                    assert_eq!(parts[part], expected, "{label}, run {}", question.line);
                }
            }
        }
    }
}

#[test]
#[ignore = "needs Coq"]
fn they_agree_on_generated_programs() {
    let mut agreed = Agreed::default();
    for batch in batches(program_count()) {
        agreed.compare(&Vec::from_iter(batch.map(|i| (format!("program {i}"), generated(i)))), 8);
    }
    println!("{} runs agree: {agreed:?}", agreed.ends.values().sum::<usize>());
    assert!(agreed.memories as u64 >= program_count());
}

#[test]
#[ignore = "needs Coq"]
fn they_agree_on_every_way_to_end() {
    let mut agreed = Agreed::default();
    agreed.compare(&programs_in("crates/checks/tests/sources"), 100);
    agreed.compare(&Vec::from_iter((0..200).map(|i| (format!("program {i}"), generated(i)))), 8);
    let path = "tests/cli/certify/coq/dangling.tac";
    let program = alias_oracle::read(path, include_bytes!("dangling.tac")).unwrap();
    let ends = interpreter::explore(&program, Fuel::default()).ends;
    assert_eq!(ends, BTreeMap::from([(End::Returned, 1), (End::Dangling, 9)]));
    agreed.compare(&[(path.to_owned(), program)], 10);
    assert_eq!(agreed.ends.len(), 8, "{agreed:?}");
}
