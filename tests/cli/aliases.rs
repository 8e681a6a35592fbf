//! `judge --ask aliases`: it clears sound analyses, and convicts broken ones on small programs.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering};

use alias_oracle::judge::suite::Suite;
use alias_oracle::judge::{
    Alias, AliasClaim, Analyzer, Answers, Ask, Case, Corpus, Dialect, Fault, Judge, Judgement,
    Marked, Verdict,
};
use alias_oracle::model::{Callee, Parts, Place, Statement, Value};
use alias_oracle::{Loader, Options, Program, Query, Question, load};
use pretty_assertions::assert_eq;
use serde_json::{Value as Json, json};

use crate::{CLASSES, Ran, Scratch, run};

const WITHOUT_A_COMPILER: [Dialect; 2] = [Dialect::Cpp, Dialect::Java];

struct Answering<F>(F);

impl<F: Fn(&Case, &Path) -> Answers + Sync> Analyzer for Answering<F> {
    fn answer_aliases(&self, case: &Case, file: &Path) -> Result<Answers, Fault> {
        Ok(self.0(case, file))
    }
}

fn judge(
    dialect: Dialect,
    count: usize,
    answer: impl Fn(&Case, &Path) -> Answers + Sync,
) -> Judgement {
    let corpus = Corpus::generated_for(Ask::Aliases, dialect, 0, count);
    Judge::new().ask(Ask::Aliases).kinds(1).run(&Answering(answer), &corpus).unwrap()
}

/// The line and the two arguments of each question.
fn questions(text: &str) -> impl Iterator<Item = (u32, (&str, &str))> {
    (1..).zip(text.lines()).filter_map(|(number, line)| {
        let call = line.trim().trim_start_matches("Main.").strip_prefix("MAYALIAS(")?;
        Some((number, call.strip_suffix(");")?.split_once(", ")?))
    })
}

fn always(answer: Alias) -> impl Fn(&Case, &Path) -> Answers + Sync {
    move |case, _| questions(case.text()).map(|(line, _)| AliasClaim::new(line, answer)).collect()
}

#[track_caller]
fn assert_convicted(judgement: &Judgement, what: &str) {
    let finding = judgement.findings.first().unwrap_or_else(|| panic!("{what}: {judgement}"));
    assert_eq!(finding.assessment.verdict, Verdict::Unsound, "{what}: {judgement}");
    let lines = finding.shrunk.text().lines().count();
    println!("{what}: {} unsound, shrunk to {lines} lines", judgement.count(Verdict::Unsound));
    assert!(lines <= 25, "{what}: {finding}");
}

fn tells_the_constant_tools_apart(dialect: Dialect, count: usize) {
    assert!(judge(dialect, count, always(Alias::May)).passed());
    for answer in [Alias::No, Alias::Must] {
        assert_convicted(&judge(dialect, count, always(answer)), &format!("{answer} in {dialect}"));
    }
    let ours =
        judge(dialect, count, |case, _| case.marked().unwrap().answers(&Options::new()).unwrap());
    assert_eq!(ours.count(Verdict::Passed), count, "{ours}");
}

#[test]
fn may_passes_and_no_and_must_are_convicted() {
    WITHOUT_A_COMPILER.into_iter().for_each(|dialect| tells_the_constant_tools_apart(dialect, 4));
}

#[test]
#[ignore = "needs clang"]
fn the_same_holds_in_c_and_full_cpp() {
    tells_the_constant_tools_apart(Dialect::C, 6);
    tells_the_constant_tools_apart(Dialect::FullCpp, 3);
}

#[test]
fn it_clears_query_asked_at_the_line_of_each_marker() {
    for dialect in WITHOUT_A_COMPILER {
        let judgement = judge(dialect, 12, |case, file| {
            let program = load(file).unwrap();
            let claim = |(line, (left, right)): (u32, (&str, &str))| {
                let [left, right] = [left, right].map(|it| it.trim_start_matches("Main."));
                let reply = Query::may_alias(&program, line, left, right).unwrap();
                let may = reply.answer(&Options::new()).unwrap().may_alias == Some(true);
                AliasClaim::new(line, if may { Alias::May } else { Alias::No })
            };
            questions(case.text()).map(claim).collect()
        });
        assert!(judgement.passed() && judgement.questions.proved > 0, "{judgement}");
    }
}

/// The judge must clear a tool, and that must have answered `must` so often.
fn assert_musts_hold(
    dialect: Dialect,
    (programs, musts): (usize, usize),
    answer: impl Fn(&Case, &Path) -> Answers + Sync,
) {
    let given = AtomicUsize::new(0);
    let judgement = judge(dialect, programs, |case, file| {
        let answers = answer(case, file);
        let own = answers.aliases.iter().filter(|claim| claim.answer == Alias::Must);
        given.fetch_add(own.count(), Ordering::Relaxed);
        answers
    });
    assert_eq!(judgement.count(Verdict::Passed), programs, "{judgement}");
    assert!(given.into_inner() >= musts);
}

