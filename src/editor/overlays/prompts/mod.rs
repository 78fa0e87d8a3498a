//! The prompts. Each is a [`Question`](super::prompt::Question) with a function that opens it.

pub mod find;
pub mod goto;
pub mod line;
pub mod record;
pub mod replace;
pub mod string;
pub mod value;
