//! `ihxedit config`.

use super::failure::{Failure, Verdict};
use super::print::Printer;
use crate::base::printable;
use crate::editor::config::{self, Config, keymap, settings};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  ihxedit config --only keymap > my-keys.toml")]
pub struct Arguments {
    /// Print this file's defaults alone, to start your own from
    #[arg(long)]
    only: Option<File>,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum File {
    Config,
    Keymap,
}

pub fn run(arguments: &Arguments) -> Result<Verdict, Failure> {
    let mut printer = Printer::new();
    if arguments.only.is_none() {
        let own = |name: &str| config::directory().map(|directory| directory.join(name));
        let places = [
            ("config", own("config.toml")),
            ("keymap", own("keymap.toml")),
            ("themes", own("themes")),
            ("recovery", crate::storage::state_directory().ok()),
        ];
        for (what, path) in places {
            let path = path.map(|path| {
                printable::path(&path) + if path.exists() { "" } else { " (not there yet)" }
            });
            printer.line(&format!(
                "# {what:<8}  {}",
                path.as_deref().unwrap_or("none: there is no home directory")
            ))?;
        }
    }
    for (file, defaults) in [(File::Config, settings::DEFAULTS), (File::Keymap, keymap::DEFAULTS)] {
        if arguments.only.is_none_or(|only| only == file) {
            printer.line(&format!(
                "{}{}",
                if arguments.only.is_none() { "\n" } else { "" },
                defaults.trim_end()
            ))?;
        }
    }
    printer.finish()?;
    // The paths come first, since they are what someone with a broken file needs.
    Config::load(None)?;
    Ok(Verdict::Clean)
}
