//! What a user should know about a file that is written: what it leaves out, and what it adds.

use std::fmt;

use super::{DfuTarget, Family, Format, Start, Unloaded, uf2};
use crate::base::{printable, words};
use crate::memory::dfu_suffix::UsbId;
use crate::memory::{Address, WordSize};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum OutputNote {
    /// An output in this format does not hold something that the input has.
    LeftOut(Format, Loss),
    /// The output holds one image, and the input has this many more.
    OtherImages(usize),
    /// The output has `count` bytes that the image does not.
    Filled {
        count: u64,
        place: Padding,
        fill: u8,
    },
    /// The format has no addresses, and the data does not start at 0.
    FirstByteAt(Format, Address),
    NoFamily,
    /// The UF2 is for an RP2040, which has no memory at this address.
    OutsideRp2040(Address),
    /// The UF2 is for an RP2040, and has data for its flash and, from this address, for its RAM.
    FlashAndRam(Address),
    /// The addresses need S-records of this type, which are wider than expected.
    WiderRecords(u8),
    /// A UF2 tag or field holds a digest of bytes that have changed.
    StaleDigest(Digest),
    /// The edits have changed the bytes under this many MD5 tags that held.
    Md5Tags {
        count: usize,
        are_renewed: bool,
    },
    /// A DfuSe file has data at address 0, as a raw binary does that was given no base.
    DfuseAtZero,
    /// A raw binary with a DFU suffix is put into ST's container.
    PlainDfuToDfuse,
    /// New data at this address is for a place that another target of a DfuSe file holds.
    InOtherTarget {
        at: Address,
        image_number: usize,
    },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Loss {
    Start(Start),
    Header(Vec<u8>),
    Family(Family),
    Rp2350Block,
    /// The suffix of a raw binary.
    DfuSuffix,
    UsbId(UsbId),
    DfuTarget(DfuTarget),
    /// The tags of UF2 blocks that were erased, or that gave way to aligned pages.
    TagsOfReplacedBlocks,
    Unloaded(Unloaded),
}

/// Where an output needs bytes that the image does not have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Padding {
    Gaps,
    /// The erased part of UF2 blocks that still hold other data.
    Blocks,
    Pages,
    Sectors,
    FlashWords,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Digest {
    Md5,
    Sha2,
}

impl OutputNote {
    /// The note on `count` filled bytes, unless there are none.
    pub(super) fn filled(count: u64, place: Padding, fill: u8) -> Option<OutputNote> {
        (count > 0).then_some(OutputNote::Filled { count, place, fill })
    }

    /// The note on `count` images that are left out, unless there are none.
    pub fn other_images(count: usize) -> Option<OutputNote> {
        (count > 0).then_some(OutputNote::OtherImages(count))
    }

    /// Words the note, with its addresses counted in `unit`.
    pub fn describe(&self, unit: WordSize) -> String {
        match self {
            Self::LeftOut(format, Loss::Start(start)) if unit != WordSize::BYTE => {
                let address = unit.show(start.address());
                format!("the {format} output leaves out the start address {address}")
            }
            Self::LeftOut(format, loss) => format!("the {format} output leaves out {loss}"),
            Self::OtherImages(count) => {
                format!("the output leaves out {}", words::count(*count, "other image"))
            }
            Self::Filled { count, place, fill } => {
                format!("{} of {place} filled with {fill:02X}", words::count(*count, "byte"))
            }
            Self::FirstByteAt(format, address) => {
                let address = unit.show(*address);
                format!("{format} has no addresses; its first byte belongs at {address}")
            }
            Self::NoFamily => {
                "the UF2 has no family, which many bootloaders need; convert --family sets one".into()
            }
            Self::OutsideRp2040(address) => format!(
                "an RP2040 has no flash or RAM at {}, and will not take this file; its flash starts at {}",
                unit.show(*address),
                unit.show(uf2::RP2_FLASH_START)
            ),
            Self::FlashAndRam(address) => format!(
                "an RP2040 takes a UF2 for either its flash or its RAM, and this one also has RAM data at {}; leave that out with --range",
                unit.show(*address)
            ),
            Self::WiderRecords(record_type) => format!(
                "the addresses need S{record_type} records, wider than the name or the input suggests"
            ),
            Self::Md5Tags { count, are_renewed: true } => {
                format!("uf2-md5 checksum renewed in {}", words::count(*count, "tag"))
            }
            Self::Md5Tags { count, are_renewed: false } => format!(
                "the stored md5 in {} [uf2-md5] is now wrong, and a flasher that compares it may skip the change",
                words::count(*count, "tag")
            ),
            Self::DfuseAtZero => {
                "the DfuSe file has data at address 0, and an STM32's flash starts at 08000000; --base places a raw binary".into()
            }
            Self::PlainDfuToDfuse => {
                "the input is a plain DFU file and the output is DfuSe, which only a bootloader with ST's extensions takes; --to bin keeps it plain".into()
            }
            Self::InOtherTarget { at, image_number } => format!(
                "image {image_number} already has data at {}, and this would add a second copy to another target; to change that data, choose it with --image {image_number} or :image {image_number}",
                unit.show(*at)
            ),
            Self::StaleDigest(Digest::Md5) => {
                "some MD5 tags over the changed bytes could not be verified and are left alone, so a flasher that compares them may skip the change; `ihxedit convert` writes a UF2 without them".into()
            }
            Self::StaleDigest(Digest::Sha2) => {
                "the UF2's SHA-2 tag still describes the old bytes, so a bootloader that checks it will reject the file; `ihxedit convert` writes a UF2 without tags".into()
            }
        }
    }
}

impl fmt::Display for Loss {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Loss::Start(start) => write!(f, "the start address {start}"),
            Loss::Header(header) => write!(f, "the header text {}", printable::quoted(header)),
            Loss::Family(family) => write!(f, "the UF2 family {family}"),
            Loss::Rp2350Block => f.write_str("the UF2 block for erratum RP2350-E10"),
            Loss::DfuSuffix => f.write_str("the DFU suffix, which is no part of the firmware"),
            Loss::UsbId(id) => write!(f, "the USB device {id}"),
            Loss::DfuTarget(target) => write!(f, "the DfuSe target ({target})"),
            Loss::TagsOfReplacedBlocks => f.write_str("the tags of the blocks that were replaced"),
            Loss::Unloaded(unloaded) => unloaded.fmt(f),
        }
    }
}

impl fmt::Display for Padding {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Padding::Gaps => "gaps",
            Padding::Blocks => "partly erased UF2 blocks",
            Padding::Pages => "partly used 256-byte pages",
            Padding::Sectors => "partly used 4 KiB flash sectors",
            Padding::FlashWords => "partly used flash words",
        })
    }
}
