//! Takes apart the lines of textual IR that clang prints.

/// Splits a line around the first `@name` or `%name` that a `(` follows directly.
pub(super) fn split_at_function(line: &str) -> Option<(&str, &str, &str)> {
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

pub(super) fn is_call(before_callee: &str) -> bool {
    before_callee.split(' ').any(|word| word == "call" || word == "invoke")
}

/// The linker's name for `@name`.
pub(super) fn symbol(name: &str) -> String {
    unescape(name[1..].trim_matches('"'))
}

/// The text that a quoted string stands for. LLVM writes each unusual byte as `\C3`.
pub(super) fn unescape(quoted: &str) -> String {
    let (mut bytes, mut rest) = (Vec::new(), quoted);
    while let Some((plain, after)) = rest.split_once('\\') {
        bytes.extend(plain.bytes());
        let escaped = after.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok());
        bytes.push(escaped.unwrap_or(b'\\'));
        rest = after.get(if escaped.is_some() { 2 } else { 1 }..).unwrap_or_default();
    }
    bytes.extend(rest.bytes());
    String::from_utf8_lossy(&bytes).into_owned()
}

/// Splits at each `separator` that is outside quotes and brackets. It stops at a closing bracket
/// that was not opened in `text`, so it also splits what follows the `(` of a call.
pub(super) fn split(text: &str, separator: u8) -> Vec<&str> {
    let (mut parts, mut start, mut end) = (Vec::new(), 0, text.len());
    let (mut depth, mut is_quoted) = (0, false);
    for (at, byte) in text.bytes().enumerate() {
        match byte {
            b'"' => is_quoted = !is_quoted,
            _ if is_quoted => {}
            b'(' | b'[' | b'{' | b'<' => depth += 1,
            b')' | b']' | b'}' | b'>' if depth > 0 => depth -= 1,
            b')' | b']' | b'}' | b'>' => {
                end = at;
                break;
            }
            _ if byte == separator && depth == 0 => {
                parts.push(text[start..at].trim());
                start = at + 1;
            }
            _ => {}
        }
    }
    parts.push(text[start..end].trim());
    parts
}

/// The arguments in `(arguments) and so on`, each with its type.
pub(super) fn arguments(rest: &str) -> Vec<&str> {
    split(&rest[1..], b',')
}

#[cfg(test)]
mod tests {
    use pretty_assertions::assert_eq;

    use super::*;

    #[test]
    fn the_callee_is_found_past_types_and_attributes() {
        let line =
            r#"  %c = call nonnull dereferenceable(8) %"a(b)" (ptr, ...) %5(ptr @f), !dbg !7"#;
        assert_eq!(split_at_function(line).map(|it| it.1), Some("%5"));
        assert_eq!(split_at_function(r#"  call void asm "%0(x)", "r"(ptr %p)"#), None);
    }

    #[test]
    fn arguments_keep_their_inner_commas() {
        assert_eq!(
            arguments(r#"(ptr getelementptr (i8, ptr @"a,)", i64 8), ptr null), !dbg !1"#),
            [r#"ptr getelementptr (i8, ptr @"a,)", i64 8)"#, "ptr null"]
        );
    }

    #[test]
    fn escapes_are_bytes() {
        assert_eq!(unescape(r"caf\C3\A9\\41.c"), r"café\41.c");
    }
}
