//! The state that all panes and overlays share: the document and its file, the cursor, the
//! selection, the journal, and what is known about this revision. Nothing here draws.

mod checksums;
pub mod clipboard;
mod commands;
pub mod compare;
mod file;
mod messages;
mod navigation;
mod program;
mod refusal;
pub mod search;
mod task;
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
use program::ProgramWatch;
pub use refusal::{Attempt, Refusal};
use search::Search;
use task::Pacing;
pub use task::Waker;
use typing::Typing;

use super::config::Config;
use super::config::action::Action;
use super::config::keymap::Mode;
use super::event::Request;
use crate::base::words;
use crate::document::{Cursor, Document, EditError, Grouping, Transaction};
use crate::memory::{Address, AddressRange, ByteOrder, Memory, WordSize};
use crate::program::symbols::Symbols;
use crate::program::target::Target;
use crate::storage::source::Source;

pub struct Session {
    pub document: Document,
    pub source: Source,
    pub config: Config,
    pub symbols: Option<Arc<Symbols>>,
    pub cursor: Cursor,
    /// The selection runs from this address to the cursor.
    pub anchor: Option<Address>,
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
    jumps: Vec<Cursor>,
    copied: Option<Copied>,
    attachment: Attachment,
    checksums: ChecksumWatch,
    program: ProgramWatch,
    pacing: Pacing,
}

impl Session {
    pub fn new(source: Source, document: Document, config: Config) -> Session {
        let mut session = Session {
            checksums: ChecksumWatch::of(&document),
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
            jumps: Vec::new(),
            copied: None,
            attachment: Attachment::default(),
            program: ProgramWatch::default(),
            pacing: Pacing::default(),
        };
        session.cursor = session.first_address().into();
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

    /// Returns the machine that the image is for, as the settings and the symbols describe it.
    pub fn target(&self) -> Target {
        let settings = &self.config.settings;
        Target {
            cpu: settings.cpu,
            unit: settings.address_unit,
            chip: settings.chip,
            symbols: self.symbols.clone(),
        }
    }

    pub fn selection(&self) -> Option<AddressRange> {
        self.anchor.map(|anchor| AddressRange::spanning(anchor, self.cursor.address))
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

    /// Makes an edit as one undo step, which returns to the cursor.
    pub fn change<T>(
        &mut self,
        work: impl FnOnce(&mut Transaction) -> Result<T, EditError>,
    ) -> Result<T, EditError> {
        self.document.change(self.cursor, Grouping::NewStep, work)
    }

    /// Lets background work begin. It calls `waker` when it has something new to draw.
    pub fn start_background_work(&mut self, waker: Waker) {
        self.pacing.waker = Some(waker);
        self.follow_background_work();
    }

    /// Takes in the results of background work, and starts the work that this revision needs.
    pub fn follow_background_work(&mut self) {
        let waker = self.pacing.waker_if_quiet();
        self.checksums.follow(&self.document, waker.as_ref());
        self.program.follow(&self.document, self.target(), waker.as_ref());
    }
}
