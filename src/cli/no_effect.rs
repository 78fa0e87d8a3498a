//! Warns of options that change nothing in a run, so that none is ignored in silence.
//!
//! An option that only matters for some data, such as `--force`, gets no warning.

use clap::{ArgMatches, FromArgMatches};

use super::input::InputArguments;
use super::print;
use crate::command::address::{TypedAddress, TypedRange};
use crate::format::Format;

pub fn warn(option: &str, reason: &str) {
    print::warning(&format!("{option} has no effect: {reason}"));
}

/// Which parts of the target a run depends on, apart from the addresses that the user types.
#[derive(Clone, Copy)]
pub struct TargetUse {
    pub cpu: bool,
    pub chip: bool,
    pub symbols: bool,
    pub prints_addresses: bool,
}

impl TargetUse {
    pub const NONE: TargetUse =
        TargetUse { cpu: false, chip: false, symbols: false, prints_addresses: false };
    pub const ALL: TargetUse =
        TargetUse { cpu: true, chip: true, symbols: true, prints_addresses: true };
}

/// Warns of the options that describe a part of the target which the run does not use.
/// `matches` are those of the subcommand.
pub fn of_target(matches: &ArgMatches, used: TargetUse) {
    let Ok(given) = InputArguments::from_arg_matches(matches) else { return };
    let addresses = values::<TypedAddress>(matches);
    let ranges = values::<TypedRange>(matches);
    if given.cpu.is_some() && !used.cpu {
        warn("--cpu", "the result does not depend on the processor");
    }
    if given.chip.is_some() && !used.chip {
        warn("--chip", "the result does not depend on the chip");
    }
    let names_symbol = addresses.iter().any(|address| address.is_symbol())
        || ranges.iter().any(|range| range.has_symbol());
    if given.symbols.is_some() && !used.symbols && !names_symbol {
        warn("--symbols", "no address is given as @name");
    }
    if given.address_unit.is_some() && addresses.is_empty() && ranges.is_empty() {
        if matches!(matches.try_get_one("json"), Ok(Some(true))) {
            warn("--address-unit", "no address is given, and those in JSON always count bytes");
        } else if !used.prints_addresses {
            warn("--address-unit", "no address is given, and those in the output count bytes");
        }
    }
}

/// Returns the values of all arguments that are parsed into a `T`.
fn values<T: Clone + Send + Sync + 'static>(matches: &ArgMatches) -> Vec<&T> {
    let of_each = matches.ids().filter_map(|id| matches.try_get_many(id.as_str()).ok().flatten());
    of_each.flatten().collect()
}

/// Warns of the reading options that do not suit a new file in `format`.
pub fn of_new_file(arguments: &InputArguments, format: Format) {
    if arguments.file.base.is_some() && format.has_addresses() {
        warn("--base", &format!("it places a raw binary, and the new file is {format}"));
    }
    if arguments.file.word_size.is_some() && format != Format::Ihex {
        warn("--word-size", &format!("it is for Intel HEX, and the new file is {format}"));
    }
}

/// Warns of an option that was given for several files and suits none of their `formats`.
pub fn of_formats(arguments: &InputArguments, formats: &[Format]) {
    if arguments.file.base.is_some() && formats.iter().all(|format| format.has_addresses()) {
        warn("--base", "it places a raw binary, and every input has addresses of its own");
    }
    if arguments.file.word_size.is_some() && !formats.contains(&Format::Ihex) {
        warn("--word-size", "no input is Intel HEX");
    }
}
