//! The lives of objects: construction in every kind of storage, copying, throwing and destruction.

use super::Classes;
use super::hierarchy::{Class, ClassId, Subobject};
use super::storage::ROOM;
use super::uses::View;
use crate::Feature::{
    self, Arrays, Buffers, ByValue, Calls, Containers, Copies, Core, Globals, Heap, Members, Pools,
    RawAccess, Unions,
};

#[derive(Clone)]
pub struct Object {
    key: u64,
    view: View,
    end: End,
}

/// How the life of an object may be ended.
#[derive(Clone, Copy, PartialEq, Eq)]
enum End {
    /// Only with its scope or its owner.
    Implicit,
    Delete,
    /// By a call of its destructor. If the storage is roomy, any other object fits there afterwards.
    Destructor {
        is_roomy: bool,
    },
}

/// Each makes an object of class `$T`, and gives its address. `$init` is a list in braces.
const PLACES: &[(Feature, (End, &str))] = {
    use End::*;
    &[
        (Core, (Implicit, "$T o@$init;\n&o@")),
        (Core, (Implicit, "$T &&o@ = $T$init;\n&o@")),
        (Heap, (Delete, "new $T$init")),
        (Heap, (Delete, "new (std::nothrow) $T$init")),
        (Heap, (Delete, "[&] { return new $T$init; }()")),
        (Globals, (Implicit, "static $T o@$init;\n&o@")),
        (Globals, (Implicit, "thread_local $T o@$init;\n&o@")),
        (Arrays, (Implicit, "$T o@[3] = {$T(), $T$init}; int i@ = 1;\no@ + i@")),
        (Arrays, (Implicit, "$T o@[2][2];\n&o@[1][1]")),
        (Arrays, (Implicit, "int n@ = 3; $T *o@ = new $T[n@]{$T$init};\n&o@[n@ - 1]")),
        (Members, (Implicit, "struct { long before; $T held; } o@{0, $T$init};\n&o@.held")),
        (Members, (Implicit, "auto o@ = [held = $T$init]() mutable { return &held; };\no@()")),
        (Unions, (Destructor { is_roomy: false }, "union U@ { long other; $T held; U@() : other(0) {} ~U@() {} } o@; new (&o@.held) $T$init;\n&o@.held")),
        (ByValue, (Implicit, "$T o@ = [&] { return $T$init; }();\n&o@")),
        (ByValue, (Implicit, "$T o@ = [&] { $T named$init; return named; }();\n&o@")),
        (ByValue, (Implicit, "top template <class T> static T pass#(T x) { return x; }\n$T o@ = pass#($T$init);\n&o@")),
        (Pools, (Implicit, "top struct Zone# { alignas(16) char bytes[16 * 1024]; u64 used; }; static Zone# zone#;
            top void *operator new(u64 n, Zone# &z) { z.used += (n + 15) & -16; return z.bytes + sizeof z.bytes - z.used; }
            new (zone#) $T$init")),
        (Pools, (Implicit, "top alignas(16) static char heap#[16][1040]; static int used#;
            top template <class T> struct Pooled# : T { Pooled#(const T &x) : T(x) {} static void *operator new(u64) { return heap#[used#++]; } static void operator delete(void *) {} };
            &*new $T(*new Pooled#<$T>($T$init))")),
        (Containers, (Implicit, "auto o@ = std::make_shared<$T>($T$init);\no@.get()")),
        (Containers, (Implicit, "auto o@ = std::make_unique<$T[]>(2);\n&o@[1]")),
        (Containers, (Implicit, "std::vector<$T> o@(1); o@.push_back($T$init);\n&o@.back()")),
        (Containers, (Implicit, "std::optional<$T> o@; o@.emplace($T$init);\n&*o@")),
    ]
};

/// The same, for a class and an initialiser that can be named at file scope.
const GLOBAL_PLACES: &[(Feature, (End, &str))] = &[
    (Globals, (End::Implicit, "top static $T o@$init;\n&o@")),
    (
        Globals,
        (
            End::Implicit,
            "top template <class T> struct Single@ { static inline T held$init; };\n&Single@<$T>::held",
        ),
    ),
    (Globals, (End::Delete, "top static $T *o@ = new $T$init;\no@")),
];

/// Each builds a `$T` at the address `$at`, and gives a pointer to it.
const PLACEMENTS: &[(Feature, &str)] = &[
    (Core, "new ($at) $T$init"),
    (Calls, "[&](void *p) { return new (p) $T$init; }($at)"),
    (
        Calls,
        "top template <class T> static T *build#(void *p, const T &x) { return new (p) T(x); }\nbuild#($at, $T$init)",
    ),
];

/// Each sets `$hook` to `f$n` and calls it, and does one of the two at `$offset` in `$storage`.
const RAW_ACCESSES: &[&str] = &[
    "$hook = f$n;\n((fn *)$storage)[$offset / 8]()",
    "((fn *)$storage)[$offset / 8] = f$n;\n$hook()",
    "$hook = f$n; long d@ = $offset;\n(*(fn *)((char *)$storage + d@))()",
    "$hook = f$n; struct M@ { char before[$offset]; fn hook; };\n((M@ *)$storage)->hook()",
    "fn h@ = f$n; memcpy((char *)$storage + $offset, &h@, 8);\n$hook()",
];

/// Each throws a `$T` and runs `$use` in a handler, where `caught@` is a `$B`.
const THROWS: &[&str] = &[
    "try { throw $T$init; } catch ($B &$caught) { $use }",
    "try { [&] { $T thrown$init; throw thrown; }(); } catch (long) {} catch ($B &$caught) { $use }",
    "try { try { throw $T$init; } catch (...) { throw; } } catch ($B &$caught) { $use }",
    "std::exception_ptr e@; try { throw $T$init; } catch (...) { e@ = std::current_exception(); }
    try { std::rethrow_exception(e@); } catch ($B &$caught) { $use }",
];

impl Classes<'_> {
    /// A list in braces that needs none of the test's variables.
    pub(super) fn fresh_initialiser(&mut self, class: ClassId) -> String {
        if self.hierarchy[class].takes_hook && !self.out.draw.one_in("default", 4) {
            return format!("{{f{}}}", self.out.function());
        }
        "{}".to_owned()
    }

    /// Sometimes, a list in braces that copies, moves or slices a live object.
    fn copying_initialiser(&mut self, class: ClassId) -> Option<String> {
        let source = self.object_with_base(class)?;
        let name = &self.hierarchy[class].name;
        self.out.draw.uses(Copies, 2).then_some(())?;
        let reference = self.out.draw.pick("reference", ["&", "&&"])?;
        Some(format!("{{static_cast<{name} {reference}>(*{source})}}"))
    }

    fn initialiser(&mut self, class: ClassId) -> String {
        self.copying_initialiser(class).unwrap_or_else(|| self.fresh_initialiser(class))
    }

    /// A pointer to a live object that converts to this class.
    fn object_with_base(&mut self, class: ClassId) -> Option<String> {
        let converts = |object: &&Object| {
            self.hierarchy.unambiguous(&object.view.subobject).iter().any(|it| it.class() == class)
        };
        let sources = self.objects.iter().filter(converts).map(|it| (it.key, &it.view.pointer));
        self.out.draw.earlier("copied", sources).cloned()
    }

    /// Notes a new object and uses it.
    fn born(&mut self, class: ClassId, address: &str, end: End) -> Option<String> {
        let pointer = self.out.variable(&format!("{} *", self.hierarchy[class].name), address);
        let view = View::of_complete(pointer.clone(), class);
        self.objects.push(Object { key: self.out.draw.key(), view: view.clone(), end });
        self.exercise(view).map(|()| pointer)
    }

    pub(super) fn create(&mut self) -> Option<()> {
        let class = self.concrete_class()?;
        let name = self.hierarchy[class].name.clone();
        if [Buffers, Pools].iter().any(|&it| self.out.draw.allows(it))
            && self.out.draw.one_in("placed", 2)
        {
            return self.place(class);
        }
        let copying = self.copying_initialiser(class);
        let global =
            if copying.is_none() && !self.hierarchy[class].is_local { GLOBAL_PLACES } else { &[] };
        let init = copying.unwrap_or_else(|| self.fresh_initialiser(class));
        let (end, template) =
            self.out.draw.option("place", PLACES.iter().chain(global).copied())?;
        let address = self.out.expression(template, &[("T", &name), ("init", &init)]);
        self.born(class, &address, end).map(drop)
    }

    /// Constructs an object at `at`, and gives its address, perhaps as a cast of `again`.
    fn construct_at(&mut self, class: ClassId, at: &str, again: &str) -> Option<String> {
        let (name, init) = (self.hierarchy[class].name.clone(), self.initialiser(class));
        let template = self.out.draw.option("placement", PLACEMENTS.iter().copied())?;
        let built = self.out.expression(template, &[("at", at), ("T", &name), ("init", &init)]);
        if !self.out.draw.one_in("found again", 2) {
            return Some(built);
        }
        self.out.body.push(format!("{built};"));
        let is_laundered = self.out.draw.one_in("laundered", 3);
        let cast = format!("reinterpret_cast<{name} *>({again})");
        Some(if is_laundered { format!("__builtin_launder({cast})") } else { cast })
    }

    fn place(&mut self, class: ClassId) -> Option<()> {
        let is_roomy = !self.out.draw.one_in("exact size", 3);
        let exact = format!("sizeof({})", self.hierarchy[class].name);
        let storage = self.storage(if is_roomy { ROOM } else { &exact })?;
        let address = self.construct_at(class, &storage.take, &storage.again)?;
        let pointer = self.born(class, &address, End::Destructor { is_roomy })?;
        self.out.statements(&storage.neighbours, &[("p", &pointer)]);
        if self.out.draw.uses(RawAccess, 2) {
            self.access_through_storage(class, &pointer, &storage.again)?;
        }
        Some(())
    }

    /// Reaches a hook as an allocator or a collector does: by its offset in the storage.
    fn access_through_storage(
        &mut self,
        class: ClassId,
        pointer: &str,
        storage: &str,
    ) -> Option<()> {
        let Class { name, number, has_hook, .. } = self.hierarchy[class].clone();
        has_hook.then_some(())?;
        // `offsetof` is a constant, so no pointer to the object goes into the access.
        (!self.hierarchy.has_virtual_base(class)).then_some(())?;
        let offset = format!("__builtin_offsetof({name}, hook{number})");
        let (hook, result) = (format!("{pointer}->hook{number}"), self.out.function().to_string());
        let template = self.out.draw.pick("access", RAW_ACCESSES)?;
        let arguments =
            [("storage", storage), ("offset", &offset), ("hook", &hook), ("n", &result)];
        let call = self.out.expression(template, &arguments);
        self.out.check_equal(&call, &result);
        Some(())
    }

    fn object_where(&mut self, fits: impl Fn(End) -> bool) -> Option<usize> {
        let objects = self.objects.iter().enumerate().filter(|(_, object)| fits(object.end));
        self.out.draw.earlier("object", objects.map(|(index, object)| (object.key, index)))
    }

    pub(super) fn use_object(&mut self) -> Option<()> {
        let index = self.object_where(|_| true)?;
        self.exercise(self.objects[index].view.clone())
    }

    /// Ends the life of an object, through any base whose destructor is virtual.
    fn end_life(&mut self, index: usize) -> Option<Object> {
        let object = self.objects.remove(index);
        let View { pointer, subobject, .. } = &object.view;
        let base = self.base_where(subobject, |this, base| {
            base == subobject
                || this.hierarchy.inherits(base.class(), |it| it.has_virtual_destructor)
        })?;
        let template = match object.end {
            End::Delete => "$T *d@ = $p; delete d@;",
            _ => "$T *d@ = $p; d@->~$T();",
        };
        self.out.statements(template, &[("T", &self.class_name(&base)), ("p", pointer)]);
        Some(object)
    }

    pub(super) fn destroy(&mut self) -> Option<()> {
        let index = self.object_where(|end| end != End::Implicit)?;
        self.end_life(index).map(drop)
    }

    /// Destroys an object, and builds another where it was.
    pub(super) fn replace(&mut self) -> Option<()> {
        let index = self.object_where(|end| matches!(end, End::Destructor { .. }))?;
        let Object { view, end, .. } = self.end_life(index)?;
        let is_roomy = end == End::Destructor { is_roomy: true };
        let class = if is_roomy { self.concrete_class()? } else { view.complete };
        let address = self.construct_at(class, &view.pointer, &view.pointer)?;
        self.born(class, &address, end).map(drop)
    }

    /// Moves the bytes of an object to new storage. No class has a pointer into its own object.
    pub(super) fn relocate(&mut self) -> Option<()> {
        let index = self.object_where(|end| end != End::Implicit)?;
        let View { pointer, complete, .. } = self.objects.remove(index).view;
        let (name, storage) = (self.hierarchy[complete].name.clone(), self.storage(ROOM)?);
        let template = self.out.draw.pick("relocation", [
            "memcpy($to, (void *)$from, sizeof($T));",
            "char *t@ = (char *)($to); for (u64 i = 0; i < sizeof($T); i++) t@[i] = ((char *)$from)[i];",
        ])?;
        self.out.statements(template, &[("to", &storage.take), ("from", &pointer), ("T", &name)]);
        let address = format!("reinterpret_cast<{name} *>({})", storage.again);
        self.born(complete, &address, End::Destructor { is_roomy: true }).map(drop)
    }

    /// Assigns to a base of an object, which keeps its dynamic type.
    pub(super) fn assign(&mut self) -> Option<()> {
        let index = self.object_where(|_| true)?;
        let view = self.objects[index].view.clone();
        let base = self.upcast(&view)?;
        let class = base.subobject.class();
        let source = if !self.hierarchy.is_abstract(class) && self.out.draw.one_in("temporary", 2) {
            self.class_name(&base.subobject) + &self.fresh_initialiser(class)
        } else {
            let source = self.object_with_base(class)?;
            format!("static_cast<{} &>(*{source})", self.hierarchy[class].name)
        };
        self.out.body.push(format!("*{} = {source};", base.pointer));
        self.exercise(view)
    }

    pub(super) fn throw(&mut self) -> Option<()> {
        let class = self.concrete_class()?;
        let (init, caught) = (self.initialiser(class), self.out.name("caught"));
        let subobject = self.base_where(&Subobject::complete(class), |_, _| true)?;
        let (name, base) = (self.hierarchy[class].name.clone(), self.class_name(&subobject));
        let mut template = self.out.draw.pick("throw", THROWS)?.to_string();
        let mut view = View { pointer: format!("(&{caught})"), complete: class, subobject };
        if !self.hierarchy.is_abstract(view.subobject.class()) && self.out.draw.uses(ByValue, 3) {
            template = template.replace("&$caught", "$caught");
            view = View::of_complete(view.pointer, view.subobject.class());
        }
        let uses = self.captured(|this| this.exercise(view))?;
        let arguments =
            [("T", &*name), ("B", &base), ("init", &init), ("caught", &caught), ("use", &uses)];
        self.out.statements(&template, &arguments);
        Some(())
    }
}
