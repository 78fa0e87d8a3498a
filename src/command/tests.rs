//! Tests of the commands, of plans, and of parsing a command line.

use super::completion::Completer;
use super::line::{Grammar, SyntaxError};
use super::script::{self, Script};
use super::testing::{after, document, memory, plan_for, run};
use super::*;
use crate::document::Cursor;
use crate::format::Start;
use crate::memory::{Address, differences};

const TWO_REGIONS: &[(u32, &[u8])] = &[(0, b"abcd"), (8, b"wxyz")];

fn message(lines: &str) -> String {
    run(&mut document(TWO_REGIONS), lines).err().unwrap().describe(WordSize::BYTE)
}

#[test]
fn bytes_text_and_put_write_over_data_and_gaps() {
    let before: &[(u32, &[u8])] = &[(0, b"ab")];
    assert_eq!(after(before, "bytes 1 31-32-33"), memory(&[(0, b"a123")]));
    assert_eq!(after(before, r"text 4 'x\0'"), memory(&[(0, b"ab"), (4, b"x\0")]));
    assert_eq!(after(before, "put 0 i16be -2 0x100"), memory(&[(0, b"\xFF\xFE\x01\x00")]));
    assert_eq!(after(before, "put 0 f32 -1.5"), memory(&[(0, &(-1.5f32).to_le_bytes())]));
    assert_eq!(message("put 0 u8 1 256"), "256 does not fit in u8, which holds 0 to 255");
}

#[test]
fn expect_names_the_first_byte_that_differs() {
    assert_eq!(after(TWO_REGIONS, "expect 1 62 63\nexpect-gap 4-7"), memory(TWO_REGIONS));
    assert!(message("expect 1 62 00").starts_with("expected 00 at 00000002, found 63;"));
    assert!(message("expect 3 64 00").starts_with("expected 00 at 00000004, found a gap;"));
    assert!(message("expect-gap 4-8").starts_with("expected a gap at 00000008-00000008"));
}

#[test]
fn fill_keeps_its_pattern_aligned_and_measures_whole_gaps() {
    assert_eq!(after(TWO_REGIONS, "fill 3-9 313233 --gaps"), memory(&[(0, b"abcd2312wxyz")]));
    assert_eq!(after(TWO_REGIONS, "fill 0-D 2E --gaps --under 5"), memory(&[(0, b"abcd....wxyz")]));
    assert_eq!(after(TWO_REGIONS, "fill 0-5 2E --gaps --under 4"), memory(TWO_REGIONS));
    assert!(message("fill 0+512M 00").contains("over the limit of 256 MiB"));
}

#[test]
fn erase_crop_and_move_leave_gaps() {
    assert_eq!(after(TWO_REGIONS, "erase 2-8"), memory(&[(0, b"ab"), (9, b"xyz")]));
    assert_eq!(after(TWO_REGIONS, "crop 2-8"), memory(&[(2, b"cd"), (8, b"w")]));
    assert_eq!(after(TWO_REGIONS, "move 0+4 2"), memory(&[(2, b"abcd"), (8, b"wxyz")]));
    assert!(message("move 0+4 6").contains("in the way at 00000008-00000009"));
}

#[test]
fn reflow_changes_the_start_record_only_with_the_kind_of_addressing() {
    let mut document = document(TWO_REGIONS);
    run(&mut document, "start 30001\nreflow --addressing segment").unwrap();
    assert_eq!(document.start(), Some(Start::Segmented { cs: 0x3000, ip: 1 }));
    run(&mut document, "reflow --record-size 2").unwrap();
    assert_eq!(document.start(), Some(Start::Segmented { cs: 0x3000, ip: 1 }));
    run(&mut document, "reflow --addressing linear").unwrap();
    assert_eq!(document.start(), Some(Start::Linear(Address(0x30001))));
}

