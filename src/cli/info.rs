//! `ihxedit info` describes a file: its regions, processor, areas and stored checksums.

use std::io;
use std::path::PathBuf;

use serde_json::{Value, json};

use super::dump::ADDRESS;
use super::failure::{Failure, Verdict};
use super::input::{self, InputArguments};
use super::print::{self, Printer};
use crate::base::progress::Cancelled;
use crate::base::words;
use crate::command::{InputErrors, reading};
use crate::format::ihex::record::RecordType;
use crate::format::problem::Severity;
use crate::format::{Contents, DfuTarget, FileChecksumStatus, Format, Image, read};
use crate::integrity::{Checksums, Rule, State, Status};
use crate::memory::{AddressRange, Region};
use crate::program::Analysis;
use crate::program::areas::{Area, Areas, FlashUsage};
use crate::program::cpu::Cpu;
use crate::program::link_address::LinkAddress;
use crate::program::target::Target;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  ihxedit info firmware.hex --json")]
pub struct InfoArguments {
    /// The file to describe
    pub file: PathBuf,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub read: InputArguments,
}

/// All that `info` says about one image.
struct ImageSummary<'a> {
    /// Images count from 1.
    number: usize,
    image: &'a Image,
    cpu: Option<Cpu>,
    /// The link address, unless the file has addresses and they agree with it.
    link: Option<LinkAddress>,
    areas: Areas,
    flash: Option<FlashUsage>,
    checksums: Vec<Status>,
    file_checksum: Option<FileChecksumStatus>,
}

impl<'a> ImageSummary<'a> {
    fn of(
        number: usize,
        image: &'a Image,
        format: Format,
        target: &Target,
    ) -> Result<ImageSummary<'a>, Cancelled> {
        let memory = &image.memory;
        let cpu = target.cpu_of(memory);
        let programs = Analysis::programs_in(memory, cpu)?;
        Ok(ImageSummary {
            number,
            image,
            cpu,
            link: LinkAddress::of(memory, cpu, &programs)
                .filter(|it| it.is_elsewhere || !format.has_addresses()),
            areas: Areas::find(memory, cpu, target.chip, &programs),
            flash: target.chip.and_then(|chip| FlashUsage::of(&image.firmware(), chip)),
            checksums: Checksums::detect(memory)?.assumed(),
            file_checksum: image.extras.file_checksum.as_ref().map(|it| it.status(memory)),
        })
    }
}

pub fn run(arguments: &InfoArguments) -> Result<Verdict, Failure> {
    let (mut input, target) = arguments.read.open(&arguments.file)?;
    let contents = read::contents(&mut input)?;
    let count = contents.images.len();
    let chosen = arguments.read.file.image.map(|number| number.index_among(count));
    let chosen = chosen.transpose().map_err(|cause| input.error(cause))?;
    let mut summaries = Vec::new();
    for (index, image) in contents.images.iter().enumerate() {
        if chosen.is_none_or(|chosen| chosen == index) {
            summaries.push(ImageSummary::of(index + 1, image, input.format, &target)?);
        }
    }
    if let Some(first) = summaries.first() {
        let notes = reading::input_notes(&input, &contents.problems, &first.image.memory);
        print::notes(&notes, target.unit);
        input::warn_of_foreign_symbols(&input.name, &first.image.memory, &target);
    }
    let mut printer = Printer::new();
    if arguments.json {
        printer.json(&file_json(input.format, &contents, &summaries, &target))?;
    } else {
        let images = if count > 1 { format!("{count} images, ") } else { String::new() };
        let problems = contents.problems.summary();
        printer.line(&format!("{}: {}, {images}{problems}", input.name, input.format))?;
        for summary in &summaries {
            print_image(&mut printer, summary, count > 1, &target)?;
        }
        if !contents.record_counts.is_empty() {
            printer.line(&format!("records: {}", record_counts(input.format, &contents)))?;
        }
    }
    printer.finish()?;
    Ok(Verdict::of_errors(InputErrors::of(&input.name, &contents.problems).as_ref()))
}

fn record_counts(format: Format, contents: &Contents) -> String {
    let mut parts = Vec::new();
    for (code, count) in &contents.record_counts {
        let name = match u8::from_str_radix(code, 16) {
            Ok(number) if format == Format::Ihex => RecordType(number).name(),
            _ => None,
        };
        parts.push(match name {
            Some(name) => format!("{count} {name} ({code})"),
            None => format!("{count} {code}"),
        });
    }
    parts.join(", ")
}

