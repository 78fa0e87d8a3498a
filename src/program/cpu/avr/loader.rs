//! The stub that loads moved text into RAM at reset.
//!
//! The reset vector jumps to the stub, which copies a chain of records to consecutive addresses in
//! RAM and then jumps to the program's own startup code. A record may lie anywhere in flash:
//!
//! | Bytes | Hold |
//! |---|---|
//! | 2 | the address in RAM of the text that this one replaces, inverted so that it is no pointer |
//! | 3 | the address of the next record's link, or [`END_OF_CHAIN`] |
//! | 2 | the size of the text with its terminator |
//! | that many | the text |
//!
//! The first record follows the stub. Patched images hold this format, so it must stay readable.

use super::decode::{AvrInstruction, with_immediate, word_at};
use crate::memory::{Address, AddressRange, ByteOrder, Memory};
use crate::program::cpu::{Flow, LoadedText, Loading, RamCopy, Write};
use crate::program::limits::MOST_LOADED_TEXTS;

/// The stub does not read this field. It tells a later analysis why the old text has no reference.
const ORIGIN_SIZE: usize = 2;
const LINK_SIZE: usize = 3;
const HEADER_SIZE: usize = LINK_SIZE + 2;
/// The stub tests the highest bit of a link.
const END_OF_CHAIN: u32 = 0x80_0000;
/// `rjmp` reaches all of a flash of this size, because addresses wrap round.
const SMALL_FLASH: u32 = 0x2000;

/// How much flash a chip has, as far as that decides which instructions it has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FlashSize {
    /// It has no `jmp`.
    UpTo8K,
    UpTo64K,
    /// It has `elpm` and RAMPZ.
    Larger,
}

impl FlashSize {
    pub fn reach(self) -> AddressRange {
        AddressRange::up_to(Address(match self {
            FlashSize::UpTo8K => SMALL_FLASH - 1,
            FlashSize::UpTo64K => 0xFFFF,
            FlashSize::Larger => 0x3_FFFF,
        }))
    }

    fn jump(self, from: Address, to: Address) -> Vec<u16> {
        let word = to.0 / 2;
        match self {
            FlashSize::UpTo8K => vec![0xC000 | word.wrapping_sub(from.0 / 2 + 1) as u16 & 0xFFF],
            _ => vec![0x940C | (word >> 16 & 1 | word >> 17 << 4) as u16, word as u16],
        }
    }
}

/// One text that the stub loads.
pub struct Record {
    pub copy: RamCopy,
    /// Where the text that it replaces lies in RAM.
    pub replaces: Address,
}

#[derive(Clone, Copy)]
pub struct Stub {
    pub at: Address,
    pub flash: FlashSize,
    /// Where the first text goes.
    pub ram: Address,
    /// The program's own startup code.
    pub startup: Address,
}

impl Stub {
    /// Recognises a stub by assembling it again.
    pub fn at(memory: &Memory, at: Address) -> Option<Stub> {
        let bytes = memory.bytes_from(at);
        let immediate = |index| word_at(bytes, index).map(|it| (it >> 4 & 0xF0 | it & 0xF) as u32);
        let ram = Address(immediate(2)? << 8 | immediate(1)?);
        let last = AvrInstruction::sequence(memory, at).take(LONGEST_STUB).find_map(|it| {
            it.flow.target().filter(|&to| it.flow == Flow::Jump(to) && !is_within_stub(at, to))
        })?;
        let sizes = [FlashSize::UpTo8K, FlashSize::UpTo64K, FlashSize::Larger].into_iter();
        let mut stubs = sizes.map(|flash| Stub { at, flash, ram, startup: last });
        stubs.find(|stub| bytes.starts_with(&stub.assemble()))
    }

    pub fn code(&self) -> AddressRange {
        AddressRange::clamped(self.at, size_of_stub(self.flash))
    }

    fn first_link(&self) -> Address {
        self.code().last().plus(1 + ORIGIN_SIZE)
    }

    /// Returns the texts that the stub loads, in order, or `None` if the chain is broken or endless.
    pub fn records(&self, memory: &Memory) -> Option<Vec<Record>> {
        let mut records = Vec::new();
        let (mut at, mut ram) = (self.first_link(), self.ram);
        while records.len() < MOST_LOADED_TEXTS {
            let origin = word_at(memory.bytes_from(at.offset(-(ORIGIN_SIZE as i64))?), 0)?;
            let (link, size) = memory.bytes_from(at).get(..HEADER_SIZE)?.split_at(LINK_SIZE);
            let [link, size] = [link, size].map(|it| ByteOrder::Little.read(it) as u32);
            let flash = AddressRange::sized(at.plus(HEADER_SIZE), size as usize)?;
            memory.slice(flash)?;
            let replaces = Address((!origin).into());
            records.push(Record { copy: RamCopy { flash, ram }, replaces });
            if link & END_OF_CHAIN != 0 {
                return Some(records);
            }
            (at, ram) = (Address(link), ram.plus(size as usize));
        }
        None
    }

    /// Returns the stub with its first text, and the jump to it for the reset vector at `vector`.
    pub fn install(&self, vector: Address, text: &LoadedText) -> Loading {
        let code = self.assemble();
        let hook = Write { at: vector, bytes: to_bytes(&self.flash.jump(vector, self.at)) };
        Loading { code_size: code.len(), bytes: [code, record(text)].concat(), hook }
    }

