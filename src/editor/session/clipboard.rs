//! Copying and pasting.

use super::typing::ShownOrder;
use super::{Attempt, Session};
use crate::base::literal::{self, LiteralError};
use crate::base::{hex, words};
use crate::command::bytes::extent;
use crate::editor::config::action::Action;
use crate::editor::event::Request;
use crate::format::ihex::emit::{self, Style};
use crate::memory::{AddressRange, Memory};
use crate::program::text::TextLayout;

/// Many terminals drop a longer clipboard sequence, or hang on it.
const LARGEST_CLIPBOARD_COPY: u64 = 64 << 10;
const BYTES_PER_C_LINE: usize = 12;

#[derive(Debug, thiserror::Error)]
enum ClipboardError {
    #[error("there is no data here to copy")]
    NoData,
    #[error("nothing has been copied; the terminal's own paste works too")]
    NothingCopied,
    #[error("not pasted: {0}. Text is pasted in the text column")]
    NotHex(LiteralError),
    #[error(
        "not pasted: this text is spread over instruction words; {0} opens it, and takes a paste"
    )]
    InWords(String),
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
}

impl Copied {
    /// Returns `None` if the data has gaps, and the format cannot show them.
    fn render(&self, format: CopyFormat) -> Option<String> {
        let bytes = self.data.slice(self.range);
        match format {
            CopyFormat::Hex => bytes.map(hex::spaced),
            CopyFormat::Text => Some(String::from_utf8_lossy(bytes?).into_owned()),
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
    pub fn selection_or_cursor(&self) -> AddressRange {
        self.selection().unwrap_or(AddressRange::single(self.cursor.address))
    }

    pub fn copy(&mut self, format: CopyFormat) -> Attempt {
        let range = self.selection_or_cursor();
        let copied = Copied { range, data: self.memory().cropped(range) };
        if copied.data.is_empty() {
            return Err(ClipboardError::NoData.into());
        }
        let done = format!("{} copied", words::count(copied.data.size(), "byte"));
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

    /// Overwrites the bytes from the cursor on with what was last copied.
    pub fn paste_copied(&mut self) -> Attempt {
        let Copied { range, data } = self.copied.as_ref().ok_or(ClipboardError::NothingCopied)?;
        let to = extent(self.cursor.address, range.size() as usize)?.first();
        let regions = data.regions().iter();
        let patch: Memory = regions
            .map(|part| (to.plus(part.first().since(range.first())), part.bytes()))
            .collect();
        self.change(|transaction| transaction.write(&patch))?;
        self.say(format!("{} pasted", words::count(patch.size(), "byte")));
        Ok(())
    }

    pub fn write_at_cursor(&mut self, bytes: &[u8]) -> Attempt {
        let to = extent(self.cursor.address, bytes.len())?.first();
        Ok(self.change(|transaction| transaction.write_bytes(to, bytes))?)
    }

    /// Pastes hex digits or a C array from the terminal. Pasted bytes are always in memory order,
    /// as copied bytes are.
    pub fn paste_hex(&mut self, text: &str, order: ShownOrder) -> Attempt {
        let bytes = literal::hex_bytes(between_braces(text)).map_err(ClipboardError::NotHex)?;
        if self.typing.is_none() {
            return self.paste_bytes(&bytes);
        }
        self.cursor = order.word_or_byte(self.cursor.address).into();
        let pasted = self.paste_bytes(&bytes);
        self.cursor = order.first_typed(self.cursor.address).into();
        pasted
    }

    pub fn paste_text(&mut self, text: &str) -> Attempt {
        if self.text_layout(self.cursor.address) != TextLayout::Plain {
            return Err(ClipboardError::InWords(self.key_name(Action::EditString)).into());
        }
        // Terminals send each pasted line break as a CR.
        self.paste_bytes(text.replace("\r\n", "\n").replace('\r', "\n").as_bytes())
    }

    fn paste_bytes(&mut self, bytes: &[u8]) -> Attempt {
        self.end_run();
        self.write_at_cursor(bytes)?;
        if self.typing.is_some()
            && let Some(after) = self.cursor.address.offset(bytes.len() as i64)
        {
            self.cursor = after.into();
        }
        self.say(format!("{} pasted", words::count(bytes.len(), "byte")));
        Ok(())
    }
}

/// Returns the values of a C array, without its declaration.
fn between_braces(text: &str) -> &str {
    let inside = text.split_once('{').and_then(|(_, rest)| rest.rsplit_once('}'));
    inside.map_or(text, |(values, _)| values)
}
