//! The records, images and problems that are derived from the text. After an edit, the index is
//! updated in the cheapest of three ways: by decoding one record, by rescanning the edited lines,
//! or by rescanning everything.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::records::Records;
use super::{Edit, Text};
use crate::base::hex;
use crate::base::progress::{Cancelled, Meter};
use crate::format::ihex::context::ImageKey;
use crate::format::ihex::lexer;
use crate::format::ihex::record::DATA_AT;
use crate::format::ihex::run_list::TextChange;
use crate::format::ihex::scan::{Keep, Scan, ScanPosition, Scanner};
use crate::format::problem::{Problem, ProblemDetail, Problems};
use crate::format::{Extras, Start};
use crate::memory::{Difference, Memory, WordSize, differences};

/// An edit of more text than this is followed by a rescan of everything, which is then as quick.
const LARGEST_WINDOW: usize = 256 << 10;

/// If an edit changes the base, the rescan takes in up to this many further records to find the
/// next base record.
const WINDOW_EXTENSIONS: usize = 6;

#[derive(Clone)]
pub struct IndexedImage {
    pub key: ImageKey,
    pub memory: Arc<Memory>,
    pub start: Option<Start>,
    /// The extras as of the last scan of the whole text.
    pub extras: Extras,
}

#[derive(Clone)]
pub struct Index {
    pub word: WordSize,
    pub records: Records,
    /// There is always at least one image.
    pub images: Vec<IndexedImage>,
    pub problems: Problems,
    /// Whether the file is a Universal Hex, where a problem depends on the positions of lines.
    has_blocks: bool,
}

/// What an edit did to memory.
pub type Effects = Vec<(ImageKey, Difference)>;

impl Index {
    /// Ends a scan of the whole text.
    pub fn new(scanner: Scanner, word: WordSize) -> Index {
        let (records, scan) = Records::from_scanner(scanner, word);
        let images = scan.keys.into_iter().zip(scan.contents.images);
        Index {
            word,
            records,
            images: images
                .map(|(key, image)| IndexedImage {
                    key,
                    memory: Arc::new(image.memory),
                    start: image.start,
                    extras: image.extras,
                })
                .collect(),
            problems: scan.contents.problems,
            has_blocks: scan.has_blocks,
        }
    }

    pub fn of(text: &Text, word: WordSize) -> Result<Index, Cancelled> {
        let mut scanner = Scanner::new(word, Keep::Everything);
        let scanned = text.for_each_block("Checking", |block| {
            scanner.feed(block);
            Ok(())
        });
        scanned.map_err(|_| Cancelled)?;
        Ok(Index::new(scanner, word))
    }

    pub fn image(&self, key: ImageKey) -> Option<&IndexedImage> {
        self.images.iter().find(|image| image.key == key)
    }

    /// Updates the index for `edit`, which turned `old` into `new`. If this is cancelled, the index
    /// is unchanged.
    pub fn update(&mut self, old: &Text, new: &Text, edit: &Edit) -> Result<Effects, Cancelled> {
        let Some(hull) = edit.hull() else { return Ok(Vec::new()) };
        let local =
            self.update_one_record(old, new, &hull).or_else(|| self.rescan_lines(old, new, hull));
        let Some((key, differences)) = local else { return self.rescan_all(new) };
        if let Some(image) = self.images.iter_mut().find(|image| image.key == key) {
            for difference in &differences {
                difference.apply_to(Arc::make_mut(&mut image.memory));
            }
        }
        Ok(differences.into_iter().map(|difference| (key, difference)).collect())
    }

    /// Handles new data digits in one record. The record must be valid before and after, and no
    /// other record may cover its addresses.
    fn update_one_record(
        &self,
        old: &Text,
        new: &Text,
        edited: &Range<usize>,
    ) -> Option<(ImageKey, Vec<Difference>)> {
        let record =
            self.records.before(edited.start).next().filter(|record| record.checksum_error == 0)?;
        let is_within = old.len() == new.len()
            && edited.start >= record.digits_of(0)
            && edited.end <= record.span().end;
        let (range, _) = record
            .placed(self.word)
            .parts()
            .next()
            .filter(|(range, _)| range.size() == u64::from(record.len))?;
        let image = record.context.image;
        let digits = new.bytes(record.span());
        if !is_within
            || !lexer::is_valid(&digits[1..])
            || self.records.covering(image, range).nth(1).is_some()
        {
            return None;
        }
        let data = |text: &[u8]| {
            Memory::of(range.first(), hex::bytes(&text[DATA_AT..text.len() - 2]).collect())
        };
        Some((image, differences(&data(&old.bytes(record.span())), &data(&digits)).collect()))
    }

