//! What the name of a type means in a class, and who may use a member.

use super::Checker;
use crate::java::outside;
use crate::java::tree::{self, Access, dotted};
use crate::java::world::Ty;
use crate::syntax::{Position, Token};
use alias_oracle_model::ClassId;
use alias_oracle_model::diagnostic::{Cause, Diagnostic, Result};
use alias_oracle_model::limits::MAX_NESTING;

/// The classes of `java.lang` that programs use most, besides its exceptions and errors.
#[rustfmt::skip]
const JAVA_LANG: [&str; 28] = [
    "AutoCloseable", "Boolean", "Byte", "CharSequence", "Character", "Class", "ClassLoader",
    "Cloneable", "Comparable", "Double", "Enum", "Float", "Integer", "Iterable", "Long", "Math",
    "Number", "Process", "Record", "Runtime", "Short", "StringBuffer", "StringBuilder", "System",
    "Thread", "ThreadLocal", "Throwable", "Void",
];

fn is_in_the_platform(qualified: &str) -> bool {
    ["java.", "javax.", "jdk.", "sun."].iter().any(|root| qualified.starts_with(root))
}

impl<'a> Checker<'a> {
    pub(super) fn resolve(&mut self, context: ClassId, ty: &tree::Type<'a>) -> Result<Ty> {
        let Token { text, at, .. } = ty.path[0];
        let mut resolved = match text {
            "int" => Ty::Int,
            "boolean" => Ty::Bool,
            "void" | "var" => {
                return Err(Diagnostic::ill_typed(at, format!("`{text}` is no type here")));
            }
            _ => Ty::Class(self.class_at(context, &ty.path)?),
        };
        if ty.dimensions > MAX_NESTING {
            return Err(Diagnostic::over_limit(at, "the size of this type", MAX_NESTING));
        }
        for _ in 0..ty.dimensions {
            resolved = Ty::Class(self.world.array_of(resolved));
        }
        Ok(resolved)
    }

    pub(super) fn class_at(&self, context: ClassId, path: &[Token<'a>]) -> Result<ClassId> {
        let found = match self.class_named(context, path[0].text) {
            Some(first) => self.descend(first, &path[1..]),
            None => self.qualified_class(path).filter(|_| path.len() > 1),
        };
        found.ok_or_else(|| self.unknown(context, &dotted(path), "class", path[0].at))
    }

    fn descend(&self, class: ClassId, path: &[Token<'a>]) -> Option<ClassId> {
        path.iter().try_fold(class, |class, name| self.member_class(class, name.text))
    }

    fn qualified_class(&self, path: &[Token<'a>]) -> Option<ClassId> {
        (1..=path.len()).find_map(|length| {
            self.descend(*self.qualified.get(&dotted(&path[..length]))?, &path[length..])
        })
    }

    pub(super) fn member_class(&self, class: ClassId, name: &'a str) -> Option<ClassId> {
        self.above(class).into_iter().find_map(|owner| {
            let nested = *self.nested.get(&(owner, name))?;
            let access = self.world.classes[nested].modifiers.access;
            self.is_member(class, owner, access).then_some(nested)
        })
    }

    /// The order is that of shadowing (language specification, 6.4.1).
    pub(super) fn class_named(&self, context: ClassId, name: &'a str) -> Option<ClassId> {
        let file = self.declared(context).file;
        let in_package = |package: &str| {
            let qualified =
                if package.is_empty() { name.to_owned() } else { format!("{package}.{name}") };
            self.qualified.get(&qualified).copied()
        };
        let mut enclosing = self.world.enclosing(context);
        if let Some(member) = enclosing.find_map(|class| self.member_class(class, name)) {
            return Some(member);
        }
        if let Some(import) = self.single_import(context, name) {
            let imported = self.qualified_class(&import.path);
            if imported.is_some() || !import.is_static {
                return imported;
            }
        }
        let is_visible = |&class: &ClassId| {
            let class = &self.world.classes[class];
            class.modifiers.access == Access::Public || class.package == file.package
        };
        let on_demand = file.imports.iter().filter(|import| import.is_on_demand);
        let packages = on_demand.map(|import| dotted(&import.path)).chain(["java.lang".to_owned()]);
        in_package(&file.package)
            .or_else(|| packages.filter_map(|it| in_package(&it)).find(is_visible))
    }

    fn single_import(&self, context: ClassId, name: &str) -> Option<&'a tree::Import<'a>> {
        let imports = &self.declared(context).file.imports;
        imports.iter().find(|it| !it.is_on_demand && it.path[it.path.len() - 1].text == name)
    }

    /// The classes from which a static member of this name may be imported, single imports first.
    pub(super) fn static_imports(&self, context: ClassId, name: &str) -> Vec<ClassId> {
        let imports = || self.declared(context).file.imports.iter().filter(|it| it.is_static);
        let single = imports().filter(|import| !import.is_on_demand).filter_map(|import| {
            let (member, class) = import.path.split_last()?;
            (member.text == name).then_some(class)
        });
        let on_demand = imports().filter(|it| it.is_on_demand).map(|import| &import.path[..]);
        single.chain(on_demand).filter_map(|path| self.qualified_class(path)).collect()
    }

    /// The error for a name that means nothing. Most often it is one of the Java library's.
    pub(super) fn unknown(
        &self,
        context: ClassId,
        name: &str,
        kind: &str,
        at: Position,
    ) -> Diagnostic {
        let first = name.split('.').next().unwrap_or(name);
        let imported = self.single_import(context, first).map(|import| dotted(&import.path));
        let is_in_lang =
            JAVA_LANG.contains(&first) || first.ends_with("Exception") || first.ends_with("Error");
        let imports = self.declared(context).file.imports.iter().filter(|it| it.is_on_demand);
        let mut packages = imports.map(|import| dotted(&import.path));
        let is_class = first.starts_with(char::is_uppercase);
        let message = match imported {
            Some(full) if is_in_the_platform(&full) => return outside(at, format!("`{full}`")),
            Some(full) if is_class => {
                format!("`{full}` is in none of the files; name its file too")
            }
            _ if is_in_lang || is_in_the_platform(name) => return outside(at, format!("`{name}`")),
            _ => match packages.find(|package| is_class && is_in_the_platform(package)) {
                Some(package) => return outside(at, format!("`{name}`, if it is in `{package}`,")),
                None => format!("unknown {kind} `{name}`"),
            },
        };
        Diagnostic::new(Cause::UnknownName, at, message)
    }

    /// Whether `class` declares or inherits what `owner` declares with this access.
    pub(super) fn is_member(&self, class: ClassId, owner: ClassId, access: Access) -> bool {
        match access {
            Access::Private => class == owner,
            Access::Package => {
                self.world.classes[class].package == self.world.classes[owner].package
            }
            Access::Protected | Access::Public => true,
        }
    }

    pub(super) fn may_access(&self, context: ClassId, owner: ClassId, access: Access) -> bool {
        let world = &self.world;
        let is_near = world.classes[context].package == world.classes[owner].package;
        match access {
            Access::Private => world.enclosing(context).last() == world.enclosing(owner).last(),
            Access::Package => is_near,
            Access::Protected => {
                is_near || world.enclosing(context).any(|class| world.is_subclass(class, owner))
            }
            Access::Public => true,
        }
    }
}
