//! Small images of each kind for the unit tests, built without the code that they test.

use sha2::{Digest, Sha256};

use crate::memory::{Address, Memory};

pub fn image(pieces: &[(u32, &[u8])]) -> Memory {
    pieces.iter().map(|&(at, bytes)| (Address(at), bytes)).collect()
}

pub fn words(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

/// Bytes with no pattern, none of which is 00 or FF.
pub fn body(len: usize) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(len as u64);
    (0..len).map(|_| random.u8(1..0xFF)).collect()
}

pub fn with_crc32(bytes: &[u8]) -> Vec<u8> {
    [bytes, &crc32fast::hash(bytes).to_le_bytes()].concat()
}

/// A 32-byte header, the body, 12 bytes of protected TLVs, the hash, and perhaps a signature.
pub fn mcuboot(body: &[u8], flags: u32, is_signed: bool) -> Vec<u8> {
    let mut bytes = words(&[0x96F3_B83D, 0, 12 << 16 | 32, body.len() as u32, flags, 0, 0, 0]);
    bytes.extend(body);
    bytes.extend(words(&[12 << 16 | 0x6908, 4 << 16 | 0x50, 7]));
    let hash = Sha256::digest(&bytes);
    if flags & 0x0C != 0 {
        // This stands for encryption, which comes after the hash.
        bytes[32..][..body.len()].reverse();
    }
    let tlvs_size = if is_signed { 108 } else { 40 };
    bytes.extend(words(&[tlvs_size << 16 | 0x6907, 32 << 16 | 0x10]));
    bytes.extend(hash);
    if is_signed {
        bytes.extend(words(&[64 << 16 | 0x24]));
        bytes.extend([0x5A; 64]);
    }
    bytes
}

/// A version 2 settings page, whose application entry has the type `validation`.
pub fn nordic_settings(application: &[u8], validation: u8) -> Vec<u8> {
    let crc = crc32fast::hash(application);
    let mut page = words(&[0, 2, 1, 1, 0, 0, application.len() as u32, crc, 1]);
    page.resize(0x323, 0);
    page[0x2A1] = validation;
    let value = match validation {
        1 => crc.to_le_bytes().to_vec(),
        _ => Sha256::digest(application).to_vec(),
    };
    page[0x2A2..][..value.len()].copy_from_slice(&value);
    for (at, end) in [(0, 0x5C), (0x25C, 0x323)] {
        let crc = crc32fast::hash(&page[at + 4..end]);
        page[at..at + 4].copy_from_slice(&crc.to_le_bytes());
    }
    page
}

/// An application at 1000, with a settings page and its backup.
pub fn nordic(application: &[u8], validation: u8) -> Memory {
    let page = nordic_settings(application, validation);
    image(&[(0x1000, application), (0x7E000, &page), (0x7F000, &page)])
}

pub fn esp(segment: &[u8], is_esp32: bool) -> Vec<u8> {
    let mut bytes = words(&[0x01E9, 0x4008_0000]);
    if is_esp32 {
        bytes.extend(words(&[0xEE, 0, 0, 1 << 24]));
    }
    bytes.extend(words(&[0x3FFE_8000, segment.len() as u32]));
    bytes.extend(segment);
    bytes.resize(bytes.len() | 15, 0);
    bytes.push(segment.iter().fold(0xEF, |value, byte| value ^ byte));
    if is_esp32 {
        bytes.extend(Sha256::digest(&bytes));
    }
    bytes
}

/// 32 KiB of flash with an application of `code` at 100, after its two vectors.
pub fn psoc(code: &[u8]) -> Memory {
    let sum = |bytes: &[u8]| bytes.iter().map(|&byte| u32::from(byte)).sum::<u32>();
    let application = [&words(&[0x2000_8000, 0x111]), code].concat();
    let mut flash = vec![0; 0x8000];
    flash[0x100..][..application.len()].copy_from_slice(&application);
    let ecc = [1; 0x1000];
    flash[0x7FC0] = (sum(&application) + application.len() as u32 / 8).wrapping_neg() as u8;
    flash[0x7FC1..][..12].copy_from_slice(&words(&[0x111, 0, application.len() as u32]));
    let total = sum(&flash) + sum(&ecc);
    let id = 0x2E16_1069_u32;
    let metadata = [&[0, 1], &id.to_be_bytes()[..], &[0, 0], &(id + total).to_be_bytes()].concat();
    image(&[
        (0, &flash),
        (0x8000_0000, &ecc),
        (0x9030_0000, &(total as u16).to_be_bytes()),
        (0x9050_0000, &metadata),
    ])
}

pub fn lpc(reset: u32) -> Vec<u8> {
    let mut table = vec![0x1000_8000, reset, 0x2B9, 0x2BB, 0, 0, 0];
    table.push(table.iter().sum::<u32>().wrapping_neg());
    words(&table)
}

pub fn rp2040(code: &[u8]) -> Vec<u8> {
    [code, &crc::Crc::<u32>::new(&crc::CRC_32_MPEG_2).checksum(code).to_le_bytes()].concat()
}

/// One image of each kind.
pub fn all() -> Vec<Memory> {
    let code = body(252);
    vec![
        image(&[(0x8000, &mcuboot(&code, 0, true))]),
        nordic(&code, 1),
        image(&[(0, &esp(&code, true)), (0x1000, &esp(&code, false))]),
        psoc(&body(248)),
        image(&[(0, &with_crc32(&[lpc(0x21), code.clone()].concat()))]),
        image(&[(0x1000_0000, &rp2040(&code))]),
    ]
}
