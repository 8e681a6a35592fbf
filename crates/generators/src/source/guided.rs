//! Execution-guided programs, which seldom end on null.
//!
//! The generator keeps a few runs of the function so far. It proposes random statements of the
//! right types, and takes the first that none of the runs ends in.

use alias_oracle_readers::syntax::{
    Condition, Expression, ExpressionKind, Function, Language, MAIN, Statement, StatementKind,
    Type, Unit, Variable,
};

use super::world::World;
use super::{
    CLASSES, VFUN, assign, declare, give, hierarchy, maybe, method, new, pointer, tangle, this,
    variable,
};
use crate::Choices;

const WORLDS: u64 = 3;
const ATTEMPTS: usize = 12;
const MAX_NESTING: usize = 2;
/// The virtual method with a body.
const METHOD: &str = "visit";
const FUNCTIONS: [&str; 3] = ["fun0", "fun1", "fun2"];

/// What one program may use. Leaving things out lets the rest meet more often.
struct Features {
    addresses: bool,
    objects: bool,
    globals: bool,
    branches: bool,
    loops: bool,
    gotos: bool,
    methods: bool,
    recursion: bool,
    function_pointers: bool,
}

struct Writer<'c, 'b> {
    choices: &'c mut Choices<'b>,
    has: Features,
    unit: Unit,
    /// The variables in scope. Each name is one letter.
    scope: Vec<Variable>,
    worlds: Vec<World>,
    is_method: bool,
    /// How many of the free functions are finished. Calling any other may recurse.
    finished: usize,
    is_main: bool,
    labels: usize,
}

pub(crate) fn generate(choices: &mut Choices, language: Language) -> Unit {
    let is_cpp = language == Language::Cpp;
    let mut often = |times| choices.chance(times, 4);
    let has = Features {
        addresses: often(3) && is_cpp,
        objects: often(2) && is_cpp,
        globals: often(2),
        branches: often(3),
        loops: often(2),
        gotos: often(1) && is_cpp,
        methods: often(2),
        recursion: often(1),
        function_pointers: often(1) && is_cpp,
    };
    let unit = Unit { classes: hierarchy(choices, has.addresses), ..Unit::default() };
    let (scope, worlds) = (Vec::new(), Vec::new());
    let (is_method, is_main) = (false, false);
    Writer { choices, has, unit, scope, worlds, is_method, finished: 0, is_main, labels: 0 }
        .program()
}

/// Declarations.
impl Writer<'_, '_> {
    fn program(mut self) -> Unit {
        if self.has.globals {
            self.unit.globals = self.variables(["u", "v", "s", "z"]);
        }
        for name in &FUNCTIONS[..self.choices.below(FUNCTIONS.len() + 1)] {
            self.unit.functions.push(self.stub(name));
        }
        for class in 0..CLASSES.len() {
            if self.has.methods && (class == 0 || self.choices.chance(1, 3)) {
                let stub = method(class, self.stub(METHOD));
                self.unit.classes[class].methods.push(stub);
                self.unit.classes[class].methods[1].function.body = self.callee_body(Some(class));
            }
        }
        while self.finished < self.unit.functions.len() {
            self.unit.functions[self.finished].body = self.callee_body(None);
            self.finished += 1;
        }
        let mut locals = self.variables(["a", "b", "p", "o"]);
        locals.push(variable("c", pointer(1)));
        let deeper = [variable("q", pointer(2)), variable("r", pointer(3))];
        locals.extend(deeper.into_iter().filter(|_| self.has.addresses));
        if self.has.function_pointers && self.finished > 0 {
            locals.push(variable("k", self.unit.functions[0].ty().pointer()));
        }
        self.is_main = true;
        self.begin(None, &locals);
        let count = self.choices.between(5..=20);
        let mut body: Vec<Statement> = locals.into_iter().map(declare).collect();
        body.extend(self.block(count, 0));
        body.extend(self.accepted(|writer| Some(vec![writer.observe()?])));
        self.unit.functions.push(Function { name: MAIN.to_owned(), body, ..Function::default() });
        self.unit
    }

    /// Two pointers, a pointer to a pointer, and an object, as far as the program has those.
    fn variables(&mut self, names: [&str; 4]) -> Vec<Variable> {
        let types = [
            Some(pointer(1)),
            Some(pointer(1)),
            self.has.addresses.then(|| pointer(2)),
            self.has.objects.then(|| Type::class(*self.choices.pick(&CLASSES))),
        ];
        names.into_iter().zip(types).filter_map(|(name, ty)| Some(variable(name, ty?))).collect()
    }

