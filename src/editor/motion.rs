//! Moving the cursor: by steps in the focused pane, and by jumps that Ctrl-O takes back.

use super::config::action::Action;
use super::{Attempt, Editor, Focus, layout};
use crate::command::address::TypedAddress;
use crate::document::{Cursor, Row};
use crate::format::ihex::record::HEADER_FIELDS;
use crate::memory::Address;

const MOST_JUMPS: usize = 200;

/// Up to `count` steps in the direction of its sign.
fn steps<T>(
    mut from: T,
    count: i32,
    before: impl Fn(&T) -> Option<T>,
    after: impl Fn(&T) -> Option<T>,
) -> T {
    for _ in 0..count.unsigned_abs() {
        match if count < 0 { before(&from) } else { after(&from) } {
            Some(next) => from = next,
            None => break,
        }
    }
    from
}

impl Editor {
    pub(super) fn move_cursor(&mut self, action: Action) {
        let layout = self.layout();
        let pane = match self.focus {
            Focus::Records => layout.records,
            Focus::Regions => layout.regions,
            _ => layout.memory,
        };
        let page = i32::from(layout::content(pane).height.saturating_sub(1).max(1));
        match (action, self.focus) {
            (Action::Up, _) | (Action::Left, Focus::Regions) => {
                self.move_rows(self.focus, -1, false)
            }
            (Action::Down, _) | (Action::Right, Focus::Regions) => {
                self.move_rows(self.focus, 1, false)
            }
            (Action::PageUp, _) => self.move_rows(self.focus, -page, true),
            (Action::PageDown, _) => self.move_rows(self.focus, page, true),
            (Action::First | Action::Last, Focus::Records) => {
                self.remember_place();
                self.put_on_row(
                    &self.document.row_at(if action == Action::First { 0 } else { usize::MAX }),
                    HEADER_FIELDS,
                );
            }
            (Action::First, _) => self.jump_to(self.first_address()),
            (Action::Last, _) => {
                self.jump_to(self.memory().at_or_before(Address::MAX).unwrap_or_default())
            }
            (_, Focus::Records) => self.move_in_record(action),
            _ => self.move_in_row(action),
        }
    }

    /// With `scrolls`, the view moves as far as the cursor does.
    pub(super) fn move_rows(&mut self, pane: Focus, count: i32, scrolls: bool) {
        let scroll = if scrolls { count } else { 0 };
        match pane {
            Focus::Hex | Focus::Text => {
                let rows = self.memory_rows();
                let step =
                    |row, count| steps(row, count, |&row| rows.before(row), |&row| rows.after(row));
                let row = rows.row_of(self.cursor.address);
                let address = step(row, count)
                    .offset(self.cursor.address.since(row) as i64)
                    .unwrap_or(Address::MAX);
                self.viewport.memory_top = step(self.viewport.memory_top, scroll);
                self.cursor = address.into();
            }
            Focus::Records => {
                let document = &self.document;
                let step = |row, count| {
                    steps(row, count, |row| document.row_before(row), |row| document.row_after(row))
                };
                let row = self.cursor_row();
                // From a record with no data, go to the next one's first byte rather than its checksum.
                let field = row.record.map_or(HEADER_FIELDS, |record| {
                    self.cursor_field(&record).min(if record.has_data() {
                        usize::MAX
                    } else {
                        HEADER_FIELDS
                    })
                });
                let row = step(row, count);
                self.viewport.records_top =
                    step(document.row_at(self.viewport.records_top), scroll).span.start;
                self.put_on_row(&row, field);
            }
            Focus::Regions => {
                let regions = self.memory().regions();
                let index = self
                    .cursor_region()
                    .saturating_add_signed(count as isize)
                    .min(regions.len().saturating_sub(1));
                self.cursor =
                    regions.get(index).map_or(self.cursor, |region| region.first().into());
            }
        }
    }

    /// Viewing steps over gaps; overwriting walks into them.
    fn move_in_row(&mut self, action: Action) {
        let (memory, address) = (self.memory(), self.cursor.address);
        let rows = self.memory_rows();
        let (row, last) = (
            rows.row_of(address),
            rows.row_of(address).offset(i64::from(rows.width) - 1).unwrap_or(Address::MAX),
        );
        let region = memory.region_at(address).map(|region| region.range());
        let is_free = self.typing.is_some() || region.is_none();
        let moved = match action {
            Action::Left => address
                .offset(-1)
                .and_then(|left| if is_free { Some(left) } else { memory.at_or_before(left) }),
            Action::Right => address
                .offset(1)
                .and_then(|right| if is_free { Some(right) } else { memory.at_or_after(right) }),
            Action::LineStart if self.focus == Focus::Regions => {
                region.map(|region| region.first())
            }
            Action::LineEnd if self.focus == Focus::Regions => region.map(|region| region.last()),
            Action::LineStart => {
                memory.at_or_after(row).filter(|&first| first <= last).or(Some(row))
            }
            Action::LineEnd => {
                memory.at_or_before(last).filter(|&found| found >= row).or(Some(last))
            }
            _ => None,
        };
        self.cursor = moved.unwrap_or(address).into();
    }

