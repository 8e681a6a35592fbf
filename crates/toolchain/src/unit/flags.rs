//! Sorts the options of a unit into those for its own compiler and those for clang.
//!
//! An option passes unless it is known not to change the program, so that an option of which we
//! have never heard cannot be lost in silence.

use std::path::Path;

use super::{Precompiled, Unit};
use crate::words::{expand, is_input_file, real};

/// An option, with its value if that is a word of its own.
pub(crate) type Flag = Vec<String>;

/// In these lists, a name that ends in `*` stands for all that start so.
const TAKE_A_VALUE: &str = "-o -x -I -D -U -F -B -L -l -u -z -e -T -MF -MT -MQ -MJ -include --include \
    -imacros --imacros -include-pch -isystem -iquote -idirafter -iprefix -iwithprefix \
    -iwithprefixbefore -isysroot --sysroot -iframework -imultilib -cxx-isystem -ivfsoverlay \
    -target -arch -mllvm --param --std --config --language --output --define-macro \
    --undefine-macro --include-directory -Xclang -Xlinker -Xassembler -Xpreprocessor -specs \
    -wrapper -aux-info -dumpbase -dumpbase-ext -dumpdir --serialize-diagnostics -load -plugin \
    -add-plugin -plugin-arg-*";

/// These choose outputs, messages, debug information or the linking, and not the program.
const IDLE: &str = "-c -S -E -o* --output* -M* -v -### -pipe -w -W* -pedantic* --pedantic* -g* \
    -save-temps* --save-temps* -fsyntax-only -emit-* -fdiagnostics-* -fno-diagnostics-* \
    -fcolor-diagnostics -fno-color-diagnostics -fansi-escape-codes -fmessage-length=* \
    -fmax-errors=* -ferror-limit=* -fdebug-* -ffile-prefix-map=* -ffile-compilation-dir=* \
    -fstandalone-debug -fno-standalone-debug -flimit-debug-info -fdiscard-value-names \
    -ftime-* -fdump-* -fstack-usage -fsave-optimization-record* -fpch-* -fno-pch-* -fdeps-* \
    -aux-info -dump* --serialize-diagnostics -Q* -L* -l* -u -z -Xlinker -shared \
    -static* -rdynamic -pie -no-pie -fuse-ld=* -flto* -fno-lto -P -C -CC -fopt-info* \
    -ffat-lto-objects -fno-fat-lto-objects -fuse-linker-plugin -fsplit-lto-unit \
    -fno-split-lto-unit -fwhole-program-vtables -fno-whole-program-vtables -fembed-bitcode*";

/// These optimise or instrument the program, or change the compiler itself.
const LEFT_OUT: &str = "-O* --param* -mllvm -p -pg --coverage -coverage -ftest-coverage \
    -fcoverage-* -fprofile-* -fauto-profile* -fcs-profile-* -fmemory-profile* -fsanitize* \
    -fno-sanitize* -fxray-* -finstrument-function* -fstrict-vtable-pointers \
    -fexperimental-relative-c++-abi-vtables -specs* --specs* -wrapper -B*";

/// No compiler gets these. A plug-in may write anywhere, and the others need `-flto`.
const NEVER_GIVEN: &str = "-fplugin* -fpass-plugin=* -load -plugin* -add-plugin \
    -fvirtual-function-elimination -fsanitize=cfi*";

/// These have done their work once the project's compiler has preprocessed the file.
const FOR_PREPROCESSOR: &str = "-D* -U* -I* -isystem* -iquote* -idirafter* -iprefix* \
    -iwithprefix* -cxx-isystem* -include* --include* -imacros* --imacros* --define-macro* \
    --undefine-macro*";

/// The linker says what is visible, and so clang need not be told.
const VISIBILITY: &str = "-fvisibility=*";

#[derive(Debug, Default)]
pub(crate) struct Sorted {
    /// For the project's compiler: all but the outputs, with headers for their precompiled forms.
    pub own: Vec<String>,
    pub clang: Vec<Flag>,
    /// What clang does not get though it changes the compiled code.
    pub left_out: Vec<String>,
}

fn is_among(list: &str, word: &str) -> bool {
    let matches = |name: &str| name.strip_suffix('*').map_or(name == word, |s| word.starts_with(s));
    list.split(' ').any(matches)
}

fn is_idle(option: &str) -> bool {
    is_among(IDLE, option) && !is_among("--gcc-* -undef -wrapper -Wa,*", option)
}

/// The user's flags for clang: those that the project's compiler must see, and those that clang gets.
pub(crate) fn of_user(words: &[String]) -> (Vec<String>, Vec<String>) {
    let flags = group(words.to_vec(), "");
    let is_for_preprocessor = |flag: &&Flag| is_among(FOR_PREPROCESSOR, &flag[0]);
    let own = flags.iter().filter(|flag| is_for_preprocessor(flag) || flag[0].starts_with("-std="));
    let clang = flags.iter().filter(|flag| !is_for_preprocessor(flag));
    (own.flatten().cloned().collect(), clang.flatten().cloned().collect())
}