    /// Scans the edited lines before and after the edit, and takes in further lines until both
    /// scans end in the same state.
    fn rescan_lines(
        &mut self,
        old: &Text,
        new: &Text,
        mut window: Range<usize>,
    ) -> Option<(ImageKey, Vec<Difference>)> {
        if self.has_blocks || !self.problems.are_local() {
            return None;
        }
        let moved = |end: usize| end + new.len() - old.len();
        while !(old.is_line_start(window.start) && new.is_line_start(window.start)) {
            window.start = old.line_span(window.start - 1).start;
        }
        let context = self.records.context_at(window.start);
        let entry =
            ScanPosition { position: window.start, line: old.line_number(window.start), context };
        for _ in 0..=WINDOW_EXTENSIONS {
            while window.end < old.len()
                && !(old.is_line_start(window.end) && new.is_line_start(moved(window.end)))
            {
                window.end = old.line_span(window.end).end;
            }
            if window.end.max(moved(window.end)) - window.start > LARGEST_WINDOW {
                return None;
            }
            let [before, after] =
                [(old, window.end), (new, moved(window.end))].map(|(text, end)| {
                    let mut scanner = Scanner::resume(self.word, Keep::Everything, entry);
                    scanner.feed(&text.bytes(window.start..end));
                    scanner.finish()
                });
            let next = self.records.starting_from(window.end).next();
            match next.filter(|_| before.end.context != after.end.context) {
                Some(next) => window.end = next.span().end,
                None => {
                    return self.replace_lines(
                        window.end == old.len(),
                        window,
                        context.image,
                        &before,
                        after,
                    );
                }
            }
        }
        None
    }

    /// Replaces the records and problems of the lines in `window`. Returns `None` if the edit has
    /// wider effects: on the set of images, on a start address, or on addresses that other records
    /// cover.
    fn replace_lines(
        &mut self,
        reaches_end: bool,
        window: Range<usize>,
        key: ImageKey,
        before: &Scan,
        after: Scan,
    ) -> Option<(ImageKey, Vec<Difference>)> {
        let memory = &self.image(key)?.memory;
        let old_data = &before.contents.images[0].memory;
        let new_data = &after.contents.images[0].memory;
        let stays_in_image = before.runs.iter().chain(after.runs.iter()).all(|run| {
            run.first.context.image.board.is_none()
                && (!run.first.has_data() || run.first.context.image == key)
        });
        let may_empty_image = new_data.is_empty() && old_data.hull() == memory.hull();
        if after.has_blocks
            || !stays_in_image
            || may_empty_image
            || before.starts != after.starts
            || !after.contents.problems.are_local()
        {
            return None;
        }
        let differences: Vec<Difference> = differences(old_data, new_data).collect();
        if differences.iter().any(|difference| {
            difference.old.is_none() && memory.pieces(difference.range).next().is_some()
        }) {
            return None;
        }

        let characters = after.end.position as isize - before.end.position as isize;
        let lines = after.end.line as isize - before.end.line as isize;
        self.records.splice(&TextChange { window: window.clone(), characters, lines }, &after.runs);
        let mut problems = self.problems.listed_in(0..window.start).to_vec();
        problems.extend(after.contents.problems.listed());
        // The problem of a cut-off last line is at the very end of the text, and is in the window.
        if !reaches_end {
            for mut later in self.problems.listed_in(window.end..usize::MAX).iter().copied() {
                later.place.position = later.place.position.wrapping_add_signed(characters);
                later.place.line = later.place.line.wrapping_add_signed(lines as i32);
                problems.push(later);
            }
        }
        // A scan of some lines cannot tell whether the file has an end record.
        problems.retain(|found| found.problem != ProblemDetail::NoEof);
        if let Some(last) = self.records.last_without_end() {
            problems.push(Problem { place: last.place(), problem: ProblemDetail::NoEof });
        }
        self.problems = problems.into_iter().collect();
        Some((key, differences))
    }

    fn rescan_all(&mut self, text: &Text) -> Result<Effects, Cancelled> {
        let new = Index::of(text, self.word)?;
        let empty = Memory::default();
        // For each image, its memory before and after.
        let mut pairs = BTreeMap::new();
        for (side, index) in [&*self, &new].into_iter().enumerate() {
            for image in &index.images {
                pairs.entry(image.key).or_insert([&empty; 2])[side] = &*image.memory;
            }
        }
        let mut effects = Vec::new();
        let mut meter = Meter::new("Comparing", 0);
        for (key, [old, new]) in pairs {
            for difference in differences(old, new) {
                meter.advance(difference.range.size() as usize)?;
                effects.push((key, difference));
            }
        }
        *self = new;
        Ok(effects)
    }
}
