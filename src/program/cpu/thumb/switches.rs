//! The ways in which compilers make a `switch` into a table.

use super::lowering::signed;
use super::{Thumb, halfword};
use crate::memory::{Address, AddressRange, ByteOrder, Memory};
use crate::program::cpu::{Base, Dispatch, Effect, Flow, Operand, Processor};

const MOST_CASES: u32 = 1024;
/// A case is never further than this from its jump.
const FURTHEST_CASE: u32 = 1 << 17;

/// A table whose entries give the targets as `base + (entry << shift)`.
#[derive(Clone, Copy)]
struct SwitchTable {
    first: u32,
    entry_size: u8,
    is_signed: bool,
    shift: u8,
    base: u32,
    /// The number of entries, if a comparison gives it away.
    count: Option<u32>,
}

/// What a register holds on the way to a table jump.
#[derive(Clone, Copy)]
enum RegisterValue {
    Constant(u32),
    /// The sum of `base` and an unknown index, which has one of `count` values.
    Indexed {
        base: u32,
        count: Option<u32>,
    },
    Entry(SwitchTable),
}

const UNKNOWN: RegisterValue = RegisterValue::Indexed { base: 0, count: None };

/// The state after the instructions of a path.
struct SwitchPath {
    registers: [RegisterValue; 18],
    /// The bound that the last comparison set, on whichever register.
    last_count: Option<u32>,
    destination: RegisterValue,
    link_offset: u32,
}

impl SwitchPath {
    fn run(memory: &Memory, addresses: &[Address], link_offset: u32) -> Option<SwitchPath> {
        let mut path = SwitchPath {
            registers: [UNKNOWN; 18],
            last_count: None,
            destination: UNKNOWN,
            link_offset,
        };
        let mut effects = Vec::new();
        let mut compared = None;
        for (index, &address) in addresses.iter().enumerate() {
            effects.clear();
            let bytes = memory.bytes_from(address);
            let instruction = Thumb.decode(address, bytes, &mut effects)?;
            for &effect in &effects {
                if let Effect::Compare { left: Operand::Register(register), right } = effect {
                    compared = match path.value(right) {
                        RegisterValue::Constant(limit) if limit < MOST_CASES => {
                            Some((register, limit))
                        }
                        _ => None,
                    };
                }
                path.apply(memory, effect);
            }
            match (instruction.flow, compared) {
                (Flow::Branch(_), Some((register, limit))) => {
                    if let Some(count) = count_below(bytes, limit) {
                        path.last_count = Some(count);
                        path.registers[usize::from(register.0)] =
                            RegisterValue::Indexed { base: 0, count: Some(count) };
                    }
                }
                (Flow::Call(_) | Flow::IndirectCall, _) if index + 1 < addresses.len() => {
                    path.registers[..4].fill(UNKNOWN);
                    path.last_count = None;
                }
                _ => {}
            }
        }
        Some(path)
    }

    fn value(&self, operand: Operand) -> RegisterValue {
        match operand {
            Operand::Register(register) => self.registers[usize::from(register.0)],
            Operand::Number(value) | Operand::Field(value, _) => RegisterValue::Constant(value),
        }
    }

    fn apply(&mut self, memory: &Memory, effect: Effect) {
        let (to, value) = match effect {
            Effect::Copy { to, from } => (to, self.value(from)),
            Effect::Add { to, left, right } if left == right => (to, shifted(self.value(left), 1)),
            Effect::Add { to, left, right } => (to, sum(self.value(left), self.value(right))),
            Effect::ShiftLeft { to, from, bits } => {
                (to, shifted(self.value(Operand::Register(from)), bits))
            }
            Effect::Load { to, from } => {
                let value = match from.base {
                    Base::Absolute(at) => {
                        let literal = read(memory, at.0, 4);
                        let in_image = literal.map(|it| it.wrapping_sub(self.link_offset));
                        let address = in_image.filter(|&it| memory.get(Address(it)).is_some());
                        address.or(literal).map_or(UNKNOWN, RegisterValue::Constant)
                    }
                    Base::Register(base) => match self.value(Operand::Register(base)) {
                        RegisterValue::Indexed { base, count } if base != 0 => {
                            RegisterValue::Entry(SwitchTable {
                                first: base.wrapping_add_signed(from.offset),
                                entry_size: from.size,
                                is_signed: false,
                                shift: 0,
                                base: 0,
                                count,
                            })
                        }
                        _ => UNKNOWN,
                    },
                    Base::Pair { .. } => UNKNOWN,
                };
                (to, value)
            }
            Effect::Execute(register) => {
                self.destination = self.value(Operand::Register(register));
                return;
            }
            _ => {
                for register in effect.writes().iter() {
                    self.registers[usize::from(register.0)] = UNKNOWN;
                }
                return;
            }
        };
        self.registers[usize::from(to.0)] = value;
    }
}

