//! Turns a crash of LLVM's reader into an error message.
//!
//! LLVM trusts its input, and some damaged modules make it abort or fault. Nothing can be resumed
//! after that, so the process ends, with the exit status of bad input.

use std::ffi::c_int;
use std::sync::{Mutex, PoisonError};

const SIGNALS: [c_int; 5] =
    [libc::SIGSEGV, libc::SIGBUS, libc::SIGABRT, libc::SIGILL, libc::SIGFPE];

extern "C" fn give_up(_signal: c_int) {
    const MESSAGE: &str = "error: LLVM crashed on a damaged module; build the module again\n";
    // SAFETY: both functions may be called in a signal handler.
    unsafe {
        libc::write(libc::STDERR_FILENO, MESSAGE.as_ptr().cast(), MESSAGE.len());
        libc::_exit(2);
    }
}

pub(super) fn guarded<T>(read: impl FnOnce() -> T) -> T {
    // Handlers belong to the whole process, so two readers would restore each other's.
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    // SAFETY: a zeroed `sigaction` is valid, and the former ones are put back as they were.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = give_up as extern "C" fn(c_int) as usize;
        action.sa_flags = libc::SA_ONSTACK;
        let former = SIGNALS.map(|signal| {
            let mut former = std::mem::zeroed();
            libc::sigaction(signal, &action, &mut former);
            (signal, former)
        });
        let result = read();
        for (signal, action) in &former {
            libc::sigaction(*signal, action, std::ptr::null_mut());
        }
        result
    }
}
