//! The list of all strings in an image.

use super::{Clues, FoundString};
use crate::base::progress::{Cancelled, Meter};
use crate::memory::{Address, AddressRange};
use crate::program::cpu;
use crate::program::text::TextLayout;
use crate::program::text::scan::scan;

/// Strings in address order. No two overlap.
#[derive(Default)]
pub struct Strings(Vec<FoundString>);

impl Strings {
    /// Finds every string of at least `minimum` characters.
    pub fn find(clues: &Clues, minimum: usize) -> Result<Strings, Cancelled> {
        let layouts = cpu::text_layouts(clues.cpu);
        let mut meter = Meter::new("Finding strings", clues.memory.size() * layouts.len() as u64);
        let mut found = Vec::new();
        for &layout in layouts {
            for stretch in clues.memory.regions().iter().flat_map(|region| layout.stretches(region))
            {
                let mut done = 0;
                for run in scan(&stretch.bytes, minimum) {
                    meter.advance(run.span.end - done)?;
                    done = run.span.end;
                    clues.for_each_piece(&stretch, &run, |span| {
                        if run.encoding.count_characters(&stretch.bytes[span.clone()]) < minimum {
                            return;
                        }
                        let string = clues.judged(&stretch, &span, run.encoding);
                        // Half of all 14-bit instructions read as two printable characters.
                        if string.is_likely || layout != TextLayout::Packed14 {
                            found.push(string);
                        }
                    });
                }
            }
        }
        if layouts.len() > 1 {
            keep_best_readings(&mut found, |string| (string.range, *string));
        }
        clues.spread_likelihood(&mut found);
        Ok(Strings(found))
    }

    pub fn all(&self) -> &[FoundString] {
        &self.0
    }

    /// Yields the strings that are probably text.
    pub fn likely(&self) -> impl Iterator<Item = &FoundString> {
        self.0.iter().filter(|string| string.is_likely)
    }

    /// Returns the string whose text, header or terminator holds `address`.
    pub fn at(&self, address: Address) -> Option<&FoundString> {
        let next = self.0.partition_point(|string| string.range.last() < address);
        let nearest = &self.0[next.saturating_sub(1)..self.0.len().min(next + 1)];
        nearest.iter().rev().find(|string| string.whole_words().contains(address))
    }

    /// Returns the layout in which a text column shows `address`, and in which typed text is stored.
    pub fn layout_at(&self, address: Address) -> TextLayout {
        self.at(address).map_or(TextLayout::Plain, |string| string.layout)
    }
}

impl FoundString {
    /// Returns the extent, with any opcode or phantom bytes that follow its last slot.
    pub fn whole_words(&self) -> AddressRange {
        let extent = self.extent();
        let last = self.layout.next(extent.last()).map_or(Address::MAX, |next| Address(next.0 - 1));
        AddressRange::spanning(extent.first(), last)
    }

    /// Of two readings of the same words, the one with the higher rank is the better.
    pub(super) fn rank(&self) -> (bool, bool, usize) {
        // The other layouts need a fixed byte in each word, which is rarely there by chance.
        (self.is_likely, self.layout != TextLayout::Packed14, self.len())
    }
}

/// Sorts items by address. Of two that claim the same bytes, it keeps the one whose string is the
/// better reading. `describe` gives the bytes that an item claims, and its string.
pub(super) fn keep_best_readings<T: Copy>(
    items: &mut Vec<T>,
    describe: impl Fn(&T) -> (AddressRange, FoundString),
) {
    items.sort_by_key(|item| describe(item).0.first());
    items.dedup_by(|later, kept| {
        let (later_range, later_string) = describe(later);
        let (kept_range, kept_string) = describe(kept);
        let overlaps = later_range.first() <= kept_range.last();
        if overlaps && later_string.rank() > kept_string.rank() {
            *kept = *later;
        }
        overlaps
    });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::memory::Memory;
    use crate::program::Analysis;
    use crate::program::cpu::Cpu;
    use crate::program::target::{CpuChoice, Target};

    fn analysed(cpu: CpuChoice, bytes: &[u8]) -> (Memory, Analysis) {
        let memory = Memory::of(Address(0x0800_0000), bytes.to_vec());
        let analysis = Analysis::of(&memory, &Target { cpu, ..Target::default() }).unwrap();
        (memory, analysis)
    }

    fn likely(cpu: CpuChoice, bytes: &[u8]) -> Vec<String> {
        let (memory, analysis) = analysed(cpu, bytes);
        let texts = analysis.strings().likely().map(|string| string.text(&memory));
        texts.map(|text| String::from_utf8(text).unwrap()).collect()
    }

    #[test]
    fn a_short_word_is_likely_only_among_other_strings() {
        assert_eq!(likely(CpuChoice::None, b"\x01find\0\x01"), [""; 0]);
        let names = b"\x01find\0\x8A\x07replace this\0\x91\x04join\0\x01qZx#\0";
        assert_eq!(likely(CpuChoice::None, names), ["find", "replace this", "join"]);
    }

    #[test]
    fn the_last_byte_of_an_address_and_a_length_byte_are_no_part_of_the_text() {
        let bytes = b"\xFF\xFF\xFF\xFF\x04\x01\0 source file\0\x81\x0Aset volume\0";
        assert_eq!(likely(CpuChoice::Fixed(Cpu::Thumb), bytes), ["source file", "set volume"]);
    }

    #[test]
    fn random_bytes_have_hardly_any_likely_strings() {
        let mut bytes = vec![0; 256 << 10];
        fastrand::Rng::with_seed(1).fill(&mut bytes);
        let (_, analysis) = analysed(CpuChoice::None, &bytes);
        let strings = analysis.strings();
        assert!(strings.likely().count() * 100 < strings.all().len());
    }

    #[test]
    fn the_text_column_takes_its_layout_from_the_string() {
        let (memory, analysis) = analysed(CpuChoice::Fixed(Cpu::Pic14), b"\x82\x07T4e4x4t4\x08\0");
        let shown = |offset| {
            let address = Address(0x0800_0000).plus(offset);
            analysis.strings().layout_at(address).byte_at(&memory, address)
        };
        assert_eq!([1, 2, 3, 9, 10].map(shown), [Some(7), Some(b'T'), None, None, Some(8)]);
    }
}
