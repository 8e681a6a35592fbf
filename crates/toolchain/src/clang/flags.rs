//! Turns the arguments of a project's compiler into arguments for clang.
//!
//! An option passes unless it is known not to change the program, so that an option of which we
//! have never heard cannot be lost in silence.

use std::path::{Path, PathBuf};

use super::Unit;
use super::words::{expand, normal};

/// An option, with its value if that is a word of its own.
pub(super) type Flag = Vec<String>;

/// In these lists, a name that ends in `*` stands for all that start so.
const TAKE_A_VALUE: &str = "-o -x -I -D -U -F -B -L -l -u -z -MF -MT -MQ -MJ -include --include \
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
    -aux-info -dump* --serialize-diagnostics -Q* -L* -l* -u -z -Xlinker -Xassembler -shared \
    -static* -rdynamic -pie -no-pie -fuse-ld=* -fvisibility=* -flto* -fno-lto \
    -ffat-lto-objects -fno-fat-lto-objects -fuse-linker-plugin -fsplit-lto-unit \
    -fno-split-lto-unit -fwhole-program-vtables -fno-whole-program-vtables -fembed-bitcode*";

/// These optimise or instrument the program, or change the compiler itself.
const LEFT_OUT: &str = "-O* --param* -mllvm -p -pg --coverage -coverage -ftest-coverage \
    -fcoverage-* -fprofile-* -fauto-profile* -fcs-profile-* -fmemory-profile* -fsanitize* \
    -fno-sanitize* -fxray-* -finstrument-function* -fvirtual-function-elimination \
    -fstrict-vtable-pointers -fexperimental-relative-c++-abi-vtables -fplugin* -fpass-plugin=* \
    -load -plugin* -add-plugin -specs* --specs* -wrapper -B*";

/// A header that the build precompiles.
pub(crate) struct Precompiled {
    pub output: PathBuf,
    pub header: PathBuf,
}

#[derive(Debug, Default)]
pub(super) struct Translation {
    pub flags: Vec<Flag>,
    pub left_out: Vec<String>,
}

fn is_among(list: &str, word: &str) -> bool {
    let matches = |name: &str| name.strip_suffix('*').map_or(name == word, |s| word.starts_with(s));
    list.split(' ').any(matches)
}

pub(super) fn translate(unit: &Unit, precompiled: &[Precompiled]) -> Result<Translation, String> {
    let mut translation = Translation::default();
    let Some(compiler) = &unit.compiler else { return Ok(translation) };
    let driver = Path::new(compiler).file_name().unwrap_or_default().to_string_lossy();
    if is_among("cl cl.exe clang-cl*", driver.rsplit('\\').next().unwrap_or_default()) {
        return Err(format!("it is built by {driver}; only the options of GCC and clang are read"));
    }
    // A C++ driver compiles a .c file as C++.
    let mode = if driver.contains("++") { "--driver-mode=g++" } else { "--driver-mode=gcc" };
    translation.flags.push(vec![mode.to_owned()]);

    let (mut is_optimised, mut included, mut loaded) = (false, Vec::new(), Vec::new());
    for (flag, is_for_frontend) in options(unit)? {
        let option = flag[0].as_str();
        if let Some(header) = value_of(&flag, "-include-pch") {
            loaded.push(header.to_owned());
        } else if let Some(header) = value_of(&flag, "-include").or(value_of(&flag, "--include")) {
            included.push(forced_header(unit, header, precompiled));
        } else if is_among(LEFT_OUT, option) {
            is_optimised = option.strip_prefix("-O").map_or(is_optimised, |level| level != "0");
            translation.left_out.extend((option != "-O0").then(|| flag.join(" ")));
        } else if option.starts_with("--gcc-") || option == "-undef" || !is_among(IDLE, option) {
            translation.flags.push(if is_for_frontend { for_frontend(&flag) } else { flag });
        }
    }
    for output in loaded.iter().rev() {
        let header = header_of(unit, output, precompiled, &included)?;
        included.splice(..0, header);
    }
    // Given `-include a.h`, the driver would look for another compiler's `a.h.gch`.
    translation.flags.extend(included.into_iter().map(|h| for_frontend(&["-include".into(), h])));
    if is_optimised {
        // The sources see that they are optimised. The C library's checks would only add wrappers.
        translation.flags.push(vec!["-D__OPTIMIZE__".into(), "-U_FORTIFY_SOURCE".into()]);
    }
    Ok(translation)
}

