//! Folders for intermediate files, which not even Ctrl-C leaves behind.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{fs, io};

static FOLDERS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn folders() -> MutexGuard<'static, Vec<PathBuf>> {
    FOLDERS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A temporary folder. It is removed when it is dropped, and on Ctrl-C after
/// [`clean_up_first`](crate::interrupt::clean_up_first).
pub struct Scratch(PathBuf);

impl Scratch {
    /// Makes one in the system's folder for temporary files.
    pub fn new() -> io::Result<Self> {
        let mut folders = folders();
        let folder = tempfile::tempdir()?.keep();
        folders.push(folder.clone());
        Ok(Self(folder))
    }

    /// Its absolute path.
    pub fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        let mut folders = folders();
        folders.retain(|folder| *folder != self.0);
        let _ = fs::remove_dir_all(&self.0);
    }
}

/// No folder can be made while the result lives.
pub(crate) fn remove_all() -> impl Sized {
    /// Other threads and child processes may still be adding files.
    const ATTEMPTS: usize = 10;
    let folders = folders();
    for folder in folders.iter() {
        (0..ATTEMPTS).find(|_| fs::remove_dir_all(folder).is_ok());
    }
    folders
}
