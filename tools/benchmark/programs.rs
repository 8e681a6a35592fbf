//! The real programs, and what the paper reports of those that it shares with us.

use std::path::{Path, PathBuf};
use std::process::Command;

use alias_oracle::{Loader, Program};

use crate::process::alias_oracle;

pub struct Real {
    /// Its name in `tools/programs/`.
    pub name: &'static str,
    /// SVF does not finish on the large ones.
    pub suits_svf: bool,
    /// ITK can load plug-ins, so without `--closed-world` its calls are rightly open.
    pub is_closed: bool,
    libraries: &'static [&'static str],
    pub paper: Option<Published>,
}

/// The tables of *Demand-driven Alias Analysis: Formalizing Bidirectional Analyses for Soundness
/// and Precision*, by Jaiswal, Khedker and Chakraborty.
pub struct Published {
    pub calls: usize,
    /// Id, Cd and Ex by type, then by site.
    pub milliseconds: [usize; 6],
    /// Id and Ex by type, then by site. Cd equals Ex.
    pub single_target_calls: [usize; 4],
    pub call_edges: [usize; 4],
    pub class_types: [usize; 4],
}

const fn paper(
    calls: usize,
    milliseconds: [usize; 6],
    counts: [[usize; 4]; 3],
) -> Option<Published> {
    let [single_target_calls, call_edges, class_types] = counts;
    Some(Published { calls, milliseconds, single_target_calls, call_edges, class_types })
}

const fn small(name: &'static str, paper: Option<Published>) -> Real {
    Real { name, suits_svf: true, is_closed: false, libraries: &[], paper }
}

const fn large(name: &'static str, paper: Option<Published>) -> Real {
    Real { suits_svf: false, ..small(name, paper) }
}

const fn linking(
    libraries: &'static [&'static str],
    name: &'static str,
    paper: Option<Published>,
) -> Real {
    Real { libraries, ..large(name, paper) }
}

const fn itk(name: &'static str, paper: Option<Published>) -> Real {
    Real { is_closed: true, ..large(name, paper) }
}

#[rustfmt::skip]
pub const ALL: [Real; 14] = [
    small("gperf", paper(31, [94, 82, 108, 122, 98, 678],
        [[18; 4], [50; 4], [550, 725, 398, 653]])),
    small("gengetopt", paper(30, [285, 608, 939, 388, 630, 1452],
        [[30; 4], [30; 4], [328, 443, 162, 320]])),
    small("tinyxml2", None),
    small("ninja", None),
    small("box2d", None),
    linking(&["boost-thread", "libjpeg", "libpng", "libtiff", "zlib"], "povray", paper(105, [12956, 23898, 44767, 105171, 174075, 370408],
        [[98, 85, 98, 85], [112, 126, 112, 126], [14422, 27945, 13919, 17027]])),
    large("xerces", None),
    itk("itk-itlsa", paper(529, [285, 240, 611, 372, 2392, 6487],
        [[497, 490, 497, 496], [565, 575, 562, 566], [7946, 7988, 7706, 7747]])),
    itk("itk-emmme", paper(575, [661, 449, 938, 1067, 4352, 77684],
        [[532, 491, 532, 532], [637, 678, 629, 629], [10301, 10375, 10129, 10239]])),
    itk("itk-iso", paper(582, [1176, 1271, 1375, 1349, 3052, 90486],
        [[547, 537, 548, 547], [640, 649, 618, 639], [6859, 7051, 6749, 6819]])),
    itk("itk-icp3", paper(943, [1288, 2877, 3428, 1320, 4395, 424310],
        [[887, 807, 887, 887], [1009, 1090, 1009, 1010], [14189, 23194, 9412, 9595]])),
    itk("itk-sotisc", paper(991, [3096, 4686, 5171, 5112, 8172, 359291],
        [[934, 929, 934, 934], [1058, 1088, 1057, 1087], [16739, 16890, 16010, 16053]])),
    itk("itk-rwso", paper(1944, [49256, 58887, 128457, 116221, 219636, 3324397],
        [[1815, 1810, 1815, 1815], [2135, 2221, 2134, 2210], [139798, 139839, 106182, 108202]])),
    itk("itk-mso", paper(2554, [49702, 87234, 137123, 136599, 320518, 5581965],
        [[2402, 2394, 2402, 2395], [2801, 2888, 2800, 2886], [170907, 171018, 170311, 170982]])),
];

pub fn tool(name: &str) -> Command {
    Command::new(Path::new(env!("CARGO_MANIFEST_DIR")).join("tools").join(name))
}

impl Real {
    /// Its module, which is built if it is missing.
    pub fn fetch(&self, directory: &Path) -> PathBuf {
        let status = tool("fetch-program").arg(self.name).arg(directory).status();
        assert!(status.expect("the script starts").success(), "{} cannot be fetched", self.name);
        directory.join(format!("{}.bc", self.name))
    }

    pub fn load(&self, directory: &Path) -> Program {
        let loader =
            self.libraries.iter().fold(Loader::new(), Loader::models).closed_world(self.is_closed);
        loader.load(&[self.fetch(directory)]).expect("it loads").program
    }

    pub fn analyze(&self, directory: &Path) -> Command {
        let mut command = alias_oracle();
        command.arg("analyze").arg(self.fetch(directory));
        command.args(self.libraries.iter().flat_map(|name| ["--models", name]));
        command.args(self.is_closed.then_some("--closed-world"));
        command
    }
}
