//! Moves the frames of one process along the run's path.

use alias_oracle_lowering::{Order, Waypoint};
use alias_oracle_model::{FunctionId, NodeId};
use alias_oracle_recorder::observed::ObjectKind;
use alias_oracle_recorder::path::{Access, Action, Step, Target};
use rustc_hash::FxHashMap;

use super::Halt;
use crate::births::Births;
use crate::guide::Guide;
use crate::stretch::{Passage, Progress, Stretch, Workspace};
use crate::touch::Touch;
use crate::{Deed, Memory, Pointers, Registers, Stuck};

/// By the number of the step that made each.
#[derive(Clone)]
pub struct Frames {
    pub all: FxHashMap<u32, Frame>,
    /// That of the model's entry, which stands for the loader and the C runtime.
    pub root: u32,
    /// Copies of frames, each in a call that starts threads or installs handlers. The model has the
    /// thread or the handler as a loop in that call, and a run of it goes back there for each.
    pub standing: Vec<u32>,
}

#[derive(Clone)]
pub struct Frame {
    pub function: FunctionId,
    pub registers: Registers,
    /// A stop, or the entry.
    pub position: NodeId,
    /// The call that starts at its position, if the run has begun that.
    pub call: Option<Pending>,
    pub caller: Option<u32>,
    pub callee: Option<u32>,
    /// The frame that its thread goes back to. A handler's is not its caller.
    pub below: Option<u32>,
}

#[derive(Clone)]
pub struct Pending {
    pub instruction: usize,
    pub progress: Progress,
    pub passage: Passage,
    /// The memory's count of changes after its statements last ran, unless they must run again.
    pub ran_at: Option<u64>,
}

impl Frames {
    pub fn new(guide: &Guide, step: u32) -> Self {
        let mut root = Frame::new(guide, guide.program.entries[0], step);
        let progress = Progress { step, ..Progress::default() };
        root.call =
            Some(Pending { instruction: 0, progress, passage: Passage::default(), ran_at: None });
        Self { all: FxHashMap::from_iter([(step, root)]), root: step, standing: Vec::new() }
    }
}

impl Frame {
    pub fn new(guide: &Guide, function: FunctionId, step: u32) -> Self {
        let (position, registers) = (guide.program.functions[function].entry, Registers::new(step));
        Self { function, registers, position, call: None, caller: None, callee: None, below: None }
    }
}

pub struct Process<'a, 'g> {
    pub guide: &'g Guide<'g>,
    pub work: &'a mut Workspace,
    pub memory: &'a mut Memory,
    pub births: &'a mut Births,
    pub frames: &'a mut Frames,
    /// The number of the step that is being taken.
    pub step: u32,
}

