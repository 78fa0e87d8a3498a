//! `ihxedit info`.

use std::path::PathBuf;

use serde_json::{Value, json};

use super::failure::{Failure, Verdict};
use super::input::InputArguments;
use super::print::Printer;
use crate::base::{printable, words};
use crate::command::Damage;
use crate::format::ihex::record::RecordType;
use crate::format::input::InputFile;
use crate::format::problem::Severity;
use crate::format::{Format, Image, read};
use crate::integrity::stored::{self, StoredChecksum};
use crate::memory::{Region, WordSize};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  ihxedit info firmware.hex --json")]
pub struct Arguments {
    /// The file to describe
    pub file: PathBuf,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub read: InputArguments,
}

/// Millions of regions would be slow to build as JSON values.
#[derive(serde::Serialize)]
struct RegionJson {
    first: u32,
    last: u32,
    size: u64,
    crc32: String,
}

impl RegionJson {
    fn of(region: &Region) -> RegionJson {
        let range = region.range();
        RegionJson {
            first: range.first().0,
            last: range.last().0,
            size: range.size(),
            crc32: format!("{:08x}", crc32fast::hash(region.bytes())),
        }
    }
}

#[derive(serde::Serialize)]
struct ImageJson {
    regions: Vec<RegionJson>,
    #[serde(flatten)]
    rest: Value,
}

#[derive(serde::Serialize)]
struct FileJson {
    format: String,
    images: Vec<ImageJson>,
    #[serde(flatten)]
    rest: Value,
}

pub fn run(arguments: &Arguments) -> Result<Verdict, Failure> {
    let target = arguments.read.target()?;
    let mut input = InputFile::open(&arguments.file, arguments.read.options(&target)?)?;
    let contents = read::contents(&mut input)?;
    let count = contents.images.len();
    let only = arguments
        .read
        .file
        .image
        .map(|number| number.index_among(count))
        .transpose()
        .map_err(|cause| input.error(cause))?;
    let mut images = Vec::new();
    for (index, image) in contents
        .images
        .iter()
        .enumerate()
        .filter(|&(index, _)| only.is_none_or(|only| only == index))
    {
        images.push((index + 1, image, stored::detect(&image.memory)?));
    }
    let problems = &contents.problems;
    let mut printer = Printer::new();
    if arguments.json {
        let records: serde_json::Map<String, Value> = contents
            .record_counts
            .iter()
            .map(|(name, count)| (name.clone(), json!(count)))
            .collect();
        let rest = json!({"records": records, "errors": problems.count(Severity::Error), "warnings": problems.count(Severity::Warning)});
        let images = images
            .iter()
            .map(|(number, image, stamps)| image_json(*number, image, stamps))
            .collect();
        printer.json(&FileJson { format: words::name_of(&input.format), images, rest })?;
    } else {
        let several = if count > 1 { format!("{count} images, ") } else { String::new() };
        printer.line(&format!(
            "{}: {}, {several}{}",
            input.name,
            input.format,
            problems.summary()
        ))?;
        for (number, image, stamps) in &images {
            print_image(&mut printer, (count > 1).then_some(*number), image, stamps)?;
        }
        let counted = contents.record_counts.iter().map(|(code, count)| {
            let record_type = u8::from_str_radix(code, 16)
                .ok()
                .filter(|_| input.format == Format::Ihex)
                .map(RecordType);
            record_type
                .and_then(RecordType::name)
                .map_or(format!("{count} {code}"), |name| format!("{count} {name} ({code})"))
        });
        if !contents.record_counts.is_empty() {
            printer.line(&format!("records: {}", counted.collect::<Vec<_>>().join(", ")))?;
        }
    }
    printer.finish()?;
    Ok(Verdict::of_damage(Damage::of(&input.name, problems).as_ref()))
}

fn image_json(number: usize, image: &Image, stamps: &[StoredChecksum]) -> ImageJson {
    let stamp = |stamp: &StoredChecksum| {
        let (first, last, order) =
            (stamp.covers.first(), stamp.covers.last(), stamp.order.to_string());
        json!({"algorithm": stamp.algorithm.name(), "at": stamp.at, "first": first, "last": last, "byte_order": order, "fill": stamp.fill})
    };
    let rest = json!({
        "number": number,
        "start": image.start.map(|start| start.address()),
        "checksums": stamps.iter().map(stamp).collect::<Vec<_>>(),
        "board": image.extras.board.map(|board| board.0),
        "family": image.extras.family.map(|family| family.0),
        "header": image.extras.header.as_deref().map(String::from_utf8_lossy),
    });
    ImageJson { regions: image.memory.regions().iter().map(RegionJson::of).collect(), rest }
}

fn print_image(
    printer: &mut Printer,
    number: Option<usize>,
    image: &Image,
    stamps: &[StoredChecksum],
) -> std::io::Result<()> {
    let (memory, extras) = (&image.memory, &image.extras);
    let board = extras.board.map(|board| format!(" ({board})")).unwrap_or_default();
    let label = number.map(|number| format!("image {number}{board}: ")).unwrap_or_default();
    printer.line(&format!(
        "{label}{} in {}",
        words::size(memory.size()),
        words::count(memory.regions().len(), "region")
    ))?;
    for region in memory.regions() {
        let RegionJson { size, crc32, .. } = RegionJson::of(region);
        printer.line(&format!(
            "  {}  {size:>9} B  crc32 {crc32}",
            printer.paint(region.range(), super::dump::ADDRESS)
        ))?;
    }
    printer.line(&format!(
        "start address: {}",
        image.start.map_or("none".to_owned(), |start| start.to_string())
    ))?;
    let facts = [
        extras.header.as_ref().map(|header| format!("header: {}", printable::quoted(header))),
        extras.family.map(|family| format!("family: {:08X}", family.0)),
    ];
    let stamps =
        stamps.iter().map(|stamp| format!("stored checksum: {}", stamp.describe(WordSize::BYTE)));
    facts.into_iter().flatten().chain(stamps).try_for_each(|line| printer.line(&line))
}
