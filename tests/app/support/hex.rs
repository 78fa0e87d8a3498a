//! Writes Intel HEX by hand, apart from the product's own writer.

use std::collections::BTreeMap;

pub type Model = BTreeMap<u32, u8>;

pub const END: &str = ":00000001FF\n";

pub fn record(offset: u16, record_type: u8, data: &[u8]) -> String {
    let mut bytes = [&[data.len() as u8][..], &offset.to_be_bytes(), &[record_type], data].concat();
    bytes.push(bytes.iter().fold(0u8, |sum, byte| sum.wrapping_sub(*byte)));
    format!(":{}\n", bytes.iter().map(|byte| format!("{byte:02X}")).collect::<String>())
}

pub fn data(offset: u16, bytes: &[u8]) -> String {
    record(offset, 0, bytes)
}

pub fn linear(value: u16) -> String {
    record(0, 4, &value.to_be_bytes())
}

pub fn segment(value: u16) -> String {
    record(0, 2, &value.to_be_bytes())
}

/// A whole file, in records of 16 bytes.
pub fn file(regions: &[(u32, &[u8])]) -> String {
    let (mut text, mut base) = (String::new(), 0);
    for &(first, bytes) in regions {
        for (index, chunk) in (0..).zip(bytes.chunks(16)) {
            let address = first + index * 16;
            if std::mem::replace(&mut base, address >> 16) != address >> 16 {
                text += &linear(base as u16);
            }
            text += &data(address as u16, chunk);
        }
    }
    text + END
}

pub fn model(regions: &[(u32, &[u8])]) -> Model {
    regions
        .iter()
        .flat_map(|&(first, bytes)| {
            (0..).zip(bytes).map(move |(index, &byte)| (first + index, byte))
        })
        .collect()
}

pub fn bytes_at(model: &Model, first: u32, len: u32) -> Vec<u8> {
    (first..first + len).map(|address| model[&address]).collect()
}

pub fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}
