//! Journals on disk: keeping one while editing, and finding those that were left behind.
//!
//! Each editor writes its own file and holds a lock on it, which the system drops however the
//! process ends. A journal without a lock is therefore one to recover.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::journal::{self, Header, Origin, Stored, Unreadable};
use crate::base::progress;
use crate::document::{Cursor, Document, EditError, LogEntry, Text};
use crate::format::ihex::context::ImageKey;
use crate::memory::{Difference, Snapshot, differences};

const EXTENSION: &str = "journal";
const TASK: &str = "Writing the journal";

/// The start of the name of every journal for `file`, by whichever path it is opened.
fn name_prefix(file: &Path) -> String {
    let path = super::real_path(file);
    format!("{:016x}-", xxhash_rust::xxh3::xxh3_64(path.as_os_str().as_encoded_bytes()))
}

/// The journal for one state of one file. It appears on disk with the first change.
pub struct Journal {
    file: PathBuf,
    origin: Origin,
    text: Option<Text>,
    open: Option<(File, PathBuf)>,
    has_failed: bool,
}

impl Journal {
    /// `text` is the document's, where opening the file again would give another.
    pub fn new(file: PathBuf, origin: Origin, text: Option<Text>) -> Journal {
        Journal { file, origin, text, open: None, has_failed: false }
    }

    /// Whether every change so far is on disk.
    pub fn is_complete(&self) -> bool {
        self.open.is_some() && !self.has_failed
    }

    /// Fails once at most: a journal with a hole in it would be worse than one that ends early.
    pub fn append(&mut self, entries: Vec<LogEntry>) -> io::Result<()> {
        if entries.is_empty() || self.has_failed {
            return Ok(());
        }
        self.try_append(entries).inspect_err(|_| self.has_failed = true)
    }

    fn try_append(&mut self, entries: Vec<LogEntry>) -> io::Result<()> {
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
        bytes.chunks(4 << 20).try_for_each(|part| {
            progress::announce(TASK);
            file.write_all(part)
        })
    }

    pub fn remove(&mut self) {
        if let Some((_lock, path)) = self.open.take() {
            let _ = fs::remove_file(path);
        }
    }
}

/// A journal whose editor is gone.
pub struct Orphan {
    pub path: PathBuf,
    pub written: Option<SystemTime>,
    pub stored: Stored,
}

#[derive(Default)]
pub struct Found {
    /// The newest last.
    pub orphans: Vec<Orphan>,
    /// For each running editor with unsaved changes, its process, where that can be read.
    pub live: Vec<Option<u32>>,
    pub too_new: Vec<PathBuf>,
}

/// Looks for the journals of `file`, writing nothing.
pub fn find(file: &Path) -> Found {
    let mut found = Found::default();
    let prefix = name_prefix(file);
    let entries = super::state_directory().and_then(fs::read_dir).into_iter().flatten().flatten();
    for entry in entries.filter(|entry| entry.file_name().to_string_lossy().starts_with(&prefix)) {
        let path = entry.path();
        let Some(mut journal) =
            File::open(&path).ok().filter(|_| path.extension().is_some_and(|end| end == EXTENSION))
        else {
            continue;
        };
        let is_live = matches!(journal.try_lock_shared(), Err(fs::TryLockError::WouldBlock));
        let mut bytes = Vec::new();
        let stored = journal
            .read_to_end(&mut bytes)
            .map_or(Err(Unreadable::NoHeader), |_| journal::parse(&bytes));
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
    /// Makes the changes again, with their undo history, in a document fresh from the same file.
    pub fn replay(
        &self,
        document: &mut Document,
        successor: &mut Journal,
    ) -> Result<Cursor, EditError> {
        if let Some(text) = &self.header.text {
            document.rebase(text.clone())?;
            successor.text = Some(document.text().clone());
        }
        self.entries.iter().try_fold(Cursor::default(), |_, entry| document.replay(entry.clone()))
    }

    /// What the changes came to in memory, which still means something if the text has changed.
    pub fn net_changes(&self, image: ImageKey) -> Vec<Difference> {
        let effects =
            self.entries.iter().flat_map(|entry| &entry.effects).filter(|(key, _)| *key == image);
        let (mut first, mut last) = (Snapshot::default(), Snapshot::default());
        effects.clone().for_each(|(_, effect)| first.record(effect.range, effect.old.as_deref()));
        effects.rev().for_each(|(_, effect)| last.record(effect.range, effect.new.as_deref()));
        differences(&first.to_memory(), &last.to_memory()).collect()
    }
}

impl Orphan {
    pub fn discard(&self) {
        let _ = fs::remove_file(&self.path);
    }

    /// Keeps the file, but stops offering it.
    pub fn retire(&self) {
        let _ = fs::rename(&self.path, self.path.with_extension("retired"));
    }
}
