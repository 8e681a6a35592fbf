//! From sources and build folders to one linked module: finds clang, reads builds, and keeps a cache.

mod build;
mod clang;

use alias_oracle_llvm::{Error, FLAGS, NEWEST_LLVM, OLDEST_LLVM, scratch_directory};
pub use build::{Build, Compiling, Linked, is_for_llvm};
pub use clang::{Clang, run};
