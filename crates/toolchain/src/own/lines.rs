//! Splits C and C++ into the lines that the preprocessor sees.

/// A line, with those that a backslash, a comment or a raw string joins to it.
pub(super) struct Line<'a> {
    /// As written, with its last line break.
    pub text: &'a [u8],
    /// How many lines of the file it takes.
    pub height: u32,
    /// It without comments and joining backslashes, and without white space around it.
    pub code: Vec<u8>,
    /// How many more parentheses it opens than it closes.
    pub opened: i32,
}

/// What `#line 5 "a.c"` or `# 5 "a.c" 1` says: the next line's number, its file, and the flags.
pub(super) type Marker<'a> = (u32, Option<Vec<u8>>, &'a [u8]);

impl Line<'_> {
    /// The name of a directive, and what follows it.
    pub fn directive(&self) -> Option<(&[u8], &[u8])> {
        let rest = self.code.strip_prefix(b"#")?.trim_ascii_start();
        let (name, rest) = rest.split_at(rest.iter().take_while(|&&byte| is_in_word(byte)).count());
        Some((name, rest.trim_ascii_start()))
    }

    pub fn marker(&self) -> Option<Marker<'_>> {
        let (number, rest) = match self.directive()? {
            (b"line", rest) => {
                rest.split_at(rest.iter().take_while(|b| b.is_ascii_digit()).count())
            }
            other => other,
        };
        let number = str::from_utf8(number).ok()?.parse().ok()?;
        let Some(quoted) = rest.trim_ascii_start().strip_prefix(b"\"") else {
            return Some((number, None, b""));
        };
        let (mut file, mut bytes) = (Vec::new(), quoted.iter());
        loop {
            file.push(match (*bytes.next()?, bytes.as_slice()) {
                (b'"', flags) => return Some((number, Some(file), flags)),
                (b'\\', [b'0'..=b'3', b'0'..=b'7', b'0'..=b'7', ..]) => {
                    bytes.by_ref().take(3).fold(0, |byte, digit| byte * 8 + (digit - b'0'))
                }
                (b'\\', _) => match *bytes.next()? {
                    b'n' => b'\n',
                    b't' => b'\t',
                    byte => byte,
                },
                (byte, _) => byte,
            });
        }
    }
}

pub(super) fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$' | 0x80..)
}

pub(super) fn lines(mut text: &[u8]) -> impl Iterator<Item = Line<'_>> {
    text = text.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(text);
    std::iter::from_fn(move || {
        let line = (!text.is_empty()).then(|| first_line(text))?;
        text = &text[line.text.len()..];
        Some(line)
    })
}

enum Inside {
    Code,
    Quotes(u8),
    LineComment,
}

fn first_line(text: &[u8]) -> Line<'_> {
    let (mut at, mut code, mut opened, mut inside) = (0, Vec::new(), 0, Inside::Code);
    let mut is_escaped = false;
    let end_of = |from: usize, mark: &[u8]| {
        let found = text[from..].windows(mark.len()).position(|window| window == mark);
        found.map_or(text.len(), |distance| from + distance + mark.len())
    };
    while let Some(&byte) = text.get(at) {
        at += 1;
        if byte == b'\\' {
            let blanks =
                text[at..].iter().take_while(|b| matches!(b, b' ' | b'\t' | b'\r')).count();
            if text.get(at + blanks) == Some(&b'\n') {
                at += blanks + 1;
                continue;
            }
        }
        match (&inside, byte) {
            (_, b'\n') => break,
            (Inside::LineComment, _) => continue,
            (&Inside::Quotes(quote), _) => {
                if byte == quote && !is_escaped {
                    inside = Inside::Code;
                }
                is_escaped = byte == b'\\' && !is_escaped;
            }
            (_, b'/') if text.get(at) == Some(&b'/') => {
                inside = Inside::LineComment;
                continue;
            }
            (_, b'/') if text.get(at) == Some(&b'*') => {
                at = end_of(at + 1, b"*/");
                code.push(b' ');
                continue;
            }
            (_, b'"') if let Some(closing) = raw_string_closing(&code, &text[at..]) => {
                let end = end_of(at, &closing);
                code.extend(&text[at - 1..end]);
                at = end;
                continue;
            }
            // The quote in 1'000 separates digits.
            (_, b'\'') if last_word(&code).first().is_some_and(u8::is_ascii_digit) => continue,
            (_, b'"' | b'\'') => inside = Inside::Quotes(byte),
            (_, b'(') => opened += 1,
            (_, b')') => opened -= 1,
            _ => {}
        }
        code.push(byte);
    }
    let text = &text[..at];
    let breaks = text.iter().filter(|&&byte| byte == b'\n').count() as u32;
    let height = breaks + u32::from(!text.ends_with(b"\n"));
    Line { text, height, code: code.trim_ascii().to_vec(), opened }
}

fn last_word(code: &[u8]) -> &[u8] {
    code.rsplit(|&byte| !is_in_word(byte)).next().unwrap_or_default()
}

/// If the quote between `before` and `after` opens a raw string, the text that closes it.
fn raw_string_closing(before: &[u8], after: &[u8]) -> Option<Vec<u8>> {
    const LONGEST_DELIMITER: usize = 16;
    matches!(last_word(before), b"R" | b"LR" | b"uR" | b"UR" | b"u8R").then_some(())?;
    let length = after.iter().take(LONGEST_DELIMITER + 1).position(|&byte| byte == b'(')?;
    Some([b")", &after[..length], b"\""].concat())
}

#[cfg(test)]
mod tests {
    use pretty_assertions::assert_eq;

    use super::*;

    #[test]
    fn comments_strings_and_backslashes_hide_or_join_directives() {
        let text = "/* a\n#no */ # if \\\r\n A // b \\\n#no\nf(1'0, '\"', \"/*\\\"(\",\nR\"x(\n#no)\"\n)x\")\n\
                    don't\n#endif";
        let seen = lines(text.as_bytes()).map(|line| {
            let name = line.directive().map(|(name, _)| String::from_utf8_lossy(name).into_owned());
            format!("{} {} {}", line.height, line.opened, name.unwrap_or_default())
        });
        assert_eq!(Vec::from_iter(seen), ["4 0 if", "1 1 ", "3 -1 ", "1 0 ", "1 0 endif"]);
    }

    #[test]
    fn a_marker_has_an_escaped_name() {
        let line = lines(br#"# 7 "b\\s\"\303\251" 1 3"#).next().unwrap();
        assert_eq!(line.marker(), Some((7, Some("b\\s\"é".into()), &b" 1 3"[..])));
    }
}
