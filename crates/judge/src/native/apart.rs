//! Gives different objects different addresses, so that equal pointers are in one object.
//!
//! An alias analysis speaks of objects, and a run shows addresses. The two would disagree where
//! one object ends at the start of the next, where the linker merges equal constants, and where
//! the allocator hands out a freed block again.

use super::syntax::{is_call, split, split_at_function};

/// The same module with a spare byte after each variable, and with freed blocks held back.
pub(super) fn set_objects_apart(ir: &str) -> String {
    let definitions = ir.lines().filter(|line| line.starts_with("define "));
    let mut defined = definitions.filter_map(split_at_function).map(|(_, name, _)| name);
    let has_own_allocator = defined.any(|name| replacement(name).is_some() || allocates(name));
    let mut out = String::new();
    for line in ir.lines() {
        let rewritten = match line.as_bytes().first() {
            Some(b'@') => padded_global(line),
            Some(b' ') if has_own_allocator => padded_local(line),
            Some(b' ') => padded_local(line).or_else(|| without_reuse(line)),
            _ => None,
        };
        out.extend([rewritten.as_deref().unwrap_or(line), "\n"]);
    }
    out + "declare void @alias_oracle_free(ptr)\ndeclare ptr @alias_oracle_realloc(ptr, i64)\n"
}

fn allocates(name: &str) -> bool {
    name == "@malloc" || name.starts_with("@_Znw") || name.starts_with("@_Zna")
}

/// The recorder's function that stands in for one that frees.
fn replacement(name: &str) -> Option<&'static str> {
    match name {
        "@free" | "@_ZdlPv" | "@_ZdlPvm" | "@_ZdaPv" | "@_ZdaPvm" => Some("@alias_oracle_free"),
        "@realloc" => Some("@alias_oracle_realloc"),
        _ => None,
    }
}

fn without_reuse(line: &str) -> Option<String> {
    let (before, callee, rest) = split_at_function(line).filter(|it| is_call(it.0))?;
    Some(format!("{before}{}{rest}", replacement(callee)?))
}

/// `%a = alloca T, align 8` becomes `%a = alloca { T, i8 }, align 8`.
fn padded_local(line: &str) -> Option<String> {
    let (name, operands) = line.split_once(" = alloca ")?;
    let ty = split(operands, b',')[0];
    Some(format!("{name} = alloca {{ {ty}, i8 }}{}", &operands[ty.len()..]))
}

/// `@a = global T value, align 8` becomes `@a = global { T, i8 } { T value, i8 0 }, align 8`.
fn padded_global(line: &str) -> Option<String> {
    let operands = split(line, b',');
    let words = split(operands[0], b' ');
    let keyword = words.iter().position(|&word| word == "global" || word == "constant")?;
    let (head, value) = words.split_at(keyword + 1);
    let is_foreign = |word: &&str| {
        ["external", "extern_weak", "available_externally", "appending"].contains(word)
    };
    // A program may walk through a section of its own as through an array.
    let has_section = operands.iter().any(|operand| operand.starts_with("section "));
    if head.iter().any(is_foreign) || has_section || value.get(1)?.starts_with("addrspace") {
        return None;
    }
    let head = Vec::from_iter(head.iter().copied().filter(|word| !word.ends_with("unnamed_addr")));
    let (head, ty, value) = (head.join(" "), value[0], value.join(" "));
    Some(format!("{head} {{ {ty}, i8 }} {{ {value}, i8 0 }}{}", &line[operands[0].len()..]))
}
