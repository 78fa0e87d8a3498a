//! `ihxedit disasm` lists the instructions and the data of an image.

use std::io;
use std::path::PathBuf;

use clap::builder::styling::{AnsiColor, Style};

use super::dump::ADDRESS;
use super::failure::{Failure, Verdict};
use super::input::{self, InputArguments, OpenedImage};
use super::print::{self, Printer};
use crate::base::{hex, words};
use crate::command::address::TypedRange;
use crate::memory::{Address, AddressRange};
use crate::program::classes::Class;
use crate::program::cpu::Cpu;
use crate::program::disassembly::Disassembly;
use crate::program::listing::Line;
use crate::program::{Analysis, Label};

const LABEL: Style = Style::new().bold();
const COMMENT: Style = AnsiColor::Green.on_default();

/// The bytes of a longer line are left out, because its text shows them.
const MOST_BYTES: usize = 6;
const BYTES_WIDTH: usize = 11;
const TEXT_WIDTH: usize = 24;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  ihxedit disasm firmware.hex --range 8000+64
  ihxedit disasm firmware.hex --symbols firmware.elf --range @main")]
pub struct DisasmArguments {
    /// The file to disassemble
    file: PathBuf,
    /// Only these addresses: FIRST-LAST, FIRST+COUNT or @SYMBOL
    #[arg(long)]
    range: Option<TypedRange>,
    /// Decode every byte as code, whether or not the program is seen to reach it
    #[arg(long)]
    all: bool,
    /// Print JSON, which lists the instructions and no data
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    read: InputArguments,
}

#[derive(serde::Serialize)]
struct InstructionJson {
    address: Address,
    size: u64,
    text: String,
    /// Where a branch or a call goes.
    target: Option<Address>,
    /// The address in the image that the instruction loads or computes.
    reference: Option<Address>,
    label: Option<String>,
    comment: Option<String>,
}

#[derive(serde::Serialize)]
struct ListingJson {
    instructions: Vec<InstructionJson>,
}

pub fn run(arguments: &DisasmArguments) -> Result<Verdict, Failure> {
    let opened = OpenedImage::read(&arguments.file, &arguments.read)?;
    let (memory, target) = (&opened.image.memory, &opened.target);
    let range = input::resolve_range(arguments.range.as_ref(), target)?;
    let range = range.unwrap_or(AddressRange::ALL);
    let cpu = decodable_cpu(&opened)?;
    let analysis = if arguments.all { None } else { Some(Analysis::of(memory, target)?) };
    if arguments.range.is_some() && memory.pieces(range).next().is_none() {
        let range = target.unit.show_range(range);
        print::note(&format!("{}: there is no data at {range}", opened.name));
    } else if let Some(analysis) = &analysis
        && analysis.classes().counts(range).of(Class::Code) == 0
    {
        print::note(&format!("{}: no code was found; --all decodes every byte", opened.name));
    }

    let code = Disassembly::new(memory, target, Some(cpu), analysis.as_ref());
    let lines = code.listing.lines_from(range.first());
    let lines = lines.take_while(|line| line.range.first() <= range.last());
    let mut printer = Printer::new();
    if arguments.json {
        let instructions = lines.filter(|line| line.class == Class::Code);
        let instructions = instructions.map(|line| instruction_json(&code, line)).collect();
        printer.json(&ListingJson { instructions })?;
    } else {
        print_lines(&mut printer, &opened, &code, lines)?;
    }
    printer.finish()?;
    Ok(Verdict::of_errors(opened.errors.as_ref()))
}

fn decodable_cpu(opened: &OpenedImage) -> Result<Cpu, Failure> {
    let cause = match opened.target.cpu_of(&opened.image.memory) {
        None => "the processor is not known; name it with --cpu",
        Some(cpu) if !cpu.is_decoded() => {
            &format!("{cpu} instructions are not decoded; `ihxedit dump` shows the bytes")
        }
        Some(cpu) => return Ok(cpu),
    };
    Err(Failure::Refused(format!("{}: {cause}", opened.name)))
}

fn instruction_json(code: &Disassembly, line: Line) -> InstructionJson {
    InstructionJson {
        address: line.range.first(),
        size: line.range.size(),
        target: line.branch,
        reference: line.reference,
        label: code.label(&line),
        comment: code.comment(&line),
        text: line.text,
    }
}

fn print_lines(
    printer: &mut Printer,
    opened: &OpenedImage,
    code: &Disassembly,
    lines: impl Iterator<Item = Line>,
) -> io::Result<()> {
    let mut lines = lines.peekable();
    let mut previous_end = None;
    while let Some(mut line) = lines.next() {
        if let Some(end) = previous_end.filter(|&end| end < line.range.start()) {
            let size = words::size(line.range.start() - end);
            printer.line(&format!("          ... gap of {size} ..."))?;
        }
        if let Some(label) = code.label(&line) {
            if previous_end.is_some() && line.label != Some(Label::BranchTarget) {
                printer.line("")?;
            }
            printer.line(&printer.paint(format!("{label}:"), LABEL))?;
        }
        if line.class == Class::Erased {
            while let Some(next) = lines.next_if(|next| {
                next.class == Class::Erased
                    && next.range.start() == line.range.end()
                    && code.label(next).is_none()
            }) {
                line.range = line.range.hull(next.range);
            }
            line.text = format!("... {} erased ...", words::size(line.range.size()));
        }
        printer.line(&format_line(printer, opened, code, &line))?;
        previous_end = Some(line.range.end());
    }
    Ok(())
}

fn format_line(printer: &Printer, opened: &OpenedImage, code: &Disassembly, line: &Line) -> String {
    let address = printer.paint(opened.target.unit.show(line.range.first()), ADDRESS);
    let bytes = opened.image.memory.slice(line.range);
    let bytes = bytes.filter(|bytes| bytes.len() <= MOST_BYTES && line.class != Class::Text);
    let start = format!("{address}  {:BYTES_WIDTH$}", bytes.map(hex::spaced).unwrap_or_default());
    match code.comment(line) {
        Some(comment) => {
            let comment = printer.paint(format!("; {comment}"), COMMENT);
            format!("{start}  {:TEXT_WIDTH$}  {comment}", line.text)
        }
        None => format!("{start}  {}", line.text),
    }
}
