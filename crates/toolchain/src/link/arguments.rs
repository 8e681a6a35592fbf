//! The arguments of a link, in a form in which its inputs can be found and replaced.

use std::path::PathBuf;

use crate::words::{Invocation, expand, real_folder};

/// These would remove the symbols or write other files.
const DROPPED: [&str; 7] =
    ["-s", "--strip-all", "-strip-all", "-M", "--print-map", "--cref", "-save-temps"];
const DROPPED_WITH_VALUE: [&str; 5] =
    ["--dependency-file", "--out-implib", "-Map", "--Map", "--why-extract"];
/// The value of each looks like an input, and is only a name.
const TAKE_A_NAME: [&str; 5] = ["-soname", "--soname", "-h", "--exclude-libs", "-exclude-libs"];

pub(super) struct Argument {
    pub word: String,
    /// The driver only passes it on to the linker.
    pub is_passed_on: bool,
    pub may_be_input: bool,
}

impl Argument {
    pub fn new(word: String, is_passed_on: bool) -> Self {
        Self { may_be_input: !word.starts_with('-'), word, is_passed_on }
    }

    /// Another word in its place, as the tool is to be given it.
    pub fn spell(&self, word: String) -> impl Iterator<Item = String> + use<> {
        self.is_passed_on.then(|| "-Xlinker".to_owned()).into_iter().chain([word])
    }
}

/// `-L` and `-l` are joined to their values, `-T` is not, and the options for outputs are gone.
pub(super) fn of_link(command: &Invocation) -> Result<Vec<Argument>, String> {
    let (mut split, mut words) =
        (Vec::new(), expand(&command.arguments, &command.directory)?.into_iter());
    while let Some(word) = words.next() {
        let passed_on = match word.strip_prefix("-Wl,") {
            Some(list) => Vec::from_iter(list.split(',').map(str::to_owned)),
            None if word == "-Xlinker" => Vec::from_iter(words.next()),
            None => {
                split.push(Argument::new(word, false));
                continue;
            }
        };
        let passed_on = expand(&passed_on, &command.directory)?;
        split.extend(passed_on.into_iter().map(|word| Argument::new(word, true)));
    }
    let (mut kept, mut split) = (Vec::new(), split.into_iter());
    while let Some(Argument { word, is_passed_on, .. }) = split.next() {
        let like = |word: &str| Argument::new(word.to_owned(), is_passed_on);
        let option = word.split('=').next().unwrap_or_default();
        // A stub is an object, whatever language the sources had.
        let is_of_driver = !is_passed_on && matches!(&*word, "-x" | "-MF" | "-MT" | "-MQ");
        let script = word.strip_prefix("--script=").or(word.strip_prefix("-T"));
        if is_of_driver || word == "-o" || DROPPED_WITH_VALUE.contains(&&*word) {
            split.next();
        } else if matches!(&*word, "-L" | "-l") {
            kept.extend(split.next().map(|value| like(&format!("{word}{}", value.word))));
        } else if TAKE_A_NAME.contains(&&*word) {
            kept.push(like(&word));
            kept.extend(split.next().map(|value| Argument { may_be_input: false, ..value }));
        } else if let Some(script) = script.filter(|file| command.directory.join(file).is_file()) {
            kept.extend(["-T", script].map(like));
        } else if !DROPPED.contains(&option)
            && !DROPPED_WITH_VALUE.contains(&option)
            && !word.is_empty()
        {
            kept.push(like(&word));
        }
    }
    Ok(kept)
}

/// The folders that `LIBRARY_PATH` adds to those of `-L`.
pub(super) fn library_path(command: &Invocation) -> Vec<PathBuf> {
    const NAME: &str = "LIBRARY_PATH";
    let of_launcher =
        command.program.iter().find_map(|word| word.strip_prefix(NAME)?.strip_prefix('='));
    let list = of_launcher.map(str::to_owned).or_else(|| match &command.environment {
        Some(environment) => environment.get(NAME).cloned(),
        None => std::env::var(NAME).ok(),
    });
    let folders = list.iter().flat_map(|list| list.split(':'));
    folders.map(|folder| real_folder(&command.directory.join(folder))).collect()
}
