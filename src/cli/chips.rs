//! `ihxedit chips`.

use serde_json::{Value, json};

use super::failure::{Failure, Verdict};
use super::print::Printer;
use crate::base::words;
use crate::program::chips::{self, Chip, ChipMemory, MemoryKind};

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  ihxedit chips stm32f103\n  ihxedit chips 'atmega*8p'")]
pub struct ChipsArguments {
    /// A part of the name, in which * stands for any text. One chip is shown with its memories
    pattern: Option<String>,
    /// Print only the names
    #[arg(long, conflicts_with = "json")]
    names: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &ChipsArguments) -> Result<Verdict, Failure> {
    let pattern = arguments.pattern.as_deref().unwrap_or_default();
    let found = chips::matching(pattern).map_err(|error| Failure::Refused(error.to_string()))?;
    let mut printer = Printer::new();
    if arguments.json {
        printer.json(&json!({"chips": found.iter().copied().map(to_json).collect::<Value>()}))?;
    } else if arguments.names {
        for chip in &found {
            printer.line(chip.name)?;
        }
    } else {
        let width = found.iter().map(|chip| chip.name.len()).max().unwrap_or(0);
        for chip in &found {
            let cpu = words::name_of(&chip.cpu);
            printer.line(&format!("{:width$}  {cpu:7}  {}", chip.name, sizes(chip)))?;
            if found.len() == 1 || chip.name.eq_ignore_ascii_case(pattern) {
                for ChipMemory { kind, range } in &chip.memories {
                    printer
                        .line(&format!("  {range}  {:>9}  {kind}", words::size(range.size())))?;
                }
            }
        }
    }
    printer.finish()?;
    Ok(Verdict::Clean)
}

/// Returns `32 KiB flash, 1 KiB EEPROM`. RAM is left out, as many maps list it at two addresses.
fn sizes(chip: &Chip) -> String {
    let mut parts = Vec::new();
    for kind in [MemoryKind::Flash, MemoryKind::Eeprom] {
        if chip.size_of(kind) > 0 {
            parts.push(format!("{} {kind}", words::size(chip.size_of(kind))));
        }
    }
    if parts.is_empty() { "no internal flash".to_owned() } else { parts.join(", ") }
}

fn to_json(chip: &Chip) -> Value {
    let memory = |ChipMemory { kind, range }: &ChipMemory| json!({"name": kind.to_string(), "first": range.first(), "last": range.last()});
    let memories: Value = chip.memories.iter().map(memory).collect();
    json!({"name": chip.name, "cpu": words::name_of(&chip.cpu), "memories": memories})
}
