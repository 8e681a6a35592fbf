//! Precision on real programs.

use std::collections::BTreeSet;
use std::path::Path;

use alias_oracle::{
    Analysis, Call, Compared, Comparison, Context, Counts, LARGE_SET, Options, PlaceCounts,
    Program, Variant, compare, sets,
};

use crate::process::cpu_time;
use crate::programs::Real;
use crate::svf::{Place, Svf, Targets};
use crate::{geometric_mean, heading, row};

pub fn variants(directory: &Path, programs: &[&Real]) {
    let variants = Variant::ALL.map(|variant| variant.to_string());
    let variants = variants.each_ref().map(String::as_str);
    heading(&[&["program", "measure"][..], &variants, &["CHA", "RTA", "SVF"]].concat());
    let mut excesses = Vec::new();
    for real in programs {
        let program = real.load(directory);
        let comparison = compare(&program, &Options::new()).expect("the options agree");
        check_precision(real.name, &comparison);
        let default = comparison
            .variants
            .iter()
            .find(|one| one.report.heading.variant() == Variant::default());
        let default = default.expect("it is one of the six");
        let ours = by_place(&default.report.calls);
        let svf = real.suits_svf.then(|| Svf::prepare(directory, &real.fetch(directory)).targets());
        let svf = svf.flatten().map(|mut theirs| {
            theirs.retain(|place, _| ours.contains_key(place));
            theirs
        });
        print_rows(real, &program, &comparison, svf.as_ref());
        if let Some(svf) = svf {
            let theirs = |place| svf.get(place).map_or(0, BTreeSet::len);
            let more = ours.iter().filter(|(place, targets)| targets.len() > theirs(place));
            let line = |(place, ours): (_, &BTreeSet<_>)| {
                format!("- {} {place}: {} against {}", real.name, ours.len(), theirs(place))
            };
            excesses.extend(more.map(line));
        }
    }
    println!(
        "\nCd equals Ex and Id is within Ex at every call. Calls with more targets in id-asb than in SVF:\n"
    );
    excesses.iter().for_each(|excess| println!("{excess}"));
}

fn print_rows(real: &Real, program: &Program, comparison: &Comparison, svf: Option<&Targets>) {
    let Comparison { variants, baselines, .. } = comparison;
    let mut title = format!("{}, {} calls", real.name, variants[0].by_place.calls);
    title.extend(real.paper.as_ref().map(|paper| format!(" ({})", paper.calls)));
    let mut print = |measure: &str, mut cells: Vec<String>, paper: Option<[usize; 6]>| {
        for (cell, published) in cells.iter_mut().zip(paper.into_iter().flatten()) {
            *cell += &format!(" ({published})");
        }
        cells.resize(variants.len() + baselines.len() + 1, String::new());
        row([std::mem::take(&mut title), measure.to_owned()].into_iter().chain(cells));
    };
    let of_calls = |count: fn(PlaceCounts) -> usize, of_svf: Option<fn(usize) -> usize>| {
        let ours =
            variants.iter().map(|one| one.by_place).chain(baselines.iter().map(|one| one.by_place));
        let theirs =
            svf.zip(of_svf).map(|(svf, count)| svf.values().map(|to| count(to.len())).sum());
        Vec::from_iter(ours.map(count).chain(theirs).map(|number| number.to_string()))
    };
    let types = |one: &Compared| one.object_types.expect("the engine counts them");
    let paper = real.paper.as_ref();
    let with_cd = |[id_tba, ex_tba, id_asb, ex_asb]: [usize; 4]| {
        [id_tba, ex_tba, ex_tba, id_asb, ex_asb, ex_asb]
    };

    let times = solving_times(program).map(|seconds| match 1000.0 * seconds {
        short @ ..10.0 => format!("{short:.1}"),
        long => format!("{long:.0}"),
    });
    print("solving, ms", times.into(), paper.map(|paper| paper.milliseconds));
    print("reached calls", of_calls(|counts| counts.reached_calls, None), None);
    let single =
        of_calls(|counts| counts.single_target_calls, Some(|targets| (targets == 1).into()));
    print("single-target calls", single, None);
    let all = variants.iter().map(|one| (one.counts, &one.report.calls));
    let all = all.chain(baselines.iter().map(|one| (one.counts, &one.calls)));
    let share = |(counts, calls): (Counts, &Vec<Call>)| {
        let reached = calls.iter().filter(|call| call.reachable).count();
        format!("{}/{reached}", counts.single_target_calls)
    };
    let published = paper.map(|paper| with_cd(paper.single_target_calls));
    print("single-target, by instance", all.map(share).collect(), published);
    print("open calls", of_calls(|counts| counts.open_calls, None), None);
    let edges = of_calls(|counts| counts.call_edges, Some(|targets| targets));
    print("call edges", edges, paper.map(|paper| with_cd(paper.call_edges)));
    let found = variants.iter().map(|one| types(one).found.to_string());
    print("class types", found.collect(), paper.map(|paper| with_cd(paper.class_types)));
    print("completed", variants.iter().map(|one| types(one).completed.to_string()).collect(), None);
}

