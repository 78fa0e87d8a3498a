//! What the shared tracer needs to know about a processor.
//!
//! A processor decodes one instruction at a time into its [`Flow`] and a few [`Effect`]s. The
//! tracer does the rest: it finds the code, follows constants through registers and calls, and
//! decides which of them are addresses. Every address here is a byte address in the image.

mod avr;
mod family;
mod i8051;
mod instruction;
mod link;
mod mover;
mod pic;
mod probe;
mod riscv32;
mod spare_ram;
mod thumb;

pub use family::{Cpu, text_layouts};
pub use instruction::{
    Base, Effect, Field, Flow, Guard, Instruction, Operand, Part, Place, Register, Registers, Space,
};
pub use link::Link;
pub use mover::{CodeMover, MovedCode, Room};
pub use spare_ram::{LoadedText, Loading, LoadingStub, RamLayout};

use crate::memory::{Address, AddressRange, ByteOrder, Memory};

/// Every processor that ihxedit reads.
const PROCESSORS: &[&dyn Processor] = &[
    &thumb::Thumb,
    &riscv32::Riscv32,
    &avr::Avr,
    &i8051::I8051,
    &pic::Pic14,
    &pic::Pic18,
    &pic::Pic24,
];

/// The positions of arguments on the stack count from here, above every register's number.
pub const STACK_ARGUMENTS: u8 = 64;

/// One processor family.
pub trait Processor: Sync {
    fn facts(&self) -> &'static Facts;

    /// Tells whether the image is for this processor. The cost must be small on any image, so look
    /// at vectors and at a bounded sample. Return `None` rather than guess.
    fn recognise(&self, memory: &Memory) -> Option<Confidence>;

    /// Finds the programs in the image, in address order. The user may have named the processor,
    /// so this is also called on images that `recognise` rejects.
    fn programs(&self, memory: &Memory) -> Vec<Program>;

    /// Decodes the instruction at the front of `bytes`, which run from `address` to the end of the
    /// region, and appends its effects in the order in which they happen. Returns `None` for bytes
    /// that are no instruction. This is the hot path, and must not allocate.
    fn decode(
        &self,
        address: Address,
        bytes: &[u8],
        effects: &mut Vec<Effect>,
    ) -> Option<Instruction>;

    /// Completes the target of a call or a jump that depends on earlier instructions, as on a
    /// processor with paged code.
    fn locate(&self, _memory: &Memory, _address: Address, flow: Flow) -> Flow {
        flow
    }

    /// Writes the instruction as objdump would, with one space after the mnemonic and no comment.
    fn text(&self, address: Address, bytes: &[u8]) -> Option<String>;

    /// Like `text`, for an instruction that the one at `guard` makes conditional.
    fn guarded_text(&self, memory: &Memory, _guard: Address, address: Address) -> Option<String> {
        self.text(address, memory.bytes_from(address))
    }

    /// Recognises a switch table, or data that follows a call. The tracer asks at every call, jump
    /// and indirect jump. `path` ends with that instruction, and starts with up to 23 instructions
    /// that run before it. A table of addresses is off by `link_offset`.
    fn dispatch(
        &self,
        _memory: &Memory,
        _path: &[Address],
        _flow: Flow,
        _link_offset: u32,
    ) -> Option<Dispatch> {
        None
    }

    /// Tells whether a field holds the high half of a distance from its instruction, as `auipc` does.
    fn is_high_distance(&self, _field: Field) -> bool {
        false
    }

    /// Returns the code address that a function pointer with this value would call.
    fn code_pointer(&self, _value: u32) -> Option<Address> {
        None
    }

    /// Tells whether `bytes` start like a function, such as by saving the return address. The
    /// sweep accepts code that nothing refers to more readily if they do.
    fn is_prologue(&self, _bytes: &[u8]) -> bool {
        false
    }

    /// Tells whether a compiler could start a function or a case of a switch with `bytes`. The sweep
    /// needs this on a processor for which nearly any table decodes.
    fn may_start_code(&self, _bytes: &[u8]) -> bool {
        true
    }

