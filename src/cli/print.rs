//! Results go to standard output and messages to standard error; colour goes only to a terminal.

use std::io::{self, BufWriter, IsTerminal, Write};

use clap::builder::styling::Style;

use super::progress;
use crate::base::printable;
use crate::command::{Describe, Note};
use crate::memory::WordSize;

/// Prints a message to standard error, with any control characters escaped.
pub fn message(text: &str) {
    progress::clear();
    let _ = writeln!(io::stderr(), "ihxedit: {}", printable::lines(text));
}

pub fn note(text: &str) {
    message(&format!("note: {text}"));
}

pub fn warning(text: &str) {
    message(&format!("warning: {text}"));
}

pub fn notes(notes: &[Note], unit: WordSize) {
    for each in notes {
        if each.is_warning() {
            warning(&each.describe(unit));
        } else {
            note(&each.describe(unit));
        }
    }
}

/// Buffered standard output.
pub struct Printer {
    out: BufWriter<io::StdoutLock<'static>>,
    pub has_colour: bool,
}

impl Printer {
    pub fn new() -> Printer {
        progress::clear();
        let has_colour = io::stdout().is_terminal() && crate::terminal::allows_colour();
        Printer { out: BufWriter::with_capacity(64 << 10, io::stdout().lock()), has_colour }
    }

    pub fn paint(&self, text: impl std::fmt::Display, style: Style) -> String {
        if self.has_colour { format!("{style}{text}{style:#}") } else { text.to_string() }
    }

    pub fn line(&mut self, text: &str) -> io::Result<()> {
        self.out.write_all(text.as_bytes())?;
        self.out.write_all(b"\n")
    }

    /// Prints one line of JSON. JSON allows DEL and the C1 controls unescaped, but a terminal
    /// would act on them, so they are escaped too.
    pub fn json(&mut self, value: &impl serde::Serialize) -> io::Result<()> {
        let text = serde_json::to_string(value)?;
        let mut safe = String::with_capacity(text.len());
        for character in text.chars() {
            if printable::is_control(character) {
                safe += &format!("\\u{:04x}", u32::from(character));
            } else {
                safe.push(character);
            }
        }
        self.line(&safe)
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.out.flush()
    }
}

/// Ignores a closed pipe, for a subcommand whose exit status must still report its finding.
pub fn ignore_closed_pipe(error: io::Error) -> io::Result<()> {
    if error.kind() == io::ErrorKind::BrokenPipe { Ok(()) } else { Err(error) }
}
