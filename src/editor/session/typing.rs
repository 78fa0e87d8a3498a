//! Overwriting by typing. Each key changes the document at once, and a run of keys is one undo step.

use super::text::TextInWords;
use super::{Attempt, Session};
use crate::document::{Cursor, EditError, Grouping, Revision, Row, Transaction};
use crate::editor::config::action::Action;
use crate::editor::config::keymap::Mode;
use crate::memory::{Address, AddressRange, ByteOrder};

#[derive(Debug, thiserror::Error)]
enum TypingError {
    #[error(
        "'{character}' is not a hex digit; {stop_key} stops editing, and the memory view's text column takes text"
    )]
    NotHexDigit { character: char, stop_key: String },
    #[error("there is no next byte to type over; move the cursor to go on")]
    NoNextByte,
}

/// How a column takes what is typed or pasted.
#[derive(Clone, Copy)]
pub enum ColumnKind {
    Hex(ShownOrder),
    Text,
}

/// One run of typing.
#[derive(Default)]
pub struct Typing {
    /// Whether the next digit is the second digit of its byte.
    pub is_on_low_digit: bool,
    /// Whether the cursor is still on the byte that was typed last, since no byte follows it.
    is_at_end: bool,
    /// The text that the run has entered, if it is spread over words. What has been typed so far
    /// may not look like text to a new analysis, and the run must still end where the text does.
    pub(super) words: Option<TextInWords>,
    /// The revision that the last key of this run made.
    revision: Option<Revision>,
    /// What each typed byte or character replaced, and where the cursor was before it.
    overwritten: Vec<(Cursor, Overwritten)>,
}

impl Typing {
    pub fn has_begun(&self) -> bool {
        !self.overwritten.is_empty()
    }
}

/// What Backspace restores.
pub enum Overwritten {
    /// `None` stands for a gap.
    Bytes { first: Address, old: Vec<Option<u8>> },
    /// Typing over a record's digits never changes the length of its row.
    Row { row: Row, old: Vec<u8> },
}

/// The order in which a pane shows bytes from left to right. A little-endian word is shown with
/// its highest byte first, and digits are typed in that order too.
#[derive(Clone, Copy, Default)]
pub struct ShownOrder {
    /// The address bits that are inverted between memory order and shown order.
    mask: u32,
}

impl ShownOrder {
    /// `group` must be a power of two.
    pub fn new(group: u16, order: ByteOrder) -> ShownOrder {
        ShownOrder { mask: if order == ByteOrder::Little { u32::from(group) - 1 } else { 0 } }
    }

    /// Returns the byte that is shown where memory order would show `address`, and the reverse.
    pub fn swap(self, address: Address) -> Address {
        Address(address.0 ^ self.mask)
    }

    /// Returns the byte that is shown `distance` places to the right of `address`.
    pub fn step(self, address: Address, distance: i64) -> Option<Address> {
        Some(self.swap(self.swap(address).offset(distance)?))
    }

    /// Returns where typing starts. The address of a word stands for the whole word.
    pub fn first_typed(self, address: Address) -> Address {
        if address.0 & self.mask == 0 { self.swap(address) } else { address }
    }

    /// Returns the byte of `range` that is shown first.
    pub fn first_shown(self, range: AddressRange) -> Address {
        Address(range.first().0 | self.mask).min(range.last())
    }

    /// Undoes [`Self::first_typed`]: the byte that is shown first stands for the whole word.
    pub fn word_or_byte(self, address: Address) -> Address {
        let swapped = self.swap(address);
        if self.first_typed(swapped) == address { swapped } else { address }
    }
}

impl Session {
    /// Starts overwriting at the cursor, or at the selection's first byte.
    pub fn start_typing(&mut self) -> Attempt {
        self.require_writable()?;
        self.collapse_selection();
        self.typing = Some(Typing::default());
        Ok(())
    }

    /// Ends the run of typing, so that the next key starts a new byte and a new undo step.
    pub fn end_run(&mut self) {
        if let Some(typing) = &mut self.typing {
            *typing = Typing::default();
        }
    }

    fn run(&mut self) -> &mut Typing {
        self.typing.get_or_insert_default()
    }

    /// Makes an edit that is part of the run's undo step.
    fn change_in_run(
        &mut self,
        work: impl FnOnce(&mut Transaction) -> Result<(), EditError>,
    ) -> Result<(), EditError> {
        let before = self.document.revision();
        let continues = self.run().revision == Some(before);
        let grouping = if continues { Grouping::SameStep } else { Grouping::NewStep };
        self.document.change(self.cursor, grouping, work)?;
        // A key that changed nothing has not begun a step that the next key could join.
        if self.document.revision() != before {
            self.run().revision = Some(self.document.revision());
        }
        Ok(())
    }

    /// Makes the edit of one typed key, and remembers what it overwrites.
    pub fn type_over(
        &mut self,
        overwritten: Overwritten,
        work: impl FnOnce(&mut Transaction) -> Result<(), EditError>,
    ) -> Attempt {
        self.require_next_byte()?;
        self.change_in_run(work)?;
        let cursor = self.cursor;
        if !self.run().is_on_low_digit {
            self.run().overwritten.push((cursor, overwritten));
        }
        Ok(())
    }

