//! Property tests of the edit log, on generated files of many forms.

use std::collections::BTreeMap;

use fastrand::Rng;

use super::*;
use crate::format::ihex::context::Addressing;
use crate::format::ihex::emit::Style;
use crate::format::ihex::record::RecordType;
use crate::format::input::ReadOptions;
use crate::robustness::{assert_equals_fresh_load, open, saved};

type ExpectedBytes = BTreeMap<u32, u8>;

fn record(offset: u16, record_type: u8, data: &[u8]) -> String {
    let mut bytes = [&[data.len() as u8][..], &offset.to_be_bytes(), &[record_type], data].concat();
    bytes.push(bytes.iter().fold(0u8, |sum, byte| sum.wrapping_sub(*byte)));
    format!(":{}", bytes.iter().map(|byte| format!("{byte:02X}")).collect::<String>())
}

fn random_bytes(random: &mut Rng, len: usize) -> Vec<u8> {
    (0..len).map(|_| random.u8(..)).collect()
}

fn random_record(random: &mut Rng) -> String {
    let len = random.usize(..20);
    match random.u8(..12) {
        0 => record(0, 1, &[]),
        1 | 2 => record(0, 4, &[0, random.u8(..3)]),
        3 => record(0, 2, &[random.u8(..3) << 4, 0]),
        4 => record(0, 5, &random_bytes(random, 4)),
        _ => record(random_address(random).0 as u16, 0, &random_bytes(random, len)),
    }
}

/// An address near a 64 KiB boundary, 1 MiB or FFFFFFFF, where the address rules have edge cases.
fn random_address(random: &mut Rng) -> Address {
    let place = random
        .choice([0, 0, 0xFF80, 0xFF80, 0x1_FF80, 0xF_FF80, 0x0800_0000, 0xFFFF_FF00])
        .unwrap();
    Address(place + random.u32(..256))
}

fn random_file(random: &mut Rng, is_damaged: bool, word: u16) -> Vec<u8> {
    let mut lines = Vec::new();
    for _ in 0..random.usize(..5) {
        match random.u8(..5) {
            0 | 1 => lines.push(record(
                0,
                4,
                &random.choice([[0, 0], [0, 1], [8, 0], [0xFF, 0xFF]]).unwrap(),
            )),
            2 => {
                lines.push(record(0, 2, &random.choice([[0, 0], [0x10, 0], [0x0F, 0xF8]]).unwrap()))
            }
            3 => lines
                .push(random.choice(["; a comment", "", "title: caf\u{E9}"]).unwrap().to_owned()),
            _ => {}
        }
        let (mut offset, len) =
            (random_address(random).0 as u16, random.choice([4, 16, 16, 32]).unwrap());
        for _ in 0..random.usize(1..7) {
            lines.push(record(offset, 0, &random_bytes(random, len.into())));
            offset = offset.wrapping_add(len / word);
        }
    }
    if random.u8(..6) > 0 || lines.is_empty() {
        lines.push(record(0, 1, &[]));
    }
    if is_damaged {
        lines.extend((0..random.usize(..3)).map(|_| random_record(random)));
        for _ in 0..random.usize(..4) {
            let index = random.usize(..lines.len());
            let at = random.usize(..=lines[index].len().min(30));
            let end = lines[index].len().min(at + random.usize(..2));
            if lines[index].is_char_boundary(at) && lines[index].is_char_boundary(end) {
                lines[index]
                    .replace_range(at..end, random.choice(["", "0", "O", " ", "\r", ":"]).unwrap());
            }
        }
    }
    let has_text = lines.iter().any(|line| !line.starts_with(':'));
    let line_end = random
        .choice(["\n", "\n", "\r\n", "\r", "\r\r\n", if has_text { "\n" } else { "" }])
        .unwrap();
    let text = lines.join(line_end) + if random.bool() { line_end } else { "" };
    if random.u8(..4) == 0 { text.to_lowercase() } else { text }.into_bytes()
}

fn as_model(memory: &Memory) -> ExpectedBytes {
    memory
        .regions()
        .iter()
        .flat_map(|region| {
            (0..).map(|index| region.first().plus(index).0).zip(region.bytes().iter().copied())
        })
        .collect()
}

/// An edit of memory, which the model can follow.
fn edit_memory(
    edit: &mut Transaction,
    model: &mut ExpectedBytes,
    random: &mut Rng,
) -> Result<(), EditError> {
    let mut pieces: Vec<AddressRange> = (0..random.usize(1..4))
        .map(|_| {
            let existing = random.choice(model.keys().copied()).filter(|_| random.bool());
            AddressRange::clamped(
                existing.map_or_else(|| random_address(random), Address),
                random.choice([1, 1, 3, 20, 200]).unwrap(),
            )
        })
        .collect();
    pieces.sort();
    pieces.dedup_by(|next, previous| next.start() < previous.end());
    match random.u8(..10) {
        0..6 => {
            let patch: Memory = pieces
                .iter()
                .map(|piece| (piece.first(), random_bytes(random, piece.size() as usize)))
                .collect();
            model.extend(as_model(&patch));
            edit.write(&patch)
        }
        6..8 => {
            model
                .retain(|&address, _| !pieces.iter().any(|piece| piece.contains(Address(address))));
            edit.erase(&pieces)
        }
        8 => edit.set_start(random.bool().then(|| random_address(random))),
        _ => edit.reflow(Style {
            record_size: random.usize(1..40),
            addressing: Addressing::Linear,
            ..edit.style()
        }),
    }
}

