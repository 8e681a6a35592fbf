//! Writes a unit as one text for clang, in which the project's compiler has decided each `#if` and
//! each `#include` of the project's own files.
//!
//! The compiler's own output would not do. It has lost the columns, and it holds the system headers
//! as they are for GCC, which clang cannot compile. So the text is the sources' own, less the
//! branches that were not taken, and it still includes the system headers.
//!
//! A branch was taken if one of its lines gave output. Some branches give none even when they are
//! taken, such as those in the arguments of a macro. The compiler is asked about those in a second run.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::io::Write;
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};

use super::lines::{Line, is_in_word, lines};
use super::output::{Include, Inclusion, Output, Place};
use super::search::SearchPath;

/// What GCC has and clang may lack, where no analysis could tell the substitute from it.
const GCC_EXTENSIONS: &str = "#define __malloc__(...) __malloc__
#ifndef __cplusplus
#define __builtin_add_overflow_p(a, b, c) __builtin_add_overflow(a, b, &(__typeof__(c)){0})
#define __builtin_sub_overflow_p(a, b, c) __builtin_sub_overflow(a, b, &(__typeof__(c)){0})
#define __builtin_mul_overflow_p(a, b, c) __builtin_mul_overflow(a, b, &(__typeof__(c)){0})
#endif
";

/// Starts each line of the compiler's answers.
const ANSWER: &str = "alias_oracle_branch";

/// An `#if`, by the address of its inclusion and its index among that file's lines.
type Conditional = (usize, usize);

/// Runs the project's preprocessor on a text.
pub(super) type Ask<'a> = &'a dyn Fn(&[u8]) -> Result<Vec<u8>, String>;

pub(super) fn flatten(output: &Output, search: &SearchPath, ask: Ask) -> Result<Vec<u8>, String> {
    let mut answers = FxHashMap::default();
    loop {
        let mut writer = Writer { output, search, answers: &answers, state: State::default() };
        for include in &output.forced {
            writer.include(include, &search.directory)?;
        }
        writer.file(&output.main, &search.read_file(&output.main.file)?)?;
        let mut state = writer.state;
        if state.asked.is_empty() {
            return state.unexplained.take().map_or_else(|| Ok(state.finish(output)), Err);
        }
        let printed = ask(&state.questions)?;
        answers.extend(state.asked.iter().map(|&conditional| (conditional, None)));
        for line in String::from_utf8_lossy(&printed).lines() {
            let numbers = line.trim().strip_prefix(ANSWER).unwrap_or_default().split_whitespace();
            if let [question, branch] = Vec::from_iter(numbers.flat_map(str::parse::<usize>))[..] {
                answers.extend(state.asked.get(question).map(|&asked| (asked, Some(branch))));
            }
        }
    }
}

struct Writer<'a> {
    output: &'a Output,
    search: &'a SearchPath,
    /// The branch that the compiler takes, for each conditional that it has been asked about.
    answers: &'a FxHashMap<Conditional, Option<usize>>,
    state: State,
}

#[derive(Default)]
struct State {
    text: Vec<u8>,
    /// Where in the text the system headers are included.
    system_includes: Vec<Range<usize>>,
    /// The files whose text is in it.
    flattened: FxHashSet<PathBuf>,
    /// The compiler's own macros that the text uses, and those that it defines for itself.
    used: BTreeSet<Vec<u8>>,
    redefined: FxHashSet<Vec<u8>>,
    open_parentheses: i32,
    /// How much of [`Output::macros`] the compiler had seen at this point, and how much of that
    /// the questions have.
    macros_seen: usize,
    macros_told: usize,
    questions: Vec<u8>,
    asked: Vec<Conditional>,
    /// Says which line gave output though we took it to be in a branch that was not taken.
    unexplained: Option<String>,
}

/// The place after a line.
fn advance(place: &mut Place, line: &Line) {
    match line.marker() {
        Some((number, file, _)) => *place = (file.map_or(place.0.clone(), Into::into), number),
        None => place.1 = place.1.wrapping_add(line.height),
    }
}

fn places(first: &Place, line: &Line) -> impl Iterator<Item = Place> + use<> {
    let (file, number) = first.clone();
    (0..line.height).map(move |more| (file.clone(), number.wrapping_add(more)))
}

fn directive<'a>(line: &'a Line) -> &'a [u8] {
    line.directive().unwrap_or_default().0
}

/// The indices of an `#if`, of each `#elif` and `#else` that belongs to it, and of its `#endif`.
fn boundaries(lines: &[Line], start: usize) -> Vec<usize> {
    let (mut found, mut depth) = (vec![start], 0);
    for (index, line) in lines.iter().enumerate().skip(start + 1) {
        match (directive(line), depth) {
            (b"if" | b"ifdef" | b"ifndef", _) => depth += 1,
            (b"elif" | b"elifdef" | b"elifndef" | b"else", 0) => found.push(index),
            (b"endif", 0) => return [found, vec![index]].concat(),
            (b"endif", _) => depth -= 1,
            _ => {}
        }
    }
    vec![start, lines.len()]
}

