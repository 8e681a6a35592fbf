//! Reads source positions from the debug information in textual IR.

use rustc_hash::FxHashMap;

use super::syntax::unescape;

/// A place in the source.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Place {
    /// Whether it is in the file that was compiled, and not in a header.
    pub is_in_main_file: bool,
    /// The last part of a header's path. It is empty for the main file.
    pub file: String,
    pub line: u32,
    pub column: u32,
    /// Tells apart the markers that one use of a macro expands to, which share all the above.
    pub ordinal: usize,
}

impl Place {
    pub fn in_main_file(line: u32, column: u32) -> Self {
        Self { is_in_main_file: true, line, column, ..Self::default() }
    }
}

/// The debug information, by `!N`.
pub(super) struct Metadata<'a> {
    nodes: FxHashMap<&'a str, &'a str>,
    pub main_file: &'a str,
}

impl<'a> Metadata<'a> {
    pub fn new(ir: &'a str) -> Self {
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

    pub fn number(&self, node: &str, key: &str) -> Option<u32> {
        self.field(node, key)?.parse().ok()
    }

    pub fn file(&self, scope: &str) -> Option<&'a str> {
        let path = self.nodes.get(self.field(scope, "file")?)?.split('"').nth(1)?;
        path.rsplit('/').next()
    }

    /// The place of a `DILocation`.
    pub fn place(&self, location: &str) -> Option<Place> {
        let file = self.file(self.field(location, "scope")?)?;
        let (line, column) = (self.number(location, "line")?, self.number(location, "column"));
        let is_in_main_file = file == self.main_file;
        let file = if is_in_main_file { String::new() } else { unescape(file) };
        Some(Place { is_in_main_file, file, line, column: column.unwrap_or(0), ordinal: 0 })
    }
}

/// The `!N` after `!dbg`.
pub(super) fn debug_node(line: &str) -> Option<&str> {
    line.rsplit_once("!dbg ")?.1.split([',', ' ']).next()
}