    fn move_in_record(&mut self, action: Action) {
        let row = self.cursor_row();
        let Some(field) = row.record.map(|record| self.cursor_field(&record)) else { return };
        match action {
            Action::Left => self.put_on_row(&row, field.saturating_sub(1)),
            Action::Right => self.put_on_row(&row, field + 1),
            Action::LineStart => self.put_on_row(&row, 0),
            Action::LineEnd => self.put_on_row(&row, usize::MAX),
            _ => {}
        }
    }

    /// Puts the cursor on byte `field` of the row's record, and the address where that leads.
    pub(super) fn put_on_row(&mut self, row: &Row, field: usize) {
        let Some(record) = row.record else {
            self.cursor.position = Some(row.span.start);
            return;
        };
        let field = field.min(HEADER_FIELDS + usize::from(record.len));
        self.cursor.position = Some(record.start() + 1 + field * 2);
        let index =
            field.saturating_sub(HEADER_FIELDS).min(usize::from(record.len).saturating_sub(1));
        if let Some(address) = self.document.address_in(&record, index) {
            self.document.choose_image(record.context.image);
            self.cursor.address = address;
        }
    }

    pub(super) fn put_on_text(&mut self, position: usize) {
        let row = self.document.row_at(position);
        self.put_on_row(
            &row,
            row.record.map_or(0, |record| position.saturating_sub(record.start() + 1) / 2),
        );
    }

    pub(super) fn remember_place(&mut self) {
        if self.jumps.last() != Some(&self.cursor) {
            self.jumps.push(self.cursor);
        }
        if self.jumps.len() > MOST_JUMPS {
            self.jumps.remove(0);
        }
    }

    pub fn jump_to(&mut self, address: Address) {
        if self.cursor != Cursor::from(address) {
            self.remember_place();
            self.cursor = address.into();
        }
    }

    pub(super) fn jump_back(&mut self) -> Attempt {
        self.cursor = self.jumps.pop().ok_or("there is no earlier place to go back to")?;
        Ok(())
    }

    /// `+N` and `-N` count from the cursor, and nothing at all is the first byte.
    pub(super) fn go_to(&mut self, typed: &str) -> Attempt {
        let resolve = |typed: &str| -> Attempt<Address> {
            Ok(typed.parse::<TypedAddress>()?.resolve(&self.target())?)
        };
        let relative = |typed, sign: i64| -> Attempt<Address> {
            Ok(self
                .cursor
                .address
                .offset(sign * i64::from(resolve(typed)?.0))
                .ok_or("that is outside the address space")?)
        };
        let address = match typed.trim().split_at_checked(1) {
            None if typed.trim().is_empty() => self.first_address(),
            Some(("+", distance)) => relative(distance, 1)?,
            Some(("-", distance)) => relative(distance, -1)?,
            _ => resolve(typed)?,
        };
        self.jump_to(address);
        if self.memory().get(address).is_none() {
            self.say(format!(
                "{} is in a gap; typing here makes new records",
                self.unit().show(address)
            ));
        }
        Ok(())
    }

    pub(super) fn jump_to_region(&mut self, forwards: bool) -> Attempt {
        let regions = self.memory().regions();
        let at = self.cursor.address;
        let found = match forwards {
            true => regions
                .get(regions.partition_point(|region| region.first() <= at))
                .ok_or("this is the last region")?,
            false => regions[..regions.partition_point(|region| region.first() < at)]
                .last()
                .ok_or("this is the first region")?,
        };
        self.jump_to(found.first());
        Ok(())
    }

    /// By rows, wrapping round; the status line explains all of a row's problems at once.
    pub(super) fn jump_to_problem(&mut self, forwards: bool) -> Attempt {
        let row = self.cursor_row();
        let problems = self.document.problems();
        let from = if self.focus == Focus::Records { row.span.end } else { row.span.start };
        let found = match forwards {
            true => problems.listed_in(from..usize::MAX).first().or(problems.listed().first()),
            false => problems.listed_in(0..row.span.start).last().or(problems.listed().last()),
        };
        self.show_in_records(found.ok_or("the file has no problems")?.place.position);
        Ok(())
    }

    pub(super) fn show_in_records(&mut self, position: usize) {
        self.remember_place();
        self.focus = Focus::Records;
        self.put_on_text(position);
    }
}
