//! Writes an image in any format, having first worked out whether it can be and what is lost.

use std::borrow::Cow;
use std::io::{self, Write};
use std::num::NonZeroU8;
use std::path::Path;

use super::ihex::emit::{self, Style};
use super::{Extras, Format, Start, binary, srec, ti_txt, uf2};
use crate::base::{printable, words};
use crate::memory::{AddressRange, ERASED, FILL_LIMIT, Memory};

#[derive(Clone, Copy, Debug)]
pub struct WriteOptions {
    pub format: Format,
    pub range: Option<AddressRange>,
    /// Fills the gaps in any format; raw binary and UF2 use FF without it.
    pub fill: Option<u8>,
    pub record_size: Option<NonZeroU8>,
    /// The address width that an .s19, .s28 or .s37 name asks for.
    pub address_width: Option<usize>,
}

impl WriteOptions {
    pub fn new(format: Format, path: &Path) -> WriteOptions {
        let extension = path.extension().map(|extension| extension.to_ascii_lowercase());
        let address_width = ["s19", "s28", "s37"]
            .iter()
            .position(|name| extension.as_deref() == Some(name.as_ref()));
        WriteOptions {
            format,
            range: None,
            fill: None,
            record_size: None,
            address_width: address_width.map(|index| index + 2),
        }
    }
}

#[derive(Debug, thiserror::Error)]
pub enum Unwritable {
    #[error("ELF cannot be written; give a name that ends in .hex, .srec, .txt, .uf2 or .bin")]
    Elf,
    #[error("with its gaps filled the output would be {size} bytes ({}), over the limit of 256 MiB. The regions are {regions}; choose some, as with --range {suggestion}", words::size(*.size))]
    TooLarge { size: u64, regions: String, suggestion: AddressRange },
    #[error("there is no data in {0}; `ihxedit info` lists the regions")]
    NothingInRange(AddressRange),
    #[error("an S-record holds at most 250 bytes; give a smaller --record-size")]
    RecordTooLong,
}

/// An output that is known to be writable.
pub struct Export<'a> {
    memory: Cow<'a, Memory>,
    start: Option<Start>,
    extras: &'a Extras,
    options: WriteOptions,
}

impl<'a> Export<'a> {
    pub fn new(
        memory: &'a Memory,
        start: Option<Start>,
        extras: &'a Extras,
        options: WriteOptions,
    ) -> Result<Self, Unwritable> {
        let mut memory =
            options.range.map_or(Cow::Borrowed(memory), |range| Cow::Owned(memory.cropped(range)));
        match options.format {
            Format::Elf => return Err(Unwritable::Elf),
            Format::Srec
                if options
                    .record_size
                    .is_some_and(|size| usize::from(size.get()) > srec::LONGEST_RECORD) =>
            {
                return Err(Unwritable::RecordTooLong);
            }
            _ => {}
        }
        if let Some(range) = options.range.filter(|_| memory.is_empty() && options.fill.is_none()) {
            return Err(Unwritable::NothingInRange(range));
        }
        let extent = options
            .range
            .or(memory.hull())
            .filter(|_| options.fill.is_some() || options.format == Format::Bin);
        let filled_size = match extent {
            Some(extent) => extent.size(),
            None if options.format == Format::Uf2 => uf2::pages(&memory).len() as u64 * uf2::PAGE,
            None => 0,
        };
        if filled_size > FILL_LIMIT && filled_size > memory.size() {
            return Err(too_large(&memory, filled_size));
        }
        if let (Some(extent), Some(fill), false) =
            (extent, options.fill, options.format == Format::Bin)
        {
            memory = Cow::Owned(Memory::of(extent.first(), memory.filled(extent, fill)));
        }
        Ok(Export { memory, start, extras, options })
    }

    fn fill(&self) -> u8 {
        self.options.fill.unwrap_or(ERASED)
    }

    fn binary_extent(&self) -> Option<AddressRange> {
        self.options.range.or(self.memory.hull())
    }

