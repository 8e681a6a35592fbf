//! What a stretch tells the journal, if one is kept.

use alias_oracle_model::{Call, Callee, FunctionId, NodeId, Place, Value};

use super::{Running, Stretch};
use crate::{Owner, Pointer, Pointers, witness};

impl Running<'_, '_> {
    pub(super) fn setting(&self, function: FunctionId) -> witness::Setting {
        let Stretch { work, registers, progress, .. } = &self.stretch;
        let own =
            work.journal.as_ref().map(|journal| journal.setting(registers.frame, progress.step));
        let own = own.unwrap_or_default();
        witness::Setting { within: self.entered.get(&function).copied().or(own.within), ..own }
    }

    /// The pointer through which a call reaches a target.
    pub(super) fn pointer_to(
        &self,
        function: FunctionId,
        call: &Call,
        target: FunctionId,
    ) -> Option<Pointer> {
        let (Callee::Pointer { pointer, .. }, Some(_)) = (call.callee, &self.stretch.work.journal)
        else {
            return None;
        };
        self.read(function, pointer)
            .iter()
            .copied()
            .find(|one| one.owner == Owner::Function(target))
    }

    /// The values of an assignment, as coming from it.
    pub(super) fn noted(
        &mut self,
        node: NodeId,
        (left, right): (Place, Value),
        values: &Pointers,
    ) -> Option<Pointers> {
        self.stretch.work.journal.as_ref().filter(|_| !values.is_empty())?;
        let guide = self.stretch.guide;
        let (machine, function) = (&guide.machine, guide.program.nodes[node].function);
        let is_store = machine.is_in_memory(left);
        let accessed = match right {
            _ if is_store => Some(left),
            Value::Read(source) => Some(source).filter(|&source| machine.is_in_memory(source)),
            _ => None,
        };
        let located =
            accessed.map(|it| machine.locate(self.stretch.memory, self.registers(function), it));
        let (at, located) = ((self.setting(function), node), located.unwrap_or_default());
        let Stretch { work, memory, touch, .. } = &mut self.stretch;
        let real = touch.as_ref().map(|touch| touch.real_words(&located, is_store));
        Some(work.journal.as_mut()?.assign((guide, memory), at, (located, real), values))
    }
}
