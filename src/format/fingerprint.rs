//! A hash of a file's content, to notice that it has changed.

use std::io::{self, Read};

use xxhash_rust::xxh3::Xxh3;

use crate::base::progress;

/// The 128-bit XXH3 hash of a file's content.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fingerprint(pub u128);

/// A reader or writer that hashes the bytes that pass through it.
pub struct Fingerprinted<T> {
    inner: T,
    hasher: Xxh3,
}

impl<T> Fingerprinted<T> {
    pub fn new(inner: T) -> Self {
        Fingerprinted { inner, hasher: Xxh3::new() }
    }

    pub fn fingerprint(&self) -> Fingerprint {
        Fingerprint(self.hasher.digest128())
    }
}

impl<T: Read> Read for Fingerprinted<T> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.inner.read(buffer)?;
        self.hasher.update(&buffer[..read]);
        Ok(read)
    }
}

impl<T: io::Write> io::Write for Fingerprinted<T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.inner.write(bytes)?;
        self.hasher.update(&bytes[..written]);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

impl Fingerprint {
    pub fn of(reader: impl Read) -> io::Result<Fingerprint> {
        let mut reader = Fingerprinted::new(reader);
        let mut buffer = vec![0; 128 << 10];
        while reader.read(&mut buffer)? > 0 {
            progress::report("Reading", 0, 0)?;
        }
        Ok(reader.fingerprint())
    }
}
