//! `--diff`: a second image beside the document's.

use super::{Attempt, Editor};
use crate::base::words;
use crate::document::Grouping;
use crate::memory::{AddressRange, Memory, difference_ranges};

pub struct Other {
    pub name: String,
    pub memory: Memory,
}

impl Editor {
    fn differences(&self) -> Attempt<Vec<AddressRange>> {
        let other =
            self.other.as_ref().ok_or("there is no other file; start with ihxedit A --diff B")?;
        Ok(difference_ranges(self.memory(), &other.memory).collect())
    }

    pub fn compare_with(&mut self, other: Other, damage: Option<String>) {
        damage.into_iter().for_each(|damage| self.warn(damage));
        self.other = Some(other);
        let found = self.differences().unwrap_or_default();
        found.first().into_iter().for_each(|first| self.cursor = first.first().into());
        self.say(words::count(found.len(), "difference"));
    }

    pub(super) fn jump_to_difference(&mut self, forwards: bool) -> Attempt {
        let (found, at) = (self.differences()?, self.cursor.address);
        if found.is_empty() {
            return Err("the two files hold the same memory".into());
        }
        let index = match forwards {
            true => found.partition_point(|range| range.first() <= at),
            false => found.partition_point(|range| range.first() < at) + found.len() - 1,
        } % found.len();
        self.jump_to(found[index].first());
        self.say(format!(
            "difference {} of {}: {}",
            index + 1,
            found.len(),
            self.unit().show_range(found[index])
        ));
        Ok(())
    }

    /// Makes the selection, or the difference under the cursor, as the other file has it.
    pub(super) fn take_from_other(&mut self) -> Attempt {
        let here =
            self.differences()?.into_iter().find(|range| range.contains(self.cursor.address));
        let range = self
            .selection()
            .or(here)
            .ok_or("the files agree here; select a range, or go to a difference")?;
        let theirs =
            self.other.as_ref().map(|other| other.memory.cropped(range)).unwrap_or_default();
        self.document.change(self.cursor, Grouping::NewStep, |transaction| {
            transaction.write(&theirs)?;
            transaction.erase(&theirs.gaps(range))
        })?;
        self.anchor = None;
        self.say(format!("{} taken from the other file", self.unit().show_range(range)));
        Ok(())
    }
}
