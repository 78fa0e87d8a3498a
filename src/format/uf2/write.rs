//! Writes an image as new UF2 blocks.

use std::io::{self, Write};

use super::block::{PAGE, Uf2Block};
use super::rp2;
use crate::base::progress::Meter;
use crate::format::note::{OutputNote, Padding};
use crate::format::{Extras, Family};
use crate::memory::{Address, AddressRange, Memory};

/// The aligned 256-byte pages that an image is written as.
pub struct Pages<'a> {
    memory: &'a Memory,
    family: Option<Family>,
    fill: u8,
    /// The address of each page, in order.
    addresses: Vec<Address>,
    /// How many of the pages hold no data, and only complete a flash sector.
    empty_count: usize,
}

impl<'a> Pages<'a> {
    pub fn of(memory: &'a Memory, family: Option<Family>, fill: u8) -> Pages<'a> {
        let parts = memory.regions().iter().flat_map(|region| region.range().blocks(PAGE as u64));
        let mut used: Vec<Address> =
            parts.map(|part| part.first().align_down(PAGE as u32)).collect();
        used.dedup();
        let addresses = with_whole_sectors(&used, family);
        Pages { memory, family, fill, empty_count: addresses.len() - used.len(), addresses }
    }

    pub fn addresses(&self) -> &[Address] {
        &self.addresses
    }

    /// The number of bytes in all of the pages.
    pub fn size(&self) -> u64 {
        (self.addresses.len() * PAGE) as u64
    }

    pub fn notes(&self) -> Vec<OutputNote> {
        let in_empty_pages = (self.empty_count * PAGE) as u64;
        let in_used_pages = self.size() - in_empty_pages - self.memory.size();
        let mut notes = Vec::new();
        notes.extend(OutputNote::filled(in_used_pages, Padding::Pages, self.fill));
        notes.extend(OutputNote::filled(in_empty_pages, Padding::Sectors, self.fill));
        if self.family == Some(rp2::RP2040) {
            let outside = self.addresses.iter().find(|&&page| !rp2::is_rp2040_memory(page));
            notes.extend(outside.copied().map(OutputNote::OutsideRp2040));
            if self.addresses.iter().any(|&page| rp2::is_flash(self.family, page)) {
                let in_ram = self.addresses.iter().find(|&&page| rp2::is_rp2040_ram(page));
                notes.extend(in_ram.copied().map(OutputNote::FlashAndRam));
            }
        }
        notes
    }

    /// Gives `block`, which is for one of the pages, that page's bytes.
    pub(super) fn set_payload(&self, block: &mut Uf2Block) {
        let page = AddressRange::clamped(block.address(), PAGE);
        block.payload_mut().copy_from_slice(&self.memory.filled(page, self.fill));
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut meter = Meter::new("Writing", self.size());
        for (number, &address) in self.addresses.iter().enumerate() {
            let mut block = Uf2Block::for_page(address, self.family);
            self.set_payload(&mut block);
            block.set_number(number, self.addresses.len());
            out.write_all(block.bytes())?;
            meter.advance(PAGE)?;
        }
        Ok(())
    }
}

/// Adds the other pages of each Raspberry Pi flash sector that is used, up to the last page with
/// data. Each sector then starts at a multiple of 16 blocks, as the RP2040's boot ROM assumes.
/// Picotool does the same for the RP2350.
fn with_whole_sectors(used: &[Address], family: Option<Family>) -> Vec<Address> {
    let Some(&last) = used.last() else { return Vec::new() };
    let mut pages = Vec::new();
    for in_sector in used.chunk_by(|a, b| a.0 / rp2::SECTOR == b.0 / rp2::SECTOR) {
        let sector = in_sector[0].align_down(rp2::SECTOR);
        if rp2::is_flash(family, sector) {
            let all = (0..rp2::SECTOR as usize).step_by(PAGE).map(|offset| sector.plus(offset));
            pages.extend(all.take_while(|&page| page <= last));
        } else {
            pages.extend(in_sector);
        }
    }
    pages
}

/// The input's block for erratum RP2350-E10, if the output is for an RP2350 too.
pub fn leading_block(extras: &Extras) -> Option<&[u8]> {
    if extras.family.is_some_and(rp2::is_rp2350) { extras.rp2350_block.as_deref() } else { None }
}
