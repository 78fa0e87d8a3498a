//! The 16-bit Thumb instructions.

use super::immediates::{self, ImmediateForm};
use super::lowering::{LR, PC, SCRATCH, SP, ThumbLowering, Transfer, bits, signed};
use crate::program::cpu::{Flow, Guard, Operand};

/// Returns `None` if `code` is no instruction.
pub fn lower(out: &mut ThumbLowering, code: u32) -> Option<()> {
    let (low, middle, high) = (bits(code, 0, 3), bits(code, 3, 3), bits(code, 8, 3));
    let (small, byte) = (bits(code, 6, 5), bits(code, 0, 8));
    let access = Transfer::from_bit(bits(code, 11, 1));
    match code >> 11 {
        0b00000 if small == 0 => {
            // Zeros decode as `movs r0, r0`.
            out.is_unusual = code == 0;
            out.copy(low, out.read(middle));
        }
        0b00000 => out.shift_left(low, middle, small),
        0b00001 | 0b00010 => out.compute(low, middle, Operand::Number(small)),
        0b00011 => {
            let third = bits(code, 6, 3);
            match bits(code, 9, 2) {
                0 => out.add(low, middle, out.read(third)),
                1 => out.subtract(low, out.read(middle), out.read(third)),
                2 => out.add_number(low, middle, third as i32),
                _ => out.add_number(low, middle, -(third as i32)),
            }
        }
        0b00100 => out.copy(high, immediates::operand(out.address, ImmediateForm::MoveByte, byte)),
        0b00101 => out.compare(high, Operand::Number(byte)),
        0b00110 => out.add_number(high, high, byte as i32),
        0b00111 => out.add_number(high, high, -(byte as i32)),
        0b01000 if bits(code, 10, 1) == 0 => arithmetic(out, bits(code, 6, 4), low, middle),
        0b01000 => any_register(out, code)?,
        0b01001 => out.access(Transfer::Load, high, PC, byte as i32 * 4, 4),
        0b01010 | 0b01011 => {
            let operation = bits(code, 9, 3) as usize;
            let access = if operation < 3 { Transfer::Store } else { Transfer::Load };
            out.add(SCRATCH, middle, out.read(bits(code, 6, 3)));
            out.access(access, low, SCRATCH, 0, [4, 2, 1, 1, 4, 2, 1, 2][operation]);
        }
        0b01100 | 0b01101 => out.access(access, low, middle, small as i32 * 4, 4),
        0b01110 | 0b01111 => out.access(access, low, middle, small as i32, 1),
        0b10000 | 0b10001 => out.access(access, low, middle, small as i32 * 2, 2),
        0b10010 | 0b10011 => out.access(access, high, SP, byte as i32 * 4, 4),
        0b10100 => {
            let address = out.literal(byte as i32 * 4);
            out.copy(high, immediates::operand(out.address, ImmediateForm::NarrowAddress, address));
        }
        0b10101 => out.add_number(high, SP, byte as i32 * 4),
        0b10110 | 0b10111 => miscellaneous(out, code)?,
        0b11000 | 0b11001 if byte == 0 => return None,
        0b11000 | 0b11001 => {
            let updates = access == Transfer::Store || byte >> high & 1 == 0;
            out.multiple(access, high, byte, false, updates);
        }
        0b11010 | 0b11011 => match bits(code, 8, 4) {
            // udf
            0xE => out.flow = Flow::Stop,
            // svc
            0xF => call_system(out),
            _ => out.flow = Flow::Branch(out.target(signed(byte, 8) * 2)),
        },
        _ => out.flow = Flow::Jump(out.target(signed(code, 11) * 2)),
    }
    Some(())
}

/// `movs` and `subs rd, rn, #0` set the flags, and so test for zero if `beq`, `bne` or `it` follows.
pub fn lower_test(out: &mut ThumbLowering, code: u16, next: Option<u16>) {
    let is_move = matches!(code >> 6, 0 | 0b00_0111_0000 | 0b00_0111_1000);
    if is_move && matches!(next, Some(0xD000..=0xD1FF | 0xBF01..=0xBF1F)) {
        out.compare(bits(code.into(), 0, 3), Operand::Number(0));
    }
}

