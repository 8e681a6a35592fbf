//! The page in a real browser, driven through Chromium's DevTools protocol.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, ChildStdout, Command, Stdio};

use pretty_assertions::assert_eq;
use rustix::process::{Pid, Signal, geteuid, kill_process_group};
use serde_json::{Value, json};

use super::Folder;
use crate::finish;

struct Browser {
    process: Child,
    replies: BufReader<ChildStdout>,
    session: Option<Value>,
    sent: u64,
}

impl Browser {
    fn open(folder: &Folder, page: &str) -> Self {
        let mut command = Command::new("sh");
        // The protocol is on descriptors 3 and 4. The time limit turns a hang into a failure.
        command.args(["-c", "exec timeout 300 chromium \"$@\" 3<&0 4>&1 >/dev/null 2>&1", "sh"]);
        command.args(["--headless", "--remote-debugging-pipe", "--disable-gpu", "--no-first-run"]);
        command.args(["--disable-background-networking", "--disable-component-update"]);
        command.args(["--disable-sync", "--disable-quic"]);
        command.arg(format!("--user-data-dir={}", folder.path("browser").display()));
        command.args(geteuid().is_root().then_some("--no-sandbox")).process_group(0);
        let mut process = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let replies = BufReader::new(process.stdout.take().unwrap());
        let mut browser = Self { process, replies, session: None, sent: 0 };
        let tab =
            browser.ask("Target.createTarget", json!({"url": "about:blank"}))["targetId"].take();
        let attached =
            browser.ask("Target.attachToTarget", json!({"targetId": tab, "flatten": true}));
        browser.session = Some(attached["sessionId"].clone());
        browser.ask(
            "Page.navigate",
            json!({"url": format!("file://{}", folder.path(page).display())}),
        );
        browser.evaluate(
            "new Promise(done => document.readyState == 'complete' ? done() : onload = () => done())",
        );
        browser
    }

    fn ask(&mut self, method: &str, params: Value) -> Value {
        self.sent += 1;
        let mut request = json!({"id": self.sent, "method": method, "params": params});
        self.session.iter().for_each(|session| request["sessionId"] = session.clone());
        write!(self.process.stdin.as_mut().unwrap(), "{request}\0").unwrap();
        loop {
            let mut bytes = Vec::new();
            self.replies.read_until(0, &mut bytes).unwrap();
            assert_eq!(bytes.pop(), Some(0), "chromium is missing, or has ended");
            let mut reply: Value = serde_json::from_slice(&bytes).unwrap();
            if reply["id"] == self.sent {
                assert!(
                    reply["error"].is_null() && reply["result"]["exceptionDetails"].is_null(),
                    "{reply}"
                );
                return reply["result"].take();
            }
        }
    }

    fn evaluate(&mut self, expression: &str) -> Value {
        let request =
            json!({"expression": expression, "returnByValue": true, "awaitPromise": true});
        self.ask("Runtime.evaluate", request)["result"]["value"].take()
    }

    /// The first words of the elements that a reader can see.
    fn visible(&mut self, selector: &str) -> Value {
        let all = format!("[...document.querySelectorAll('{selector}')]");
        self.evaluate(&format!(
            "{all}.filter(e => e.checkVisibility()).map(e => e.textContent.trim())"
        ))
    }

    /// Types over what the box holds, and gives the numbers of the lines with calls that are left.
    fn search(&mut self, text: &str) -> Value {
        self.evaluate("document.getElementById('search').focus(); document.activeElement.select()");
        self.ask("Input.insertText", json!({"text": text}));
        self.visible("tr.call > td:first-child")
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        let _ = kill_process_group(Pid::from_child(&self.process), Signal::KILL);
        let _ = self.process.wait();
    }
}

#[test]
#[ignore = "needs chromium"]
fn the_search_keeps_the_calls_that_match_every_word() {
    let folder = Folder::new();
    let kinds = Vec::from_iter((1..=8).map(|n| format!("Kind{n}")));
    let classes =
        kinds.iter().map(|kind| format!("struct {kind} : A {{ void f() override {{}} }};"));
    let classes = format!(
        "bool nondet(); struct A {{ virtual void f() {{}} }}; {}",
        String::from_iter(classes)
    );
    let choices =
        String::from_iter(kinds.iter().map(|kind| format!("if (nondet()) any = new {kind};")));
    folder.write("first.cpp", format!("{classes}\nvoid helper(A *given) {{\n given->f(); }}"));
    folder.write(
        "second.cpp",
        format!(
            "{classes}\nvoid helper(A *given); int main() {{ A *any = new A; {choices} helper(new Kind2);\n\n\
             any->f();\n A *one = new Kind1; one->f(); }}"
        ),
    );
    let (page, _) =
        finish(&mut folder.command(&["compare", "first.cpp", "second.cpp", "--format=html"]), 0);
    folder.write("page.html", page);

    let mut browser = Browser::open(&folder, "page.html");
    assert_eq!(browser.visible("#status"), json!(["3 lines with calls"]), "the script has run");
    assert_eq!(browser.visible("#index a"), json!(["first.cpp", "second.cpp"]));
    assert_eq!(browser.search("helper"), json!(["3"]));
    assert_eq!(browser.visible("#index a"), json!(["first.cpp"]));
    assert_eq!(browser.search("kind1::f"), json!(["4", "5"]), "it looks inside a large set");
    assert_eq!(browser.search("second KIND2"), json!(["4"]));
    assert_eq!(browser.visible("#status"), json!(["1 of 3 lines with calls"]));
    assert_eq!(browser.search("targets"), json!(["4"]), "it does not look in headings");
    assert_eq!(browser.search("absent"), json!([]));
    assert_eq!(browser.search(" "), json!(["3", "4", "5"]));

    browser.evaluate("document.querySelector('a.more').click()");
    assert!(browser.visible(".answer td").to_string().contains("{A, Kind1, Kind2,"));
}
