//! Rewriting a string where it stands.

use super::{Draft, Rewrite, refused};
use crate::base::{printable, words};
use crate::command::CommandError;
use crate::memory::{AddressRange, Memory};
use crate::program::references::References;
use crate::program::strings::{FoundString, LONGEST_USB_TEXT, TextEncoding, USB_HEADER};

/// How long a string can be where it stands, in bytes.
#[derive(Clone, Copy)]
pub struct Room {
    pub own: usize,
    /// The zeros that it could grow into, still leaving a terminator.
    pub padding: usize,
}

impl Room {
    pub fn of(string: &FoundString, memory: &Memory, references: &References) -> Room {
        let (own, unit) = (string.len(), string.encoding.unit());
        let after = memory.bytes_from(string.range.first()).get(own..).unwrap_or_default();
        let zeros = AddressRange::sized(
            string.range.first().plus(own),
            after.iter().take_while(|&&byte| byte == 0).count(),
        );
        let free = zeros.map_or(0, |zeros| {
            references
                .within(zeros)
                .first()
                .map_or(zeros.size() as usize, |found| found.target.since(zeros.first()))
        });
        let padding = match string.encoding {
            TextEncoding::Usb => free.min(LONGEST_USB_TEXT.saturating_sub(own)),
            _ => free.saturating_sub(unit),
        };
        Room { own, padding: padding - padding % unit }
    }
}

impl Draft<'_> {
    pub(super) fn rewrite_in_place(
        &mut self,
        rewrite: &Rewrite,
        may_grow: bool,
    ) -> Result<(), CommandError> {
        let Rewrite { string, new, .. } = rewrite;
        let (first, place) = (string.range.first(), self.unit.show(string.range.first()));
        let room = Room::of(string, self.memory, self.references);
        let excess = new.len().saturating_sub(room.own);
        if excess > if may_grow { room.padding } else { 0 } {
            let way_out = match room.padding {
                padding if padding >= excess => {
                    "--grow uses them, or --move-to auto moves the string"
                }
                _ => "shorten it, or move the string with --move-to auto",
            };
            return Err(refused(format!(
                "the new text is {} too long for the string at {place}, which has {}; padding after it: {}; {way_out}",
                words::count(excess, "byte"),
                room.own,
                words::count(room.padding, "byte"),
            )));
        }
        let mut bytes = new.clone();
        let needs_spaces =
            !string.is_terminated && string.encoding != TextEncoding::Usb && new.len() < room.own;
        let pad = [if needs_spaces { b' ' } else { 0 }, 0];
        bytes.extend(
            pad[..string.encoding.unit()].iter().cycle().take(room.own.saturating_sub(new.len())),
        );
        if needs_spaces {
            self.notes.push(format!(
                "no NUL ends the string at {place}, so it is padded with {}",
                words::count((room.own - new.len()) / string.encoding.unit(), "space")
            ));
        }
        if string.encoding == TextEncoding::Usb {
            self.writes.write(string.anchor(), &[(new.len() + USB_HEADER) as u8]);
        }
        self.check_tails(rewrite, &bytes);
        self.writes.write(first, &bytes);
        let touched =
            AddressRange::clamped(first, bytes.len()).hull(AddressRange::single(string.anchor()));
        self.changes.push((format!("{place}: {}", self.before_and_after(rewrite)), touched));
        Ok(())
    }

    /// Linkers let one string end in another, so other code may point into this one.
    fn check_tails(&mut self, rewrite: &Rewrite, bytes: &[u8]) {
        let Rewrite { string, changed_from, .. } = *rewrite;
        let old = string.bytes(self.memory);
        let inside = self.references.within(string.range);
        for pointers in inside.chunk_by(|a, b| a.target == b.target) {
            let target = pointers[0].target;
            let skip = target.since(string.range.first());
            if skip == 0 || old[skip..] == bytes[skip..] {
                continue;
            }
            let read = |bytes: &[u8]| {
                let text = string.encoding.decode(&bytes[skip..bytes.len().min(skip + 64)]);
                printable::quoted(text.split(|&byte| byte == 0).next().unwrap_or_default())
            };
            let sentence = format!(
                "the word at {} points into this string, at {}: it reads {} and would read {}",
                words::some_of(pointers.iter().map(|pointer| self.unit.show(pointer.at))),
                self.unit.show(target),
                read(old),
                read(bytes),
            );
            // A tail that holds all of OLD is patched as a whole, not cut.
            if target > changed_from {
                self.hazards.push(sentence)
            } else {
                self.notes.push(sentence)
            }
        }
    }
}
