//! The one scanner: turns text into runs of records, images and problems, block by block.

use std::collections::HashMap;

use super::context::{Context, ImageKey, WINDOW};
use super::kernel::{self, Shape};
use super::lexer::{self, Lexed, Token};
use super::overlap;
use super::record::{Record, RecordType, Run, TYPE_AT, text_len};
use crate::format::lines::{self, Line, LineEnd};
use crate::format::problem::{Place, ProblemDetail, Problems};
use crate::format::{Contents, Extras, Format, Image, Start, Unloaded};
use crate::memory::{Address, AddressRange, ByteOrder, MemoryBuilder, WordSize};

/// The blocks of a Universal Hex start at multiples of this many bytes of text.
const UNIVERSAL_BLOCK: usize = 512;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Keep {
    Everything,
    /// No data and no runs: only which addresses are covered.
    Problems,
}

/// The start of a line, with all that the scanner needs in order to begin there.
#[derive(Clone, Copy)]
pub struct Checkpoint {
    pub position: usize,
    pub line: u32,
    pub context: Context,
}

/// A start address, as one record gave it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StartRecord {
    image: ImageKey,
    start: Start,
    /// It stood in the offset of an end record, and yields to a proper start record.
    in_end_record: bool,
}

type PassOn<'a> = &'a mut dyn FnMut(ImageKey, AddressRange, &[u8]);

pub struct Scan {
    pub contents: Contents,
    /// One for each of `contents.images`.
    pub keys: Vec<ImageKey>,
    pub runs: Vec<Run>,
    pub starts: Vec<StartRecord>,
    pub end: Checkpoint,
    /// Whether the text has the blocks of a Universal Hex.
    pub has_blocks: bool,
}

pub struct Scanner {
    word: WordSize,
    keep: Keep,
    at: Checkpoint,
    in_conflict: bool,
    has_unaligned_block: bool,
    /// What all of the file's images share.
    extras: Extras,
    runs: Vec<Run>,
    last_run: Option<Run>,
    builders: Vec<(ImageKey, MemoryBuilder)>,
    builder_indices: HashMap<ImageKey, usize>,
    current_builder: usize,
    covered: Vec<(ImageKey, AddressRange)>,
    starts: Vec<StartRecord>,
    problems: Problems,
    counts: [u64; 256],
    /// The bytes of the run at hand.
    data: Vec<u8>,
}

impl Scanner {
    pub fn new(word: WordSize, keep: Keep) -> Scanner {
        Self::resume(word, keep, Checkpoint { position: 0, line: 1, context: Context::default() })
    }

    pub fn resume(word: WordSize, keep: Keep, at: Checkpoint) -> Scanner {
        Scanner {
            word,
            keep,
            at,
            in_conflict: false,
            has_unaligned_block: false,
            extras: Extras::default(),
            runs: Vec::new(),
            last_run: None,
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

    /// `block` is whole lines.
    pub fn feed(&mut self, block: &[u8]) {
        self.feed_passing_on(block, &mut |_, _, _| {});
    }

    /// Gives the data that is not kept to `pass_on`.
    pub fn feed_passing_on(&mut self, mut block: &[u8], pass_on: PassOn) {
        while !block.is_empty() {
            let (text, line_end) = lines::first_line(block);
            let line = Line { start: self.at.position, number: self.at.line, text };
            let stride = text.len() + line_end.len();
            let mut line_count = 1;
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
                    Token::Damage(damage) => {
                        if damage.problem == ProblemDetail::Conflict {
                            self.in_conflict = text[0] != b'>';
                        }
                        self.problems.push(line.place(damage.at), damage.problem);
                    }
                    Token::Record(lexed) => {
                        let mut run = Run::of(self.record(line, &lexed));
                        if text.len() == text_len(lexed.len.into()) {
                            self.extend(&mut run, line_end, &block[stride..]);
                            line_count = usize::from(run.count);
                        }
                        self.keep_run(run, line, pass_on);
                    }
                }
            }
            if has_comment || !lines::is_blank(&text[token_end..]) {
                self.extras.unloaded.insert(Unloaded::Comments);
            }
            if self.extras.line_end.is_none() && token_end > 0 {
                let line_end = LineEnd::at_start_of(line_end);
                self.extras.line_end = line_end.map(|line_end| (Format::Ihex, line_end));
            }
            block = &block[stride * line_count..];
            self.at.position += stride * line_count;
            self.at.line += if line_end.is_empty() { 0 } else { line_count as u32 };
        }
    }