/// An edit of records, which may move any data anywhere.
fn edit_records(edit: &mut Transaction, random: &mut Rng) -> Result<(), EditError> {
    let row = edit.row_at(random.usize(..=edit.text().len()));
    match (random.u8(..7), row.record) {
        (0..3, Some(record)) => edit.set_record_byte(
            &record,
            record.start() + 3 + 2 * random.usize(..4 + usize::from(record.len)),
            random.u8(..6),
        ),
        (3, _) => edit.delete_row(&row),
        (4, _) => edit
            .insert_record(
                row.span.end,
                RecordType::Data,
                random_address(random).0 as u16,
                &random_bytes(random, 3),
            )
            .map(drop),
        (5, _) => edit.repair().map(drop),
        _ => {
            let valid = random_record(random);
            let text = random
                .choice([valid, ":12".into(), String::new(), "\r".into(), "<<<<<<< ours".into()])
                .unwrap();
            edit.retype_row(&row, text.into_bytes())
        }
    }
}

fn check_random_edits(seed: u64, is_damaged: bool) {
    let random = &mut Rng::with_seed(seed);
    let word = if is_damaged && seed.is_multiple_of(5) { "2" } else { "1" };
    let original = random_file(random, is_damaged, word.parse().unwrap());
    let options = ReadOptions { word_size: word.parse().unwrap(), ..ReadOptions::default() };
    let Some(mut document) = open(&original, options) else { return assert!(is_damaged) };
    let (mut saved_text, mut saved_model) = (original.clone(), as_model(document.memory()));
    let mut states = vec![(original.clone(), saved_model.clone())];
    let mut now = 0;
    for _ in 0..30 {
        let image = document.image_key();
        match random.u8(..12) {
            0 | 1 => now -= usize::from(document.undo().unwrap().is_some()),
            2 => now += usize::from(document.redo().unwrap().is_some()),
            3 => {
                document.mark_saved();
                document.take_log();
                (saved_text, saved_model) = states[now].clone();
            }
            choice => {
                let (mut model, revision) = (as_model(document.memory()), document.revision());
                let edits_records = is_damaged && choice < 8;
                let result = document.change(Cursor::default(), Grouping::NewStep, |edit| {
                    if edits_records {
                        edit_records(edit, random)
                    } else {
                        edit_memory(edit, &mut model, random)
                    }
                });
                assert!(
                    is_damaged || result.is_ok(),
                    "seed {seed}: {result:?} in {:?}",
                    String::from_utf8_lossy(&states[now].0)
                );
                if result.is_ok() && !edits_records && image == document.image_key() {
                    assert_eq!(as_model(document.memory()), model, "seed {seed}");
                }
                if document.revision() != revision {
                    now += 1;
                    states.splice(now.., [(saved(&document), model)]);
                }
            }
        }
        assert_eq!(saved(&document), states[now].0, "seed {seed}");
        assert_equals_fresh_load(&document);
        if !is_damaged {
            assert_eq!(as_model(document.memory()), states[now].1, "seed {seed}");
            assert_eq!(document.problems().first_error(), None, "seed {seed}");
            let mut replayed: Memory =
                saved_model.iter().map(|(&address, &byte)| (Address(address), [byte])).collect();
            for change in document.changes() {
                change.apply_to(&mut replayed);
            }
            assert_eq!(&replayed, &**document.memory(), "seed {seed}");
        }
    }
    // The log since the last save leads from the saved text to this one, as recovery needs.
    if let Some(mut recovered) = open(&saved_text, options) {
        for entry in document.take_log() {
            recovered.replay(entry).unwrap();
        }
        assert_eq!(saved(&recovered), states[now].0, "seed {seed}");
    }
    while document.undo().unwrap().is_some() {}
    assert_eq!(saved(&document), original, "seed {seed}");
}

fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("IHXEDIT_TEST_SEEDS").map_or(100, |count| count.parse().unwrap())
}

#[test]
fn valid_files_follow_a_plain_map_and_a_fresh_load() {
    for seed in seeds() {
        check_random_edits(seed, false);
    }
}

#[test]
fn record_edits_and_damaged_files_follow_a_fresh_load() {
    for seed in seeds() {
        check_random_edits(seed, true);
    }
}

