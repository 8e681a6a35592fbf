//! Reads the entries of `catalogue/`.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use crate::{Feature, Language};

macro_rules! files {
    ($($name:literal),* $(,)?) => {
        [$(include_str!(concat!("../catalogue/", $name, ".txt"))),*]
    };
}

/// The part that an entry plays in a chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Text that other entries use by name.
    Macro,
    /// Flags for the whole program.
    Build,
    /// What runs the chain.
    Frame,
    /// Makes the object, and says how a pointer to it is used.
    Origin,
    /// Takes a pointer and gives it back.
    Place,
    /// What runs the use.
    Ending,
}

#[derive(Debug)]
pub(crate) struct Entry {
    pub kind: Kind,
    pub name: &'static str,
    pub features: Vec<Feature>,
    only: Option<Language>,
    /// Something of which a program has one, so that two entries cannot both use it.
    pub sole: Option<&'static str>,
    /// An origin whose object dies with the chain's block or thread.
    pub is_brief: bool,
    /// An ending that runs after the chain's block.
    pub is_late: bool,
    /// What a program cannot have if this is its build.
    pub excluded: Vec<Feature>,
    pub lines: Vec<String>,
}

static ENTRIES: LazyLock<Vec<Entry>> = LazyLock::new(|| {
    let files = files![
        "macros",
        "ends",
        "core",
        "layouts",
        "routes",
        "bytes",
        "initialisers",
        "libc",
        "control",
        "linking",
        "classes",
        "unwinding",
        "library"
    ];
    let mut entries = Vec::<Entry>::new();
    for line in files.iter().flat_map(|file| file.lines()) {
        let text = line.trim_start();
        if text.is_empty() || text.starts_with("//") {
            continue;
        }
        match (line.len() - text.len(), entries.last_mut().map(|entry| &mut entry.lines)) {
            (0, _) => entries.push(Entry::from_heading(line)),
            (2, Some(lines)) => lines.push(text.to_owned()),
            (_, Some(lines)) => {
                let continued = lines.last_mut().expect("a deeper line continues another");
                // A line that starts with a bar only lays out the options of a choice.
                continued.extend([if text.starts_with('|') { "" } else { "\n" }, text]);
            }
            (_, None) => panic!("the catalogue starts with a heading"),
        }
    }
    entries
});

/// The entries of a kind that a language has, simplest first.
pub(crate) fn entries(kind: Kind, language: Language) -> impl Iterator<Item = &'static Entry> {
    let suits = move |entry: &Entry| entry.only.is_none_or(|only| only == language);
    ENTRIES.iter().filter(move |entry| entry.kind == kind && suits(entry))
}

pub(crate) fn find(kind: Kind, language: Language, name: &str) -> Option<&'static Entry> {
    entries(kind, language).find(|entry| entry.name == name)
}

impl Entry {
    /// Whether the features have its first one, which is its subject, and each of its rare ones.
    pub fn is_about(&self, features: &BTreeSet<Feature>) -> bool {
        let rare = self.features.iter().filter(|feature| feature.is_rare());
        self.features.first().into_iter().chain(rare).all(|feature| features.contains(feature))
    }

    fn from_heading(heading: &'static str) -> Self {
        let mut words = heading.split_whitespace();
        let kind = match words.next() {
            Some("macro") => Kind::Macro,
            Some("build") => Kind::Build,
            Some("frame") => Kind::Frame,
            Some("origin") => Kind::Origin,
            Some("place") => Kind::Place,
            Some("ending") => Kind::Ending,
            _ => panic!("`{heading}` is no heading"),
        };
        let mut entry = Self {
            kind,
            name: words.next().expect("an entry has a name"),
            features: Vec::new(),
            only: None,
            sole: None,
            is_brief: false,
            is_late: false,
            excluded: Vec::new(),
            lines: Vec::new(),
        };
        let feature = |name: &str| name.parse().expect("a heading names features");
        for word in words {
            match word.split_once('=').unwrap_or((word, "")) {
                ("sole", resource) => entry.sole = Some(resource),
                ("without", names) => entry.excluded = names.split(',').map(feature).collect(),
                ("c", _) => entry.only = Some(Language::C),
                ("c++", _) => entry.only = Some(Language::Cpp),
                ("brief", _) => entry.is_brief = true,
                ("late", _) => entry.is_late = true,
                _ => entry.features.push(feature(word)),
            }
        }
        entry
    }
}