    fn parameters(&self) -> Vec<Variable> {
        let depths = [("x", 1), ("w", 2)].into_iter().filter(|p| p.1 == 1 || self.has.addresses);
        depths.map(|(name, depth)| Variable::new(name, pointer(depth))).collect()
    }

    /// What a function is until it has been written.
    fn stub(&self, name: &str) -> Function {
        let (parameters, body) = (self.parameters(), vec![give(Expression::name("x"))]);
        Function {
            name: name.to_owned(),
            parameters,
            result: pointer(1),
            body,
            ..Function::default()
        }
    }

    fn begin(&mut self, class: Option<usize>, variables: &[Variable]) {
        self.is_method = class.is_some();
        self.scope = [&self.unit.globals, variables].concat();
        let seed = self.choices.below(256) as u64 * WORLDS;
        self.worlds = (0..WORLDS).map(|index| World::new(seed + index, &self.unit)).collect();
        for world in &mut self.worlds {
            class.into_iter().for_each(|class| world.enter_method(class));
            variables.iter().for_each(|variable| world.declare(&self.unit, variable));
        }
    }

    /// The body is written for a caller that has given a value to each parameter and global.
    fn callee_body(&mut self, class: Option<usize>) -> Vec<Statement> {
        let mut locals = self.variables(["a", "b", "p", "o"]);
        locals.retain(|_| self.choices.chance(2, 3));
        let given = [self.parameters(), self.unit.globals.clone()].concat();
        self.begin(class, &[self.parameters(), locals.clone()].concat());
        let values = given.iter().filter_map(|variable| {
            let value = match variable.ty.pointee()? {
                Type::Class(_) => new(CLASSES[0]),
                _ => Expression::name("x").arrow("f").address(),
            };
            Some(assign(&Expression::name(&variable.name), &value))
        });
        let mut values: Vec<Statement> = values.collect();
        values.push(assign(&Expression::name("x").arrow("f"), &new(CLASSES[0])));
        self.take(&values);
        let count = self.choices.between(1..=5);
        let mut body: Vec<Statement> = locals.into_iter().map(declare).collect();
        body.extend(self.block(count, 1));
        body.push(give(self.present(1).unwrap_or(Expression::name("x"))));
        body
    }
}

/// Statements.
impl Writer<'_, '_> {
    /// Moves the runs past some statements, if all of them get there.
    fn take(&mut self, statements: &[Statement]) -> bool {
        let after = self.worlds.iter().map(|world| world.after(&self.unit, statements));
        after.collect::<Option<_>>().map(|worlds| self.worlds = worlds).is_some()
    }

    fn accepted(
        &mut self,
        propose: impl Fn(&mut Self) -> Option<Vec<Statement>>,
    ) -> Vec<Statement> {
        let attempt = |_| propose(self).filter(|statements| self.take(statements));
        (0..ATTEMPTS).find_map(attempt).unwrap_or_default()
    }

    fn block(&mut self, count: usize, nesting: usize) -> Vec<Statement> {
        (0..count).flat_map(|_| self.accepted(|writer| writer.statement(nesting))).collect()
    }

    /// A block inside a statement, which leaves the runs where they were.
    fn inner_block(&mut self, nesting: usize) -> Vec<Statement> {
        let (worlds, count) = (self.worlds.clone(), self.choices.between(1..=3));
        let block = self.block(count, nesting + 1);
        self.worlds = worlds;
        block
    }

    fn statement(&mut self, nesting: usize) -> Option<Vec<Statement>> {
        let nests = nesting < MAX_NESTING;
        let statement = match self.choices.below(24) {
            0..=14 => self.assignment()?,
            15..=18 => self.call()?,
            19 => self.observe()?,
            20 | 21 if nests && self.has.branches => {
                let (condition, mut then) = (self.condition()?, self.inner_block(nesting));
                let has_else = self.choices.chance(1, 2);
                let otherwise = if has_else { self.inner_block(nesting) } else { Vec::new() };
                if !self.is_main && !has_else && self.choices.chance(1, 3) {
                    then.push(give(self.present(1)?));
                }
                StatementKind::If { condition, then, otherwise }.into()
            }
            22 if nests && self.has.loops => {
                let (condition, body) = (self.condition()?, self.inner_block(nesting));
                StatementKind::While { condition, step: Vec::new(), body }.into()
            }
            23 if nests && self.has.gotos => {
                let (first, second) = (self.inner_block(nesting), self.inner_block(nesting));
                self.labels += 1;
                return Some(tangle(self.labels, first, second));
            }
            _ => return None,
        };
        Some(vec![statement])
    }

