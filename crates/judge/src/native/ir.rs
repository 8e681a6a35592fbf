//! Makes the textual IR that clang prints record its markers and its indirect calls.
//!
//! The ground truth must not rest on our lowering, so this shares nothing with it.

use std::fmt::Write;
use std::path::Path;

use rustc_hash::FxHashMap;

/// A place in the source.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Place {
    /// Whether it is in the file that was compiled, and not in a header.
    pub is_in_main_file: bool,
    /// The last part of the file's path.
    pub file: String,
    pub line: u32,
    pub column: u32,
}

/// A marker call, or an indirect call of the main file.
pub(crate) struct Site {
    pub place: Place,
    /// The symbol of the function that it is in.
    pub function: String,
    /// The marker's name, if it is one.
    pub marker: Option<String>,
}

/// A function that the main file defines.
pub(crate) struct Target {
    pub symbol: String,
    /// Where its body starts.
    pub line: u32,
}

/// A module that records, with the sites and targets that its log numbers.
pub(crate) struct Recording {
    pub text: String,
    pub sites: Vec<Site>,
    pub targets: Vec<Target>,
    pub has_main: bool,
    pub is_cpp: bool,
}

/// The debug information, by `!N`.
struct Metadata<'a> {
    nodes: FxHashMap<&'a str, &'a str>,
    main_file: &'a str,
}

impl<'a> Metadata<'a> {
    fn new(ir: &'a str) -> Self {
        let lines = ir.lines().filter(|line| line.starts_with('!'));
        let nodes: FxHashMap<_, _> = lines.filter_map(|line| line.split_once(" = ")).collect();
        let unit = nodes.iter().find(|(_, text)| text.starts_with("distinct !DICompileUnit("));
        let unit = unit.map(|(&node, _)| node);
        let mut metadata = Self { nodes, main_file: "" };
        metadata.main_file = unit.and_then(|unit| metadata.file(unit)).unwrap_or_default();
        metadata
    }

    /// A field whose value is a number or another node.
    fn field(&self, node: &str, key: &str) -> Option<&'a str> {
        let mut fields = self.nodes.get(node)?.split(['(', ',', ')']);
        fields.find_map(|field| field.trim_start().strip_prefix(key)?.strip_prefix(": "))
    }

    fn number(&self, node: &str, key: &str) -> Option<u32> {
        self.field(node, key)?.parse().ok()
    }

    fn file(&self, scope: &str) -> Option<&'a str> {
        let path = self.nodes.get(self.field(scope, "file")?)?.split('"').nth(1)?;
        path.rsplit('/').next()
    }

    /// The place of a `DILocation`.
    fn place(&self, location: &str) -> Option<Place> {
        let file = self.file(self.field(location, "scope")?)?;
        let (line, column) = (self.number(location, "line")?, self.number(location, "column"));
        let is_in_main_file = file == self.main_file;
        Some(Place { is_in_main_file, file: file.to_owned(), line, column: column.unwrap_or(0) })
    }
}

/// The `!N` after `!dbg`.
fn debug_node(line: &str) -> Option<&str> {
    line.rsplit_once("!dbg ")?.1.split([',', ' ']).next()
}

/// Splits a line around the first `@name` or `%name` that a `(` follows directly.
fn split_at_function(line: &str) -> Option<(&str, &str, &str)> {
    let (mut start, mut is_quoted) = (None, false);
    for (at, byte) in line.bytes().enumerate() {
        match (byte, start) {
            (b'"', _) => is_quoted = !is_quoted,
            _ if is_quoted => {}
            (b'@' | b'%', _) => start = Some(at),
            (b'(', Some(start)) => return Some((&line[..start], &line[start..at], &line[at..])),
            (b' ' | b',' | b')', _) => start = None,
            _ => {}
        }
    }
    None
}

fn is_call(before_callee: &str) -> bool {
    before_callee.split(' ').any(|word| word == "call" || word == "invoke")
}

fn symbol(name: &str) -> String {
    name[1..].trim_matches('"').to_owned()
}

/// The marker's name, if a symbol, mangled or not, is that of a function named `...ALIAS`.
fn marker_name(symbol: &str) -> Option<&str> {
    let Some(mangled) = symbol.strip_prefix("_Z") else {
        return symbol.ends_with("ALIAS").then_some(symbol);
    };
    // The function's own name is the last of those that follow one another.
    let (mut rest, mut name) = (mangled.trim_start_matches(['N', 'L']), "");
    let is_nested = mangled.starts_with('N');
    while name.is_empty() || is_nested {
        let unmarked = rest.trim_start_matches('L');
        let after = unmarked.trim_start_matches(|c: char| c.is_ascii_digit());
        let Ok(length) = unmarked[..unmarked.len() - after.len()].parse() else { break };
        (name, rest) = after.split_at_checked(length)?;
    }
    name.ends_with("ALIAS").then_some(name)
}

/// Whether `(arguments) and so on` are two pointers.
fn are_two_pointers(rest: &str) -> bool {
    let (mut depth, mut is_quoted, mut starts) = (0, false, Vec::new());
    for (at, byte) in rest.bytes().enumerate() {
        match byte {
            b'"' => is_quoted = !is_quoted,
            _ if is_quoted => continue,
            b'(' | b'[' | b'{' => depth += 1,
            b')' | b']' | b'}' => depth -= 1,
            _ => {}
        }
        if depth == 0 {
            break;
        } else if at == 0 || byte == b',' && depth == 1 {
            starts.push(rest[at + 1..].trim_start());
        }
    }
    starts.len() == 2 && starts.iter().all(|argument| argument.starts_with("ptr "))
}

