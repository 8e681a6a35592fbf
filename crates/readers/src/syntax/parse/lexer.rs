//! Splits C++ or Java into tokens, on demand.

use crate::syntax::{Language, Position};
use alias_oracle_model::diagnostic::Cause;
use alias_oracle_model::limits::MAX_TOKENS;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Name,
    /// A keyword, or a name that the implementation reserves.
    Keyword,
    Number,
    /// A string or a character.
    Quoted,
    Symbol,
    /// `#` and the name after it, with the `<header>` of an include.
    Directive,
    /// Text that cannot be read. The token's text says why, and no parser rule takes it.
    Invalid(Cause),
    End,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub at: Position,
}

#[derive(Clone, Debug)]
pub(crate) struct Lexer<'a> {
    rest: &'a str,
    at: Position,
    language: Language,
    tokens: usize,
    /// The last token's end, where a truncated file is blamed.
    last_end: Position,
}

/// What compilers allow between a backslash and the end of its line.
const BLANKS: [char; 4] = [' ', '\t', '\x0B', '\x0C'];

type Fault = (Cause, &'static str);

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str, language: Language) -> Self {
        let at = Position { line: 1, column: 1 };
        Self { rest: text, at, language, tokens: 0, last_end: at }
    }

    pub fn next_token(&mut self) -> Token<'a> {
        match self.skip_blanks().and_then(|()| self.measure()) {
            Ok((Kind::End, _)) => Token { kind: Kind::End, text: "", at: self.last_end },
            Ok((kind, length)) => {
                let token = Token { kind, text: &self.rest[..length], at: self.at };
                self.skip(length);
                self.tokens += 1;
                self.last_end = self.at;
                token
            }
            Err((cause, text)) => Token { kind: Kind::Invalid(cause), text, at: self.at },
        }
    }

    fn skip(&mut self, length: usize) {
        let (skipped, rest) = self.rest.split_at(length);
        for byte in skipped.bytes() {
            match byte {
                b'\n' => self.at = Position { line: self.at.line + 1, column: 1 },
                0x80..=0xBF => {}
                _ => self.at.column += 1,
            }
        }
        self.rest = rest;
    }

    fn skip_blanks(&mut self) -> Result<(), Fault> {
        loop {
            let length = match self.rest.as_bytes() {
                [b' ' | b'\t' | b'\n' | 0x0B | 0x0C, ..] => 1,
                [b'/', b'/' | b'*', ..] => self.comment()?,
                _ => return Ok(()),
            };
            self.skip(length);
        }
    }

    /// The length of a comment. Both languages have escapes that can move its end.
    fn comment(&self) -> Result<usize, Fault> {
        let text = self.rest;
        let is_cpp = self.language == Language::Cpp;
        let is_spliced = |line: &str| is_cpp && line.trim_end_matches(BLANKS).ends_with('\\');
        let length = if text.starts_with("//") {
            let mut ends = text.match_indices('\n').map(|(end, _)| end);
            ends.find(|&end| !is_spliced(&text[..end])).unwrap_or(text.len())
        } else {
            let end = text[2..].find("*/");
            let comment = end.map_or(text, |end| &text[..end + 4]);
            let hides_end =
                |(end, _)| is_spliced(&comment[..end]) && comment[end + 1..].starts_with('/');
            if comment.match_indices('\n').any(hides_end) {
                return Err((Cause::OutsideSubset, "a line splice before `/` in a comment"));
            }
            end.ok_or((Cause::Syntax, "the file ends inside this comment"))? + 4
        };
        let ends_comment = |escape: &str| {
            let code = escape.trim_start_matches('u').get(..4).unwrap_or_default();
            ["000a", "000d", "002a", "002f"].iter().any(|end| code.eq_ignore_ascii_case(end))
        };
        if !is_cpp && text[..length].split("\\u").skip(1).any(ends_comment) {
            return Err((Cause::OutsideSubset, "a Unicode escape that may end a comment"));
        }
        Ok(length)
    }

    /// The kind and the length of the token that comes next.
    fn measure(&self) -> Result<(Kind, usize), Fault> {
        if self.tokens == MAX_TOKENS {
            return Err((Cause::Limit, "the file is over the limit of 40 million tokens"));
        }
        let bytes = self.rest.as_bytes();
        Ok(match bytes {
            [] => (Kind::End, 0),
            [b'0'..=b'9', ..] => (Kind::Number, word_length(bytes)),
            [b'a'..=b'z' | b'A'..=b'Z' | b'_' | b'$', ..] => {
                let word = &self.rest[..word_length(bytes)];
                let is_keyword = match self.language {
                    Language::Cpp => is_cpp_keyword(word),
                    Language::Java => is_java_keyword(word),
                };
                (if is_keyword { Kind::Keyword } else { Kind::Name }, word.len())
            }
            [b'"' | b'\'', ..] => (Kind::Quoted, quoted_length(bytes)),
            [b'#', ..] if self.language == Language::Cpp => (Kind::Directive, self.directive()?),
            [b'>', b'>', b'>', b'=', ..] if self.language == Language::Java => (Kind::Symbol, 4),
            [b'>', b'>', b'>' | b'=', ..] | [b'<', b'<', b'=', ..]
                if self.language == Language::Java =>
            {
                (Kind::Symbol, 3)
            }
            [b'*' | b'/' | b'%' | b'^', b'=', ..] if self.language == Language::Java => {
                (Kind::Symbol, 2)
            }
            [b'-', b'>', b'*', ..] | [b'.', b'.', b'.', ..] => (Kind::Symbol, 3),
            [b'-', b'>', ..]
            | [b':', b':', ..]
            | [b'&', b'&', ..]
            | [b'|', b'|', ..]
            | [b'+', b'+', ..]
            | [b'-', b'-', ..]
            | [b'<', b'<', ..]
            | [b'>', b'>', ..]
            | [b'.', b'*', ..]
            | [b'=' | b'!' | b'<' | b'>' | b'+' | b'-' | b'&' | b'|', b'=', ..] => {
                (Kind::Symbol, 2)
            }
            [b'!'..=b'~', ..] => (Kind::Symbol, 1),
            [0x80..=0xFF, ..] if self.rest.starts_with(char::is_alphanumeric) => {
                return Err((Cause::OutsideSubset, "a name that is not ASCII"));
            }
            [0x80..=0xFF, ..] => {
                return Err((Cause::OutsideSubset, "a space or a symbol that is not ASCII"));
            }
            _ => return Err((Cause::Encoding, "a control character; is the file binary?")),
        })
    }

    fn directive(&self) -> Result<usize, Fault> {
        let line = self.rest.lines().next().unwrap_or_default();
        if line.rsplit_once("/*").is_some_and(|(_, comment)| !comment.contains("*/")) {
            return Err((Cause::OutsideSubset, "a comment that carries a directive past its line"));
        }
        let name = self.rest[1..].trim_start_matches([' ', '\t']);
        let after = &name[word_length(name.as_bytes())..];
        let header = after.trim_start_matches([' ', '\t']).strip_prefix('<').and_then(|header| {
            header.trim_start_matches(|c| c != '>' && c != '\n').strip_prefix('>')
        });
        Ok(self.rest.len() - header.unwrap_or(after).len())
    }
}

