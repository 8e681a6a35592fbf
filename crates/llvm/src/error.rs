//! Why a real program could not be read or run.

use std::io;
use std::path::PathBuf;

use crate::{FLAGS, OLDEST_LLVM};

/// Bad input, or a missing tool. Its message says what to install or pass.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No usable libLLVM was found.
    #[error(
        "cannot load libLLVM {OLDEST_LLVM} or later ({0}); install it, as with \
         `apt install libllvm19`, or set ALIAS_ORACLE_LIBLLVM to its path"
    )]
    NoLibrary(String),
    /// No usable clang was found.
    #[error(
        "cannot run clang {OLDEST_LLVM} or later ({0}); install it, as with \
         `apt install clang-19`, or set ALIAS_ORACLE_CLANG to its path"
    )]
    NoClang(String),
    /// A file cannot be read or written.
    #[error("cannot use {}: {cause}", path.display())]
    Io {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// A file is not what its name says, or clang or LLVM rejects it.
    #[error("{}: {message}", path.display())]
    Rejected {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        message: String,
    },
    /// The module lacks something that the right flags put there.
    #[error("the module has {0}; compile every file with clang {OLDEST_LLVM} or later and `{flags}`", flags = FLAGS.join(" "))]
    MissingFlags(&'static str),
    /// The module cannot be analysed as asked.
    #[error("{0}")]
    Unsupported(String),
}

impl Error {
    pub fn io(path: impl Into<PathBuf>) -> impl FnOnce(io::Error) -> Self {
        |cause| Self::Io { path: path.into(), cause }
    }

    pub fn rejected(path: impl Into<PathBuf>, message: impl Into<String>) -> Self {
        Self::Rejected { path: path.into(), message: message.into() }
    }
}
