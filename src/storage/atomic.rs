//! Writes a file atomically: at any time, the disk holds either the whole old file or the whole new
//! one.

use std::fs::{self, File, Metadata};
use std::io::{self, BufWriter, ErrorKind, Seek, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::{directory_of, platform};
use crate::base::progress::Cancelled;
use crate::base::{pipeline, printable, words};

const BUFFER: usize = 128 << 10;

#[derive(Debug, thiserror::Error)]
pub struct SaveError {
    name: String,
    pub cause: io::Error,
    state: TargetState,
}

/// The state in which a failed write has left its target.
#[derive(Debug)]
enum TargetState {
    Untouched,
    /// A pipe or a device has taken part of the output.
    Partial,
    /// The file could not be restored. Its old content is at this path.
    KeptAt(PathBuf),
    /// A board's drive, or a drive that has since disappeared, took part of the output.
    PartlySent,
    /// Such a drive took all of the output, and failed afterwards.
    AllSent,
}

impl std::fmt::Display for SaveError {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let name = &self.name;
        let cause = words::cause(&self.cause);
        let way_out = match self.cause.kind() {
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => {
                "free some space, or save to another disk"
            }
            ErrorKind::NotFound => "create the directory, or save under another name",
            _ => "save under another name or in another directory",
        };
        match &self.state {
            TargetState::Untouched if Cancelled::caused(&self.cause) => {
                write!(f, "{name}: {cause}")
            }
            TargetState::Untouched => {
                write!(f, "{name}: not written: {cause}. Nothing on disk changed; {way_out}")
            }
            TargetState::Partial => {
                write!(f, "{name}: not written: {cause}. The output is incomplete; {way_out}")
            }
            TargetState::KeptAt(copy) => write!(
                f,
                "{name}: not written: {cause}. The file is incomplete, and its old content is in {}; {way_out}",
                printable::path(copy)
            ),
            TargetState::PartlySent => write!(
                f,
                "{name}: the write stopped before its end: {cause}. If this is a board's drive, the board may hold part of the firmware; connect it again and repeat the save"
            ),
            TargetState::AllSent => write!(
                f,
                "{name}: all of the file was sent, but the drive did not confirm it: {cause}. A board restarts as soon as it has the last block, so it has probably been flashed; check that it runs the new firmware"
            ),
        }
    }
}

/// A function that writes the file's whole content. It may be called more than once.
pub type WriteContent<'a> = &'a mut dyn FnMut(&mut dyn Write) -> io::Result<()>;

/// Whether the file exists and is read-only for this user.
pub fn is_read_only(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|metadata| {
        metadata.is_file() && (metadata.permissions().readonly() || !platform::may_write(path))
    })
}

/// Whether `path` is a pipe, a device or an open descriptor, which cannot be replaced and is
/// written directly.
pub fn is_stream(path: &Path) -> bool {
    ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"].iter().any(|prefix| path.starts_with(prefix))
        || fs::metadata(path).is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir())
}

/// Whether `path` is on the USB drive of a board's bootloader, which flashes a file instead of
/// storing it. UF2 bootloaders, DAPLink and ST-LINK each show a file that describes the board.
pub fn is_board_drive(path: &Path) -> bool {
    let has = |name: &str| directory_of(path).join(name).is_file();
    let has_debug_probe_page = has("MBED.HTM") || has("MICROBIT.HTM") || has("PRODINFO.HTM");
    has("INFO_UF2.TXT") || has("info_uf2.txt") || has("DETAILS.TXT") && has_debug_probe_page
}

pub fn write(path: &Path, content: WriteContent) -> Result<(), SaveError> {
    let mut state = TargetState::Untouched;
    let result = if is_stream(path) {
        File::options().append(true).open(path).and_then(|mut stream| {
            state = TargetState::Partial;
            write_buffered(&mut stream, content)
        })
    } else {
        follow_links(path).and_then(|target| write_file(&target, content, &mut state))
    };
    result.map_err(|cause| SaveError { name: printable::path(path), cause, state })
}

fn write_file(path: &Path, content: WriteContent, state: &mut TargetState) -> io::Result<()> {
    if !is_board_drive(path) {
        return replace(path, content, state);
    }
    // A board flashes each block as it arrives, so the content must be complete before the first.
    let mut bytes = Vec::new();
    content(&mut bytes)?;
    if path.exists() {
        // This may be an ordinary folder with a copy of a board's files, so an existing file is
        // replaced atomically.
        return replace(path, &mut |out| out.write_all(&bytes), state);
    }
    // No temporary file is used: some boards check the extension, and all restart before a rename.
    let mut file = File::create_new(path)?;
    *state = TargetState::PartlySent;
    if let Err(error) = file.write_all(&bytes) {
        let _ = fs::remove_file(path);
        return Err(error);
    }
    *state = TargetState::AllSent;
    file.sync_all()
}

