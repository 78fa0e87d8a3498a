//! Writes an image in any format, after working out whether that is possible and what is lost.

use std::borrow::Cow;
use std::io::{self, Write};
use std::num::NonZeroU8;
use std::path::Path;

use super::c_source::{self, Naming};
use super::ihex::emit::{self, Style};
use super::lines::LineEnd;
use super::note::{Loss, OutputNote, Padding};
use super::{
    DEFAULT_RECORD_SIZE, Extras, Format, Start, binary, dfuse, hex_text, srec, ti_txt, uf2,
};
use crate::base::words;
use crate::memory::dfu_suffix::DfuSuffix;
use crate::memory::{Address, AddressRange, ERASED, FILL_LIMIT, Memory, WordSize};

#[derive(Clone, Copy, Debug)]
pub struct WriteOptions {
    pub format: Format,
    pub range: Option<AddressRange>,
    /// The byte to fill all gaps with. Without it, FF fills only what the format cannot leave out.
    pub fill: Option<u8>,
    pub record_size: Option<NonZeroU8>,
    /// Without it, an output in the input's format keeps the input's line end, and others get LF.
    pub line_end: Option<LineEnd>,
    /// The address width that an .s19, .s28 or .s37 name asks for, in bytes.
    pub address_width: Option<usize>,
    /// The names in C source.
    pub naming: Naming,
    /// Whether an updated UF2 gets new MD5 tags where the edits have made them stale.
    pub renews_tags: bool,
}

impl WriteOptions {
    /// The options that follow from the output's format and name alone.
    pub fn new(format: Format, path: &Path) -> WriteOptions {
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        let address_width = match extension.to_str() {
            Some("s19") => Some(2),
            Some("s28") => Some(3),
            Some("s37") => Some(4),
            _ => None,
        };
        WriteOptions {
            format,
            range: None,
            fill: None,
            record_size: None,
            line_end: None,
            address_width,
            naming: Naming::of(path),
            renews_tags: true,
        }
    }

    /// Whether a raw binary's DFU suffix at `suffix` can stay. A range must take the whole
    /// file, and must not put padding before data that the suffix is right for.
    fn can_hold_dfu_suffix(&self, suffix: AddressRange, memory: &Memory) -> bool {
        let is_spoilt_by = |range: AddressRange| {
            let data = memory.region_at(suffix.first()).filter(|data| range.first() < data.first());
            let is_whole = range.end() == suffix.end()
                && memory.hull().is_some_and(|file| range.contains(file.first()));
            // A range may also pick out the suffix alone.
            let has_firmware = range.start() < suffix.start();
            has_firmware && !is_whole || data.is_some_and(|data| DfuSuffix::holds_in(data.bytes()))
        };
        !self.format.has_addresses() && !self.range.is_some_and(is_spoilt_by)
    }

    /// Whether an option asks for a file of another shape than the input has.
    pub fn reshapes(&self) -> bool {
        self.range.is_some()
            || self.fill.is_some()
            || self.record_size.is_some()
            || self.line_end.is_some()
    }
}

/// How the lines of a text format are laid out.
#[derive(Clone, Copy)]
pub(super) struct LineStyle {
    /// The number of data bytes on a full line.
    pub record_size: usize,
    pub line_end: LineEnd,
}

impl LineStyle {
    pub fn write_line(self, line: &[u8], out: &mut dyn Write) -> io::Result<()> {
        out.write_all(line)?;
        out.write_all(self.line_end.bytes())
    }
}

/// Why an image cannot be written as it was asked for.
#[derive(Debug, thiserror::Error)]
#[error("{}", self.describe(WordSize::BYTE))]
pub enum Unwritable {
    Elf,
    TooLarge { size: u64, regions: Vec<AddressRange>, suggestion: AddressRange },
    NothingInRange(AddressRange),
    RecordTooLong,
}

impl Unwritable {
    /// Words the error, with its addresses counted in `unit`.
    pub fn describe(&self, unit: WordSize) -> String {
        match self {
            Self::Elf => {
                "ELF cannot be written; give a name that ends in .hex, .srec, .txt, .uf2, .dfu or .bin"
                    .into()
            }
            Self::TooLarge { size, regions, suggestion } => format!(
                "with its gaps filled the output would be {size} bytes ({}), over the limit of {}. The regions are {}; choose some, as with --range {}",
                words::size(*size),
                words::size(FILL_LIMIT),
                words::some_of(regions.iter().map(|region| unit.show_range(*region))),
                unit.show_range(*suggestion)
            ),
            Self::NothingInRange(range) => format!(
                "there is no data in {}; `ihxedit info` lists the regions",
                unit.show_range(*range)
            ),
            Self::RecordTooLong => format!(
                "an S-record holds at most {} bytes; give a smaller --record-size",
                srec::LONGEST_RECORD
            ),
        }
    }
}

