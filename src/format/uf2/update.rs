//! Makes an image's changes in the UF2 file that it came from. The blocks of other families, and
//! those that are not flash data, keep their content and their places.

use std::collections::{HashMap, HashSet};

use super::block::{self, PAGE, PAYLOAD_AT, Uf2Block, blocks};
use super::numbering::Numbering;
use super::{Pages, RegionHasher, rp2};
use crate::format::changes::ImageChanges;
use crate::format::note::{Digest, Loss, OutputNote, Padding};
use crate::format::{Family, Format};
use crate::memory::{ERASED, FILL_LIMIT};

/// Returns `None` if the image's pages would be too many to write.
pub fn update(
    file: &[u8],
    family: Option<Family>,
    changes: &ImageChanges,
    renews_tags: bool,
    notes: &mut Vec<OutputNote>,
) -> Option<Vec<u8>> {
    let keeps_blocks = changes.additions().is_empty()
        && changes.touched_records().all(|block| changes.new.pieces(block.range).next().is_some());
    let mut updated = if keeps_blocks {
        let erased = changes.old.size() - changes.new.size();
        notes.extend(OutputNote::filled(erased, Padding::Blocks, ERASED));
        overwritten(file, changes)
    } else {
        with_new_blocks(file, family, changes, notes)?
    };
    notes.extend(follow_digests(&mut updated, family, changes, renews_tags));
    Some(updated)
}

/// The file with other payload bytes, and no other difference.
fn overwritten(file: &[u8], changes: &ImageChanges) -> Vec<u8> {
    let mut file = file.to_vec();
    for block in changes.touched_records() {
        let start = block.origin.position + PAYLOAD_AT;
        let payload = &mut file[start..start + block.range.size() as usize];
        let remaining = changes.apply(block.range, payload);
        payload.fill(ERASED);
        for (first, bytes) in remaining {
            payload[first.since(block.range.first())..][..bytes.len()].copy_from_slice(&bytes);
        }
    }
    file
}

fn is_in_image(block: &Uf2Block, family: Option<Family>) -> bool {
    block.is_flash() && block.family() == family && !rp2::is_e10_block(block)
}

/// The file with a block for each page of the image, in place of the image's old blocks.
fn with_new_blocks(
    file: &[u8],
    family: Option<Family>,
    changes: &ImageChanges,
    notes: &mut Vec<OutputNote>,
) -> Option<Vec<u8>> {
    let pages = Pages::of(changes.new, family, ERASED);
    if pages.size() > FILL_LIMIT.max(changes.new.size()) {
        return None;
    }
    notes.extend(pages.notes());
    let old: Vec<(usize, Uf2Block)> = blocks(file)
        .filter_map(|(place, block)| Some((place.position, block.ok()?)))
        .filter(|(_, block)| is_in_image(block, family))
        .collect();
    let mut new = blocks_for(&pages, family, &old, notes);

    let companions = companions(file, family, &old);
    let total = new.len() + companions.len();
    for (number, block) in new.iter_mut().enumerate() {
        block.set_number(number, total);
    }
    let mut updated = Vec::with_capacity(file.len());
    let mut next_number = new.len();
    let insert_at = old.first()?.0;
    for (place, block) in blocks(file) {
        match block {
            _ if place.position == insert_at => {
                updated.extend(new.iter().flat_map(Uf2Block::bytes))
            }
            Ok(block) if is_in_image(&block, family) => {}
            Ok(mut block) if companions.contains(&place.position) => {
                block.set_number(next_number, total);
                next_number += 1;
                updated.extend(block.bytes());
            }
            _ => updated.extend(file[place.position..].iter().take(block::SIZE)),
        }
    }
    Some(updated)
}

/// A block for each page. An old block for the same page is used again, with its tags.
fn blocks_for(
    pages: &Pages,
    family: Option<Family>,
    old: &[(usize, Uf2Block)],
    notes: &mut Vec<OutputNote>,
) -> Vec<Uf2Block> {
    let whole_pages = old.iter().filter(|(_, block)| block.payload().len() == PAGE);
    let by_address: HashMap<u32, &Uf2Block> =
        whole_pages.map(|(_, block)| (block.address().0, block)).collect();
    let mut new = Vec::new();
    for &address in pages.addresses() {
        let mut block = match by_address.get(&address.0) {
            Some(&block) => block.clone(),
            None => Uf2Block::for_page(address, family),
        };
        pages.set_payload(&mut block);
        new.push(block);
    }
    let tagged_before = old.iter().filter(|(_, block)| block.has_tags()).count();
    if new.iter().filter(|block| block.has_tags()).count() < tagged_before {
        notes.push(OutputNote::LeftOut(Format::Uf2, Loss::TagsOfReplacedBlocks));
    }
    new
}

/// The positions of the other blocks that are numbered in one series with the image's blocks, and
/// so have to be renumbered with them.
fn companions(file: &[u8], family: Option<Family>, old: &[(usize, Uf2Block)]) -> HashSet<usize> {
    let mut numbers: HashMap<u32, HashSet<u32>> = HashMap::new();
    for (_, block) in old {
        numbers.entry(block.total()).or_default().insert(block.number());
    }
    let mut numbering = Numbering::default();
    let mut candidates = Vec::new();
    for (place, block) in blocks(file) {
        let Some(block) = block.ok().filter(|block| !rp2::is_e10_block(block)) else { continue };
        numbering.add(place, &block);
        let fills_a_hole = block.number() < block.total()
            && numbers.get(&block.total()).is_some_and(|own| !own.contains(&block.number()));
        if fills_a_hole {
            candidates.push((place.position, block));
        }
    }
    let single_series: HashSet<u32> =
        numbers.into_keys().filter(|&total| numbering.is_one_series(total)).collect();
    let is_companion = |block: &Uf2Block| {
        let is_for_this_family = block.family().is_none() || block.family() == family;
        single_series.contains(&block.total()) || !block.is_flash() && is_for_this_family
    };
    let companions = candidates.into_iter().filter(|(_, block)| is_companion(block));
    companions.map(|(position, _)| position).collect()
}

/// Finds the digests in the updated `file` that the changes have made stale, and renews the MD5
/// tags among them if asked to. A tag that did not hold before is left alone.
fn follow_digests(
    file: &mut [u8],
    family: Option<Family>,
    changes: &ImageChanges,
    renews_tags: bool,
) -> Vec<OutputNote> {
    let (mut before, mut after) = (RegionHasher::of(changes.old), RegionHasher::of(changes.new));
    let (mut count, mut has_stale_md5, mut has_sha2) = (0, false, false);
    for bytes in file.chunks_mut(block::SIZE) {
        let own_block = Uf2Block::parse(bytes).ok().filter(|block| block.family() == family);
        let Some(mut block) = own_block else { continue };
        has_sha2 |= block.has_sha2_tag();
        let Some(tag) = block.md5_tag().filter(|tag| changes.touches(tag.region)) else { continue };
        match after.digest(tag.region) {
            Some(digest) if digest == tag.digest => {}
            Some(digest) if before.holds(tag) => {
                count += 1;
                if renews_tags {
                    block.set_md5_digest(digest);
                    bytes.copy_from_slice(block.bytes());
                }
            }
            _ => has_stale_md5 = true,
        }
    }
    let notes = [
        (count > 0).then_some(OutputNote::Md5Tags { count, are_renewed: renews_tags }),
        has_stale_md5.then_some(OutputNote::StaleDigest(Digest::Md5)),
        has_sha2.then_some(OutputNote::StaleDigest(Digest::Sha2)),
    ];
    notes.into_iter().flatten().collect()
}
