//! The `:` line: the commands that only the editor has, and running the shared ones.

use std::path::{Path, PathBuf};

use clap::ValueEnum;

use super::config::settings::Setting;
use super::dialog::{Answer, Dialog};
use super::saving::SaveRequest;
use super::{Attempt, Editor};
use crate::base::words;
use crate::command::address::TypedRange;
use crate::command::line::Grammar;
use crate::command::script::Script;
use crate::command::{Command, CommandError, Context, Describe, Plan, Report, Work};
use crate::format::Format;
use crate::format::read::ImageNumber;

/// More lines of report than this open as a list.
const LONGEST_MESSAGE: usize = 4;

#[derive(clap::Subcommand)]
pub enum EditorCommand {
    /// Save, or save under a new name and go on editing that file
    #[command(alias = "write")]
    W { file: Option<PathBuf> },
    /// Save without asking about overwriting
    #[command(name = "w!")]
    Insist { file: Option<PathBuf> },
    /// Save and quit
    #[command(alias = "x")]
    Wq { file: Option<PathBuf> },
    /// Save without asking about overwriting, and quit
    #[command(name = "wq!")]
    InsistAndQuit { file: Option<PathBuf> },
    /// Quit, asking about unsaved changes
    #[command(alias = "quit")]
    Q,
    /// Quit and discard unsaved changes
    #[command(name = "q!")]
    Abandon,
    /// Read the file again, asking about unsaved changes
    Reload,
    /// Go to an address
    Goto {
        #[arg(value_name = "ADDR", allow_hyphen_values = true)]
        address: String,
    },
    /// Choose one of a file's several images
    Image {
        #[arg(value_name = "N")]
        number: ImageNumber,
    },
    /// Show or change a setting
    Set { setting: Option<String>, value: Option<String> },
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
    /// List all strings
    Strings,
    /// Show the keys and commands
    Help,
}

pub fn expand_home(path: &Path) -> PathBuf {
    let home = || Some(directories::BaseDirs::new()?.home_dir().to_owned());
    path.strip_prefix("~")
        .ok()
        .and_then(|rest| Some(home()?.join(rest)))
        .unwrap_or_else(|| path.to_owned())
}

/// The terminal is the editor's, so `-` cannot mean it.
fn named_file(path: &Path) -> Attempt<PathBuf> {
    if path == Path::new("-") {
        Err("the editor needs a file's name here, not -".into())
    } else {
        Ok(expand_home(path))
    }
}

impl Editor {
    pub(super) fn run_line(&mut self, line: &str) -> Attempt {
        use EditorCommand as Own;
        if line.trim().is_empty() {
            return Ok(());
        }
        let selection = self.selection().map(|range| TypedRange::spell(range, self.unit()));
        let save = |file: Option<PathBuf>, insists, then_quit| -> Attempt<SaveRequest> {
            Ok(SaveRequest {
                target: file.as_deref().map(named_file).transpose()?,
                may_overwrite: insists,
                then_quit,
                ..SaveRequest::default()
            })
        };
        match Grammar::<EditorCommand>::new().parse(line, selection)? {
            Own::W { file } => self.save(save(file, false, false)?)?,
            Own::Insist { file } => self.save(save(file, true, false)?)?,
            Own::Wq { file } => self.save(save(file, false, true)?)?,
            Own::InsistAndQuit { file } => self.save(save(file, true, true)?)?,
            Own::Q => self.ask_to_quit(),
            Own::Abandon => self.quit(),
            Own::Reload => self.ask_to_reload()?,
            Own::Goto { address } => self.go_to(&address)?,
            Own::Image { number } => self.choose_image(number)?,
            Own::Set { setting, value } => self.set(setting.as_deref(), value.as_deref())?,
            Own::Shared(mut command) => {
                if let Command::Merge { file, .. } = &mut command {
                    *file = named_file(file)?;
                }
                self.run(Work::Command(command), false)?;
            }
            Own::Extract { range, file, to } => self.write_side_file(
                named_file(&file)?,
                Some((range.resolve(&self.target())?, to)),
                false,
            )?,
            Own::ExportPatch { file } => self.write_side_file(named_file(&file)?, None, false)?,
            Own::Script { file } => {
                self.run(Work::Script(Script::read(&named_file(&file)?)?), false)?
            }
            Own::Changes => self.list_changes()?,
            Own::Problems => self.list_problems()?,
            Own::Strings => self.list_strings()?,
            Own::Help => self.show_help(),
        }
        Ok(())
    }

