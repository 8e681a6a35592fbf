//! The `alias-oracle` program.

mod cli;

/// The oracle makes and drops many small sets, and spends much less time doing so with this.
/// On Linux it also stands in for `malloc`, so LLVM reads modules faster, and what it frees is used again.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    cli::main()
}
