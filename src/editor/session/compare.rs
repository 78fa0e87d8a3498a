//! The second image of `--diff`, and the differences from it.

use super::{Attempt, Session};
use crate::base::words;
use crate::editor::event::Direction;
use crate::memory::{AddressRange, Memory, difference_ranges};

#[derive(Debug, thiserror::Error)]
enum CompareError {
    #[error("there is no other file; start with ihxedit A --diff B")]
    NoOtherFile,
    #[error("the two files hold the same memory")]
    Equal,
    #[error("the files agree here; select a range, or go to a difference")]
    EqualHere,
}

pub struct OtherFile {
    pub name: String,
    pub memory: Memory,
}

impl Session {
    pub fn compare_with(&mut self, other: OtherFile) {
        let differences: Vec<_> = difference_ranges(self.memory(), &other.memory).collect();
        if let Some(first) = differences.first() {
            self.cursor = first.first().into();
        }
        self.say(words::count(differences.len(), "difference"));
        self.other = Some(other);
    }

    fn other_memory(&self) -> Result<&Memory, CompareError> {
        self.other.as_ref().map(|other| &other.memory).ok_or(CompareError::NoOtherFile)
    }

    pub fn jump_to_difference(&mut self, direction: Direction) -> Attempt {
        let found: Vec<AddressRange> =
            difference_ranges(self.memory(), self.other_memory()?).collect();
        if found.is_empty() {
            return Err(CompareError::Equal.into());
        }
        let at = self.cursor.address;
        let index = match direction {
            Direction::Forward => found.partition_point(|range| range.first() <= at) % found.len(),
            Direction::Backward => {
                direction.step(found.partition_point(|range| range.first() < at), found.len())
            }
        };
        self.jump_to(found[index].first());
        let place = self.unit().show_range(found[index]);
        self.say(format!("difference {} of {}: {place}", index + 1, found.len()));
        Ok(())
    }

    /// Copies the selection, or the difference under the cursor, from the other file.
    pub fn take_from_other(&mut self) -> Attempt {
        let other = self.other_memory()?;
        let under_cursor = || {
            difference_ranges(self.memory(), other)
                .find(|range| range.contains(self.cursor.address))
        };
        let range = self.selection().or_else(under_cursor).ok_or(CompareError::EqualHere)?;
        let theirs = other.cropped(range);
        self.change(|transaction| {
            transaction.write(&theirs)?;
            transaction.erase(&theirs.gaps(range))
        })?;
        self.anchor = None;
        self.say(format!("{} taken from the other file", self.unit().show_range(range)));
        Ok(())
    }
}