    /// Returns what `byte` becomes when `character` is typed over its next digit.
    pub fn with_digit(&mut self, byte: u8, character: char) -> Attempt<u8> {
        let Some(digit) = character.to_digit(16).map(|digit| digit as u8) else {
            let stop_key = self.config.keymap.key(Mode::Edit, Action::Cancel);
            let stop_key = stop_key.map_or("cancel".to_owned(), |key| key.to_string());
            return Err(TypingError::NotHexDigit { character, stop_key }.into());
        };
        Ok(if self.run().is_on_low_digit { byte & 0xF0 | digit } else { digit << 4 | byte & 0x0F })
    }

    /// Goes on to the other digit, and returns whether that completes a byte.
    pub fn finish_digit(&mut self) -> bool {
        let typing = self.run();
        typing.is_on_low_digit = !typing.is_on_low_digit;
        !typing.is_on_low_digit
    }

    /// Refuses the rest of the run, which would overwrite the byte that has just been typed.
    pub fn stop_at_end(&mut self) {
        self.run().is_at_end = true;
    }

    pub(super) fn require_next_byte(&self) -> Attempt {
        let is_at_end = self.typing.as_ref().is_some_and(|typing| typing.is_at_end);
        if is_at_end { Err(TypingError::NoNextByte.into()) } else { Ok(()) }
    }

    pub fn type_digit(&mut self, character: char, order: ShownOrder) -> Attempt {
        let address = self.cursor.address;
        let byte = self.with_digit(self.memory().get(address).unwrap_or(0), character)?;
        let following = order.step(address, 1);
        let next = following.filter(|_| self.run().is_on_low_digit).unwrap_or(address);
        self.type_bytes(address, &[byte], next)?;
        if self.finish_digit() && following.is_none() {
            self.stop_at_end();
        }
        Ok(())
    }

    /// Returns the text that characters from `address` on go into, if it is spread over words.
    pub(super) fn text_to_type_in(&mut self, address: Address) -> Attempt<Option<TextInWords>> {
        match self.typing.as_ref().and_then(|typing| typing.words) {
            None => self.text_in_words(address),
            entered => Ok(entered),
        }
    }

    /// Types a character in the text column. In a PIC's text, the rest of its word stays as it is.
    pub fn type_text(&mut self, character: char) -> Attempt {
        let address = self.cursor.address;
        let words = self.text_to_type_in(address)?;
        let placed = self.place_text(address, character.to_string().as_bytes(), words)?;
        // One character lies in one word, so this runs once.
        for part in placed.patch.regions() {
            self.type_bytes(part.first(), part.bytes(), placed.next)?;
        }
        self.run().words = words;
        if placed.range.last() == Address::MAX {
            self.stop_at_end();
        }
        Ok(())
    }

    /// Writes the bytes of one typed character, and moves the cursor to `next`.
    fn type_bytes(&mut self, first: Address, bytes: &[u8], next: Address) -> Attempt {
        let old = (0..bytes.len()).map(|index| self.memory().get(first.plus(index))).collect();
        self.type_over(Overwritten::Bytes { first, old }, |transaction| {
            transaction.leave_cursor(next.into());
            transaction.write_bytes(first, bytes)
        })?;
        self.cursor = next.into();
        Ok(())
    }

    /// Restores what the last character of the run replaced. Returns false if there is none.
    pub fn take_back(&mut self) -> Attempt<bool> {
        let typing = self.run();
        let Some((cursor, overwritten)) = typing.overwritten.pop() else { return Ok(false) };
        typing.is_on_low_digit = false;
        typing.is_at_end = false;
        // The next character looks for its text again, since the cursor may now be before it.
        typing.words.take_if(|words| cursor.address < words.first);
        self.change_in_run(|transaction| {
            transaction.leave_cursor(cursor);
            overwritten.restore(transaction)
        })?;
        self.cursor = cursor;
        Ok(true)
    }
}

impl Overwritten {
    fn restore(self, transaction: &mut Transaction) -> Result<(), EditError> {
        match self {
            Overwritten::Row { row, old } => transaction.retype_row(&row, old),
            Overwritten::Bytes { first, old } => {
                old.iter().enumerate().rev().try_for_each(|(index, byte)| match byte {
                    Some(byte) => transaction.write_bytes(first.plus(index), &[*byte]),
                    None => transaction.erase(&[AddressRange::single(first.plus(index))]),
                })
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn typed_addresses(group: u16, order: ByteOrder) -> Vec<u32> {
        let shown = ShownOrder::new(group, order);
        let addresses =
            std::iter::successors(Some(shown.first_typed(Address(8))), |&at| shown.step(at, 1));
        addresses.take(6).map(|address| address.0).collect()
    }

    #[test]
    fn words_are_typed_from_left_to_right() {
        assert_eq!(typed_addresses(1, ByteOrder::Little), [8, 9, 10, 11, 12, 13]);
        assert_eq!(typed_addresses(2, ByteOrder::Little), [9, 8, 11, 10, 13, 12]);
        assert_eq!(typed_addresses(4, ByteOrder::Little), [11, 10, 9, 8, 15, 14]);
        assert_eq!(typed_addresses(4, ByteOrder::Big), [8, 9, 10, 11, 12, 13]);
    }
}