fn markers_with_strong_updates(_: &Case, file: &Path) -> Answers {
    let mut suite = Suite::new(Options::new(), None);
    suite.strong_updates = true;
    suite.check(file).answers()
}

#[test]
fn no_run_refutes_a_must_of_markers_or_of_query() {
    for dialect in WITHOUT_A_COMPILER {
        assert_musts_hold(dialect, (100, 100), markers_with_strong_updates);
        assert_musts_hold(dialect, (30, 30), |case, file| {
            let input = Loader::new().strong_updates(true).load(&[file]).unwrap();
            let claim = |(line, (left, right)): (u32, (&str, &str))| {
                let [left, right] = [left, right].map(|it| it.trim_start_matches("Main.").into());
                let question = Question::MayAlias(line.into(), left, right);
                let mut replies =
                    input.answer(&[question], &Options::new(), &input.view()).unwrap();
                let reply = replies.remove(0).unwrap();
                let answer = match (reply.may_alias.unwrap(), reply.must_alias.unwrap()) {
                    (_, true) => Alias::Must,
                    (true, false) => Alias::May,
                    (false, false) => Alias::No,
                };
                AliasClaim::new(line, answer)
            };
            questions(case.text()).map(claim).collect()
        });
    }
}

#[test]
#[ignore = "needs clang"]
fn no_native_run_refutes_a_must() {
    assert_musts_hold(Dialect::C, (40, 3), markers_with_strong_updates);
}

#[test]
#[ignore = "needs a JDK"]
fn a_marker_in_a_class_that_is_never_initialised_has_an_answer() {
    let text = "class Unused {
        static Object held = new Object();
        static {
            Object copy = held;
        }
    }
    class Main { public static void main(String[] args) {} }";
    let scratch = Scratch::new();
    let file = scratch.file("Main.java", text);
    let reply = run(&["query", &file, "--line=4", "--may-alias", "held", "held"]).ended(0);
    assert!(reply.contains("no alias"), "{reply}");
}

type Damage = fn(&mut Parts);

/// Our analysis of the program as a faulty front end would see it.
fn after(fault: Damage) -> impl Fn(&Case, &Path) -> Answers + Sync {
    move |case, _| {
        let mut marked: Marked = case.marked().unwrap().clone();
        let mut parts = marked.program.into_parts();
        fault(&mut parts);
        marked.program = Program::new(parts).unwrap();
        marked.answers(&Options::new()).unwrap()
    }
}

fn each_statement(parts: &mut Parts, edit: impl Fn(&mut Statement)) {
    parts.nodes.values_mut().for_each(|node| edit(&mut node.statement));
}

fn forgets_results(parts: &mut Parts) {
    parts.functions.values_mut().for_each(|function| function.result = None);
}

fn passes_only_the_first_argument(parts: &mut Parts) {
    each_statement(parts, |statement| {
        if let Statement::Call(call) = statement {
            call.arguments.truncate(usize::from(!matches!(call.callee, Callee::Virtual { .. })));
        }
    });
}

fn ignores_overriding(parts: &mut Parts) {
    for table in parts.dispatch_tables.values_mut() {
        let Some(&(_, first)) = table.first() else { continue };
        table.iter_mut().for_each(|entry| entry.1 = first);
    }
}

fn ignores_stores_through_pointers_to_pointers(parts: &mut Parts) {
    each_statement(parts, |statement| {
        if let Statement::Assign(Place::Indirect(_, 0), _) = statement {
            *statement = Statement::Skip;
        }
    });
}

fn goes_round_no_loop(parts: &mut Parts) {
    for id in parts.nodes.ids() {
        let node = &mut parts.nodes[id];
        if !matches!(node.statement, Statement::Test(..)) {
            node.successors.retain(|next| *next > id);
        }
    }
}

fn loses_pointers_in_arithmetic(parts: &mut Parts) {
    each_statement(parts, |statement| {
        if let Statement::Assign(_, value @ Value::Shift(..)) = statement {
            *value = Value::Null;
        }
    });
}

fn skips_static_initialisers(parts: &mut Parts) {
    for function in parts.functions.values().filter(|it| it.name.ends_with("::<static>")) {
        parts.nodes[function.entry].successors = [function.exit].into_iter().collect();
    }
}

