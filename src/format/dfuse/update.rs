//! Makes an image's changes in the DfuSe file that it came from. The other targets, the order of
//! the elements and the suffix's fields all stay.

use std::collections::BTreeMap;

use super::DfuTarget;
use super::container::{Container, Element};
use crate::format::changes::ImageChanges;
use crate::format::note::{OutputNote, Padding};
use crate::memory::{Address, AddressRange, ERASED, Memory};

/// An STM32 programs up to this many bytes at once, and flash with error correction cannot be
/// programmed twice. New data must therefore not be a second element within such a word.
const FLASH_WORD: u32 = 32;

pub fn update(
    file: &[u8],
    target: &DfuTarget,
    changes: &ImageChanges,
    notes: &mut Vec<OutputNote>,
) -> Option<Vec<u8>> {
    let (mut container, _) = Container::parse(file).ok()?;
    notes.extend(addition_in_other_target(&container, changes));
    let elements = &mut container.targets.get_mut(target.index)?.elements;
    let mut kept = Vec::new();
    for element in elements.drain(..) {
        match element.range().filter(|&range| changes.touches(range)) {
            Some(range) => {
                let pieces = changes.apply(range, &element.data).into_iter();
                kept.extend(pieces.map(|(first, data)| Element::new(first, data)));
            }
            None => kept.push(element),
        }
    }
    let filled;
    (*elements, filled) = with_additions(kept, changes);
    notes.extend(OutputNote::filled(filled, Padding::FlashWords, ERASED));
    Some(container.bytes())
}

/// Finds new data at an address that the file has data for, which must be another target's.
fn addition_in_other_target(container: &Container, changes: &ImageChanges) -> Option<OutputNote> {
    let additions = changes.additions();
    let added: Memory = additions.iter().map(|it| (it.first, it.bytes)).collect();
    let ranges = container
        .targets
        .iter()
        .map(|target| target.elements.iter().filter_map(Element::range).collect::<Vec<_>>());
    ranges.filter(|ranges| !ranges.is_empty()).zip(1..).find_map(|(ranges, image_number)| {
        let (part, _) = ranges.into_iter().find_map(|range| added.pieces(range).next())?;
        Some(OutputNote::InOtherTarget { at: part.first(), image_number })
    })
}

/// Adds the new data after the element below it, and joins it to each element that it meets in one
/// flash word. Also returns how many bytes were filled between them.
fn with_additions<'a>(old: Vec<Element<'a>>, changes: &ImageChanges) -> (Vec<Element<'a>>, u64) {
    let by_last: BTreeMap<Address, usize> = (old.iter().zip(1..))
        .filter_map(|(element, group)| Some((element.range()?.last(), group)))
        .collect();
    let by_first: BTreeMap<Address, usize> = (old.iter().zip(1..))
        .filter_map(|(element, group)| Some((element.range()?.first(), group)))
        .collect();
    // Joining moves an element in the file, and of two that overlap the later one wins.
    let ranges = || old.iter().filter_map(Element::range);
    let may_join_above = by_first.len() == ranges().count()
        && ranges().all(|range| by_first.range(range.first()..=range.last()).nth(1).is_none());
    // Each old element leads a group. The group before them takes data that is below them all.
    let groups = old.into_iter().map(|element| vec![element]);
    let mut groups: Vec<Vec<Element>> = std::iter::once(Vec::new()).chain(groups).collect();
    let mut filled = 0;
    let mut grown = Vec::new();
    for addition in changes.additions() {
        let below = by_last.range(..addition.first).next_back().map_or(0, |(_, &group)| group);
        grown.push(below);
        let group = &mut groups[below];
        let last = group.last().and_then(Element::range).map(AddressRange::last);
        let distance = last.map(|last| addition.first.since(last) - 1);
        let shares_word = last.is_some_and(|last| last >= addition.first.align_down(FLASH_WORD));
        match (group.last_mut(), distance) {
            (Some(element), Some(gap)) if gap == 0 || shares_word => {
                element.data.to_mut().extend([&vec![ERASED; gap], addition.bytes].concat());
                filled += gap as u64;
            }
            _ => group.push(Element::new(addition.first, addition.bytes.to_vec())),
        }
    }
    // From the top down, so that a group is complete before the one below it takes it in.
    grown.dedup();
    for group in grown.into_iter().rev() {
        let Some(range) = groups[group].last().and_then(Element::range) else { continue };
        let Some((&first, &above)) = by_first.range(range.last()..).next() else { continue };
        if may_join_above && first.align_down(FLASH_WORD) <= range.last() {
            let mut elements = std::mem::take(&mut groups[above]).into_iter();
            if let (Some(lower), Some(upper)) = (groups[group].last_mut(), elements.next()) {
                let gap = first.since(range.last()) - 1;
                lower.data.to_mut().extend([&vec![ERASED; gap][..], &upper.data].concat());
                filled += gap as u64;
            }
            groups[group].extend(elements);
        }
    }
    (groups.into_iter().flatten().collect(), filled)
}
