//! The editor's state and what input does to it. It knows no terminal: it takes [`Input`], and
//! leaves [`Request`]s for whoever has one. Each file adds one area of behaviour to [`Editor`].

mod clipboard;
mod commands;
pub mod compare;
mod completion;
pub mod config;
pub mod dialog;
mod dispatch;
mod find;
pub mod help;
pub mod inspector;
pub mod layout;
mod leaving;
pub mod list;
mod listings;
mod motion;
mod mouse;
pub mod prompt;
mod record_edits;
mod recover;
#[cfg(test)]
mod reference_page;
mod saving;
mod side_files;
pub mod stamps;
mod string_prompt;
mod typing;
pub mod viewport;

use std::sync::Arc;

use config::Config;
use config::action::Action;
use config::keymap::Mode;
pub use dispatch::Input;
pub use mouse::{Mouse, MouseAction};

use crate::document::{Cursor, Document};
use crate::memory::{Address, AddressRange, Memory, WordSize};
use crate::storage::Presence;
use crate::storage::recovery::Journal;
use crate::storage::source::Source;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Focus {
    Hex,
    Text,
    Records,
    Regions,
}

/// Something that only the terminal can do.
#[derive(Debug, PartialEq, Eq)]
pub enum Request {
    Copy(String),
    Suspend,
    Redraw,
    Quit,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tone {
    Plain,
    Warning,
    Error,
}

/// Shown until the next key.
pub struct Message {
    pub text: String,
    pub tone: Tone,
}

/// Why something was not done, in words for the user.
struct Failure(String);

impl<E: std::fmt::Display> From<E> for Failure {
    fn from(error: E) -> Failure {
        Failure(error.to_string())
    }
}

type Attempt<T = ()> = Result<T, Failure>;

pub struct Editor {
    pub document: Document,
    pub source: Source,
    pub config: Config,
    pub cursor: Cursor,
    pub focus: Focus,
    pub is_zoomed: bool,
    pub viewport: viewport::Viewport,
    /// The selection runs from here to the cursor.
    anchor: Option<Address>,
    jumps: Vec<Cursor>,
    register: Option<clipboard::Register>,

    // Input goes to the first of these four that is there.
    pub dialog: Option<dialog::Dialog>,
    pub prompt: Option<prompt::Prompt>,
    pub list: Option<list::List>,
    pub typing: Option<typing::Typing>,

    pub message: Option<Message>,
    pub search: find::Search,
    pub other: Option<compare::Other>,
    pub stamps: stamps::Stamps,
    histories: prompt::Histories,
    journal: Option<Journal>,
    presence: Option<Presence>,
    /// What the user was told, and agreed to, when saving last regenerated the file.
    accepted_notes: Option<Vec<String>>,
    has_warned_of_journal: bool,
    pub requests: Vec<Request>,
}

impl Editor {
    pub fn new(source: Source, document: Document, config: Config) -> Editor {
        let mut editor = Editor {
            cursor: Cursor::default(),
            stamps: stamps::Stamps::of(&document),
            document,
            source,
            config,
            focus: Focus::Hex,
            is_zoomed: false,
            viewport: Default::default(),
            anchor: None,
            jumps: Vec::new(),
            register: None,
            dialog: None,
            prompt: None,
            list: None,
            typing: None,
            message: None,
            search: Default::default(),
            other: None,
            histories: Default::default(),
            journal: None,
            presence: None,
            accepted_notes: None,
            has_warned_of_journal: false,
            requests: Vec::new(),
        };
        editor.cursor = editor.first_address().into();
        editor.attach_to_file(None);
        editor.greet();
        editor
    }

    /// Says what is unusual about the file, and offers what was left unsaved last time.
    fn greet(&mut self) {
        if let Some(error) = self.document.problems().first_error() {
            let (line, problem, list) =
                (error.place.line, error.problem, self.key_name(Action::Problems));
            self.warn(format!(
                "line {line}: {problem}. {list} lists the problems; :repair mends what it can"
            ));
        }
        if let Some(damage) = self.source.import_problems.damage(&self.source.name) {
            self.warn(damage);
        }
        if self.source.image_count > 1 {
            self.say(format!(
                "this file has {} images; :image N chooses one",
                self.source.image_count
            ));
        }
        match self.source.format {
            crate::format::Format::Ihex => {}
            crate::format::Format::Elf => self.say(
                "ELF is shown as Intel HEX records, and is saved under a new name: :w NAME.hex",
            ),
            format => self.say(format!(
                "{format} is shown as Intel HEX records, and is saved in its own format"
            )),
        }
        self.look_for_journals();
    }

    pub fn memory(&self) -> &Arc<Memory> {
        self.document.memory()
    }

    pub fn unit(&self) -> WordSize {
        self.config.settings.address_unit
    }

    fn target(&self) -> crate::program::target::Target {
        crate::program::target::Target { unit: self.unit(), ..Default::default() }
    }

    fn worded(&self, error: crate::command::CommandError) -> String {
        crate::command::Describe::describe(&error, self.unit())
    }

    pub fn selection(&self) -> Option<AddressRange> {
        self.anchor.map(|anchor| AddressRange::spanning(anchor, self.cursor.address))
    }

    fn first_address(&self) -> Address {
        self.memory().at_or_after(Address(0)).unwrap_or_default()
    }

    /// How to name a view-mode key in a message.
    fn key_name(&self, action: Action) -> String {
        let key = self.config.keymap.key(Mode::View, action);
        key.map_or_else(
            || format!("the unbound action {}", crate::base::words::name_of(&action)),
            |key| key.to_string(),
        )
    }

    /// Messages that come of one key are shown together.
    fn tell(&mut self, text: String, tone: Tone) {
        self.message = Some(match self.message.take() {
            Some(earlier) => Message {
                text: format!("{}\n{text}", earlier.text),
                tone: if tone == Tone::Plain { earlier.tone } else { tone },
            },
            None => Message { text, tone },
        });
    }

    fn say(&mut self, text: impl Into<String>) {
        self.tell(text.into(), Tone::Plain);
    }

    fn warn(&mut self, text: impl Into<String>) {
        self.tell(text.into(), Tone::Warning);
    }

    fn require_writable(&self) -> Attempt {
        if self.document.read_only {
            Err(crate::document::EditError::ReadOnly.into())
        } else {
            Ok(())
        }
    }
}
