//! Sends a planned output to its file, or to standard output.

use std::io::{self, IsTerminal};

use super::failure::Failure;
use super::{print, progress};
use crate::base::printable;
use crate::command::write::{self, WritePlan};
use crate::format::lines;
use crate::format::write::WriteOptions;
use crate::storage::atomic;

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
