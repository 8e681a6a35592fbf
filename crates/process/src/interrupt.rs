//! Ctrl-C, for commands that have something to finish or to clean up first.

use std::sync::atomic::{AtomicBool, Ordering};

use signal_hook::consts::SIGINT;

use crate::scratch;

static IS_WATCHED: AtomicBool = AtomicBool::new(false);
static REQUESTED: AtomicBool = AtomicBool::new(false);

/// From now on Ctrl-C removes each [`Scratch`](crate::Scratch) before it ends the process. It does
/// nothing if the process was told to ignore a signal, as by `nohup`.
pub fn clean_up_first() {
    let _ = ctrlc::try_set_handler(handle);
}

/// From now on the first Ctrl-C only sets [`requested`]. A second one ends the process.
pub fn watch() {
    IS_WATCHED.store(true, Ordering::Relaxed);
    // It fails if the handler is there already. Without one, Ctrl-C ends the process, which is safe.
    let _ = ctrlc::set_handler(handle);
}

fn handle() {
    let is_watched = IS_WATCHED.load(Ordering::Relaxed);
    if is_watched && !REQUESTED.swap(true, Ordering::Relaxed) {
        return;
    }
    let _no_new_folders = scratch::remove_all();
    if !is_watched {
        // A shell stops its loop only if the signal itself has ended the command.
        let _ = signal_hook::low_level::emulate_default_handler(SIGINT);
    }
    std::process::exit(130);
}

/// Acts as the first Ctrl-C does.
pub fn request() {
    REQUESTED.store(true, Ordering::Relaxed);
}

/// Whether the user has asked to stop.
pub fn requested() -> bool {
    REQUESTED.load(Ordering::Relaxed)
}
