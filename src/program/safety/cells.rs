//! Follows a pointer that stands in a table: finds the code that reads its cell, and the column that
//! holds its length.

use super::Reason;
use super::constraints::Dependent;
use super::inquiry::Inquiry;
use super::lengths::Source;
use crate::memory::{Address, AddressRange};
use crate::program::classes::Class;
use crate::program::flow::{AccessRole, CellLoad, Encoding, Escape, Motion};
use crate::program::limits::LARGEST_TABLE;
use crate::program::text;
use crate::program::xrefs::{ClassifiedConstant, Form, WIDEST_ROW};

/// A length in a table stands no more than this many pointers away from its pointer.
const FARTHEST_COLUMN: i64 = 2;
/// How many rows before and after a pointer are compared with its own.
const NEAR_ROWS: i64 = 3;
/// The width of a small row, in pointers.
const NARROW_ROW: i64 = 3;

/// What the other rows of a table have in the column that may hold a length.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Agreement {
    None,
    /// They have the lengths of their texts.
    Lengths,
    /// The same, and some have no terminator, so nothing else could say where they end.
    Slices,
}

impl Inquiry<'_> {
    /// Checks a pointer in a table. Returns whether a length stands beside it.
    pub(super) fn check_cell(&mut self, classified: &ClassifiedConstant) -> bool {
        let (cell, summary) = (classified.constant.encoding.place(), classified.constant.summary);
        let mut loads = self.loads_of(cell);
        loads.retain(|load| self.reader.loads_pointer(load.site));
        if loads.is_empty() {
            self.add_obstacle(Reason::UnreadTable, [cell]);
        } else if let Some(gap) = loads.iter().find_map(|load| load.gap) {
            self.add_obstacle(Reason::Escapes(gap.escape), [gap.at]);
        }
        let uses: Vec<_> = loads.iter().map(|load| self.reader.uses_of(load.site)).collect();
        let is_measured =
            summary.tests_contents || uses.iter().flatten().any(|it| it.summary.is_measured);
        let mut is_counted = vec![false; loads.len()];
        let mut proven = Vec::new();
        let (mut is_found, mut has_reader, mut suspects) = (false, false, Vec::new());
        if classified.rule.is_believed() && self.prove_parallel_lengths(cell, &loads) {
            return true;
        }
        // `strncmp` looks for the terminator and takes a length too.
        let is_compared = uses.iter().flatten().any(|it| self.reader.buffers(it).has_any());
        let has_rows = loads.iter().any(|load| load.motion != Motion::Fixed);
        let width = i64::from(self.pointer_size);
        let columns = -FARTHEST_COLUMN * width..(FARTHEST_COLUMN + 1) * width;
        for column in columns.filter(|column| !(0..width).contains(column)) {
            let Some(at) = cell.offset(column).filter(|&at| self.may_be_number(at)) else {
                continue;
            };
            // Only the low bytes are renewed, which is right for a field of any size.
            let size = if self.whole.size() < 0x100 { 1 } else { 2 };
            let Some(value) = self.number_at(at, size).filter(|&it| self.is_length(it)) else {
                continue;
            };
            let addend = value.wrapping_sub(self.size());
            let agreement = self.agreement(cell, column, size, addend);
            let (mut is_read_with, mut is_count) = (false, false);
            for count in self.loads_of(at) {
                for (index, load) in loads.iter().enumerate() {
                    let is_pair = load.first.offset(column) == Some(count.first)
                        && self.reader.goes_with(count.site, load.site);
                    // The compiler knows a row that is read at a fixed place, and may have used its length elsewhere.
                    is_counted[index] |= is_pair && load.motion != Motion::Fixed;
                    is_read_with |= is_pair;
                    is_count |= is_pair
                        && (!is_measured
                            || (is_compared && self.reader.is_only_counted(count.site)));
                }
            }
            has_reader |= is_read_with;
            let is_slice = column == width
                && self.number_at(at, self.pointer_size) == Some(value)
                && (agreement == Agreement::Slices
                    || self.is_among_slices()
                    || (self.subject.terminator == 0
                        && (is_read_with || agreement > Agreement::None)));
            // Code that looks for a terminator seldom has a use for a length.
            let is_proven = match is_slice {
                true => is_read_with || !is_measured,
                false if has_rows => {
                    is_count
                        && loads
                            .iter()
                            .any(|it| self.next_row_agrees(it, cell, column, size, addend))
                }
                false if agreement > Agreement::None => is_count,

                false => is_count && summary.is_counted() && !is_measured,
            };
            if is_proven && classified.rule.is_believed() && addend <= 1 {
                proven.push(column);
                let size = if is_slice { self.pointer_size } else { size };
                self.found.lengths.push(Dependent {
                    encoding: Encoding::Word { at, size },
                    factor: 1,
                    addend,
                });
            } else if agreement == Agreement::None && is_measured {
                // The code looks for the terminator, so the number is the length only by chance.
                continue;
            } else {
                suspects.push((value, at));
            }
            is_found = true;
        }
        // Where one column is proven, a number in the next row is that row's own.
        let is_proven = has_reader && !proven.is_empty();
        let is_pointer = |at| self.is_table_cell(at);
        suspects.retain(|(_, at)| {
            !proven.iter().any(|column| at.offset(-column).is_some_and(is_pointer))
        });
        for (value, at) in suspects {
            self.add_obstacle(Reason::Length(value), [cell, at]);
        }
        // The compiler knows each row, and may have put this one's length into the reader too.
        for used in uses.iter().flatten().filter(|_| is_proven).take(1) {
            self.check_exact_length_near(used);
        }
        let open =
            uses.iter().zip(is_counted).filter(|(_, is_counted)| !(is_proven && *is_counted));
        for (uses, _) in open {
            self.check_uses(uses, Source::Table);
        }
        is_found
    }

    /// Tells whether every load of `cell` goes with a load from an array of lengths, as a compiler
    /// makes of a `match`. If so, the entries there are proven lengths.
    fn prove_parallel_lengths(&mut self, cell: Address, loads: &[CellLoad]) -> bool {
        let (width, mut entries) = (usize::from(self.pointer_size), Vec::new());
        for load in loads {
            let Some((site, array, size)) = self.reader.parallel_load(load.site) else {
                return false;
            };
            let row = cell.since(load.first) / width;
            let at = Address(array.wrapping_sub(self.link_offset)).plus(row * usize::from(size));
            let agrees = |step: i64| {
                let length = self.number_at(at.offset(step * i64::from(size))?, size)?;
                let address =
                    self.number_at(cell.offset(step * width as i64)?, self.pointer_size)?;
                self.is_length_at(address, length, false)
            };
            if load.motion.stride() != Some(width)
                || !self.may_be_number(at)
                || self.number_at(at, size) != Some(self.size())
                || ![-1, 1].into_iter().any(|step| agrees(step) == Some(true))
            {
                return false;
            }
            entries.push((site, at, size));
        }
        // A linker stores equal arrays once, so another table may have the same lengths.
        let is_own = |load: &CellLoad| entries.iter().any(|entry| entry.0 == load.site);
        if entries.is_empty() || !entries.iter().all(|it| self.loads_of(it.1).iter().all(is_own)) {
            return false;
        }
        let length = |(_, at, size)| Dependent {
            encoding: Encoding::Word { at, size },
            factor: 1,
            addend: 0,
        };
        self.found.lengths.extend(entries.into_iter().map(length));
        true
    }

    /// Returns the loads that may read `cell`, through the nearest table before it.
    fn loads_of(&mut self, cell: Address) -> Vec<CellLoad> {
        let before = AddressRange::spanning(Address(cell.0.saturating_sub(LARGEST_TABLE)), cell);
        let mut table: Option<Address> = None;
        let mut loads = Vec::new();
        for (classified, access) in self.index.accesses(before).rev() {
            // The code may know each field of the first row as an object.
            if table.is_some_and(|table| table.since(access.target) > WIDEST_ROW) {
                break;
            }
            let is_read = classified.rule.is_believed() || access.summary.reads();
            if access.role == AccessRole::Bound || access.summary.is_written || !is_read {
                continue;
            }
            // A pointer that has stepped through a table often stays in a register.
            let is_left = matches!(access.motion, Motion::Steps(_)) && !access.summary.reads();
            if !is_left && (access.role == AccessRole::Pointer || access.motion != Motion::Fixed) {
                table.get_or_insert(access.target);
            }
            // A copy of a text takes whole words, and is no reader of the table after it.
            if access.summary.is_measured
                && text::holds_text(self.memory.bytes_from(access.target))
                && !self.is_table_cell(access.target)
            {
                continue;
            }
            // A function often leaves the address of a table in a register.
            let gap = classified.constant.summary.gap.filter(|gap| gap.escape != Escape::Returned);
            loads.extend(self.reader.loads_through(access, gap));
        }
        let is_in_column = |load: &CellLoad| match load.motion.stride() {
            None => load.first == cell,
            Some(stride) => {
                // A column that starts a row or more before the nearest table is another table's.
                let row = if stride > 1 { stride } else { WIDEST_ROW };
                let is_own = table.is_none_or(|table| load.first.plus(row) > table);
                is_own && load.first <= cell && cell.since(load.first).is_multiple_of(stride.max(1))
            }
        };
        loads.retain(is_in_column);
        loads
    }

    fn is_table_cell(&self, at: Address) -> bool {
        self.analysis.references().made_in(AddressRange::single(at)).any(|it| it.is_in_table())
    }

    /// Tells whether a byte is neither code, text nor part of a pointer.
    fn may_be_number(&self, at: Address) -> bool {
        let first = Address(at.0.saturating_sub(u32::from(self.pointer_size) - 1));
        let mut made = self.analysis.references().made_in(AddressRange::spanning(first, at));
        !matches!(self.analysis.classes().at(at), Some(Class::Code | Class::Text))
            && !made.any(|found| found.form == Form::Word && found.rule.is_believed())
    }

    fn number_at(&self, at: Address, size: u8) -> Option<u32> {
        let bytes = self.memory.bytes_from(at).get(..size.into())?;
        Some(self.processor.byte_order(self.memory).read(bytes) as u32)
    }

    /// Tells whether the word at `at` points to text of this length.
    fn row_agreement(&self, at: Address, length: usize) -> Agreement {
        let references = self.analysis.references();
        let mut made = references.made_in(AddressRange::single(at));
        let Some(found) = made.find(|found| found.is_in_table() && length > 0) else {
            return Agreement::None;
        };
        let bytes = self.memory.bytes_from(found.target);
        let size = text::text_size(&bytes[..bytes.len().min(length + 4)]);
        let next = references.to(found.target.plus(length));
        if size == length {
            Agreement::Lengths
        } else if size > length && next.iter().any(|next| next.length.is_some()) {
            Agreement::Slices
        } else {
            Agreement::None
        }
    }

    /// Tells whether the closest row that `load` also reads has its length in `column`. A row further
    /// on may be another table's.
    fn next_row_agrees(
        &self,
        load: &CellLoad,
        cell: Address,
        column: i64,
        size: u8,
        addend: u32,
    ) -> bool {
        let agrees = |stride: usize| {
            let row =
                if cell > load.first { cell.offset(-(stride as i64))? } else { cell.plus(stride) };
            let length = self.number_at(row.offset(column)?, size)?.checked_sub(addend)?;
            Some(self.row_agreement(row, length as usize) > Agreement::None)
        };
        match load.motion.stride() {
            Some(stride @ 2..) => agrees(stride) == Some(true),
            Some(_) => self.agreement(cell, column, size, addend) > Agreement::None,
            None => false,
        }
    }

    /// Tries each width of row, and asks whether the other rows have their lengths in `column`.
    fn agreement(&self, pointer: Address, column: i64, size: u8, addend: u32) -> Agreement {
        let agreeing = |stride: i64| {
            let mut rows = Vec::new();
            for step in [-stride, stride] {
                rows.extend((1..=NEAR_ROWS).map_while(|row| {
                    let at = pointer.offset(row * step)?;
                    let length = self.number_at(at.offset(column)?, size)?.checked_sub(addend)?;
                    let agreement = self.row_agreement(at, length as usize);
                    (agreement > Agreement::None).then_some((agreement, length))
                }));
            }
            // A column that holds the same number in every row proves nothing.
            rows.retain(|&(_, length)| length != self.size());
            // With so many widths to try, one distant row may agree by chance.
            let is_narrow = stride <= NARROW_ROW * i64::from(self.pointer_size);
            let best = rows.iter().map(|row| row.0).max();
            best.filter(|_| is_narrow || rows.len() > 1)
        };
        let strides = column.abs().max(self.pointer_size.into()) + 1..=WIDEST_ROW as i64;
        strides.filter_map(agreeing).max().unwrap_or(Agreement::None)
    }
}
