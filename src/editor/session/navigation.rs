//! The cursor's place in memory and in the file's text, and the jumps that move it.

use super::{Attempt, Session};
use crate::command::address::TypedAddress;
use crate::document::{Cursor, Row};
use crate::editor::config::action::Action;
use crate::editor::event::Direction;
use crate::format::ihex::record::{HEADER_FIELDS, Record};
use crate::memory::{Address, AddressRange, ByteOrder};
use crate::program::classes::Class;

const MOST_JUMPS: usize = 200;

/// The two things that a pane can show a part of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ViewKind {
    Memory,
    /// The lines of the file.
    Text,
}

/// Something that a list can lead to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Location {
    Bytes(AddressRange),
    /// An offset in the file's text.
    Text(usize),
}

impl Location {
    pub fn view_kind(self) -> ViewKind {
        match self {
            Location::Bytes(_) => ViewKind::Memory,
            Location::Text(_) => ViewKind::Text,
        }
    }
}

#[derive(Debug, thiserror::Error)]
pub enum JumpError {
    #[error("there is no earlier place to go back to")]
    NoEarlierPlace,
    #[error("that is outside the address space")]
    OutsideAddressSpace,
    #[error("this is the first region")]
    FirstRegion,
    #[error("this is the last region")]
    LastRegion,
    #[error("the file has no problems")]
    NoProblems,
    #[error("there are too few bytes here for an address")]
    TooFewBytes,
    #[error("the value here, {0:08X} {1}, is not an address in this image")]
    NotAnAddress(u64, ByteOrder),
    #[error("this leads to {0}, which is not in this image")]
    OutsideImage(String),
}

impl Session {
    pub fn first_address(&self) -> Address {
        self.memory().at_or_after(Address(0)).unwrap_or_default()
    }

    /// Returns the cursor's offset in the text: the digits of its byte, or of the nearest byte.
    pub fn text_position(&self) -> usize {
        if let Some(position) = self.cursor.position {
            return position;
        }
        let address = self.cursor.address;
        let memory = self.memory();
        let nearest = memory.at_or_before(address).or_else(|| memory.at_or_after(address));
        let record = nearest.and_then(|address| self.document.record_at(address));
        record.map_or(0, |(record, index)| record.digits_of(index))
    }

    pub fn cursor_row(&self) -> Row {
        self.document.row_at(self.text_position())
    }

    /// Returns which byte of a record the cursor is on. Byte 0 is the record's length.
    pub fn cursor_field(&self, record: &Record) -> usize {
        let first_digit = record.start() + 1;
        (self.text_position().clamp(first_digit, record.span().end - 1) - first_digit) / 2
    }

    /// Returns the index of the region that the cursor is in, or of the nearest one after it.
    pub fn cursor_region(&self) -> usize {
        let last = self.memory().regions().len().saturating_sub(1);
        self.memory().region_index(self.cursor.address).min(last)
    }

    /// Puts the cursor on byte `field` of the row's record, and on the nearest address in it.
    pub fn put_on_row(&mut self, row: &Row, field: usize) {
        let Some(record) = row.record else {
            self.cursor.position = Some(row.span.start);
            return;
        };
        let len = usize::from(record.len);
        let field = field.min(HEADER_FIELDS + len);
        self.cursor.position = Some(record.start() + 1 + field * 2);
        let index = field.saturating_sub(HEADER_FIELDS).min(len.saturating_sub(1));
        if let Some(address) = self.document.address_in(&record, index) {
            // A selection is a range of one image.
            self.anchor.take_if(|_| record.context.image != self.document.image_key());
            self.document.choose_image(record.context.image);
            self.cursor.address = address;
        }
    }

    /// Moves the cursor without recording a jump.
    pub fn put_on(&mut self, place: Location) {
        match place {
            Location::Bytes(range) => self.cursor = range.first().into(),
            Location::Text(position) => {
                let row = self.document.row_at(position);
                let digits = row.record.map_or(0, |it| position.saturating_sub(it.start() + 1));
                self.put_on_row(&row, digits / 2);
            }
        }
    }

    /// Moves the cursor to a place for the time being. The chosen image stays the same, so that
    /// putting the cursor back restores everything.
    pub fn preview(&mut self, place: Location) {
        let image = self.document.image_key();
        self.put_on(place);
        self.document.choose_image(image);
    }

    /// Jumps to a place, and has a pane that shows it focused.
    pub fn reveal(&mut self, place: Location) {
        self.record_jump();
        self.put_on(place);
        self.view_to_focus = Some(place.view_kind());
    }

    /// Remembers the cursor, so that the `back` action can return to it.
    pub fn record_jump(&mut self) {
        if self.jumps.last() != Some(&self.cursor) {
            self.jumps.push(self.cursor);
        }
        if self.jumps.len() > MOST_JUMPS {
            self.jumps.remove(0);
        }
    }

