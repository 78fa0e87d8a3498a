//! The options and steps that `convert` and `merge` share to write a new file from an image.

use std::io;
use std::num::NonZeroU8;
use std::path::PathBuf;

use super::concerns::{self, Policy};
use super::failure::Failure;
use super::{destination, no_effect, print, progress};
use crate::base::{literal, printable};
use crate::command::reading::ImageFile;
use crate::command::write::{self, OutputContent, WriteError};
use crate::command::{arguments, reading};
use crate::format::input::InputFile;
use crate::format::lines::LineEnd;
use crate::format::streaming::{self, NotInOrder, Streamed};
use crate::format::write::WriteOptions;
use crate::format::{DEFAULT_DFU_DEVICE, DfuTarget, Family, Format, Image};
use crate::memory::WordSize;
use crate::memory::dfu_suffix::{DfuDevice, UsbId};
use crate::storage::atomic;

#[derive(clap::Args)]
#[command(next_help_heading = "Writing")]
pub struct OutputArguments {
    /// The file to write; - is standard output
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// The format to write [default: from the extension of OUT]
    #[arg(long, value_name = "FORMAT")]
    to: Option<Format>,
    /// Fill the gaps with this byte [default: FF, where the format cannot have gaps]
    #[arg(long, value_name = "BYTE", value_parser = literal::hex_byte)]
    fill: Option<u8>,
    /// The number of data bytes in a record [default: 16]
    #[arg(long, value_name = "N", value_parser = arguments::small_size)]
    record_size: Option<NonZeroU8>,
    /// The line end of a text format [default: the input's if the format is the same, or lf]
    #[arg(long, value_name = "END", ignore_case = true)]
    line_end: Option<LineEnd>,
    /// The UF2 family, in hex
    #[arg(long, value_name = "ID", value_parser = literal::hex_number)]
    family: Option<u32>,
    /// The USB device that a DfuSe file is for, in hex [default: the input's, or 0483:DF11]
    #[arg(long, value_name = "VID:PID")]
    usb_id: Option<UsbId>,
    /// The alternate setting of a DfuSe file's target [default: the input's, or 0]
    #[arg(long, value_name = "N")]
    alt: Option<u8>,
    /// Go ahead despite a concern, such as an input with errors or a read-only output
    #[arg(long)]
    force: bool,
}

impl OutputArguments {
    /// Works out the format, and warns of the options that do not apply to it.
    pub fn options(&self) -> Result<WriteOptions, Failure> {
        let &OutputArguments { fill, record_size, line_end, .. } = self;
        let format = self.format()?;
        for (option, is_given, own_format) in [
            ("--family", self.family.is_some(), Format::Uf2),
            ("--usb-id", self.usb_id.is_some(), Format::Dfuse),
            ("--alt", self.alt.is_some(), Format::Dfuse),
        ] {
            if is_given && format != own_format {
                let message = format!("{option} is for {own_format}, and the output is {format}");
                return Err(Failure::Usage(message));
            }
        }
        if line_end.is_some() && !format.is_text() {
            no_effect::warn("--line-end", &format!("{format} has no lines"));
        }
        if record_size.is_some() && !format.is_text() {
            no_effect::warn("--record-size", &format!("{format} has no records of a chosen size"));
        }
        Ok(WriteOptions { fill, record_size, line_end, ..WriteOptions::new(format, &self.output) })
    }

    fn format(&self) -> Result<Format, Failure> {
        let name = printable::path(&self.output);
        match self.to.map_or_else(|| write::format_of_name(&self.output), Ok) {
            Ok(format) => Ok(format),
            Err(WriteError::UnknownFormat) if write::is_stream(&self.output) => Ok(Format::Ihex),
            Err(WriteError::UnknownFormat) => Err(Failure::Usage(format!(
                "{name}: the name does not say which format; give --to ihex, srec, ti-txt, uf2, dfuse, bin, hex-text or c"
            ))),
            Err(error) => Err(Failure::of_output(&name, &error, WordSize::BYTE)),
        }
    }