pub(super) fn instrument(ir: &str, log: &Path) -> Recording {
    let metadata = Metadata::new(ir);
    let (text, sites, targets) = Default::default();
    let is_cpp = ir.contains("DW_LANG_C_plus_plus");
    let mut out = Recording { text, sites, targets, has_main: false, is_cpp };
    let (mut function, mut table, mut stubs) = (String::new(), String::new(), String::new());
    // The lines that start with `^` are a summary for the link-time optimiser.
    let mut lines = ir.lines().filter(|line| !line.starts_with('^')).peekable();
    while let Some(line) = lines.next() {
        let mut rewritten = None;
        match split_at_function(line) {
            Some((before, name, _)) if before.starts_with("define ") => {
                function = symbol(name);
                out.has_main |= function == "main";
                let own =
                    debug_node(line).filter(|it| metadata.file(it) == Some(metadata.main_file));
                if let Some(own) = own.filter(|_| !before.contains("available_externally")) {
                    let line = metadata.number(own, "scopeLine").or(metadata.number(own, "line"));
                    out.targets.push(Target { symbol: function.clone(), line: line.unwrap_or(0) });
                    let _ = write!(table, "ptr {name}, ");
                }
            }
            // Only link-time optimisation can compile these, and they hold in a defined run.
            Some((before, "@llvm.type.test" | "@llvm.public.type.test", _)) if is_call(before) => {
                rewritten =
                    before.split_once(" = ").map(|it| format!("{} = or i1 true, true", it.0));
            }
            Some((before, callee, rest)) if line.starts_with(' ') && is_call(before) => {
                // An `invoke` has its location on its second line.
                let last = lines.peek().filter(|it| it.trim_start().starts_with("to label"));
                let place = debug_node(last.unwrap_or(&line)).and_then(|it| metadata.place(it));
                let (place, index) = (place.unwrap_or_default(), out.sites.len());
                let name = symbol(callee);
                let marker = marker_name(&name).filter(|_| callee.starts_with('@'));
                if marker.is_some() && are_two_pointers(rest) {
                    let stub = format!("@alias_oracle_marker.{index}");
                    let _ = writeln!(
                        stubs,
                        "define internal i64 {stub}(ptr %p, ptr %q) {{\n  \
                         call void @alias_oracle_marker(i32 {index}, ptr %p, ptr %q)\n  ret i64 0\n}}"
                    );
                    rewritten = Some(format!("{before}{stub}{rest}"));
                } else if callee.starts_with('%') && place.is_in_main_file && place.line > 0 {
                    let record =
                        format!("  call void @alias_oracle_call(i32 {index}, ptr {callee})");
                    rewritten = Some(format!("{record}\n{line}"));
                }
                if rewritten.is_some() {
                    let marker = marker.map(str::to_owned);
                    out.sites.push(Site { place, function: function.clone(), marker });
                }
            }
            _ => {}
        }
        out.text.extend([rewritten.as_deref().unwrap_or(line), "\n"]);
    }
    let path = log.as_os_str().as_encoded_bytes();
    let escaped = String::from_iter(path.iter().map(|byte| format!("\\{byte:02X}")));
    let _ = write!(
        out.text,
        "{stubs}declare void @alias_oracle_marker(i32, ptr, ptr)\n\
         declare void @alias_oracle_call(i32, ptr)\n\
         @alias_oracle_targets = constant [{} x ptr] [{table}ptr null]\n\
         @alias_oracle_log = constant [{} x i8] c\"{escaped}\\00\"\n",
        out.targets.len() + 1,
        path.len() + 1,
    );
    out
}

#[cfg(test)]
mod tests {
    use pretty_assertions::assert_eq;

    use super::*;

    #[test]
    fn a_marker_is_known_by_its_own_name_alone() {
        let symbols = ["NOALIAS", "_Z8MAYALIASPvS_", "_ZL7NOALIASPvS_", "_ZN2nsL7NOALIASEPvS0_"];
        let names = ["NOALIAS", "MAYALIAS", "NOALIAS", "NOALIAS"];
        assert_eq!(symbols.map(marker_name), names.map(Some));
        for other in ["ALIASES", "_Z1f5ALIAS", "_ZN5ALIAS1fEv", "_Z99ALIAS"] {
            assert_eq!(marker_name(other), None);
        }
    }

    #[test]
    fn the_callee_is_found_past_types_and_attributes() {
        let line =
            r#"  %c = call nonnull dereferenceable(8) %"a(b)" (ptr, ...) %5(ptr @f), !dbg !7"#;
        assert_eq!(split_at_function(line).map(|it| it.1), Some("%5"));
        assert_eq!(split_at_function(r#"  call void asm "%0(x)", "r"(ptr %p)"#), None);
        assert!(are_two_pointers("(ptr getelementptr (i8, ptr @g, i64 8), ptr null), !dbg !1"));
        assert!(!are_two_pointers("(ptr %p, i32 0)"));
    }
}
