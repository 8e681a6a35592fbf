//! Turns `COMMAND {}` into a shell script that takes the path from the environment.
//!
//! The path is never pasted into the script, so the shell never reads it as code.

/// The variable that holds the path.
pub const PATH_VARIABLE: &str = "ALIAS_ORACLE_FILE";

#[derive(Clone, Debug)]
pub struct Script {
    pub text: String,
    /// A `{}` is one of several words in quotes, as in `sh -c 'tool {}'`. Another shell may then
    /// read the path as code, whatever this one does.
    pub may_be_reread: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Context {
    Bare,
    Parentheses,
    Backticks,
    Single,
    Double,
}

pub fn compile(template: &str) -> Result<Script, &'static str> {
    use Context::{Backticks, Bare, Double, Parentheses, Single};

    let mut script = Script { text: String::new(), may_be_reread: false };
    let mut open: Vec<(Context, usize)> = Vec::new();
    let mut has_placeholder = false;
    let mut previous = ' ';
    let mut characters = template.char_indices().peekable();
    while let Some((at, c)) = characters.next() {
        let (context, start) = open.last().copied().unwrap_or((Bare, 0));
        if c == '{' && characters.next_if(|&(_, next)| next == '}').is_some() {
            has_placeholder = true;
            script.text += &match context {
                Single => format!("'\"${PATH_VARIABLE}\"'"),
                Double => format!("${{{PATH_VARIABLE}}}"),
                Bare | Parentheses | Backticks => format!("\"${PATH_VARIABLE}\""),
            };
            continue;
        }
        script.text.push(c);
        match (context, c) {
            (Single, '\'') | (Double, '"') => {
                let quoted = &template[start..at];
                script.may_be_reread |=
                    quoted.contains("{}") && quoted.contains(char::is_whitespace);
                open.pop();
            }
            (Parentheses, ')') | (Backticks, '`') => drop(open.pop()),
            (Single, _) => {}
            (_, '\\') => script.text.extend(characters.next().map(|(_, escaped)| escaped)),
            (_, '`') => open.push((Backticks, at)),
            (_, '(') if context != Double || previous == '$' => open.push((Parentheses, at)),
            (Double, _) => {}
            (_, '\'') => open.push((Single, at)),
            (_, '"') => open.push((Double, at)),
            _ => {}
        }
        previous = c;
    }
    if !open.is_empty() {
        Err("a quote or a parenthesis is not closed")
    } else if !has_placeholder {
        Err("it needs `{}` where the file's path goes")
    } else {
        Ok(script)
    }
}
