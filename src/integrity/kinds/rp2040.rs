//! The RP2040's second-stage bootloader, which the boot ROM copies to RAM and verifies.

use super::Scheme;
use crate::base::progress::Cancelled;
use crate::integrity::algorithm::CRC32_MPEG2;
use crate::integrity::checksum::{ChecksumKind, StoredChecksum};
use crate::integrity::formula::Formula;
use crate::memory::{Address, AddressRange, Memory};

/// The start of flash, and where a raw binary lands when it is opened without a base.
const STARTS: [Address; 2] = [Address(0x1000_0000), Address(0)];
const CODE_SIZE: usize = 252;

pub struct SecondStage {
    code: AddressRange,
}

impl SecondStage {
    fn checksum(&self) -> StoredChecksum {
        let formula = Formula::of(CRC32_MPEG2, [self.code]);
        let at = self.code.last().plus(1);
        StoredChecksum::little_endian(ChecksumKind::named("rp2040-boot2"), at, formula)
    }
}

impl Scheme for SecondStage {
    fn find(memory: &Memory) -> Result<Vec<Self>, Cancelled> {
        let mut found = Vec::new();
        for start in STARTS {
            let stage = SecondStage { code: AddressRange::clamped(start, CODE_SIZE) };
            if stage.checksum().holds(memory)? {
                found.push(stage);
            }
        }
        Ok(found)
    }

    fn checksums(&self, _memory: &Memory) -> Vec<StoredChecksum> {
        vec![self.checksum()]
    }

    fn bounds(&self, _memory: &Memory, _string: Address) -> Option<AddressRange> {
        Some(self.code)
    }
}
