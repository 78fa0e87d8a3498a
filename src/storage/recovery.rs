//! Writes a journal during editing, and finds the journals that crashed editors have left.
//!
//! Each editor writes its own journal and holds a lock on it. The system releases the lock however
//! the process ends, so a journal without a lock is one to recover.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::journal::{self, Header, KeptChecksum, Origin, Stored, Unreadable};
use crate::base::progress;
use crate::document::{Document, EditError, LogEntry, Text};
use crate::format::ihex::context::ImageKey;
use crate::memory::{Difference, Snapshot, differences};

const EXTENSION: &str = "journal";
const TASK: &str = "Writing the journal";

/// The start of the name of every journal for `file`, by whichever path it is opened.
fn name_prefix(file: &Path) -> String {
    let path = super::real_path(file);
    format!("{:016x}-", xxhash_rust::xxh3::xxh3_64(path.as_os_str().as_encoded_bytes()))
}

/// The journal of the changes since a file was opened or saved. It is created on disk with the
/// first change.
pub struct Journal {
    file: PathBuf,
    origin: Origin,
    text: Option<Text>,
    /// The checksums that are kept after the last change so far.
    kept: Vec<KeptChecksum>,
    open: Option<(File, PathBuf)>,
    has_failed: bool,
}

impl Journal {
    /// `text` is the document's text, and is given if opening the file again would give a different
    /// one.
    pub fn new(file: PathBuf, origin: Origin, text: Option<Text>) -> Journal {
        Journal { file, origin, text, kept: Vec::new(), open: None, has_failed: false }
    }

    /// Whether every change so far is on disk.
    pub fn is_complete(&self) -> bool {
        self.open.is_some() && !self.has_failed
    }

    /// Appends changes, and the checksums that are kept after them. After one failure nothing more
    /// is written, because a journal with a missing change would be worse than one that ends early.
    pub fn append(&mut self, entries: Vec<LogEntry>, kept: Vec<KeptChecksum>) -> io::Result<()> {
        let has_news = !entries.is_empty() || self.open.is_some() && kept != self.kept;
        let mut result = Ok(());
        if has_news && !self.has_failed {
            result = self.try_append(entries, &kept).inspect_err(|_| self.has_failed = true);
        }
        self.kept = kept;
        result
    }

    fn try_append(&mut self, entries: Vec<LogEntry>, kept: &[KeptChecksum]) -> io::Result<()> {
        let mut bytes = Vec::new();
        let (file, _) = match &mut self.open {
            Some(open) => open,
            None => {
                let text = self.text.as_ref().map(|text| text.bytes(0..text.len()));
                let path = std::path::absolute(&self.file)?.to_string_lossy().into_owned();
                journal::push_header(
                    &mut bytes,
                    &Header {
                        path,
                        process: std::process::id(),
                        origin: self.origin.clone(),
                        text,
                    },
                )?;
                if !self.kept.is_empty() {
                    journal::push_kept(&mut bytes, &self.kept)?;
                }
                let created = (tempfile::Builder::new().prefix(&name_prefix(&self.file)))
                    .suffix(&format!(".{EXTENSION}"))
                    .tempfile_in(super::create_state_directory()?)?;
                // A file system without locks still keeps the edits.
                let _ = created.as_file().try_lock();
                self.open.insert(created.keep()?)
            }
        };
        for entry in entries {
            progress::announce(TASK);
            journal::push_entry(&mut bytes, entry)?;
        }
        if kept != self.kept {
            journal::push_kept(&mut bytes, kept)?;
        }
        for part in bytes.chunks(4 << 20) {
            progress::announce(TASK);
            file.write_all(part)?;
        }
        Ok(())
    }

    pub fn remove(&mut self) {
        if let Some((_lock, path)) = self.open.take() {
            let _ = fs::remove_file(path);
        }
    }
}

/// A journal whose editor is no longer running.
pub struct Orphan {
    pub path: PathBuf,
    pub written: Option<SystemTime>,
    pub stored: Stored,
}

#[derive(Default)]
pub struct FoundJournals {
    /// The journals that can be recovered, with the newest last.
    pub orphans: Vec<Orphan>,
    /// The process ID of each running editor with unsaved changes, if it can be read.
    pub live: Vec<Option<u32>>,
    pub too_new: Vec<PathBuf>,
}

/// Looks for the journals of `file`, writing nothing.
pub fn find(file: &Path) -> FoundJournals {
    let mut found = FoundJournals::default();
    let prefix = name_prefix(file);
    let entries = super::state_directory().and_then(fs::read_dir).into_iter().flatten().flatten();
    for entry in entries.filter(|entry| entry.file_name().to_string_lossy().starts_with(&prefix)) {
        let path = entry.path();
        if path.extension().is_none_or(|extension| extension != EXTENSION) {
            continue;
        }
        let Ok(mut journal) = File::open(&path) else { continue };
        let is_live = matches!(journal.try_lock_shared(), Err(fs::TryLockError::WouldBlock));
        let mut bytes = Vec::new();
        let stored = match journal.read_to_end(&mut bytes) {
            Ok(_) => journal::parse(&bytes),
            Err(_) => Err(Unreadable::NoHeader),
        };
        match stored {
            _ if is_live => found.live.push(stored.ok().map(|stored| stored.header.process)),
            Ok(stored) if !stored.entries.is_empty() => {
                found.orphans.push(Orphan {
                    written: entry.metadata().and_then(|metadata| metadata.modified()).ok(),
                    path,
                    stored,
                });
            }
            Err(Unreadable::NewerVersion) => found.too_new.push(path),
            _ => {}
        }
    }
    found.orphans.sort_by_key(|orphan| orphan.written);
    found
}

impl Stored {
    /// Gives a document that has just been loaded the text that the changes start from.
    pub fn rebase(
        &self,
        document: &mut Document,
        successor: &mut Journal,
    ) -> Result<(), EditError> {
        if let Some(text) = &self.header.text {
            document.rebase(text.clone())?;
            successor.text = Some(document.text().clone());
        }
        Ok(())
    }

    /// Returns the checksums that were kept after the first `count` changes.
    pub fn kept_after(&self, count: usize) -> &[KeptChecksum] {
        let later = self.kept.partition_point(|(earlier, _)| *earlier <= count);
        self.kept[..later].last().map_or(&[], |(_, kept)| kept)
    }

    /// The net effect of the changes on memory, which can be applied even if the file's text has
    /// changed.
    pub fn net_changes(&self, image: ImageKey) -> Vec<Difference> {
        let effects =
            self.entries.iter().flat_map(|entry| &entry.effects).filter(|(key, _)| *key == image);
        // A snapshot keeps the first value that it is given for each address.
        let mut first = Snapshot::default();
        for (_, effect) in effects.clone() {
            first.record(effect.range, effect.old.as_deref());
        }
        let mut last = Snapshot::default();
        for (_, effect) in effects.rev() {
            last.record(effect.range, effect.new.as_deref());
        }
        differences(&first.to_memory(), &last.to_memory()).collect()
    }
}

impl Orphan {
    pub fn discard(&self) {
        let _ = fs::remove_file(&self.path);
    }

    /// Keeps the journal on disk, but under a name that is not offered for recovery.
    pub fn retire(&self) {
        let _ = fs::rename(&self.path, self.path.with_extension("retired"));
    }
}
