//! The 32-bit Thumb instructions.

use super::immediates::{self, ImmediateForm};
use super::library_decode;
use super::lowering::{LOADED, PC, SCRATCH, SP, ThumbLowering, Transfer, bits, register, signed};
use crate::program::cpu::{Effect, Flow, Operand};

/// Returns `None` if the two halfwords are no instruction.
pub fn lower(out: &mut ThumbLowering, first: u32, second: u32) -> Option<()> {
    let is_branch = first >> 11 == 0b11110 && second >> 15 == 1;
    if is_branch && bits(second, 12, 1) == 1 {
        far_branch(out, first, second);
        return Some(());
    }
    // Coprocessor and vector encodings other than the floating-point unit's hardly occur.
    let is_coprocessor = first & 0xEC00 == 0xEC00;
    let is_vector = first & 0xEF00 == 0xEF00 || first & 0xFF10 == 0xF900;
    let is_exchange = is_branch && bits(second, 14, 1) == 1;
    if is_vector || is_exchange || !is_valid(out, first, second) {
        return None;
    }
    match first >> 9 {
        _ if is_coprocessor => coprocessor(out, first, second),
        _ if is_branch => control(out, first, second),
        0b111_0100 if bits(first, 6, 1) == 0 => {
            let access = Transfer::from_bit(bits(first, 4, 1));
            let (is_down, updates) = (bits(first, 8, 1) == 1, bits(first, 5, 1) == 1);
            out.is_unusual = bits(first, 7, 1) == bits(first, 8, 1) || bits(second, SP, 1) == 1;
            out.multiple(access, bits(first, 0, 4), second, is_down, updates);
        }
        0b111_0100 => dual_or_exclusive(out, first, second),
        0b111_0101 => {
            let operand = shifted_register(out, second);
            data_processing(out, first, second, operand);
        }
        0b111_1000 | 0b111_1010 => {
            let value = immediates::expanded(immediates::twelve_bits(first, second));
            data_processing(out, first, second, Operand::Number(value));
        }
        0b111_1001 | 0b111_1011 => plain_immediate(out, first, second),
        0b111_1100 => load_or_store(out, first, second),
        _ => register_arithmetic(out, first, second),
    }
    Some(())
}

fn is_valid(out: &ThumbLowering, first: u32, second: u32) -> bool {
    // The commonest forms need no check: movw and movt, and ldr and str with a 12-bit offset.
    let is_move = first & 0xFB70 == 0xF240 && second >> 15 == 0 && bits(second, 8, 4) < SP;
    let is_access = first & 0xFFE0 == 0xF8C0 && bits(first, 0, 4) != PC && second >> 12 < SP;
    is_move
        || is_access
        || library_decode(out.address, first as u16, second as u16).is_some()
        || is_ordered_access(first, second)
}

/// Tells whether this is one of the load-acquire and store-release instructions of ARMv8-M, which
/// `thumb-asm` lacks.
fn is_ordered_access(first: u32, second: u32) -> bool {
    first & 0xFFE0 == 0xE8C0 && second & 0x0F80 == 0x0F80 && bits(second, 4, 2) != 3
}

pub fn ordered_access_text(first: u16, second: u16) -> Option<String> {
    let (first, second) = (u32::from(first), u32::from(second));
    if !is_ordered_access(first, second) {
        return None;
    }
    let size = ["b", "h", ""][bits(second, 4, 2) as usize];
    let operands = format!("r{}, [r{}]", second >> 12, bits(first, 0, 4));
    Some(match (Transfer::from_bit(bits(first, 4, 1)), bits(second, 6, 1)) {
        (Transfer::Load, 0) => format!("lda{size} {operands}"),
        (Transfer::Load, _) => format!("ldaex{size} {operands}"),
        (Transfer::Store, 0) => format!("stl{size} {operands}"),
        (Transfer::Store, _) => format!("stlex{size} r{}, {operands}", bits(second, 0, 4)),
    })
}

/// Lowers `b.w` and `bl`.
fn far_branch(out: &mut ThumbLowering, first: u32, second: u32) {
    let sign = bits(first, 10, 1);
    let upper = (bits(second, 13, 1) ^ sign ^ 1) << 23 | (bits(second, 11, 1) ^ sign ^ 1) << 22;
    let offset = sign << 24 | upper | bits(first, 0, 10) << 12 | bits(second, 0, 11) << 1;
    let target = out.target(signed(offset, 25));
    out.flow = if bits(second, 14, 1) == 1 { Flow::Call(target) } else { Flow::Jump(target) };
}

