//! Runs the code that a patch has put between an AVR's reset and its own startup code.

use crate::patcher::Memory;

/// The linker gives an address in RAM this offset.
pub const RAM: u32 = 0x80_0000;
const RAMPZ: u16 = 0x3B;
const MOST_STEPS: usize = 100_000;

/// Returns what the added code stores in RAM. Returns `None` unless it goes on to where the original
/// reset vector led, with RAMPZ at zero and the registers that a bootloader may fill untouched.
pub fn loaded(original: &Memory, changes: &Memory) -> Option<Memory> {
    let startup = jump(0, |at| word(at, |at| original.get(&at).copied()))?;
    let flash = |at: u32| changes.get(&at).or(original.get(&at)).copied();
    let (mut registers, mut rampz, mut is_zero) = ([0u8; 32], 0, false);
    let (mut pc, mut ram) = (0, Memory::new());
    for _ in 0..MOST_STEPS {
        if pc == startup {
            return (rampz == 0).then_some(ram);
        }
        if let Some(target) = jump(pc, |at| word(at, flash)) {
            pc = target;
            continue;
        }
        let code = word(pc, flash)?;
        pc += 2;
        let register = usize::from(code >> 4 & 0x1F);
        let mut add = |low: usize, amount: i16| {
            let old = u16::from_le_bytes([registers[low], registers[low + 1]]);
            registers[low..low + 2].copy_from_slice(&old.wrapping_add_signed(amount).to_le_bytes());
            u32::from(old)
        };
        match code {
            // cli
            0x94F8 => {}
            // ldi
            0xE000..=0xEFFF => registers[register | 16] = (code >> 4 & 0xF0 | code & 0xF) as u8,
            // movw to the upper registers
            0x0180..=0x01FF => {
                let from = usize::from(code & 0xF) * 2;
                registers.copy_within(from..from + 2, (register & 0xF) * 2);
            }
            // sbiw r24, 1
            0x9701 => is_zero = add(24, -1) == 1,
            // lpm and elpm with Z+, to the upper registers
            _ if code & 0xFF0D == 0x9105 => {
                let is_far = code & 2 != 0;
                let address = add(30, 1) | if is_far { rampz << 16 } else { 0 };
                rampz = if is_far { (address + 1) >> 16 } else { rampz };
                registers[register] = flash(address)?;
            }
            // st X+
            _ if code & 0xFE0F == 0x920D => drop(ram.insert(RAM + add(26, 1), registers[register])),
            // out
            _ if code & 0xF800 == 0xB800 && code >> 5 & 0x30 | code & 0xF == RAMPZ => {
                rampz = registers[register].into();
            }
            // brne
            _ if code & 0xFC07 == 0xF401 => {
                let words = if is_zero { 0 } else { (code << 6) as i16 >> 9 };
                pc = pc.wrapping_add_signed(2 * i32::from(words));
            }
            // sbrs over one word
            _ if code & 0xFE08 == 0xFE00 => {
                pc += 2 * u32::from(registers[register] >> (code & 7) & 1)
            }
            _ => return None,
        }
    }
    None
}

fn word(at: u32, byte: impl Fn(u32) -> Option<u8>) -> Option<u16> {
    Some(u16::from_le_bytes([byte(at)?, byte(at + 1)?]))
}

/// Returns the target of a `jmp` or an `rjmp` at `pc`.
fn jump(pc: u32, word: impl Fn(u32) -> Option<u16>) -> Option<u32> {
    match word(pc)? {
        code @ (0x940C | 0x940D) => {
            Some(2 * (u32::from(code & 1) << 16 | u32::from(word(pc + 2)?)))
        }
        code @ 0xC000..=0xCFFF => {
            Some((pc + 2).wrapping_add_signed(2 * i32::from((code << 4) as i16 >> 4)))
        }
        _ => None,
    }
}
