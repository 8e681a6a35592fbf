//! Values of the enumerations in `llvm-c/Core.h`, which stay the same between versions.

pub const RETURN_STATUS: i32 = 2;
pub const DEFAULT_VISIBILITY: u32 = 0;
pub const LOCAL_UNNAMED_ADDRESS: u32 = 1;
pub const GLOBAL_UNNAMED_ADDRESS: u32 = 2;
pub const NOT_ATOMIC: u32 = 0;
pub const ATOMIC_EXCHANGE: u32 = 0;
pub const FUNCTION_ATTRIBUTES: u32 = u32::MAX;

/// Of `LLVMLinkage`. The weak definitions of C++ have another, since they are all alike.
pub const WEAK_ANY_LINKAGE: u32 = 5;

/// External, weak and common: the definitions that the linker keeps for other modules.
pub fn is_exported_linkage(code: u32) -> bool {
    matches!(code, 0 | 5 | 6 | 14)
}

/// A composite type, a subprogram or a namespace, in `llvm-c/DebugInfo.h`.
pub fn is_named_scope(kind: u32) -> bool {
    matches!(kind, 13 | 17 | 20)
}

/// Of `LLVMDIFlags`.
pub const OBJECT_POINTER: u32 = 1 << 10;

/// Of `LLVMMetadataKind`.
pub const DERIVED_TYPE: u32 = 12;
pub const COMPOSITE_TYPE: u32 = 13;

pub mod kind_of_type {
    pub const INTEGER: u32 = 8;
    pub const FUNCTION: u32 = 9;
    pub const STRUCT: u32 = 10;
    pub const ARRAY: u32 = 11;
    pub const POINTER: u32 = 12;
    pub const VECTOR: u32 = 13;
    pub const SCALABLE_VECTOR: u32 = 17;
}

pub mod kind_of_value {
    pub const ARGUMENT: u32 = 0;
    pub const BLOCK_ADDRESS: u32 = 9;
    pub const ALIAS: u32 = 6;
    pub const INDIRECT_FUNCTION: u32 = 7;
    pub const EXPRESSION: u32 = 10;
    pub const ARRAY: u32 = 11;
    pub const VECTOR: u32 = 13;
    pub const DATA_ARRAY: u32 = 16;
    pub const INTEGER: u32 = 18;
    pub const ASSEMBLY: u32 = 23;
    /// LLVM also says this of every kind that the enumeration lacks.
    pub const INSTRUCTION: u32 = 24;

    /// Blocks, undefined and zero values, numbers, metadata and poison.
    pub fn has_no_address(code: u32) -> bool {
        matches!(code, 1 | 14..=22 | 25 | 26)
    }
}

pub mod opcode {
    use crate::ir::{Arithmetic, Comparison};

    pub const RETURN: u32 = 1;
    pub const BRANCH: u32 = 2;
    pub const SWITCH: u32 = 3;
    pub const INVOKE: u32 = 5;
    pub const ALLOCA: u32 = 26;
    pub const LOAD: u32 = 27;
    pub const STORE: u32 = 28;
    pub const GEP: u32 = 29;
    pub const POINTER_TO_INTEGER: u32 = 39;
    pub const INTEGER_TO_POINTER: u32 = 40;
    pub const COMPARE: u32 = 42;
    pub const PHI: u32 = 44;
    pub const CALL: u32 = 45;
    pub const SELECT: u32 = 46;
    pub const VA_ARG: u32 = 49;
    pub const EXTRACT: u32 = 53;
    pub const INSERT: u32 = 54;
    pub const FENCE: u32 = 55;
    pub const COMPARE_EXCHANGE: u32 = 56;
    pub const ATOMIC_UPDATE: u32 = 57;
    pub const RESUME: u32 = 58;
    pub const LANDING_PAD: u32 = 59;
    pub const CALL_BRANCH: u32 = 67;
    pub const POINTER_TO_ADDRESS: u32 = 69;

    pub fn arithmetic(code: u32) -> Option<Arithmetic> {
        Some(match code {
            8 => Arithmetic::Add,
            10 => Arithmetic::Subtract,
            12 => Arithmetic::Multiply,
            14 | 15 => Arithmetic::Divide,
            17 | 18 => Arithmetic::Remainder,
            20 => Arithmetic::ShiftLeft,
            21 | 22 => Arithmetic::ShiftRight,
            23 => Arithmetic::And,
            24 => Arithmetic::Or,
            25 => Arithmetic::Xor,
            _ => return None,
        })
    }

    pub fn comparison(predicate: u32) -> Comparison {
        match predicate {
            32 => Comparison::Equal,
            33 => Comparison::Unequal,
            34 | 38 => Comparison::Above,
            35 | 39 => Comparison::NotBelow,
            36 | 40 => Comparison::Below,
            _ => Comparison::NotAbove,
        }
    }

    /// Integer, pointer and bit casts, and `freeze`.
    pub fn is_cast(code: u32) -> bool {
        matches!(code, 30..=32 | 40 | 41 | 60 | 68)
    }

    pub fn is_on_vectors(code: u32) -> bool {
        matches!(code, 50..=52)
    }

    /// Arithmetic, conversions and comparisons.
    pub fn is_on_floats(code: u32) -> bool {
        matches!(code, 9 | 11 | 13 | 16 | 19 | 33..=38 | 43 | 66)
    }

    /// Branches, `unreachable` and `fence`.
    pub fn is_inert(code: u32) -> bool {
        matches!(code, 2 | 4 | 7 | 55)
    }
}
