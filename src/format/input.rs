//! Opens a file or a stream, checks its size, and recognises its format.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek};
use std::path::{Path, PathBuf};

use super::Format;
use super::detect::{self, DetectError};
use super::dfuse::{self, DfuseError};
use super::elf::ElfError;
use super::encoding::FileEncoding;
use super::fingerprint::{Fingerprint, Fingerprinted};
use super::lines;
use crate::base::{printable, progress, words};
use crate::memory::dfu_suffix::DfuSuffix;
use crate::memory::{Address, WordSize};

/// The size of the largest file that is read.
pub const INPUT_LIMIT: u64 = 1 << 30;

/// How many bytes are read for each attempt to recognise the format.
const PROBES: [u64; 3] = [16 << 10, 1 << 20, 16 << 20];

#[derive(Clone, Copy, Debug, Default)]
pub struct ReadOptions {
    pub from: Option<Format>,
    pub word_size: WordSize,
    /// The address of the first byte, in a format without addresses.
    pub base: Option<Address>,
    /// The options were given for several files, so it is no error if one does not apply to this
    /// file.
    pub among_others: bool,
}

#[derive(Debug, thiserror::Error)]
#[error("{name}: {cause}")]
pub struct ReadError {
    pub name: String,
    pub cause: Cause,
}

