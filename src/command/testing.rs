//! Helpers for the unit tests of commands.

use std::path::Path;

use super::line::Grammar;
use super::{Command, CommandError, Context, Plan, Report, Work};
use crate::document::{Cursor, Document};
use crate::format::input::{InputFile, ReadOptions};
use crate::format::write::{Export, WriteOptions};
use crate::format::{Extras, Format};
use crate::integrity::Checksums;
use crate::memory::{Address, Memory};
use crate::program::cache::AnalysisCache;
use crate::program::target::Target;
use crate::storage::source::Source;

const NAME: &str = "a.hex";

pub fn memory(regions: &[(u32, &[u8])]) -> Memory {
    regions.iter().map(|&(first, bytes)| (Address(first), bytes)).collect()
}

/// Opens an Intel HEX document that holds `regions`.
pub fn document(regions: &[(u32, &[u8])]) -> Document {
    let options = WriteOptions::new(Format::Ihex, Path::new(NAME));
    let mut text = Vec::new();
    Export::new(&memory(regions), None, &Extras::default(), options)
        .unwrap()
        .write(&mut text)
        .unwrap();
    open(&text).1
}

/// Opens a file that has the given content.
pub fn open(content: &[u8]) -> (Source, Document) {
    let input = InputFile::from_stream(content, Path::new(NAME), ReadOptions::default()).unwrap();
    let (source, mut document) = Source::start_loading(input, Default::default()).unwrap();
    document.finish_loading().unwrap();
    (source, document)
}

/// Plans `lines`, with one command on each, for `target`.
pub fn plan_for(
    target: &Target,
    document: &mut Document,
    lines: &str,
) -> Result<Plan, CommandError> {
    let mut grammar = Grammar::<Command>::new();
    let mut parts: Vec<Work> =
        lines.lines().map(|line| Work::Command(grammar.parse(line, None).unwrap())).collect();
    let work = if parts.len() == 1 { parts.remove(0) } else { Work::Sequence(parts) };
    plan_work(target, document, &work)
}

pub fn plan_work(
    target: &Target,
    document: &mut Document,
    work: &Work,
) -> Result<Plan, CommandError> {
    work.plan(
        document,
        &Context {
            target,
            analyses: &AnalysisCache::default(),
            checksums: &Checksums::default(),
            ledger: &Default::default(),
        },
    )
}

/// Plans and applies `lines`, whatever their concerns.
pub fn run(document: &mut Document, lines: &str) -> Result<Report, CommandError> {
    plan_for(&Target::default(), document, lines)?.apply(document, Cursor::default())
}

/// Returns the image that `lines` make of `regions`.
pub fn after(regions: &[(u32, &[u8])], lines: &str) -> Memory {
    let mut document = document(regions);
    run(&mut document, lines).unwrap();
    Memory::clone(document.memory())
}
