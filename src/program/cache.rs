//! Keeps the analysis of an image, so that it is computed only once for all its users.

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
    entries: Arc<Mutex<Vec<CacheEntry>>>,
}

struct CacheEntry {
    memory: Arc<Memory>,
    target: Target,
    slot: Arc<AnalysisSlot>,
}

impl CacheEntry {
    fn is_for(&self, memory: &Arc<Memory>, target: &Target) -> bool {
        // Comparing two `Arc`s looks at the bytes only if the pointers differ.
        self.target == *target && self.memory == *memory
    }
}

/// The thread that computes the analysis holds this lock until it has finished.
type AnalysisSlot = Mutex<Option<Arc<Analysis>>>;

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

    /// Returns the analysis of `memory` if it has been computed. This never waits.
    pub fn finished(&self, memory: &Arc<Memory>, target: &Target) -> Option<Arc<Analysis>> {
        let (target, entries) = (without_unit(target), self.entries());
        let entry = entries.iter().find(|entry| entry.is_for(memory, &target))?;
        try_lock(&entry.slot)?.clone()
    }

    fn slot_for(&self, memory: &Arc<Memory>, target: &Target) -> Arc<AnalysisSlot> {
        let target = without_unit(target);
        let mut entries = self.entries();
        let known = entries.iter().position(|entry| entry.is_for(memory, &target));
        let slot = match known {
            Some(index) => entries.remove(index).slot,
            None => Arc::default(),
        };
        if entries.len() == CAPACITY {
            entries.remove(0);
        }
        entries.push(CacheEntry { memory: memory.clone(), target, slot: slot.clone() });
        slot
    }

    fn entries(&self) -> MutexGuard<'_, Vec<CacheEntry>> {
        self.entries.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn try_lock(slot: &AnalysisSlot) -> Option<MutexGuard<'_, Option<Arc<Analysis>>>> {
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
        let cache = AnalysisCache::default();
        let target = Target::default();
        let first = cache.get(&image(1), &target).unwrap();
        assert!(!Arc::ptr_eq(&first, &cache.get(&image(2), &target).unwrap()));
        let in_words = Target { unit: "2".parse().unwrap(), ..Target::default() };
        assert!(Arc::ptr_eq(&first, &cache.get(&image(1), &in_words).unwrap()));
        let as_data = Target { cpu: CpuChoice::None, ..Target::default() };
        assert!(!Arc::ptr_eq(&first, &cache.get(&image(1), &as_data).unwrap()));
    }

    #[test]
    fn another_thread_can_fill_the_cache() {
        let cache = AnalysisCache::default();
        let shared = cache.clone();
        let thread = std::thread::spawn(move || shared.get(&image(1), &Target::default()).unwrap());
        let computed = thread.join().unwrap();
        assert!(Arc::ptr_eq(&computed, &cache.get(&image(1), &Target::default()).unwrap()));
    }
}
