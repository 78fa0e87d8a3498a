//! Searches the program's data for what depends on a string without the code naming it: a length
//! byte, an array of lengths, a list of strings, or an address in a packed structure.

use super::constraints::StringConstraints;
use super::{Change, Judge, Reason, Rewrite, Verdict};
use crate::memory::{Address, AddressRange, ByteOrder, ERASED};
use crate::program::classes::Class;
use crate::program::cpu::{self, Write};
use crate::program::strings::FoundString;
use crate::program::text::{TextEncoding, TextLayout};
use crate::program::xrefs::LARGE_NUMBER;

/// A descriptor's header, which starts with its length, has at most this many bytes.
const LONGEST_HEADER: usize = 4;
/// A search looks this far each way at most, so its cost does not grow with the image.
const FARTHEST: usize = 128 << 10;

/// How many entries on each side of a string's own are compared with an array of lengths.
const ENTRIES_EACH_WAY: i64 = 4;

/// An entry of such an array has at most this many bytes.
const WIDEST_ENTRY: usize = 4;
/// Text in a table is measured up to this length.
const LONGEST_ENTRY: usize = 4096;

/// A row of an array of text has no more zeros after its text than this.
const MOST_ROW_PADDING: usize = 128;

/// More strings than this in a row, with no reference to any, are taken for a list.
const MOST_UNUSED_IN_A_ROW: usize = 2;

/// A list is followed back to its head through this many strings at most.
const LONGEST_LIST: usize = 256;

