//! Checks of the analysis, string patches and stored checksums, for any image. fuzz/ includes this
//! file too.

use clap::ValueEnum;

use crate::command::arguments::TextBytes;
use crate::command::string::{Destination, StringOptions};
use crate::command::{Command, Describe, Work, testing};
use crate::document::{Cursor, Document};
use crate::integrity::{Checksums, Renew};
use crate::memory::{Address, AddressRange, Memory, difference_ranges};
use crate::program::Analysis;
use crate::program::listing::Listing;
use crate::program::safety::{Judge, Rewrite};
use crate::program::strings::FoundString;
use crate::program::target::{CpuChoice, Target};
use crate::program::text::{TextEncoding, TextLayout};

/// In a fuzzer's input, this ends one region. Each region starts with its address, big-endian.
pub const REGION_END: &[u8] = b"@end";

/// How many places of an image are looked at closely, so that a large input stays quick.
const SAMPLES: usize = 64;

/// Reads any bytes as an image.
fn image_of(mut bytes: &[u8]) -> Memory {
    let mut memory = Memory::default();
    while let Some((address, rest)) = bytes.split_first_chunk() {
        let end = memchr::memmem::find(rest, REGION_END).unwrap_or(rest.len());
        let first = Address(u32::from_be_bytes(*address));
        let room = (1u64 << 32) - u64::from(first.0);
        let data = &rest[..(end as u64).min(room) as usize];
        if !data.is_empty() {
            memory.write(first, data);
        }
        bytes = rest.get(end + REGION_END.len()..).unwrap_or_default();
    }
    memory
}

/// Reads the first byte as a value of `--cpu`, and the others as an image.
fn program_of(bytes: &[u8]) -> (Memory, CpuChoice) {
    let (&choice, rest) = bytes.split_first().unwrap_or((&0, &[]));
    let choices = CpuChoice::value_variants();
    (image_of(rest), choices[usize::from(choice) % choices.len()])
}

pub fn any_program(bytes: &[u8]) {
    let (memory, cpu) = program_of(bytes);
    check_program(&memory, cpu);
}

/// Analyses and lists `memory`, and returns how many instructions it has.
pub fn check_program(memory: &Memory, cpu: CpuChoice) -> usize {
    let target = Target { cpu, ..Target::default() };
    let analysis = Analysis::of(memory, &target).unwrap();
    let classified: u64 =
        analysis.classes().runs(AddressRange::ALL).map(|(run, _)| run.size()).sum();
    assert_eq!(classified, memory.size(), "{cpu:?}: every byte has one class");
    assert!(analysis.instructions().all(|address| memory.get(address).is_some()), "{cpu:?}");

    check_listing(memory, Listing::new(memory, analysis.cpu(), Some(&analysis)), cpu, true);
    check_listing(memory, Listing::new(memory, analysis.cpu(), None), cpu, false);
    analysis.branches_to(memory, AddressRange::ALL);

    for reference in analysis.references().within(AddressRange::ALL).iter().take(SAMPLES) {
        let size = memory.bytes_from(reference.target).len().min(8);
        let Some(range) = AddressRange::sized(reference.target, size) else { continue };
        let (encoding, layout) = (TextEncoding::Utf8, TextLayout::Plain);
        let string = FoundString { range, encoding, layout, is_terminated: false, is_likely: true };
        let (old, new) = (string.bytes(memory).into_owned(), vec![b'x'; 300]);
        let rewrite = Rewrite { string, old, new, matched: range, takes_all: false };
        let judge = Judge { analysis: &analysis, analysed: memory, memory };
        judge.in_place(&Rewrite { new: Vec::new(), ..rewrite.clone() });
        judge.moved(&rewrite).redirect(memory, Address(range.last().0.wrapping_add(0x100)));
    }
    analysis.instructions().count()
}

