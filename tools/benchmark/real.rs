//! Whole processes on real programs.

use std::path::Path;
use std::process::Command;

use crate::process::{Cost, in_turns, median};
use crate::programs::Real;
use crate::svf::Svf;
use crate::{geometric_mean, heading, row};

pub fn processes(directory: &Path, programs: &[&Real]) {
    heading(&[
        "program",
        "loading alone",
        "id-asb",
        "times loading",
        "`--context auto`",
        "times id-asb",
    ]);
    for real in programs {
        let mut load = Command::new(std::env::current_exe().expect("a path"));
        load.arg("--load").arg(real.fetch(directory));
        let (mut plain, mut copied) = (real.analyze(directory), real.analyze(directory));
        let [loading, plain, copied] =
            in_turns([&mut load, &mut plain, copied.arg("--context=auto")], 9);
        row([
            real.name.to_owned(),
            loading.to_string(),
            plain.to_string(),
            format!("{:.1}×", plain.seconds / loading.seconds),
            copied.to_string(),
            format!("{:.1}×", copied.seconds / plain.seconds),
        ]);
    }
    let beside_svf = Vec::from_iter(programs.iter().filter(|real| real.suits_svf));
    if beside_svf.is_empty() {
        return;
    }

    println!();
    heading(&[
        "program",
        "`wpa -ander`",
        "`wpa -vfspta`",
        "its time over id-asb's",
        "its memory over id-asb's",
    ]);
    let (mut ratios, mut is_bound) = (Vec::new(), false);
    for real in beside_svf {
        let svf = Svf::prepare(directory, &real.fetch(directory));
        let andersen = svf.run("ander");
        // The speed of a shared machine drifts, so ours is measured on both sides of SVF's run.
        let before = median(&mut real.analyze(directory));
        let flow = svf.run("vfspta");
        let after = median(&mut real.analyze(directory));
        let ours = Cost { seconds: before.seconds.midpoint(after.seconds), ..after };
        let over = if flow.has_finished { "" } else { "over " };
        is_bound |= !flow.has_finished;
        ratios.push(flow.cost.seconds / ours.seconds);
        row([
            real.name.to_owned(),
            andersen.to_string(),
            flow.to_string(),
            format!("{over}{:.1}×", flow.cost.seconds / ours.seconds),
            format!("{over}{:.1}×", flow.cost.megabytes / ours.megabytes),
        ]);
    }
    let over = if is_bound { "over " } else { "" };
    println!(
        "\nThe geometric mean of the ratios of time is {over}{:.1}×.",
        geometric_mean(&ratios)
    );
}
