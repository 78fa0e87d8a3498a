//! How a run ends, and the exit status for it.

use std::io;
use std::process::ExitCode;

use super::print;
use crate::base::progress::Cancelled;
use crate::base::words;
use crate::command::CommandError;
use crate::editor::config::ConfigError;
use crate::format::input::ReadError;
use crate::format::write::Unwritable;
use crate::storage::atomic::SaveError;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Clean,
    /// Damage or a difference, which the output has shown.
    Finding,
}

impl Verdict {
    /// For a subcommand that has shown what it could of a file that may be damaged.
    pub fn of_damage(damage: Option<&String>) -> Verdict {
        damage.inspect(|damage| print::message(damage)).map_or(Verdict::Clean, |_| Verdict::Finding)
    }
}

pub enum Failure {
    Refused(String),
    /// A wrong call, or an I/O failure.
    Usage(String),
    /// Whoever reads the output has all they want.
    ClosedPipe,
    /// All has been said; this is the status.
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
    message.iter().for_each(|message| print::message(message));
    ExitCode::from(status)
}

impl Failure {
    /// Names the file that a command failed on.
    pub fn of_command(name: &str, error: CommandError) -> Failure {
        match error.root() {
            CommandError::Read(_) => Failure::Usage(error.to_string()),
            CommandError::Usage(_) | CommandError::Cancelled(_) => {
                Failure::Usage(format!("{name}: {error}"))
            }
            _ => Failure::Refused(format!("{name}: {error}")),
        }
    }

    pub fn of_output(name: &str, error: Unwritable) -> Failure {
        match error {
            Unwritable::Elf | Unwritable::RecordTooLong => {
                Failure::Usage(format!("{name}: {error}"))
            }
            Unwritable::TooLarge { .. } | Unwritable::NothingInRange(_) => {
                Failure::Refused(format!("{name}: {error}"))
            }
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

usage_failures!(ReadError, ConfigError, Cancelled);