pub fn context(directory: &Path, programs: &[&Real]) {
    heading(&[
        "program",
        "accesses",
        "median",
        "mean",
        "in one copy",
        "over 100",
        "single-target calls",
        "call edges",
    ]);
    let mut gains = [Vec::new(), Vec::new()];
    for real in programs {
        let program = real.load(directory);
        let [(plain, plain_counts), (copied, copied_counts)] =
            [Context::None, Context::Auto].map(|context| {
                let options = Options::new().context(context);
                let sizes = sets(&program, &options, LARGE_SET).expect("the options agree").sizes;
                let analysis = Analysis::new(&program, &options).expect("the options agree");
                (sizes, analysis.report().counts_by_place())
            });
        gains[0].push(plain.mean / copied.mean);
        gains[1].push(plain.mean / copied.mean_in_one_context);
        row([
            real.name.to_owned(),
            plain.accesses.to_string(),
            format!("{} → {}", plain.median, copied.median),
            format!("{:.1} → {:.1}", plain.mean, copied.mean),
            format!("{:.1}", copied.mean_in_one_context),
            format!("{:.0}% → {:.0}%", 100.0 * plain.large_share, 100.0 * copied.large_share),
            format!("{} → {}", plain_counts.single_target_calls, copied_counts.single_target_calls),
            format!("{} → {}", plain_counts.call_edges, copied_counts.call_edges),
        ]);
    }
    let [united, apart] = gains.map(|gains| geometric_mean(&gains));
    println!(
        "\nAs a geometric mean, the mean falls {united:.2} times, and in one copy {apart:.2} times."
    );
}

/// For each variant, the least time of several runs. They take turns, so that a change in the
/// machine's speed does not favour one.
fn solving_times(program: &Program) -> [f64; 6] {
    let (mut total, mut rounds, mut best) = (0.0, 0, [f64::MAX; 6]);
    while total < 3.0 || (rounds < 7 && total < 45.0) {
        for (best, variant) in best.iter_mut().zip(Variant::ALL) {
            let options = Options::new().variant(variant);
            let (seconds, _) =
                cpu_time(|| Analysis::new(program, &options).expect("the options agree"));
            (total, *best) = (total + seconds, best.min(seconds));
        }
        rounds += 1;
    }
    best
}

fn check_precision(name: &str, comparison: &Comparison) {
    fn calls(one: &Compared) -> Vec<&Call> {
        one.report.calls.iter().chain(&one.report.pointer_calls).collect()
    }
    let is_within =
        |ours: &[String], theirs: &[String]| ours.iter().all(|one| theirs.contains(one));
    for [id, cd, ex] in comparison.variants.as_chunks::<3>().0 {
        assert!(calls(cd) == calls(ex), "Cd differs from Ex on {name}");
        for (id, ex) in calls(id).into_iter().zip(calls(ex)) {
            assert!(
                is_within(&id.answer.classes, &ex.answer.classes)
                    && is_within(&id.answer.targets, &ex.answer.targets),
                "Id is not within Ex at {}",
                id.position
            );
        }
    }
}

fn by_place(calls: &[Call]) -> Targets {
    let mut targets = Targets::new();
    for Call { position, answer, .. } in calls {
        let place = Place::new(&position.file, position.line, position.column);
        targets.entry(place).or_default().extend(answer.symbols.iter().flatten().cloned());
    }
    targets
}
