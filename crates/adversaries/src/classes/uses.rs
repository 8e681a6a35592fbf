//! Casts a pointer around its object, and makes calls through it whose results the model knows.

use super::Classes;
use super::hierarchy::{ClassId, Definition, Method, NUMBERED, Subobject};
use crate::Feature::{
    self, Arrays, Calls, Core, Covariance, Downcasts, Exceptions, Globals, Integers,
    MemberPointers, Members, Names, Rtti, VtableReads,
};

/// A pointer to a subobject.
#[derive(Clone)]
pub struct View {
    /// A variable or `this`.
    pub pointer: String,
    /// The dynamic type of the object.
    pub complete: ClassId,
    pub subobject: Subobject,
}

impl View {
    pub fn of_complete(pointer: String, class: ClassId) -> Self {
        Self { pointer, complete: class, subobject: Subobject::complete(class) }
    }
}

/// Ways to convert `$p`, a `$F *`, to its base or its own class `$T`.
const UPCASTS: &[(Feature, &str)] = &[
    (Core, "$p"),
    (Core, "&static_cast<$T &>(*$p)"),
    (Core, "int c@ = 1; $F *p@ = c@ ? $p : nullptr;\np@"),
    (Calls, "[]($F *p) -> $T * { return p; }($p)"),
    (Calls, "top template <class T> static T *same#(T *p) { return p; }\nsame#<$T>($p)"),
    (Names, "top namespace same# { static void *kept; static void **same#(void *p) { kept = p; return &kept; } }
        ($F *)*same#::same#($p)"),
    (Names, "top struct Box# { void *kept; struct Inner { static void *Box#(struct Box# *b) { return b->kept; } }; };
        Box# b@{$p};
        ($F *)Box#::Inner::Box#(&b@)"),
    (Globals, "top static void *kept#;\nkept# = $p;\n($F *)kept#"),
    (Downcasts, "void *p@ = $p;\nstatic_cast<$F *>(p@)"),
    (Integers, "u64 a@ = (u64)$p;\n($F *)a@"),
    (Integers, "long d@ = (char *)static_cast<$T *>($p) - (char *)$p;\n($T *)((char *)$p + d@)"),
    (Exceptions, "$T *p@ = nullptr; try { throw $p; } catch ($T *caught) { p@ = caught; }\np@"),
];

/// Ways to call the virtual method `$m` through `$p`, a `$T *`.
const VIRTUAL_CALLS: &[(Feature, &str)] = &[
    (Core, "$p->$m()"),
    (Calls, "[]($T &r) { return r.$m(); }(*$p)"),
    (Calls, "top template <class T> static int call#(T *p) { return p->$m(); }\ncall#($p)"),
];

/// Ways to hand on the member pointer `$x`.
const MEMBER_POINTER_CARRIERS: &[(Feature, &str)] = &[
    (Core, "auto m@ = $x;\nm@"),
    (Core, "decltype($x) m@ = nullptr, n@ = $x; if (m@ != n@) m@ = n@;\nm@"),
    (Core, "auto m@ = $x, n@ = m@; n@ = nullptr; memcpy(&n@, &m@, sizeof m@);\nn@"),
    (Arrays, "decltype($x) m@[] = {nullptr, $x}; int i@ = 1;\nm@[i@]"),
    (Globals, "static struct { long tag; decltype($x) member; } m@ = {0, $x};\nm@.member"),
    (Calls, "top template <class M> static M pass#(M m) { return m; }\npass#($x)"),
];

/// A cast, which gives another view, or a call. It fails if the view does not allow it.
type Use<'t, T> = fn(&mut Classes<'t>, &View) -> Option<T>;

impl<'t> Classes<'t> {
    /// Casts a few times and then makes a call, if the class that it ends at has anything to call.
    pub(super) fn exercise(&mut self, mut view: View) -> Option<()> {
        let casts: [(_, Use<View>); _] = [
            (Core, Self::upcast),
            (Core, Self::upcast),
            (Downcasts, Self::downcast),
            (Rtti, Self::dynamic_cast),
            (Covariance, Self::call_self),
            (Members, Self::enter_part),
        ];
        for round in 0..self.out.draw.between("casts", 0..=3) {
            let considered = if round == 0 { 1 } else { casts.len() };
            view = self.first_possible("cast", &casts[..considered], &view).unwrap_or(view);
        }
        let calls: [(_, Use<()>); _] = [
            (Core, Self::call_virtual),
            (Core, Self::call_hook),
            (MemberPointers, Self::call_member_pointer),
            (VtableReads, Self::call_through_vtable),
        ];
        for _ in 0..self.out.draw.between("uses", 1..=2) {
            self.first_possible("call", &calls, &view);
        }
        Some(())
    }

    /// Tries the options in turn from a random one on, and undoes each that fails.
    fn first_possible<T>(
        &mut self,
        label: &'static str,
        options: &[(Feature, Use<'t, T>)],
        view: &View,
    ) -> Option<T> {
        let start = self.out.draw.between(label, 0..=options.len() - 1);
        options[start..].iter().chain(&options[..start]).find_map(|&(feature, option)| {
            let before = self.out.clone();
            let result = self.out.draw.need(feature).and_then(|()| option(self, view));
            if result.is_none() {
                self.out = before;
            }
            result
        })
    }

    pub(super) fn class_name(&self, subobject: &Subobject) -> String {
        self.hierarchy[subobject.class()].name.clone()
    }

    /// Evaluates a template whose value converts to a pointer to another subobject.
    fn cast(&mut self, view: &View, to: Subobject, template: &str) -> View {
        let (from, name) = (self.class_name(&view.subobject), self.class_name(&to));
        let value =
            self.out.expression(template, &[("p", &view.pointer), ("F", &from), ("T", &name)]);
        let pointer = self.out.variable(&format!("{name} *"), &value);
        View { pointer, complete: view.complete, subobject: to }
    }

    /// One of the unambiguous bases of a subobject, or itself, that `fits` accepts.
    pub(super) fn base_where(
        &mut self,
        of: &Subobject,
        fits: impl Fn(&Self, &Subobject) -> bool,
    ) -> Option<Subobject> {
        let bases = self.hierarchy.unambiguous(of).into_iter().filter(|base| fits(self, base));
        let bases = Vec::from_iter(bases.map(|base| (self.hierarchy[base.class()].key, base)));
        self.out.draw.earlier("subobject", bases)
    }

    pub(super) fn upcast(&mut self, view: &View) -> Option<View> {
        let base = self.base_where(&view.subobject, |_, _| true)?;
        let template = self.out.draw.option("upcast", UPCASTS.iter().copied())?;
        Some(self.cast(view, base, template))
    }

    /// The subobjects to which `static_cast` leads down from a view.
    fn derived_from(&self, view: &View) -> Vec<Subobject> {
        let leads_down = |derived: &Subobject| {
            *derived != view.subobject
                && derived.has_non_virtual_base(&view.subobject)
                && self.hierarchy.unambiguous(derived).contains(&view.subobject)
        };
        self.hierarchy.subobjects(view.complete).into_iter().filter(leads_down).collect()
    }

    fn downcast(&mut self, view: &View) -> Option<View> {
        let derived = self.out.draw.pick("derived", self.derived_from(view))?;
        let template =
            self.out.draw.pick("downcast", ["static_cast<$T *>($p)", "&static_cast<$T &>(*$p)"])?;
        Some(self.cast(view, derived, template))
    }

    fn dynamic_cast(&mut self, view: &View) -> Option<View> {
        self.hierarchy.is_polymorphic(view.subobject.class()).then_some(())?;
        let whole = Subobject::complete(view.complete);
        if self.out.draw.one_in("most derived", 4) {
            let template =
                "if (typeid(*$p) != typeid($T)) __builtin_trap();\n($T *)dynamic_cast<void *>($p)";
            return Some(self.cast(view, whole, template));
        }
        let target = self.base_where(&whole, |_, _| true)?;
        let template = self
            .out
            .draw
            .pick("downcast", ["dynamic_cast<$T *>($p)", "&dynamic_cast<$T &>(*$p)"])?;
        Some(self.cast(view, target, template))
    }

    fn call_self(&mut self, view: &View) -> Option<View> {
        let declarer = self.hierarchy.look_up(&view.subobject, Method::Covariant)?;
        Some(self.cast(view, declarer, "$p->self()"))
    }

    fn enter_part(&mut self, view: &View) -> Option<View> {
        let owner =
            self.base_where(&view.subobject, |this, it| this.hierarchy[it.class()].part.is_some())?;
        let owner = &self.hierarchy[owner.class()];
        let (part, value) = (owner.part?, format!("&{}->part{}", view.pointer, owner.number));
        let pointer = self.out.variable(&format!("{} *", self.hierarchy[part].name), &value);
        Some(View::of_complete(pointer, part))
    }

    /// A method that can be named in `from`: its number, its declarer, and what a call returns.
    fn callable(
        &mut self,
        complete: ClassId,
        from: &Subobject,
    ) -> Option<(usize, Subobject, String)> {
        let methods = NUMBERED.into_iter().enumerate().filter_map(|(index, method)| {
            let declarer = self.hierarchy.look_up(from, method)?;
            match self.hierarchy.overrider(complete, &declarer, method)? {
                Definition::Returning(result) => Some((index, declarer, result.to_string())),
                Definition::Pure => None,
            }
        });
        self.out.draw.pick("method", methods)
    }

    fn call_virtual(&mut self, view: &View) -> Option<()> {
        let (index, _, result) = self.callable(view.complete, &view.subobject)?;
        let template = self.out.draw.option("virtual call", VIRTUAL_CALLS.iter().copied())?;
        let (method, name) = (format!("m{index}"), self.class_name(&view.subobject));
        let call =
            self.out.expression(template, &[("p", &view.pointer), ("m", &method), ("T", &name)]);
        self.out.check_equal(&call, &result);
        Some(())
    }

    /// Calls a function pointer in the object. The model knows it only if it has just been set.
    fn call_hook(&mut self, view: &View) -> Option<()> {
        let owner =
            self.base_where(&view.subobject, |this, it| this.hierarchy[it.class()].has_hook)?;
        let (View { pointer, .. }, number) = (view, self.hierarchy[owner.class()].number);
        let set = self.out.draw.one_in("set hook", 4).then(|| self.out.function());
        self.out.body.extend(set.map(|function| format!("{pointer}->hook{number} = f{function};")));
        let member = self.out.draw.pick("hook call", ["hook", "run"])?;
        let call = if self.out.draw.uses(MemberPointers, 3) {
            let member = self
                .carry_member_pointer(&format!("&{}::{member}{number}", self.class_name(&owner)))?;
            format!("({pointer}->*{member})()")
        } else {
            format!("{pointer}->{member}{number}()")
        };
        match set {
            Some(function) => self.out.check_equal(&call, &function.to_string()),
            None => self.out.body.push(format!("if (!{call}) __builtin_trap();")),
        }
        Some(())
    }

    fn carry_member_pointer(&mut self, value: &str) -> Option<String> {
        let template = self.out.draw.option("carrier", MEMBER_POINTER_CARRIERS.iter().copied())?;
        Some(self.out.expression(template, &[("x", value)]))
    }

    /// The pointer may be to a method of a derived class, converted to one of the view's class.
    fn call_member_pointer(&mut self, view: &View) -> Option<()> {
        let owners = [view.subobject.clone()].into_iter().chain(self.derived_from(view));
        let owner = self.out.draw.pick("derived", owners)?;
        let (index, declarer, result) = self.callable(view.complete, &owner)?;
        let mut value = format!("&{}::m{index}", self.class_name(&declarer));
        if owner.has_non_virtual_base(&declarer) {
            let mut last = &declarer;
            for class in [&owner, &view.subobject] {
                if std::mem::replace(&mut last, class) != class {
                    value = format!("static_cast<int ({}::*)()>({value})", self.class_name(class));
                }
            }
        } else if owner != view.subobject {
            return None;
        }
        let member = self.carry_member_pointer(&value)?;
        self.out.check_equal(&format!("({}->*{member})()", view.pointer), &result);
        Some(())
    }

    /// In a class with no bases, the Itanium ABI gives the methods their slots in order.
    fn call_through_vtable(&mut self, view: &View) -> Option<()> {
        let root = self
            .base_where(&view.subobject, |this, it| this.hierarchy[it.class()].bases.is_empty())?;
        let (index, _, result) = self.callable(view.complete, &root)?;
        let slot = self.hierarchy[root.class()].methods.range(..Method::Numbered(index)).count();
        let View { pointer, .. } = self.cast(view, root, "$p");
        let template = self.out.draw.pick(
            "vtable read",
            [
                "(*(int (***)(void *))$p)[$slot]($p)",
                "int (**t@)(void *); memcpy(&t@, (void *)$p, sizeof t@);\nt@[$slot]($p)",
            ],
        )?;
        let call = self.out.expression(template, &[("p", &pointer), ("slot", &slot.to_string())]);
        self.out.check_equal(&call, &result);
        Some(())
    }
}
