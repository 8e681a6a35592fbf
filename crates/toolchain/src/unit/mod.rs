//! A translation unit: one source file, and the command that compiles it.

pub(crate) mod flags;

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::words::{Invocation, has_extension, real};

const SOURCES: [&str; 11] = ["c", "i", "C", "cc", "cp", "cpp", "CPP", "cxx", "c++", "ii", "cppm"];
const ASSEMBLY: [&str; 3] = ["s", "S", "sx"];
const HEADERS: [&str; 8] = ["h", "hh", "hp", "hpp", "HPP", "hxx", "h++", "H"];

#[derive(Clone, Debug, Default)]
pub(crate) struct Unit {
    pub source: PathBuf,
    /// How the build compiles it, or none for a file that the user named.
    pub command: Option<Invocation>,
    /// What the build makes of it.
    pub object: Option<PathBuf>,
    /// The file in which the build keeps the command. An object that is older may have other flags.
    pub recipe: Option<PathBuf>,
    /// The time from the start of its command to the end of the build, if that was recorded.
    pub rest_of_build: Option<Range<SystemTime>>,
}

/// A header that the build precompiles.
pub(crate) struct Precompiled {
    pub output: PathBuf,
    pub header: PathBuf,
}

impl Unit {
    pub fn plain(source: &Path) -> Self {
        Self { source: source.to_owned(), ..Self::default() }
    }

    pub fn new(source: impl AsRef<Path>, command: Invocation, recipe: Option<&Path>) -> Self {
        let source = command.directory.join(source);
        let mut unit = Self {
            source,
            command: Some(command),
            object: None,
            recipe: recipe.map(Path::to_owned),
            rest_of_build: None,
        };
        unit.object = unit.value("-o").map(|file| real(&unit.resolve(file)));
        unit
    }

    /// The units that a driver's command compiles, to objects or on its way to a link.
    pub fn compiled_by(command: &Invocation, recipe: Option<&Path>) -> Vec<Self> {
        let words = command.expanded();
        let inputs = Vec::from_iter(flags::inputs(&words));
        let is_source = |word: &&String| {
            [&SOURCES[..], &ASSEMBLY].iter().any(|endings| has_extension(word.as_ref(), endings))
        };
        let mut sources = Vec::from_iter(inputs.iter().copied().filter(is_source));
        let links = !command.has("-c");
        if sources.is_empty() && !links {
            // It is a header, or `-x` names its language.
            sources.extend(inputs.last());
        }
        let unit = |source: &String| {
            let mut unit = Self::new(source, command.clone(), recipe);
            if links {
                // No file has this name. It stands for the driver's temporary object.
                unit.object =
                    command.output().map(|output| Self::object_within(&output, &unit.source));
            } else if unit.object.is_none() {
                let name = Path::new(source).with_extension("o");
                unit.object = name.file_name().map(|name| real(&unit.resolve(name)));
            }
            unit
        };
        sources.into_iter().map(unit).collect()
    }

    /// The name that we give to the object of a source that is compiled by the link of `output`.
    pub fn object_within(output: &Path, source: &Path) -> PathBuf {
        let mut name = output.as_os_str().to_owned();
        name.extend([".objects".as_ref(), real(source).as_os_str(), ".o".as_ref()]);
        name.into()
    }

    /// A path as the unit's command means it.
    pub fn resolve(&self, path: impl AsRef<Path>) -> PathBuf {
        self.command.as_ref().map_or(Path::new(""), |command| &command.directory).join(path)
    }

    pub fn compiler_path(&self) -> Option<PathBuf> {
        let compiler = self.command.as_ref()?.name();
        Some(if compiler.contains('/') { self.resolve(compiler) } else { compiler.into() })
    }

    fn language(&self) -> Option<String> {
        self.value("-x").filter(|language| language != "none")
    }

    /// Whether it is C or C++, and not assembly or another language that the build also has.
    pub fn is_c_family(&self) -> bool {
        match self.language() {
            Some(language) => matches!(&*language, "c" | "c++") || self.is_preprocessed(),
            None => self.command.is_none() || has_extension(&self.source, &SOURCES),
        }
    }

    pub fn is_preprocessed(&self) -> bool {
        match self.language() {
            Some(language) => language.ends_with("cpp-output"),
            None => has_extension(&self.source, &["i", "ii"]),
        }
    }

    /// Whether its command only precompiles a header.
    pub fn is_header(&self) -> bool {
        let is_header = match self.language() {
            Some(language) => language.ends_with("-header"),
            None => has_extension(&self.source, &HEADERS),
        };
        is_header || self.command.iter().flat_map(Invocation::words).any(|word| word == "-emit-pch")
    }

    /// The target that its object's path names: `CMakeFiles/NAME.dir/`, or Meson's `NAME.p/`.
    pub fn target(&self) -> Option<&str> {
        let directory = self.command.as_ref()?.directory.canonicalize().ok()?;
        let inside = self.object.as_deref()?.strip_prefix(directory).ok()?;
        let mut folders = inside.parent()?.iter().filter_map(|part| part.to_str());
        folders.find_map(|part| part.strip_suffix(".dir").or(part.strip_suffix(".p")))
    }

    /// The source, spelled so that no compiler takes it for an option.
    pub fn source_argument(&self) -> PathBuf {
        let is_plain = !matches!(self.source.as_os_str().as_encoded_bytes(), [b'-' | b'@', ..]);
        Path::new(if is_plain { "" } else { "." }).join(&self.source)
    }
}