/// The words of a driver's command that are neither options nor their values.
pub(crate) fn inputs(words: &[String]) -> impl Iterator<Item = &String> {
    let mut is_value = false;
    words.iter().filter(move |word| {
        let was_value = is_value;
        is_value = !was_value && is_among(TAKE_A_VALUE, word);
        !was_value && !word.starts_with('-')
    })
}

pub(crate) fn sort(unit: &Unit, precompiled: &[Precompiled]) -> Result<Sorted, String> {
    let mut sorted = Sorted::default();
    let Some(command) = &unit.command else { return Ok(sorted) };
    for word in &command.program {
        let driver = word.rsplit(['/', '\\']).next().unwrap_or_default();
        if is_among("cl cl.exe clang-cl*", driver) {
            return Err(format!(
                "it is built by {driver}; only the options of GCC and clang are read"
            ));
        }
    }
    let (mut included, mut loaded) = (Vec::new(), Vec::new());
    for (flag, is_for_frontend) in options(unit)? {
        let option = flag[0].as_str();
        let spelled = if is_for_frontend { each_after("-Xclang", &flag) } else { flag.clone() };
        if let Some(header) = value_of(&flag, "-include-pch") {
            loaded.push(header.to_owned());
        } else if let Some(header) = value_of(&flag, "-include").or(value_of(&flag, "--include")) {
            included.push(forced_header(unit, header, precompiled));
        } else if is_among(NEVER_GIVEN, option) {
            sorted.left_out.push(flag.join(" "));
        } else if is_among(LEFT_OUT, option) {
            sorted.left_out.extend((option != "-O0").then(|| flag.join(" ")));
            sorted.own.extend(spelled);
        } else if !is_idle(option) {
            let is_spent = [FOR_PREPROCESSOR, VISIBILITY, "-Wa,* -Xassembler"]
                .iter()
                .any(|l| is_among(l, option));
            sorted.clang.extend((!is_spent).then(|| spelled.clone()));
            sorted.own.extend(spelled);
        }
    }
    for output in loaded.iter().rev() {
        let header = header_of(unit, output, precompiled, &included)?;
        included.splice(..0, header);
    }
    // Given `-include a.h`, clang's driver would look for a precompiled `a.h.gch`.
    for header in included {
        sorted.own.extend(each_after("-Xpreprocessor", &["-include".to_owned(), header]));
    }
    Ok(sorted)
}

/// Each option of the unit, and whether it was given with `-Xclang`.
fn options(unit: &Unit) -> Result<Vec<(Flag, bool)>, String> {
    let (mut direct, mut preprocessor, mut frontend) = (Vec::new(), Vec::new(), Vec::new());
    let Some(command) = &unit.command else { return Ok(Vec::new()) };
    let mut words = expand(&command.arguments, &command.directory)?;
    let is_source = |word: &str| {
        Path::new(word).file_name() == unit.source.file_name()
            && real(&unit.resolve(word)) == real(&unit.source)
    };
    words.retain(|word| word.starts_with('-') || !is_source(word));
    for flag in group(words, "") {
        match (flag[0].as_str(), flag[0].strip_prefix("-Wp,")) {
            (_, Some(list)) => preprocessor.extend(list.split(',').map(str::to_owned)),
            ("-Xpreprocessor", _) => preprocessor.extend(flag.into_iter().skip(1)),
            ("-Xclang", _) => frontend.extend(flag.into_iter().skip(1)),
            _ => direct.push(flag),
        }
    }
    // The drivers give these to the preprocessor last, and there `-MD` names a file.
    direct.extend(group(expand(&preprocessor, &unit.resolve(""))?, "-MD -MMD"));
    let frontend = group(frontend, "").into_iter().map(|flag| (flag, true));
    Ok(direct.into_iter().map(|flag| (flag, false)).chain(frontend).collect())
}

/// Joins options to their values, and drops the inputs.
fn group(words: Vec<String>, also_take_a_value: &str) -> Vec<Flag> {
    let mut flags: Vec<Flag> = Vec::new();
    let mut words = words.into_iter().take_while(|word| word != "--");
    while let Some(word) = words.next() {
        if word.starts_with('-') {
            let has_value = is_among(TAKE_A_VALUE, &word) || is_among(also_take_a_value, &word);
            let value = if has_value { words.next() } else { None };
            flags.push([word].into_iter().chain(value).collect());
        } else if let Some(last) = flags.last_mut().filter(|last| last.len() == 1)
            && !is_input_file(&word)
        {
            last.push(word);
        }
    }
    flags
}

