//! The models of other libraries that come with the product. They are used only when asked for,
//! since neither a symbol such as `inflate` nor a module tells which library and version is meant.

use std::path::Path;

use super::index;

const FILES: &[(&str, &str)] =
    &files!("extra/": "boost-thread" "expat" "libjpeg" "libpng" "libtiff" "zlib");

/// The models of the library with this name, unless the user has a file that is named so.
pub(super) fn named(name: &Path) -> Option<&'static str> {
    FILES.iter().find(|file| name == Path::new(file.0) && !name.is_file()).map(|file| file.1)
}

/// The libraries whose models have any of these symbols.
pub(crate) fn libraries_with(symbols: &[&str]) -> Vec<&'static str> {
    let has_one = |text| {
        let entries = index::entries(text).expect("our models are tested");
        entries
            .iter()
            .any(|entry| entry.subject == index::Subject::Function && symbols.contains(&entry.name))
    };
    FILES.iter().filter(|file| has_one(file.1)).map(|file| file.0).collect()
}
