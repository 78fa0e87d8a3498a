//! `ihxedit dump` prints addresses, hex digits and text.

use std::io;
use std::path::PathBuf;

use clap::builder::styling::{AnsiColor, Style};

use super::failure::{Failure, Verdict};
use super::input::{self, InputArguments};
use super::no_effect;
use super::print::{self, Printer};
use crate::base::hex::Case;
use crate::base::{printable, words};
use crate::command::address::TypedRange;
use crate::command::{InputErrors, reading};
use crate::format::{Contents, read};
use crate::memory::{Address, AddressRange, ByteOrder, Memory, WordSize};
use crate::program::content::ByteKind;

/// The style of an address in any subcommand's output.
pub const ADDRESS: Style = AnsiColor::Cyan.on_default();
const BYTES_PER_ROW: u32 = 16;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  ihxedit dump firmware.hex --range 8000+256
  ihxedit dump pic.hex --address-unit 2 --group 2 --range 2007+1")]
pub struct DumpArguments {
    /// The file to show
    file: PathBuf,
    /// Only these addresses: FIRST-LAST or FIRST+COUNT
    #[arg(long)]
    range: Option<TypedRange>,
    /// Show every image, each with its start address and header, as `git diff` needs
    #[arg(long, conflicts_with = "image")]
    all: bool,
    /// How many bytes are shown as one number
    #[arg(long, value_name = "N", default_value = "1")]
    group: Group,
    /// The byte order of a group [default: little]
    #[arg(long, value_name = "ORDER")]
    byte_order: Option<ByteOrder>,
    #[command(flatten)]
    read: InputArguments,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Group {
    #[value(name = "1")]
    One = 1,
    #[value(name = "2")]
    Two = 2,
    #[value(name = "4")]
    Four = 4,
}

/// What is shown, and how.
struct View<'a> {
    memory: &'a Memory,
    range: AddressRange,
    group: usize,
    order: ByteOrder,
    unit: WordSize,
}

pub fn run(arguments: &DumpArguments) -> Result<Verdict, Failure> {
    if arguments.byte_order.is_some() && arguments.group == Group::One {
        no_effect::warn("--byte-order", "single bytes have no order; give --group 2 or --group 4");
    }
    let (mut input, target) = arguments.read.open(&arguments.file)?;
    let name = input.name.clone();
    let (images, errors) = if arguments.all {
        let Contents { images, problems, .. } = read::contents(&mut input)?;
        print::notes(&reading::input_notes(&input, &problems, &images[0].memory), target.unit);
        (images, InputErrors::of(&name, &problems))
    } else {
        let file = arguments.read.read_image(input, &target)?;
        (vec![file.image], file.errors)
    };
    let asked = input::resolve_range(arguments.range.as_ref(), &target)?;
    if let Some(range) = asked
        && images.iter().all(|image| image.memory.size_within(range) == 0)
    {
        let range = target.unit.show_range(range);
        print::note(&format!(
            "{name}: there is no data in {range}; `ihxedit info` lists the regions"
        ));
    }
    let mut printer = Printer::new();
    for (number, image) in (1..).zip(&images) {
        if arguments.all {
            let board = image.extras.board.map(|board| format!(" ({board})")).unwrap_or_default();
            printer.line(&format!("image {number}{board}"))?;
            // git names each change by the last line above it that is not indented.
            for property in image.properties(target.unit) {
                printer.line(&format!("  {property}"))?;
            }
        }
        let view = View {
            memory: &image.memory,
            range: asked.unwrap_or(AddressRange::ALL),
            group: arguments.group as usize,
            order: arguments.byte_order.unwrap_or_default(),
            unit: target.unit,
        };
        view.print(&mut printer)?;
    }
    printer.finish()?;
    Ok(Verdict::of_errors(errors.as_ref()))
}

impl View<'_> {
    fn print(&self, printer: &mut Printer) -> io::Result<()> {
        let mut last_shown: Option<Address> = None;
        for (piece, _) in self.memory.pieces(self.range) {
            for part in piece.blocks(BYTES_PER_ROW.into()) {
                let row = part.first().align_down(BYTES_PER_ROW);
                if let Some(last) = last_shown.replace(part.last()) {
                    let distance = row.since(last.align_down(BYTES_PER_ROW));
                    if distance == 0 {
                        // An earlier region has printed this row already.
                        continue;
                    }
                    if distance > BYTES_PER_ROW as usize {
                        let size = words::size(part.start() - last.wide() - 1);
                        printer.line(&format!("          ... gap of {size} ..."))?;
                    }
                }
                printer.line(&self.format_row(printer, row))?;
            }
        }
        Ok(())
    }

    /// A gap is shown as `--`, and an address outside the range as blanks.
    fn format_row(&self, printer: &Printer, row: Address) -> String {
        // With a unit such as 3, some rows start inside a word, and their addresses are longer.
        let width = if BYTES_PER_ROW.is_multiple_of(self.unit.bytes()) { 8 } else { 10 };
        let mut digits = printer.paint(format!("{:<width$}", self.unit.show(row)), ADDRESS);
        let mut text = String::with_capacity(BYTES_PER_ROW as usize);
        let bytes: [Option<u8>; BYTES_PER_ROW as usize] = std::array::from_fn(|index| {
            let address = row.plus(index);
            if self.range.contains(address) { self.memory.get(address) } else { None }
        });
        for column in 0..bytes.len() {
            if column % self.group == 0 {
                digits += if column % 8 == 0 { "  " } else { " " };
            }
            // The group's size is a power of two, so flipping the low bits reverses a group.
            let index = match self.order {
                ByteOrder::Little => column ^ (self.group - 1),
                ByteOrder::Big => column,
            };
            match bytes[index] {
                Some(byte) => {
                    push_coloured(
                        &mut digits,
                        printer,
                        byte,
                        &Case::Upper.pair(byte).map(char::from),
                    );
                }
                None if self.range.contains(row.plus(index)) => digits += "--",
                None => digits += "  ",
            }
            match bytes[column] {
                Some(byte) => push_coloured(&mut text, printer, byte, &[printable::glyph(byte)]),
                None => text.push(' '),
            }
        }
        format!("{digits}  {}", text.trim_end())
    }
}

/// Appends `characters` in the colour for `byte`.
fn push_coloured(line: &mut String, printer: &Printer, byte: u8, characters: &[char]) {
    if !printer.has_colour {
        line.extend(characters);
        return;
    }
    let style = match ByteKind::of(byte) {
        ByteKind::Erased => AnsiColor::Magenta.on_default(),
        ByteKind::Zero => Style::new().dimmed(),
        ByteKind::Text => AnsiColor::Green.on_default(),
        ByteKind::Other => Style::new(),
    };
    *line += &printer.paint(String::from_iter(characters), style);
}
