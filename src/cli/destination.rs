//! Writing a subcommand's output file.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use super::failure::{Failure, Verdict};
use super::{concerns, print, progress};
use crate::base::printable;
use crate::command::write::{self, Content, InputSummary, WritePlan};
use crate::format::input::InputFile;
use crate::format::lines::{self, LineEnd};
use crate::format::write::WriteOptions;
use crate::format::{Format, Image, streaming};
use crate::memory::WordSize;
use crate::storage::atomic;

/// Where a regenerated image goes.
#[derive(clap::Args)]
pub struct Destination {
    /// The file to write; - is standard output
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// The format, whatever the extension
    #[arg(long, value_name = "FORMAT")]
    to: Option<Format>,
    /// The line end of a text format [default: the input's if the format is the same, or lf]
    #[arg(long, value_name = "END", ignore_case = true)]
    line_end: Option<LineEnd>,
    /// Go ahead despite a concern, such as a damaged input or a read-only output
    #[arg(long)]
    force: bool,
}

impl Destination {
    pub fn options(&self) -> Result<WriteOptions, Failure> {
        let by_name = Format::from_extension(&self.output)
            .or(is_stream(&self.output).then_some(Format::Ihex));
        let format = self.to.or(by_name).ok_or_else(|| {
            Failure::Usage(format!(
                "{}: the name does not say which format; give --to ihex, srec, ti-txt, uf2, bin, hex-text or c",
                printable::path(&self.output)
            ))
        })?;
        if self.line_end.is_some() && !format.is_text() {
            print::note(&format!("--line-end has no effect, because {format} has no lines"));
        }
        Ok(WriteOptions { line_end: self.line_end, ..WriteOptions::new(format, &self.output) })
    }

    /// Converts in one pass if the input allows it, and if a file that is not yet in place can
    /// take the output until that is known.
    pub fn try_streaming(
        &self,
        input: &mut InputFile,
        options: WriteOptions,
    ) -> Result<bool, Failure> {
        let suits =
            (input.format, options.format, options.range) == (Format::Ihex, Format::Bin, None);
        if !suits || is_stream(&self.output) || atomic::is_read_only(&self.output) {
            return Ok(false);
        }
        let mut notes = Vec::new();
        let mut content = |out: &mut dyn io::Write| {
            streaming::hex_to_binary(input, options, out).map(|streamed| notes = streamed.notes)
        };
        match progress::guarding_write(|| atomic::write(&self.output, &mut content)) {
            Err(error)
                if error
                    .cause
                    .get_ref()
                    .is_some_and(|cause| cause.is::<streaming::NotInOrder>()) =>
            {
                return Ok(false);
            }
            written => written?,
        }
        for note in notes {
            print::note(&note.describe(WordSize::BYTE));
        }
        Ok(true)
    }

    /// Writes an image that was made from `inputs`, unless a concern needs `--force`.
    pub fn write(
        &self,
        image: &Image,
        options: WriteOptions,
        inputs: &[InputSummary],
        unit: WordSize,
    ) -> Result<Verdict, Failure> {
        let name = printable::path(&self.output);
        let plan = write::plan(&self.output, Content::Image { image, options, inputs })
            .map_err(|error| Failure::of_output(&name, error))?;
        concerns::refuse_unforced(&name, &plan.concerns, self.force, unit)?;
        write(&plan)?;
        concerns::note_accepted(&plan.concerns, unit);
        Ok(Verdict::Clean)
    }
}

/// Whether output to `path` goes straight out, and so cannot be taken back.
pub fn is_stream(path: &Path) -> bool {
    write::is_stdout(path) || atomic::is_stream(path)
}

/// Carries out a plan whose concerns have been accepted.
pub fn write(plan: &WritePlan) -> Result<(), Failure> {
    if !write::is_stdout(&plan.path) {
        progress::guarding_write(|| plan.save())?;
        return Ok(());
    }
    progress::clear();
    let mut out = io::stdout().lock();
    if !out.is_terminal() {
        return Ok(atomic::write_buffered(&mut out, &mut |out| plan.write(out))?);
    }
    if let Some(WriteOptions { format, .. }) = plan.options
        && !format.is_text()
    {
        return Err(Failure::Usage(format!(
            "{format} would garble the terminal; redirect it, or name a file with -o"
        )));
    }
    // A patched file keeps its comments, which may hold control characters.
    let mut text = Vec::new();
    plan.write(&mut text)?;
    let mut printer = print::Printer::new();
    for line in lines::lines(&text) {
        printer.line(&printable::line(line.text))?;
    }
    Ok(printer.finish()?)
}