    /// Returns the size of the alignment padding at the front of `bytes`, such as a no-op between
    /// two functions, or 0. The sweep steps over padding.
    fn padding(&self, _bytes: &[u8]) -> usize {
        0
    }

    /// Returns `size` bytes of no-ops, or `None` if no-ops cannot fill that size.
    fn no_ops(&self, size: usize) -> Option<Vec<u8>>;

    /// Returns a single no-op of `size` bytes. A [`Guard`] counts instructions, so two no-ops
    /// cannot take the place of one instruction under it.
    fn guarded_no_op(&self, _size: usize) -> Option<Vec<u8>> {
        None
    }

    /// Encodes `value` in the fields that together make one constant, low part first. Returns one
    /// write for each field, or `None` if the fields cannot hold the value.
    fn rewrite(&self, _memory: &Memory, _fields: &[Field], _value: u32) -> Option<Vec<Write>> {
        None
    }

    /// Returns the means to move code, if pointers to text reach less far than jumps do.
    fn code_mover(&self) -> Option<&'static dyn CodeMover> {
        None
    }

    /// Turns the instruction that holds a distance into a load of the aligned word at `literal`, to
    /// the same register. Returns `None` if the word is out of reach.
    fn load_instead(&self, _memory: &Memory, _field: Field, _literal: Address) -> Option<Write> {
        None
    }

    /// Tells which space the constant in these fields points into, where the code around it says
    /// so, as the tag of a generic pointer does. This overrules what the tracer finds.
    fn space_of(&self, _memory: &Memory, _fields: &[Field]) -> Option<Space> {
        None
    }

    /// Tells whether the pointer in a table at `at` has a tag that names the code space.
    fn has_code_tag(&self, _memory: &Memory, _at: Address, _order: ByteOrder) -> bool {
        false
    }

    /// Returns the byte order of the pointers in this image's tables, which may depend on the
    /// compiler. The cost must be small.
    fn byte_order(&self, _memory: &Memory) -> ByteOrder {
        self.facts().byte_order
    }

    /// Returns how the application uses RAM, if a stub at reset can load more text there. The cost
    /// must be small.
    fn ram_layout(&self, _memory: &Memory) -> Option<RamLayout> {
        None
    }

    /// Returns the size of a large stack frame that the code at the start of `bytes` makes.
    fn large_frame(&self, _bytes: &[u8]) -> Option<u64> {
        None
    }

    /// Returns the word in the image that tells `malloc` where the heap starts.
    fn heap_start(&self, _memory: &Memory) -> Option<Address> {
        None
    }

    /// Returns the changes that keep `text` in the flash at `at`, and load it into RAM at reset.
    fn load(&self, _memory: &Memory, _at: Address, _text: &LoadedText) -> Option<Loading> {
        None
    }

    /// Returns the values that `rewrite` can encode in these fields.
    fn reach(&self, _memory: &Memory, _fields: &[Field]) -> AddressRange {
        AddressRange::ALL
    }
}

impl dyn Processor + '_ {
    /// Makes the addresses that `effects` build from the program counter those of the linked program.
    #[inline]
    pub fn relocate(&self, effects: &mut [Effect], link_offset: u32) {
        for effect in effects.iter_mut().filter(|_| link_offset != 0) {
            if let Effect::Copy { from: Operand::Field(value, field), .. } = effect
                && self.is_high_distance(*field)
            {
                *value = value.wrapping_add(link_offset);
            }
        }
    }

    /// Decodes an instruction, and completes its target.
    #[inline]
    pub fn read(
        &self,
        memory: &Memory,
        address: Address,
        bytes: &[u8],
        effects: &mut Vec<Effect>,
    ) -> Option<Instruction> {
        let mut instruction = self.decode(address, bytes, effects)?;
        if matches!(instruction.flow, Flow::Call(_) | Flow::Jump(_)) {
            instruction.flow = self.locate(memory, address, instruction.flow);
        }
        Some(instruction)
    }
}

