//! How frames begin and end: calls, callbacks, threads, handlers, exceptions and jumps.

use alias_oracle_lowering::{Order, Waypoint};
use alias_oracle_model::{Callee, FunctionId, NodeId, Place, Statement};
use alias_oracle_recorder::path::Target;

use super::Halt;
use super::process::{Frame, Pending, Process};
use crate::stretch::{Offer, Passage, Progress};
use crate::{Deed, Pointers};

impl Process<'_, '_> {
    /// A library's effects come at once, since another thread may see them before it returns.
    pub fn begin_call(
        &mut self,
        id: u32,
        instruction: usize,
        target: Option<Target>,
    ) -> Result<(), Halt> {
        let progress = Progress { step: self.step, target, ..Progress::default() };
        self.frame_mut(id)?.call =
            Some(Pending { instruction, progress, passage: Passage::default(), ran_at: 0 });
        self.refresh(id)
    }

    /// Runs the statements of a frame's call, unless no other frame has moved since they last ran.
    fn refresh(&mut self, id: u32) -> Result<(), Halt> {
        let (now, is_real) = (*self.switches, self.is_real(id));
        if self.frame(id)?.call.as_ref().is_none_or(|call| is_real && call.ran_at == now) {
            return Ok(());
        }
        let passage = self.run(id, None)?;
        let (goes_on, call) =
            (passage.goes_on, self.frame_mut(id)?.call.as_mut().ok_or(Halt::Damaged)?);
        (call.passage, call.ran_at, call.progress.is_initialised) = (passage, now, true);
        if goes_on && is_real { self.keep_standing(id) } else { Ok(()) }
    }

    /// Whether it is a frame of the run's, and not one that only the model has.
    fn is_real(&self, id: u32) -> bool {
        id != self.frames.root && !self.frames.standing.contains(&id)
    }

    /// A run of the model resumes this call to start the thread or the handler. One copy serves all
    /// that are made at one place.
    fn keep_standing(&mut self, id: u32) -> Result<(), Halt> {
        self.memory.has_late_writers = true;
        let copy = Frame { caller: None, callee: None, below: None, ..self.frame(id)?.clone() };
        let frames = &mut *self.frames;
        let known = frames.standing.iter().find(|one| frames.all[one].position == copy.position);
        match known.and_then(|known| frames.all.get_mut(known)) {
            Some(known) => {
                for (register, (held, _)) in &copy.registers.values {
                    known.registers.values.entry(*register).or_default().0.add(held);
                }
            }
            None => {
                // No step has such a number.
                let own = u32::MAX - frames.standing.len() as u32;
                frames.standing.push(own);
                frames.all.insert(own, copy);
            }
        }
        Ok(())
    }

    /// The run is back in a frame. Those above it have been left by an exception or a tail call.
    pub fn end_call(&mut self, id: u32) -> Result<Option<Pending>, Halt> {
        if self.frame(id)?.call.is_none() {
            return Ok(None);
        }
        self.unwind_to(id)?;
        self.refresh(id)?;
        Ok(self.frame_mut(id)?.call.take())
    }

    fn unwind_to(&mut self, id: u32) -> Result<(), Halt> {
        let next = |one: &u32| self.frames.all.get(one)?.callee;
        let above = Vec::from_iter(std::iter::successors(next(&id), next));
        above.into_iter().rev().try_for_each(|one| self.unwind(one))
    }

    /// An exception leaves as a return does.
    fn unwind(&mut self, id: u32) -> Result<(), Halt> {
        let (guide, call) = (self.guide, self.end_call(id)?);
        let function = self.frame(id)?.function;
        let exit = guide.program.functions[function].exit;
        // With no call it was interrupted, by a handler that threw.
        if let Some(Pending { instruction, passage, .. }) = call {
            let goes_on = self.arrive(id, Waypoint::After(instruction), &passage).is_ok();
            let returns = goes_on && self.run(id, None)?.ends.contains(&exit);
            // The unwinder passes over a landing pad that would only pass the exception on.
            let has_pad = guide.recorded[function]
                .is_some_and(|index| guide.module.functions[index].is_invoke(instruction));
            if !(returns || passage.ends.contains(&exit) || has_pad || self.is_unordered()) {
                return Err(self.stuck(
                    function,
                    instruction,
                    None,
                    Deed::Left,
                    Pointers::default(),
                ));
            }
        }
        self.pop(id).map(drop)
    }

    pub fn leave(&mut self, id: u32, at: usize) -> Result<Option<u32>, Halt> {
        if let Some(call) = self.end_call(id)? {
            self.arrive(id, Waypoint::After(call.instruction), &call.passage)?;
        }
        let (passage, function) = (self.run(id, None)?, self.frame(id)?.function);
        if !passage.ends.contains(&self.guide.program.functions[function].exit) {
            return Err(self.stuck(function, at, None, Deed::Left, Pointers::default()));
        }
        self.pop(id)
    }

