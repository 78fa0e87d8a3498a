//! Why the editor did not do what was asked.

use std::error::Error;

use crate::command::write::WriteError;
use crate::command::{CommandError, Describe};
use crate::memory::WordSize;

pub type Attempt<T = ()> = Result<T, Failure>;

/// Any typed error. It is put into words only when it is shown.
pub enum Failure {
    /// The words for this error depend on the address unit.
    WithAddresses(Box<dyn Describe>),
    Other(Box<dyn Error>),
}

impl From<CommandError> for Failure {
    fn from(error: CommandError) -> Failure {
        Failure::WithAddresses(Box::new(error))
    }
}

impl From<WriteError> for Failure {
    fn from(error: WriteError) -> Failure {
        Failure::WithAddresses(Box::new(error))
    }
}

impl<E: Error + 'static> From<E> for Failure {
    fn from(error: E) -> Failure {
        Failure::Other(Box::new(error))
    }
}

impl Describe for Failure {
    fn describe(&self, unit: WordSize) -> String {
        match self {
            Failure::WithAddresses(error) => error.describe(unit),
            Failure::Other(error) => error.to_string(),
        }
    }
}
