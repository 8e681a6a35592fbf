//! Runs a checked program as the JVM does. It shares nothing with the lowering.

use rustc_hash::{FxHashMap, FxHashSet};

use super::code::{Expression, Kind, Place, Statement, StatementKind};
use super::world::{FieldId, LIBRARY, MethodId, Role, STRING, Ty, World};
use super::{End, Event, Observer};
use alias_oracle_model::ClassId;

/// How deeply calls, statements and expressions may nest in all, which keeps within a 2 MB stack.
const DEEPEST: usize = 900;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Value {
    Number(i32),
    /// What a native method gave, or what depends on it.
    Unknown,
    Null,
    /// Some literal or concatenation.
    Text,
    /// An index into the heap.
    Object(usize),
}

struct Object {
    class: ClassId,
    fields: FxHashMap<FieldId, Value>,
    elements: Vec<Value>,
}

struct Frame {
    class: ClassId,
    locals: Vec<Value>,
}

/// A place whose operands are evaluated.
#[derive(Clone, Copy)]
enum Cell {
    Local(usize),
    Static(FieldId),
    Field(Value, FieldId),
    Element(Value, Value),
}

/// How a statement ends.
enum Flow {
    Next,
    Break,
    Continue,
    Return(Value),
}

type Outcome<T = Value> = Result<T, End>;

struct Machine<'r> {
    world: &'r World,
    observer: &'r mut dyn Observer,
    heap: Vec<Object>,
    statics: FxHashMap<FieldId, Value>,
    /// The classes whose initialisation has begun.
    begun: FxHashSet<ClassId>,
    steps_left: usize,
    depth: usize,
}

pub(super) fn run(world: &World, main: MethodId, steps: usize, observer: &mut dyn Observer) -> End {
    let (heap, statics, begun) = Default::default();
    let mut machine =
        Machine { world, observer, heap, statics, begun, steps_left: steps, depth: 0 };
    let method = &world.methods[main];
    let arguments = method.parameters.iter().map(|&ty| machine.array(ty, Vec::new())).collect();
    let outcome = machine.initialise(method.owner).and_then(|()| machine.enter(main, arguments));
    outcome.err().unwrap_or(End::Returned)
}

fn zero(ty: Ty) -> Value {
    if ty.is_reference() { Value::Null } else { Value::Number(0) }
}

fn number(value: Value) -> Outcome<i32> {
    if let Value::Number(number) = value { Ok(number) } else { Err(End::Unknown) }
}

/// Whether two references are one, unless that depends on what two strings say.
fn same(a: Value, b: Value) -> Option<bool> {
    (a != Value::Text || b != Value::Text).then_some(a == b)
}

fn apply(operator: super::code::Operator, left: Value, right: Value) -> Outcome {
    match (left, right) {
        (Value::Number(a), Value::Number(b)) => operator(a, b).map(Value::Number).ok_or(End::Threw),
        // Only an operator that can throw needs its right side known.
        (_, Value::Number(b)) if operator(0, b).is_none() => Err(End::Threw),
        (_, Value::Unknown) if operator(0, 0).is_none() => Err(End::Unknown),
        _ => Ok(Value::Unknown),
    }
}

