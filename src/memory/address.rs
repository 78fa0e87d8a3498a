//! Addresses, address ranges, word sizes and byte orders.

use std::fmt;
use std::num::NonZeroU8;

use serde::{Deserialize, Serialize};

/// One more than the highest address.
pub const ADDRESS_SPACE: u64 = 1 << 32;

/// A byte address.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Address(pub u32);

impl Address {
    pub const MAX: Address = Address(u32::MAX);

    /// Returns the address as a `u64`, so that adding a size to it cannot overflow.
    pub fn wide(self) -> u64 {
        u64::from(self.0)
    }

    /// Adds an offset that is known to stay inside the address space.
    pub fn plus(self, offset: usize) -> Address {
        Address(self.0.wrapping_add(offset as u32))
    }

    /// Adds a signed distance. Returns `None` if the result is outside the address space.
    pub fn offset(self, by: i64) -> Option<Address> {
        u32::try_from(i64::from(self.0).checked_add(by)?).ok().map(Address)
    }

    /// Returns the distance from `start`, which must not be higher than this address.
    pub fn since(self, start: Address) -> usize {
        (self.0 - start.0) as usize
    }

    pub fn align_down(self, to: u32) -> Address {
        Address(self.0 - self.0 % to)
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:08X}", self.0)
    }
}

/// A range that includes its last address. It is therefore never empty, and can hold FFFFFFFF.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct AddressRange {
    first: Address,
    last: Address,
}

impl AddressRange {
    pub const ALL: AddressRange = AddressRange { first: Address(0), last: Address::MAX };

    /// Returns the range from the lower of the two addresses to the higher.
    pub fn spanning(a: Address, b: Address) -> AddressRange {
        AddressRange { first: a.min(b), last: a.max(b) }
    }

    /// Returns the addresses from 0 to `last`.
    pub const fn up_to(last: Address) -> AddressRange {
        AddressRange { first: Address(0), last }
    }

    pub fn single(address: Address) -> AddressRange {
        Self::spanning(address, address)
    }

    /// Returns the range from `start` up to, but not including, `end`. Returns `None` if that is
    /// empty or passes the end of the address space.
    pub fn between(start: u64, end: u64) -> Option<AddressRange> {
        (start < end && end <= ADDRESS_SPACE)
            .then(|| Self::spanning(Address(start as u32), Address((end - 1) as u32)))
    }

    pub fn sized(first: Address, len: usize) -> Option<AddressRange> {
        Self::between(first.wide(), first.wide().checked_add(len as u64)?)
    }

    /// Like [`Self::sized`], but holds at least one address and stops at FFFFFFFF.
    pub fn clamped(first: Address, len: usize) -> AddressRange {
        Self::sized(first, len.max(1)).unwrap_or(Self::spanning(first, Address::MAX))
    }

    pub fn first(self) -> Address {
        self.first
    }

    pub fn last(self) -> Address {
        self.last
    }

    pub fn start(self) -> u64 {
        self.first.wide()
    }

    /// One past the last address.
    pub fn end(self) -> u64 {
        self.last.wide() + 1
    }

    pub fn size(self) -> u64 {
        self.end() - self.start()
    }

    pub fn contains(self, address: Address) -> bool {
        (self.first..=self.last).contains(&address)
    }

    pub fn intersect(self, other: AddressRange) -> Option<AddressRange> {
        Self::between(self.start().max(other.start()), self.end().min(other.end()))
    }

    /// Returns the smallest range that contains both.
    pub fn hull(self, other: AddressRange) -> AddressRange {
        Self::spanning(self.first.min(other.first), self.last.max(other.last))
    }

    /// Returns the indices of this range in a slice whose first byte is at `origin`.
    pub fn indices(self, origin: Address) -> std::ops::RangeInclusive<usize> {
        self.first.since(origin)..=self.last.since(origin)
    }

    /// Subtracts `parts`, which must be in address order, and returns what is left.
    pub fn without(self, parts: impl IntoIterator<Item = AddressRange>) -> Vec<AddressRange> {
        let mut left = Vec::new();
        let mut next = self.start();
        for part in parts.into_iter().filter_map(|part| part.intersect(self)) {
            left.extend(Self::between(next, part.start()));
            next = next.max(part.end());
        }
        left.extend(Self::between(next, self.end()));
        left
    }

    /// Splits the range at every multiple of `size`.
    pub fn blocks(self, size: u64) -> impl Iterator<Item = AddressRange> {
        (self.start() / size..=self.last.wide() / size).filter_map(move |block| {
            Self::between((block * size).max(self.start()), ((block + 1) * size).min(self.end()))
        })
    }
}

impl fmt::Display for AddressRange {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}-{}", self.first, self.last)
    }
}

/// How many bytes one address counts, in a file or on the screen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct WordSize(pub NonZeroU8);

impl Default for WordSize {
    fn default() -> Self {
        WordSize::BYTE
    }
}

impl WordSize {
    pub const BYTE: WordSize = WordSize(NonZeroU8::MIN);

    pub fn bytes(self) -> u32 {
        u32::from(self.0.get())
    }

    /// Formats an address in words of this size. `0080.1` is the second byte of word 80.
    pub fn show(self, address: Address) -> String {
        match (Address(address.0 / self.bytes()), address.0 % self.bytes()) {
            (word, 0) => word.to_string(),
            (word, byte) => format!("{word}.{byte}"),
        }
    }

    /// Formats a range as the first and the last word that it touches.
    pub fn show_range(self, range: AddressRange) -> String {
        let word = |address: Address| Address(address.0 / self.bytes());
        AddressRange::spanning(word(range.first), word(range.last)).to_string()
    }
}

impl std::str::FromStr for WordSize {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        text.parse().map(WordSize).map_err(|_| "expected a number of bytes from 1 to 255")
    }
}

/// Which byte of a number is stored first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum ByteOrder {
    #[default]
    Little,
    Big,
}

impl ByteOrder {
    pub fn other(self) -> ByteOrder {
        if self == ByteOrder::Little { ByteOrder::Big } else { ByteOrder::Little }
    }

    /// Decodes a number of up to eight bytes.
    pub fn read(self, bytes: &[u8]) -> u64 {
        let shift_in = |number: u64, &byte: &u8| number << 8 | u64::from(byte);
        match self {
            ByteOrder::Little => bytes.iter().rev().fold(0, shift_in),
            ByteOrder::Big => bytes.iter().fold(0, shift_in),
        }
    }

    /// Encodes the low `width` bytes of a number.
    pub fn write(self, number: u64, width: usize) -> Vec<u8> {
        self.arrange(number.to_be_bytes()[8 - width..].to_vec())
    }

    /// Converts big-endian bytes to this order.
    pub fn arrange(self, mut bytes: Vec<u8>) -> Vec<u8> {
        if self == ByteOrder::Little {
            bytes.reverse();
        }
        bytes
    }
}

impl fmt::Display for ByteOrder {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(if *self == ByteOrder::Little { "little-endian" } else { "big-endian" })
    }
}
