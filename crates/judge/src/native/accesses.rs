//! Makes textual IR record which of the loads, stores and copies of a function overlap.
//!
//! Each call of a function gets a table with the bytes that each of its accesses last touched. A
//! new access is compared with that table. The table is emptied on each backward branch, since a
//! compiler's "no alias" is about one iteration: it says so of `a[i]` and `a[i + 1]`.

use std::fmt::Write;

use rustc_hash::{FxHashMap, FxHashSet};

use super::debug::{Metadata, debug_node};
use super::syntax::{arguments, is_call, split, split_at_function};
use crate::{Access, AccessKind};

/// After a call of a function with one of these in its name, code may run a second time with no
/// backward branch, or an address may belong to another object.
const BARRIERS: [&str; 7] =
    ["setjmp", "getcontext", "swapcontext", "vfork", "llvm.stackrestore", "munmap", "mremap"];

/// What an instruction reads or writes. Both are IR for the recorder's arguments.
struct Operand {
    kind: AccessKind,
    pointer: String,
    size: String,
}

/// The module that records, and the accesses of the main file in the order of their numbers.
pub(super) fn instrument(ir: &str) -> (String, Vec<Access>) {
    let metadata = Metadata::new(ir);
    let (mut out, mut accesses) = (String::new(), Vec::new());
    let mut lines = ir.lines();
    while let Some(line) = lines.next() {
        out.extend([line, "\n"]);
        if line.starts_with("define ") {
            let body = instructions(lines.by_ref().take_while(|&line| line != "}"));
            instrument_body(&body, &metadata, &mut accesses, &mut out);
            out += "}\n";
        }
    }
    out += "declare void @alias_oracle_access(ptr, i32, i32, i32, i32, ptr, i64)\n\
            declare void @alias_oracle_forget(ptr, i32)\n";
    (out, accesses)
}

/// Joins the lines of each `switch`, `invoke` and `landingpad`. Labels stay as they are.
fn instructions<'a>(lines: impl Iterator<Item = &'a str>) -> Vec<String> {
    let mut joined = Vec::<String>::new();
    for line in lines {
        let continues = line.starts_with("   ") || line.starts_with("  ]");
        match joined.last_mut().filter(|_| continues && !is_debug_record(line)) {
            Some(last) => last.extend(["\n", line]),
            None => joined.push(line.to_owned()),
        }
    }
    joined
}

fn is_debug_record(line: &str) -> bool {
    line.trim_start().starts_with("#dbg_") || line.contains("@llvm.dbg.")
}

fn instrument_body(body: &[String], metadata: &Metadata, all: &mut Vec<Access>, out: &mut String) {
    let (registers, first) = (promotable_locals(body), all.len());
    let mut numbered = |instruction: &String| {
        let place = debug_node(instruction).and_then(|node| metadata.place(node));
        let Some(place) = place.filter(|it| it.is_in_main_file && it.line > 0) else {
            return Vec::new();
        };
        let mut operands = operands(instruction);
        operands.retain(|it| !registers.contains(it.pointer.trim_start_matches("ptr ")));
        let number = |operand: Operand| {
            all.push(Access::new(place.line, place.column, operand.kind));
            (all.len() - 1 - first, operand)
        };
        operands.into_iter().map(number).collect()
    };
    let operands = Vec::from_iter(body.iter().map(&mut numbered));
    let count = all.len() - first;
    if count < 2 {
        return body.iter().for_each(|instruction| out.extend([instruction, "\n"]));
    }
    let table = format!("ptr %alias_oracle.table, i32 {count}");
    let forget = format!("  call void @alias_oracle_forget({table})\n");
    let (mut labels, mut has_table) = (FxHashSet::default(), false);
    for (instruction, operands) in body.iter().zip(operands) {
        if !instruction.starts_with(' ') {
            labels.extend(split(instruction, b':').first().copied());
        } else if !std::mem::replace(&mut has_table, true) {
            let _ = write!(out, "  %alias_oracle.table = alloca [{count} x [3 x i64]]\n{forget}");
        }
        for (index, Operand { kind, pointer, size }) in operands {
            let writes = u8::from(kind == AccessKind::Write);
            let _ = writeln!(
                out,
                "  call void @alias_oracle_access({table}, i32 {first}, i32 {index}, i32 {writes}, \
                 {pointer}, {size})"
            );
        }
        // Every cycle has a branch to a block that the text has already begun.
        let mut targets = instruction.split("label %").skip(1).map(leading_name);
        if targets.any(|label| labels.contains(label)) {
            *out += &forget;
        }
        out.extend([instruction, "\n"]);
        if let Some((before, callee, _)) = split_at_function(instruction)
            && before.split(' ').any(|word| word == "call")
            && !before.contains("musttail")
            && BARRIERS.iter().any(|barrier| callee.contains(barrier))
        {
            *out += &forget;
        }
    }
}

