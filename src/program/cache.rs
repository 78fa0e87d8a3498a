//! Keeps the analysis of an image, so that it is computed once however many ask for it.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, TryLockError};
use std::time::Duration;

use super::Analysis;
use super::target::Target;
use crate::base::progress::{self, Cancelled};
use crate::memory::{Memory, WordSize};

/// Two entries let an undo, or a plan that was not applied, find the earlier analysis again.
const CAPACITY: usize = 2;

/// The analyses of the images that were asked about last. Clones share their entries, so a
/// background thread can fill the cache for the editor.
///
/// An entry is keyed on the image's bytes and the target. A revision number would not do: the
/// commands of a script change the bytes several times within one revision.
#[derive(Clone, Default)]
pub struct AnalysisCache {
    /// The entry that was used last is at the end.
    entries: Arc<Mutex<Vec<Entry>>>,
}

struct Entry {
    memory: Arc<Memory>,
    target: Target,
    slot: Arc<Slot>,
}

/// Whoever computes the analysis holds this lock meanwhile.
type Slot = Mutex<Option<Arc<Analysis>>>;

impl AnalysisCache {
    /// Returns the analysis of `memory`, and computes it if no one has. If another thread is
    /// computing it, this waits for that thread and can be cancelled meanwhile.
    pub fn get(&self, memory: &Arc<Memory>, target: &Target) -> Result<Arc<Analysis>, Cancelled> {
        let slot = self.slot_for(memory, target);
        let mut stored = loop {
            if let Some(stored) = try_lock(&slot) {
                break stored;
            }
            progress::report("Reading the program", 0, 0)?;
            std::thread::sleep(Duration::from_millis(5));
        };
        if let Some(analysis) = &*stored {
            return Ok(analysis.clone());
        }
        let analysis = Arc::new(Analysis::of(memory, target)?);
        *stored = Some(analysis.clone());
        Ok(analysis)
    }

    /// Returns the analysis if it is ready. This never waits and compares no bytes, so it suits
    /// drawing; it finds only the very `Arc` that [`Self::get`] was last given.
    pub fn peek(&self, memory: &Arc<Memory>, target: &Target) -> Option<Arc<Analysis>> {
        let target = without_unit(target);
        let entries = self.entries();
        let entry = entries
            .iter()
            .find(|entry| Arc::ptr_eq(&entry.memory, memory) && entry.target == target)?;
        try_lock(&entry.slot)?.clone()
    }

    fn slot_for(&self, memory: &Arc<Memory>, target: &Target) -> Arc<Slot> {
        let target = without_unit(target);
        let mut entries = self.entries();
        // Comparing two `Arc`s looks at the bytes only if the pointers differ.
        let known =
            entries.iter().position(|entry| entry.target == target && entry.memory == *memory);
        let slot = match known {
            Some(index) => entries.remove(index).slot,
            None => Arc::default(),
        };
        if entries.len() == CAPACITY {
            entries.remove(0);
        }
        entries.push(Entry { memory: memory.clone(), target, slot: slot.clone() });
        slot
    }

    fn entries(&self) -> MutexGuard<'_, Vec<Entry>> {
        self.entries.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn try_lock(slot: &Slot) -> Option<MutexGuard<'_, Option<Arc<Analysis>>>> {
    match slot.try_lock() {
        Ok(stored) => Some(stored),
        Err(TryLockError::Poisoned(poisoned)) => Some(poisoned.into_inner()),
        Err(TryLockError::WouldBlock) => None,
    }
}

/// The address unit changes how addresses are shown, and not what the analysis finds.
fn without_unit(target: &Target) -> Target {
    Target { unit: WordSize::BYTE, ..target.clone() }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::memory::Address;
    use crate::program::target::CpuChoice;

    fn image(byte: u8) -> Arc<Memory> {
        Arc::new(Memory::of(Address(0), vec![byte; 64]))
    }

    #[test]
    fn equal_bytes_share_an_analysis_and_other_bytes_or_targets_do_not() {
        let (cache, target) = (AnalysisCache::default(), Target::default());
        let first = cache.get(&image(1), &target).unwrap();
        assert!(!Arc::ptr_eq(&first, &cache.get(&image(2), &target).unwrap()));
        let in_words = Target { unit: "2".parse().unwrap(), ..Target::default() };
        assert!(Arc::ptr_eq(&first, &cache.get(&image(1), &in_words).unwrap()));
        let as_data = Target { cpu: CpuChoice::None, ..Target::default() };
        assert!(!Arc::ptr_eq(&first, &cache.get(&image(1), &as_data).unwrap()));
    }

    #[test]
    fn another_thread_can_fill_the_cache() {
        let (cache, memory) = (AnalysisCache::default(), image(1));
        assert!(cache.peek(&memory, &Target::default()).is_none());
        std::thread::scope(|scope| {
            scope.spawn(|| cache.get(&memory, &Target::default()).unwrap());
        });
        assert!(cache.peek(&memory, &Target::default()).is_some());
    }
}
