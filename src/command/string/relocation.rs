//! Writing a string to free space and pointing its references there.

use super::{Destination, Draft, Rewrite, refused};
use crate::command::{CommandError, bytes};
use crate::memory::{Address, AddressRange, ERASED};
use crate::program::strings::{
    FoundString, LONGEST_USB_TEXT, TextEncoding, USB_HEADER, USB_STRING_TYPE,
};

const ALIGNMENT: u64 = 4;

/// Erased bytes left after a region's data, in case they belong to its last table.
const ERASED_MARGIN: usize = 16;

/// Fewer FF bytes than this at a region's end may well be data.
const SHORTEST_ERASED_TAIL: usize = 256;

impl Draft<'_> {
    pub(super) fn relocate(
        &mut self,
        rewrite: &Rewrite,
        destination: &Destination,
    ) -> Result<(), CommandError> {
        let (string, unit) = (rewrite.string, self.unit);
        let refuse = |reason: &str| {
            Err(refused(format!(
                "the string at {} cannot move: {reason}",
                unit.show(string.anchor())
            )))
        };
        // Pointers past the first change keep the old tail, which stays where it is.
        let pointers =
            self.references.within(AddressRange::spanning(string.anchor(), rewrite.changed_from));
        if pointers.is_empty() {
            return refuse(
                "no 32-bit word holds its address. AVR and 8051 code builds addresses in instructions, and initialised data is copied to RAM; shorten the text or use --grow",
            );
        }
        let content = match string.encoding {
            TextEncoding::Usb if rewrite.new.len() > LONGEST_USB_TEXT => {
                return refuse("a USB descriptor holds 126 characters at most");
            }
            TextEncoding::Usb => {
                [&[(rewrite.new.len() + USB_HEADER) as u8, USB_STRING_TYPE], &rewrite.new[..]]
                    .concat()
            }
            _ if !string.is_terminated => {
                return refuse(
                    "no NUL ends it, so its length is kept somewhere else; keep to its present length",
                );
            }
            encoding => [&rewrite.new, &[0; 2][..encoding.unit()]].concat(),
        };
        let to = match destination {
            Destination::At(address) => address.resolve(self.target)?,
            Destination::Auto => match self.space_after(&string, content.len()) {
                Some(address) => address,
                None => {
                    return refuse(
                        "there is no address after its region; name a place with --move-to ADDR",
                    );
                }
            },
        };
        let space = bytes::extent(to, content.len())?;
        if let Some(reason) = self.obstacle(space) {
            return refuse(&format!(
                "{} is not free, {reason}; name a gap or erased flash with --move-to ADDR",
                unit.show_range(space)
            ));
        }
        self.writes.write(to, &content);
        self.changes.push((
            format!(
                "{}: {}, moved to {}",
                unit.show(string.anchor()),
                self.before_and_after(rewrite),
                unit.show_range(space)
            ),
            space,
        ));
        for pointer in pointers {
            let target = to.plus(pointer.target.since(string.anchor()));
            self.writes.write(pointer.at, &target.0.to_le_bytes());
            self.changes.push((
                format!("{}: word {} -> {target}", unit.show(pointer.at), pointer.target),
                AddressRange::clamped(pointer.at, 4),
            ));
        }
        let caution =
            "make sure that the new place is flash, and that no bootloader or file system uses it"
                .to_owned();
        if !self.notes.contains(&caution) {
            self.notes.push(caution);
        }
        Ok(())
    }

    /// Just after the data of the string's region. A region padded with FF may fill the chip, so
    /// there the padding is the free space.
    fn space_after(&self, string: &FoundString, len: usize) -> Option<Address> {
        let region = self.memory.region_at(string.range.first())?;
        let erased = region.bytes().iter().rev().take_while(|&&byte| byte == ERASED).count();
        let reclaimed = if erased >= SHORTEST_ERASED_TAIL.max(len + 2 * ERASED_MARGIN) {
            erased - ERASED_MARGIN
        } else {
            0
        };
        let mut next = region.range().end() - reclaimed as u64;
        loop {
            let first = Address(u32::try_from(next.next_multiple_of(ALIGNMENT)).ok()?);
            match self.writes.pieces(AddressRange::clamped(first, len)).next() {
                Some((taken, _)) => next = self.writes.region_at(taken.first())?.range().end(),
                None => return Some(first),
            }
        }
    }

    fn obstacle(&self, space: AddressRange) -> Option<String> {
        let programmed = self.memory.pieces(space).find_map(|(part, bytes)| {
            Some(part.first().plus(bytes.iter().position(|&byte| byte != ERASED)?))
        });
        let planned = || self.writes.pieces(space).next().map(|(part, _)| part.first());
        let data = programmed
            .or_else(planned)
            .map(|at| format!("there is data at {}", self.unit.show(at)));
        data.or_else(|| {
            self.references
                .within(space)
                .first()
                .map(|found| format!("the word at {} points into it", self.unit.show(found.at)))
        })
    }
}
