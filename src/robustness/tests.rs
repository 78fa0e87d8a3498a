//! Runs the checks on samples with seeded damage.

use clap::ValueEnum;
use md5::{Digest, Md5};

use super::{files, images, open, saved};
use crate::document::{Cursor, Grouping};
use crate::format::write::{Export, WriteOptions};
use crate::format::{DEFAULT_DFU_DEVICE, Format};
use crate::memory::{Address, Memory, dfu_suffix};
use crate::program::target::CpuChoice;
use crate::storage::journal::{self, Header, Origin};

const DEMO: &[u8] = include_bytes!("../../assets/demo.hex");

/// Adds a sample to a fuzzer's corpus, if `IHXEDIT_SEED_FUZZERS` is set.
fn offer_to_fuzzer(fuzzer: &str, sample: &[u8]) {
    if std::env::var_os("IHXEDIT_SEED_FUZZERS").is_some() {
        let corpus = format!("{}/fuzz/corpus/{fuzzer}", env!("CARGO_MANIFEST_DIR"));
        std::fs::create_dir_all(&corpus).unwrap();
        std::fs::write(format!("{corpus}/seed-{:08x}", crc32fast::hash(sample)), sample).unwrap();
    }
}

/// Replaces a few pieces of a file with the bytes that parsers find hardest.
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

/// Gives the first block of a UF2 a tag for its own payload.
fn with_md5_tag(mut file: Vec<u8>) -> Vec<u8> {
    file[9] |= 0x40;
    file.copy_within(12..20, 484);
    let digest = Md5::digest(&file[32..288]);
    file[492..508].copy_from_slice(&digest);
    file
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
        with_md5_tag(export(Format::Uf2)),
        export(Format::Dfuse),
        tiny_elf(),
    ];
    let mut random = fastrand::Rng::with_seed(7);
    for sample in &samples {
        offer_to_fuzzer("reader", sample);
        assert!(files::any_file(sample));
        let opened = (0..400).filter(|_| files::any_file(&mutated(sample, &mut random))).count();
        assert!(opened > 0, "no mutation got past recognition");
        // A container's sizes and counts are reached only by damage that moves nothing.
        for _ in 0..40 {
            files::any_file(&corrupted(sample, &mut random));
        }
    }
    for foreign in ["041611931100\n:00001E000101E0\n", "/* */@00000100 01\n", "PATCH\0\0\0EOF"] {
        offer_to_fuzzer("reader", foreign.as_bytes());
        assert!(!files::any_file(foreign.as_bytes()));
    }
    for len in 0..300 {
        files::any_file(&std::iter::repeat_with(|| random.u8(..)).take(len).collect::<Vec<_>>());
    }
}

#[test]
fn a_journal_cut_off_anywhere_costs_only_its_last_entry() {
    let mut document = open(DEMO, Default::default()).unwrap();
    let origin = Origin {
        fingerprint: 1,
        format: "ihex".into(),
        base: 0,
        family: None,
        text_len: None,
        image: None,
    };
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
    offer_to_fuzzer("journal", &file);
    for len in 0..=file.len() {
        let expected = states.iter().rfind(|(end, _)| *end <= len).map(|(_, text)| text.clone());
        assert_eq!(files::any_journal(&file[..len]), expected, "cut at {len}");
    }
    let mut random = fastrand::Rng::with_seed(8);
    for _ in 0..500 {
        let recovered = files::any_journal(&mutated(&file, &mut random));
        assert!(recovered.is_none_or(|text| states.iter().any(|(_, state)| *state == text)));
    }
}

/// Encodes an image as the input of a fuzzer.
fn fuzzer_input(memory: &Memory) -> Vec<u8> {
    let regions = memory.regions().iter();
    regions
        .flat_map(|at| [&at.first().0.to_be_bytes(), at.bytes(), images::REGION_END].concat())
        .collect()
}

/// Overwrites a few bytes and may cut the end off. The other bytes keep their addresses.
fn corrupted(sample: &[u8], random: &mut fastrand::Rng) -> Vec<u8> {
    let mut bytes = sample.to_vec();
    for _ in 0..random.usize(1..6) {
        // Headers and vector tables are at the start.
        let reach = if random.bool() { bytes.len().min(64) } else { bytes.len() };
        let any_byte = random.u8(..);
        bytes[random.usize(..reach)] = random.choice([0, 0x7F, 0xFF, any_byte]).unwrap();
    }
    if random.u8(..4) == 0 {
        bytes.truncate(random.usize(..bytes.len()));
    }
    bytes
}

#[test]
fn any_image_is_analysed_and_listed_for_every_processor() {
    let demo = open(DEMO, Default::default()).unwrap();
    assert!(images::check_program(demo.memory(), CpuChoice::Detect) > 10);
    let sample = fuzzer_input(demo.memory());
    let mut random = fastrand::Rng::with_seed(9);
    for choice in 0..CpuChoice::value_variants().len() as u8 {
        offer_to_fuzzer("program", &[&[choice], &sample[..]].concat());
        for _ in 0..4 {
            images::any_program(&[&[choice], &corrupted(&sample, &mut random)[..]].concat());
        }
        for first in [0, 1, 0xFF00, 0x0800_0000, 0xFFFF_FF00u32] {
            let mut noise = vec![0; random.usize(200..600)];
            random.fill(&mut noise);
            images::any_program(&[&[choice], &first.to_be_bytes()[..], &noise].concat());
        }
    }
}

#[test]
fn a_string_patch_reports_every_byte_that_it_changes() {
    let sample = fuzzer_input(open(DEMO, Default::default()).unwrap().memory());
    let mut random = fastrand::Rng::with_seed(11);
    let mut patches = 0;
    for choice in 0..CpuChoice::value_variants().len() as u8 {
        offer_to_fuzzer("strings", &[&[choice], &sample[..]].concat());
        for _ in 0..3 {
            let input = [&[choice], &corrupted(&sample, &mut random)[..]].concat();
            patches += images::any_string_patch(&input);
        }
    }
    assert!(patches > 20, "only {patches} patches were made");
}

#[test]
fn a_corrupted_header_never_breaks_the_search_for_checksums() {
    let mut random = fastrand::Rng::with_seed(10);
    let mut suffixed = [&[7; 60], &DEFAULT_DFU_DEVICE.suffix_before_crc(0x100)[..]].concat();
    suffixed.extend(dfu_suffix::crc(&suffixed).to_le_bytes());
    let suffixed = Memory::of(Address(0), suffixed);
    for memory in crate::integrity::samples::all().into_iter().chain([suffixed]) {
        let sample = fuzzer_input(&memory);
        offer_to_fuzzer("checksums", &sample);
        assert!(images::any_checksums(&sample) > 0);
        for _ in 0..30 {
            images::any_checksums(&corrupted(&sample, &mut random));
        }
    }
}