    /// Takes in one record, leaving its payload in `self.data`.
    fn record(&mut self, line: Line, lexed: &Lexed) -> Record {
        let Lexed { at, len, offset, record_type, checksum_error, .. } = *lexed;
        let place = line.place(at);
        let context = &mut self.at.context;
        self.data.clear();
        self.data.extend(lexed.data());
        if lexed.behind_text {
            self.problems.push(place, ProblemDetail::Prefix);
        }
        if let Some(problem) = lexed.checksum_problem() {
            self.problems.push(line.place(lexed.checksum_at()), problem);
        }
        if !record_type.holds_data() {
            if record_type.name().is_none() {
                self.problems
                    .push(line.place(at + TYPE_AT), ProblemDetail::UnknownType(record_type.0));
            }
            if record_type.name().is_none() || record_type == RecordType::ToolData {
                self.extras.unloaded.insert(Unloaded::OtherRecords);
            }
            if record_type == RecordType::BlockStart && !self.has_unaligned_block {
                // A block begins with the base record before its start record, if it has one.
                let base = self.last_run.filter(|run| run.first.record_type.is_base());
                let first = base.map_or(place, |run| run.first.place());
                let is_aligned = |place: Place| place.position.is_multiple_of(UNIVERSAL_BLOCK);
                if !is_aligned(first) && !is_aligned(place) {
                    self.problems.push(first, ProblemDetail::UnalignedBlock(first.position));
                    self.has_unaligned_block = true;
                }
            }
            let in_end_record = record_type == RecordType::End;
            let start = start_of(record_type, offset, &self.data);
            self.starts.extend(start.map(|start| StartRecord {
                image: context.image,
                start,
                in_end_record,
            }));
            context.follow(record_type, &self.data);
        } else if len > 0 {
            if std::mem::take(&mut context.owes_after_eof) {
                self.problems.push(place, ProblemDetail::AfterEof);
            }
            if let Some(added) =
                context.base.if_added().filter(|_| std::mem::take(&mut context.owes_mixed_base))
            {
                let address = |base: u64| {
                    Address(((base + u64::from(offset)) * u64::from(self.word.bytes())) as u32)
                };
                let problem = ProblemDetail::MixedBase {
                    ours: address(context.base.value()),
                    added: address(added),
                };
                self.problems.push(place, problem);
            }
        }
        let (position, column) = (place.position as u32, place.column);
        Record {
            position,
            line: line.number,
            column,
            context: *context,
            offset,
            len,
            record_type,
            checksum_error,
        }
    }

    /// Adds the records in `following` that continue `run`, which is alone on its line.
    fn extend(&mut self, run: &mut Run, line_end: &[u8], following: &[u8]) {
        let Record { len, offset, record_type, context, .. } = run.first;
        let word = self.word.0.get();
        if !run.first.has_data()
            || run.first.checksum_error != 0
            || len % word != 0
            || line_end.is_empty()
        {
            return;
        }
        let step = len / word;
        // A run never reaches the end of the offsets or of the address space, so it cannot wrap.
        let to_top =
            crate::memory::ADDRESS_SPACE.saturating_sub(context.base.resolve(offset, self.word));
        let fit = ((WINDOW - u64::from(offset)) / u64::from(step)).min(to_top / u64::from(len));
        let most = fit.min(u16::MAX.into()).saturating_sub(1) as usize;
        let shape = Shape {
            len,
            record_type,
            next_offset: offset.wrapping_add(step.into()),
            step,
            line_end,
            most,
        };
        run.count += kernel::continue_run(following, shape, &mut self.data) as u16;
        run.stride += line_end.len() as u16;
        run.step = step;
    }

    fn keep_run(&mut self, run: Run, line: Line, pass_on: PassOn) {
        self.counts[usize::from(run.first.record_type.0)] += u64::from(run.count);
        self.last_run = Some(run);
        if self.keep == Keep::Everything {
            self.runs.push(run);
        }
        if !run.first.has_data() {
            return;
        }
        let (placed, image) = (run.placed(self.word), run.first.context.image);
        if let Some(problem) = placed.problem {
            self.problems.push(line.place(run.first.start() - line.start), problem);
        }
        for (range, skip) in placed.parts() {
            let bytes = skip..skip + range.size() as usize;
            if self.keep == Keep::Everything {
                let builder = self.builder_index(image);
                self.builders[builder].1.push(range.first(), &self.data[bytes]);
                continue;
            }
            pass_on(image, range, &self.data[bytes]);
            match self.covered.last_mut() {
                Some((key, last)) if *key == image && last.end() == range.start() => {
                    *last = last.hull(range)
                }
                _ => self.covered.push((image, range)),
            }
        }
    }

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
        if let Some(last) =
            self.last_run.map(|run| run.last()).filter(|last| !last.leaves_file_ended())
        {
            self.problems.push(last.place(), ProblemDetail::NoEof);
        }
    }

    /// `None` if records overlap, which takes a scan that keeps everything to describe.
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
        self.check_end();
        overlap::diagnose(&self.runs, &self.builders, self.word, &mut self.problems);
        self.problems.sort();
        if self.builders.is_empty() {
            self.builders.push(Default::default());
        }
        let (keys, mut images): (Vec<ImageKey>, Vec<Image>) = (self.builders.into_iter())
            .map(|(key, builder)| {
                let extras = Extras { board: key.board, ..self.extras.clone() };
                (key, Image { memory: builder.finish(), start: None, extras })
            })
            .unzip();
        for found in &self.starts {
            // A start record outside any image's data belongs to the image before it.
            let nearest =
                || keys.partition_point(|key| key.part <= found.image.part).saturating_sub(1);
            let image = &mut images
                [self.builder_indices.get(&found.image).copied().unwrap_or_else(nearest)];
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

/// Each write is whole lines.
impl std::io::Write for Scanner {
    fn write(&mut self, lines: &[u8]) -> std::io::Result<usize> {
        self.feed(lines);
        Ok(lines.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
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