    /// Whether the output can hold all targets of `input`, each with its own alternate setting.
    pub fn keeps_targets_of(&self, input: &InputFile) -> bool {
        input.format == Format::Dfuse && self.keeps_targets()
    }

    fn keeps_targets(&self) -> bool {
        self.alt.is_none() && self.format().is_ok_and(|format| format == Format::Dfuse)
    }

    /// Fails if the output would keep two targets of `files` that share an address. They pass
    /// through one image, so one of them would lose its data, even if the bytes are equal.
    pub fn require_separate_targets(
        &self,
        files: &[ImageFile],
        unit: WordSize,
    ) -> Result<(), Failure> {
        let targets = files.iter().filter(|_| self.keeps_targets());
        let targets: Vec<_> =
            targets.filter_map(|it| Some((it, it.image.extras.hardware().alternate?))).collect();
        for (index, &(later, alternate)) in targets.iter().enumerate() {
            for (earlier, _) in targets[..index].iter().filter(|(_, other)| *other != alternate) {
                let mut regions = earlier.image.memory.regions().iter();
                let shared = regions.find_map(|it| later.image.memory.pieces(it.range()).next());
                if let Some((range, _)) = shared {
                    return Err(Failure::Refused(format!(
                        "{} and {} are for different targets and both have data at {}, which only `patch` can keep; write each target to its own file with --image N, or give --alt to make one target",
                        earlier.name,
                        later.name,
                        unit.show(range.first())
                    )));
                }
            }
        }
        Ok(())
    }

    /// Gives `image` the UF2 family, USB device and DfuSe target that the options ask for.
    pub fn set_device(&self, image: &mut Image) {
        if let Some(family) = self.family {
            image.extras.family = Some(Family(family));
        }
        if let Some(id) = self.usb_id {
            image.extras.dfu_device = Some(DfuDevice { id, ..DEFAULT_DFU_DEVICE });
        }
        if let Some(alternate) = self.alt {
            image.extras.dfu_targets = vec![DfuTarget::for_memory(alternate, &image.memory)];
        }
    }

    /// Converts Intel HEX to raw binary in one pass, which is faster. Returns false, and leaves the
    /// output as it was, if the input or the options need the whole image.
    pub fn try_streaming(
        &self,
        input: &mut InputFile,
        options: WriteOptions,
        unit: WordSize,
    ) -> Result<bool, Failure> {
        let can_stream = (input.format, options.format) == (Format::Ihex, Format::Bin)
            && input.options.word_size == WordSize::BYTE
            && options.range.is_none()
            && self.to.is_none_or(|to| Format::from_extension(&self.output) == Some(to))
            && !write::fills_with_data(options);
        // The pass can fail halfway, so it must write to a temporary file.
        if !can_stream || write::is_stream(&self.output) || atomic::is_read_only(&self.output) {
            return Ok(false);
        }
        let mut streamed = Streamed::default();
        let mut content = |out: &mut dyn io::Write| {
            streamed = streaming::hex_to_binary(input, options, out)?;
            Ok(())
        };
        if let Err(error) = progress::guarding_write(|| atomic::write(&self.output, &mut content)) {
            let needs_image = error.cause.get_ref().is_some_and(|cause| cause.is::<NotInOrder>());
            return if needs_image { Ok(false) } else { Err(error.into()) };
        }
        print::notes(&reading::warnings(&input.name, &streamed.problems), unit);
        for note in streamed.notes {
            print::note(&note.describe(unit));
        }
        Ok(true)
    }

    /// Writes the output, unless a concern needs `--force`.
    pub fn write(&self, content: OutputContent, unit: WordSize) -> Result<(), Failure> {
        let name = printable::path(&self.output);
        let plan = write::plan(&self.output, content)
            .map_err(|error| Failure::of_output(&name, &error, unit))?;
        let policy = Policy { force: self.force, has_restamp: false, unit };
        concerns::refuse_unforced(&name, &plan.concerns, policy)?;
        destination::write(&plan)?;
        concerns::note_accepted(&plan.concerns, unit);
        Ok(())
    }
}
