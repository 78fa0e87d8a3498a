//! The scanner, which turns Intel HEX text into records, images and problems, block by block.

use std::collections::HashMap;

use super::context::{ImageKey, ScanState, WINDOW};
use super::kernel::{self, RunShape};
use super::lexer::{self, LexedRecord, Token};
use super::overlap;
use super::record::{OFFSET_AT, Record, RecordRun, RecordType, TYPE_AT, text_len};
use super::run_list::RunList;
use crate::format::lines::{self, LineEnd, TextLine};
use crate::format::problem::{Place, ProblemDetail, Problems};
use crate::format::{Contents, Extras, Format, Image, Start, Unloaded};
use crate::memory::{ADDRESS_SPACE, Address, AddressRange, ByteOrder, MemoryBuilder, WordSize};

/// The blocks of a Universal Hex start at multiples of this many bytes of text.
const UNIVERSAL_BLOCK: usize = 512;

/// What a scan stores.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Keep {
    Everything,
    /// The problems and the covered addresses, but no data and no records.
    Problems,
}

/// The start of a line, with all that the scanner needs in order to begin there.
#[derive(Clone, Copy)]
pub struct ScanPosition {
    pub position: usize,
    pub line: u32,
    pub context: ScanState,
}

/// A start address, as one record gave it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StartRecord {
    image: ImageKey,
    start: Start,
    /// The address was in the offset field of an end record. A start record overrides that.
    in_end_record: bool,
}

/// Receives the data that a scan with [`Keep::Problems`] does not store.
type DataSink<'a> = &'a mut dyn FnMut(ImageKey, AddressRange, &[u8]);

/// The result of a scan.
pub struct Scan {
    pub contents: Contents,
    /// The key of each of `contents.images`.
    pub keys: Vec<ImageKey>,
    pub runs: RunList,
    pub starts: Vec<StartRecord>,
    pub end: ScanPosition,
    /// Whether the text has the blocks of a Universal Hex.
    pub has_blocks: bool,
}

pub struct Scanner {
    word: WordSize,
    keep: Keep,
    at: ScanPosition,
    /// The scanner is between the markers of a version-control conflict.
    in_conflict: bool,
    has_unaligned_block: bool,
    /// The extras that all of the file's images share.
    extras: Extras,
    runs: RunList,
    last_record: Option<Record>,
    builders: Vec<(ImageKey, MemoryBuilder)>,
    builder_indices: HashMap<ImageKey, usize>,
    current_builder: usize,
    covered: Vec<(ImageKey, AddressRange)>,
    starts: Vec<StartRecord>,
    problems: Problems,
    /// The number of records of each type.
    counts: [u64; 256],
    /// The data bytes of the current run.
    data: Vec<u8>,
}

impl Scanner {
    pub fn new(word: WordSize, keep: Keep) -> Scanner {
        Self::resume(
            word,
            keep,
            ScanPosition { position: 0, line: 1, context: ScanState::default() },
        )
    }

    /// A scanner for the part of a text that begins at `at`.
    pub fn resume(word: WordSize, keep: Keep, at: ScanPosition) -> Scanner {
        Scanner {
            word,
            keep,
            at,
            in_conflict: false,
            has_unaligned_block: false,
            extras: Extras::default(),
            runs: RunList::default(),
            last_record: None,
            builders: Vec::new(),
            builder_indices: HashMap::new(),
            current_builder: 0,
            covered: Vec::new(),
            starts: Vec::new(),
            problems: Problems::default(),
            counts: [0; 256],
            data: Vec::new(),
        }
    }

    /// Scans `block`, which must consist of whole lines.
    pub fn feed(&mut self, block: &[u8]) {
        self.feed_with_sink(block, &mut |_, _, _| {});
    }