/// Lowers a conditional branch, or an instruction that controls the processor.
fn control(out: &mut ThumbLowering, first: u32, second: u32) {
    if bits(first, 7, 3) != 7 {
        let upper =
            bits(first, 10, 1) << 20 | bits(second, 11, 1) << 19 | bits(second, 13, 1) << 18;
        let offset = upper | bits(first, 0, 6) << 12 | bits(second, 0, 11) << 1;
        out.flow = Flow::Branch(out.target(signed(offset, 21)));
        return;
    }
    match bits(first, 4, 7) {
        // msr
        0x38 | 0x39 => out.escape(bits(first, 0, 4)),
        // Hints and barriers.
        0x3A | 0x3B => {}
        // mrs
        0x3E | 0x3F => out.clobber(bits(second, 8, 4)),
        // udf.w
        0x7F if bits(second, 13, 1) == 1 => out.flow = Flow::Stop,
        _ => out.is_unusual = true,
    }
}

fn shifted_register(out: &mut ThumbLowering, second: u32) -> Operand {
    let from = bits(second, 0, 4);
    match (bits(second, 4, 2), bits(second, 12, 3) << 2 | bits(second, 6, 2)) {
        (0, 0) => return out.read(from),
        (0, amount) => out.shift_left(SCRATCH, from, amount),
        (_, amount) => out.compute(SCRATCH, from, Operand::Number(amount)),
    }
    out.read(SCRATCH)
}

fn data_processing(out: &mut ThumbLowering, first: u32, second: u32, operand: Operand) {
    let (to, left) = (bits(second, 8, 4), bits(first, 0, 4));
    match (bits(first, 5, 4), operand) {
        (0xD, _) if to == PC => out.compare(left, operand),
        // tst, teq and cmn
        _ if to == PC => out.compute(SCRATCH, left, operand),
        (0x2, Operand::Number(value)) if left == PC => {
            out.copy(to, immediates::operand(out.address, ImmediateForm::MoveExpanded, value));
        }
        (0x2, _) if left == PC => out.copy(to, operand),
        (0x3, Operand::Number(value)) if left == PC => out.copy(to, Operand::Number(!value)),
        // bic
        (0x1, Operand::Number(value)) => out.compute(to, left, Operand::Number(!value)),
        (0x8, _) => out.add(to, left, operand),
        (0xD, Operand::Number(value)) => out.add(to, left, Operand::Number(value.wrapping_neg())),
        (0xD, _) => out.subtract(to, out.read(left), operand),
        (0xE, _) => out.subtract(to, operand, out.read(left)),
        _ => out.compute(to, left, operand),
    }
}

fn plain_immediate(out: &mut ThumbLowering, first: u32, second: u32) {
    let (to, left) = (bits(second, 8, 4), bits(first, 0, 4));
    let small = immediates::twelve_bits(first, second);
    let half = left << 12 | small;
    match bits(first, 4, 5) {
        operation @ (0x00 | 0x0A) => {
            let amount = if operation == 0 { small as i32 } else { -(small as i32) };
            if left == PC {
                let address = out.literal(amount);
                out.copy(to, immediates::operand(out.address, ImmediateForm::WideAddress, address));
            } else {
                out.add_number(to, left, amount);
            }
        }
        0x04 => out.copy(to, immediates::operand(out.address, ImmediateForm::MoveLow, half)),
        0x0C => {
            let from = immediates::operand(out.address, ImmediateForm::MoveHigh, half);
            out.push(Effect::SetHigh { to: register(to), from });
        }
        // bfi and bfc
        0x16 => out.compute(to, to, out.read(left)),
        _ => out.compute(to, left, Operand::Number(0)),
    }
}

fn load_or_store(out: &mut ThumbLowering, first: u32, second: u32) {
    let access = Transfer::from_bit(bits(first, 4, 1));
    let (base, size) = (bits(first, 0, 4), 1 << bits(first, 5, 2));
    let is_upwards = bits(first, 7, 1) == 1;
    let named = second >> 12;
    let value = if named == PC { LOADED } else { named };
    if base == PC || is_upwards {
        let offset = bits(second, 0, 12) as i32;
        out.access(access, value, base, if is_upwards { offset } else { -offset }, size);
    } else if bits(second, 11, 1) == 1 {
        // Bits 10, 9 and 8 say: apply the offset first, add it, and update the base.
        indexed(out, base, second >> 8, bits(second, 0, 8) as i32, |out, base, offset| {
            out.access(access, value, base, offset, size);
        });
    } else {
        let mut index = bits(second, 0, 4);
        if bits(second, 4, 2) != 0 {
            out.shift_left(SCRATCH, index, bits(second, 4, 2));
            index = SCRATCH;
        }
        out.add(SCRATCH, base, out.read(index));
        out.access(access, value, SCRATCH, 0, size);
    }
    // A narrower load into the program counter is a preload hint.
    if named == PC && access == Transfer::Load && size == 4 {
        if base == SP {
            out.flow = Flow::Return;
        } else {
            out.jump_to(LOADED);
        }
    }
}

