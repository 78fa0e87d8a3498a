//! Finds Cortex-M programs by their vector tables.

use super::{Thumb, halfword, reads_as_code};
use crate::memory::{Address, AddressRange, Memory, Region};
use crate::program::cpu::link::{self, Link, STEP, Votes};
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
            // The programs of one raw binary are all off by the same amount.
            let link = programs.first().map(|first| first.link);
            let Some(mut program) = program_at(memory, region, offset, is_first, link) else {
                continue;
            };
            searched = offset + program.vectors.len() * 4;
            if is_first && (offset < 0x1000 || boot_entry(memory, region).is_some()) {
                program.range = AddressRange::single(region.first());
                let base = region.first().0.wrapping_add(program.link.offset);
                if base == RP2040_FLASH.0 && offset == 0x100 {
                    program.entries.push(region.first());
                }
            }
            programs.push(program);
        }
        if programs.len() == found_before
            && let Some((entry, link)) = boot_entry(memory, region)
        {
            programs.push(Program { entries: vec![entry], link, ..Program::at(region.first()) });
        }
    }
    programs
}

fn word(bytes: &[u8], index: usize) -> Option<u32> {
    bytes.get(index * 4..)?.first_chunk().map(|&word| u32::from_le_bytes(word))
}

/// Returns the code that an i.MX RT's image vector table names. It may name a vector table instead.
/// The table also holds its own address.
fn boot_entry(memory: &Memory, region: &Region) -> Option<(Address, Link)> {
    [0, 0x400, 0x1000].into_iter().find_map(|at| {
        let header = region.bytes().get(at..)?;
        let offset = word(header, 5)?.wrapping_sub(region.first().plus(at).0);
        let is_header = word(header, 0)? & 0xF0FF_FFFF == 0x4020_00D1
            && (offset == 0 || link::movable_region(memory).is_some());
        let entry = Address(word(header, 1)?.wrapping_sub(offset) & !1);
        let link = Link { offset, is_certain: true };
        (is_header && memory.get(entry).is_some()).then_some((entry, link))
    })
}

/// `known` is the link of the image's first program, if this is a later one.
fn program_at(
    memory: &Memory,
    region: &Region,
    offset: usize,
    is_first: bool,
    known: Option<Link>,
) -> Option<Program> {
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
    let may_be_raw = link::movable_region(memory).is_some_and(|it| it.first() == region.first());
    let link = match known {
        None if is_first && may_be_raw && (is_full || has_usual_stack) => infer_link(
            region,
            if is_full { &system } else { std::slice::from_ref(&reset) },
            is_full,
        ),
        _ => known.unwrap_or(Link::IN_PLACE),
    };
    let link_offset = link.offset;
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
        link,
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
/// the start of a function, and most of its other pointers at the start of something.
fn infer_link(region: &Region, system: &[u32], is_full: bool) -> Link {
    const MOST_CANDIDATES: usize = 1 << 14;
    let mut handlers: Vec<u32> = system.iter().map(|value| value & !1).collect();
    let (reset, size) = (handlers[0], region.bytes().len());
    handlers.sort_unstable();
    handlers.dedup();
    let index = |handler: u32, offset: u32| {
        let index = handler.wrapping_sub(offset).wrapping_sub(region.first().0) as usize;
        (index < size).then_some(index)
    };
    let near = link::words(region).filter(|word| word.abs_diff(reset) as usize <= size);
    let votes = Votes::of(&Thumb, region, near.collect());
    let score = |offset: u32| {
        let indexes = handlers.iter().filter_map(|&handler| index(handler, offset));
        let likeness: usize = indexes.map(|at| likeness_to_handler(region.bytes(), at)).sum();
        likeness + votes.count(offset)
    };
    let bases = (0..=reset - reset % STEP).rev().step_by(STEP as usize).take(MOST_CANDIDATES);
    let offsets = bases.map(|base| base.wrapping_sub(region.first().align_down(STEP).0));
    let offsets = offsets.filter(|&offset| index(reset, offset).is_some()).chain([0]);
    let Some((best, lead)) = link::best(offsets.map(|offset| (offset, score(offset)))) else {
        return Link::IN_PLACE;
    };
    // The image's own addresses have the benefit of the doubt, unless they are only the default.
    let is_possible = index(reset, 0).is_some();
    if best.offset == 0 || (is_possible && lead < score(0) + handlers.len() + 2) {
        Link::IN_PLACE
    } else if best.is_certain || (is_full && region.first() == Address(0)) {
        best
    } else {
        Link { offset: 0, is_certain: !is_possible && region.first() != Address(0) }
    }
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