/// The name that `text` starts with, which follows a `%`.
fn leading_name(text: &str) -> &str {
    let is_in_name = |c: char| c.is_ascii_alphanumeric() || "-$._".contains(c);
    let end = match text.strip_prefix('"') {
        Some(quoted) => quoted.find('"').map(|at| at + 2),
        None => text.find(|c| !is_in_name(c)),
    };
    &text[..end.unwrap_or(text.len())]
}

/// The kind, the type and the typed pointer of a load or a store.
fn load_or_store(instruction: &str) -> Option<(AccessKind, &str, &str)> {
    let (kind, rest) = match instruction.strip_prefix("  store ") {
        Some(rest) => (AccessKind::Write, rest),
        None => (AccessKind::Read, instruction.split_once(" = load ")?.1),
    };
    let rest = rest.trim_start_matches("atomic ").trim_start_matches("volatile ");
    let [value, pointer, ..] = split(rest, b',')[..] else { return None };
    let orderings = [" unordered", " monotonic", " acquire", " release", " seq_cst"];
    let pointer = orderings.iter().find_map(|it| pointer.strip_suffix(it)).unwrap_or(pointer);
    Some((kind, split(value, b' ')[0], pointer.split(" syncscope(").next()?))
}

fn operands(instruction: &str) -> Vec<Operand> {
    let operand = |kind, pointer: &str, size: &str| {
        let is_plain = !pointer.contains("addrspace") && size.starts_with("i64 ");
        is_plain.then(|| Operand { kind, pointer: pointer.to_owned(), size: size.to_owned() })
    };
    if let Some((kind, ty, pointer)) = load_or_store(instruction) {
        return Vec::from_iter(operand(kind, pointer, &stored_size(ty)));
    }
    let call = split_at_function(instruction).filter(|it| is_call(it.0));
    let Some((_, callee, rest)) = call else { return Vec::new() };
    let [to, from, size, ..] = arguments(rest)[..] else { return Vec::new() };
    let copies = callee.starts_with("@llvm.memcpy.") || callee.starts_with("@llvm.memmove.");
    let writes = copies || callee.starts_with("@llvm.memset.");
    let read = operand(AccessKind::Read, from, size).filter(|_| copies);
    read.into_iter().chain(operand(AccessKind::Write, to, size).filter(|_| writes)).collect()
}

/// How many bytes a store of a type writes, which leaves out the padding of `i24` or `x86_fp80`.
fn stored_size(ty: &str) -> String {
    match ty.strip_prefix('i').and_then(|bits| bits.parse::<u64>().ok()) {
        Some(bits) => format!("i64 {}", bits.div_ceil(8)),
        None if ty == "x86_fp80" => "i64 10".to_owned(),
        None => format!("i64 ptrtoint (ptr getelementptr ({ty}, ptr null, i32 1) to i64)"),
    }
}

/// The locals that are only loaded and stored whole, which a compiler keeps in registers.
fn promotable_locals(body: &[String]) -> FxHashSet<String> {
    let mut types = FxHashMap::default();
    let code = || body.iter().filter(|it| it.starts_with(' ') && !is_debug_record(it));
    for (name, rest) in code().filter_map(|it| it.trim_start().split_once(" = alloca ")) {
        types.insert(&name[1..], split(rest, b',')[0]);
    }
    for instruction in code().filter(|it| !it.contains(" = alloca ")) {
        let mut names = Vec::from_iter(instruction.split('%').skip(1).map(leading_name));
        if let Some((_, ty, pointer)) = load_or_store(instruction)
            && let Some(name) = pointer.strip_prefix("ptr %")
            && types.get(name) == Some(&ty)
            && !instruction.contains(" volatile ")
        {
            names.pop();
        }
        names.iter().for_each(|name| _ = types.remove(name));
    }
    types.into_keys().map(|name| format!("%{name}")).collect()
}