    fn assemble(&self) -> Vec<u8> {
        let is_far = self.flash == FlashSize::Larger;
        let ldi = |register: u16, byte| with_immediate(0xE000 | (register - 16) << 4, byte);
        let read = |register: u16| register << 4 | if is_far { 0x9007 } else { 0x9005 };
        let [ram_low, ram_high, ..] = self.ram.0.to_le_bytes();
        let [low, middle, high, _] = self.first_link().0.to_le_bytes();
        // A bootloader may hand over the cause of the reset in r0 or r2, so neither is used.
        let mut words = vec![CLI, ldi(26, ram_low), ldi(27, ram_high)];
        words.extend([ldi(22, low), ldi(23, middle), ldi(20, high)]);
        let next_record = words.len();
        words.push(MOVW_Z_R22);
        words.extend(is_far.then_some(OUT_RAMPZ_R20));
        words.extend([22, 23, 20, 24, 25].map(read));
        words.extend([read(21), ST_X_R21, SBIW_R24_1, BRNE_THREE_BACK, SBRS_R20_7]);
        let here = |words: &[u16]| self.at.plus(2 * words.len());
        words.extend(FlashSize::UpTo8K.jump(here(&words), self.at.plus(2 * next_record)));
        if is_far {
            words.extend([ldi(20, 0), OUT_RAMPZ_R20]);
        }
        words.extend(self.flash.jump(here(&words), self.startup));
        to_bytes(&words)
    }
}

const CLI: u16 = 0x94F8;
const MOVW_Z_R22: u16 = 0x01FB;
const OUT_RAMPZ_R20: u16 = 0xBF4B;
const ST_X_R21: u16 = 0x935D;
const SBIW_R24_1: u16 = 0x9701;
const BRNE_THREE_BACK: u16 = 0xF7E1;
const SBRS_R20_7: u16 = 0xFF47;

/// In instructions.
const LONGEST_STUB: usize = 22;

fn size_of_stub(flash: FlashSize) -> usize {
    match flash {
        FlashSize::UpTo8K => 38,
        FlashSize::UpTo64K => 40,
        FlashSize::Larger => 46,
    }
}

fn is_within_stub(stub: Address, address: Address) -> bool {
    AddressRange::clamped(stub, size_of_stub(FlashSize::UpTo8K)).contains(address)
}

/// Returns how many bytes go in front of a text.
pub fn overhead(flash: FlashSize, has_stub: bool) -> usize {
    ORIGIN_SIZE + HEADER_SIZE + if has_stub { 0 } else { size_of_stub(flash) }
}

/// Returns a record for `at`, and the link to it from `last`.
pub fn append(last: &Record, at: Address, text: &LoadedText) -> Loading {
    let link = Address(last.copy.flash.first().0 - HEADER_SIZE as u32);
    let bytes = ByteOrder::Little.write(at.plus(ORIGIN_SIZE).wide(), LINK_SIZE);
    Loading { bytes: record(text), code_size: 0, hook: Write { at: link, bytes } }
}

fn record(text: &LoadedText) -> Vec<u8> {
    let origin = ByteOrder::Little.write((!text.replaces.0 as u16).into(), ORIGIN_SIZE);
    let link = ByteOrder::Little.write(END_OF_CHAIN.into(), LINK_SIZE);
    let size = ByteOrder::Little.write(text.bytes.len() as u64, HEADER_SIZE - LINK_SIZE);
    [&origin, &link, &size, text.bytes].concat()
}

fn to_bytes(words: &[u16]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const RAM: Address = Address(0x201);

    fn text(bytes: &[u8]) -> LoadedText<'_> {
        LoadedText { bytes, ram: RAM, replaces: Address(0x106) }
    }

    fn installed(flash: FlashSize, at: u32) -> (Memory, Stub) {
        let stub = Stub { at: Address(at), flash, ram: RAM, startup: Address(0x68) };
        let mut memory = Memory::default();
        memory.write(stub.at, &stub.install(Address(0), &text(b"Hi\0")).bytes);
        (memory, stub)
    }

    #[test]
    fn a_stub_is_recognised_on_each_size_of_flash() {
        use FlashSize::*;
        for (flash, at) in
            [(UpTo8K, 0x300), (UpTo8K, 0x1F00), (UpTo64K, 0x7000), (Larger, 0x2_1000)]
        {
            let (memory, stub) = installed(flash, at);
            let found = Stub::at(&memory, stub.at).unwrap();
            assert!(found.flash == flash && found.ram == RAM && found.startup == stub.startup);
            assert_eq!(memory.size() as usize, overhead(flash, false) + 3);
            assert_eq!(memory.bytes_from(stub.code().last())[1..], *b"\xF9\xFE\0\0\x80\x03\0Hi\0");
        }
    }

    #[test]
    fn a_chain_that_is_broken_or_endless_is_not_read() {
        let (mut memory, stub) = installed(FlashSize::UpTo64K, 0x7000);
        let first = stub.records(&memory).unwrap().remove(0);
        let Loading { bytes, hook, .. } = append(&first, Address(0x100), &text(b"Bye\0"));
        memory.write(hook.at, &hook.bytes);
        assert!(stub.records(&memory).is_none());
        memory.write(Address(0x100), &bytes);
        assert_eq!(stub.records(&memory).unwrap()[1].copy.ram, RAM.plus(3));
        memory.write(Address(0x102), &hook.bytes);
        assert!(stub.records(&memory).is_none());
    }
}
