//! Value numbering through memory, with each direct call followed in a frame of its own.
//!
//! It starts at each function that may be entered unseen, and there it knows nothing. A call that it
//! does not follow makes its target one more such start. So it sees every way to a question's point.

use petgraph::graphmap::DiGraphMap;
use petgraph::visit::{Dfs, DfsPostOrder, Walker};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::memory::{Base, Birth, Memory, Value};
use crate::{Action, Code, Entered, Function, Move, Operand, Path, Point};

/// After so many actions it follows no more calls, since their chains may be exponentially many.
const BUDGET: usize = 2_000_000;
const DEEPEST: usize = 64;
/// After so many passes over a function, the head of a loop that still loses facts loses them all.
const MOST_PASSES: usize = 8;

/// Whether two paths have one value at each of some points.
pub struct Question {
    pub points: Vec<Point>,
    pub paths: [Path; 2],
}

impl Default for Question {
    fn default() -> Self {
        let unknown = Path { start: Operand::Unknown, moves: Vec::new() };
        Self { points: Vec::new(), paths: [unknown.clone(), unknown] }
    }
}

/// A question to whose points nothing leads gets no for an answer.
pub fn answer(code: &Code, questions: &[Question]) -> Vec<bool> {
    let mut asked = FxHashMap::<Point, Vec<usize>>::default();
    for (number, question) in questions.iter().enumerate() {
        question.points.iter().for_each(|&point| asked.entry(point).or_default().push(number));
    }
    let mut numbering = Numbering {
        code,
        questions,
        leading_there: with_callers(code, asked.keys().map(|point| point.0)),
        asked,
        answers: vec![None; questions.len()],
        starts: Vec::new(),
        frames: FxHashMap::default(),
        stack: Vec::new(),
        work: 0,
    };
    for (index, function) in code.functions.iter().enumerate() {
        match function.entered {
            Entered::Never => {}
            Entered::First => numbering.start(index, initial_memory(code)),
            Entered::AnyTime => numbering.start_later(index),
        }
    }
    while let Some(function) = numbering.starts.pop() {
        numbering.start(function, Memory::default());
    }
    numbering.answers.into_iter().map(|answer| answer == Some(true)).collect()
}

/// Some functions, and all from which direct calls lead to them.
fn with_callers(code: &Code, functions: impl Iterator<Item = usize>) -> FxHashSet<usize> {
    const ROOT: usize = usize::MAX;
    let mut callers: DiGraphMap<usize, ()> = functions.map(|function| (ROOT, function)).collect();
    for (caller, function) in code.functions.iter().enumerate() {
        for (action, _) in &function.actions {
            if let Action::Call(callee, _) = action {
                callers.add_edge(*callee, caller, ());
            }
        }
    }
    Dfs::new(&callers, ROOT).iter(&callers).collect()
}

fn initial_memory(code: &Code) -> Memory {
    let mut memory = Memory::default();
    for &(global, bytes, held) in code.initial.iter().filter(|_| !code.is_concurrent) {
        let address = Value { base: Base::Global(global), bytes };
        memory.store(address, crate::WORD, value_of(held, &[]));
    }
    memory
}

fn value_of(operand: Operand, results: &[Option<Value>]) -> Option<Value> {
    match operand {
        Operand::Unknown => None,
        Operand::Result(action) => results[action],
        Operand::Global(global, bytes) => Some(Value { base: Base::Global(global), bytes }),
        Operand::Foreign(global, bytes) => Some(Value { base: Base::Foreign(global), bytes }),
        Operand::Function(function) => Some(Value::at(Base::Function(function))),
    }
}

struct Numbering<'a> {
    code: &'a Code,
    questions: &'a [Question],
    asked: FxHashMap<Point, Vec<usize>>,
    /// Whether the paths were equal each time, once control has come to a point.
    answers: Vec<Option<bool>>,
    /// The functions from which calls lead to a question, less those that are starts already.
    leading_there: FxHashSet<usize>,
    starts: Vec<usize>,
    /// The number of the frame that each call makes. A start has frame 0.
    frames: FxHashMap<Birth, usize>,
    stack: Vec<usize>,
    work: usize,
}

/// One call of a function.
struct Frame<'a> {
    number: usize,
    function: usize,
    arguments: &'a [Option<Value>],
    results: Vec<Option<Value>>,
    /// What holds at every return so far, and the value that they all give.
    returned: Option<(Memory, Option<Value>)>,
}