fn word_length(bytes: &[u8]) -> usize {
    bytes.iter().take_while(|&&byte| byte.is_ascii_alphanumeric() || b"_$".contains(&byte)).count()
}

/// Up to the closing quote, or else to the end of the line.
fn quoted_length(bytes: &[u8]) -> usize {
    let mut escaped = false;
    for (index, &byte) in bytes.iter().enumerate().skip(1) {
        match byte {
            b'\n' => return index,
            _ if byte == bytes[0] && !escaped => return index + 1,
            _ => escaped = byte == b'\\' && !escaped,
        }
    }
    bytes.len()
}

#[rustfmt::skip]
fn is_cpp_keyword(word: &str) -> bool {
    matches!(word.as_bytes(), [b'_', b'_' | b'A'..=b'Z', ..]) || matches!(word,
        "NULL" | "alignas" | "alignof" | "and" | "and_eq" | "asm" | "auto" | "bitand" | "bitor"
        | "bool" | "break" | "case" | "catch" | "char" | "char16_t" | "char32_t" | "char8_t"
        | "class" | "co_await" | "co_return" | "co_yield" | "compl" | "concept" | "const"
        | "const_cast" | "consteval" | "constexpr" | "constinit" | "continue" | "decltype"
        | "default" | "delete" | "do" | "double" | "dynamic_cast" | "else" | "enum" | "explicit"
        | "export" | "extern" | "false" | "float" | "for" | "friend" | "goto" | "if" | "inline"
        | "int" | "long" | "mutable" | "namespace" | "new" | "noexcept" | "not" | "not_eq"
        | "nullptr" | "operator" | "or" | "or_eq" | "private" | "protected" | "public"
        | "register" | "reinterpret_cast" | "requires" | "return" | "short" | "signed" | "sizeof"
        | "static" | "static_assert" | "static_cast" | "struct" | "switch" | "template" | "this"
        | "thread_local" | "throw" | "true" | "try" | "typedef" | "typeid" | "typename" | "typeof"
        | "union" | "unsigned" | "using" | "virtual" | "void" | "volatile" | "wchar_t" | "while"
        | "xor" | "xor_eq")
}

#[rustfmt::skip]
fn is_java_keyword(word: &str) -> bool {
    matches!(word,
        "_" | "abstract" | "assert" | "boolean" | "break" | "byte" | "case" | "catch" | "char"
        | "class" | "const" | "continue" | "default" | "do" | "double" | "else" | "enum"
        | "extends" | "false" | "final" | "finally" | "float" | "for" | "goto" | "if"
        | "implements" | "import" | "instanceof" | "int" | "interface" | "long" | "native" | "new"
        | "null" | "package" | "private" | "protected" | "public" | "return" | "short" | "static"
        | "strictfp" | "super" | "switch" | "synchronized" | "this" | "throw" | "throws"
        | "transient" | "true" | "try" | "var" | "void" | "volatile" | "while")
}
