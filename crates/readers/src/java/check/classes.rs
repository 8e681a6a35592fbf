//! Declares the classes, and links each to those above it.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Checker, Declared};
use crate::java::outside;
use crate::java::tree::{self, Access, Member};
use crate::java::world::{Class, OBJECT};
use alias_oracle_model::diagnostic::{Diagnostic, Result};
use alias_oracle_model::limits::MAX_NESTING;
use alias_oracle_model::{ClassId, FileId};

impl<'a> Checker<'a> {
    pub(super) fn declare_file(&mut self, file: &'a tree::File<'a>, id: Option<FileId>) -> Result {
        file.classes.iter().try_for_each(|class| self.declare_class(class, file, id, None))
    }

    fn declare_class(
        &mut self,
        tree: &'a tree::Class<'a>,
        file: &'a tree::File<'a>,
        file_id: Option<FileId>,
        outer: Option<ClassId>,
    ) -> Result {
        let name = tree.name.text;
        let qualified = match outer.map_or(&file.package, |outer| &self.declared(outer).qualified) {
            prefix if prefix.is_empty() => name.to_owned(),
            prefix => format!("{prefix}.{name}"),
        };
        let mut modifiers = tree.modifiers;
        modifiers.is_abstract |= tree.is_interface;
        modifiers.is_static |= tree.is_interface || outer.is_none();
        if outer.is_some_and(|outer| self.world.classes[outer].is_interface) {
            (modifiers.is_static, modifiers.access) = (true, Access::Public);
        }
        let id = self.world.classes.push(Class {
            name: name.to_owned(),
            package: file.package.clone(),
            file: file_id,
            modifiers,
            is_interface: tree.is_interface,
            outer,
            ..Class::default()
        });
        if self.qualified.insert(qualified.clone(), id).is_some() {
            return self.blame(id, Err(Diagnostic::declared_twice(tree.name.at, name)));
        }
        self.nested.extend(outer.map(|outer| ((outer, name), id)));
        self.declared.push(Declared { tree, file, qualified, methods: Vec::new() });
        tree.members.iter().try_for_each(|member| match member {
            Member::Class(nested) => self.declare_class(nested, file, file_id, Some(id)),
            _ => Ok(()),
        })
    }

    /// A class keeps its simple name in answers, unless another has it too.
    pub(super) fn name_classes(&mut self) {
        let mut uses = FxHashMap::<&str, usize>::default();
        for declared in &self.declared {
            *uses.entry(declared.tree.name.text).or_default() += 1;
        }
        for (class, declared) in self.world.classes.values_mut().zip(&self.declared) {
            if uses[declared.tree.name.text] > 1 {
                class.name.clone_from(&declared.qualified);
            }
        }
    }

    pub(super) fn resolve_supertypes(&mut self, id: ClassId) -> Result {
        let tree = self.declared(id).tree;
        let resolve = |path: &tree::Path<'a>, wants_interface: bool| {
            let found = self.class_at(id, path)?;
            let Class { name, is_interface, modifiers, .. } = &self.world.classes[found];
            let problem = match is_interface {
                true if !wants_interface => "is an interface, not a class",
                false if wants_interface => "is a class, not an interface",
                _ if modifiers.is_final => "is `final`",
                _ => return Ok(found),
            };
            Err(Diagnostic::ill_typed(path[0].at, format!("`{name}` {problem}")))
        };
        let base = tree.base.as_ref().map(|path| resolve(path, false)).transpose()?;
        let interfaces = tree.interfaces.iter().map(|path| resolve(path, true));
        let interfaces = interfaces.collect::<Result<_>>()?;
        let class = &mut self.world.classes[id];
        (class.base, class.interfaces) = (base.or((id != OBJECT).then_some(OBJECT)), interfaces);
        Ok(())
    }

    /// The class and those above it, as far as they are known yet. It stops past the limit.
    pub(super) fn above(&self, class: ClassId) -> Vec<ClassId> {
        let mut seen = FxHashSet::default();
        let chain = std::iter::successors(Some(class), |&class| self.world.classes[class].base);
        let chain = chain.take_while(|&class| seen.insert(class)).take(MAX_NESTING + 2);
        let (mut found, mut next) = (Vec::from_iter(chain), 0);
        while next < found.len() && found.len() <= MAX_NESTING + 1 {
            let interfaces = &self.world.classes[found[next]].interfaces;
            found.extend(interfaces.iter().filter(|&&interface| seen.insert(interface)));
            next += 1;
        }
        found
    }

    pub(super) fn find_ancestors(&mut self, id: ClassId) -> Result {
        let (ancestors, name) = (self.above(id), self.declared(id).tree.name);
        if ancestors.len() > MAX_NESTING + 1 {
            return Err(Diagnostic::over_limit(name.at, "the depth of inheritance", MAX_NESTING));
        }
        let mut classes = ancestors.iter().map(|&class| &self.world.classes[class]);
        if classes.any(|class| class.base == Some(id) || class.interfaces.contains(&id)) {
            let message = format!("the bases of `{}` form a cycle", name.text);
            return Err(Diagnostic::ill_typed(name.at, message));
        }
        let class = &self.world.classes[id];
        if class.file.is_some() && class.package == "java.lang" {
            return Err(outside(name.at, "a class in the package `java.lang`"));
        }
        self.world.classes[id].ancestors = ancestors;
        Ok(())
    }
}