/// Each option of the unit, and whether it was given with `-Xclang`.
fn options(unit: &Unit) -> Result<Vec<(Flag, bool)>, String> {
    let (mut direct, mut preprocessor, mut frontend) = (Vec::new(), Vec::new(), Vec::new());
    let source = normal(&unit.source);
    let mut words = expand(&unit.arguments, &unit.resolve(""))?;
    words.retain(|word| word.starts_with('-') || normal(&unit.resolve(word)) != source);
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
    let is_input = |word: &str| {
        let extension = word.rsplit_once('.').map_or("", |(_, extension)| extension);
        is_among("c C cc cp cpp cxx c++ m mm s S o lo obj a la so", extension)
    };
    let mut flags: Vec<Flag> = Vec::new();
    let mut words = words.into_iter().take_while(|word| word != "--");
    while let Some(word) = words.next() {
        if word.starts_with('-') {
            let has_value = is_among(TAKE_A_VALUE, &word) || is_among(also_take_a_value, &word);
            let value = if has_value { words.next() } else { None };
            flags.push([word].into_iter().chain(value).collect());
        } else if let Some(last) = flags.last_mut().filter(|last| last.len() == 1)
            && !is_input(&word)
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

fn for_frontend(words: &[String]) -> Flag {
    words.iter().flat_map(|word| ["-Xclang".to_owned(), word.clone()]).collect()
}

/// GCC finds `a.h.gch` for `-include a.h` even where there is no `a.h`, and Meson relies on that.
fn forced_header(unit: &Unit, header: &str, precompiled: &[Precompiled]) -> String {
    let folder = unit.object.as_deref().and_then(Path::parent);
    let output = folder.map(|folder| normal(&folder.join(format!("{header}.gch"))));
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
    let output = normal(&unit.resolve(output));
    let beside = output.with_extension("");
    if included.iter().any(|header| normal(&unit.resolve(header)) == beside) {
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

    /// What passes, after the driver's mode, and what is named as left out.
    fn translated(arguments: &str) -> (String, String) {
        let unit = Unit {
            source: "/project/a.cc".into(),
            directory: Some("/project".into()),
            object: Some("/project/a.p/a.o".into()),
            compiler: Some("g++".into()),
            arguments: shlex::split(arguments).unwrap(),
        };
        let precompiled = ["/project/a.p/all.h.gch", "/project/all.pch"]
            .map(|output| Precompiled { output: output.into(), header: "/src/all.h".into() });
        let Translation { flags, left_out } = translate(&unit, &precompiled).unwrap();
        (flags[1..].concat().join(" "), left_out.join(", "))
    }

    #[test]
    fn all_passes_that_may_change_the_program_and_the_rest_is_named() {
        let (passed, left_out) = translated(
            "-I inc -DA=1 -MD -MF dep -o -Dout -std=c++20 -fplugin=x.so -Wall -g3 -fwrapv \
             -never-heard of-it -fsanitize=address --param a=b -undef -c a.cc",
        );
        assert_eq!(passed, "-I inc -DA=1 -std=c++20 -fwrapv -never-heard of-it -undef");
        assert_eq!(left_out, "-fplugin=x.so, -fsanitize=address, --param a=b");
    }

    #[test]
    fn the_last_level_of_optimisation_shows_in_its_macro() {
        assert!(translated("-O0 -O2").0.starts_with("-D__OPTIMIZE__"));
        assert_eq!(translated("-O2 -O0"), (String::new(), "-O2".to_owned()));
    }

    #[test]
    fn options_for_the_preprocessor_are_unwrapped() {
        let (passed, _) = translated("-Wp,-MD,a.d,-DA,-U,B -Xpreprocessor -DC -DD");
        assert_eq!(passed, "-DD -DA -U B -DC");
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
            assert_eq!(translated(arguments).0, format!("-Xclang -include -Xclang {header}"));
        }
        assert_eq!(translated("--include-directory=i").0, "--include-directory=i");
    }
}