    /// Like [`Self::feed`], and gives the data that is not stored to `sink`.
    pub fn feed_with_sink(&mut self, mut block: &[u8], sink: DataSink) {
        while !block.is_empty() {
            let len = match self.scan_plain_lines(block, sink) {
                Some(len) => len,
                None => self.scan_any_line(block, sink),
            };
            block = &block[len..];
            self.at.position += len;
        }
    }

    /// The fast path, for a valid record that is alone on its line, and the run that it starts.
    /// Returns the number of characters that were scanned.
    #[inline]
    fn scan_plain_lines(&mut self, block: &[u8], sink: DataSink) -> Option<usize> {
        let lexed = kernel::decode_record(block, &mut self.data)?;
        let (text, rest) = block.split_at(text_len(lexed.len.into()));
        let (line_end, following) = rest.split_at(lines::line_end_len(rest));
        if line_end.is_empty() {
            return None;
        }
        let place = Place { position: self.at.position, line: self.at.line, column: 1 };
        let mut run = RecordRun::of(self.accept_record(&lexed, place));
        if following.starts_with(&text[..OFFSET_AT]) {
            run = self.extended(run, line_end, following);
        }
        self.store_run(run, sink);
        self.note_line_end(line_end);
        self.at.line += u32::from(run.count);
        Some((text.len() + line_end.len()) * usize::from(run.count))
    }

    /// Scans one line of any kind, and returns its length with the line end.
    fn scan_any_line(&mut self, block: &[u8], sink: DataSink) -> usize {
        let (text, line_end) = lines::first_line(block);
        let line = TextLine { start: self.at.position, number: self.at.line, text };
        // Seven equals signs also underline titles, so they count only inside a conflict.
        if self.in_conflict && text == b"=======" {
            self.problems.push(line.place(0), ProblemDetail::Conflict);
        }
        let mut has_comment = false;
        let mut token_end = 0;
        for token in lexer::tokens(text) {
            let span = token.span();
            has_comment |= !lines::is_blank(&text[token_end.min(span.start)..span.start]);
            token_end = span.end;
            match token {
                Token::Invalid(invalid) => {
                    if invalid.problem == ProblemDetail::Conflict {
                        self.in_conflict = text[0] != b'>';
                    }
                    self.problems.push(line.place(invalid.at), invalid.problem);
                }
                Token::Record(lexed) => {
                    let place = line.place(lexed.at);
                    if lexed.behind_text {
                        self.problems.push(place, ProblemDetail::Prefix);
                    }
                    if let Some(problem) = lexed.checksum_problem() {
                        self.problems.push(line.place(lexed.checksum_at()), problem);
                    }
                    self.data.clear();
                    self.data.extend(lexed.data());
                    let run = RecordRun::of(self.accept_record(&lexed, place));
                    self.store_run(run, sink);
                }
            }
        }
        if has_comment || !lines::is_blank(&text[token_end..]) {
            self.extras.unloaded.insert(Unloaded::Comments);
        }
        if token_end > 0 {
            self.note_line_end(line_end);
        }
        self.at.line += u32::from(!line_end.is_empty());
        text.len() + line_end.len()
    }

    /// Takes the line end after the first record for the file's.
    #[inline]
    fn note_line_end(&mut self, line_end: &[u8]) {
        if self.extras.line_end.is_none() {
            self.extras.line_end = LineEnd::at_start_of(line_end).map(|end| (Format::Ihex, end));
        }
    }

    /// Updates the scanner's state for one record, whose data is in `self.data`.
    #[inline(always)]
    fn accept_record(&mut self, lexed: &LexedRecord, place: Place) -> Record {
        let LexedRecord { len, offset, record_type, checksum_error, .. } = *lexed;
        if !record_type.holds_data() {
            if !record_type.is_base() {
                self.note_special_record(record_type, offset, place);
            }
            self.at.context.follow(record_type, &self.data);
        } else if len > 0 && (self.at.context.warn_after_eof || self.at.context.warn_mixed_base) {
            self.report_pending_warnings(offset, place);
        }
        Record {
            position: place.position as u32,
            line: place.line,
            column: place.column,
            context: self.at.context,
            offset,
            len,
            record_type,
            checksum_error,
        }
    }

