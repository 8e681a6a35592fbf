//! The code of one method: its locals and its statements.

use rustc_hash::FxHashMap;

use super::Checker;
use crate::java::code::{Expression, Kind, Place, Statement, StatementKind, operator};
use crate::java::outside;
use crate::java::tree::{self, Member};
use crate::java::world::{Local, Method, MethodId, Role, Ty};
use crate::syntax::{Position, Token};
use alias_oracle_model::ClassId;
use alias_oracle_model::diagnostic::{Diagnostic, Result};

pub(super) struct Body<'c, 'a> {
    pub checker: &'c mut Checker<'a>,
    pub class: ClassId,
    pub is_static: bool,
    /// In the arguments of `this(...)` or `super(...)`, where only the enclosing instance exists.
    pub is_early: bool,
    result: Option<Ty>,
    pub locals: Vec<Local>,
    pub in_scope: FxHashMap<&'a str, usize>,
    /// The names in scope, in the order of their declarations.
    declarations: Vec<&'a str>,
    loops: usize,
}

impl<'a> Checker<'a> {
    pub(super) fn check_code(&mut self, id: ClassId) -> Result {
        let class = &self.world.classes[id];
        for method in [class.static_initialiser, class.instance_initialiser].into_iter().flatten() {
            let mut body = Body::new(self, id, self.world.methods[method].modifiers.is_static);
            let (arity, code) = (body.locals.len(), body.initialisers()?);
            body.finish(method, arity, code);
        }
        for (method, tree) in self.declared(id).methods.clone() {
            Body::new(self, id, self.world.methods[method].modifiers.is_static)
                .method(method, tree)?;
        }
        Ok(())
    }

    /// The body of `nondet` is any Java that cannot reach the program's objects.
    fn check_nondet(&self, class: ClassId, names: &[Token<'a>]) -> Result {
        let is_own = |name: &&Token<'a>| {
            let is_class = |it: ClassId| self.world.classes[it].file.is_some();
            let declares = |it: &ClassId| {
                let class = &self.world.classes[*it];
                class.fields.contains_key(name.text) || class.methods.contains_key(name.text)
            };
            let imports = self.static_imports(class, name.text);
            let mut scopes = self.world.enclosing(class).chain(imports);
            let package = format!("{}.", name.text);
            self.class_named(class, name.text).is_some_and(is_class)
                || scopes.any(|it| self.world.classes[it].ancestors.iter().any(declares))
                || self.qualified.iter().any(|(it, &id)| is_class(id) && it.starts_with(&package))
        };
        let own = names.iter().find(is_own);
        own.map_or(Ok(()), |it| Err(outside(it.at, format!("using `{}` inside `nondet`", it.text))))
    }
}

impl<'c, 'a> Body<'c, 'a> {
    pub fn new(checker: &'c mut Checker<'a>, class: ClassId, is_static: bool) -> Self {
        let (locals, in_scope, declarations) = Default::default();
        let (is_early, result, loops) = (false, None, 0);
        let mut body = Self {
            checker,
            class,
            is_static,
            is_early,
            result,
            locals,
            in_scope,
            declarations,
            loops,
        };
        if !is_static {
            let at = body.checker.declared(class).tree.name.at;
            body.add_local("this", Ty::Class(class), at);
        }
        body
    }

    fn finish(self, method: MethodId, arity: usize, code: Vec<Statement>) {
        let method = &mut self.checker.world.methods[method];
        (method.locals, method.arity, method.body) = (self.locals, arity, code);
    }

    fn add_local(&mut self, name: &str, ty: Ty, at: Position) -> usize {
        let name = name.to_owned();
        self.locals.push(Local { name, ty, at, changes_within_expressions: false });
        self.locals.len() - 1
    }

    fn declare(&mut self, name: Token<'a>, ty: Ty) -> Result<usize> {
        let local = self.add_local(name.text, ty, name.at);
        self.declarations.push(name.text);
        let earlier = self.in_scope.insert(name.text, local);
        earlier.map_or(Ok(local), |_| Err(Diagnostic::declared_twice(name.at, name.text)))
    }

    pub fn local(&self, local: usize, at: Position) -> Expression {
        Kind::Read(Place::Local(local)).of(self.locals[local].ty, at)
    }