#[test]
fn planning_changes_nothing_and_each_command_sees_the_ones_before() {
    let mut document = document(TWO_REGIONS);
    let lines = "text 4 1234\nexpect 4 31\nswap 0+12 4";
    let plan = plan_for(&Target::default(), &mut document, lines).unwrap();
    assert_eq!(**document.memory(), memory(TWO_REGIONS));
    assert!(!document.is_modified());

    let report = plan.apply(&mut document, Cursor::default()).unwrap();
    assert_eq!(**document.memory(), memory(&[(0, b"dcba4321zyxw")]));
    assert_eq!(report.lines(WordSize::BYTE)[0], "00000004: gap -> \"1234\" (line 2)");
    document.undo().unwrap();
    assert_eq!(**document.memory(), memory(TWO_REGIONS));
}

#[test]
fn addresses_are_typed_and_reported_in_the_targets_unit() {
    let target = Target { unit: "2".parse().unwrap(), ..Target::default() };
    let mut document = document(TWO_REGIONS);
    let plan = plan_for(&target, &mut document, "bytes 4.1 00").unwrap();
    let report = plan.apply(&mut document, Cursor::default()).unwrap();
    assert_eq!(document.memory().get(Address(9)), Some(0));
    assert_eq!(report.lines(target.unit), ["00000004.1: 78 -> 00 (line 2)"]);
}

#[test]
fn an_exported_script_counts_bytes_in_any_unit() {
    let (old, new) = (memory(TWO_REGIONS), memory(&[(1, b"-long text")]));
    let text = script::export("a.hex", &differences(&old, &new).collect::<Vec<_>>(), None);
    let work = Work::Script(Script::parse("p".to_owned(), text.as_bytes()).unwrap());
    let target = Target { unit: "2".parse().unwrap(), ..Target::default() };
    let mut document = document(TWO_REGIONS);
    let plan = testing::plan_work(&target, &mut document, &work).unwrap();
    plan.apply(&mut document, Cursor::default()).unwrap();
    assert_eq!(**document.memory(), new);
    let again = testing::plan_work(&target, &mut document, &work).err().unwrap();
    assert!(again.describe(target.unit).starts_with("p:5: expected 61 at 00000000"));
}

#[test]
fn the_default_range_is_used_only_where_no_range_is_given() {
    let range_of = |line: &str| match Grammar::new().parse(line, Some("1-2".to_owned())) {
        Ok(Command::Fill { range, .. }) => Ok(range.resolve(&Target::default()).unwrap().start()),
        other => Err(other.err().unwrap()),
    };
    for (line, start) in [("fill FF", 1), ("fill 10-20-30", 1), ("fill --gaps 10-20 FF", 0x10)] {
        assert_eq!(range_of(line).unwrap(), start, "{line}");
    }
    assert!(matches!(range_of("fill 10-20"), Err(SyntaxError::Arguments { .. })));
    assert!(matches!(range_of("fill 'FF"), Err(SyntaxError::OpenQuote)));
}

#[test]
fn the_base_of_a_merged_binary_counts_the_targets_unit() {
    let directory = tempfile::tempdir().unwrap();
    let file = directory.path().join("p.bin");
    std::fs::write(&file, b"pq").unwrap();
    let words = ["merge", file.to_str().unwrap(), "--base", "100"].map(String::from);
    let work = Work::Command(Grammar::new().parse_words(&words).unwrap());
    let target = Target { unit: "2".parse().unwrap(), ..Target::default() };
    let mut document = document(&[(0, b"a")]);
    let plan = testing::plan_work(&target, &mut document, &work).unwrap();
    plan.apply(&mut document, Cursor::default()).unwrap();
    assert_eq!(**document.memory(), memory(&[(0, b"a"), (0x200, b"pq")]));
}

#[test]
fn an_argument_is_completed_by_its_type() {
    let grammar = Grammar::<Command>::new();
    let completer = |name, index| {
        Completer::of(grammar.find(name).unwrap().get_arguments().nth(index).unwrap())
    };
    assert_eq!(completer("merge", 0), Completer::Paths);
    assert_eq!(completer("start", 0), Completer::Addresses(&["none"]));
    assert_eq!(
        completer("merge", 1),
        Completer::Words(["error", "first", "last"].map(String::from).into())
    );
    assert!(
        matches!(completer("put", 1), Completer::Words(words) if words.contains(&"u16be".to_owned()))
    );
}
