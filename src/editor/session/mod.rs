//! The state that all panes and overlays share: the document and its file, the cursor, the
//! selection, the journal, and what is known about this revision. Nothing here draws.

mod checksums;
pub mod clipboard;
mod commands;
pub mod compare;
mod file;
mod kept;
mod messages;
mod navigation;
mod program;
mod refusal;
pub mod search;
mod selection;
mod strings;
mod task;
mod text;
pub mod typing;
pub mod values;

use std::collections::HashMap;
use std::sync::Arc;

use checksums::ChecksumWatch;
use clipboard::Copied;
use compare::OtherFile;
use file::Attachment;
pub use messages::{Message, Messages, Tone};
pub use navigation::{JumpError, Location, ViewKind};
pub use program::AnalysisInputs;
use program::ProgramState;
pub use refusal::{Attempt, Refusal};
use search::Search;
use selection::Anchor;
pub use strings::KnownStrings;
use task::Pacing;
pub use task::{Task, Waker};
use typing::Typing;

use super::config::Config;
use super::config::action::Action;
use super::config::keymap::Mode;
use super::event::Request;
use crate::base::words;
use crate::document::{Cursor, Document, EditError, Grouping, Transaction};
use crate::memory::{ByteOrder, Memory, WordSize};
use crate::program::symbols::Symbols;
use crate::storage::source::Source;

pub struct Session {
    pub document: Document,
    pub source: Source,
    pub config: Config,
    pub symbols: Option<Arc<Symbols>>,
    pub cursor: Cursor,
    /// The selection runs from here to the cursor.
    pub anchor: Option<Anchor>,
    /// The entry that is chosen in an open list. The panes show and mark it.
    pub previewed: Option<Location>,
    /// Asks for the focus to go to a pane of this kind.
    pub view_to_focus: Option<ViewKind>,
    /// Set while keys overwrite bytes.
    pub typing: Option<Typing>,
    pub search: Search,
    pub other: Option<OtherFile>,
    /// The lines that were entered earlier, by the name of the prompt.
    pub histories: HashMap<&'static str, Vec<String>>,
    pub messages: Messages,
    pub requests: Vec<Request>,
    /// The warnings that the user accepted at the last save, which are not asked about again.
    pub accepted_warnings: Vec<String>,
    /// Whether to analyse the image in the background, however large it is.
    pub is_analysis_wanted: bool,
    pub pacing: Pacing,
    jumps: Vec<Cursor>,
    copied: Option<Copied>,
    attachment: Attachment,
    checksums: ChecksumWatch,
    program: ProgramState,
}

impl Session {
    pub fn new(source: Source, document: Document, config: Config) -> Session {
        let mut session = Session {
            checksums: ChecksumWatch::of(&source, &document),
            document,
            source,
            config,
            symbols: None,
            cursor: Cursor::default(),
            anchor: None,
            previewed: None,
            view_to_focus: None,
            typing: None,
            search: Search::default(),
            other: None,
            histories: HashMap::new(),
            messages: Messages::default(),
            requests: Vec::new(),
            accepted_warnings: Vec::new(),
            is_analysis_wanted: false,
            jumps: Vec::new(),
            copied: None,
            attachment: Attachment::default(),
            program: ProgramState::default(),
            pacing: Pacing::default(),
        };
        session.cursor = session.first_address().into();
        session.choose_processors();
        session.attach_to_file(None);
        session.describe_file();
        session
    }

    pub fn memory(&self) -> &Arc<Memory> {
        self.document.memory()
    }

    pub fn unit(&self) -> WordSize {
        self.config.settings.address_unit
    }

    pub fn byte_order(&self) -> ByteOrder {
        self.config.settings.byte_order
    }

    pub fn switch_byte_order(&mut self) {
        self.config.settings.byte_order = self.byte_order().other();
    }

    /// Returns the name of the view-mode key for an action, for use in a message.
    pub fn key_name(&self, action: Action) -> String {
        match self.config.keymap.key(Mode::View, action) {
            Some(key) => key.to_string(),
            None => format!("the unbound action {}", words::name_of(&action)),
        }
    }

    pub fn require_writable(&self) -> Result<(), EditError> {
        if self.document.read_only { Err(EditError::ReadOnly) } else { Ok(()) }
    }

    /// Makes an edit as one undo step, which returns to the cursor. An edit ends the selection.
    pub fn change<T>(
        &mut self,
        work: impl FnOnce(&mut Transaction) -> Result<T, EditError>,
    ) -> Result<T, EditError> {
        let result = self.document.change(self.cursor, Grouping::NewStep, work)?;
        self.anchor = None;
        Ok(result)
    }
}
