//! Judges a change to a string.
//!
//! A change is checked only if every use of the string was followed to its end, and each use
//! tolerates it. Whatever was not seen makes it unchecked, evidence against it makes it a doubt, and
//! what is known to break is refused. `verdict.rs` has every reason and its weight.

mod bases;
mod cells;
mod coincidences;
mod constraints;
mod data;
mod headers;
mod inquiry;
mod lengths;
mod literals;
mod operands;
mod overlap;
mod place;
mod ram;
mod spare_ram;
mod tails;
#[cfg(test)]
mod tests;
mod verdict;

use std::cmp::Ordering;

use constraints::{StringConstraints, Subject};
pub use place::{FLASH_ALIGNMENT, NewPlace};
pub use spare_ram::RamPlace;
use verdict::Change;
pub use verdict::{Finding, Level, Reason, Tail, Verdict};

use super::analysis::Analysis;
use super::classes::Class;
use super::cpu::{self, Write};
pub use super::flow::Escape;
use super::strings::FoundString;
use super::text::{
    self, FormatChange, LONGEST_USB_TEXT, TextEncoding, TextLayout, USB_HEADER, template,
};
use super::xrefs::Reference;
use crate::memory::{Address, AddressRange, Memory};

/// One string, and what it is to become.
#[derive(Clone)]
pub struct Rewrite {
    pub string: FoundString,
    /// The whole text as it is, in the string's encoding and without a terminator.
    pub old: Vec<u8>,
    /// The whole text as it is to be, in the same form.
    pub new: Vec<u8>,
    /// From the start of the first match to the end of the last.
    pub matched: AddressRange,
    /// Whether the user asked for every match, and so for every string that shares these bytes.
    pub takes_all: bool,
}

impl Rewrite {
    /// Returns the bytes that take the place of the old text.
    pub fn filled(&self, ruling: &Ruling) -> Vec<u8> {
        let unit = self.string.encoding.unit();
        let count = self.old.len().saturating_sub(self.new.len()) / unit;
        let is_padded = self.string.is_open_ended() && ruling.lengths.is_empty();
        let filler = if is_padded { [b' ', 0] } else { [0, 0] };
        [self.new.as_slice(), &filler[..unit].repeat(count)].concat()
    }

    fn change(&self, moves: bool) -> Change {
        let Rewrite { string, old, new, .. } = self;
        let differs = |&offset: &usize| new.get(offset) != old.get(offset);
        let mut altered = (0..old.len()).filter(differs).map(|offset| string.address_of(offset));
        let first = altered.next();
        // A NUL in the new text ends it early.
        let is_nul = |character: &[u8]| character.iter().all(|&byte| byte == 0);
        let is_cut = string.encoding != TextEncoding::Template
            && new.chunks(string.encoding.unit()).any(is_nul);
        Change {
            moves,
            length: new.len().cmp(&old.len()).then(if is_cut {
                Ordering::Less
            } else {
                Ordering::Equal
            }),
            altered: first
                .map(|first| AddressRange::spanning(first, altered.next_back().unwrap_or(first))),
        }
    }
}

/// A verdict, and the writes that it takes for granted.
#[derive(Default)]
pub struct Ruling {
    pub verdict: Verdict,
    /// The writes that renew the stored lengths.
    pub lengths: Vec<Write>,
    /// Where a moved text goes, if the code can read it only in RAM.
    pub ram: Option<RamPlace>,
    /// For a move, each part of the text that is referred to, with its offset in the new text.
    parts: Vec<(usize, StringConstraints)>,
    /// The same, for the tails that may as well stay behind.
    tails: Vec<(usize, StringConstraints)>,
}

impl Ruling {
    /// Returns the addresses that the string could start at, with every reference still in reach.
    pub fn window(&self) -> Option<AddressRange> {
        self.parts.iter().try_fold(AddressRange::ALL, |window, (offset, part)| {
            let [start, end] = [part.window.start(), part.window.end()]
                .map(|it| it.saturating_sub(*offset as u64));
            window.intersect(AddressRange::between(start, end)?)
        })
    }

