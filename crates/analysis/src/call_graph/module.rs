//! The direct calls of a compiled program.
//!
//! They are taken from the module, since the lowering puts a library function's model in place of
//! each call to it, and leaves out calls that move no pointer.

use alias_oracle_llvm::ir::{Function, Module, Operand};
use alias_oracle_model::Span;

/// The functions of a module, by their indices in it.
#[derive(Debug)]
pub(crate) struct ModuleCalls(pub(super) Vec<ModuleFunction>);

#[derive(Debug)]
pub(super) struct ModuleFunction {
    pub role: Role,
    pub calls: Vec<DirectCall>,
}

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Role {
    Defined,
    Declared,
    /// With the symbol of the library function that clang writes it for, if there is one.
    Intrinsic(Option<String>),
}

#[derive(Debug)]
pub(super) struct DirectCall {
    pub callee: usize,
    pub span: Option<Span>,
    /// The functions that are named among its arguments.
    pub handed_over: Box<[usize]>,
}

impl ModuleCalls {
    pub fn new(module: &Module) -> Self {
        let describe = |function: &Function| {
            let role = match function.intrinsic() {
                Some(name) => Role::Intrinsic(library_function(name)),
                None if function.is_declaration() => Role::Declared,
                None => Role::Defined,
            };
            let calls = function.calls().filter_map(|(at, call)| {
                let functions = call.arguments.iter().filter_map(|&argument| match argument {
                    Operand::Function(index) => Some(index),
                    _ => None,
                });
                let (callee, span) = (call.direct_callee()?, function.instructions[at].span);
                Some(DirectCall { callee, span, handed_over: functions.collect() })
            });
            ModuleFunction { role, calls: calls.collect() }
        };
        Self(module.functions.iter().map(describe).collect())
    }
}

/// The function of the C library that an intrinsic such as `memcpy.p0.p0.i64` or `floor.f32` is.
fn library_function(intrinsic: &str) -> Option<String> {
    const MATHEMATICS: &str = "acos asin atan atan2 ceil copysign cos cosh exp exp10 exp2 fabs floor \
        fma frexp ldexp llrint llround log log10 log2 lrint lround modf nearbyint pow rint round \
        roundeven sin sinh sqrt tan tanh trunc";
    let (family, types) = intrinsic.split_once('.')?;
    let name = match family {
        "memcpy" | "memmove" | "memset" => return Some(family.to_owned()),
        "maxnum" => "fmax",
        "minnum" => "fmin",
        _ => MATHEMATICS.split_whitespace().find(|&name| name == family)?,
    };
    let suffix = types.split('.').find_map(|ty| match ty {
        "f32" => Some("f"),
        "f64" => Some(""),
        "f80" | "f128" => Some("l"),
        _ => None,
    })?;
    Some(format!("{name}{suffix}"))
}
