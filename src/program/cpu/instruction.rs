//! An instruction, reduced to what it does to the flow and to values in registers.

use crate::memory::Address;

/// A register, numbered from 0 to 63 as the processor likes. Numbers that the machine lacks serve
/// as temporaries: lower an indexed load as an `Add` into a temporary and a `Load` through it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Register(pub u8);

/// A set of registers. Bit n stands for register n.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Registers(pub u64);

impl Registers {
    pub const NONE: Registers = Registers(0);

    /// Returns the registers from `first` to `last`, inclusive.
    pub const fn span(first: u8, last: u8) -> Registers {
        Registers((u64::MAX >> (63 - last)) & (u64::MAX << first))
    }

    pub const fn one(register: Register) -> Registers {
        Registers(1 << (register.0 & 63))
    }

    pub const fn union(self, other: Registers) -> Registers {
        Registers(self.0 | other.0)
    }

    pub const fn intersection(self, other: Registers) -> Registers {
        Registers(self.0 & other.0)
    }

    pub const fn without(self, other: Registers) -> Registers {
        Registers(self.0 & !other.0)
    }

    #[inline]
    pub fn contains(self, register: Register) -> bool {
        self.0 & Registers::one(register).0 != 0
    }

    /// Yields the registers in ascending order.
    #[inline]
    pub fn iter(self) -> impl Iterator<Item = Register> {
        let mut left = self.0;
        std::iter::from_fn(move || {
            let lowest = left.trailing_zeros();
            left &= left.checked_sub(1)?;
            Some(Register(lowest as u8))
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Instruction {
    /// The size in bytes, which is at least 1.
    pub size: u8,
    pub flow: Flow,
    pub guard: Guard,
    /// Whether compilers hardly ever emit this instruction. The sweep takes it for a sign of data.
    pub is_unusual: bool,
}

impl Instruction {
    pub fn new(size: u8, flow: Flow) -> Instruction {
        Instruction { size, flow, guard: Guard::default(), is_unusual: false }
    }
}

/// Where execution goes after an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    Next,
    Jump(Address),
    /// To the address or to the next instruction. A skip is a branch over the next instruction.
    Branch(Address),
    Call(Address),
    IndirectCall,
    /// A switch, or a tail call through a pointer. See `Processor::dispatch`.
    IndirectJump,
    Return,
    /// Nowhere, as after a trap.
    Stop,
}

impl Flow {
    /// Returns the address that the instruction names.
    #[inline]
    pub fn target(self) -> Option<Address> {
        match self {
            Flow::Jump(target) | Flow::Branch(target) | Flow::Call(target) => Some(target),
            _ => None,
        }
    }
}

/// The instructions that one instruction makes conditional, as Thumb's `it` does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Guard {
    /// How many of the following instructions are conditional.
    pub count: u8,
    /// Bit n is set if the nth of them runs on the opposite condition.
    pub opposite: u8,
}

/// One thing that an instruction does to values.
///
/// An 8-bit processor lowers 16-bit arithmetic, including `adiw` and a post-increment, as an `Add`
/// of the low bytes and then an `AddCarry` of the high bytes. The tracer joins the two.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    /// `to = from`
    Copy {
        to: Register,
        from: Operand,
    },
    /// Replaces the upper 16 bits of `to` with the operand, as `movt` does.
    SetHigh {
        to: Register,
        from: Operand,
    },
    /// `to = left + right`
    Add {
        to: Register,
        left: Operand,
        right: Operand,
    },
    /// `to = left - right`
    Subtract {
        to: Register,
        left: Operand,
        right: Operand,
    },
    /// `to = left + right + carry`
    AddCarry {
        to: Register,
        left: Operand,
        right: Operand,
    },
    /// `to = left - right - borrow`
    SubtractCarry {
        to: Register,
        left: Operand,
        right: Operand,
    },
    /// `to = from << bits`
    ShiftLeft {
        to: Register,
        from: Register,
        bits: u8,
    },
    /// `to = left * right`
    Multiply {
        to: Register,
        left: Operand,
        right: Operand,
    },
    /// Any other arithmetic or logic. Its operands are used as numbers.
    Compute {
        to: Register,
        left: Operand,
        right: Operand,
    },
    Load {
        to: Register,
        from: Place,
    },
    Store {
        from: Operand,
        to: Place,
    },
    /// A comparison, including the one in a compare-and-branch.
    Compare {
        left: Operand,
        right: Operand,
    },
    /// The register is the target of this indirect call or jump.
    Execute(Register),
    /// The registers get values about which nothing is known.
    Clobber(Registers),
}

impl Effect {
    /// Returns the registers that get a new value.
    #[inline]
    pub fn writes(&self) -> Registers {
        match *self {
            Effect::Copy { to, .. }
            | Effect::SetHigh { to, .. }
            | Effect::Add { to, .. }
            | Effect::Subtract { to, .. }
            | Effect::AddCarry { to, .. }
            | Effect::SubtractCarry { to, .. }
            | Effect::ShiftLeft { to, .. }
            | Effect::Multiply { to, .. }
            | Effect::Compute { to, .. }
            | Effect::Load { to, .. } => Registers::one(to),
            Effect::Clobber(registers) => registers,
            Effect::Store { .. } | Effect::Compare { .. } | Effect::Execute(_) => Registers::NONE,
        }
    }

