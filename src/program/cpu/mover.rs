//! Moving code out of the addresses that a short pointer reaches, so that text can go there.

use crate::memory::{Address, AddressRange, Memory};

/// What a processor with short pointers and a larger flash must know to move code.
pub trait CodeMover: Sync {
    /// Returns the places that moved code has left, in order. The cost must be small.
    fn rooms(&self, memory: &Memory) -> Vec<Room>;

    /// Returns the addresses from which it is worth moving code, if it is a compiler's.
    fn scarce_addresses(&self, memory: &Memory) -> Option<AddressRange>;

    /// Makes a copy of `code` that runs at `to`. No branch may leave the code, and it must end in a
    /// jump or a return.
    fn relocate(&self, memory: &Memory, code: AddressRange, to: Address) -> Option<MovedCode>;
}

/// The place that moved code has left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Room {
    /// All of it, from the jump to the copy.
    pub whole: AddressRange,
    /// What follows the jump. None of it is code.
    pub data: AddressRange,
    /// The part that is for text. It is erased after the last text.
    pub inside: AddressRange,
}

pub struct MovedCode {
    pub copy: Vec<u8>,
    pub room: Room,
    /// The bytes of the whole room, with no text in it.
    pub remains: Vec<u8>,
}
