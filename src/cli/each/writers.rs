//! Writes many files on several threads.
//!
//! Each file is synced, as every output is. A disk confirms several syncs in about the time of one,
//! so the threads help even on one processor.

use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock, mpsc};

use crate::cli::failure::Failure;
use crate::storage::atomic::{self, SaveError};

const THREADS: usize = 8;

/// A failure, and how many files were complete by then.
pub struct Stopped {
    pub failure: Failure,
    pub written: usize,
}

/// Writes each file with its content, and stops at the first failure. `files` runs on this thread.
pub fn write_all(
    files: impl Iterator<Item = Result<(PathBuf, Vec<u8>), Failure>>,
) -> Result<(), Stopped> {
    let (sender, receiver) = mpsc::sync_channel::<(PathBuf, Vec<u8>)>(0);
    let receiver = Mutex::new(receiver);
    let next_file = || receiver.lock().ok()?.recv().ok();
    let written = AtomicUsize::new(0);
    let first_error: OnceLock<SaveError> = OnceLock::new();
    let write_files = || {
        while let Some((path, content)) = next_file() {
            match atomic::write(&path, &mut |out| out.write_all(&content)) {
                Ok(()) => {
                    written.fetch_add(1, Ordering::Relaxed);
                }
                Err(error) => {
                    first_error.get_or_init(|| error);
                }
            }
        }
    };
    let made: Result<(), Failure> = std::thread::scope(|scope| {
        for _ in 0..THREADS {
            scope.spawn(write_files);
        }
        // The threads end when the sender is dropped, which must happen inside the scope.
        let sender = sender;
        for file in files {
            if first_error.get().is_some() || sender.send(file?).is_err() {
                break;
            }
        }
        Ok(())
    });
    let result = first_error.into_inner().map_or(made, |error| Err(error.into()));
    result.map_err(|failure| Stopped { failure, written: written.into_inner() })
}
