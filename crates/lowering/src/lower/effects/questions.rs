//! What the text of a call says to the tests of a model.

use super::Place;
use crate::ir::{Global, Module, Operand};
use crate::lower::Facts;
use crate::lower::treatment::number;
use crate::models::Test;
use crate::names::is_standard;

/// The answer, unless it may differ from one run of the call to the next.
pub(super) fn answer(facts: &Facts, place: Place, test: &Test) -> Option<bool> {
    let (module, argument) = (facts.module, |&position| place.operand(facts, position));
    match test {
        Test::Equals(position, numbers) => Some(numbers.contains(&number(argument(position)?)?)),
        Test::SymbolStarts(position, prefix) => match argument(position)? {
            Operand::Global(global, 0) => Some(module.globals[global].symbol.starts_with(prefix)),
            _ => None,
        },
        // A wide format has zeros in it, so this reads the literal whole.
        Test::ScanAllocates(position) => literal(module, argument(position)?).map(scan_allocates),
        Test::CatchesLibrary => {
            let (function, _) = place.site;
            Some(*facts.catches_library[function].get_or_init(|| catches_library(module, function)))
        }
    }
}

/// The C string that an operand points to, if it is a literal.
pub(in crate::lower) fn text(module: &Module, operand: Operand) -> Option<&[u8]> {
    literal(module, operand)?.split(|&byte| byte == 0).next()
}

fn literal(module: &Module, operand: Operand) -> Option<&[u8]> {
    let Operand::Global(global, 0) = operand else { return None };
    module.globals[global].literal.as_deref()
}

/// For each argument of a literal format of `printf`, the letter that converts it, or `*` for a width.
/// There are none if it numbers its arguments, or has a conversion that is not standard.
pub(super) fn conversions(module: &Module, format: Operand) -> Option<Vec<u8>> {
    let (mut letters, mut is_inside) = (Vec::new(), false);
    for &byte in text(module, format)? {
        match byte {
            b'%' => is_inside = !is_inside,
            _ if !is_inside || b"0123456789.-+ #'hlLqjzt".contains(&byte) => {}
            b'm' => is_inside = false,
            _ if b"*diouxXeEfFgGaAcspn".contains(&byte) => {
                letters.push(byte);
                is_inside = byte == b'*';
            }
            _ => return None,
        }
    }
    Some(letters)
}

/// POSIX has `m` after a conversion's position, flags and width; glibc's C89 has `a` there.
fn scan_allocates(format: &[u8]) -> bool {
    format.split(|&byte| byte == b'%').skip(1).any(|conversion| {
        let mut letters = conversion.iter().filter(|byte| !b"\x000123456789$*'I".contains(byte));
        matches!(letters.next(), Some(b'm' | b'a'))
    })
}

/// A handler that can name what it caught compares the selector with `llvm.eh.typeid.for` of its
/// type (LLVM's "Exception Handling", Try/Catch). A library's class has no base of the program's.
fn catches_library(module: &Module, function: usize) -> bool {
    module.functions[function].calls().any(|(_, call)| {
        let intrinsic =
            call.direct_callee().and_then(|callee| module.functions[callee].intrinsic());
        intrinsic.is_some_and(|name| name.starts_with("eh.typeid.for"))
            && match call.arguments.first() {
                Some(&Operand::Global(class, _)) => is_library_class(&module.globals[class]),
                _ => true,
            }
    })
}

fn is_library_class(information: &Global) -> bool {
    // A class's name is nested or starts with its length (Itanium ABI 5.1.5); `int` and pointers have neither.
    let name = information.symbol.trim_start_matches("_ZTI");
    let is_class = name.starts_with(|first: char| first == 'N' || first.is_ascii_digit());
    is_standard(&format!("_Z{name}")) || is_class && information.initialiser.is_none()
}
