//! `ihxedit dump`.

use std::path::PathBuf;

use clap::builder::styling::{AnsiColor, Style};

use super::failure::{Failure, Verdict};
use super::input::{self, InputArguments, Opened};
use super::print::Printer;
use crate::base::hex::Case;
use crate::base::{printable, words};
use crate::command::address::TypedRange;
use crate::format::write::Unwritable;
use crate::memory::{Address, AddressRange, Memory};
use crate::program::content::Content;

pub const ADDRESS: Style = AnsiColor::Cyan.on_default();
const ROW: u32 = 16;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  ihxedit dump firmware.hex --range 8000+256")]
pub struct Arguments {
    /// The file to show
    file: PathBuf,
    /// Only these addresses: FIRST-LAST or FIRST+COUNT
    #[arg(long)]
    range: Option<TypedRange>,
    #[command(flatten)]
    read: InputArguments,
}

pub fn run(arguments: &Arguments) -> Result<Verdict, Failure> {
    let opened = Opened::read(&arguments.file, &arguments.read)?;
    let memory = &opened.image.memory;
    let range = input::resolve_range(arguments.range.as_ref(), &opened.target)?
        .unwrap_or(AddressRange::ALL);
    if arguments.range.is_some() && memory.pieces(range).next().is_none() {
        super::print::note(&format!("{}: {}", opened.name, Unwritable::NothingInRange(range)));
    }
    let mut printer = Printer::new();
    let mut last: Option<Address> = None;
    for (piece, _) in memory.pieces(range) {
        for part in piece.blocks(ROW.into()) {
            let row = part.first().align_down(ROW);
            match last.replace(part.last()).map(|last| (last, row.since(last.align_down(ROW)))) {
                Some((_, 0)) => continue,
                Some((last, distance)) if distance > ROW as usize => {
                    printer.line(&format!(
                        "          ... gap of {} ...",
                        words::size(part.start() - last.wide() - 1)
                    ))?;
                }
                _ => {}
            }
            printer.line(&format_row(&printer, memory, row, range))?;
        }
    }
    printer.finish()?;
    Ok(Verdict::of_damage(opened.damage.as_ref()))
}

/// Addresses outside `range` are blank, which is not the same as missing.
fn format_row(printer: &Printer, memory: &Memory, row: Address, range: AddressRange) -> String {
    let (mut digits, mut text) = (printer.paint(row, ADDRESS), String::with_capacity(ROW as usize));
    for index in 0..ROW as usize {
        digits += if index % 8 == 0 { "  " } else { " " };
        let address = row.plus(index);
        let Some(byte) = memory.get(address).filter(|_| range.contains(address)) else {
            digits += if range.contains(address) { "--" } else { "  " };
            text.push(' ');
            continue;
        };
        let (pair, glyph) = (Case::Upper.pair(byte).map(char::from), printable::glyph(byte));
        if printer.has_colour {
            let style = match Content::of(byte) {
                Content::Erased => AnsiColor::Magenta.on_default(),
                Content::Zero => Style::new().dimmed(),
                Content::Text => AnsiColor::Green.on_default(),
                Content::Other => Style::new(),
            };
            digits += &printer.paint(String::from_iter(pair), style);
            text += &printer.paint(glyph, style);
        } else {
            digits.extend(pair);
            text.push(glyph);
        }
    }
    format!("{digits}  {}", text.trim_end())
}
