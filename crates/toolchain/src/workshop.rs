//! Makes what is needed of each unit, on all cores and through the cache.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use alias_oracle_llvm::{Scratch, Symbols, scratch_directory};
use rayon::prelude::*;

use crate::cache::{Cache, Entry};
use crate::clang::{Clang, Compiled, Compiler, Job};
use crate::own::{OwnCompiler, Preprocessed};
use crate::unit::flags;
use crate::unit::{Precompiled, Unit};
use crate::words::expand;
use crate::{Build, Compiling, Error};

/// Units are named by their indices. The files that it makes last as long as it does.
pub(crate) struct Workshop<'a> {
    pub units: &'a [Unit],
    pub compiler: Compiler,
    pub scratch: Scratch,
    precompiled: &'a [Precompiled],
    users_flags: Vec<String>,
    watch: &'a (dyn Fn(Compiling) + Sync),
    preprocessed: Vec<OnceLock<Preprocessed>>,
    compiled: Vec<OnceLock<Compiled>>,
    cache: Option<Cache>,
    /// Why the cache could not be used.
    pub trouble: OnceLock<String>,
}

impl<'a> Workshop<'a> {
    pub fn new(
        clang: Clang,
        build: &Build,
        units: &'a [Unit],
        precompiled: &'a [Precompiled],
        watch: &'a (dyn Fn(Compiling) + Sync),
    ) -> Result<Self, Error> {
        let cache = build.cache.as_ref().map(|root| Cache::open(root, &clang)).transpose();
        Ok(Self {
            trouble: cache.as_ref().err().map_or_else(OnceLock::new, |why| why.to_string().into()),
            cache: cache.unwrap_or_default(),
            scratch: scratch_directory()?,
            users_flags: expand(&build.flags, Path::new("")).map_err(Error::Unsupported)?,
            preprocessed: units.iter().map(|_| OnceLock::new()).collect(),
            compiled: units.iter().map(|_| OnceLock::new()).collect(),
            compiler: Compiler::new(clang),
            units,
            precompiled,
            watch,
        })
    }

    /// Works on all cores, and gives each unit's outcome in order.
    pub fn each<T: Send>(&self, units: &[usize], work: impl Fn(usize) -> T + Sync) -> Vec<T> {
        let done = AtomicUsize::new(0);
        let tell = |unit: usize, done| {
            let file = self.units[unit].source.clone();
            (self.watch)(Compiling { file, done, total: units.len() });
        };
        let watched = |&unit: &usize| {
            tell(unit, done.load(Ordering::Relaxed));
            let outcome = work(unit);
            tell(unit, done.fetch_add(1, Ordering::Relaxed) + 1);
            outcome
        };
        units.par_iter().with_max_len(1).map(watched).collect()
    }

    fn file(&self, unit: usize, extension: &str) -> PathBuf {
        self.scratch.path().join(format!("{unit}.{extension}"))
    }

