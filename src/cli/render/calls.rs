//! Calls of the call graph, one on a line.

use std::io::{self, Write};

use alias_oracle::{CallKind, NamedCall};
use anstyle::Style;

use super::table::Table;

pub fn write(out: &mut impl Write, calls: &[NamedCall]) -> io::Result<()> {
    let mut table = Table::default();
    for call in calls {
        let how = match (call.kind, &call.via) {
            (CallKind::Direct, _) => String::new(),
            (CallKind::Pointer, _) => ", through a pointer".to_owned(),
            (_, Some(library)) => format!(", called back by {library}"),
            (CallKind::Callback, None) => ", called back by a library".to_owned(),
            (kind, None) => format!(", {kind}"),
        };
        let remark = if call.reachable { "" } else { " (unreachable)" };
        let what = format!("{} → {}{how}{remark}", call.caller, call.callee);
        table.row(Style::new(), [format!("  {}", place(&call.file, call.line)), what]);
    }
    table.write(out)
}

pub fn place(file: &str, line: u32) -> String {
    if line == 0 { "(no line)".to_owned() } else { format!("{file}:{line}") }
}
