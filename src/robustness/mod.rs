//! Checks that must hold for any bytes at all. The seeded tests and the fuzzers both run them.

mod checks;

pub use checks::{assert_equals_fresh_load, open, saved};

use crate::document::{Cursor, Grouping};
use crate::format::Format;
use crate::format::write::{Export, WriteOptions};
use crate::memory::Address;
use crate::storage::journal::{self, Header, Origin};

const DEMO: &[u8] = include_bytes!("../../assets/demo.hex");

fn mutated(sample: &[u8], random: &mut fastrand::Rng) -> Vec<u8> {
    let mut bytes = sample.to_vec();
    for _ in 0..random.usize(1..8) {
        let at = random.usize(..=bytes.len());
        let end = bytes.len().min(at + random.choice([0, 1, 1, 1, 4, 60, 9999]).unwrap());
        let pieces: [&[u8]; 12] = [
            b"",
            b":",
            b"\r",
            b"\n",
            b"\r\r\n",
            b"0",
            b"F",
            b" ",
            b"\0",
            b"\xFF\xFF\xFF\xFF",
            b"\xFF\xFE",
            &[random.u8(..)],
        ];
        bytes.splice(at..end, random.choice(pieces).unwrap().iter().copied());
    }
    bytes
}

/// The smallest ELF that loads something: a header, one segment and its bytes.
fn tiny_elf() -> Vec<u8> {
    let mut elf = b"\x7FELF\x01\x01\x01\0\0\0\0\0\0\0\0\0\x02\0\x28\0".to_vec();
    elf.extend([1u32, 0x101, 52, 0, 0].map(u32::to_le_bytes).concat());
    elf.extend([52u16, 32, 1, 40, 0, 0].map(u16::to_le_bytes).concat());
    elf.extend([1u32, 84, 0x2000_0000, 0x100, 4, 4, 5, 4].map(u32::to_le_bytes).concat());
    elf.extend(b"boot");
    elf
}

#[test]
fn no_reader_panics_and_what_opens_saves_back_unchanged() {
    let demo = open(DEMO, Default::default()).unwrap();
    let export = |format| {
        let (extras, mut out) = (Default::default(), Vec::new());
        let options = WriteOptions::new(format, "".as_ref());
        Export::new(demo.memory(), demo.start(), &extras, options)
            .unwrap()
            .write(&mut out)
            .unwrap();
        out
    };
    let utf16: Vec<u8> =
        [0xFF, 0xFE].into_iter().chain(DEMO.iter().flat_map(|&byte| [byte, 0])).collect();
    let samples = [
        DEMO.to_vec(),
        utf16,
        export(Format::Srec),
        export(Format::TiTxt),
        export(Format::Uf2),
        tiny_elf(),
    ];
    let mut random = fastrand::Rng::with_seed(7);
    for sample in &samples {
        assert!(checks::any_file(sample));
        let opened = (0..400).filter(|_| checks::any_file(&mutated(sample, &mut random))).count();
        assert!(opened > 0, "no mutation got past recognition");
    }
    for len in 0..300 {
        checks::any_file(&std::iter::repeat_with(|| random.u8(..)).take(len).collect::<Vec<_>>());
    }
}

#[test]
fn a_journal_cut_off_anywhere_costs_only_its_last_entry() {
    let mut document = open(DEMO, Default::default()).unwrap();
    let origin =
        Origin { fingerprint: 1, format: "ihex".into(), base: 0, family: None, text_len: None };
    let mut file = Vec::new();
    journal::push_header(
        &mut file,
        &Header { path: "demo.hex".into(), process: 1, origin, text: None },
    )
    .unwrap();
    let mut states = vec![(file.len(), DEMO.to_vec())];
    for address in [0xBC, 0x8000, 0x15C] {
        document
            .change(Cursor::default(), Grouping::NewStep, |edit| {
                edit.write_bytes(Address(address), b"new")
            })
            .unwrap();
        document
            .take_log()
            .into_iter()
            .for_each(|entry| journal::push_entry(&mut file, entry).unwrap());
        states.push((file.len(), saved(&document)));
    }
    for len in 0..=file.len() {
        let expected = states.iter().rfind(|(end, _)| *end <= len).map(|(_, text)| text.clone());
        assert_eq!(checks::any_journal(&file[..len]), expected, "cut at {len}");
    }
    let mut random = fastrand::Rng::with_seed(8);
    for _ in 0..500 {
        let recovered = checks::any_journal(&mutated(&file, &mut random));
        assert!(recovered.is_none_or(|text| states.iter().any(|(_, state)| *state == text)));
    }
}
