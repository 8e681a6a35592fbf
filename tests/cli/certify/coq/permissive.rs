//! Our permissive runs, on the interpreter that is proved to make only permissive runs.

use alias_oracle::Program;
use alias_oracle_reference::alias::Config;
use alias_oracle_reference::interpreter::permissive::{Event, Move, Point, Run, search};
use alias_oracle_reference::interpreter::{Fuel, Pointer};
use pretty_assertions::assert_eq;

use super::{batches, program_count, replay, sighting, text, word};
use crate::certify::certificate::Certificate;
use crate::certify::generated;

/// The extracted interpreter keeps memory as a list of writes, so long runs are slow.
const LONGEST_RUN: usize = 600;

fn point(point: &Point) -> String {
    match point {
        Point::Before(node) => format!("b{}", node.0),
        Point::After(node) => format!("a{}", node.0),
    }
}

/// A move as the extracted interpreter reads it.
pub fn spell(one: &Move) -> String {
    match one {
        Move::Step(chosen) => {
            format!(" step {} {} {}", chosen.way, chosen.write, u8::from(chosen.drops_store))
        }
        Move::Resume { skipped, between } => {
            format!(" resume {skipped} {} to", Vec::from_iter(between.iter().map(point)).join(" "))
        }
    }
}

fn question(run: &Run<'_>) -> String {
    let moves = run.moves().map(|(one, ..)| spell(one));
    format!("permissive {}{}\n", run.entry().0, String::from_iter(moves))
}

fn expected_reply(run: &Run<'_>) -> String {
    let show = |p: Pointer| format!("{}#{}", word((p.origin, p.offset)), p.instance());
    let moves = run.moves().map(|(_, to, event)| {
        let event = match *event {
            None => "-".to_owned(),
            Some(Event::Sighting(seen)) => sighting(&seen),
            Some(Event::Assignment { written, value, .. }) => {
                format!("{}>{}", show(written), value.map_or("-".to_owned(), show))
            }
        };
        format!("{}={event} ", point(to))
    });
    moves.collect()
}

/// How many moves were compared, and how many of them no strict run has.
#[derive(Debug, Default)]
struct Compared {
    moves: usize,
    resumes: usize,
    dropped_stores: usize,
    loads_with_a_choice: usize,
}

impl Compared {
    /// Compares the last few runs of each program that found something new.
    fn compare(&mut self, programs: &[(String, Program)]) {
        let (mut input, mut expected) = (Vec::new(), Vec::new());
        for (label, program) in programs {
            input.extend(text(&Certificate::from_engine(program, Config::default())));
            let mut runs = Vec::new();
            search(program, Fuel::new(16, 200), 0, |_, run| {
                runs.extend((run.moves().len() <= LONGEST_RUN).then(|| run.clone()));
            });
            for run in runs.iter().rev().step_by(4).take(4) {
                input.extend(question(run).as_bytes());
                expected.push((label, expected_reply(run)));
                run.moves().for_each(|(one, ..)| self.count(one));
            }
            input.push(b'\n');
        }
        let replies = replay(programs.len(), input);
        assert_eq!(replies.lines().count(), expected.len());
        for ((label, expected), reply) in expected.iter().zip(replies.lines()) {
            assert_eq!(reply, expected, "{label}");
        }
    }

    fn count(&mut self, one: &Move) {
        self.moves += 1;
        match one {
            Move::Resume { .. } => self.resumes += 1,
            Move::Step(chosen) => {
                self.dropped_stores += usize::from(chosen.drops_store);
                self.loads_with_a_choice += usize::from(chosen.write > 0);
            }
        }
    }
}

#[test]
#[ignore = "needs Coq"]
fn they_agree_on_generated_programs() {
    let mut compared = Compared::default();
    for batch in batches(program_count()) {
        compared.compare(&Vec::from_iter(batch.map(|i| (format!("program {i}"), generated(i)))));
    }
    println!("{compared:?}");
    let Compared { resumes, dropped_stores, loads_with_a_choice, .. } = compared;
    let rarest = resumes.min(dropped_stores).min(loads_with_a_choice);
    assert!(rarest as u64 >= program_count() / 4, "{compared:?}");
}
