//! Writes an image as a new S-record file.

use std::io::{self, Write};

use super::record::{NewSRecord, width_for};
use crate::base::hex::Case;
use crate::base::progress::Meter;
use crate::format::Start;
use crate::format::write::LineStyle;
use crate::memory::Memory;

/// The most data in a record. The count byte also covers a 4-byte address and the checksum.
pub const LONGEST_RECORD: usize = 250;

/// The narrowest address field that reaches all of an image, in bytes.
pub fn width_needed(memory: &Memory, start: Option<Start>) -> usize {
    let last = memory.hull().map(|hull| hull.last());
    width_for(last.max(start.map(Start::address)).unwrap_or_default())
}

pub fn write(
    memory: &Memory,
    start: Option<Start>,
    header: &[u8],
    width: usize,
    style: LineStyle,
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut write_record = |record: NewSRecord| style.write_line(&record.text(Case::Upper), out);
    write_record(NewSRecord::header(header))?;
    let mut meter = Meter::new("Writing", memory.size());
    let mut count = 0;
    for region in memory.regions() {
        for (index, data) in region.bytes().chunks(style.record_size).enumerate() {
            let address = region.first().plus(index * style.record_size);
            write_record(NewSRecord::data(width, address, data))?;
            count += 1;
            meter.advance(data.len())?;
        }
    }
    if count <= 0xFF_FFFF {
        write_record(NewSRecord::count(count))?;
    }
    write_record(NewSRecord::end(width, start.map(Start::address).unwrap_or_default()))
}
