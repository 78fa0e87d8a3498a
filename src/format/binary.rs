//! Raw binary, which has no addresses and therefore no gaps.

use std::io::{self, Write};

use super::input::Cause;
use super::{Contents, Extras, Image};
use crate::base::progress::Meter;
use crate::memory::dfu_suffix::DfuSuffix;
use crate::memory::{Address, AddressRange, Memory};

const BLOCK: usize = 256 << 10;

pub fn read(bytes: Vec<u8>, base: Address) -> Result<Contents, Cause> {
    if AddressRange::sized(base, bytes.len()).is_none() {
        return Err(Cause::BaseTooHigh { base, size: bytes.len() });
    }
    let dfu_device = DfuSuffix::of(&bytes).map(|suffix| suffix.device);
    let extras = Extras { dfu_device, has_dfu_suffix: dfu_device.is_some(), ..Extras::default() };
    let image = Image { memory: Memory::of(base, bytes), start: None, extras };
    Ok(Contents { images: vec![image], ..Contents::default() })
}

pub fn write(
    memory: &Memory,
    range: AddressRange,
    fill: u8,
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut meter = Meter::new("Writing", range.size());
    for block in range.blocks(BLOCK as u64) {
        match memory.slice(block) {
            Some(bytes) => out.write_all(bytes)?,
            None => out.write_all(&memory.filled(block, fill))?,
        }
        meter.advance(block.size() as usize)?;
    }
    Ok(())
}
