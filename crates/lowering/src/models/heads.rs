//! Reads what follows the name in a head: a signature, or the parameters of a definition.

use super::index::Passage;
use super::tokens::{Token, Tokens};
use super::{Fault, Kind, Signature};

pub(super) fn signature(head: Passage) -> Result<Signature, Fault> {
    let mut tokens = Tokens::of(head)?;
    if !tokens.accept(Token::Sign("(")) {
        return Err(tokens.fault("expected a signature after the symbol, as in `f(ptr) -> i32`"));
    }
    let (mut parameters, mut is_variadic) = (Vec::new(), false);
    while !is_variadic && tokens.list_goes_on(parameters.len())? {
        is_variadic = tokens.accept(Token::Sign("..."));
        if is_variadic {
            tokens.expect(")")?;
        } else {
            parameters.push(kind(&mut tokens)?);
        }
    }
    let result = if tokens.accept(Token::Sign("->")) { kind(&mut tokens)? } else { Kind::Void };
    tokens.finish()?;
    Ok(Signature { parameters, result, is_variadic })
}

fn kind(tokens: &mut Tokens) -> Result<Kind, Fault> {
    Ok(match tokens.take() {
        Token::Word("ptr") => Kind::Pointer,
        Token::Word("i1" | "i8") => Kind::Integer(1),
        Token::Word("i16") => Kind::Integer(2),
        Token::Word("i32") => Kind::Integer(4),
        Token::Word("i64") => Kind::Integer(8),
        Token::Word("i128") => Kind::Integer(16),
        Token::Word("float" | "double") => Kind::Floating,
        Token::Word("struct") => Kind::Aggregate,
        found => {
            let wanted = "a type (ptr, i8, i16, i32, i64, i128, float or struct)";
            return Err(tokens.unexpected(wanted, found));
        }
    })
}

/// The head of a model of a function, as [`signature`] reads it.
pub(crate) fn head(symbol: &str, signature: &Signature) -> String {
    let spell = |kind: &Kind| match kind {
        Kind::Pointer => "ptr".to_owned(),
        Kind::Integer(bytes) => format!("i{}", bytes * 8),
        Kind::Floating => "float".to_owned(),
        Kind::Aggregate => "struct".to_owned(),
        Kind::Void => String::new(),
    };
    let rest = signature.is_variadic.then(|| "...".to_owned());
    let parameters = Vec::from_iter(signature.parameters.iter().map(spell).chain(rest)).join(", ");
    let arrow = if signature.result == Kind::Void { "" } else { " -> " };
    format!("{symbol}({parameters}){arrow}{}", spell(&signature.result))
}

pub(super) fn parameters(head: Passage<'_>) -> Result<Vec<&str>, Fault> {
    let (mut tokens, mut names) = (Tokens::of(head)?, Vec::new());
    if tokens.accept(Token::Sign("(")) {
        while tokens.list_goes_on(names.len())? {
            let name = tokens.word("the name of a parameter")?;
            if names.contains(&name) {
                return Err(tokens.fault(format!("two parameters are called `{name}`")));
            }
            names.push(name);
        }
    }
    tokens.finish()?;
    Ok(names)
}