/// A new file that is generated from an image, and is known to be writable.
pub struct Export<'a> {
    memory: Cow<'a, Memory>,
    start: Option<Start>,
    extras: &'a Extras,
    options: WriteOptions,
    leaves_out_suffix: bool,
}

impl<'a> Export<'a> {
    pub fn new(
        memory: &'a Memory,
        start: Option<Start>,
        extras: &'a Extras,
        options: WriteOptions,
    ) -> Result<Self, Unwritable> {
        let suffix = extras.dfu_suffix_in(memory);
        let left_out = suffix.filter(|&suffix| !options.can_hold_dfu_suffix(suffix, memory));
        let mut memory = match options.range {
            Some(range) => Cow::Owned(memory.cropped(range)),
            None => Cow::Borrowed(memory),
        };
        if let Some(suffix) = left_out {
            memory.to_mut().erase(suffix);
        }
        let leaves_out_suffix = left_out.is_some();
        let mut export = Export { memory, start, extras, options, leaves_out_suffix };
        export.check()?;
        // A format without addresses is filled as it is written, which takes less memory.
        if let Some(fill) = options.fill
            && let Some(extent) = export.extent()
            && options.format.has_addresses()
        {
            let filled = export.memory.filled(extent, fill);
            export.memory = Cow::Owned(Memory::of(extent.first(), filled));
        }
        Ok(export)
    }

    fn check(&self) -> Result<(), Unwritable> {
        let WriteOptions { format, range, fill, .. } = self.options;
        if format == Format::Elf {
            return Err(Unwritable::Elf);
        }
        if format == Format::Srec && self.line_style().record_size > srec::LONGEST_RECORD {
            return Err(Unwritable::RecordTooLong);
        }
        if let Some(range) = range
            && self.memory.is_empty()
            && fill.is_none()
        {
            return Err(Unwritable::NothingInRange(range));
        }
        let filled_size = if fill.is_some() || !format.has_addresses() {
            self.extent().map_or(0, AddressRange::size)
        } else if format == Format::Uf2 {
            self.uf2_pages().size()
        } else {
            0
        };
        if filled_size > FILL_LIMIT.max(self.memory.size()) {
            return Err(too_large(&self.memory, filled_size));
        }
        Ok(())
    }

    /// Whether the input ends in a DFU suffix that the output cannot hold.
    pub fn leaves_out_suffix(&self) -> bool {
        self.leaves_out_suffix
    }

    fn fill(&self) -> u8 {
        self.options.fill.unwrap_or(ERASED)
    }

    /// The addresses that an output with filled gaps covers.
    fn extent(&self) -> Option<AddressRange> {
        self.options.range.or(self.memory.hull())
    }