    pub(super) fn plan(&mut self, work: &Work) -> Result<Plan, CommandError> {
        let checksums = self.stamps.all()?.of_image(&self.document, self.document.image_key());
        let (target, analyses) = (self.target(), Default::default());
        work.plan(
            &mut self.document,
            &Context { target: &target, analyses: &analyses, checksums: &checksums },
        )
    }

    /// Applies `plan` as one undo step, and moves the cursor to it.
    pub(super) fn apply(&mut self, plan: &Plan) -> Result<Report, CommandError> {
        let report = plan.apply(&mut self.document, self.cursor)?;
        if let Some(focus) = report.focus {
            self.jump_to(focus);
        }
        self.stamps.declare(&self.document, &report.declared)?;
        Ok(report)
    }

    pub(super) fn run(&mut self, work: Work, is_confirmed: bool) -> Attempt {
        let revision = self.document.revision();
        let plan = self.plan(&work).map_err(|error| self.worded(error))?;
        if !is_confirmed && !plan.concerns.is_empty() {
            let lines = plan.concerns.iter().map(|concern| concern.describe(self.unit())).collect();
            let dialog =
                Dialog::new("Go ahead?", lines).offer('y', "go ahead", Answer::Run(Box::new(work)));
            self.dialog = Some(dialog.or_cancel('n', "leave it"));
            return Ok(());
        }
        let report = self.apply(&plan).map_err(|error| self.worded(error))?;
        self.show_outcome(&report);
        if self.document.revision() != revision {
            self.anchor = None;
        }
        Ok(())
    }

    pub(super) fn show_outcome(&mut self, report: &Report) {
        let (report, notes) = (report.lines(self.unit()), report.note_lines(self.unit()));
        if report.len() + notes.len() > LONGEST_MESSAGE {
            return self.list_lines("Result", report.into_iter().chain(notes));
        }
        report.into_iter().for_each(|line| self.say(line));
        notes.into_iter().for_each(|line| self.warn(line));
    }

    fn set(&mut self, name: Option<&str>, value: Option<&str>) -> Attempt {
        let settings = &mut self.config.settings;
        let (name, value) = name
            .and_then(|name| name.split_once('='))
            .map_or((name, value), |(name, value)| (Some(name), Some(value)));
        if let (Some(name), Some(value)) = (name, value) {
            settings.set(name, value)?;
        }
        let shown = match name {
            Some(name) => vec![words::choose("setting", name, Setting::value_variants())?],
            None => Setting::value_variants().to_vec(),
        };
        let shown: Vec<String> = shown
            .iter()
            .map(|&setting| format!("{} {}", words::name_of(&setting), settings.get(setting)))
            .collect();
        self.say(shown.join(", "));
        Ok(())
    }

    fn choose_image(&mut self, number: ImageNumber) -> Attempt {
        if self.source.format != Format::Ihex {
            number.index_among(self.source.image_count)?;
            if self.document.is_modified() {
                return Err(
                    "a UF2 is edited one family at a time; :w NAME writes this one to a file of its own, and :reload drops the edits".into(),
                );
            }
            return self.reload(number);
        }
        let index = number.index_among(self.document.images().len())?;
        let key = self.document.images().nth(index).map(|(key, _)| key).unwrap_or_default();
        self.document.choose_image(key);
        (self.cursor, self.anchor) = (self.first_address().into(), None);
        self.jumps.clear();
        Ok(())
    }
}
