//! How a run ends, and the exit status for it.

use std::io;
use std::process::ExitCode;

use super::print;
use crate::base::progress::Cancelled;
use crate::base::words;
use crate::command::script::ScriptError;
use crate::command::write::WriteError;
use crate::command::{CommandError, Describe, InputErrors};
use crate::editor::config::ConfigError;
use crate::format::input::ReadError;
use crate::format::write::Unwritable;
use crate::memory::WordSize;
use crate::storage::atomic::SaveError;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Clean,
    /// The run has shown errors in a file, or a difference; exit with 1.
    Finding,
}

impl Verdict {
    /// Reports the errors of a file whose readable part a subcommand has shown.
    pub fn of_errors(errors: Option<&InputErrors>) -> Verdict {
        let Some(errors) = errors else { return Verdict::Clean };
        print::message(&errors.to_string());
        Verdict::Finding
    }
}

pub enum Failure {
    /// The request is valid, but cannot be done with this file; exit with 1.
    Refused(String),
    /// A mistake in the command line, or an I/O failure; exit with 2.
    Usage(String),
    /// Standard output was closed, as by `head`; exit with 0.
    ClosedPipe,
    /// The messages have been printed; exit with this status.
    Reported(u8),
}

pub fn exit_code(result: Result<Verdict, Failure>) -> ExitCode {
    let (status, message) = match result {
        Ok(Verdict::Clean) | Err(Failure::ClosedPipe) => (0, None),
        Ok(Verdict::Finding) => (1, None),
        Err(Failure::Refused(message)) => (1, Some(message)),
        Err(Failure::Usage(message)) => (2, Some(message)),
        Err(Failure::Reported(status)) => (status, None),
    };
    if let Some(message) = message {
        print::message(&message);
    }
    ExitCode::from(status)
}

impl Failure {
    /// Words the error of a command that ran on the file called `name`.
    pub fn of_command(name: &str, error: &CommandError, unit: WordSize) -> Failure {
        let message = error.describe(unit);
        match error.root() {
            // This error names the file that could not be read.
            CommandError::Read(_) => Failure::Usage(message),
            _ if error.is_usage() => Failure::Usage(format!("{name}: {message}")),
            _ => Failure::Refused(format!("{name}: {message}")),
        }
    }

    /// Changes the message, and keeps the exit status.
    pub fn reworded(self, reword: impl FnOnce(&str) -> String) -> Failure {
        match self {
            Failure::Refused(message) => Failure::Refused(reword(&message)),
            Failure::Usage(message) => Failure::Usage(reword(&message)),
            Failure::ClosedPipe | Failure::Reported(_) => self,
        }
    }

    pub fn of_option(option: &str, error: impl std::fmt::Display) -> Failure {
        Failure::Usage(format!("{option}: {error}"))
    }

    /// Words the error of planning the output called `name`.
    pub fn of_output(name: &str, error: &WriteError, unit: WordSize) -> Failure {
        let message = format!("{name}: {}", error.describe(unit));
        match error {
            WriteError::Unwritable(Unwritable::TooLarge { .. } | Unwritable::NothingInRange(_))
            | WriteError::NothingRead(_) => Failure::Refused(message),
            _ => Failure::Usage(message),
        }
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Failure {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Failure::ClosedPipe,
            _ => Failure::Usage(format!("standard output: {}", words::cause(&error))),
        }
    }
}

impl From<SaveError> for Failure {
    fn from(error: SaveError) -> Failure {
        if error.cause.kind() == io::ErrorKind::BrokenPipe {
            Failure::ClosedPipe
        } else {
            Failure::Usage(error.to_string())
        }
    }
}

macro_rules! usage_failures {
    ($($error:ty),*) => {$(
        impl From<$error> for Failure {
            fn from(error: $error) -> Failure {
                Failure::Usage(error.to_string())
            }
        }
    )*};
}

usage_failures!(ReadError, ConfigError, ScriptError, Cancelled);
