//! Writes new records in a given style, with the base records that they need.

use std::io::{self, Write};

use super::context::{Addressing, Base, WINDOW};
use super::record::{DATA_AT, LENGTH_AT, OFFSET_AT, RecordType, TYPE_AT, text_len};
use crate::base::hex::{self, Case};
use crate::base::progress::{Cancelled, Meter};
use crate::format::{DEFAULT_RECORD_SIZE, Start};
use crate::memory::{Address, Memory, WordSize};

/// The number of addresses that type 02 records can reach.
pub const SEGMENT_REACH: u64 = 0x10_0000;

/// How new records are written.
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
            record_size: DEFAULT_RECORD_SIZE,
            case: Case::Upper,
            line_end: b"\n",
            addressing: Addressing::Linear,
            word: WordSize::BYTE,
        }
    }
}

pub struct Emitter {
    pub style: Style,
    /// The base that is in force after `text`.
    pub base: Base,
    pub text: Vec<u8>,
}

impl Emitter {
    pub fn new(style: Style, base: Base) -> Emitter {
        Emitter { style, base, text: Vec::new() }
    }

    /// Writes one record. `data` must be at most 255 bytes.
    pub fn record(&mut self, record_type: RecordType, offset: u16, data: &[u8]) {
        self.records(record_type, offset, data, data.len(), 0);
    }

    /// Writes `data` as records of `len` bytes each, whose offsets advance by `step`. The length of
    /// `data` must be a multiple of `len`.
    fn records(
        &mut self,
        record_type: RecordType,
        mut offset: u16,
        data: &[u8],
        len: usize,
        step: u16,
    ) {
        let Style { case, line_end, .. } = self.style;
        // The characters that all of the records share are copied from one template.
        let mut template = vec![b':'; text_len(len)];
        template[LENGTH_AT..OFFSET_AT].copy_from_slice(&case.pair(len as u8));
        template[TYPE_AT..DATA_AT].copy_from_slice(&case.pair(record_type.0));
        template.extend(line_end);
        let start = self.text.len();
        let count = data.len().checked_div(len).unwrap_or(1);
        let end = start + template.len() * count;
        self.text.extend_from_slice(&template);
        while self.text.len() < end {
            let missing = end - self.text.len();
            self.text.extend_from_within(start..self.text.len().min(start + missing));
        }
        self.text.truncate(end);
        for (index, line) in self.text[start..].chunks_exact_mut(template.len()).enumerate() {
            let [high, low] = offset.to_be_bytes();
            line[OFFSET_AT..TYPE_AT]
                .copy_from_slice([case.pair(high), case.pair(low)].as_flattened());
            let (digits, checksum) = line[DATA_AT..].split_at_mut(len * 2);
            let sum = case.encode(&data[index * len..][..len], digits);
            checksum[..2].copy_from_slice(
                &case.pair(hex::sum([sum, len as u8, high, low, record_type.0]).wrapping_neg()),
            );
            offset = offset.wrapping_add(step);
        }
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
            let changes_value = *now != value;
            *now = value;
            if changes_value || addressing == latest && self.base.latest != Some(latest) {
                self.base.latest = Some(addressing);
                self.record(record_type, 0, &value.to_be_bytes());
            }
        }
    }

    /// Writes data records, and the base records that they need. `first` must be the start of a
    /// word. No record crosses a 64 KiB boundary or offset FFFF.
    pub fn data(
        &mut self,
        first: Address,
        bytes: &[u8],
        meter: &mut Meter,
    ) -> Result<(), Cancelled> {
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
            let (full, rest) = stretch.split_at(stretch.len() - stretch.len() % record_size);
            self.records(RecordType::Data, offset, full, record_size, (record_size / word) as u16);
            if !rest.is_empty() {
                self.record(RecordType::Data, offset + (full.len() / word) as u16, rest);
            }
            done += stretch.len();
            meter.advance(stretch.len())?;
        }
        Ok(())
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

/// Writes a whole file. Each call of `out` gets whole lines.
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
            emitter.data(
                block.first(),
                &region.bytes()[block.indices(region.first())],
                &mut meter,
            )?;
            if emitter.text.len() as u64 >= WINDOW {
                out.write_all(&emitter.text)?;
                emitter.text.clear();
            }
        }
    }
    if let Some(start) = start {
        emitter.start(start);
    }
    emitter.end();
    out.write_all(&emitter.text)
}
