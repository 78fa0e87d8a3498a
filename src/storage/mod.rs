//! Getting work safely onto the disk: saves that are whole or not at all, and crash recovery.

pub mod atomic;
pub mod journal;
mod platform;
pub mod recovery;
pub mod source;

use std::io;
use std::path::PathBuf;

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

fn create_state_directory() -> io::Result<PathBuf> {
    let directory = state_directory()?;
    platform::create_private_directory(&directory)?;
    Ok(directory)
}