    /// Hands a frame's result to its caller, and gives the frame that its thread goes back to.
    fn pop(&mut self, id: u32) -> Result<Option<u32>, Halt> {
        let frame = self.frames.all.remove(&id).ok_or(Halt::Damaged)?;
        let result = self.guide.program.functions[frame.function].result;
        let result =
            result.map(|result| self.guide.machine.read(self.memory, &frame.registers, result));
        if !self.births.has_forked {
            self.memory.bury(id);
        }
        *self.switches += 1;
        let Some(caller) = frame.caller.and_then(|caller| self.frames.all.get_mut(&caller)) else {
            return Ok(frame.below);
        };
        caller.callee = None;
        if let Some(Pending { progress: Progress { returned, .. }, .. }) = &mut caller.call {
            match returned.iter_mut().find(|one| one.0 == frame.function) {
                Some(earlier) => _ = earlier.1.add(&result.unwrap_or_default()),
                None => returned.push((frame.function, result.unwrap_or_default())),
            }
        }
        // No later step of such a frame would take up the result.
        frame
            .caller
            .filter(|&caller| !self.is_real(caller))
            .map_or(Ok(()), |caller| self.refresh(caller))?;
        Ok(frame.below)
    }

    /// A call such as `setjmp` has returned, and perhaps not for the first time.
    pub fn land(&mut self, id: u32, at: usize, innermost: Option<u32>) -> Result<(), Halt> {
        *self.switches += 1;
        let frame = self.frame(id)?;
        let function = frame.function;
        if frame.callee.is_none() && frame.call.as_ref().is_some_and(|call| call.instruction == at)
        {
            return Ok(());
        }
        let may_jump = |frame: Option<&Frame>| {
            frame.and_then(|frame| frame.call.as_ref()).is_some_and(|call| call.passage.jumps)
        };
        let has_jumped = may_jump(innermost.and_then(|one| self.frames.all.get(&one)));
        let before = self.guide.stop(function, Waypoint::Before(at)).ok_or(Halt::Damaged)?;
        // The frames above stay, since another saved context may lead back to them.
        let frame = self.frame_mut(id)?;
        (frame.position, frame.callee) = (before, None);
        self.begin_call(id, at, None)?;
        if (has_jumped && may_jump(self.frames.all.get(&id))) || self.is_unordered() {
            return Ok(());
        }
        Err(self.stuck(function, at, None, Deed::Came, Pointers::default()))
    }

    /// Finds a call in the model that can have led to a function, and gives its new frame.
    pub fn enter(&mut self, function: usize, innermost: Option<u32>) -> Result<u32, Halt> {
        if let Some(caller) = innermost
            && self.try_call(caller, function, innermost)?
        {
            return Ok(self.step);
        }
        let is_sequential = self.guide.waypoints.order == Order::Sequential;
        let root = (innermost.is_none() || !is_sequential).then_some(self.frames.root);
        let mut callers = Vec::from_iter(self.frames.standing.iter().copied().chain(root));
        // To try one means to run its statements again, so those that had the call before go first.
        callers.sort_by_key(|&caller| self.offered(caller, function).is_none());
        for caller in callers {
            if self.try_call(caller, function, innermost)? {
                return Ok(self.step);
            }
        }
        let mut frame = self.frame(innermost.unwrap_or(self.frames.root))?;
        let at = frame.call.as_ref().map_or(0, |call| call.instruction);
        let stuck =
            self.stuck(frame.function, at, None, Deed::Called(Some(function)), Pointers::default());
        // A library further down may have caught an exception, and called back.
        while let Some(caller) = frame.caller.filter(|&caller| self.is_real(caller)) {
            if self.unwind_to(caller).is_err() {
                break;
            } else if self.try_call(caller, function, Some(caller))? {
                return Ok(self.step);
            }
            frame = self.frame(caller)?;
        }
        Err(stuck)
    }

    /// The copy of a function that a frame's call could reach when it last ran, and all its offers.
    fn offered(&self, caller: u32, function: usize) -> Option<(FunctionId, &[Offer])> {
        let offers = &self.frames.all.get(&caller)?.call.as_ref()?.passage.offers;
        let first =
            offers.iter().find(|offer| self.guide.recorded[offer.target] == Some(function))?;
        Some((first.target, offers))
    }

    fn try_call(&mut self, caller: u32, function: usize, below: Option<u32>) -> Result<bool, Halt> {
        self.refresh(caller)?;
        let (guide, step) = (self.guide, self.step);
        let Some((target, offers)) = self.offered(caller, function) else { return Ok(false) };
        let offers = Vec::from_iter(offers.iter().filter(|offer| offer.target == target).cloned());
        let mut frame = Frame { caller: Some(caller), below, ..Frame::new(guide, target, step) };
        for (position, &parameter) in guide.program.functions[target].parameters.iter().enumerate()
        {
            let mut value = Pointers::default();
            offers
                .iter()
                .filter_map(|offer| offer.arguments.get(position))
                .for_each(|given| _ = value.add(given));
            guide.machine.assign(
                self.memory,
                &mut frame.registers,
                Place::Variable(parameter),
                &value,
            );
        }
        self.frames.all.insert(step, frame);
        *self.switches += 1;
        if self.is_real(caller) {
            self.frame_mut(caller)?.callee = Some(step);
        }
        self.advance(step, Waypoint::Block(0)).map(|()| true)
    }

    /// What the function pointer or the receiver of a call holds.
    pub fn callee_pointers(&self, frame: &Frame, call: NodeId) -> Pointers {
        match &self.guide.program.nodes[call].statement {
            Statement::Call(call)
                if let Callee::Pointer { pointer, .. }
                | Callee::Virtual { receiver: pointer, .. } = call.callee =>
            {
                self.guide.machine.read(self.memory, &frame.registers, pointer)
            }
            _ => Pointers::default(),
        }
    }
}
