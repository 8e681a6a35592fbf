//! Makes the choices that an entry leaves open: its sizes, layouts and spellings.
//!
//! | text | becomes |
//! |---|---|
//! | `$(a\|b)` | one of the options |
//! | `$(2..9)` | a number from 2 to 8 |
//! | `$K(a\|b)`, `$K(2..9)` | the same, but each choice named `K` takes the same option |
//! | `$K` | what the first choice named `K` became |
//! | `$pad` | the macro `pad`, in which `$u` is a number of this use alone |

use std::collections::BTreeMap;

use crate::Language;
use crate::catalogue::{self, Entry, Kind};

/// The lines of an entry, with each choice among so many options made by `choose`.
pub(crate) fn expand(
    entry: &Entry,
    language: Language,
    choose: &mut dyn FnMut(usize) -> usize,
) -> Vec<String> {
    let mut expander = Expander { language, choose, named: BTreeMap::new(), macros: 0 };
    entry.lines.iter().map(|line| expander.expand(line)).collect()
}

/// How many sequences of idioms the expanded lines have room for.
pub(crate) fn holes(lines: &[String]) -> usize {
    lines.iter().map(|line| line.matches("$hide(").count() + line.matches("$via(").count()).sum()
}

/// Splits text that follows a `$` into the word and the rest.
pub(crate) fn word(text: &str) -> (&str, &str) {
    text.split_at(text.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(text.len()))
}

/// Splits text that starts with a parenthesis into the parts between separators, and the rest.
pub(crate) fn group(text: &str, separator: char) -> (Vec<&str>, &str) {
    let (mut parts, mut start, mut depth) = (Vec::new(), 1, 0);
    for (at, character) in text.char_indices() {
        depth += i32::from(character == '(') - i32::from(character == ')');
        if depth == 0 || (depth == 1 && character == separator) {
            parts.push(&text[start..at]);
            start = at + 1;
        }
        if depth == 0 {
            return (parts, &text[start..]);
        }
    }
    panic!("a parenthesis is not closed in `{text}`")
}

struct Expander<'c> {
    language: Language,
    choose: &'c mut dyn FnMut(usize) -> usize,
    /// The option that each named choice took, and its first text.
    named: BTreeMap<String, (usize, String)>,
    macros: usize,
}

impl Expander<'_> {
    fn expand(&mut self, mut text: &str) -> String {
        let mut expanded = String::new();
        while let Some((before, after)) = text.split_once('$') {
            expanded += before;
            let (name, rest) = word(after);
            text = rest;
            let names_choice = name != "T" && name.chars().all(|c| c.is_ascii_uppercase());
            if names_choice && rest.starts_with('(') {
                let (options, rest) = group(rest, '|');
                expanded += &self.choice(name, &options);
                text = rest;
            } else if names_choice {
                expanded += &self.named.get(name).expect("a choice is made before it is used").1;
            } else if let Some(entry) = catalogue::find(Kind::Macro, self.language, name) {
                self.macros += 1;
                let body = entry.lines.join("\n").replace("$u", &self.macros.to_string());
                expanded += &self.expand(&body);
            } else {
                expanded.extend(["$", name]);
            }
        }
        expanded + text
    }

    fn choice(&mut self, name: &str, options: &[&str]) -> String {
        let earlier = self.named.get(name).map(|&(option, _)| option);
        let (option, text) = if let [range] = options {
            let range = self.expand(range);
            let bounds = range.split_once("..").and_then(|(low, high)| {
                Some((low.parse::<usize>().ok()?, high.parse::<usize>().ok()?))
            });
            let (low, high) = bounds.expect("a choice of one option is a range");
            let option = earlier.unwrap_or_else(|| (self.choose)(high - low));
            (option, (low + option).to_string())
        } else {
            let option = earlier.unwrap_or_else(|| (self.choose)(options.len()));
            (option, self.expand(options[option]))
        };
        if !name.is_empty() && earlier.is_none() {
            self.named.insert(name.to_owned(), (option, text.clone()));
        }
        text
    }
}
