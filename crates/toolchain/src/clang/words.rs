//! Command lines and response files, as build tools write them.

use std::io;
use std::path::{Component, Path, PathBuf};

/// Response files may name each other, but not for ever.
const MAX_RESPONSE_FILES: usize = 1000;

/// Reads UTF-8 or UTF-16, with or without a byte order mark.
pub(crate) fn read_text(path: &Path) -> io::Result<String> {
    // Opening a pipe or a device might never end.
    if !std::fs::metadata(path)?.is_file() {
        return Err(io::Error::other("it is not a plain file"));
    }
    Ok(alias_oracle_model::decode(&std::fs::read(path)?).into_owned())
}

/// Splits a response file as GCC does: there are no comments, and a backslash escapes anywhere.
fn split_response(text: &str) -> Vec<String> {
    let (mut words, mut word, mut quote) = (Vec::new(), None::<String>, None);
    let mut characters = text.chars();
    while let Some(c) = characters.next() {
        match (c, quote) {
            ('\\', _) => word.get_or_insert_default().extend(characters.next()),
            ('"' | '\'', None) => {
                word.get_or_insert_default();
                quote = Some(c);
            }
            _ if quote == Some(c) => quote = None,
            (_, None) if c.is_whitespace() => words.extend(word.take()),
            _ => word.get_or_insert_default().push(c),
        }
    }
    words.extend(word);
    words
}

/// Puts the words of each `@file` in its place.
pub(crate) fn expand(words: &[String], directory: &Path) -> Result<Vec<String>, String> {
    let mut pending = Vec::from_iter(words.iter().rev().cloned());
    let (mut expanded, mut opened) = (Vec::new(), 0);
    while let Some(word) = pending.pop() {
        let Some(file) = word.strip_prefix('@').map(|file| directory.join(file)) else {
            expanded.push(word);
            continue;
        };
        opened += 1;
        if opened > MAX_RESPONSE_FILES {
            return Err(format!("the response file {} includes itself", file.display()));
        }
        let text = read_text(&file).map_err(|cause| {
            format!(
                "cannot read the response file {}: {cause}; if the build writes it, build the \
                 project first, and give Ninja `-d keeprsp`",
                file.display()
            )
        })?;
        pending.extend(split_response(&text).into_iter().rev());
    }
    Ok(expanded)
}

/// A path without `.` and `..`, by which to tell that two commands name one file.
pub(crate) fn normal(path: &Path) -> PathBuf {
    let mut result = PathBuf::new();
    for part in path.components() {
        match (part, result.components().next_back()) {
            (Component::CurDir, _) => {}
            (Component::ParentDir, Some(Component::Normal(_))) => drop(result.pop()),
            _ => result.push(part),
        }
    }
    result
}

#[cfg(test)]
mod tests {
    use pretty_assertions::assert_eq;

    use super::*;

    #[test]
    fn response_files_nest_and_quote_but_do_not_loop() {
        let folder = tempfile::tempdir().unwrap();
        let write = |name, text| std::fs::write(folder.path().join(name), text).unwrap();
        write("outer", "-DA='a b' @inner\r\n-I\\ c \"\"");
        write("inner", "-DB=\"\\\"x\\\"\" #d");
        write("circle", "@circle");
        let expand = |word: &str| expand(&[word.to_owned()], folder.path());
        assert_eq!(expand("@outer").unwrap(), ["-DA=a b", "-DB=\"x\"", "#d", "-I c", ""]);
        assert!(expand("@circle").unwrap_err().contains("includes itself"));
        assert!(expand("@absent").unwrap_err().contains("cannot read the response file"));
    }
}