    fn address_width(&self) -> usize {
        let wanted = self.options.address_width.or(self.extras.address_width).unwrap_or_default();
        wanted.max(srec::width_needed(&self.memory, self.start))
    }

    /// What the output lacks, or has beyond the image, in sentences.
    pub fn notes(&self) -> Vec<String> {
        let format = self.options.format;
        let start = self.start.filter(|start| match format {
            Format::Srec => start.address().0 == 0,
            _ => format != Format::Ihex,
        });
        let header = self.extras.header.as_ref().filter(|_| format != Format::Srec);
        let family = self.extras.family.filter(|_| format != Format::Uf2);
        let lost = [
            start.map(|start| format!("the start address {start}")),
            header.map(|header| format!("the header text {}", printable::quoted(header))),
            family.map(|family| format!("the UF2 family {:08X}", family.0)),
            self.extras.dropped.clone(),
        ];
        let mut notes: Vec<String> = lost
            .iter()
            .flatten()
            .map(|lost| format!("the {format} output leaves out {lost}"))
            .collect();
        match (format, self.binary_extent()) {
            (Format::Bin, Some(extent)) => {
                notes.extend(binary_notes(extent, self.memory.size(), self.fill()))
            }
            (Format::Uf2, _) => {
                let padding =
                    uf2::pages(&self.memory).len() as u64 * uf2::PAGE - self.memory.size();
                notes.extend(fill_note(padding, "partly used 256-byte pages", self.fill()));
                if self.extras.family.is_none() {
                    notes.push("the UF2 has no family, which many bootloaders need; convert --family sets one".to_owned());
                }
            }
            (Format::Srec, _)
                if self.options.address_width.is_some_and(|width| width < self.address_width()) =>
            {
                notes.push(format!(
                    "the addresses need S{} records, wider than the name suggests",
                    self.address_width() - 1
                ));
            }
            _ => {}
        }
        notes
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let record_size =
            self.options.record_size.map_or(Style::default().record_size, |size| size.get().into());
        let memory = &self.memory;
        match self.options.format {
            Format::Ihex | Format::Elf => {
                emit::write_file(memory, self.start, Style { record_size, ..Style::default() }, out)
            }
            Format::Srec => {
                let header = self.extras.header.as_deref().unwrap_or_default();
                srec::write(memory, self.start, header, self.address_width(), record_size, out)
            }
            Format::TiTxt => ti_txt::write(memory, record_size, out),
            Format::Uf2 => uf2::write(memory, self.extras.family, self.fill(), out),
            Format::Bin => self
                .binary_extent()
                .map_or(Ok(()), |extent| binary::write(memory, extent, self.fill(), out)),
        }
    }
}

fn fill_note(count: u64, what: &str, fill: u8) -> Option<String> {
    (count > 0).then(|| format!("{} of {what} filled with {fill:02X}", words::count(count, "byte")))
}

/// For a raw binary of `extent`, of which `size` bytes are data.
pub(super) fn binary_notes(
    extent: AddressRange,
    size: u64,
    fill: u8,
) -> impl Iterator<Item = String> {
    let place = (extent.start() != 0).then(|| {
        format!("raw binary has no addresses; its first byte belongs at {}", extent.first())
    });
    fill_note(extent.size() - size, "gaps", fill).into_iter().chain(place)
}

fn too_large(memory: &Memory, size: u64) -> Unwritable {
    let ranges = || memory.regions().iter().map(|region| region.range());
    // Suggest the largest region, with the neighbours that are close enough to be the same chip.
    let largest = ranges()
        .max_by_key(|range| range.size())
        .unwrap_or(AddressRange::clamped(Default::default(), FILL_LIMIT as usize));
    let near =
        ranges().filter(|range| range.hull(largest).size() <= largest.size() + FILL_LIMIT / 16);
    Unwritable::TooLarge {
        size,
        regions: words::some_of(ranges()),
        suggestion: near.fold(largest, AddressRange::hull),
    }
}
