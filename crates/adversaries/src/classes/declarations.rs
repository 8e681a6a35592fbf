//! Draws a class and writes its declaration.

use super::Classes;
use super::hierarchy::{Base, Class, ClassId, Definition, Method, NUMBERED, Subobject};
use super::uses::View;
use crate::Feature::{
    self, Arrays, Construction, Copies, Core, Covariance, DelegatingConstructors,
    InheritedConstructors, LocalClasses, Members, MultipleBases, Names, Templates, Unions, Varargs,
    VirtualBases,
};
use crate::writer::fill;

/// The most subobjects in a class. With it, any object fits in [`super::storage::ROOM`] bytes.
const MOST_SUBOBJECTS: usize = 12;

/// A statement for the constructor or the destructor of a new class, which runs exactly once.
#[derive(Clone, Copy)]
pub enum Interruption<'a> {
    InConstructor(&'a str),
    InDestructor(&'a str),
}

/// The name that a class has in its own body, and the text around its `$definition`. Afterwards it
/// can be named `C$n`.
const SCOPES: &[(Feature, (&str, &str))] = &[
    (Core, ("C$n", "$definition;")),
    (Core, ("C$n", "namespace { $definition; }")),
    (Names, ("Same", "namespace n$n { $definition; } using C$n = n$n::Same;")),
    (
        Names,
        ("n$n", "namespace n$n { inline namespace v1 { $definition; } } using C$n = n$n::n$n;"),
    ),
    (Names, ("Same", "struct O$n { $definition; }; using C$n = O$n::Same;")),
    (
        Names,
        (
            "Same",
            "namespace n$n { struct [[gnu::abi_tag(\"tag\")]] Same; $definition; } using C$n = n$n::Same;",
        ),
    ),
    (Templates, ("T$n", "template <int> $definition; using C$n = T$n<$n>;")),
    (
        Templates,
        (
            "T$n",
            "template <class> struct T$n; template <class A> struct W$n { $definition; }; using C$n = W$n<int (*)(char)>::T$n;",
        ),
    ),
    (
        Templates,
        (
            "T$n",
            "template <class...> $definition; template struct T$n<long, T$n<> *>; using C$n = T$n<long, T$n<> *>;",
        ),
    ),
    (
        LocalClasses,
        (
            "Same",
            "inline auto scope$n() { $definition; return (Same *)0; } template <class T> T of$n(T *); using C$n = decltype(of$n(scope$n()));",
        ),
    ),
    (
        LocalClasses,
        (
            "Same",
            "inline auto scope$n() { { struct Same { virtual int other() { return 0; } } s; s.other(); } { $definition; return (Same *)0; } } template <class T> T of$n(T *); using C$n = decltype(of$n(scope$n()));",
        ),
    ),
];

/// The same, for a class in the test's function. The second opens a block.
const LOCAL_SCOPES: [(Feature, (&str, &str)); 2] =
    [(Core, ("C$n", "$definition;")), (Names, ("Same", "{ $definition; using C$n = Same;"))];

/// The constructors of `$S`. `$initialisers` hand `h` to bases and members, and `$default` is a
/// function. Each way runs `$body` exactly once, whichever constructor is called.
const CONSTRUCTORS: &[(Feature, &str)] = &[
    (Core, "$S(fn h = $default)$initialisers { $body }"),
    (Core, "$S() { $body } $S(fn h)$initialisers { $body }"),
    (Core, "[[gnu::always_inline]] $S(fn h = $default)$initialisers { $body }"),
    (DelegatingConstructors, "$S(fn h)$initialisers { $body } $S() : $S($default) {}"),
    (
        DelegatingConstructors,
        "$S(fn h, long)$initialisers {} $S(fn h = $default) : $S(h, 0) { $body }",
    ),
    (Varargs, "$S(fn h = $default, ...)$initialisers { $body }"),
    (Feature::Exceptions, "$S(fn h = $default) try$initialisers { $body } catch (long) {}"),
];
/// A local class cannot have this one.
const CONSTRUCTOR_TEMPLATE: &str =
    "template <class F> $S(F *h)$initialisers { $body } $S() : $S($default) {}";

/// Data that only moves the other members.
const FILLERS: &[(Feature, &str)] = &[
    (Core, "long filler$n = 0;"),
    (Core, "char filler$n = 0;"),
    (Arrays, "char filler$n[12] = {};"),
    (Arrays, "void *filler$n[2] = {};"),
    (Unions, "union { double filler$n = 0; void *other$n; };"),
];

impl Classes<'_> {
    /// Declares a class. With `base` or `interruption`, it is for this step alone and not abstract.
    pub(super) fn declare(
        &mut self,
        base: Option<ClassId>,
        interruption: Option<Interruption>,
    ) -> Option<ClassId> {
        let (id, number) = (self.hierarchy.classes.len(), self.out.number());
        let is_private_to_step = base.is_some() || interruption.is_some();
        let class =
            Class { key: self.out.draw.key(), number, is_private_to_step, ..Class::default() };
        let candidates = Vec::from_iter(self.shared_classes());
        let parts = Vec::from_iter(self.concrete_classes());
        self.hierarchy.classes.push(class);
        self.draw_bases(id, base, &candidates);
        if !parts.is_empty() && self.out.draw.uses(Members, 3) {
            self.hierarchy.classes[id].part = self.out.draw.earlier("part", parts);
        }
        (self.hierarchy.weight(id) <= MOST_SUBOBJECTS).then_some(())?;
        self.draw_methods(id);

        let class = &self.hierarchy[id];
        let mut used = class.bases.iter().map(|base| base.class).chain(class.part);
        let is_local =
            used.any(|it| self.hierarchy[it].is_local) || self.out.draw.uses(LocalClasses, 4);
        let scopes = if is_local { &LOCAL_SCOPES } else { SCOPES };
        let considered = if self.out.draw.one_in("scoped", 2) { scopes.len() } else { 1 };
        let (name, scope) = self.out.draw.option("scope", scopes[..considered].iter().copied())?;
        let n = number.to_string();
        let class = &mut self.hierarchy.classes[id];
        (class.name, class.is_local) = (fill(name, &[("n", &n)]), is_local);
        let may_have_templates = !is_local && !scope.contains("scope$n");
        let definition = self.definition(id, interruption, may_have_templates)?;
        let text = fill(scope, &[("n", &n), ("definition", &definition)]);
        self.open_blocks += usize::from(text.starts_with('{'));
        if is_local { &mut self.out.body } else { &mut self.out.top }.push(text);
        self.hierarchy.classes[id].name = format!("C{n}");
        Some(id)
    }

    fn draw_bases(&mut self, id: ClassId, first: Option<ClassId>, candidates: &[(u64, ClassId)]) {
        let mut wanted = Vec::from_iter(first);
        if first.is_none() && !self.out.draw.one_in("root", 4) {
            wanted.extend(self.out.draw.earlier("base", candidates.iter().copied()));
        }
        while (1..3).contains(&wanted.len())
            && candidates.len() > 1
            && self.out.draw.uses(MultipleBases, 2)
        {
            wanted.extend(self.out.draw.earlier("base", candidates.iter().copied()));
        }
        for class in wanted {
            if self.hierarchy[id].bases.iter().all(|base| base.class != class) {
                let is_virtual = self.out.draw.uses(VirtualBases, 2);
                self.hierarchy.classes[id].bases.push(Base { class, is_virtual });
                if !self.has_usable_bases(id) {
                    self.hierarchy.classes[id].bases.pop();
                }
            }
        }
    }

    fn has_repeated_base(&self, id: ClassId) -> bool {
        self.hierarchy.unambiguous(&Subobject::complete(id)).len()
            < self.hierarchy.subobjects(id).len()
    }

    /// A constructor must be able to name each direct base, and a covariant result must convert.
    fn has_usable_bases(&self, id: ClassId) -> bool {
        let unambiguous = self.hierarchy.unambiguous(&Subobject::complete(id));
        let is_covariant =
            self.hierarchy.inherits(id, |it| it.methods.contains_key(&Method::Covariant));
        self.hierarchy[id]
            .bases
            .iter()
            .all(|base| unambiguous.iter().any(|it| it.class() == base.class))
            && !(is_covariant && self.has_repeated_base(id))
    }

    fn draw_methods(&mut self, id: ClassId) {
        let is_concrete = self.hierarchy[id].is_private_to_step;
        let is_plain_data = self.out.draw.one_in("plain data", 5);
        for method in NUMBERED.into_iter().chain([Method::Covariant]) {
            let inherited = self.hierarchy.overriders(id, method);
            let is_needed = inherited.contains(&None)
                || is_concrete && inherited.contains(&Some(Definition::Pure));
            let is_wanted = !is_plain_data
                && match method {
                    Method::Numbered(0) => !self.out.draw.one_in("no override", 4),
                    Method::Numbered(_) => self.out.draw.one_in("second method", 3),
                    Method::Covariant => {
                        !self.has_repeated_base(id) && self.out.draw.uses(Covariance, 2)
                    }
                };
            if is_needed || is_wanted {
                let may_be_pure =
                    !is_concrete && method != Method::Covariant && inherited.is_empty();
                let is_pure = may_be_pure && self.out.draw.one_in("pure", 8);
                let definition = if is_pure {
                    Definition::Pure
                } else {
                    Definition::Returning(self.out.number())
                };
                self.hierarchy.classes[id].methods.insert(method, definition);
            }
        }
        let class = &mut self.hierarchy.classes[id];
        class.has_hook = is_plain_data || self.out.draw.one_in("hook", 2);
        class.has_virtual_destructor =
            !is_plain_data && self.out.draw.one_in("virtual destructor", 3);
    }

    fn definition(
        &mut self,
        id: ClassId,
        interruption: Option<Interruption>,
        may_have_templates: bool,
    ) -> Option<String> {
        let class = self.hierarchy[id].clone();
        let (Class { name, number, .. }, mut members) = (&class, Vec::new());
        if self.out.draw.one_in("filled", 2) {
            let filler = self.out.draw.option("filler", FILLERS.iter().copied())?;
            members.push(fill(filler, &[("n", &number.to_string())]));
        }
        members
            .extend(class.part.map(|part| format!("{} part{number};", self.hierarchy[part].name)));
        if class.has_hook {
            let function = self.out.function();
            members.push(format!(
                "fn hook{number} = f{function}; int run{number}() {{ return hook{number}(); }}"
            ));
        }
        for (&method, &definition) in &class.methods {
            let calls_hook = class.has_hook && self.out.draw.one_in("method calls hook", 2);
            let call = if calls_hook { format!("hook{number}(); ") } else { String::new() };
            members.push(match (method, definition) {
                (Method::Covariant, _) => {
                    format!("virtual {name} *self() {{ {call}return this; }}")
                }
                (Method::Numbered(m), Definition::Pure) => format!("virtual int m{m}() = 0;"),
                (Method::Numbered(m), Definition::Returning(result)) => {
                    format!("virtual int m{m}() {{ {call}return {result}; }}")
                }
            });
        }
        let (in_constructor, in_destructor) = match interruption {
            Some(Interruption::InConstructor(statement)) => (statement, ""),
            Some(Interruption::InDestructor(statement)) => ("", statement),
            None => ("", ""),
        };
        members.extend(self.constructors(id, in_constructor, may_have_templates)?);
        let body = self.use_of_this(id)? + in_destructor;
        if class.has_virtual_destructor || !body.is_empty() {
            let prefix = if class.has_virtual_destructor { "virtual " } else { "" };
            members.push(format!("{prefix}~{name}() {{ {body} }}"));
        }
        let bases = class.bases.iter().map(|base| {
            format!(
                "{}{}",
                if base.is_virtual { "virtual " } else { "" },
                self.hierarchy[base.class].name
            )
        });
        Some(format!("struct {name}{} {{ {} }}", after_colon(bases), members.join(" ")))
    }

    /// Sometimes, statements that use the object while the class `id` is its dynamic type.
    fn use_of_this(&mut self, id: ClassId) -> Option<String> {
        if !self.out.draw.uses(Construction, 3) {
            return Some(String::new());
        }
        self.captured(|this| this.exercise(View::of_complete("this".to_owned(), id)))
    }

    fn constructors(
        &mut self,
        id: ClassId,
        last: &str,
        may_have_templates: bool,
    ) -> Option<Vec<String>> {
        let class = self.hierarchy[id].clone();
        let direct = Vec::from_iter(class.bases.iter().map(|base| base.class));
        let mut takers =
            Vec::from_iter(direct.iter().filter(|&&base| self.hierarchy[base].takes_hook));
        // Clang 19 crashes where a class with a virtual base inherits a variadic constructor.
        if self.hierarchy.has_virtual_base(id) {
            takers
                .retain(|&&base| !self.hierarchy.inherits(base, |it| it.has_variadic_constructor));
        }
        if last.is_empty() && !takers.is_empty() && self.out.draw.uses(InheritedConstructors, 2) {
            let base = self.hierarchy[*self.out.draw.pick("inherited", takers)?].name.clone();
            self.hierarchy.classes[id].takes_hook = true;
            return Some(vec![format!("using {base}::{base};")]);
        }
        if last.is_empty() && self.out.draw.between("constructor", 0..=3) == 0 {
            return Some(Vec::new());
        }
        self.hierarchy.classes[id].takes_hook = true;
        // Virtual bases are initialised by the most derived class, however far away they are.
        let whole = Subobject::complete(id);
        let mut bases = self.hierarchy.unambiguous(&whole);
        bases.retain(|base| direct.contains(&base.class()) || base.is_virtual_base());
        let bases = Vec::from_iter(bases.iter().map(|base| self.hierarchy[base.class()].clone()));
        let mut receivers =
            Vec::from_iter(bases.iter().filter(|it| it.takes_hook).map(|it| it.name.clone()));
        let part = class.part.filter(|&part| self.hierarchy[part].takes_hook);
        receivers.extend(part.map(|_| format!("part{}", class.number)));
        receivers.extend(class.has_hook.then(|| format!("hook{}", class.number)));
        receivers.retain(|_| !self.out.draw.one_in("left default", 5));
        let initialisers = after_colon(receivers.iter().map(|name| format!("{name}(h)")));

        let template = may_have_templates.then_some((Templates, CONSTRUCTOR_TEMPLATE));
        let template =
            self.out.draw.option("constructors", CONSTRUCTORS.iter().copied().chain(template))?;
        self.hierarchy.classes[id].has_variadic_constructor = template.contains("...");
        let (body, default) = (self.use_of_this(id)? + last, format!("f{}", self.out.function()));
        let name = &*class.name;
        let arguments =
            [("S", name), ("initialisers", &initialisers), ("body", &body), ("default", &default)];
        let mut constructors = vec![fill(template, &arguments)];
        if self.out.draw.uses(Copies, 4) {
            let copied =
                bases.iter().map(|it| format!("{0}(static_cast<const {0} &>(o))", it.name));
            let hook = class.has_hook.then(|| format!("hook{0}(o.hook{0})", class.number));
            let (initialisers, body) = (after_colon(copied.chain(hook)), self.use_of_this(id)?);
            constructors.push(format!("{name}(const {name} &o){initialisers} {{ {body} }}"));
        }
        Some(constructors)
    }
}

/// A list of bases or of initialisers, which has no colon if it is empty.
fn after_colon(items: impl Iterator<Item = String>) -> String {
    let list = Vec::from_iter(items).join(", ");
    if list.is_empty() { list } else { format!(" : {list}") }
}
