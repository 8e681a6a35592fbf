//! The uses of the program's definitions that are in its link and not in clang's modules.

use std::fs;
use std::path::Path;

use object::read::archive::ArchiveFile;
use object::{Object, ObjectSection};
use rustc_hash::FxHashSet;

use super::{Linked, Resolver};
use crate::link::naming::Target;
use crate::link::stub::{Place, Stub};

/// The lowering follows the calls of these that a compiler makes up.
const FOR_COPIES: [&str; 3] = ["memcpy", "memmove", "memset"];
/// The models say what these do as the program starts and ends.
const RUN_TIME: [&str; 5] = ["libc.a", "libgcc.a", "libgcc_eh.a", "libstdc++.a", "libsupc++.a"];

impl Resolver<'_> {
    /// The definitions of the program that code outside it refers to.
    pub(super) fn imported(&self) -> Vec<Target> {
        let mut targets = Vec::new();
        for (number, image) in self.loader.images.iter().enumerate() {
            targets.extend(image.imports.iter().map(|request| self.found(number, request)));
        }
        for (image, table) in self
            .tables()
            .filter(|(image, table)| !self.numbers.contains_key(&(*image, table.start)))
        {
            let pointers = self.stub(table).symbols.iter().zip(&table.pointers);
            targets.extend(
                pointers.map(|(symbol, pointer)| self.target(image, pointer, &symbol.name)),
            );
        }
        for (image, file) in self.loader.files.iter().enumerate() {
            let foreign = self.replayed.foreign.get(file).into_iter().flatten();
            for file in foreign {
                targets.extend(self.named_by(image, file, |_| true));
            }
        }
        targets.retain(|target| !matches!(target, Target::Outside(_)));
        targets
    }

    /// The uses that may run though the modules call no outside code, each with who makes it.
    pub(super) fn unseen_uses(&self) -> Vec<(String, Target)> {
        let mut uses = Vec::new();
        for (image, file) in self.loader.files.iter().enumerate() {
            let foreign = self.replayed.foreign.get(file).into_iter().flatten();
            for file in foreign.filter(|file| !RUN_TIME.iter().any(|name| file.ends_with(name))) {
                let user = format!("the initialisers of {}", file.display());
                let targets = self.named_by(image, file, runs_by_itself).into_iter();
                uses.extend(targets.map(|target| (user.clone(), target)));
            }
        }
        // The project's compiler makes calls up: `puts` for `printf`, or the hooks of
        // `-finstrument-functions`. Compilers differ too much in what they emit of C++ to tell.
        for Linked { image, table, symbols, .. } in &self.linked {
            let in_module = FxHashSet::from_iter(symbols.all.iter().map(|symbol| &*symbol.name));
            for (symbol, pointer) in self.stub(table).symbols.iter().zip(&table.pointers) {
                let name = symbol.name.as_str();
                if symbol.place != Place::Undefined
                    || name.starts_with("_Z")
                    || name.contains('@')
                    || in_module.contains(name)
                {
                    continue;
                }
                let target = self.target(*image, pointer, name);
                if matches!(&target, Target::Defined(_, own) if !FOR_COPIES.contains(&own.as_str()))
                {
                    uses.push((format!("the compiler's own call of {name}"), target));
                }
            }
        }
        uses.retain(|(_, target)| !matches!(target, Target::Outside(_)));
        uses
    }

    /// What the global symbols of an outside object or archive mean, if any of its objects is
    /// `wanted`. Those that it defines count, since the program may override them.
    fn named_by(&self, image: usize, file: &Path, wanted: impl Fn(&[u8]) -> bool) -> Vec<Target> {
        let bytes = fs::read(file).unwrap_or_default();
        let objects = match ArchiveFile::parse(&*bytes) {
            Ok(archive) => {
                Vec::from_iter(archive.members().flatten().flat_map(|member| member.data(&*bytes)))
            }
            Err(_) => vec![&*bytes],
        };
        if !objects.iter().any(|object| wanted(object)) {
            return Vec::new();
        }
        let symbols = objects.into_iter().flat_map(Stub::of).flat_map(|stub| stub.symbols);
        let names = FxHashSet::from_iter(symbols.map(|symbol| symbol.name));
        let wrapped = names.iter().flat_map(|name| {
            [format!("__wrap_{name}"), name.strip_prefix("__real_").unwrap_or(name).to_owned()]
        });
        wrapped.map(|name| self.by_name(image, &name)).collect()
    }
}

/// Whether an object has code that runs at the start or the end of the program.
fn runs_by_itself(object: &[u8]) -> bool {
    let lists = [".preinit_array", ".init_array", ".fini_array", ".ctors", ".dtors"];
    let is_list = |name: &str| lists.iter().any(|list| name.starts_with(list));
    object::File::parse(object)
        .is_ok_and(|file| file.sections().any(|section| section.name().is_ok_and(is_list)))
}
