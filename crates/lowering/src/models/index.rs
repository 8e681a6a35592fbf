//! Splits a file of models into entries, without reading their effects.

use super::Fault;

/// Some lines of a file.
#[derive(Clone, Copy)]
pub(super) struct Passage<'a> {
    pub text: &'a str,
    /// The number of its first line.
    pub line: usize,
}

/// What the first word of a head makes of an entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Subject {
    Function,
    Variable,
    Special,
    /// The virtual methods of a class of the library.
    Class,
    Definition,
}

/// A head, and the indented lines that it shares with the heads next to it.
#[derive(Clone, Copy)]
pub(super) struct Entry<'a> {
    pub subject: Subject,
    pub name: &'a str,
    /// What follows the name on its line.
    pub head: Passage<'a>,
    pub body: Passage<'a>,
}

/// The entries of a file, in order.
pub(super) fn entries(text: &str) -> Result<Vec<Entry<'_>>, Fault> {
    let text = text.strip_prefix('\u{feff}').unwrap_or(text);
    let mut entries = Vec::new();
    // The entries from `waiting` on are those that the next indented lines belong to.
    let (mut waiting, mut body, mut start) = (0, None, 0);
    for (line, content) in (1..).zip(text.split_inclusive('\n')) {
        let words = content.trim_ascii_start();
        if words.is_empty() && body.is_none() {
            check_none_waits(&entries[waiting..])?;
        } else if words.is_empty() || words.starts_with('#') {
            // Neither ends a body.
        } else if words.len() < content.len() {
            if waiting == entries.len() {
                return Err(Fault::new(line, "an indented line must follow a function's head"));
            }
            body.get_or_insert((start, line));
        } else {
            if let Some((from, line)) = body.take() {
                share(&mut entries[waiting..], Passage { text: &text[from..start], line });
                waiting = entries.len();
            }
            entries.push(entry(Passage { text: content, line })?);
        }
        start += content.len();
    }
    match body {
        Some((from, line)) => share(&mut entries[waiting..], Passage { text: &text[from..], line }),
        None => check_none_waits(&entries[waiting..])?,
    }
    Ok(entries)
}

fn share<'a>(entries: &mut [Entry<'a>], body: Passage<'a>) {
    entries.iter_mut().for_each(|entry| entry.body = body);
}

/// A head that took the effects of the next paragraph would be a wrong model, in silence.
fn check_none_waits(waiting: &[Entry]) -> Result<(), Fault> {
    waiting.last().map_or(Ok(()), |Entry { name, head, .. }| {
        let cause = format!("`{name}` has no effects; indent them below it, or write `nothing`");
        Err(Fault::new(head.line, cause))
    })
}

fn entry(Passage { text, line }: Passage) -> Result<Entry, Fault> {
    let (first, rest) = split_name(text);
    let subject = match first {
        _ if rest.trim_ascii_start().starts_with('(') => Subject::Function,
        "variable" => Subject::Variable,
        "special" => Subject::Special,
        "class" => Subject::Class,
        "define" => Subject::Definition,
        _ => Subject::Function,
    };
    let (name, rest) = match subject {
        Subject::Function => (first, rest),
        _ => split_name(rest.trim_ascii_start()),
    };
    if name.is_empty() {
        return Err(Fault::new(line, "expected a name"));
    }
    let head = Passage { text: rest, line };
    Ok(Entry { subject, name, head, body: Passage { text: "", line } })
}

fn split_name(text: &str) -> (&str, &str) {
    let end = text.bytes().position(|byte| matches!(byte, 0..=b' ' | b'(' | b'#'));
    text.split_at(end.unwrap_or(text.len()))
}