/// Lowers an access whose `mode` has the three bits for pre-indexing, adding and updating the base.
fn indexed(
    out: &mut ThumbLowering,
    base: u32,
    mode: u32,
    distance: i32,
    access: impl Fn(&mut ThumbLowering, u32, i32),
) {
    let amount = if bits(mode, 1, 1) == 1 { distance } else { -distance };
    let offset = if bits(mode, 2, 1) == 1 { amount } else { 0 };
    if base == PC {
        return access(out, PC, offset);
    }
    out.copy(SCRATCH, out.read(base));
    if bits(mode, 0, 1) == 1 {
        out.add_number(base, base, amount);
    }
    access(out, SCRATCH, offset);
}

/// Returns the bits for pre-indexing, adding and updating of `ldrd`, `vldr` and their like.
fn index_mode(first: u32) -> u32 {
    bits(first, 7, 2) << 1 | bits(first, 5, 1)
}

fn dual_or_exclusive(out: &mut ThumbLowering, first: u32, second: u32) {
    let access = Transfer::from_bit(bits(first, 4, 1));
    let (base, value, other) = (bits(first, 0, 4), second >> 12, bits(second, 8, 4));
    let distance = bits(second, 0, 8) as i32 * 4;
    if first == 0xE97F && second == 0xE97F {
        // sg, the entry to a secure function.
    } else if bits(first, 8, 1) == 1 || bits(first, 5, 1) == 1 {
        indexed(out, base, index_mode(first), distance, |out, base, offset| {
            out.access(access, value, base, offset, 4);
            out.access(access, other, base, offset + 4, 4);
        });
    } else if first & 0xFFF0 == 0xE8D0 && second & 0xFFE0 == 0xF000 {
        // tbb and tbh
        let is_halfwords = bits(second, 4, 1);
        out.shift_left(SCRATCH, bits(second, 0, 4), is_halfwords);
        out.add(SCRATCH, base, out.read(SCRATCH));
        out.access(Transfer::Load, LOADED, SCRATCH, 0, 1 << is_halfwords);
        out.shift_left(LOADED, LOADED, 1);
        out.add(LOADED, PC, out.read(LOADED));
        out.jump_to(LOADED);
    } else {
        let is_word = bits(first, 7, 1) == 0;
        let size = if is_word { 4 } else { 1 << bits(second, 4, 2) };
        out.access(access, value, base, if is_word { distance } else { 0 }, size);
        if access == Transfer::Store {
            out.clobber(if is_word { other } else { bits(second, 0, 4) });
        }
    }
}

/// Lowers the shifts, extensions, multiplications and divisions.
fn register_arithmetic(out: &mut ThumbLowering, first: u32, second: u32) {
    let (to, left, right) = (bits(second, 8, 4), bits(first, 0, 4), bits(second, 0, 4));
    let third = second >> 12;
    let is_multiplication = bits(first, 8, 1) == 1;
    let is_long = is_multiplication && bits(first, 7, 1) == 1;
    // sxtah, uxtah, sxtab and uxtab add an extended index.
    let is_extended_sum = first & 0xFFA0 == 0xFA00 && bits(second, 7, 1) == 1 && left != PC;
    // `strlen` and its like find a zero byte in a word by the flags of `uadd8`.
    if first & 0xFFF0 == 0xFA80 && second & 0xF0F0 == 0xF040 {
        out.compare(left, Operand::Number(0));
    }
    if is_extended_sum {
        out.compute(SCRATCH, right, Operand::Number(0));
        out.add(to, left, out.read(SCRATCH));
    } else if is_multiplication && !is_long && third == PC {
        out.multiply(to, left, right);
    } else if is_multiplication && !is_long {
        out.multiply(SCRATCH, left, right);
        out.add(to, third, out.read(SCRATCH));
    } else {
        out.compute(to, left, out.read(right));
        if is_long && third != PC {
            out.clobber(third);
        }
    }
}

fn coprocessor(out: &mut ThumbLowering, first: u32, second: u32) {
    // The floating-point unit is coprocessors 10 and 11.
    out.is_unusual = bits(second, 9, 3) != 0b101;
    let (base, value) = (bits(first, 0, 4), second >> 12);
    let is_read = bits(first, 4, 1) == 1;
    let transfer = |out: &mut ThumbLowering, number: u32| {
        if is_read { out.clobber(number) } else { out.escape(number) }
    };
    if bits(first, 9, 1) == 1 {
        if bits(second, 4, 1) == 1 {
            transfer(out, value);
        }
    } else if bits(first, 5, 4) == 0b0010 {
        transfer(out, value);
        transfer(out, base);
    } else {
        let size = if bits(second, 8, 1) == 1 { 8 } else { 4 };
        indexed(
            out,
            base,
            index_mode(first),
            bits(second, 0, 8) as i32 * 4,
            |out, base, offset| {
                out.clobber(LOADED);
                out.access(Transfer::from_bit(is_read.into()), LOADED, base, offset, size);
                out.compute(LOADED, LOADED, Operand::Number(0));
            },
        );
    }
}