impl Writer<'_> {
    fn file(&mut self, inclusion: &Inclusion, source: &[u8]) -> Result<(), String> {
        let path = self.search.path(&inclusion.file);
        self.state.flattened.extend(path.canonicalize());
        let lines = Vec::from_iter(lines(source));
        let mut place = (inclusion.file.clone(), 1);
        let mut unseen = FxHashSet::from_iter(inclusion.live.keys());
        let mut includes = inclusion.includes.iter().peekable();
        // The lines that are left out, the nearest last.
        let mut skipped: Vec<Range<usize>> = Vec::new();
        self.state.marker(&place);
        for (index, line) in lines.iter().enumerate() {
            while skipped.pop_if(|range| range.end <= index).is_some() {}
            let is_skipped =
                |skipped: &[Range<usize>]| skipped.last().is_some_and(|r| r.contains(&index));
            if !is_skipped(&skipped) && matches!(directive(line), b"if" | b"ifdef" | b"ifndef") {
                let bounds = boundaries(&lines, index);
                let end = bounds[bounds.len() - 1] + 1;
                match self.branch(inclusion, &lines, &bounds, &place) {
                    Some(taken) => {
                        skipped.extend([bounds[taken + 1]..end, index..bounds[taken] + 1])
                    }
                    None => skipped.push(index..end),
                }
            }
            if is_skipped(&skipped) {
                self.state.text.extend(std::iter::repeat_n(b'\n', line.height as usize));
                place.1 = place.1.wrapping_add(line.height);
                continue;
            }
            let here = Vec::from_iter(places(&place, line));
            advance(&mut place, line);
            if let Some(include) = includes.next_if(|include| here.contains(&include.place)) {
                self.include(include, path.parent().unwrap_or(&path))?;
                self.state.marker(&place);
            } else if line.marker().is_some() {
                self.state.marker(&place);
            } else {
                self.state.copy(line, self.output);
            }
            for place in here {
                let seen = inclusion.live.get(&place).copied().unwrap_or_default();
                self.state.macros_seen = self.state.macros_seen.max(seen);
                unseen.remove(&place);
            }
        }
        if let Some((file, line)) = unseen.into_iter().min() {
            self.state.unexplained = Some(format!(
                "cannot tell how its compiler comes to {}:{line}; `#line` with a macro, or an edit \
                 during this command, can cause that",
                String::from_utf8_lossy(file)
            ));
        }
        Ok(())
    }

    /// Which branch of a conditional the compiler took.
    fn branch(
        &mut self,
        inclusion: &Inclusion,
        lines: &[Line],
        bounds: &[usize],
        start: &Place,
    ) -> Option<usize> {
        let (mut head, mut may_be_silent) = (start.clone(), self.state.open_parentheses > 0);
        for (number, pair) in bounds.windows(2).enumerate() {
            let (mut place, mut opened) = (head.clone(), 0);
            for line in &lines[pair[0]..pair[1]] {
                if places(&place, line).any(|place| inclusion.live.contains_key(&place)) {
                    return Some(number);
                }
                advance(&mut place, line);
                head.1 = head.1.wrapping_add(line.height);
                opened += if line.directive().is_none() { line.opened } else { 0 };
                may_be_silent |= directive(line) == b"pragma" || line.marker().is_some();
            }
            may_be_silent |= opened != 0;
        }
        let conditional = (std::ptr::from_ref(inclusion).addr(), bounds[0]);
        if may_be_silent && !self.answers.contains_key(&conditional) {
            let heads = bounds[..bounds.len() - 1].iter().map(|&index| &lines[index]);
            self.state.ask(conditional, heads, self.output);
        }
        self.answers.get(&conditional).copied().flatten()
    }

    /// `beside` is the folder of the file that has the directive.
    fn include(&mut self, include: &Include, beside: &Path) -> Result<(), String> {
        let spelled = include.spelled.as_deref();
        let path = match &include.entered {
            Some(inner) => Some(self.search.path(&inner.file)),
            None => spelled.and_then(|spelled| self.search.find(spelled, beside)),
        };
        if let (Some(inner), Some(path)) = (&include.entered, &path)
            && !self.search.is_system(path)
        {
            let source = self.search.read_file(&inner.file)?;
            // A header that wraps the system's header of its name must keep its place in the search.
            if !lines(&source).any(|line| directive(&line) == b"include_next") {
                return self.file(inner, &source);
            }
        }
        let real = path.as_ref().and_then(|path| path.canonicalize().ok());
        if real.is_some_and(|real| self.state.flattened.contains(&real)) {
            return Ok(());
        }
        // Clang looks for a quoted name beside the main file, wherever the directive came from.
        let main = self.search.path(&self.output.main.file);
        let is_searched = |spelled: &&[u8]| {
            let name = OsStr::from_bytes(spelled.get(1..spelled.len() - 1).unwrap_or_default());
            let folders = [beside, main.parent().unwrap_or(beside)];
            spelled.starts_with(b"<") || !folders.iter().any(|folder| folder.join(name).is_file())
        };
        let by_path = |path: &Path| [b"#include \"", path.as_os_str().as_bytes(), b"\"\n"].concat();
        let by_name = |name: &[u8]| [b"#include ", name, b"\n"].concat();
        let directives = match (spelled.filter(|name| !name.is_empty()).filter(is_searched), path) {
            (Some(name), Some(path)) if SearchPath::is_private(&path) => {
                let test = [b"#if __has_include(", name, b")\n"].concat();
                [&test[..], &by_name(name), b"#else\n", &by_path(&path), b"#endif\n"].concat()
            }
            (None, Some(path)) if SearchPath::is_private(&path) => {
                by_name(&[b"<", path.file_name().unwrap_or_default().as_bytes(), b">"].concat())
            }
            (None, Some(path)) => by_path(&path),
            _ => by_name(spelled.unwrap_or_default()),
        };
        self.state.marker(&include.place);
        let start = self.state.text.len();
        self.state.text.extend(directives);
        self.state.system_includes.push(start..self.state.text.len());
        Ok(())
    }
}

