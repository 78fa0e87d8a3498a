//! The journal's file format. Users keep these files across upgrades, so the stored types below
//! must never change. A new layout needs a new version, and this version must stay readable.
//!
//! A line with the version is followed by frames: a length, a CRC-32 (both 32 bits, little-endian)
//! and a postcard value. The first is the [`Header`]; each later one is a change.

use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

use crate::document::{Cursor, Edit, LogAction, LogEntry, Splice};
use crate::format::Board;
use crate::format::ihex::context::ImageKey;
use crate::memory::{Address, AddressRange, Difference};

const MAGIC: &[u8] = b"ihxedit journal ";
const VERSION: &[u8] = b"1\n";

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Header {
    /// The edited file's path. It is stored only for a person who looks into the journal.
    pub path: String,
    pub process: u32,
    pub origin: Origin,
    /// The text that the changes start from, if opening the file again would give a different text.
    #[serde(with = "serde_bytes")]
    pub text: Option<Vec<u8>>,
}

/// Everything that decides which text a file opens as.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Origin {
    pub fingerprint: u128,
    pub format: String,
    pub base: u32,
    pub family: Option<u32>,
    /// The length of an Intel HEX text. In a rare encoding, the text can read back differently from
    /// how it was saved.
    pub text_len: Option<u64>,
}

type StoredImage = (u32, Option<u16>);
type StoredCursor = (u32, Option<u32>);

#[derive(Serialize, Deserialize)]
struct StoredEntry {
    /// An index into [`ACTIONS`].
    action: u8,
    /// Each splice is its start, its end and what it inserts.
    edits: Vec<Vec<(u32, u32, ByteBuf)>>,
    effects: Vec<StoredEffect>,
    image: StoredImage,
    cursors: [StoredCursor; 2],
}

#[derive(Serialize, Deserialize)]
struct StoredEffect {
    image: StoredImage,
    first: u32,
    #[serde(with = "serde_bytes")]
    old: Option<Vec<u8>>,
    #[serde(with = "serde_bytes")]
    new: Option<Vec<u8>>,
}

const ACTIONS: [LogAction; 4] =
    [LogAction::Step, LogAction::Continue, LogAction::Undo, LogAction::Redo];

impl From<LogEntry> for StoredEntry {
    fn from(entry: LogEntry) -> StoredEntry {
        let image = |key: ImageKey| (key.part, key.board.map(|board| board.0));
        let splice = |splice: Splice| {
            (splice.removed.start as u32, splice.removed.end as u32, splice.inserted.into())
        };
        let effect = |(key, Difference { range, old, new })| StoredEffect {
            image: image(key),
            first: range.first().0,
            old,
            new,
        };
        StoredEntry {
            action: ACTIONS.iter().position(|&action| action == entry.action).unwrap_or(0) as u8,
            edits: entry
                .edits
                .into_iter()
                .map(|edit| edit.into_splices().into_iter().map(splice).collect())
                .collect(),
            effects: entry.effects.into_iter().map(effect).collect(),
            image: image(entry.image),
            cursors: [entry.before, entry.after]
                .map(|cursor| (cursor.address.0, cursor.position.map(|at| at as u32))),
        }
    }
}

impl StoredEntry {
    fn restore(self) -> Option<LogEntry> {
        let image = |(part, board): StoredImage| ImageKey { part, board: board.map(Board) };
        let splice = |(start, end, inserted): (u32, u32, ByteBuf)| {
            (start <= end).then_some(Splice {
                removed: start as usize..end as usize,
                inserted: inserted.into_vec(),
            })
        };
        let effect = |StoredEffect { image: key, first, old, new }| {
            let len = old.as_ref().or(new.as_ref())?.len();
            let range = AddressRange::sized(Address(first), len)
                .filter(|_| new.as_ref().is_none_or(|new| new.len() == len))?;
            Some((image(key), Difference { range, old, new }))
        };
        let [before, after] = self.cursors.map(|(address, at)| Cursor {
            address: Address(address),
            position: at.map(|at| at as usize),
        });
        Some(LogEntry {
            action: *ACTIONS.get(usize::from(self.action))?,
            edits: self
                .edits
                .into_iter()
                .map(|edit| edit.into_iter().map(splice).collect::<Option<Edit>>())
                .collect::<Option<_>>()?,
            effects: self.effects.into_iter().map(effect).collect::<Option<_>>()?,
            image: image(self.image),
            before,
            after,
        })
    }
}

fn push_frame(out: &mut Vec<u8>, value: &impl Serialize) -> std::io::Result<()> {
    let start = out.len();
    out.extend([0; 8]);
    postcard::to_io(value, &mut *out).map_err(std::io::Error::other)?;
    let (head, payload) = out[start..].split_at_mut(8);
    let len = u32::try_from(payload.len()).map_err(std::io::Error::other)?;
    head.copy_from_slice([len, crc32fast::hash(payload)].map(u32::to_le_bytes).as_flattened());
    Ok(())
}

pub fn push_header(out: &mut Vec<u8>, header: &Header) -> std::io::Result<()> {
    out.extend([MAGIC, VERSION].concat());
    push_frame(out, header)
}

pub fn push_entry(out: &mut Vec<u8>, entry: LogEntry) -> std::io::Result<()> {
    push_frame(out, &StoredEntry::from(entry))
}

fn take_frame<T: serde::de::DeserializeOwned>(rest: &mut &[u8]) -> Option<T> {
    let (len, body) = rest.split_first_chunk::<4>()?;
    let (crc, body) = body.split_first_chunk::<4>()?;
    let (payload, after) = body.split_at_checked(u32::from_le_bytes(*len) as usize)?;
    // A fuzzer cannot guess checksums, so they are not checked when fuzzing.
    if crc32fast::hash(payload) != u32::from_le_bytes(*crc) && !cfg!(fuzzing) {
        return None;
    }
    *rest = after;
    postcard::from_bytes(payload).ok()
}

pub struct Stored {
    pub header: Header,
    pub entries: Vec<LogEntry>,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Unreadable {
    NewerVersion,
    /// The file is cut off within its header, or is not a journal.
    NoHeader,
}

/// Reads a journal up to the first frame that is cut off or corrupt.
pub fn parse(file: &[u8]) -> Result<Stored, Unreadable> {
    let versioned = file
        .strip_prefix(MAGIC)
        .filter(|rest| rest.contains(&b'\n'))
        .ok_or(Unreadable::NoHeader)?;
    let mut rest = versioned.strip_prefix(VERSION).ok_or(Unreadable::NewerVersion)?;
    let header = take_frame(&mut rest).ok_or(Unreadable::NoHeader)?;
    let entries = std::iter::from_fn(|| take_frame::<StoredEntry>(&mut rest)?.restore()).collect();
    Ok(Stored { header, entries })
}