#[test]
#[ignore = "takes half a minute"]
fn each_broken_analysis_is_convicted_on_a_short_program() {
    let faults: [(&str, Damage, _); 5] = [
        ("results", forgets_results, Dialect::Cpp),
        ("arguments", passes_only_the_first_argument, Dialect::Java),
        ("overriding", ignores_overriding, Dialect::Java),
        ("stores", ignores_stores_through_pointers_to_pointers, Dialect::Cpp),
        ("loops", goes_round_no_loop, Dialect::Java),
    ];
    for (what, fault, dialect) in faults {
        assert_convicted(&judge(dialect, 40, after(fault)), what);
    }
}

#[test]
#[ignore = "needs a JDK"]
fn broken_analyses_of_full_java_are_convicted() {
    let corpus = Corpus::generated_for(Ask::Aliases, Dialect::WideJava, 0, 20);
    let cases = Vec::from_iter((0..corpus.count()).map(|index| corpus.case(index).unwrap()));
    let faults: [(&str, Damage); 3] = [
        ("overriding", ignores_overriding),
        ("arrays", loses_pointers_in_arithmetic),
        ("initialisers", skips_static_initialisers),
    ];
    for (what, fault) in faults {
        let assess = |case| Judge::new().ask(Ask::Aliases).assess(&Answering(after(fault)), case);
        assert!(
            cases.iter().any(|case| assess(case).unwrap().verdict == Verdict::Unsound),
            "{what}"
        );
    }
}

#[test]
#[ignore = "needs clang"]
fn broken_analyses_of_c_are_convicted_on_short_programs() {
    let faults: [(&str, Damage); 2] =
        [("results", forgets_results), ("arithmetic", loses_pointers_in_arithmetic)];
    for (what, fault) in faults {
        assert_convicted(&judge(Dialect::C, 20, after(fault)), what);
    }
}

fn command_line(scratch: &Scratch, command: &str, options: &[&str]) -> Ran {
    let fixed = ["judge", "--ask", "aliases", "--format", "json", "--out", &scratch.path("out")];
    run(&[&fixed[..], &["--command", command], options].concat())
}

fn ours() -> String {
    crate::ours("markers --format aliases")
}