impl State {
    fn marker(&mut self, (file, line): &Place) {
        let name = String::from_iter(file.iter().map(|&byte| match byte {
            b' '..=b'~' if !b"\"\\?".contains(&byte) => char::from(byte).to_string(),
            _ => format!("\\{byte:03o}"),
        }));
        self.text.extend(format!("\n# {line} \"{name}\"\n").bytes());
    }

    fn copy(&mut self, line: &Line, output: &Output) {
        self.text.extend(line.text);
        let mut words = line.code.split(|&byte| !is_in_word(byte)).filter(|word| !word.is_empty());
        match line.directive() {
            Some((b"define" | b"undef", _)) => self.redefined.extend(words.nth(1).map(Vec::from)),
            Some(_) => {}
            None => self.open_parentheses += line.opened,
        }
        let own =
            words.filter(|word| word.starts_with(b"_") && output.predefined.contains_key(*word));
        self.used.extend(own.map(Vec::from));
    }

    /// Adds a conditional to the questions, after the macros that the compiler had when it came to it.
    fn ask<'a>(
        &mut self,
        conditional: Conditional,
        heads: impl Iterator<Item = &'a Line<'a>>,
        output: &Output,
    ) {
        self.questions.extend(&output.macros[self.macros_told..self.macros_seen]);
        self.macros_told = self.macros_seen;
        for (branch, head) in heads.enumerate() {
            self.questions.extend(head.text);
            let _ = writeln!(self.questions, "{ANSWER} {} {branch}", self.asked.len());
        }
        self.questions.extend(b"#endif\n");
        self.asked.push(conditional);
    }

    /// A macro such as `__GNUC__` has the compiler's value in the project's code, and clang's value
    /// in the system headers.
    fn finish(mut self, output: &Output) -> Vec<u8> {
        // These may also be used through a system header's macro, as in `if (__GNUC_PREREQ(5, 0))`.
        let version = ["__GNUC__", "__GNUC_MINOR__", "__GNUC_PATCHLEVEL__"].map(Vec::from);
        self.used.extend(version.into_iter().filter(|name| output.predefined.contains_key(name)));
        let (mut to_own, mut to_clang) = (Vec::new(), Vec::new());
        for name in self.used.iter().filter(|&name| !self.redefined.contains(name)) {
            let value = &output.predefined[name][..];
            to_own.extend([b"#pragma push_macro(\"", &name[..], b"\")\n#undef ", name].concat());
            to_own.extend([b"\n#define ", &name[..], b" ", value, b"\n"].concat());
            to_clang.extend([b"#pragma pop_macro(\"", &name[..], b"\")\n"].concat());
        }
        let extensions = if output.value("__clang__").is_none() { GCC_EXTENSIONS } else { "" };
        let mut text = [extensions.as_bytes(), &output.command_line, &to_own].concat();
        let mut done = 0;
        for include in self.system_includes {
            text.extend([&self.text[done..include.start], &to_clang].concat());
            done = include.end;
            text.extend([&self.text[include], &to_own].concat());
        }
        text.extend(&self.text[done..]);
        text
    }
}
