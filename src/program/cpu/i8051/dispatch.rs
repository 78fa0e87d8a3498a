//! Recognises switch tables, data that follows a call, and sdcc's read through a generic pointer.

use super::A;
use super::effects::{DPTR, byte};
use super::table::{Argument, Mcs51Instruction, Mnemonic};
use crate::memory::{Address, AddressRange, Memory};
use crate::program::cpu::{Dispatch, Effect, Flow, Registers, Space};

const MOST_CASES: usize = 256;
const LONGEST_INLINE_TEXT: usize = 1024;
/// `pop dph; pop dpl`, with which a function gets at the bytes after the call.
const POP_RETURN_ADDRESS: [u8; 4] = [0xD0, 0x83, 0xD0, 0x82];
/// `clr a; movc a,@a+dptr`
const READ_CODE: [u8; 2] = [0xE4, 0x93];

pub fn find(memory: &Memory, path: &[Address], flow: Flow) -> Option<Dispatch> {
    let last = Mcs51Instruction::at(memory, *path.last()?)?;
    match flow {
        Flow::IndirectJump => {
            let recent =
                path.iter().rev().take(14).filter_map(|&at| Mcs51Instruction::at(memory, at));
            let recent: Vec<Mcs51Instruction> = recent.collect();
            split_table(memory, &recent).or_else(|| table_of_jumps(memory, &recent))
        }
        Flow::Call(helper) => {
            let helper = memory.bytes_from(helper);
            generic_read(helper, last.next()).or_else(|| inline_data(memory, helper, last.next()))
        }
        _ => None,
    }
}

fn continuing_at(targets: Vec<Address>, data: Option<AddressRange>) -> Dispatch {
    Dispatch { data, targets, effects: Vec::new(), returns: false }
}

/// Finds `mov dptr,#table; jmp @a+dptr`, where the table is a row of jumps.
fn table_of_jumps(memory: &Memory, recent: &[Mcs51Instruction]) -> Option<Dispatch> {
    let table = recent.iter().take(10).find_map(Mcs51Instruction::moved_word)?;
    let first = Mcs51Instruction::at(memory, Address(table.into()))?;
    let mut end = Address::MAX;
    let mut targets = Vec::new();
    for entry in Mcs51Instruction::sequence(memory, first.address).take(MOST_CASES) {
        let Flow::Jump(target) = entry.flow() else { break };
        if entry.size != first.size || entry.address >= end {
            break;
        }
        if target > entry.address {
            end = end.min(target);
        }
        targets.push(entry.address);
    }
    if targets.is_empty() {
        return None;
    }
    Some(continuing_at(targets, None))
}

/// Finds sdcc's two tables, of the low bytes and then of the high bytes of the targets.
fn split_table(memory: &Memory, recent: &[Mcs51Instruction]) -> Option<Dispatch> {
    let mut tables = recent.windows(2).filter_map(|pair| {
        let [read, before] = pair else { return None };
        match (read.mnemonic, read.arguments[1], before.arguments[1]) {
            (Mnemonic::Movc, Argument::AtAPlusPc, Argument::Byte(offset)) => {
                Some(read.next().plus(offset.into()))
            }
            (Mnemonic::Movc, _, Argument::Word(table)) => Some(Address(table.into())),
            _ => None,
        }
    });
    let (high, low) = (tables.next()?, tables.next()?);
    let count =
        high.0.checked_sub(low.0).map(|count| count as usize).filter(|&n| n <= MOST_CASES)?;
    let data = AddressRange::sized(low, count * 2)?;
    let (lows, highs) = memory.slice(data)?.split_at(count);
    let target = |(&low, &high)| Address(u16::from_le_bytes([low, high]).into());
    Some(continuing_at(lows.iter().zip(highs).map(target).collect(), Some(data)))
}

/// Describes `__gptrget`, which tests the tag in b and keeps dptr wherever dptr is an address.
fn generic_read(helper: &[u8], next: Address) -> Option<Dispatch> {
    let [0x20, 0xF7, distance, rest @ ..] = helper else { return None };
    if !rest.get(usize::from(*distance)..)?.starts_with(&[0xE4, 0x93, 0x22]) {
        return None;
    }
    let load = |space| Effect::Load { to: A, from: byte(space, DPTR) };
    Some(Dispatch {
        effects: vec![load(Space::Data), load(Space::Code)],
        ..continuing_at(vec![next], None)
    })
}

fn inline_data(memory: &Memory, helper: &[u8], next: Address) -> Option<Dispatch> {
    let helper = &helper[..helper.len().min(56)];
    let find = |wanted: &[u8]| memchr::memmem::find(helper, wanted);
    // The return address must be popped before anything else can happen to it.
    let pop = find(&POP_RETURN_ADDRESS).filter(|&offset| offset <= 5)?;
    if helper[..pop].contains(&0x22) || helper[..pop].contains(&0xC0) {
        return None;
    }
    if let Some(size) = keil_case_size(helper) {
        return keil_cases(memory, next, size);
    }
    // Keil stores a long constant with a helper that ends in `mov a,#4; jmp @a+dptr` or its like.
    let size = if helper.starts_with(&[0xA8, 0x82, 0x85, 0x83, 0xF0])
        || find(&[0x74, 4, 0x73]).is_some()
    {
        4
    } else {
        find(&READ_CODE)?;
        let after = memory.bytes_from(next).iter().take(LONGEST_INLINE_TEXT);
        let length = after.take_while(|byte| (1..0x80).contains(*byte)).count();
        (memory.get(next.plus(length))? == 0).then_some(length + 1)?
    };
    let effects = vec![Effect::Clobber(Registers::span(A.0, super::DPH.0))];
    Some(Dispatch {
        effects,
        ..continuing_at(vec![next.plus(size)], AddressRange::sized(next, size))
    })
}

/// Keil's switch helpers end by stepping dptr over one entry, which gives the entry's size.
fn keil_case_size(helper: &[u8]) -> Option<usize> {
    memchr::memmem::find(helper, &[0xE4, 0x93, 0x70, 0x12, 0x74, 0x01, 0x93])?;
    let end = memchr::memmem::find(helper, &[0xA3, 0xA3, 0xA3, 0x80])? + 3;
    Some(helper[..end].iter().rev().take_while(|&&byte| byte == 0xA3).count())
}

/// Each entry is a target and a value. A target of 0 ends the table, and the default follows.
fn keil_cases(memory: &Memory, table: Address, entry_size: usize) -> Option<Dispatch> {
    let bytes = memory.bytes_from(table);
    let target_at = |offset: usize| {
        Some(Address(u16::from_be_bytes(*bytes.get(offset..)?.first_chunk()?).into()))
    };
    let mut targets = Vec::new();
    for offset in (0..MOST_CASES).map(|index| index * entry_size) {
        let target = target_at(offset)?;
        if target == Address(0) {
            targets.push(target_at(offset + 2)?);
            return Some(continuing_at(targets, AddressRange::sized(table, offset + 4)));
        }
        targets.push(target);
    }
    None
}