    /// Returns the registers whose values are used.
    #[inline]
    pub fn reads(&self) -> Registers {
        match *self {
            Effect::Copy { from, .. } => from.reads(),
            Effect::SetHigh { to, from } => Registers::one(to).union(from.reads()),
            Effect::Add { left, right, .. }
            | Effect::Subtract { left, right, .. }
            | Effect::AddCarry { left, right, .. }
            | Effect::SubtractCarry { left, right, .. }
            | Effect::Multiply { left, right, .. }
            | Effect::Compute { left, right, .. }
            | Effect::Compare { left, right } => left.reads().union(right.reads()),
            Effect::ShiftLeft { from, .. } | Effect::Execute(from) => Registers::one(from),
            Effect::Load { from, .. } => from.base.reads(),
            Effect::Store { from, to } => from.reads().union(to.base.reads()),
            Effect::Clobber(_) => Registers::NONE,
        }
    }
}

impl Operand {
    #[inline]
    fn reads(self) -> Registers {
        match self {
            Operand::Register(register) => Registers::one(register),
            Operand::Number(_) | Operand::Field(..) => Registers::NONE,
        }
    }
}

impl Base {
    #[inline]
    fn reads(self) -> Registers {
        match self {
            Base::Absolute(_) => Registers::NONE,
            Base::Register(register) => Registers::one(register),
            Base::Pair { low, high } => Registers::one(low).union(Registers::one(high)),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    Register(Register),
    /// A constant that is never rewritten. A negative one is in two's complement.
    Number(u32),
    /// A constant that may be an address or a part of one, and where it is encoded. The value is
    /// what the instruction computes with: for `lui` and `auipc` the whole result, for `addi` the
    /// sign-extended immediate, for `subi` the byte that is subtracted.
    Field(u32, Field),
}

/// The bits of one instruction that hold a constant or a part of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Field {
    /// The address of the instruction.
    pub at: Address,
    pub part: Part,
    /// The processor's own number for the encoding, which comes back to it in `rewrite`. A form
    /// that subtracts the negated address is given the address, and negates it itself.
    pub form: u8,
}

impl Field {
    pub fn is_relative(self) -> bool {
        self.part == Part::Relative
    }
}

/// Which part of a constant a field holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Part {
    /// All of it.
    Whole,
    /// All of it, as a distance from the instruction, as in `adr`. Such a constant is an address.
    Relative,
    /// The low half: `movw`, the low `ldi`, or an `addi`, which counts only if it is added to a
    /// high half. An 8-bit processor cannot tell the halves apart, and calls every byte `Low`.
    Low,
    /// The high half: `movt`, `lui` or `auipc`.
    High,
}

/// The memory that a load or a store touches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    pub space: Space,
    pub base: Base,
    /// What is added to the base. Lower an offset that can be the low half of an address, as on
    /// RISC-V, as an `Add` of a field into a temporary.
    pub offset: i32,
    /// The number of bytes.
    pub size: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Base {
    /// A fixed address. In [`Space::Code`] this is a literal pool, which the tracer marks as data.
    Absolute(Address),
    Register(Register),
    Pair {
        low: Register,
        high: Register,
    },
}

/// An address space. A processor with one space uses `Code` for a literal pool alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Space {
    Code,
    Data,
}