    fn condition(&mut self) -> Option<Condition> {
        let mut place = || self.place(1).map(Box::new);
        let (left, right) = (place(), place());
        Some(match self.choices.below(8) {
            0..=4 => Condition::Nondet,
            5 => Condition::NonNull(left?),
            6 => Condition::Equal(left?, right?),
            _ => Condition::Not(Box::new(Condition::Equal(left?, right?))),
        })
    }

    fn assignment(&mut self) -> Option<Statement> {
        if self.scope.iter().any(|variable| variable.name == "k") && self.choices.chance(1, 6) {
            let function = self.choices.pick(&FUNCTIONS[..self.finished]);
            return Some(assign(&Expression::name("k"), &Expression::name(*function)));
        }
        let depths = [(10, 1), (5, 2), (1, 3)];
        let depth = if self.has.addresses { *self.choices.weighted(&depths) } else { 1 };
        let place = self.place(depth)?;
        let value = if self.choices.chance(1, 30) {
            ExpressionKind::Null.into()
        } else {
            self.present(depth)?
        };
        (place != value).then(|| assign(&place, &value))
    }

    fn observe(&mut self) -> Option<Statement> {
        Some(self.place(1)?.arrow(VFUN).call(Vec::new()).into())
    }

    fn call(&mut self) -> Option<Statement> {
        let (callee, may_recurse) = match self.choices.below(3) {
            0 if self.has.methods => (self.place(1)?.arrow(METHOD), self.is_method),
            1 if self.scope.iter().any(|variable| variable.name == "k") => {
                (Expression::name("k"), false)
            }
            _ => {
                let index = self.choices.below(self.unit.functions.len());
                (Expression::name(&self.unit.functions.get(index)?.name), index >= self.finished)
            }
        };
        let depths = 1..=self.parameters().len();
        let call = callee.call(depths.map(|depth| self.present(depth)).collect::<Option<_>>()?);
        let keeps_result = self.choices.chance(3, 4);
        let statement =
            if keeps_result { assign(&self.variable(&pointer(1))?, &call) } else { call.into() };
        if may_recurse { self.has.recursion.then(|| maybe(statement)) } else { Some(statement) }
    }
}

/// Expressions. A depth counts the pointers before `X`, and `room` the dereferences still allowed.
impl Writer<'_, '_> {
    fn variable(&mut self, ty: &Type) -> Option<Expression> {
        let is_object = |ty: &Type| ty.pointee().is_none();
        let fits = |v: &&Variable| v.ty == *ty || is_object(ty) && is_object(&v.ty);
        let fitting: Vec<&Variable> = self.scope.iter().filter(fits).collect();
        self.choices.try_pick(&fitting).map(|variable| Expression::name(&variable.name))
    }

    fn place(&mut self, depth: usize) -> Option<Expression> {
        self.place_within(depth, 2)
    }

    fn place_within(&mut self, depth: usize, room: usize) -> Option<Expression> {
        let field = if depth == 1 { *self.choices.pick(&["f", "f", "g"]) } else { "h" };
        let inner = usize::from(room > 1 && self.choices.chance(1, 6));
        let has_field = depth <= 2 && room > 0;
        match self.choices.below(10) {
            5..=6 if has_field && self.is_method && self.choices.chance(1, 2) => {
                Some(this().arrow(field))
            }
            5..=7 if has_field => Some(self.place_within(1, inner)?.arrow(field)),
            8 if room > 0 && depth < 3 && self.has.addresses => {
                Some(self.place_within(depth + 1, inner)?.dereference())
            }
            9 if has_field && self.has.objects => Some(self.variable(&pointer(0))?.dot(field)),
            _ => self.variable(&pointer(depth)),
        }
    }

    fn value(&mut self, depth: usize) -> Option<Expression> {
        match (depth, self.choices.below(10)) {
            (1, 0..=1) => Some(new(CLASSES[self.choices.below(CLASSES.len())])),
            (1, 2) if self.has.objects => Some(self.variable(&pointer(0))?.address()),
            (1, 3) if self.is_method => Some(this()),
            (2.., 0..=4) => Some(self.place(depth - 1)?.address()),
            _ => self.place(depth),
        }
    }

    /// A value that is not null in any of the runs.
    fn present(&mut self, depth: usize) -> Option<Expression> {
        (0..ATTEMPTS).find_map(|_| {
            let value = self.value(depth)?;
            self.worlds.iter().all(|world| world.has_value(&self.unit, &value)).then_some(value)
        })
    }
}
