//! Makes the textual IR that clang prints record its markers and its indirect calls.
//!
//! The ground truth must not rest on our lowering, so this shares nothing with it.

use std::fmt::Write;
use std::path::Path;

use rustc_hash::FxHashMap;

use super::debug::{Metadata, Place, debug_node};
use super::syntax::{arguments, is_call, split, split_at_function, symbol};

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
    /// Its other symbols.
    pub aliases: Vec<String>,
    /// Where its body starts.
    pub line: u32,
}

/// A module that records, with the sites and targets that its log numbers.
pub(crate) struct Recording {
    pub text: String,
    /// The module to analyse. It records nothing, and each marker call has an empty callee of its own,
    /// whose name [`Self::site_named`] takes back to the site.
    pub for_analysis: String,
    pub sites: Vec<Site>,
    pub targets: Vec<Target>,
    pub has_main: bool,
    pub is_cpp: bool,
}

impl Recording {
    /// The site of a marker call in [`Self::for_analysis`], by the name of its callee.
    pub fn site_named(&self, callee: &str) -> Option<&Site> {
        let index = callee.strip_prefix("alias_oracle_")?.strip_suffix("_ALIAS")?;
        self.sites.get(index.parse::<usize>().ok()?)
    }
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

/// The two symbols of `@api = alias void (), ptr @implementation`.
fn alias(line: &str) -> Option<(String, String)> {
    let operands = line.starts_with('@').then(|| split(line, b','))?;
    let words = split(operands[0], b' ');
    let function = operands.get(1)?.strip_prefix("ptr ").filter(|_| words.contains(&"alias"))?;
    Some((symbol(words[0]), symbol(function)))
}

fn are_two_pointers(rest: &str) -> bool {
    matches!(arguments(rest)[..], [p, q] if p.starts_with("ptr ") && q.starts_with("ptr "))
}

pub(super) fn instrument(ir: &str, log: &Path) -> Recording {
    let metadata = Metadata::new(ir);
    let (text, for_analysis, sites, targets) = Default::default();
    let is_cpp = ir.contains("DW_LANG_C_plus_plus");
    let mut out = Recording { text, for_analysis, sites, targets, has_main: false, is_cpp };
    let (mut function, mut table, mut stubs) = (String::new(), String::new(), String::new());
    let (mut callees, mut markers_at) = (String::new(), FxHashMap::default());
    let aliases = Vec::from_iter(ir.lines().filter_map(alias));
    // The lines that start with `^` are a summary for the link-time optimiser.
    let mut lines = ir.lines().filter(|line| !line.starts_with('^')).peekable();
    while let Some(line) = lines.next() {
        let (mut rewritten, mut renamed) = (None, None);
        match split_at_function(line) {
            Some((before, name, _)) if before.starts_with("define ") => {
                function = symbol(name);
                markers_at.clear();
                out.has_main |= function == "main";
                let own =
                    debug_node(line).filter(|it| metadata.file(it) == Some(metadata.main_file));
                if let Some(own) = own.filter(|_| !before.contains("available_externally")) {
                    let line = metadata.number(own, "scopeLine").or(metadata.number(own, "line"));
                    let aliases =
                        aliases.iter().filter(|it| it.1 == function).map(|it| it.0.clone());
                    let (symbol, aliases) = (function.clone(), aliases.collect());
                    out.targets.push(Target { symbol, aliases, line: line.unwrap_or(0) });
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
                let (mut place, index) = (place.unwrap_or_default(), out.sites.len());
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
                    let own = format!("@alias_oracle_{index}_ALIAS");
                    let _ =
                        writeln!(callees, "define void {own}(ptr %p, ptr %q) {{\n  ret void\n}}");
                    renamed = Some(format!("{before}{own}{rest}"));
                    let earlier = markers_at.entry((place.line, place.column)).or_default();
                    place.ordinal = *earlier;
                    *earlier += 1;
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
        out.for_analysis.extend([renamed.as_deref().unwrap_or(line), "\n"]);
    }
    out.for_analysis += &callees;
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
}
