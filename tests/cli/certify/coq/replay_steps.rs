//! What `observe --replay` allows at a statement, against all that the extracted interpreter can do there.

use std::collections::BTreeSet;

use alias_oracle::Program;
use alias_oracle::model::{NodeId, Place, Statement, Value, VariableId};
use alias_oracle_reference::alias::Config;
use alias_oracle_reference::interpreter::permissive::{Event, Move, Point, Run, search};
use alias_oracle_reference::interpreter::{self, Fuel, Origin, Sighting};
use alias_oracle_replay::{Machine, Memory, Owner, Pointer, Pointers, Registers};
use pretty_assertions::assert_eq;

use super::permissive::spell;
use super::{batches, program_count, replay, text, word};
use crate::certify::certificate::Certificate;
use crate::certify::generated;

/// The interpreter is asked for this many ways, each with this many earlier writes.
const CHOICES: usize = 5;
const LONGEST_RUN: usize = 200;

/// A statement that a run has come to.
struct Question {
    label: String,
    /// The run up to there, as the interpreter reads it.
    prefix: String,
    /// The values or the targets that the replay allows.
    allowed: BTreeSet<String>,
    is_call: bool,
    /// The replay allows more by design for arrays, and for the words of frames that are gone.
    is_exact: bool,
}

/// The replay's state, kept to the choices of one run.
struct Follower<'p> {
    program: &'p Program,
    machine: Machine<'p>,
    memory: Memory,
    /// Each frame's number and registers, and the call that made it.
    frames: Vec<(u32, Registers, Option<NodeId>)>,
    next_instance: u32,
    has_arrays: bool,
}

impl Follower<'_> {
    fn evaluate(&self, value: Value) -> Pointers {
        let registers = &self.frames.last().unwrap().1;
        self.machine.evaluate(&self.memory, registers, value, self.next_instance)
    }

    fn read(&self, variable: Option<VariableId>) -> Pointers {
        self.evaluate(variable.map_or(Value::Null, |x| Value::Read(Place::Variable(x))))
    }

    fn assign(&mut self, place: Place, value: &Pointers) {
        self.machine.assign(&mut self.memory, &mut self.frames.last_mut().unwrap().1, place, value);
    }

    fn question(&self, statement: &Statement) -> Option<(BTreeSet<String>, bool)> {
        let show = |one: &Pointer| {
            let (origin, instance) = (origin(one.owner), one.instance);
            one.words.iter().map(move |at| format!("{}#{instance}", word((origin, at.into()))))
        };
        let is_gone = |one: &Pointer| {
            matches!(one.owner, Owner::Variable(_))
                && one.instance != 0
                && self.frames.iter().all(|frame| frame.0 != one.instance)
        };
        match *statement {
            Statement::Assign(Place::Variable(_), value) => {
                let base =
                    if let Value::Read(Place::Indirect(x, _)) = value { Some(x) } else { None };
                let is_exact = !self.read(base).iter().any(is_gone);
                Some((self.evaluate(value).iter().flat_map(show).collect(), is_exact))
            }
            Statement::Call(ref call) => {
                let registers = &self.frames.last().unwrap().1;
                let targets = self.machine.targets(&self.memory, registers, call.callee);
                Some((targets.iter().map(|target| target.0.0.to_string()).collect(), true))
            }
            _ => None,
        }
    }

    /// Takes a step as the run did. Says whether the two states still correspond.
    fn follow(&mut self, from: Point, event: Option<Event>) -> bool {
        let program = self.program;
        let (Point::Before(id) | Point::After(id)) = from;
        match (&program.nodes[id].statement, event) {
            (&Statement::Assign(place, right), Some(Event::Assignment { written, value, .. })) => {
                self.next_instance += u32::from(matches!(right, Value::New(_)));
                let value = Pointers::from_iter(value.map(pointer));
                match (place, written.origin) {
                    // A run may drop such a store, and the replay allows for that. This one did not.
                    (Place::Indirect(..), Origin::Variable(x))
                        if written.origin.class(program).is_none() =>
                    {
                        let (named, frame) =
                            (Place::Variable(x), &mut Registers::new(written.instance() as u32));
                        self.machine.assign(&mut self.memory, frame, named, &value);
                        let is_named = |one: &Statement| matches!(*one, Statement::Assign(to, _) if to == named);
                        return program.nodes.values().any(|node| is_named(&node.statement));
                    }
                    _ => self.assign(place, &value),
                }
            }
            (
                Statement::Call(call),
                Some(Event::Sighting(Sighting { target: Some(target), .. })),
            ) => {
                let targets =
                    self.machine.targets(&self.memory, &self.frames.last().unwrap().1, call.callee);
                let receiver =
                    targets.into_iter().find(|one| one.0 == target).and_then(|one| one.1);
                let given = Vec::from_iter(
                    receiver.into_iter().chain(call.arguments.iter().map(|&x| self.read(x))),
                );
                self.frames.push((
                    self.next_instance,
                    Registers::new(self.next_instance),
                    Some(id),
                ));
                self.next_instance += 1;
                for (&parameter, value) in program.functions[target].parameters.iter().zip(&given) {
                    self.assign(Place::Variable(parameter), value);
                }
            }
            _ if from == Point::After(program.functions[program.nodes[id].function].exit) => {
                let result = self.read(program.functions[program.nodes[id].function].result);
                let call = self.frames.pop().unwrap().2.map(|call| &program.nodes[call].statement);
                if let Some(Statement::Call(call)) = call {
                    call.result.into_iter().for_each(|x| self.assign(Place::Variable(x), &result));
                }
            }
            _ => {}
        }
        // The copies of a layout that repeats are one to the replay.
        !matches!(event, Some(Event::Assignment { value: Some(value), .. })
            if value.offset >= owner(value.origin).layout(program).words.max(1).into())
    }
}

