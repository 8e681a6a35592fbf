//! Runs existing tests that state their expectations with markers, as SVF's test suite does.
//!
//! Each marker gets our answer and what a run shows, so a false expectation is found as well as a
//! wrong answer.

mod java;
mod report;

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use alias_oracle_analysis::{
    Loader, is_beyond_reader, is_java, may_be_other_java, require_jdk_for,
};
use alias_oracle_model::Source;

pub use self::report::{CheckedFile, CheckedMarker, Outcome, Seen, SuiteReport};
use super::files::read;
use super::marked::{Lowered, Marked, MarkerRuns};
use super::native::{Compiled, Place};
use super::{Alias, Witnesses};
use alias_oracle_analysis::{Error, Options};

/// How many folders above a test are searched for headers, such as the one with the markers.
const FOLDERS_ABOVE: usize = 4;

/// How to check a test.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Suite {
    /// The analysis that answers.
    pub options: Options,
    /// The limit on each run. With none, nothing is run.
    pub time_limit: Option<Duration>,
    /// Arguments for clang, where it compiles.
    pub clang_flags: Vec<String>,
    /// Arguments for clang, where it links.
    pub link_flags: Vec<String>,
    /// Files with the user's own models of functions.
    pub models: Vec<PathBuf>,
    /// The jars and folders of classes that Java tests use.
    pub class_path: Vec<PathBuf>,
    /// Java sources that are no tests themselves, and that a test may need.
    pub java_helpers: Vec<PathBuf>,
    /// Assume that no code is loaded at run time.
    pub closed_world: bool,
    /// Let stores through pointers kill, and answer `must` where that is proved.
    pub strong_updates: bool,
    /// Also find [`CheckedFile::points_to`].
    pub with_points_to: bool,
}

/// The markers of a file, each with its name, our answer and its runs.
type Markers = BTreeMap<Place, (String, Alias, Witnesses)>;

impl Suite {
    /// Runs each test for at most `time_limit`.
    pub fn new(options: Options, time_limit: Option<Duration>) -> Self {
        let (clang_flags, link_flags, models, closed_world, with_points_to) = Default::default();
        let (class_path, java_helpers, strong_updates) = Default::default();
        Self {
            options,
            time_limit,
            clang_flags,
            link_flags,
            models,
            class_path,
            java_helpers,
            closed_world,
            strong_updates,
            with_points_to,
        }
    }

    /// Checks one file, or one folder of class files, as a whole program. An error is part of the result.
    pub fn check(&self, path: &Path) -> CheckedFile {
        let mut file = CheckedFile::new(path);
        match self.markers_of(path, &mut file) {
            Ok(markers) => file.add(markers),
            Err(error) => file.error = Some(error.to_string()),
        }
        file
    }

    fn markers_of(&self, path: &Path, file: &mut CheckedFile) -> Result<Markers, Error> {
        let extension = path.extension().and_then(|it| it.to_str()).unwrap_or_default();
        let wants_clang = !self.clang_flags.is_empty() || !self.models.is_empty();
        let is = |other: &str| extension.eq_ignore_ascii_case(other);
        let is_java = is_java(path);
        if is_java && (!is("java") || !self.class_path.is_empty()) {
            return self.with_jdk(path, file);
        }
        let bytes = read(path)?;
        if !is_java && (wants_clang || extension == "c" || is("ll") || is("bc")) {
            return self.with_clang(path, file);
        }
        let source = Source::new(path.to_string_lossy(), &bytes)?;
        // To the reader of small C++, a marker with a body is a function like any other.
        let has_own = |marked: &Marked| {
            marked.program.functions.values().any(|function| function.name.ends_with("ALIAS"))
        };
        match Marked::read_as_compiled(&source) {
            Ok(marked) if !has_own(&marked) => {
                let marked =
                    if self.strong_updates { marked.with_strong_updates() } else { marked };
                self.with_reader(&marked, file)
            }
            Err(Error::Source(why)) if is_java && may_be_other_java(&why) => {
                require_jdk_for(&why)?;
                self.with_jdk(path, file)
            }
            Err(Error::Source(why)) if is_java || !is_beyond_reader(&why) => Err(why.into()),
            _ => self.with_clang(path, file),
        }
    }

