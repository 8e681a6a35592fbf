//! The search that the dynamic loader makes among a program's shared libraries (ELF gABI, "Shared
//! Object Dependencies"). The real loader is not asked, since it would run code of the libraries.

use std::fs;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;

use super::image::{Export, Image, Request};
use crate::Error;

/// The program, and then its libraries in the order in which they are searched.
pub(super) struct Loader {
    pub files: Vec<PathBuf>,
    pub images: Vec<Image>,
    /// The libraries that are asked for and were not found.
    pub missing: Vec<String>,
}

fn read(file: &Path) -> Result<Image, Error> {
    let bytes = fs::read(file).map_err(Error::io(file))?;
    Image::read(&bytes)
        .map_err(|cause| Error::rejected(file, format!("cannot read it as ELF: {cause}")))
}

impl Loader {
    /// `opened` are the shared libraries that the links have read.
    pub fn load(program: &Path, opened: &[PathBuf]) -> Result<Self, Error> {
        // One that is not ELF is a linker script, whose libraries are opened in turn.
        let mut known =
            Vec::from_iter(opened.iter().filter_map(|file| Some((file.clone(), read(file).ok()?))));
        let mut loader =
            Self { files: vec![program.into()], images: vec![read(program)?], missing: Vec::new() };
        let (mut seen, mut next) = (FxHashSet::default(), 0);
        while let Some(user) = loader.images.get(next) {
            let origin = loader.files[next].with_file_name("");
            let own = user
                .search_path
                .iter()
                .map(|folder| folder.replace("$ORIGIN", &origin.to_string_lossy()));
            let beside = opened.iter().map(|file| file.with_file_name(""));
            let folders = Vec::from_iter(own.map(PathBuf::from).chain(beside));
            for name in user.needed.clone().into_iter().filter(|name| seen.insert(name.clone())) {
                let is_it = |(file, image): &(PathBuf, Image)| match &image.soname {
                    Some(soname) => *soname == name,
                    None => file.ends_with(&name),
                };
                let found = known.iter().position(is_it).map(|at| known.remove(at)).or_else(|| {
                    let mut files = folders.iter().map(|folder| folder.join(&name));
                    files.find_map(|file| read(&file).ok().map(|image| (file, image)))
                });
                match found {
                    // A library with no name of its own may be asked for under two.
                    Some((file, _)) if loader.files.contains(&file) => {}
                    Some((file, image)) => {
                        loader.files.push(file);
                        loader.images.push(image);
                    }
                    None => loader.missing.push(name),
                }
            }
            next += 1;
        }
        Ok(loader)
    }

    /// The image in which the image `user` finds a symbol, and its address there.
    pub fn find(&self, user: usize, request: &Request) -> Option<(usize, u64)> {
        let own_exports = self.images[user].exports.get(&request.name).into_iter().flatten();
        let is_own = self.images[user].is_symbolic || { own_exports }.any(|one| one.is_protected);
        let own = is_own.then_some(user);
        own.into_iter().chain(0..self.images.len()).find_map(|number| {
            let exports = self.images[number].exports.get(&request.name)?;
            let first = |fits: &dyn Fn(&&Export) -> bool| exports.iter().find(fits);
            let found = match request.version {
                Some(_) => first(&|one| one.version == request.version || one.version.is_none()),
                // glibc takes such a request to be older than the library's versions.
                None => first(&|one| one.is_oldest).or_else(|| first(&|one| !one.is_hidden)),
            };
            Some((number, found?.address))
        })
    }
}
