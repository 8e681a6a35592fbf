//! The memory of each way to look at a real program, as a multiple of what `analyze` needs.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};

use wait4::Wait4;

use crate::process::{Cost, alias_oracle, once};
use crate::programs::Real;
use crate::{heading, row};

/// No command may need more than this many times the memory of `analyze`.
const BOUND: f64 = 3.0;

/// Explains the calls on at most `most_lines` lines of each program. It fails if the bound does.
pub fn bound(directory: &Path, programs: &[&Real], most_lines: usize) {
    heading(&["program", "command", "runs", "most time", "most memory", "times `analyze`"]);
    let mut worst = 0.0_f64;
    for real in programs {
        let plain = once(&mut real.analyze(directory));
        let command = |name: &str, arguments: &[&str]| {
            let mut command = alias_oracle();
            command.arg(name).args(real.analyze(directory).get_args().skip(1)).args(arguments);
            command
        };
        let mut report = |name: &str, costs: Vec<Cost>| {
            let most = |of: fn(&Cost) -> f64| costs.iter().map(of).fold(0.0, f64::max);
            let (seconds, megabytes) = (most(|cost| cost.seconds), most(|cost| cost.megabytes));
            worst = worst.max(megabytes / plain.megabytes);
            row([
                real.name.to_owned(),
                format!("`{name}`"),
                costs.len().to_string(),
                format!("{seconds:.1} s"),
                format!("{megabytes:.0} MB"),
                format!("{:.2}", megabytes / plain.megabytes),
            ]);
        };
        report("analyze", vec![plain]);
        report("analyze --format json", vec![once(&mut command("analyze", &["--format=json"]))]);
        let lines = lines_with_calls(&mut real.analyze(directory), most_lines);
        let one_call = lines.first().map(|line| format!("--line={line}"));
        let graphs = ["--graph=points-to", "--graph=calls"].into_iter().flat_map(|graph| {
            let parts = [None].into_iter().chain(one_call.as_deref().map(Some));
            parts.map(move |part| Vec::from_iter(["--format=dot", graph].into_iter().chain(part)))
        });
        report(
            "analyze --format dot",
            graphs.map(|a| drawn(&mut command("analyze", &a))).collect(),
        );
        // The page of `analyze` is that of `compare`.
        let formats = ["--format=text", "--format=json", "--format=html"];
        report("compare", formats.map(|format| once(&mut command("compare", &[format]))).into());
        let query = |line: &String| once(&mut command("query", &["--line", line, "--pointers"]));
        report(
            "query",
            lines.iter().filter(|line| !line.starts_with("/usr/")).take(1).map(query).collect(),
        );
        let explain = |line: &String| once(&mut command("explain", &["--line", line]));
        report("explain", lines.iter().map(explain).collect());
    }
    assert!(worst <= BOUND, "a command needs {worst:.2} times the memory of `analyze`");
}

/// The line with the largest answer, and others spread evenly from there to the smallest.
fn lines_with_calls(analyze: &mut Command, most: usize) -> Vec<String> {
    // A child's peak memory is never below its parent's, so the report is not kept.
    let analyze = analyze.arg("--system-headers").stdout(Stdio::piped()).stderr(Stdio::null());
    let mut child = analyze.spawn().expect("it starts");
    let (mut sizes, mut place) = (BTreeMap::<String, usize>::new(), String::new());
    for line in BufReader::new(child.stdout.take().expect("it is piped")).lines() {
        let line = line.expect("it prints text");
        let call = line.split_once(": virtual call in ").or(line.split_once(": call through a "));
        if let Some((file_and_line, _column)) = call.and_then(|call| call.0.rsplit_once(':')) {
            place = file_and_line.to_owned();
        } else if line.starts_with(' ') {
            *sizes.entry(place.clone()).or_default() += line.len();
        }
    }
    assert!(child.wait().expect("it ends").success());
    let mut lines = Vec::from_iter(sizes);
    lines.sort_by_key(|&(_, size)| std::cmp::Reverse(size));
    let step = lines.len().div_ceil(most.max(1)).max(1);
    lines.into_iter().step_by(step).map(|(line, _)| line).collect()
}

/// Like [`once`], but a graph may be refused as too large to read.
fn drawn(command: &mut Command) -> Cost {
    let mut child =
        command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().expect("it starts");
    let said = std::io::read_to_string(child.stderr.take().expect("it is piped")).expect("text");
    let end = child.wait4().expect("it ends");
    assert!(end.status.success() || said.contains("--max-edges"), "{command:?}: {said}");
    Cost {
        seconds: (end.rusage.utime + end.rusage.stime).as_secs_f64(),
        megabytes: end.rusage.maxrss as f64 / f64::from(1 << 20),
    }
}