/// Returns how many indexes pass the unsigned branch in `bytes`, after a comparison with `limit`.
fn count_below(bytes: &[u8], limit: u32) -> Option<u32> {
    let condition = match halfword(bytes, 0)? {
        first @ 0xD000..=0xDFFF => first >> 8 & 0xF,
        first @ 0xF000.. => first >> 6 & 0xF,
        _ => return None,
    };
    match condition {
        // bcs and bcc
        2 | 3 => Some(limit),
        // bhi and bls
        8 | 9 => Some(limit + 1),
        _ => None,
    }
}

fn shifted(value: RegisterValue, bits: u8) -> RegisterValue {
    match value {
        RegisterValue::Constant(value) => RegisterValue::Constant(value << bits),
        RegisterValue::Entry(table) if table.base == 0 && table.shift == 0 => {
            RegisterValue::Entry(SwitchTable { shift: bits, ..table })
        }
        RegisterValue::Indexed { count, .. } => RegisterValue::Indexed { base: 0, count },
        RegisterValue::Entry(_) => UNKNOWN,
    }
}

fn sum(left: RegisterValue, right: RegisterValue) -> RegisterValue {
    let (amount, other) = match (left, right) {
        (RegisterValue::Constant(amount), other) | (other, RegisterValue::Constant(amount)) => {
            (amount, other)
        }
        _ => return UNKNOWN,
    };
    // A small constant adjusts an index, and is no table's address.
    let is_small = (amount as i32).unsigned_abs() < 0x40;
    match other {
        RegisterValue::Constant(value) => RegisterValue::Constant(value.wrapping_add(amount)),
        RegisterValue::Indexed { base: 0, .. } if is_small => UNKNOWN,
        RegisterValue::Indexed { count, .. } if !is_small => {
            RegisterValue::Indexed { base: amount, count }
        }
        RegisterValue::Indexed { base, count } => {
            RegisterValue::Indexed { base: base.wrapping_add(amount), count }
        }
        RegisterValue::Entry(table) if table.base == 0 && table.shift > 0 => {
            RegisterValue::Entry(SwitchTable { base: amount, ..table })
        }
        // An entry that is added unscaled is itself an index into the next table.
        RegisterValue::Entry(_) => RegisterValue::Indexed { base: amount, count: None },
    }
}

fn read(memory: &Memory, address: u32, size: u8) -> Option<u32> {
    let bytes = memory.bytes_from(Address(address)).get(..usize::from(size))?;
    Some(ByteOrder::Little.read(bytes) as u32)
}

/// Resolves `tbb`, `tbh`, and the sequences that end by writing the program counter.
pub fn through_table(memory: &Memory, addresses: &[Address], link_offset: u32) -> Option<Dispatch> {
    let jump = *addresses.last()?;
    let code = halfword(memory.bytes_from(jump), 0)?;
    // A `bx`, and a veneer's load from a literal, is a tail call.
    if code >> 8 == 0x47 || code & 0xFF7F == 0xF85F {
        return Some(Dispatch { returns: true, ..Dispatch::default() });
    }
    let mut path = SwitchPath::run(memory, addresses, link_offset)?;
    if let RegisterValue::Entry(table @ SwitchTable { base: 0, shift: 0, .. }) =
        &mut path.destination
    {
        table.base = link_offset.wrapping_neg();
    }
    let follows_jump = |address: u32| address.wrapping_sub(jump.0) <= 8;
    match path.destination {
        RegisterValue::Entry(table) if follows_jump(table.first) => targets(memory, jump, table),
        RegisterValue::Entry(table) if table.entry_size == 4 => {
            let count = table.count.or(path.last_count)?;
            let dispatch = targets(memory, jump, SwitchTable { count: Some(count), ..table })?;
            (dispatch.targets.len() == count as usize).then_some(dispatch)
        }
        // A table of `b.w` instructions.
        RegisterValue::Indexed { base, count } if follows_jump(base) => {
            let slots =
                (0..count.unwrap_or(MOST_CASES)).map(|at| Address(base).plus(at as usize * 4));
            let is_jump = |slot: &Address| {
                let decoded = Thumb.decode(*slot, memory.bytes_from(*slot), &mut Vec::new());
                decoded.is_some_and(|it| it.size == 4 && matches!(it.flow, Flow::Jump(_)))
            };
            Some(Dispatch { targets: slots.take_while(is_jump).collect(), ..Dispatch::default() })
        }
        _ => None,
    }
}