    fn own(&self, unit: usize) -> Result<Option<OwnCompiler<'a>>, Error> {
        let unit = &self.units[unit];
        let Some(command) = &unit.command else { return Ok(None) };
        let sorted = flags::sort(unit, self.precompiled);
        let mut flags = sorted.map_err(|why| Error::rejected(&unit.source, why))?;
        flags
            .own
            .extend(flags::of_user(&self.users_flags).0.into_iter().filter(|_| unit.is_c_family()));
        Ok(Some(OwnCompiler { unit, command, flags }))
    }

    /// There is nothing to ask about a file that no build compiles, or that needs no preprocessor.
    pub fn preprocessed(&self, unit: usize) -> Result<Option<&Preprocessed>, Error> {
        let cell = &self.preprocessed[unit];
        if cell.get().is_none()
            && let Some(own) = self.own(unit)?
            && own.unit.is_c_family()
            && !own.unit.is_preprocessed()
        {
            let preprocessed = own.preprocess(self.file(unit, "text"))?;
            own.check_unchanged(&preprocessed.files, &self.file(unit, "o"))?;
            cell.get_or_init(|| preprocessed);
        }
        Ok(cell.get())
    }

    /// The object that the unit's own compiler makes: the build's, if that is fresh and `is_usable`.
    pub fn object(&self, unit: usize, is_usable: impl Fn(&[u8]) -> bool) -> Result<Vec<u8>, Error> {
        let own = self.own(unit)?.expect("only a build's units have objects");
        let preprocessed = self.preprocessed(unit)?;
        let files = preprocessed.map_or(&[][..], |one| &one.files);
        let has_other_flags =
            preprocessed.is_some() && !flags::of_user(&self.users_flags).0.is_empty();
        let built = own.fresh_object(files).filter(|_| !has_other_flags);
        if let Some(bytes) = built.and_then(|file| fs::read(file).ok()).filter(|b| is_usable(b)) {
            return Ok(bytes);
        }
        let path = self.cache.as_ref().zip(preprocessed).map(|(cache, preprocessed)| {
            let words = own.command.program.iter().chain(&own.flags.own).map(String::as_bytes);
            cache.path([b"object", &preprocessed.digest[..]].into_iter().chain(words))
        });
        let compile = || {
            let compiled = own.compile(&self.file(unit, "o"))?;
            Ok((Entry { compiled, rejected: Vec::new() }, Some(files.to_vec())))
        };
        Ok(self.cached(path, compile)?.compiled)
    }

    /// Compiles each unit with clang. The error is always that of the first bad file.
    pub fn compile(&self, units: &[usize]) -> Result<(), Error> {
        self.each(units, |unit| self.module(unit).map(drop)).into_iter().collect()
    }

    pub fn symbols(&self, unit: usize) -> Result<Symbols, Error> {
        Symbols::read(&self.module(unit)?.module, &self.units[unit].source)
    }

    pub fn module(&self, unit: usize) -> Result<&Compiled, Error> {
        if let Some(compiled) = self.compiled[unit].get() {
            return Ok(compiled);
        }
        let compiled = self.make_module(unit)?;
        Ok(self.compiled[unit].get_or_init(|| compiled))
    }

    fn make_module(&self, index: usize) -> Result<Compiled, Error> {
        let unit = &self.units[index];
        let sorted = self.own(index)?.map(|own| own.flags).unwrap_or_default();
        let preprocessed = self.preprocessed(index)?;
        let for_clang = flags::of_user(&self.users_flags).1;
        let job = Job {
            unit,
            directory: std::path::absolute(unit.resolve(".")).map_err(Error::io("."))?,
            flags: preprocessed.map_or(&sorted.clang, |one| &one.flags),
            users_flags: if preprocessed.is_some() { &for_clang } else { &self.users_flags },
            text: preprocessed.map(|one| &*one.text),
            module: self.file(index, "bc"),
        };
        // Clang does not say which compiled modules of C++20 it read.
        let imports = job.words().any(|word| word.starts_with("-f") && word.contains("module"));
        let path = self.cache.as_ref().filter(|_| !imports).and_then(|cache| {
            let digest =
                preprocessed.map(|one| one.digest).or_else(|| self.compiler.digest(&job))?;
            let paths = [&job.directory, &unit.source].map(|p| p.as_os_str().as_encoded_bytes());
            let words = job.words().map(str::as_bytes);
            Some(cache.path([&digest[..]].into_iter().chain(paths).chain(words)))
        });
        let compile = || {
            let rejected = self.compiler.compile(&job)?;
            let compiled = fs::read(&job.module).map_err(Error::io(&job.module))?;
            Ok((Entry { compiled, rejected }, job.files()))
        };
        let Entry { compiled, rejected } = self.cached(path, compile)?;
        fs::write(&job.module, compiled).map_err(Error::io(&job.module))?;
        Ok(Compiled { module: job.module, left_out: sorted.left_out.clone(), rejected })
    }

    /// `make` also gives the files that the entry rests on, if it knows them.
    fn cached(
        &self,
        path: Option<PathBuf>,
        make: impl FnOnce() -> Result<(Entry, Option<Vec<PathBuf>>), Error>,
    ) -> Result<Entry, Error> {
        let Some((cache, path)) = self.cache.as_ref().zip(path) else { return Ok(make()?.0) };
        if let Some(entry) = cache.get(&path) {
            return Ok(entry);
        }
        let (entry, files) = make()?;
        if let Some(Err(cause)) = files.map(|files| cache.put(&path, files, &entry)) {
            self.trouble.get_or_init(|| cause.to_string());
        }
        Ok(entry)
    }
}