    /// Returns the writes that point the references at `to`, or `None` if one cannot reach it.
    pub fn redirect(&self, memory: &Memory, to: Address) -> Option<Vec<Write>> {
        let redirect =
            |(offset, part): &(usize, StringConstraints)| part.redirect(memory, to.plus(*offset));
        let mut writes = self.parts.iter().map(redirect).collect::<Option<Vec<_>>>()?;
        writes.extend(self.tails.iter().filter_map(redirect));
        Some(writes.concat())
    }
}

#[derive(Clone, Copy)]
pub struct Judge<'a> {
    pub analysis: &'a Analysis,
    /// The image that `analysis` describes.
    pub analysed: &'a Memory,
    /// The image to change. It may differ from `analysed` where that says nothing about the string.
    pub memory: &'a Memory,
}

impl<'a> Judge<'a> {
    /// Returns the change of the whole template, if `rewrite` resizes a piece of one.
    pub fn with_template(&self, rewrite: Rewrite) -> Rewrite {
        let whole = || {
            let (string, span) =
                self.analysis.clues(self.memory).template_around(rewrite.string.range)?;
            // Spaces keep the rest in its place, for another template that ends in the same bytes.
            let rest = AddressRange::spanning(string.start().plus(1), string.extent().last());
            let is_shared = self.references_into(rest).iter().any(|it| it.rule.is_believed());
            if rewrite.new.len() == rewrite.old.len()
                || (rewrite.new.len() < rewrite.old.len() && is_shared)
            {
                return None;
            }
            let old = string.bytes(self.memory).into_owned();
            let new =
                [&old[..span.start], &template::piece(&rewrite.new)?, &old[span.end..]].concat();
            let matched = rewrite.matched.hull(AddressRange::single(string.address_of(span.start)));
            Some(Rewrite { string, old, new, matched, ..rewrite.clone() })
        };
        whole().unwrap_or(rewrite)
    }

    /// Judges writing the new text where the old stands. It must fit there.
    pub fn in_place(&self, rewrite: &Rewrite) -> Ruling {
        let Rewrite { string, old, new, .. } = rewrite;
        let change = rewrite.change(false);
        let mut ruling = Ruling::default();
        let mut starts = self.starts_in_use(rewrite);
        let is_referenced = !starts.is_empty();
        // The code can hold the end of a string, or its characters, without holding its start.
        if self.is_traced() && starts.first() != Some(&string.start()) {
            starts.insert(0, string.start());
        }
        for first in starts {
            self.weigh(rewrite, first, change, &mut ruling);
        }
        self.judge_text(rewrite, change, &mut ruling);
        let filled = rewrite.filled(&ruling);
        let Ruling { verdict, lengths, .. } = &mut ruling;
        self.judge_tails(rewrite, &filled, verdict);
        if change.length.is_eq() {
            return ruling;
        }
        if string.is_open_ended() && lengths.is_empty() {
            let count = old.len().saturating_sub(new.len()) / string.encoding.unit();
            if count > 0 {
                verdict.add(Reason::Padded(count), []);
            }
            let rest = &old[string.offset_of(rewrite.matched.last()) + 1..];
            if new.len() != old.len() && !rest.is_empty() && self.may_be_program(string) {
                verdict.add(Reason::ShiftsRest(string.encoding.decode(rest)), []);
            }
        }
        if !is_referenced && string.has_terminator() {
            // Code that holds only the end of a string reads it backwards, and knows its length.
            let end = AddressRange::single(string.address_of(string.len()));
            for at in self.references_into(end).iter().filter_map(|found| found.instruction) {
                verdict.add(Reason::EndPointer, [at]);
            }
        }
        if let Some(next) = self.next_in_list(string) {
            verdict.add(Reason::LeadsToNext(next), []);
        }
        if change.length.is_gt() && self.ram_copy_of(string).is_some() {
            verdict.add(Reason::GrowsInRam, []);
        }
        if self.is_traced() && !is_referenced && self.fills_end_of_list(rewrite) {
            verdict.add(Reason::FillsEndOfList, []);
        }
        ruling
    }