impl Judge<'_> {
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
            .any(|found| found.target == next.start() || found.rule.is_believed());
        let is_entry = is_alike
            && next.start() == end.plus(zeros)
            && !is_referenced
            && !self.analysis.is_replaced(next);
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
                string.start() == next && !self.analysis.references().to(string.start()).is_empty()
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
            if !self.analysis.references().to(entry.start()).is_empty() {
                return Some(next);
            }
            follower = entry.start();
            entry = self.analysis.strings().at(follower.offset(-1)?)?;
        }
        None
    }

    /// Tells whether a string that directly follows another would grow until a single NUL is left
    /// after it. A list of strings ends with two.
    pub(super) fn fills_end_of_list(&self, Rewrite { string, old, new, .. }: &Rewrite) -> bool {
        let before = string.start().offset(-1).and_then(|at| self.analysis.strings().at(at));
        let second_nul = string.address_of(new.len() + string.encoding.unit());
        new.len() > old.len()
            && before.is_some_and(|before| before.has_terminator())
            && self.memory.get(second_nul) != Some(0)
    }

    /// Looks for the string's length in the data. `renewed` are the lengths that change with it.
    pub(super) fn judge_stored_lengths(
        &self,
        string: &FoundString,
        change: Change,
        renewed: &[Write],
        verdict: &mut Verdict,
    ) {
        if string.layout != TextLayout::Plain || string.encoding != TextEncoding::Utf8 {
            return;
        }
        let entry = self.entry_in_lengths(string, false);
        if change.length.is_eq() {
            if let Some(entry) = entry {
                verdict.add(Reason::MayBeHashed, [entry]);
            }
            return;
        }
        // Spaces keep the length of a text that no NUL ends. Only a longer header suggests that the
        // text is no message, and cannot take them.
        let is_padded = |at: &Address| string.is_open_ended() && string.start().since(*at) <= 1;
        let header = self.length_before(string).filter(|at| !is_padded(at));
        let has_pieces =
            self.references_into(string.range).iter().any(|it| it.target > string.start());
        let entry = entry.or_else(|| has_pieces.then(|| self.entry_in_lengths(string, true))?);
        let others = [entry, self.length_after(string)].into_iter().flatten();
        for at in header.into_iter().chain(others.filter(|_| string.has_terminator())) {
            let is_renewed =
                |write: &Write| AddressRange::clamped(write.at, write.bytes.len()).contains(at);
            if !renewed.iter().any(is_renewed) {
                verdict.add(Reason::StoredLength(at), []);
            }
        }
    }

    /// Returns the address of a number in front of the text that is its length, or that of the text
    /// and its header. A length of 32 or more may itself have been read as the first character.
    fn length_before(&self, string: &FoundString) -> Option<Address> {
        let (first, length) = (string.range.first(), string.len());
        if self.is_measured(string) {
            return None;
        }
        let is_referenced = |at| !self.analysis.references().to(at).is_empty();
        let is_number = |at: Address| {
            let is_text = self
                .analysis
                .strings()
                .at(at)
                .is_some_and(|it| it.is_likely && it.range.first() < at && it.has_terminator());
            self.analysis.classes().at(at) != Some(Class::Code) && !is_text
        };
        let holds_length = |distance: usize| {
            let at = first.offset(-(distance as i64)).filter(|&at| is_number(at))?;
            // A literal that the code names directly follows whatever the linker put before it.
            let bytes = self.analysed.slice(AddressRange::clamped(at, distance));
            let bytes = bytes.filter(|_| is_referenced(at) || !is_referenced(first))?;
            let byte = usize::from(bytes[0]);
            let is_byte = [length, length + distance - 1, length + distance].contains(&byte);
            let word = bytes.get(..2).filter(|_| length > 0xFF);
            let is_word = [ByteOrder::Little, ByteOrder::Big]
                .iter()
                .any(|order| word.is_some_and(|word| order.read(word) == length as u64));
            let is_exact = distance > 1 || byte == length;
            (length > 1 && (is_byte && is_exact || is_word)).then_some(at)
        };
        let is_own = |&at: &Address| self.analysed.get(at).map(usize::from) == Some(length - 1);
        let mut headers = (1..=LONGEST_HEADER).filter_map(holds_length);
        headers.next().or(Some(first)
            .filter(is_own)
            .filter(|&at| string.has_terminator() && !is_referenced(at)))
    }

    /// Tells whether some code reads a string from its start up to its NUL.
    fn is_measured(&self, string: &FoundString) -> bool {
        let constants = self.analysis.references().constants();
        let mut accesses = constants.accesses(AddressRange::single(string.start()));
        string.has_terminator() && accesses.any(|(_, access)| access.summary.is_measured)
    }

    /// Tells whether a string follows its length byte in a row of such, as in a Rust format, and
    /// the code refers to the start of the row.
    pub(super) fn is_read_through_length(&self, string: &FoundString) -> bool {
        let Some(at) = self.length_before(string) else { return false };
        let row = (0..LONGEST_LIST as i64).map_while(|back| at.offset(-back));
        let mut row = row.take_while(|&at| self.analysed.get(at).is_some_and(|byte| byte != 0));
        row.any(|at| self.analysis.references().to(at).iter().any(|it| it.rule.is_believed()))
    }

    /// Returns the address of a word right after the text that is its length, as `xxd -i` writes it.
    fn length_after(&self, string: &FoundString) -> Option<Address> {
        let size = cpu::traced(self.analysis.cpu())?.pointer_size;
        let at = string.extent().last().offset(size.into())?.align_down(size.into());
        let word =
            ByteOrder::Little.read(self.analysed.slice(AddressRange::clamped(at, size.into()))?);
        let is_length = [string.len(), string.len() + 1].contains(&(word as usize));
        (is_length && !self.is_measured(string)).then_some(at)
    }

    /// Returns the address of the string's entry in an array of lengths, if a table holds the
    /// string's address and the array has the lengths of the table's strings in the same order.
    fn entry_in_lengths(&self, string: &FoundString, is_packed: bool) -> Option<Address> {
        let size = i64::from(cpu::traced(self.analysis.cpu())?.pointer_size);
        let starts = if is_packed { string.range } else { AddressRange::single(string.start()) };
        let entries = self.references_into(starts).iter().filter(|found| found.is_in_table());
        entries.take(ENTRIES_EACH_WAY as usize).find_map(|entry| {
            let length_at =
                |index: i64| self.length_of_entry(entry.at.offset(index * size)?, is_packed);
            let mut lengths: Vec<usize> =
                (1..=ENTRIES_EACH_WAY).map_while(|index| length_at(-index)).collect();
            let own = lengths.len();
            lengths.reverse();
            lengths.extend((0..=ENTRIES_EACH_WAY).map_while(length_at));
            self.find_lengths(&lengths, own, entry.at)
        })
    }

    /// Returns the length of the text that the table entry at `at` points to. Packed text has no
    /// terminators, and ends where the next starts.
    fn length_of_entry(&self, at: Address, is_packed: bool) -> Option<usize> {
        let mut made = self.analysis.references().made_in(AddressRange::single(at));
        let first = made.find(|found| found.is_in_table())?.target;
        let text = self.analysed.bytes_from(first);
        let length = memchr::memchr(0, &text[..text.len().min(LONGEST_ENTRY)])?;
        let rest = AddressRange::sized(first.plus(1), length).filter(|_| is_packed);
        let next = rest.and_then(|rest| self.references_into(rest).first());
        Some(next.map_or(length, |next| next.target.since(first)))
    }

    /// Finds `lengths` as an array of numbers near `table`. Returns the address of element `own`.
    fn find_lengths(&self, lengths: &[usize], own: usize, table: Address) -> Option<Address> {
        // A few small numbers also occur by chance, so the fewer there are, the nearer they must be.
        let changes = lengths.windows(2).filter(|pair| pair[0] != pair[1]).count();
        let reach = match changes {
            _ if lengths.len() < 2 => return None,
            0 | 1 => 64,
            2 | 3 => 2048,
            _ => FARTHEST,
        };
        // Only a long match tells the lengths from other fields between them, such as hashes.
        let is_array = |at: Address, stride: usize, terminator: usize| {
            let first = at.offset(-((own * stride) as i64)).unwrap_or(at);
            let rows = self.analysed.bytes_from(first).chunks(stride);
            let is_length = |(row, length): &(&[u8], &usize)| {
                row[0] == (*length + terminator) as u8
                    && (reach == FARTHEST || row[1..].iter().all(|&byte| byte == 0))
            };
            rows.zip(lengths).take_while(is_length).count() == lengths.len()
        };
        [0, 1].into_iter().find_map(|terminator| {
            let byte = [(lengths.get(own)? + terminator) as u8];
            let mut places = self.find_near(&byte, table, reach);
            places.find(|&at| {
                (1..=WIDEST_ENTRY).any(|stride| is_array(at, stride, terminator))
                    && self.is_data(at, 1)
            })
        })
    }

    /// Looks for words that equal the address `start`, and that a move would leave as they are.
    pub(super) fn judge_equal_words(
        &self,
        start: Address,
        constraints: &StringConstraints,
        verdict: &mut Verdict,
    ) {
        let value =
            constraints.ram.unwrap_or(Address(start.0.wrapping_add(self.analysis.link_offset())));
        // The tracer itself finds every word that is too large to be a number.
        let Some(facts) = cpu::traced(self.analysis.cpu()).filter(|_| value.0 < LARGE_NUMBER)
        else {
            return;
        };
        let size = u32::from(facts.pointer_size);
        let word = facts.byte_order.write(value.0.into(), size as usize);
        for at in self.find_near(&word, start, FARTHEST).filter(|&at| self.is_data(at, word.len()))
        {
            let around = AddressRange::clamped(
                Address(at.0.saturating_sub(size - 1)),
                2 * size as usize - 1,
            );
            let mut made = self.analysis.references().made_in(around);
            let is_known = constraints.pointers.iter().any(|it| it.encoding.place() == at)
                || self.analysis.is_literal(at)
                || made.any(|found| found.at != at && (size == 4 || found.rule.is_believed()));
            if !is_known {
                let is_aligned = size == 2 || at.0.is_multiple_of(size);
                verdict.add(
                    if is_aligned { Reason::EqualWord } else { Reason::UnalignedAddress },
                    [at],
                );
            }
        }
    }

    /// Where the link address is not certain, looks for words that hold the address `start` at another
    /// one. Their lowest byte is the same at every link address.
    pub(super) fn judge_other_bases(
        &self,
        start: Address,
        constraints: &StringConstraints,
        verdict: &mut Verdict,
    ) {
        const WORD: usize = 4;
        if self.analysis.programs().first().is_none_or(|program| program.link.is_certain) {
            return;
        }
        let lowest = [constraints.ram.unwrap_or(start).0 as u8];
        let may_point = |&at: &Address| {
            let word = self.analysed.slice(AddressRange::clamped(at, WORD));
            at.0.is_multiple_of(WORD as u32)
                && word.is_some_and(|word| word != [0; WORD] && word != [ERASED; WORD])
                && (self.is_data(at, 1) || self.analysis.is_literal(at))
                && constraints.pointers.iter().all(|it| it.encoding.place() != at)
        };
        for at in self.find_near(&lowest, start, FARTHEST).filter(may_point) {
            verdict.add(Reason::MayPointAtOtherBase, [at]);
        }
    }

    /// Yields each place within `reach` of `centre` where `bytes` lie.
    fn find_near(
        &self,
        bytes: &[u8],
        centre: Address,
        reach: usize,
    ) -> impl Iterator<Item = Address> {
        let first = Address(centre.0.saturating_sub(reach as u32));
        let nearby = self.analysed.pieces(AddressRange::clamped(first, 2 * reach));
        nearby.flat_map(move |(part, data)| {
            memchr::memmem::find_iter(data, bytes).map(move |offset| part.first().plus(offset))
        })
    }

    /// Tells whether `size` bytes lie outside code and text.
    fn is_data(&self, at: Address, size: usize) -> bool {
        let mut runs = self.analysis.classes().runs(AddressRange::clamped(at, size));
        runs.all(|(_, class)| class == Class::Data)
    }
}