fn owner(origin: Origin) -> Owner {
    match origin {
        Origin::Variable(variable) => Owner::Variable(variable),
        Origin::Site(site) => Owner::Site(site),
        Origin::Function(function) => Owner::Function(function),
    }
}

fn origin(owner: Owner) -> Origin {
    match owner {
        Owner::Variable(variable) => Origin::Variable(variable),
        Owner::Site(site) => Origin::Site(site),
        Owner::Function(function) => Origin::Function(function),
    }
}

fn pointer(exact: interpreter::Pointer) -> Pointer {
    Pointer::new(owner(exact.origin), exact.instance() as u32, exact.offset as u32)
}

/// One for each statement of a run that the replay says can do anything.
fn questions(label: &str, program: &Program, run: &Run<'_>) -> Vec<Question> {
    let (machine, frames) = (Machine::new(program), vec![(1, Registers::new(1), None)]);
    let has_arrays =
        program.classes.values().any(|one| one.layout.repeats || !one.layout.arrays.is_empty());
    let mut follower = Follower {
        program,
        machine,
        memory: Memory::default(),
        frames,
        next_instance: 2,
        has_arrays,
    };
    let (mut from, mut found) = (Point::Before(program.functions[run.entry()].entry), Vec::new());
    let mut prefix = format!("permissive {}", run.entry().0);
    for (one, to, event) in run.moves().take_while(|step| matches!(step.0, Move::Step(_))) {
        if let Point::Before(node) = from
            && let statement = &program.nodes[node].statement
            && let Some((allowed, is_exact)) = follower.question(statement)
        {
            let (label, is_call) =
                (format!("{label}, node {}", node.0), matches!(statement, Statement::Call(_)));
            let is_exact = is_exact && !follower.has_arrays && allowed.len() < CHOICES;
            found.push(Question { label, prefix: prefix.clone(), allowed, is_call, is_exact });
        }
        if !follower.follow(from, *event) {
            break;
        }
        prefix += &spell(one);
        from = *to;
    }
    found
}

/// What the last move of a reply wrote or called, unless it failed or wrote null.
fn outcome(program: &Program, reply: &str, is_call: bool) -> Option<String> {
    let event = reply.strip_suffix(' ')?.rsplit_once('=')?.1;
    let outcome = event.rsplit_once(if is_call { ':' } else { '>' })?.1;
    let Some((name, rest)) = outcome.split_once('.') else {
        return is_call.then(|| outcome.to_owned());
    };
    let ((offset, instance), id) = (rest.split_once('#')?, name[1..].parse().ok()?);
    let class = match &name[..1] {
        "v" => Origin::Variable(VariableId(id)).class(program),
        "s" => Origin::Site(alias_oracle::model::SiteId(id)).class(program),
        _ => None,
    };
    let words = class.map_or(1, |class| program.classes[class].layout.words.max(1));
    Some(format!("{name}.{}#{instance}", offset.parse::<u32>().ok()? % words))
}

#[test]
#[ignore = "needs Coq"]
fn a_statement_has_the_outcomes_that_the_interpreter_has() {
    let (mut exact, mut with_a_choice) = (0, 0);
    for batch in batches(program_count()) {
        let programs = Vec::from_iter(batch.clone().map(generated));
        let (mut input, mut asked) = (Vec::new(), Vec::new());
        for (number, program) in batch.zip(&programs) {
            input.extend(text(&Certificate::from_engine(program, Config::default())));
            let mut last = None;
            search(program, Fuel::new(16, 200), 0, |_, run| {
                last = (run.moves().len() <= LONGEST_RUN).then(|| run.clone()).or(last.take());
            });
            let mut own = last
                .map_or(Vec::new(), |run| questions(&format!("program {number}"), program, &run));
            // Those with the most outcomes, and of those the latest.
            own.sort_by_key(|question| question.allowed.len());
            for question in own.into_iter().rev().step_by(2).take(4) {
                for choice in 0..CHOICES * CHOICES {
                    input.extend(
                        format!(
                            "{} step {} {} 0\n",
                            question.prefix,
                            choice / CHOICES,
                            choice % CHOICES
                        )
                        .bytes(),
                    );
                }
                asked.push((program, question));
            }
            input.push(b'\n');
        }
        let replies = replay(programs.len(), input);
        let replies = Vec::from_iter(replies.lines());
        assert_eq!(replies.len(), asked.len() * CHOICES * CHOICES);
        for ((program, question), replies) in asked.iter().zip(replies.chunks(CHOICES * CHOICES)) {
            let possible = BTreeSet::from_iter(
                replies.iter().filter_map(|reply| outcome(program, reply, question.is_call)),
            );
            assert!(possible.is_subset(&question.allowed), "{}: {possible:?}", question.label);
            if question.is_exact {
                assert_eq!(question.allowed, possible, "{}", question.label);
                (exact, with_a_choice) = (exact + 1, with_a_choice + u64::from(possible.len() > 1));
            }
        }
    }
    println!("{exact} statements have the same outcomes, {with_a_choice} of them several");
    assert!(
        exact >= program_count() && with_a_choice >= program_count() / 20,
        "{exact}, {with_a_choice}"
    );
}
