//! Patch scripts: one command on each line, and `#` for comments.

use std::io;
use std::path::Path;

use super::line::{Grammar, SyntaxError};
use super::{Command, report};
use crate::base::{hex, printable, words};
use crate::format::{input, lines};
use crate::memory::{Address, AddressRange, Difference};

const HEADING: &str = "# ihxedit patch script, version ";
const VERSION: &str = "1";
const BYTES_PER_LINE: usize = 32;

#[derive(Clone)]
pub struct Script {
    /// The file's name, safe to print.
    pub name: String,
    /// Each command with the number of its line.
    pub commands: Vec<(u32, Command)>,
}

#[derive(Debug, thiserror::Error)]
pub enum ScriptError {
    #[error("{name}: cannot read the script: {}", words::cause(cause))]
    Unreadable { name: String, cause: io::Error },
    #[error("{name}:{line}: this script is for a newer ihxedit; upgrade to run it")]
    NewerVersion { name: String, line: u32 },
    #[error(
        "{name}:{line}: this line is not UTF-8; save the script as UTF-8, or write the byte as \\xNN"
    )]
    NotUtf8 { name: String, line: u32 },
    #[error("{name}:{line}: {cause}")]
    Syntax { name: String, line: u32, cause: SyntaxError },
}

impl Script {
    pub fn read(path: &Path) -> Result<Script, ScriptError> {
        let name = printable::path(path);
        match input::read_text_file(path) {
            Ok(text) => Script::parse(name, &text),
            Err(cause) => Err(ScriptError::Unreadable { name, cause }),
        }
    }

    pub fn parse(name: String, text: &[u8]) -> Result<Script, ScriptError> {
        let mut grammar = Grammar::<Command>::new();
        let mut commands = Vec::new();
        for (line, text) in command_lines(&name, text)? {
            match grammar.parse(text, None) {
                Ok(command) => commands.push((line, command)),
                Err(cause) => return Err(ScriptError::Syntax { name, line, cause }),
            }
        }
        Ok(Script { name, commands })
    }
}

/// Returns the lines of a script that hold commands, each with its number.
pub fn command_lines<'a>(name: &str, text: &'a [u8]) -> Result<Vec<(u32, &'a str)>, ScriptError> {
    let mut found = Vec::new();
    for lines::TextLine { number: line, text, .. } in lines::lines(text) {
        let text = text[lines::leading_padding(text)..].trim_ascii();
        if let Some(version) = text.strip_prefix(HEADING.as_bytes())
            && version != VERSION.as_bytes()
        {
            return Err(ScriptError::NewerVersion { name: name.to_owned(), line });
        }
        if text.is_empty() || text.starts_with(b"#") {
            continue;
        }
        match str::from_utf8(text) {
            Ok(text) => found.push((line, text)),
            Err(_) => return Err(ScriptError::NotUtf8 { name: name.to_owned(), line }),
        }
    }
    Ok(found)
}

/// Returns the script that makes `changes`, and sets the start address if `new_start` is given.
pub fn export(file: &str, changes: &[Difference], new_start: Option<Option<Address>>) -> String {
    let mut lines = vec![
        format!("{HEADING}{VERSION}"),
        format!("# Made from {file}. Replay it with: ihxedit patch FILE --script THIS -o OUT"),
    ];
    for Difference { range, old, new } in changes {
        let (old, new) = (old.as_deref(), new.as_deref());
        lines.push(format!("\n# {} -> {}", report::content(old), report::content(new)));
        if old.is_none() {
            lines.push(format!("expect-gap {range}"));
        }
        for (at, bytes) in line_sized_parts(*range, old.unwrap_or_default()) {
            lines.push(format!("expect {at} {}", hex::spaced(bytes)));
        }
        if new.is_none() {
            lines.push(format!("erase {range}"));
        }
        for (at, bytes) in line_sized_parts(*range, new.unwrap_or_default()) {
            if report::is_text(bytes) && !bytes.starts_with(b"-") {
                lines.push(format!("text {at} {}", report::quoted(bytes)));
            } else {
                lines.push(format!("bytes {at} {}", hex::spaced(bytes)));
            }
        }
    }
    match new_start {
        Some(Some(start)) => lines.push(format!("\nstart {start}")),
        Some(None) => lines.push("\nstart none".to_owned()),
        None => {}
    }
    lines.join("\n") + "\n"
}

fn line_sized_parts(range: AddressRange, bytes: &[u8]) -> impl Iterator<Item = (Address, &[u8])> {
    let parts = bytes.chunks(BYTES_PER_LINE).enumerate();
    parts.map(move |(index, part)| (range.first().plus(index * BYTES_PER_LINE), part))
}