#[derive(Debug, thiserror::Error)]
pub enum Cause {
    #[error("{}", explain(.0))]
    Io(#[from] io::Error),
    #[error("larger than the 1 GiB that ihxedit reads; split it with another tool first")]
    TooLarge,
    #[error(transparent)]
    Unrecognised(#[from] DetectError),
    #[error(transparent)]
    Elf(#[from] ElfError),
    #[error(transparent)]
    Dfuse(#[from] DfuseError),
    #[error("--base places a raw binary or hex text, and this is {0}; leave the option out")]
    BaseDoesNotApply(Format),
    #[error("--word-size is for Intel HEX, and this is {0}; leave the option out")]
    WordSizeDoesNotApply(Format),
    #[error("at {base} its {size} bytes would pass FFFFFFFF; give a lower --base")]
    BaseTooHigh { base: Address, size: usize },
    #[error("there is no image {number}; the file has {}", words::count(*.count, "image"))]
    NoSuchImage { number: usize, count: usize },
    #[error("the file changed while it was being read; open it again")]
    ChangedWhileReading,
    #[error(
        "as Intel HEX this would be over 1 GiB, too much to edit; cut it with `ihxedit convert --range`"
    )]
    TooLargeToEdit,
}

impl From<progress::Cancelled> for Cause {
    fn from(cancelled: progress::Cancelled) -> Cause {
        Cause::Io(cancelled.into())
    }
}

fn explain(error: &io::Error) -> String {
    match error.kind() {
        io::ErrorKind::NotFound => "no such file; check the name and the directory".to_owned(),
        io::ErrorKind::PermissionDenied => "permission denied; check who may read it".to_owned(),
        io::ErrorKind::IsADirectory => "this is a directory; name a file in it".to_owned(),
        _ if progress::Cancelled::caused(error) => error.to_string(),
        _ => format!("cannot be read: {}", words::cause(error)),
    }
}

trait Rewindable: Read + Seek + Send {}
impl<T: Read + Seek + Send> Rewindable for T {}

/// An open input that can be read more than once. A stream is held in memory for that.
pub struct InputFile {
    /// The name for messages, which is safe to print.
    pub name: String,
    /// `None` for a stream.
    pub path: Option<PathBuf>,
    pub format: Format,
    pub options: ReadOptions,
    pub size: u64,
    source: Box<dyn Rewindable>,
}

impl InputFile {
    /// Opens `path`, or standard input if `path` is `-`.
    pub fn open(path: &Path, options: ReadOptions) -> Result<InputFile, ReadError> {
        let is_stdin = path == Path::new("-");
        let name = if is_stdin { "standard input".to_owned() } else { printable::path(path) };
        let opened = if is_stdin {
            Self::from_stream(io::stdin(), path, options)
        } else {
            Self::open_file(path, options)
        };
        match opened.and_then(|input| input.with_checked_suffix(path)) {
            Ok(input) => Ok(InputFile { name, ..input }),
            Err(cause) => Err(ReadError { name, cause }),
        }
    }

    /// A .dfu file is read as a raw binary only if its suffix says that it is one. Otherwise a
    /// DfuSe file with a damaged start would have its headers taken for firmware.
    fn with_checked_suffix(mut self, path: &Path) -> Result<InputFile, Cause> {
        let is_by_name =
            self.options.from.is_none() && Format::from_extension(path) == Some(Format::Dfuse);
        if is_by_name
            && self.format == Format::Bin
            && DfuSuffix::of(&self.bytes()?).is_none_or(|it| it.version == dfuse::SUFFIX_VERSION)
        {
            return Err(DetectError::NotDfu.into());
        }
        Ok(self)
    }

    fn open_file(path: &Path, options: ReadOptions) -> Result<InputFile, Cause> {
        let mut file = File::open(path)?;
        let metadata = file.metadata()?;
        if !metadata.is_file() {
            return Self::from_stream(file, path, options);
        }
        if metadata.len() > INPUT_LIMIT {
            return Err(Cause::TooLarge);
        }
        let (format, _) = probe(&mut file, path, options, true)?;
        Ok(InputFile {
            name: printable::path(path),
            path: Some(path.to_owned()),
            format,
            options,
            size: metadata.len(),
            source: Box::new(file),
        })
    }

    /// Reads a whole stream. `path` is used for messages and for its extension, and is not opened.
    pub fn from_stream(
        mut stream: impl Read,
        path: &Path,
        options: ReadOptions,
    ) -> Result<InputFile, Cause> {
        let (format, mut bytes) = probe(&mut stream, path, options, false)?;
        while stream.by_ref().take(1 << 20).read_to_end(&mut bytes)? > 0 {
            if bytes.len() as u64 > INPUT_LIMIT {
                return Err(Cause::TooLarge);
            }
            progress::report("Reading", 0, 0)?;
        }
        let size = bytes.len() as u64;
        let source = Box::new(Cursor::new(bytes));
        Ok(InputFile { name: printable::path(path), path: None, format, options, size, source })
    }

    pub fn error(&self, cause: impl Into<Cause>) -> ReadError {
        ReadError { name: self.name.clone(), cause: cause.into() }
    }

    fn rewound(&mut self) -> io::Result<impl Read> {
        self.source.rewind()?;
        Ok(self.source.by_ref().take(INPUT_LIMIT))
    }

    pub fn bytes(&mut self) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(self.size as usize);
        self.rewound()?.read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    /// Streams the decoded text in blocks of whole lines.
    pub fn for_each_block(
        &mut self,
        visit: impl FnMut(&[u8]) -> io::Result<()>,
    ) -> io::Result<FileEncoding> {
        let size = self.size;
        stream_text(self.rewound()?, size, visit)
    }

    /// Like [`Self::for_each_block`], and also returns the fingerprint of the bytes that were read.
    pub fn for_each_block_fingerprinted(
        &mut self,
        visit: impl FnMut(&[u8]) -> io::Result<()>,
    ) -> io::Result<(FileEncoding, Fingerprint)> {
        let size = self.size;
        let mut reader = Fingerprinted::new(self.rewound()?);
        Ok((stream_text(&mut reader, size, visit)?, reader.fingerprint()))
    }
}

fn stream_text(
    mut reader: impl Read,
    mut size: u64,
    mut visit: impl FnMut(&[u8]) -> io::Result<()>,
) -> io::Result<FileEncoding> {
    let mut head = Vec::new();
    reader.by_ref().take(PROBES[0]).read_to_end(&mut head)?;
    let mut encoding = FileEncoding::detect(&head);
    let mut skipped = encoding.mark.len();
    if encoding.utf16.is_some() {
        reader.read_to_end(&mut head)?;
        (encoding, head) = FileEncoding::decode(&head);
        skipped = 0;
        size = head.len() as u64;
    }
    let mut done = 0;
    lines::for_each_block(head[skipped..].chain(reader), |block| {
        visit(block)?;
        done += block.len() as u64;
        Ok(progress::report("Reading", done, size)?)
    })?;
    Ok(encoding)
}

/// Reads just enough to recognise the format, and returns the bytes that were read. A stream may be
/// endless, so it is accepted only with a valid record.
fn probe(
    mut reader: impl Read,
    path: &Path,
    options: ReadOptions,
    is_finite: bool,
) -> Result<(Format, Vec<u8>), Cause> {
    let mut head = Vec::new();
    let mut recognised = Err(DetectError::Empty);
    for size in PROBES {
        reader.by_ref().take(size - head.len() as u64).read_to_end(&mut head)?;
        let is_last = (head.len() as u64) < size || is_finite && size == PROBES[PROBES.len() - 1];
        recognised = detect::format(&head, path, options.from, is_last);
        if recognised.is_ok() || is_last {
            break;
        }
    }
    let format = recognised?;
    if !options.among_others {
        if options.base.is_some() && format.has_addresses() {
            return Err(Cause::BaseDoesNotApply(format));
        }
        if options.word_size != WordSize::BYTE && format != Format::Ihex {
            return Err(Cause::WordSizeDoesNotApply(format));
        }
    }
    Ok((format, head))
}

/// Reads a settings file or a script in UTF-8 or UTF-16, with or without a byte-order mark.
pub fn read_text_file(path: &Path) -> io::Result<Vec<u8>> {
    let mut reader: Box<dyn Read> =
        if path == Path::new("-") { Box::new(io::stdin()) } else { Box::new(File::open(path)?) };
    let mut file = Vec::new();
    loop {
        let start = file.len();
        if reader.by_ref().take(1 << 20).read_to_end(&mut file)? == 0 {
            return Ok(FileEncoding::decode(&file).1);
        }
        if file.len() as u64 > INPUT_LIMIT || file[start..].windows(4).any(|bytes| bytes == [0; 4])
        {
            return Err(io::Error::other("it is not a text file"));
        }
    }
}
