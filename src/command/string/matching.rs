//! Finding OLD, and working out the text that each string is to have.

use super::{StringError, StringOptions, StringPatcher};
use crate::command::CommandError;
use crate::memory::Address;
use crate::program::cpu::{self, Cpu};
use crate::program::safety::Rewrite;
use crate::program::strings::{self, Clues, FoundString, Occurrence};
use crate::program::text;
use crate::program::xrefs::Reference;

/// Fills `new` with spaces to the size of `old`. They go before a line end that closes both.
fn pad(old: &[u8], new: &[u8], unit: usize) -> Vec<u8> {
    let common = old.rchunks(unit).zip(new.rchunks(unit)).take_while(|(old, new)| old == new);
    let is_line_end = |character: &[u8]| matches!(character, [b'\r' | b'\n'] | [b'\r' | b'\n', 0]);
    let line_end = common.take_while(|(character, _)| is_line_end(character)).count() * unit;
    let (text, line_end) = new.split_at(new.len() - line_end);
    [text, &b" \0"[..unit].repeat(old.len().saturating_sub(new.len()) / unit), line_end].concat()
}

/// Returns the rewrite that `--pad` would make of this one, if that is another.
pub fn padded(rewrite: &Rewrite) -> Option<Rewrite> {
    let Rewrite { string, old, new, matched, .. } = rewrite;
    if string.encoding == text::TextEncoding::Template {
        return None;
    }
    let (old, rest) = old.split_at(string.offset_of(matched.last()) + 1);
    let new = new.strip_suffix(rest).filter(|new| new.len() < old.len())?;
    Some(Rewrite {
        new: [&pad(old, new, string.encoding.unit()), rest].concat(),
        ..rewrite.clone()
    })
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
        by_string.map(|matches| Ok(self.rewrite(matches, new, options)?)).collect()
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
        // The old text of a string that this run has moved is no longer a string.
        found.retain(|it| qualifies(it) && self.ledger.freed.slice(it.range) != Some(old));
        found.retain(|it| !self.is_dead_copy(&it.string));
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

    /// Tells whether an earlier move in RAM has left a string behind, and nothing reads a tail of it.
    fn is_dead_copy(&self, string: &FoundString) -> bool {
        let references = self.judge().references_into(string.range);
        let is_read = |it: &Reference| it.target > string.start() && it.rule.is_believed();
        self.analysis.is_replaced(string) && !references.iter().any(is_read)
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
        options: &StringOptions,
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
                let start = done + between.len();
                done = string.offset_of(found.range.last()) + 1;
                let replaced = old.get(start..done).filter(|_| options.pad).unwrap_or_default();
                new.extend(pad(replaced, &replacement, string.encoding.unit()));
            }
        }
        new.extend(old.get(done..).unwrap_or_default());
        Ok(self.judge().with_template(Rewrite {
            string,
            old,
            new,
            matched,
            takes_all: options.all,
        }))
    }
}
