//! The settings page of Nordic's DFU bootloader (nRF5 SDK 12 and later). The backup copy is a
//! page of the same layout, and is found in the same way.

use super::{Fields, LARGEST_IMAGE, Scheme, aligned_addresses};
use crate::base::progress::Cancelled;
use crate::integrity::algorithm::{CRC32, SHA256};
use crate::integrity::checksum::{ChecksumKind, Rule, StoredChecksum};
use crate::integrity::formula::Formula;
use crate::integrity::room::{self, Extension, GrowthObstacle};
use crate::memory::{Address, AddressRange, ByteOrder, ERASED, Memory};

const NRF51_PAGE: u64 = 0x400;
const NRF52_PAGE: u64 = 0x1000;

const VERSION: u64 = 0x4;
const APPLICATION_SIZE: u64 = 0x18;
const APPLICATION_CRC: u64 = 0x1C;
const BANK_CODE: u64 = 0x20;
const VALID_APPLICATION: u64 = 1;
const SOFTDEVICE_SIZE: u64 = 0x34;
const SETTINGS_END: u64 = 0x5C;

/// Version 2 adds entries that say how to validate each program at boot.
const VALIDATION_CRC: u64 = 0x25C;
const VALIDATION_END: u64 = 0x323;
const SIGNATURE_SIZE: u64 = 64;

/// The first address after the master boot record.
const AFTER_MBR: Address = Address(0x1000);
const SOFTDEVICE_INFO: Address = Address(0x3000);
const SOFTDEVICE_MAGIC: u64 = 0x51B1_E5DB;

/// A type byte, followed by a CRC, a hash or a signature.
struct ValidationEntry {
    offset: u64,
    size_field: u64,
    crc: ChecksumKind,
    hash: ChecksumKind,
    signature: ChecksumKind,
}

const SOFTDEVICE_ENTRY: ValidationEntry = ValidationEntry {
    offset: 0x260,
    size_field: SOFTDEVICE_SIZE,
    crc: ChecksumKind::named("nrf-softdevice-crc"),
    hash: ChecksumKind::named("nrf-softdevice-sha256"),
    signature: ChecksumKind::named("nrf-softdevice-signature"),
};

const APPLICATION_ENTRY: ValidationEntry = ValidationEntry {
    offset: 0x2A1,
    size_field: APPLICATION_SIZE,
    crc: ChecksumKind::named("nrf-app-crc"),
    hash: ChecksumKind::named("nrf-app-sha256"),
    signature: ChecksumKind::named("nrf-app-signature"),
};

pub struct SettingsPage {
    page: Address,
    /// `None` if the file holds no application.
    application_start: Option<Address>,
}

/// The settings lie in the last page of flash, so their address tells the page size.
fn page_size(page: Address) -> u64 {
    if page.wide().is_multiple_of(NRF52_PAGE) { NRF52_PAGE } else { NRF51_PAGE }
}

fn application_start(memory: &Memory, page: Address) -> Option<Address> {
    let info = Fields::at(memory, SOFTDEVICE_INFO);
    if info.u32(4) != Some(SOFTDEVICE_MAGIC) {
        return memory.at_or_after(AFTER_MBR);
    }
    let start = info.u32(8)?.next_multiple_of(page_size(page));
    u32::try_from(start).ok().map(Address)
}

fn is_settings_page(memory: &Memory, page: Address) -> Option<bool> {
    let fields = Fields::at(memory, page);
    if !matches!(fields.u32(VERSION)?, 1 | 2) {
        return Some(false);
    }
    let settings = memory.filled(fields.range(VERSION, SETTINGS_END - VERSION)?, ERASED);
    Some(fields.u32(0)? == u64::from(crc32fast::hash(&settings)))
}

impl SettingsPage {
    /// The program that starts at `start`, if the file holds it.
    fn program(&self, memory: &Memory, start: Address, size_field: u64) -> Option<AddressRange> {
        let size = Fields::at(memory, self.page).u32(size_field)?;
        let range = AddressRange::between(start.wide(), start.wide() + size)?;
        let is_plausible = size <= LARGEST_IMAGE && range.end() <= self.page.wide();
        (is_plausible && memory.pieces(range).next().is_some()).then_some(range)
    }

    fn application(&self, memory: &Memory) -> Option<AddressRange> {
        self.program(memory, self.application_start?, APPLICATION_SIZE)
    }

    fn softdevice(&self, memory: &Memory) -> Option<AddressRange> {
        // Without a SoftDevice, the data after the master boot record is the application.
        if Fields::at(memory, SOFTDEVICE_INFO).u32(4)? != SOFTDEVICE_MAGIC {
            return None;
        }
        self.program(memory, AFTER_MBR, SOFTDEVICE_SIZE)
    }

