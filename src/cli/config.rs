//! `ihxedit config` prints where the configuration files are, and their defaults.

use std::io;

use super::failure::{Failure, Verdict};
use super::print::Printer;
use crate::base::printable;
use crate::editor::config::{self, Config, keymap, settings};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  ihxedit config --only keymap > my-keys.toml")]
pub struct ConfigArguments {
    /// Print only the defaults of this file, as a start for your own
    #[arg(long)]
    only: Option<ConfigFile>,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum ConfigFile {
    Config,
    Keymap,
}

impl ConfigFile {
    fn defaults(self) -> &'static str {
        match self {
            ConfigFile::Config => settings::DEFAULTS.trim_end(),
            ConfigFile::Keymap => keymap::DEFAULTS.trim_end(),
        }
    }
}

pub fn run(arguments: &ConfigArguments) -> Result<Verdict, Failure> {
    let mut printer = Printer::new();
    if let Some(file) = arguments.only {
        printer.line(file.defaults())?;
    } else {
        print_paths(&mut printer)?;
        for file in [ConfigFile::Config, ConfigFile::Keymap] {
            printer.line("")?;
            printer.line(file.defaults())?;
        }
    }
    printer.finish()?;
    // The files are checked last, because a user whose file has an error needs to see its path.
    Config::load(None)?;
    Ok(Verdict::Clean)
}

fn print_paths(printer: &mut Printer) -> io::Result<()> {
    let in_directory = |name: &str| config::directory().map(|directory| directory.join(name));
    let paths = [
        ("config", in_directory("config.toml")),
        ("keymap", in_directory("keymap.toml")),
        ("themes", in_directory("themes")),
        ("recovery", crate::storage::state_directory().ok()),
    ];
    for (label, path) in paths {
        let path = match path {
            Some(path) if path.exists() => printable::path(&path),
            Some(path) => printable::path(&path) + " (not there yet)",
            None => "none: there is no home directory".to_owned(),
        };
        printer.line(&format!("# {label:<8}  {path}"))?;
    }
    Ok(())
}
