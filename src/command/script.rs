//! Patch scripts: one command on each line, and `#` for comments.

use std::fmt::Write;
use std::path::Path;

use super::line::Grammar;
use super::{Command, CommandError, Context, Outcome, report};
use crate::base::progress::Meter;
use crate::base::{hex, printable, words};
use crate::document::Transaction;
use crate::format::{input, lines};
use crate::memory::{Address, Difference, WordSize};

const HEADING: &str = "# ihxedit patch script, version ";
const VERSION: &str = "1";
const BYTES_PER_LINE: usize = 32;

#[derive(Clone)]
pub struct Script {
    name: String,
    commands: Vec<(u32, Command)>,
}

impl Script {
    pub fn read(path: &Path) -> Result<Script, CommandError> {
        let name = printable::path(path);
        match input::read_text_file(path) {
            Ok(text) => Script::parse(name, &text),
            Err(error) => Err(CommandError::Usage(format!(
                "{name}: cannot read the script: {}",
                words::cause(&error)
            ))),
        }
    }

    pub fn parse(name: String, text: &[u8]) -> Result<Script, CommandError> {
        let mut grammar = Grammar::<Command>::new();
        let mut script = Script { name, commands: Vec::new() };
        for line in lines::lines(text) {
            let fault =
                |message: &str| script.at(line.number, CommandError::Usage(message.to_owned()));
            let text = line.text[lines::leading_padding(line.text)..].trim_ascii();
            match text.strip_prefix(HEADING.as_bytes()) {
                Some(version) if version != VERSION.as_bytes() => {
                    return Err(fault("this script is for a newer ihxedit; upgrade to run it"));
                }
                _ if text.is_empty() || text.starts_with(b"#") => continue,
                _ => {}
            }
            let text = str::from_utf8(text).map_err(|_| {
                fault(
                    "this line is not UTF-8; save the script as UTF-8, or write the byte as \\xNN",
                )
            })?;
            let command =
                grammar.parse(text, None).map_err(|cause| script.at(line.number, cause))?;
            script.commands.push((line.number, command));
        }
        Ok(script)
    }

    fn at(&self, line: u32, cause: CommandError) -> CommandError {
        CommandError::InScript { place: format!("{}:{line}", self.name), cause: Box::new(cause) }
    }

    /// A script's addresses are byte addresses, whatever the editor shows.
    pub fn run(
        &self,
        transaction: &mut Transaction,
        context: Context,
    ) -> Result<Outcome, CommandError> {
        const STEPS_PER_LINE: usize = 256;
        let mut outcome = Outcome::default();
        let mut meter = Meter::new("Patching", (self.commands.len() * STEPS_PER_LINE) as u64);
        for (line, command) in &self.commands {
            outcome.absorb(
                command
                    .run(transaction, Context { unit: WordSize::BYTE, ..context })
                    .map_err(|cause| self.at(*line, cause))?,
            );
            meter.advance(STEPS_PER_LINE)?;
        }
        Ok(outcome)
    }
}

/// The script that makes `changes`, and sets the start address if `new_start` is given.
pub fn export(file: &str, changes: &[Difference], new_start: Option<Option<Address>>) -> String {
    let mut script = format!(
        "{HEADING}{VERSION}\n# Made from {file}. Replay it with: ihxedit patch FILE --script THIS -o OUT\n"
    );
    for Difference { range, old, new } in changes {
        let mut lines = vec![format!(
            "\n# {} -> {}",
            report::content(old.as_deref()),
            report::content(new.as_deref())
        )];
        let chunks = |bytes, spell: fn(Address, &[u8]) -> String| {
            <[u8]>::chunks(bytes, BYTES_PER_LINE)
                .enumerate()
                .map(move |(index, chunk)| spell(range.first().plus(index * BYTES_PER_LINE), chunk))
        };
        match old {
            Some(old) => {
                lines.extend(chunks(old, |at, bytes| format!("expect {at} {}", hex::spaced(bytes))))
            }
            None => lines.push(format!("expect-gap {range}")),
        }
        match new {
            Some(new) => lines.extend(chunks(new, |at, bytes| match report::is_text(bytes) {
                true if !bytes.starts_with(b"-") => format!("text {at} {}", report::quoted(bytes)),
                _ => format!("bytes {at} {}", hex::spaced(bytes)),
            })),
            None => lines.push(format!("erase {range}")),
        }
        let _ = writeln!(script, "{}", lines.join("\n"));
    }
    if let Some(start) = new_start {
        let _ = writeln!(
            script,
            "\nstart {}",
            start.map_or("none".to_owned(), |start| start.to_string())
        );
    }
    script
}