    /// Judges writing the new text elsewhere, and pointing the references there.
    pub fn moved(&self, rewrite: &Rewrite) -> Ruling {
        let string = &rewrite.string;
        let change = rewrite.change(true);
        let mut ruling = Ruling::default();
        let mut starts = self.starts_in_use(rewrite);
        if !self.is_traced() && starts.is_empty() {
            let is_known = self.analysis.cpu().is_some();
            ruling.verdict.add(if is_known { Reason::CannotRedirect } else { Reason::NoWord }, []);
            return ruling;
        } else if starts.is_empty() {
            // The constraints say why there is no reference.
            starts.push(string.start());
        } else if starts[0] != string.start() && self.is_traced() {
            ruling.verdict.add(Reason::UnreferencedStart, []);
        }
        for first in starts {
            let constraints = self.weigh(rewrite, first, change, &mut ruling);
            self.judge_equal_words(first, &constraints, &mut ruling.verdict);
            self.judge_other_bases(first, &constraints, &mut ruling.verdict);
            ruling.parts.push((first.since(string.start()), constraints));
        }
        let is_lost = !self.is_traced() || ruling.verdict.has(&Reason::UnknownLength);
        if string.is_open_ended() && is_lost {
            ruling.verdict.add(Reason::NoTerminator, []);
        }
        if let Some(next) = self.next_in_array(string) {
            ruling.verdict.add(Reason::LeadsToNext(next), []);
        }
        self.judge_text(rewrite, change, &mut ruling);
        self.take_tails_along(rewrite, &mut ruling);
        let in_ram = ruling.parts.iter().find_map(|(_, part)| part.ram);
        if let Some(old) = in_ram.filter(|_| self.analysis.ram_use(self.analysed).is_some()) {
            ruling.ram = self.spare_ram(rewrite, old, &mut ruling.verdict);
        }
        ruling
    }

    /// Adds what bears on the change among the uses of the text that starts at `first`.
    fn weigh(
        &self,
        Rewrite { string, old, new, .. }: &Rewrite,
        first: Address,
        change: Change,
        ruling: &mut Ruling,
    ) -> StringConstraints {
        let constraints = self.constraints(string, first);
        // A descriptor carries its own length, which the code reads at a fixed offset.
        let is_usb = string.encoding == TextEncoding::Usb;
        for Finding { reason, places } in constraints.obstacles.findings() {
            let is_explained = match reason {
                // A template says itself where it ends, and no reader is told that.
                Reason::Escapes(
                    Escape::Stored | Escape::Passed | Escape::Returned | Escape::Unmeasured,
                )
                | Reason::UnreadTable
                | Reason::UnknownLength
                | Reason::NumberNearby(_)
                | Reason::Length(_)
                | Reason::FillsBuffer
                    if string.encoding == TextEncoding::Template =>
                {
                    true
                }
                Reason::UnknownLength
                | Reason::FixedReads
                | Reason::Counted
                | Reason::PartInCode(_) => is_usb,
                Reason::Length(value) => {
                    is_usb && (*value as usize).abs_diff(old.len()) > 2 * USB_HEADER
                }
                _ => false,
            };
            if reason.concerns(change) && !is_explained {
                ruling.verdict.add(reason.clone(), places.iter().copied());
            }
        }
        if new.len() != old.len() {
            let size =
                (string.encoding.header() + new.len()).saturating_sub(first.since(string.start()));
            match constraints.renew_lengths(self.memory, size) {
                Some(writes) => ruling.lengths.extend(writes),
                None => ruling.verdict.add(Reason::LengthDoesNotFit, []),
            }
            let is_8_bit =
                self.analysis.processor().is_some_and(|it| it.facts().register_size == 1);
            if is_8_bit && (old.len()..new.len()).contains(&(LONGEST_USB_TEXT / 2)) {
                for field in constraints.lengths.iter().flat_map(|it| it.encoding.fields()) {
                    ruling.verdict.add(Reason::LongForByte, [field.at]);
                }
            }
        }
        constraints
    }