impl Machine<'_> {
    fn spend(&mut self, steps: usize) -> Outcome<()> {
        self.steps_left = self.steps_left.checked_sub(steps).ok_or(End::OutOfSteps)?;
        Ok(())
    }

    fn deeper<T>(&mut self, step: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        self.spend(1)?;
        if self.depth == DEEPEST {
            return Err(End::OutOfSteps);
        }
        self.depth += 1;
        let outcome = step(self);
        self.depth -= 1;
        outcome
    }

    fn initialise(&mut self, class: ClassId) -> Outcome<()> {
        if self.begun.insert(class) {
            for earlier in self.world.initialised_before(class) {
                self.deeper(|machine| machine.initialise(earlier))?;
            }
            if let Some(code) = self.world.classes[class].static_initialiser {
                self.enter(code, Vec::new())?;
            }
        }
        Ok(())
    }

    fn enter(&mut self, id: MethodId, mut locals: Vec<Value>) -> Outcome {
        let method = &self.world.methods[id];
        if method.role == Role::Nondet {
            return Ok(Value::Number(self.observer.nondet().ok_or(End::OutOfChoices)?.into()));
        } else if method.modifiers.is_native {
            return Ok(Value::Unknown);
        }
        locals.extend(method.locals[locals.len()..].iter().map(|local| zero(local.ty)));
        Ok(match self.block(&method.body, &mut Frame { class: method.owner, locals })? {
            Flow::Return(value) => value,
            _ => zero(method.result),
        })
    }

    fn block(&mut self, block: &[Statement], frame: &mut Frame) -> Outcome<Flow> {
        for statement in block {
            match self.deeper(|machine| machine.statement(statement, frame))? {
                Flow::Next => {}
                jump => return Ok(jump),
            }
        }
        Ok(Flow::Next)
    }

    fn statement(&mut self, statement: &Statement, frame: &mut Frame) -> Outcome<Flow> {
        match &statement.kind {
            StatementKind::Evaluate(expression) => {
                self.value(expression, frame).map(|_| Flow::Next)
            }
            StatementKind::If(condition, then, otherwise) => {
                let side = if self.holds(condition, frame)? { then } else { otherwise };
                self.block(side, frame)
            }
            StatementKind::Loop { condition, tests_first, body, step } => {
                let mut goes_on = !tests_first || self.holds(condition, frame)?;
                while goes_on {
                    match self.block(body, frame)? {
                        Flow::Break => break,
                        Flow::Return(value) => return Ok(Flow::Return(value)),
                        Flow::Next | Flow::Continue => self.block(step, frame)?,
                    };
                    goes_on = self.holds(condition, frame)?;
                }
                Ok(Flow::Next)
            }
            StatementKind::Break => Ok(Flow::Break),
            StatementKind::Continue => Ok(Flow::Continue),
            StatementKind::Return(None) => Ok(Flow::Return(Value::Null)),
            StatementKind::Return(Some(value)) => self.value(value, frame).map(Flow::Return),
        }
    }

    fn holds(&mut self, condition: &Expression, frame: &mut Frame) -> Outcome<bool> {
        Ok(number(self.value(condition, frame)?)? != 0)
    }

    fn values(&mut self, expressions: &[Expression], frame: &mut Frame) -> Outcome<Vec<Value>> {
        expressions.iter().map(|expression| self.value(expression, frame)).collect()
    }

    fn value(&mut self, expression: &Expression, frame: &mut Frame) -> Outcome {
        self.deeper(|machine| machine.evaluate(expression, frame))
    }

    fn evaluate(&mut self, expression: &Expression, frame: &mut Frame) -> Outcome {
        let truth = |holds: bool| Value::Number(holds.into());
        Ok(match &*expression.kind {
            Kind::Number(number) => Value::Number(*number),
            Kind::Null => Value::Null,
            Kind::Text(parts) => self.values(parts, frame).map(|_| Value::Text)?,
            Kind::Read(place) => {
                let cell = self.cell(place, frame)?;
                self.load(cell, frame)?
            }
            Kind::Assign(place, value) => {
                let (cell, value) = (self.cell(place, frame)?, self.value(value, frame)?);
                self.store(cell, value, frame)?
            }
            Kind::Update { place, operator, operand, gives_old } => {
                let cell = self.cell(place, frame)?;
                let old = self.load(cell, frame)?;
                let new = apply(*operator, old, self.value(operand, frame)?)?;
                self.store(cell, new, frame)?;
                if *gives_old { old } else { new }
            }
            Kind::Arithmetic(operator, left, right) => {
                apply(*operator, self.value(left, frame)?, self.value(right, frame)?)?
            }
            Kind::Same(left, right) => same(self.value(left, frame)?, self.value(right, frame)?)
                .map_or(Value::Unknown, truth),
            Kind::Choose(condition, then, otherwise) => {
                let side = if self.holds(condition, frame)? { then } else { otherwise };
                self.value(side, frame)?
            }
            Kind::Then(first, second) => {
                self.value(first, frame)?;
                self.value(second, frame)?
            }
            Kind::Cast(operand) => {
                let value = self.value(operand, frame)?;
                self.admit(value, expression.ty)?
            }
            Kind::InstanceOf(operand, of) => {
                let value = self.value(operand, frame)?;
                truth(self.class_of(value).is_some_and(|it| self.world.is_subclass(it, *of)))
            }
            Kind::New(constructor, arguments) => self.create(*constructor, arguments, frame)?,
            Kind::NewArray(lengths) => {
                let lengths = self.values(lengths, frame)?.into_iter();
                let lengths = lengths.map(|it| usize::try_from(number(it)?).or(Err(End::Threw)));
                self.new_array(expression.ty, &lengths.collect::<Outcome<Vec<_>>>()?)?
            }
            Kind::Elements(elements) => {
                let elements = self.values(elements, frame)?;
                self.array(expression.ty, elements)
            }
            Kind::Length(array) => {
                let array = self.value(array, frame)?;
                Value::Number(self.object(array)?.elements.len() as i32)
            }
            Kind::Call { method, is_virtual, arguments } => {
                let arguments = self.values(arguments, frame)?;
                self.call(*method, *is_virtual, arguments, expression, frame.class)?
            }
        })
    }

    fn call(
        &mut self,
        mut id: MethodId,
        is_virtual: bool,
        arguments: Vec<Value>,
        call: &Expression,
        caller: ClassId,
    ) -> Outcome {
        let world = self.world;
        let (method, span) = (&world.methods[id], world.span(caller, call.at));
        if method.modifiers.is_static {
            self.initialise(method.owner)?;
        } else {
            let class = self.class_of(arguments[0]).ok_or(End::Threw)?;
            if is_virtual {
                id = world.dispatch(class, id).ok_or(End::Threw)?;
            }
            if let Some(span) = span.filter(|_| is_virtual && caller != LIBRARY) {
                let (class, target) = (&world.classes[class].name, &world.method_name(id));
                self.observer.see(span, Event::Call { class, target });
            }
        }
        if let (Role::Marker, Some(span), &[a, b]) = (method.role, span, &arguments[..]) {
            match same(a, b) {
                Some(false) => self.observer.see(span, Event::Different),
                Some(true) if a != Value::Null => self.observer.see(span, Event::Equal),
                _ => {}
            }
        }
        self.enter(id, arguments)
    }
}

