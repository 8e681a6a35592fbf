//! Copies the bodies of functions out of LLVM.

use std::ffi::c_uint;

use rustc_hash::FxHashMap;

use super::api::{Api, Ref, api};
use super::chain;
use super::codes::{self, opcode};
use super::read::Reader;
use crate::ir::{Block, Call, Instruction, Op, Operand, WORD};

api! {
    struct SwitchApi;
    case = LLVMGetSwitchCaseValue(Ref, c_uint) -> Ref;
}

/// A function's parameters and then its instructions, in the order that numbers them.
pub(super) unsafe fn local_values(api: &Api, function: Ref) -> impl Iterator<Item = Ref> {
    unsafe {
        let blocks = chain((api.first_block)(function), api.next_block);
        let instructions =
            blocks.flat_map(|b| chain((api.first_instruction)(b), api.next_instruction));
        chain((api.first_parameter)(function), api.next_parameter).chain(instructions)
    }
}

impl Reader {
    pub unsafe fn body(&mut self, function: Ref, index: usize) {
        let api = self.api;
        unsafe {
            let blocks = Vec::from_iter(chain((api.first_block)(function), api.next_block));
            let values = Vec::from_iter(local_values(api, function));
            self.locals = FxHashMap::default();
            self.locals.reserve(values.len() + blocks.len());
            self.locals.extend(values.iter().copied().zip(0..));
            self.locals.extend(blocks.iter().copied().zip(0..));

            self.place = (function, self.module.functions[index].span);

            let parameters = &values[..self.module.functions[index].parameters.len()];
            let mut instructions = Vec::with_capacity(values.len());
            instructions.extend(
                parameters.iter().zip(1..).map(|(&value, at)| self.parameter(function, value, at)),
            );
            let mut start = instructions.len();
            instructions.extend(values[start..].iter().map(|&value| self.instruction(value)));

            let blocks = blocks.iter().map(|&block| {
                let last = (api.terminator)(block);
                let successor = |i| self.locals[&(api.successor)(last, i)];
                let successors = (0..(api.successor_count)(last)).map(successor).collect();
                let end = self.locals[&last] + 1;
                Block { instructions: std::mem::replace(&mut start, end)..end, successors }
            });
            self.module.functions[index].blocks = blocks.collect();
            self.module.functions[index].instructions = instructions;
        }
    }

    unsafe fn parameter(&mut self, function: Ref, value: Ref, position: c_uint) -> Instruction {
        let api = self.api;
        unsafe {
            let attribute = |kind| {
                Some((api.function_attribute)(function, position, kind)).filter(|a| !a.is_null())
            };
            let alignment =
                attribute(self.kinds.alignment).map_or(1, |a| (api.attribute_number)(a));
            let by_value = attribute(self.kinds.by_value).map(|a| self.ty((api.attribute_type)(a)));
            let name = self.name(value).into();
            let result = attribute(self.kinds.result).map(|a| self.ty((api.attribute_type)(a)));
            let extent = attribute(self.kinds.dereferenceable).map(|a| (api.attribute_number)(a));
            let extent = extent.or(result.map(|ty| self.module.types[ty].bytes)).unwrap_or(0);
            let op = Op::Parameter { by_value, alignment, extent, name };
            Instruction {
                op,
                ty: self.type_of(value),
                span: None,
                starts_inlined_copy: false,
                synchronises: false,
                alignment: 1,
            }
        }
    }

    unsafe fn instruction(&mut self, value: Ref) -> Instruction {
        let api = self.api;
        unsafe {
            let place = (api.debug_location)(value);
            let span = (!place.is_null())
                .then(|| self.span((api.scope)(place), (api.line)(place), (api.column)(place)));
            self.place.1 = span.or(self.place.1);
            let call = (!place.is_null()).then(|| (api.inlined_at)(place));
            let starts_inlined_copy = call.is_some_and(|call| {
                std::mem::replace(&mut self.inlined_at, call) != call && !call.is_null()
            });
            let synchronises = match (api.opcode)(value) {
                opcode::LOAD | opcode::STORE => {
                    (api.is_volatile)(value) != 0 || (api.ordering)(value) != codes::NOT_ATOMIC
                }
                code => {
                    [opcode::FENCE, opcode::COMPARE_EXCHANGE, opcode::ATOMIC_UPDATE].contains(&code)
                }
            };
            let alignment = match (api.opcode)(value) {
                opcode::LOAD | opcode::STORE | opcode::COMPARE_EXCHANGE | opcode::ATOMIC_UPDATE => {
                    (api.alignment)(value).clamp(1, WORD as c_uint) as u8
                }
                _ => 1,
            };
            let (op, ty) = (self.op(value), self.type_of(value));
            Instruction { op, ty, span, starts_inlined_copy, synchronises, alignment }
        }
    }

