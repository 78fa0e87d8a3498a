//! Progress and cancellation of long work.
//!
//! Long loops call [`report`], and the code that owns the screen installs a watcher with [`watch`].
//! The watcher is thread-local, so the functions between the two need no argument for it.

use std::cell::RefCell;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("cancelled; nothing was changed")]
pub struct Cancelled;

impl From<Cancelled> for std::io::Error {
    fn from(cancelled: Cancelled) -> Self {
        Self::other(cancelled)
    }
}

impl Cancelled {
    /// Whether `error` is a cancellation that was passed on as an I/O error.
    pub fn caused(error: &std::io::Error) -> bool {
        error.get_ref().is_some_and(|inner| inner.is::<Cancelled>())
    }
}

#[derive(Clone, Copy)]
pub struct Progress {
    pub task: &'static str,
    /// `None` if the total amount of work is not known.
    pub percent: Option<u64>,
    pub is_cancellable: bool,
}

type Watcher = Box<dyn FnMut(Progress) -> Result<(), Cancelled>>;

thread_local! {
    static WATCHER: RefCell<Option<Watcher>> = const { RefCell::new(None) };
}

/// A guard that restores the previous watcher when it is dropped.
#[must_use]
pub struct Watching(Option<Watcher>);

impl Drop for Watching {
    fn drop(&mut self) {
        WATCHER.set(self.0.take());
    }
}

/// Sends this thread's progress to `watcher`, which can cancel the work by returning an error.
pub fn watch(watcher: impl FnMut(Progress) -> Result<(), Cancelled> + 'static) -> Watching {
    Watching(WATCHER.replace(Some(Box::new(watcher))))
}

/// Runs work that must not be cancelled, such as rolling back a cancelled edit.
pub fn uninterrupted<T>(work: impl FnOnce() -> T) -> T {
    let _watching = Watching(WATCHER.take());
    work()
}

/// Reports that `done` of `total` steps are done. A `total` of 0 means that it is not known.
pub fn report(task: &'static str, done: u64, total: u64) -> Result<(), Cancelled> {
    let percent = (done * 100).checked_div(total).map(|percent| percent.min(100));
    notify(Progress { task, percent, is_cancellable: true })
}

/// Reports a task that cannot be cancelled.
pub fn announce(task: &'static str) {
    let _ = notify(Progress { task, percent: None, is_cancellable: false });
}

fn notify(status: Progress) -> Result<(), Cancelled> {
    WATCHER.with_borrow_mut(|watcher| watcher.as_mut().map_or(Ok(()), |watcher| watcher(status)))
}

/// Counts the steps of a fast loop, and calls [`report`] seldom enough not to slow it down.
pub struct Meter {
    task: &'static str,
    done: u64,
    total: u64,
    next_report: u64,
}

impl Meter {
    const STEPS_BETWEEN_REPORTS: u64 = 1 << 15;

    pub fn new(task: &'static str, total: u64) -> Meter {
        Meter { task, done: 0, total, next_report: Self::STEPS_BETWEEN_REPORTS }
    }

    #[inline]
    pub fn advance(&mut self, steps: usize) -> Result<(), Cancelled> {
        self.done += steps as u64;
        if self.done < self.next_report {
            return Ok(());
        }
        self.next_report = self.done + Self::STEPS_BETWEEN_REPORTS;
        report(self.task, self.done, self.total)
    }
}
