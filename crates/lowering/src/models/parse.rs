//! Reads the effects of an entry, and expands the definitions that it uses.

use std::mem;

use super::index::{Entry, Passage};
use super::tokens::{Token, Tokens};
use super::words::{self, Value};
use super::{Effect, Expression, Fault, Kind, Model, Signature, Size, Time, heads};

/// Brackets and definitions nest no deeper, which keeps the parser and the lowering on the stack.
const DEEPEST: usize = 64;
/// The most terms in a model, as definitions can double it at each level.
const LARGEST: usize = 20_000;

/// Finds a definition by its name, and says whether it is ours. Ours see only each other.
pub(super) type Definitions<'a, 'd> = &'d dyn Fn(&str, bool) -> Option<(Entry<'a>, bool)>;

pub(super) fn model<'a>(
    body: Passage<'a>,
    signature: &Signature,
    definitions: Definitions<'a, '_>,
) -> Result<Model, Fault> {
    let scope = Scope { tokens: Tokens::of(body)?, names: Vec::new(), is_ours: false };
    let mut parser = Parser { signature, definitions, scope, variables: 0, depth: 0, terms: 0 };
    Ok(Model { effects: parser.effects(Token::End)? })
}

/// The body of an entry or of a definition, while it is read.
struct Scope<'a> {
    tokens: Tokens<'a>,
    names: Vec<Name<'a>>,
    is_ours: bool,
}

struct Name<'a> {
    word: &'a str,
    value: Value<'a>,
    /// How many terms the value has, which count again at each use.
    terms: usize,
}

struct Parser<'a, 'd> {
    signature: &'d Signature,
    definitions: Definitions<'a, 'd>,
    scope: Scope<'a>,
    variables: usize,
    depth: usize,
    terms: usize,
}

