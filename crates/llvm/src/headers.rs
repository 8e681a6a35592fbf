//! Tells the headers of the system and of libraries from the program's own files.

use std::path::{Component, Path, PathBuf};

/// A path with one of these parts is that of a compiler's or a system's own header.
const SYSTEM_PARTS: [&str; 4] = ["/include/c++/", "/lib/clang/", "/lib/gcc/", ".sdk/usr/include/"];
/// So is one in a folder `include` under these.
const SYSTEM_ROOTS: [&str; 6] = [
    "/usr/include/",
    "/usr/local/include/",
    "/usr/lib/",
    "/usr/lib64/",
    "/opt/homebrew/",
    "/nix/store/",
];

/// `folders` are those whose headers the build calls system headers.
pub fn is_system_header(file: &str, folders: &[PathBuf]) -> bool {
    let mut path = PathBuf::new();
    for part in std::path::absolute(file).as_deref().unwrap_or(Path::new(file)).components() {
        if part == Component::ParentDir { _ = path.pop() } else { path.push(part) }
    }
    let text = path.to_string_lossy();
    SYSTEM_PARTS.iter().any(|part| text.contains(part))
        || (text.contains("/include/") && SYSTEM_ROOTS.iter().any(|root| text.starts_with(root)))
        || folders.iter().any(|folder| path.starts_with(folder))
}

/// Whether it is one of the system headers that make up the C++ standard library.
pub fn is_standard_library_header(file: &str) -> bool {
    file.contains("/c++/") && is_system_header(file, &[])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_project_under_a_folder_named_for_the_language_is_not_the_standard_library() {
        assert!(!is_standard_library_header("/home/ann/c++/app/include/list.h"));
        assert!(is_standard_library_header("/usr/lib/gcc/x/12/../../../../include/c++/12/vector"));
        assert!(is_standard_library_header("/usr/include/x86_64-linux-gnu/c++/12/bits/gthr.h"));
    }
}
