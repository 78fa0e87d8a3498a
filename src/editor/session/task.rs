//! Work on another thread, and the pause in editing that such work waits for.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use crate::base::progress::{self, Cancelled};

/// Background work shares the image, and an edit of a shared image has to copy it. The work
/// therefore starts only after editing has paused for this long.
const EDITING_PAUSE: Duration = Duration::from_millis(150);

/// A function that any thread can call to have a new frame drawn.
pub type Waker = Arc<dyn Fn() + Send + Sync>;

/// Work that runs on its own thread. Dropping the task cancels the work.
pub struct Task<T> {
    result: Receiver<T>,
    is_cancelled: Arc<AtomicBool>,
}

impl<T: Send + 'static> Task<T> {
    pub fn start(
        waker: Option<&Waker>,
        work: impl FnOnce() -> Result<T, Cancelled> + Send + 'static,
    ) -> Task<T> {
        let (sender, result) = mpsc::channel();
        let is_cancelled = Arc::new(AtomicBool::new(false));
        let flag = is_cancelled.clone();
        let waker = waker.cloned();
        std::thread::spawn(move || {
            let _watching =
                progress::watch(
                    move |_| {
                        if flag.load(Ordering::Relaxed) { Err(Cancelled) } else { Ok(()) }
                    },
                );
            if let Ok(value) = work()
                && sender.send(value).is_ok()
                && let Some(wake) = waker
            {
                wake();
            }
        });
        Task { result, is_cancelled }
    }

    /// Returns the result if it is ready. It is returned only once.
    pub fn poll(&self) -> Option<T> {
        self.result.try_recv().ok()
    }

    /// Waits for the result, and shows `activity` as the progress meanwhile.
    pub fn wait(&self, activity: &'static str) -> Result<T, Cancelled> {
        loop {
            match self.result.recv_timeout(Duration::from_millis(20)) {
                Ok(value) => return Ok(value),
                Err(RecvTimeoutError::Timeout) => progress::report(activity, 0, 0)?,
                Err(RecvTimeoutError::Disconnected) => panic!("{activity}: the thread panicked"),
            }
        }
    }
}

impl<T> Drop for Task<T> {
    fn drop(&mut self) {
        self.is_cancelled.store(true, Ordering::Relaxed);
    }
}

/// Decides when background work may start.
#[derive(Default)]
pub struct Pacing {
    /// `None` until the first frame has been drawn.
    pub waker: Option<Waker>,
    last_edit: Option<Instant>,
    timer: Option<Task<()>>,
}

impl Pacing {
    pub fn note_edit(&mut self) {
        self.last_edit = Some(Instant::now());
    }

    /// Returns the waker if work may start now. Otherwise the editor is woken when it may.
    pub fn waker_if_quiet(&mut self) -> Option<Waker> {
        self.timer.take_if(|timer| timer.poll().is_some());
        let Some(rest) = self.last_edit.and_then(|at| EDITING_PAUSE.checked_sub(at.elapsed()))
        else {
            return self.waker.clone();
        };
        if self.timer.is_none() && self.waker.is_some() {
            self.timer = Some(Task::start(self.waker.as_ref(), move || {
                std::thread::sleep(rest);
                Ok(())
            }));
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dropping_a_task_cancels_its_work() {
        let (sender, receiver) = mpsc::channel();
        let task = Task::<()>::start(None, move || {
            while progress::report("Waiting", 0, 0).is_ok() {
                std::thread::yield_now();
            }
            sender.send("cancelled").unwrap();
            Err(Cancelled)
        });
        drop(task);
        assert_eq!(receiver.recv(), Ok("cancelled"));
    }

    #[test]
    fn the_editor_is_woken_when_editing_has_paused() {
        let (sender, woken) = mpsc::channel();
        let waker: Waker = Arc::new(move || sender.send(()).unwrap());
        let mut pacing = Pacing { waker: Some(waker), ..Pacing::default() };
        // A time in the future keeps a slow machine from ending the pause early.
        pacing.last_edit = Some(Instant::now() + Duration::from_secs(60));
        assert!(pacing.waker_if_quiet().is_none());
        woken.recv().unwrap();
        pacing.last_edit = Instant::now().checked_sub(EDITING_PAUSE * 2);
        assert!(pacing.waker_if_quiet().is_some());
    }
}
