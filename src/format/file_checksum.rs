//! The checksums that a file stores beside an image, and so at no address.

use super::uf2::{Md5Tag, RegionHasher};
use crate::base::words;
use crate::memory::{AddressRange, Memory, WordSize};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum FileChecksum {
    /// The CRC that ends a DfuSe file, at this position. Like a record's checksum, it follows
    /// every edit.
    DfuSuffix { position: usize, holds: bool },
    /// The tags of a UF2's blocks, in file order.
    Md5Tags(Vec<Md5Tag>),
}

/// How a [`FileChecksum`] stands against the image that was read with it.
pub struct FileChecksumStatus {
    pub kind: &'static str,
    pub algorithm: &'static str,
    /// The size of one stored value.
    pub size: usize,
    pub count: usize,
    pub wrong_count: usize,
    /// From the first covered address to the last.
    pub span: Option<AddressRange>,
    /// The position in the file, if there is only one value.
    pub position: Option<usize>,
}

impl FileChecksum {
    /// The regions of the MD5 tags that hold in `memory`.
    pub fn tagged_regions(&self, memory: &Memory) -> Vec<AddressRange> {
        let FileChecksum::Md5Tags(tags) = self else { return Vec::new() };
        let mut hasher = RegionHasher::of(memory);
        tags.iter().filter(|&&tag| hasher.holds(tag)).map(|tag| tag.region).collect()
    }

    pub fn status(&self, memory: &Memory) -> FileChecksumStatus {
        match self {
            &FileChecksum::DfuSuffix { position, holds } => FileChecksumStatus {
                kind: "dfu-suffix",
                algorithm: "crc32-jamcrc",
                size: 4,
                count: 1,
                wrong_count: usize::from(!holds),
                span: memory.hull(),
                position: Some(position),
            },
            FileChecksum::Md5Tags(tags) => {
                let mut hasher = RegionHasher::of(memory);
                FileChecksumStatus {
                    kind: "uf2-md5",
                    algorithm: "md5",
                    size: 16,
                    count: tags.len(),
                    wrong_count: tags.iter().filter(|&&tag| !hasher.holds(tag)).count(),
                    span: tags.iter().map(|tag| tag.region).reduce(AddressRange::hull),
                    position: None,
                }
            }
        }
    }
}

impl FileChecksumStatus {
    /// For example, `md5 of 00010000-00010FFF in 9 tags: uf2-md5, ok`.
    pub fn describe(&self, unit: WordSize) -> String {
        let place = match (self.position, self.span) {
            (None, Some(span)) => {
                format!("{} in {}", unit.show_range(span), words::count(self.count, "tag"))
            }
            _ => "the file, at its end".to_owned(),
        };
        let state = match self.wrong_count {
            0 => "ok".to_owned(),
            wrong if wrong == self.count => "already wrong".to_owned(),
            wrong => format!("{wrong} already wrong"),
        };
        format!("{} of {place}: {}, {state}", self.algorithm, self.kind)
    }
}