    /// Handles a record that is neither data nor a base.
    fn note_special_record(&mut self, record_type: RecordType, offset: u16, place: Place) {
        let is_unknown = record_type.name().is_none();
        if is_unknown {
            self.problems.push(place.after(TYPE_AT), ProblemDetail::UnknownType(record_type.0));
        }
        if is_unknown || record_type == RecordType::ToolData {
            self.extras.unloaded.insert(Unloaded::OtherRecords);
        }
        if record_type == RecordType::BlockStart && !self.has_unaligned_block {
            // A block begins with the base record before its start record, if it has one.
            let base = self.last_record.filter(|record| record.record_type.is_base());
            let first = base.map_or(place, |record| record.place());
            let is_aligned = |place: Place| place.position.is_multiple_of(UNIVERSAL_BLOCK);
            if !is_aligned(first) && !is_aligned(place) {
                self.problems.push(first, ProblemDetail::UnalignedBlock(first.position));
                self.has_unaligned_block = true;
            }
        }
        if let Some(start) = start_of(record_type, offset, &self.data) {
            let in_end_record = record_type == RecordType::End;
            self.starts.push(StartRecord { image: self.at.context.image, start, in_end_record });
        }
    }

    /// Reports the warnings that earlier records have left for the next data record.
    fn report_pending_warnings(&mut self, offset: u16, place: Place) {
        let context = &mut self.at.context;
        if std::mem::take(&mut context.warn_after_eof) {
            self.problems.push(place, ProblemDetail::AfterEof);
        }
        if std::mem::take(&mut context.warn_mixed_base)
            && let Some(added) = context.base.if_added()
        {
            let word = u64::from(self.word.bytes());
            let address = |base: u64| Address(((base + u64::from(offset)) * word) as u32);
            let ours = address(context.base.value());
            self.problems.push(place, ProblemDetail::MixedBase { ours, added: address(added) });
        }
    }

    /// Adds the records at the start of `following` that continue `run`.
    #[inline(always)]
    fn extended(&mut self, run: RecordRun, line_end: &[u8], following: &[u8]) -> RecordRun {
        let Record { len, offset, record_type, context, .. } = run.first;
        let word = self.word.0.get();
        if !run.first.has_data() || len % word != 0 {
            return run;
        }
        let step = len / word;
        // A run never passes the last offset or the last address, so it cannot wrap.
        let to_top = ADDRESS_SPACE.saturating_sub(context.base.resolve(offset, self.word));
        let fit = ((WINDOW - u64::from(offset)) / u64::from(step)).min(to_top / u64::from(len));
        let limit = fit.min(u16::MAX.into()).saturating_sub(1) as usize;
        let next_offset = offset.wrapping_add(step.into());
        let shape = RunShape { len, record_type, next_offset, step, line_end, limit };
        let count = 1 + kernel::continue_run(following, shape, &mut self.data) as u16;
        RecordRun { count, stride: run.stride + line_end.len() as u16, step, ..run }
    }

    /// Stores a run and its data, which is in `self.data`.
    #[inline(always)]
    fn store_run(&mut self, run: RecordRun, sink: DataSink) {
        self.counts[usize::from(run.first.record_type.0)] += u64::from(run.count);
        self.last_record = Some(run.last());
        if self.keep == Keep::Everything {
            self.runs.push(run);
        }
        if !run.first.has_data() {
            return;
        }
        let image = run.first.context.image;
        let placed = run.placed(self.word);
        if let Some(problem) = placed.problem {
            self.problems.push(run.first.place(), problem);
        }
        for (range, data_index) in placed.parts() {
            let bytes = data_index..data_index + range.size() as usize;
            if self.keep == Keep::Everything {
                let builder = self.builder_index(image);
                self.builders[builder].1.push(range.first(), &self.data[bytes]);
            } else {
                sink(image, range, &self.data[bytes]);
                self.note_covered(image, range);
            }
        }
    }

