//! How a file is saved changes nothing, not even a span.

use alias_oracle_model::Cause;
use alias_oracle_readers::read;
use pretty_assertions::assert_eq;

use crate::{TOUR_CPP, TOUR_JAVA, TOUR_TAC, accept};

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn each_encoding_gives_the_same_program() {
    for (name, text) in [("t.cpp", TOUR_CPP), ("T.java", TOUR_JAVA), ("t.tac", TOUR_TAC)] {
        let text = format!("// Café\n{text}").replace("MAYALIAS(s", "/* née */ MAYALIAS(s");
        let (expected, marked) = (accept(name, &text), format!("\u{feff}{text}"));
        for bytes in [
            marked.clone().into_bytes(),
            text.replace('\n', "\r\n").into_bytes(),
            text.replace('\n', "\r").into_bytes(),
            format!("{text}\u{1a}").into_bytes(),
            text.chars().map(|latin1| latin1 as u8).collect(),
            utf16(&marked.replace('\n', "\r\n"), u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
        ] {
            assert_eq!(read(name, &bytes).as_ref(), Ok(&expected));
        }
    }
}

#[test]
fn what_is_not_text_is_rejected() {
    let unmarked = &utf16("int main() {}", u16::to_le_bytes);
    let samples: [&[u8]; 5] = [
        b"\x7fELF\x02\x01\x01\0\0",
        b"int main() {} // \0",
        b"\x01\x02",
        b"\xff\xfe\0\0i\0\0\0",
        unmarked,
    ];
    for bytes in samples {
        let error = read("t.cpp", bytes).unwrap_err();
        assert_eq!((error.cause(), error.file()), (Cause::Encoding, "t.cpp"));
    }
}
