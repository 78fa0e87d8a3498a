//! Copying and pasting.

use super::dialog::{Answer, Dialog};
use super::{Attempt, Editor, Focus, Request, prompt};
use crate::base::{hex, literal, words};
use crate::command::bytes::extent;
use crate::document::Grouping;
use crate::format::ihex::emit::{self, Style};
use crate::memory::{AddressRange, Memory};

/// Terminals drop longer clipboard sequences, or choke on them.
const LARGEST_CLIPBOARD_COPY: u64 = 64 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CopyFormat {
    Hex,
    Text,
    CArray,
    Records,
}

/// What was last copied, gaps and all.
pub struct Register {
    range: AddressRange,
    data: Memory,
}

impl CopyFormat {
    /// `None` if the format cannot show the gaps that the data has.
    fn render(self, Register { range, data }: &Register) -> Option<String> {
        Some(match self {
            CopyFormat::Hex => hex::spaced(data.slice(*range)?),
            CopyFormat::Text => String::from_utf8_lossy(data.slice(*range)?).into_owned(),
            CopyFormat::CArray => {
                let row =
                    |bytes: &[u8]| format!("    0x{},\n", hex::spaced(bytes).replace(' ', ", 0x"));
                let rows: String = data.slice(*range)?.chunks(12).map(row).collect();
                format!(
                    "const unsigned char data_{}[{}] = {{\n{rows}}};\n",
                    range.first(),
                    range.size()
                )
            }
            CopyFormat::Records => {
                let mut text = Vec::new();
                emit::write_file(data, None, Style::default(), &mut text).ok()?;
                String::from_utf8(text).ok()?
            }
        })
    }
}

impl Editor {
    pub(super) fn copy_as_shown(&mut self) -> Attempt {
        self.copy(match self.focus {
            Focus::Hex | Focus::Regions => CopyFormat::Hex,
            Focus::Text => CopyFormat::Text,
            Focus::Records => CopyFormat::Records,
        })
    }

    pub(super) fn ask_how_to_copy(&mut self) {
        let formats = [
            ('h', "hex", CopyFormat::Hex),
            ('t', "text", CopyFormat::Text),
            ('c', "C array", CopyFormat::CArray),
            ('r', "Intel HEX records", CopyFormat::Records),
        ];
        let dialog = Dialog::new(
            "Copy",
            vec![format!("Copy {} as:", self.unit().show_range(self.selection_or_cursor()))],
        );
        self.dialog = Some(formats.into_iter().fold(dialog, |dialog, (letter, label, format)| {
            dialog.offer(letter, label, Answer::Copy(format))
        }));
    }

    fn selection_or_cursor(&self) -> AddressRange {
        self.selection().unwrap_or(AddressRange::single(self.cursor.address))
    }

    pub(super) fn copy(&mut self, format: CopyFormat) -> Attempt {
        let range = self.selection_or_cursor();
        let register = Register { range, data: self.memory().cropped(range) };
        let copied = match register.data.size() {
            0 => return Err("there is no data here to copy".into()),
            size => format!("{} copied", words::count(size, "byte")),
        };
        if register.data.size() > LARGEST_CLIPBOARD_COPY {
            self.warn(format!(
                "{copied}, but not to the clipboard, which takes 64 KiB; :extract writes a file"
            ));
        } else if let Some(text) = format.render(&register) {
            self.requests.push(Request::Copy(text));
            self.say(copied);
        } else {
            self.warn(format!(
                "{copied}, but not to the clipboard: only Intel HEX records can show the gaps"
            ));
        }
        (self.register, self.anchor) = (Some(register), None);
        Ok(())
    }

    pub(super) fn paste_register(&mut self) -> Attempt {
        let Register { range, data } = self
            .register
            .as_ref()
            .ok_or("nothing has been copied; the terminal's own paste works too")?;
        let to = self.cursor.address;
        extent(to, range.size() as usize).map_err(|error| self.worded(error))?;
        let patch: Memory = data
            .regions()
            .iter()
            .map(|region| (to.plus(region.first().since(range.first())), region.bytes()))
            .collect();
        self.document
            .change(self.cursor, Grouping::NewStep, |transaction| transaction.write(&patch))?;
        self.say(format!("{} pasted", words::count(patch.size(), "byte")));
        Ok(())
    }

    pub(super) fn write_at_cursor(&mut self, bytes: &[u8]) -> Attempt {
        let to =
            extent(self.cursor.address, bytes.len()).map_err(|error| self.worded(error))?.first();
        Ok(self.document.change(self.cursor, Grouping::NewStep, |transaction| {
            transaction.write_bytes(to, bytes)
        })?)
    }

    pub(super) fn paste_text(&mut self, text: &str) -> Attempt {
        match (&self.dialog, &mut self.prompt, &mut self.list) {
            (Some(_), ..) => {}
            (_, Some(prompt), _) => prompt::paste_into(&mut prompt.input, text),
            (.., Some(list)) => {
                prompt::paste_into(list.filter.get_or_insert_default(), text);
                list.apply_filter();
            }
            _ => {
                let bytes = match self.focus {
                    // Terminals send each pasted line break as a CR.
                    Focus::Text => text.replace("\r\n", "\n").replace('\r', "\n").into_bytes(),
                    Focus::Hex => literal::hex_bytes(between_braces(text)).map_err(|cause| {
                        format!("not pasted: {cause}. Text is pasted in the text column")
                    })?,
                    _ => return Err("pasting works in the memory view, and in prompts".into()),
                };
                self.break_typing();
                self.write_at_cursor(&bytes)?;
                if self.typing.is_some() {
                    self.cursor = self
                        .cursor
                        .address
                        .offset(bytes.len() as i64)
                        .unwrap_or(self.cursor.address)
                        .into();
                }
                self.say(format!("{} pasted", words::count(bytes.len(), "byte")));
            }
        }
        Ok(())
    }
}

/// The values of a C array, without its declaration.
fn between_braces(text: &str) -> &str {
    text.split_once('{')
        .and_then(|(_, rest)| rest.rsplit_once('}'))
        .map_or(text, |(values, _)| values)
}
