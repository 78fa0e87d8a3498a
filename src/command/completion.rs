//! Says how an argument of a command is completed. That follows from the argument's type, so a
//! new command needs nothing here unless it brings a new type.

use std::any::TypeId;

use super::address::{TypedAddress, TypedRange};
use super::arguments::StartArgument;
use super::string::Destination;
use crate::integrity::algorithm::{ALGORITHMS, Algorithm};
use crate::memory::value::{ValueFormat, ValueType};
use crate::program::chips::{self, Chip};

#[derive(Debug, PartialEq, Eq)]
pub enum Completer {
    /// The names of files and directories.
    Paths,
    /// The names of symbols, and these other words.
    Addresses(&'static [&'static str]),
    /// These words, of which there may be none.
    Words(Vec<String>),
}

/// Whether the values of `argument` are parsed into a `T`.
pub fn has_type<T: 'static>(argument: &clap::Arg) -> bool {
    argument.get_value_parser().type_id() == TypeId::of::<T>()
}

impl Completer {
    pub fn of(argument: &clap::Arg) -> Completer {
        if has_type::<std::path::PathBuf>(argument) {
            Completer::Paths
        } else if has_type::<TypedAddress>(argument) || has_type::<TypedRange>(argument) {
            Completer::Addresses(&[])
        } else if has_type::<StartArgument>(argument) {
            Completer::Addresses(&["none"])
        } else if has_type::<Destination>(argument) {
            Completer::Addresses(&["auto"])
        } else if has_type::<ValueFormat>(argument) {
            let names =
                ValueType::ALL.iter().flat_map(|name| [name.to_string(), format!("{name}be")]);
            Completer::Words(names.collect())
        } else if has_type::<&'static Chip>(argument) {
            Completer::Words(chips::names().map(str::to_owned).collect())
        } else if has_type::<Algorithm>(argument) {
            Completer::Words(ALGORITHMS.iter().map(|known| known.name().to_owned()).collect())
        } else {
            let values = argument.get_possible_values();
            Completer::Words(values.iter().map(|value| value.get_name().to_owned()).collect())
        }
    }
}
