//! The commands that only the editor has. The shared commands are defined in `command`.

use std::path::{Path, PathBuf};

use super::set::{self, SettingName, SettingValue};
use super::side_file::SideFile;
use crate::base::words;
use crate::command::address::TypedRange;
use crate::command::script::Script;
use crate::command::{Command, Work, symbols};
use crate::editor::overlays::saving::{SaveRequest, save};
use crate::editor::overlays::{Opened, help, leaving, lists, running};
use crate::editor::session::{Attempt, Session};
use crate::format::Format;
use crate::format::read::ImageNumber;

#[derive(clap::Subcommand)]
pub enum EditorCommand {
    /// Save, or save under a new name and go on editing that file
    #[command(name = "w", alias = "write")]
    Write { file: Option<PathBuf> },
    /// Save without asking about overwriting
    #[command(name = "w!")]
    ForceWrite { file: Option<PathBuf> },
    /// Save and quit
    #[command(name = "wq", alias = "x")]
    WriteAndQuit { file: Option<PathBuf> },
    /// Save without asking about overwriting, and quit
    #[command(name = "wq!")]
    ForceWriteAndQuit { file: Option<PathBuf> },
    /// Quit, asking about unsaved changes
    #[command(name = "q", alias = "quit")]
    Quit,
    /// Quit and discard unsaved changes
    #[command(name = "q!")]
    ForceQuit,
    /// Read the file again, asking about unsaved changes
    Reload,
    /// Read the file again, as reload does; no other file can be opened
    #[command(name = "e", aliases = ["e!", "edit"])]
    Edit { file: Option<PathBuf> },
    /// Go to an address
    Goto {
        #[arg(value_name = "ADDR", allow_hyphen_values = true)]
        address: GotoArgument,
    },
    /// Choose one of a file's several images
    Image {
        #[arg(value_name = "N")]
        number: ImageNumber,
    },
    /// Show or change a setting, such as cpu, chip, group or address-unit
    Set { setting: Option<SettingName>, value: Option<SettingValue> },
    /// Take symbols from an ELF file, or list them
    Symbols {
        #[arg(value_name = "ELF")]
        file: Option<PathBuf>,
    },
    #[command(flatten)]
    Shared(Command),
    /// Write a range to another file
    Extract {
        range: TypedRange,
        file: PathBuf,
        /// The format, whatever the extension
        #[arg(long, value_name = "FORMAT")]
        to: Option<Format>,
    },
    /// Write the changes since saving as a patch script
    ExportPatch { file: PathBuf },
    /// Run a patch script, all or nothing
    Script { file: PathBuf },
    /// List the changes since saving
    Changes,
    /// List the file's problems
    Problems,
    /// List the strings
    Strings,
    /// Show the keys and commands
    Help,
}

/// An address, or a distance from the cursor such as `+10`.
#[derive(Clone)]
pub struct GotoArgument(String);

impl From<String> for GotoArgument {
    fn from(typed: String) -> GotoArgument {
        GotoArgument(typed)
    }
}

#[derive(Debug, thiserror::Error)]
#[error("the editor needs a file's name here, not -")]
struct NotAFileName;

#[derive(Debug, thiserror::Error)]
#[error("ihxedit edits one file; quit and open the other, or add its data with :merge FILE")]
struct OneFile;

pub fn expand_home(path: &Path) -> PathBuf {
    match (path.strip_prefix("~"), directories::BaseDirs::new()) {
        (Ok(rest), Some(directories)) => directories.home_dir().join(rest),
        _ => path.to_owned(),
    }
}

/// The editor is using the terminal, so `-` cannot stand for standard input or output.
fn named_file(path: &Path) -> Result<PathBuf, NotAFileName> {
    if path == Path::new("-") { Err(NotAFileName) } else { Ok(expand_home(path)) }
}

fn save_as(file: Option<PathBuf>, request: SaveRequest, session: &mut Session) -> Attempt<Opened> {
    let path = file.as_deref().map(named_file).transpose()?;
    save(SaveRequest { path, ..request }, session)
}

fn load_symbols(path: &Path, session: &mut Session) -> Attempt<Opened> {
    let loaded = symbols::load(path)?;
    session.say(format!("read {}", words::count(loaded.all().len(), "symbol")));
    session.use_symbols(loaded);
    Ok(None)
}

impl EditorCommand {
    pub fn run(self, session: &mut Session) -> Attempt<Opened> {
        let plain = SaveRequest::default();
        let forced = SaveRequest { may_overwrite: true, ..SaveRequest::default() };
        match self {
            Self::Write { file } => save_as(file, plain, session),
            Self::ForceWrite { file } => save_as(file, forced, session),
            Self::WriteAndQuit { file } => {
                save_as(file, SaveRequest { then_quit: true, ..plain }, session)
            }
            Self::ForceWriteAndQuit { file } => {
                save_as(file, SaveRequest { then_quit: true, ..forced }, session)
            }
            Self::Quit => leaving::ask_to_quit(session),
            Self::ForceQuit => leaving::quit(session),
            Self::Edit { file: Some(file) } if !session.source.is_at(&expand_home(&file)) => {
                Err(OneFile.into())
            }
            Self::Reload | Self::Edit { .. } => leaving::ask_to_reload(session),
            Self::Goto { address } => session.go_to(&address.0).map(|()| None),
            Self::Image { number } => session.choose_image(number).map(|()| None),
            Self::Set { setting, value } => set::run(setting, value, session).map(|()| None),
            Self::Symbols { file: Some(file) } => load_symbols(&named_file(&file)?, session),
            Self::Symbols { file: None } => lists::symbols::open(session),
            Self::Shared(mut command) => {
                if let Command::Merge { file, .. } = &mut command {
                    *file = named_file(file)?;
                }
                running::run(&Work::Command(command), session)
            }
            Self::Extract { range, file, to } => {
                let range = range.resolve(&session.target())?;
                SideFile::Range { range, format: to }.write(named_file(&file)?, false, session)
            }
            Self::ExportPatch { file } => {
                SideFile::Changes.write(named_file(&file)?, false, session)
            }
            Self::Script { file } => {
                running::run(&Work::Script(Script::read(&named_file(&file)?)?), session)
            }
            Self::Changes => lists::changes::open(session),
            Self::Problems => lists::problems::open(session),
            Self::Strings => lists::strings::open(session),
            Self::Help => help::open(session),
        }
    }
}
