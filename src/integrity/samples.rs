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

pub fn mpeg2(bytes: &[u8]) -> [u8; 4] {
    crc::Crc::<u32>::new(&crc::CRC_32_MPEG_2).checksum(bytes).to_le_bytes()
}

pub fn rp2040(code: &[u8]) -> Vec<u8> {
    [code, &mpeg2(code)].concat()
}

/// A block with the trial flag set, whose `load_map` item stands for the bytes `hashed`.
pub fn rp2350_block(load_map: &[u32], hashed: &[u8], hash_words: u32, is_signed: bool) -> Vec<u8> {
    let definition = [0x0100_0247, load_map.len() as u32 + 4];
    let mut block = words(&[&[0xFFFF_DED3, 0x1021_0142], load_map, &definition].concat());
    let hash = Sha256::digest([hashed, &block].concat());
    block[7] |= 0x80;
    if is_signed {
        block.extend([words(&[0x0100_2109]), vec![0x5A; 128]].concat());
    }
    block.extend(words(&[(hash_words + 1) << 8 | 0x4B]));
    block.extend(&hash[..hash_words as usize * 4]);
    block.extend(words(&[(block.len() as u32 / 4 - 1) << 8 | 0xFF, 0, 0xAB12_3579]));
    block
}

/// `code`, which runs at `runtime`, and its block.
pub fn rp2350(code: &[u8], runtime: u32, hash_words: u32, is_signed: bool) -> Vec<u8> {
    let size = code.len() as u32;
    let load_map = [0x0100_0406, (size + 8).wrapping_neg(), runtime, size];
    [code, &rp2350_block(&load_map, code, hash_words, is_signed)].concat()
}

pub fn lpc55(code: &[u8], flags: u32) -> Vec<u8> {
    let before = words(&[0x2000_1000, 0x41, 0, 0, 0, 0, 0, 0, 0x40 + code.len() as u32, flags]);
    let after = [&[0; 20], code].concat();
    [&before[..], &mpeg2(&[&before[..], &after].concat()), &after].concat()
}

pub fn partition_table() -> Vec<u8> {
    let row = [&words(&[0x0201_50AA, 0x9000, 0x1000])[..], b"nvs", &[0; 17]].concat();
    [&row[..], &[0xEB; 2], &[0xFF; 14], &md5::Md5::digest(&row)].concat()
}

/// A page with one string of up to 32 bytes.
pub fn nvs_page(text: &[u8]) -> Vec<u8> {
    let crc = |bytes: &[u8]| {
        let crc = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);
        let mut digest = crc.digest_with_initial(0);
        digest.update(bytes);
        words(&[digest.finalize()])
    };
    let header = [&words(&[0, 0xFFFF_FFFE])[..], &[0xFF; 16]].concat();
    let start = [1, 0x21, 2, 0xFF];
    let size = words(&[0xFFFF_0000 | text.len() as u32]);
    let rest = [&b"key"[..], &[0; 13], &size, &crc(text)].concat();
    let entry = [&start[..], &crc(&[&start[..], &rest].concat()), &rest].concat();
    let (state, slot_states) = (words(&[0xFFFF_FFFE]), [&[0xFA][..], &[0xFF; 31]].concat());
    let mut page = [&state, &header, &crc(&header), &slot_states, &entry, text].concat();
    page.resize(0x1000, 0xFF);
    page
}

/// 16 KiB of flash in rows of 128 bytes, with a bootloader that has 64 bytes of `code` at 100.
pub fn psoc4(code: &[u8], has_pointers: bool) -> Memory {
    let negated_sum = |bytes: &[u8]| bytes.iter().fold(0_u8, |sum, &byte| sum.wrapping_sub(byte));
    let pointers = if has_pointers { [0x140, 0x144] } else { [0, 0] };
    let mut flash = [&body(0x100), code, &words(&[0, 0x180]), &words(&pointers)].concat();
    flash[0x140] = negated_sum(&flash[0xC0..]);
    flash.resize(0x180, 0);
    flash.extend([words(&[0x2000_1000, 0x191]), body(0x78)].concat());
    let sum = negated_sum(&flash[0x180..]);
    flash.resize(0x3FC0, 0);
    flash.extend([&[sum][..], &words(&[0x191, 2, 0x80]), &[0; 51]].concat());
    image(&[(0, &flash)])
}

pub fn oad(code: &[u8]) -> Vec<u8> {
    let length = 44 + code.len() as u32;
    let fields =
        words(&[0xFFFE_0103, 0x0001_FFFF, u32::MAX, length, 0x100, 1, length - 1, 0xFFFF_002C]);
    let covered = [&fields, code].concat();
    [&b"OAD IMG "[..], &crc32fast::hash(&covered).to_le_bytes(), &covered].concat()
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
        image(&[(0x1000_0000, &rp2350(&code, 0x1000_0000, 8, true))]),
        image(&[(0, &lpc55(&code, 0x4005))]),
        image(&[(0x8000, &partition_table()), (0x9000, &nvs_page(b"text\0"))]),
        psoc4(&body(64), true),
        image(&[(0, &oad(&code))]),
    ]
}
