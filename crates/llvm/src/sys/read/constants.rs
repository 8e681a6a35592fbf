//! Reads operands, and finds the addresses inside constants.

use super::Reader;
use crate::ir::Operand;
use crate::sys::api::Ref;
use crate::sys::codes::{kind_of_type, kind_of_value, opcode};

impl Reader {
    pub unsafe fn operand(&mut self, value: Ref) -> Operand {
        let api = self.api;
        unsafe {
            let kind = (api.value_kind)(value);
            match kind {
                kind_of_value::ARGUMENT | kind_of_value::INSTRUCTION
                    if let Some(&index) = self.locals.get(&value) =>
                {
                    return Operand::Local(index);
                }
                kind_of_value::INTEGER
                    if let ty = (api.type_of)(value)
                        && (api.type_kind)(ty) == kind_of_type::INTEGER
                        && (api.integer_width)(ty) <= 64 =>
                {
                    return Operand::Integer((api.integer)(value));
                }
                kind_of_value::ASSEMBLY => return Operand::Assembly,
                kind_of_value::BLOCK_ADDRESS => return Operand::Label,
                _ if kind_of_value::has_no_address(kind) => return Operand::Inert,
                _ => {}
            }
            if let Some(&known) = self.constants.get(&value) {
                return known;
            }
            let operand = self.constant(value, kind).unwrap_or_else(|| {
                self.note_stranger(value);
                Operand::Inert
            });
            self.constants.insert(value, operand);
            operand
        }
    }

    unsafe fn constant(&mut self, value: Ref, kind: u32) -> Option<Operand> {
        unsafe {
            let mut operands = self.operands(value);
            let mut function = |reader: &mut Self| match reader.operand(operands.next()?) {
                Operand::Function(function) if operands.next().is_none() => Some(function),
                _ => None,
            };
            match kind {
                kind_of_value::ALIAS => Some(self.operand((self.api.operand)(value, 0))),
                kind_of_value::INDIRECT_FUNCTION => function(self).map(Operand::Resolved),
                // `no_cfi` and `dso_local_equivalent`, the only unlisted constants that wrap a
                // function, stand for it.
                kind_of_value::INSTRUCTION => function(self).map(Operand::Function),
                kind_of_value::EXPRESSION => Some(self.expression(value)),
                kind_of_value::ARRAY..=kind_of_value::VECTOR => {
                    let addresses = self.addresses(value);
                    Some(self.compound(addresses, Operand::Aggregate))
                }
                _ => None,
            }
        }
    }

    unsafe fn expression(&mut self, value: Ref) -> Operand {
        unsafe {
            let operands: Vec<_> = self.operands(value).map(|one| self.operand(one)).collect();
            let code = (self.api.constant_opcode)(value);
            if let (opcode::GEP, Operand::Global(global, offset)) = (code, operands[0])
                && let steps = self.gep_steps(value).1
                && let Some(distance) = self.module.total_distance(&steps)
                && let Ok(offset) = distance.wrapping_add(offset.into()).try_into()
            {
                return Operand::Global(global, offset);
            }
            let is_cast = opcode::is_cast(code) || code == opcode::POINTER_TO_INTEGER;
            match operands[0] {
                // No system maps its first page, and the negative addresses are the kernel's.
                Operand::Integer(4096..) if code == opcode::INTEGER_TO_POINTER => {
                    Operand::FixedAddress
                }
                Operand::Integer(_) if is_cast && code != opcode::INTEGER_TO_POINTER => {
                    Operand::Inert
                }
                same if is_cast => same,
                _ => {
                    let addresses = operands.into_iter().filter(|one| has_address(*one));
                    self.compound(addresses.map(|one| (0, one)).collect(), Operand::Computed)
                }
            }
        }
    }

    unsafe fn note_pair(&mut self, pair: Ref) {
        let [first, second] =
            [0, 1].map(|index| match unsafe { self.operand((self.api.operand)(pair, index)) } {
                Operand::Integer(number) => Some(number),
                _ => None,
            });
        self.module.pairs.extend(second.map(|second| (first, second)));
    }

    fn compound(&mut self, addresses: Vec<(u64, Operand)>, kind: fn(usize) -> Operand) -> Operand {
        if addresses.is_empty() {
            return Operand::Inert;
        }
        self.module.compounds.push(addresses);
        kind(self.module.compounds.len() - 1)
    }

    /// The addresses inside a constant, by byte offset.
    pub(super) unsafe fn addresses(&mut self, value: Ref) -> Vec<(u64, Operand)> {
        let scalars = unsafe { self.scalars(value) }.into_iter();
        let operands = scalars.map(|(offset, scalar)| (offset, unsafe { self.operand(scalar) }));
        operands.filter(|entry| has_address(entry.1)).collect()
    }

    /// The integers inside a constant that are cast to pointers, by byte offset.
    pub(super) unsafe fn numbers(&mut self, value: Ref) -> Vec<(u64, i64)> {
        let scalars = unsafe { self.scalars(value) };
        let number = |(offset, scalar)| unsafe {
            ((self.api.value_kind)(scalar) == kind_of_value::EXPRESSION).then_some(())?;
            match self.operand((self.api.operand)(scalar, 0)) {
                Operand::Integer(number) => Some((offset, number)),
                _ => None,
            }
        };
        scalars.into_iter().filter_map(number).collect()
    }

    /// The parts of a constant that have no parts, by byte offset.
    unsafe fn scalars(&mut self, value: Ref) -> Vec<(u64, Ref)> {
        let (mut found, mut work) = (Vec::new(), vec![(0, value)]);
        while let Some((offset, value)) = work.pop() {
            unsafe {
                let kind = (self.api.value_kind)(value);
                if (kind_of_value::ARRAY..=kind_of_value::VECTOR).contains(&kind) {
                    let ty = self.type_of(value);
                    if self.module.is_pair(ty) {
                        self.note_pair(value);
                    }
                    let inner = |index| self.part(ty, index).map_or(0, |part| part.0);
                    let parts = self.operands(value).zip(0..);
                    work.extend(parts.map(|(part, index)| (offset + inner(index), part)));
                } else {
                    found.push((offset, value));
                }
            }
        }
        found.reverse();
        found
    }
}

fn has_address(operand: Operand) -> bool {
    !matches!(operand, Operand::Inert | Operand::Integer(_))
}
