//! The operating system's part in saving, for Unix and for other systems.

pub use system::*;

/// Starts writing `range` to the disk without waiting. On Linux, this advice has that effect.
#[cfg(target_os = "linux")]
pub fn start_writeback(file: &std::fs::File, range: std::ops::Range<u64>) {
    let _ = rustix::fs::fadvise(
        file,
        range.start,
        (range.end - range.start).try_into().ok(),
        rustix::fs::Advice::DontNeed,
    );
}

#[cfg(not(target_os = "linux"))]
pub fn start_writeback(_: &std::fs::File, _: std::ops::Range<u64>) {}

#[cfg(unix)]
mod system {
    use std::fs::{DirBuilder, File, Metadata, Permissions};
    use std::io;
    use std::os::unix::fs::{DirBuilderExt, MetadataExt, PermissionsExt, fchown};
    use std::path::Path;

    pub fn create_private_directory(path: &Path) -> io::Result<()> {
        DirBuilder::new().recursive(true).mode(0o700).create(path)
    }

    /// A new file gets the usual mode under the umask, not a temporary file's private one.
    pub fn use_ordinary_mode(builder: &mut tempfile::Builder) {
        builder.permissions(Permissions::from_mode(0o666));
    }

    pub fn has_other_links(metadata: &Metadata) -> bool {
        metadata.nlink() > 1
    }

    pub fn may_write(path: &Path) -> bool {
        rustix::fs::access(path, rustix::fs::Access::WRITE_OK).is_ok()
    }

    /// Copies the owner and the group, or only the group, as far as this user is allowed to.
    pub fn copy_owner(original: &Metadata, file: &File) {
        let _ = fchown(file, Some(original.uid()), Some(original.gid()))
            .or_else(|_| fchown(file, None, Some(original.gid())));
    }

    /// Makes a write past `ulimit -f` fail like any other, instead of killing the process.
    pub fn survive_size_limit() {
        let _ = signal_hook::flag::register(
            signal_hook::consts::SIGXFSZ,
            std::sync::Arc::<std::sync::atomic::AtomicBool>::default(),
        );
    }

    /// Makes a rename survive a power cut, on the file systems that support this.
    pub fn sync_directory(path: &Path) {
        let _ = File::open(path).and_then(|directory| directory.sync_all());
    }

    /// An advisory lock that shows other editors that a file is open.
    pub struct Presence {
        _lock: Option<File>,
        pub is_shared: bool,
    }

    impl Presence {
        pub fn announce(path: &Path) -> Presence {
            let file = File::open(path).ok();
            let is_shared = file.as_ref().is_some_and(|file| {
                let is_taken = matches!(file.try_lock(), Err(std::fs::TryLockError::WouldBlock));
                // The exclusive lock was only a test. Every editor holds a shared one.
                let _ = file.unlock();
                let _ = file.try_lock_shared();
                is_taken
            });
            Presence { _lock: file, is_shared }
        }
    }
}

#[cfg(not(unix))]
mod system {
    use std::fs::{File, Metadata};
    use std::io;
    use std::path::Path;

    /// The user's profile is private already.
    pub fn create_private_directory(path: &Path) -> io::Result<()> {
        std::fs::create_dir_all(path)
    }

    pub fn use_ordinary_mode(_: &mut tempfile::Builder) {}

    /// Stable Rust cannot count links here.
    pub fn has_other_links(_: &Metadata) -> bool {
        false
    }

    pub fn may_write(path: &Path) -> bool {
        File::options().write(true).open(path).is_ok()
    }

    pub fn copy_owner(_: &Metadata, _: &File) {}

    pub fn survive_size_limit() {}

    pub fn sync_directory(_: &Path) {}

    /// On these systems a lock would stop others from saving, so only a journal shows another
    /// editor.
    pub struct Presence {
        pub is_shared: bool,
    }

    impl Presence {
        pub fn announce(_: &Path) -> Presence {
            Presence { is_shared: false }
        }
    }
}
