//! Writes a file so that it is at all times the whole old one or the whole new one.

use std::fs::{self, File, Metadata};
use std::io::{self, BufWriter, ErrorKind, Seek, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::platform;
use crate::base::progress::Cancelled;
use crate::base::{pipeline, printable, words};

const BUFFER: usize = 128 << 10;

#[derive(Debug, thiserror::Error)]
pub struct SaveError {
    name: String,
    pub cause: io::Error,
    aftermath: Aftermath,
}

#[derive(Debug)]
enum Aftermath {
    Untouched,
    /// A pipe or a device has taken part of the output.
    Partial,
    /// The file could not be restored; its old content is here.
    KeptAt(PathBuf),
}

impl std::fmt::Display for SaveError {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        if Cancelled::caused(&self.cause) && matches!(self.aftermath, Aftermath::Untouched) {
            return write!(f, "{}: {}", self.name, self.cause);
        }
        write!(f, "{}: not written: {}. ", self.name, words::cause(&self.cause))?;
        match &self.aftermath {
            Aftermath::Untouched => f.write_str("Nothing on disk changed; ")?,
            Aftermath::Partial => f.write_str("The output is incomplete; ")?,
            Aftermath::KeptAt(copy) => write!(
                f,
                "The file is damaged, and its old content is in {}; ",
                printable::path(copy)
            )?,
        }
        f.write_str(match self.cause.kind() {
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => {
                "free some space, or save to another disk"
            }
            ErrorKind::NotFound => "create the directory, or save under another name",
            _ => "save under another name or in another directory",
        })
    }
}

/// Writes the whole content. It may be asked to more than once.
pub type Content<'a> = &'a mut dyn FnMut(&mut dyn Write) -> io::Result<()>;

/// Whether the file is there and is not meant to be written.
pub fn is_read_only(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|metadata| {
        metadata.is_file() && (metadata.permissions().readonly() || !platform::may_write(path))
    })
}

/// Whether writing goes straight through: a pipe, a device, or a name for an open descriptor.
pub fn is_stream(path: &Path) -> bool {
    ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"].iter().any(|prefix| path.starts_with(prefix))
        || fs::metadata(path).is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir())
}

pub fn write(path: &Path, content: Content) -> Result<(), SaveError> {
    let mut aftermath = Aftermath::Untouched;
    let result = if is_stream(path) {
        File::options().append(true).open(path).and_then(|mut stream| {
            aftermath = Aftermath::Partial;
            write_buffered(&mut stream, content)
        })
    } else {
        follow_links(path).and_then(|target| replace(&target, content, &mut aftermath))
    };
    result.map_err(|cause| SaveError { name: printable::path(path), cause, aftermath })
}

pub fn write_buffered(out: &mut dyn Write, content: Content) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(BUFFER, out);
    content(&mut out)?;
    out.flush()
}

/// The file that a symbolic link leads to, whether or not that exists yet.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..40 {
        match fs::read_link(&path) {
            Ok(target) => path = directory_of(&path).join(target),
            Err(_) => return Ok(path),
        }
    }
    Err(io::Error::other("its symbolic links form a loop"))
}

fn directory_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn replace(path: &Path, content: Content, aftermath: &mut Aftermath) -> io::Result<()> {
    let original = fs::metadata(path).ok();
    if original.as_ref().is_some_and(Metadata::is_dir) {
        return Err(ErrorKind::IsADirectory.into());
    }
    if !original.as_ref().is_some_and(platform::has_other_links) {
        // A bind-mounted file is busy, and a sticky or unwritable directory denies the rename.
        let cannot_rename =
            [ErrorKind::PermissionDenied, ErrorKind::ResourceBusy, ErrorKind::ReadOnlyFilesystem];
        match write_beside(path, original.as_ref(), content) {
            Err(error) if original.is_some() && cannot_rename.contains(&error.kind()) => {}
            result => return result,
        }
    }
    write_in_place(path, content, aftermath)
}

fn write_beside(path: &Path, original: Option<&Metadata>, content: Content) -> io::Result<()> {
    let mut builder = tempfile::Builder::new();
    if original.is_none() {
        platform::use_ordinary_mode(&mut builder);
    }
    let temporary = builder.prefix(".ihxedit-").tempfile_in(directory_of(path))?;
    // Making the content, writing it and the disk's work overlap, so the sync has little to wait for.
    let (mut file, mut end) = (temporary.as_file(), 0);
    pipeline::outward(&mut *content, |batch| {
        file.write_all(batch)?;
        platform::start_writeback(file, end..end + batch.len() as u64);
        end += batch.len() as u64;
        Ok(())
    })?;
    if let Some(original) = original {
        platform::copy_owner(original, temporary.as_file());
        // FAT, where boards take their firmware, has no modes to set.
        let _ = temporary.as_file().set_permissions(original.permissions());
    }
    temporary.as_file().sync_all()?;
    temporary.persist(path)?;
    platform::sync_directory(directory_of(path));
    Ok(())
}

fn write_in_place(path: &Path, content: Content, aftermath: &mut Aftermath) -> io::Result<()> {
    // All of it is made first, so that nothing but the disk can stop the write half-way.
    let mut new = Vec::new();
    content(&mut new)?;
    let mut file = File::options().read(true).write(true).open(path)?;
    let mut copy = safety_copy(path, &mut file)?;
    let Err(error) = overwrite(&mut file, &mut new.as_slice()) else { return Ok(()) };
    if copy.rewind().and_then(|()| overwrite(&mut file, copy.as_file_mut())).is_err() {
        *aftermath = Aftermath::KeptAt(copy.keep()?.1);
    }
    Err(error)
}

fn safety_copy(path: &Path, file: &mut File) -> io::Result<NamedTempFile> {
    let mut builder = tempfile::Builder::new();
    let name: String =
        path.file_name().unwrap_or_default().to_string_lossy().chars().take(40).collect();
    builder.prefix(&name).suffix(".backup");
    let mut copy = super::create_state_directory()
        .and_then(|directory| builder.tempfile_in(directory))
        .or_else(|_| builder.tempfile())?;
    io::copy(file, copy.as_file_mut())?;
    copy.as_file().sync_all()?;
    Ok(copy)
}

/// Never truncates first, so the old blocks stay allocated for a restore on a full disk.
fn overwrite(file: &mut File, content: &mut dyn io::Read) -> io::Result<()> {
    file.rewind()?;
    let len = io::copy(content, file)?;
    file.set_len(len)?;
    file.sync_all()
}