#[test]
fn only_a_run_convicts() {
    let scratch = Scratch::new();
    scratch.program(
        "void MAYALIAS(void *, void *); void f(X *) {} void g(X *) {}
         int main() { X *a = new X, *b = new X, *c = a, *n = 0; if (nondet()) c = b;
           MAYALIAS(a, b);
           MAYALIAS(a, c);
           MAYALIAS(n, n);
           void (*call)(X *) = f; call(a); }",
    );
    for (answers, calls, verdict) in [
        (["no", "may", "no"], "", "passed"),
        (["no", "may", "must"], "", "passed"),
        (["may", "may", "no"], "", "less-precise"),
        (["no", "no", "no"], "", "unsound"),
        (["no", "must", "no"], "", "unsound"),
        (["no", "perhaps", "no"], "", "unreadable"),
        (["no", "may", "no"], r#", "calls": [{"line": 9, "targets": ["f"]}]"#, "passed"),
        (["no", "may", "no"], r#", "calls": [{"line": 9, "any": true}]"#, "less-precise"),
        (["no", "may", "no"], r#", "pointer_calls": [{"line": 9, "targets": ["g"]}]"#, "unsound"),
    ] {
        let aliases =
            (6..).zip(answers).map(|(line, answer)| json!({"line": line, "answer": answer}));
        let command =
            format!(": {{}}; echo '{{\"aliases\": {}{calls}}}'", Json::from_iter(aliases));
        let options = ["--corpus", &scratch.path(""), "--findings", "0"];
        let fails = !["passed", "less-precise"].contains(&verdict);
        let judged = command_line(&scratch, &command, &options).ended(fails.into());
        assert_eq!(
            serde_json::from_str::<Json>(&judged).unwrap()["counts"],
            json!({verdict: 1}),
            "{command}"
        );
    }
    let silent =
        command_line(&scratch, r#": {}; echo '{"aliases": []}'"#, &["--corpus", &scratch.path("")]);
    assert!(silent.ended(1).contains("which a run reaches"));
}

#[test]
fn a_corpus_is_judged_as_it_was_generated_and_damage_is_named() {
    let scratch = Scratch::new();
    let (corpus, options) = (scratch.path("corpus"), ["--lang", "java", "--count", "3"]);
    run(&[&["generate", "--ask", "aliases", "--out", &corpus], &options[..]].concat()).ended(0);
    let saved = command_line(&scratch, &ours(), &["--corpus", &corpus]).ended(0);
    assert_eq!(saved, command_line(&scratch, &ours(), &options).ended(0));

    let truth = "corpus/java_0_0001.json";
    let text = fs::read_to_string(scratch.path(truth)).unwrap();
    scratch.file(truth, text.replacen("\"id-asb\": \"may\"", "\"id-asb\": \"no\"", 1));
    let refusal = command_line(&scratch, &ours(), &["--corpus", &corpus]).refusal();
    assert!(refusal.contains("0001.json: it has changed since it was written"), "{refusal}");
}

#[test]
fn the_markers_of_the_first_release_are_questions_and_a_corpus_with_none_is_refused() {
    let scratch = Scratch::new();
    let judged = command_line(&scratch, &ours(), &["--corpus", "tests/corpus-v1"]).ended(0);
    assert!(
        serde_json::from_str::<Json>(&judged).unwrap()["questions"]["asked"].as_u64() > Some(0)
    );
    scratch.file("plain.cpp", format!("{CLASSES}int main() {{}}"));
    let refusal = command_line(&scratch, &ours(), &["--corpus", &scratch.path("")]).refusal();
    assert!(refusal.contains("no program of the corpus asks about an alias"), "{refusal}");
    let refusal =
        command_line(&scratch, &ours(), &["--lang", "c", "--without", "unoins"]).refusal();
    assert!(
        refusal.contains("there is no feature `unoins`") && refusal.contains("unions"),
        "{refusal}"
    );
}

/// Generates a corpus with its harnesses, and gives how many witnesses replay.
fn replayed(language: &str, count: &str) -> usize {
    let scratch = Scratch::new();
    let corpus = scratch.path("corpus");
    let options = ["--lang", language, "--count", count, "--out", &corpus];
    run(&[&["generate", "--ask", "aliases", "--harness"], &options[..]].concat()).ended(0);
    let printed = Ran::of(Command::new("tools/replay-corpus").arg(&corpus)).ended(0);
    assert!(printed.contains("has equal pointers") && printed.contains("has different pointers"));
    assert!(printed.contains(" calls ") && !printed.contains("not checked"), "{printed}");
    printed.matches("ok: ").count()
}

#[test]
fn the_witnesses_of_cpp_replay_natively() {
    assert!(replayed("cpp", "3") > 10);
}

#[test]
#[ignore = "needs clang and javac"]
fn the_witnesses_of_the_other_languages_replay_natively() {
    for language in ["java", "c", "full-cpp"] {
        assert!(replayed(language, "6") > 10, "{language}");
    }
}

#[test]
#[ignore = "needs clang"]
fn the_c_harness_rejects_a_false_record() {
    let text =
        "void MAYALIAS(void *p, void *q) {}\nint a, b;\nvoid f(void) {}\nvoid (*call)(void) = f;
                int main() {\nMAYALIAS(&a, &b);\ncall();\n}";
    let (harness, scratch) =
        (Case::new("a.c", text.as_bytes()).unwrap().harness().unwrap(), Scratch::new());
    for (truth, lie, status) in
        [("", "", 0), ("6 has different", "6 has equal", 1), ("7 calls f", "7 calls MAYALIAS", 1)]
    {
        assert!(harness.contains(truth), "{harness}");
        let file = scratch.file("a.c", harness.replace(truth, lie));
        let flags =
            ["-g", "-no-pie", "-finstrument-functions", "-o", &scratch.path("replay"), &file];
        Ran::of(Command::new("cc").args(flags)).ended(0);
        Ran::of(&mut Command::new(scratch.path("replay"))).ended(status);
    }
}

/// Each adapter must prove the first pair apart, and see that the second may alias.
fn adapter_answers(command: &str) {
    let scratch = Scratch::new();
    let text = "void MAYALIAS(void *p, void *q) {}\nint a, b, *volatile p = &a;
                int main() {\nMAYALIAS(&a, &b);\nMAYALIAS(p, &a);\n}";
    scratch.file("a.c", text);
    let judged =
        command_line(&scratch, command, &["--corpus", &scratch.path(""), "--timeout", "10m"]);
    let questions = &serde_json::from_str::<Json>(&judged.ended(0)).unwrap()["questions"];
    assert_eq!((&questions["asked"], &questions["proved"]), (&json!(2), &json!(1)), "{command}");
}

#[test]
#[ignore = "needs clang 19, opt 19, gcc and python3"]
fn the_adapters_of_compilers_report_what_they_fold() {
    adapter_answers("tools/adapters/llvm {}");
    adapter_answers("tools/adapters/gcc aliases {}");
    let scratch = Scratch::new();
    scratch.program("int main() { X *y = new Y;\ny->vfun(); }");
    let options =
        ["judge", "--corpus", &scratch.path(""), "--command", "tools/adapters/gcc calls {}"];
    assert!(run(&[&options[..], &["--timeout", "10m"]].concat()).ended(0).contains("cleared"));
}

#[test]
#[ignore = "needs clang 19, and SVF in $SVF_HOME or a network to install it"]
fn the_adapter_of_svf_reports_its_aliases() {
    adapter_answers("tools/adapters/svf {}");
}
