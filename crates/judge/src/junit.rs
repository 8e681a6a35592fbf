//! JUnit XML, which CI servers read.
//!
//! The root of our released format is `<testsuite>`. `quick-junit` 0.8 always writes
//! `<testsuites>`, and would add six crates to the build, so this uses the XML writer that it is
//! built on.

use std::io;

use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};

use crate::{Judged, Judgement, Verdict};

/// A test case.
pub(crate) struct Test {
    pub class: String,
    pub name: String,
    /// None if it passed with nothing to say.
    pub remark: Option<Remark>,
}

/// The element inside a test case.
pub(crate) struct Remark {
    /// `failure`, `error`, `skipped` or `system-out`.
    pub element: &'static str,
    /// The verdict.
    pub kind: &'static str,
    pub text: String,
}

/// Replaces the characters that XML cannot hold, even escaped.
fn legal(text: &str) -> String {
    let is_illegal =
        |c: char| matches!(c, '\u{fffe}' | '\u{ffff}') || c < ' ' && !"\t\n".contains(c);
    text.replace(is_illegal, "\u{fffd}")
}

/// A report with no times, so that it is reproducible.
pub(crate) fn report(suite: &str, tests: &[Test]) -> String {
    let count = |element| {
        let remarks = tests.iter().flat_map(|test| &test.remark);
        remarks.filter(|remark| remark.element == element).count().to_string()
    };
    let mut xml = Writer::new_with_indent(Vec::new(), b' ', 2);
    let declared = xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)));
    let written = declared.and_then(|()| {
        xml.create_element("testsuite")
            .with_attributes([
                ("name", suite),
                ("tests", &tests.len().to_string()),
                ("failures", &count("failure")),
                ("errors", &count("error")),
                ("skipped", &count("skipped")),
            ])
            .write_inner_content(|xml| tests.iter().try_for_each(|test| write_test(xml, test)))
            .map(drop)
    });
    written.expect("writing to memory does not fail");
    String::from_utf8(xml.into_inner()).expect("only text was written") + "\n"
}

fn write_test(xml: &mut Writer<Vec<u8>>, test: &Test) -> io::Result<()> {
    let (class, name) = (legal(&test.class), legal(&test.name));
    let case =
        xml.create_element("testcase").with_attributes([("classname", &*class), ("name", &name)]);
    let Some(Remark { element, kind, text }) = &test.remark else {
        return case.write_empty().map(drop);
    };
    let text = legal(text);
    let attributes = [("type", *kind), ("message", text.lines().next().unwrap_or_default())];
    case.write_inner_content(|xml| {
        xml.create_element(*element)
            .with_attributes(
                attributes.into_iter().filter(|_| matches!(*element, "failure" | "error")),
            )
            .write_text_content(BytesText::new(&text))
            .map(drop)
    })?;
    Ok(())
}

impl Judgement {
    /// A JUnit report with one test case for each program. It has no times, so it is reproducible.
    pub fn junit(&self) -> String {
        let test = |Judged { program, assessment, .. }: &Judged| {
            let verdict = assessment.verdict;
            let changes = self.changes.iter();
            let is_known = changes.clone().any(|it| it.known_failures.contains(program));
            let worse = changes.flat_map(|it| it.regressions_on(program));
            let worse = String::from_iter(worse.map(|change| format!("{change}\n")));
            let element = match verdict {
                _ if is_known => Some("skipped"),
                Verdict::LessPrecise | Verdict::Passed if !worse.is_empty() => Some("failure"),
                Verdict::Unsound | Verdict::Different => Some("failure"),
                Verdict::Crashed | Verdict::TimedOut | Verdict::Unreadable => Some("error"),
                Verdict::NotRun => Some("skipped"),
                Verdict::LessPrecise => Some("system-out"),
                Verdict::Passed => None,
            };
            let remark = element.map(|element| {
                let finding = self.findings.iter().find(|it| it.original.file_name() == program);
                let shrunk = finding.map_or_else(String::new, |finding| format!("\n\n{finding}"));
                Remark {
                    element,
                    kind: if verdict.is_failure() || worse.is_empty() {
                        verdict.name()
                    } else {
                        "lost-proof"
                    },
                    text: format!("{worse}{verdict}: {assessment}{shrunk}"),
                }
            });
            Test { class: "alias-oracle".to_owned(), name: program.clone(), remark }
        };
        report("alias-oracle judge", &Vec::from_iter(self.programs.iter().map(test)))
    }
}
