//! Searches the program's data for what depends on a string without the code naming it: a length
//! byte, an array of lengths, a list of strings, or an address in a packed structure.

use super::StringPatcher;
use super::in_place::LARGE_NUMBER;
use crate::memory::{Address, AddressRange, ByteOrder};
use crate::program::classes::Class;
use crate::program::cpu;
use crate::program::strings::FoundString;
use crate::program::text::{TextEncoding, TextLayout};
use crate::program::xrefs::{Evidence, Form, Reference};

/// A search looks this far each way at most, so its cost does not grow with the image.
const FARTHEST: usize = 128 << 10;

/// How many entries on each side of a string's own are compared with an array of lengths.
const ENTRIES_EACH_WAY: i64 = 4;

/// Text in a table is measured up to this length.
const LONGEST_ENTRY: usize = 4096;

/// A row of an array of text has no more zeros after its text than this.
const MOST_ROW_PADDING: usize = 128;

/// More strings than this in a row, with no reference to any, are taken for a list.
const MOST_UNUSED_IN_A_ROW: usize = 2;

/// A list is followed back to its head through this many strings at most.
const LONGEST_LIST: usize = 256;

impl StringPatcher<'_> {
    /// Returns the start of the next string, if only zeros lie between and nothing refers to it.
    /// The two may be rows of an array, or entries of a list.
    pub(super) fn next_in_array(&self, string: &FoundString) -> Option<Address> {
        if !self.is_traced() || !string.has_terminator() {
            return None;
        }
        let end = string.range.last().offset(1)?;
        let after = self.analysed.bytes_from(end).iter().take(MOST_ROW_PADDING);
        let zeros = after.take_while(|&&byte| byte == 0).count();
        let next = self.analysis.strings().at(end.plus(zeros))?;
        let is_alike = next.encoding == string.encoding && next.is_terminated && next.is_likely;
        // An optimised loop may hold the address before its text.
        let reach = next.range.hull(AddressRange::single(end.plus(zeros - 1)));
        let is_referenced = self
            .references_into(reach)
            .iter()
            .any(|found| found.target == next.start() || found.evidence > Evidence::Guess);
        let is_entry = is_alike && next.start() == end.plus(zeros) && !is_referenced;
        (is_entry && !(zeros == 1 && self.is_unused_literal(next.start()))).then_some(next.start())
    }

    /// Tells whether a referenced string follows soon after the one at `start`, with a single NUL
    /// after each. A pool of literals looks like that where the linker has kept an unused one. A
    /// list ends in an empty entry or in other data.
    fn is_unused_literal(&self, start: Address) -> bool {
        let mut next = start;
        for _ in 0..MOST_UNUSED_IN_A_ROW {
            let bytes = self.analysed.bytes_from(next);
            let length = bytes.iter().take(LONGEST_ENTRY).position(|&byte| byte == 0);
            let Some(length @ 1..) = length else { return false };
            next = next.plus(length + 1);
            if self.analysis.strings().at(next).is_some_and(|string| {
                string.start() == next && !self.references_to(string).is_empty()
            }) {
                return true;
            }
        }
        false
    }

    /// Returns the start of the next string, if the two are in a list that is reached through its
    /// head alone. One NUL follows each entry, so a second would end the list or count as an entry.
    pub(super) fn next_in_list(&self, string: &FoundString) -> Option<Address> {
        let next = self.next_in_array(string)?;
        let mut entry = string;
        let mut follower = next;
        for _ in 0..LONGEST_LIST {
            if !entry.has_terminator() || entry.extent().last().offset(1) != Some(follower) {
                return None;
            }
            if !self.references_to(entry).is_empty() {
                return Some(next);
            }
            follower = entry.start();
            entry = self.analysis.strings().at(follower.offset(-1)?)?;
        }
        None
    }

    /// Returns the address of a byte in front of the text that equals its length.
    pub(super) fn length_byte(&self, string: &FoundString) -> Option<Address> {
        if string.layout != TextLayout::Plain || string.encoding != TextEncoding::Utf8 {
            return None;
        }
        let at = string.range.first().offset(-1)?;
        let is_data = self.analysis.classes().at(at) != Some(Class::Code);
        // A literal that the code names directly follows whatever the linker put before it.
        let is_named = !self.references_to(string).is_empty()
            && self.references_into(AddressRange::single(at)).is_empty();
        let is_length = usize::from(self.analysed.get(at)?) == string.len();
        (is_length && is_data && !is_named && string.len() > 1).then_some(at)
    }

    /// Returns the address of the string's entry in an array of lengths, if a table holds the
    /// string's address and the array has the lengths of the table's strings in the same order.
    pub(super) fn entry_in_lengths(&self, string: &FoundString) -> Option<Address> {
        let facts = self.analysis.cpu().and_then(cpu::processor)?.facts();
        let mut entries = self.references_to(string).iter().filter(|found| is_table_entry(found));
        entries.find_map(|entry| {
            let length_at = |index: i64| {
                self.length_of_entry(entry.at.offset(index * i64::from(facts.pointer_size))?)
            };
            let mut lengths: Vec<u64> =
                (1..=ENTRIES_EACH_WAY).map_while(|index| length_at(-index)).collect();
            let own = lengths.len();
            lengths.reverse();
            lengths.extend((0..=ENTRIES_EACH_WAY).map_while(length_at));
            self.find_lengths(&lengths, own, entry.at, facts.byte_order)
        })
    }

    /// Returns the length of the text that the table entry at `at` points to.
    fn length_of_entry(&self, at: Address) -> Option<u64> {
        let mut made = self.analysis.references().made_in(AddressRange::single(at));
        let text = self.analysed.bytes_from(made.find(|found| is_table_entry(found))?.target);
        memchr::memchr(0, &text[..text.len().min(LONGEST_ENTRY)]).map(|length| length as u64)
    }

    /// Finds `lengths` as an array of numbers near `table`. Returns the address of element `own`.
    fn find_lengths(
        &self,
        lengths: &[u64],
        own: usize,
        table: Address,
        order: ByteOrder,
    ) -> Option<Address> {
        // A few small numbers also occur by chance, so the fewer there are, the nearer they must be.
        let changes = lengths.windows(2).filter(|pair| pair[0] != pair[1]).count();
        let reach = match changes {
            _ if lengths.len() < 2 => return None,
            0 | 1 => 64,
            2 | 3 => 2048,
            _ => FARTHEST,
        };
        for (width, terminator) in [(1, 0), (2, 0), (4, 0), (1, 1), (2, 1), (4, 1)] {
            let numbers = lengths.iter().map(|length| order.write(length + terminator, width));
            let array: Vec<u8> = numbers.flatten().collect();
            if let Some(first) = self.find_in_data(&array, table, reach).next() {
                return Some(first.plus(own * width));
            }
        }
        None
    }

    /// Returns the places where the string's address stands at no multiple of four, as it does in
    /// a packed structure.
    pub(super) fn unaligned_addresses(&self, start: Address) -> Vec<Address> {
        // The tracer itself doubts such an address if it is too large to be a number.
        if !self.clues().is_32_bit() || start >= LARGE_NUMBER {
            return Vec::new();
        }
        let word = start.0.to_le_bytes();
        let known = self.references_into(AddressRange::single(start));
        let is_part_of_address = |at: Address| {
            let words = AddressRange::clamped(at.align_down(4), 8);
            self.analysis.references().made_in(words).any(|found| found.at.0.is_multiple_of(4))
        };
        self.find_in_data(&word, start, FARTHEST)
            .filter(|&at| !at.0.is_multiple_of(4) && !known.iter().any(|found| found.at == at))
            .filter(|&at| !is_part_of_address(at))
            .collect()
    }

    /// Yields each place within `reach` of `centre` where `bytes` lie outside code and text.
    fn find_in_data(
        &self,
        bytes: &[u8],
        centre: Address,
        reach: usize,
    ) -> impl Iterator<Item = Address> {
        let first = Address(centre.0.saturating_sub(reach as u32));
        let nearby = self.analysed.pieces(AddressRange::clamped(first, 2 * reach));
        let places = nearby.flat_map(move |(part, data)| {
            memchr::memmem::find_iter(data, bytes).map(move |offset| part.first().plus(offset))
        });
        places.filter(|&at| {
            let mut runs = self.analysis.classes().runs(AddressRange::clamped(at, bytes.len()));
            runs.all(|(_, class)| class == Class::Data)
        })
    }
}

/// Tells a word in a table from one in a literal pool, which an instruction loads.
fn is_table_entry(reference: &Reference) -> bool {
    reference.form == Form::Word && reference.instruction.is_none()
}
