//! The files to measure on. Each is made in the working directory when it is first needed.

use std::fs;
use std::path::Path;

use tempfile::TempDir;

use crate::measure::run;

const MIB: usize = 1 << 20;
const LARGE: usize = 16 * MIB;

/// Makes a working directory on the disk that holds the build. /tmp may be in memory, where a sync
/// costs nothing.
pub fn enter_scratch_directory() -> TempDir {
    let directory = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    std::env::set_current_dir(directory.path()).unwrap();
    directory
}

/// Makes sure that NAME.hex is there. Most of the inputs also come as NAME.bin.
pub fn make(names: &[&str]) {
    for &name in names.iter().filter(|name| !Path::new(&format!("{name}.hex")).exists()) {
        match name {
            "small" => write_image(name, &random_bytes(352)),
            "typical" => write_image(name, &random_bytes(MIB)),
            "large" => write_image(name, &random_bytes(LARGE)),
            "tenfold" => write_image(name, &random_bytes(10 * LARGE)),
            "edited" => {
                let mut bytes = random_bytes(LARGE);
                bytes[LARGE - 1] ^= 1;
                write_image(name, &bytes);
            }
            "shuffled" => write_records(name, &shuffled_records()),
            "ragged" => write_records(name, &ragged_records()),
            _ => panic!("there is no input called {name}"),
        }
        run("sync");
    }
}

pub fn to_hex(binary: &str, hex: &str) -> String {
    format!("objcopy -I binary -O ihex --change-addresses 0x08000000 {binary} {hex}")
}

pub fn to_binary(hex: &str, binary: &str) -> String {
    format!("objcopy -I ihex -O binary {hex} {binary}")
}

pub fn megabytes(name: &str) -> f64 {
    fs::metadata(name).unwrap().len() as f64 / 1e6
}

fn random_bytes(size: usize) -> Vec<u8> {
    let mut bytes = vec![0; size];
    fastrand::Rng::with_seed(1).fill(&mut bytes);
    bytes
}

fn write_image(name: &str, bytes: &[u8]) {
    fs::write(format!("{name}.bin"), bytes).unwrap();
    run(&to_hex(&format!("{name}.bin"), &format!("{name}.hex")));
}

/// Returns the offset and the length of each record.
fn shuffled_records() -> Vec<(usize, usize)> {
    let mut records: Vec<_> = (0..LARGE).step_by(16).map(|offset| (offset, 16)).collect();
    fastrand::Rng::with_seed(2).shuffle(&mut records[1..]);
    records
}

fn ragged_records() -> Vec<(usize, usize)> {
    let mut random = fastrand::Rng::with_seed(2);
    let mut records = vec![(0, 16)];
    let mut offset = 16;
    while offset < LARGE {
        let len = random.usize(1..32).min(LARGE - offset);
        records.push((offset, len));
        offset += len;
    }
    records
}

/// Writes the data of the large file as NAME.hex, in these records.
fn write_records(name: &str, records: &[(usize, usize)]) {
    let image = random_bytes(LARGE);
    let mut text = Vec::new();
    let mut base = [0, 0];
    for &(offset, len) in records {
        let [top, upper, high, low] = (0x0800_0000 + offset as u32).to_be_bytes();
        if base != [top, upper] {
            base = [top, upper];
            push_record(&mut text, [0, 0, 4], &base);
        }
        push_record(&mut text, [high, low, 0], &image[offset..offset + len]);
    }
    push_record(&mut text, [0, 0, 1], &[]);
    fs::write(format!("{name}.hex"), text).unwrap();
}

/// `header` is the record's offset and type.
fn push_record(text: &mut Vec<u8>, header: [u8; 3], data: &[u8]) {
    let bytes = [&[data.len() as u8], &header[..], data].concat();
    let checksum = bytes.iter().fold(0u8, |sum, byte| sum.wrapping_sub(*byte));
    let digits = bytes.iter().chain([&checksum]).flat_map(|byte| [byte >> 4, byte & 15]);
    text.push(b':');
    text.extend(digits.map(|digit| b"0123456789ABCDEF"[usize::from(digit)]));
    text.extend(b"\r\n");
}
