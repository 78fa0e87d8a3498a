//! Moving a function out of the addresses that a short pointer reaches, so that text can go there.

use crate::memory::{Address, AddressRange, Memory};

/// What a processor with short pointers and a larger flash must know to move a function.
pub trait CodeMover: Sync {
    /// Returns the places that moved functions have left, in order. The cost must be small.
    fn rooms(&self, memory: &Memory) -> Vec<Room>;

    /// Returns the addresses from which it is worth moving a function, if the compiler is one whose
    /// functions can move.
    fn scarce_addresses(&self, memory: &Memory) -> Option<AddressRange>;

    /// Tells whether the instructions in `function` would do the same elsewhere.
    fn inspect(&self, memory: &Memory, function: AddressRange) -> Option<Portable>;

    /// Returns the bytes of a function's copy at `to`, and those that take its old place.
    fn relocate(&self, memory: &Memory, function: AddressRange, to: Address) -> Option<MovedCode>;
}

/// What is left of a function after its jump to the copy. None of it is code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Room {
    /// The function's old place, with the jump.
    pub function: AddressRange,
    pub whole: AddressRange,
    /// The part that is for text. It is erased after the last text.
    pub inside: AddressRange,
}

/// A function that does not depend on its address.
#[derive(Clone, Debug)]
pub struct Portable {
    /// The inner instructions that run without a stack frame. Another function could start there.
    pub possible_entries: Vec<Address>,
    /// The part of the old place that would be for text.
    pub inside: AddressRange,
    /// The size of the copy. It exceeds the function's by the jumps that extend short calls.
    pub copy_size: usize,
    pub alignment: u32,
}

pub struct MovedCode {
    pub copy: Vec<u8>,
    /// The jump to the copy, and the empty room after it.
    pub remains: Vec<u8>,
    pub jump_size: usize,
}