    pub fn jump_to(&mut self, address: Address) {
        if self.cursor != Cursor::from(address) {
            self.record_jump();
            self.cursor = address.into();
        }
    }

    pub fn jump_back(&mut self) -> Attempt {
        self.cursor = self.jumps.pop().ok_or(JumpError::NoEarlierPlace)?;
        Ok(())
    }

    /// Jumps to a typed address. `+N` and `-N` count from the cursor, and no text means the first
    /// byte.
    pub fn go_to(&mut self, typed: &str) -> Attempt {
        let resolve = |typed: &str| -> Attempt<Address> {
            Ok(typed.parse::<TypedAddress>()?.resolve(&self.target())?)
        };
        let relative = |distance: &str, sign: i64| -> Attempt<Address> {
            let moved = self.cursor.address.offset(sign * i64::from(resolve(distance)?.0));
            Ok(moved.ok_or(JumpError::OutsideAddressSpace)?)
        };
        let typed = typed.trim();
        let address = match typed.split_at_checked(1) {
            None if typed.is_empty() => self.first_address(),
            Some(("+", distance)) => relative(distance, 1)?,
            Some(("-", distance)) => relative(distance, -1)?,
            _ => resolve(typed)?,
        };
        self.jump_to(address);
        if self.memory().get(address).is_none() {
            let place = self.unit().show(address);
            self.say(format!("{place} is in a gap; typing here makes new records"));
        }
        Ok(())
    }

    pub fn jump_to_region(&mut self, direction: Direction) -> Attempt {
        let regions = self.memory().regions();
        let at = self.cursor.address;
        let region = match direction {
            Direction::Forward => {
                let next = regions.partition_point(|region| region.first() <= at);
                regions.get(next).ok_or(JumpError::LastRegion)?
            }
            Direction::Backward => {
                let earlier = regions.partition_point(|region| region.first() < at);
                regions[..earlier].last().ok_or(JumpError::FirstRegion)?
            }
        };
        self.jump_to(region.first());
        Ok(())
    }

    /// Jumps to the nearest row with a problem, and wraps round at the ends of the file. If the
    /// cursor's own row is not shown yet, that row counts as the next.
    pub fn jump_to_problem(&mut self, direction: Direction, is_row_shown: bool) -> Attempt {
        let row = self.cursor_row().span;
        let problems = self.document.problems();
        let found = match direction {
            Direction::Forward => {
                let from = if is_row_shown { row.end } else { row.start };
                problems.listed_in(from..usize::MAX).first().or(problems.listed().first())
            }
            Direction::Backward => {
                problems.listed_in(0..row.start).last().or(problems.listed().last())
            }
        };
        self.reveal(Location::Text(found.ok_or(JumpError::NoProblems)?.place.position));
        Ok(())
    }

    /// Follows the branch or the reference at the cursor. Returns false if there is none.
    pub fn follow_line(&mut self) -> Attempt<bool> {
        if self.processor().is_none() {
            return Ok(false);
        }
        let at = self.cursor.address;
        let destination = self.read_code(|code| {
            let line = code.listing.line_at(at);
            code.destination(&line.filter(|it| it.class == Class::Code || it.range.first() == at)?)
        })?;
        let Some(target) = destination else { return Ok(false) };
        if self.memory().get(target).is_none() {
            return Err(JumpError::OutsideImage(self.unit().show(target)).into());
        }
        self.follow_to(target);
        Ok(true)
    }

    /// Follows the 32-bit value at the cursor. On a small chip it also tries the 16-bit value.
    pub fn follow_value(&mut self) -> Attempt {
        let memory = self.memory();
        let order = self.byte_order();
        let bytes = memory.bytes_from(self.cursor.address);
        let is_small = memory.regions().first().is_some_and(|first| first.range().end() <= 1 << 16);
        let widths: &[usize] = if is_small { &[4, 2] } else { &[4] };
        let values: Vec<u64> = widths
            .iter()
            .filter_map(|&width| bytes.get(..width))
            .map(|word| order.read(word) * u64::from(self.unit().bytes()))
            .collect();
        let widest = *values.first().ok_or(JumpError::TooFewBytes)?;
        let mut addresses = values.iter().filter_map(|&value| value.try_into().ok().map(Address));
        let target = addresses.find(|&address| memory.get(address).is_some());
        self.follow_to(target.ok_or(JumpError::NotAnAddress(widest, order))?);
        Ok(())
    }

    fn follow_to(&mut self, target: Address) {
        self.jump_to(target);
        let back = self.key_name(Action::Back);
        self.say(format!("followed to {}; {back} goes back", self.unit().show(target)));
    }
}
