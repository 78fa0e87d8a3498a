//! Copying and pasting.

use super::text::TextInWords;
use super::typing::ColumnKind;
use super::{Attempt, Session};
use crate::base::literal::{self, LiteralError};
use crate::base::{hex, words};
use crate::command::bytes::extent;
use crate::command::{Describe, report};
use crate::editor::event::Request;
use crate::format::ihex::emit::{self, Style};
use crate::memory::{Address, AddressRange, Memory};

/// Many terminals drop a longer clipboard sequence, or hang on it.
const LARGEST_CLIPBOARD_COPY: u64 = 64 << 10;
const BYTES_PER_C_LINE: usize = 12;
const PREVIEW_BYTES: usize = 16;

#[derive(Debug, thiserror::Error)]
enum ClipboardError {
    #[error("there is no data here to copy")]
    NoData,
    #[error("nothing has been copied; the terminal's own paste works too")]
    NothingCopied,
    #[error("not pasted: {0}. Text is pasted in the text column")]
    NotHex(LiteralError),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CopyFormat {
    Hex,
    Text,
    CArray,
    Records,
}

/// What was last copied, with its gaps.
pub struct Copied {
    range: AddressRange,
    data: Memory,
    /// The characters that the text column showed, unless the data has gaps or is very large.
    text: Option<Vec<u8>>,
}

#[derive(Clone, Copy)]
pub enum PasteSource<'a> {
    /// What was last copied in the editor.
    Copied,
    Terminal(&'a str),
}

/// A paste that has been worked out, and not yet made.
pub struct Paste {
    pub range: AddressRange,
    /// The start of what is pasted, in words for the user.
    pub preview: String,
    patch: Memory,
    /// Where typing goes on.
    next: Address,
    words: Option<TextInWords>,
}

impl Copied {
    /// Returns `None` if the data has gaps, and the format cannot show them.
    fn render(&self, format: CopyFormat) -> Option<String> {
        let bytes = self.data.slice(self.range);
        match format {
            CopyFormat::Hex => bytes.map(hex::spaced),
            CopyFormat::Text => Some(String::from_utf8_lossy(self.text.as_ref()?).into_owned()),
            CopyFormat::CArray => {
                let line = |bytes| format!("    0x{},\n", hex::spaced(bytes).replace(' ', ", 0x"));
                let lines: String = bytes?.chunks(BYTES_PER_C_LINE).map(line).collect();
                let name = format!("data_{}", self.range.first());
                Some(format!(
                    "const unsigned char {name}[{}] = {{\n{lines}}};\n",
                    self.range.size()
                ))
            }
            CopyFormat::Records => {
                let mut text = Vec::new();
                emit::write_file(&self.data, None, Style::default(), &mut text).ok()?;
                String::from_utf8(text).ok()
            }
        }
    }
}

impl Session {
    pub fn copy(&mut self, format: CopyFormat) -> Attempt {
        let range = self.selection_or_cursor();
        let is_small = range.size() <= LARGEST_CLIPBOARD_COPY;
        let text = if is_small { self.shown_text(range)? } else { None };
        let copied = Copied { range, data: self.memory().cropped(range), text };
        if copied.data.is_empty() {
            return Err(ClipboardError::NoData.into());
        }
        let amount = match copied.text.as_ref().filter(|_| format == CopyFormat::Text) {
            Some(text) if text.len() as u64 != range.size() => {
                words::count(text.len(), "character")
            }
            _ => words::count(copied.data.size(), "byte"),
        };
        let done = format!("{amount} copied");
        if copied.data.size() > LARGEST_CLIPBOARD_COPY {
            self.warn(format!(
                "{done}, but not to the clipboard, which takes 64 KiB; :extract writes a file"
            ));
        } else if let Some(text) = copied.render(format) {
            self.requests.push(Request::Copy(text));
            self.say(done);
        } else {
            self.warn(format!(
                "{done}, but not to the clipboard: only Intel HEX records can show the gaps"
            ));
        }
        self.copied = Some(copied);
        self.anchor = None;
        Ok(())
    }

