//! Why the editor did not do what was asked.

use std::error::Error;

use crate::command::write::WriteError;
use crate::command::{CommandError, Describe};
use crate::memory::WordSize;

pub type Attempt<T = ()> = Result<T, Refusal>;

/// Any typed error. It is put into words only when it is shown.
pub enum Refusal {
    /// The words for this error depend on the address unit.
    WithAddresses(Box<dyn Describe>),
    Other(Box<dyn Error>),
}

impl From<CommandError> for Refusal {
    fn from(error: CommandError) -> Refusal {
        Refusal::WithAddresses(Box::new(error))
    }
}

impl From<WriteError> for Refusal {
    fn from(error: WriteError) -> Refusal {
        Refusal::WithAddresses(Box::new(error))
    }
}

impl<E: Error + 'static> From<E> for Refusal {
    fn from(error: E) -> Refusal {
        Refusal::Other(Box::new(error))
    }
}

impl Describe for Refusal {
    fn describe(&self, unit: WordSize) -> String {
        match self {
            Refusal::WithAddresses(error) => error.describe(unit),
            Refusal::Other(error) => error.to_string(),
        }
    }
}
