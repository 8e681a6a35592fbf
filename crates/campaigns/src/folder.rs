//! A campaign's folder: its findings, and the checkpoint from which it resumes.
//!
//! Every file appears whole or not at all, since a campaign may be killed at any moment.

use std::fs;
use std::hash::BuildHasher;
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;
use tempfile::NamedTempFile;

use alias_oracle_analysis::Error;

#[derive(Clone)]
pub struct Folder(pub PathBuf);

impl Folder {
    /// Finds out now, not hours later, whether findings can be saved.
    pub fn require_writable(&self) -> Result<(), Error> {
        let mut ancestors = self.0.ancestors().chain([Path::new(".")]);
        let existing = ancestors.find(|path| path.exists()).unwrap_or(&self.0);
        tempfile::tempfile_in(existing).map(drop).map_err(Error::file("save findings in", &self.0))
    }

    /// The path for a file that `identity` tells from others of its stem.
    pub fn path(&self, stem: &str, identity: &str, extension: &str) -> PathBuf {
        let hash = rustc_hash::FxBuildHasher.hash_one(identity);
        self.0.join(format!("{stem}-{hash:016x}.{extension}"))
    }

    pub fn save_finding(&self, path: &Path, text: &str) -> Result<(), Error> {
        match self.stage(text.as_bytes()).and_then(|file| Ok(file.persist_noclobber(path)?)) {
            // The same campaign has found it before, and the user may have edited it since.
            Err(error) if error.kind() == ErrorKind::AlreadyExists && path.exists() => Ok(()),
            saved => saved.map(drop).map_err(Error::file("write", path)),
        }
    }

    pub fn save_checkpoint(&self, path: &Path, state: &impl Serialize) -> Result<(), Error> {
        let write = || io::Result::Ok(self.stage(&serde_json::to_vec(state)?)?.persist(path)?);
        // A campaign that ends at this moment may remove the folder that it shares with this one.
        write().or_else(|_| write()).map(drop).map_err(Error::file("write", path))
    }

    pub fn load_checkpoint<T: DeserializeOwned>(&self, path: &Path) -> Result<Option<T>, Error> {
        let bytes = match fs::read(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            read => read.map_err(Error::file("read", path))?,
        };
        let damaged = |cause| format!("{cause}; --restart starts the campaign again");
        serde_json::from_slice(&bytes).map_err(damaged).map_err(Error::file("resume from", path))
    }

    /// Removes a checkpoint, and with it the folder if that was made for nothing else.
    pub fn remove_checkpoint(&self, path: &Path, made_folder: bool) -> Result<(), Error> {
        match fs::remove_file(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
            removed => removed.map_err(Error::file("remove", path))?,
        }
        if made_folder {
            // It fails if there are findings.
            let _ = fs::remove_dir(&self.0);
        }
        Ok(())
    }

    fn stage(&self, bytes: &[u8]) -> io::Result<NamedTempFile> {
        fs::create_dir_all(&self.0)?;
        let usual = fs::Permissions::from_mode(0o666);
        let mut file = tempfile::Builder::new().permissions(usual).tempfile_in(&self.0)?;
        file.write_all(bytes)?;
        file.as_file().sync_data()?;
        Ok(file)
    }
}
