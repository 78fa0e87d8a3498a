//! The RAM that a program leaves unused, on a processor whose code cannot read text from flash
//! through an ordinary pointer. A stub that runs at reset can load more text there.

use super::Write;
use crate::memory::{Address, AddressRange};

/// What the startup code says about the RAM.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RamLayout {
    /// From the first variable to the top of the stack.
    pub ram: AddressRange,
    /// The address after `.data` and `.bss`. Any `.noinit` variables start here.
    pub variables_end: Address,
    /// The instructions that set up the stack and the variables.
    pub startup: AddressRange,
    /// One among them that may write anywhere in RAM, and so over what the stub has loaded.
    pub early_write: Option<Address>,
    /// The RAM that the stub fills, if there is a stub.
    pub loaded: Option<AddressRange>,
    /// The flash that the stub can run in and read from.
    pub reach: AddressRange,
    /// How many bytes of flash go in front of the next text, the stub included if it is new.
    pub overhead: usize,
    /// Those bytes must start at a multiple of this.
    pub alignment: u32,
}

/// A text for the stub to load.
pub struct LoadedText<'a> {
    pub bytes: &'a [u8],
    /// Where it goes. If there is a stub already, this must follow what that loads.
    pub ram: Address,
    /// Where the text that it replaces lies in RAM.
    pub replaces: Address,
}

/// The code that an earlier patch has added to load text into RAM.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LoadingStub {
    pub code: AddressRange,
    /// The first address in the image of each text that a loaded one replaces.
    pub replaced: Vec<Address>,
}

/// The changes that make the stub load one more text.
pub struct Loading {
    /// The bytes for the new place in flash, which end with the text.
    pub bytes: Vec<u8>,
    /// How many of them, from the first, are instructions.
    pub code_size: usize,
    /// The change that leads to the new bytes: a jump at reset, or a link from the last text.
    pub hook: Write,
}