/// Lowers `svc` and `bkpt`, which hand their arguments to a handler or to a debugger.
fn call_system(out: &mut ThumbLowering) {
    for argument in 0..4 {
        out.escape(argument);
    }
    out.clobber(0);
}

fn arithmetic(out: &mut ThumbLowering, operation: u32, to: u32, from: u32) {
    match operation {
        // tst and cmn
        0x8 | 0xB => out.compute(SCRATCH, to, out.read(from)),
        0x9 => out.subtract(to, Operand::Number(0), out.read(from)),
        0xA => out.compare(to, out.read(from)),
        0xD => out.multiply(to, to, from),
        // mvn
        0xF => out.compute(to, from, Operand::Number(0)),
        _ => out.compute(to, to, out.read(from)),
    }
}

/// Lowers the instructions that can name any of the 16 registers.
fn any_register(out: &mut ThumbLowering, code: u32) -> Option<()> {
    let (to, from) = (bits(code, 7, 1) << 3 | bits(code, 0, 3), bits(code, 3, 4));
    match bits(code, 8, 2) {
        0 if to == PC => {
            out.add(SCRATCH, PC, out.read(from));
            out.jump_to(SCRATCH);
        }
        0 => out.add(to, to, out.read(from)),
        1 => out.compare(to, out.read(from)),
        2 if to == PC && from == LR => out.flow = Flow::Return,
        2 if to == PC => out.jump_to(from),
        2 => out.copy(to, out.read(from)),
        // Bit 2 marks the non-secure forms of ARMv8-M.
        _ if bits(code, 0, 2) != 0 => return None,
        _ if to < 8 && from == LR => out.flow = Flow::Return,
        _ => {
            out.is_unusual = from == SP || from == PC || bits(code, 2, 1) == 1;
            out.jump_to(from);
            if to >= 8 {
                out.flow = Flow::IndirectCall;
            }
        }
    }
    Some(())
}

fn miscellaneous(out: &mut ThumbLowering, code: u32) -> Option<()> {
    let (low, middle, byte) = (bits(code, 0, 3), bits(code, 3, 3), bits(code, 0, 8));
    match bits(code, 8, 4) {
        0x0 if byte < 0x80 => out.add_number(SP, SP, byte as i32 * 4),
        0x0 => out.add_number(SP, SP, (byte as i32 - 0x80) * -4),
        // cbz and cbnz
        0x1 | 0x3 | 0x9 | 0xB => {
            let offset = bits(code, 9, 1) << 6 | bits(code, 3, 5) << 1;
            out.compare(low, Operand::Number(0));
            out.flow = Flow::Branch(out.target(offset as i32));
        }
        0xA if bits(code, 6, 2) == 2 => return None,
        // Extensions and byte reversals.
        0x2 | 0xA => out.compute(low, middle, Operand::Number(0)),
        0x4 | 0xC if byte == 0 => return None,
        0x4 | 0x5 => out.multiple(Transfer::Store, SP, bits(code, 8, 1) << LR | byte, true, true),
        0xC | 0xD => out.multiple(Transfer::Load, SP, bits(code, 8, 1) << PC | byte, false, true),
        // cpsie and cpsid
        0x6 if byte & 0xEC == 0x60 && byte & 3 != 0 => {}
        0xE => call_system(out),
        // Hints, such as nop and wfi.
        0xF if byte & 0xF == 0 => out.is_unusual = byte > 0x40,
        0xF if byte >= 0xF0 => return None,
        0xF => out.guard = guard(bits(code, 4, 1), bits(code, 0, 4)),
        _ => return None,
    }
    Some(())
}

/// Reads an `it`. Each mask bit above the lowest set one tells `then` from `else`.
fn guard(condition_bit: u32, mask: u32) -> Guard {
    let count = 4 - mask.trailing_zeros();
    let opposite = (1..count).map(|slot| (bits(mask, 4 - slot, 1) ^ condition_bit) << slot);
    Guard { count: count as u8, opposite: opposite.sum::<u32>() as u8 }
}
