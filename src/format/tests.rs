//! Property tests of the formats that are saved by updating the original file.

use std::num::NonZeroU8;
use std::path::Path;

use fastrand::Rng;

use super::lines::LineEnd;
use super::problem::Severity;
use super::read::ImageNumber;
use super::write::{Export, WriteOptions};
use super::{Extras, Format, original, read};
use crate::memory::{Address, AddressRange, ERASED, Memory, Region};

/// A range near the addresses where S-records need a wider address field.
fn random_range(random: &mut Rng) -> AddressRange {
    let near = random.choice([0, 0, 0xFF00, 0xFF_FF00]).unwrap();
    AddressRange::clamped(Address(near + random.u32(..0x200)), random.usize(1..100))
}

fn write_random(memory: &mut Memory, range: AddressRange, random: &mut Rng) {
    let bytes: Vec<u8> = (0..range.size()).map(|_| random.u8(..)).collect();
    memory.write(range.first(), &bytes);
}

fn random_file(format: Format, random: &mut Rng) -> Vec<u8> {
    let mut memory = Memory::default();
    for _ in 0..random.usize(1..5) {
        write_random(&mut memory, random_range(random), random);
    }
    let options = WriteOptions {
        record_size: NonZeroU8::new(random.u8(1..40)),
        line_end: random.choice([LineEnd::Lf, LineEnd::Crlf, LineEnd::Cr]),
        ..WriteOptions::new(format, Path::new("file"))
    };
    let mut file = Vec::new();
    Export::new(&memory, None, &Extras::default(), options).unwrap().write(&mut file).unwrap();
    if format.is_text() && random.bool() {
        file = file.trim_ascii_end().to_ascii_lowercase();
    }
    file
}

/// Lets `edit` change the image of `file`, and returns the new image and the updated file.
fn edited(format: Format, file: &[u8], edit: impl FnOnce(&mut Memory)) -> (Memory, Vec<u8>) {
    let (chosen, original) =
        original::import(format, file.to_vec(), Address(0), ImageNumber::default()).unwrap();
    let mut memory = chosen.image.memory;
    edit(&mut memory);
    let mut saved = Vec::new();
    let original = original.unwrap();
    let (updated, _) =
        original.updated(&memory, None, true).expect("the edit fits the file's form");
    updated.write(&mut saved).unwrap();
    (memory, saved)
}

#[test]
fn an_updated_file_reads_back_as_the_edited_image() {
    for format in [Format::Srec, Format::TiTxt, Format::Uf2, Format::Dfuse] {
        for seed in 0..100 {
            let random = &mut Rng::with_seed(seed);
            let file = random_file(format, random);
            let (memory, saved) = edited(format, &file, |memory| {
                for _ in 0..random.usize(..4) {
                    memory.erase(random_range(random));
                }
                write_random(memory, random_range(random), random);
            });
            let contents = read::parse(format, &saved, Address(0)).unwrap();
            assert_eq!(contents.problems.counts().count(), 0, "{format}, seed {seed}");
            let mut expected = Memory::default();
            if !format.is_text() {
                // Pages and flash words are padded.
                for region in contents.images[0].memory.regions() {
                    expected.write(region.first(), &vec![ERASED; region.bytes().len()]);
                }
            }
            for region in memory.regions() {
                expected.write(region.first(), region.bytes());
            }
            assert_eq!(contents.images[0].memory, expected, "{format}, seed {seed}");
        }
    }
}

#[test]
fn a_one_byte_edit_changes_only_its_digits_and_checksum() {
    for (format, most_changed) in
        [(Format::Srec, 4), (Format::TiTxt, 2), (Format::Uf2, 1), (Format::Dfuse, 5)]
    {
        for seed in 0..50 {
            let random = &mut Rng::with_seed(seed);
            let file = random_file(format, random);
            assert_eq!(edited(format, &file, |_| {}).1, file);
            let (memory, saved) = edited(format, &file, |memory| {
                let region = random.choice(memory.regions()).unwrap();
                let index = random.usize(..region.bytes().len());
                memory.write(region.first().plus(index), &[!region.bytes()[index]]);
            });
            let changed = file.iter().zip(&saved).filter(|(old, new)| old != new).count();
            assert!(saved.len() == file.len() && changed <= most_changed, "{format}, seed {seed}");
            let contents = read::parse(format, &saved, Address(0)).unwrap();
            assert_eq!(contents.problems.count(Severity::Error), 0);
            assert_eq!(contents.images[0].memory, memory, "{format}, seed {seed}");
        }
    }
}

/// An update may be declined, but it must never panic or give other bytes than were asked for.
#[test]
fn a_corrupt_file_is_updated_correctly_or_not_at_all() {
    let insertions: [&[u8]; 9] = [b"", b"0", b" ", b"\n", b"\r", b";", b"@", b"q\n", b"S1"];
    for format in [Format::Srec, Format::TiTxt, Format::Uf2] {
        let mut updates = 0;
        for seed in 0..300 {
            let random = &mut Rng::with_seed(seed);
            let mut file = random_file(format, random);
            for _ in 0..random.usize(1..4) {
                let at = random.usize(..file.len());
                if format == Format::Uf2 {
                    // The header fields after the magic numbers.
                    file[at / 512 * 512 + random.usize(8..32)] = random.u8(..3);
                } else {
                    let inserted = random.choice(insertions).unwrap();
                    file.splice(at..at + random.usize(..2), inserted.iter().copied());
                }
            }
            let (chosen, original) =
                original::import(format, file, Address(0), ImageNumber::default()).unwrap();
            let mut memory = chosen.image.memory;
            if random.bool() {
                memory.erase(random_range(random));
                write_random(&mut memory, random_range(random), random);
            } else if let Some(range) = random.choice(memory.regions()).map(Region::range) {
                write_random(&mut memory, range, random);
            }
            let original = original.unwrap();
            let Some((updated, _)) = original.updated(&memory, None, true) else { continue };
            let mut saved = Vec::new();
            updated.write(&mut saved).unwrap();
            let read_back = &read::parse(format, &saved, Address(0)).unwrap().images[0].memory;
            for region in memory.regions() {
                let found = read_back.slice(region.range());
                assert_eq!(found, Some(region.bytes()), "{format}, seed {seed}");
            }
            updates += 1;
        }
        assert!(updates > 100, "{format}: {updates}");
    }
}
