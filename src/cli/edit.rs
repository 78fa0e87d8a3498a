//! `ihxedit FILE` opens the file and starts the editor.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use super::failure::{Failure, Verdict};
use super::input::InputArguments;
use super::{info, no_effect, print, progress};
use crate::base::{printable, words};
use crate::command::address::TypedAddress;
use crate::command::{Describe, InputErrors, reading, symbols};
use crate::document::Document;
use crate::editor::config::Config;
use crate::editor::{Editor, OtherFile, Session};
use crate::format::input::{InputFile, ReadOptions};
use crate::format::{Format, read};
use crate::program::target::Target;
use crate::storage::source::Source;
use crate::terminal::{self, Ending};

#[derive(clap::Args)]
pub struct EditArguments {
    /// The file to edit; without a terminal, its summary is printed
    #[arg(required = true)]
    file: Option<PathBuf>,
    /// Start with an empty image, which is saved as FILE; FILE must not exist yet
    #[arg(long, conflicts_with_all = ["read_only", "image"])]
    new: bool,
    /// Start at this address
    #[arg(long, value_name = "ADDR")]
    at: Option<TypedAddress>,
    /// Refuse all edits
    #[arg(long)]
    read_only: bool,
    /// Show another file alongside, with the differences marked
    #[arg(long, value_name = "FILE")]
    diff: Option<PathBuf>,
    /// Use this keymap instead of your keymap.toml
    #[arg(long, value_name = "FILE")]
    keymap: Option<PathBuf>,
    #[command(flatten)]
    read: InputArguments,
}

pub fn run(arguments: EditArguments) -> Result<Verdict, Failure> {
    if !io::stdout().is_terminal() {
        return print_summary(arguments);
    }
    let EditArguments { new, at, read_only, diff, keymap, mut read, .. } = arguments;
    let file = arguments.file.unwrap_or_default();
    if terminal::is_dumb() {
        return Err(Failure::Usage(
            "TERM=dumb cannot show the editor; set TERM, or use `ihxedit dump` and `ihxedit patch`"
                .to_owned(),
        ));
    }
    let mut config = Config::load(keymap.as_deref())?;
    config.settings.address_unit = *read.address_unit.get_or_insert(config.settings.address_unit);
    read.cpu.get_or_insert(config.settings.cpu);
    read.chip = read.chip.or(config.settings.chip);
    let mut target = read.target()?;
    let watching = progress::watch(progress::EDITOR_BAR_DELAY);
    let options = ReadOptions { among_others: diff.is_some(), ..read.options(&target)? };
    let (source, mut document) = if new {
        start_new_file(&file, options)?
    } else {
        start_loading(&file, options, &read, &mut target)?
    };
    let at = at
        .map(|at| at.resolve(&target))
        .transpose()
        .map_err(|error| Failure::of_option("--at", error))?;
    let mut other = None;
    if let Some(path) = &diff {
        let mut input = InputFile::open(path, options)?;
        no_effect::of_formats(&read, &[source.format, input.format]);
        other = Some((read::contents(&mut input)?, input));
    } else if new {
        no_effect::of_new_file(&read, source.format);
    }
    drop(watching);
    progress::clear();

    document.read_only = read_only;
    config.settings.cpu = target.cpu;
    config.settings.chip = target.chip;
    let mut session = Session::new(source, document, config);
    if let Some(symbols) = target.symbols {
        session.use_symbols(symbols);
    }
    if let Some((contents, input)) = other {
        let errors = InputErrors::of(&input.name, &contents.problems);
        let notes = reading::input_notes(&input, &contents.problems, &contents.images[0].memory);
        let notes = notes.iter().map(|note| note.describe(target.unit));
        for warning in errors.iter().map(ToString::to_string).chain(notes) {
            session.warn(warning);
        }
        session.compare_with(OtherFile::new(input.name, contents.images));
    }
    if let Some(address) = at {
        session.jump_to(address);
    }
    run_editor(Editor::new(session))
}

fn run_editor(mut editor: Editor) -> Result<Verdict, Failure> {
    let ending = terminal::run(&mut editor);
    if !matches!(ending, Ok(Ending::Quit))
        && let Some(message) = editor.session.parting_message()
    {
        print::message(&message);
    }
    // The system frees a large rope faster than dropping it does.
    std::mem::forget(editor);
    match ending {
        Ok(Ending::Quit) => Ok(Verdict::Clean),
        Ok(Ending::Unreadable(error)) => Err(error.into()),
        Ok(Ending::Signal(signal)) => Err(Failure::Reported(128 + signal)),
        Err(error) => Err(Failure::Usage(format!(
            "the terminal cannot be used: {}; over SSH, connect with ssh -t",
            words::cause(&error)
        ))),
    }
}

fn start_loading(
    path: &Path,
    options: ReadOptions,
    read: &InputArguments,
    target: &mut Target,
) -> Result<(Source, Document), Failure> {
    let mut input = InputFile::open(path, options)?;
    symbols::adopt(target, &mut input)?;
    Ok(Source::start_loading(input, read.file.image.unwrap_or_default())?)
}

/// Refuses a name that could not be saved, before the user has put any work into the file.
fn start_new_file(path: &Path, options: ReadOptions) -> Result<(Source, Document), Failure> {
    let refuse = |reason| Err(Failure::Usage(format!("{}: {reason}", printable::path(path))));
    if path.exists() {
        return refuse("this exists already; leave out --new to edit it, or choose another name");
    }
    if path.parent().is_some_and(|parent| parent != Path::new("") && !parent.is_dir()) {
        return refuse("no such directory; create it first");
    }
    let (source, document) = Source::new_file(path, options);
    if path == Path::new("-") || matches!(source.format, Format::Elf | Format::C) {
        return refuse("give --new a name that ends in .hex, .srec, .txt, .uf2 or .bin");
    }
    Ok((source, document))
}

/// Does what `ihxedit info` does, for when standard output is not a terminal.
fn print_summary(arguments: EditArguments) -> Result<Verdict, Failure> {
    let EditArguments { file, new, at, read_only, diff, keymap, read } = arguments;
    if new {
        let reason = "the editor needs a terminal; in a script, use `ihxedit patch --new`";
        return Err(Failure::of_option("--new", reason));
    }
    if let Some(other) = &diff {
        // The summary does not compare the files, but a wrong name is still an error.
        InputFile::open(other, read.options_for_several(&read.target()?)?)?;
    }
    let editor_options = [
        ("--at", at.is_some()),
        ("--read-only", read_only),
        ("--diff", diff.is_some()),
        ("--keymap", keymap.is_some()),
    ];
    for (option, is_given) in editor_options {
        if is_given {
            no_effect::warn(option, "it is for the editor, and the output is not a terminal");
        }
    }
    info::run(&info::InfoArguments { file: file.unwrap_or_default(), json: false, read })
}
