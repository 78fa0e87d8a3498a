//! Carries bytes between two threads in large batches, in buffers that come back to be used again.
//! Waking a thread, or touching fresh memory, costs more than copying a small block does.

use std::io::{self, Write};
use std::sync::mpsc::{self, Receiver, SyncSender};

const BATCH: usize = 1 << 20;
const BATCHES_WAITING: usize = 1;

/// What one call writes always arrives in one batch.
struct Loader {
    filling: Vec<u8>,
    full: SyncSender<Vec<u8>>,
    emptied: Receiver<Vec<u8>>,
}

impl Write for Loader {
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

/// Joins the two, whichever thread each is then run on.
fn sides<'a, T>(
    produce: impl FnOnce(&mut dyn Write) -> io::Result<T> + 'a,
    mut consume: impl FnMut(&[u8]) -> io::Result<()> + 'a,
) -> (impl FnOnce() -> io::Result<T> + 'a, impl FnOnce() -> io::Result<()> + 'a) {
    let (full, arriving) = mpsc::sync_channel::<Vec<u8>>(BATCHES_WAITING);
    let (returning, emptied) = mpsc::channel();
    let producer = move || {
        let mut loader = Loader { filling: Vec::new(), full, emptied };
        produce(&mut loader).and_then(|produced| loader.flush().map(|()| produced))
    };
    let consumer = move || {
        arriving.into_iter().try_for_each(|mut batch| {
            consume(&batch)?;
            batch.clear();
            let _ = returning.send(batch);
            Ok(())
        })
    };
    (producer, consumer)
}

/// Returns the results of `here` and of `there`, which runs on a second thread.
fn both<A, B: Send>(here: impl FnOnce() -> A, there: impl FnOnce() -> B + Send) -> (A, B) {
    std::thread::scope(|scope| {
        let there = scope.spawn(there);
        (here(), there.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}

/// Produces on this thread and consumes on another. A consumer's failure also stops the producer.
pub fn outward<T>(
    produce: impl FnOnce(&mut dyn Write) -> io::Result<T>,
    consume: impl FnMut(&[u8]) -> io::Result<()> + Send,
) -> io::Result<T> {
    let (producer, consumer) = sides(produce, consume);
    let (produced, consumed) = both(producer, consumer);
    consumed.and(produced)
}

/// The same, with the threads the other way round.
pub fn inward<T: Send>(
    produce: impl FnOnce(&mut dyn Write) -> io::Result<T> + Send,
    consume: impl FnMut(&[u8]) -> io::Result<()>,
) -> io::Result<T> {
    let (producer, consumer) = sides(produce, consume);
    let (consumed, produced) = both(consumer, producer);
    consumed.and(produced)
}
