//! Finds Cortex-M programs by their vector tables.

use super::{Thumb, halfword, reads_as_code};
use crate::memory::{Address, AddressRange, Memory, Region};
use crate::program::cpu::{Processor, Program, Vector};

/// The processor needs a vector table to be aligned to at least this.
const TABLE_ALIGNMENT: usize = 0x80;
/// The smallest header that a bootloader such as MCUboot puts before a table.
const SMALLEST_HEADER: usize = 0x20;
/// A table this near the start of its region has only a header or a boot stage before it.
const LARGEST_HEADER: usize = 0x2000;
/// How much of an image is searched for tables.
const SEARCHED: usize = 32 << 20;
const SYSTEM_VECTORS: usize = 16;
const MOST_VECTORS: usize = SYSTEM_VECTORS + 480;
/// The slots that the architecture leaves to vendors, who put checksums and sizes in them.
const RESERVED: [usize; 5] = [7, 8, 9, 10, 13];
/// Where the RP2040 maps its flash, whose first 256 bytes are a boot stage.
const RP2040_FLASH: Address = Address(0x1000_0000);

pub fn programs(memory: &Memory) -> Vec<Program> {
    let mut programs: Vec<Program> = Vec::new();
    let mut budget = SEARCHED / TABLE_ALIGNMENT;
    for region in memory.regions() {
        let first_aligned = region.first().0.wrapping_neg() as usize % TABLE_ALIGNMENT;
        let aligned = (first_aligned..region.bytes().len()).step_by(TABLE_ALIGNMENT).take(budget);
        budget -= aligned.len();
        let found_before = programs.len();
        let mut searched = 0;
        for offset in [0, SMALLEST_HEADER].into_iter().chain(aligned) {
            if offset < searched {
                continue;
            }
            searched = offset + 1;
            let is_first = programs.len() == found_before && offset <= LARGEST_HEADER;
            let Some(mut program) = program_at(memory, region, offset, is_first) else { continue };
            searched = offset + program.vectors.len() * 4;
            if is_first && (offset < 0x1000 || boot_entry(memory, region).is_some()) {
                program.range = AddressRange::single(region.first());
                if region.first() == RP2040_FLASH && offset == 0x100 {
                    program.entries.push(RP2040_FLASH);
                }
            }
            programs.push(program);
        }
        if programs.len() == found_before
            && let Some(entry) = boot_entry(memory, region)
        {
            programs.push(Program { entries: vec![entry], ..Program::at(region.first()) });
        }
    }
    programs
}

fn word(bytes: &[u8], index: usize) -> Option<u32> {
    bytes.get(index * 4..)?.first_chunk().map(|&word| u32::from_le_bytes(word))
}

/// Returns the code that an i.MX RT's image vector table names. It may name a vector table instead.
fn boot_entry(memory: &Memory, region: &Region) -> Option<Address> {
    [0, 0x400, 0x1000].into_iter().find_map(|offset| {
        let header = region.bytes().get(offset..)?;
        let is_header = word(header, 0)? & 0xF0FF_FFFF == 0x4020_00D1
            && word(header, 5)? == region.first().plus(offset).0;
        let entry = Address(word(header, 1)? & !1);
        (is_header && memory.get(entry).is_some()).then_some(entry)
    })
}

fn program_at(memory: &Memory, region: &Region, offset: usize, is_first: bool) -> Option<Program> {
    let bytes = region.bytes().get(offset..)?;
    let (stack, reset) = (word(bytes, 0)?, word(bytes, 1)?);
    if stack % 4 != 0 || !(0x400..0xE000_0000).contains(&stack) || reset % 2 == 0 {
        return None;
    }
    let first = region.first().plus(offset);
    let has_usual_stack = (0x1000_0000..0x4000_0000).contains(&stack) && stack & 0x00C0_0000 == 0;
    let system: Vec<u32> = (1..SYSTEM_VECTORS)
        .filter(|slot| !RESERVED.contains(slot))
        .map_while(|slot| word(bytes, slot))
        .filter(|&value| value != 0 && value != u32::MAX)
        .collect();
    // Handlers may run from RAM, so only most of them need be near the reset handler.
    let near = system.iter().filter(|&&value| value.abs_diff(reset) < 1 << 22).count();
    let is_full = near >= 3 && near * 2 > system.len() && system.iter().all(|value| value % 2 == 1);
    let is_raw =
        is_first && is_full && first.0 <= LARGEST_HEADER as u32 && memory.regions().len() == 1;
    let link_offset = if is_raw { link_offset(region, &system) } else { 0 };
    let entry = Address(reset.wrapping_sub(link_offset) & !1);

    let is_table = if offset == 0 {
        // A tiny program may have no more than the first two vectors.
        is_full || (has_usual_stack && entry > first)
    } else if entry == first.plus(16) {
        // A PSoC keeps four vectors in flash, and its reset handler follows them.
        has_usual_stack && system.iter().take(3).all(|value| value % 2 == 1) && near >= 3
    } else {
        // An array of callbacks can look like a table, but has no unused slots in these places.
        let unused = [8, 9, 10].map(|slot| word(bytes, slot));
        let has_unused = unused.contains(&Some(0)) || unused.iter().all(|slot| *slot == unused[0]);
        is_full && has_unused && entry > first && (has_usual_stack || is_first)
    };
    if !is_table || !reads_as_code(memory, entry) {
        return None;
    }
    let vectors = vectors(memory, first, link_offset);
    Some(Program {
        vector_table: AddressRange::sized(first, vectors.len() * 4),
        vectors,
        entries: vec![entry],
        link_offset,
        ..Program::at(first)
    })
}

