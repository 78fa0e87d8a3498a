//! What a file holds besides its memory and its start address.

use std::collections::BTreeSet;
use std::fmt;

use super::lines::LineEnd;
use super::note::Loss;
use super::{Board, DfuTarget, Family, FileChecksum, Format};
use crate::memory::dfu_suffix::{DfuDevice, DfuSuffix};
use crate::memory::{AddressRange, Memory};

/// The parts of an input that only some outputs can hold.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Extras {
    /// The text of an S0 record.
    pub header: Option<Vec<u8>>,
    pub family: Option<Family>,
    pub board: Option<Board>,
    /// The width of an S-record file's addresses, in bytes.
    pub address_width: Option<usize>,
    /// The format and the line end of a text input. An output in that format keeps the line end.
    pub line_end: Option<(Format, LineEnd)>,
    /// The UF2 block that works around erratum RP2350-E10, which has to stay first in the file.
    pub rp2350_block: Option<Vec<u8>>,
    pub dfu_device: Option<DfuDevice>,
    /// The DfuSe target that the image was read from. A merged image can have several.
    pub dfu_targets: Vec<DfuTarget>,
    /// The input is a raw binary that ends in a DFU suffix. The image includes the suffix, so that
    /// it can be seen and edited.
    pub has_dfu_suffix: bool,
    pub file_checksum: Option<FileChecksum>,
    pub unloaded: BTreeSet<Unloaded>,
}

/// A part of a file that is in no image, and so in no file that is written from an image.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Unloaded {
    Comments,
    /// Records of an unknown type, a Universal Hex's tool data, or a second S-record header.
    OtherRecords,
    Uf2Tags,
    Uf2OtherBlocks,
    /// An ELF entry point that does not fit in 32 bits.
    WideEntryPoint,
}

impl fmt::Display for Unloaded {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Unloaded::Comments => "the input's comments",
            Unloaded::OtherRecords => "the input's records that hold no memory data",
            Unloaded::Uf2Tags => "the UF2 tags",
            Unloaded::Uf2OtherBlocks => "the UF2 blocks that are not flash data",
            Unloaded::WideEntryPoint => "the entry point, which does not fit in 32 bits",
        })
    }
}

/// What tells the images of one file apart. The default stands for an image that says nothing.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Hardware {
    pub board: Option<Board>,
    pub family: Option<Family>,
    /// The alternate setting of a DfuSe target.
    pub alternate: Option<u8>,
}

impl Extras {
    pub fn hardware(&self) -> Hardware {
        let alternate = self.dfu_targets.first().map(|target| target.alternate);
        Hardware { board: self.board, family: self.family, alternate }
    }

    /// Adds the extras of the next input of a merge. Where the two disagree, the earlier value
    /// stays, and the later one is returned.
    pub fn absorb(&mut self, later: &Extras) -> Vec<Loss> {
        let mut dropped = Vec::new();
        if let Some(header) = &later.header
            && self.header.get_or_insert_with(|| header.clone()) != header
        {
            dropped.push(Loss::Header(header.clone()));
        }
        if let Some(family) = later.family
            && *self.family.get_or_insert(family) != family
        {
            dropped.push(Loss::Family(family));
        }
        if let Some(device) = later.dfu_device
            && self.dfu_device.get_or_insert(device).id != device.id
        {
            dropped.push(Loss::UsbId(device.id));
        }
        self.dfu_targets.extend(later.dfu_targets.iter().cloned());
        self.address_width = self.address_width.max(later.address_width);
        self.line_end = self.line_end.or(later.line_end);
        if self.rp2350_block.is_none() {
            self.rp2350_block = later.rp2350_block.clone();
        }
        self.unloaded.extend(&later.unloaded);
        dropped
    }

    /// The extras that remain in a file that is generated in `format`.
    pub fn kept_in(&self, format: Format) -> Extras {
        let line_end = self.line_end.filter(|&(own_format, _)| own_format == format);
        let mut kept = Extras { line_end, ..Extras::default() };
        if format == Format::Srec {
            kept.header = self.header.clone();
        } else if format == Format::Uf2 {
            kept.family = self.family;
            kept.rp2350_block = self.rp2350_block.clone();
        } else if format == Format::Dfuse {
            kept.dfu_device = self.dfu_device;
            kept.dfu_targets = self.dfu_targets.clone();
        }
        kept
    }

    /// The addresses of the input's DFU suffix, if `memory` still ends in it.
    pub fn dfu_suffix_in(&self, memory: &Memory) -> Option<AddressRange> {
        DfuSuffix::place_in(memory).filter(|_| self.has_dfu_suffix)
    }

    /// The extras of a text file in `format`, before any of its records is read.
    pub(super) fn of_text(format: Format, text: &[u8]) -> Extras {
        let line_end = LineEnd::of_first_line(text).map(|line_end| (format, line_end));
        Extras { line_end, ..Extras::default() }
    }
}
