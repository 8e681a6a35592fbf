//! Measurements that need no third-party program.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::time::Instant;

use alias_oracle::{Options, Solver, analyze, read};

use crate::process::{alias_oracle, cpu_time, median, once, outlasts};
use crate::shapes::SHAPES;
use crate::{heading, row};

pub fn scaling() {
    let scratch = tempfile::tempdir().expect("a temporary directory");
    let path = scratch.path().join("shape.cpp");
    heading(&["shape", "10,000", "100,000", "1,000,000", "time a step", "memory a step"]);
    for shape in &SHAPES {
        let [small, medium, large] = [10_000, 100_000, 1_000_000].map(|statements| {
            let mut file = BufWriter::new(File::create(&path).expect("a file"));
            shape.write(&mut file, statements).and_then(|()| file.flush()).expect("it is written");
            median(alias_oracle().arg("analyze").arg(&path))
        });
        let steps = |a: f64, b: f64, c: f64| format!("{:.1}×, {:.1}×", b / a, c / b);
        row([
            shape.name.to_owned(),
            small.to_string(),
            medium.to_string(),
            large.to_string(),
            steps(small.seconds, medium.seconds, large.seconds),
            steps(small.megabytes, medium.megabytes, large.megabytes),
        ]);
    }
}

pub fn fuzz() {
    const PROGRAMS: usize = 3000;
    let scratch = tempfile::tempdir().expect("a temporary directory");
    heading(&["jobs", "programs a second", "a CPU second"]);
    for jobs in [1, std::thread::available_parallelism().map_or(1, usize::from)] {
        let mut command = alias_oracle();
        command.args([
            "fuzz",
            "--seed=1",
            &format!("--count={PROGRAMS}"),
            &format!("--jobs={jobs}"),
        ]);
        let start = Instant::now();
        let cost = once(command.arg("--out").arg(scratch.path()));
        let rate = |seconds: f64| format!("{:.0}", PROGRAMS as f64 / seconds);
        row([jobs.to_string(), rate(start.elapsed().as_secs_f64()), rate(cost.seconds)]);
    }
}

/// Some shapes take the naive solver a round for each statement, and so hours. It runs as a
/// process that is stopped at this many times the engine's time.
const PATIENCE: f64 = 1000.0;

pub fn against_naive() {
    let scratch = tempfile::tempdir().expect("a temporary directory");
    let path = scratch.path().join("shape.cpp");
    heading(&["shape, 10,000 statements", "engine", "naive", "ratio"]);
    for shape in &SHAPES {
        let mut text = Vec::new();
        shape
            .write(&mut text, 10_000)
            .and_then(|()| std::fs::write(&path, &text))
            .expect("it is written");
        let program = read("shape.cpp", &text).expect("the shape is well formed");
        let time = |solver| {
            cpu_time(|| {
                analyze(&program, &Options::new().solver(solver)).expect("the options agree")
            })
            .0
        };
        let engine = (0..5).map(|_| time(Solver::Engine)).fold(f64::MAX, f64::min);
        let mut trial = alias_oracle();
        trial.args(["analyze", "--solver=naive"]).arg(&path);
        let cells = match outlasts(&mut trial, engine * PATIENCE) {
            Some(used) => {
                [format!("stopped at {used:.1} s"), format!("over {:.0}×", used / engine)]
            }
            None => {
                let naive = time(Solver::Naive);
                [format!("{naive:.3} s"), format!("{:.0}×", naive / engine)]
            }
        };
        row([shape.name.to_owned(), format!("{engine:.4} s")].into_iter().chain(cells));
    }
}
