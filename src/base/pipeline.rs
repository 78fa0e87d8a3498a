//! Runs a producer and a consumer of bytes on two threads.
//!
//! The bytes travel in large batches and the buffers are reused, because waking a thread or
//! touching new memory costs more than copying a small block.

use std::io::{self, Write};
use std::sync::mpsc::{self, Receiver, SyncSender};

const BATCH: usize = 1 << 20;
const BATCHES_WAITING: usize = 1;

/// Collects bytes into batches. The bytes of one `write` are never split between two batches.
struct BatchWriter {
    filling: Vec<u8>,
    full: SyncSender<Vec<u8>>,
    emptied: Receiver<Vec<u8>>,
}

impl Write for BatchWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.filling.len() + bytes.len() > BATCH {
            self.flush()?;
        }
        self.filling.extend_from_slice(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.full.send(std::mem::take(&mut self.filling)).map_err(|_| io::ErrorKind::WriteZero)?;
        self.filling = self.emptied.try_recv().unwrap_or_else(|_| Vec::with_capacity(BATCH));
        Ok(())
    }
}

/// Connects `produce` to `consume`, and returns a closure that runs each.
fn connect<'a, T>(
    produce: impl FnOnce(&mut dyn Write) -> io::Result<T> + 'a,
    mut consume: impl FnMut(&[u8]) -> io::Result<()> + 'a,
) -> (impl FnOnce() -> io::Result<T> + 'a, impl FnOnce() -> io::Result<()> + 'a) {
    let (full, arriving) = mpsc::sync_channel::<Vec<u8>>(BATCHES_WAITING);
    let (returning, emptied) = mpsc::channel();
    let producer = move || {
        let mut writer = BatchWriter { filling: Vec::new(), full, emptied };
        let produced = produce(&mut writer)?;
        writer.flush()?;
        Ok(produced)
    };
    let consumer = move || {
        for mut batch in arriving {
            consume(&batch)?;
            batch.clear();
            // This fails only if the producer has finished, and needs no more buffers.
            let _ = returning.send(batch);
        }
        Ok(())
    };
    (producer, consumer)
}

/// Runs `foreground` on this thread and `background` on a new one, and returns both results.
pub fn run_both<A, B: Send>(
    foreground: impl FnOnce() -> A,
    background: impl FnOnce() -> B + Send,
) -> (A, B) {
    std::thread::scope(|scope| {
        let thread = scope.spawn(background);
        (foreground(), thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}

/// Produces on this thread and consumes on another. If the consumer fails, the producer stops.
pub fn consume_in_background<T>(
    produce: impl FnOnce(&mut dyn Write) -> io::Result<T>,
    consume: impl FnMut(&[u8]) -> io::Result<()> + Send,
) -> io::Result<T> {
    let (producer, consumer) = connect(produce, consume);
    let (produced, consumed) = run_both(producer, consumer);
    consumed.and(produced)
}

/// Produces on another thread and consumes on this one. If the consumer fails, the producer stops.
pub fn produce_in_background<T: Send>(
    produce: impl FnOnce(&mut dyn Write) -> io::Result<T> + Send,
    consume: impl FnMut(&[u8]) -> io::Result<()>,
) -> io::Result<T> {
    let (producer, consumer) = connect(produce, consume);
    let (consumed, produced) = run_both(consumer, producer);
    consumed.and(produced)
}
