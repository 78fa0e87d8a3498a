//! Microsoft's USB Flashing Format: self-contained blocks of 512 bytes. Each family is an image.

use std::collections::HashMap;
use std::io::{self, Write};

use super::collector::Collector;
use super::problem::{Place, ProblemDetail, Problems};
use super::{Contents, Extras, Family, Image};
use crate::base::progress::{Cancelled, Meter};
use crate::memory::{AddressRange, Memory};

pub const MAGIC: &[u8] = b"UF2\n\x57\x51\x5D\x9E";
const END_MAGIC: u32 = 0x0AB1_6F30;
const BLOCK: usize = 512;
const HEADER: usize = 32;
const LARGEST_PAYLOAD: usize = 476;

/// The one payload size that the specification calls always correct.
pub const PAGE: u64 = 256;

const NOT_MAIN_FLASH: u32 = 0x0001;
const FILE_CONTAINER: u32 = 0x1000;
const HAS_FAMILY: u32 = 0x2000;
const HAS_MD5_OR_TAGS: u32 = 0xC000;

pub fn read(file: &[u8]) -> Result<Contents, Cancelled> {
    let mut problems = Problems::default();
    let mut collectors: Vec<(Option<Family>, Collector)> = Vec::new();
    let mut indices = HashMap::new();
    let (mut has_more_than_flash, mut unfinished) = (false, None);
    let mut meter = Meter::new("Reading", file.len() as u64);
    for (index, block) in file.chunks(BLOCK).enumerate() {
        meter.advance(BLOCK)?;
        let place = Place { position: index * BLOCK, line: index as u32 + 1, column: 1 };
        let words = block.as_chunks::<4>().0;
        let word = |offset: usize| u32::from_le_bytes(words[offset / 4]);
        let fault = match block.len() {
            ..BLOCK => Some("the last block is cut off; expected 512 bytes"),
            _ if !block.starts_with(MAGIC) || word(508) != END_MAGIC => {
                Some("this block lacks UF2's magic numbers")
            }
            _ if word(16) as usize > LARGEST_PAYLOAD => {
                Some("this block's payload size is over 476")
            }
            _ => None,
        };
        if let Some(fault) = fault {
            problems.push(place, ProblemDetail::Malformed("block", fault));
            continue;
        }
        let flags = word(8);
        unfinished = (word(20).saturating_add(1) < word(24) && (index as u32 + 1) < word(24))
            .then_some(place);
        has_more_than_flash |= flags & (NOT_MAIN_FLASH | FILE_CONTAINER | HAS_MD5_OR_TAGS) != 0;
        if flags & (NOT_MAIN_FLASH | FILE_CONTAINER) == 0 {
            let family = (flags & HAS_FAMILY != 0).then(|| Family(word(28)));
            let index = *indices.entry(family).or_insert_with(|| {
                collectors.push((family, Collector::default()));
                collectors.len() - 1
            });
            collectors[index].1.push(
                word(12).into(),
                &block[HEADER..][..word(16) as usize],
                place,
                &mut problems,
            );
        }
    }
    if let Some(place) = unfinished {
        problems.push(
            place,
            ProblemDetail::Malformed(
                "count",
                "the file ends before the number of blocks that it declares",
            ),
        );
    }
    if collectors.is_empty() {
        collectors.push((None, Collector::default()));
    }
    let dropped =
        has_more_than_flash.then(|| "the UF2 tags and blocks that are not flash data".to_owned());
    let images = collectors.into_iter().map(|(family, collector)| Image {
        memory: collector.finish(&mut problems),
        start: None,
        extras: Extras { family, dropped: dropped.clone(), ..Extras::default() },
    });
    let record_counts = vec![("block".to_owned(), (file.len() / BLOCK) as u64)];
    Ok(Contents { images: images.collect(), problems, record_counts })
}

/// The aligned pages that hold any data.
pub fn pages(memory: &Memory) -> Vec<AddressRange> {
    let parts = memory.regions().iter().flat_map(|region| region.range().blocks(PAGE));
    let page = |part: AddressRange| {
        AddressRange::clamped(part.first().align_down(PAGE as u32), PAGE as usize)
    };
    let mut pages: Vec<AddressRange> = parts.map(page).collect();
    pages.dedup();
    pages
}

pub fn write(
    memory: &Memory,
    family: Option<Family>,
    fill: u8,
    out: &mut dyn Write,
) -> io::Result<()> {
    let pages = pages(memory);
    let mut meter = Meter::new("Writing", pages.len() as u64 * PAGE);
    let (flags, family) = family.map_or((0, 0), |family| (HAS_FAMILY, family.0));
    for (number, &page) in pages.iter().enumerate() {
        let mut block = MAGIC.to_vec();
        for word in [flags, page.first().0, PAGE as u32, number as u32, pages.len() as u32, family]
        {
            block.extend(word.to_le_bytes());
        }
        block.extend(memory.filled(page, fill));
        block.resize(HEADER + LARGEST_PAYLOAD, 0);
        block.extend(END_MAGIC.to_le_bytes());
        out.write_all(&block)?;
        meter.advance(PAGE as usize)?;
    }
    Ok(())
}