/// Memory.
impl Machine<'_> {
    fn allocate(&mut self, class: ClassId, elements: Vec<Value>) -> Value {
        self.heap.push(Object { class, fields: FxHashMap::default(), elements });
        Value::Object(self.heap.len() - 1)
    }

    fn create(&mut self, method: MethodId, arguments: &[Expression], frame: &mut Frame) -> Outcome {
        let class = self.world.methods[method].owner;
        self.initialise(class)?;
        let object = self.allocate(class, Vec::new());
        let arguments = [vec![object], self.values(arguments, frame)?].concat();
        self.enter(method, arguments).map(|_| object)
    }

    fn array(&mut self, ty: Ty, elements: Vec<Value>) -> Value {
        let Ty::Class(class) = ty else { unreachable!("an array has a class") };
        self.allocate(class, elements)
    }

    fn new_array(&mut self, ty: Ty, lengths: &[usize]) -> Outcome {
        let Some((&length, inner)) = lengths.split_first() else { return Ok(zero(ty)) };
        self.spend(length)?;
        let element = self.world.element_of(ty).expect("each length has its dimension");
        let elements =
            (0..length).map(|_| self.new_array(element, inner)).collect::<Outcome<_>>()?;
        Ok(self.array(ty, elements))
    }

    fn class_of(&self, value: Value) -> Option<ClassId> {
        match value {
            Value::Object(object) => Some(self.heap[object].class),
            Value::Text => Some(STRING),
            _ => None,
        }
    }

    /// The check of a cast, and of a store into an array.
    fn admit(&self, value: Value, ty: Ty) -> Outcome {
        let fits = |class| self.world.is_subtype(Ty::Class(class), ty);
        if self.class_of(value).is_none_or(fits) { Ok(value) } else { Err(End::Threw) }
    }

    fn object(&mut self, value: Value) -> Outcome<&mut Object> {
        if let Value::Object(object) = value { Ok(&mut self.heap[object]) } else { Err(End::Threw) }
    }

    fn cell(&mut self, place: &Place, frame: &mut Frame) -> Outcome<Cell> {
        Ok(match place {
            Place::Local(local) => Cell::Local(*local),
            Place::Static(field) => Cell::Static(*field),
            Place::Field(object, field) => Cell::Field(self.value(object, frame)?, *field),
            Place::Element(array, index) => {
                Cell::Element(self.value(array, frame)?, self.value(index, frame)?)
            }
        })
    }

    fn slot<'s>(&'s mut self, cell: Cell, frame: &'s mut Frame) -> Outcome<&'s mut Value> {
        let fields = &self.world.fields;
        Ok(match cell {
            Cell::Local(local) => &mut frame.locals[local],
            Cell::Static(field) => {
                self.initialise(fields[field].owner)?;
                self.statics.entry(field).or_insert(zero(fields[field].ty))
            }
            Cell::Field(object, field) => {
                self.object(object)?.fields.entry(field).or_insert(zero(fields[field].ty))
            }
            Cell::Element(array, index) => {
                let index = usize::try_from(number(index)?).or(Err(End::Threw))?;
                self.object(array)?.elements.get_mut(index).ok_or(End::Threw)?
            }
        })
    }

    fn load(&mut self, cell: Cell, frame: &mut Frame) -> Outcome {
        if let Cell::Static(field) | Cell::Field(Value::Object(_), field) = cell
            && let Some(constant) = &self.world.fields[field].constant
        {
            return self.value(constant, frame);
        }
        self.slot(cell, frame).copied()
    }

    fn store(&mut self, cell: Cell, value: Value, frame: &mut Frame) -> Outcome {
        if let Cell::Element(array, _) = cell {
            let class = self.object(array)?.class;
            self.admit(value, self.world.classes[class].element.expect("it is an array"))?;
        }
        *self.slot(cell, frame)? = value;
        Ok(value)
    }
}
