//! Results go to standard output and messages to standard error; colour goes only to a terminal.

use std::io::{self, BufWriter, IsTerminal, Write};

use clap::builder::styling::Style;

use super::progress;
use crate::base::printable;

pub fn message(text: &str) {
    progress::clear();
    let _ = writeln!(io::stderr(), "ihxedit: {}", printable::lines(text));
}

pub fn note(text: &str) {
    message(&format!("note: {text}"));
}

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

    /// JSON may hold DEL and the C1 controls as they are, and a terminal would obey them.
    pub fn json(&mut self, value: &impl serde::Serialize) -> io::Result<()> {
        let text = serde_json::to_string(value)?;
        let mut safe = String::with_capacity(text.len());
        for character in text.chars() {
            match printable::is_control(character) {
                true => safe += &format!("\\u{:04x}", u32::from(character)),
                false => safe.push(character),
            }
        }
        self.line(&safe)
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.out.flush()
    }
}

/// For output whose exit status matters more than its end.
pub fn ignore_closed_pipe(error: io::Error) -> io::Result<()> {
    if error.kind() == io::ErrorKind::BrokenPipe { Ok(()) } else { Err(error) }
}
