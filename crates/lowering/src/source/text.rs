//! Finds in a module's text which debug information belongs to which value.
//!
//! LLVM's C API shows another part of this in each version, and in 21 no local variable at all,
//! while the text has kept its form.

use std::io::{self, BufRead};

use rustc_hash::{FxHashMap, FxHashSet};

use super::Move;
use super::metadata::{self, Id, NONE, Node, id, split_list, unquote};

/// Globals and functions are in LLVM's order, and a function's values too, parameters first.
#[derive(Default)]
pub(super) struct Text {
    pub nodes: Vec<Node>,
    /// The symbol and the descriptions of each global.
    pub globals: Vec<(String, Vec<Id>)>,
    pub functions: Vec<Function>,
}

#[derive(Default)]
pub(super) struct Function {
    pub symbol: String,
    pub is_defined: bool,
    pub parameters: usize,
    pub locations: FxHashSet<Id>,
    pub variables: Vec<Declared>,
    /// The type that each `new` allocates.
    pub allocations: Vec<(usize, Id)>,
    /// The direct calls, by their location.
    pub calls: Vec<(Id, Box<str>)>,
}

/// A variable lies where these moves lead from a value.
pub(super) struct Declared {
    pub variable: Id,
    pub value: usize,
    pub moves: Vec<Move>,
}

/// The function that is being read.
#[derive(Default)]
struct Body {
    function: Function,
    values: usize,
    numbers: FxHashMap<String, usize>,
    declared: Vec<(String, Id, Vec<Move>)>,
    /// The parameter that is stored in each slot.
    spills: FxHashMap<String, usize>,
    /// An `invoke` has its location on its second line.
    callee: Option<String>,
}

pub(super) fn read(mut input: impl BufRead) -> io::Result<Text> {
    let (mut text, mut body, mut bytes) = (Text::default(), Body::default(), Vec::new());
    while input.read_until(b'\n', &mut bytes)? > 0 {
        let line = String::from_utf8_lossy(&bytes);
        let line = line.trim_end();
        if line.starts_with(' ') {
            body.line(line);
        } else if line == "}" {
            text.functions.push(std::mem::take(&mut body).finish());
        } else if line.starts_with("define ") {
            body = Body::new(line);
        } else if line.starts_with("declare ") {
            let symbol = symbol_in(line).map(|found| found.0).unwrap_or_default();
            text.functions.push(Function { symbol, ..Function::default() });
        } else if let Some(global) = line.strip_prefix('@') {
            let attached = line.rsplit('"').next().unwrap_or_default().split(" !dbg ").skip(1);
            let symbol = unquote(global.split(" = ").next().unwrap_or_default());
            text.globals.push((symbol, attached.map(id).collect()));
        } else if let Some((_, node)) = line.split_once(" = ").filter(|_| id(line) != NONE) {
            // Nodes are printed by number, with no gaps.
            text.nodes.resize_with(text.nodes.len().max(id(line) as usize), Node::default);
            text.nodes.push(metadata::parse(node));
        }
        bytes.clear();
    }
    Ok(text)
}

/// The first `@name(` outside quotes, and what follows it.
fn symbol_in(line: &str) -> Option<(String, &str)> {
    let mut is_quoted = false;
    let (_, rest) = line.split_once(|c| {
        is_quoted ^= c == '"';
        c == '@' && !is_quoted
    })?;
    let end = match rest.strip_prefix('"') {
        Some(quoted) => quoted.find('"')? + 2,
        None => rest.find(['(', ',', ' ', ')'])?,
    };
    Some((unquote(&rest[..end]), rest[end..].strip_prefix('(')?))
}

/// The `%name` that ends an operand or a parameter.
fn local_in(operand: &str) -> Option<&str> {
    let start = match operand.strip_suffix('"') {
        Some(open) => open.rfind("%\"")?,
        None => operand.rfind('%')?,
    };
    Some(&operand[start..])
}

impl Body {
    fn new(line: &str) -> Self {
        let mut body = Self::default();
        let (symbol, parameters) = symbol_in(line).unwrap_or_default();
        for name in split_list(parameters).filter_map(local_in) {
            body.numbers.insert(name.to_owned(), body.values);
            body.values += 1;
        }
        body.function =
            Function { symbol, is_defined: true, parameters: body.values, ..Function::default() };
        body
    }

    fn line(&mut self, line: &str) {
        let code = line.trim_start();
        if let Some(operands) = code.strip_prefix("#dbg_declare(") {
            return self.declare(operands);
        }
        // Cases, clauses and the rest of an `invoke` are indented further.
        if line.len() - code.len() == 2 && !code.starts_with(']') {
            let (name, operation) =
                code.split_once(" = ").filter(|_| code.starts_with('%')).unzip();
            let operation = operation.unwrap_or(code);
            if operation.starts_with("alloca ") {
                self.numbers.extend(name.map(|name| (name.to_owned(), self.values)));
            }
            self.spills
                .extend(operation.strip_prefix("store ptr ").and_then(|rest| self.spill(rest)));
            self.values += 1;
            self.callee = symbol_in(operation).and_then(|(callee, operands)| {
                if callee == "llvm.dbg.declare" {
                    self.declare(operands);
                }
                Some(callee).filter(|callee| !callee.starts_with("llvm."))
            });
        }
        let attached = |kind| code.rsplit_once(kind).map(|(_, node)| id(node));
        if let Some(location) = attached(" !dbg ") {
            self.function.locations.insert(location);
            self.function.calls.extend(self.callee.take().map(|callee| (location, callee.into())));
        }
        let last = self.values.saturating_sub(1);
        self.function.allocations.extend(attached(" !heapallocsite ").map(|ty| (last, ty)));
    }

    /// `ptr %x, !12, !DIExpression()`, with `metadata` before each up to LLVM 18.
    fn declare(&mut self, operands: &str) {
        let mut operands = split_list(operands).map(|one| one.trim_start_matches("metadata "));
        let (value, variable) = (operands.next().and_then(local_in), operands.next().map(id));
        let moves = operands.next().and_then(moves);
        if let (Some(value), Some(variable), Some(moves)) = (value, variable, moves) {
            self.declared.push((value.to_owned(), variable, moves));
        }
    }

    /// `%parameter, ptr %slot`.
    fn spill(&self, operands: &str) -> Option<(String, usize)> {
        let mut operands = split_list(operands).map(local_in);
        let (value, slot) = (*self.numbers.get(operands.next()??)?, operands.next()??);
        (value < self.function.parameters).then(|| (slot.to_owned(), value))
    }

    fn finish(mut self) -> Function {
        for (name, variable, moves) in self.declared {
            // For a debugger's sake, clang finds an object behind a parameter through a copy of it.
            let (value, moves) = match (self.spills.get(&name), &moves[..]) {
                (Some(parameter), [Move::Load, rest @ ..]) => (Some(parameter), rest.to_vec()),
                _ => (self.numbers.get(&name), moves),
            };
            self.function.variables.extend(value.map(|&value| Declared { variable, value, moves }));
        }
        self.function
    }
}

/// There are none for an operation that clang does not use on unoptimised variables.
fn moves(expression: &str) -> Option<Vec<Move>> {
    let mut words = split_list(expression.strip_prefix("!DIExpression(")?);
    let mut moves = Vec::new();
    while let Some(word) = words.next() {
        moves.push(match word {
            "DW_OP_deref" => Move::Load,
            "DW_OP_plus_uconst" => Move::Add(words.next()?.parse().ok()?),
            _ => return None,
        });
    }
    Some(moves)
}