    fn bank_crc(&self, memory: &Memory) -> Option<StoredChecksum> {
        let fields = Fields::at(memory, self.page);
        if fields.u32(BANK_CODE)? != VALID_APPLICATION {
            return None;
        }
        let formula = Formula::of(CRC32, [self.application(memory)?]);
        let at = fields.present(APPLICATION_CRC, 4)?.first();
        let checksum =
            StoredChecksum::little_endian(ChecksumKind::named("nrf-bank0-crc"), at, formula);
        Some(checksum.depending_on(fields.range(APPLICATION_SIZE, 4)?))
    }

    /// The CRC at `offset`, which covers the page from just after itself up to `end`.
    fn page_crc(
        &self,
        memory: &Memory,
        kind: ChecksumKind,
        offset: u64,
        end: u64,
    ) -> Option<StoredChecksum> {
        let fields = Fields::at(memory, self.page);
        let formula = Formula::of(CRC32, [fields.range(offset + 4, end - offset - 4)?]);
        Some(StoredChecksum::little_endian(kind, fields.present(offset, 4)?.first(), formula))
    }

    fn validation(
        &self,
        memory: &Memory,
        entry: ValidationEntry,
        program: Option<AddressRange>,
    ) -> Option<StoredChecksum> {
        let fields = Fields::at(memory, self.page);
        let program = program?;
        let value = fields.range(entry.offset + 1, SIGNATURE_SIZE)?;
        let computed = |kind, algorithm| {
            StoredChecksum::little_endian(kind, value.first(), Formula::of(algorithm, [program]))
        };
        let checksum = match fields.u8(entry.offset)? {
            1 => computed(entry.crc, CRC32),
            2 => computed(entry.hash, SHA256),
            3 => StoredChecksum::new(entry.signature, value, Rule::Signature(program)),
            _ => return None,
        };
        Some(checksum.depending_on(fields.range(entry.size_field, 4)?))
    }
}

impl Scheme for SettingsPage {
    fn find(memory: &Memory) -> Result<Vec<Self>, Cancelled> {
        let pages = aligned_addresses(memory, NRF51_PAGE)
            .filter(|&page| page.wide().is_multiple_of(NRF51_PAGE))
            .filter(|&page| is_settings_page(memory, page) == Some(true));
        let settings =
            |page| SettingsPage { page, application_start: application_start(memory, page) };
        Ok(pages.map(settings).collect())
    }

    fn checksums(&self, memory: &Memory) -> Vec<StoredChecksum> {
        let mut checksums = vec![
            self.bank_crc(memory),
            self.page_crc(memory, ChecksumKind::named("nrf-settings-crc"), 0, SETTINGS_END),
        ];
        if Fields::at(memory, self.page).u32(VERSION) == Some(2) {
            let kind = ChecksumKind::named("nrf-validation-crc");
            checksums.extend([
                self.validation(memory, SOFTDEVICE_ENTRY, self.softdevice(memory)),
                self.validation(memory, APPLICATION_ENTRY, self.application(memory)),
                self.page_crc(memory, kind, VALIDATION_CRC, VALIDATION_END),
            ]);
        }
        checksums.into_iter().flatten().collect()
    }

    fn bounds(&self, memory: &Memory, string: Address) -> Option<AddressRange> {
        let programs = [self.application(memory), self.softdevice(memory)];
        programs.into_iter().flatten().find(|program| program.contains(string))
    }

    /// The bootloader erases the whole page, and on an nRF52 the backup page below it.
    fn reserved(&self, memory: &Memory) -> Vec<AddressRange> {
        let size = page_size(self.page);
        let is_backup =
            self.page.offset(size as i64).and_then(|above| is_settings_page(memory, above));
        let mut start = self.page.wide();
        if size == NRF52_PAGE && is_backup != Some(true) {
            start = start.saturating_sub(size);
        }
        Vec::from_iter(AddressRange::between(start, self.page.wide() + size))
    }

    fn extend(&self, memory: &Memory, end: u64) -> Result<Extension, GrowthObstacle> {
        let application = self.application(memory).ok_or(GrowthObstacle::FixedLength)?;
        // An end below the application's belongs to the SoftDevice, which cannot grow.
        if end <= application.end() {
            return Err(GrowthObstacle::FixedLength);
        }
        let added =
            room::free_range(memory, application.end(), end.next_multiple_of(4), &[ERASED])?;
        let field = self.page.plus(APPLICATION_SIZE as usize);
        Ok(Extension::of_length(field, ByteOrder::Little, application, added))
    }
}
