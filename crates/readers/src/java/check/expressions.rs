//! The types of expressions, and the conversions between them.

use super::body::Body;
use super::places::Meaning;
use crate::java::code::{Expression, Kind, Operator, Place, operator};
use crate::java::outside;
use crate::java::tree::{self, ExpressionKind as Tree};
use crate::java::world::{OBJECT, STRING, Ty};
use crate::syntax::Position;
use alias_oracle_model::diagnostic::{Diagnostic, Result};

type Syntax<'a> = &'a tree::Expression<'a>;

const TEXT: Ty = Ty::Class(STRING);

impl<'a> Body<'_, 'a> {
    /// An expression that is a whole statement.
    pub fn effect(&mut self, tree: Syntax<'a>) -> Result<Expression> {
        match &*tree.kind {
            Tree::Call(receiver, name, arguments) => {
                self.call(receiver.as_ref(), name, arguments, tree.at)
            }
            Tree::Assign(..) | Tree::Update { .. } => self.assignment(tree, true),
            _ => self.value(tree),
        }
    }

    pub fn value(&mut self, tree: Syntax<'a>) -> Result<Expression> {
        let at = tree.at;
        match &*tree.kind {
            Tree::Int(value) => Ok(Kind::Number(*value).of(Ty::Int, at)),
            Tree::Bool(value) => Ok(Expression::truth(*value, at)),
            Tree::Null => Ok(Kind::Null.of(Ty::Null, at)),
            Tree::Text => Ok(Kind::Text(Vec::new()).of(TEXT, at)),
            Tree::This(None) => self.instance(self.class, at),
            Tree::This(Some(class)) => match self.meaning(class)? {
                Meaning::Class(class) => self.instance(class, at),
                _ => Err(Diagnostic::ill_typed(at, "only a class comes before `.this`")),
            },
            Tree::Super => Err(Diagnostic::ill_typed(at, "`super` is not a value")),
            Tree::Name(_) | Tree::Select(..) => self.named_value(tree),
            Tree::Call(..) => self.effect(tree).and_then(|call| match call.ty {
                Ty::Void => Err(Diagnostic::ill_typed(at, "this call gives no value")),
                _ => Ok(call),
            }),
            Tree::Index(array, index) => self.element(array, index),
            Tree::New(class, arguments) => self.creation(class, arguments, at),
            Tree::NewArray(ty, lengths) => self.new_array(ty, lengths, at),
            Tree::Elements(None, _) => Err(Diagnostic::ill_typed(at, "this array needs a type")),
            Tree::Elements(Some(ty), elements) => {
                let ty = self.checker.resolve(self.class, ty)?;
                self.elements(ty, elements, at)
            }
            Tree::Unary(symbol, operand) => self.unary(symbol, operand, at),
            Tree::Binary(symbol, left, right) => self.binary(symbol, left, right),
            Tree::Choose(condition, then, otherwise) => self.choice(condition, then, otherwise),
            Tree::Cast(ty, operand) => {
                let (operand, ty) = self.narrowed(operand, ty)?;
                Ok(Kind::Cast(operand).of(ty, at))
            }
            Tree::InstanceOf(operand, ty) => match self.narrowed(operand, ty)? {
                (operand, Ty::Class(class)) => {
                    Ok(Kind::InstanceOf(operand, class).of(Ty::Bool, at))
                }
                _ => Err(Diagnostic::ill_typed(at, "`instanceof` needs a reference")),
            },
            Tree::Assign(..) | Tree::Update { .. } => self.assignment(tree, false),
        }
    }

    pub fn converted(&mut self, tree: Syntax<'a>, to: Ty) -> Result<Expression> {
        if let Tree::Elements(None, elements) = &*tree.kind {
            return self.elements(to, elements, tree.at);
        }
        let value = self.value(tree)?;
        self.check_conversion(value.ty, to, tree.at).map(|()| value)
    }

    pub fn condition(&mut self, tree: Syntax<'a>) -> Result<Expression> {
        let value = self.value(tree)?;
        if value.ty.is_reference() {
            let message = "a reference is not a condition; compare it with `null`";
            return Err(Diagnostic::ill_typed(tree.at, message));
        }
        self.check_conversion(value.ty, Ty::Bool, tree.at).map(|()| value)
    }

    pub fn check_conversion(&self, from: Ty, to: Ty, at: Position) -> Result {
        if self.checker.world.is_subtype(from, to) {
            Ok(())
        } else {
            Err(self.misfit(from, to, at))
        }
    }

    fn misfit(&self, from: Ty, to: Ty, at: Position) -> Diagnostic {
        if from.is_reference() != to.is_reference() && [from, to].contains(&Ty::Class(OBJECT)) {
            return outside(at, "boxing");
        }
        let [from, to] = [from, to].map(|ty| self.checker.spell(ty));
        Diagnostic::ill_typed(at, format!("cannot convert {from} to {to}"))
    }

    /// Whether one object could have both types.
    fn may_overlap(&self, a: Ty, b: Ty) -> bool {
        let world = &self.checker.world;
        match (a, b, world.element_of(a), world.element_of(b)) {
            _ if world.is_subtype(a, b) || world.is_subtype(b, a) => true,
            (_, _, Some(a), Some(b)) => self.may_overlap(a, b),
            (Ty::Class(a), Ty::Class(b), None, None) => {
                let classes = [a, b].map(|class| &world.classes[class]);
                classes.iter().any(|class| class.is_interface)
                    && !classes.iter().any(|class| class.modifiers.is_final)
            }
            _ => false,
        }
    }

    fn narrowed(&mut self, tree: Syntax<'a>, ty: &tree::Type<'a>) -> Result<(Expression, Ty)> {
        let (ty, operand) = (self.checker.resolve(self.class, ty)?, self.value(tree)?);
        match self.may_overlap(operand.ty, ty) {
            true => Ok((operand, ty)),
            false => Err(self.misfit(operand.ty, ty, tree.at)),
        }
    }

    fn element(&mut self, array: Syntax<'a>, index: Syntax<'a>) -> Result<Expression> {
        let (at, array) = (array.at, self.value(array)?);
        let (ty, index) = (self.element_type(&array)?, self.converted(index, Ty::Int)?);
        Ok(Kind::Read(Place::Element(array, index)).of(ty, at))
    }

    fn new_array(
        &mut self,
        ty: &tree::Type<'a>,
        lengths: &'a [tree::Expression<'a>],
        at: Position,
    ) -> Result<Expression> {
        let ty = self.checker.resolve(self.class, ty)?;
        let lengths = lengths.iter().map(|length| self.converted(length, Ty::Int));
        Ok(Kind::NewArray(lengths.collect::<Result<_>>()?).of(ty, at))
    }

    fn elements(
        &mut self,
        ty: Ty,
        elements: &'a [tree::Expression<'a>],
        at: Position,
    ) -> Result<Expression> {
        let element = self.element_type(&Kind::Null.of(ty, at))?;
        let elements = elements.iter().map(|value| self.converted(value, element));
        Ok(Kind::Elements(elements.collect::<Result<_>>()?).of(ty, at))
    }

    fn unary(&mut self, symbol: &str, operand: Syntax<'a>, at: Position) -> Result<Expression> {
        let (symbol, left) = match symbol {
            "!" => return self.condition(operand).map(Expression::negated),
            "~" => ("^", -1),
            sign => (sign, 0),
        };
        let operand = self.converted(operand, Ty::Int)?;
        let (operator, ty) = self.arithmetic(symbol, Ty::Int, Ty::Int, at)?;
        Ok(Kind::Arithmetic(operator, Kind::Number(left).of(ty, at), operand).of(ty, at))
    }

    fn binary(&mut self, symbol: &str, left: Syntax<'a>, right: Syntax<'a>) -> Result<Expression> {
        let at = left.at;
        if let "&&" | "||" = symbol {
            let (left, right) = (self.condition(left)?, self.condition(right)?);
            let kind = match symbol {
                "&&" => Kind::Choose(left, right, Expression::truth(false, at)),
                _ => Kind::Choose(left, Expression::truth(true, at), right),
            };
            return Ok(kind.of(Ty::Bool, at));
        }
        let (left, right) = (self.value(left)?, self.value(right)?);
        self.combine(symbol, left, right, at)
    }

    fn combine(
        &self,
        symbol: &str,
        left: Expression,
        right: Expression,
        at: Position,
    ) -> Result<Expression> {
        Ok(match symbol {
            "+" if [left.ty, right.ty].contains(&TEXT) => {
                Kind::Text(vec![self.stringified(left), self.stringified(right)]).of(TEXT, at)
            }
            "==" | "!=" if left.ty.is_reference() && self.may_overlap(left.ty, right.ty) => {
                let same = Kind::Same(left, right).of(Ty::Bool, at);
                if symbol == "==" { same } else { same.negated() }
            }
            _ => {
                let (operator, ty) = self.arithmetic(symbol, left.ty, right.ty, at)?;
                Kind::Arithmetic(operator, left, right).of(ty, at)
            }
        })
    }

    /// An operator on numbers or truth values, and the type of its result.
    fn arithmetic(
        &self,
        symbol: &str,
        left: Ty,
        right: Ty,
        at: Position,
    ) -> Result<(Operator, Ty)> {
        let ty = match (symbol, left) {
            _ if left != right => None,
            ("==" | "!=", Ty::Int | Ty::Bool) | ("<" | ">" | "<=" | ">=", Ty::Int) => {
                Some(Ty::Bool)
            }
            ("&" | "|" | "^", Ty::Bool) | (_, Ty::Int) => Some(left),
            _ => None,
        };
        operator(symbol).zip(ty).ok_or_else(|| {
            let [left, right] = [left, right].map(|ty| self.checker.spell(ty));
            Diagnostic::ill_typed(at, format!("cannot apply `{symbol}` to {left} and {right}"))
        })
    }

    fn choice(
        &mut self,
        condition: Syntax<'a>,
        then: Syntax<'a>,
        otherwise: Syntax<'a>,
    ) -> Result<Expression> {
        let (at, condition) = (condition.at, self.condition(condition)?);
        let (then, otherwise) = (self.value(then)?, self.value(otherwise)?);
        let ty = self.common_type(then.ty, otherwise.ty, at)?;
        Ok(Kind::Choose(condition, then, otherwise).of(ty, at))
    }

    /// The nearest type above both, if one is nearest.
    fn common_type(&mut self, a: Ty, b: Ty, at: Position) -> Result<Ty> {
        let world = &self.checker.world;
        match (a, b, world.element_of(a), world.element_of(b)) {
            _ if world.is_subtype(a, b) => Ok(b),
            _ if world.is_subtype(b, a) => Ok(a),
            (_, _, Some(a @ Ty::Class(_)), Some(b @ Ty::Class(_))) => {
                let element = self.common_type(a, b, at)?;
                Ok(Ty::Class(self.checker.world.array_of(element)))
            }
            (Ty::Class(a), Ty::Class(b), ..) => {
                let above = world.classes[a].ancestors.iter().copied();
                let common = Vec::from_iter(above.filter(|&it| world.is_subclass(b, it)));
                let is_nearest =
                    |it: &&_| common.iter().all(|&other| world.is_subclass(**it, other));
                let several =
                    || outside(at, "a `?:` whose sides have several nearest types in common");
                common.iter().find(is_nearest).map(|&class| Ty::Class(class)).ok_or_else(several)
            }
            _ if a.is_reference() != b.is_reference() => Err(outside(at, "boxing")),
            _ => Err(self.misfit(a, b, at)),
        }
    }

    fn assignment(&mut self, tree: Syntax<'a>, is_statement: bool) -> Result<Expression> {
        let (Tree::Assign(place, operand) | Tree::Update { place, operand, .. }) = &*tree.kind
        else {
            unreachable!("only these two assign")
        };
        let target = self.value(place)?;
        self.assign_to(target, is_statement, |body, place, ty| {
            let &Tree::Update { operator: symbol, gives_old, .. } = &*tree.kind else {
                return Ok(Kind::Assign(place, body.converted(operand, ty)?));
            };
            let operand = body.value(operand)?;
            if symbol == "+" && ty == TEXT {
                let text = Kind::Text(vec![body.stringified(operand)]).of(TEXT, tree.at);
                return Ok(Kind::Assign(place, text));
            }
            let (operator, _) = body.arithmetic(symbol, ty, operand.ty, tree.at)?;
            Ok(Kind::Update { place, operator, operand, gives_old })
        })
    }
}
