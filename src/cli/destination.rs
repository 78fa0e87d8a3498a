//! Writing a subcommand's output file.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use super::failure::{Failure, Verdict};
use super::{print, progress};
use crate::base::printable;
use crate::format::input::InputFile;
use crate::format::write::{Export, WriteOptions};
use crate::format::{Format, Image, streaming};
use crate::storage::atomic::{self, Content};

/// Where a regenerated image goes.
#[derive(clap::Args)]
pub struct Destination {
    /// The file to write; - is standard output
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// The format, whatever the extension
    #[arg(long, value_name = "FORMAT")]
    to: Option<Format>,
    /// Write even from a damaged file, or over a read-only one
    #[arg(long)]
    force: bool,
}

impl Destination {
    pub fn options(&self) -> Result<WriteOptions, Failure> {
        let by_name = Format::from_extension(&self.output)
            .or(is_stream(&self.output).then_some(Format::Ihex));
        let format = self.to.or(by_name).ok_or_else(|| {
            Failure::Usage(format!(
                "{}: the name does not say which format; give --to ihex, srec, ti-txt, uf2 or bin",
                printable::path(&self.output)
            ))
        })?;
        Ok(WriteOptions::new(format, &self.output))
    }

    pub fn accept_damage(&self, damage: Option<String>) -> Result<(), Failure> {
        accept_damage(damage, self.force)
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
            streaming::hex_to_binary(input, options, out).map(|made| notes = made)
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
        notes.iter().for_each(|note| print::note(note));
        Ok(true)
    }

    pub fn write(&self, image: &Image, options: WriteOptions) -> Result<Verdict, Failure> {
        let export = Export::new(&image.memory, image.start, &image.extras, options);
        let export =
            export.map_err(|error| Failure::of_output(&printable::path(&self.output), error))?;
        write(&self.output, options.format, self.force, &mut |out| export.write(out))?;
        export.notes().iter().for_each(|note| print::note(note));
        Ok(Verdict::Clean)
    }
}

/// Whether output to `path` goes straight out, and so cannot be taken back.
pub fn is_stream(path: &Path) -> bool {
    is_stdout(path) || atomic::is_stream(path)
}

fn is_stdout(path: &Path) -> bool {
    path == Path::new("-")
}

pub fn accept_damage(damage: Option<String>, force: bool) -> Result<(), Failure> {
    match damage {
        Some(damage) if !force => Err(Failure::Refused(format!(
            "{damage}\nnothing was written; mend it in the editor or with `ihxedit patch -e repair`, or give --force"
        ))),
        _ => {
            damage.iter().for_each(|damage| print::note(damage));
            Ok(())
        }
    }
}

pub fn write(path: &Path, format: Format, force: bool, content: Content) -> Result<(), Failure> {
    if is_stdout(path) {
        progress::clear();
        let mut out = io::stdout().lock();
        if !out.is_terminal() {
            return Ok(atomic::write_buffered(&mut out, content)?);
        }
        if matches!(format, Format::Bin | Format::Uf2) {
            return Err(Failure::Usage(format!(
                "{format} would garble the terminal; redirect it, or name a file with -o"
            )));
        }
        // A patched file keeps its comments, and whatever is in them.
        let mut text = Vec::new();
        content(&mut text)?;
        let mut printer = print::Printer::new();
        crate::format::lines::lines(&text)
            .try_for_each(|line| printer.line(&printable::line(line.text)))?;
        return Ok(printer.finish()?);
    }
    if atomic::is_read_only(path) && !force {
        return Err(Failure::Usage(format!(
            "{}: the file is read-only; write to another, or give --force",
            printable::path(path)
        )));
    }
    Ok(progress::guarding_write(|| atomic::write(path, content))?)
}