/// Resolves a call to one of the M0's switch helpers, which read the table that follows the call.
pub fn through_helper(memory: &Memory, addresses: &[Address], helper: Address) -> Option<Dispatch> {
    let code = memory.bytes_from(helper);
    // Each helper saves its registers, and then fetches the table's address from lr.
    if code.get(1) != Some(&0xB4) || halfword(code, 1)? & 0xFFF8 != 0x4670 {
        return None;
    }
    let call = *addresses.last()?;
    let first = call.0.wrapping_add(4);
    let count = match SwitchPath::run(memory, addresses, 0)?.registers[0] {
        RegisterValue::Indexed { base: 0, count } => count,
        _ => None,
    };
    let bytes =
        SwitchTable { first, entry_size: 1, is_signed: false, shift: 1, base: first, count };
    let body: Vec<u16> = (2..8).map_while(|index| halfword(code, index)).collect();
    let table = match body[..] {
        // libgcc's __gnu_thumb1_case_uqi, _sqi, _uhi, _shi and _si.
        [0x0849, 0x0049, load @ (0x5C09 | 0x5609), ..] => {
            SwitchTable { is_signed: load == 0x5609, ..bytes }
        }
        [0x0849, 0x0040, 0x0049, load @ (0x5A09 | 0x5E09), ..] => {
            SwitchTable { entry_size: 2, is_signed: load == 0x5E09, ..bytes }
        }
        [0x3102, 0x0889, ..] => {
            let first = first.wrapping_add(2) & !3;
            SwitchTable { first, entry_size: 4, is_signed: true, shift: 0, base: first, count }
        }
        // Keil's __ARM_common_switch8: a count, that many entries, and the default's entry.
        [0x1E64, 0x7825, 0x1C64, ..] => {
            let count = Some(read(memory, first, 1)? + 1);
            SwitchTable { first: first.wrapping_add(1), count, ..bytes }
        }
        _ => return None,
    };
    let dispatch = targets(memory, call, table)?;
    Some(Dispatch {
        data: Some(dispatch.data?.hull(AddressRange::single(Address(first)))),
        ..dispatch
    })
}

/// Reads a table. Whatever its count, it ends where one of its own targets begins.
fn targets(memory: &Memory, jump: Address, table: SwitchTable) -> Option<Dispatch> {
    let size = u32::from(table.entry_size);
    let mut targets = Vec::new();
    let mut limit = u32::MAX;
    let mut end = table.first;
    for _ in 0..table.count.unwrap_or(MOST_CASES) {
        let Some(entry) = read(memory, end, table.entry_size) else { break };
        let Some(next) = end.checked_add(size).filter(|&next| next <= limit) else { break };
        let entry = if table.is_signed { signed(entry, size * 8) as u32 } else { entry };
        let target = table.base.wrapping_add(entry << table.shift) & !1;
        if (table.first..next).contains(&target) || target.abs_diff(jump.0) > FURTHEST_CASE {
            break;
        }
        if target >= next {
            limit = limit.min(target);
        }
        targets.push(Address(target));
        end = next;
    }
    let data = AddressRange::between(table.first.into(), end.into())?;
    Some(Dispatch { data: Some(data), targets, ..Dispatch::default() })
}
