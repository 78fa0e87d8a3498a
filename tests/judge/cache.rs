//! The directory that keeps sources, builds and results between runs, and how commands fill it.

use std::fs::{self, File};
use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::process::Command;

use xxhash_rust::xxh3::Xxh3;

pub fn root() -> PathBuf {
    let default = Path::new(env!("CARGO_TARGET_TMPDIR")).join("judge");
    let root = std::env::var_os("IHXEDIT_JUDGE_CACHE").map_or(default, PathBuf::from);
    fs::create_dir_all(&root).unwrap();
    root.canonicalize().unwrap()
}

/// Returns the path of one of the judge's own files.
pub fn own(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/judge").join(path)
}

/// Returns a name for everything that a result depends on.
pub fn key(inputs: impl Hash) -> String {
    let mut hasher = Xxh3::new();
    inputs.hash(&mut hasher);
    format!("{:012x}", hasher.digest() >> 16)
}

/// Keeps other threads and runs out of a directory until the result is dropped.
pub fn lock(directory: &Path) -> File {
    fs::create_dir_all(directory).unwrap();
    let file = File::create(directory.join("lock")).unwrap();
    file.lock().unwrap();
    file
}

/// Returns a directory of the cache, which `fill` has filled in this run or an earlier one.
pub fn directory(name: &str, fill: impl FnOnce(&Path)) -> PathBuf {
    let directory = root().join(name);
    let done = directory.join("done");
    if !done.exists() {
        let _lock = lock(&directory);
        if !done.exists() {
            fill(&directory);
            write(&done, "");
        }
    }
    directory
}

/// Writes a file, and the directories above it, so that no reader sees a part of it.
pub fn write(path: &Path, contents: impl AsRef<[u8]>) {
    let directory = path.parent().unwrap();
    fs::create_dir_all(directory).unwrap();
    let temporary = tempfile::NamedTempFile::new_in(directory).unwrap();
    fs::write(&temporary, contents).unwrap();
    temporary.persist(path).unwrap();
}

/// Runs a line of bash in a directory. Returns what it prints, or else its errors.
pub fn try_shell(directory: &Path, script: &str) -> Result<String, String> {
    let output =
        Command::new("bash").args(["-ec", script]).current_dir(directory).output().unwrap();
    if output.status.success() {
        Ok(String::from_utf8_lossy(&output.stdout).into_owned())
    } else {
        let errors = String::from_utf8_lossy(&output.stderr);
        Err(format!("in {}: {script}\n{errors}", directory.display()))
    }
}

#[track_caller]
pub fn shell(directory: &Path, script: &str) -> String {
    try_shell(directory, script).unwrap_or_else(|errors| panic!("{errors}"))
}

/// Returns a path as one word of bash.
pub fn quoted(path: impl AsRef<Path>) -> String {
    format!("'{}'", path.as_ref().display().to_string().replace('\'', r"'\''"))
}
