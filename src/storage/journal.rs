//! The journal's file format. Users keep these files across upgrades, so the stored types below
//! must never change. A new layout needs a new version, and this version must stay readable.
//!
//! A line with the version is followed by frames: a length, a CRC-32 (both 32 bits, little-endian)
//! and a postcard value. The first is the [`Header`]; each later one is a change.
//!
//! A frame may hold a second value, which a release that does not know it skips. After the header
//! it is the image's number. After a change with no edits it is the list of [`KeptChecksum`]s.

use serde::de::DeserializeOwned;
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
    /// The image that is edited, in a format whose document holds one image at a time. Older
    /// journals do not say.
    #[serde(skip)]
    pub image: Option<usize>,
}

impl Origin {
    /// Tells whether a journal with this origin starts from the text of the file `opened`.
    pub fn fits(&self, opened: &Origin) -> bool {
        Origin { image: self.image.or(opened.image), ..self.clone() } == *opened
    }
}

/// A checksum that the user has declared with `crc --keep`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct KeptChecksum {
    pub image: StoredImage,
    pub algorithm: String,
    /// The first and the last address of each range.
    pub ranges: Vec<(u32, u32)>,
    pub fill: Option<u8>,
    /// 0 leaves the value as it is, 1 negates it, and 2 inverts it.
    pub finish: u8,
    pub own_bytes: Option<u8>,
    pub at: u32,
    pub is_big_endian: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct StoredImage(u32, Option<u16>);

impl From<ImageKey> for StoredImage {
    fn from(key: ImageKey) -> StoredImage {
        StoredImage(key.part, key.board.map(|board| board.0))
    }
}

impl From<StoredImage> for ImageKey {
    fn from(StoredImage(part, board): StoredImage) -> ImageKey {
        ImageKey { part, board: board.map(Board) }
    }
}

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
        let splice = |splice: Splice| {
            (splice.removed.start as u32, splice.removed.end as u32, splice.inserted.into())
        };
        let effect = |(key, Difference { range, old, new })| StoredEffect {
            image: StoredImage::from(key),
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
            image: entry.image.into(),
            cursors: [entry.before, entry.after]
                .map(|cursor| (cursor.address.0, cursor.position.map(|at| at as u32))),
        }
    }
}

impl StoredEntry {
    fn restore(self) -> Option<LogEntry> {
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
            Some((key.into(), Difference { range, old, new }))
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
            image: self.image.into(),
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
    push_frame(out, &(header, header.origin.image))
}

pub fn push_entry(out: &mut Vec<u8>, entry: LogEntry) -> std::io::Result<()> {
    push_frame(out, &StoredEntry::from(entry))
}

/// Writes the checksums that are kept from here on.
pub fn push_kept(out: &mut Vec<u8>, kept: &[KeptChecksum]) -> std::io::Result<()> {
    let no_change = LogEntry {
        action: LogAction::Continue,
        edits: Vec::new(),
        effects: Vec::new(),
        image: ImageKey::default(),
        before: Cursor::default(),
        after: Cursor::default(),
    };
    push_frame(out, &(StoredEntry::from(no_change), kept))
}

/// Returns a frame's first value, and its second if it has one.
fn take_frame<T: DeserializeOwned, U: DeserializeOwned>(
    rest: &mut &[u8],
) -> Option<(T, Option<U>)> {
    let (len, body) = rest.split_first_chunk::<4>()?;
    let (crc, body) = body.split_first_chunk::<4>()?;
    let (payload, after) = body.split_at_checked(u32::from_le_bytes(*len) as usize)?;
    // A fuzzer cannot guess checksums, so they are not checked when fuzzing.
    if crc32fast::hash(payload) != u32::from_le_bytes(*crc) && !cfg!(fuzzing) {
        return None;
    }
    *rest = after;
    let (first, more) = postcard::take_from_bytes(payload).ok()?;
    Some((first, postcard::from_bytes(more).ok()))
}

pub struct Stored {
    pub header: Header,
    pub entries: Vec<LogEntry>,
    /// Each list of kept checksums, after the number of entries that came before it.
    pub kept: Vec<(usize, Vec<KeptChecksum>)>,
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
    let (mut header, image): (Header, _) = take_frame(&mut rest).ok_or(Unreadable::NoHeader)?;
    header.origin.image = image.flatten();
    let mut stored = Stored { header, entries: Vec::new(), kept: Vec::new() };
    while let Some((entry, kept)) = take_frame::<StoredEntry, _>(&mut rest) {
        match (entry.restore(), kept) {
            (None, _) => break,
            (Some(_), Some(kept)) => stored.kept.push((stored.entries.len(), kept)),
            (Some(entry), None) => stored.entries.push(entry),
        }
    }
    Ok(stored)
}
