//! The class that the object of a call by name must have.
//!
//! To call a method on an object that is not of its class is undefined ([class.mfct.non.static]).
//! Code casts a pointer down once it has tested a tag, and the analyses do not see that test. So
//! where the class has a vtable, the call is made to check the header.

use rustc_hash::FxHashMap;

use super::Facts;
use super::hierarchy::Hierarchy;
use super::locals::Locals;
use super::survey::Survey;
use crate::ir::{Call, Function, Module, Op, Operand};

pub(super) struct Receivers {
    /// For each method of a class that has a vtable and a base with one, the type identifier.
    classes: FxHashMap<usize, usize>,
}

impl Receivers {
    pub fn new(module: &Module, survey: &Survey, hierarchy: &Hierarchy) -> Self {
        let derived = module.globals.iter().filter(|global| global.symbol.starts_with("_ZTI"));
        let derived = derived.filter(|class| class.addresses().len() > 2);
        let mut by_name: FxHashMap<String, Option<usize>> = FxHashMap::default();
        for class in derived {
            let id = hierarchy.described_by(&class.symbol);
            let name = crate::names::vtable_class(&class.symbol.replacen("_ZTI", "_ZTV", 1));
            by_name.entry(name).and_modify(|known| *known = None).or_insert(id);
        }
        let class_of = |(index, function): (usize, &Function)| {
            this_of(function)?;
            let (class, _) = survey.names[index].rsplit_once("::")?;
            Some((index, (*by_name.get(class)?)?))
        };
        Self { classes: module.functions.iter().enumerate().filter_map(class_of).collect() }
    }

    /// The class, if the call's object may have been cast to it.
    pub fn class_to_require(
        &self,
        facts: &Facts,
        caller: &Locals,
        call: &Call,
        callee: usize,
    ) -> Option<usize> {
        let class = *self.classes.get(&callee)?;
        let is_structor =
            facts.structors.is_constructor(callee) || facts.structors.is_destructor(callee);
        let object = caller.split(call.this()?).0;
        // Methods are called on an object under construction before it has its header.
        let is_own = this_of(caller.function).is_some_and(|this| object == Operand::Local(this));
        let is_named = matches!(object, Operand::Global(..))
            || matches!(caller.op(object), Some(Op::Alloca { .. }));
        (!is_structor && !is_own && !is_named).then_some(class)
    }
}

/// The position of `this`, by the name that clang gives it.
fn this_of(function: &Function) -> Option<usize> {
    let position = usize::from(function.returns_in_place);
    let parameter = &function.instructions.get(position)?.op;
    matches!(parameter, Op::Parameter { name, .. } if &**name == "this").then_some(position)
}
