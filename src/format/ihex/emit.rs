//! Writes new records in a given style, with the base records that they need.

use std::io::{self, Write};

use super::context::{Addressing, Base, WINDOW};
use super::record::{DATA_AT, RecordType, text_len};
use crate::base::hex::{self, Case};
use crate::base::progress::Meter;
use crate::format::Start;
use crate::memory::{Address, Memory, WordSize};

/// What type 02 records reach.
pub const SEGMENT_REACH: u64 = 0x10_0000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Style {
    pub record_size: usize,
    pub case: Case,
    pub line_end: &'static [u8],
    pub addressing: Addressing,
    pub word: WordSize,
}

impl Default for Style {
    fn default() -> Style {
        Style {
            record_size: 16,
            case: Case::Upper,
            line_end: b"\n",
            addressing: Addressing::Linear,
            word: WordSize::BYTE,
        }
    }
}

pub struct Emitter {
    pub style: Style,
    /// In force after `text`.
    pub base: Base,
    pub text: Vec<u8>,
}

impl Emitter {
    pub fn new(style: Style, base: Base) -> Emitter {
        Emitter { style, base, text: Vec::new() }
    }

    /// `data` is at most 255 bytes.
    #[inline]
    pub fn record(&mut self, record_type: RecordType, offset: u16, data: &[u8]) {
        let Style { case, line_end, .. } = self.style;
        let [high, low] = offset.to_be_bytes();
        let header = [data.len() as u8, high, low, record_type.0];
        let start = self.text.len();
        self.text.resize(start + text_len(data.len()) + line_end.len(), b':');
        let (head, rest) = self.text[start..].split_at_mut(DATA_AT);
        let (body, tail) = rest.split_at_mut(data.len() * 2);
        let mut sum = 0u8;
        for (digits, bytes) in [(&mut head[1..], &header[..]), (body, data)] {
            for (pair, &byte) in digits.as_chunks_mut::<2>().0.iter_mut().zip(bytes) {
                *pair = case.pair(byte);
            }
            sum = sum.wrapping_add(hex::sum(bytes.iter().copied()));
        }
        tail[..2].copy_from_slice(&case.pair(sum.wrapping_neg()));
        tail[2..].iter_mut().zip(line_end).for_each(|(place, &byte)| *place = byte);
    }

    /// Writes the fewest base records after which every loader has the base `wanted`.
    pub fn set_base(&mut self, wanted: Base) {
        let Some(latest) = wanted.latest.or(self.base.latest) else { return };
        let other =
            if latest == Addressing::Linear { Addressing::Segment } else { Addressing::Linear };
        for addressing in [other, latest] {
            let (record_type, now, value) = match addressing {
                Addressing::Linear => {
                    (RecordType::LinearBase, &mut self.base.linear, wanted.linear)
                }
                Addressing::Segment => {
                    (RecordType::SegmentBase, &mut self.base.segment, wanted.segment)
                }
            };
            if std::mem::replace(now, value) != value
                || addressing == latest && self.base.latest != Some(latest)
            {
                self.base.latest = Some(addressing);
                self.record(record_type, 0, &value.to_be_bytes());
            }
        }
    }

    /// `first` starts a word. No record crosses a 64 KiB boundary or the end of the offsets.
    pub fn data(&mut self, first: Address, bytes: &[u8]) {
        let word = self.style.word.bytes() as usize;
        let record_size = (self.style.record_size / word).max(1) * word;
        let mut done = 0;
        while done < bytes.len() {
            let address = first.plus(done);
            let in_words = u64::from(address.0 / word as u32);
            let offset = self.base.offset_of(address, self.style.word).unwrap_or_else(|| {
                self.set_base(self.base_for(in_words));
                in_words as u16
            });
            let room = (WINDOW - u64::from(offset).max(in_words % WINDOW)) as usize * word;
            let stretch = &bytes[done..bytes.len().min(done + room)];
            for (index, data) in stretch.chunks(record_size).enumerate() {
                self.record(RecordType::Data, offset + (index * (record_size / word)) as u16, data);
            }
            done += stretch.len();
        }
    }

    fn base_for(&self, address: u64) -> Base {
        let window = (address / WINDOW) as u16;
        match self.style.addressing {
            Addressing::Segment if address < SEGMENT_REACH => {
                Base { segment: window << 12, linear: 0, latest: Some(Addressing::Segment) }
            }
            _ => Base { segment: 0, linear: window, latest: Some(Addressing::Linear) },
        }
    }

    pub fn start(&mut self, start: Start) {
        let (record_type, value) = match start {
            Start::Linear(address) => (RecordType::LinearStart, address.0),
            Start::Segmented { cs, ip } => {
                (RecordType::SegmentStart, u32::from(cs) << 16 | u32::from(ip))
            }
        };
        self.record(record_type, 0, &value.to_be_bytes());
    }

    pub fn end(&mut self) {
        self.record(RecordType::End, 0, &[]);
    }
}

/// A whole file. Each write is of whole lines.
pub fn write_file(
    memory: &Memory,
    start: Option<Start>,
    style: Style,
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut emitter = Emitter::new(style, Base::default());
    let mut meter = Meter::new("Writing", memory.size());
    for region in memory.regions() {
        for block in region.range().blocks(WINDOW) {
            emitter.data(block.first(), &region.bytes()[block.indices(region.first())]);
            if emitter.text.len() as u64 >= WINDOW {
                out.write_all(&emitter.text)?;
                emitter.text.clear();
            }
            meter.advance(block.size() as usize)?;
        }
    }
    start.into_iter().for_each(|start| emitter.start(start));
    emitter.end();
    out.write_all(&emitter.text)
}