    /// The field initialisers and the blocks of the class that are static if this body is.
    fn initialisers(&mut self) -> Result<Vec<Statement>> {
        let mut code = Vec::new();
        for member in &self.checker.declared(self.class).tree.members {
            match member {
                Member::Initialiser(modifiers, block) if modifiers.is_static == self.is_static => {
                    code.append(&mut self.block(block)?);
                }
                Member::Field(_, tree::Variable { name, value: Some(value), .. }) => {
                    let id = self.checker.world.classes[self.class].fields[name.text];
                    let field = &self.checker.world.fields[id];
                    if field.modifiers.is_static == self.is_static {
                        let (ty, at) = (field.ty, name.at);
                        let place = match self.is_static {
                            true => Place::Static(id),
                            false => Place::Field(self.local(0, at), id),
                        };
                        code.push(assignment(place, self.converted(value, ty)?, at));
                    }
                }
                _ => {}
            }
        }
        Ok(code)
    }

    fn method(mut self, id: MethodId, tree: Option<&'a tree::Method<'a>>) -> Result {
        let Method { role, result, at, ref parameters, .. } = self.checker.world.methods[id];
        let parameters = parameters.clone();
        self.result = Some(result);
        let class = &self.checker.world.classes[self.class];
        if let (Role::Constructor, Some(outer), Some(_)) = (role, class.outer, class.outer_field) {
            self.add_local("%outer", Ty::Class(outer), Position::default());
        }
        for (parameter, ty) in tree.iter().flat_map(|tree| &tree.parameters).zip(parameters) {
            self.declare(parameter.name, ty)?;
        }
        let arity = self.locals.len();
        let mut statements = match tree.map(|tree| &tree.body) {
            Some(tree::Body::Code(statements)) => &statements[..],
            Some(tree::Body::Unread(names)) => {
                self.checker.check_nondet(self.class, names)?;
                &[]
            }
            _ => &[],
        };
        let mut code = Vec::new();
        if role == Role::Constructor {
            code = match statements.split_first().map(|(first, rest)| (&first.kind, first.at, rest))
            {
                Some((tree::StatementKind::Construct { is_super, arguments }, at, rest)) => {
                    statements = rest;
                    self.prologue(*is_super, arguments, at)?
                }
                _ => self.prologue(true, &[], at)?,
            };
        }
        code.append(&mut self.block(statements)?);
        self.finish(id, arity, code);
        Ok(())
    }