impl<'g> Process<'_, 'g> {
    /// Gives the thread's innermost frame after the step.
    pub fn take(&mut self, step: &Step, innermost: Option<u32>) -> Result<Option<u32>, Halt> {
        let id = step.frame;
        match step.action {
            Action::Start { .. } | Action::Forking | Action::Forked { .. } => return Ok(innermost),
            Action::Born(object) => {
                let frame = self.frame(innermost.ok_or(Halt::Damaged)?)?;
                let instance = match self.guide.origins[object.origin].kind {
                    ObjectKind::Stack => Some(frame.registers.frame),
                    _ => frame.call.as_ref().map(|call| call.progress.step),
                };
                instance
                    .into_iter()
                    .for_each(|one| self.births.add(self.guide, self.memory, object, one));
                return Ok(innermost);
            }
            Action::Resized { from, to, passing } => {
                self.births.resize(self.memory, from, to, passing);
                return Ok(innermost);
            }
            Action::Enter(function) => return self.enter(function, innermost).map(Some),
            Action::Leave(at) => return self.leave(id, at),
            Action::Block(block) => self.advance(id, Waypoint::Block(block))?,
            Action::Call { at, target } => self.call(id, at, target)?,
            Action::Returned(at) => self.land(id, at, innermost)?,
            Action::Access(at, ref access) => self.access(id, at, access)?,
        }
        Ok(Some(id))
    }

    pub fn frame(&self, id: u32) -> Result<&Frame, Halt> {
        self.frames.all.get(&id).ok_or(Halt::Damaged)
    }

    pub fn frame_mut(&mut self, id: u32) -> Result<&mut Frame, Halt> {
        self.frames.all.get_mut(&id).ok_or(Halt::Damaged)
    }

    /// In a program whose memory has no order, a run may resume any stack.
    pub fn is_unordered(&self) -> bool {
        self.guide.waypoints.order == Order::Unordered
    }

    pub fn stuck(
        &self,
        function: FunctionId,
        at: usize,
        node: Option<NodeId>,
        deed: Deed,
        allowed: Pointers,
    ) -> Halt {
        let index = self.guide.recorded[function];
        if index.is_some_and(|index| at >= self.guide.module.functions[index].instructions.len()) {
            return Halt::Damaged;
        }
        Halt::Stuck(Box::new(Stuck { at: index.map(|index| (index, at)), node, deed, allowed }))
    }

    /// Runs a frame's statements from its position, and leaves that as it is.
    pub fn run(&mut self, id: u32, touch: Option<&mut Touch<'g>>) -> Result<Passage, Halt> {
        let frame = self.frames.all.get_mut(&id).ok_or(Halt::Damaged)?;
        let between_calls = Progress { step: self.step, ..Progress::default() };
        let progress = frame.call.as_ref().map_or(&between_calls, |call| &call.progress);
        let (guide, work, memory) = (self.guide, &mut *self.work, &mut *self.memory);
        let stretch =
            Stretch { guide, work, memory, registers: &mut frame.registers, progress, touch };
        Ok(stretch.run_from(frame.position))
    }

    /// Ends a frame's call, if it is in one, and goes on to a waypoint.
    pub fn advance(&mut self, id: u32, to: Waypoint) -> Result<(), Halt> {
        if let Some(call) = self.end_call(id)? {
            self.arrive(id, Waypoint::After(call.instruction), &call.passage)?;
        }
        let passage = self.run(id, None)?;
        self.arrive(id, to, &passage)
    }

    pub fn arrive(&mut self, id: u32, to: Waypoint, passage: &Passage) -> Result<(), Halt> {
        let guide = self.guide;
        let frame = self.frame_mut(id)?;
        let function = frame.function;
        if let Some(stop) = guide.stop(function, to).filter(|stop| passage.ends.contains(stop)) {
            frame.position = stop;
            self.work.journal.iter_mut().for_each(|journal| journal.arrive(id, stop));
            return Ok(());
        }
        let body = &guide.module.functions[guide.recorded[function].ok_or(Halt::Damaged)?];
        let at = match to {
            Waypoint::Block(block) => {
                body.blocks.get(block).ok_or(Halt::Damaged)?.instructions.start
            }
            Waypoint::Before(at) | Waypoint::After(at) => at,
        };
        Err(self.stuck(function, at, None, Deed::Came, Pointers::default()))
    }

    fn call(&mut self, id: u32, at: usize, target: Option<Target>) -> Result<(), Halt> {
        self.advance(id, Waypoint::Before(at))?;
        self.let_libraries_work()?;
        self.begin_call(id, at, target)?;
        self.let_libraries_work()?;
        let frame = self.frame(id)?;
        let passage = &frame.call.as_ref().ok_or(Halt::Damaged)?.passage;
        let Some(target) = target.filter(|_| !passage.has_target) else { return Ok(()) };
        let called = if let Target::Named(index) = target { Some(index) } else { None };
        // A call through a member pointer has two nodes, and the virtual one comes first.
        let is_virtual = called.is_none_or(|index| self.guide.is_in_vtable(index));
        let nodes = &passage.indirect_calls;
        let node = if is_virtual { nodes.first() } else { nodes.last() }.copied();
        let allowed = node.map(|node| self.callee_pointers(frame, node)).unwrap_or_default();
        Err(self.stuck(frame.function, at, node, Deed::Called(called), allowed))
    }

    fn access(&mut self, id: u32, at: usize, access: &Access) -> Result<(), Halt> {
        let (guide, frame) = (self.guide, self.frame(id)?);
        let function = frame.function;
        // An update has been here already, for its first step.
        if frame.call.is_some()
            || guide.stop(function, Waypoint::Before(at)) != Some(frame.position)
        {
            self.advance(id, Waypoint::Before(at))?;
        }
        let body = &guide.module.functions[guide.recorded[function].ok_or(Halt::Damaged)?];
        let mut touch = Touch::new(guide, self.births, access, body.instructions[at].synchronises);
        let mut passage = self.run(id, Some(&mut touch))?;
        if let Some((node, deed, allowed)) = passage.failure.take() {
            return Err(self.stuck(function, at, Some(node), deed, allowed));
        }
        while touch.next_piece() {
            self.run(id, Some(&mut touch))?;
        }
        touch.finish(self.memory);
        // The compiler may turn a copy into a call of the program's own `memcpy`.
        if !passage.offers.is_empty() {
            return self.begin_call(id, at, None);
        }
        if access.is_early { Ok(()) } else { self.arrive(id, Waypoint::After(at), &passage) }
    }
}
