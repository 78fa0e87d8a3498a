//! The kinds of stored checksum. Each file implements [`Scheme`] for one vendor's layout.

mod announced;
mod declared;
mod dfu_suffix;
mod esp;
mod esp_nvs;
mod esp_partitions;
mod gbl;
mod lpc55;
mod mcuboot;
mod nordic;
mod psoc;
mod psoc_bootloadable;
mod psoc_bootloader;
mod rp2040;
mod rp2350;
mod tail;
mod vector_table;

use std::sync::Arc;

pub use declared::Declaration;
pub use dfu_suffix::DFU_SUFFIX;

use super::checksum::StoredChecksum;
use super::room::{Extension, GrowthObstacle};
use crate::base::progress::Cancelled;
use crate::memory::{Address, AddressRange, ByteOrder, ERASED, Memory};

/// A real image holds far fewer structures of one kind than this.
const MOST_OF_A_KIND: usize = 256;

/// Trying a rule reads a whole image, and a real file holds only a few images.
const MOST_TRIED: usize = 8;

/// A header that declares more than this is taken for chance.
const LARGEST_IMAGE: u64 = 64 << 20;

/// One structure in an image that stores checksums, such as an MCUboot image or a settings page.
///
/// A scheme remembers only where the structure is. It reads lengths from the memory each time, so
/// it follows an edit that extends the image, and the undoing of that edit.
pub(super) trait Scheme: Send + Sync {
    /// Recognises the structures of this kind.
    fn find(memory: &Memory) -> Result<Vec<Self>, Cancelled>
    where
        Self: Sized;

    /// No more than this many structures of this kind are followed.
    fn most_in_an_image() -> usize
    where
        Self: Sized,
    {
        MOST_OF_A_KIND
    }

    /// The values that the structure stores, each of a different kind. There are none if its
    /// header cannot be read.
    fn checksums(&self, memory: &Memory) -> Vec<StoredChecksum>;

    /// Whether an edit has retired the structure in a way that its reader accepts.
    fn is_out_of_use(&self, _memory: &Memory) -> bool {
        false
    }

    /// The range that a bootloader copies or checks, if the string at `string` must stay in one.
    fn bounds(&self, _memory: &Memory, _string: Address) -> Option<AddressRange> {
        None
    }

    /// Whether the bounds hold even when the checksum over them was already wrong.
    fn always_bounds(&self) -> bool {
        false
    }

    /// Whether the program finds its bytes at the addresses that they have in the file.
    fn runs_in_place(&self) -> bool {
        true
    }

    /// Places besides the stored values where no text may go, even if they look erased.
    fn reserved(&self, _memory: &Memory) -> Vec<AddressRange> {
        Vec::new()
    }

    /// The writes that make the bounds reach up to `end`.
    fn extend(&self, _memory: &Memory, _end: u64) -> Result<Extension, GrowthObstacle> {
        Err(GrowthObstacle::FixedLength)
    }
}

/// Every structure in `memory`. Where two claim the same value, the earlier one is the better guess.
pub(super) fn find_all(memory: &Memory) -> Result<Vec<Arc<dyn Scheme>>, Cancelled> {
    let mut schemes = find_by_header(memory)?;
    schemes.extend(find::<announced::Announced>(memory)?);
    schemes.extend(find::<psoc_bootloader::Bootloader>(memory)?);
    schemes.extend(find::<vector_table::VectorTable>(memory)?);
    schemes.extend(find::<rp2040::SecondStage>(memory)?);
    schemes.extend(find::<tail::TailCrc>(&dfu_suffix::image_before_suffix(memory))?);
    Ok(schemes)
}

/// The structures that are recognised even when their checksum is wrong.
pub(super) fn find_by_header(memory: &Memory) -> Result<Vec<Arc<dyn Scheme>>, Cancelled> {
    let kinds = [
        find::<dfu_suffix::SuffixedFile>,
        find::<psoc::HexFile>,
        find::<psoc_bootloadable::Metadata>,
        find::<mcuboot::McubootImage>,
        find::<nordic::SettingsPage>,
        find::<esp::EspImage>,
        find::<esp_partitions::PartitionTable>,
        find::<esp_nvs::NvsPart>,
        find::<rp2350::Block>,
        find::<lpc55::BootImage>,
        find::<gbl::GblFile>,
    ];
    let mut schemes = Vec::new();
    for find_kind in kinds {
        schemes.extend(find_kind(memory)?);
    }
    Ok(schemes)
}

fn find<S: Scheme + 'static>(memory: &Memory) -> Result<Vec<Arc<dyn Scheme>>, Cancelled> {
    let found = S::find(memory)?.into_iter().take(S::most_in_an_image());
    Ok(found.map(|scheme| Arc::new(scheme) as Arc<dyn Scheme>).collect())
}

/// Reads the fields of a header. A field in a gap or beyond the address space is `None`.
#[derive(Clone, Copy)]
struct Fields<'a> {
    memory: &'a Memory,
    base: Address,
    order: ByteOrder,
}

impl<'a> Fields<'a> {
    /// Returns a reader of little-endian fields.
    fn at(memory: &Memory, base: Address) -> Fields<'_> {
        Fields { memory, base, order: ByteOrder::Little }
    }

    fn range(self, offset: u64, size: u64) -> Option<AddressRange> {
        let start = self.base.wide() + offset;
        AddressRange::between(start, start + size)
    }

    /// The range, if all of it holds data.
    fn present(self, offset: u64, size: u64) -> Option<AddressRange> {
        self.range(offset, size).filter(|&range| self.memory.slice(range).is_some())
    }

    fn bytes(self, offset: u64, size: u64) -> Option<&'a [u8]> {
        self.memory.slice(self.range(offset, size)?)
    }

    /// A number of `size` bytes.
    fn number(self, offset: u64, size: u64) -> Option<u64> {
        Some(self.order.read(self.bytes(offset, size)?))
    }

    fn u8(self, offset: u64) -> Option<u64> {
        self.number(offset, 1)
    }

    fn u16(self, offset: u64) -> Option<u64> {
        self.number(offset, 2)
    }

    fn u32(self, offset: u64) -> Option<u64> {
        self.number(offset, 4)
    }
}

/// The addresses with data that are multiples of `alignment`, and the start of each region.
fn aligned_addresses(memory: &Memory, alignment: u64) -> impl Iterator<Item = Address> {
    memory.regions().iter().flat_map(move |region| {
        let range = region.range();
        let addresses = (range.start() + 1).next_multiple_of(alignment)..range.end();
        let aligned = addresses.step_by(alignment as usize).map(|address| Address(address as u32));
        std::iter::once(range.first()).chain(aligned)
    })
}

/// The addresses at which `magic` stands.
fn occurrences<'a>(memory: &'a Memory, magic: &'a [u8]) -> impl Iterator<Item = Address> + 'a {
    let finder = memchr::memmem::Finder::new(magic);
    memory.regions().iter().flat_map(move |region| {
        let offsets: Vec<usize> = finder.find_iter(region.bytes()).collect();
        offsets.into_iter().map(|offset| region.first().plus(offset))
    })
}

/// Padding is no checksum, though some CRCs of padding come out as more padding.
fn is_padding(bytes: &[u8]) -> bool {
    [0, ERASED].iter().any(|padding| bytes.iter().all(|byte| byte == padding))
}
