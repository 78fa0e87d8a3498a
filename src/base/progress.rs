//! Progress and cancellation of long work.
//!
//! Loops call [`report`]; whoever owns the screen installs a watcher for the thread. This spares
//! every function between the two an argument that it would only pass on.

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
    pub fn caused(error: &std::io::Error) -> bool {
        error.get_ref().is_some_and(|inner| inner.is::<Cancelled>())
    }
}

#[derive(Clone, Copy)]
pub struct Status {
    pub task: &'static str,
    /// `None` when the end is not known.
    pub percent: Option<u64>,
    pub is_cancellable: bool,
}

type Watcher = Box<dyn FnMut(Status) -> Result<(), Cancelled>>;

thread_local! {
    static WATCHER: RefCell<Option<Watcher>> = const { RefCell::new(None) };
}

/// Puts the previous watcher back when dropped.
#[must_use]
pub struct Watching(Option<Watcher>);

impl Drop for Watching {
    fn drop(&mut self) {
        WATCHER.set(self.0.take());
    }
}

pub fn watch(watcher: impl FnMut(Status) -> Result<(), Cancelled> + 'static) -> Watching {
    Watching(WATCHER.replace(Some(Box::new(watcher))))
}

/// Runs work that must not stop half-way, such as taking back a cancelled edit.
pub fn uninterrupted<T>(work: impl FnOnce() -> T) -> T {
    let _watching = Watching(WATCHER.take());
    work()
}

/// A `total` of 0 means that it is unknown.
pub fn report(task: &'static str, done: u64, total: u64) -> Result<(), Cancelled> {
    let percent = (done * 100).checked_div(total).map(|percent| percent.min(100));
    tell(Status { task, percent, is_cancellable: true })
}

/// Shows that work is going on which has to be finished.
pub fn announce(task: &'static str) {
    let _ = tell(Status { task, percent: None, is_cancellable: false });
}

fn tell(status: Status) -> Result<(), Cancelled> {
    WATCHER.with_borrow_mut(|watcher| watcher.as_mut().map_or(Ok(()), |watcher| watcher(status)))
}

/// Counts the steps of a hot loop and reports only now and then.
pub struct Meter {
    task: &'static str,
    done: u64,
    total: u64,
    due: u64,
}

impl Meter {
    const STEPS_BETWEEN_REPORTS: u64 = 1 << 15;

    pub fn new(task: &'static str, total: u64) -> Meter {
        Meter { task, done: 0, total, due: Self::STEPS_BETWEEN_REPORTS }
    }

    #[inline]
    pub fn advance(&mut self, steps: usize) -> Result<(), Cancelled> {
        self.done += steps as u64;
        if self.done < self.due {
            return Ok(());
        }
        self.due = self.done + Self::STEPS_BETWEEN_REPORTS;
        report(self.task, self.done, self.total)
    }
}
