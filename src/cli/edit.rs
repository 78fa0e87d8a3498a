//! `ihxedit FILE`: the editor.

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use super::failure::{Failure, Verdict};
use super::input::{InputArguments, Opened};
use super::{info, print, progress};
use crate::base::words;
use crate::command::address::TypedAddress;
use crate::command::symbols;
use crate::editor::Editor;
use crate::editor::compare::Other;
use crate::editor::config::Config;
use crate::format::input::{InputFile, ReadOptions};
use crate::storage::source::Source;
use crate::terminal::{self, Ending};

#[derive(clap::Args)]
pub struct Arguments {
    /// The file to edit; without a terminal, its summary is printed
    #[arg(required = true)]
    file: Option<PathBuf>,
    /// Start at this address
    #[arg(long, value_name = "ADDR")]
    at: Option<TypedAddress>,
    /// Refuse all edits
    #[arg(long)]
    read_only: bool,
    /// Show this file beside it, with the differences marked
    #[arg(long, value_name = "FILE")]
    diff: Option<PathBuf>,
    /// Read this in place of your keymap.toml
    #[arg(long, value_name = "FILE")]
    keymap: Option<PathBuf>,
    #[command(flatten)]
    read: InputArguments,
}

pub fn run(arguments: Arguments) -> Result<Verdict, Failure> {
    let Arguments { at, read_only, diff, keymap, mut read, .. } = arguments;
    let file = arguments.file.unwrap_or_default();
    if !io::stdout().is_terminal() {
        if let Some(other) = &diff {
            // The summary does not compare, but a wrong name must not pass for success.
            let options = ReadOptions { among_others: true, ..read.options(&read.target()?)? };
            InputFile::open(other, options)?;
        }
        return info::run(&info::Arguments { file, json: false, read });
    }
    if terminal::is_dumb() {
        return Err(Failure::Usage(
            "TERM=dumb cannot show the editor; set TERM, or use `ihxedit dump` and `ihxedit patch`"
                .to_owned(),
        ));
    }
    let mut config = Config::load(keymap.as_deref())?;
    config.settings.address_unit = *read.address_unit.get_or_insert(config.settings.address_unit);
    let mut target = read.target()?;
    let watching = progress::watch(progress::EDITOR_PATIENCE);
    let options = ReadOptions { among_others: diff.is_some(), ..read.options(&target)? };
    let mut input = InputFile::open(&file, options)?;
    symbols::adopt(&mut target, &mut input)?;
    let at = at
        .map(|at| at.resolve(&target))
        .transpose()
        .map_err(|error| Failure::of_option("--at", error))?;
    let (source, mut document) = Source::start_loading(input, read.file.image.unwrap_or_default())?;
    let other = Opened::read_all(diff.as_slice(), &read)?.pop();
    drop(watching);
    progress::clear();

    document.read_only = read_only;
    let mut editor = Editor::new(source, document, config);
    if let Some(Opened { name, image, damage, .. }) = other {
        editor.compare_with(
            Other { name, memory: image.memory },
            damage.map(|damage| damage.to_string()),
        );
    }
    at.into_iter().for_each(|at| editor.jump_to(at));
    let ending = terminal::run(&mut editor);
    if !matches!(ending, Ok(Ending::Quit)) {
        editor.parting_words().iter().for_each(|words| print::message(words));
    }
    // The system frees a large rope faster than dropping it does.
    std::mem::forget(editor);
    match ending.map_err(|error| {
        Failure::Usage(format!(
            "the terminal cannot be used: {}; over SSH, connect with ssh -t",
            words::cause(&error)
        ))
    })? {
        Ending::Quit => Ok(Verdict::Clean),
        Ending::Unreadable(error) => Err(error.into()),
        Ending::Signal(signal) => Err(Failure::Reported(128 + signal)),
    }
}