    fn note_covered(&mut self, image: ImageKey, range: AddressRange) {
        match self.covered.last_mut() {
            Some((key, last)) if *key == image && last.end() == range.start() => {
                *last = last.hull(range);
            }
            _ => self.covered.push((image, range)),
        }
    }

    #[inline(always)]
    fn builder_index(&mut self, image: ImageKey) -> usize {
        if self.builders.get(self.current_builder).is_none_or(|(key, _)| *key != image) {
            self.current_builder = *self.builder_indices.entry(image).or_insert_with(|| {
                self.builders.push((image, MemoryBuilder::default()));
                self.builders.len() - 1
            });
        }
        self.current_builder
    }

    fn check_end(&mut self) {
        if let Some(last) = self.last_record
            && !last.leaves_file_ended()
        {
            self.problems.push(last.place(), ProblemDetail::NoEof);
        }
    }

    /// Ends a scan with [`Keep::Problems`]. Returns `None` if records overlap, because describing
    /// an overlap takes the data.
    pub fn finish_without_data(mut self) -> Option<Problems> {
        self.check_end();
        self.problems.sort();
        self.covered.sort_unstable();
        let is_disjoint = self
            .covered
            .is_sorted_by(|(a_key, a), (b_key, b)| a_key != b_key || a.end() <= b.start());
        is_disjoint.then_some(self.problems)
    }

    pub fn finish(mut self) -> Scan {
        let runs = self.take_runs();
        let scan = self.finish_with_runs(&runs);
        Scan { runs, ..scan }
    }

    /// Takes the records out, so that another thread can read them while the scan is finished.
    pub fn take_runs(&mut self) -> RunList {
        std::mem::take(&mut self.runs)
    }

    /// Like [`Self::finish`], after [`Self::take_runs`]. The result has no runs.
    pub fn finish_with_runs(mut self, runs: &RunList) -> Scan {
        self.check_end();
        overlap::report(runs, &self.builders, self.word, &mut self.problems);
        self.problems.sort();
        if self.builders.is_empty() {
            self.builders.push(Default::default());
        }
        let mut keys = Vec::new();
        let mut images = Vec::new();
        for (key, builder) in self.builders {
            let extras = Extras { board: key.board, ..self.extras.clone() };
            keys.push(key);
            images.push(Image { memory: builder.finish(), start: None, extras });
        }
        for found in &self.starts {
            // A start record outside any image's data belongs to the image before it.
            let earlier = keys.partition_point(|key| key.part <= found.image.part);
            let own = self.builder_indices.get(&found.image).copied();
            let image = &mut images[own.unwrap_or(earlier.saturating_sub(1))];
            if !found.in_end_record || image.start.is_none() {
                image.start = Some(found.start);
            }
        }
        let used = self.counts.into_iter().enumerate().filter(|&(_, count)| count > 0);
        let record_counts = used.map(|(code, count)| (format!("{code:02X}"), count)).collect();
        let contents =
            Contents { images, problems: self.problems, record_counts, layouts: Vec::new() };
        let has_blocks = self.counts[usize::from(RecordType::BlockStart.0)] > 0;
        Scan { contents, keys, runs: self.runs, starts: self.starts, end: self.at, has_blocks }
    }
}

/// The start address that a record gives, if it gives one.
pub fn start_of(record_type: RecordType, offset: u16, payload: &[u8]) -> Option<Start> {
    let value = || ByteOrder::Big.read(payload) as u32;
    match record_type {
        RecordType::LinearStart => Some(Start::Linear(Address(value()))),
        RecordType::SegmentStart => {
            Some(Start::Segmented { cs: (value() >> 16) as u16, ip: value() as u16 })
        }
        RecordType::End if offset != 0 => Some(Start::Linear(Address(offset.into()))),
        _ => None,
    }
}