impl<'a> Parser<'a, '_> {
    fn effects(&mut self, end: Token) -> Result<Vec<Effect>, Fault> {
        let mut effects = Vec::new();
        while !self.scope.tokens.accept(end) {
            if !self.accept_separator() {
                let value = self.statement()?;
                effects.extend(self.located(value.effects())?);
                self.end_statement(end)?;
            }
        }
        Ok(effects)
    }

    fn accept_separator(&mut self) -> bool {
        self.scope.tokens.accept(Token::Break) || self.accept(";")
    }

    fn end_statement(&mut self, end: Token) -> Result<(), Fault> {
        if self.accept_separator() || self.scope.tokens.peek() == end {
            return Ok(());
        }
        let found = self.scope.tokens.take();
        Err(self.scope.tokens.unexpected("the end of the effect", found))
    }

    /// An effect; or any value, which only a definition may consist of.
    fn statement(&mut self) -> Result<Value<'a>, Fault> {
        let effect = match self.scope.tokens.peek() {
            Token::End => return Err(self.fault("a `{` is not closed")),
            Token::Word("return") => {
                self.scope.tokens.take();
                if self.signature.result == Kind::Void {
                    return Err(self.fault("`return` needs a signature with a result"));
                }
                Effect::Return(self.pointers()?)
            }
            Token::Word("let") => self.binding()?,
            Token::Word("if") => self.choice()?,
            Token::Word("repeatedly") => self.timed(Time::Repeatedly)?,
            Token::Word("at_exit") => self.timed(Time::Exit)?,
            Token::Word("on_thread") => self.timed(Time::Thread)?,
            Token::Word("on_interrupt") => self.timed(Time::Interrupt)?,
            _ => match (self.value()?, self.accept("=")) {
                (Value::Pointers(Expression::Load(address)), true) => {
                    Effect::Store { address: *address, value: self.pointers()? }
                }
                (_, true) => return Err(self.fault("a store is written `[address] = value`")),
                (value, false) => return Ok(value),
            },
        };
        Ok(Value::Effects(vec![effect]))
    }

    /// The variable is known on the right side too, so that a loop can add to it.
    fn binding(&mut self) -> Result<Effect, Fault> {
        self.scope.tokens.take();
        let word = self.scope.tokens.word("the name of a variable")?;
        self.scope.tokens.expect("=")?;
        let variable = match self.scope.names.iter().find(|name| name.word == word) {
            Some(&Name { value: Value::Pointers(Expression::Variable(known)), .. }) => known,
            Some(_) => return Err(self.fault(format!("`{word}` is a parameter"))),
            None => {
                let value = Value::Pointers(Expression::Variable(self.variables));
                self.scope.names.push(Name { word, value, terms: 1 });
                self.variables += 1;
                self.variables - 1
            }
        };
        Ok(Effect::Let(variable, self.pointers()?))
    }

    fn choice(&mut self) -> Result<Effect, Fault> {
        self.scope.tokens.take();
        let test = self.value()?;
        let (test, then) = (self.located(test.test())?, self.block()?);
        let has_else = self.scope.tokens.accept(Token::Word("else"));
        Ok(Effect::If { test, then, otherwise: if has_else { self.block()? } else { Vec::new() } })
    }

    fn timed(&mut self, time: Time) -> Result<Effect, Fault> {
        self.scope.tokens.take();
        Ok(Effect::At(time, self.block()?))
    }

    fn block(&mut self) -> Result<Vec<Effect>, Fault> {
        self.scope.tokens.expect("{")?;
        self.nested(|parser| parser.effects(Token::Sign("}")))
    }

    fn pointers(&mut self) -> Result<Expression, Fault> {
        let value = self.value()?;
        self.located(value.pointers())
    }

    fn value(&mut self) -> Result<Value<'a>, Fault> {
        let first = self.nested(Self::sum)?;
        if self.scope.tokens.peek() != Token::Sign("|") {
            return Ok(first);
        }
        let mut choices = vec![self.located(first.pointers())?];
        while self.accept("|") {
            self.scope.tokens.accept(Token::Break);
            let choice = self.nested(Self::sum)?;
            choices.push(self.located(choice.pointers())?);
        }
        Ok(Value::Pointers(Expression::Either(choices)))
    }

    fn sum(&mut self) -> Result<Value<'a>, Fault> {
        let mut left = self.term()?;
        while let Token::Sign(sign @ ("+" | "-" | "*")) = self.scope.tokens.peek() {
            self.scope.tokens.take();
            let right = self.term()?;
            left = self.located(match sign {
                "+" => right.number().and_then(|bytes| left.moved(bytes)),
                "-" => right.number().and_then(|bytes| left.moved(-bytes)),
                _ => left.position(self.signature).and_then(|count| {
                    Ok(Value::Size(Size::Product(count, right.position(self.signature)?)))
                }),
            })?;
        }
        Ok(left)
    }

    fn term(&mut self) -> Result<Value<'a>, Fault> {
        self.grow(1)?;
        Ok(match self.scope.tokens.take() {
            Token::Number(number) => Value::Number(number.into()),
            Token::Text(text) => Value::Text(text),
            Token::Argument(position) if position < self.signature.parameters.len() => {
                Value::Pointers(Expression::Argument(position))
            }
            Token::Argument(position) => {
                let cause = format!("the signature has no `${position}`; the first is `$0`");
                return Err(self.fault(cause));
            }
            Token::Sign("...") if self.signature.is_variadic => Value::Pointers(Expression::Rest),
            Token::Sign("...") => return Err(self.fault("the signature has no `...`")),
            Token::Sign("(") => {
                let value = self.value()?;
                self.scope.tokens.expect(")")?;
                value
            }
            Token::Sign("[") => {
                let address = self.pointers()?;
                self.scope.tokens.expect("]")?;
                Value::Pointers(Expression::Load(Box::new(address)))
            }
            Token::Word(word) => self.named(word)?,
            found => return Err(self.scope.tokens.unexpected("an effect or a value", found)),
        })
    }

    fn named(&mut self, word: &'a str) -> Result<Value<'a>, Fault> {
        if let Some(name) = self.scope.names.iter().find(|name| name.word == word) {
            let value = name.value.clone();
            return self.grow(name.terms).map(|()| value);
        }
        let mut operands = Vec::new();
        if self.accept("(") {
            while self.scope.tokens.list_goes_on(operands.len())? {
                let before = self.terms;
                operands.push((self.value()?, self.terms - before));
            }
        }
        match (self.definitions)(word, self.scope.is_ours) {
            Some((definition, is_ours)) => self.expand(definition, is_ours, operands),
            None => {
                let operands = operands.into_iter().map(|(value, _)| value).collect();
                self.located(words::apply(word, operands, self.signature))
            }
        }
    }

    fn expand(
        &mut self,
        definition: Entry<'a>,
        is_ours: bool,
        operands: Vec<(Value<'a>, usize)>,
    ) -> Result<Value<'a>, Fault> {
        let (word, parameters) = (definition.name, heads::parameters(definition.head)?);
        if parameters.len() != operands.len() {
            return Err(self.fault(format!("expected `{word}({})`", parameters.join(", "))));
        }
        let names = parameters.into_iter().zip(operands);
        let names = names.map(|(word, (value, terms))| Name { word, value, terms }).collect();
        let inner = Scope { tokens: Tokens::of(definition.body)?, names, is_ours };
        let outer = mem::replace(&mut self.scope, inner);
        let value = self.nested(Self::definition);
        self.scope = outer;
        // A line of ours means nothing in the user's file.
        value.map_err(|fault| match is_ours && !self.scope.is_ours {
            true => self.fault(format!("in `{word}`: {}", fault.cause)),
            false => fault,
        })
    }

    /// One value, or any number of effects.
    fn definition(&mut self) -> Result<Value<'a>, Fault> {
        let first = self.statement()?;
        self.end_statement(Token::End)?;
        if self.scope.tokens.peek() == Token::End {
            return Ok(first);
        }
        let mut effects = self.located(first.effects())?;
        effects.extend(self.effects(Token::End)?);
        Ok(Value::Effects(effects))
    }

    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T, Fault>) -> Result<T, Fault> {
        if self.depth == DEEPEST {
            return Err(self.fault("this nests too deeply, or a definition uses itself"));
        }
        self.depth += 1;
        let result = read(self);
        self.depth -= 1;
        result
    }

    fn grow(&mut self, terms: usize) -> Result<(), Fault> {
        self.terms += terms;
        if self.terms > LARGEST {
            return Err(self.fault(format!("the model has more than {LARGEST} terms")));
        }
        Ok(())
    }

    fn accept(&mut self, sign: &'static str) -> bool {
        self.scope.tokens.accept(Token::Sign(sign))
    }

    fn fault(&self, cause: impl Into<String>) -> Fault {
        self.scope.tokens.fault(cause)
    }

    fn located<T>(&self, result: Result<T, String>) -> Result<T, Fault> {
        result.map_err(|cause| self.fault(cause))
    }
}