impl Numbering<'_> {
    fn start_later(&mut self, function: usize) {
        self.starts.extend(self.leading_there.remove(&function).then_some(function));
    }

    fn start(&mut self, function: usize, memory: Memory) {
        self.frames.clear();
        self.run(function, 0, &[], &memory);
    }

    /// Passes over the blocks until each loop's head assumes only what its back edges bring. It gives
    /// what holds on return, unless there is none.
    fn run(
        &mut self,
        function: usize,
        number: usize,
        arguments: &[Option<Value>],
        entry: &Memory,
    ) -> Option<(Memory, Option<Value>)> {
        let body = &self.code.functions[function];
        let results = vec![None; body.actions.len()];
        let mut frame = Frame { number, function, arguments, results, returned: None };
        let (order, mut bounds) = (reverse_postorder(body), FxHashMap::<usize, Memory>::default());
        self.stack.push(function);
        for pass in 1.. {
            let (mut arriving, mut is_stable) = (FxHashMap::from_iter([(0, entry.clone())]), true);
            let mut assumed = FxHashMap::<usize, Memory>::default();
            frame.returned = None;
            for &block in &order {
                let mut memory = arriving.remove(&block).expect("an earlier block leads to it");
                bounds.get(&block).into_iter().for_each(|bound| _ = memory.meet(bound));
                assumed.insert(block, memory.clone());
                for action in body.blocks[block].actions.clone() {
                    self.ask(&frame, action, &memory);
                    frame.results[action] = Some(self.perform(&mut frame, action, &mut memory));
                }
                for &next in &body.blocks[block].successors {
                    let Some(head) = assumed.get_mut(&next) else {
                        let known =
                            arriving.entry(next).and_modify(|known| _ = known.meet(&memory));
                        known.or_insert_with(|| memory.clone());
                        continue;
                    };
                    if head.meet(&memory) {
                        is_stable = false;
                        let bound =
                            if pass < MOST_PASSES { head.clone() } else { Memory::default() };
                        bounds.insert(next, bound);
                    }
                }
            }
            if is_stable {
                break;
            }
        }
        self.stack.pop();
        frame.returned
    }

    fn perform(&mut self, frame: &mut Frame, action: usize, memory: &mut Memory) -> Value {
        self.work += 1;
        let birth = Birth { frame: frame.number, action };
        let (unknown, value) = (Value::at(Base::Opaque(birth)), |it| value_of(it, &frame.results));
        let result = match self.code.functions[frame.function].actions[action].0 {
            Action::Compute => None,
            Action::Parameter(position) => frame.arguments.get(position).copied().flatten(),
            Action::Allocate { is_private: true } => Some(Value::at(Base::Private(birth))),
            Action::Allocate { is_private: false } => Some(Value::at(Base::Object(birth))),
            Action::Add(pointer, bytes) => value(pointer).map(|pointer| pointer.plus(bytes)),
            Action::Load(address) => value(address).map(|address| memory.load(address, unknown)),
            Action::Store { address, bytes, value: stored } if let Some(to) = value(address) => {
                memory.store(to, bytes, value(stored));
                None
            }
            Action::Clobber | Action::Store { .. } => {
                memory.clobber();
                None
            }
            Action::Call(callee, ref arguments) => self.call(
                birth,
                callee,
                &Vec::from_iter(arguments.iter().copied().map(value)),
                memory,
            ),
            Action::Return(result) => {
                let result = value(result);
                let all = frame.returned.get_or_insert_with(|| (memory.clone(), result));
                all.0.meet(memory);
                all.1 = all.1.filter(|&one| Some(one) == result);
                None
            }
        };
        if self.code.is_concurrent {
            memory.clobber();
        }
        result.unwrap_or(unknown)
    }

    fn call(
        &mut self,
        call: Birth,
        callee: usize,
        arguments: &[Option<Value>],
        memory: &mut Memory,
    ) -> Option<Value> {
        let is_followed =
            self.work < BUDGET && self.stack.len() < DEEPEST && !self.stack.contains(&callee);
        let own = std::mem::take(&mut memory.private);
        let returned = if is_followed {
            let next = self.frames.len() + 1;
            let frame = *self.frames.entry(call).or_insert(next);
            self.run(callee, frame, arguments, memory)
        } else {
            self.start_later(callee);
            None
        };
        let (after, result) = returned.unwrap_or_default();
        *memory = after;
        memory.private = own;
        result
    }

    fn ask(&mut self, frame: &Frame, action: usize, memory: &Memory) {
        for &number in self.asked.get(&(frame.function, action)).into_iter().flatten() {
            // The loads of the paths get names that no action has.
            let (mut memory, mut name) = (memory.clone(), Birth { frame: usize::MAX, action: 0 });
            let [left, right] = self.questions[number].paths.each_ref().map(|path| {
                let step = |value: Value, one: &Move| match *one {
                    Move::Add(bytes) => value.plus(bytes),
                    Move::Load => {
                        name.action += 1;
                        memory.load(value, Value::at(Base::Opaque(name)))
                    }
                };
                Some(path.moves.iter().fold(value_of(path.start, &frame.results)?, step))
            });
            *self.answers[number].get_or_insert(true) &= left.is_some() && left == right;
        }
    }
}

fn reverse_postorder(function: &Function) -> Vec<usize> {
    let edges = function
        .blocks
        .iter()
        .zip(0..)
        .flat_map(|(block, from)| block.successors.iter().map(move |&to| (from, to)));
    let graph: DiGraphMap<usize, ()> = edges.collect();
    let mut order = Vec::from_iter(DfsPostOrder::new(&graph, 0).iter(&graph));
    order.reverse();
    order
}
