//! Overwriting by typing. Each key changes the document at once, and a run of keys is one step.

use super::config::action::Action;
use super::config::key::Key;
use super::config::keymap::Mode;
use super::{Attempt, Editor, Focus};
use crate::document::{Cursor, Grouping, Revision};
use crate::memory::{Address, AddressRange};

#[derive(Default)]
pub struct Typing {
    /// The next digit is the second of its byte.
    pub is_on_low_digit: bool,
    /// The document as the last key of this run left it.
    last: Option<Revision>,
    /// What this run wrote over in memory, for Backspace.
    overwritten: Vec<(Address, Vec<Option<u8>>)>,
}

impl Typing {
    pub(super) fn grouping(&self, revision: Revision) -> Grouping {
        if self.last == Some(revision) { Grouping::SameStep } else { Grouping::NewStep }
    }

    /// The byte after typing `digit` into it.
    pub(super) fn with_digit(&self, byte: u8, digit: u8) -> u8 {
        if self.is_on_low_digit { byte & 0xF0 | digit } else { digit << 4 | byte & 0x0F }
    }
}

pub(super) fn hex_digit(character: char) -> Attempt<u8> {
    let digit = character.to_digit(16).ok_or_else(|| {
        format!(
            "'{character}' is not a hex digit; Tab goes to the text column, and Esc stops editing"
        )
    })?;
    Ok(digit as u8)
}

impl Editor {
    pub(super) fn start_typing(&mut self) -> Attempt {
        self.require_writable()?;
        match self.focus {
            Focus::Records if self.cursor_row().record.is_none() => return self.open_line_prompt(),
            Focus::Regions => self.focus = Focus::Hex,
            _ => {}
        }
        self.anchor = None;
        self.typing = Some(Typing::default());
        Ok(())
    }

    /// Ends the run, so that the next key starts a byte and an undo step.
    pub(super) fn break_typing(&mut self) {
        self.typing = self.typing.take().map(|_| Typing::default());
    }

    pub(super) fn press_while_typing(&mut self, key: Key) -> Attempt {
        let Some(mut typing) = self.typing.take() else { return Ok(()) };
        let before = self.document.revision();
        let result = match (self.config.keymap.action(Mode::Edit, key), key.character()) {
            (Some(Action::Cancel), _) => return Ok(()),
            (Some(Action::DeleteBack), _) if !typing.overwritten.is_empty() => {
                self.take_back(&mut typing)
            }
            (Some(action), _) => {
                self.typing = Some(Typing::default());
                return self.act(if action == Action::DeleteBack { Action::Left } else { action });
            }
            (None, Some(character)) if self.focus == Focus::Records => {
                self.type_in_record(&mut typing, character)
            }
            (None, Some(character)) => self.type_in_memory(&mut typing, character),
            (None, None) => Ok(()),
        };
        // A key that changed nothing has begun no step that the next one could join.
        if self.document.revision() != before {
            typing.last = Some(self.document.revision());
        }
        self.typing = Some(typing);
        result
    }

    fn type_in_memory(&mut self, typing: &mut Typing, character: char) -> Attempt {
        let address = self.cursor.address;
        let (bytes, is_whole) = match self.focus {
            Focus::Text => (character.to_string().into_bytes(), true),
            _ => (
                vec![
                    typing
                        .with_digit(self.memory().get(address).unwrap_or(0), hex_digit(character)?),
                ],
                typing.is_on_low_digit,
            ),
        };
        AddressRange::sized(address, bytes.len()).ok_or("that would run past FFFFFFFF")?;
        let old = (0..bytes.len()).map(|index| self.memory().get(address.plus(index))).collect();
        let after = Cursor::from(
            address.offset(if is_whole { bytes.len() as i64 } else { 0 }).unwrap_or(Address::MAX),
        );
        self.document.change(
            self.cursor,
            typing.grouping(self.document.revision()),
            |transaction| {
                transaction.leave_cursor(after);
                transaction.write_bytes(address, &bytes)
            },
        )?;
        if !typing.is_on_low_digit {
            typing.overwritten.push((address, old));
        }
        (self.cursor, typing.is_on_low_digit) = (after, !is_whole);
        Ok(())
    }

    fn take_back(&mut self, typing: &mut Typing) -> Attempt {
        let Some((first, old)) = typing.overwritten.pop() else { return Ok(()) };
        let restored = self.document.change(
            self.cursor,
            typing.grouping(self.document.revision()),
            |transaction| {
                transaction.leave_cursor(first.into());
                old.iter().enumerate().rev().try_for_each(|(index, byte)| match byte {
                    Some(byte) => transaction.write_bytes(first.plus(index), &[*byte]),
                    None => transaction.erase(&[AddressRange::single(first.plus(index))]),
                })
            },
        );
        (self.cursor, typing.is_on_low_digit) = (first.into(), false);
        Ok(restored?)
    }
}
