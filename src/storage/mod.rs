//! Atomic saves, and recovery of unsaved edits after a crash.

pub mod atomic;
pub mod journal;
mod platform;
pub mod recovery;
pub mod source;

use std::io;
use std::path::{Path, PathBuf};

pub use platform::{Presence, survive_size_limit};

pub fn project_directories() -> Option<directories::ProjectDirs> {
    directories::ProjectDirs::from("", "", "ihxedit")
}

/// Where journals and safety copies go. Only Linux has a directory meant for state.
pub fn state_directory() -> io::Result<PathBuf> {
    let directories =
        project_directories().ok_or_else(|| io::Error::other("there is no home directory"))?;
    Ok(directories.state_dir().unwrap_or(directories.data_local_dir()).to_owned())
}

/// The directory that holds `path`.
fn directory_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Whether two paths lead to one file, which need not exist yet.
pub fn is_same_file(a: &Path, b: &Path) -> bool {
    real_path(a) == real_path(b)
}

/// The canonical path of a file, which need not exist yet.
fn real_path(path: &Path) -> PathBuf {
    if let Ok(real) = path.canonicalize() {
        return real;
    }
    match (directory_of(path).canonicalize(), path.file_name()) {
        (Ok(directory), Some(name)) => directory.join(name),
        _ => path.to_owned(),
    }
}

fn create_state_directory() -> io::Result<PathBuf> {
    let directory = state_directory()?;
    platform::create_private_directory(&directory)?;
    Ok(directory)
}
