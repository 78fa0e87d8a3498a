//! Overwriting by typing. Each key changes the document at once, and a run of keys is one undo step.

use super::{Attempt, Session};
use crate::document::{Cursor, EditError, Grouping, Revision, Transaction};
use crate::memory::{Address, AddressRange, ByteOrder, Memory};
use crate::program::text::TextLayout;

#[derive(Debug, thiserror::Error)]
enum TypingError {
    #[error("'{0}' is not a hex digit; Tab goes to the text column, and Esc stops editing")]
    NotHexDigit(char),
    #[error("that would run past FFFFFFFF")]
    PastLastAddress,
    #[error("this byte is part of an instruction word, and holds no character")]
    NotACharacter,
    #[error("this text has one character to a place, and '{0}' does not fit in one")]
    TooWide(char),
}

/// One run of typing.
#[derive(Default)]
pub struct Typing {
    /// Whether the next digit is the second digit of its byte.
    pub is_on_low_digit: bool,
    /// The revision that the last key of this run made.
    revision: Option<Revision>,
    overwritten: Vec<Overwritten>,
}

/// What one typed character replaced, which Backspace restores.
struct Overwritten {
    cursor: Cursor,
    first: Address,
    /// `None` stands for a gap.
    old: Vec<Option<u8>>,
}

impl Typing {
    /// Returns what `byte` becomes when `character` is typed over its next digit.
    pub fn with_digit(&self, byte: u8, character: char) -> Attempt<u8> {
        let digit = character.to_digit(16).ok_or(TypingError::NotHexDigit(character))? as u8;
        Ok(if self.is_on_low_digit { byte & 0xF0 | digit } else { digit << 4 | byte & 0x0F })
    }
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

    /// Undoes [`Self::first_typed`]: the byte that is shown first stands for the whole word.
    pub fn word_or_byte(self, address: Address) -> Address {
        let swapped = self.swap(address);
        if self.first_typed(swapped) == address { swapped } else { address }
    }
}

impl Session {
    pub fn start_typing(&mut self) -> Attempt {
        self.require_writable()?;
        self.anchor = None;
        self.typing = Some(Typing::default());
        Ok(())
    }

    /// Ends the run of typing, so that the next key starts a new byte and a new undo step.
    pub fn end_run(&mut self) {
        if let Some(typing) = &mut self.typing {
            *typing = Typing::default();
        }
    }

    /// Makes an edit that is part of the run's undo step.
    pub fn change_in_run(
        &mut self,
        work: impl FnOnce(&mut Transaction) -> Result<(), EditError>,
    ) -> Result<(), EditError> {
        let typing = self.typing.get_or_insert_default();
        let before = self.document.revision();
        let continues = typing.revision == Some(before);
        let grouping = if continues { Grouping::SameStep } else { Grouping::NewStep };
        self.document.change(self.cursor, grouping, work)?;
        // A key that changed nothing has not begun a step that the next key could join.
        if self.document.revision() != before {
            typing.revision = Some(self.document.revision());
        }
        Ok(())
    }

    pub fn type_digit(&mut self, character: char, order: ShownOrder) -> Attempt {
        let address = self.cursor.address;
        let old = self.memory().get(address).unwrap_or(0);
        let typing = self.typing.get_or_insert_default();
        let byte = typing.with_digit(old, character)?;
        let completes_byte = typing.is_on_low_digit;
        let next = if completes_byte { order.step(address, 1).unwrap_or(address) } else { address };
        self.type_bytes(address, &[byte], next)?;
        self.typing.get_or_insert_default().is_on_low_digit = !completes_byte;
        Ok(())
    }

    /// Types a character in the text column. In a PIC's text, the rest of its word stays as it is.
    pub fn type_text(&mut self, character: char) -> Attempt {
        let address = self.cursor.address;
        let layout = self.text_layout(address);
        if layout == TextLayout::Plain {
            let text = character.to_string();
            let next = address.offset(text.len() as i64).unwrap_or(Address::MAX);
            return self.type_bytes(address, text.as_bytes(), next);
        }
        layout.byte_at(self.memory(), address).ok_or(TypingError::NotACharacter)?;
        if !character.is_ascii() {
            return Err(TypingError::TooWide(character).into());
        }
        let mut word = Memory::default();
        layout.write(self.memory(), &mut word, address, &[character as u8]);
        let word = word.regions().first().ok_or(TypingError::NotACharacter)?;
        self.type_bytes(word.first(), word.bytes(), layout.next(address).unwrap_or(address))
    }

    /// Writes the bytes of one typed character, and moves the cursor to `next`.
    fn type_bytes(&mut self, address: Address, bytes: &[u8], next: Address) -> Attempt {
        AddressRange::sized(address, bytes.len()).ok_or(TypingError::PastLastAddress)?;
        let old = (0..bytes.len()).map(|index| self.memory().get(address.plus(index))).collect();
        self.change_in_run(|transaction| {
            transaction.leave_cursor(next.into());
            transaction.write_bytes(address, bytes)
        })?;
        let typing = self.typing.get_or_insert_default();
        if !typing.is_on_low_digit {
            typing.overwritten.push(Overwritten { cursor: self.cursor, first: address, old });
        }
        self.cursor = next.into();
        Ok(())
    }

    /// Restores what the last character of the run replaced. Returns false if there is none.
    pub fn take_back(&mut self) -> Attempt<bool> {
        let Some(typing) = &mut self.typing else { return Ok(false) };
        let Some(Overwritten { cursor, first, old }) = typing.overwritten.pop() else {
            return Ok(false);
        };
        typing.is_on_low_digit = false;
        self.change_in_run(|transaction| {
            transaction.leave_cursor(cursor);
            for (index, byte) in old.iter().enumerate().rev() {
                match byte {
                    Some(byte) => transaction.write_bytes(first.plus(index), &[*byte])?,
                    None => transaction.erase(&[AddressRange::single(first.plus(index))])?,
                }
            }
            Ok(())
        })?;
        self.cursor = cursor;
        Ok(true)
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
