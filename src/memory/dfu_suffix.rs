//! The suffix that ends a file for USB Device Firmware Upgrade (DFU).
//!
//! It names the device and holds a CRC of the file. A flasher checks it and does not send it. The
//! file formats and the stored checksums both need its layout.

use std::fmt;
use std::str::FromStr;

use super::{AddressRange, Memory};

/// The size of the standard fields. A vendor may put more before them.
pub const SIZE: usize = 16;
pub const CRC_SIZE: usize = 4;
const SIGNATURE: [u8; 3] = *b"UFD";

/// The vendor and product of a USB device. FFFF stands for any.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct UsbId {
    pub vendor: u16,
    pub product: u16,
}

impl fmt::Display for UsbId {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:04X}:{:04X}", self.vendor, self.product)
    }
}

impl FromStr for UsbId {
    type Err = &'static str;

    fn from_str(typed: &str) -> Result<UsbId, Self::Err> {
        let number = |digits: &str| u16::from_str_radix(digits.trim_start_matches("0x"), 16).ok();
        let parsed = typed.split_once(':').and_then(|(vendor, product)| {
            Some(UsbId { vendor: number(vendor)?, product: number(product)? })
        });
        parsed.ok_or("expected VENDOR:PRODUCT in hex, such as 0483:DF11")
    }
}

/// The device that a DFU file is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DfuDevice {
    pub id: UsbId,
    /// The device's release number. FFFF stands for any.
    pub release: u16,
}

impl DfuDevice {
    /// The standard fields, up to the CRC, for this version of the specification.
    pub fn suffix_before_crc(self, version: u16) -> Vec<u8> {
        let fields = [self.release, self.id.product, self.id.vendor, version].map(u16::to_le_bytes);
        [fields.as_flattened(), &SIGNATURE, &[SIZE as u8]].concat()
    }
}

#[derive(Clone, Copy)]
pub struct DfuSuffix {
    pub device: DfuDevice,
    /// The version of the specification that the file follows.
    pub version: u16,
    pub size: usize,
    pub crc: u32,
}

impl DfuSuffix {
    /// The suffix at the end of `file`, whether or not its CRC is right.
    pub fn of(file: &[u8]) -> Option<DfuSuffix> {
        let fields: &[u8; SIZE] = file.last_chunk()?;
        let word = |index: usize| u16::from_le_bytes(fields.as_chunks().0[index]);
        let (version, size) = (word(3), usize::from(fields[11]));
        // Every version of the specification is 1.x.
        let is_suffix =
            fields[8..11] == SIGNATURE && version >> 8 == 1 && (SIZE..=file.len()).contains(&size);
        let id = UsbId { vendor: word(2), product: word(1) };
        let crc = u32::from_le_bytes(*fields.last_chunk()?);
        is_suffix.then_some(DfuSuffix {
            device: DfuDevice { id, release: word(0) },
            version,
            size,
            crc,
        })
    }

    /// Whether `file` ends in a suffix whose CRC is right.
    pub fn holds_in(file: &[u8]) -> bool {
        DfuSuffix::of(file).is_some_and(|suffix| suffix.crc == crc(&file[..file.len() - CRC_SIZE]))
    }

    /// The addresses of the suffix that `memory` ends in.
    pub fn place_in(memory: &Memory) -> Option<AddressRange> {
        let region = memory.regions().last()?;
        let end = region.range().end();
        AddressRange::between(end - DfuSuffix::of(region.bytes())?.size as u64, end)
    }
}

/// The CRC that belongs after `covered`, which is CRC-32/JAMCRC.
pub fn crc(covered: &[u8]) -> u32 {
    !crc32fast::hash(covered)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_suffix_needs_its_signature_a_known_version_and_a_size_that_fits() {
        let suffix = *b"\xFF\xFF\x11\xDF\x83\x04\x00\x01UFD\x10abcd";
        assert_eq!(DfuSuffix::of(&suffix).unwrap().device.id, "483:df11".parse().unwrap());
        assert!(DfuSuffix::of(&suffix[1..]).is_none());
        for (at, byte) in [(8, b'V'), (7, 2), (11, 15), (11, 17)] {
            let mut other = suffix;
            other[at] = byte;
            assert!(DfuSuffix::of(&other).is_none(), "{at}");
        }
    }
}
