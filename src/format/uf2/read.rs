//! Reads a UF2 file into an image for each family.

use std::collections::HashMap;

use super::Md5Tag;
use super::block::{self, blocks};
use super::numbering::Numbering;
use super::rp2::{self, EraseTracker};
use crate::base::progress::{Cancelled, Meter};
use crate::format::collector::Collector;
use crate::format::problem::{ProblemDetail, Problems};
use crate::format::{Contents, Extras, Family, FileChecksum, Image, Unloaded};

/// The blocks of one family, as far as they have been read.
#[derive(Default)]
struct FamilyBlocks {
    family: Option<Family>,
    collector: Collector,
    has_tags: bool,
    md5_tags: Vec<Md5Tag>,
}

pub fn read(file: &[u8]) -> Result<Contents, Cancelled> {
    let mut problems = Problems::default();
    let mut families: Vec<FamilyBlocks> = Vec::new();
    let mut family_indices = HashMap::new();
    let mut shared = Extras::default();
    let mut numbering = Numbering::default();
    let mut erase_tracker = EraseTracker::default();
    let mut first_unerased = None;
    let mut meter = Meter::new("Reading", file.len() as u64);
    for (place, block) in blocks(file) {
        meter.advance(block::SIZE)?;
        let block = match block {
            Ok(block) => block,
            Err(detail) => {
                problems.push(place, detail);
                continue;
            }
        };
        if rp2::is_e10_block(&block) {
            shared.rp2350_block.get_or_insert_with(|| block.bytes().to_vec());
            continue;
        }
        numbering.add(place, &block);
        if !block.is_flash() {
            shared.unloaded.insert(Unloaded::Uf2OtherBlocks);
            continue;
        }
        if first_unerased.is_none() && erase_tracker.goes_wrong_at(&block) {
            first_unerased = Some((place, block.address()));
        }
        let index = *family_indices.entry(block.family()).or_insert_with(|| {
            families.push(FamilyBlocks { family: block.family(), ..FamilyBlocks::default() });
            families.len() - 1
        });
        let family = &mut families[index];
        family.has_tags |= block.has_tags();
        family.md5_tags.extend(block.md5_tag());
        family.collector.push(block.address().wide(), block.payload(), place, &mut problems);
    }
    numbering.report(&mut problems);
    if let Some((place, address)) = first_unerased {
        problems.push(place, ProblemDetail::UnerasedSector(address));
    }
    if families.is_empty() {
        // The block for the erratum always comes before a program.
        if shared.rp2350_block.is_some()
            && let Some((place, _)) = blocks(file).last()
        {
            problems.push(place, ProblemDetail::OnlyRp2350Block);
        }
        families.push(FamilyBlocks::default());
    }
    let mut contents = Contents::default();
    for FamilyBlocks { family, collector, has_tags, md5_tags } in families {
        let file_checksum = (!md5_tags.is_empty()).then_some(FileChecksum::Md5Tags(md5_tags));
        let mut extras = Extras { family, file_checksum, ..shared.clone() };
        if has_tags {
            extras.unloaded.insert(Unloaded::Uf2Tags);
        }
        let (memory, layout) = collector.finish(&mut problems);
        contents.images.push(Image { memory, start: None, extras });
        contents.layouts.push(layout);
    }
    problems.sort();
    let record_counts = vec![("block".to_owned(), (file.len() / block::SIZE) as u64)];
    Ok(Contents { problems, record_counts, ..contents })
}
