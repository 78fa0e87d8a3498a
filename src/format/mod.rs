//! Reading and writing firmware files. Every format is read into, and written from, an [`Image`].

mod binary;
mod c_source;
mod changes;
mod collector;
mod detect;
mod dfuse;
mod elf;
pub mod encoding;
mod extras;
mod file_checksum;
pub mod fingerprint;
pub mod foreign;
mod hex_text;
pub mod ihex;
pub mod input;
pub mod lines;
pub mod note;
pub mod original;
pub mod problem;
pub mod read;
mod srec;
pub mod streaming;
#[cfg(test)]
mod tests;
mod ti_txt;
mod uf2;
pub mod write;

use std::borrow::Cow;
use std::fmt;
use std::path::Path;

pub use dfuse::{DEFAULT_DEVICE as DEFAULT_DFU_DEVICE, DfuTarget};
pub use extras::{Extras, Hardware, Unloaded};
pub use file_checksum::{FileChecksum, FileChecksumStatus};

use crate::base::printable;
use crate::memory::dfu_suffix::DfuDevice;
use crate::memory::{Address, AddressRange, Memory, WordSize};

/// The number of data bytes in a new record, unless the file or the user says otherwise.
const DEFAULT_RECORD_SIZE: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    #[value(alias = "hex")]
    Ihex,
    Srec,
    TiTxt,
    Uf2,
    Dfuse,
    Bin,
    Elf,
    HexText,
    C,
}

impl Format {
    pub fn from_extension(path: &Path) -> Option<Format> {
        Some(match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "hex" | "ihex" | "ihx" | "h86" | "a43" | "a90" | "eep" | "mcs" => Format::Ihex,
            "srec" | "s19" | "s28" | "s37" | "mot" | "sx" => Format::Srec,
            "txt" => Format::TiTxt,
            "uf2" => Format::Uf2,
            "dfu" => Format::Dfuse,
            "bin" | "rom" | "img" => Format::Bin,
            "elf" | "axf" => Format::Elf,
            "c" | "h" => Format::C,
            _ => return None,
        })
    }

    /// Whether the file says where its bytes go. If not, `--base` does, and gaps are filled.
    pub fn has_addresses(self) -> bool {
        !matches!(self, Format::Bin | Format::HexText)
    }

    /// Whether the file is lines of text.
    pub fn is_text(self) -> bool {
        !matches!(self, Format::Uf2 | Format::Dfuse | Format::Bin | Format::Elf)
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Format::Ihex => "Intel HEX",
            Format::Srec => "S-record",
            Format::TiTxt => "TI-TXT",
            Format::Uf2 => "UF2",
            Format::Dfuse => "DfuSe",
            Format::Bin => "raw binary",
            Format::Elf => "ELF",
            Format::HexText => "hex text",
            Format::C => "C source",
        })
    }
}

/// Where a program starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start {
    Linear(Address),
    Segmented { cs: u16, ip: u16 },
}

impl Start {
    pub fn address(self) -> Address {
        match self {
            Start::Linear(address) => address,
            Start::Segmented { cs, ip } => Address(u32::from(cs) * 16 + u32::from(ip)),
        }
    }
}

impl fmt::Display for Start {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Start::Linear(address) => address.fmt(f),
            Start::Segmented { cs, ip } => write!(f, "{} ({cs:04X}:{ip:04X})", self.address()),
        }
    }
}

/// The board that a block of a micro:bit Universal Hex is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Board(pub u16);

impl fmt::Display for Board {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.0 {
            0x9900 | 0x9901 => write!(f, "micro:bit V1, board {:04X}", self.0),
            0x9903 => write!(f, "micro:bit V2, board {:04X}", self.0),
            other => write!(f, "board {other:04X}"),
        }
    }
}

/// The kind of chip that a UF2 bootloader accepts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Family(pub u32);

impl fmt::Display for Family {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:08X}", self.0)
    }
}

/// One program or data set in a file. Most files hold exactly one.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Image {
    pub memory: Memory,
    pub start: Option<Start>,
    pub extras: Extras,
}

impl Image {
    /// A line of text for each thing that the image has besides its memory.
    pub fn properties(&self, unit: WordSize) -> Vec<String> {
        let extras = &self.extras;
        let start = match self.start {
            None => "none".to_owned(),
            Some(start) if unit == WordSize::BYTE => start.to_string(),
            Some(start) => unit.show(start.address()),
        };
        let mut lines = vec![format!("start address: {start}")];
        lines.extend(
            extras.header.iter().map(|text| format!("header: {}", printable::quoted(text))),
        );
        lines.extend(extras.family.map(|family| format!("family: {family}")));
        lines.extend(
            extras.dfu_device.map(|DfuDevice { id, release }| {
                format!("USB device: {id}, release {release:04X}")
            }),
        );
        lines.extend(extras.dfu_targets.iter().map(|target| format!("target: {target}")));
        lines
    }

    /// The addresses of the DFU suffix, if the image is a raw binary that still ends in one.
    pub fn dfu_suffix(&self) -> Option<AddressRange> {
        self.extras.dfu_suffix_in(&self.memory)
    }

    /// The memory that a device is given, which is all but the DFU suffix.
    pub fn firmware(&self) -> Cow<'_, Memory> {
        let mut memory = Cow::Borrowed(&self.memory);
        if let Some(suffix) = self.dfu_suffix() {
            memory.to_mut().erase(suffix);
        }
        memory
    }

    /// Removes the DFU suffix of a raw binary, which is no part of the firmware. Returns whether
    /// there was one.
    pub fn remove_dfu_suffix(&mut self) -> bool {
        let Some(suffix) = self.dfu_suffix() else { return false };
        self.memory.erase(suffix);
        self.extras.has_dfu_suffix = false;
        true
    }
}

/// Everything that was read from a file.
#[derive(Default)]
pub struct Contents {
    /// There is always at least one image, which may be empty.
    pub images: Vec<Image>,
    pub problems: problem::Problems,
    /// How many records there are of each type, by the type's name in that format.
    pub record_counts: Vec<(String, u64)>,
    /// For each image, where its data stands in the file. This is empty for Intel HEX, which has
    /// its own index, and for raw binary.
    layouts: Vec<collector::RecordPlaces>,
}