#[test]
fn a_cancelled_edit_leaves_no_trace() {
    let original = format!("{}\n{}\n", record(0, 0, b"data"), record(0, 1, &[])).into_bytes();
    for reports_allowed in 0.. {
        let mut document = open(&original, ReadOptions::default()).unwrap();
        let mut reports = 0..reports_allowed;
        let _watching = crate::base::progress::watch(move |_| {
            reports.next().map(drop).ok_or(crate::base::progress::Cancelled)
        });
        if document
            .change(Cursor::default(), Grouping::NewStep, |edit| {
                edit.write_bytes(Address(0), &[7; 150_000])
            })
            .is_ok()
        {
            return assert!(reports_allowed > 2);
        }
        assert_eq!(document.text().bytes(0..usize::MAX), original);
        assert!(!document.is_modified() && document.changes().is_empty());
        assert_eq!(**document.memory(), Memory::of(Address(0), b"data".to_vec()));
    }
}

#[test]
fn a_file_that_changes_between_the_two_passes_is_neither_edited_nor_saved() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let text = |last: &[u8]| "; padding\n".repeat(200_000) + &record(0, 0, last);
    std::fs::write(&file, text(b"old")).unwrap();
    let input = crate::format::input::InputFile::open(file.path(), ReadOptions::default()).unwrap();
    let mut document = Document::start_loading(input, Default::default()).unwrap().document;
    assert!(document.can_show(0) && !document.can_show(2_000_000));
    std::fs::write(&file, text(b"new")).unwrap();
    assert!(document.finish_loading().unwrap_err().to_string().contains("changed while"));
    let edited = document
        .change(Cursor::default(), Grouping::NewStep, |edit| edit.delete_row(&edit.row_at(0)));
    assert_eq!(edited, Err(EditError::NotLoaded));
    assert!(document.write_to(&mut Vec::new()).is_err());
}

#[test]
fn an_undo_from_a_journal_that_undoes_nothing_counts_as_a_step() {
    let original = record(0, 0, b"data").into_bytes();
    let mut document = open(&original, ReadOptions::default()).unwrap();
    for address in [0x20, 0x40] {
        document
            .change(Cursor::default(), Grouping::NewStep, |edit| {
                edit.write_bytes(Address(address), b"new")
            })
            .unwrap();
    }
    let edits = vec![Edit::from_iter([Splice::remove(0..document.text().len())])];
    let forged = LogEntry { action: LogAction::Undo, edits, ..document.take_log().remove(0) };
    document.replay(forged).unwrap();
    while document.undo().unwrap().is_some() {}
    assert_eq!(saved(&document), original);
}

/// The file is long enough for several groups of packed records.
#[test]
fn a_file_of_ragged_and_shuffled_records_follows_a_plain_map_and_a_fresh_load() {
    let random = &mut Rng::with_seed(1);
    let mut pieces = Vec::new();
    let mut address = 0u32;
    while address < 0x1_2000 {
        let len = random.u32(1..100).min(0x1_0000 - address % 0x1_0000);
        pieces.push((address, random_bytes(random, len as usize)));
        address += len + random.choice([0, 0, 0, 40]).unwrap();
    }
    random.shuffle(&mut pieces[700..]);
    let mut text = String::new();
    for (address, bytes) in &pieces {
        let base = (address >> 16) as u16;
        text += &format!(
            "{}\n{}\n",
            record(0, 4, &base.to_be_bytes()),
            record(*address as u16, 0, bytes)
        );
    }
    let mut document = open(text.as_bytes(), ReadOptions::default()).unwrap();
    let mut expected: Memory =
        pieces.into_iter().map(|(first, bytes)| (Address(first), bytes)).collect();
    for step in 0..12 {
        let range = AddressRange::clamped(Address(random.u32(..address)), 300);
        let bytes = random_bytes(random, 300);
        let result = document.change(Cursor::default(), Grouping::NewStep, |edit| {
            if step % 2 == 0 {
                expected.erase(range);
                edit.erase(&[range])
            } else {
                expected.write(range.first(), &bytes);
                edit.write_bytes(range.first(), &bytes)
            }
        });
        result.unwrap();
        assert_eq!(**document.memory(), expected, "step {step}");
    }
    assert_equals_fresh_load(&document);
    while document.undo().unwrap().is_some() {}
    assert_eq!(saved(&document), text.as_bytes());
    assert_equals_fresh_load(&document);
}

#[test]
fn a_fork_is_edited_without_changing_the_document() {
    let original = record(0, 0, b"data").into_bytes();
    let document = open(&original, ReadOptions::default()).unwrap();
    let mut fork = document.fork();
    assert!(Arc::ptr_eq(fork.memory(), document.memory()));
    fork.change(Cursor::default(), Grouping::NewStep, |edit| edit.write_bytes(Address(0), b"D"))
        .unwrap();
    assert_eq!(saved(&fork), record(0, 0, b"Data").as_bytes());
    assert_eq!(saved(&document), original);
    assert_eq!(document.memory().get(Address(0)), Some(b'd'));
}