/// The constants that describe a processor and its calling convention.
pub struct Facts {
    pub cpu: Cpu,
    /// Every instruction starts at a multiple of this.
    pub alignment: u8,
    /// The size of a register in bytes. If it is 1, an address is held in two registers.
    pub register_size: u8,
    /// The size of a pointer in a table, in bytes.
    pub pointer_size: u8,
    /// The byte order of a pointer in a table.
    pub byte_order: ByteOrder,
    /// Whether code and data addresses overlap. If so, a constant is an address in the image only
    /// if it reaches a load from [`Space::Code`].
    pub has_separate_spaces: bool,
    /// What one word of erased flash reads as.
    pub erased: &'static [u8],
    /// The part of the image that can hold code. Fuses and EEPROM lie outside it.
    pub code_space: AddressRange,
    /// The registers that can carry an argument.
    pub arguments: Registers,
    /// The registers that can carry a result.
    pub results: Registers,
    /// The registers that every call preserves. The tracer works out which others a callee spares.
    pub preserved: Registers,
    /// Lower a push as an `Add` to this register and a `Store` through it, even on a processor
    /// whose stack pointer is wider than a register.
    pub stack_pointer: Option<Register>,
    pub frame_pointer: Option<Register>,
    /// How far a call moves the stack pointer before the callee starts: -2 on most AVRs.
    pub call_stack_change: i8,
}

impl Facts {
    /// Returns the registers in which a function returns an address. On an 8-bit processor that
    /// depends on the compiler, so all the registers for results count.
    pub fn first_result(&self) -> Registers {
        match self.results.iter().next() {
            Some(first) if self.register_size > 1 => Registers::one(first),
            _ => self.results,
        }
    }

    /// Tells whether a function may return a number in the register with this number.
    pub fn returns_in(&self, register: u8) -> bool {
        self.first_result().contains(Register(register))
    }

    /// Tells whether one argument comes before another in the source. Each is a register's number,
    /// or `STACK_ARGUMENTS` plus an offset on the stack.
    pub fn comes_before(&self, one: u8, other: u8) -> bool {
        // The 8-bit compilers hand out registers from the highest down.
        let is_descending = self.register_size == 1 && one.max(other) < STACK_ARGUMENTS;
        if is_descending { one > other + 1 } else { one < other }
    }

    /// Tells whether the processor lowers its instructions to effects, so that values can be followed.
    pub fn has_effects(&self) -> bool {
        self.arguments != Registers::NONE
    }
}

/// How sure a processor is that an image is its own. A tie between two processors names neither.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Confidence {
    /// The bytes read as this processor's code.
    Code,
    /// A structure such as a vector table is there, and leads to this processor's code.
    Structure,
    /// The vectors lead to a known compiler's startup code. This outranks a structure, since an AVR's
    /// short jumps can pass for the vectors of a Cortex-M binary that was linked for another address.
    Startup,
}

/// One program in an image, such as a bootloader or an application.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Program {
    /// A processor need only give the first address. The analysis extends the range to the next
    /// program, or to the last byte before a large gap.
    pub range: AddressRange,
    pub vector_table: Option<AddressRange>,
    pub vectors: Vec<Vector>,
    /// Where execution starts. The tracer also starts at every vector's target.
    pub entries: Vec<Address>,
    /// Initialised data that the processor found by its own startup idiom. On 32-bit processors
    /// the tracer finds the usual copy loops and tables itself.
    pub ram_copies: Vec<RamCopy>,
    pub stub: Option<LoadingStub>,
    /// Registers that hold one value throughout, such as RISC-V's `gp` and AVR's `r1`.
    pub fixed_registers: Vec<(Register, u32)>,
    /// The offset is 0 unless a raw binary was loaded at the wrong base.
    pub link: Link,
    /// Takes the place of `Facts::call_stack_change` on a chip with a larger return address.
    pub call_stack_change: Option<i8>,
}

