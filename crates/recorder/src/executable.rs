//! Compiles the recorder, and links an instrumented module with it.

use std::fs;
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use crate::Error;
use crate::{Recording, record};
use alias_oracle_toolchain::{self as clang, Clang};

const FOR_CALLS: [&str; 2] =
    [include_str!("../runtime/record.c"), include_str!("../runtime/calls.c")];
const FOR_POINTERS: [&str; 5] = [
    include_str!("../runtime/shadow.c"),
    include_str!("../runtime/accesses.c"),
    include_str!("../runtime/pairs.c"),
    include_str!("../runtime/stack.c"),
    include_str!("../runtime/heap.c"),
];
const FOR_PATH: &str = include_str!("../runtime/path.c");

/// The recorder must call no function that the program could define, not even `memset`.
const RECORDER_FLAGS: [&str; 5] = ["-O2", "-fPIE", "-fno-builtin", "-fno-stack-protector", "-w"];

/// Its other files go beside the executable.
pub(crate) fn link(
    clang: &Clang,
    module: &Path,
    executable: &Path,
    recording: &Recording,
) -> Result<(), Error> {
    let recorder = recorder(clang, &executable.with_file_name("recorder.o"), recording)?;
    let mut command = clang.command();
    command.args(["--driver-mode=g++", "-w", "-pthread", "-o"]).arg(executable);
    let chooses_linker = |flag: &String| flag.contains("-fuse-ld") || flag.contains("--ld-path");
    if !recording.link_flags.iter().any(chooses_linker) && has_own_lld(clang) {
        command.arg(format!("--ld-path=ld.lld-{}", clang.version));
    }
    command.arg(module).arg(recorder).args(&recording.link_flags);
    let failure = "it does not link; name the libraries that it needs with --link";
    clang::run(&mut command, "the program".as_ref(), failure)
}

/// LLVM's linker takes a fraction of the time of the system's.
fn has_own_lld(clang: &Clang) -> bool {
    let name = format!("ld.lld-{}", clang.version);
    let folders = std::env::var_os("PATH").unwrap_or_default();
    std::env::split_paths(&folders).any(|folder| folder.join(&name).is_file())
}

/// The compiled recorder: from the cache, or else at `object`.
fn recorder(clang: &Clang, object: &Path, recording: &Recording) -> Result<PathBuf, Error> {
    let mut source = record::definitions();
    if recording.pointers {
        source += "#define POINTERS\n";
    }
    if recording.steps.is_some() {
        source += "#define PATH\n";
    }
    source.extend(FOR_CALLS);
    source.extend(FOR_POINTERS.into_iter().filter(|_| recording.pointers));
    source.extend(recording.steps.map(|_| FOR_PATH));

    let key = format!("{} {} {RECORDER_FLAGS:?}\n{source}", std::env::consts::ARCH, clang.version);
    let name = String::from_iter(Sha256::digest(key).iter().map(|byte| format!("{byte:02x}")));
    let kept = recording.cache.as_ref().map(|folder| folder.join(name + ".o"));
    if let Some(kept) = kept.as_ref().filter(|kept| is_whole(kept)) {
        return Ok(kept.clone());
    }

    let path = object.with_extension("c");
    fs::write(&path, source).map_err(Error::io(&path))?;
    let mut command = clang.command();
    command.args(RECORDER_FLAGS).args(["-c", "-o"]).arg(object).arg("-xc").arg(&path);
    let failure =
        "clang cannot compile it; recording pointers needs Linux and the headers of glibc";
    clang::run(&mut command, "the recorder".as_ref(), failure)?;
    // A cache that cannot be written only costs time.
    let _ = kept.map(|kept| keep(object, &kept));
    Ok(object.to_owned())
}

/// A kept object ends with the digest of the rest, which linkers ignore.
fn is_whole(kept: &Path) -> bool {
    fs::read(kept).is_ok_and(|bytes| {
        let parts = bytes.split_last_chunk::<32>();
        parts.is_some_and(|(object, digest)| Sha256::digest(object)[..] == digest[..])
    })
}

fn keep(object: &Path, kept: &Path) -> std::io::Result<()> {
    let mut bytes = fs::read(object)?;
    bytes.extend(Sha256::digest(&bytes));
    let folder = kept.with_file_name("");
    fs::create_dir_all(&folder)?;
    // Other processes may be reading it, so it appears whole or not at all.
    let draft = tempfile::NamedTempFile::new_in(&folder)?;
    fs::write(&draft, bytes)?;
    draft.persist(kept).map(drop).map_err(Into::into)
}
