//! Reads and writes the judge's files. A write that fails leaves the folder as it was.

use std::fs;
use std::io::{self, Write};
use std::path::Path;

use alias_oracle_analysis::Error;
use alias_oracle_model::MAX_SOURCE_BYTES;
use tempfile::{NamedTempFile, TempDir};

pub(crate) fn scratch_folder() -> Result<TempDir, Error> {
    tempfile::tempdir().map_err(|cause| Error::Unwritable { path: std::env::temp_dir(), cause })
}

pub(crate) fn read(path: &Path) -> Result<Vec<u8>, Error> {
    let bytes = fs::metadata(path).and_then(|about| match about.len() {
        _ if !about.is_file() => Err(io::Error::other("it is not a file")),
        length if length > MAX_SOURCE_BYTES as u64 => Err(io::ErrorKind::FileTooLarge.into()),
        _ => fs::read(path),
    });
    bytes.map_err(|cause| Error::Unreadable { path: path.to_owned(), cause })
}

/// A temporary file beside `path` that holds `text`.
fn draft(path: &Path, text: &[u8]) -> io::Result<NamedTempFile> {
    let folder = Path::new(".").join(path.parent().unwrap_or(Path::new("")));
    fs::create_dir_all(&folder)?;
    // Unlike a plain temporary file, this one gets the permissions of any new file.
    let mut draft = tempfile::Builder::new().make_in(folder, |at| fs::File::create_new(at))?;
    draft.as_file_mut().write_all(text)?;
    Ok(draft)
}

/// Writes a whole file or none of it, and never over other contents.
pub(crate) fn write_new(path: &Path, text: impl AsRef<[u8]>) -> Result<(), Error> {
    let text = text.as_ref();
    let has_text = || io::Result::Ok(path.is_file() && fs::read(path)? == text);
    let write = || {
        if has_text()? {
            return Ok(());
        }
        match draft(path, text)?.persist_noclobber(path).map_err(|failed| failed.error) {
            // Another process may have written the same file since we looked.
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => match has_text()? {
                true => Ok(()),
                false => Err(io::Error::other("it exists, with other contents")),
            },
            written => written.map(drop),
        }
    };
    write().map_err(|cause| Error::Unwritable { path: path.to_owned(), cause })
}

/// Replaces a file whole, so that a full disk leaves the old one. A link is followed, and a device
/// or a pipe such as `/dev/stdout` is simply written to.
#[doc(hidden)]
pub fn replace_file(path: &Path, text: impl AsRef<[u8]>) -> Result<(), Error> {
    let text = text.as_ref();
    let write = || {
        let old = fs::metadata(path).ok();
        if old.as_ref().map_or(path.is_symlink(), |old| !old.is_file()) {
            return fs::write(path, text);
        }
        let target = if old.is_some() { fs::canonicalize(path)? } else { path.to_owned() };
        let draft = draft(&target, text)?;
        old.map_or(Ok(()), |old| draft.as_file().set_permissions(old.permissions()))?;
        // Some file systems find that they are full only now.
        draft.as_file().sync_all()?;
        draft.persist(target).map(drop).map_err(|failed| failed.error)
    };
    write().map_err(|cause| Error::Unwritable { path: path.to_owned(), cause })
}