/// Reads a table, which ends at the first word that is no handler or at the first handler's code.
fn vectors(memory: &Memory, first: Address, link_offset: u32) -> Vec<Vector> {
    let bytes = memory.bytes_from(first);
    let mut vectors = Vec::new();
    let mut limit = Address::MAX;
    let mut used = 0;
    for slot in 0..MOST_VECTORS {
        let range = AddressRange::clamped(first.plus(slot * 4), 4);
        let Some(value) = word(bytes, slot).filter(|_| range.first() < limit) else { break };
        let is_reserved = RESERVED.contains(&slot);
        let handler = Thumb.code_pointer(value.wrapping_sub(link_offset));
        let target = handler.filter(|&at| slot > 0 && !is_reserved && memory.get(at).is_some());
        let is_unused = value == 0 || value == u32::MAX;
        let is_elsewhere = slot < SYSTEM_VECTORS && handler.is_some() && vectors.len() > 3;
        if slot > 0 && target.is_none() && !is_unused && !is_reserved && !is_elsewhere {
            break;
        }
        if let Some(target) = target.filter(|&target| target > first) {
            limit = limit.min(target);
        }
        vectors.push(Vector { range, name: name(slot), target });
        if target.is_some() || slot < SYSTEM_VECTORS {
            used = vectors.len();
        }
    }
    vectors.truncate(used);
    vectors
}

fn name(slot: usize) -> String {
    let exception = match slot {
        0 => return "initial stack pointer".to_string(),
        1 => "reset",
        2 => "NMI",
        3 => "HardFault",
        4 => "MemManage",
        5 => "BusFault",
        6 => "UsageFault",
        11 => "SVCall",
        12 => "DebugMonitor",
        14 => "PendSV",
        15 => "SysTick",
        SYSTEM_VECTORS.. => return format!("IRQ {} vector", slot - SYSTEM_VECTORS),
        _ => "reserved",
    };
    format!("{exception} vector")
}

/// Finds the address that a raw binary was linked for: the one that puts most of its handlers at
/// the start of a function. Of equally good addresses, the roundest wins.
fn link_offset(region: &Region, system: &[u32]) -> u32 {
    const STEP: usize = 0x100;
    const MOST_CANDIDATES: usize = 1 << 14;
    let mut handlers: Vec<u32> = system.iter().map(|value| value & !1).collect();
    let reset = handlers[0];
    handlers.sort_unstable();
    handlers.dedup();
    let index = |handler: u32, offset: u32| {
        let index = handler.wrapping_sub(offset).wrapping_sub(region.first().0) as usize;
        (index < region.bytes().len()).then_some(index)
    };
    let score = |offset: u32| -> usize {
        let indexes = handlers.iter().filter_map(|&handler| index(handler, offset));
        indexes.map(|index| likeness_to_handler(region.bytes(), index)).sum()
    };
    let candidates = (0..=reset - reset % STEP as u32).rev().step_by(STEP).take(MOST_CANDIDATES);
    let candidates = candidates.filter(|&offset| index(reset, offset).is_some());
    let best = candidates.max_by_key(|&offset| (score(offset), offset.trailing_zeros()));
    let stays =
        |best: &u32| index(reset, 0).is_some() && score(*best) < score(0) + handlers.len() + 2;
    best.filter(|best| !stays(best)).unwrap_or(0)
}

/// Rates from 0 to 3 how much the code at `index` looks like the start of a handler.
fn likeness_to_handler(bytes: &[u8], index: usize) -> usize {
    const ENDLESS_LOOP: u16 = 0xE7FE;
    const RETURN: u16 = 0x4770;
    let code = &bytes[index..];
    let start = match halfword(code, 0) {
        Some(ENDLESS_LOOP) => 2,
        _ if Thumb.is_prologue(code) => 2,
        // A return, a load from a literal, or cpsid.
        Some(RETURN | 0x4800..=0x4FFF | 0xF8DF | 0xB672) => 1,
        _ => 0,
    };
    let before = index.checked_sub(2).and_then(|before| halfword(&bytes[before..], 0));
    let follows_end =
        matches!(before, Some(ENDLESS_LOOP | RETURN | 0xBD00..=0xBDFF | 0xBF00 | 0x46C0));
    start + usize::from(follows_end)
}
