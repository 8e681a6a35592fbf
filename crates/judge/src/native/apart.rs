//! Gives different objects different addresses, so that equal pointers are in one object.
//!
//! An alias analysis speaks of objects, and a run shows addresses. The two would disagree where
//! one object ends at the start of the next, where the linker merges equal constants, and where
//! the allocator hands out a freed block again.

use std::fmt::Write;

use super::syntax::{arguments, split, split_at_function};

/// The same module with a spare byte after each variable, and with freed blocks held back.
pub(super) fn set_objects_apart(ir: &str) -> String {
    let definitions = ir.lines().filter(|line| line.starts_with("define "));
    let mut defined = definitions.filter_map(split_at_function).map(|(_, name, _)| name);
    let has_own_allocator = defined.any(|name| replacement(name).is_some() || allocates(name));
    let mut out = String::new();
    let mut lines = ir.lines().peekable();
    while let Some(line) = lines.next() {
        let rewritten = match line.as_bytes().first() {
            Some(b'@') => padded_global(line),
            Some(b' ') => padded_local(line),
            _ if line.starts_with("define ") => {
                padded_parameters(line, lines.next_if(|next| next.ends_with(':')))
            }
            _ => None,
        };
        let line = rewritten.as_deref().unwrap_or(line);
        if has_own_allocator || !line.starts_with([' ', '@']) {
            out += line;
        } else {
            out.extend(without_reuse(line));
        }
        out.push('\n');
    }
    out + "declare void @alias_oracle_free(ptr)\ndeclare ptr @alias_oracle_realloc(ptr, i64)\n\
        declare void @alias_oracle_copy(ptr, ptr, ptr)\n"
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

/// The line in pieces, with each call or address of a function that frees replaced.
fn without_reuse(line: &str) -> impl Iterator<Item = &str> {
    let mut is_quoted = false;
    let ends_name = |c: char| " ,()]}\"".contains(c);
    line.split_inclusive(ends_name).flat_map(move |piece| {
        let (name, end) = piece.split_at(piece.trim_end_matches(ends_name).len());
        let name = replacement(name).filter(|_| !is_quoted).unwrap_or(name);
        is_quoted ^= end == "\"";
        [name, end]
    })
}

/// Parameters that are passed in memory lie side by side, so the body gets a padded copy of each.
/// `label` is that of the first block, if it has one.
fn padded_parameters(line: &str, label: Option<&str>) -> Option<String> {
    let (before, name, rest) = split_at_function(line)?;
    let (mut rest, mut copies) = (rest.to_owned(), String::new());
    for parameter in arguments(&rest.clone()) {
        let words = split(parameter, b' ');
        let Some(ty) = words.iter().find_map(|it| it.strip_prefix("byval(")?.strip_suffix(')'))
        else {
            continue;
        };
        let (attributes, own) = parameter.rsplit_once(' ')?;
        let alignment = words.iter().skip_while(|&&word| word != "align").nth(1).unwrap_or(&"16");
        rest = rest.replacen(parameter, &format!("{attributes} {own}.given"), 1);
        let _ = write!(
            copies,
            "\n  {own} = alloca {{ {ty}, i8 }}, align {alignment}\
             \n  {own}.end = getelementptr {ty}, ptr {own}, i64 1\
             \n  call void @alias_oracle_copy(ptr {own}, ptr {own}.end, ptr {own}.given)"
        );
    }
    Some(format!("{before}{name}{rest}\n{}{copies}", label.unwrap_or_default()))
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