impl Program {
    /// Returns what to add to an address in the image to get the address that its programs use.
    pub fn link_offset_of(programs: &[Program]) -> u32 {
        programs.first().map_or(0, |program| program.link.offset)
    }

    /// Returns a program that starts at `first`, and of which nothing else is known.
    pub fn at(first: Address) -> Program {
        Program {
            range: AddressRange::single(first),
            vector_table: None,
            vectors: Vec::new(),
            entries: Vec::new(),
            ram_copies: Vec::new(),
            stub: None,
            fixed_registers: Vec::new(),
            link: Link::IN_PLACE,
            call_stack_change: None,
        }
    }
}

/// One entry of a vector table.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Vector {
    /// The entry's own bytes. Where they are a jump, list their address in `Program::entries`.
    pub range: AddressRange,
    /// What the entry is, such as "reset vector" or "initial stack pointer".
    pub name: String,
    /// The handler, if the entry names one.
    pub target: Option<Address>,
}

/// Initialised data, which the startup code copies from the image to RAM.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RamCopy {
    pub flash: AddressRange,
    /// Where the first byte goes, as an address in [`Space::Data`].
    pub ram: Address,
}

impl RamCopy {
    pub fn in_ram(&self) -> AddressRange {
        AddressRange::clamped(self.ram, self.flash.size() as usize)
    }

    /// Returns the byte of the image that initialises an address in RAM.
    pub fn source_of(&self, ram: u32) -> Option<Address> {
        let offset = ram.checked_sub(self.ram.0)?;
        (u64::from(offset) < self.flash.size()).then(|| self.flash.first().plus(offset as usize))
    }
}

/// Where execution goes on after a table jump, or after a call or jump to a helper of the compiler.
/// The helper itself is traced as a function, but no values flow into it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Dispatch {
    /// The table or the inline data. A table of jump instructions is code, and has none.
    pub data: Option<AddressRange>,
    /// These take the place of the next instruction.
    pub targets: Vec<Address>,
    /// What the helper does to registers. It preserves all that these effects do not write.
    pub effects: Vec<Effect>,
    /// Whether the helper returns from the function, as a shared epilogue does.
    pub returns: bool,
}

/// Bytes to put at an address.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Write {
    pub at: Address,
    pub bytes: Vec<u8>,
}

/// Returns the implementation of a processor family.
pub fn processor(cpu: Cpu) -> Option<&'static dyn Processor> {
    PROCESSORS.iter().copied().find(|processor| processor.facts().cpu == cpu)
}

/// Yields the facts of every family.
pub fn families() -> impl Iterator<Item = &'static Facts> {
    PROCESSORS.iter().map(|processor| processor.facts())
}

/// Returns the facts of a family whose references are traced.
pub fn traced(cpu: Option<Cpu>) -> Option<&'static Facts> {
    Some(processor(cpu?)?.facts()).filter(|facts| facts.has_effects())
}

/// Returns the chip's processor, or else the one recognised.
pub fn detect(memory: &Memory, of_chip: Option<Cpu>) -> Option<Cpu> {
    match (of_chip, recognise(memory)) {
        // The RP2350 has both kinds of core.
        (Some(Cpu::Thumb), Some(Cpu::Riscv32)) => Some(Cpu::Riscv32),
        (of_chip, recognised) => of_chip.or(recognised),
    }
}

/// Recognises the processor without tracing the image.
pub fn recognise(memory: &Memory) -> Option<Cpu> {
    let mut claims: Vec<(Confidence, Cpu)> = PROCESSORS
        .iter()
        .filter_map(|processor| Some((processor.recognise(memory)?, processor.facts().cpu)))
        .collect();
    claims.sort_by_key(|&(confidence, _)| confidence);
    let (confidence, cpu) = claims.pop()?;
    let is_tie = claims.last().is_some_and(|&(other, _)| other == confidence);
    if is_tie { None } else { Some(cpu) }
}
