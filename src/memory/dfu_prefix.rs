//! The header that two vendors' bootloaders want before the firmware in a plain DFU file.
//!
//! It gives the firmware's size, and is not part of it. dfu-util's `dfu-prefix` adds and removes it.

use std::fmt;

use super::dfu_suffix::DfuSuffix;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DfuPrefix {
    Lpc,
    Stellaris,
}

impl DfuPrefix {
    /// The prefix of `file`. Its few fixed bits count only in a file that has a DFU suffix.
    pub fn of(file: &[u8]) -> Option<DfuPrefix> {
        let body = &file[..file.len() - DfuSuffix::of(file)?.size];
        match *body {
            // The top two bits of each byte say whether there is a cipher and a hash.
            [cipher, hash, ..] if cipher & 0x3F == 0x1A && hash & 0x3F == 0x3F => Some(Self::Lpc),
            [1, 0, _, _, a, b, c, d, ref firmware @ ..] => {
                let size = u32::from_le_bytes([a, b, c, d]);
                (size as usize == firmware.len()).then_some(Self::Stellaris)
            }
            _ => None,
        }
    }

    /// The option that names it to `dfu-prefix`.
    pub fn option(self) -> &'static str {
        match self {
            Self::Lpc => "-L",
            Self::Stellaris => "-T",
        }
    }
}

impl fmt::Display for DfuPrefix {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Lpc => "the 16-byte DFU prefix of an NXP LPC",
            Self::Stellaris => "the 8-byte DFU prefix of a TI Stellaris",
        })
    }
}
