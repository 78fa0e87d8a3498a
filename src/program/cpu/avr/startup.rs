//! Reads avr-gcc's startup code: where it puts the stack, the variables and the heap.

use yaxpeax_avr::{Opcode, Operand};

use super::decode::{AvrInstruction, word_at};
use super::loader::{self, FlashSize, Record, Stub};
use super::programs::has_small_flash;
use super::{FACTS, X, Y, Z};
use crate::memory::{Address, AddressRange, Memory};
use crate::program::cpu::{Flow, LoadedText, Loading, LoadingStub, RamCopy, RamLayout};
use crate::program::limits::MOST_LOADED_TEXTS;

/// The loops that set up the variables are among this many instructions after reset.
const LONGEST_STARTUP: usize = 200;
/// A loop's constants are loaded within this many instructions before it, and it has no more.
const LOOP_SETUP: usize = 12;
const LONGEST_LOOP: usize = 6;

const SPL: Operand = Operand::AddrAbsolute(0x3D);
const RAMPZ: Operand = Operand::AddrAbsolute(0x3B);
const EIND: Operand = Operand::AddrAbsolute(0x3C);

/// The values of `__malloc_margin` in avr-libc and in Arduino's old copy of it.
const MALLOC_MARGINS: [u16; 2] = [32, 128];

/// The code that runs after a reset.
pub struct Startup<'a> {
    memory: &'a Memory,
    vector: Address,
    stub: Option<Stub>,
    code: Vec<AvrInstruction>,
}

