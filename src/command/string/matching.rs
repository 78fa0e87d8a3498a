//! Finding OLD, and working out the text that each string is to have.

use super::{StringError, StringOptions, StringPatcher};
use crate::command::CommandError;
use crate::memory::{Address, AddressRange};
use crate::program::cpu::{self, Cpu};
use crate::program::strings::{self, Clues, FoundString, Occurrence};
use crate::program::text;

/// One string, and what it is to become.
#[derive(Clone)]
pub struct Rewrite {
    pub string: FoundString,
    /// The whole text as it is, in the string's encoding and without a terminator.
    pub old: Vec<u8>,
    /// The whole text as it is to be, in the same form.
    pub new: Vec<u8>,
    /// From the start of the first match to the end of the last.
    pub matched: AddressRange,
    /// Whether the user asked for every match, and so for every string that shares these bytes.
    pub takes_all: bool,
}

impl Rewrite {
    /// Tells whether text after the matches would move to other addresses.
    pub fn shifts_rest(&self) -> bool {
        self.new.len() != self.old.len() && self.matched.last() < self.string.range.last()
    }
}

/// Encodes typed text for a string, and checks that the string's layout can hold it.
pub fn encode(string: &FoundString, text: &[u8]) -> Result<Vec<u8>, StringError> {
    let bytes = string.encoding.encode(text).ok_or(StringError::NotUnicode(string.start()))?;
    if bytes.iter().all(|&byte| string.layout.can_store(byte)) {
        Ok(bytes)
    } else {
        Err(StringError::NotAscii(string.start()))
    }
}

impl StringPatcher<'_> {
    /// Returns a rewrite for each string that holds a chosen match of `old`, in address order.
    pub(super) fn rewrites(
        &self,
        old: &[u8],
        new: &[u8],
        options: &StringOptions,
    ) -> Result<Vec<Rewrite>, CommandError> {
        // A final NUL pins OLD to the end of a string. Any other would take in the next string.
        let (old, new, must_end) = match old.strip_suffix(b"\0") {
            Some(old) => (old, new.strip_suffix(b"\0").unwrap_or(new), true),
            None => (old, new, false),
        };
        if old.is_empty() || old.contains(&0) {
            return Err(StringError::OldIsNotOneString.into());
        }
        let chosen = self.choose(old, must_end, options)?;
        let by_string = chosen.chunk_by(|a, b| a.string.range.intersect(b.string.range).is_some());
        by_string.map(|matches| Ok(self.rewrite(matches, new, options.all)?)).collect()
    }

    fn choose(
        &self,
        old: &[u8],
        must_end: bool,
        options: &StringOptions,
    ) -> Result<Vec<Occurrence>, CommandError> {
        let clues = self.clues();
        let qualifies = |found: &Occurrence| {
            !must_end
                || found.string.is_terminated && found.range.last() == found.string.range.last()
        };
        let at = options.at.as_ref().map(|at| at.resolve(self.context.target)).transpose()?;
        if let Some(exact) = at.and_then(|at| strings::occurrence_at(&clues, old, at))
            && qualifies(&exact)
        {
            return Ok(vec![exact]);
        }
        let mut found = strings::occurrences(&clues, old)?;
        found.retain(qualifies);
        if found.is_empty() {
            let pic = self.pic_with(old)?;
            return Err(StringError::NoMatch { text: old.to_vec(), pic }.into());
        }
        let places: Vec<Address> = found.iter().map(|found| found.range.first()).collect();
        if let Some(at) = at {
            found.retain(|found| at == found.string.start() || found.string.range.contains(at));
            if found.is_empty() {
                return Err(StringError::NotAt { text: old.to_vec(), at, places }.into());
            }
        }
        if found.len() > 1 && !options.all {
            return Err(StringError::Several { text: old.to_vec(), places }.into());
        }
        Ok(found)
    }

    /// Returns a PIC family in whose layouts an image of no known processor holds `text`.
    fn pic_with(&self, text: &[u8]) -> Result<Option<Cpu>, CommandError> {
        const LARGEST_PIC_IMAGE: u64 = 2 << 20;
        let may_be_pic = self.analysis.cpu().is_none() && self.memory.size() <= LARGEST_PIC_IMAGE;
        if !may_be_pic || text.len() < text::USUAL_MINIMUM {
            return Ok(None);
        }
        for cpu in cpu::families().filter(|facts| !facts.has_effects()).map(|facts| facts.cpu) {
            let clues = Clues { cpu: Some(cpu), ..self.clues() };
            if !strings::occurrences(&clues, text)?.is_empty() {
                return Ok(Some(cpu));
            }
        }
        Ok(None)
    }

    /// Returns the string around `matches`, with each of them replaced.
    fn rewrite(
        &self,
        matches: &[Occurrence],
        replacement: &[u8],
        takes_all: bool,
    ) -> Result<Rewrite, StringError> {
        let (first, last) = (matches[0], matches[matches.len() - 1]);
        let (whole, matched) = (first.string, first.range.hull(last.range));
        let is_alike = |found: &Occurrence| {
            (found.string.layout, found.string.encoding) == (whole.layout, whole.encoding)
        };
        if !matches.iter().all(is_alike) {
            return Err(StringError::Overlapping(first.range.first()));
        }
        let string = FoundString { range: whole.range.hull(last.string.range), ..last.string };
        let replacement = encode(&string, replacement)?;
        let old = string.bytes(self.memory).into_owned();
        let mut new = Vec::new();
        let mut done = 0;
        for found in matches {
            if let Some(between) = old.get(done..string.offset_of(found.range.first())) {
                new.extend(between);
                new.extend(&replacement);
                done = string.offset_of(found.range.last()) + 1;
            }
        }
        new.extend(old.get(done..).unwrap_or_default());
        Ok(Rewrite { string, old, new, matched, takes_all })
    }
}