/// The value of `-name value`, `-name=value` or `-namevalue`.
fn value_of<'a>(flag: &'a Flag, name: &str) -> Option<&'a str> {
    match flag[0].strip_prefix(name)? {
        "" => flag.get(1).map(String::as_str),
        rest if rest.starts_with('-') => None,
        rest => Some(rest.strip_prefix('=').unwrap_or(rest)),
    }
}

fn each_after(prefix: &str, words: &[String]) -> Flag {
    words.iter().flat_map(|word| [prefix.to_owned(), word.clone()]).collect()
}

/// GCC finds `a.h.gch` for `-include a.h` even where there is no `a.h`, and Meson relies on that.
fn forced_header(unit: &Unit, header: &str, precompiled: &[Precompiled]) -> String {
    let folder = unit.object.as_deref().and_then(Path::parent);
    let output = folder.map(|folder| real(&folder.join(format!("{header}.gch"))));
    let found = precompiled.iter().find(|one| Some(&one.output) == output.as_ref());
    match found.filter(|_| !unit.resolve(header).is_file()) {
        Some(found) => found.header.to_string_lossy().into_owned(),
        None => header.to_owned(),
    }
}

/// The text that stands in for a precompiled header, unless it is among `included` already.
fn header_of(
    unit: &Unit,
    output: &str,
    precompiled: &[Precompiled],
    included: &[String],
) -> Result<Option<String>, String> {
    let output = real(&unit.resolve(output));
    let beside = output.with_extension("");
    if included.iter().any(|header| real(&unit.resolve(header)) == beside) {
        return Ok(None);
    }
    let built = precompiled.iter().find(|one| one.output == output).map(|one| one.header.clone());
    match built.or_else(|| beside.is_file().then_some(beside)) {
        Some(header) => Ok(Some(header.to_string_lossy().into_owned())),
        None => Err(format!(
            "no command says which header {} was precompiled from; turn precompiled headers off",
            output.display()
        )),
    }
}

impl Unit {
    /// The last value of an option that takes one, such as `-o`.
    pub fn value(&self, option: &str) -> Option<String> {
        self.values(option).pop()
    }

    /// Every value of such an option.
    pub fn values(&self, option: &str) -> Vec<String> {
        let flags = options(self).unwrap_or_default();
        flags.iter().filter_map(|(flag, _)| Some(value_of(flag, option)?.to_owned())).collect()
    }
}

#[cfg(test)]
mod tests {
    use pretty_assertions::assert_eq;

    use super::*;
    use crate::words::Invocation;

    /// What the project's compiler gets, what clang gets, and what is named as left out.
    fn sorted(arguments: &str) -> [String; 3] {
        let line = format!("g++ -o a.p/a.o {arguments}");
        let command = Invocation::all_of(&line, Path::new("/project")).remove(0);
        let precompiled = ["/project/a.p/all.h.gch", "/project/all.pch"]
            .map(|output| Precompiled { output: output.into(), header: "/src/all.h".into() });
        let unit = Unit::new("a.cc", command, None);
        let Sorted { own, clang, left_out } = sort(&unit, &precompiled).unwrap();
        [own.join(" "), clang.concat().join(" "), left_out.join(", ")]
    }

    #[test]
    fn all_passes_that_may_change_the_program_and_the_rest_is_named() {
        let [own, clang, left_out] = sorted(
            "-I inc -DA=1 -MD -MF dep -o -Dout -std=c++20 -fplugin=x.so -Wall -g3 -fwrapv \
             -never-heard of-it -Os -fvisibility=hidden -undef -c a.cc",
        );
        assert_eq!(
            own,
            "-I inc -DA=1 -std=c++20 -fwrapv -never-heard of-it -Os -fvisibility=hidden -undef"
        );
        assert_eq!(clang, "-std=c++20 -fwrapv -never-heard of-it -undef");
        assert_eq!(left_out, "-fplugin=x.so, -Os");
    }

    #[test]
    fn options_for_the_preprocessor_are_unwrapped() {
        assert_eq!(sorted("-Wp,-MD,a.d,-DA,-U,B -Xpreprocessor -DC -DD")[0], "-DD -DA -U B -DC");
    }

    #[test]
    fn each_way_to_force_a_header_includes_its_text() {
        for (arguments, header) in [
            ("-include a.h", "a.h"),
            ("-includea.h", "a.h"),
            ("--include=a.h", "a.h"),
            ("--include a.h", "a.h"),
            ("-Wp,-include,a.h", "a.h"),
            ("-Xclang -include-pch -Xclang a.h.pch -Xclang -include -Xclang a.h", "a.h"),
            ("-include-pch all.pch", "/src/all.h"),
            ("-fpch-preprocess -include all.h", "/src/all.h"),
        ] {
            let expected = format!("-Xpreprocessor -include -Xpreprocessor {header}");
            assert_eq!(sorted(arguments)[0], expected);
        }
        assert_eq!(sorted("--include-directory=i")[0], "--include-directory=i");
    }
}