fn print_image(
    printer: &mut Printer,
    summary: &ImageSummary,
    is_one_of_several: bool,
    target: &Target,
) -> io::Result<()> {
    let Image { memory, extras, .. } = summary.image;
    let unit = target.unit;
    let mut heading = String::new();
    if is_one_of_several {
        let board = extras.board.map(|board| format!(" ({board})")).unwrap_or_default();
        heading = format!("image {}{board}: ", summary.number);
    }
    let regions = words::count(memory.regions().len(), "region");
    printer.line(&format!("{heading}{} in {regions}", words::size(memory.size())))?;
    for region in memory.regions() {
        let RegionJson { size, crc32, .. } = RegionJson::of(region);
        let range = printer.paint(unit.show_range(region.range()), ADDRESS);
        printer.line(&format!("  {range}  {size:>9} B  crc32 {crc32}"))?;
    }
    for line in summary.image.properties(unit) {
        printer.line(&line)?;
    }
    let processor = match summary.cpu {
        Some(cpu) => format!("{cpu} ({})", words::name_of(&cpu)),
        None => "unknown".to_owned(),
    };
    printer.line(&format!("processor: {processor}"))?;
    if let Some(link) = summary.link {
        let how = if link.is_certain { "inferred" } else { "a guess" };
        printer.line(&format!("link address: {} ({how})", unit.show(link.base)))?;
    }
    if let Some(chip) = target.chip {
        let flash = summary.flash.map(|flash| format!(", {flash}")).unwrap_or_default();
        printer.line(&format!("chip: {}{flash}", chip.name))?;
    }
    for area in summary.areas.all() {
        let range = printer.paint(unit.show_range(area.range), ADDRESS);
        printer.line(&format!("area: {range}  {}", area.kind))?;
    }
    let in_image = summary.checksums.iter().map(|status| status.describe(unit));
    for text in in_image.chain(summary.file_checksum.iter().map(|status| status.describe(unit))) {
        printer.line(&format!("stored checksum: {text}"))?;
    }
    Ok(())
}

/// Regions are typed, because millions of them would be slow to build as JSON values.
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
struct InfoJson {
    format: String,
    images: Vec<ImageJson>,
    #[serde(flatten)]
    rest: Value,
}

fn file_json(
    format: Format,
    contents: &Contents,
    images: &[ImageSummary],
    target: &Target,
) -> InfoJson {
    let records: serde_json::Map<String, Value> =
        contents.record_counts.iter().map(|(name, count)| (name.clone(), json!(count))).collect();
    InfoJson {
        format: words::name_of(&format),
        images: images.iter().map(|summary| image_json(summary, target)).collect(),
        rest: json!({
            "records": records,
            "errors": contents.problems.count(Severity::Error),
            "warnings": contents.problems.count(Severity::Warning),
        }),
    }
}

fn image_json(summary: &ImageSummary, target: &Target) -> ImageJson {
    let Image { memory, start, extras, .. } = summary.image;
    let mut checksums: Vec<Value> = summary.checksums.iter().map(checksum_json).collect();
    checksums.extend(summary.file_checksum.iter().map(file_checksum_json));
    let target_json = |target: &DfuTarget| json!({"alt": target.alternate, "name": target.name.as_deref().map(String::from_utf8_lossy)});
    let rest = json!({
        "number": summary.number,
        "start": start.map(|start| start.address()),
        "cpu": summary.cpu.map(|cpu| words::name_of(&cpu)),
        "link": summary.link.map(|it| json!({"address": it.base, "certain": it.is_certain})),
        "chip": target.chip.map(|chip| chip.name),
        "flash": summary.flash.map(|flash| json!({"used": flash.used, "size": flash.size})),
        "areas": summary.areas.all().iter().map(area_json).collect::<Vec<_>>(),
        "checksums": checksums,
        "board": extras.board.map(|board| board.0),
        "family": extras.family.map(|family| family.0),
        "usb": extras.dfu_device.map(|it| json!({"vendor": it.id.vendor, "product": it.id.product})),
        "target": extras.dfu_targets.first().map(target_json),
        "header": extras.header.as_deref().map(String::from_utf8_lossy),
    });
    ImageJson { regions: memory.regions().iter().map(RegionJson::of).collect(), rest }
}

fn area_json(Area { range, kind }: &Area) -> Value {
    json!({"first": range.first(), "last": range.last(), "name": kind.to_string()})
}

fn range_json(range: &AddressRange) -> Value {
    json!({"first": range.first(), "last": range.last()})
}

/// A checksum that is stored beside the image has no address, so its `at` is null.
fn file_checksum_json(status: &FileChecksumStatus) -> Value {
    json!({
        "kind": status.kind,
        "state": if status.wrong_count == 0 { "holds" } else { "wrong" },
        "algorithm": status.algorithm,
        "at": null,
        "offset": status.position,
        "count": status.count,
        "size": status.size,
        "first": status.span.map(AddressRange::first),
        "last": status.span.map(AddressRange::last),
        "ranges": status.span.iter().map(range_json).collect::<Vec<_>>(),
        "byte_order": null,
        "fill": null,
    })
}

fn checksum_json(Status { checksum, state }: &Status) -> Value {
    let (algorithm, byte_order, fill) = match &checksum.rule {
        Rule::Computed(formula, order) => {
            (Some(formula.algorithm.name()), Some(order.to_string()), formula.fill())
        }
        Rule::Signature(_) | Rule::Encryption(_) | Rule::Unknown(_) => (None, None, None),
    };
    let state = match state {
        State::Holds => "holds",
        State::Signed => "signed",
        State::Encrypted => "encrypted",
        State::Unverified => "unverified",
        _ => "wrong",
    };
    json!({
        "kind": checksum.kind.to_string(),
        "state": state,
        "algorithm": algorithm,
        "at": checksum.place.first(),
        "size": checksum.place.size(),
        "first": checksum.span().first(),
        "last": checksum.span().last(),
        "ranges": checksum.covers().iter().map(range_json).collect::<Vec<_>>(),
        "byte_order": byte_order,
        "fill": fill,
    })
}