    fn uf2_pages(&self) -> uf2::Pages<'_> {
        uf2::Pages::of(&self.memory, self.extras.family, self.fill())
    }

    fn address_width(&self) -> usize {
        let wanted = self.options.address_width.or(self.extras.address_width).unwrap_or_default();
        wanted.max(srec::width_needed(&self.memory, self.start))
    }

    fn line_style(&self) -> LineStyle {
        let inherited = match self.extras.line_end {
            Some((format, line_end)) if format == self.options.format => line_end,
            _ => LineEnd::default(),
        };
        let record_size = self.options.record_size;
        LineStyle {
            record_size: record_size.map_or(DEFAULT_RECORD_SIZE, |size| size.get().into()),
            line_end: self.options.line_end.unwrap_or(inherited),
        }
    }

    /// What the output leaves out of the input, and what it adds.
    pub fn notes(&self) -> Vec<OutputNote> {
        let format = self.options.format;
        let mut notes = Vec::from_iter(lost_start(format, self.start));
        let losses = self.lost_extras().into_iter();
        notes.extend(losses.map(|loss| OutputNote::LeftOut(format, loss)));
        match format {
            Format::Bin | Format::HexText => {
                if let Some(extent) = self.extent() {
                    let size = self.memory.size();
                    notes.extend(notes_without_addresses(format, extent, size, self.fill()));
                }
            }
            Format::Uf2 => {
                notes.extend(self.uf2_pages().notes());
                if self.extras.family.is_none() {
                    notes.push(OutputNote::NoFamily);
                }
            }
            Format::Dfuse => {
                notes.extend(self.leaves_out_suffix.then_some(OutputNote::PlainDfuToDfuse));
                if self.extras.dfu_targets.is_empty() && self.memory.get(Address(0)).is_some() {
                    notes.push(OutputNote::DfuseAtZero);
                }
            }
            Format::Srec => {
                let width = self.address_width();
                if self.options.address_width.is_some_and(|wanted| wanted < width) {
                    notes.push(OutputNote::WiderRecords(width as u8 - 1));
                }
            }
            Format::Ihex | Format::TiTxt | Format::Elf | Format::C => {}
        }
        notes
    }

    fn lost_extras(&self) -> Vec<Loss> {
        let format = self.options.format;
        let extras = self.extras;
        let mut losses = Vec::new();
        if format != Format::Srec {
            losses.extend(extras.header.clone().map(Loss::Header));
        }
        if format != Format::Uf2 {
            losses.extend(extras.family.map(Loss::Family));
        } else if extras.rp2350_block.is_some() && uf2::leading_block(extras).is_none() {
            losses.push(Loss::Rp2350Block);
        }
        if format != Format::Dfuse {
            losses.extend(self.leaves_out_suffix.then_some(Loss::DfuSuffix));
            if !extras.dfu_targets.is_empty() {
                losses.extend(extras.dfu_device.map(|device| Loss::UsbId(device.id)));
            }
            // Every flasher writes to the first alternate setting by default.
            let targets = extras.dfu_targets.iter().filter(|target| target.alternate != 0);
            losses.extend(targets.cloned().map(Loss::DfuTarget));
        }
        losses.extend(extras.unloaded.iter().copied().map(Loss::Unloaded));
        losses
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let memory = &self.memory;
        let style = self.line_style();
        match self.options.format {
            Format::Ihex => {
                let LineStyle { record_size, line_end } = style;
                let style = Style { record_size, line_end: line_end.bytes(), ..Style::default() };
                emit::write_file(memory, self.start, style, out)
            }
            Format::Srec => {
                let header = self.extras.header.as_deref().unwrap_or_default();
                srec::write(memory, self.start, header, self.address_width(), style, out)
            }
            Format::TiTxt => ti_txt::write(memory, style, out),
            Format::Uf2 => {
                out.write_all(uf2::leading_block(self.extras).unwrap_or_default())?;
                self.uf2_pages().write(out)
            }
            Format::Dfuse => dfuse::write(memory, self.extras, out),
            Format::Bin => match self.extent() {
                Some(extent) => binary::write(memory, extent, self.fill(), out),
                None => Ok(()),
            },
            Format::HexText => match self.extent() {
                Some(extent) => hex_text::write(memory, extent, self.fill(), style, out),
                None => Ok(()),
            },
            Format::C => c_source::write(memory, self.start, self.options.naming, style, out),
            Format::Elf => Err(io::Error::other(Unwritable::Elf)),
        }
    }
}

/// The note that `format` cannot hold the start address, if that is so.
pub(super) fn lost_start(format: Format, start: Option<Start>) -> Option<OutputNote> {
    let start = start?;
    let is_kept = match format {
        Format::Ihex | Format::C => true,
        // An S-record file with the start address 0 reads as having none.
        Format::Srec => start.address().0 != 0,
        _ => false,
    };
    (!is_kept).then_some(OutputNote::LeftOut(format, Loss::Start(start)))
}

/// The notes on an output that covers `extent`, of which `size` bytes are data.
pub(super) fn notes_without_addresses(
    format: Format,
    extent: AddressRange,
    size: u64,
    fill: u8,
) -> Vec<OutputNote> {
    let mut notes = Vec::from_iter(OutputNote::filled(extent.size() - size, Padding::Gaps, fill));
    if extent.start() != 0 {
        notes.push(OutputNote::FirstByteAt(format, extent.first()));
    }
    notes
}

fn too_large(memory: &Memory, size: u64) -> Unwritable {
    let regions: Vec<AddressRange> = memory.regions().iter().map(|region| region.range()).collect();
    // Suggest the largest region, with the neighbours that are close enough to be the same chip.
    let largest = regions.iter().copied().max_by_key(|range| range.size());
    let largest = largest.unwrap_or(AddressRange::clamped(Default::default(), FILL_LIMIT as usize));
    let is_near =
        |range: &AddressRange| range.hull(largest).size() <= largest.size() + FILL_LIMIT / 16;
    let suggestion = regions.iter().copied().filter(is_near).fold(largest, AddressRange::hull);
    Unwritable::TooLarge { size, regions, suggestion }
}