impl<'a> Startup<'a> {
    /// `vector` is the first address of the program.
    pub fn at(memory: &'a Memory, vector: Address) -> Startup<'a> {
        let target = match AvrInstruction::at(memory, vector).map(|it| it.flow) {
            Some(Flow::Jump(target)) => target,
            _ => vector,
        };
        let stub = Stub::at(memory, target);
        let first = stub.map_or(target, |stub| stub.startup);
        let code = AvrInstruction::sequence(memory, first).take(LONGEST_STARTUP).collect();
        Startup { memory, vector, stub, code }
    }

    /// Tells whether the code sets EIND, which a chip with more than 128 KiB of flash has.
    pub fn sets_eind(&self) -> bool {
        self.code.iter().take(LOOP_SETUP).any(|it| is_out(it, EIND))
    }

    /// Tells whether the code was built for a chip with more than 64 KiB of flash.
    pub fn is_for_large_flash(&self) -> bool {
        self.sets_eind() || self.flash_size() == Some(FlashSize::Larger)
    }

    fn records(&self) -> Vec<Record> {
        self.stub.and_then(|stub| stub.records(self.memory)).unwrap_or_default()
    }

    /// Returns `.data`, and the texts that the stub loads.
    pub fn ram_copies(&self) -> Vec<RamCopy> {
        let loaded = self.records().into_iter().map(|record| record.copy);
        self.data().map(|(_, data)| data).into_iter().chain(loaded).collect()
    }

    pub fn loading_stub(&self) -> Option<LoadingStub> {
        let (code, copies) = (self.stub?.code(), self.ram_copies());
        let in_image = |it: &Record| copies.iter().find_map(|copy| copy.source_of(it.replaces.0));
        Some(LoadingStub { code, replaced: self.records().iter().filter_map(in_image).collect() })
    }

    /// Returns the constant that `register` got shortly before the instruction with this index.
    fn loaded(&self, index: usize, register: u8) -> Option<u8> {
        let mut before = self.code[..index].iter().rev().take(LOOP_SETUP);
        before.find_map(|it| it.immediate(Opcode::LDI, register))
    }

    fn loaded_pair(&self, index: usize, low: u8) -> Option<u16> {
        Some(u16::from_le_bytes([self.loaded(index, low)?, self.loaded(index, low + 1)?]))
    }

    /// Returns the RAM that the loop at `index` fills, by storing through X until X reaches an end.
    fn filled_by(&self, index: usize) -> Option<AddressRange> {
        let body = || self.code[index..].iter().take(LONGEST_LOOP);
        body().find(|it| it.opcode == Opcode::ST && it.register(0) == Some(X))?;
        let low = body().find_map(|it| it.immediate(Opcode::CPI, X))?;
        let high = self.loaded(index, body().find(|it| it.opcode == Opcode::CPC)?.register(1)?)?;
        let end = u16::from_le_bytes([low, high]);
        AddressRange::between(self.loaded_pair(index, X)?.into(), end.into())
    }

    /// Finds `__do_copy_data`, and returns the index of its read of the flash.
    fn data(&self) -> Option<(usize, RamCopy)> {
        let read =
            self.code.iter().position(|it| matches!(it.opcode, Opcode::LPM | Opcode::ELPM))?;
        let ram = self.filled_by(read)?;
        let page = self.code[..read].iter().rev().take(4).find(|it| is_out(it, RAMPZ));
        let page = page.and_then(|out| self.loaded(read, out.register(1)?)).unwrap_or(0);
        let flash = Address(u32::from(page) << 16 | u32::from(self.loaded_pair(read, Z)?));
        let flash = AddressRange::sized(flash, ram.size() as usize)?;
        Some((read, RamCopy { flash, ram: ram.first() }))
    }

    /// Finds `__do_clear_bss`, and returns the index of its store.
    fn bss(&self) -> Option<(usize, AddressRange)> {
        let stores_zero = |it: &AvrInstruction| {
            it.opcode == Opcode::ST && it.register(0) == Some(X) && it.register(1) == Some(1)
        };
        let mut stores = (0..self.code.len()).filter(|&index| stores_zero(&self.code[index]));
        let data_end = self.data()?.1.in_ram().end();
        stores.find_map(|store| {
            Some((store, self.filled_by(store).filter(|bss| bss.start() == data_end)?))
        })
    }

    /// Returns `None` if the chip lacks an instruction that the stub needs.
    fn flash_size(&self) -> Option<FlashSize> {
        let read = &self.code[self.data()?.0];
        // The oldest chips have only the `lpm` without operands, and no `movw`.
        read.register(1)?;
        let vector = AvrInstruction::at(self.memory, self.vector)?;
        let Flow::Jump(_) = vector.flow else { return None };
        // The linker shortens a `jmp` in a vector to an `rjmp` and a `nop`.
        let holds_jmp =
            vector.size == 4 || word_at(self.memory.bytes_from(self.vector), 1) == Some(0);
        match read.opcode {
            _ if has_small_flash(self.memory) => Some(FlashSize::UpTo8K),
            Opcode::ELPM => holds_jmp.then_some(FlashSize::Larger),
            _ => holds_jmp.then_some(FlashSize::UpTo64K),
        }
    }

    pub fn layout(&self) -> Option<RamLayout> {
        let (read, data) = self.data()?;
        let flash = self.flash_size()?;
        let stack = self.code.iter().position(|it| is_out(it, SPL) && it.register(1) == Some(Y))?;
        // A chip with at most 256 addresses has no upper half of the stack pointer.
        let top = self.loaded_pair(stack, Y).or(self.loaded(stack, Y).map(u16::from))?;
        let (clear, last_variables) = self.bss().unwrap_or((read, data.in_ram()));
        let last = self.code[read.max(clear)..]
            .iter()
            .take(LONGEST_LOOP)
            .find(|it| matches!(it.flow, Flow::Branch(_)))?;
        let texts = match self.stub {
            Some(stub) => stub.records(self.memory).filter(|it| it.len() < MOST_LOADED_TEXTS)?,
            None => Vec::new(),
        };
        let startup = AddressRange::spanning(self.code[0].address, last.address);
        Some(RamLayout {
            ram: AddressRange::between(data.ram.wide(), u64::from(top) + 1)?,
            variables_end: last_variables.last().plus(1),
            startup,
            early_write: self.early_write(startup, [read, clear]),
            loaded: texts.iter().map(|it| it.copy.in_ram()).reduce(AddressRange::hull),
            reach: flash.reach(),
            overhead: loader::overhead(flash, self.stub.is_some()),
            alignment: if self.stub.is_some() { 1 } else { FACTS.alignment.into() },
        })
    }

    /// Returns an instruction in `startup` that stores through a pointer or leaves it, other than the
    /// stores of the loops at these indexes. A program puts such code in `.init1` to `.init3`.
    fn early_write(&self, startup: AddressRange, loops: [usize; 2]) -> Option<Address> {
        let is_store = |it: &AvrInstruction| matches!(it.opcode, Opcode::ST | Opcode::STD);
        let own =
            loops.map(|at| self.code[at..].iter().find(|it| is_store(it)).map(|it| it.address));
        let may_write = |it: &&AvrInstruction| match it.flow {
            Flow::Next => is_store(it) && !own.contains(&Some(it.address)),
            flow => flow.target().is_none_or(|target| !startup.contains(target)),
        };
        let mut code = self.code.iter().take_while(|it| startup.contains(it.address));
        code.find(may_write).map(|it| it.address)
    }

    pub fn load(&self, at: Address, text: &LoadedText) -> Option<Loading> {
        Some(match self.stub {
            Some(stub) => loader::append(stub.records(self.memory)?.last()?, at, text),
            None => Stub {
                at,
                flash: self.flash_size()?,
                ram: text.ram,
                startup: self.code.first()?.address,
            }
            .install(self.vector, text),
        })
    }

    /// Returns the place in the image of the first value of `__malloc_heap_start`.
    ///
    /// `malloc` copies that variable to `__brkval` in `.bss`. Other variables are copied too, so it
    /// must also hold the end of the variables, or stand between the other two settings of the heap.
    pub fn heap_start(&self) -> Option<Address> {
        let (layout, (_, data), (_, bss)) = (self.layout()?, self.data()?, self.bss()?);
        let word = |ram: u32| word_at(self.memory.bytes_from(data.source_of(ram)?), 0);
        let end = layout.loaded.map_or(layout.variables_end.wide(), AddressRange::end);
        let is_heap_start = |&variable: &u32| {
            let beside = [variable.wrapping_sub(2), variable + 2].map(word);
            let is_among_settings = beside.contains(&Some(0))
                && beside.iter().flatten().any(|it| MALLOC_MARGINS.contains(it));
            word(variable).map(u64::from).is_some_and(|value| {
                value == end || is_among_settings && (end..layout.ram.end()).contains(&value)
            })
        };
        let copies = self.memory.pieces(layout.reach).flat_map(|(part, code)| {
            let offsets = (part.start() as usize % 2..code.len()).step_by(2);
            offsets.filter_map(|offset| copied_word(&code[offset..]))
        });
        let sources = copies.filter(|&(_, to)| bss.contains(Address(to))).map(|(from, _)| from);
        let mut found: Vec<u32> = sources.filter(is_heap_start).collect();
        found.dedup();
        let [variable] = found[..] else { return None };
        data.source_of(variable)
    }
}

/// Returns the size of the stack frame that the code at the start of `bytes` makes, if it takes a
/// subtraction from both bytes of the stack pointer. Only a frame of 64 bytes or more does.
pub fn large_frame(bytes: &[u8]) -> Option<u64> {
    const READS_STACK_POINTER: [u8; 4] = [0xCD, 0xB7, 0xDE, 0xB7];
    const SUBI_R28: u16 = 0x50C0;
    const SBCI_R29: u16 = 0x40D0;
    const SBC_R29_ZERO: u16 = 0x09D1;
    let rest = bytes.strip_prefix(&READS_STACK_POINTER)?;
    let immediate =
        |word: u16, opcode| (word & 0xF0F0 == opcode).then_some(word >> 4 & 0xF0 | word & 0xF);
    let low = immediate(word_at(rest, 0)?, SUBI_R28)?;
    let high = match word_at(rest, 1)? {
        SBC_R29_ZERO => 0,
        word => immediate(word, SBCI_R29)?,
    };
    // Subtracting a negative number gives an address in the caller's frame.
    u64::try_from((high << 8 | low) as i16).ok()
}

fn is_out(instruction: &AvrInstruction, port: Operand) -> bool {
    instruction.opcode == Opcode::OUT && instruction.operands[0] == port
}

/// Returns the source and the destination, if two `lds` and two `sts` copy a 16-bit variable.
fn copied_word(bytes: &[u8]) -> Option<(u32, u32)> {
    const LDS: u16 = 0x9000;
    const STS: u16 = 0x9200;
    let pair = |first: usize, opcode: u16| {
        let access = |index: usize| {
            let word = word_at(bytes, index).filter(|word| word & 0xFE0F == opcode)?;
            Some((u32::from(word_at(bytes, index + 1)?), word >> 4 & 0x1F))
        };
        let (one, other) = (access(first)?, access(first + 2)?);
        let ((address, register), high) = (one.min(other), one.max(other));
        (high == (address + 1, register + 1)).then_some((address, register))
    };
    let ((from, loaded), (to, stored)) = (pair(0, LDS)?, pair(4, STS)?);
    (loaded == stored).then_some((from, to))
}
