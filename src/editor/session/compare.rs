//! The second file of `--diff`, and the differences from it.

use std::collections::HashMap;

use super::{Attempt, Session};
use crate::base::words;
use crate::editor::event::Direction;
use crate::format::ihex::context::ImageKey;
use crate::format::{Format, Hardware, Image};
use crate::memory::{AddressRange, Memory, difference_ranges};

#[derive(Debug, thiserror::Error)]
enum CompareError {
    #[error("there is no other file; start with ihxedit A --diff B")]
    NoOtherFile,
    #[error("{0} has no image to compare this one with; :image N chooses another")]
    NoSuchImage(String),
    #[error("the two files hold the same memory")]
    Equal,
    #[error("this image is the same in both files; :image N chooses another")]
    ImageEqual,
    #[error("the files agree here; select a range, or go to a difference")]
    EqualHere,
}

pub struct OtherFile {
    pub name: String,
    images: Vec<Image>,
    /// For each of the document's images, the index of the image that it is compared with. The
    /// pairs are made before any edit, since erasing one image renumbers the rest.
    pairs: HashMap<ImageKey, usize>,
}

impl OtherFile {
    pub fn new(name: String, images: Vec<Image>) -> OtherFile {
        OtherFile { name, images, pairs: HashMap::new() }
    }
}

impl Session {
    pub fn compare_with(&mut self, other: OtherFile) {
        self.other = Some(other);
        self.pair_images();
        let differences: Vec<_> = match self.require_other_memory() {
            Ok(other) => difference_ranges(self.memory(), other).collect(),
            Err(error) => return self.warn(error.to_string()),
        };
        if let Some(first) = differences.first() {
            self.cursor = first.first().into();
        }
        let scope = if self.source.image_count > 1 { " in this image" } else { "" };
        self.say(words::count(differences.len(), "difference") + scope);
    }

    /// Pairs each image with the other file's image for the same hardware, or else with the
    /// one of the same number. A file of one image is compared with every image.
    pub(super) fn pair_images(&mut self) {
        let Some(OtherFile { images, pairs, .. }) = &mut self.other else { return };
        let is_ihex = self.source.format == Format::Ihex;
        pairs.clear();
        for (index, (key, _)) in self.document.images().enumerate() {
            let own = Hardware { board: key.board, ..self.source.extras.hardware() };
            let unknown = Hardware::default();
            let machine = |image: &Image| image.extras.hardware();
            let fits =
                |image: &Image| [own, machine(image)].contains(&unknown) || machine(image) == own;
            let index = if is_ihex { index } else { self.source.image.0.get() - 1 };
            let by_number = images.get(index).is_some_and(fits).then_some(index);
            let by_machine = images.iter().position(|it| own != unknown && machine(it) == own);
            let only = (images.len() == 1).then_some(0);
            pairs.extend(by_number.or(by_machine).or(only).map(|other| (key, other)));
        }
    }

    fn paired_image(&self) -> Option<(&OtherFile, usize)> {
        let other = self.other.as_ref()?;
        Some((other, *other.pairs.get(&self.document.image_key())?))
    }

    /// Returns the memory that the chosen image is compared with.
    pub fn other_memory(&self) -> Option<&Memory> {
        self.paired_image().map(|(other, index)| &other.images[index].memory)
    }

    /// Returns the other file's name, and which of its images is shown if that could be in doubt.
    pub fn other_title(&self) -> Option<String> {
        let OtherFile { name, images, .. } = self.other.as_ref()?;
        Some(match self.paired_image() {
            None => format!("{name}, which has no such image"),
            Some(_) if images.len() == 1 && self.source.image_count == 1 => name.clone(),
            Some((_, index)) => format!("{name}, image {} of {}", index + 1, images.len()),
        })
    }

    fn require_other_memory(&self) -> Result<&Memory, CompareError> {
        let other = self.other.as_ref().ok_or(CompareError::NoOtherFile)?;
        self.other_memory().ok_or_else(|| CompareError::NoSuchImage(other.name.clone()))
    }

    pub fn jump_to_difference(&mut self, direction: Direction) -> Attempt {
        let found: Vec<AddressRange> =
            difference_ranges(self.memory(), self.require_other_memory()?).collect();
        if found.is_empty() {
            let is_only_image = self.source.image_count == 1;
            return Err(
                if is_only_image { CompareError::Equal } else { CompareError::ImageEqual }.into()
            );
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
        let other = self.require_other_memory()?;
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
        self.say(format!("{} taken from the other file", self.unit().show_range(range)));
        Ok(())
    }
}
