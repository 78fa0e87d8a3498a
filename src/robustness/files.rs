//! Checks of the readers and of the journal, for any file. fuzz/ includes this file too.

use std::path::{Path, PathBuf};

use crate::document::{Cursor, Document, Grouping};
use crate::format::input::{InputFile, ReadOptions};
use crate::format::{Format, Image, original, read};
use crate::memory::{Address, AddressRange, Memory};
use crate::storage::journal;
use crate::storage::recovery::Journal;

pub fn open(file: &[u8], options: ReadOptions) -> Option<Document> {
    let input = InputFile::from_stream(file, Path::new("input"), options).ok()?;
    let mut document = Document::start_loading(input, Default::default()).ok()?.document;
    document.finish_loading().unwrap();
    Some(document)
}

pub fn saved(document: &Document) -> Vec<u8> {
    let mut out = Vec::new();
    document.write_to(&mut out).unwrap();
    out
}

/// Checks that the document's index, which each edit updates, equals a new scan of its text.
pub fn assert_equals_fresh_load(document: &Document) {
    let fresh = document.rescanned();
    let shown = || String::from_utf8_lossy(&saved(document)).into_owned();
    assert_eq!(
        document.images().collect::<Vec<_>>(),
        fresh.images().collect::<Vec<_>>(),
        "{:?}",
        shown()
    );
    assert_eq!(document.problems(), fresh.problems(), "{:?}", shown());
    assert_eq!(document.start(), fresh.start(), "{:?}", shown());
    let rows = |document: &Document| {
        let rows = std::iter::successors(Some(document.row_at(0)), |row| document.row_after(row));
        rows.map(|row| (document.text().line_number(row.span.start), row.span, row.record))
            .collect::<Vec<_>>()
    };
    let own_rows = rows(document);
    assert_eq!(own_rows, rows(&fresh), "{:?}", shown());
    assert!(
        own_rows.iter().all(|(line, _, record)| record.is_none_or(|record| record.line == *line)),
        "{:?}",
        shown()
    );
    for region in document.memory().regions() {
        for address in [region.first(), region.range().last()] {
            assert_eq!(document.record_at(address), fresh.record_at(address));
        }
    }
}

/// Checks that a container saves back unchanged, and that an edited one reads back with the edits.
fn assert_container_takes_edits(format: Format, file: &[u8]) {
    let import =
        |file: &[u8]| original::import(format, file.to_vec(), Address(0), Default::default());
    let (chosen, Some(original)) = import(file).unwrap() else { panic!("the file is not kept") };
    let save = |memory: &Memory| {
        let mut out = Vec::new();
        original.updated(memory, None, true)?.0.write(&mut out).unwrap();
        Some(out)
    };
    let Image { mut memory, extras, .. } = chosen.image;
    assert_eq!(save(&memory).unwrap(), file);
    if let Some(checksum) = extras.file_checksum {
        assert!(checksum.status(&memory).count > 0);
    }
    let Some(hull) = memory.hull() else { return };
    memory.write(hull.first(), b"\x5A");
    memory.write(Address(hull.last().0.saturating_add(3)), b"\xA5");
    let Some(edited) = save(&memory) else { return };
    let read_back = import(&edited).unwrap().0.image.memory;
    for region in memory.regions() {
        assert_eq!(read_back.slice(region.range()), Some(region.bytes()));
    }
}

/// Checks and opens `file`, edits it, and undoes the edits. Returns whether it opened.
pub fn any_file(file: &[u8]) -> bool {
    let Ok(mut input) = InputFile::from_stream(file, Path::new("input"), ReadOptions::default())
    else {
        return false;
    };
    let Ok(problems) = read::problems(&mut input) else { return false };
    let Some(mut document) = open(file, ReadOptions::default()) else { return false };
    let original = saved(&document);
    if input.format == Format::Ihex {
        assert_eq!(original, file);
        assert_eq!(&problems, document.problems());
    }
    if matches!(input.format, Format::Uf2 | Format::Dfuse) {
        assert_container_takes_edits(input.format, file);
    }
    let hull = document.memory().hull().unwrap_or(AddressRange::single(Address(0)));
    for step in 0..4 {
        let _ = document.change(Cursor::default(), Grouping::NewStep, |edit| match step {
            0 => edit.write_bytes(hull.first(), b"\x5A"),
            1 => edit.write_bytes(Address(hull.last().0.saturating_add(1)), b"\xA5"),
            2 => edit.erase(&[AddressRange::single(Address(hull.first().0.saturating_add(1)))]),
            _ => edit.repair().map(drop),
        });
        assert_equals_fresh_load(&document);
    }
    while document.undo().unwrap().is_some() {}
    assert_eq!(saved(&document), original);
    true
}

/// Replays the journal `file` on the demo, and returns the text that results.
pub fn any_journal(file: &[u8]) -> Option<Vec<u8>> {
    let stored = journal::parse(file).ok()?;
    let mut document = open(include_bytes!("../../assets/demo.hex"), ReadOptions::default())?;
    stored.net_changes(document.image_key());
    let mut successor = Journal::new(PathBuf::new(), stored.header.origin.clone(), None);
    if stored.rebase(&mut document, &mut successor).is_ok() {
        let _ = stored.entries.into_iter().try_for_each(|entry| document.replay(entry).map(drop));
    }
    assert_equals_fresh_load(&document);
    let recovered = saved(&document);
    while document.undo().unwrap().is_some() {}
    while document.redo().unwrap().is_some() {}
    Some(recovered)
}