    fn block(&mut self, block: &'a [tree::Statement<'a>]) -> Result<Vec<Statement>> {
        self.scope(|body, out| block.iter().try_for_each(|it| body.statement(it, out)))
    }

    fn scope(
        &mut self,
        fill: impl FnOnce(&mut Self, &mut Vec<Statement>) -> Result,
    ) -> Result<Vec<Statement>> {
        let (outer, mut out) = (self.declarations.len(), Vec::new());
        fill(self, &mut out)?;
        for name in self.declarations.drain(outer..) {
            self.in_scope.remove(name);
        }
        Ok(out)
    }

    fn loop_body(&mut self, body: &'a [tree::Statement<'a>]) -> Result<Vec<Statement>> {
        self.loops += 1;
        let body = self.block(body);
        self.loops -= 1;
        body
    }

    fn statement(
        &mut self,
        statement: &'a tree::Statement<'a>,
        out: &mut Vec<Statement>,
    ) -> Result {
        use tree::StatementKind as Tree;
        let at = statement.at;
        let error = |message: &str| Err(Diagnostic::ill_typed(at, message));
        let kind = match &statement.kind {
            Tree::Declare(variables) => {
                return variables.iter().try_for_each(|it| self.variable(it, out));
            }
            Tree::Block(block) => return self.block(block).map(|code| out.extend(code)),
            Tree::Loop { .. } | Tree::ForEach(..) => {
                let code = self.scope(|body, out| body.repetition(statement, out))?;
                out.extend(code);
                return Ok(());
            }
            Tree::Evaluate(expression) => StatementKind::Evaluate(self.effect(expression)?),
            Tree::If(condition, then, otherwise) => {
                let condition = self.condition(condition)?;
                StatementKind::If(condition, self.block(then)?, self.block(otherwise)?)
            }
            Tree::Construct { .. } => return error("this call must be the first in a constructor"),
            Tree::Break | Tree::Continue if self.loops == 0 => {
                return error("this jump is not inside a loop");
            }
            Tree::Break => StatementKind::Break,
            Tree::Continue => StatementKind::Continue,
            Tree::Return(value) => StatementKind::Return(match (self.result, value) {
                (None, _) => return error("an initialiser cannot return"),
                (Some(Ty::Void), None) => None,
                (Some(Ty::Void), Some(_)) => return error("this method returns no value"),
                (Some(_), None) => return error("this method must return a value"),
                (Some(ty), Some(value)) => Some(self.converted(value, ty)?),
            }),
        };
        out.push(Statement { kind, at });
        Ok(())
    }

    fn variable(&mut self, variable: &'a tree::Variable<'a>, out: &mut Vec<Statement>) -> Result {
        let tree::Variable { ty, name, value } = variable;
        let (local, value) = match value {
            Some(value) if ty.path[0].text == "var" => {
                let value = self.value(value)?;
                if value.ty == Ty::Null {
                    return Err(Diagnostic::ill_typed(name.at, "`null` gives `var` no type"));
                }
                (self.declare(*name, value.ty)?, Some(value))
            }
            _ => {
                let ty = self.checker.resolve(self.class, ty)?;
                let local = self.declare(*name, ty)?;
                (local, value.as_ref().map(|value| self.converted(value, ty)).transpose()?)
            }
        };
        out.extend(value.map(|value| assignment(Place::Local(local), value, name.at)));
        Ok(())
    }

    fn repetition(&mut self, tree: &'a tree::Statement<'a>, out: &mut Vec<Statement>) -> Result {
        let at = tree.at;
        let kind = match &tree.kind {
            tree::StatementKind::Loop { start, condition, tests_first, step, body } => {
                start.iter().try_for_each(|statement| self.statement(statement, out))?;
                let condition = condition.as_ref().map(|it| self.condition(it)).transpose()?;
                let condition = condition.unwrap_or_else(|| Expression::truth(true, at));
                let (step, body) = (self.block(step)?, self.loop_body(body)?);
                StatementKind::Loop { condition, tests_first: *tests_first, body, step }
            }
            tree::StatementKind::ForEach(variable, body) => {
                self.for_each(variable, body, at, out)?
            }
            _ => unreachable!("only loops repeat"),
        };
        out.push(Statement { kind, at });
        Ok(())
    }

    /// `for (a = array, i = 0; i < a.length; i++) { variable = a[i]; body }`.
    fn for_each(
        &mut self,
        variable: &'a tree::Variable<'a>,
        body: &'a [tree::Statement<'a>],
        at: Position,
        out: &mut Vec<Statement>,
    ) -> Result<StatementKind> {
        let source =
            self.value(variable.value.as_ref().expect("the parser puts the array there"))?;
        let element = self.element_type(&source)?;
        let array = self.add_local("%array", source.ty, Position::default());
        let index = self.add_local("%index", Ty::Int, Position::default());
        let number = |value| Kind::Number(value).of(Ty::Int, at);
        out.push(assignment(Place::Local(array), source, at));
        out.push(assignment(Place::Local(index), number(0), at));

        let ty = match variable.ty.path[0].text {
            "var" => element,
            _ => self.checker.resolve(self.class, &variable.ty)?,
        };
        self.check_conversion(element, ty, variable.name.at)?;
        let local = self.declare(variable.name, ty)?;
        let next = Kind::Read(Place::Element(self.local(array, at), self.local(index, at)));
        let mut round = vec![assignment(Place::Local(local), next.of(element, at), at)];
        round.append(&mut self.loop_body(body)?);

        let [less, plus] = ["<", "+"].map(|symbol| operator(symbol).expect("it is an operator"));
        let length = Kind::Length(self.local(array, at)).of(Ty::Int, at);
        let condition = Kind::Arithmetic(less, self.local(index, at), length).of(Ty::Bool, at);
        let successor = Kind::Arithmetic(plus, self.local(index, at), number(1)).of(Ty::Int, at);
        let step = vec![assignment(Place::Local(index), successor, at)];
        Ok(StatementKind::Loop { condition, tests_first: true, body: round, step })
    }
}

pub(super) fn assignment(place: Place, value: Expression, at: Position) -> Statement {
    let ty = value.ty;
    Kind::Assign(place, value).of(ty, at).into_statement(at)
}
