//! Shows a progress bar if standard error is a terminal, and handles Ctrl-C during a write.

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::base::progress::{self, Cancelled, Watching};

/// How long work runs before the bar appears, in a subcommand and while the editor starts.
pub const BATCH_BAR_DELAY: Duration = Duration::from_millis(500);
pub const EDITOR_BAR_DELAY: Duration = Duration::from_millis(100);

thread_local! {
    static BAR: RefCell<Option<ProgressBar>> = const { RefCell::new(None) };
}

/// While this is set, a signal ends the process as usual. It is cleared during a write, and a
/// signal sets it again: the first signal cancels the write, and a second ends the process.
static MAY_END: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| {
    let flag = Arc::new(AtomicBool::new(true));
    #[cfg(unix)]
    let hang_up = Some(signal_hook::consts::SIGHUP);
    #[cfg(not(unix))]
    let hang_up = None;
    for signal in signal_hook::consts::TERM_SIGNALS.iter().copied().chain(hang_up) {
        let _ = signal_hook::flag::register_conditional_default(signal, flag.clone());
        let _ = signal_hook::flag::register(signal, flag.clone());
    }
    flag
});

pub fn watch(delay: Duration) -> Watching {
    let started = Instant::now();
    progress::watch(move |status| {
        show(status, started, delay);
        Ok(())
    })
}

fn show(status: progress::Progress, started: Instant, delay: Duration) {
    if started.elapsed() < delay {
        return;
    }
    BAR.with_borrow_mut(|bar| {
        let bar = bar.get_or_insert_with(new_bar);
        bar.set_message(status.task);
        bar.set_position(status.percent.unwrap_or_default());
    });
}

fn new_bar() -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} [{bar:30}] {pos}%  Ctrl-C cancels")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(100).with_style(style.progress_chars("=> "))
}

/// Removes the bar, so that something else can be printed.
pub fn clear() {
    if let Some(bar) = BAR.take() {
        bar.finish_and_clear();
    }
}

/// Turns a signal during `write` into a cancellation, so that no temporary file stays behind.
pub fn guarding_write<T>(write: impl FnOnce() -> T) -> T {
    let started = Instant::now();
    let delay = if BAR.with_borrow(Option::is_some) { Duration::ZERO } else { BATCH_BAR_DELAY };
    MAY_END.store(false, Ordering::SeqCst);
    let _watching = progress::watch(move |status| {
        show(status, started, delay);
        if MAY_END.load(Ordering::SeqCst) { Err(Cancelled) } else { Ok(()) }
    });
    let result = write();
    MAY_END.store(true, Ordering::SeqCst);
    result
}
