//! How frames begin and end: calls, callbacks, threads, handlers, exceptions and jumps.

use alias_oracle_lowering::{Order, Waypoint};
use alias_oracle_model::{Callee, Function, FunctionId, NodeId, Place, Statement};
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
            Some(Pending { instruction, progress, passage: Passage::default(), ran_at: None });
        self.refresh(id)
    }

    /// Runs the statements of a frame's call, if they may do more than when they last ran.
    fn refresh(&mut self, id: u32) -> Result<(), Halt> {
        if self.frame(id)?.call.as_ref().is_none_or(|call| call.ran_at == Some(self.memory.changes))
        {
            return Ok(());
        }
        let passage = self.run(id, None)?;
        let (goes_on, now) = (passage.goes_on, self.memory.changes);
        let call = self.frame_mut(id)?.call.as_mut().ok_or(Halt::Damaged)?;
        (call.progress.first_pass, call.ran_at) = (Some(passage.first_pass), Some(now));
        call.passage = passage;
        if goes_on && self.is_real(id) { self.keep_standing(id) } else { Ok(()) }
    }

    /// A mapped file or an asynchronous read moves bytes with no call of the program's functions.
    pub fn let_libraries_work(&mut self) -> Result<(), Halt> {
        for position in 0..self.frames.standing.len() {
            let id = self.frames.standing[position];
            if self.frame(id)?.call.as_ref().is_some_and(|call| call.passage.offers.is_empty()) {
                self.refresh(id)?;
            }
        }
        Ok(())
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
                    let (all, written) = known.registers.values.entry(*register).or_default();
                    all.add(held);
                    *written = u64::MAX;
                }
                known.call.iter_mut().for_each(|call| call.ran_at = None);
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
        let next = |one: &u32| {
            self.frames.all.get(one)?.callee.filter(|it| self.frames.all.contains_key(it))
        };
        let above = Vec::from_iter(std::iter::successors(next(&id), next));
        // Unknown code may switch stacks, and come back to these.
        let may_come_back = above.last().is_some_and(|&top| self.may_jump(top));
        let kept =
            above.iter().filter(|_| may_come_back).map(|one| (*one, self.frames.all[one].clone()));
        let mut kept = Vec::from_iter(kept);
        above.into_iter().rev().try_for_each(|one| self.unwind(one, may_come_back))?;
        kept.first_mut().into_iter().for_each(|lowest| lowest.1.caller = None);
        self.frames.all.extend(kept);
        Ok(())
    }

    fn may_jump(&self, id: u32) -> bool {
        self.frames
            .all
            .get(&id)
            .and_then(|frame| frame.call.as_ref())
            .is_some_and(|call| call.passage.jumps)
    }

    /// An exception leaves as a return does.
    fn unwind(&mut self, id: u32, has_jumped: bool) -> Result<(), Halt> {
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
            if !(returns
                || passage.ends.contains(&exit)
                || has_pad
                || has_jumped
                || self.is_unordered())
            {
                return Err(self.stuck(
                    function,
                    instruction,
                    None,
                    Deed::Left,
                    Pointers::default(),
                ));
            }
        }
        self.pop(id, has_jumped).map(drop)
    }

    pub fn leave(&mut self, id: u32, at: usize) -> Result<Option<u32>, Halt> {
        if let Some(call) = self.end_call(id)? {
            self.arrive(id, Waypoint::After(call.instruction), &call.passage)?;
        }
        let (passage, function) = (self.run(id, None)?, self.frame(id)?.function);
        if !passage.ends.contains(&self.guide.program.functions[function].exit) {
            return Err(self.stuck(function, at, None, Deed::Left, Pointers::default()));
        }
        self.pop(id, false)
    }

    /// Hands a frame's result to its caller, and gives the frame that its thread goes back to.
    fn pop(&mut self, id: u32, may_come_back: bool) -> Result<Option<u32>, Halt> {
        let frame = self.frames.all.remove(&id).ok_or(Halt::Damaged)?;
        let &Function { result, exit, .. } = &self.guide.program.functions[frame.function];
        self.work.journal.iter_mut().for_each(|journal| journal.leave(id, exit));
        let result =
            result.map(|result| self.guide.machine.read(self.memory, &frame.registers, result));
        if !may_come_back && !self.births.has_forked {
            self.memory.bury(id);
        }
        let Some(caller) = frame.caller.and_then(|caller| self.frames.all.get_mut(&caller)) else {
            return Ok(frame.below);
        };
        caller.callee = None;
        if let Some(Pending { progress: Progress { returned, .. }, ran_at, .. }) = &mut caller.call
        {
            let is_news = match returned.iter_mut().find(|one| one.0 == frame.function) {
                Some(earlier) => earlier.1.add(&result.unwrap_or_default()),
                None => {
                    returned.push((frame.function, result.unwrap_or_default()));
                    true
                }
            };
            ran_at.take_if(|_| is_news);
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
        let frame = self.frame(id)?;
        let function = frame.function;
        if frame.callee.is_none() && frame.call.as_ref().is_some_and(|call| call.instruction == at)
        {
            return Ok(());
        }
        let has_jumped = innermost.is_some_and(|one| self.may_jump(one));
        let before = self.guide.stop(function, Waypoint::Before(at)).ok_or(Halt::Damaged)?;
        // The frames above stay, since another saved context may lead back to them.
        let frame = self.frame_mut(id)?;
        (frame.position, frame.callee) = (before, None);
        self.begin_call(id, at, None)?;
        if (has_jumped && self.may_jump(id)) || self.is_unordered() {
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
        let mut offers =
            Vec::from_iter(offers.iter().filter(|offer| offer.target == target).cloned());
        if let (Some(journal), Offer { at, through, arguments, .. }) =
            (&mut self.work.journal, &mut offers[0])
        {
            let event = journal.call((guide, self.memory), *at, (target, *through), arguments);
            journal.frames.insert(step, event);
        }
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