    /// Adds the reasons that hold whether the string stays or moves.
    fn judge_text(&self, rewrite: &Rewrite, change: Change, ruling: &mut Ruling) {
        let Rewrite { string, old, new, matched, .. } = rewrite;
        let Ruling { verdict, lengths, .. } = ruling;
        match self.analysis.cpu() {
            _ if self.is_traced() => self.judge_unreferenced(rewrite, change, verdict),
            Some(_) => verdict.add(Reason::UntracedProcessor, []),
            None if change.moves => verdict.add(Reason::GuessedReferences, []),
            None => verdict.add(Reason::UnknownProcessor, []),
        }
        // The text in a RETLW table is instructions by design.
        let may_be_code = matches!(string.layout, TextLayout::Plain | TextLayout::Packed14);
        let code = self.analysis.classes().runs(*matched).find(|&(_, class)| class == Class::Code);
        if let Some((code, _)) = code.filter(|_| may_be_code && !string.is_likely) {
            verdict.add(Reason::InCode, [code.first()]);
        }
        if self
            .analysis
            .packed_data(self.analysed)
            .iter()
            .any(|it| it.intersect(*matched).is_some())
        {
            verdict.add(Reason::InPackedData, []);
        }
        if self.analysis.programs().first().is_some_and(|program| !program.link.is_certain) {
            let is_refused = verdict.has(&Reason::NoReference);
            verdict.add(if is_refused { Reason::UnknownBase } else { Reason::UncertainBase }, []);
        }
        self.judge_head(rewrite, verdict);
        self.judge_first_character(rewrite, change, verdict);
        self.judge_stored_lengths(string, change, lengths, verdict);
        if string.encoding == TextEncoding::Utf8 {
            let widens_bytes = self.analysis.cpu().is_none_or(cpu::Cpu::widens_byte_arguments);
            if let Some(format) = FormatChange::between(old, new, widens_bytes) {
                let is_printed = || !self.constraints(string, string.start()).may_be_scanned;
                let is_harmless = format.only_for_scanf && is_printed();
                verdict.add(
                    if is_harmless { Reason::MayBeScanf(format) } else { Reason::Format(format) },
                    [],
                );
            }
        }
    }

    /// In a traced image, text that nothing refers to is a dead copy of inlined text, or the analysis
    /// has missed its reference.
    fn judge_unreferenced(&self, rewrite: &Rewrite, change: Change, verdict: &mut Verdict) {
        let Rewrite { string, old, matched, .. } = rewrite;
        let front = AddressRange::spanning(string.start(), matched.first());
        if self.references_into(front).iter().any(|found| found.rule.is_believed())
            || (change.length.is_eq() && self.is_read_through_length(string))
        {
            return;
        }
        let is_constant = self.analysis.is_literal(matched.first());
        let inlined = self.analysis.flow().map(|flow| flow.inlined());
        if is_constant && change.length.is_ne() {
            verdict.add(Reason::InLiteralPool, [matched.first().align_down(4)]);
        } else if !is_constant && self.references_into(front).is_empty() {
            let text = &old[string.offset_of(matched.first())..=string.offset_of(matched.last())];
            let whole = Some(old.as_slice()).filter(|_| string.has_terminator());
            if let Some(at) = inlined.and_then(|it| it.find_part(whole.unwrap_or(text))) {
                verdict.add(Reason::InlinedCopy, [at]);
            }
        }
        verdict.add(Reason::Unreferenced, []);
    }

    /// Tells whether the region of a string may hold code, which may then point anywhere into it.
    fn may_be_program(&self, string: &FoundString) -> bool {
        let region = self.analysed.region_at(string.start());
        self.analysis.cpu().is_some() || region.is_some_and(|it| text::may_hold_code(it.bytes()))
    }

    fn is_traced(&self) -> bool {
        self.analysis.flow().is_some()
    }

    /// Returns the references into `range`.
    pub fn references_into(&self, range: AddressRange) -> &'a [Reference] {
        self.analysis.references().within(range)
    }

    /// Returns the initialised data that a string is part of.
    pub fn ram_copy_of(&self, string: &FoundString) -> Option<AddressRange> {
        let mut copies = self.analysis.ram_copies().iter().map(|copy| copy.flash);
        copies.find(|flash| flash.contains(string.range.first()))
    }

    /// Returns the constraints on the part of a plain string that starts at `first`.
    fn constraints(&self, string: &FoundString, first: Address) -> StringConstraints {
        let range = AddressRange::spanning(first, string.range.last());
        let has_nul = string.has_terminator() || string.counts_nul(self.analysed);
        let unit = string.encoding.unit();
        let subject = Subject { range, terminator: if has_nul { unit } else { 0 }, unit };
        inquiry::constraints(self.analysis, self.analysed, subject)
    }
}
