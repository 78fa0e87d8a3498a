//! Tests of the concerns that writing a file has, which the editor and `patch` share.

use super::*;
use crate::command::Response;
use crate::command::testing::{open, run};
use crate::document::Document;

/// The second record has the letter O for a zero.
const WITH_ERROR: &str = ":040000006162636472\n:04000800696A6BOC4A\n:00000001FF\n";
const WITH_START: &str = ":040000006162636472\n:0400000500000002F5\n:00000001FF\n";

fn range(start: u64, end: u64) -> AddressRange {
    AddressRange::between(start, end).unwrap()
}

fn concerns_of(name: &str, content: OutputContent) -> Vec<Concern> {
    plan(Path::new(name), content).unwrap().concerns
}

fn editor_asks(concerns: &[Concern]) -> bool {
    concerns.iter().any(|concern| {
        matches!(concern, Concern::InputErrors { .. } | Concern::Checksum(_))
            && concern.in_editor() == Response::Confirm
    })
}

#[test]
fn the_editor_asks_about_errors_only_if_the_output_would_hide_them() {
    let (source, document) = open(WITH_ERROR.as_bytes());
    let file = OpenFile { source: &source, document: &document, checksums: &Default::default() };
    assert!(!editor_asks(&concerns_of("new.hex", OutputContent::Document { file, format: None })));
    assert!(editor_asks(&concerns_of("new.srec", OutputContent::Document { file, format: None })));
    for name in ["new.bin", "new.hex"] {
        let part = OutputContent::Range { file, range: range(0, 16), format: None };
        assert!(editor_asks(&concerns_of(name, part)), "{name}");
    }
}

#[test]
fn a_range_keeps_the_start_address_only_if_it_holds_it() {
    let (source, document) = open(WITH_START.as_bytes());
    let file = OpenFile { source: &source, document: &document, checksums: &Default::default() };
    for (range, keeps_start) in [(range(0, 2), false), (range(2, 4), true)] {
        let plan =
            plan(Path::new("new.hex"), OutputContent::Range { file, range, format: None }).unwrap();
        let mut text = Vec::new();
        plan.write(&mut text).unwrap();
        assert_eq!(String::from_utf8(text).unwrap().contains(":04000005"), keeps_start);
        assert_eq!(matches!(plan.concerns[..], [Concern::StartOutsideRange(_)]), !keeps_start);
    }
}

#[test]
fn undo_takes_back_a_declared_checksum_and_redo_brings_it_back() {
    let (source, mut document) = open(WITH_START.as_bytes());
    let mut checksums = KnownChecksums::default();
    let report = run(&mut document, "crc crc32 0+4 --at 10 --keep").unwrap();
    checksums.declare(&document, &report.declared);
    let is_stale = |document: &Document| {
        let file = OpenFile { source: &source, document, checksums: &checksums };
        editor_asks(&concerns_of("new.hex", OutputContent::Document { file, format: None }))
    };
    assert!(!is_stale(&document));
    document.undo().unwrap();
    assert!(!is_stale(&document));
    document.redo().unwrap();
    run(&mut document, "bytes 0 00").unwrap();
    assert!(is_stale(&document));
}