/// The lines must follow each other with no byte left out or shown twice. If the code has been
/// traced, a line must also be the same when it is looked up by its last byte. Without tracing, a
/// run of equal two-byte instructions decodes in two ways, depending on where decoding starts.
fn check_listing(memory: &Memory, listing: Listing, cpu: CpuChoice, is_traced: bool) {
    for region in memory.regions().iter().take(SAMPLES) {
        let mut expected = Some(region.first());
        for line in listing.lines_from(region.first()).take(16 * SAMPLES) {
            assert_eq!(Some(line.range.first()), expected, "{cpu:?}: {line:?}");
            assert!(memory.slice(line.range).is_some(), "{cpu:?}: {line:?}");
            assert!(!line.text.contains(char::is_control), "{cpu:?}: {line:?}");
            let extent = listing.extent_at(line.range.last()).map(|(range, _)| range);
            assert!(!is_traced || extent == Some(line.range), "{cpu:?}: {extent:?} for {line:?}");
            if line.range.last() == region.range().last() {
                break;
            }
            expected = line.range.last().offset(1);
        }
    }
}

/// Shortens, grows and moves a few strings, and returns how many of these patches were made.
pub fn any_string_patch(bytes: &[u8]) -> usize {
    let (memory, cpu) = program_of(bytes);
    let target = Target { cpu, ..Target::default() };
    let analysis = Analysis::of(&memory, &target).unwrap();
    let strings = analysis.strings().all();
    if strings.is_empty() {
        return 0;
    }
    let regions: Vec<_> = memory.regions().iter().map(|at| (at.first().0, at.bytes())).collect();
    let mut document = testing::document(&regions);
    let mut patches = 0;
    for string in strings.iter().step_by(strings.len().div_ceil(3)) {
        let old = string.text(&memory);
        let longer = [&old[..], b" more"].concat();
        let options =
            StringOptions { at: Some(string.range.first().into()), ..StringOptions::default() };
        for (new, options) in [
            (b"x".to_vec(), options.clone()),
            (longer.clone(), StringOptions { grow: true, ..options.clone() }),
            (longer, StringOptions { move_to: Some(Destination::Auto), ..options }),
        ] {
            let command =
                Command::String { old: TextBytes(old.clone()), new: TextBytes(new), options };
            patches += usize::from(check_patch(&mut document, command, &target));
            assert_eq!(**document.memory(), memory, "{cpu:?}: undo restores the image");
        }
    }
    patches
}

/// Applies a command and undoes it. Returns false if it was refused.
fn check_patch(document: &mut Document, command: Command, target: &Target) -> bool {
    let plan = match testing::plan_work(target, document, &Work::Command(command)) {
        Ok(plan) => plan,
        Err(error) => {
            assert!(!error.describe(target.unit).is_empty());
            return false;
        }
    };
    assert!(plan.concerns.iter().all(|concern| !concern.describe(target.unit).is_empty()));
    let before = document.memory().clone();
    let report = plan.apply(document, Cursor::default()).unwrap();
    let reported: Vec<AddressRange> = report.entries.iter().filter_map(|it| it.written()).collect();
    for changed in difference_ranges(&before, document.memory()) {
        // A gap that alignment would leave is filled with what erased flash reads as anyway.
        let is_filled = |at| before.get(at).is_none() && document.memory().get(at) == Some(0xFF);
        let is_reported = |at: u32| {
            is_filled(Address(at)) || reported.iter().any(|range| range.contains(Address(at)))
        };
        let lines = report.lines(target.unit);
        assert!((changed.first().0..=changed.last().0).all(is_reported), "{changed}: {lines:#?}");
    }
    document.undo().unwrap();
    true
}

/// Detects the stored checksums, changes bytes and renews. Returns how many were found.
pub fn any_checksums(bytes: &[u8]) -> usize {
    let original = &image_of(bytes);
    let checksums = Checksums::detect(original).unwrap();
    let untouched = checksums.renew(original, Renew::All);
    assert!(untouched.is_ok_and(|renewals| renewals.is_empty()), "nothing is stale before an edit");
    for region in original.regions().iter().take(4) {
        let middle = region.first().plus(region.bytes().len() / 2);
        let mut memory = original.clone();
        memory.write(middle, &[!original.bytes_from(middle)[0]]);
        checksums.check(&memory).unwrap();
        let Ok(renewals) = checksums.renew(&memory, Renew::All) else { continue };
        for renewal in renewals {
            memory.write(renewal.at, &renewal.bytes);
        }
        let again = checksums.renew(&memory, Renew::All);
        assert!(again.is_ok_and(|renewals| renewals.is_empty()), "one renewal is enough");
    }
    checksums.assumed().len()
}
