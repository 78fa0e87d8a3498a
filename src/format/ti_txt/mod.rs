//! TI-TXT: `@ADDR` lines, lines of hex bytes, and a closing `q`.

mod line;
mod read;
mod update;

use std::io::{self, Write};

pub use line::{awaits_data, validity};
pub use read::read;
pub use update::update;

use super::write::LineStyle;
use crate::base::hex::Case;
use crate::base::progress::Meter;
use crate::memory::Memory;

/// Writes an image as a new TI-TXT file.
pub fn write(memory: &Memory, style: LineStyle, out: &mut dyn Write) -> io::Result<()> {
    let mut meter = Meter::new("Writing", memory.size());
    for region in memory.regions() {
        style.write_line(&line::address_line(region.first(), Case::Upper), out)?;
        for data in region.bytes().chunks(style.record_size) {
            style.write_line(&line::data_line(data, Case::Upper), out)?;
            meter.advance(data.len())?;
        }
    }
    style.write_line(b"q", out)
}