    unsafe fn op(&mut self, value: Ref) -> Op {
        let api = self.api;
        unsafe {
            let at = |reader: &mut Self, index| reader.operand((api.operand)(value, index));
            let all = |reader: &mut Self| {
                Vec::from_iter(reader.operands(value).map(|one| reader.operand(one)))
            };

            let exchange = |reader: &mut Self, index, computes| Op::Exchange {
                value: at(reader, index),
                ty: reader.type_of((api.operand)(value, index)),
                address: at(reader, 0),
                computes,
            };
            match (api.opcode)(value) {
                opcode::LOAD => Op::Load(at(self, 0)),
                opcode::STORE => {
                    let ty = self.type_of((api.operand)(value, 0));
                    Op::Store { value: at(self, 0), ty, address: at(self, 1) }
                }
                opcode::ALLOCA => Op::Alloca {
                    ty: self.ty((api.allocated_type)(value)),
                    is_single: at(self, 0) == Operand::Integer(1),
                    name: self.name(value).into(),
                },
                opcode::GEP => {
                    let (source, steps, target) = self.gep_steps(value);
                    Op::Gep { base: at(self, 0), source, steps, target }
                }
                opcode::CALL | opcode::INVOKE | opcode::CALL_BRANCH => self.call(value),
                opcode::RETURN => Op::Return(
                    self.operands(value).next().map_or(Operand::Inert, |one| self.operand(one)),
                ),
                opcode::POINTER_TO_INTEGER | opcode::POINTER_TO_ADDRESS => {
                    Op::PointerToInteger(at(self, 0))
                }
                opcode::EXTRACT => Op::Extract(at(self, 0), self.part_offset(value)),
                opcode::INSERT => Op::Insert {
                    whole: at(self, 0),
                    part: at(self, 1),
                    bytes: self.part_offset(value),
                },
                opcode::COMPARE => Op::Compare(
                    opcode::comparison((api.predicate)(value)),
                    [at(self, 0), at(self, 1)],
                ),
                opcode::BRANCH if (api.is_conditional)(value) != 0 => {
                    Op::Branch(self.operand((api.condition)(value)))
                }
                opcode::SWITCH => Op::Switch(at(self, 0), self.cases(value)),
                opcode::SELECT => Op::Select(at(self, 0), [at(self, 1), at(self, 2)]),
                opcode::PHI => {
                    let inputs = all(self).into_iter().zip(0..);
                    Op::Phi(
                        inputs
                            .map(|(one, i)| (self.locals[&(api.incoming_block)(value, i)], one))
                            .collect(),
                    )
                }
                opcode::COMPARE_EXCHANGE => exchange(self, 2, false),
                opcode::ATOMIC_UPDATE => {
                    exchange(self, 1, (api.atomic_operation)(value) != codes::ATOMIC_EXCHANGE)
                }
                opcode::VA_ARG => Op::VaArg(at(self, 0)),
                opcode::LANDING_PAD => Op::LandingPad,
                opcode::RESUME => Op::Resume,
                code if let Some(kind) = opcode::arithmetic(code) => {
                    Op::Arithmetic(kind, [at(self, 0), at(self, 1)])
                }
                code if opcode::is_cast(code) => Op::Cast(at(self, 0)),
                code if opcode::is_on_vectors(code) => Op::Mix(all(self)),
                code if opcode::is_on_floats(code) => Op::Floating(all(self)),
                code if opcode::is_inert(code) => Op::Inert,
                _ => {
                    self.note_stranger(value);
                    Op::Inert
                }
            }
        }
    }

    /// Before LLVM 22 each case is an operand, in front of its block.
    unsafe fn cases(&mut self, switch: Ref) -> Box<[Operand]> {
        let api = self.api;
        let case = |successor| unsafe {
            self.operand(match &self.switches {
                Some(newer) => (newer.case)(switch, successor),
                None => (api.operand)(switch, 2 * successor),
            })
        };
        (1..unsafe { (api.successor_count)(switch) }).map(case).collect()
    }

    unsafe fn call(&mut self, value: Ref) -> Op {
        let api = self.api;
        unsafe {
            let callee = self.operand((api.callee)(value));
            if let Operand::Function(function) = callee {
                match self.module.functions[function].symbol.as_str() {
                    "llvm.type.test" | "llvm.public.type.test" => {
                        let tested = self.operand((api.operand)(value, 0));
                        return Op::TypeTest(tested, self.type_id((api.operand)(value, 1)));
                    }
                    // These name memory without touching it, and must not count as escapes.
                    name if name.starts_with("llvm.dbg.") || name.starts_with("llvm.lifetime.") => {
                        return Op::Inert;
                    }
                    _ => {}
                }
            }
            let count = (api.argument_count)(value) as usize;
            let attribute = |index: usize, kind| {
                Some((api.call_attribute)(value, index as c_uint + 1, kind))
                    .filter(|a| !a.is_null())
            };
            let has = |index, kind| attribute(index, kind).is_some();
            let alignment = |index| {
                attribute(index, self.kinds.alignment).map_or(1, |a| (api.attribute_number)(a))
            };
            let alignment = alignment(0).min(alignment(1));
            let no_unwind =
                (api.call_attribute)(value, codes::FUNCTION_ATTRIBUTES, self.kinds.no_unwind);
            let ty = (api.called_type)(value);
            let fixed =
                ((api.is_variadic)(ty) != 0).then(|| (api.parameter_type_count)(ty) as usize);
            let site = (api.metadata)(value, self.kinds.heap_site);
            let is_floating = |&index: &usize| {
                let ty = self.type_of((api.operand)(value, index as c_uint));
                self.module.types[ty].is_floating()
            };
            let floating = (0..count).filter(is_floating).collect();
            let mut arguments =
                Vec::from_iter(self.operands(value).take(count).map(|one| self.operand(one)));
            if callee == Operand::Assembly {
                arguments.extend(self.named_by_assembly((api.callee)(value)));
            }
            Op::Call(Box::new(Call {
                floating,
                callee,
                arguments: arguments.into(),
                signature: self.ty(ty),
                returns_in_place: has(0, self.kinds.in_place),
                by_value: (fixed.unwrap_or(count)..count)
                    .filter(|&i| has(i, self.kinds.by_value))
                    .collect(),
                fixed,
                alignment,
                never_throws: !no_unwind.is_null(),
                allocates: (!site.is_null())
                    .then(|| self.source_name(site))
                    .flatten()
                    .map(Box::from),
            }))
        }
    }
}