    /// Our answers. `places` has the place of each of the program's markers.
    fn answer(
        &self,
        marked: &Marked,
        places: Vec<Place>,
        file: &mut CheckedFile,
    ) -> Result<Markers, Error> {
        if self.with_points_to {
            file.points_to = marked.points_to(&self.options)?;
        }
        let mut markers = Markers::new();
        let claims = marked.answers(&self.options)?.aliases;
        for ((marker, claim), place) in marked.markers.iter().zip(claims).zip(places) {
            let first = (marker.name.clone(), claim.answer, Witnesses::default());
            // A template has a marker in each of its instances.
            let (_, answer, _) = markers.entry(place).or_insert(first);
            if claim.answer != *answer {
                *answer = Alias::May;
            }
        }
        Ok(markers)
    }

    fn with_reader(&self, marked: &Marked, file: &mut CheckedFile) -> Result<Markers, Error> {
        let positions = marked.markers.iter().map(|marker| marked.position(marker));
        let places = positions.map(|at| Place::in_main_file(at.line, at.column));
        let mut markers = self.answer(marked, places.collect(), file)?;
        let runs = self.time_limit.map_or_else(MarkerRuns::new, |_| marked.interpret().0);
        file.run = self.time_limit.map(|_| "interpreted".to_owned());
        for ((line, column), seen) in runs {
            markers.entry(Place::in_main_file(line, column)).and_modify(|marker| marker.2 = seen);
        }
        Ok(markers)
    }

    fn with_clang(&self, path: &Path, file: &mut CheckedFile) -> Result<Markers, Error> {
        // Old tests lean on implicit declarations and conversions, which clang now rejects.
        let mut flags = vec![OsString::from("-Wno-everything")];
        flags.extend(self.clang_flags.iter().map(OsString::from));
        let whole = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
        for folder in whole.ancestors().skip(1).take(FOLDERS_ABOVE) {
            flags.extend(["-idirafter".into(), folder.into()]);
        }
        let compiled = Compiled::new(path, &flags)?;
        let loader =
            self.models.iter().fold(Loader::new(), Loader::models).closed_world(self.closed_world);
        let loader = loader.strong_updates(self.strong_updates);
        let Lowered { marked, places, notes } = Marked::lower(&compiled, &loader)?;
        file.notes = notes;

        let sites = &compiled.recording.sites;
        let mut markers = self.answer(&marked, places, file)?;
        // The lowering drops a marker that no run can reach.
        for (site, name) in sites.iter().filter_map(|site| Some((site, site.marker.clone()?))) {
            markers.entry(site.place.clone()).or_insert((name, Alias::No, Witnesses::default()));
        }
        let Some(limit) = self.time_limit.filter(|_| !markers.is_empty()) else {
            return Ok(markers);
        };
        if !compiled.recording.has_main {
            file.notes.push("it was not run, since it has no `main`".to_owned());
            return Ok(markers);
        }
        // A test may call a function that nothing defines. The run then gets as far as that call.
        // GNU ld leaves such a symbol for the loader only if symbols are exported.
        let lenient =
            ["-Wl,--unresolved-symbols=ignore-all", "-Wl,-z,lazy", "-rdynamic"].map(str::to_owned);
        match compiled.run(&[&self.link_flags[..], &lenient].concat(), limit) {
            Ok(run) => {
                file.run = Some(
                    run.status.map_or("stopped at the time limit".into(), |it| it.to_string()),
                );
                for (site, are_equal) in
                    run.events.into_iter().filter(|it| sites[it.0].marker.is_some())
                {
                    markers
                        .entry(sites[site].place.clone())
                        .and_modify(|it| it.2.add(are_equal == 1, &[]));
                }
            }
            Err(error) => file.notes.push(format!("it was not run, since {error}")),
        }
        Ok(markers)
    }
}