pub fn write_buffered(out: &mut dyn Write, content: WriteContent) -> io::Result<()> {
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

fn replace(path: &Path, content: WriteContent, state: &mut TargetState) -> io::Result<()> {
    let original = fs::metadata(path).ok();
    if original.as_ref().is_some_and(Metadata::is_dir) {
        return Err(ErrorKind::IsADirectory.into());
    }
    if !original.as_ref().is_some_and(platform::has_other_links) {
        // A bind-mounted file is busy, and a sticky or unwritable directory denies the rename.
        let cannot_rename =
            [ErrorKind::PermissionDenied, ErrorKind::ResourceBusy, ErrorKind::ReadOnlyFilesystem];
        match write_beside(path, original.as_ref(), content, state) {
            Err(error) if original.is_some() && cannot_rename.contains(&error.kind()) => {}
            result => return result,
        }
    }
    write_in_place(path, content, state)
}

/// Writes a temporary file in the same directory, and renames it to `path`.
fn write_beside(
    path: &Path,
    original: Option<&Metadata>,
    content: WriteContent,
    state: &mut TargetState,
) -> io::Result<()> {
    let mut builder = tempfile::Builder::new();
    if original.is_none() {
        platform::use_ordinary_mode(&mut builder);
    }
    let temporary = builder.prefix(".ihxedit-").tempfile_in(directory_of(path))?;
    let is_board = is_board_drive(path);
    let mut sent = TargetState::PartlySent;
    let synced = write_overlapped(temporary.as_file(), content).and_then(|()| {
        sent = TargetState::AllSent;
        if let Some(original) = original {
            platform::copy_owner(original, temporary.as_file());
            // This fails on FAT, which has no permissions.
            let _ = temporary.as_file().set_permissions(original.permissions());
        }
        temporary.as_file().sync_all()
    });
    let (error, temporary) = match synced {
        Err(error) => (error, temporary),
        Ok(()) => match temporary.persist(path) {
            Err(failure) => (failure.error, failure.file),
            Ok(_) => {
                platform::sync_directory(directory_of(path));
                return Ok(());
            }
        },
    };
    // A board flashes the temporary file like any other. If that file cannot be removed, the drive
    // has disappeared, and it may have been a board's.
    if temporary.close().is_err() || is_board {
        *state = sent;
    }
    Err(error)
}

/// Produces the content on one thread and writes it on another. The disk starts on each batch at
/// once, so that the final sync is quick.
fn write_overlapped(mut file: &File, content: WriteContent) -> io::Result<()> {
    let mut end = 0;
    pipeline::consume_in_background(&mut *content, |batch| {
        file.write_all(batch)?;
        platform::start_writeback(file, end..end + batch.len() as u64);
        end += batch.len() as u64;
        Ok(())
    })
}

fn write_in_place(path: &Path, content: WriteContent, state: &mut TargetState) -> io::Result<()> {
    // The whole content is produced first, so that only a disk error can interrupt the write.
    let mut new = Vec::new();
    content(&mut new)?;
    let mut file = File::options().read(true).write(true).open(path)?;
    let mut copy = safety_copy(path, &mut file)?;
    let Err(error) = overwrite(&mut file, &mut new.as_slice()) else { return Ok(()) };
    if copy.rewind().and_then(|()| overwrite(&mut file, copy.as_file_mut())).is_err() {
        *state = TargetState::KeptAt(copy.keep()?.1);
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

/// Overwrites a file without truncating it first, so that the old content can be restored on a full
/// disk.
fn overwrite(file: &mut File, content: &mut dyn io::Read) -> io::Result<()> {
    file.rewind()?;
    let len = io::copy(content, file)?;
    file.set_len(len)?;
    file.sync_all()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_leaves_the_old_file_and_no_other() {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("a.hex");
        fs::write(&path, "old").unwrap();
        let result = write(&path, &mut |out| {
            out.write_all(b"new")?;
            Err(ErrorKind::StorageFull.into())
        });
        assert!(result.unwrap_err().to_string().contains("Nothing on disk changed"));
        assert_eq!(fs::read(&path).unwrap(), b"old");
        assert_eq!(fs::read_dir(&directory).unwrap().count(), 1);
    }

    #[test]
    #[cfg(unix)]
    fn a_drive_that_disappears_after_the_last_byte_is_not_reported_as_unchanged() {
        let drive = tempfile::tempdir().unwrap();
        let result = write(&drive.path().join("a.uf2"), &mut |out| {
            out.write_all(b"firmware")?;
            fs::remove_dir_all(&drive)
        });
        let message = result.unwrap_err().to_string();
        assert!(message.contains("all of the file was sent"), "{message}");
    }

    #[test]
    fn a_board_drive_gets_nothing_unless_the_content_is_complete() {
        let drive = tempfile::tempdir().unwrap();
        fs::write(drive.path().join("INFO_UF2.TXT"), "").unwrap();
        let result = write(&drive.path().join("a.uf2"), &mut |out| {
            out.write_all(&vec![0; 4 << 20])?;
            assert_eq!(fs::read_dir(&drive)?.count(), 1);
            Err(Cancelled.into())
        });
        assert!(result.unwrap_err().to_string().contains("nothing was changed"));
    }
}