    /// Works out a paste at the cursor, or at the selection's first byte. Pasted bytes are always
    /// in memory order, as copied bytes are.
    pub fn plan_paste(&mut self, source: PasteSource, column: ColumnKind) -> Attempt<Paste> {
        self.require_writable()?;
        self.require_next_byte()?;
        let first = self.selection_or_cursor().first();
        match (source, column) {
            (PasteSource::Copied, _) => self.plan_paste_of_copy(first, column),
            (PasteSource::Terminal(text), ColumnKind::Text) => {
                // Terminals send each pasted line break as a CR.
                let text = text.replace("\r\n", "\n").replace('\r', "\n");
                self.plan_text_paste(first, text.as_bytes())
            }
            (PasteSource::Terminal(text), ColumnKind::Hex(order)) => {
                let bytes =
                    literal::hex_bytes(between_braces(text)).map_err(ClipboardError::NotHex)?;
                let first = if self.typing.is_some() { order.word_or_byte(first) } else { first };
                let range = extent(first, bytes.len())?;
                let next = order.first_typed(range.last().offset(1).unwrap_or(Address::MAX));
                let preview = hex::preview(&bytes, PREVIEW_BYTES);
                Ok(Paste { range, preview, patch: Memory::of(first, bytes), next, words: None })
            }
        }
    }

    fn plan_text_paste(&mut self, first: Address, text: &[u8]) -> Attempt<Paste> {
        let words = self.text_to_type_in(first)?;
        let placed = self.place_text(first, text, words)?;
        Ok(Paste {
            range: placed.range,
            preview: report::content(Some(text)),
            patch: placed.patch,
            next: placed.next,
            words,
        })
    }

    fn plan_paste_of_copy(&mut self, first: Address, column: ColumnKind) -> Attempt<Paste> {
        let copied = self.copied.take().ok_or(ClipboardError::NothingCopied)?;
        let paste = self.plan_paste_of(&copied, first, column);
        self.copied = Some(copied);
        paste
    }

    fn plan_paste_of(
        &mut self,
        copied: &Copied,
        first: Address,
        column: ColumnKind,
    ) -> Attempt<Paste> {
        let is_text = matches!(column, ColumnKind::Text);
        if let Some(text) = copied.text.as_ref().filter(|_| is_text)
            && (text.len() as u64 != copied.range.size() || self.text_to_type_in(first)?.is_some())
        {
            return self.plan_text_paste(first, text);
        }
        let range = extent(first, copied.range.size() as usize)?;
        let moved = |address: Address| first.plus(address.since(copied.range.first()));
        let parts = copied.data.regions().iter();
        let patch: Memory = parts.map(|part| (moved(part.first()), part.bytes())).collect();
        if is_text {
            for part in patch.regions() {
                self.require_no_opcodes(part.first(), part.bytes())?;
            }
        }
        let preview = format!("the copy of {}", self.unit().show_range(copied.range));
        Ok(Paste { range, preview, patch, next: range.last(), words: None })
    }

    /// Says so if a paste in the hex column seems to cover a PIC's opcode by accident.
    pub fn paste_concern(&self, paste: &Paste, column: ColumnKind) -> Option<String> {
        let is_hex = matches!(column, ColumnKind::Hex(_));
        let concern = is_hex.then(|| self.opcode_concern(&paste.patch))??;
        Some(concern.describe(self.unit()))
    }

    pub fn apply_paste(&mut self, paste: &Paste) -> Attempt {
        self.collapse_selection();
        self.end_run();
        self.change(|transaction| transaction.write(&paste.patch))?;
        if let Some(typing) = &mut self.typing {
            typing.words = paste.words;
            self.cursor = paste.next.into();
        }
        let size = match paste.words {
            Some(_) => "text".to_owned(),
            None => words::count(paste.patch.size(), "byte"),
        };
        self.say(format!("{size} pasted at {}", self.unit().show_range(paste.range)));
        Ok(())
    }
}

/// Returns the values of a C array, without its declaration.
fn between_braces(text: &str) -> &str {
    let inside = text.split_once('{').and_then(|(_, rest)| rest.rsplit_once('}'));
    inside.map_or(text, |(values, _)| values)
}
