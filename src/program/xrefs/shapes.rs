//! How the code of an 8-bit processor steps through its tables. A number of 16 bits often equals the
//! address of a string, so a word counts only where it fits the shape of its table.

use std::collections::BTreeMap;

use super::{ClassifiedConstant, TracedImage};
use crate::memory::{Address, AddressRange};
use crate::program::flow::{Access, AccessRole};
use crate::program::text;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TableShape {
    /// Single bytes, such as a font.
    Bytes,
    /// Rows of this many bytes.
    Rows(usize),
    /// The accesses do not tell, or disagree.
    Unknown,
}

#[derive(Default)]
pub struct TableShapes(BTreeMap<Address, TableShape>);

impl TableShapes {
    pub fn of(image: &TracedImage, code: &[ClassifiedConstant]) -> TableShapes {
        let mut shapes = BTreeMap::new();
        let believed = code.iter().filter(|it| it.rule.is_believed());
        for classified in believed.filter(|_| image.facts.has_separate_spaces) {
            for access in &classified.constant.accesses {
                let Some(shape) = shape_of(access) else { continue };
                let known = shapes.entry(access.target).or_insert(shape);
                if *known != shape {
                    *known = TableShape::Unknown;
                }
            }
        }
        TableShapes(shapes)
    }

    /// Returns the shape of the table that has its start, or a field of its first row, at `first`.
    pub fn at(&self, first: Address) -> TableShape {
        self.0.get(&first).copied().unwrap_or(TableShape::Unknown)
    }
}

/// Returns `None` for an access to a single row, which says nothing about the others.
fn shape_of(access: &Access) -> Option<TableShape> {
    Some(match (access.motion.stride()?, access.role) {
        (1, AccessRole::Element { size: 1, .. }) if !access.summary.copies_contents => {
            TableShape::Bytes
        }
        (0 | 1, _) => TableShape::Unknown,
        (size, _) => TableShape::Rows(size),
    })
}

/// Removes the words that are two characters of a string to which another word points. Such strings
/// often follow their table, and would be taken for more rows of it.
pub fn drop_words_in_strings(image: &TracedImage, words: &mut Vec<ClassifiedConstant>) {
    const SHORTEST_STRING: usize = 3;
    const LONGEST_STRING: usize = 0x400;
    let string_of = |classified: &ClassifiedConstant| {
        let target = classified.constant.accesses.first()?.target;
        let bytes = image.memory.bytes_from(target);
        let size = text::text_size(&bytes[..bytes.len().min(LONGEST_STRING)]);
        let is_string = size >= SHORTEST_STRING && bytes.get(size) == Some(&0);
        (is_string && classified.rule.is_believed())
            .then(|| AddressRange::clamped(target, size + 1))
    };
    let mut strings: Vec<AddressRange> = words.iter().filter_map(string_of).collect();
    strings.sort_unstable();
    words.retain(|classified| {
        let at = classified.constant.encoding.place();
        let before = strings.partition_point(|string| string.first() <= at);
        before == 0 || !strings[before - 1].contains(at)
    });
}
